"""Vertex capacities as edge capacities: vertex v becomes an arc from 2v, where flow enters, to 2v + 1.

Each dart becomes an arc of its own, with the dart's number; the vertices' arcs are numbered after those.
The result is not planar.
"""

from typing import NamedTuple

import numpy as np

from planarjit.graph.darts import Darts
from planarjit.graph.graph import Graph, bare_graph
from planarjit.graph.internals import internals
from planarjit.runtime.arrays import NONE, Array, Index, indices


class Split(NamedTuple):
    whole: Graph
    graph: Graph
    capacity: Array

    def edge_flows(self, flow: Array) -> Array:
        """The flows on the whole graph's edges."""
        dart = internals(self.whole).numbering.dart
        return flow[dart] - np.where(self.whole.directed, 0, flow[internals(self.whole).darts.rev[dart]])

    def cut(self, side: Array) -> tuple[Array, Index, Index]:
        """The source side, the cut vertices and the darts of the cut edges."""
        darts = internals(self.whole).darts
        entered = side[::2]
        left = side[1::2]
        return (
            entered,
            np.flatnonzero(entered & ~left),
            np.flatnonzero(left[darts.head[darts.rev]] & ~entered[darts.head]),
        )


def split_vertices(g: Graph, capacity: Array, vertex_capacity: Array) -> Split:
    darts = internals(g).darts
    size = internals(g).darts.head.size
    vertex = np.arange(g.num_vertices, dtype=np.int32)
    tail = darts.head[darts.rev]
    degree = np.diff(darts.first)
    first = np.r_[0, np.cumsum(np.repeat(degree + 1, 2))].astype(np.int32)
    entering = np.arange(size, dtype=np.int32) + darts.first[tail] + 2 * tail
    forward, back = np.r_[entering + degree[tail] + 1, first[1::2] - 1], np.r_[entering[darts.rev], first[2::2] - 1]
    split = Darts(first, indices(first[-1]), indices(first[-1]), indices(first[-1], NONE))
    split.head[forward], split.head[back] = np.r_[2 * darts.head, 2 * vertex + 1], np.r_[2 * tail + 1, 2 * vertex]
    split.rev[forward], split.rev[back], split.edge[forward] = back, forward, np.arange(forward.size)
    along = np.append(capacity, 0)[np.where(tail == darts.head, NONE, darts.edge)]
    return Split(g, bare_graph(split, forward), np.r_[along, vertex_capacity])
