"""A pseudoflow on darts or on a pixel grid, with one way to walk both.

A pseudoflow keeps within the capacities but need not be conserved. It is maximum when no residual path
leads from an excess to a deficit; what the excesses then reach is the smallest source side.
"""

from typing import NamedTuple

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
    return Pseudoflow((0,), frozen(indices(0)), darts, residual, excess)


def on_grid(step: Index, residual: Array, excess: Array) -> Pseudoflow:
    return Pseudoflow((0,) * step.size, frozen(step), Darts(*[frozen(indices(0))] * 4), residual, excess)


@inline
def degree_of(flow: Pseudoflow, vertex: int) -> int:
    if len(flow.ways) > 1:
        return len(flow.ways)
    return flow.darts.first[vertex + 1] - flow.darts.first[vertex]


@inline
def follow(flow: Pseudoflow, vertex: int, way: int) -> tuple[int, int, int, int]:
    """The neighbour, the places in `residual` of the arcs to it and from it, and its way back."""
    if len(flow.ways) > 1:
        other = vertex + flow.step[way]
        return other, vertex * len(flow.ways) + way, other * len(flow.ways) + (way ^ 1), way ^ 1
    dart = flow.darts.first[vertex] + way
    other, back = flow.darts.head[dart] + 0, flow.darts.rev[dart] + 0
    return other, dart, back, back - flow.darts.first[other]
