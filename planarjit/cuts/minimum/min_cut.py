"""The minimum cut of a graph, or between two vertices: checking the question, and choosing the method."""

import dataclasses
import functools
import math
from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from planarjit.core.arguments import as_position
from planarjit.core.methods import AUTO, Method, MethodTable, Requirement
from planarjit.cuts.cut import Cut, CutQuestion, cut_of
from planarjit.cuts.cycles import shortest_cycle
from planarjit.cuts.cycles.dense_girth import BASE_VERTICES
from planarjit.cuts.cycles.shortest_cycle import DENSE, SEARCH, TREES
from planarjit.cuts.minimum.source_sides import (
    CONTRACTIONS,
    PREFLOWS,
    REIF,
    Capacities,
    Side,
    closed_side,
    side_by_contractions,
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
from planarjit.graph.requirements import PLANAR, UNDIRECTED
from planarjit.graph.routes.searched import refuse_rules
from planarjit.graph.weights.choice import check_not_negative, edge_weights, weight_choice
from planarjit.graph.weights.dart_lengths import check_total
from planarjit.graph.weights.undirected import paired_weights
from planarjit.runtime.arrays import Array, frozen, indices
from planarjit.runtime.jobs import Job, Progress

CONTRACTION_SCANS_PER_DART = 3
"""Past this, "auto" leaves a planar graph to the dual. Ordinary inputs take one or two."""


def _by_contractions(g: Graph, capacities: Capacities, r: int, job: Job) -> Side:
    return side_by_contractions(internals(g).darts, capacities, np.inf, job)


def _by_preflows(g: Graph, capacities: Capacities, r: int, job: Job) -> Side:
    darts = internals(g).darts
    closed = closed_side(darts, capacities.of_dart, job)
    return side_by_preflows(darts, capacities, job) if closed is None else Side(closed, PREFLOWS, 0)


def _by_dual_cycle(method: str, g: Graph, capacities: Capacities, r: int, job: Job) -> Side:
    closed = closed_side(internals(g).darts, capacities.of_dart, job)
    return side_by_dual_cycle(g, capacities, method, r, job) if closed is None else Side(closed, method, 0)


def _by_reif(g: Graph, capacities: Capacities, values: Array, ends: tuple[int, ...], job: Job) -> Side:
    """`values` are the capacities by edge, and `ends` the user's source and sink."""
    inner = internals(g)
    source, sink = inner.numbering.rank[list(ends)].tolist()
    if inner.leader[source] != inner.leader[sink]:
        return Side(inner.leader == inner.leader[source], REIF, 0)

    # This raises if the cut is infinite, so a side is always found.
    bound = bottleneck_bound(inner.darts, frozen(values), indices(1, source), indices(1, sink), job)
    return side_by_reif(g, capacities, source, sink, float(bound), job)


def _in_dual(name: str, requires: tuple[Requirement, ...], use: str) -> Method[Callable[..., Side]]:
    """The row of a method of `girth`, run on the dual."""
    row: Method[Any] = shortest_cycle.METHODS[name]
    return dataclasses.replace(
        row,
        solver=functools.partial(_by_dual_cycle, name),
        requires=requires,
        source=f"The shortest cycle of the dual. {row.source}",
        use=use,
    )


MinCutMethod = Literal[
    "auto",
    "nagamochi-ibaraki",
    "hao-orlin",
    "chalermsook-fakcharoenphol-nanongkai",
    "bounded-search",
    "wulff-nilsen",
    "reif",
]
METHODS: MethodTable[Callable[..., Side]] = MethodTable(
    title="Minimum cuts",
    questions=["min_cut"],
    names=MinCutMethod,
    auto=(
        'With a source and a sink, `max_flow`. On an undirected graph `"nagamochi-ibaraki"`; if the graph is planar '
        "and that takes more than three scans of the edges, the girth of the dual. On a directed graph, the girth of "
        'the dual if it is planar, and otherwise `"hao-orlin"` after merging the ends of links too heavy to be cut.'
    ),
    methods=[
        Method(
            name=CONTRACTIONS,
            solver=_by_contractions,
            requires=(UNDIRECTED,),
            source="Nagamochi and Ibaraki's contractions, with Padberg and Rinaldi's test",
            bound="O(n m log n), usually O(m log n)",
            use="The undirected default",
        ),
        Method(
            name=PREFLOWS,
            solver=_by_preflows,
            source="Hao and Orlin's sequence of preflows, which share their labels",
            bound="O(n² √m); about n^1.5 on grids",
            use="Graphs that are directed and not planar",
        ),
        _in_dual(TREES, (UNDIRECTED, PLANAR), use="Few and long undirected cycles in the dual"),
        _in_dual(SEARCH, (PLANAR,), use="The default for directed planar graphs"),
        _in_dual(DENSE, (PLANAR,), use="Few and long directed cycles in the dual"),
        Method(
            name=REIF,
            solver=_by_reif,
            requires=(UNDIRECTED, PLANAR, Requirement("a source and a sink")),
            source="Reif's halving of a shortest path between the two terminals' faces of the dual",
            bound="O(n log² n)",
            use="Study",
        ),
    ],
)


def min_cut(
    g: Graph,
    *,
    source: int | None = None,
    sink: int | None = None,
    capacity: Any = None,
    method: MinCutMethod = "auto",
    r: int | None = None,
    threads: int | None = None,
    progress: Progress = False,
) -> Cut:
    """Find the set of vertices, neither empty nor all, whose outgoing edges have the least total capacity.

    Parameters
    ----------
    g
        Any graph with at least two vertices. Two opposite one-way edges of equal capacity count as one undirected edge.
    source, sink
        Give both or neither. With both, the set holds the source and not the sink, and the method must be "auto",
        which calls `max_flow`, or "reif".
    capacity
        A weight column's name, or one value per edge. By default the "capacity" column, or else 1.
    method
        The algorithm; see "Minimum cuts" in docs/algorithms.md.
    r
        For "wulff-nilsen", the size of the pieces at which its recursion ends; by default 256.
    threads
        How many threads to use; by default all cores. The result does not depend on it.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    Cut
        Its `value`, `source_side` and `cut_edges`. In an undirected graph without a source and a sink, `source_side`
        is the smaller side.

    Raises
    ------
    InputError
        If a capacity is negative, or the named method needs an undirected graph and an edge is one-way.
    NotPlanarError
        If a planar method is named and the graph is not planar.
    LimitError
        If the capacities are integers that are too large for an exact answer.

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
    refuse_rules(g, "min_cut")
    METHODS.check(method)
    base_size = METHODS.piece_size(method, r) or BASE_VERTICES
    ends = _terminals(g, source, sink, method)
    if g.num_vertices < 2:
        raise InputError("a graph of fewer than two vertices has no cut; check num_vertices first")
    asked = CutQuestion(weight_choice(g, capacity, "capacity"), ends)
    values = edge_weights(g, asked.capacity, "capacity")

    if ends and method == AUTO:
        flow = max_flow(g, *ends, capacity=capacity, threads=threads, progress=progress)
        return cut_of(g, flow.source_side, values, asked, flow.method, flow._work)

    METHODS.check_requirements(method, g)
    capacities = _capacities(g, values, method)
    with Job(g.num_vertices + g.num_edges, threads, progress) as job:
        if ends:
            found = METHODS[method].solver(g, capacities, values, ends, job)
        elif method == AUTO:
            found = _by_auto(g, capacities, base_size, job)
        else:
            found = METHODS[method].solver(g, capacities, base_size, job)

    # If every cut is infinite, any side will do.
    inner = internals(g)
    side = np.arange(g.num_vertices) == 0 if found.members is None else found.members
    if capacities.integer and not capacities.symmetric:  # `paired_weights` has bounded the others
        check_total(math.fsum(capacities.of_dart[crossing_darts(inner.darts, side)]), True, "the cut reaches")
    source_side = side[inner.numbering.rank]
    if capacities.symmetric and not ends and 2 * source_side.sum() > source_side.size:
        source_side = ~source_side
    return cut_of(g, source_side, values, asked, found.method, found.work)


def _terminals(g: Graph, source: Any, sink: Any, method: str) -> tuple[int, ...]:
    """The checked source and sink; empty if neither is given."""
    if source is None and sink is None:
        if method == REIF:
            raise InputError('method "reif" parts two vertices; give a source and a sink, or use "auto"')
        return ()
    if source is None or sink is None:
        raise InputError(f"the {'source' if source is None else 'sink'} is missing; give both terminals or neither")
    if method not in (AUTO, REIF):
        raise InputError(f'method "{method}" takes no source and sink; use "auto" or "reif"')

    ends = as_position(source, "source", g.num_vertices), as_position(sink, "sink", g.num_vertices)
    if ends[0] == ends[1]:
        raise InputError("the source and the sink are one vertex; give two distinct ones")
    return ends


def _capacities(g: Graph, values: Array, method: str) -> Capacities:
    """The capacities by dart, symmetric if the one-way edges pair up. Raises if they must pair up and do not."""
    check_not_negative(values, "capacity")
    darts = internals(g).darts
    symmetric = True
    if method in METHODS.requiring(UNDIRECTED):
        of_dart = paired_weights(g, values, "capacity", f'method "{method}"')[0]
    else:
        try:
            of_dart = paired_weights(g, values, "capacity", "min_cut")[0]
        except InputError:
            of_dart = np.append(values, 0).astype(np.float64)[darts.edge]  # NONE reads the appended zero
            symmetric = False

    is_loop = darts.head == darts.head[darts.rev]
    of_dart[is_loop] = 0
    return Capacities(of_dart, integer=values.dtype.kind == "i", symmetric=symmetric)


def _by_auto(g: Graph, capacities: Capacities, r: int, job: Job) -> Side:
    """The rule of "auto" without terminals."""
    darts = internals(g).darts
    spent = 0
    if capacities.symmetric:
        budget = CONTRACTION_SCANS_PER_DART * darts.head.size if g.is_planar else np.inf
        found = side_by_contractions(darts, capacities, budget, job)
        if found.members is not None:
            return found
        spent = found.work

    closed = closed_side(darts, capacities.of_dart, job)
    if closed is not None:
        return Side(closed, SEARCH if g.is_planar else PREFLOWS, spent)
    if g.is_planar:
        found = side_by_dual_cycle(g, capacities, AUTO, r, job)
    else:
        found = side_by_merged_preflows(darts, capacities, job)
    return found._replace(work=spent + found.work)
