"""Klein's strips, by one sweep of a shortest-path tree around the first tree, on Eisenstat and Klein's finger.

The graph is cut open along the first tree, which becomes its boundary. The root of the sweep walks along that. Whenever
a part of the boundary behind it is over 1 + epsilon times as long as a shortest path between its ends, the path takes
its place. What lies between the two is a *strip*: the path is its north side, and the old part its south side.

Each step of the boundary behind the root has an entry on a stack: its length, less 1 + epsilon times the distance that
it gains from the root. That is a function of its slack, so only the pivots' own steps change it. For unit lengths the
sweep takes O(n) steps, and the paths O(n / epsilon).
"""

from typing import NamedTuple

import numpy as np

from planarjit.core.fixed_point import Scale
from planarjit.graph.darts import find_faces
from planarjit.graph.weights.choice import is_whole
from planarjit.paths.faces.face_sweep import tighten
from planarjit.runtime.arrays import NONE, Array, Index, frozen, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Signal, stopped
from planarjit.search.arcs import Arcs
from planarjit.search.cotree import Cotree, turn_hinge
from planarjit.search.cotree_finger import Finger, new_finger, swing
from planarjit.search.integer_trees import integer_tree
from planarjit.steiner.networks.scheme.cutting import CutOpen
from planarjit.steiner.networks.scheme.stack import (
    SumStack,
    has_positive_top,
    new_stack,
    pop,
    push,
    raise_entry,
    stack_size,
)

EPSILON_UNIT = 2**16
"""Epsilon is rounded down to a multiple of one over this."""
_BOUNDARY_BITS = 32


class _Behind(NamedTuple):
    """The boundary from the start of the sweep to the root."""

    stack: SumStack
    back: Index  # per entry: its dart, directed away from the root
    entry_of: Index  # per dart: its entry, valid only where `back` points to the dart
    length: Array  # per dart
    epsilon: int  # in units of 1 / EPSILON_UNIT


def north_sides(opened: CutOpen, epsilon: float, signal: Signal) -> tuple[Index, int]:
    """The network's darts that have a strip on their left and belong to its north side; and the steps taken.

    `opened` has one boundary, and no link that is longer than that.
    """
    darts = opened.darts
    length = _whole_lengths(opened)
    faces = find_faces(darts)
    potential, into = integer_tree(Arcs(darts.first, darts.head, length), darts.head[opened.walk[-1]], signal)
    tree = Cotree(
        rev=darts.rev.copy(),
        lower=faces.of_dart[darts.rev],
        target=darts.head.copy(),
        slack=length.copy(),
        into=into,
        up=indices(faces.dart.size),
    )
    tighten(tree, potential, int(faces.of_dart[opened.walk[0]]), indices(faces.dart.size))

    room = 2 * length.size
    behind = _Behind(
        stack=new_stack(room),
        back=indices(room),
        entry_of=indices(length.size, room),
        length=length,
        epsilon=int(epsilon * EPSILON_UNIT),
    )
    finger = new_finger(faces.dart.size)
    is_north = np.zeros(length.size, np.bool_)
    _sweep(tree, finger, opened.walk, behind, is_north, signal)
    return darts.edge[is_north & ~opened.is_outer], int(finger.steps[0])


def _whole_lengths(opened: CutOpen) -> Array:
    """Positive integers, since pivots need exact ties. Small ones stay as they are, which keeps the finger's bound."""
    boundary = opened.length[opened.walk].sum()
    if boundary < 2**_BOUNDARY_BITS and opened.length.min() > 0 and is_whole(opened.length):
        return frozen(opened.length.astype(np.int64))
    scaled = Scale.for_bound(boundary, _BOUNDARY_BITS).scaled(opened.length)
    return frozen(np.maximum(np.ceil(scaled), 1).astype(np.int64))


@kernel
def _sweep(tree: Cotree, finger: Finger, walk: Index, behind: _Behind, is_north: Array, signal: Signal) -> None:
    """Move the root once around `walk`, and mark the darts of each path that takes the place of a part of it."""
    for dart in walk:
        _move_root(tree, finger, dart, behind, signal)
        _append(behind, tree.rev[dart], tree.slack[tree.rev[dart]])
        if stopped(signal, 1):
            return

        # Cut off the shortest part that is too long, until none is. Its far end is `vertex`.
        while has_positive_top(behind.stack):
            excess = 0
            while excess <= 0:
                excess += pop(behind.stack)
            vertex = tree.target[behind.back[stack_size(behind.stack)]]

            while tree.into[vertex] != NONE:
                back = tree.into[vertex]
                is_north[tree.rev[back]] = True
                _append(behind, back, 0)
                vertex = tree.target[tree.rev[back]]
                finger.steps[0] += 2  # one to push it, and one to pop it


@kernel
def _append(behind: _Behind, back: int, slack: int) -> None:
    """Lengthen the boundary by the reverse of the dart `back`, which has this slack."""
    index = stack_size(behind.stack)
    behind.back[index] = back
    behind.entry_of[back] = index
    push(behind.stack, (EPSILON_UNIT + behind.epsilon) * slack - behind.epsilon * behind.length[back])


@kernel
def _move_root(tree: Cotree, finger: Finger, dart: int, behind: _Behind, signal: Signal) -> None:
    """Move the root along a boundary dart, as `pivot_finger` does, and tell the stack of each slack that grows."""
    rev, lower, target, slack, into, up = tree
    hinge = rev[dart]
    into[target[hinge]] = hinge
    displaced = into[target[dart]]
    into[target[dart]] = NONE
    if displaced != dart:
        swing(tree, finger, 0, rev[displaced], dart)

    # Invariant: `path[:passed + 1]` leads up the cotree from beside the hinge, and every dart along it has slack.
    path = finger.path
    passed = 0
    path[0] = lower[dart]
    finger.place[path[0]] = 0
    while slack[hinge] > 0 and displaced != hinge and not stopped(signal, 0):
        finger.steps[0] += 1
        onward = up[path[passed]]
        if onward == NONE:
            passed = _take_slack(tree, finger, passed, hinge, behind)
        elif slack[onward] > 0:
            passed += 1
            path[passed] = lower[rev[onward]]
            finger.place[path[passed]] = passed
        else:
            displaced = into[target[onward]]
            into[target[onward]] = onward
            passed = swing(tree, finger, passed, rev[displaced], onward)


@kernel
def _take_slack(tree: Cotree, finger: Finger, passed: int, hinge: int, behind: _Behind) -> int:
    """Take the least slack from the finger's whole path. Returns the place of the leafmost dart that had it."""
    leafmost = 0
    for place in range(passed):
        if tree.slack[tree.up[finger.path[place]]] < tree.slack[tree.up[finger.path[leafmost]]]:
            leafmost = place
    amount = turn_hinge(tree, hinge, tree.slack[tree.up[finger.path[leafmost]]])

    for node in finger.path[:passed]:
        back = tree.rev[tree.up[node]]
        tree.slack[tree.up[node]] -= amount
        tree.slack[back] += amount
        index = behind.entry_of[back]
        if index < stack_size(behind.stack) and behind.back[index] == back:
            raise_entry(behind.stack, index, (EPSILON_UNIT + behind.epsilon) * amount)
    finger.steps[0] += passed
    return leafmost
