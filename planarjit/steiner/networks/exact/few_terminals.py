"""The shortest tree on k terminals in O(3^k n + 2^k m log n): Dreyfus and Wagner's recurrence, as Erickson, Monma and
Veinott evaluate it.

For each subset of the terminals but the root, and each vertex, the table holds the shortest tree on both. Such a tree
either splits at the vertex into the trees of two smaller subsets, or first follows a path to where it does.
"""

import math
from typing import NamedTuple

import numpy as np

from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Signal, stopped
from planarjit.steiner.networks.effort import Effort, pass_steps
from planarjit.steiner.networks.network import Network, Tree, tree_on
from planarjit.steiner.networks.voronoi import Regions, spread
from planarjit.structures.heap import Heap, new_heap

_MOST_ENTRIES = 2**25
_SUMS_A_STEP = 30


class _Table(NamedTuple):
    """By subset and vertex."""

    length: Array
    back: Index  # the first dart of the path; NONE where the tree splits or ends


def subset_steps(network: Network) -> float:
    """About what `tree_by_subsets` costs; infinite if its table would be too large."""
    others = network.terminals.size - 1
    vertices = network.is_terminal.size
    if vertices << min(others, 32) > _MOST_ENTRIES:
        return math.inf
    return 2**others * network.head.size + 3**others * (vertices + _SUMS_A_STEP) // (2 * _SUMS_A_STEP)


def tree_by_subsets(network: Network, effort: Effort) -> Tree | None:
    """The shortest tree on connected terminals; None if time ran out."""
    if network.terminals.size == 1:
        return tree_on(network, network.is_terminal)
    vertices = network.is_terminal.size
    shape = 2 ** (network.terminals.size - 1), vertices
    table = _Table(length=np.empty(shape), back=np.empty(shape, np.int32))
    effort.steps += int(subset_steps(network)) + pass_steps(network)
    if not _fill(network, table, indices(vertices, 0), new_heap(vertices, np.float64), effort.signal):
        return None

    chosen = network.is_terminal.copy()
    _trace(network, table, indices(network.terminals.size), indices(network.terminals.size), chosen)
    return tree_on(network, chosen)


@kernel
def _fill(network: Network, table: _Table, base: Index, heap: Heap, signal: Signal) -> bool:
    """Fill the table, and tell whether there was time to. Bit i of a subset stands for terminal i + 1."""
    singles = 0
    for subset in range(1, table.length.shape[0]):
        if stopped(signal, 0):
            return False
        length, back = table.length[subset], table.back[subset]
        for vertex in range(length.size):
            length[vertex] = np.inf
            back[vertex] = NONE
        if subset == 1 << singles:
            singles += 1
            length[network.terminals[singles]] = 0.0

        # Each split comes up once, with the part that holds the highest bit.
        part = (subset - 1) & subset
        while part > subset ^ part:
            one, other = table.length[part], table.length[subset ^ part]
            for vertex in range(length.size):
                total = one[vertex] + other[vertex]
                length[vertex] = total if total < length[vertex] else length[vertex]
            part = (part - 1) & subset
        spread(network, Regions(length, base, back), np.inf, heap)
    return True


@kernel
def _trace(network: Network, table: _Table, subsets: Index, starts: Index, chosen: Array) -> None:
    """Add the tree's vertices to `chosen`. `subsets` and `starts` are a stack of the entries still to follow."""
    subsets[0] = table.length.shape[0] - 1
    starts[0] = network.terminals[0]
    size = 1
    while size > 0:
        size -= 1
        subset, vertex = subsets[size], starts[size]
        while table.back[subset, vertex] != NONE:
            vertex = network.head[table.back[subset, vertex]]
            chosen[vertex] = True

        part = (subset - 1) & subset
        while part and table.length[part, vertex] + table.length[subset ^ part, vertex] > table.length[subset, vertex]:
            part = (part - 1) & subset
        if part:
            subsets[size] = part
            subsets[size + 1] = subset ^ part
            starts[size] = starts[size + 1] = vertex
            size += 2
