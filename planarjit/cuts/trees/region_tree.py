"""Borradaile, Sankowski and Wulff-Nilsen's region tree, which is the cut tree of the faces of a plane graph.

The plane graph is the dual, so its faces are the user's vertices. A *region* is the faces that no cycle has separated
yet: the terminals of one part. Go up a recursive division, and in each piece separate the faces that are still in one
region. The shortest cycle between two of them is sought in the piece's share of their region, with the rest of the
graph as a dense distance graph. The region is then split at the cost of its smaller side.

`separating_cycles.py` finds the cycles, and says where that differs from the paper.
"""

import numpy as np

from planarjit.core.fixed_point import LEAST_BITS, Scale
from planarjit.cuts.trees.gomory_hu_contraction import CutTree, Parts, finished_tree, new_parts, with_room
from planarjit.cuts.trees.separating_cycles import Piece, Plane, Workspace, flip_separating_cycle, new_workspace
from planarjit.cuts.trees.uncrossing import Sides, new_sides, split_by_sides
from planarjit.division.pieces import darts_of
from planarjit.division.r_division import Division, divide
from planarjit.division.splitting import START, STOP
from planarjit.errors import LimitError
from planarjit.graph.darts import Darts
from planarjit.graph.graph import dart_graph
from planarjit.paths.dense.external_distances import outsides
from planarjit.paths.dense.piece_distances import lower_piece_distances, matrix_starts
from planarjit.runtime.arrays import NONE, Array, Index, all_frozen, indices, int64
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Signal, stopped

BASE_VERTICES = 512
_EXACT_BITS = 52  # floats add two integers of this many bits exactly


def region_cut_tree(dual: Darts, primal: Darts, capacity: Array, r: int, job: Job) -> CutTree:
    """The cut tree of `primal`, which must be connected. `dual.edge` is the crossed dart that starts on the left."""
    is_loop = primal.head == primal.head[primal.rev]
    degree = np.bincount(primal.head, np.where(is_loop, 0, capacity))
    scale = _exact_scale(capacity, degree)
    capacity = np.floor(scale.scaled(capacity))
    degree = scale.scaled(degree)

    # Divide the dual.
    simple = _subdivided(dual)
    division = divide(dart_graph(simple), r, job)
    parts, part_dart = new_parts(primal, capacity)
    length = np.full(division._layout.triangles.twin.size, np.inf)  # per half-edge
    length[division._layout.edge_half] = np.append(capacity, 0)[simple.edge]  # NONE reads the appended zero
    plane = _new_plane(division, simple.edge, primal, length, degree, part_dart)

    # Find the distances between each piece's boundary vertices through the rest of the graph.
    ceiling = degree.max() + 1  # more than any minimum cut
    inside = np.full(matrix_starts(division)[-1], np.inf)
    lower_piece_distances(division, np.minimum(length, ceiling).astype(np.int64), length, np.inf, inside, job)
    outside = outsides(division, inside, np.inf, job, None, set(division._nodes.tolist()))

    # Go up the division. A piece has a higher number than its parent.
    sides = new_sides(primal)
    space = new_workspace(plane)
    last_met = indices(degree.size, NONE)
    waiting = sorted(outside)

    def climb(parts: Parts) -> bool:
        while waiting:
            boundary, matrix = outside[waiting[-1]]
            node = division._layout.tree[waiting[-1]]
            piece = Piece(int(node[START]), int(node[STOP]), boundary.astype(np.int32), matrix.copy())
            if not _separate_all(parts, sides, plane, piece, space, last_met, job.signal):
                return False
            waiting.pop()
        return True

    job.stage("separating faces", parts.value.size)
    tree = finished_tree(with_room(parts, lambda parts: job.run(climb, parts)))
    return tree._replace(value=scale.unscaled(tree.value))


def _exact_scale(capacity: Array, degree: Array) -> Scale:
    """A scale on which all sums are exact. A large cut that is off by a rounding could spoil a small one it crosses."""
    if (2 * capacity == np.floor(2 * capacity)).all():  # the cycle basis uses halves
        scale = Scale(1)
    else:
        least = capacity.min(initial=np.inf, where=capacity > 0)
        scale = Scale.for_least(least, LEAST_BITS + 1)  # one more bit, since capacities are rounded down
    if not scale.holds(degree.max(), _EXACT_BITS):
        raise LimitError(
            'method "borradaile-sankowski-wulff-nilsen" needs the sum at each vertex below 2**51, and for floats '
            'below 2**19 times the least; round them, or use "auto"'
        )
    return scale


def _subdivided(dual: Darts) -> Darts:
    """A simple graph, made by cutting each loop and parallel link in three.

    The middle link of the three keeps the old `edge`, and the others get NONE.
    """
    size = dual.first.size - 1
    tail = dual.head[dual.rev]
    _, group, copies = np.unique(tail.astype(np.int64) * size + dual.head, return_inverse=True, return_counts=True)
    is_split = copies[group] > 1

    # Each such dart now ends at a new vertex, which has a dart back and then a dart onwards.
    split = np.flatnonzero(is_split)
    number = np.arange(split.size)
    new_vertex = size + number
    dart_back = tail.size + 2 * number
    opposite = np.searchsorted(split, dual.rev[split])  # the number of the reverse dart

    head = dual.head.copy()
    rev = dual.rev.copy()
    head[split] = new_vertex
    rev[split] = dart_back

    def extended(old: Index, of_dart_back: Index, of_dart_onwards: Index) -> Index:
        return np.r_[old, np.c_[of_dart_back, of_dart_onwards].ravel()].astype(np.int32)

    return Darts(
        first=np.r_[dual.first, dart_back + 2].astype(np.int32),
        head=extended(head, tail[split], new_vertex[opposite]),
        rev=extended(rev, split, dart_back[opposite] + 1),
        edge=extended(np.where(is_split, NONE, dual.edge), np.full(split.size, NONE), dual.edge[split]),
    )


def _new_plane(
    division: Division, crossed: Index, primal: Darts, length: Array, degree: Array, part_dart: Index
) -> Plane:
    """Carry the primal's darts over to the division's triangles. `crossed` is per dart of the dual."""
    triangles = division._layout.triangles
    corner, twin = triangles
    half = division._layout.edge_half
    crossed_by_half = indices(twin.size, NONE)
    crossed_by_half[half] = crossed

    # One triangle of each face stands for it.
    real = np.flatnonzero(crossed != NONE)
    triangle_of_face = indices(degree.size)
    triangle_of_face[primal.head[primal.rev[crossed[real]]]] = half[real] // 3
    face_of_triangle = indices(twin.size // 3, NONE)
    face_of_triangle[triangle_of_face] = np.arange(degree.size)

    plane = Plane(
        darts=darts_of(triangles)[0],
        primal=primal,
        corner=corner,
        twin=twin,
        length=length,
        crossed=crossed_by_half,
        part_dart=np.append(part_dart, np.int32(NONE))[crossed_by_half],
        face=face_of_triangle,
        triangle=triangle_of_face,
        perimeter=degree,
    )
    return all_frozen(plane)


@kernel
def _separate_all(
    parts: Parts, sides: Sides, plane: Plane, piece: Piece, space: Workspace, last_met: Index, signal: Signal
) -> bool:
    """Cut until no two faces of the piece share a region. Return False if out of room, or stopped.

    `last_met` holds for each part the last of its faces that was met. Invariant: the faces of the piece's triangles
    before the current one are in distinct regions.
    """
    for slot, vertex in enumerate(piece.boundary):
        space.slot[vertex] = slot

    goes_on = True
    for triangle in range(piece.start, piece.stop):
        face = int64(plane.face[triangle])
        if face == NONE or not parts.is_terminal[face]:
            continue

        rival = int64(last_met[parts.part[face]])
        was_met_here = rival != NONE and piece.start <= plane.triangle[rival] < triangle
        if was_met_here and parts.is_terminal[rival] and parts.part[rival] == parts.part[face]:
            flip_separating_cycle(parts, sides, plane, piece, space, rival, face, signal)
            had_room = split_by_sides(parts, sides, sides.tour.enter, rival, face) > 0
            goes_on = had_room and not stopped(signal, 1)
            if parts.is_terminal[rival]:
                last_met[parts.part[rival]] = rival
        if parts.is_terminal[face]:
            last_met[parts.part[face]] = face
        if not goes_on:
            break

    for vertex in piece.boundary:
        space.slot[vertex] = NONE
    return goes_on
