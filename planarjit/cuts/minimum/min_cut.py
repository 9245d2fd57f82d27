"""The least cut of a graph, or between two vertices: checking the question, and choosing the method."""

import math
from typing import Any

import numpy as np

from planarjit.core.arguments import as_position, check_choice
from planarjit.cuts.cut import Cut, CutQuestion, cut_of
from planarjit.cuts.cycles.shortest_cycle import DENSE, SEARCH, TREES, base_size
from planarjit.cuts.minimum.nagamochi_ibaraki import nagamochi_ibaraki
from planarjit.cuts.minimum.source_sides import (
    Capacities,
    closed_side,
    side_by_dual_cycle,
    side_by_merged_preflows,
    side_by_preflows,
    side_by_reif,
)
from planarjit.errors import InputError
from planarjit.flows.bounds import bottleneck_bound
from planarjit.flows.max_flow import max_flow
from planarjit.flows.network import crossing_darts
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.internals import internals
from planarjit.graph.weights.choice import check_not_negative, edge_weights, weight_choice
from planarjit.graph.weights.dart_lengths import check_total
from planarjit.graph.weights.undirected import bounded, paired_weights
from planarjit.runtime.arrays import Array, frozen, indices
from planarjit.runtime.jobs import Job, Progress
from planarjit.search.searches import Arcs

_CONTRACTION, _PREFLOWS = "nagamochi-ibaraki", "hao-orlin"
_PLANAR, _UNDIRECTED = (TREES, SEARCH, DENSE, "reif"), (_CONTRACTION, TREES, "reif")
METHODS = ("auto", _CONTRACTION, _PREFLOWS, *_PLANAR)

CONTRACTION_SCANS_PER_DART = 3
"""Past this, "auto" leaves a planar graph to the dual. Ordinary inputs take one or two."""


def min_cut(
    g: Graph,
    *,
    source: int | None = None,
    sink: int | None = None,
    capacity: Any = None,
    method: str = "auto",
    r: int | None = None,
    threads: int | None = None,
    progress: Progress = False,
) -> Cut:
    """Find the set of vertices, neither empty nor all, that the least capacity leaves.

    Two opposite one-way edges of equal capacity count as one undirected edge. In an undirected graph without
    terminals, `source_side` is the smaller side.

    Parameters
    ----------
    source, sink
        With both, the set holds the source and not the sink.
    capacity
        A weight column's name or one value per edge; by default the "capacity" column, or else 1.
    method
        "hao-orlin" for any graph, and "nagamochi-ibaraki" for an undirected one. In the dual of a planar graph,
        "bounded-search" or "wulff-nilsen"; if it is undirected, "chalermsook-fakcharoenphol-nanongkai".
        With terminals, "reif" for an undirected planar graph, while "auto" calls `max_flow`.
    r
        For "wulff-nilsen", the size of the pieces at which its recursion ends.

    Examples
    --------
    >>> import planarjit as pj
    >>> g = pj.from_edges([0, 1, 2, 2], [1, 2, 0, 3], capacity=[3, 4, 5, 2])
    >>> pj.min_cut(g).cut_edges.tolist()
    [3]
    >>> pj.min_cut(g, source=0, sink=1, method="reif").value
    7
    """
    check_graph(g)
    check_choice(method, "method", METHODS)
    r = base_size(method, r)
    ends = _terminals(g, source, sink, method)
    if g.num_vertices < 2:
        raise InputError("a graph of fewer than two vertices has no cut; check num_vertices first")
    asked = CutQuestion(weight_choice(g, capacity, "capacity"), ends)
    values = edge_weights(g, asked.capacity, "capacity")
    if ends and method == "auto":
        flow = max_flow(g, *ends, capacity=capacity, threads=threads, progress=progress)
        return cut_of(g, flow.source_side, values, asked, flow.method, flow._work)
    if method in _PLANAR:
        internals(g).planar_for(method)
    capacities = _capacities(g, values, method)
    with Job(g.num_vertices + g.num_edges, threads, progress) as job:
        if ends:
            start, end = internals(g).numbering.rank[list(ends)].tolist()
            side, work = _between(g, capacities, values, start, end, job)
        else:
            side, method, work = _least(g, capacities, method, r, job)
    if capacities.integer and not capacities.symmetric:  # `link_weights` has bounded the others
        check_total(math.fsum(capacities.of_dart[crossing_darts(internals(g).darts, side)]), True, "the cut reaches")
    side = side[internals(g).numbering.rank]
    if capacities.symmetric and not ends and 2 * side.sum() > side.size:
        side = ~side
    return cut_of(g, side, values, asked, method, work)


def _terminals(g: Graph, source: Any, sink: Any, method: str) -> tuple[int, ...]:
    if source is None and sink is None:
        if method == "reif":
            raise InputError('method "reif" parts two vertices; give a source and a sink, or use "auto"')
        return ()
    if source is None or sink is None:
        raise InputError(f"the {'source' if source is None else 'sink'} is missing; give both terminals or neither")
    if method not in ("auto", "reif"):
        raise InputError(f'method "{method}" takes no source and sink; use "auto" or "reif"')
    ends = as_position(source, "source", g.num_vertices), as_position(sink, "sink", g.num_vertices)
    if ends[0] == ends[1]:
        raise InputError("the source and the sink are one vertex; give two distinct ones")
    return ends


def _capacities(g: Graph, values: Array, method: str) -> Capacities:
    check_not_negative(values, "capacity")
    darts = internals(g).darts
    symmetric = True
    if method in _UNDIRECTED:
        own = paired_weights(g, values, "capacity", f'method "{method}"')[0]
    else:
        try:
            own = paired_weights(g, values, "capacity", "min_cut")[0]
        except InputError:
            own = np.append(values, 0).astype(np.float64)[darts.edge]
            symmetric = False
    own[darts.head == darts.head[darts.rev]] = 0
    return Capacities(own, values.dtype.kind == "i", symmetric)


def _between(g: Graph, capacities: Capacities, values: Array, source: int, sink: int, job: Job) -> tuple[Array, int]:
    if internals(g).leader[source] != internals(g).leader[sink]:
        return internals(g).leader == internals(g).leader[source], 0
    bound = bottleneck_bound(internals(g).darts, frozen(values), indices(1, source), indices(1, sink), job)
    side, _, work = side_by_reif(g, capacities, source, sink, float(bound), job)
    assert side is not None  # the bound is finite
    return side, work


def _least(g: Graph, capacities: Capacities, method: str, r: int, job: Job) -> tuple[Array, str, int]:
    darts = internals(g).darts
    auto = method == "auto"
    spent = 0
    if method == _CONTRACTION or (auto and capacities.symmetric):
        arcs = Arcs(darts.first, darts.head, bounded(capacities.of_dart)[0])
        budget = CONTRACTION_SCANS_PER_DART * darts.head.size if auto and g.is_planar else np.inf
        side, spent = nagamochi_ibaraki(arcs, budget, job)
        if side is not None:
            return side, _CONTRACTION, spent
    if auto and not g.is_planar:
        method = _PREFLOWS
    if (side := closed_side(darts, capacities.of_dart, job)) is not None:
        return side, SEARCH if method == "auto" else method, spent
    if method == _PREFLOWS:
        side, method, work = (side_by_merged_preflows if auto else side_by_preflows)(darts, capacities, job)
    else:
        side, method, work = side_by_dual_cycle(g, capacities, method, r, job)
    return np.arange(g.num_vertices) == 0 if side is None else side, method, spent + work
