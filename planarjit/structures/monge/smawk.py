"""The leftmost row minima of a totally monotone matrix, by Aggarwal, Klawe, Moran, Shor and Wilber.

O(rows + columns) comparisons, each between two entries of one row.
"""

import numpy as np

from planarjit.runtime.arrays import Array, Index, indices
from planarjit.runtime.jit import kernel
from planarjit.structures.buckets import group_by


def interval_minima(matrix: Array, start: Index, stop: Index) -> tuple[Index, int]:
    """Row minima among the columns `start[i]..stop[i]-1`, -1 for none, and the number of comparisons.

    Each row's interval is cut into aligned ranges of 2**k columns. The rows that share such a range form a
    whole submatrix, so the cost is O((rows + columns) log columns).
    """
    best = np.full(len(matrix), -1)
    found = indices(len(matrix))
    compared = 0
    low = start.copy()
    high = stop.copy()
    width = 1
    kept, ends = indices(matrix.shape[1] + 2 * len(matrix) + 1), indices(64)

    # Each row has the ranges `low..high-1` of this width left. An odd end is no part of a range twice as wide.
    while (low < high).any():
        for at_low in True, False:
            end = low if at_low else high
            taken = (low < high) & (end & 1 == 1)
            taken_range = np.where(taken, low if at_low else high - 1, -1)
            first, rows = group_by(taken_range, matrix.shape[1] // width + 1)
            compared += _each_group(matrix, first, rows, width, kept, ends, found, best)
            if at_low:
                low = low + taken
            else:
                high = high - taken
        low, high = low >> 1, high >> 1
        width *= 2
    return best, compared


@kernel
def smawk(matrix: Array, rows: Index, start: int, stop: int, kept: Index, ends: Index, best: Index) -> int:
    """Write to `best[k]` the column of the minimum of `rows[k]` in `start..stop-1`; return the comparisons.

    Level l holds every 2**l-th row. `kept` lists each level's columns, and needs `columns + 2 * rows` places.
    """
    for column in range(start, stop):
        kept[column - start] = column
    ends[0] = 0
    ends[1] = stop - start
    levels = 0
    compared = 0

    # Reduce: each level keeps at most as many of the last level's columns as it has rows, on a stack.
    # Level l's columns end up as `kept[ends[l + 1]:ends[l + 2]]`.
    while rows.size >> levels:
        base = top = ends[levels + 1]
        for column in kept[ends[levels] : base]:
            while top > base:
                row = rows[((top - base) << levels) - 1]
                compared += 1
                if matrix[row, kept[top - 1]] <= matrix[row, column]:
                    break
                top -= 1
            if top - base < rows.size >> levels:
                kept[top] = column
                top += 1
        levels += 1
        ends[levels + 1] = top

    # Interpolate: a row that is new at its level has its minimum between those of its two neighbours.
    for level in range(levels - 1, -1, -1):
        place = ends[level + 1]
        step = 1 << level
        for turn in range(step - 1, rows.size, 2 * step):
            last = best[turn + step] if turn + step < rows.size else kept[ends[level + 2] - 1]
            best[turn] = kept[place]
            while kept[place] < last:
                place += 1
                compared += 1
                if matrix[rows[turn], kept[place]] < matrix[rows[turn], best[turn]]:
                    best[turn] = kept[place]
    return compared


@kernel
def _each_group(
    matrix: Array, first: Index, rows: Index, width: int, kept: Index, ends: Index, found: Index, best: Index
) -> int:
    """Run `smawk` on each range of `width` columns with its rows, and improve `best`. Return the comparisons."""
    compared = 0
    for group in range(first.size - 1):
        members = rows[first[group] : first[group + 1]]
        if members.size:
            compared += members.size + smawk(matrix, members, group * width, (group + 1) * width, kept, ends, found)
        for turn in range(members.size):
            row = members[turn]
            column = found[turn]
            if best[row] < 0 or (matrix[row, column], column) < (matrix[row, best[row]], best[row]):
                best[row] = column
    return compared
