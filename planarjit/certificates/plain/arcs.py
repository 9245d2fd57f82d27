"""Arcs grouped by their tails, and what can be reached along them. Everything here is about linear."""

from typing import NamedTuple

import numpy as np

from planarjit.graph.graph import Graph
from planarjit.runtime.arrays import NONE, Array, Index
from planarjit.runtime.jit import kernel


class Arcs(NamedTuple):
    first: Index  # the arcs out of v are first[v]..first[v + 1] - 1
    head: Index
    edge: Index  # the row that each arc came from


class Edges(NamedTuple):
    """A list of weighted edges."""

    vertices: int
    tail: Index
    head: Index
    directed: Array
    weight: Array

    def arcs(self) -> Arcs:
        """One arc for a one-way edge, and two for any other. An edge of infinite weight is absent."""
        forward = np.flatnonzero(self.weight < np.inf)
        backward = forward[~self.directed[forward]]
        tail = np.concatenate([self.tail[forward], self.head[backward]])
        head = np.concatenate([self.head[forward], self.tail[backward]])
        arcs = group_arcs(self.vertices, tail, head)
        return arcs._replace(edge=np.concatenate([forward, backward])[arcs.edge])

    def reversed(self) -> "Edges":
        return self._replace(tail=self.head, head=self.tail)

    def take(self, rows: Array) -> "Edges":
        return Edges(self.vertices, self.tail[rows], self.head[rows], self.directed[rows], self.weight[rows])


def edges_of(g: Graph, weight: Array) -> Edges:
    return Edges(g.num_vertices, g.tail, g.head, g.directed, weight)


def group_arcs(vertices: int, tail: Index, head: Index) -> Arcs:
    first = np.zeros(vertices + 1, np.int64)
    first[1:] = np.cumsum(np.bincount(tail, minlength=vertices))
    order = np.argsort(tail, kind="stable")
    return Arcs(first, head[order].astype(np.int64), order)


def flood(arcs: Arcs, starts: Index) -> tuple[Index, Index]:
    """Search from each start in turn, never entering a vertex twice.

    Returns for each vertex the place in `starts` of the first that reaches it, or NONE; and the vertices in the
    order in which they were reached.
    """
    label = np.full(arcs.first.size - 1, NONE, np.int64)
    order = np.empty(label.size, np.int64)
    count = _flood(arcs, starts.astype(np.int64), label, order)
    return label, order[:count]


def components(vertices: int, tail: Index, head: Index) -> Index:
    """For each vertex, the lowest that these edges join it to, whatever their directions."""
    arcs = group_arcs(vertices, np.concatenate([tail, head]), np.concatenate([head, tail]))
    return flood(arcs, np.arange(vertices))[0]


def cycle_rank(vertices: int, tail: Index, head: Index) -> int:
    """The number of independent cycles, whatever the directions: m - n + c."""
    leaders = components(vertices, tail, head) == np.arange(vertices)
    return tail.size - vertices + int(np.count_nonzero(leaders))


def is_acyclic(arcs: Arcs) -> bool:
    entering = np.bincount(arcs.head, minlength=arcs.first.size - 1)
    return _peel(arcs, entering, np.empty(entering.size, np.int64)) == entering.size


@kernel
def _flood(arcs: Arcs, starts: Index, label: Index, queue: Index) -> int:
    """Breadth-first search. Writes `label` and `queue`, and returns how many vertices it reached."""
    done, count = 0, 0
    for place in range(starts.size):
        if label[starts[place]] == NONE:
            label[starts[place]] = place
            queue[count] = starts[place]
            count += 1
        while done < count:
            vertex = queue[done]
            done += 1
            for arc in range(arcs.first[vertex], arcs.first[vertex + 1]):
                if label[arcs.head[arc]] == NONE:
                    label[arcs.head[arc]] = place
                    queue[count] = arcs.head[arc]
                    count += 1
    return count


@kernel
def _peel(arcs: Arcs, entering: Index, queue: Index) -> int:
    """Remove vertices that no arc enters, as long as there are any, and return how many went (Kahn)."""
    done, count = 0, 0
    for vertex in range(entering.size):
        if entering[vertex] == 0:
            queue[count] = vertex
            count += 1
    while done < count:
        vertex = queue[done]
        done += 1
        for arc in range(arcs.first[vertex], arcs.first[vertex + 1]):
            entering[arcs.head[arc]] -= 1
            if entering[arcs.head[arc]] == 0:
                queue[count] = arcs.head[arc]
                count += 1
    return count
