"""A set of small integers with predecessor search: a trie with a bit for each of 64 children in one word.

An operation reads one word a level, and three levels hold 262,144 integers. Word 0 is the root, and the children of
word w start at `64 * w + 1`. Only the root needs clearing, since a word is written when its parent's bit is set.
"""

import numpy as np

from planarjit.runtime.arrays import NONE, Array
from planarjit.runtime.intrinsics import highest_bit
from planarjit.runtime.jit import inline


def trie_shape(universe: Array) -> tuple[Array, Array]:
    """The levels and the words of tries for the integers `0..universe-1`."""
    levels = np.maximum(np.ceil(np.log2(universe) / 6), 1).astype(np.int64)
    return levels, (64 ** (levels - 1) - 1) // 63 + (universe + 63) // 64


@inline
def trie_insert(words: Array, levels: int, member: int) -> None:
    """Add an integer."""
    word = 0
    for level in range(levels - 1, -1, -1):
        digit = (member >> (6 * level)) & 63
        child = 64 * word + 1 + digit
        if level and not (words[word] >> digit) & 1:
            words[child] = 0
        words[word] |= 1 << digit
        word = child


@inline
def trie_remove(words: Array, levels: int, member: int) -> None:
    """Remove an integer, which is a member."""
    child = ((1 << (6 * levels)) - 1) // 63 + member
    while child:
        word = (child - 1) >> 6
        words[word] &= ~(1 << ((child - 1) & 63))
        if words[word]:
            break
        child = word


@inline
def trie_predecessor(words: Array, levels: int, limit: int) -> int:
    """Return the largest member that is at most `limit`, or NONE."""
    # Follow the digits of the limit, and remember the last subtree that lies wholly below it.
    word = 0
    below = NONE
    for level in range(levels - 1, -1, -1):
        digit = (limit >> (6 * level)) & 63
        smaller = words[word] & ~(-1 << digit)
        if smaller:
            below = 64 * word + 1 + highest_bit(smaller)
        if not (words[word] >> digit) & 1:
            break
        if level == 0:
            return limit
        word = 64 * word + 1 + digit
    if below == NONE:
        return NONE

    first_leaf = ((1 << (6 * levels)) - 1) // 63
    while below < first_leaf:
        below = 64 * below + 1 + highest_bit(words[below])
    return below - first_leaf
