"""Range minima in the rows of a Monge matrix, with columns switched on and off.

This is Mozes, Nussbaum and Weimann's dynamic form of the tree in `range_minima`. Each node stores only its turn: the
first row in which its right half holds the smaller minimum. For n rows and columns it takes O(n) space and O(n log n)
to build, O(log^2 n) a query, and O(log^3 n) to switch a column.
"""

from typing import NamedTuple

import numpy as np

from planarjit.runtime.arrays import NONE, Array, Index, frozen, indices
from planarjit.runtime.jit import inline, kernel


class DynamicMinima(NamedTuple):
    matrix: Array  # int64
    turn: Index  # per node, with the root at 1 and the leaves in the second half; NONE where no column below is on
    reads: Array  # one counter of entries read


def new_dynamic_minima(matrix: Array) -> DynamicMinima:
    """The tree of a matrix, with every column on."""
    columns = matrix.shape[1]
    leaves = 1 << (columns - 1).bit_length()
    minima = DynamicMinima(matrix=frozen(matrix), turn=indices(2 * leaves, NONE), reads=np.zeros(1, np.int64))
    minima.turn[leaves : leaves + columns] = 0
    _find_all_turns(minima)
    return minima


@inline
def _entry(minima: DynamicMinima, row: int, column: int) -> int:
    """Return an entry, and count the read."""
    minima.reads[0] += 1
    return minima.matrix[row, column]


@inline
def _best_column(minima: DynamicMinima, node: int, row: int) -> int:
    """The leftmost minimum of a row among the columns that are on below `node`, or NONE. Reads no entry."""
    leaves = minima.turn.size >> 1
    if minima.turn[node] == NONE:
        return NONE
    while node < leaves:
        node = 2 * node + int(row >= minima.turn[node])  # the right child from its turn on
    return node - leaves


@kernel
def _find_turn(minima: DynamicMinima, node: int) -> None:
    """Write a node's turn. Its children's must be current."""
    low = 0
    high = minima.matrix.shape[0]
    left_is_off = minima.turn[2 * node] == NONE
    right_is_off = minima.turn[2 * node + 1] == NONE
    if right_is_off:
        low = high = NONE if left_is_off else high
    elif left_is_off:
        high = 0

    # Minima move right as the rows go down, so a binary search finds the turn.
    while low < high:
        row = (low + high) >> 1
        left, right = _best_column(minima, 2 * node, row), _best_column(minima, 2 * node + 1, row)
        if _entry(minima, row, right) < _entry(minima, row, left):
            high = row
        else:
            low = row + 1
    minima.turn[node] = low


@kernel
def _find_all_turns(minima: DynamicMinima) -> None:
    """Write all turns from the leaves up."""
    for node in range((minima.turn.size >> 1) - 1, 0, -1):
        _find_turn(minima, node)


@kernel
def switch_column(minima: DynamicMinima, column: int, on: bool) -> None:
    """Switch a column on or off, and find the turns above it again."""
    node = (minima.turn.size >> 1) + column
    minima.turn[node] = 0 if on else NONE
    while node > 1:
        node >>= 1
        _find_turn(minima, node)


@kernel
def range_minima(minima: DynamicMinima, rows: Index, starts: Index, stops: Index, found: Index) -> None:
    """Write to `found` each query's leftmost minimum among the columns that are on in `start..stop-1`, or NONE."""
    leaves = minima.turn.size >> 1
    for query in range(rows.size):
        low = leaves + starts[query]
        high = leaves + stops[query]
        least = 0
        best = NONE

        # Climb from both ends. At each level, up to two nodes lie wholly inside; 0 stands for no node.
        while low < high:
            for node in (low if low & 1 else 0, high - 1 if high & 1 else 0):
                column = _best_column(minima, node, rows[query]) if node else NONE
                if column != NONE:
                    value = _entry(minima, rows[query], column)
                    if best == NONE or (value, column) < (least, best):
                        least, best = value, column
            low = (low + 1) >> 1
            high >>= 1
        found[query] = best
