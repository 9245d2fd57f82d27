"""Minimum cuts. The quick check proves the value; `full` sends that much flow to prove that no cut is smaller."""

import warnings

import numpy as np

from planarjit.certificates.claims import (
    INTEGERS,
    MASK,
    close,
    exact_sum,
    require,
    require_array,
    require_number,
    require_pair,
    tolerance_of,
    weights_used,
)
from planarjit.certificates.plain.arcs import Edges, edges_of, flood, group_arcs
from planarjit.certificates.plain.augmenting import first_short_flow
from planarjit.cuts.cut import Cut, CutQuestion
from planarjit.graph.graph import Graph
from planarjit.runtime.arrays import NONE, Array


def check_min_cut(g: Graph, cut: Cut, full: bool) -> None:
    capacity = capacities_asked(g, cut._asked)
    check_cut(g, cut, capacity)
    edges = edges_of(g, capacity)
    needed = at_least(np.array([cut.value]), capacity)
    if cut._asked.ends:
        _check_between(g, cut, edges, needed, full)
    else:
        _check_overall(edges, needed, full)


def check_cut(g: Graph, cut: Cut, capacity: Array) -> None:
    """The edges must be those that leave the source side, and add up to the value."""
    side = cut.source_side
    require_array(side, "source_side", MASK, g.num_vertices)
    require_array(cut.cut_edges, "cut_edges", INTEGERS, None)
    require_number(cut.value, "value")
    require(side.any() and not side.all(), "one of its sides is empty")
    leaving = np.flatnonzero((side[g.tail] != side[g.head]) & (side[g.tail] | ~g.directed))
    require(np.array_equal(leaving, cut.cut_edges), "its cut edges are not those that leave the source side")
    total = exact_sum(capacity[leaving])
    require(close(total, cut.value, tolerance_of(capacity) * total), f"a cut of {total} is given as {cut.value}")


def capacities_asked(g: Graph, asked: CutQuestion) -> Array:
    capacity = weights_used(g, asked.capacity, "capacity")
    candidates = [*g.weights.values(), weights_used(g, None, "capacity")] if not asked.recorded else [capacity]
    if not any(np.array_equal(capacity, own) for own in candidates):
        warnings.warn(
            "the stored cut tree does not say where its capacities came from, and they are not the graph's, so it is "
            "checked against its own; compute it again, with capacity= if you gave that, to check it against the graph",
            stacklevel=1,
        )
    return capacity


def at_least(values: Array, capacity: Array) -> Array:
    """The least that a cut may be without showing these values wrong, in the type of the capacities."""
    return values.astype(np.int64) if capacity.dtype.kind == "i" else values * (1 - tolerance_of(capacity))


def capacity_out(edges: Edges) -> Array:
    """Per vertex, the capacity of the cut around it alone."""
    weight = np.where(edges.tail != edges.head, edges.weight, 0)
    forward = np.bincount(edges.tail, weight, edges.vertices)
    backward = np.bincount(edges.head, np.where(edges.directed, 0, weight), edges.vertices)
    with np.errstate(over="ignore"):
        total = (forward + backward).astype(np.float64)
    return np.where(total < 2.0**53, total, np.inf) if weight.dtype.kind == "i" else total  # never too low by rounding


def _check_between(g: Graph, cut: Cut, edges: Edges, needed: Array, full: bool) -> None:
    require_pair(g, cut._asked.ends, "source and sink")
    source, sink = cut._asked.ends
    require(cut.source_side[source] and not cut.source_side[sink], "it does not part its source from its sink")
    require(capacity_out(edges)[source] >= needed, "the cut around its source is smaller")
    require(capacity_out(edges.reversed())[sink] >= needed, "the cut around its sink is smaller")
    if full:
        short = first_short_flow(edges, np.array([source]), np.array([sink]), needed)
        require(short == NONE, "a smaller cut parts its source from its sink")


def _check_overall(edges: Edges, needed: Array, full: bool) -> None:
    if needed[0] == 0:
        return
    edges = edges.take(edges.weight > 0)
    for way in (edges, edges.reversed()) if edges.directed.any() else (edges,):
        require(capacity_out(way) >= needed, "the cut around vertex {} is smaller")
        back = ~way.directed
        arcs = group_arcs(way.vertices, np.r_[way.head, way.tail[back]], np.r_[way.tail, way.head[back]])
        label, order = flood(arcs, np.array([0]))
        require(label != NONE, "a cut of 0 parts vertex {} from vertex 0")
        if full:
            # Any cut parts some vertex from all before it. In this order they are near, so the flows stay local.
            short = first_short_flow(way, order[1:], order[:-1], needed.repeat(order.size - 1), keep_sinks=True)
            require(short == NONE, f"a smaller cut parts vertex {order[short + 1]} from vertex 0")
