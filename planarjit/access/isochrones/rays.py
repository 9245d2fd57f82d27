"""Searches that stop at a limit, and list the *rays* that they send along edges.

A ray starts at a point of an edge with some distance, and runs to one end while its distance grows. Its *way* is
`2 * edge` towards the head and `2 * edge + 1` towards the tail. In a reverse search rays run against the traffic. The
distance of any point is the least of the rays that pass it.

A search is Dijkstra's, and costs O(k log k) for the k darts that it reaches.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.graph.routes.ports import Locations
from planarjit.graph.routes.searched import Searched
from planarjit.graph.weights.choice import WeightChoice
from planarjit.graph.weights.dart_lengths import dart_lengths
from planarjit.runtime.arrays import NONE, Array, Index, all_frozen
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Signal, raise_if_stopped, stopped
from planarjit.search.arcs import Tree
from planarjit.search.workspace import Workspace, borrowed_workspace
from planarjit.structures.heap import heap_offer, heap_pop

_POLL = 1 << 14
_BATCH_RAYS = 1 << 15
"""Searches hand over their rays once they have this many, so that sorting them stays in the cache."""


class Network(NamedTuple):
    """The darts of the searched graph, in the direction of the search."""

    first: Index
    head: Index
    length: Array
    way: Index  # of the ray that starts at the dart's tail; NONE if it sends none
    toll: Array  # what turns cost before that ray starts


class Rays(NamedTuple):
    search: Index
    source: Index
    way: Index
    position: Array  # where it starts, as a share of the edge from its tail
    distance: Array  # there


class Starts(NamedTuple):
    """Search i starts from the seeds `first[i]..first[i + 1] - 1`."""

    first: Index
    state: Index  # per seed, like the next two; in inner numbers
    distance: Array
    source: Index


def network_of(g: Graph, found: Searched, length: WeightChoice, reverse: bool) -> Network:
    """What is made for a column or the default stays with the graph."""
    prepared = internals(g).prepared
    key = None if isinstance(length, np.ndarray) else ("rays", length, reverse)
    if key in prepared:
        return prepared[key]

    darts = internals(found.graph).darts
    of_dart = dart_lengths(found.graph, found.length).of_dart
    arc, toll = _arcs_and_tolls(found, reverse)
    if reverse:
        of_dart, arc, toll = of_dart[darts.rev], arc[darts.rev], toll[darts.rev]
    way = np.where((arc != NONE) & (of_dart < np.inf), arc ^ int(reverse), NONE).astype(np.int32)

    network = all_frozen(Network(first=darts.first, head=darts.head, length=of_dart, way=way, toll=toll))
    if key is not None:
        prepared[key] = network
    return network


def _arcs_and_tolls(found: Searched, reverse: bool) -> tuple[Index, Array]:
    """Per dart: the user's arc along which it runs, or NONE; and the cost of its turns."""
    inner = internals(found.graph)
    arc = np.full(inner.darts.head.size, NONE)
    toll = np.zeros(arc.size)
    dart = inner.numbering.dart
    if found.states is None:
        two_way = np.flatnonzero(~found.graph.directed)
        arc[dart] = 2 * np.arange(dart.size)
        arc[inner.darts.rev[dart[two_way]]] = 2 * two_way + 1
        return arc, toll

    first_step = found.states.first_step
    steps = np.diff(first_step)
    if reverse:  # a route that starts within an arc has no past, so it takes the arc's first step
        arc[dart[first_step[:-1][steps > 0]]] = np.flatnonzero(steps)
    else:
        arc[dart[: first_step[-1]]] = np.arange(steps.size).repeat(steps)
        toll[dart] = found.states.cost
    return arc, toll


def starts_of(found: Searched, sources: Locations, reverse: bool, nearest: bool) -> Starts:
    """One search for each source, or with `nearest` one for all."""
    ports = found.target_ports(sources) if reverse else found.source_ports(sources)
    first = ports.first[[0, -1]] if nearest else ports.first
    state = internals(found.graph).numbering.rank[ports.state]
    return all_frozen(Starts(first=first, state=state, distance=ports.length, source=ports.owner))


def rays_from_places(sources: Locations, position: Array, edge_length: Array, reverse: bool, nearest: bool) -> Rays:
    """The rays that start at a source within an edge, at `position` for each of its arcs. Sorted by search."""
    is_open = edge_length[sources.arc >> 1] < np.inf
    source = sources.owner[is_open]
    return Rays(
        search=np.zeros_like(source) if nearest else source,
        source=source,
        way=sources.arc[is_open] ^ int(reverse),
        position=position[is_open],
        distance=np.zeros(source.size),
    )


def batches_of_rays(
    graph: Graph, network: Network, starts: Starts, own: Rays, searches: range, limit: float, signal: Signal
) -> Iterator[Rays]:
    """Run these searches, and give all their rays, with those in `own`, for a few searches at a time."""
    room = _BATCH_RAYS + network.head.size  # memory that is never written costs nothing
    listed = Rays(*(np.empty(room, dtype) for dtype in (np.int64, np.int64, np.int64, np.float64, np.float64)))
    start = searches.start
    with borrowed_workspace(graph) as (space, tree):
        while start < searches.stop:
            stop, count = _search_some(network, starts, start, searches.stop, limit, space, tree, listed, signal)
            raise_if_stopped(signal)
            low, high = np.searchsorted(own.search, [start, stop])
            yield Rays(*(np.r_[new[:count], given[low:high]] for new, given in zip(listed, own, strict=True)))
            start = stop


@kernel
def _search_some(
    network: Network,
    starts: Starts,
    start: int,
    stop: int,
    limit: float,
    space: Workspace,
    tree: Tree,
    rays: Rays,
    signal: Signal,
) -> tuple[int, int]:
    """Run searches from `start` on, while `rays` has room for another. Returns the next search and the rays written.

    `tree.parent` holds each state's source. The workspace and the tree are left clean.
    """
    distance, source = tree
    heap, settled = space.heap, space.ready
    count = 0
    for search in range(start, stop):
        if count + network.head.size > rays.way.size:
            return search, count

        size = 0
        for seed in range(starts.first[search], starts.first[search + 1]):
            state = starts.state[seed]
            if starts.distance[seed] <= limit and starts.distance[seed] < distance[state]:
                distance[state] = starts.distance[seed]
                source[state] = starts.source[seed]
                size = heap_offer(heap, size, state, distance[state])

        # Invariant: every state with a label is within the limit, and is either settled or in the heap.
        scans = 0
        while size:
            state = heap.item[0]
            label = heap.key[0]
            size = heap_pop(heap, size)
            settled[scans] = state
            scans += 1
            if scans % _POLL == 0 and stopped(signal, 0):
                return stop, 0

            for dart in range(network.first[state], network.first[state + 1]):
                if network.way[dart] != NONE:
                    rays.search[count] = search
                    rays.source[count] = source[state]
                    rays.way[count] = network.way[dart]
                    rays.position[count] = network.way[dart] & 1
                    rays.distance[count] = label + network.toll[dart]
                    count += 1
                other = network.head[dart]
                offer = label + network.length[dart]
                if offer <= limit and offer < distance[other]:
                    distance[other] = offer
                    source[other] = source[state]
                    size = heap_offer(heap, size, other, offer)

        for place in range(scans):
            distance[settled[place]] = np.inf
            source[settled[place]] = NONE
        if stopped(signal, 1):
            break
    return stop, count
