"""Flows, their paths and matchings. Each comes with a cut or a cover that proves it, so `full` adds nothing."""

import math

import numpy as np

from planarjit.certificates.claims import (
    INTEGERS,
    MASK,
    NUMBERS,
    TOLERANCE,
    check_path_list,
    exact_sum,
    require,
    require_array,
    require_number,
    require_positions,
    tolerance_of,
    vertex_mask,
    weights_used,
)
from planarjit.certificates.plain.arcs import flood, group_arcs
from planarjit.flows.applications.decomposition import FlowPaths
from planarjit.flows.applications.feasible_flow import FeasibleFlow
from planarjit.flows.applications.matching import Matching
from planarjit.flows.result import MaxFlow
from planarjit.graph.graph import Graph
from planarjit.runtime.arrays import Array, Index


def check_flow(g: Graph, result: MaxFlow, full: bool) -> None:
    """The flow must be feasible, and fill the cut around what its sources reach."""
    supply, _, through = result._limits
    capacity = weights_used(g, result._capacity, "capacity")
    capacity = capacity.astype(np.result_type(capacity, supply), copy=False)
    is_exact = capacity.dtype.kind == "i"

    _check_flow_fields(g, result, capacity)
    slack = 0 if is_exact else TOLERANCE * result.value
    entering = _check_feasible(g, result, capacity, slack)
    _check_cut_is_full(g, result, capacity, slack)

    # Among floats, a side within the tolerance is as good as the smallest.
    if is_exact:
        starts = result.sources[result.supplied < supply]
        reached = _residual_reach(g, result.flow, capacity, starts, entering, through)
        require(reached == result.source_side, "the sources do not reach vertex {} of their side")


def _check_flow_fields(g: Graph, result: MaxFlow, capacity: Array) -> None:
    require_array(result.flow, "flow", NUMBERS, g.num_edges)
    require_array(result.source_side, "source_side", MASK, g.num_vertices)
    require_array(result.cut_edges, "cut_edges", INTEGERS, None)
    require_number(result.value, "value")
    for name in "cut_vertices", "sources", "sinks":
        vertex_mask(g, getattr(result, name), name)

    through = result._limits[2]
    require(through is None or through.size == g.num_vertices, "it has another number of vertices")
    is_sound = np.isfinite(result.flow).all() and result.flow.dtype == capacity.dtype
    require(is_sound, "its flow is not finite or has another type")
    require(math.isfinite(result.value), "its value is not finite")


def _check_feasible(g: Graph, result: MaxFlow, capacity: Array, slack: float) -> Array:
    """Every limit must be kept, and flow conserved. Returns what enters each vertex."""
    flow = result.flow
    supply, demand, through = result._limits
    least = np.where(g.directed, 0, -capacity)
    require((least <= flow) & (flow <= capacity), "the flow on edge {} passes its capacity")

    for ends, moved, limit in (result.sources, result.supplied, supply), (result.sinks, result.delivered, demand):
        require_array(moved, "supplied or delivered", NUMBERS, ends.size)
        require(np.isfinite(moved), "terminal {} moves no finite amount", ends)
        require(ends.shape == limit.shape, "it has another number of terminals")
        require((-slack <= moved) & (moved <= limit), "terminal {} passes its limit", ends)
        total = exact_sum(moved)
        require(abs(total - result.value) <= slack, f"its value is {result.value} but its terminals move {total}")

    start = np.where(flow > 0, g.tail, g.head)
    end = np.where(flow > 0, g.head, g.tail)
    entering = _totals(g, np.r_[end, result.sources], np.r_[np.abs(flow), result.supplied])
    leaving = _totals(g, np.r_[start, result.sinks], np.r_[np.abs(flow), result.delivered])
    require(np.abs(entering - leaving) <= slack, "flow is not conserved at vertex {}")
    require(through is None or entering - slack <= through, "the flow through vertex {} passes its capacity")
    return entering


def _check_cut_is_full(g: Graph, result: MaxFlow, capacity: Array, slack: float) -> None:
    """The cut consists of edges, of vertices, and of the limits of terminals that lie on the other side."""
    side = result.source_side
    supply, demand, through = result._limits
    is_cut = vertex_mask(g, result.cut_vertices, "cut_vertices")
    require(~is_cut | (side & (through is not None)), "vertex {} cannot be in its cut")

    inside = side & ~is_cut
    unlimited = np.iinfo(np.int64).max if capacity.dtype.kind == "i" else np.inf
    require(side[result.sources] | (supply < unlimited), "terminal {} is on the wrong side", result.sources)
    require(~inside[result.sinks] | (demand < unlimited), "terminal {} is on the wrong side", result.sinks)

    leaves_forward = inside[g.tail] & ~side[g.head]
    leaves_backward = inside[g.head] & ~side[g.tail] & ~g.directed
    leaves = leaves_forward | leaves_backward
    outflow = np.where(leaves_forward, result.flow, -result.flow)
    require(~leaves | (outflow == capacity), "cut edge {} is not full")
    are_listed = np.array_equal(np.flatnonzero(leaves), result.cut_edges)
    require(are_listed, "its cut edges are not those that leave the source side")

    parts = [capacity[leaves], supply[~side[result.sources]], demand[inside[result.sinks]]]
    if through is not None:
        parts.append(through[is_cut])
    require(abs(exact_sum(np.concatenate(parts)) - result.value) <= slack, "its value is not the capacity of its cut")


def _residual_reach(g: Graph, flow: Array, capacity: Array, starts: Index, used: Array, through: Array | None) -> Array:
    """With vertex capacities, a vertex has a second copy from which its edges leave."""
    count, tail, head = g.num_vertices, g.tail, g.head
    out = 0 if through is None else count
    each = np.arange(count)
    two_way = ~g.directed
    arcs = [
        (tail + out, head, np.maximum(flow, 0) < capacity),
        (head + out, tail, two_way & (np.maximum(-flow, 0) < capacity)),
        (head, tail + out, flow > 0),
        (tail, head + out, flow < 0),
    ]
    if through is not None:
        arcs += [(each, each + out, used < through), (each + out, each, used > 0)]
    tails, heads = (np.concatenate([arc[end][arc[2]] for arc in arcs]) for end in (0, 1))
    return flood(group_arcs(count + out, tails, heads), starts)[0][:count] >= 0


def check_flow_paths(g: Graph, paths: FlowPaths, full: bool) -> None:
    """The flow must be a maximum one, and the paths must carry it."""
    result, vertices, first = paths.flow, paths.vertices, paths.first
    require(isinstance(result, MaxFlow), "its flow is no MaxFlow")
    check_flow(g, result, full)
    slack = tolerance_of(result.flow) * result.value
    path, edge, forward = check_path_list(g, paths)
    require(forward == (result.flow[edge] > 0), "a path goes against the flow on edge {}", edge)
    carried = np.zeros(g.num_edges, paths.amount.dtype)
    np.add.at(carried, edge, paths.amount[path])
    require(carried - slack <= np.abs(result.flow), "the paths carry more than the flow on edge {}")

    for place, ends, moved in (
        (first[:-1], result.sources, result.supplied),
        (first[1:] - 1, result.sinks, result.delivered),
    ):
        gap = _totals(g, vertices[place], paths.amount) - _totals(g, ends, moved)
        require(np.abs(gap) <= slack, "the paths that start or end at vertex {} do not carry its flow")


def check_feasible_flow(g: Graph, result: FeasibleFlow, full: bool) -> None:
    """A flow must keep its bounds and move the supplies. A cut must be too small for what has to cross it."""
    supply, demand = result._given
    flow, side = result.flow, result.source_side
    lower = weights_used(g, result._lower, "lower")
    require(g.directed | (lower == 0), "edge {} has a lower bound, and is not one-way")
    require_array(result.cut_edges, "cut_edges", INTEGERS, None)
    capacity = weights_used(g, result._capacity, "capacity")
    require(supply.size == g.num_vertices, "it has another number of vertices")
    require((flow is None) != (side is None), "it must have either a flow or a cut")

    if side is not None:
        require_array(side, "source_side", MASK, g.num_vertices)
        out, back = side[g.tail] & ~side[g.head], side[g.head] & ~side[g.tail]
        cut = np.flatnonzero(out | (back & ~g.directed))
        require(np.array_equal(cut, result.cut_edges), "its cut edges are not those that leave its side")
        surplus = exact_sum(np.r_[supply[side], lower[back], -demand[side], -capacity[cut]])
        require(surplus > 0, "its cut is large enough")
    elif flow is not None:
        require_array(flow, "flow", NUMBERS, g.num_edges)
        require(np.isfinite(flow), "the flow on edge {} is not finite")
        require(result.cut_edges.size == 0, "it has both a flow and cut edges")
        require((np.where(g.directed, lower, -capacity) <= flow) & (flow <= capacity), "edge {} passes its bounds")
        gain = _totals(g, np.r_[g.head, g.tail], np.r_[flow, -flow]) + (supply - demand)
        slack = 0 if flow.dtype.kind == "i" else TOLERANCE * (supply.sum() + lower.sum())
        require(np.abs(gain) <= slack, "vertex {} does not move its supply or demand")


def check_matching(g: Graph, matching: Matching, full: bool) -> None:
    """A matching is a maximum one if as many vertices touch every edge."""
    edges = matching.edges
    covered = vertex_mask(g, matching.cover, "cover")
    require_positions(edges, "edges", g.num_edges, "edge")
    require_array(matching.mate, "mate", INTEGERS, g.num_vertices)
    ends = np.r_[g.tail[edges], g.head[edges]]
    mate = np.full(g.num_vertices, -1)
    require(np.bincount(ends, minlength=1) <= 1, "vertex {} is matched twice")
    require(edges[1:] > edges[:-1], "its edges do not ascend")
    mate[ends] = np.roll(ends, edges.size)
    require(np.array_equal(mate, matching.mate), "its mates are not the ends of its edges")
    require(covered[g.tail] | covered[g.head], "its cover misses edge {}")
    require(np.count_nonzero(covered) == edges.size, "its cover is larger than it is")


def _totals(g: Graph, vertices: Index, amounts: Array) -> Array:
    if amounts.dtype.kind == "i" and np.abs(amounts).sum(dtype=np.float64) >= 2.0**62:
        amounts = amounts.astype(object)  # int64 could wrap around
    totals = np.zeros(g.num_vertices, amounts.dtype)
    np.add.at(totals, vertices, amounts)
    return totals
