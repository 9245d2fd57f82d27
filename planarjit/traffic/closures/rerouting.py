"""One closure for one origin: a search of the vertices that it cuts off, from the arcs that enter them.

The search runs on *slacks*. An arc's slack is how much later it reaches its head than the tree does, so a vertex's
label is its *delay*: what the closure adds to its distance. No total is ever subtracted from another. The arcs of the
tree have no slack, so a vertex is settled together with all that still hangs from it, which is a few runs of positions.
Only that one vertex passes through the heap.
"""

from typing import NamedTuple

import numpy as np

from planarjit.runtime.arrays import Array, Index, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.search.arcs import Tree
from planarjit.structures.heap import Heap, heap_offer, heap_pop, new_heap
from planarjit.traffic.closures.subtrees import Network, Subtrees, outside

_FINAL = -1.0
"""The label of a position that is settled or not cut off. No offer is below it."""


class Entries(NamedTuple):
    """A stack of arcs that are not in the tree, and enter a subtree. Their ends are positions."""

    tail: Index
    head: Index
    slack: Array
    closure: Index


class Exits(NamedTuple):
    """The arcs between positions that are not in the tree. Those from p are `stop[p + 1]..stop[p] - 1`."""

    stop: Index
    head: Index
    slack: Array
    closure: Index


class Rerouting(NamedTuple):
    """Between searches every delay is `_FINAL`, and the heap is empty."""

    entries: Entries
    exits: Exits
    cuts: Index  # of the closure at hand, from `list_cuts`
    delay: Array  # per position
    heap: Heap
    run_start: Index  # the runs of positions that were just settled
    run_stop: Index


def new_rerouting(vertices: int, darts: int) -> Rerouting:
    room = 2 * darts  # a closure with several cuts stacks their entries a second time
    return Rerouting(
        entries=Entries(tail=indices(room), head=indices(room), slack=np.empty(room), closure=indices(room)),
        exits=Exits(stop=indices(vertices + 1), head=indices(darts), slack=np.empty(darts), closure=indices(darts)),
        cuts=indices(vertices),
        delay=np.full(vertices + 1, _FINAL),
        heap=new_heap(vertices, np.float64),
        run_start=indices(vertices),
        run_stop=indices(vertices),
    )


@inline
def add_exits(network: Network, tree: Tree, subtrees: Subtrees, position: int, exits: Exits) -> None:
    """List the exits of a position, after those of all later ones."""
    arcs = network.arcs
    vertex = subtrees.vertex[position]
    count = exits.stop[position + 1]
    for dart in range(arcs.first[vertex], arcs.first[vertex + 1]):
        other = arcs.head[dart]
        arrival = tree.distance[vertex] + arcs.length[dart]
        exits.head[count] = subtrees.position[other]
        exits.slack[count] = arrival - tree.distance[other]
        exits.closure[count] = network.closure[dart]
        count += (arrival < np.inf) & (tree.parent[other] != dart) & (subtrees.position[other] != outside(subtrees))
    exits.stop[position] = count


@kernel
def push_entries(network: Network, tree: Tree, subtrees: Subtrees, position: int, entries: Entries, top: int) -> int:
    """Stack the arcs that enter a position from outside its subtree. Returns the new top of the stack."""
    arcs = network.arcs
    vertex = subtrees.vertex[position]
    for outward in range(arcs.first[vertex], arcs.first[vertex + 1]):
        dart = network.rev[outward]
        tail = subtrees.position[arcs.head[outward]]
        arrival = tree.distance[arcs.head[outward]] + arcs.length[dart]
        entries.tail[top] = tail
        entries.head[top] = position
        entries.slack[top] = arrival - tree.distance[vertex]
        entries.closure[top] = network.closure[dart]
        is_from_outside = (tail < position) | (tail >= subtrees.stop[position])
        top += is_from_outside & (arrival < np.inf) & (tree.parent[vertex] != dart)
    return top


@inline
def drop_inner_entries(entries: Entries, bottom: int, top: int, start: int, stop: int) -> int:
    """Drop from `bottom..top - 1` the entries with a tail in `start..stop - 1`. Returns the new top of the stack."""
    kept = bottom
    for entry in range(bottom, top):
        tail = entries.tail[entry]
        entries.tail[kept] = tail
        entries.head[kept] = entries.head[entry]
        entries.slack[kept] = entries.slack[entry]
        entries.closure[kept] = entries.closure[entry]
        kept += (tail < start) | (tail >= stop)
    return kept


@kernel
def reroute(
    subtrees: Subtrees, space: Rerouting, closure: int, cuts: int, bottom: int, top: int
) -> tuple[float, float, int]:
    """Search beneath the first `cuts` of `space.cuts`, from the entries `bottom..top - 1`.

    Returns the cost that the closure adds, the volume that it strands, and the steps.
    """
    entries, exits, delay, heap = space.entries, space.exits, space.delay, space.heap
    steps = top - bottom

    # Open the positions that are cut off, and count the destinations among them.
    waiting = 0
    for cut in space.cuts[:cuts]:
        for position in range(cut, subtrees.stop[cut]):
            delay[position] = np.inf
            waiting += subtrees.volume[position] > 0
        steps += 2 * (subtrees.stop[cut] - cut)  # they are also closed again

    size = 0
    for entry in range(bottom, top):
        head = entries.head[entry]
        is_usable = delay[entries.tail[entry]] == _FINAL and entries.closure[entry] != closure
        if is_usable and entries.slack[entry] < delay[head]:
            delay[head] = entries.slack[entry]
            size = heap_offer(heap, size, head, entries.slack[entry])

    # Invariant: all that hangs from a settled position is settled. Such positions may linger in the heap.
    cost = 0.0
    while size > 0:
        root = heap.item[0]
        here = heap.key[0]
        size = heap_pop(heap, size)
        steps += 1
        if delay[root] == _FINAL:
            continue

        runs, volume, destinations, passed = _settle(subtrees, space, closure, root)
        cost += volume * here
        waiting -= destinations
        steps += passed
        if waiting == 0:
            break

        for run in range(runs):
            first, stop = exits.stop[space.run_stop[run]], exits.stop[space.run_start[run]]
            for arc in range(first, stop):
                head = exits.head[arc]
                offer = here + exits.slack[arc]
                if offer < delay[head] and exits.closure[arc] != closure:
                    delay[head] = offer
                    size = heap_offer(heap, size, head, offer)
            steps += stop - first

    # What is still open has no path, unless the search ended early.
    stranded = 0.0
    for cut in space.cuts[:cuts]:
        if waiting > 0:
            for position in range(cut, subtrees.stop[cut]):
                if delay[position] != _FINAL:
                    stranded += subtrees.volume[position]
        for position in range(cut, subtrees.stop[cut]):
            delay[position] = _FINAL
    for place in range(size):
        heap.slot[heap.item[place]] = 0
    return cost, stranded, steps + size


@inline
def _settle(subtrees: Subtrees, space: Rerouting, closure: int, root: int) -> tuple[int, float, int, int]:
    """Settle `root` and what hangs from it, and list those positions as runs.

    Returns the number of runs, the volume that ends in them, their destinations, and the steps.
    """
    delay = space.delay
    runs = destinations = steps = 0
    volume = 0.0
    position = root
    stop = subtrees.stop[root]
    while position < stop:
        start = position
        while True:
            delay[position] = _FINAL
            volume += subtrees.volume[position]
            destinations += subtrees.volume[position] > 0
            position += 1
            if position == stop or not _hangs(subtrees, delay, closure, position):
                break
        space.run_start[runs] = start
        space.run_stop[runs] = position
        runs += 1
        steps += position - start

        while position < stop and not _hangs(subtrees, delay, closure, position):
            position = subtrees.stop[position]
            steps += 1
    return runs, volume, destinations, steps


@inline
def _hangs(subtrees: Subtrees, delay: Array, closure: int, position: int) -> bool:
    """Whether a position is still to be settled, and the dart from its parent is open."""
    return (delay[position] != _FINAL) & (subtrees.closure[position] != closure)
