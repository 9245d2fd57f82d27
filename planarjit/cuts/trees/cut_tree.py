"""The methods for a cut tree, on darts."""

import functools
import itertools
from typing import Any

import numpy as np

from planarjit.core.arguments import as_piece_size, check_choice
from planarjit.cuts.trees import horton_greedy, region_tree
from planarjit.cuts.trees.gomory_hu_contraction import CUTS, STEPS, CutTree, finished_tree, new_parts
from planarjit.cuts.trees.pivot_cuts import cut_from_pivots
from planarjit.cuts.trees.series_reduction import without_chains
from planarjit.cuts.trees.tournament import cut_in_rounds
from planarjit.graph.darts import Darts, find_components
from planarjit.graph.embedding.dual import dual
from planarjit.graph.embedding.insertion import NewDarts, insert_links
from planarjit.graph.graph import dart_graph
from planarjit.graph.internals import internals
from planarjit.runtime.arrays import Array, indices
from planarjit.runtime.jobs import Job

PLANAR = ("wulff-nilsen", "borradaile-sankowski-wulff-nilsen")
METHODS = ("auto", "gomory-hu", *PLANAR)
STEPS_PER_LEVEL = 64
"""For each vertex and bit of their number. Past it, pivots and the tournament take turns on doubling budgets.

The tournament gets more, since what holds pivots up, a wide spread of capacities, holds it up less."""
_NO_CUTS = CutTree(np.empty((0, 2), np.int32), np.empty(0), 0)


def checked_method(method: str, r: Any) -> str:
    check_choice(method, "method", METHODS)
    as_piece_size(r, method, PLANAR)
    return "gomory-hu" if method == "auto" else method


def cut_tree(darts: Darts, capacity: Array, method: str, r: int | None, job: Job) -> CutTree:
    """`capacity` is finite, and equal both ways."""
    if darts.first.size - 1 < 2:
        return _NO_CUTS
    if method == "gomory-hu":
        return without_chains(darts, capacity, functools.partial(_by_flows, job=job), job)
    darts, capacity = _connected(darts, capacity)
    across = internals(dual(dart_graph(darts))).darts
    if method == "wulff-nilsen":
        job.stage("taking cycles", across.first.size - 1)
        face = darts.head[across.edge]
        r = r or horton_greedy.BASE_VERTICES
        return horton_greedy.greedy_cut_tree(across, face, capacity[across.edge], r, job)
    across = across._replace(edge=darts.rev[across.edge])
    return region_tree.region_cut_tree(across, darts, capacity, r or region_tree.BASE_VERTICES, job)


def _by_flows(darts: Darts, capacity: Array, job: Job) -> CutTree:
    size = darts.first.size - 1
    if size < 2:
        return _NO_CUTS
    job.stage("cutting", size - 1)
    parts = new_parts(darts, capacity)[0]
    budget = STEPS_PER_LEVEL * size * size.bit_length() + 1
    turns = itertools.cycle([(cut_from_pivots, 1), (cut_in_rounds, 8)])
    while parts.counts[CUTS] < size - 1:
        solver, share = next(turns)
        parts = solver(parts, int(parts.counts[STEPS]) + share * budget, job)
        budget = 2 * budget
    return finished_tree(parts)


def _connected(darts: Darts, capacity: Array) -> tuple[Darts, Array]:
    """Chain the components by empty links."""
    leaders = np.flatnonzero(find_components(darts) == np.arange(darts.first.size - 1)).astype(np.int32)
    tail = np.stack([leaders[:-1], leaders[1:]], axis=1).ravel()
    grown, old, _ = insert_links(darts, darts.first.size - 1, NewDarts(tail, darts.first[tail], indices(tail.size, 0)))
    wider = np.zeros(grown.head.size)
    wider[old] = capacity
    return grown, wider
