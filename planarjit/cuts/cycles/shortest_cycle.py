"""The methods for a shortest cycle under lengths of zero or more, and the rule by which "auto" changes method."""

import functools
import math
from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from planarjit.core.methods import AUTO, Method, MethodTable
from planarjit.cuts.cycles.bounded_search import BoundedSearch
from planarjit.cuts.cycles.dense_girth import BASE_VERTICES, DenseGirth
from planarjit.cuts.cycles.level_graph import Level
from planarjit.cuts.cycles.tree_splits import split_by_trees
from planarjit.cuts.rounded_weights import Witness, finite_total, solve_rounded
from planarjit.graph.darts import Darts
from planarjit.graph.graph import dart_graph
from planarjit.graph.requirements import PLANAR, UNDIRECTED
from planarjit.runtime.arrays import Array, Index, indices
from planarjit.runtime.jobs import Job

SEARCH = "bounded-search"
DENSE = "wulff-nilsen"
TREES = "chalermsook-fakcharoenphol-nanongkai"

SCANS_PER_DART_AND_LEVEL = 4
"""The budget of the searches under "auto", for each level of a recursion. Ordinary inputs take a few scans in all."""


class Lengths(NamedTuple):
    of_dart: Array  # float64; infinite where nothing runs
    integer: bool
    symmetric: bool  # every link is one edge, equally long both ways


class Shortest(NamedTuple):
    darts: Index  # in order; empty if there is no cycle
    method: str
    work: int


_Recursion = Callable[[Array, int], tuple[int, int, int]]
"""From int64 lengths and their ceiling to the girth or that ceiling, a vertex near such a cycle, and the work."""


def _by_searches(darts: Darts, lengths: Lengths, r: int, job: Job, bound: float) -> Shortest:
    search = BoundedSearch(darts, lengths.of_dart, lengths.symmetric, job)
    search.run()
    return Shortest(search.cycle, SEARCH, search.work)


def _by_dense_graphs(darts: Darts, lengths: Lengths, r: int, job: Job, bound: float) -> Shortest:
    if darts.head.size == 0:
        return Shortest(indices(0), DENSE, 0)
    return _in_fixed_point(DenseGirth(darts, r, job).solve, DENSE, darts, lengths, job, bound)


def _by_tree_splits(darts: Darts, lengths: Lengths, r: int, job: Job, bound: float) -> Shortest:
    if darts.head.size == 0:
        return Shortest(indices(0), TREES, 0)
    return _in_fixed_point(functools.partial(_split_rounded, darts, job), TREES, darts, lengths, job, bound)


def _split_rounded(darts: Darts, job: Job, rounded: Array, ceiling: int) -> tuple[int, int, int]:
    return split_by_trees(Level(darts, rounded), ceiling, job)


def _in_fixed_point(
    recursion: _Recursion, name: str, darts: Darts, lengths: Lengths, job: Job, bound: float
) -> Shortest:
    """Let a recursion locate the cycle on rounded lengths. One search from there, on the true lengths, lists it."""
    work = 0

    def solve(rounded: Array, ceiling: int) -> tuple[int, Witness] | None:
        nonlocal work
        least, vertex, steps = recursion(rounded, ceiling)
        work += steps
        if least >= ceiling:
            return None
        cycle = BoundedSearch(darts, lengths.of_dart, lengths.symmetric, job).near(vertex)
        return least, Witness(math.fsum(lengths.of_dart[cycle]), cycle)

    found = solve_rounded(lengths.of_dart, lengths.integer, bound, solve)
    return Shortest(indices(0) if found is None else found.members, name, work)


GirthMethod = Literal["auto", "bounded-search", "wulff-nilsen", "chalermsook-fakcharoenphol-nanongkai"]
METHODS: MethodTable[Callable[[Darts, Lengths, int, Job, float], Shortest]] = MethodTable(
    title="Girth",
    questions=["girth"],
    names=GirthMethod,
    auto=(
        '`"bounded-search"`. On a planar graph, if that has not ended after O(m log m) steps, '
        '`"chalermsook-fakcharoenphol-nanongkai"` if the graph is undirected and `"wulff-nilsen"` if not.'
    ),
    methods=[
        Method(
            name=SEARCH,
            solver=_by_searches,
            source="One search from each vertex, after Itai and Rodeh, no further than the best cycle so far allows",
            bound="O(n m log n), usually O(m)",
            use="The default",
        ),
        Method(
            name=DENSE,
            solver=_by_dense_graphs,
            requires=(PLANAR,),
            takes_r=True,
            source="Wulff-Nilsen's recursion on separators, with FR-Dijkstra on dense distance graphs",
            bound="O(n log³ n)",
            use="Few and long directed cycles",
        ),
        Method(
            name=TREES,
            solver=_by_tree_splits,
            requires=(UNDIRECTED, PLANAR),
            source="Chalermsook, Fakcharoenphol and Nanongkai's recursion on shortest-path trees, with Reif's cuts",
            bound="O(n log³ n)",
            use="Few and long undirected cycles",
        ),
    ],
)


def base_size(method: str, r: int | None) -> int:
    """The checked argument `r`, or its default."""
    return METHODS.piece_size(method, r) or BASE_VERTICES


def shortest_cycle(darts: Darts, lengths: Lengths, method: str, r: int, job: Job, bound: float = np.inf) -> Shortest:
    """A shortest cycle, in which two opposite darts count unless they carry one edge. `bound` is no shorter."""
    length = lengths.of_dart
    finite_total(length)
    if method != AUTO:
        return METHODS[method].solver(darts, lengths, r, job, bound)

    # Search on a budget. Only a planar graph has something better to turn to.
    search = BoundedSearch(darts, length, lengths.symmetric, job)
    is_done = search.run(SCANS_PER_DART_AND_LEVEL * length.size * length.size.bit_length())
    if not is_done and not dart_graph(darts).is_planar:
        is_done = search.run()
    if is_done:
        return Shortest(search.cycle, SEARCH, search.work)

    if search.cycle.size:
        bound = min(bound, math.fsum(length[search.cycle]))
    found = METHODS[TREES if lengths.symmetric else DENSE].solver(darts, lengths, r, job, bound)
    return found._replace(work=search.work + found.work)
