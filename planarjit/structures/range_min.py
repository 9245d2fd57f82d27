"""Range minima of a fixed int32 array: a sparse table over blocks, with minima towards each block's ends.

O(n) space at every size that int32 can index; a query reads four words, or scans within one block.
"""

from typing import NamedTuple

import numpy as np

from planarjit.runtime.arrays import Array, Index, all_frozen, frozen, indices
from planarjit.runtime.intrinsics import highest_bit
from planarjit.runtime.jit import inline, kernel

_SHIFT = 6
_BLOCK = 1 << _SHIFT


class RangeMin(NamedTuple):
    value: Index
    to_end: Index  # the minimum from here to the end of the block
    from_start: Index  # the minimum from the start of the block to here
    table: Array  # [level, block]: the minimum of 2**level blocks


def range_min_table(value: Index) -> RangeMin:
    """Prepare `value` for `range_min`, in O(n)."""
    blocks = -(-value.size // _BLOCK)
    table = np.empty((max(blocks.bit_length(), 1), blocks), np.int32)
    ranges = RangeMin(value=frozen(value), to_end=indices(value.size), from_start=indices(value.size), table=table)
    _scan_blocks(ranges)
    for level in range(1, len(table)):
        half = 1 << (level - 1)
        table[level] = table[level - 1]
        np.minimum(table[level - 1, :-half], table[level - 1, half:], out=table[level, :-half])
    return all_frozen(ranges)


@kernel
def _scan_blocks(ranges: RangeMin) -> None:
    """Fill `from_start`, `to_end` and level 0 of the table from `value`."""
    for block in range(ranges.table.shape[1]):
        first = block * _BLOCK
        last = min(first + _BLOCK, ranges.value.size) - 1
        forward, backward = ranges.value[first], ranges.value[last]
        for step in range(last - first + 1):
            forward = min(forward, ranges.value[first + step])
            ranges.from_start[first + step] = forward
            backward = min(backward, ranges.value[last - step])
            ranges.to_end[last - step] = backward
        ranges.table[0, block] = forward


@inline
def range_min(ranges: RangeMin, first: int, last: int) -> int:
    """The least of `value[first..last]`, both included."""
    # The blocks `low..high-1` lie strictly between the blocks of the two ends.
    low = (first >> _SHIFT) + 1
    high = last >> _SHIFT
    if low > high:  # both ends are in one block
        least = ranges.value[first]
        for position in range(first + 1, last + 1):
            least = min(least, ranges.value[position])
        return least

    least = min(ranges.to_end[first], ranges.from_start[last])
    if low < high:
        level = highest_bit(high - low)
        least = min(least, min(ranges.table[level, low], ranges.table[level, high - (1 << level)]))
    return least
