"""A lower bound by Wong's dual ascent, and the links that it rules out.

Direct a tree towards a root. It then leaves every set of vertices that holds a terminal but not the root. So an amount
can be taken from the length of every dart that leaves such a set, and added to the bound. What remains of a dart is its
*reduced length*, and a tree is at least as long as the bound plus its reduced lengths.

The set of a terminal is what it reaches at no reduced length. Sets with few darts leaving go first, as in Pajor, Uchoa
and Werneck's version. A terminal's turn is one run of Dijkstra's algorithm, which raises many nested sets at once. Its
key grows by a fixed factor each turn, so k terminals take O(k log m) turns; a limit on the steps ends the ascent early.
"""

from typing import NamedTuple

import numpy as np

from planarjit.runtime.arrays import Array, Index, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Signal, stopped
from planarjit.steiner.networks.effort import Effort, pass_steps
from planarjit.steiner.networks.network import Network, with_lengths
from planarjit.steiner.networks.voronoi import find_regions
from planarjit.structures.heap import Heap, heap_lower, heap_offer, heap_pop, new_heap

_GROWTH = 1.1
"""A turn ends when this many times as many darts leave the set as leave that of the next terminal."""
_MOST_PASSES = 1000
_DETERRENT = 8
"""A guide multiplies by this the links that the ascent used up in neither direction."""
_OUTSIDE, _LISTED, _SCANNED = 0, 1, 2
_FINISHED = -1


class Ascent(NamedTuple):
    root: int
    bound: float
    reduced: Array  # by dart


class _Growth(NamedTuple):
    """One terminal's set. Between turns every vertex is outside, and the heap is empty."""

    members: Index  # a list
    state: Array
    level: Array  # for a member, what had been raised in this turn when it joined
    heap: Heap
    is_goal: Array  # the root, and the terminals that still wait for a turn


def ascend(network: Network, root: int, effort: Effort) -> Ascent:
    """The network has no loops. The bound holds however early the ascent ends."""
    size = network.is_terminal.size
    growth = _Growth(
        members=indices(size),
        state=np.zeros(size, np.uint8),
        level=np.empty(size),
        heap=new_heap(size, np.float64),
        is_goal=network.is_terminal.copy(),
    )
    reduced = network.length.copy()
    most_steps = _MOST_PASSES * pass_steps(network)
    bound, steps = _ascend(network, root, reduced, growth, new_heap(size, np.float64), most_steps, effort.signal)
    effort.steps += steps // 2 + pass_steps(network)  # such a step is cheaper than most
    return Ascent(root, bound, reduced)


def guide_lengths(network: Network, ascent: Ascent, random: np.random.Generator) -> Array:
    """Lengths that favour the links which the ascent used up, since a tree that meets the bound has only those.

    Links that it used both ways are favoured most. A random multiple of the true length varies the trees.
    """
    back = ascent.reduced[network.rev]
    is_used_up = (ascent.reduced == 0) | (back == 0)
    favoured = ascent.reduced + back + np.floor(random.uniform(0.1, 2) * network.length)
    return np.where(is_used_up, favoured, _DETERRENT * network.length)


def useless_darts(network: Network, ascent: Ascent, cutoff: float, effort: Effort) -> Array:
    """A mask of the links that are in no tree shorter than `cutoff`.

    A tree with a dart also has a path to it from a terminal, and one from it to the root.
    """
    gap = cutoff - ascent.bound
    leaves = network.terminals[network.terminals != ascent.root]
    from_leaf = find_regions(with_lengths(network, ascent.reduced), leaves, gap).distance
    to_root = find_regions(with_lengths(network, ascent.reduced[network.rev]), np.array([ascent.root]), gap).distance
    is_useless = from_leaf[network.head[network.rev]] + ascent.reduced + to_root[network.head] >= gap
    effort.count_passes(network, 3)
    return is_useless & is_useless[network.rev]


@kernel
def _ascend(
    network: Network, root: int, reduced: Array, growth: _Growth, waiting: Heap, most_steps: int, signal: Signal
) -> tuple[float, int]:
    """Lower `reduced`; return the bound and the steps taken. A terminal waits under the last size of its cut."""
    size = 0
    for terminal in network.terminals:
        if terminal != root:
            size = heap_offer(waiting, size, terminal, float(network.first[terminal + 1] - network.first[terminal]))

    bound = 0.0
    steps = 0
    while size > 0 and steps < most_steps and not stopped(signal, 0):
        terminal = waiting.item[0]
        size = heap_pop(waiting, size)
        growth.is_goal[terminal] = False
        widest_cut = _GROWTH * waiting.key[0] if size > 0 else np.inf
        raised, members, cut = _grow(network, reduced, growth, terminal, widest_cut)
        steps += _charge(network, reduced, growth, members, raised)
        bound += raised
        if cut != _FINISHED:
            growth.is_goal[terminal] = True
            size = heap_offer(waiting, size, terminal, float(cut))
    return bound, steps


@inline
def _enlist(growth: _Growth, count: int, vertex: int, level: float) -> int:
    """Add a vertex to the set; return the new number of members."""
    growth.members[count] = vertex
    growth.state[vertex] = _LISTED
    growth.level[vertex] = level
    return count + 1


@kernel
def _grow(
    network: Network, reduced: Array, growth: _Growth, terminal: int, widest_cut: float
) -> tuple[float, int, int]:
    """Grow a terminal's set until it meets a goal, or more than `widest_cut` darts leave it.

    Returns the amount raised, the number of members, and the darts that leave; or for those `_FINISHED` at a goal,
    whose own turns then serve this terminal too.
    """
    heap = growth.heap
    count = _enlist(growth, 0, terminal, 0.0)
    scanned, size, cut = 0, 0, 0
    raised = 0.0
    while True:
        if scanned == count:
            # Nothing more is in reach at this level, so raise the set until a dart is used up.
            while size > 0 and growth.state[heap.item[0]] != _OUTSIDE:
                size = heap_pop(heap, size)
            if size == 0:
                cut = _FINISHED
                break
            if cut > widest_cut and heap.key[0] > raised:
                break
            raised = heap.key[0]
            count = _enlist(growth, count, heap.item[0], raised)

        vertex = growth.members[scanned]
        if growth.is_goal[vertex]:
            cut = _FINISHED
            break
        scanned += 1
        growth.state[vertex] = _SCANNED
        for dart in range(network.first[vertex], network.first[vertex + 1]):
            other = network.head[dart]
            if reduced[dart] == np.inf:
                continue
            cut += -1 if growth.state[other] == _SCANNED else 1
            if growth.state[other] == _OUTSIDE:
                if reduced[dart] == 0:
                    count = _enlist(growth, count, other, raised)
                else:
                    size = heap_lower(heap, size, other, raised + reduced[dart])

    for place in range(size):
        heap.slot[heap.item[place]] = 0
    return raised, count, cut


@kernel
def _charge(network: Network, reduced: Array, growth: _Growth, members: int, raised: float) -> int:
    """Take from each dart what was raised while it left the set, and empty the set. Returns the darts of the turn."""
    steps = members
    for vertex in growth.members[:members]:
        if growth.state[vertex] == _SCANNED:
            steps += network.first[vertex + 1] - network.first[vertex]
        level = growth.level[vertex]
        if level == raised:
            continue
        for dart in range(network.first[vertex], network.first[vertex + 1]):
            other = network.head[dart]
            until = raised if growth.state[other] == _OUTSIDE else growth.level[other]
            if until > level:
                reduced[dart] -= until - level

    for vertex in growth.members[:members]:
        growth.state[vertex] = _OUTSIDE
    return steps
