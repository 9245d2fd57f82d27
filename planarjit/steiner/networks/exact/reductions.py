"""Tests that delete or fix links and keep a shortest tree, after Duin and Volgenant, and Polzin and Vahdati Daneshmand.

A round of all tests takes O(m log n). Rounds go on only while the network shrinks by a fixed share, so all rounds
together take O(m log^2 n) at most.
"""

from typing import NamedTuple

import numpy as np

from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Signal, stopped
from planarjit.steiner.networks.bottlenecks import Bottlenecks, bottleneck, find_bottlenecks
from planarjit.steiner.networks.effort import Effort
from planarjit.steiner.networks.exact.shrinking import Reduction, contract, delete_link, simplify
from planarjit.steiner.networks.network import Network, with_lengths
from planarjit.steiner.networks.voronoi import Crossings, Regions, find_crossings, find_regions
from planarjit.structures.heap import Heap, heap_offer, heap_pop, new_heap

_LEAST_SHRINKING = 0.03
_DETOUR_DARTS = 40
"""The search for detours from a vertex looks at this many darts beyond its own."""


class _Detours(NamedTuple):
    """For the search from one vertex. Between searches, distances are infinite and there are no direct darts."""

    distance: Array
    direct: Index  # the dart from that vertex
    touched: Index  # a list
    heap: Heap


class _Exits(NamedTuple):
    """For each terminal, the links that leave its region."""

    shortest: Index  # a dart of the shortest link
    through: Array  # the length of that crossing's path
    second: Array  # the length of the next shortest link
    nearest: Array  # the distance to the nearest other terminal


def reduce_network(network: Network, effort: Effort) -> Reduction | None:
    """A network with the same optimum, less the fixed length; None if the terminals are not connected."""
    reduction = simplify(network)
    effort.count_passes(network, 2)
    while reduction is not None and reduction.network.terminals.size > 1 and not effort.is_late:
        before = reduction.network
        tested = _apply_tests(before, effort.signal)
        simpler = simplify(tested.network)
        assert simpler is not None
        reduction = reduction.then(tested.then(simpler))
        effort.count_passes(before, 10)
        if simpler.network.head.size > (1 - _LEAST_SHRINKING) * before.head.size:
            break
    return reduction


def _apply_tests(network: Network, signal: Signal) -> Reduction:
    """The network is connected, and has no loops and two or more terminals."""
    size = network.is_terminal.size
    length = network.length.copy()
    detours = _Detours(
        distance=np.full(size, np.inf),
        direct=indices(size, NONE),
        touched=indices(size),
        heap=new_heap(size, np.float64),
    )
    _delete_bypassed(network, length, detours, signal)

    network = with_lengths(network, length.copy())
    regions = find_regions(network, network.terminals)
    crossings = find_crossings(network, regions)
    exits = _Exits(
        shortest=indices(size, NONE),
        through=np.empty(size),
        second=np.full(size, np.inf),
        nearest=np.full(size, np.inf),
    )
    is_fixed = length == 0
    _find_exits(network, crossings, exits)
    _fix_short_links(network, regions, exits, is_fixed)

    # These links are in no shortest tree at all, so deleting them cannot conflict with the links just fixed.
    bottlenecks = find_bottlenecks(size, crossings.tail_base, crossings.head_base)
    _delete_above_bottlenecks(network, regions, crossings, bottlenecks, length)
    return contract(with_lengths(network, length), np.flatnonzero(is_fixed))


@kernel
def _delete_bypassed(network: Network, length: Array, detours: _Detours, signal: Signal) -> None:
    """Delete from `length` each link for which a short search finds a detour that is no longer."""
    distance, direct, heap = detours.distance, detours.direct, detours.heap
    for source in range(distance.size):
        if source % 1024 == 0 and stopped(signal, 0):
            return

        longest = 0.0
        for dart in range(network.first[source], network.first[source + 1]):
            if length[dart] < np.inf:
                direct[network.head[dart]] = dart
                longest = max(longest, length[dart])

        distance[source] = 0.0
        detours.touched[0] = source
        touched = 1
        size = heap_offer(heap, 0, source, 0.0)
        darts_left = network.first[source + 1] - network.first[source] + _DETOUR_DARTS
        while size > 0 and darts_left > 0:
            vertex = heap.item[0]
            size = heap_pop(heap, size)
            direct[vertex] = NONE  # from now on a detour might use that link itself
            end = min(network.first[vertex + 1], network.first[vertex] + darts_left)
            darts_left -= end - network.first[vertex]
            for dart in range(network.first[vertex], end):
                other = network.head[dart]
                offer = distance[vertex] + length[dart]
                if offer > longest:
                    continue
                if vertex != source and direct[other] != NONE and offer <= length[direct[other]]:
                    delete_link(network, length, direct[other])
                if offer < distance[other]:
                    if distance[other] == np.inf:
                        detours.touched[touched] = other
                        touched += 1
                    distance[other] = offer
                    size = heap_offer(heap, size, other, offer)

        for member in detours.touched[:touched]:
            distance[member] = np.inf
            direct[member] = NONE
            heap.slot[member] = 0


@kernel
def _delete_above_bottlenecks(
    network: Network, regions: Regions, crossings: Crossings, bottlenecks: Bottlenecks, length: Array
) -> None:
    """Delete from `length` each link that is longer than every leg of a walk between its ends by way of terminals."""
    for vertex in range(regions.base.size):
        for dart in range(network.first[vertex], network.first[vertex + 1]):
            other = network.head[dart]
            if vertex < other and max(regions.distance[vertex], regions.distance[other]) < length[dart] < np.inf:
                longest_leg = bottleneck(bottlenecks, regions.base[vertex], regions.base[other])
                if longest_leg == NONE or crossings.length[longest_leg] < length[dart]:
                    delete_link(network, length, dart)


@inline
def _precedes(network: Network, dart: int, rival: int) -> bool:
    """Order links by length and then by number, so that links which are fixed together never replace each other."""
    if rival == NONE:
        return True
    if network.length[dart] != network.length[rival]:
        return network.length[dart] < network.length[rival]
    return min(dart, network.rev[dart]) < min(rival, network.rev[rival])


@kernel
def _find_exits(network: Network, crossings: Crossings, exits: _Exits) -> None:
    """Fill `exits` from the crossings between the terminals' regions."""
    for crossing in range(crossings.dart.size):
        dart = crossings.dart[crossing]
        for terminal in (crossings.tail_base[crossing], crossings.head_base[crossing]):
            exits.nearest[terminal] = min(exits.nearest[terminal], crossings.length[crossing])
            beaten = dart
            if _precedes(network, dart, exits.shortest[terminal]):
                beaten = exits.shortest[terminal]
                exits.shortest[terminal] = dart
                exits.through[terminal] = crossings.length[crossing]
            if beaten != NONE:
                exits.second[terminal] = min(exits.second[terminal], network.length[beaten])


@kernel
def _fix_short_links(network: Network, regions: Regions, exits: _Exits, is_fixed: Array) -> None:
    """Mark a dart of each link that passes the test of short links or of the nearest vertex.

    Every tree leaves a terminal's region, and the terminal itself. If it does not take the shortest link out, then the
    link that it takes can give way to a path through the shortest to another terminal, provided that is no longer.
    """
    for terminal in network.terminals:
        if exits.through[terminal] <= exits.second[terminal]:
            is_fixed[exits.shortest[terminal]] = True

        shortest = NONE
        second = np.inf
        for dart in range(network.first[terminal], network.first[terminal + 1]):
            beaten = dart
            if _precedes(network, dart, shortest):
                beaten = shortest
                shortest = dart
            if beaten != NONE:
                second = min(second, network.length[beaten])

        # A path that is shorter than the second link must start with the first.
        neighbour = network.head[shortest]
        leads_on = regions.base[neighbour] != terminal
        through = network.length[shortest] + regions.distance[neighbour]
        if exits.nearest[terminal] < second or (leads_on and through <= second):
            is_fixed[shortest] = True
