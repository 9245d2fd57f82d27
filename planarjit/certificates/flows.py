"""The certificate of a maximum flow: feasibility, and a full cut of the same value."""

import math

import numpy as np

from planarjit.certificates.claims import TOLERANCE, check_steps, require, vertex_mask, weights_used
from planarjit.flows.decomposition import FlowPaths
from planarjit.flows.feasible_flow import FeasibleFlow
from planarjit.flows.matching import Matching
from planarjit.flows.result import MaxFlow
from planarjit.graph.graph import Graph
from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.jit import kernel


def check_flow(g: Graph, result: MaxFlow) -> None:
    flow, side, tail, head = result.flow, result.source_side, g.tail, g.head
    require(flow.shape == (g.num_edges,) and side.shape == (g.num_vertices,), "it has another graph's size")
    (supply, demand, through), sources, sinks = result._limits, result.sources, result.sinks
    capacity = weights_used(g, result._capacity, "capacity")
    capacity = capacity.astype(np.result_type(capacity, supply), copy=False)
    exact, is_cut = capacity.dtype.kind == "i", vertex_mask(g, result.cut_vertices)
    vertex_mask(g, np.r_[sources, sinks])
    require(np.isfinite(flow).all() and flow.dtype == capacity.dtype, "its flow is not finite or has another type")
    require(math.isfinite(result.value), "its value is not finite")
    slack = 0 if exact else TOLERANCE * result.value
    require(
        (np.where(g.directed, 0, -capacity) <= flow) & (flow <= capacity), "the flow on edge {} passes its capacity"
    )
    for ends, moved, limit in (sources, result.supplied, supply), (sinks, result.delivered, demand):
        require(moved.shape == ends.shape == limit.shape, "it has another number of terminals")
        require((-slack <= moved) & (moved <= limit), "terminal {} passes its limit", ends)
        total = _sum(moved)
        require(abs(total - result.value) <= slack, f"its value is {result.value} but its terminals move {total}")

    entering = _totals(g, np.r_[np.where(flow > 0, head, tail), sources], np.r_[np.abs(flow), result.supplied])
    leaving = _totals(g, np.r_[np.where(flow > 0, tail, head), sinks], np.r_[np.abs(flow), result.delivered])
    require(np.abs(entering - leaving) <= slack, "flow is not conserved at vertex {}")
    require(through is None or entering - slack <= through, "the flow through vertex {} passes its capacity")

    require(~is_cut | (side & (through is not None)), "vertex {} cannot be in its cut")
    inner, most = side & ~is_cut, np.iinfo(np.int64).max if exact else np.inf
    require(side[sources] | (supply < most), "terminal {} is on the wrong side", sources)
    require(~inner[sinks] | (demand < most), "terminal {} is on the wrong side", sinks)
    forward, backward = inner[tail] & ~side[head], inner[head] & ~side[tail] & ~g.directed
    require(~(forward | backward) | (np.where(forward, flow, -flow) == capacity), "cut edge {} is not full")
    cut = np.flatnonzero(forward | backward)
    require(np.array_equal(cut, result.cut_edges), "its cut edges are not those that leave the source side")
    parts = (
        capacity[cut],
        supply[~side[sources]],
        demand[inner[sinks]],
        supply[:0] if through is None else through[is_cut],
    )
    require(abs(_sum(np.concatenate(parts)) - result.value) <= slack, "its value is not the capacity of its cut")
    if exact:  # among floats, a side within the tolerance is as good as the smallest
        starts = sources[result.supplied < supply]
        found = _residual_reach(g, flow, capacity, starts, entering, through)
        require(found == side, "the sources do not reach vertex {} of their side")


def _residual_reach(g: Graph, flow: Array, capacity: Array, starts: Index, used: Array, through: Array | None) -> Array:
    """With vertex capacities, a vertex has a second copy from which its edges leave."""
    count, tail, head = g.num_vertices, g.tail, g.head
    out, each, two_way = 0 if through is None else count, np.arange(count), ~g.directed
    arcs = [
        (tail + out, head, np.maximum(flow, 0) < capacity),
        (head + out, tail, two_way & (np.maximum(-flow, 0) < capacity)),
        (head, tail + out, flow > 0),
        (tail, head + out, flow < 0),
    ]
    if through is not None:
        arcs += [(each, each + out, used < through), (each + out, each, used > 0)]
    tails, heads = (np.concatenate([arc[end][arc[2]] for arc in arcs]) for end in (0, 1))
    return _reached_along(np.bincount(starts, minlength=count + out) > 0, tails, heads)[:count]


def check_flow_paths(g: Graph, paths: FlowPaths) -> None:
    result, vertices, edges, first = paths.flow, paths.vertices, paths.edges, paths.first
    check_flow(g, result)
    sizes, slack = np.diff(first), 0 if result.flow.dtype.kind == "i" else TOLERANCE * result.value
    require(sizes.shape == paths.amount.shape and first[-1] == vertices.size == edges.size, "its arrays do not fit")
    require((sizes > 0) & (paths.amount > 0), "path {} is empty or carries nothing")
    path = np.arange(sizes.size).repeat(sizes)
    step = np.flatnonzero(np.diff(path, prepend=-1) == 0)
    forward = check_steps(g, vertices[step - 1], edges[step], vertices[step])
    require(np.unique(path * g.num_vertices + vertices).size == vertices.size, "a path repeats a vertex")
    require(forward == (result.flow[edges[step]] > 0), "a path goes against the flow on edge {}", edges[step])
    carried = np.zeros(g.num_edges, paths.amount.dtype)
    np.add.at(carried, edges[step], paths.amount[path[step]])
    require(carried - slack <= np.abs(result.flow), "the paths carry more than the flow on edge {}")
    for place, ends, moved in (
        (first[:-1], result.sources, result.supplied),
        (first[1:] - 1, result.sinks, result.delivered),
    ):
        gap = _totals(g, vertices[place], paths.amount) - _totals(g, ends, moved)
        require(np.abs(gap) <= slack, "the paths that start or end at vertex {} do not carry its flow")


def check_feasible_flow(g: Graph, result: FeasibleFlow) -> None:
    (supply, demand, lower), flow, side = result._given, result.flow, result.source_side
    capacity = weights_used(g, result._capacity, "capacity")
    require(supply.size == g.num_vertices and (flow is None) != (side is None), "it has another graph's size")
    if side is not None:
        out, back = side[g.tail] & ~side[g.head], side[g.head] & ~side[g.tail]
        cut = np.flatnonzero(out | (back & ~g.directed))
        require(np.array_equal(cut, result.cut_edges), "its cut edges are not those that leave its side")
        require(_sum(np.r_[supply[side], lower[back], -demand[side], -capacity[cut]]) > 0, "its cut is large enough")
    elif flow is not None:
        require(flow.shape == capacity.shape, "it has another graph's size")
        require((np.where(g.directed, lower, -capacity) <= flow) & (flow <= capacity), "edge {} passes its bounds")
        gain = _totals(g, np.r_[g.head, g.tail], np.r_[flow, -flow]) + (supply - demand)
        slack = 0 if flow.dtype.kind == "i" else TOLERANCE * (supply.sum() + lower.sum())
        require(np.abs(gain) <= slack, "vertex {} does not move its supply or demand")


def check_matching(g: Graph, matching: Matching) -> None:
    edges, covered = matching.edges, vertex_mask(g, matching.cover)
    require((edges >= 0) & (edges < g.num_edges), "its edge {} is no edge", edges)
    ends, mate = np.r_[g.tail[edges], g.head[edges]], np.full(g.num_vertices, -1)
    require(np.bincount(ends, minlength=1) <= 1, "vertex {} is matched twice")
    mate[ends] = np.roll(ends, edges.size)
    require(np.array_equal(mate, matching.mate), "its mates are not the ends of its edges")
    require(covered[g.tail] | covered[g.head], "its cover misses edge {}")
    require(np.count_nonzero(covered) == edges.size, "its cover is larger than it is")


def _sum(values: Array) -> int | float:
    return math.fsum(values) if values.dtype.kind == "f" else sum(values.tolist())


def _totals(g: Graph, vertices: Index, amounts: Array) -> Array:
    if amounts.dtype.kind == "i" and np.abs(amounts).sum(dtype=np.float64) >= 2.0**62:
        amounts = amounts.astype(object)  # int64 could wrap around
    totals = np.zeros(g.num_vertices, amounts.dtype)
    np.add.at(totals, vertices, amounts)
    return totals


def _reached_along(start: Array, tail: Index, head: Index) -> Array:
    seen, queue = start.copy(), np.empty(start.size, np.int64)
    first = np.concatenate([[0], np.cumsum(np.bincount(tail, minlength=start.size))])
    queue[: np.count_nonzero(start)] = np.flatnonzero(start)
    _search(first, head[np.argsort(tail)], seen, queue, int(np.count_nonzero(start)))
    return seen


@kernel
def _search(first: Index, head: Index, seen: Array, queue: Index, size: int) -> None:
    while size:
        size -= 1
        for other in head[first[queue[size]] : first[queue[size] + 1]]:
            if not seen[other]:
                seen[other], queue[size] = True, other
                size += 1
