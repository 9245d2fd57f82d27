"""Prices by leafmost pivots, as Mozes's thesis derives them from Klein and Mozes' flow. O(D n log n).

The first tree comes from right-first search, so no path lies to the right of a tree path. Relaxing the leafmost dart of
negative slack keeps every path to the right of a tree path longer than it. So tree paths only move left, and a dart
enters O(D) times, where D is the radial diameter: the most faces that a curve between two vertices must cross.
"""

import numpy as np

from planarjit.graph.darts import Darts, find_components, find_faces, tail_of
from planarjit.paths.faces.face_sweep import tighten
from planarjit.paths.negative.price_phases import in_phases, path_floor, paths_from_anywhere
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.search.cotree import Cotree
from planarjit.search.cotree_linked import harvest, release
from planarjit.search.cotree_watched import cut_watched, hang_watched, rejoin_watched
from planarjit.structures.link_cut import (
    BLANK,
    NIL,
    UP,
    Forest,
    clear_node,
    evert_exposed,
    new_forest,
    refresh,
    shift_path,
)
from planarjit.structures.link_cut_search import Watch, expose_watched, leafmost_negative, new_watch, watch_path


class PivotPrices:
    """The faces of a planar graph and a root in each component, which then price any whole lengths on it."""

    def __init__(self, darts: Darts, job: Job) -> None:
        self._darts = darts
        self._job = job
        self._faces = job.run(find_faces, darts)
        is_leader = job.run(find_components, darts) == np.arange(darts.first.size - 1)
        self._roots = np.flatnonzero(is_leader & (np.diff(darts.first) > 0))
        self.work = 0

    def prices(self, length: Array) -> Array | None:
        """Each vertex's shortest path from anywhere; None if there is a negative cycle."""
        return in_phases(self._pivot, self._darts, length, self._job)

    def _pivot(self, dart_length: Array) -> Array | None:
        """One phase of `prices`."""
        darts, job = self._darts, self._job
        vertices = darts.first.size - 1
        faces = self._faces.dart.size
        filler = 1 - path_floor(dart_length, vertices)
        length = np.minimum(dart_length, filler).astype(np.int64)
        if (length + length[darts.rev]).min() < 0:  # no pivot would see this cycle if its link were in the tree
            return None

        # The first tree and its cotree. Each root's first dart has the root of its cotree on its left.
        tree = Cotree(
            rev=darts.rev.copy(),
            lower=self._faces.of_dart.copy(),
            target=darts.head.copy(),
            slack=length.copy(),
            into=indices(vertices),
            up=indices(faces),
        )
        potential = np.zeros(vertices, np.int64)
        job.run(_right_first, darts, length, self._roots, tree.into, potential, indices(vertices, NONE))
        job.run(tighten, tree, potential, 0, indices(faces))

        # Pivot until no slack is negative.
        forest = new_forest(2 * faces)
        watch = new_watch(faces, tree.lower, tree.rev)
        job.run(_plant, tree, forest, watch)
        pivots, has_cycle = job.run(_relax, tree, forest, watch, tree.lower[darts.first[self._roots]], job.signal)
        self.work += length.size + pivots
        if has_cycle:
            return None

        # A dart's length less its slack is the step in distance along it, so any tree sums them to the distances.
        job.run(harvest, tree, forest)
        job.run(_right_first, darts, length - tree.slack, self._roots, tree.into, potential, indices(vertices, NONE))
        return paths_from_anywhere(darts, tree.slack, potential, job)


@kernel
def _right_first(darts: Darts, length: Array, roots: Index, into: Index, potential: Array, current: Index) -> None:
    """Search depth first from each root, turning counterclockwise from the way back.

    Writes the tree to `into`, and the distances along it to `potential`. `current` is each vertex's last dart tried.
    """
    for root in roots:
        into[root] = NONE
        current[root] = darts.first[root]
        vertex = root
        while True:
            wraps = current[vertex] == darts.first[vertex]
            dart = (darts.first[vertex + 1] if wraps else current[vertex]) - 1
            current[vertex] = dart
            head = darts.head[dart]
            if current[head] == NONE:
                into[head] = dart
                current[head] = darts.rev[dart]
                potential[head] = potential[tail_of(darts, dart)] + length[dart]
                vertex = head
            elif darts.rev[dart] == into[vertex]:  # every other dart has been tried
                vertex = head
            if vertex == root and current[root] == darts.first[root]:
                break


@kernel
def _plant(tree: Cotree, forest: Forest, watch: Watch) -> None:
    """Copy the cotree into the forest, and mark the way to every negative slack."""
    faces = tree.up.size
    for node in range(2 * faces + 1):
        clear_node(forest, node)
    for face in range(faces):
        if tree.up[face] != NONE:
            hang_watched(tree, forest, face + 1, faces + face + 1, tree.up[face])

    # A face that gets its first mark must in turn be entered in the list of the face above it.
    for lowest in range(faces):
        face = lowest
        while tree.up[face] != NONE:
            above = tree.lower[tree.rev[tree.up[face]]]
            had_mark = forest.value[above + 1, UP] != BLANK
            refresh(forest, faces + face + 1)
            watch_path(forest, watch, above + 1, faces + face + 1)
            refresh(forest, above + 1)
            if had_mark or forest.value[above + 1, UP] == BLANK:
                break
            face = above


@kernel
def _relax(tree: Cotree, forest: Forest, watch: Watch, root_faces: Index, signal: Signal) -> tuple[int, bool]:
    """Relax leafmost negative darts, in each component. Returns the pivots, and whether a cycle is negative."""
    pivots = 0
    for root_face in root_faces:
        top = root_face + 1
        expose_watched(forest, watch, top)
        evert_exposed(forest, top)

        while True:
            edge = leafmost_negative(forest, watch, top)
            if edge == NIL:
                break
            if pivots % 1024 == 0 and stopped(signal, 0):
                return pivots, False
            pivots += 1

            # A negative dart that points up would start a shorter path to the right, unless it closes a cycle.
            upward = release(tree, forest, edge)
            entering = tree.rev[upward]
            displaced = tree.into[tree.target[entering]]
            if tree.slack[upward] < 0 or displaced == NONE:
                return pivots, True

            # The subtree under `displaced` comes nearer, so all darts into it gain slack. They form a dual cycle.
            gain = -tree.slack[entering]
            _shift_up(forest, watch, tree.lower[displaced], gain)
            _shift_up(forest, watch, tree.lower[tree.rev[displaced]], -gain)
            tree.slack[displaced] += gain
            tree.slack[tree.rev[displaced]] -= gain

            # If the entering dart gained nothing, its own tail is in that subtree.
            cut_watched(tree, forest, watch, edge, upward)
            if tree.slack[entering] < 0:
                return pivots, True
            tree.into[tree.target[entering]] = entering
            top = rejoin_watched(tree, forest, watch, edge, displaced)
    return pivots, False


@kernel
def _shift_up(forest: Forest, watch: Watch, face: int, amount: int) -> None:
    """Take slack from the darts that lead up from a face to the root, and give it to their reverses."""
    expose_watched(forest, watch, face + 1)
    shift_path(forest, face + 1, amount)
