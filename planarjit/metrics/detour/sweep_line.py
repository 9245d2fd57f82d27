"""The darts across a sweep line, from the bottom up, in a treap whose nodes are also linked in that order.

Node `END` closes the list into a ring, and has the root as its lower child. Inserting or removing a node takes O(1)
expected rotations, and a descent from the root takes O(log n).
"""

from typing import NamedTuple

import numpy as np

from planarjit.runtime.arrays import NONE, Index, indices, int64
from planarjit.runtime.jit import inline, kernel

END = 0
DOWN, UP = 0, 1


class SweepLine(NamedTuple):
    dart: Index  # per node
    child: Index  # per node, `DOWN` and `UP`
    next: Index  # per node, `DOWN` and `UP`
    parent: Index  # per node; for an unused node, the next unused one
    priority: Index  # per node; no child has a greater one than its parent


def new_sweep_line(darts: int) -> SweepLine:
    """An empty line with room for this many darts. `parent[END]` is the first unused node."""
    line = SweepLine(
        dart=indices(darts + 1),
        child=np.empty((darts + 1, 2), np.int32),
        next=np.empty((darts + 1, 2), np.int32),
        parent=np.arange(1, darts + 2, dtype=np.int32),
        priority=np.random.default_rng(0).integers(0, 2**30, darts + 1, np.int32),
    )
    line.child[END] = NONE
    line.next[END] = END
    line.priority[END] = 2**30
    return line


@inline
def _replace_child(line: SweepLine, parent: int, old: int, new: int) -> None:
    """Hang `new`, which may be NONE, where `old` hangs."""
    line.child[parent, UP if line.child[parent, UP] == old else DOWN] = new
    if new != NONE:
        line.parent[new] = parent


@kernel
def _rotate_up(line: SweepLine, node: int) -> None:
    """Make the node's parent its child, and keep the order."""
    parent = line.parent[node]
    side = UP if line.child[parent, UP] == node else DOWN
    _replace_child(line, line.parent[parent], parent, node)
    _replace_child(line, parent, node, line.child[node, 1 - side])
    line.child[node, 1 - side] = parent
    line.parent[parent] = node


@kernel
def insert_below(line: SweepLine, above: int, dart: int) -> None:
    """Put a dart just below the node `above`."""
    node = int64(line.parent[END])
    line.parent[END] = line.parent[node]
    below = line.next[above, DOWN]
    line.dart[node] = dart
    line.next[node, DOWN], line.next[node, UP] = below, above
    line.next[below, UP] = line.next[above, DOWN] = node

    # Of two neighbours, one has no child on the side of the other.
    line.child[node, DOWN] = line.child[node, UP] = NONE
    if line.child[above, DOWN] == NONE:
        line.child[above, DOWN] = node
        line.parent[node] = above
    else:
        line.child[below, UP] = node
        line.parent[node] = below
    while line.priority[node] > line.priority[line.parent[node]]:
        _rotate_up(line, node)


@kernel
def remove(line: SweepLine, node: int) -> None:
    """Take a node out of the line."""
    while True:
        lower, upper = int64(line.child[node, DOWN]), int64(line.child[node, UP])
        if lower == NONE or upper == NONE:
            break
        _rotate_up(line, lower if line.priority[lower] > line.priority[upper] else upper)
    _replace_child(line, line.parent[node], node, max(lower, upper))

    below, above = line.next[node, DOWN], line.next[node, UP]
    line.next[below, UP] = above
    line.next[above, DOWN] = below
    line.parent[node] = line.parent[END]
    line.parent[END] = node
