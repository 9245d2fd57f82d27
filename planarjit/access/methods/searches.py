"""One search from each source by Dijkstra's algorithm, which stops at the limit or at the k-th target.

A search costs only what it reaches. `buckets.py` runs the same kernels on the upward shortcuts of a hierarchy.
"""

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from planarjit.access.answers import Pairs, Shortlists, add_pair, offer_target
from planarjit.access.decay import Weighing, weight_at
from planarjit.access.problem import Lists, Problem
from planarjit.graph.internals import internals
from planarjit.graph.routes.places import Places
from planarjit.runtime.arrays import Array, Index, indices
from planarjit.runtime.intrinsics import prefetch
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Signal, raise_if_stopped, stopped
from planarjit.search.arcs import Arcs
from planarjit.structures.heap import Heap, heap_offer, heap_pop, new_heap

_MOST_KEPT = 8  # workspaces that stay with a graph
_AROUND = 16  # the states on either side of a source whose data is fetched before its search
_NO_LISTS = Shortlists(k=0, target=np.empty(0, np.int64), distance=np.empty(0))


class Network(NamedTuple):
    arcs: Arcs
    ports: Lists  # per source: states
    targets: Lists  # per state, nearest first
    direct: Lists  # per source: targets
    limit: float
    meets_targets_once: bool = False  # whether each target has one state, and no direct way


class _Workspace(NamedTuple):
    """Between searches, both arrays of distances are infinite and the heap is empty."""

    distance: Array  # per state
    settled: Index
    heap: Heap
    best: Array  # per target, at its `_slot`
    found: Index  # the targets with a finite `best`


class Searches:
    """An `Engine`."""

    def __init__(self, problem: Problem, network: Network, targets: int, method: str, setup_steps: int = 0) -> None:
        self.method = method
        self.targets = targets
        self.setup_steps = setup_steps
        self.ports = network.ports
        self._network = network
        self._states = problem.states
        self._graph = problem.searched.graph

    def sums(self, chunk: Index, weighing: Weighing, value: Array, signal: Signal) -> int:
        with self._workspace(signal) as space:
            return _sums(self._network, chunk, space, _NO_LISTS, weighing, value, signal)

    def nearest(self, chunk: Index, lists: Shortlists, signal: Signal) -> int:
        with self._workspace(signal) as space:
            return _nearest(self._network, chunk, space, lists, signal)

    def pairs(self, chunk: Index, pairs: Pairs, signal: Signal) -> tuple[int, int]:
        with self._workspace(signal) as space:
            return _pairs(self._network, chunk, space, _NO_LISTS, pairs, signal)

    @contextlib.contextmanager
    def _workspace(self, signal: Signal) -> Iterator[_Workspace]:
        """Lend one that stays with the graph, in the manner of `borrowed_workspace`."""
        idle = internals(self._graph).prepared.setdefault("access workspaces", [])
        try:
            space = idle.pop()
        except IndexError:
            space = _new_workspace(self._states)
        if space.best.size < self.targets:
            space = space._replace(best=np.full(self.targets, np.inf), found=indices(self.targets))
        yield space
        raise_if_stopped(signal)
        if len(idle) < _MOST_KEPT:
            idle.append(space)


def plain_searches(problem: Problem) -> Searches:
    network = Network(
        arcs=problem.arcs,
        ports=problem.source_ports,
        targets=problem.targets_by_state(),
        direct=problem.direct,
        limit=problem.limit,
        meets_targets_once=not isinstance(problem.targets, Places),
    )
    return Searches(problem, network, problem.target_ports.size, "search")


def _new_workspace(states: int) -> _Workspace:
    return _Workspace(
        distance=np.full(states, np.inf),
        settled=indices(states),
        heap=new_heap(states, np.float64),
        best=np.empty(0),
        found=indices(0),
    )


@kernel
def _search(network: Network, source: int, space: _Workspace, lists: Shortlists, row: int) -> tuple[int, int]:
    """Search from one source. Returns the steps, and the number of targets in `space.found`.

    If `lists.k` is positive the targets go to list `row` instead, and the limit shrinks to that of the k-th.
    """
    arcs, ports, targets, direct, limit, _ = network
    distance = space.distance
    heap = space.heap
    size = settled = found = steps = 0
    for way in range(direct.first[source], direct.first[source + 1]):
        if direct.length[way] <= limit:
            found, limit = _note_target(network, direct.item[way], direct.length[way], space, found, lists, row, limit)
    for port in range(ports.first[source], ports.first[source + 1]):
        state = ports.item[port]
        if ports.length[port] < distance[state]:
            distance[state] = ports.length[port]
            size = heap_offer(heap, size, state, ports.length[port])

    while size > 0 and heap.key[0] <= limit:
        state = heap.item[0]
        here = heap.key[0]
        size = heap_pop(heap, size)
        space.settled[settled] = state
        settled += 1

        for entry in range(targets.first[state], targets.first[state + 1]):
            offer = here + targets.length[entry]
            if offer > limit:
                break
            found, limit = _note_target(network, targets.item[entry], offer, space, found, lists, row, limit)
            steps += 1

        steps += 1 + arcs.first[state + 1] - arcs.first[state]
        for arc in range(arcs.first[state], arcs.first[state + 1]):
            other = arcs.head[arc]
            offer = here + arcs.length[arc]
            if offer < distance[other] and offer <= limit:
                distance[other] = offer
                size = heap_offer(heap, size, other, offer)

    # Every state that has a distance is settled, or still in the heap.
    for place in range(settled):
        distance[space.settled[place]] = np.inf
    for place in range(size):
        distance[heap.item[place]] = np.inf
        heap.slot[heap.item[place]] = 0
    return steps + size + 1, found


@inline
def _slot(network: Network, target: int, place: int) -> int:
    """Where `best` holds a target that is at this place of `found`.

    The targets of one search lie far apart in the user's order, so on a large graph each would miss the cache. Only
    a target that can be met twice must be looked up by its own number.
    """
    return place if network.meets_targets_once else target


@inline
def _note_target(
    network: Network,
    target: int,
    distance: float,
    space: _Workspace,
    found: int,
    lists: Shortlists,
    row: int,
    limit: float,
) -> tuple[int, float]:
    """Record one way to a target. Returns the new number of targets found, and the new limit."""
    if lists.k > 0:
        offer_target(lists, row, target, distance)
        return found, min(limit, lists.distance[(row + 1) * lists.k - 1])
    slot = _slot(network, target, found)
    if space.best[slot] == np.inf:
        space.found[found] = target
        found += 1
    space.best[slot] = min(space.best[slot], distance)
    return found, limit


@kernel
def _fetch_ahead(network: Network, chunk: Index, row: int, space: _Workspace) -> None:
    """Start loading what the next searches will read first. On a large graph, a small search is mostly cache misses.

    The states around a source come two searches ahead, and their arcs and targets, which those locate, one ahead.
    """
    if row + 2 >= chunk.size or network.ports.item.size == 0:
        return
    arcs, ports, targets = network.arcs, network.ports, network.targets
    last_port = ports.item.size - 1
    state = ports.item[min(ports.first[chunk[row + 2]], last_port)]
    for near in range(state - _AROUND, state + _AROUND + 1, 8):
        prefetch(arcs.first, near)
        prefetch(targets.first, near)
        prefetch(space.distance, near)
        prefetch(space.heap.slot, near)

    state = ports.item[min(ports.first[chunk[row + 1]], last_port)]
    for arc in range(arcs.first[state] - 4 * _AROUND, arcs.first[state] + 4 * _AROUND, 8):
        prefetch(arcs.head, arc)
        prefetch(arcs.length, arc)
    for entry in range(targets.first[state] - _AROUND, targets.first[state] + _AROUND + 1, 8):
        prefetch(targets.item, entry)
        prefetch(targets.length, entry)


@kernel
def _nearest(network: Network, chunk: Index, space: _Workspace, lists: Shortlists, signal: Signal) -> int:
    """As `Engine.nearest`."""
    total = 0
    for row in range(chunk.size):
        _fetch_ahead(network, chunk, row, space)
        total += _search(network, chunk[row], space, lists, row)[0]
        if stopped(signal, 0):
            break
    return total


@kernel
def _pairs(
    network: Network, chunk: Index, space: _Workspace, no_lists: Shortlists, pairs: Pairs, signal: Signal
) -> tuple[int, int]:
    """As `Engine.pairs`."""
    total = count = 0
    for row in range(chunk.size):
        _fetch_ahead(network, chunk, row, space)
        steps, found = _search(network, chunk[row], space, no_lists, row)
        total += steps
        for place in range(found):
            slot = _slot(network, space.found[place], place)
            count = add_pair(pairs, count, row, space.found[place], space.best[slot])
            space.best[slot] = np.inf
        if stopped(signal, 0):
            break
    return total, count


@kernel
def _sums(
    network: Network,
    chunk: Index,
    space: _Workspace,
    no_lists: Shortlists,
    weighing: Weighing,
    value: Array,
    signal: Signal,
) -> int:
    """As `Engine.sums`."""
    total = 0
    for row in range(chunk.size):
        source = chunk[row]
        _fetch_ahead(network, chunk, row, space)
        steps, found = _search(network, source, space, no_lists, 0)
        total += steps
        for place in range(found):
            target = space.found[place]
            slot = _slot(network, target, place)
            distance = space.best[slot]
            space.best[slot] = np.inf
            for band in range(weighing.limit.size):
                if distance > weighing.limit[band]:
                    continue
                weight = weight_at(weighing.decay, distance, weighing.limit[band], weighing.rate[band])
                for kind in range(weighing.kinds):
                    amount = weighing.amount[target, band * weighing.stride + kind]
                    value[source, band * weighing.kinds + kind] += weight * amount
        if stopped(signal, 0):
            break
    return total
