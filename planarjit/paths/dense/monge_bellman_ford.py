"""Bellman-Ford on a dense distance graph, relaxing each Monge block by its column minima.

The minima come by halving, as in Fakcharoenphol and Rao, so a round over b vertices reads O(b log^2 b)
entries. The later algorithms use SMAWK; see `negative/hole_bellman_ford.py`.
"""

import numpy as np

from planarjit.paths.dense.monge_blocks import Blocks
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.intrinsics import highest_bit
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.structures.monge.range_minima import COLUMNS, FIRST_COLUMN, FIRST_ROW, OFFSET, ROWS, STRIDE


def relax_blocks(blocks: Blocks, value: Array, node: Index, label: Array, rounds: int, floor: int, job: Job) -> int:
    """Lower the labels until they settle; return the entries read.

    Returns NONE if they pass `floor` or still fall after `rounds`, which takes a negative cycle.
    """
    fell_in = np.zeros(label.size, np.int64)
    row_label = np.empty(node.size, np.int64)
    best_row = indices(node.size)
    return job.run(_relax, blocks.table, value, node, label, rounds, floor, fell_in, row_label, best_row, job.signal)


@kernel
def _relax(
    table: Array,
    value: Array,
    node: Index,
    label: Array,
    rounds: int,
    floor: int,
    fell_in: Array,
    row_label: Array,
    best_row: Index,
    signal: Signal,
) -> int:
    """The kernel of `relax_blocks`. `fell_in` is the round in which each label last fell; the other two are scratch."""
    entries_read = 0
    for turn in range(1, rounds + 2):
        has_settled = True
        for block in range(table.shape[0]):
            place = table[block]

            # Copy the rows' labels, which must hold still. Skip the block if none has fallen since its last turn.
            has_news = False
            for row in range(place[ROWS]):
                row_node = node[place[FIRST_ROW] + row]
                row_label[row] = label[row_node]
                has_news |= fell_in[row_node] >= turn - 1
            if not has_news:
                continue

            # Take ever closer columns. Invariant: the columns `step` to either side are done, and by the Monge
            # property a column's best row lies between theirs.
            step = 1 << highest_bit(place[COLUMNS])
            while step:
                for column in range(step - 1, place[COLUMNS], 2 * step):
                    low = best_row[column - step] if column >= step else 0
                    high = best_row[column + step] if column + step < place[COLUMNS] else place[ROWS] - 1
                    entries_read += high - low + 1
                    least = 2**62
                    for row in range(low, high + 1):
                        offer = row_label[row] + value[place[OFFSET] + row * place[STRIDE] - column]
                        if offer < least:
                            least = offer
                            best_row[column] = row
                    if least < floor:
                        return NONE

                    target = node[place[FIRST_COLUMN] - column]
                    if least < label[target]:
                        label[target] = least
                        fell_in[target] = turn
                        has_settled = False
                step >>= 1
        if has_settled or stopped(signal, 0):
            return entries_read
    return NONE
