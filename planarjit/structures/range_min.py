"""Range minima of a fixed int32 array: a sparse table over blocks, with minima towards each block's ends.

O(n) space at every size that int32 can index; a query reads four words, or scans within one block.
"""

from typing import NamedTuple

import numpy as np

from planarjit.runtime.arrays import Array, Index, all_frozen
from planarjit.runtime.jit import inline
from planarjit.runtime.machine import highest_bit

_SHIFT = 6
_BLOCK = 1 << _SHIFT


class RangeMin(NamedTuple):
    value: Index
    to_end: Index  # the minimum from here to the end of the block
    from_start: Index  # the minimum from the start of the block to here
    table: Array  # [level, block]: the minimum of 2**level blocks


def range_min_table(value: Index) -> RangeMin:
    blocks = np.pad(value, (0, -value.size % _BLOCK), constant_values=2**31 - 1).reshape(-1, _BLOCK)
    from_start = np.minimum.accumulate(blocks, axis=1)
    to_end = np.minimum.accumulate(blocks[:, ::-1], axis=1)[:, ::-1]
    table = np.empty((max(len(blocks).bit_length(), 1), len(blocks)), np.int32)
    table[0] = from_start[:, -1]
    for level in range(1, len(table)):
        half = 1 << (level - 1)
        table[level] = table[level - 1]
        np.minimum(table[level - 1, :-half], table[level - 1, half:], out=table[level, :-half])
    return all_frozen(RangeMin(value, to_end.ravel(), from_start.ravel(), table))


@inline
def range_min(ranges: RangeMin, first: int, last: int) -> int:
    """The least of `value[first..last]`, both included."""
    low, high = (first >> _SHIFT) + 1, last >> _SHIFT
    if low > high:
        least = ranges.value[first]
        for position in range(first + 1, last + 1):
            least = min(least, ranges.value[position])
        return least
    least = min(ranges.to_end[first], ranges.from_start[last])
    if low < high:
        level = highest_bit(high - low)
        least = min(least, min(ranges.table[level, low], ranges.table[level, high - (1 << level)]))
    return least
