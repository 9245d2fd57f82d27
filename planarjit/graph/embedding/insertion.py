"""Adding links to an embedded graph at given corners, in O(n + m)."""

from typing import NamedTuple

from planarjit.graph.darts import Darts
from planarjit.runtime.arrays import Index, all_frozen, indices
from planarjit.runtime.jit import kernel
from planarjit.structures.buckets import group_by


class NewDarts(NamedTuple):
    """Darts 2i and 2i + 1 are a link. All are int32."""

    tail: Index
    before: Index  # the old dart that it goes just before, so into the face on its left; unused if there is none
    edge: Index


def insert_links(darts: Darts, vertices: int, added: NewDarts) -> tuple[Darts, Index, Index]:
    """`vertices` counts new ones too. Returns the darts, and the places of the old and of the new ones."""
    size = darts.head.size + added.tail.size
    grown = Darts(indices(vertices + 1), indices(size), indices(size), indices(size))
    old, new = indices(darts.head.size), indices(added.tail.size)
    _insert(darts, added, *group_by(added.tail, vertices), old, new, grown)
    return all_frozen(grown), old, new


@kernel
def _insert(darts: Darts, added: NewDarts, first: Index, listed: Index, old: Index, new: Index, grown: Darts) -> None:
    size = 0
    last = darts.first.size - 1
    for vertex in range(first.size - 1):
        grown.first[vertex], start, stop = size, darts.first[min(vertex, last)], darts.first[min(vertex + 1, last)]
        for dart in range(start, max(stop, start + 1)):
            for entry in range(first[vertex], first[vertex + 1]):
                if start == stop or added.before[listed[entry]] == dart:
                    new[listed[entry]] = size
                    size = size + 1
            if dart < stop:
                old[dart] = size
                size = size + 1
    grown.first[first.size - 1] = size
    for dart in range(old.size):
        place = old[dart]
        grown.head[place], grown.edge[place], grown.rev[place] = (
            darts.head[dart],
            darts.edge[dart],
            old[darts.rev[dart]],
        )
    for dart in range(new.size):
        place = new[dart]
        grown.head[place], grown.edge[place], grown.rev[place] = added.tail[dart ^ 1], added.edge[dart], new[dart ^ 1]
