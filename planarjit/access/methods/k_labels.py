"""The k nearest targets of every state at once, by one backward search that keeps k labels at each.

A *label* is a target with the length of some route to it. If a target is among the k nearest of a state, it is among
the k nearest of the next state on the way there. So the lists are right once every label that is still on a list has
been offered along every arc into its state, in whatever order. Dijkstra's order offers each once.

Blocks of consecutive states are first searched apart, on all threads. One search of the whole graph then starts from
the offers that cross between blocks, and corrects the lists near their borders. The blocks do not depend on the
threads.
"""

from typing import NamedTuple

import numpy as np

from planarjit.access.answers import Shortlists, offer_target
from planarjit.access.problem import Lists, Problem
from planarjit.runtime.arrays import NONE, Index, indices
from planarjit.runtime.intrinsics import prefetch
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.runtime.memory import require_memory
from planarjit.search.arcs import Arcs
from planarjit.structures.heap import Heap, heap_lower, heap_pop, new_heap

LABEL_BYTES = 12
_BLOCK = 1 << 15  # states, at least
_MOST_BLOCKS = 16
_TARGETS_A_BLOCK = 16  # for each label; with fewer, most of a block's lists would be corrected
_POLL = 1 << 12


class _Search(NamedTuple):
    arcs: Arcs  # against the direction of travel
    labels: Shortlists  # per state
    offered: Index  # per state: how many of its first labels have been offered
    heap: Heap  # of the states with other labels, by the nearest of those
    limit: float
    low: int  # the search keeps to the states `low..high-1`
    high: int


def nearest_by_labels(problem: Problem, k: int, job: Job) -> tuple[Shortlists, int]:
    """The lists of the sources, and the number of offers made."""
    states = problem.states
    kept = max(min(k, problem.target_ports.size), 1)
    require_memory(LABEL_BYTES * states * kept, f"{kept:,} labels at every vertex", 'use method "search"')
    whole = _Search(
        arcs=problem.opposite_arcs(),
        labels=Shortlists(k=kept, target=indices(states * kept), distance=np.empty(states * kept)),
        offered=indices(states, 0),
        heap=new_heap(states, np.float64),
        limit=problem.limit,
        low=0,
        high=states,
    )

    def search_block(block: int) -> tuple[int, Index]:
        low, high = states * block // blocks, states * (block + 1) // blocks
        heap = whole.heap._replace(key=whole.heap.key[low:high], item=whole.heap.item[low:high])
        search = whole._replace(heap=heap, low=low, high=high)
        offers = _settle(search, _start_block(search, problem.target_ports), job.signal)
        border = indices(high - low)
        return offers, border[: _list_border(search, border)]

    job.stage("searching")
    blocks = max(min(states // _BLOCK, problem.target_ports.size // (_TARGETS_A_BLOCK * kept), _MOST_BLOCKS), 1)
    offers, borders = zip(*job.map(search_block, range(blocks)), strict=True)
    border = np.concatenate(borders)
    corrections = job.run(lambda: _settle(whole, _reopen(whole, border), job.signal))

    count = problem.source_ports.size
    lists = Shortlists(k=k, target=np.empty(count * k, np.int64), distance=np.empty(count * k))
    job.map(lambda share: _read_lists(whole, problem.source_ports, problem.direct, *share, lists), job.shares(count))
    return lists, sum(offers) + corrections


@kernel
def _start_block(search: _Search, ports: Lists) -> int:
    """Empty the block's lists, and offer each target to its own states there. Returns the size of the heap."""
    labels = search.labels
    for entry in range(search.low * labels.k, search.high * labels.k):
        labels.target[entry] = NONE
        labels.distance[entry] = np.inf

    size = 0
    for target in range(ports.first.size - 1):
        for port in range(ports.first[target], ports.first[target + 1]):
            state = ports.item[port]
            distance = ports.length[port]
            is_ours = search.low <= state < search.high and distance <= search.limit
            if is_ours and offer_target(labels, state, target, distance) != NONE:
                size = heap_lower(search.heap, size, state, distance)
    return size


@kernel
def _list_border(search: _Search, border: Index) -> int:
    """List the block's states that have a neighbour outside it, and return their number."""
    count = 0
    for state in range(search.low, search.high):
        is_on_border = False
        for arc in range(search.arcs.first[state], search.arcs.first[state + 1]):
            is_on_border |= (search.arcs.head[arc] < search.low) | (search.arcs.head[arc] >= search.high)
        border[count] = state
        count += is_on_border
    return count


@kernel
def _reopen(search: _Search, states: Index) -> int:
    """Have these states offer all their labels again. Returns the size of the heap."""
    size = 0
    for state in states:
        search.offered[state] = 0
        nearest = search.labels.distance[state * search.labels.k]
        if nearest < np.inf:
            size = heap_lower(search.heap, size, state, nearest)
    return size


@kernel
def _settle(search: _Search, size: int, signal: Signal) -> int:
    """Offer labels, nearest first, until none waits. Returns the number of offers."""
    labels = search.labels
    heap = search.heap
    offers = turns = 0
    while size > 0:
        state = heap.item[0]
        size = heap_pop(heap, size)
        entry = state * labels.k + search.offered[state]
        target = labels.target[entry]
        distance = labels.distance[entry]
        search.offered[state] += 1
        if search.offered[state] < labels.k and labels.distance[entry + 1] < np.inf:
            size = heap_lower(heap, size, state, labels.distance[entry + 1])
        if size > 0:
            upcoming = heap.item[0] * labels.k
            prefetch(labels.distance, upcoming)
            prefetch(labels.target, upcoming)

        for arc in range(search.arcs.first[state], search.arcs.first[state + 1]):
            size, made = _offer_along(search, size, state, arc, target, distance)
            offers += made
        turns += 1
        if turns % _POLL == 0 and stopped(signal, 0):
            break
    return offers


@inline
def _offer_along(search: _Search, size: int, state: int, arc: int, target: int, distance: float) -> tuple[int, int]:
    """Offer a label along an arc. Returns the new size of the heap, and the number of offers.

    A state with at most two arcs passes the label on at once, so most of a road's vertices never enter the heap.
    """
    arcs = search.arcs
    offers = 0
    while True:
        other = arcs.head[arc]
        distance += arcs.length[arc]
        offers += 1
        if distance > search.limit or other < search.low or other >= search.high:
            return size, offers
        place = offer_target(search.labels, other, target, distance)
        if place == NONE:
            return size, offers

        first = arcs.first[other]
        degree = arcs.first[other + 1] - first
        if degree > 2 or search.heap.slot[other] != 0:
            search.offered[other] = min(search.offered[other], place)
            return heap_lower(search.heap, size, other, distance), offers
        if degree == 1:
            return size, offers
        arc = first + (arcs.head[first] == state)  # the one that does not lead back
        state = other


@kernel
def _read_lists(search: _Search, ports: Lists, direct: Lists, start: int, stop: int, lists: Shortlists) -> None:
    """Write the lists of the sources `start..stop-1`, from those of their ports and from their direct ways."""
    labels = search.labels
    for source in range(start, stop):
        row = source * lists.k
        port = ports.first[source]
        copied = 0
        if port < ports.first[source + 1] and ports.length[port] == 0:
            copied = labels.k
            for place in range(copied):
                lists.target[row + place] = labels.target[ports.item[port] * labels.k + place]
                lists.distance[row + place] = labels.distance[ports.item[port] * labels.k + place]
            port += 1
        for place in range(copied, lists.k):
            lists.target[row + place] = NONE
            lists.distance[row + place] = np.inf

        for other in range(port, ports.first[source + 1]):
            for entry in range(ports.item[other] * labels.k, (ports.item[other] + 1) * labels.k):
                distance = ports.length[other] + labels.distance[entry]
                if distance <= search.limit:
                    offer_target(lists, source, labels.target[entry], distance)
        for way in range(direct.first[source], direct.first[source + 1]):
            if direct.length[way] <= search.limit:
                offer_target(lists, source, direct.item[way], direct.length[way])
