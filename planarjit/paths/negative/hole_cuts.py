"""Mozes and Wulff-Nilsen's two Monge matrices for the distances from one hole of a piece to another.

Cutting the piece open along a path between the holes makes them one face, so the distances are then Monge. Take a
shortest-path tree from the first hole, and its leftmost and rightmost paths to the second. Every pair has a shortest
path that does not cross both. So the lesser of the entries from those two cuts is the true distance.
"""

import itertools
from typing import NamedTuple

import numpy as np

from planarjit.division.r_division import Division
from planarjit.division.splitting import START, STOP
from planarjit.graph.darts import Darts, face_darts, find_faces, next_in_face, tail_of
from planarjit.paths.dense.piece_graph import PieceLengths, new_piece_room, open_piece
from planarjit.paths.faces.face_sweep import LONGEST, sweep_face
from planarjit.paths.faces.tree_history import new_replay, replay_changes
from planarjit.runtime.arrays import NONE, Array, Index, all_frozen, frozen, indices, inverse
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Signal, raise_if_stopped
from planarjit.search.arcs import Arcs
from planarjit.search.integer_trees import integer_tree

NO_PATH = 2 * LONGEST
"""Sums in a matrix stop here."""


class CutMatrix(NamedTuple):
    """Distances in a piece that is cut open. The slot at each end of the cut comes both first and last."""

    piece: int
    rows: Index  # slots of the piece
    columns: Index
    value: Array  # flat
    work: int


def cut_matrices(division: Division, piece: int, lengths: PieceLengths, signal: Signal) -> list[CutMatrix]:
    """Two matrices for each ordered pair of a piece's holes, in O(r log r) each."""
    row = division._pieces[piece : piece + 1]
    room = new_piece_room(division._atlas, row)
    vertices, _, holes = open_piece(division._atlas, int(row[0, START]), int(row[0, STOP]), lengths, room)
    count = room.darts.first[vertices]
    first, head, rev, edge = all_frozen(room.darts)
    darts = Darts(first=first[: vertices + 1], head=head[:count], rev=rev[:count], edge=edge[:count])
    reduced = room.length[:count]
    slots = [np.arange(low, high) for low, high in itertools.pairwise(room.first_slot[: holes + 1])]

    matrices = []
    for from_hole, from_slots in enumerate(slots):
        start = int(room.walk[from_slots[0]])
        root = int(darts.head[darts.rev[start]])
        _, into = integer_tree(Arcs(darts.first, darts.head, reduced), root, signal)
        turn = indices(count)
        _tour_tree(darts, into, start, turn)

        # The extreme paths end at the first and the last corner of the other hole that the tour passes.
        for to_slots in slots[:from_hole] + slots[from_hole + 1 :]:
            passed = turn[room.walk[to_slots]]
            for extreme in passed.argmin(), passed.argmax():
                rows = np.r_[from_slots, from_slots[0]]
                columns = np.r_[to_slots[extreme:], to_slots[: extreme + 1]]
                end = int(room.walk[columns[0]])
                backwards = indices(vertices)
                path = backwards[: _climb(darts, into, end, backwards)][::-1]

                opened, new_start = _cut_open(darts, start, path, end)
                first_column = rows.size - 1 + path.size
                weight = lengths.length[darts.edge[opened.edge]]
                value, pivots = _face_matrix(
                    opened, reduced[opened.edge], weight, new_start, rows.size, first_column, columns.size, signal
                )
                work = int(count) + pivots + value.size
                matrices.append(CutMatrix(piece=piece, rows=rows, columns=columns, value=value, work=work))
    return matrices


def _cut_open(darts: Darts, start: int, path: Index, end: int) -> tuple[Darts, int]:
    """Cut along a path, from the corner before the dart `start` to the corner before `end`.

    Returns darts whose `edge` is the dart that each copies, and the new number of `start`.
    """
    vertices = darts.first.size - 1
    count = darts.head.size
    tail = darts.head[darts.rev]
    on_path = np.r_[tail[start], darts.head[path]]

    # Dart d is at angle 2d + 1, and the corner before it at 2d. Measure clockwise from where the cut comes in.
    full_turn = 2 * np.diff(darts.first).astype(np.int64)
    way_in = 2 * darts.first[:-1].astype(np.int64)
    way_in[on_path] = np.r_[2 * start, 2 * darts.rev[path].astype(np.int64) + 1]
    way_out = full_turn.copy()
    way_out[on_path] = (np.r_[2 * path.astype(np.int64) + 1, 2 * end] - way_in[on_path]) % full_turn[on_path]
    angle = (2 * np.arange(count) + 1 - way_in[tail]) % full_turn[tail]

    # What lies to the right of the cut moves to new vertices, which a copy of the path joins.
    right_copy = indices(vertices, NONE)
    right_copy[on_path] = vertices + np.arange(on_path.size)
    old_tails = np.where(angle > way_out[tail], right_copy[tail], tail)
    new_tail = np.r_[old_tails, right_copy[on_path[:-1]], right_copy[on_path[1:]]]
    new_angle = np.r_[angle, way_out[on_path[:-1]], full_turn[on_path[1:]]]
    forward = count + np.arange(path.size)
    new_rev = np.r_[darts.rev, forward + path.size, forward]
    copied = np.r_[np.arange(count), path, darts.rev[path]]

    order = np.lexsort([new_angle, new_tail])
    place = inverse(order)
    opened = Darts(
        first=np.r_[0, np.cumsum(np.bincount(new_tail))].astype(np.int32),
        head=new_tail[new_rev[order]].astype(np.int32),
        rev=place[new_rev[order]],
        edge=copied[order].astype(np.int32),
    )
    return all_frozen(opened), int(place[start])


def _face_matrix(
    darts: Darts, reduced: Array, weight: Array, start: int, rows: int, first_column: int, columns: int, signal: Signal
) -> tuple[Array, int]:
    """The flat matrix from the first places of the face of `start` to some later ones; and the pivots."""
    walk = face_darts(darts, start)
    changes, pivots = sweep_face(darts, find_faces(darts), reduced, walk[:rows], True, signal)
    raise_if_stopped(signal)

    targets = darts.head[darts.rev[np.roll(walk, -first_column)[:columns]]]
    replay = new_replay(changes.into.size, changes.log.size, rows, 0, np.int64, NO_PATH)
    value = np.full(rows * columns, NO_PATH)
    replay_changes(replay, darts, weight, changes, np.tile(targets, 2), np.arange(rows, dtype=np.int32), value, signal)
    return frozen(value), pivots


@kernel
def _tour_tree(darts: Darts, into: Index, start: int, turn: Index) -> None:
    """Walk around a spanning tree from the corner before `start`, and write when the corner before each dart comes."""
    dart = start
    for step in range(turn.size):
        turn[dart] = step
        back = darts.rev[dart]
        is_in_tree = into[darts.head[dart]] == dart or into[darts.head[back]] == back
        dart = next_in_face(darts, dart if is_in_tree else back)


@kernel
def _climb(darts: Darts, into: Index, end: int, backwards: Index) -> int:
    """List the tree's darts from the tail of `end` up to the root, and return their number."""
    count = 0
    dart = into[tail_of(darts, end)]
    while dart != NONE:
        backwards[count] = dart
        count += 1
        dart = into[tail_of(darts, dart)]
    return count
