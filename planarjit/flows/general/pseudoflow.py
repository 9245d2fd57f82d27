"""A pseudoflow on darts or on a pixel grid, with one way to walk both.

A pseudoflow keeps within the capacities but need not be conserved. It is maximum when no residual path
leads from an excess to a deficit; what the excesses then reach is the smallest source side.

A *way* numbers the arcs out of one vertex, from 0. Kernels test `len(flow.ways) > 1` to tell a grid from darts. A
tuple's length is part of its type, so the test costs nothing, and a grid's loops over its ways are unrolled.
"""

from typing import NamedTuple

import numpy as np

from planarjit.graph.darts import Darts
from planarjit.runtime.arrays import Array, Index, frozen, indices
from planarjit.runtime.jit import inline


class Pseudoflow(NamedTuple):
    ways: tuple[int, ...]  # only its length counts, which is fixed at compile time: 4 or 8 on a grid, 1 on darts
    step: Index  # on a grid: from a cell to its neighbour each way; ways k and k ^ 1 are opposite
    darts: Darts
    residual: Array  # per dart, or per cell and way
    excess: Array  # negative for a deficit


def on_darts(darts: Darts, residual: Array, excess: Array) -> Pseudoflow:
    return Pseudoflow(ways=(0,), step=frozen(indices(0)), darts=darts, residual=residual, excess=excess)


def on_grid(step: Index, residual: Array, excess: Array) -> Pseudoflow:
    empty = frozen(indices(0))
    no_darts = Darts(first=empty, head=empty, rev=empty, edge=empty)
    return Pseudoflow(ways=(0,) * step.size, step=frozen(step), darts=no_darts, residual=residual, excess=excess)


@inline
def degree_of(flow: Pseudoflow, vertex: int) -> int:
    """The number of ways out of a vertex."""
    if len(flow.ways) > 1:
        return len(flow.ways)
    return flow.darts.first[vertex + 1] - flow.darts.first[vertex]


@inline
def follow(flow: Pseudoflow, vertex: int, way: int) -> tuple[int, int, int, int]:
    """Return the neighbour, the places in `residual` of the arcs to it and from it, and its way back."""
    if len(flow.ways) > 1:
        other = vertex + flow.step[way]
        return other, vertex * len(flow.ways) + way, other * len(flow.ways) + (way ^ 1), way ^ 1
    dart = flow.darts.first[vertex] + way
    other = np.int64(flow.darts.head[dart])
    back = np.int64(flow.darts.rev[dart])
    return other, dart, back, back - flow.darts.first[other]  # type: ignore[return-value]
