"""One piece of a division as a graph of its own, in which each hole is a face, for sweeps around its holes."""

from typing import NamedTuple

import numpy as np

from planarjit.division.pieces import Atlas, Sphere, close_piece, in_atlas, new_sphere
from planarjit.division.separators.triangulation import onward
from planarjit.division.splitting import SIDES, START, STOP, VERTICES
from planarjit.graph.darts import Darts, label_faces, tail_of
from planarjit.paths.faces.face_sweep import tighten
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Signal, stopped
from planarjit.search.arcs import Arcs
from planarjit.search.cotree import Cotree
from planarjit.search.integer_trees import wrapping_dijkstra
from planarjit.structures.heap import Heap, new_heap
from planarjit.structures.union_find import unite

NO_FILLER = 2**63 - 1


class PieceLengths(NamedTuple):
    """Integer lengths on a whole division. A link that is `filler` or longer both ways may be left out of a piece."""

    length: Array  # per half-edge of the atlas
    price: Array  # per half-edge: the price of its tail within its own piece; empty for none
    filler: int


class PieceRoom(NamedTuple):
    """One thread's room, sized for the largest piece. Vertices and darts are numbered within the present piece."""

    sphere: Sphere
    darts: Darts  # `edge` holds each dart's half-edge in the atlas
    dart_of: Index  # per half-edge of the sphere
    face: Index  # per dart
    length: Array  # per dart: reduced by the prices
    price: Array  # per vertex
    walk: Index  # per slot: the dart that leaves it along its hole
    first_slot: Index  # per hole, and one more
    tree: Cotree
    potential: Array  # per vertex: its reduced distance in the last search
    settled: Array
    heap: Heap
    scratch: Index


def new_piece_room(atlas: Atlas, pieces: Array) -> PieceRoom:
    """Room for any row of a table of pieces."""
    triangles = int((pieces[:, STOP] - pieces[:, START]).max())
    vertices = int(pieces[:, VERTICES].max())
    sides = int(pieces[:, SIDES].max())
    darts = 3 * triangles + sides
    faces = triangles + sides
    return PieceRoom(
        sphere=new_sphere(triangles, atlas.order.size // 2 + 2),
        darts=Darts(first=indices(vertices + 1), head=indices(darts), rev=indices(darts), edge=indices(darts)),
        dart_of=indices(3 * faces),
        face=indices(darts),
        length=np.empty(darts, np.int64),
        price=np.empty(vertices, np.int64),
        walk=indices(sides),
        first_slot=indices(sides + 1),
        tree=Cotree(
            rev=indices(0),  # this and `target` come from the piece's darts
            lower=indices(darts),
            target=indices(0),
            slack=np.empty(darts, np.int64),
            into=indices(vertices),
            up=indices(faces),
        ),
        potential=np.empty(vertices, np.int64),
        settled=np.empty(vertices, np.bool_),
        heap=new_heap(vertices, np.int64),
        scratch=indices(darts),
    )


@kernel
def open_piece(atlas: Atlas, start: int, stop: int, lengths: PieceLengths, room: PieceRoom) -> tuple[int, int, int]:
    """Copy a piece to `room`, up to its `first_slot`. Returns the numbers of its vertices, faces and holes."""
    sphere = room.sphere
    ends = sphere.hole_start
    vertices, _, holes = close_piece(atlas, start, stop, sphere)
    for half in range(3 * ends[0]):
        room.dart_of[half] = 0
    if lengths.filler != NO_FILLER:
        _drop_fillers(atlas, start, vertices, lengths, room)
    _list_darts(atlas, start, vertices, room)
    darts = piece_darts(room, vertices)

    # Reduce its lengths by the prices, and find its faces.
    price = room.price
    for half in range(3 * ends[0]):
        price[sphere.mesh.corner[half]] = lengths.price[in_atlas(atlas, start, half)] if lengths.price.size else 0
    for dart in range(darts.head.size):
        room.length[dart] = lengths.length[darts.edge[dart]] + price[tail_of(darts, dart)] - price[darts.head[dart]]
        room.face[dart] = NONE
    faces = label_faces(darts, room.face[: darts.head.size], room.scratch)

    # List the walk around each hole, which runs against the order of its star's triangles.
    room.first_slot[0] = 0
    for hole in range(holes):
        room.first_slot[hole + 1] = ends[hole + 1] - ends[0]
        for triangle in range(ends[hole], ends[hole + 1]):
            slot = ends[hole] + ends[hole + 1] - 1 - triangle - ends[0]
            room.walk[slot] = room.dart_of[3 * triangle]
    return vertices, faces, holes


@inline
def piece_darts(room: PieceRoom, vertices: int) -> Darts:
    """The darts of the open piece."""
    darts = room.darts
    count = darts.first[vertices]
    return Darts(darts.first[: vertices + 1], darts.head[:count], darts.rev[:count], darts.edge[:count])


@inline
def piece_cotree(room: PieceRoom, darts: Darts, faces: int) -> Cotree:
    """The tree and cotree of the open piece, for `grow_first_tree` to fill."""
    return Cotree(
        rev=darts.rev,
        lower=room.tree.lower[: darts.head.size],
        target=darts.head,
        slack=room.tree.slack[: darts.head.size],
        into=room.tree.into[: darts.first.size - 1],
        up=room.tree.up[:faces],
    )


@kernel
def search_piece(room: PieceRoom, darts: Darts, length: Array, root: int, signal: Signal) -> None:
    """Write the distances from the root to `room.potential`, and the last darts to `room.tree.into`."""
    for vertex in range(darts.first.size - 1):
        room.tree.into[vertex] = NONE
        room.settled[vertex] = False
    arcs = Arcs(darts.first, darts.head, length)
    wrapping_dijkstra(arcs, root, room.potential, room.tree.into, room.settled, room.heap, signal)


@kernel
def grow_first_tree(room: PieceRoom, darts: Darts, tree: Cotree, start: int, signal: Signal) -> bool:
    """Fill `tree` for a sweep that begins with the dart `start`. Returns False if the job has stopped."""
    search_piece(room, darts, room.length, tail_of(darts, start), signal)
    if stopped(signal, 0):
        return False

    for dart in range(darts.head.size):
        tree.lower[dart] = room.face[darts.rev[dart]]
        tree.slack[dart] = room.length[dart]
    tighten(tree, room.potential, room.face[start], room.scratch)
    return True


@kernel
def _drop_fillers(atlas: Atlas, start: int, vertices: int, lengths: PieceLengths, room: PieceRoom) -> None:
    """Set `room.dart_of` to NONE for the fillers, but for the sides of holes and those that keep the piece connected.

    The latter are bridges, so they stay in every tree, and no pivot passes them.
    """
    corner, twin = room.sphere.mesh
    own_halves = 3 * room.sphere.hole_start[0]
    component = room.scratch
    for vertex in range(vertices):
        component[vertex] = vertex

    for half in range(own_halves):
        outer = in_atlas(atlas, start, half)
        shorter_way = min(lengths.length[outer], lengths.length[atlas.triangles.twin[outer]])
        if shorter_way >= lengths.filler and twin[half] < own_halves:
            room.dart_of[half] = NONE
        else:
            unite(component, corner[half], corner[twin[half]])

    for half in range(own_halves):
        if room.dart_of[half] == NONE and unite(component, corner[half], corner[twin[half]]):
            room.dart_of[half] = room.dart_of[twin[half]] = 0


@kernel
def _list_darts(atlas: Atlas, start: int, vertices: int, room: PieceRoom) -> None:
    """Turn the sphere into `room.darts`, leaving out the spokes of its stars, and the links that were dropped."""
    corner, twin = room.sphere.mesh
    darts = room.darts
    half_of = room.darts.rev  # per dart: its half-edge, until the last step
    some_half = room.scratch  # per vertex: a half-edge that leaves it
    own_halves = 3 * room.sphere.hole_start[0]
    for half in range(own_halves):
        some_half[corner[half]] = half

    # Go once around each vertex. Of a star's triangle, only half-edge 0 is kept: the side of the hole.
    count = 0
    for vertex in range(vertices):
        darts.first[vertex] = count
        half = some_half[vertex]
        while count == darts.first[vertex] or half != some_half[vertex]:
            is_own = half < own_halves
            is_kept = room.dart_of[half] != NONE if is_own else half % 3 == 0
            if is_kept:
                room.dart_of[half] = count
                half_of[count] = half
                darts.head[count] = corner[twin[half]]
                outer = in_atlas(atlas, start, half if is_own else twin[half])
                darts.edge[count] = outer if is_own else atlas.triangles.twin[outer]
                count += 1
            half = onward(twin[half])
    darts.first[vertices] = count

    for dart in range(count):
        darts.rev[dart] = room.dart_of[twin[half_of[dart]]]
