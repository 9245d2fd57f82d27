"""The distances among each piece's boundary vertices, within the piece: one sweep around each hole.

A piece of r vertices takes O(r log r) on a link-cut tree; `piece_sums.py` is faster if lengths are small. Threads take
batches of pieces, each batch in one kernel call.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from planarjit.division.pieces import Atlas
from planarjit.division.r_division import Division
from planarjit.division.splitting import SIDES, START, STOP
from planarjit.graph.darts import tail_of
from planarjit.paths.dense.piece_graph import (
    NO_FILLER,
    PieceLengths,
    PieceRoom,
    grow_first_tree,
    new_piece_room,
    open_piece,
    piece_cotree,
    piece_darts,
)
from planarjit.paths.faces.face_sweep import Changes, log_room, sweep_linked
from planarjit.paths.faces.tree_history import Replay, new_replay, replay_changes
from planarjit.runtime.arrays import Array, Index, Weight, indices, int64
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.structures.link_cut import Forest, new_forest


class _Space(NamedTuple):
    """What one thread needs besides the piece itself."""

    weight: Array  # per dart: what the matrix sums
    changes: Changes
    forest: Forest
    replay: Replay
    targets: Index  # per slot, and as many again for `replay_changes`
    rows: Index  # per slot: its row of the matrix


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
    filler: int = NO_FILLER,
) -> int:
    """Lower the matrices in `flat` to the `weight` of the paths that are shortest by the integer `length`.

    Both are per half-edge, and sums of weights stop at `ceiling`. `price` and `filler` are as in `PieceLengths`.
    Returns the number of pivots.
    """
    pieces = division._pieces
    atlas = division._atlas
    starts = matrix_starts(division)
    lengths = PieceLengths(length=length, price=np.zeros(0, np.int64) if price is None else price, filler=filler)

    def fill(batch: Index) -> int:
        room = new_piece_room(atlas, pieces)
        space = _new_space(room, weight.dtype, ceiling)
        return _fill_matrices(atlas, pieces, batch, lengths, weight, starts, flat, room, space, job.signal)

    return sweep_in_batches(pieces, fill, job)


def sweep_in_batches(pieces: Array, fill: Callable[[Index], int], job: Job) -> int:
    """Share the rows of a table of pieces among calls of `fill`, and sum the work that those return."""
    sides = int(pieces[:, SIDES].sum())
    job.stage("sweeping holes", sides)
    batches = min(4 * job.threads + 1, len(pieces)) if sides else 0
    return sum(job.map(fill, [np.arange(start, len(pieces), batches) for start in range(batches)]))


def _new_space(room: PieceRoom, dtype: Any, ceiling: Weight) -> _Space:
    vertices = room.price.size
    darts = room.face.size
    sides = room.walk.size
    return _Space(
        weight=np.empty(darts, dtype),
        changes=Changes(root=0, into=indices(vertices), log=indices(log_room(darts)), first=indices(sides + 1)),
        forest=new_forest(2 * room.tree.up.size),
        replay=new_replay(vertices, log_room(darts), sides, 0, dtype, ceiling),
        targets=indices(2 * sides),
        rows=np.arange(sides, dtype=np.int32),
    )


@kernel
def _fill_matrices(
    atlas: Atlas,
    pieces: Array,
    batch: Index,
    lengths: PieceLengths,
    weight: Array,
    starts: Array,
    flat: Array,
    room: PieceRoom,
    space: _Space,
    signal: Signal,
) -> int:
    """Lower the matrices of a batch of pieces in `flat`, as `lower_piece_distances` describes. Returns the pivots."""
    pivots = 0
    logged = space.changes
    for piece in batch:
        vertices, faces, holes = open_piece(atlas, pieces[piece, START], pieces[piece, STOP], lengths, room)
        darts = piece_darts(room, vertices)
        tree = piece_cotree(room, darts, faces)
        for dart in range(darts.head.size):
            space.weight[dart] = weight[darts.edge[dart]]

        sides = pieces[piece, SIDES]
        matrix = flat[starts[piece] :]
        for hole in range(holes):
            # Move a tree around the hole.
            low = room.first_slot[hole]
            walk = room.walk[low : room.first_slot[hole + 1]]
            if not grow_first_tree(room, darts, tree, walk[0], signal):
                return pivots
            for vertex in range(vertices):
                logged.into[vertex] = tree.into[vertex]
            pivots += sweep_linked(tree, space.forest, walk, logged.log, logged.first, signal)
            if stopped(signal, 1):
                return pivots

            # Read off the rows of its slots.
            targets = space.targets[: 2 * sides]
            for slot in range(sides):
                targets[slot] = tail_of(darts, room.walk[slot])
            root = int64(targets[low])
            changes = Changes(root, logged.into[:vertices], logged.log, logged.first[: walk.size + 1])
            replay_changes(space.replay, darts, space.weight, changes, targets, space.rows[low:], matrix, signal)
    return pivots
