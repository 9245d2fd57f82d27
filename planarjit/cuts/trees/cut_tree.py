"""The methods for a cut tree. They work on darts, so that the cycle basis can run them on a dual."""

import functools
import itertools
from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from planarjit.core.methods import AUTO, Method, MethodTable
from planarjit.cuts.trees import horton_greedy, region_tree
from planarjit.cuts.trees.gomory_hu_contraction import CUTS, NO_CUTS, STEPS, CutTree, finished_tree, new_parts
from planarjit.cuts.trees.pivot_cuts import cut_from_pivots
from planarjit.cuts.trees.series_reduction import without_chains
from planarjit.cuts.trees.tournament import cut_in_rounds
from planarjit.graph.darts import Darts, find_components
from planarjit.graph.embedding.dual import dual
from planarjit.graph.embedding.insertion import NewDarts, insert_links
from planarjit.graph.graph import dart_graph
from planarjit.graph.internals import internals
from planarjit.graph.requirements import PLANAR, UNDIRECTED
from planarjit.runtime.arrays import Array, indices
from planarjit.runtime.jobs import Job

STEPS_PER_LEVEL = 64
"""The first budget of the pivots, for each vertex and each bit of the number of vertices.

Once it is spent, the pivots and the tournament take turns on doubling budgets."""
_TOURNAMENT_SHARE = 8
"""The tournament gets this many budgets a turn, since widely spread capacities slow it less than they do the pivots."""


def _by_flows(darts: Darts, capacity: Array, r: int | None, job: Job) -> CutTree:
    """Gomory and Hu's method, on what is left without chains and dead ends."""
    return without_chains(darts, capacity, functools.partial(_take_turns, job=job), job)


def _take_turns(darts: Darts, capacity: Array, job: Job) -> CutTree:
    """Let the pivots and the tournament make cuts in the same contracted graphs, until all cuts are made."""
    size = darts.first.size - 1
    if size < 2:
        return NO_CUTS

    job.stage("cutting", size - 1)
    parts, _ = new_parts(darts, capacity)
    budget = STEPS_PER_LEVEL * size * size.bit_length() + 1
    turns = itertools.cycle([(cut_from_pivots, 1), (cut_in_rounds, _TOURNAMENT_SHARE)])
    while parts.counts[CUTS] < size - 1:
        solver, share = next(turns)
        parts = solver(parts, int(parts.counts[STEPS]) + share * budget, job)
        budget *= 2
    return finished_tree(parts)


def _by_horton_cycles(darts: Darts, capacity: Array, r: int | None, job: Job) -> CutTree:
    """Wulff-Nilsen's method. The faces of the dual are the graph's vertices."""
    darts, capacity = _connected(darts, capacity)
    dual_darts = _dual_darts(darts)
    crossed = dual_darts.edge
    job.stage("taking cycles", dual_darts.first.size - 1)
    base_size = r or horton_greedy.BASE_VERTICES
    return horton_greedy.greedy_cut_tree(dual_darts, darts.head[crossed], capacity[crossed], base_size, job)


def _by_regions(darts: Darts, capacity: Array, r: int | None, job: Job) -> CutTree:
    """Borradaile, Sankowski and Wulff-Nilsen's method."""
    darts, capacity = _connected(darts, capacity)
    dual_darts = _dual_darts(darts)
    dual_darts = dual_darts._replace(edge=darts.rev[dual_darts.edge])
    return region_tree.region_cut_tree(dual_darts, darts, capacity, r or region_tree.BASE_VERTICES, job)


def _dual_darts(darts: Darts) -> Darts:
    """The dual, in which `edge` is the crossed dart whose head lies to the left."""
    return internals(dual(dart_graph(darts))).darts


def _connected(darts: Darts, capacity: Array) -> tuple[Darts, Array]:
    """Chain the components together by links of capacity zero."""
    size = darts.first.size - 1
    leaders = np.flatnonzero(find_components(darts) == np.arange(size)).astype(np.int32)
    tail = np.stack([leaders[:-1], leaders[1:]], axis=1).ravel()
    joined, new_place, _ = insert_links(darts, size, NewDarts(tail, darts.first[tail], indices(tail.size, 0)))

    joined_capacity = np.zeros(joined.head.size)
    joined_capacity[new_place] = capacity
    return joined, joined_capacity


CutTreeMethod = Literal["auto", "gomory-hu", "wulff-nilsen", "borradaile-sankowski-wulff-nilsen"]
METHODS: MethodTable[Callable[[Darts, Array, int | None, Job], CutTree]] = MethodTable(
    title="Cut trees and cycle bases",
    questions=["gomory_hu_tree", "minimum_cycle_basis"],
    names=CutTreeMethod,
    auto='Always `"gomory-hu"`.',
    methods=[
        Method(
            name="gomory-hu",
            solver=_by_flows,
            requires=(UNDIRECTED,),
            source=(
                "Gomory and Hu's flows in contracted graphs. Each vertex sends flow to all vertices that are at least "
                "as well connected, which are mostly its neighbours. After O(n log n) steps, this takes turns with a "
                "tournament of flows between near pairs."
            ),
            bound="n - 1 flows; [near-linear](performance.md#growth) on meshes and roads",
            use="The default",
        ),
        Method(
            name="wulff-nilsen",
            solver=_by_horton_cycles,
            requires=(UNDIRECTED, PLANAR),
            takes_r=True,
            source="Wulff-Nilsen's greedy choice among each separator's Horton cycles and the cycles of its two sides",
            bound="O(n^1.5 log n) time and O(n^1.5) space, and O(log n) for each edge of each cycle that is kept",
            use="Study",
        ),
        Method(
            name="borradaile-sankowski-wulff-nilsen",
            solver=_by_regions,
            requires=(UNDIRECTED, PLANAR),
            takes_r=True,
            source=(
                "Borradaile, Sankowski and Wulff-Nilsen's region tree, built up a recursive division with external "
                "dense distance graphs"
            ),
            bound="O(n log³ n), and O(n b) for boundaries of b vertices, so O(n^1.5) at worst",
            use="Study",
        ),
    ],
)


def checked_method(method: str, r: Any) -> str:
    """Check both arguments, and return the name of the method that will run."""
    METHODS.check(method)
    METHODS.piece_size(method, r)
    return "gomory-hu" if method == AUTO else method


def cut_tree(darts: Darts, capacity: Array, method: str, r: int | None, job: Job) -> CutTree:
    """The cut tree by a named method. `capacity` is per dart, finite, and equal both ways."""
    if darts.first.size - 1 < 2:
        return NO_CUTS
    return METHODS[method].solver(darts, capacity, r, job)
