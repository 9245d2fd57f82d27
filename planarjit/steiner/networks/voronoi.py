"""Voronoi regions: each vertex belongs to its nearest source, its *base*. One search finds them, in O(m log n).

A *crossing* is a link between two regions. It stands for the path from one base through that link to the other base.
"""

from typing import NamedTuple

import numpy as np

from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.steiner.networks.network import Network
from planarjit.structures.heap import Heap, heap_offer, heap_pop, new_heap


class Regions(NamedTuple):
    distance: Array  # from the base; infinite if none is within the limit
    base: Index  # NONE if none is within the limit
    back: Index  # the dart towards the base; NONE at a base


class Crossings(NamedTuple):
    """In ascending order of length."""

    dart: Index
    length: Array  # of the whole path between the bases
    tail_base: Index
    head_base: Index


def empty_regions(vertices: int) -> Regions:
    return Regions(distance=np.full(vertices, np.inf), base=indices(vertices, NONE), back=indices(vertices, NONE))


def find_regions(network: Network, sources: Index, limit: float = np.inf) -> Regions:
    """The regions of the sources, as far as distances below `limit`. The two darts of a link may differ in length."""
    vertices = network.is_terminal.size
    regions = empty_regions(vertices)
    regions.distance[sources] = 0.0
    regions.base[sources] = sources
    spread(network, regions, limit, new_heap(vertices, np.float64))
    return regions


def find_crossings(network: Network, regions: Regions, limit: float = np.inf) -> Crossings:
    """One dart of each crossing whose path is shorter than `limit`."""
    dart = indices(network.head.size // 2)
    length = np.empty(dart.size)
    count = _list_crossings(network, regions, limit, dart, length)

    order = np.argsort(length[:count], kind="stable")
    dart = dart[order]
    return Crossings(
        dart=dart,
        length=length[order],
        tail_base=regions.base[network.head[network.rev[dart]]],
        head_base=regions.base[network.head[dart]],
    )


@kernel
def spread(network: Network, regions: Regions, limit: float, heap: Heap) -> None:
    """Dijkstra's algorithm from all vertices that have a finite distance already. Lowers `regions` in place."""
    # A vertex enters the heap only once its distance falls, which spares the sources that cost.
    size = 0
    for vertex in range(regions.distance.size):
        if regions.distance[vertex] < limit and heap.slot[vertex] == 0:
            size = _scan(network, regions, limit, heap, size, vertex)

    while size > 0:
        nearest = heap.item[0]
        size = heap_pop(heap, size)
        size = _scan(network, regions, limit, heap, size, nearest)


@inline
def _scan(network: Network, regions: Regions, limit: float, heap: Heap, size: int, vertex: int) -> int:
    """Offer a vertex's base to its neighbours; return the heap's new size."""
    distance = regions.distance[vertex]
    for dart in range(network.first[vertex], network.first[vertex + 1]):
        other = network.head[dart]
        offer = distance + network.length[dart]
        if offer < regions.distance[other] and offer < limit:
            regions.distance[other] = offer
            regions.base[other] = regions.base[vertex]
            regions.back[other] = network.rev[dart]
            size = heap_offer(heap, size, other, offer)
    return size


@inline
def mark_way_back(network: Network, regions: Regions, vertex: int, is_marked: Array) -> None:
    """Mark the path from a vertex to its base. The path from any marked vertex must be marked already."""
    while not is_marked[vertex]:
        is_marked[vertex] = True
        if regions.back[vertex] != NONE:
            vertex = network.head[regions.back[vertex]]


@kernel
def _list_crossings(network: Network, regions: Regions, limit: float, darts: Index, lengths: Array) -> int:
    """Write the crossings' `darts` and `lengths`, and return how many there are."""
    count = 0
    for vertex in range(regions.base.size):
        base = regions.base[vertex]
        if base == NONE:
            continue
        for dart in range(network.first[vertex], network.first[vertex + 1]):
            other = network.head[dart]
            if regions.base[other] > base:
                length = regions.distance[vertex] + network.length[dart] + regions.distance[other]
                if length < limit:
                    darts[count] = dart
                    lengths[count] = length
                    count += 1
    return count
