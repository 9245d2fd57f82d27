"""Sleator and Tarjan's link-cut trees, with a value in each direction of an edge. Amortised O(log n).

Vertices and edges are both nodes. An edge node holds `up`, its value towards the root, and `down`, its
value away from it; a vertex node holds `BLANK` in both. A splay tree lists a path from the root's end
(left) to the leaf's end (right). Each node is one 64-byte row. Its own fields are always current; `FLIP`
and `SHIFT` are pending for its children.
"""

from typing import NamedTuple

import numpy as np

from planarjit.runtime.arrays import Array, Index, Weight, aligned, indices
from planarjit.runtime.jit import inline, kernel

BLANK = np.iinfo(np.int64).max
NIL = 0
"""Node 0 stands for no node: it is blank, and writes to its links are harmless."""

LEFT, RIGHT, PARENT, FLIP, LABEL = 0, 1, 2, 3, 4
UP, DOWN, LEAST_UP, LEAST_DOWN, SHIFT = 3, 4, 5, 6, 7


class Forest(NamedTuple):
    link: Array  # [node, LEFT..LABEL], int32; the low bit of LABEL flips with the edge's direction
    value: Array  # [node, UP..SHIFT], an int64 view of the same rows
    trail: Index  # scratch space for a path or a stack of nodes


def new_forest(nodes: int) -> Forest:
    """Room for the nodes `1..nodes`. They and NIL must be cleared before use."""
    value = aligned(8 * (nodes + 1), np.int64).reshape(-1, 8)
    return Forest(link=value.view(np.int32), value=value, trail=indices(nodes + 1))


@inline
def clear_node(forest: Forest, node: int) -> None:
    """Make a node blank and alone."""
    for field in range(8):
        forest.value[node, field] = BLANK if UP <= field <= LEAST_DOWN else 0


@inline
def set_edge(forest: Forest, node: int, label: int, up: Weight, down: Weight) -> None:
    """Give a node that is alone in its splay tree its label and values."""
    forest.link[node, LABEL] = label
    forest.value[node, UP] = forest.value[node, LEAST_UP] = up
    forest.value[node, DOWN] = forest.value[node, LEAST_DOWN] = down


@inline
def _flip(forest: Forest, node: int) -> None:
    """Reverse the path of the splay tree under `node`: the node itself now, and its children later."""
    link, value = forest.link, forest.value
    link[node, LEFT], link[node, RIGHT] = link[node, RIGHT], link[node, LEFT]
    link[node, FLIP] ^= 1
    link[node, LABEL] ^= 1
    value[node, UP], value[node, DOWN] = value[node, DOWN], value[node, UP]
    value[node, LEAST_UP], value[node, LEAST_DOWN] = value[node, LEAST_DOWN], value[node, LEAST_UP]
    value[node, SHIFT] = -value[node, SHIFT]


@inline
def shift_path(forest: Forest, node: int, amount: Weight) -> None:
    """Move `amount` from `up` to `down` on every edge of the splay tree under `node`."""
    value = forest.value
    if value[node, LEAST_UP] != BLANK:
        value[node, LEAST_UP] -= amount
        value[node, LEAST_DOWN] += amount
        value[node, SHIFT] += amount
        if value[node, UP] != BLANK:
            value[node, UP] -= amount
            value[node, DOWN] += amount


@inline
def settle(forest: Forest, node: int) -> None:
    """Push a node's pending flip and shift down to its children."""
    link, value = forest.link, forest.value
    if link[node, FLIP]:
        _flip(forest, link[node, LEFT])
        _flip(forest, link[node, RIGHT])
        link[node, FLIP] = 0
    if value[node, SHIFT]:
        shift_path(forest, link[node, LEFT], value[node, SHIFT])
        shift_path(forest, link[node, RIGHT], value[node, SHIFT])
        value[node, SHIFT] = 0


@inline
def refresh(forest: Forest, node: int) -> None:
    """Recompute a node's minima from its own values and its children's minima."""
    value = forest.value
    left, right = forest.link[node, LEFT], forest.link[node, RIGHT]
    value[node, LEAST_UP] = min(value[node, UP], min(value[left, LEAST_UP], value[right, LEAST_UP]))
    value[node, LEAST_DOWN] = min(value[node, DOWN], min(value[left, LEAST_DOWN], value[right, LEAST_DOWN]))


@inline
def _is_top(link: Array, node: int) -> bool:
    """Return whether a node is the root of its splay tree. `&` spares the hot loop a branch."""
    parent = link[node, PARENT]
    return (link[parent, LEFT] != node) & (link[parent, RIGHT] != node)


@inline
def _rotate(forest: Forest, node: int) -> None:
    """Rotate a node above its parent. Both must be settled; the caller refreshes the node."""
    link = forest.link
    parent = link[node, PARENT]
    above = link[parent, PARENT]
    side = int(link[parent, RIGHT] == node)
    if link[above, LEFT] == parent:
        link[above, LEFT] = node
    elif link[above, RIGHT] == parent:
        link[above, RIGHT] = node

    # The subtree between the two changes parents.
    inner = link[node, 1 - side]
    link[parent, side] = inner
    link[inner, PARENT] = parent
    link[node, 1 - side] = parent
    link[parent, PARENT] = node
    link[node, PARENT] = above
    refresh(forest, parent)


@kernel
def splay(forest: Forest, node: int) -> None:
    """Bring `node` to the top of its splay tree."""
    link, trail = forest.link, forest.trail

    # List the path to the top, and settle it from the top down.
    depth = 0
    trail[0] = node
    while not _is_top(link, trail[depth]):
        trail[depth + 1] = link[trail[depth], PARENT]
        depth += 1
    for step in range(depth, -1, -1):
        settle(forest, trail[step])

    # Climb two levels at a time: zig-zig where the path is straight, and zig-zag elsewhere.
    for step in range(1, depth, 2):
        parent, above = trail[step], trail[step + 1]
        straight = (link[parent, LEFT] == node) == (link[above, LEFT] == parent)
        _rotate(forest, parent if straight else node)
        _rotate(forest, node)
    if depth & 1:
        _rotate(forest, node)
    refresh(forest, node)


@kernel
def expose(forest: Forest, node: int) -> None:
    """Make the path from the root to `node` one splay tree, with `node` on top."""
    below = NIL
    current = node
    while current != NIL:
        splay(forest, current)
        forest.link[current, RIGHT] = below
        refresh(forest, current)
        below = current
        current = forest.link[current, PARENT]
    splay(forest, node)


@kernel
def root_of_exposed(forest: Forest, node: int) -> int:
    """The root of the tree whose exposed path has `node` on top; the root ends up on top."""
    while forest.link[node, LEFT] != NIL:
        settle(forest, node)
        node = forest.link[node, LEFT]
    splay(forest, node)
    return node


@inline
def evert_exposed(forest: Forest, top: int) -> None:
    """Make the last node of the exposed path under `top` the root of its tree."""
    _flip(forest, top)


@inline
def attach(forest: Forest, top: int, parent: int) -> None:
    """Hang a tree under `parent`; `top` is on top of the splay tree that holds its root."""
    forest.link[top, PARENT] = parent


@kernel
def leafmost_least(forest: Forest, node: int) -> int:
    """Of the edges with least `up` in the splay tree under `node`, the one furthest from the root."""
    least = forest.value[node, LEAST_UP]
    while True:
        settle(forest, node)
        right = forest.link[node, RIGHT]
        if forest.value[right, LEAST_UP] == least:
            node = right
        elif forest.value[node, UP] == least:
            splay(forest, node)
            return node
        else:
            node = forest.link[node, LEFT]


@inline
def remove_edge(forest: Forest, node: int) -> None:
    """Take out an edge node that is on top of an exposed path, which splits its tree in two."""
    for side in range(2):
        forest.link[forest.link[node, side], PARENT] = NIL
        forest.link[node, side] = NIL


@kernel
def settle_all(forest: Forest) -> None:
    """Push down every pending flip and shift, so that each node's fields can be read directly. O(n)."""
    link, trail = forest.link, forest.trail
    for top in range(1, link.shape[0]):
        if not _is_top(link, top):
            continue

        # Walk this splay tree from the top, with `trail` as the stack.
        trail[0] = top
        size = 1
        while size:
            size -= 1
            node = trail[size]
            settle(forest, node)
            for side in range(2):
                if link[node, side] != NIL:
                    trail[size] = link[node, side]
                    size += 1
