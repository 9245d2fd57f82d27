"""A pseudoflow on darts or on a grid of cells, with one way to walk both.

A pseudoflow keeps within the capacities but need not be conserved. It is maximum when no residual path
leads from an excess to a deficit; what the excesses then reach is the smallest source side.

A *way* numbers the arcs out of one vertex, from 0. Kernels test `len(flow.ways) > 1` to tell a grid from darts. A
tuple's length is part of its type, so the test costs nothing, and the loops over 4 or 6 ways are unrolled. Grids with
more ways share one compiled form, whose loops are not.

On a grid, the two arcs between a pair of neighbours lie side by side, and all pairs of one direction follow each other.
"""

from typing import NamedTuple

import numpy as np

from planarjit.graph.darts import Darts
from planarjit.runtime.arrays import Array, Index, frozen, indices
from planarjit.runtime.jit import inline

_UNROLLED = 4, 6
_ANY_WAYS = 2  # the length of `ways` on other grids


class Pseudoflow(NamedTuple):
    ways: tuple[int, ...]  # only its length counts, which is fixed at compile time; 1 on darts
    step: Index  # on a grid: from a cell to its neighbour each way; ways k and k ^ 1 are opposite
    darts: Darts
    residual: Array  # per arc
    excess: Array  # negative for a deficit
    place: Array  # on a grid: a cell's arc each way is `2 * cell + place[way]`


def on_darts(darts: Darts, residual: Array, excess: Array) -> Pseudoflow:
    no_steps, no_places = frozen(indices(0)), frozen(np.zeros(0, np.int64))
    return Pseudoflow(ways=(0,), step=no_steps, darts=darts, residual=residual, excess=excess, place=no_places)


def on_grid(forward_steps: list[int], residual: Array, excess: Array) -> Pseudoflow:
    """Way 2 * k takes the k-th of these steps, and the next way takes it back."""
    steps, places = [], []
    for direction, step in enumerate(forward_steps):
        start = 2 * direction * excess.size
        steps += [step, -step]
        places += [start, start - 2 * step + 1]
    empty = frozen(indices(0))
    return Pseudoflow(
        ways=(0,) * (len(steps) if len(steps) in _UNROLLED else _ANY_WAYS),
        step=frozen(np.array(steps, np.int32)),
        darts=Darts(first=empty, head=empty, rev=empty, edge=empty),
        residual=residual,
        excess=excess,
        place=frozen(np.array(places, np.int64)),
    )


@inline
def degree_of(flow: Pseudoflow, vertex: int) -> int:
    """The number of ways out of a vertex."""
    if len(flow.ways) == _ANY_WAYS:
        return flow.step.size
    if len(flow.ways) > 1:
        return len(flow.ways)
    return flow.darts.first[vertex + 1] - flow.darts.first[vertex]


@inline
def follow(flow: Pseudoflow, vertex: int, way: int) -> tuple[int, int, int, int]:
    """Return the neighbour, the places in `residual` of the arcs to it and from it, and its way back."""
    if len(flow.ways) > 1:
        arc = 2 * vertex + flow.place[way]
        return vertex + flow.step[way], arc, arc ^ 1, way ^ 1
    dart = flow.darts.first[vertex] + way
    other = np.int64(flow.darts.head[dart])
    back = np.int64(flow.darts.rev[dart])
    return other, dart, back, back - flow.darts.first[other]  # type: ignore[return-value]
