"""Bellman-Ford on a dense distance graph, relaxing each Monge block by its column minima.

The minima come by halving, as in Fakcharoenphol and Rao, so a round over b vertices reads O(b log^2 b)
entries.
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
    space = np.zeros(label.size, np.int64), np.empty(node.size, np.int64), indices(node.size)
    return job.run(_relax, blocks.table, value, node, label, rounds, floor, *space, job.signal)


@kernel
def _relax(
    table: Array,
    value: Array,
    node: Index,
    label: Array,
    rounds: int,
    floor: int,
    fell: Array,
    held: Array,
    best: Index,
    signal: Signal,
) -> int:
    """`fell` is the round in which each label last did."""
    read = 0
    for turn in range(1, rounds + 2):
        settled = True
        for block in range(table.shape[0]):
            place = table[block]
            stale = False
            for row in range(place[ROWS]):
                held[row] = label[node[place[FIRST_ROW] + row]]
                stale |= fell[node[place[FIRST_ROW] + row]] >= turn - 1
            step = 1 << highest_bit(place[COLUMNS]) if stale else 0
            while step:
                for column in range(step - 1, place[COLUMNS], 2 * step):
                    low = best[column - step] if column >= step else 0
                    high = best[column + step] if column + step < place[COLUMNS] else place[ROWS] - 1
                    least, read = 2**62, read + high - low + 1
                    for row in range(low, high + 1):
                        offer = held[row] + value[place[OFFSET] + row * place[STRIDE] - column]
                        if offer < least:
                            least, best[column] = offer, row
                    target = node[place[FIRST_COLUMN] - column]
                    if least < floor:
                        return NONE
                    if least < label[target]:
                        label[target] = least
                        fell[target] = turn
                        settled = False
                step >>= 1
        if settled or stopped(signal, 0):
            return read
    return NONE
