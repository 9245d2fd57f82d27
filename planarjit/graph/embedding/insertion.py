"""Adding links to an embedded graph at given corners, in O(n + m)."""

from typing import NamedTuple

from planarjit.graph.darts import Darts, unset_darts
from planarjit.runtime.arrays import Index, all_frozen, indices
from planarjit.runtime.jit import kernel
from planarjit.structures.buckets import group_by


class NewDarts(NamedTuple):
    """Darts 2i and 2i + 1 are a link. All are int32."""

    tail: Index
    before: Index  # the old dart that it goes just before, so into the face on its left; unused if there is none
    edge: Index


def insert_links(darts: Darts, vertices: int, added: NewDarts) -> tuple[Darts, Index, Index]:
    """Return the darts with these links added, and the places of the old darts and of the new ones among them.

    `vertices` counts new vertices too.
    """
    grown = unset_darts(indices(vertices + 1), darts.head.size + added.tail.size)
    old = indices(darts.head.size)
    new = indices(added.tail.size)
    first, listed = group_by(added.tail, vertices)
    _insert(darts, added, first, listed, old, new, grown)
    return all_frozen(grown), old, new


@kernel
def _insert(darts: Darts, added: NewDarts, first: Index, listed: Index, old: Index, new: Index, grown: Darts) -> None:
    """Fill `grown`, and the places `old` and `new`. The new darts of v are `listed[first[v]:first[v + 1]]`."""
    # Give every dart its place. A vertex with no old dart takes one turn of the loop, for its new ones.
    size = 0
    old_vertices = darts.first.size - 1
    for vertex in range(first.size - 1):
        grown.first[vertex] = size
        start = darts.first[min(vertex, old_vertices)]
        stop = darts.first[min(vertex + 1, old_vertices)]
        for dart in range(start, max(stop, start + 1)):
            for entry in range(first[vertex], first[vertex + 1]):
                if start == stop or added.before[listed[entry]] == dart:
                    new[listed[entry]] = size
                    size += 1
            if dart < stop:
                old[dart] = size
                size += 1
    grown.first[first.size - 1] = size

    # Copy the darts to their places.
    for dart in range(old.size):
        place = old[dart]
        grown.head[place] = darts.head[dart]
        grown.edge[place] = darts.edge[dart]
        grown.rev[place] = old[darts.rev[dart]]
    for dart in range(new.size):
        place = new[dart]
        grown.head[place] = added.tail[dart ^ 1]
        grown.edge[place] = added.edge[dart]
        grown.rev[place] = new[dart ^ 1]
