"""Small undirected graphs that are put together from links and chords, and Dijkstra's search on wide lengths.

A network uses the vertex numbers of the whole plane graph, and is built and taken down in time for its own edges. Some
edges are *odd*: they cross the curve between two faces. A closed walk separates those faces if it has an odd number.
"""

from typing import NamedTuple

import numpy as np

from planarjit.cuts.trees.regions.wide_lengths import Wide, plus, set_wide, wide_at
from planarjit.runtime.arrays import NONE, Array, Index, indices, int64
from planarjit.runtime.jit import inline, kernel

UNREACHED = 0
SETTLED = -1
REACHED, WAITING, STEPS = range(3)
"""The places in `Search.counts`."""


class Network(NamedTuple):
    """Edge e has the arcs 2e and 2e + 1. Edges are added and dropped as on a stack."""

    last: Index  # per vertex: the newest arc that leaves it, or NONE
    # Per arc.
    before: Index  # the next older arc with the same tail, or NONE
    head: Index
    # Per edge.
    length: Array
    path: Index  # what it stands for, as in `Chords.path`
    is_odd: Array

    size: Array  # one entry: the number of edges


class Search(NamedTuple):
    """A search stays readable until the next one begins."""

    # Per vertex.
    place: Index  # in `heap`, or UNREACHED or SETTLED
    distance: Array
    arc_into: Index
    flag: Array  # one bit that is handed down its path
    is_barred: Array

    heap: Index  # binary, from place 1 on. The shared heap has keys of one word.
    reached: Index
    walk: Index  # for `list_walk`
    counts: Array


def new_network(vertices: int, edges: int) -> Network:
    return Network(
        last=indices(vertices, NONE),
        before=indices(2 * edges),
        head=indices(2 * edges),
        length=np.empty((edges, 2), np.int64),
        path=indices(edges),
        is_odd=np.empty(edges, np.bool_),
        size=np.zeros(1, np.int64),
    )


def new_search(vertices: int) -> Search:
    return Search(
        place=indices(vertices, UNREACHED),
        distance=np.empty((vertices, 2), np.int64),
        arc_into=indices(vertices),
        flag=np.zeros(vertices, np.bool_),
        is_barred=np.zeros(vertices, np.bool_),
        heap=indices(vertices + 1),
        reached=indices(vertices),
        walk=indices(2 * vertices + 1),
        counts=np.zeros(3, np.int64),
    )


@inline
def add_edge(network: Network, tail: int, head: int, length: Wide, path: int, is_odd: bool) -> None:
    """Put one more edge on the network."""
    edge = network.size[0]
    network.size[0] = edge + 1
    set_wide(network.length, edge, length)
    network.path[edge] = path
    network.is_odd[edge] = is_odd

    network.head[2 * edge] = head
    network.before[2 * edge] = network.last[tail]
    network.last[tail] = 2 * edge
    network.head[2 * edge + 1] = tail
    network.before[2 * edge + 1] = network.last[head]
    network.last[head] = 2 * edge + 1


@kernel
def drop_edges(network: Network, kept: int) -> None:
    """Take off all edges but the first `kept`."""
    for arc in range(2 * network.size[0] - 1, 2 * kept - 1, -1):
        network.last[network.head[arc ^ 1]] = network.before[arc]
    network.size[0] = kept


@kernel
def list_vertices(network: Network, vertices: Index) -> int:
    """Write the vertices that have edges to the start of `vertices`, and return their number."""
    count = 0
    for arc in range(2 * network.size[0]):
        if network.before[arc] == NONE:
            vertices[count] = network.head[arc ^ 1]
            count += 1
    return count


@inline
def is_shorter(search: Search, vertex: int, label: Wide) -> bool:
    """Whether a label improves on the one that a vertex has."""
    return search.place[vertex] == UNREACHED or label < wide_at(search.distance, vertex)


@kernel
def relabel(search: Search, vertex: int, label: Wide, arc: int, flag: bool | np.bool_) -> None:
    """Give a vertex its first label or a lower one, and move it up the heap."""
    place = int64(search.place[vertex])
    if place == UNREACHED:
        search.reached[search.counts[REACHED]] = vertex
        search.counts[REACHED] += 1
        search.counts[WAITING] += 1
        place = search.counts[WAITING]
    set_wide(search.distance, vertex, label)
    search.arc_into[vertex] = arc
    search.flag[vertex] = flag

    while place > 1 and label < wide_at(search.distance, search.heap[place >> 1]):
        search.heap[place] = search.heap[place >> 1]
        search.place[search.heap[place]] = place
        place >>= 1
        search.counts[STEPS] += 1
    search.heap[place] = vertex
    search.place[vertex] = place


@kernel
def settle_next(search: Search) -> int:
    """Take the nearest waiting vertex out of the heap, and return it."""
    heap = search.heap
    nearest = int64(heap[1])
    moved = heap[search.counts[WAITING]]
    label = wide_at(search.distance, moved)
    size = search.counts[WAITING] - 1

    place = 1
    while 2 * place <= size:
        child = 2 * place
        if child < size and wide_at(search.distance, heap[child + 1]) < wide_at(search.distance, heap[child]):
            child += 1
        if label <= wide_at(search.distance, heap[child]):
            break
        heap[place] = heap[child]
        search.place[heap[place]] = place
        place = child
        search.counts[STEPS] += 1
    heap[place] = moved
    search.place[moved] = place

    search.place[nearest] = SETTLED
    search.counts[WAITING] = size
    return nearest


@kernel
def begin_search(search: Search, source: int) -> None:
    """Forget the last search, and label the source."""
    for vertex in search.reached[: search.counts[REACHED]]:
        search.place[vertex] = UNREACHED
    search.counts[STEPS] += search.counts[REACHED]
    search.counts[REACHED] = 0
    search.counts[WAITING] = 0
    relabel(search, source, (int64(0), int64(0)), int64(NONE), np.bool_(False))


@kernel
def shortest_odd_walk(network: Network, search: Search, source: int, bound: Wide) -> tuple[Wide, int]:
    """Seek the shortest odd closed walk through `source` that avoids the barred vertices and is shorter than `bound`.

    Return its length and the arc that closes it; or `bound` and NONE. A vertex's `flag` is the parity of its path.
    """
    begin_search(search, source)
    best = bound
    closing = int64(NONE)
    while search.counts[WAITING]:
        vertex = settle_next(search)
        label = wide_at(search.distance, vertex)
        if plus(label, label) >= best:
            break

        arc = int64(network.last[vertex])
        while arc != NONE:
            other = int64(network.head[arc])
            offer = plus(label, wide_at(network.length, arc >> 1))
            is_odd = search.flag[vertex] != network.is_odd[arc >> 1]
            if search.place[other] == SETTLED:
                around = plus(offer, wide_at(search.distance, other))
                if is_odd != search.flag[other] and around < best:
                    best = around
                    closing = arc
            elif plus(offer, offer) < best and not search.is_barred[other] and is_shorter(search, other, offer):
                relabel(search, other, offer, arc, is_odd)
            arc = int64(network.before[arc])
            search.counts[STEPS] += 1
    return best, closing


@kernel
def list_walk(network: Network, search: Search, closing: int) -> int:
    """Write to `search.walk` the `path` of each edge of the walk that an arc closes, and return their number."""
    search.walk[0] = network.path[closing >> 1]
    count = 1
    for end in network.head[closing], network.head[closing ^ 1]:
        arc = search.arc_into[end]
        while arc != NONE:
            search.walk[count] = network.path[arc >> 1]
            count += 1
            arc = search.arc_into[network.head[arc ^ 1]]
    search.counts[STEPS] += count
    return count
