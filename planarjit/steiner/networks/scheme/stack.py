"""A stack of numbers that tells whether some run of them at its top has a positive sum, while they grow.

Place i is between the entries i - 1 and i, and its *height* is the sum of all entries from i on. A *record* is a place
that is higher than all before it. Raising an entry lifts all earlier places alike, so records only ever disappear, and
an operation takes nearly constant amortised time.
"""

from typing import NamedTuple

import numpy as np

from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.structures.union_find import find_set

_SIZE, _GREATEST = range(2)


class SumStack(NamedTuple):
    entry: Array
    below: Index  # per place: itself at a record, and otherwise a place on the way down to one
    next_record: Index  # per record: the one above it, or NONE
    lead: Array  # per record: how much higher it is than the one below
    totals: Array  # the number of entries, and the greatest height


def new_stack(room: int) -> SumStack:
    return SumStack(
        entry=np.empty(room, np.int64),
        below=indices(room + 1, 0),
        next_record=indices(room + 1, NONE),
        lead=np.empty(room + 1, np.int64),
        totals=np.zeros(2, np.int64),
    )


@inline
def stack_size(stack: SumStack) -> int:
    """The number of entries."""
    return stack.totals[_SIZE]


@inline
def has_positive_top(stack: SumStack) -> bool:
    """Whether some run of entries at the top has a positive sum."""
    return stack.totals[_GREATEST] > 0


@kernel
def push(stack: SumStack, value: int) -> None:
    """Add an entry. The new place above it has the height zero."""
    top = stack_size(stack) + 1
    stack.entry[top - 1] = value
    stack.totals[_SIZE] = top
    stack.totals[_GREATEST] += value
    stack.below[top] = top - 1
    if stack.totals[_GREATEST] < 0:
        stack.next_record[find_set(stack.below, top - 1)] = top
        stack.below[top] = top
        stack.next_record[top] = NONE
        stack.lead[top] = -stack.totals[_GREATEST]
        stack.totals[_GREATEST] = 0


@kernel
def pop(stack: SumStack) -> int:
    """Remove the top entry, and return it."""
    top = stack_size(stack)
    stack.totals[_SIZE] = top - 1
    if stack.below[top] == top:
        stack.next_record[find_set(stack.below, top - 1)] = NONE
        stack.totals[_GREATEST] = -stack.lead[top]
    stack.totals[_GREATEST] -= stack.entry[top - 1]
    return stack.entry[top - 1]


@kernel
def raise_entry(stack: SumStack, index: int, amount: int) -> None:
    """Add an amount of zero or more to an entry."""
    stack.entry[index] += amount
    record = find_set(stack.below, index)

    # The lifted record overtakes those above it, until one keeps its lead.
    while stack.next_record[record] != NONE:
        above = stack.next_record[record]
        if stack.lead[above] > amount:
            stack.lead[above] -= amount
            return
        amount -= stack.lead[above]
        stack.below[above] = above - 1
        stack.next_record[record] = stack.next_record[above]
    stack.totals[_GREATEST] += amount
