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
    """Empty lists for the vertex nodes `1..vertices`."""
    entries = 2 * vertices + 1
    return Watch(vertices=vertices, after=indices(entries, NIL), before=indices(entries, NIL), lower=lower, rev=rev)


@inline
def _is_negative(forest: Forest, top: int) -> bool:
    """Return whether the splay tree under `top` holds a negative value, in either direction."""
    return min(forest.value[top, LEAST_UP], forest.value[top, LEAST_DOWN]) < 0


@inline
def _leave_list(watch: Watch, vertex: int) -> None:
    """Take a vertex out of the list that it is in, if any."""
    following = watch.after[vertex]
    if following != NIL:
        previous = watch.before[vertex]
        watch.after[previous] = following
        watch.before[following] = previous
        watch.after[vertex] = NIL


@kernel
def watch_path(forest: Forest, watch: Watch, vertex: int, top: int) -> None:
    """Note that the path under `top` hangs off `vertex`, which is on top of its own and must be refreshed."""
    if not _is_negative(forest, top):
        return

    # The path is entered by one of its vertices: `top` itself, or the vertex below it if it is an edge.
    entry = top
    if top > watch.vertices:
        label = forest.link[top, LABEL]
        dart = watch.rev[label >> 1] if label & 1 else label >> 1
        entry = 1 + watch.lower[dart]
    _leave_list(watch, entry)

    # Put the entry first in the vertex's ring.
    ring = watch.vertices + vertex
    if watch.after[ring] == NIL:
        watch.after[ring] = watch.before[ring] = ring
    watch.after[entry] = watch.after[ring]
    watch.before[entry] = ring
    watch.before[watch.after[ring]] = entry
    watch.after[ring] = entry
    forest.value[vertex, UP] = forest.value[vertex, DOWN] = -1  # shifts keep one of the two negative


@kernel
def expose_watched(forest: Forest, watch: Watch, vertex: int) -> None:
    """As `link_cut.expose`, and enter each path that is cut off into the list of the vertex that it hangs off."""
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
        # Descend to the negative node of this path that is furthest from the root.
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

        # It is a vertex. Follow its first entry, or clear its mark if its list is empty.
        entry = watch.after[watch.vertices + top]
        if entry > watch.vertices:
            forest.value[top, UP] = forest.value[top, DOWN] = BLANK
            refresh(forest, top)
        else:
            _leave_list(watch, entry)
            expose_watched(forest, watch, entry)
            top = entry
    return NIL
