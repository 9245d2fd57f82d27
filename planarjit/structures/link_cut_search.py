"""Finding, anywhere in a link-cut tree, a negative edge with no other below it. Amortised O(log n).

A path that holds a negative value and hangs off a vertex is entered in that vertex's list, by any one of
its own vertices. A vertex with a list counts as negative itself, so the deepest negative node of the
root's path is either the edge that is sought or the way to it. Entries may be stale, which costs one
wasted step each. Only vertices are ever exposed, so an edge stays on the path of the vertex below it.
"""

from typing import NamedTuple

from planarjit.runtime.arrays import Index, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.structures.link_cut import (
    BLANK,
    DOWN,
    LABEL,
    LEAST_DOWN,
    LEAST_UP,
    LEFT,
    NIL,
    PARENT,
    RIGHT,
    UP,
    Forest,
    refresh,
    settle,
    splay,
)


class Watch(NamedTuple):
    """The vertices are the nodes `1..vertices`. Vertex v's list is a ring through the entry `vertices + v`."""

    vertices: int
    after: Index  # NIL for a vertex that is in no list
    before: Index
    lower: Index  # per dart: its vertex node less one. An edge's label is twice its dart, plus one if turned.
    rev: Index


def new_watch(vertices: int, lower: Index, rev: Index) -> Watch:
    return Watch(vertices, indices(2 * vertices + 1, NIL), indices(2 * vertices + 1, NIL), lower, rev)


@inline
def _is_negative(forest: Forest, top: int) -> bool:
    return min(forest.value[top, LEAST_UP], forest.value[top, LEAST_DOWN]) < 0


@inline
def _leave_list(watch: Watch, vertex: int) -> None:
    if watch.after[vertex] != NIL:
        watch.after[watch.before[vertex]], watch.before[watch.after[vertex]] = watch.after[vertex], watch.before[vertex]
        watch.after[vertex] = NIL


@kernel
def watch_path(forest: Forest, watch: Watch, vertex: int, top: int) -> None:
    """Note that the path under `top` hangs off `vertex`, which is on top of its own and must be refreshed."""
    if not _is_negative(forest, top):
        return
    entry = top
    ring = watch.vertices + vertex
    if top > watch.vertices:
        label = forest.link[top, LABEL]
        entry = 1 + watch.lower[watch.rev[label >> 1] if label & 1 else label >> 1]
    _leave_list(watch, entry)
    if watch.after[ring] == NIL:
        watch.after[ring] = watch.before[ring] = ring
    watch.after[entry] = watch.after[ring]
    watch.before[entry] = ring
    watch.before[watch.after[ring]] = entry
    watch.after[ring] = entry
    forest.value[vertex, UP] = forest.value[vertex, DOWN] = -1  # shifts keep one of the two negative


@kernel
def expose_watched(forest: Forest, watch: Watch, vertex: int) -> None:
    below = NIL
    current = vertex
    while current != NIL:
        splay(forest, current)
        watch_path(forest, watch, current, forest.link[current, RIGHT])
        forest.link[current, RIGHT] = below
        refresh(forest, current)
        below = current
        current = forest.link[current, PARENT]
    splay(forest, vertex)


@kernel
def leafmost_negative(forest: Forest, watch: Watch, top: int) -> int:
    """`top` is on top of the root's path. Returns the edge, now on top itself, or NIL if there is none."""
    while _is_negative(forest, top):
        while True:
            settle(forest, top)
            if _is_negative(forest, forest.link[top, RIGHT]):
                top = forest.link[top, RIGHT]
            elif min(forest.value[top, UP], forest.value[top, DOWN]) < 0:
                break
            else:
                top = forest.link[top, LEFT]
        splay(forest, top)
        if top > watch.vertices:
            return top
        entry = watch.after[watch.vertices + top]
        if entry > watch.vertices:
            forest.value[top, UP] = forest.value[top, DOWN] = BLANK
            refresh(forest, top)
        else:
            _leave_list(watch, entry)
            expose_watched(forest, watch, entry)
            top = entry
    return NIL
