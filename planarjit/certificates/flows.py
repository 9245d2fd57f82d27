"""The certificate of a maximum flow: feasibility, and a full cut of the same value."""

import math

import numpy as np

from planarjit.certificates.claims import TOLERANCE, require, vertex_mask, weights_used
from planarjit.flows.result import MaxFlow
from planarjit.graph.graph import Graph
from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.jit import kernel


def check_flow(g: Graph, result: MaxFlow) -> None:
    flow, side, tail, head = result.flow, result.source_side, g.tail, g.head
    require(flow.shape == (g.num_edges,) and side.shape == (g.num_vertices,), "it has another graph's size")
    capacity = weights_used(g, result._capacity, "capacity")
    is_source, is_sink = vertex_mask(g, result.sources), vertex_mask(g, result.sinks)
    exact = capacity.dtype.kind == "i"
    require(np.isfinite(flow).all() and flow.dtype == capacity.dtype, "its flow is not finite or has another type")
    require(math.isfinite(result.value), "its value is not finite")
    slack = 0 if exact else TOLERANCE * result.value
    least = np.where(g.directed, 0, -capacity)
    require((least <= flow) & (flow <= capacity), "the flow on edge {} passes its capacity")

    gain = _gain(g, flow)
    require(is_source | is_sink | (np.abs(gain) <= slack), "flow is not conserved at vertex {}")
    for terminals, sign in (is_source, -1), (is_sink, 1):
        total = sign * _sum(gain[terminals])
        require(abs(total - result.value) <= slack, f"its value is {result.value} but its terminals move {total}")

    require((side | ~is_source) & ~(side & is_sink), "terminal {} is on the wrong side")
    leaving, entering = side[tail] & ~side[head], side[head] & ~side[tail]
    require(~leaving | (flow == capacity), "edge {} leaves the source side and is not full")
    require(~entering | (flow == least), "edge {} enters the source side and could carry less")
    cut = np.flatnonzero(leaving | (entering & ~g.directed))
    require(np.array_equal(cut, result.cut_edges), "its cut edges are not those that leave the source side")
    require(abs(_sum(capacity[cut]) - result.value) <= slack, "its value is not the capacity of its cut")
    if exact:  # among floats, a side within the tolerance is as good as the smallest
        onward, back = flow < capacity, flow > least
        arcs = np.concatenate([tail[onward], head[back]]), np.concatenate([head[onward], tail[back]])
        require(_reached(is_source, *arcs) == side, "the sources do not reach vertex {} of their side")


def _sum(values: Array) -> int | float:
    return math.fsum(values) if values.dtype.kind == "f" else sum(values.tolist())


def _gain(g: Graph, flow: Array) -> Array:
    """What enters each vertex less what leaves it."""
    if flow.dtype.kind == "i" and np.abs(flow).sum(dtype=np.float64) >= 2.0**62:
        flow = flow.astype(object)  # int64 could wrap around
    gain = np.zeros(g.num_vertices, flow.dtype)
    np.add.at(gain, g.head, flow)
    np.subtract.at(gain, g.tail, flow)
    return gain


def _reached(start: Array, tail: Index, head: Index) -> Array:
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
