"""Hochbaum's pseudoflow algorithm, highest label first, on plain trees. O(n^2 m).

All excesses and deficits sit at the roots of a forest, and labels never fall on the way down from a root.
A tree with an excess looks for a residual arc to a lower label, hangs itself there, and sends its excess
to the new root, splitting wherever a dart fills up. So a path that was found once serves many times.
"""

from typing import NamedTuple

import numpy as np

from planarjit.flows.general.pseudoflow import Pseudoflow
from planarjit.runtime.arrays import NONE, Index, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Signal, stopped

# The columns of a vertex's row.
_UP = 0  # the dart to its parent; NONE at a root
_CHILD = 1  # its first child
_AFTER = 2  # its next sibling
_BEFORE = 3  # its previous sibling
_SCAN = 4  # the child that a walk of its tree visits next
_CURRENT = 5  # the dart to try next
_WAITING = 6  # the next root in its queue
_COLUMNS = 8  # with padding, so that two rows fill a cache line

_POLL_STEPS = 1 << 19


class _Forest(NamedTuple):
    node: Index  # one row per vertex
    label: Index  # the number of vertices, once no deficit can be reached
    tally: Index  # per label: how many vertices have it
    first: Index  # per label: the two ends of a queue of the roots with excess
    last: Index


def merge_trees(flow: Pseudoflow, budget: int, signal: Signal) -> int:
    """Make a pseudoflow on darts maximum. Returns the steps, or NONE if the excesses could pass int64.

    If the steps are more than the budget, the pseudoflow may not be maximum yet.
    """
    if flow.excess.sum(dtype=np.float64, where=flow.excess > 0) >= 2.0**62:
        return NONE
    size = flow.excess.size
    forest = _Forest(
        node=np.empty((size, _COLUMNS), np.int32),
        label=indices(size),
        tally=indices(size + 1),
        first=indices(size + 1),
        last=indices(size + 1),
    )
    top = _plant(flow, forest)
    return _merge_all(flow, forest, top, budget, signal)


@inline
def _queue_root(forest: _Forest, root: int) -> None:
    """Put a root that has an excess at the end of its label's queue."""
    label = forest.label[root]
    forest.node[root, _WAITING] = NONE
    if forest.first[label] == NONE:
        forest.first[label] = root
    else:
        forest.node[forest.last[label], _WAITING] = root
    forest.last[label] = root


@kernel
def _plant(flow: Pseudoflow, forest: _Forest) -> int:
    """Make every vertex a tree, labelled by its distance to a deficit. Return the highest label with an excess."""
    darts = flow.darts
    label = forest.label
    queue = forest.last  # borrowed until the roots are queued
    size = flow.excess.size
    count = 0
    top = 0
    forest.tally[:] = 0
    forest.first[:] = NONE
    for vertex in range(size):
        forest.node[vertex, _UP] = forest.node[vertex, _CHILD] = NONE
        forest.node[vertex, _CURRENT] = darts.first[vertex]
        label[vertex] = 0 if flow.excess[vertex] < 0 else size
        queue[count] = vertex
        count += flow.excess[vertex] < 0

    # Search backwards from the deficits.
    scanned = 0
    while scanned < count:
        vertex = queue[scanned]
        scanned += 1
        forest.tally[label[vertex]] += 1
        for dart in range(darts.first[vertex], darts.first[vertex + 1]):
            other = darts.head[dart]
            if label[other] == size and flow.residual[darts.rev[dart]] > 0:
                label[other] = label[vertex] + 1
                queue[count] = other
                count += 1

    for vertex in range(size):
        if flow.excess[vertex] > 0 and label[vertex] < size:
            _queue_root(forest, vertex)
            top = max(top, label[vertex])
    return top


@inline
def _cut(node: Index, vertex: int, parent: int) -> None:
    """Take a vertex out of its parent's children, which makes it a root."""
    after, before = node[vertex, _AFTER], node[vertex, _BEFORE]
    if before == NONE:
        node[parent, _CHILD] = after
    else:
        node[before, _AFTER] = after
    if after != NONE:
        node[after, _BEFORE] = before
    node[vertex, _UP] = NONE


@inline
def _link(node: Index, vertex: int, parent: int, dart: int) -> None:
    """Make a root the first child of `parent`, the head of `dart`."""
    after = node[parent, _CHILD]
    node[vertex, _UP] = dart
    node[vertex, _AFTER] = after
    node[vertex, _BEFORE] = NONE
    node[parent, _CHILD] = vertex
    if after != NONE:
        node[after, _BEFORE] = vertex


@inline
def _merge(flow: Pseudoflow, forest: _Forest, root: int, vertex: int, dart: int) -> int:
    """Hang the root's tree by a dart out of `vertex`, and send the root's excess up. Return the steps."""
    darts = flow.darts
    residual = flow.residual
    node = forest.node

    # Reverse the path from `vertex` to its root.
    steps = 0
    while True:
        steps += 1
        up = node[vertex, _UP]
        if up != NONE:
            _cut(node, vertex, darts.head[up])
        _link(node, vertex, darts.head[dart], dart)
        if up == NONE:
            break
        vertex = darts.head[up]
        dart = darts.rev[up]

    # Send the excess up. Below a dart that is too narrow, the tree splits off and keeps the remainder.
    amount = flow.excess[root]
    flow.excess[root] = 0
    while amount and node[root, _UP] != NONE:
        steps += 1
        up = node[root, _UP]
        if residual[up] < amount:
            room = residual[up]
            flow.excess[root] = amount - room
            amount = room
            _cut(node, root, darts.head[up])
            _queue_root(forest, root)
        residual[up] -= amount
        residual[darts.rev[up]] += amount
        root = darts.head[up]

    gains_an_excess = flow.excess[root] <= 0 < flow.excess[root] + amount
    if gains_an_excess:
        _queue_root(forest, root)
    flow.excess[root] += amount
    return steps


@inline
def _descend(node: Index, vertex: int, child: int) -> None:
    """Note that a walk steps down to `child`: its next sibling comes later, and its own children first."""
    sibling, grandchild = node[child, _AFTER], node[child, _CHILD]
    node[vertex, _SCAN] = sibling
    node[child, _SCAN] = grandchild


@inline
def _retire_tree(flow: Pseudoflow, forest: _Forest, root: int) -> None:
    """Give the highest label to every vertex of a tree that can reach no deficit."""
    node = forest.node
    vertex = root
    node[root, _SCAN] = node[root, _CHILD]
    while True:
        child = node[vertex, _SCAN]
        if child != NONE:
            _descend(node, vertex, child)
            vertex = child
            continue
        forest.tally[forest.label[vertex]] -= 1
        forest.label[vertex] = flow.excess.size
        if vertex == root:
            return
        vertex = flow.darts.head[node[vertex, _UP]]


@kernel
def _merge_all(flow: Pseudoflow, forest: _Forest, top: int, budget: int, signal: Signal) -> int:
    """Merge or relabel the queued trees until none is left, or the budget is passed. Return the steps.

    Invariant: no queued root has a label above `top`, and no residual dart leads down by more than one label.
    """
    darts = flow.darts
    node = forest.node
    label = forest.label
    work = 0
    next_poll = _POLL_STEPS
    while top >= 0 and work <= budget:
        if work >= next_poll:
            next_poll = work + _POLL_STEPS
            if stopped(signal, 0):
                break
        root = vertex = forest.first[top]
        if root == NONE:
            top -= 1
            continue
        forest.first[top] = node[root, _WAITING]

        # No residual path crosses a label that no vertex has.
        if top > 0 and (forest.tally[top - 1] == 0 or top == label.size):
            _retire_tree(flow, forest, root)
            continue

        # Walk depth first through the part of the tree that has the root's label.
        node[root, _SCAN] = node[root, _CHILD]
        is_first_visit = True
        while True:
            if is_first_visit:
                # A residual dart to the label below merges two trees, and ends the walk.
                dart = node[vertex, _CURRENT]
                stop = darts.first[vertex + 1]
                while dart < stop and not ((label[darts.head[dart]] == top - 1) & (flow.residual[dart] > 0)):
                    dart += 1
                work += dart - node[vertex, _CURRENT]
                node[vertex, _CURRENT] = dart
                if dart < stop:
                    work += _merge(flow, forest, root, vertex, dart)
                    break

            work += 1
            child = node[vertex, _SCAN]
            while child != NONE and label[child] != top:
                work += 1
                child = node[child, _AFTER]
            is_first_visit = child != NONE
            if is_first_visit:
                _descend(node, vertex, child)
                vertex = child
                continue

            # Neither the vertex nor its children have such a dart: relabel it, and step back up.
            forest.tally[top] -= 1
            forest.tally[top + 1] += 1
            label[vertex] = top + 1
            node[vertex, _CURRENT] = darts.first[vertex]
            if vertex == root:
                top += 1
                _queue_root(forest, root)
                break
            vertex = darts.head[node[vertex, _UP]]
    return work
