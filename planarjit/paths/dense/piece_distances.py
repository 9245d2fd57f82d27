"""The distances among each piece's boundary vertices, within the piece: one sweep around each hole.

A piece of r vertices takes O(r log r). Threads take batches of pieces, each batch in one kernel call.
"""

from typing import Any, NamedTuple

import numpy as np

from planarjit.division.pieces import Atlas, Sphere, close_piece, in_atlas, new_sphere
from planarjit.division.r_division import Division
from planarjit.division.separators.triangulation import onward
from planarjit.division.splitting import SIDES, START, STOP, VERTICES
from planarjit.graph.darts import Darts, label_faces, tail_of
from planarjit.paths.faces.face_sweep import Changes, log_room, sweep_finger, sweep_linked, tighten
from planarjit.paths.faces.tree_history import Replay, new_replay, replay_changes
from planarjit.runtime.arrays import NONE, Array, Index, Weight, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.search.arcs import Arcs
from planarjit.search.cotree import Cotree
from planarjit.search.cotree_finger import Finger, new_finger
from planarjit.search.integer_trees import wrapping_dijkstra
from planarjit.structures.heap import Heap, new_heap
from planarjit.structures.link_cut import Forest, new_forest


class _Space(NamedTuple):
    """One thread's room, sized for the largest piece. Vertices and darts are numbered within the present piece."""

    darts: Darts  # `edge` holds each dart's half-edge in the atlas
    dart_of: Index  # per half-edge of the sphere
    face: Index  # per dart
    length: Array  # per dart: reduced, in int64
    weight: Array  # per dart: what the matrix sums
    tree: Cotree
    changes: Changes
    potential: Array  # per vertex: first its price, and then its distance in the first tree
    settled: Array
    heap: Heap
    forest: Forest
    scratch: Index
    walk: Index  # per slot: the dart that leaves it along its hole
    targets: Index  # per slot, and as many again for `replay_changes`
    rows: Index  # per slot: its row of the matrix
    price: Array  # per half-edge of the atlas; empty for none
    finger: Finger  # empty for the link-cut tree


def matrix_starts(division: Division) -> Array:
    """Where each piece's matrix, with a row and a column for each slot, starts in one flat array."""
    return np.r_[0, np.cumsum(division._pieces[:, SIDES].astype(np.int64) ** 2)]


def lower_piece_distances(
    division: Division,
    length: Array,
    weight: Array,
    ceiling: Weight,
    flat: Array,
    job: Job,
    price: Array | None = None,
    finger: bool = False,
) -> None:
    """Lower the matrices in `flat` to the `weight` of the paths that are shortest by the integer `length`.

    Both are per half-edge, and sums of weights stop at `ceiling`. `price` is per half-edge too: the price of its tail
    within its own piece, which makes negative lengths feasible. `finger` asks for Eisenstat and Klein's pivots.
    """
    pieces = division._pieces
    atlas = division._atlas
    starts = matrix_starts(division)
    prices = np.zeros(0, np.int64) if price is None else price

    # The sizes of the largest piece.
    triangles = int((pieces[:, STOP] - pieces[:, START]).max())
    vertices = int(pieces[:, VERTICES].max())
    sides = int(pieces[:, SIDES].max())

    def fill(batch: Index) -> None:
        space = _new_space(triangles, vertices, sides, weight.dtype, prices, finger)
        replay = new_replay(vertices, space.changes.log.size, sides, 0, weight.dtype, ceiling)
        sphere = new_sphere(triangles, atlas.order.size // 2 + 2)
        _fill_matrices(atlas, pieces, batch, length, weight, starts, flat, sphere, space, replay, job.signal)

    job.stage("sweeping holes", int(pieces[:, SIDES].sum()))
    batches = min(4 * job.threads + 1, len(pieces))
    if sides:
        job.map(fill, [np.arange(start, len(pieces), batches) for start in range(batches)])


def _new_space(triangles: int, vertices: int, sides: int, dtype: Any, price: Array, finger: bool) -> _Space:
    darts = 3 * triangles + sides
    faces = triangles + sides
    return _Space(
        darts=Darts(first=indices(vertices + 1), head=indices(darts), rev=indices(darts), edge=indices(darts)),
        dart_of=indices(3 * faces),
        face=indices(darts),
        length=np.empty(darts, np.int64),
        weight=np.empty(darts, dtype),
        tree=Cotree(
            rev=indices(0),  # this and `target` come from the piece's darts
            lower=indices(darts),
            target=indices(0),
            slack=np.empty(darts, np.int64),
            into=indices(vertices),
            up=indices(faces),
        ),
        changes=Changes(root=0, into=indices(vertices), log=indices(log_room(darts)), first=indices(sides + 1)),
        potential=np.empty(vertices, np.int64),
        settled=np.empty(vertices, np.bool_),
        heap=new_heap(vertices, np.int64),
        forest=new_forest(2 * faces),
        scratch=indices(darts),
        walk=indices(sides),
        targets=indices(2 * sides),
        rows=indices(sides),
        price=price,
        finger=new_finger(faces if finger else 0),
    )


@kernel
def _open_holes(atlas: Atlas, start: int, vertices: int, sphere: Sphere, space: _Space) -> int:
    """Turn the sphere into `space.darts`, leaving out the spokes of its stars; return the number of darts."""
    corner, twin = sphere.mesh
    darts = space.darts
    half_of = space.darts.rev  # per dart: its half-edge, until the last step
    some_half = space.scratch  # per vertex: a half-edge that leaves it
    own_halves = 3 * sphere.hole_start[0]
    for half in range(own_halves):
        some_half[corner[half]] = half

    # Go once around each vertex. Of a star's triangle, only half-edge 0 is kept: the side of the hole.
    count = 0
    for vertex in range(vertices):
        darts.first[vertex] = count
        half = some_half[vertex]
        while count == darts.first[vertex] or half != some_half[vertex]:
            is_own = half < own_halves
            if is_own or half % 3 == 0:
                space.dart_of[half] = count
                half_of[count] = half
                darts.head[count] = corner[twin[half]]
                outer = in_atlas(atlas, start, half if is_own else twin[half])
                darts.edge[count] = outer if is_own else atlas.triangles.twin[outer]
                count += 1
            half = onward(twin[half])
    darts.first[vertices] = count

    for dart in range(count):
        darts.rev[dart] = space.dart_of[twin[half_of[dart]]]
    return count


@kernel
def _sweep_hole(darts: Darts, faces: int, walk: Index, space: _Space, signal: Signal) -> int:
    """`sweep_face` within the thread's room. Fills `space.changes`, and returns the first root."""
    vertices = darts.first.size - 1
    count = darts.head.size
    root = tail_of(darts, walk[0])
    room, changes = space.tree, space.changes
    tree = Cotree(
        rev=darts.rev,
        lower=room.lower[:count],
        target=darts.head,
        slack=room.slack[:count],
        into=room.into[:vertices],
        up=room.up[:faces],
    )
    for dart in range(count):
        tree.lower[dart] = space.face[darts.rev[dart]]
        tree.slack[dart] = space.length[dart]

    # Grow the first tree.
    for vertex in range(vertices):
        tree.into[vertex] = NONE
        space.settled[vertex] = False
    arcs = Arcs(darts.first, darts.head, space.length)
    wrapping_dijkstra(arcs, root, space.potential, tree.into, space.settled, space.heap, signal)
    for vertex in range(vertices):
        changes.into[vertex] = tree.into[vertex]
    if stopped(signal, 0):
        return root

    # Move it around the hole.
    tighten(tree, space.potential, space.face[walk[0]], space.scratch)
    if space.finger.path.size:
        sweep_finger(tree, space.finger, walk, changes.log, changes.first, signal)
    else:
        sweep_linked(tree, space.forest, walk, changes.log, changes.first, signal)
    return root


@kernel
def _fill_matrices(
    atlas: Atlas,
    pieces: Array,
    batch: Index,
    length: Array,
    weight: Array,
    starts: Array,
    flat: Array,
    sphere: Sphere,
    space: _Space,
    replay: Replay,
    signal: Signal,
) -> None:
    """Lower the matrices of a batch of pieces in `flat`, as `lower_piece_distances` describes."""
    for piece in batch:
        # Copy the piece out as a graph of its own, in which each hole is a face.
        start = pieces[piece, START]
        sides = pieces[piece, SIDES]
        vertices, _, holes = close_piece(atlas, start, pieces[piece, STOP], sphere)
        count = _open_holes(atlas, start, vertices, sphere, space)
        room = space.darts
        darts = Darts(room.first[: vertices + 1], room.head[:count], room.rev[:count], room.edge[:count])

        # Reduce its lengths by the prices, and find its faces.
        price = space.potential
        for half in range(3 * sphere.hole_start[0]):
            corner = in_atlas(atlas, start, half)
            price[sphere.mesh.corner[half]] = space.price[corner] if space.price.size else 0
        for dart in range(count):
            space.length[dart] = length[darts.edge[dart]] + price[tail_of(darts, dart)] - price[darts.head[dart]]
            space.weight[dart] = weight[darts.edge[dart]]
            space.face[dart] = NONE
        faces = label_faces(darts, space.face[:count], space.scratch)

        # List the walk around each hole, which runs against the order of its star's triangles.
        ends = sphere.hole_start
        for hole in range(holes):
            for triangle in range(ends[hole], ends[hole + 1]):
                slot = ends[hole] + ends[hole + 1] - 1 - triangle - ends[0]
                space.walk[slot] = space.dart_of[3 * triangle]
                space.rows[slot] = slot

        # Sweep each hole, and read off the rows of its slots.
        matrix = flat[starts[piece] :]
        for hole in range(holes):
            low = ends[hole] - ends[0]
            high = ends[hole + 1] - ends[0]
            root = _sweep_hole(darts, faces, space.walk[low:high], space, signal)
            if stopped(signal, 1):
                return

            targets = space.targets[: 2 * sides]
            for slot in range(sides):
                targets[slot] = tail_of(darts, space.walk[slot])
            logged = space.changes
            changes = Changes(root, logged.into[:vertices], logged.log, logged.first[: high - low + 1])
            replay_changes(replay, darts, space.weight, changes, targets, space.rows[low:], matrix, signal)
