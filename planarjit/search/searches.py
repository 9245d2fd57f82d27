"""Three shortest-path searches over arcs of length zero or more: breadth-first, Dijkstra's and the wavefront.

They share one signature, and return the number of times that they scanned a vertex.

- `tree` holds the labels. The caller sets those of the `seeds`, and the search lowers the others. A label that starts
  low stops the search there, unless a path beats it.
- `space` is a clean workspace, which is left clean. With one, the cost depends only on the part of the graph that is
  searched. Without one, the search allocates its own.
- `ceiling`, for float labels only, is a bound that every lowered label stays below. Numba compiles the test away when
  it is None.

The wavefront and Dijkstra's algorithm also search the cells of a `Lattice`, through `search_lattice`. Their kernels
take a `lattice` that is None on a graph, and Numba compiles away whichever half does not apply.
"""

import numpy as np

from planarjit.runtime.arrays import Array, Index, Weight, indices
from planarjit.runtime.intrinsics import choose, prefetch
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Signal, stopped
from planarjit.search.arcs import Arcs, Tree
from planarjit.search.lattice import OFFSET, Lattice, step_cost, step_length_from
from planarjit.search.workspace import Workspace, clear_states, new_workspace
from planarjit.structures.heap import Heap, heap_offer, heap_pop

_POLL = 1 << 14
"""A search reports progress, and looks for Ctrl-C, once in this many scans."""

WAITING, _SCANNED = 1, 2
"""The bits of a vertex's state in the wavefront."""
_CREDIT_PER_ARC, _COST_OF_REPEAT = 24, 12
"""The wavefront's budget, in looks at a waiting vertex. Beyond it, the heap is faster."""
_LOOK_AHEAD = 6
"""The wavefront prefetches the arcs of the vertex that it will scan this many steps later."""
_NO_ARCS = Arcs(first=indices(0), head=indices(0), length=np.empty(0))


def breadth_first(
    arcs: Arcs, tree: Tree, seeds: Index, signal: Signal, space: Workspace | None = None, ceiling: Weight = None
) -> int:
    """Breadth-first search, in O(n + m). The seeds' labels must be equal, and so must the finite lengths."""
    queue = (space or _workspace_for(tree)).waiting
    queue[: seeds.size] = seeds
    return _breadth_first(arcs, tree, queue, seeds.size, ceiling, signal)


def dijkstra(
    arcs: Arcs, tree: Tree, seeds: Index, signal: Signal, space: Workspace | None = None, ceiling: Weight = None
) -> int:
    """Dijkstra's algorithm on a 4-ary heap, in O(m log n)."""
    heap = (space or _workspace_for(tree)).heap
    return _dijkstra(arcs, None, tree, seeds.astype(np.int32), heap, ceiling, signal)


def wavefront(
    arcs: Arcs, tree: Tree, seeds: Index, signal: Signal, space: Workspace | None = None, ceiling: Weight = None
) -> int:
    """Scan, in rounds, every waiting vertex whose label is near the least.

    This relaxes Dijkstra's order as Meyer and Sanders' delta-stepping does: a few vertices are scanned
    twice, but a round has no heap, no dependent loads and few branches. The width of a round adapts to
    the lengths. If the work still outgrows the arcs seen, the heap finishes, so the bound is O(m log n).
    """
    will_be_reused = space is not None
    space = space or _workspace_for(tree)
    space.waiting[: seeds.size] = seeds
    space.state[seeds] = WAITING

    width = first_width(arcs.length)
    scans, unfinished = _scan_in_rounds(arcs, None, tree, space, seeds.size, width, ceiling, signal)
    if unfinished:
        scans += dijkstra(arcs, tree, space.waiting[:unfinished], signal, space, ceiling)

    if will_be_reused:
        clear_states(arcs, seeds.astype(np.int32), tree.distance.size, space, scans)
    return scans


def first_width(length: Array) -> float:
    """A first width for the wavefront's rounds: the median of a small sample of the positive lengths."""
    sample = length[:: max(length.size // 127, 1)]
    sample = np.sort(sample[(sample > 0) & (sample < np.inf)])
    return float(sample[sample.size // 2]) if sample.size else 1.0


def _workspace_for(tree: Tree) -> Workspace:
    return new_workspace(tree.parent.size, tree.distance.dtype)


@kernel
def search_in_rounds(arcs: Arcs, tree: Tree, seed: int, space: Workspace, width: float, signal: Signal) -> int:
    """`wavefront` from one seed, for kernels that search many times. `width` comes from `first_width`."""
    space.waiting[0] = seed
    space.state[seed] = WAITING
    scans, unfinished = _scan_in_rounds(arcs, None, tree, space, 1, width, None, signal)
    scans += _dijkstra(arcs, None, tree, space.waiting[:unfinished], space.heap, None, signal)

    space.waiting[0] = seed
    clear_states(arcs, space.waiting[:1], tree.distance.size, space, scans)
    return scans


@inline
def dijkstra_on_heap(arcs: Arcs, tree: Tree, seeds: Index, heap: Heap, signal: Signal) -> int:
    """`dijkstra` for kernels that search many times. The heap must be empty, and is left empty."""
    return _dijkstra(arcs, None, tree, seeds, heap, None, signal)


@inline
def search_lattice(lattice: Lattice, tree: Tree, space: Workspace, count: int, width: float, signal: Signal) -> int:
    """`wavefront` from the `count` cells in `space.waiting`. It records no parents, and leaves the states set.

    The seeds' states must be WAITING. Any other cell in that state is lowered, but the rounds do not scan it.
    """
    scans, unfinished = _scan_in_rounds(_NO_ARCS, lattice, tree, space, count, width, None, signal)
    return scans + _dijkstra(_NO_ARCS, lattice, tree, space.waiting[:unfinished], space.heap, None, signal)


@inline
def _arcs_out(arcs: Arcs, lattice: Lattice | None, vertex: int) -> tuple[int, int]:
    """The range of a vertex's arcs. On a lattice it is constant, so the loop over it is unrolled."""
    if lattice is not None:
        return 0, len(lattice.ways)
    return arcs.first[vertex], arcs.first[vertex + 1]


@inline
def _head(arcs: Arcs, lattice: Lattice | None, vertex: int, arc: int) -> int:
    """Where an arc leads."""
    if lattice is not None:
        return vertex + OFFSET[arc]
    return arcs.head[arc]


@inline
def _length(arcs: Arcs, lattice: Lattice | None, vertex: int, arc: int) -> Weight:
    """What an arc adds to a label."""
    if lattice is not None:
        return step_cost(lattice, vertex, arc, step_length_from(lattice, vertex, arc))
    return arcs.length[arc]


@inline
def _capped(offer: Weight, ceiling: Weight) -> Weight:
    """An offer that reaches the ceiling becomes infinite. This is faster than a second test beside `offer < known`."""
    if ceiling is None:
        return offer
    return offer if offer < ceiling else np.inf


@kernel
def _breadth_first(arcs: Arcs, tree: Tree, queue: Index, size: int, ceiling: Weight, signal: Signal) -> int:
    """Search from the `size` vertices in the queue, lowering the labels in `tree`. Returns the number of scans."""
    distance, parent = tree
    scans = 0
    while scans < size:
        vertex = queue[scans]
        scans += 1
        if scans % _POLL == 0 and stopped(signal, _POLL):
            break

        # Whether an arc improves a label is unpredictable, so this loop has no branch. It always writes the head past
        # the end of the queue, and lengthens the queue only if the head belongs there.
        label = distance[vertex]
        for arc in range(arcs.first[vertex], arcs.first[vertex + 1]):
            other = arcs.head[arc]
            offer = _capped(label + arcs.length[arc], ceiling)
            better = offer < distance[other]
            distance[other] = choose(better, offer, distance[other])
            parent[other] = choose(better, arc, parent[other])
            queue[size] = other
            size += better
    return scans


@kernel
def _dijkstra(
    arcs: Arcs, lattice: Lattice | None, tree: Tree, seeds: Index, heap: Heap, ceiling: Weight, signal: Signal
) -> int:
    """Search from the seeds, lowering the labels in `tree`. Returns the number of scans."""
    distance, parent = tree
    size = 0
    for seed in seeds:
        size = heap_offer(heap, size, seed, distance[seed])

    # Invariant: the heap holds the vertices whose labels fell since they were last scanned, and its least is final.
    scans = 0
    while size:
        vertex = heap.item[0]
        label = heap.key[0]
        size = heap_pop(heap, size)
        scans += 1
        if scans % _POLL == 0 and stopped(signal, _POLL):
            break

        start, stop = _arcs_out(arcs, lattice, vertex)
        for arc in range(start, stop):
            other = _head(arcs, lattice, vertex, arc)
            offer = _capped(label + _length(arcs, lattice, vertex, arc), ceiling)
            if offer < distance[other]:
                distance[other] = offer
                size = heap_offer(heap, size, other, offer)
                if lattice is None:
                    parent[other] = arc
                    prefetch(arcs.head, arcs.first[other])
                    prefetch(arcs.length, arcs.first[other])
    return scans


@kernel
def _scan_in_rounds(
    arcs: Arcs,
    lattice: Lattice | None,
    tree: Tree,
    space: Workspace,
    count: int,
    width: float,
    ceiling: Weight,
    signal: Signal,
) -> tuple[int, int]:
    """The rounds of the wavefront, from the `count` vertices in `space.waiting`, until they end or overspend.

    Lowers the labels in `tree` and sets `space.state`. Returns the scans made, and how many vertices still wait.
    The inner loops are branch-free, as in `_breadth_first`: they write past the end of a list, then add 0 or 1 to it.
    """
    distance, parent = tree
    waiting, ready, state = space.waiting, space.ready, space.state
    scans = 0
    credit = 4096 + 2 * distance.size + _CREDIT_PER_ARC * count
    horizon = -np.inf

    # Invariant: `waiting[:count]` lists, once each, the vertices whose labels fell since they were last scanned.
    while count and credit > 0:
        # Move the vertices within the horizon to `ready`, and keep the others waiting.
        kept = taken = 0
        least = np.inf
        for position in range(count):
            vertex = waiting[position]
            label = float(distance[vertex])
            if lattice is None:
                prefetch(arcs.first, vertex)
            least = choose(label < least, label, least)
            is_near = label <= horizon
            ready[taken] = vertex
            waiting[kept] = vertex
            taken += is_near
            kept += 1 - is_near

        # Scan the ready vertices. A first scan earns credit, and a repeated one costs it.
        repeats = 0
        for position in range(taken):
            if lattice is None:
                ahead = arcs.first[ready[min(position + _LOOK_AHEAD, taken - 1)]]
                prefetch(arcs.head, ahead)
                prefetch(arcs.length, ahead)
                prefetch(arcs.length, ahead + 3)

            vertex = ready[position]
            start, stop = _arcs_out(arcs, lattice, vertex)
            was_scanned = state[vertex] >> 1  # the bit _SCANNED, as 0 or 1
            repeats += was_scanned
            credit += (stop - start + 1) * choose(was_scanned != 0, -_COST_OF_REPEAT, _CREDIT_PER_ARC)
            state[vertex] = _SCANNED

            label = distance[vertex]
            for arc in range(start, stop):
                other = _head(arcs, lattice, vertex, arc)
                offer = _capped(label + _length(arcs, lattice, vertex, arc), ceiling)
                known = distance[other]
                flags = np.int64(state[other])
                better = offer < known
                distance[other] = choose(better, offer, known)
                if lattice is None:
                    parent[other] = choose(better, arc, parent[other])
                new_flags = choose(better, flags | WAITING, flags)
                state[other] = new_flags
                waiting[kept] = other
                kept += new_flags - flags  # 1 if it was not waiting before; LLVM would make a branch of a logical and

        credit -= count
        is_time_to_poll = (scans + taken) // _POLL != scans // _POLL
        if is_time_to_poll and stopped(signal, _POLL):
            return scans, 0
        scans += taken

        # Narrow the rounds if many scans were repeats, and widen them if most vertices only waited.
        if 8 * repeats > taken:
            width *= 0.875
        elif 3 * taken < count:
            width *= 1.5 if 12 * taken < count else 1.125
        horizon = least + width
        count = kept
    return scans, count
