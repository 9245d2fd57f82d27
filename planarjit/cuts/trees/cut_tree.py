"""The methods for a cut tree. They work on darts, so that the cycle basis can run them on a dual."""

import contextlib
import functools
from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from planarjit.core.methods import AUTO, Method, MethodTable
from planarjit.cuts.trees import region_tree
from planarjit.cuts.trees.contracted.series_reduction import without_chains
from planarjit.cuts.trees.contracted.turns import first_cuts, is_finished, take_turns
from planarjit.cuts.trees.gomory_hu_contraction import NO_CUTS, STEPS, CutTree, finished_tree
from planarjit.cuts.trees.greedy import horton_greedy
from planarjit.errors import LimitError
from planarjit.graph.darts import Darts, find_components
from planarjit.graph.embedding.dual import dual
from planarjit.graph.embedding.insertion import NewDarts, insert_links
from planarjit.graph.graph import dart_graph
from planarjit.graph.internals import internals
from planarjit.graph.requirements import PLANAR, UNDIRECTED
from planarjit.runtime.arrays import Array, indices
from planarjit.runtime.jobs import Job

WAY_OUT_STEPS = 64
"""On a plane graph `"auto"` hands over to the region tree after this many steps, times n log² n."""
_REGION_TREE = "borradaile-sankowski-wulff-nilsen"


def _by_flows(
    darts: Darts, capacity: Array, r: int | None, job: Job, *, is_plane: bool = False, has_way_out: bool = False
) -> CutTree:
    """Gomory and Hu's method, on what is left without chains and dead ends."""
    solve = functools.partial(_cut_core, is_plane=is_plane, has_way_out=has_way_out, job=job)
    return without_chains(darts, capacity, solve, job)


def _cut_core(darts: Darts, capacity: Array, is_plane: bool, has_way_out: bool, job: Job) -> CutTree:
    """Make all cuts in contracted graphs; or, if that is allowed and takes too long, by the region tree."""
    size = darts.first.size - 1
    if size < 2:
        return NO_CUTS

    parts = first_cuts(darts, capacity, is_plane, job)
    if is_plane and has_way_out:
        parts = take_turns(parts, WAY_OUT_STEPS * size * size.bit_length() ** 2, job)
        if not is_finished(parts):
            with contextlib.suppress(LimitError):  # the flows need less memory, and take any capacities
                tree = _by_regions(darts, capacity, None, job)
                return tree._replace(work=tree.work + int(parts.counts[STEPS]), method=_REGION_TREE)
    return finished_tree(take_turns(parts, np.inf, job))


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
    auto='`"gomory-hu"`; on a planar graph, the region tree once that has taken O(n log² n) steps.',
    methods=[
        Method(
            name="gomory-hu",
            solver=_by_flows,
            requires=(UNDIRECTED,),
            source=(
                "Gomory and Hu's flows in contracted graphs. Each vertex sends flow to all vertices that are at least "
                "as well connected, which are mostly its neighbours. If that is slow, searches in the dual of a planar "
                "graph cut neighbours apart, and the flows then take turns with a tournament between near pairs."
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
            bound="O(n^1.5 log n) time and O(n^1.5) space",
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
            bound="O(n log³ n) [but for three steps](cut-trees.md#the-region-tree); O(n^1.5 log² n) at worst",
            use="Study",
        ),
    ],
)


def check_method(method: str, r: Any) -> None:
    """Check both arguments."""
    METHODS.check(method)
    METHODS.piece_size(method, r)


def cut_tree(darts: Darts, capacity: Array, is_plane: bool, method: str, r: int | None, job: Job) -> CutTree:
    """The cut tree, with the name of the method that made it. `capacity` is per dart, finite, and equal both ways."""
    name = first_method(method)
    if darts.first.size - 1 < 2:
        tree = NO_CUTS
    elif name == "gomory-hu":
        tree = _by_flows(darts, capacity, r, job, is_plane=is_plane, has_way_out=method == AUTO)
    else:
        tree = METHODS[name].solver(darts, capacity, r, job)
    return tree._replace(method=tree.method or name)


def first_method(method: str) -> str:
    """The name of the method that runs first."""
    return "gomory-hu" if method == AUTO else method
