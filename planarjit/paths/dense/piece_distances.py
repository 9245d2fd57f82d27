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
from planarjit.search.cotree import Cotree
from planarjit.search.cotree_finger import Finger, new_finger
from planarjit.search.integer_trees import wrapping_dijkstra
from planarjit.search.searches import Arcs
from planarjit.structures.heap import Heap, new_heap
from planarjit.structures.link_cut import Forest, new_forest


class _Space(NamedTuple):
    darts: Darts  # `edge` holds each dart's half-edge in the atlas
    dart_of: Index  # per half-edge of the sphere
    face: Index
    length: Array
    weight: Array
    tree: Cotree
    changes: Changes
    potential: Array
    settled: Array
    heap: Heap
    forest: Forest
    scratch: Index
    walk: Index
    targets: Index
    rows: Index
    price: Array  # empty for none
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
    """Lower `flat` to the `weight` of the paths that are shortest by the integer `length`; both are per half-edge.

    So is `price`: that of the tail within the half-edge's own piece, which makes negative lengths feasible.
    `finger` asks for Eisenstat and Klein's pivots.
    """
    pieces = division._pieces
    atlas = division._atlas
    starts = matrix_starts(division)
    triangles, vertices = int((pieces[:, STOP] - pieces[:, START]).max()), int(pieces[:, VERTICES].max())
    sides = int(pieces[:, SIDES].max())

    def fill(batch: Index) -> None:
        space = _space(
            triangles, vertices, sides, weight.dtype, np.zeros(0, np.int64) if price is None else price, finger
        )
        replay = new_replay(vertices, space.changes.log.size, sides, 0, weight.dtype, ceiling)
        sphere = new_sphere(triangles, atlas.order.size // 2 + 2)
        _fill(atlas, pieces, batch, length, weight, starts, flat, sphere, space, replay, job.signal)

    job.stage("sweeping holes", int(pieces[:, SIDES].sum()))
    batches = min(4 * job.threads + 1, len(pieces))
    if sides:
        job.map(fill, [np.arange(start, len(pieces), batches) for start in range(batches)])


def _space(triangles: int, vertices: int, sides: int, dtype: Any, price: Array, finger: bool) -> _Space:
    darts, faces = 3 * triangles + sides, triangles + sides
    slack = np.empty(darts, np.int64)
    into = indices(vertices)
    return _Space(
        Darts(indices(vertices + 1), indices(darts), indices(darts), indices(darts)),
        indices(3 * faces),
        indices(darts),
        np.empty(darts, np.int64),
        np.empty(darts, dtype),
        Cotree(indices(0), indices(darts), indices(0), slack, into, indices(faces)),
        Changes(0, indices(vertices), indices(log_room(darts)), indices(sides + 1)),
        np.empty(vertices, np.int64),
        np.empty(vertices, np.bool_),
        new_heap(vertices, np.int64),
        new_forest(2 * faces),
        indices(darts),
        indices(sides),
        indices(2 * sides),
        indices(sides),
        price,
        new_finger(faces * finger),
    )


@kernel
def _open_holes(atlas: Atlas, start: int, vertices: int, sphere: Sphere, space: _Space) -> int:
    """Turn the sphere into darts, leaving out the spokes of its stars; return their number."""
    corner, twin = sphere.mesh
    darts = space.darts
    half_of = space.darts.rev
    own = 3 * sphere.hole_start[0]
    count = 0
    for half in range(own):
        space.scratch[corner[half]] = half
    for vertex in range(vertices):
        darts.first[vertex], half = count, space.scratch[vertex]
        while count == darts.first[vertex] or half != space.scratch[vertex]:
            if half < own or half % 3 == 0:
                space.dart_of[half], half_of[count], darts.head[count] = count, half, corner[twin[half]]
                outer = in_atlas(atlas, start, half if half < own else twin[half])
                darts.edge[count] = outer if half < own else atlas.triangles.twin[outer]
                count += 1
            half = onward(twin[half])
    darts.first[vertices] = count
    for dart in range(count):
        darts.rev[dart] = space.dart_of[twin[half_of[dart]]]
    return count


@kernel
def _sweep_hole(darts: Darts, faces: int, walk: Index, space: _Space, signal: Signal) -> int:
    """Fill `space.changes`, and return the first root."""
    vertices = darts.first.size - 1
    count = darts.head.size
    root = darts.head[darts.rev[walk[0]]]
    own, changes = space.tree, space.changes
    tree = Cotree(darts.rev, own.lower[:count], darts.head, own.slack[:count], own.into[:vertices], own.up[:faces])
    for dart in range(count):
        tree.lower[dart], tree.slack[dart] = space.face[darts.rev[dart]], space.length[dart]
    for vertex in range(vertices):
        tree.into[vertex], space.settled[vertex] = NONE, False
    arcs = Arcs(darts.first, darts.head, space.length)
    wrapping_dijkstra(arcs, root, space.potential, tree.into, space.settled, space.heap, signal)
    for vertex in range(vertices):
        changes.into[vertex] = tree.into[vertex]
    if not stopped(signal, 0):
        tighten(tree, space.potential, space.face[walk[0]], space.scratch)
        if space.finger.path.size:
            sweep_finger(tree, space.finger, walk, changes.log, changes.first, signal)
        else:
            sweep_linked(tree, space.forest, walk, changes.log, changes.first, signal)
    return root


@kernel
def _fill(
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
    for piece in batch:
        vertices, _, holes = close_piece(atlas, pieces[piece, START], pieces[piece, STOP], sphere)
        count = _open_holes(atlas, pieces[piece, START], vertices, sphere, space)
        whole = space.darts
        sides = pieces[piece, SIDES]
        darts = Darts(whole.first[: vertices + 1], whole.head[:count], whole.rev[:count], whole.edge[:count])
        for half in range(3 * sphere.hole_start[0]):
            corner = in_atlas(atlas, pieces[piece, START], half)
            space.potential[sphere.mesh.corner[half]] = space.price[corner] if space.price.size else 0
        for dart in range(count):
            space.length[dart], space.weight[dart], space.face[dart] = (
                length[darts.edge[dart]] + space.potential[tail_of(darts, dart)] - space.potential[darts.head[dart]],
                weight[darts.edge[dart]],
                NONE,
            )
        faces = label_faces(darts, space.face[:count], space.scratch)
        ends = sphere.hole_start
        for hole in range(holes):
            for triangle in range(ends[hole], ends[hole + 1]):
                slot = ends[hole] + ends[hole + 1] - 1 - triangle - ends[0]
                space.walk[slot] = space.dart_of[3 * triangle]
                space.rows[slot] = slot
        matrix = flat[starts[piece] :]
        for hole in range(holes):
            low = ends[hole] - ends[0]
            high = ends[hole + 1] - ends[0]
            log = space.changes
            root = _sweep_hole(darts, faces, space.walk[low:high], space, signal)
            if stopped(signal, 1):
                return
            for slot in range(sides):
                space.targets[slot] = darts.head[darts.rev[space.walk[slot]]]
            changes = Changes(root, log.into[:vertices], log.log, log.first[: high - low + 1])
            replay_changes(
                replay, darts, space.weight, changes, space.targets[: 2 * sides], space.rows[low:], matrix, signal
            )
