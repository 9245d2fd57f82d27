"""Hochbaum's pseudoflow algorithm, highest label first, on plain trees. O(n^2 m).

All excesses and deficits sit at the roots of a forest, and labels never fall on the way down from a root.
A tree with an excess looks for a residual arc to a lower label, hangs itself there, and sends its excess
to the new root, breaking wherever a dart fills up. So a way that was found once serves many times.
"""

from typing import NamedTuple

import numpy as np

from planarjit.flows.general.pseudoflow import Pseudoflow
from planarjit.runtime.arrays import NONE, Index, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Signal, stopped

_UP, _CHILD, _AFTER, _BEFORE, _SCAN, _CURRENT, _WAITING = range(7)
"""A vertex's row: its dart to its parent, first child, siblings, next child and dart to try, and next root."""


class _Forest(NamedTuple):
    node: Index
    label: Index  # the number of vertices, once no deficit can be reached
    tally: Index  # per label: its vertices
    first: Index  # per label: a queue of the roots with excess
    last: Index


def hochbaum(flow: Pseudoflow, signal: Signal) -> int:
    """Make a pseudoflow on darts maximum. Returns the relabels, or NONE if the excesses could pass int64."""
    if flow.excess.sum(dtype=np.float64, where=flow.excess > 0) >= 2.0**62:
        return NONE
    size = flow.excess.size
    forest = _Forest(np.empty((size, 8), np.int32), indices(size), *(indices(size + 1) for _ in range(3)))
    return _merge_all(flow, forest, _plant(flow, forest), signal)


@inline
def _wait(forest: _Forest, root: int) -> None:
    label = forest.label[root]
    forest.node[root, _WAITING] = NONE
    if forest.first[label] == NONE:
        forest.first[label] = root
    else:
        forest.node[forest.last[label], _WAITING] = root
    forest.last[label] = root


@kernel
def _plant(flow: Pseudoflow, forest: _Forest) -> int:
    """Every vertex is a tree, and its label its distance to a deficit. Returns the highest with an excess."""
    darts = flow.darts
    label = forest.label
    queue = forest.last
    size = flow.excess.size
    count = 0
    top = 0
    forest.tally[:], forest.first[:] = 0, NONE
    for vertex in range(size):
        forest.node[vertex, _UP] = forest.node[vertex, _CHILD] = NONE
        forest.node[vertex, _CURRENT] = darts.first[vertex]
        label[vertex] = 0 if flow.excess[vertex] < 0 else size
        queue[count] = vertex
        count += flow.excess[vertex] < 0
    scanned = 0
    while scanned < count:
        vertex = queue[scanned]
        scanned += 1
        forest.tally[label[vertex]] += 1
        for dart in range(darts.first[vertex], darts.first[vertex + 1]):
            if label[darts.head[dart]] == size and flow.residual[darts.rev[dart]] > 0:
                label[darts.head[dart]], queue[count], count = label[vertex] + 1, darts.head[dart], count + 1
    for vertex in range(size):
        if flow.excess[vertex] > 0 and label[vertex] < size:
            _wait(forest, vertex)
            top = max(top, label[vertex])
    return top


@inline
def _cut(node: Index, vertex: int, parent: int) -> None:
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
    after = node[parent, _CHILD]
    node[vertex, _UP] = dart
    node[vertex, _AFTER] = after
    node[vertex, _BEFORE] = NONE
    node[parent, _CHILD] = vertex
    if after != NONE:
        node[after, _BEFORE] = vertex


@inline
def _merge(flow: Pseudoflow, forest: _Forest, root: int, vertex: int, dart: int) -> None:
    """Hang the root's tree by a dart out of `vertex`, and send the root's excess up."""
    darts, residual, node = flow.darts, flow.residual, forest.node
    while True:
        up = node[vertex, _UP]
        if up != NONE:
            _cut(node, vertex, darts.head[up])
        _link(node, vertex, darts.head[dart], dart)
        if up == NONE:
            break
        vertex, dart = darts.head[up], darts.rev[up]
    amount = flow.excess[root]
    flow.excess[root] = 0
    while amount and node[root, _UP] != NONE:
        up = node[root, _UP]
        if residual[up] < amount:
            flow.excess[root], amount = amount - residual[up], residual[up]
            _cut(node, root, darts.head[up])
            _wait(forest, root)
        residual[up] -= amount
        residual[darts.rev[up]] += amount
        root = darts.head[up]
    if flow.excess[root] <= 0 < flow.excess[root] + amount:
        _wait(forest, root)
    flow.excess[root] += amount


@inline
def _give_up(flow: Pseudoflow, forest: _Forest, root: int) -> None:
    node, vertex = forest.node, root
    node[root, _SCAN] = node[root, _CHILD]
    while True:
        child = node[vertex, _SCAN]
        if child != NONE:
            node[vertex, _SCAN], node[child, _SCAN], vertex = node[child, _AFTER], node[child, _CHILD], child
            continue
        forest.tally[forest.label[vertex]] -= 1
        forest.label[vertex] = flow.excess.size
        if vertex == root:
            return
        vertex = flow.darts.head[node[vertex, _UP]]


@kernel
def _merge_all(flow: Pseudoflow, forest: _Forest, top: int, signal: Signal) -> int:
    darts = flow.darts
    node = forest.node
    label = forest.label
    work = 0
    while top >= 0:
        root = vertex = forest.first[top]
        if root == NONE:
            top -= 1
            continue
        forest.first[top] = node[root, _WAITING]
        if top > 0 and (forest.tally[top - 1] == 0 or top == label.size):
            _give_up(flow, forest, root)
            continue
        node[root, _SCAN] = node[root, _CHILD]
        fresh = True
        while True:
            if fresh:
                dart, stop = node[vertex, _CURRENT], darts.first[vertex + 1]
                while dart < stop and not ((label[darts.head[dart]] == top - 1) & (flow.residual[dart] > 0)):
                    dart += 1
                node[vertex, _CURRENT] = dart
                if dart < stop:
                    _merge(flow, forest, root, vertex, dart)
                    break
            child = node[vertex, _SCAN]
            while child != NONE and label[child] != top:
                child = node[child, _AFTER]
            fresh = child != NONE
            if fresh:
                node[vertex, _SCAN], node[child, _SCAN], vertex = node[child, _AFTER], node[child, _CHILD], child
                continue
            forest.tally[top] -= 1
            forest.tally[top + 1] += 1
            label[vertex], node[vertex, _CURRENT], work = top + 1, darts.first[vertex], work + 1
            if work % 65536 == 0 and stopped(signal, 0):
                return work
            if vertex == root:
                top += 1
                _wait(forest, root)
                break
            vertex = darts.head[node[vertex, _UP]]
    return work
