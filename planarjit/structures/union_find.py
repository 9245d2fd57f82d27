"""Disjoint sets with path halving; a set is named by its least member. Amortised O(log n) a step."""

import numpy as np

from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.jit import inline, kernel


@inline
def find_set(parent: Index, member: int) -> int:
    """Return the least member of a member's set, and halve the path to it in `parent`."""
    while parent[member] != member:
        parent[member] = parent[parent[member]]
        member = parent[member]
    return member


@inline
def unite(parent: Index, a: int, b: int) -> bool:
    """Merge two members' sets; tell whether they were apart."""
    a, b = find_set(parent, a), find_set(parent, b)
    parent[max(a, b)] = min(a, b)
    return a != b


def merge_pairs(count: int, left: Index, right: Index) -> tuple[Index, Array]:
    """Unite each pair; return every member's set, and which pairs joined two sets."""
    parent = np.arange(count, dtype=np.int32)
    joined = np.empty(left.size, np.bool_)
    _merge_pairs(parent, left.astype(np.int32), right.astype(np.int32), joined)
    return parent, joined


@kernel
def _merge_pairs(parent: Index, left: Index, right: Index, joined: Array) -> None:
    """Unite each pair and note in `joined` whether it was apart; then point `parent` at each member's set."""
    for pair in range(left.size):
        joined[pair] = unite(parent, left[pair], right[pair])

    # A parent is less than its child, so it already points at the root.
    for member in range(parent.size):
        parent[member] = parent[parent[member]]
