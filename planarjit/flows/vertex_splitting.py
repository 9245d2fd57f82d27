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
    whole: Graph  # before splitting
    graph: Graph  # after
    capacity: Array  # per arc of `graph`

    def edge_flows(self, flow: Array) -> Array:
        """The flows on the whole graph's edges."""
        whole = internals(self.whole)
        dart = whole.numbering.dart
        backwards = np.where(self.whole.directed, 0, flow[whole.darts.rev[dart]])
        return flow[dart] - backwards

    def cut(self, side: Array) -> tuple[Array, Index, Index]:
        """The source side, the cut vertices and the darts of the cut edges."""
        darts = internals(self.whole).darts
        reaches_entry = side[::2]
        reaches_exit = side[1::2]
        cut_vertices = np.flatnonzero(reaches_entry & ~reaches_exit)
        cut_darts = np.flatnonzero(reaches_exit[darts.head[darts.rev]] & ~reaches_entry[darts.head])
        return reaches_entry, cut_vertices, cut_darts


def split_vertices(g: Graph, capacity: Array, vertex_capacity: Array) -> Split:
    """`capacity` is by edge, and `vertex_capacity` by inner vertex."""
    darts = internals(g).darts
    vertex = np.arange(g.num_vertices, dtype=np.int32)
    tail = darts.head[darts.rev]
    degree = np.diff(darts.first)

    # The entry and the exit of a vertex each get a copy of its darts, and then one dart to each other.
    first = np.r_[0, np.cumsum(np.repeat(degree + 1, 2))].astype(np.int32)
    at_entry = np.arange(darts.head.size, dtype=np.int32) + darts.first[tail] + 2 * tail
    at_exit = at_entry + degree[tail] + 1

    # The two darts of each arc: first the arcs of the old darts, then those of the vertices.
    forward = np.r_[at_exit, first[1::2] - 1]
    backward = np.r_[at_entry[darts.rev], first[2::2] - 1]
    split = Darts(first=first, head=indices(first[-1]), rev=indices(first[-1]), edge=indices(first[-1], NONE))
    split.head[forward] = np.r_[2 * darts.head, 2 * vertex + 1]
    split.head[backward] = np.r_[2 * tail + 1, 2 * vertex]
    split.rev[forward] = backward
    split.rev[backward] = forward
    split.edge[forward] = np.arange(forward.size)

    # Loops, and darts against a one-way edge, get NONE, which picks the appended zero.
    edge = np.where(tail == darts.head, NONE, darts.edge)
    dart_capacity = np.append(capacity, 0)[edge]
    return Split(whole=g, graph=bare_graph(split, forward), capacity=np.r_[dart_capacity, vertex_capacity])
