"""The methods for a shortest cycle under lengths of zero or more, and the rule by which "auto" changes method."""

import math
from typing import NamedTuple

import numpy as np

from planarjit.core.arguments import as_piece_size
from planarjit.cuts.cycles.bounded_search import BoundedSearch
from planarjit.cuts.cycles.dense_girth import BASE_VERTICES, DenseGirth
from planarjit.cuts.cycles.level_graph import Level
from planarjit.cuts.cycles.tree_splits import split_by_trees
from planarjit.cuts.rounded_weights import Witness, finite_total, solve_rounded
from planarjit.graph.darts import Darts
from planarjit.graph.graph import dart_graph
from planarjit.runtime.arrays import Array, Index, indices
from planarjit.runtime.jobs import Job

SEARCH, DENSE, TREES = "bounded-search", "wulff-nilsen", "chalermsook-fakcharoenphol-nanongkai"

SCANS_PER_DART_AND_LEVEL = 4
"""The searches may take this many for each level that a recursion would have. Ordinary inputs take a few in all."""


class Lengths(NamedTuple):
    of_dart: Array  # float64; infinite where nothing runs
    integer: bool
    symmetric: bool  # as for `BoundedSearch`


class Shortest(NamedTuple):
    darts: Index  # in order; empty if there is no cycle
    method: str
    work: int


def base_size(method: str, r: int | None) -> int:
    return as_piece_size(r, method, [DENSE]) or BASE_VERTICES


def shortest_cycle(darts: Darts, lengths: Lengths, method: str, r: int, job: Job, bound: float = np.inf) -> Shortest:
    """Two opposite darts are a cycle unless they carry one edge. `bound` is at least the answer."""
    length = lengths.of_dart
    work = 0
    finite_total(length)
    if method in ("auto", SEARCH):
        search = BoundedSearch(darts, length, lengths.symmetric, job)
        budget = SCANS_PER_DART_AND_LEVEL * length.size * length.size.bit_length() if method == "auto" else np.inf
        if search.run(budget) or (not dart_graph(darts).is_planar and search.run()):
            return Shortest(search.cycle, SEARCH, search.work)
        method = TREES if lengths.symmetric else DENSE
        work = search.work
        bound = min(bound, math.fsum(length[search.cycle])) if search.cycle.size else bound
    if length.size == 0:
        return Shortest(indices(0), method, work)
    dense = DenseGirth(darts, r, job) if method == DENSE else None

    def solve(rounded: Array, ceiling: int) -> tuple[int, Witness] | None:
        nonlocal work
        if dense is None:
            least, vertex, steps = split_by_trees(Level(darts, rounded), ceiling, job)
            work += steps
        else:
            least, vertex = dense.solve(rounded, ceiling)
        if least >= ceiling:
            return None
        cycle = BoundedSearch(darts, length, lengths.symmetric, job).near(vertex)
        return least, Witness(math.fsum(length[cycle]), cycle)

    found = solve_rounded(length, lengths.integer, bound, solve)
    return Shortest(indices(0) if found is None else found.members, method, work + (dense.work if dense else 0))
