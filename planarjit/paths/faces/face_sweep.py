"""Moving the root of a shortest-path tree around a face, and logging every change of parent.

This is Klein's multiple-source algorithm in the form of Cabello, Chambers and Erickson, with Eisenstat
and Klein's leafmost rule for ties. To move the root along a dart, its reverse joins the tree as a hinge,
and pivots follow as that dart grows to its true length. Each dart enters O(1) times in a whole round.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from planarjit.core.fixed_point import Scale
from planarjit.graph.darts import Darts, Faces
from planarjit.graph.weights.choice import is_whole
from planarjit.graph.weights.dart_lengths import path_bound
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Signal, stopped
from planarjit.search.arcs import Arcs
from planarjit.search.cotree import Cotree, enter_tree, span_cotree
from planarjit.search.cotree_finger import Finger, new_finger, pivot_finger, swing
from planarjit.search.cotree_linked import cut_leafmost, pivot_linked, plant, rejoin
from planarjit.search.integer_trees import difference, integer_tree
from planarjit.structures.link_cut import Forest, expose, new_forest

LONGEST = 2**60
"""No integer length in a sweep is greater, so that a slack fits in int64."""


class Changes(NamedTuple):
    """The trees at times 0, 1, ..., whose roots are the tails of a walk's darts."""

    root: int  # at time 0
    into: Index  # at time 0: each vertex's last dart, or NONE
    log: Index  # a dart that enters the tree, or `-1 - v` when v becomes the root
    first: Index  # the changes that lead to time t are log[first[t]:first[t + 1]]


def integer_scales(length: Array, integer: bool, vertices: int) -> Iterator[Array]:
    """Lengths as int64, such that for every pair one of the arrays has a shortest path within 1e-9.

    A dart without an edge gets a length beyond any real path's. One array is enough unless floats spread
    over more than about 2**28. Then each array serves a band of distances: longer darts are cut off, and
    shorter ones may be rounded coarsely. Every path found is a real one, so the least of them is the answer.
    """
    finite = length[length < np.inf]
    greatest = float(finite.max(initial=0))
    longest = path_bound(finite, vertices, integer)
    if longest < 2**53 and is_whole(finite):
        yield np.minimum(length, longest + 1).astype(np.int64)
        return

    # Go from the finest scale to one that holds every real length, or every path if a missing arc must be longer.
    must_fit = greatest if finite.size == length.size else 2 * longest
    band_bits = max(28 - vertices.bit_length(), 1)
    scale = Scale.for_least(finite[finite > 0].min())
    while True:
        yield np.minimum(np.ceil(scale.scaled(length)), LONGEST).astype(np.int64)
        if scale.holds(must_fit, 60):
            return
        scale = Scale(scale.shift - band_bits)


def sweep_face(
    darts: Darts, faces: Faces, length: Array, walk: Index, linked: bool, signal: Signal
) -> tuple[Changes, int]:
    """Move the root along `walk`, some consecutive darts of a face, on a link-cut tree if `linked`.

    Returns the changes, and the work: pivots, or the finger's steps.
    """
    root = int(darts.head[darts.rev[walk[0]]])
    tree = first_cotree(darts, faces, length, int(walk[0]), signal)
    into = tree.into.copy()
    face_count = faces.dart.size

    log = indices(log_room(darts.head.size))
    first = indices(walk.size + 1)
    if linked:
        work = sweep_linked(tree, new_forest(2 * face_count), walk, log, first, signal)
    else:
        finger = new_finger(face_count)
        sweep_finger(tree, finger, walk, log, first, signal)
        work = int(finger.steps[0])
    return Changes(root=root, into=into, log=log, first=first), work


def first_cotree(darts: Darts, faces: Faces, length: Array, start: int, signal: Signal) -> Cotree:
    """The shortest-path tree from the tail of the dart `start`, and its cotree, whose root is that dart's face."""
    root = int(darts.head[darts.rev[start]])
    potential, into = integer_tree(Arcs(darts.first, darts.head, length), root, signal)
    tree = Cotree(
        rev=darts.rev.copy(),  # writable, as in the other callers of these kernels, so that they are compiled once
        lower=faces.of_dart[darts.rev],
        target=darts.head.copy(),
        slack=length.copy(),
        into=into,
        up=indices(faces.dart.size),
    )
    tighten(tree, potential, int(faces.of_dart[start]), indices(faces.dart.size))
    return tree


@inline
def log_room(darts: int) -> int:
    """In a round a dart enters once as a pivot and once as a hinge, and a root is logged for it; one is spare."""
    return 4 * darts


@kernel
def tighten(tree: Cotree, potential: Array, face: int, degree: Index) -> None:
    """Turn the lengths in `tree.slack` into slacks, and root the cotree at the face. `degree` is scratch."""
    for dart in range(tree.rev.size):
        tail = tree.target[tree.rev[dart]]
        tree.slack[dart] += difference(potential[tail], potential[tree.target[dart]])
    span_cotree(tree, face, degree)


@inline
def _move_root(tree: Cotree, dart: int, log: Index, count: int) -> int:
    """Make the dart's head the root, above its tail, in two entries of the log.

    Returns the dart that entered the head before.
    """
    new_root = tree.target[dart]
    enter_tree(tree, tree.rev[dart], log, count)
    log[count + 1] = -1 - new_root
    displaced = tree.into[new_root]
    tree.into[new_root] = NONE
    return displaced


@kernel
def sweep_linked(tree: Cotree, forest: Forest, walk: Index, log: Index, first: Index, signal: Signal) -> int:
    """Sweep on a link-cut tree. Writes `log` and `first` as in `Changes`, and returns the length of the log."""
    plant(tree, forest)
    count = first[0] = first[1] = 0

    # Invariant: before each step, `tree` is a shortest-path tree from the tail of `dart`.
    for time in range(1, walk.size):
        dart = walk[time - 1]
        hinge = tree.rev[dart]
        face_beyond = tree.lower[dart]
        is_loop = tree.target[dart] == tree.target[hinge]
        if not is_loop:
            displaced = _move_root(tree, dart, log, count)
            if displaced != dart:  # the dart's link was in the cotree, just below its root
                expose(forest, face_beyond + 1)
                freed_edge, _ = cut_leafmost(tree, forest, face_beyond + 1)
                rejoin(tree, forest, freed_edge, tree.rev[displaced], NONE)
            count = pivot_linked(tree, forest, face_beyond, hinge, log, count + 2, signal)
        first[time + 1] = count
        if stopped(signal, 1):
            break
    return count


@kernel
def sweep_finger(tree: Cotree, finger: Finger, walk: Index, log: Index, first: Index, signal: Signal) -> None:
    """As `sweep_linked`, with Eisenstat and Klein's finger. It counts its work in `finger.steps`."""
    count = first[0] = first[1] = 0
    for time in range(1, walk.size):
        count = step_finger(tree, finger, walk[time - 1], log, count, signal)
        first[time + 1] = count
        if stopped(signal, 1):
            break


@kernel
def step_finger(tree: Cotree, finger: Finger, dart: int, log: Index, count: int, signal: Signal) -> int:
    """Move the root along one dart, and return the new length of the log. That needs room for two more entries."""
    hinge = tree.rev[dart]
    is_loop = tree.target[dart] == tree.target[hinge]
    if is_loop:
        return count
    displaced = _move_root(tree, dart, log, count)
    if displaced != dart:
        swing(tree, finger, 0, tree.rev[displaced], dart)
    return pivot_finger(tree, finger, tree.lower[dart], hinge, log, count + 2, signal)


@kernel
def sum_along(tree: Cotree, length: Array, darts: Index, distance: Array) -> None:
    """Write the distance of each dart's head from that of its tail, which must be known by then."""
    for dart in darts:
        tail = tree.target[tree.rev[dart]]
        distance[tree.target[dart]] = distance[tail] + length[dart] - tree.slack[dart]
