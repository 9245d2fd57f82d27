"""Bellman-Ford on the matrices of each coarse piece's parts, as Klein, Mozes and Weimann run it.

The matrix within one hole is two Monge triangles. The matrix from one hole to another is read whole for the first few
rounds, which costs less than a sweep. After that, `hole_cuts.py` replaces it by two Monge rectangles. A round over b
slots then reads O(b log log b) entries.
"""

from typing import NamedTuple

import numpy as np

from planarjit.division.r_division import Division
from planarjit.paths.dense.piece_distances import matrix_starts
from planarjit.paths.dense.piece_graph import PieceLengths
from planarjit.paths.negative.hole_cuts import CutMatrix, cut_matrices
from planarjit.paths.negative.offer_minima import (
    NO_OFFER,
    OfferRoom,
    Triangle,
    lower_by_rectangle,
    lower_by_triangle,
    new_offer_room,
)
from planarjit.runtime.arrays import Array, Index, frozen
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Signal, stopped

PLAIN_ROUNDS = 32
"""Pairs of holes are cut open if labels still fall after this many rounds. The rounds cost about as much as a sweep."""
PLAIN_TRIANGLE = 32
"""A triangle of up to this many slots is read whole, since SMAWK would read as many entries. At least 2."""

_KIND, _PIECE, _ORIGIN, _STRIDE, _FIRST_ROW, _ROWS, _FIRST_COLUMN, _COLUMNS = range(8)
"""A block's entry i, j is `value[ORIGIN + i * STRIDE + j]`, and row i is `node[FIRST_ROW + i]`."""
_ONE_HOLE, _TWO_HOLES, _CUT_OPEN = range(3)


class HoleGraph(NamedTuple):
    """Blocks of distances among the nodes of a coarse level."""

    table: Array
    value: Array
    node: Index
    owner: Index  # per fine piece: its coarse piece


def hole_graph(fine: Division, matrices: Array, node: Index, owner: Index) -> HoleGraph:
    """One block for each ordered pair of holes of a fine piece. `node` is each slot's node in the coarse level."""
    holes = fine._holes
    counts = np.diff(holes.first_hole).astype(np.int64)
    piece = np.arange(fine.num_pieces).repeat(counts**2)
    pair = np.arange(piece.size) - (np.cumsum(counts**2) - counts**2)[piece]
    from_hole, to_hole = holes.first_hole[piece] + np.stack(np.divmod(pair, counts[piece]))

    first_slot = holes.first_slot.astype(np.int64)
    low = first_slot[holes.first_hole[piece]]
    stride = first_slot[holes.first_hole[piece + 1]] - low
    table = np.empty((piece.size, 8), np.int64)
    table[:, _KIND] = np.where(from_hole == to_hole, _ONE_HOLE, _TWO_HOLES)
    table[:, _PIECE] = piece
    table[:, _ORIGIN] = matrix_starts(fine)[piece] + (first_slot[from_hole] - low) * stride + first_slot[to_hole] - low
    table[:, _STRIDE] = stride
    table[:, _FIRST_ROW] = first_slot[from_hole]
    table[:, _ROWS] = np.diff(first_slot)[from_hole]
    table[:, _FIRST_COLUMN] = first_slot[to_hole]
    table[:, _COLUMNS] = np.diff(first_slot)[to_hole]
    return HoleGraph(table=table, value=frozen(matrices), node=node, owner=owner)


def cut_pairs_open(graph: HoleGraph, fine: Division, lengths: PieceLengths, job: Job) -> tuple[HoleGraph, int]:
    """The same distances, with Monge blocks in place of the pairs of holes; and the work of cutting."""
    is_pair = graph.table[:, _KIND] == _TWO_HOLES
    pieces = np.unique(graph.table[is_pair, _PIECE]).tolist()
    by_piece = job.map(lambda piece: cut_matrices(fine, piece, lengths, job.signal), pieces)
    cuts: list[CutMatrix] = [cut for own in by_piece for cut in own]
    if not cuts:
        return graph, 0

    # The new matrices, and the nodes of their rows and columns, go after the old ones.
    piece, rows, columns = np.array([(cut.piece, cut.rows.size, cut.columns.size) for cut in cuts]).T
    added = np.empty((len(cuts), 8), np.int64)
    added[:, _KIND] = _CUT_OPEN
    added[:, _PIECE] = piece
    added[:, _ORIGIN] = graph.value.size + np.cumsum(rows * columns) - rows * columns
    added[:, _STRIDE] = columns
    added[:, _FIRST_ROW] = graph.node.size + np.cumsum(rows + columns) - (rows + columns)
    added[:, _ROWS] = rows
    added[:, _FIRST_COLUMN] = added[:, _FIRST_ROW] + rows
    added[:, _COLUMNS] = columns
    first_slot = fine._holes.first_slot[fine._holes.first_hole]
    slots = np.concatenate([first_slot[cut.piece] + np.r_[cut.rows, cut.columns] for cut in cuts])

    table = np.r_[graph.table[~is_pair], added]
    opened = graph._replace(
        table=table[np.argsort(table[:, _PIECE], kind="stable")],
        value=frozen(np.concatenate([graph.value, *(cut.value for cut in cuts)])),
        node=np.r_[graph.node, graph.node[slots]],
    )
    return opened, sum(cut.work for cut in cuts)


def relax_holes(graph: HoleGraph, label: Array, rounds: int, floor: int, job: Job) -> tuple[HoleGraph | None, int]:
    """Lower the labels for up to `rounds`, or until that shows a negative cycle.

    Returns the blocks of the coarse pieces whose labels still fall, or None for a negative cycle; and the reads.
    """
    table = graph.table
    owner = graph.owner[table[:, _PIECE]]
    first_block = np.flatnonzero(np.diff(owner, prepend=-1, append=-1))
    still_falls = np.zeros(len(table), np.bool_)
    room = new_offer_room(graph.value, int(table[:, [_ROWS, _COLUMNS]].max(initial=0)), PLAIN_TRIANGLE)
    fell_in = np.zeros(label.size, np.int64)

    arguments = table, first_block, graph.node, label, rounds, floor, room, fell_in, still_falls, job.signal
    has_cycle, reads = job.run(_relax, *arguments)
    return None if has_cycle else graph._replace(table=table[still_falls]), reads


@kernel
def _relax(
    table: Array,
    first_block: Index,
    node: Index,
    label: Array,
    rounds: int,
    floor: int,
    room: OfferRoom,
    fell_in: Array,
    still_falls: Array,
    signal: Signal,
) -> tuple[bool, int]:
    """The kernel of `relax_holes`. `fell_in` is the round in which each label last fell."""
    reads = 0
    for coarse in range(first_block.size - 1):
        blocks = table[first_block[coarse] : first_block[coarse + 1]]

        # A simple path leaves each row at most once, so only a negative cycle keeps labels falling for more rounds.
        enough = 1
        for block in range(blocks.shape[0]):
            if blocks[block, _KIND] == _ONE_HOLE:
                enough += blocks[block, _ROWS]

        has_fallen = True
        turn = 0
        while has_fallen and turn < rounds:
            if turn == enough or stopped(signal, 0):
                return True, reads
            turn += 1
            has_fallen = False
            for block in range(blocks.shape[0]):
                place = blocks[block]
                reads += place[_ROWS]
                if not _load_labels(place, node, label, fell_in, turn, room):
                    continue

                reads += _find_minima(place, room)
                for column in range(place[_COLUMNS]):
                    target = node[place[_FIRST_COLUMN] + column]
                    if room.least[column] < floor:
                        return True, reads
                    if room.least[column] < label[target]:
                        label[target] = room.least[column]
                        fell_in[target] = turn
                        has_fallen = True

        for block in range(first_block[coarse], first_block[coarse + 1]):
            still_falls[block] = has_fallen
    return False, reads


@kernel
def _load_labels(place: Array, node: Index, label: Array, fell_in: Array, turn: int, room: OfferRoom) -> bool:
    """Copy the labels of a block's rows, which must hold still. Tell whether any has fallen since its last turn."""
    has_news = False
    for row in range(place[_ROWS]):
        row_node = node[place[_FIRST_ROW] + row]
        room.label[row] = label[row_node]
        has_news |= fell_in[row_node] >= turn - 1
    return has_news


@kernel
def _find_minima(place: Array, room: OfferRoom) -> int:
    """Write the least offer to each column of a block to `room.least`, and return the reads."""
    origin, stride = place[_ORIGIN], place[_STRIDE]
    rows, columns = place[_ROWS], place[_COLUMNS]
    for column in range(columns):
        room.least[column] = NO_OFFER

    if place[_KIND] == _CUT_OPEN:
        return lower_by_rectangle(room, origin, stride, rows, columns)
    if place[_KIND] == _ONE_HOLE:
        reads = 0
        for side in range(2):
            reads += lower_by_triangle(room, Triangle(origin, stride, rows, side == 1))
        return reads

    for row in range(rows):
        for column in range(columns):
            offer = room.label[row] + room.offers.value[origin + row * stride + column]
            room.least[column] = min(room.least[column], offer)
    return rows * columns
