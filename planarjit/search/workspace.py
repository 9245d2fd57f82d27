"""The scratch arrays of a search, reset in time proportional to what the search touched.

A workspace is *clean* when its states are zero and its heap is empty. Every search takes it clean and leaves it clean,
so a small search costs little on a large graph. A search that was stopped leaves it unfit for use.

The searches keep no list of the vertices that they touch, since that would slow their inner loops. Every touched vertex
was reached from a seed through other touched vertices, so a second walk from the seeds finds them all. After a search
that covered much of the graph, one pass over the whole array is faster, and is still in proportion to the search.
"""

import contextlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.search.arcs import Arcs, Tree, unreached_tree
from planarjit.structures.heap import Heap, new_heap

_WALK_COST = 16
"""Walking to a vertex costs about as much as passing over this many in order."""
_MOST_KEPT = 8
"""A graph keeps one workspace for each thread that has searched it at the same time, up to this many."""


class Workspace(NamedTuple):
    """Room for one search at a time."""

    waiting: Index  # the queue of breadth-first search, or the vertices that wait for a round of the wavefront
    ready: Index  # the vertices of the present round; between searches, the queue of a walk
    state: Array  # per vertex: the wavefront's flags; zero between searches
    heap: Heap  # empty between searches


def new_workspace(vertices: int, dtype: Any) -> Workspace:
    """A clean workspace for graphs of up to this many vertices, with labels of type `dtype`."""
    return Workspace(
        waiting=indices(vertices + 1),  # branch-free appends write one place past the end of a list
        ready=indices(vertices + 1),
        state=np.zeros(vertices, np.uint8),
        heap=new_heap(vertices, dtype),
    )


@contextlib.contextmanager
def borrowed_workspace(g: Graph) -> Iterator[tuple[Workspace, Tree]]:
    """Lend a clean workspace and unreached labels that stay with the graph. The borrower must `reset_labels`.

    No lock is needed. A loan is taken off the graph's list in one step, so no other thread or forked child can see it.
    It is put back only if the block ends normally: after Ctrl-C, a kernel may still be writing to it.
    """
    idle = internals(g).prepared.setdefault("search workspaces", [])
    try:
        loan = idle.pop()
    except IndexError:
        loan = new_workspace(g.num_vertices, np.float64), unreached_tree(g.num_vertices)
    yield loan
    if len(idle) < _MOST_KEPT:
        idle.append(loan)


def reached_vertices(arcs: Arcs, tree: Tree, seeds: Index, space: Workspace, scans: int) -> Index | None:
    """The vertices to which a search gave finite labels; None if a pass over all vertices would be faster.

    The list lies in the workspace, and lasts until the next search.
    """
    if scans * _WALK_COST > tree.distance.size:
        return None
    return space.ready[: _list_reached(arcs, tree.distance, seeds, space)]


def reset_labels(tree: Tree, reached: Index | None) -> None:
    """Make every vertex unreached again, given the outcome of `reached_vertices`."""
    entries = slice(None) if reached is None else reached
    tree.distance[entries] = np.inf
    tree.parent[entries] = NONE


@kernel
def clear_states(arcs: Arcs, seeds: Index, vertices: int, space: Workspace, scans: int) -> int:
    """Zero the states that a wavefront of `scans` scans set. Returns the number of entries written."""
    state, queue = space.state, space.ready
    if scans * _WALK_COST > vertices:
        for vertex in range(vertices):
            state[vertex] = 0
        return vertices

    count = 0
    for seed in seeds:
        count = _clear_and_list(state, seed, queue, count)
    visited = 0
    while visited < count:
        vertex = queue[visited]
        visited += 1
        for arc in range(arcs.first[vertex], arcs.first[vertex + 1]):
            count = _clear_and_list(state, arcs.head[arc], queue, count)
    return count


@inline
def _clear_and_list(state: Array, vertex: int, queue: Index, count: int) -> int:
    """If the vertex has a state, zero it and append the vertex to the queue. Returns the queue's new length."""
    if state[vertex] == 0:
        return count
    state[vertex] = 0
    queue[count] = vertex
    return count + 1


@kernel
def _list_reached(arcs: Arcs, distance: Array, seeds: Index, space: Workspace) -> int:
    """List the vertices of finite distance in `space.ready`, and return their number. The seeds must be distinct."""
    is_listed, listed = space.state, space.ready
    count = 0
    for seed in seeds:
        is_listed[seed] = 1
        listed[count] = seed
        count += 1

    visited = 0
    while visited < count:
        vertex = listed[visited]
        visited += 1
        for arc in range(arcs.first[vertex], arcs.first[vertex + 1]):
            other = arcs.head[arc]
            if distance[other] < np.inf and not is_listed[other]:
                is_listed[other] = 1
                listed[count] = other
                count += 1

    for place in range(count):
        is_listed[listed[place]] = 0
    return count
