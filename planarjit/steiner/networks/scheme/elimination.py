"""The dynamic programme: the best tree in a thin graph, by eliminating its vertices one at a time.

A *part* is a set of links, with a table for the vertices that it shares with the rest. At first each link is a part.
Eliminating a vertex joins the parts at it into one. The vertex of least degree goes first.

A table on w vertices has 2^O(w log w) entries. If every vertex would leave one on more than `width`, a part is
*settled* instead: it keeps only its cheapest way to join what the first tree joins in it. It then falls into single
links, and the elimination goes on. So the answer is never longer than the first tree, and is the shortest if no part
was settled.
"""

from typing import NamedTuple

import numpy as np

from planarjit.runtime.arrays import NONE, Array, Index, frozen, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.runtime.memory import require_memory
from planarjit.steiner.networks.scheme.partitions import (
    ENTRIES,
    JOINED_PAIR,
    PAIRS_TRIED,
    Pool,
    add_entry,
    combined,
    join_tables,
    label_of,
    new_pool,
    with_used,
)
from planarjit.structures.heap import Heap, heap_lower, heap_offer, heap_pop, new_heap

_ENTRY_BYTES = 33
_MOST_LOOKED_AT = 64
"""A glance at a vertex's degree stops after this many parts, so that a hub does not cost a scan for each neighbour."""
_LAST = 2**20
"""The key of a vertex that must wait for its neighbours."""
_PARTS, _SETTLED_PARTS = range(2)


class ThinGraph(NamedTuple):
    """Links that are no loops. Those of the first tree connect all terminals, and make no cycle."""

    tail: Index
    head: Index
    length: Array
    is_first: Array  # per link
    is_terminal: Array


class Eliminated(NamedTuple):
    is_chosen: Array  # per link
    settled_parts: int
    work: int


class _Parts(NamedTuple):
    vertex: Index  # per part, a row of its shared vertices
    size: Index  # their number; NONE once the part is gone
    start: Index  # its table is the pool's entries `start..stop-1`
    stop: Index
    first_state: Array  # the state of the first tree within it
    newest: Index  # per vertex: a cell of `vertex` that holds it, as a flat index, or NONE
    older: Index  # per such cell: the next one
    counts: Array  # the parts made, and those settled


class _Scratch(NamedTuple):
    is_needed: Array  # per vertex: a terminal, or used by a settled part
    bag: Index  # the neighbours of one vertex, and then that vertex
    place: Index  # for each vertex of a part, its place in the bag
    heap: Heap
    is_kept: Array  # per entry of the pool: whether it belongs to the answer


def best_links(graph: ThinGraph, width: int, job: Job) -> Eliminated:
    """The links of a connected subgraph on all terminals."""
    links = graph.tail.size
    vertices = graph.is_terminal.size
    graph = ThinGraph(*map(frozen, graph))
    room = 1 << (32 * (links + vertices)).bit_length()

    # Each elimination makes one part. Settling that one makes fewer than `width`, and settling a link at most one.
    most_parts = 2 * links + width * vertices
    while True:  # the tables' size is not known beforehand, so start again with a larger pool until they fit
        needed = _ENTRY_BYTES * room + (8 * width + 20) * most_parts if room < 2**30 else 2**62
        require_memory(needed, f"the dynamic programme at a width of {width}", "lower width")
        pool = new_pool(room)
        parts = _Parts(
            vertex=np.empty((most_parts, width), np.int32),
            size=indices(most_parts),
            start=indices(most_parts),
            stop=indices(most_parts),
            first_state=np.empty(most_parts, np.int64),
            newest=indices(vertices, NONE),
            older=indices(most_parts * width),
            counts=np.zeros(2, np.int64),
        )
        scratch = _Scratch(
            is_needed=graph.is_terminal.copy(),
            bag=indices(width + 1),
            place=indices(width),
            heap=new_heap(vertices, np.int64),
            is_kept=np.zeros(room, np.bool_),
        )
        job.stage("eliminating", vertices)
        if job.run(_eliminate_all, graph, pool, parts, scratch, job.signal):
            # Link i has the entries 2i, for leaving it out, and 2i + 1.
            return Eliminated(
                is_chosen=scratch.is_kept[1 : 2 * links : 2],
                settled_parts=int(parts.counts[_SETTLED_PARTS]),
                work=int(pool.counts[PAIRS_TRIED]),
            )
        room *= 4


@kernel
def _eliminate_all(graph: ThinGraph, pool: Pool, parts: _Parts, scratch: _Scratch, signal: Signal) -> bool:
    """Eliminate all but one terminal, and mark the answer in `is_kept`. Returns False if the pool is too small."""
    width = scratch.place.size
    for link in range(graph.tail.size):
        start = add_entry(pool, 0, 0.0, NONE, NONE)
        add_entry(pool, JOINED_PAIR, graph.length[link], NONE, NONE)
        _add_pair(parts, graph.tail[link], graph.head[link], start, start + 2, JOINED_PAIR * graph.is_first[link])

    root = 0
    while not graph.is_terminal[root]:
        root += 1
    waiting = 0
    for vertex in range(graph.is_terminal.size):
        if vertex != root:
            waiting = heap_offer(scratch.heap, waiting, vertex, _degree(parts, vertex, scratch.bag, _MOST_LOOKED_AT))

    # A key may be below the vertex's degree, which is then corrected when the vertex comes up.
    while waiting and not stopped(signal, 0):
        vertex = scratch.heap.item[0]
        key = scratch.heap.key[0]
        waiting = heap_pop(scratch.heap, waiting)
        degree = _degree(parts, vertex, scratch.bag, parts.size.size)
        if degree > key:
            waiting = heap_offer(scratch.heap, waiting, vertex, degree)
            continue
        if pool.counts[ENTRIES] + width > pool.state.size:
            return False

        if degree <= width:
            if not _eliminate(pool, parts, vertex, degree, scratch, signal):
                return False
            stopped(signal, 1)
            changed = parts.counts[_PARTS] - 1
            count = degree
        else:
            # No vertex fits the width, so settle a part here. If none can be settled, wait for the neighbours.
            changed = _largest_part(parts, vertex, True)
            waiting = heap_offer(scratch.heap, waiting, vertex, _LAST if changed == NONE else degree)
            if changed == NONE:
                continue
            count = parts.size[changed]
            _settle(pool, parts, changed, scratch)

        for other in parts.vertex[changed, :count]:
            if other != root:
                waiting = heap_lower(scratch.heap, waiting, other, _degree(parts, other, scratch.bag, _MOST_LOOKED_AT))

    _trace_back(pool, parts, scratch.is_kept)
    return True


@kernel
def _add_part(parts: _Parts, size: int, start: int, stop: int, first_state: int) -> None:
    """Finish the next part, whose row of `vertex` is written, and list it at its vertices."""
    part = parts.counts[_PARTS]
    parts.counts[_PARTS] += 1
    parts.size[part] = size
    parts.start[part] = start
    parts.stop[part] = stop
    parts.first_state[part] = first_state
    for place in range(size):
        cell = part * parts.vertex.shape[1] + place
        parts.older[cell] = parts.newest[parts.vertex[part, place]]
        parts.newest[parts.vertex[part, place]] = cell


@kernel
def _add_pair(parts: _Parts, one: int, another: int, start: int, stop: int, first_state: int) -> None:
    """Add a part on two vertices."""
    parts.vertex[parts.counts[_PARTS], 0] = one
    parts.vertex[parts.counts[_PARTS], 1] = another
    _add_part(parts, 2, start, stop, first_state)


@inline
def _skip_gone(parts: _Parts, cell: int) -> int:
    """The first cell of a vertex's list, from this one on, whose part is still there; or NONE."""
    while cell != NONE and parts.size[cell // parts.vertex.shape[1]] == NONE:
        cell = parts.older[cell]
    return cell


@inline
def _place_in(bag: Index, size: int, vertex: int) -> int:
    """The vertex's place among the first `size` of the bag, or else `size`."""
    place = 0
    while place < size and bag[place] != vertex:
        place += 1
    return place


@kernel
def _degree(parts: _Parts, vertex: int, bag: Index, most_parts: int) -> int:
    """List the vertex's neighbours in `bag` and count them, up to its size. With too many parts, return its size."""
    count = 0
    parts.newest[vertex] = _skip_gone(parts, parts.newest[vertex])
    cell = parts.newest[vertex]
    for _ in range(most_parts + 1):
        if cell == NONE:
            return count
        part = cell // parts.vertex.shape[1]
        for other in parts.vertex[part, : parts.size[part]]:
            if other != vertex and _place_in(bag, count, other) == count:
                bag[count] = other
                count += 1
                if count == bag.size:
                    return count
        parts.older[cell] = _skip_gone(parts, parts.older[cell])
        cell = parts.older[cell]
    return bag.size


@kernel
def _largest_part(parts: _Parts, vertex: int, to_settle: bool) -> int:
    """Of the first few parts at a vertex, or of those that can be settled, the one with most entries; or NONE."""
    best = NONE
    most = 0
    looked_at = 0
    parts.newest[vertex] = _skip_gone(parts, parts.newest[vertex])
    cell = parts.newest[vertex]
    while cell != NONE and (best == NONE or looked_at < _MOST_LOOKED_AT):
        part = cell // parts.vertex.shape[1]
        entries = parts.stop[part] - parts.start[part]
        is_settled_link = entries == 1 and parts.size[part] == 2 and parts.first_state[part] == JOINED_PAIR
        can_be_settled = parts.size[part] > 1 and not is_settled_link
        if entries > most and (can_be_settled or not to_settle):
            best = part
            most = entries
        looked_at += 1
        parts.older[cell] = _skip_gone(parts, parts.older[cell])
        cell = parts.older[cell]
    return best


@kernel
def _eliminate(pool: Pool, parts: _Parts, vertex: int, degree: int, scratch: _Scratch, signal: Signal) -> bool:
    """Join the parts at a vertex, whose neighbours are in the bag, into one without it.

    Returns False if the pool is full, or at Ctrl-C.
    """
    bag = scratch.bag
    bag[degree] = vertex
    first_state = 0
    for place_in_bag in range(degree + 1):
        if scratch.is_needed[bag[place_in_bag]]:
            first_state = with_used(first_state, place_in_bag)
    start = add_entry(pool, first_state, 0.0, NONE, NONE)

    # The largest table goes first, while it has only one entry to be combined with.
    part = _largest_part(parts, vertex, False)
    while part != NONE:
        place = scratch.place[: parts.size[part]]
        for own in range(place.size):
            place[own] = _place_in(bag, degree, parts.vertex[part, own])
        parts.size[part] = NONE
        following = _largest_part(parts, vertex, False)
        is_last = following == NONE  # the vertex is dropped with its last part

        stop = pool.counts[ENTRIES]
        if not join_tables(pool, start, parts.start[part], parts.stop[part], place, degree + 1, is_last, signal):
            return False
        first_state = combined(first_state, parts.first_state[part], place, degree + 1, is_last)
        start = stop
        part = following

    for place_in_bag in range(degree):
        parts.vertex[parts.counts[_PARTS], place_in_bag] = bag[place_in_bag]
    _add_part(parts, degree, start, pool.counts[ENTRIES], first_state)
    return True


@kernel
def _settle(pool: Pool, parts: _Parts, part: int, scratch: _Scratch) -> None:
    """Keep the part's entry for the first tree's state, and replace the part by links that join what that joins."""
    state = parts.first_state[part]
    for entry in range(parts.start[part], parts.stop[part]):
        scratch.is_kept[entry] = pool.state[entry] == state

    for place in range(parts.size[part]):
        label = label_of(state, place)
        if label != 0:
            scratch.is_needed[parts.vertex[part, place]] = True
        if label != 0 and label - 1 != place:
            entry = add_entry(pool, JOINED_PAIR, 0.0, NONE, NONE)
            _add_pair(parts, parts.vertex[part, label - 1], parts.vertex[part, place], entry, entry + 1, JOINED_PAIR)
    parts.size[part] = NONE
    parts.counts[_SETTLED_PARTS] += 1


@kernel
def _trace_back(pool: Pool, parts: _Parts, is_kept: Array) -> None:
    """Keep the cheapest entry of each part that is left, and all that the kept entries were combined from."""
    for part in range(parts.counts[_PARTS]):
        if parts.size[part] != NONE:
            best = parts.start[part]
            for entry in range(parts.start[part], parts.stop[part]):
                if pool.cost[entry] < pool.cost[best]:
                    best = entry
            is_kept[best] = True

    for entry in range(pool.counts[ENTRIES] - 1, -1, -1):
        if is_kept[entry] and pool.left[entry] != NONE:
            is_kept[pool.left[entry]] = True
            is_kept[pool.right[entry]] = True
