"""Eisenstat and Klein's distances among each piece's boundary vertices, for small whole lengths.

The finger moves a tree around each hole, and a row of the matrix is the prefix sums of length less slack along the
holes. Fillers are left out of the piece, so their length plays no part. After a heap search for each first tree, a
piece with n vertices, k slots and real lengths of sum L takes O(n + L + k^2).
"""

import numpy as np

from planarjit.division.pieces import Atlas
from planarjit.division.r_division import Division
from planarjit.division.splitting import SIDES, START, STOP
from planarjit.graph.darts import Darts, tail_of
from planarjit.graph.weights.choice import is_whole
from planarjit.paths.dense.piece_distances import matrix_starts, sweep_in_batches
from planarjit.paths.dense.piece_graph import (
    PieceLengths,
    PieceRoom,
    grow_first_tree,
    new_piece_room,
    open_piece,
    piece_cotree,
    piece_darts,
    search_piece,
)
from planarjit.paths.faces.face_sweep import LONGEST, step_finger, sum_along
from planarjit.runtime.arrays import Array, Index, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.search.cotree import Cotree
from planarjit.search.cotree_finger import Finger, new_finger

FINGER_MEAN = 16
"""Up to this mean length, the finger is chosen over the link-cut tree."""


def suits_finger(division: Division, length: Array, filler: int) -> bool:
    """Whether the real links are short on average, counting both ways. A missing way counts as `filler`."""
    back = length[division._layout.triangles.twin]
    is_real = np.minimum(length, back) < filler
    sums_fit = filler * division._layout.vertices < LONGEST
    return sums_fit and bool(length.sum(where=is_real, dtype=np.float64) <= FINGER_MEAN * np.count_nonzero(is_real))


def summed_piece_distances(division: Division, lengths: PieceLengths, job: Job) -> tuple[Array, int]:
    """All pieces' matrices, end to end in int64; and the finger's steps plus the entries."""
    pieces = division._pieces
    atlas = division._atlas
    starts = matrix_starts(division)
    flat = np.empty(starts[-1], np.int64)

    def fill(batch: Index) -> int:
        room = new_piece_room(atlas, pieces)
        finger = new_finger(room.tree.up.size)
        _fill_matrices(atlas, pieces, batch, lengths, starts, flat, room, finger, indices(2), job.signal)
        return int(finger.steps[0])

    return flat, flat.size + sweep_in_batches(pieces, fill, job)


def small_length_matrices(division: Division, length: Array, job: Job) -> Array | None:
    """The float matrices for float lengths of zero or more by half-edge, or None if those do not suit the finger."""
    finite = length[length < np.inf]
    if not is_whole(finite) or finite.max(initial=0) > FINGER_MEAN * finite.size:
        return None
    filler = int(finite.sum()) + 1
    whole = np.minimum(length, filler).astype(np.int64)
    if not suits_finger(division, whole, filler):
        return None

    flat, _ = summed_piece_distances(division, PieceLengths(whole, np.zeros(0, np.int64), filler), job)
    return np.where(flat < filler, flat, np.inf)


@kernel
def _fill_matrices(
    atlas: Atlas,
    pieces: Array,
    batch: Index,
    lengths: PieceLengths,
    starts: Array,
    flat: Array,
    room: PieceRoom,
    finger: Finger,
    log: Index,
    signal: Signal,
) -> None:
    """Write the matrices of a batch of pieces to `flat`. `log` is scratch."""
    for piece in batch:
        vertices, faces, holes = open_piece(atlas, pieces[piece, START], pieces[piece, STOP], lengths, room)
        darts = piece_darts(room, vertices)
        tree = piece_cotree(room, darts, faces)
        sides = pieces[piece, SIDES]
        matrix = flat[starts[piece] :]
        if holes > 1 and not _fill_first_columns(room, darts, holes, matrix, signal):
            return

        for hole in range(holes):
            low = room.first_slot[hole]
            if not grow_first_tree(room, darts, tree, room.walk[low], signal):
                return
            for slot in range(low, room.first_slot[hole + 1]):
                if slot > low:
                    step_finger(tree, finger, room.walk[slot - 1], log, 0, signal)
                if stopped(signal, 1):
                    return
                _fill_row(room, darts, tree, holes, slot, matrix[slot * sides :])


@kernel
def _fill_first_columns(room: PieceRoom, darts: Darts, holes: int, matrix: Array, signal: Signal) -> bool:
    """Write the reduced distances to the first slot of each hole, by searching backwards from it.

    The sums around another hole than the root's start from these. Returns False if the job has stopped.
    """
    backwards = room.tree.slack
    for dart in range(darts.head.size):
        backwards[dart] = room.length[darts.rev[dart]]

    sides = room.first_slot[holes]
    for column in room.first_slot[:holes]:
        search_piece(room, darts, backwards, tail_of(darts, room.walk[column]), signal)
        if stopped(signal, 0):
            return False
        for slot in range(sides):
            matrix[slot * sides + column] = room.potential[tail_of(darts, room.walk[slot])]
    return True


@kernel
def _fill_row(room: PieceRoom, darts: Darts, tree: Cotree, holes: int, slot: int, row: Array) -> None:
    """Write the row of the slot at which the tree now has its root."""
    distance = room.potential
    root = tail_of(darts, room.walk[slot])
    for hole in range(holes):
        low = room.first_slot[hole]
        high = room.first_slot[hole + 1]

        # Go once around the hole, from a slot whose distance is known.
        is_own = low <= slot < high
        known = slot if is_own else low
        distance[tail_of(darts, room.walk[known])] = 0 if is_own else row[low]
        sum_along(tree, room.length, room.walk[known:high], distance)
        sum_along(tree, room.length, room.walk[low:known], distance)

        for column in range(low, high):
            vertex = tail_of(darts, room.walk[column])
            row[column] = distance[vertex] - room.price[root] + room.price[vertex]
