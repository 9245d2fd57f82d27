"""Reif's halving, on a region's share of a piece together with the piece's external dense distance graph.

Take the middle link that the curve crosses, and the shortest odd closed walk through one of its ends. That is a cycle
with a stem, and the shortest odd cycle crosses neither. So it lies on the near side of the walk and crosses the first
half of the curve, or on the far side and crosses the second half. This holds for any curve. Reif and the paper take a
shortest path, which may leave the piece, and then need a second search for the cycles that cross it outside.

A *ring* is what lies between two such walks. If they share a vertex, every odd cycle of the ring passes through it, and
one search ends that ring. So a vertex is in at most two rings of each depth, and no chains need merging. With k links
and b boundary vertices, the halving takes O((k + b^2) log^2 k).
"""

from typing import NamedTuple

import numpy as np

from planarjit.cuts.trees.regions.chords import Chords, add_chord
from planarjit.cuts.trees.regions.curves import Curves, flip_link, side_of
from planarjit.cuts.trees.regions.networks import (
    REACHED,
    SETTLED,
    STEPS,
    Network,
    Search,
    add_edge,
    drop_edges,
    list_vertices,
    list_walk,
    new_network,
    shortest_odd_walk,
)
from planarjit.cuts.trees.regions.plane import Plane
from planarjit.cuts.trees.regions.wide_lengths import ENDLESS, Wide, plus, set_wide, wide_at
from planarjit.runtime.arrays import NONE, Array, Index, indices, int64
from planarjit.runtime.intrinsics import highest_bit
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Signal, stopped

_START, _STOP, _LOW, _HIGH = range(4)
"""A ring is the links at `START..STOP - 1` of `Rings.links`, and the crossings `LOW..HIGH - 1` of the curve."""
_NEAR, _FAR = 1, 2  # the sides of a walk, as bits: that of the curve's start, and that of its goal
SLOTS, WASTED = range(2)
"""The places in `Rings.counts`. Steps are wasted on a walk that is beyond the chords' reach, and so splits nothing."""


class Rings(NamedTuple):
    """The workspace of the halving. A *slot* is the number of a boundary vertex within the present piece."""

    network: Network  # the present ring
    links: Index  # those of the subpiece, and after them those of each ring that is begun
    waiting: Array  # a stack of rings
    # Per link.
    in_ring: Array
    on_cycle: Array
    # Per vertex.
    slot: Index  # NONE off the boundary
    is_spent: Array  # no search from it can split the present ring
    sides: Array  # of the present walk, on which it has links
    first_walk: Index  # the least crossing whose walk passes through it
    last_walk: Index  # the greatest

    vertices: Index  # those of the present ring
    boundary: Index  # per slot: its vertex
    has_row: Array  # per slot
    matrix: Array  # the distances between all slots through the outside, whose rows are found when first needed
    counts: Array


def new_rings(links: int, vertices: int, slots: int) -> Rings:
    depth = links.bit_length() + 2
    return Rings(
        network=new_network(vertices, links + slots * slots // 2),
        links=indices(2 * links * depth),
        waiting=np.empty((depth + 1, 4), np.int64),
        in_ring=np.zeros(links, np.bool_),
        on_cycle=np.zeros(links, np.bool_),
        slot=indices(vertices, NONE),
        is_spent=np.zeros(vertices, np.bool_),
        sides=np.zeros(vertices, np.uint8),
        first_walk=indices(vertices),
        last_walk=indices(vertices),
        vertices=indices(vertices),
        boundary=indices(slots),
        has_row=np.zeros(slots, np.bool_),
        matrix=np.empty((slots * slots, 2), np.int64),
        counts=np.zeros(2, np.int64),
    )


class Ground(NamedTuple):
    """All that the search for one cycle reads and writes."""

    plane: Plane
    chords: Chords
    outside: Network  # the chords of the present piece's outside
    subpiece: Network  # those of them in the present region, and its links
    search: Search
    curves: Curves
    rings: Rings


@kernel
def number_slots(ground: Ground) -> None:
    """Begin a piece, whose chords are on `ground.outside`."""
    rings = ground.rings
    for vertex in rings.boundary[: rings.counts[SLOTS]]:
        rings.slot[vertex] = NONE
    rings.counts[SLOTS] = list_vertices(ground.outside, rings.boundary)
    for slot in range(rings.counts[SLOTS]):
        rings.slot[rings.boundary[slot]] = slot
        rings.has_row[slot] = False


@kernel
def halve(ground: Ground, num_links: int, num_crossings: int, near: int, bound: Wide, signal: Signal) -> int:
    """Return a vertex of the shortest odd cycle, which must be shorter than `bound`.

    The subpiece is at the start of `rings.links`, and the curve starts at the triangle `near`.
    """
    rings = ground.rings
    for link in rings.links[:num_links]:
        for vertex in ground.plane.ends[link]:
            rings.first_walk[vertex] = num_crossings
            rings.last_walk[vertex] = NONE

    # Invariant: the cycle passes through `best_vertex`, or lies in a waiting ring and crosses its stretch of the curve.
    best = bound
    best_vertex = int64(NONE)
    waiting = _push(rings, 0, 0, num_links, 0, num_crossings)
    while waiting and not stopped(signal, 0):
        waiting -= 1
        start = rings.waiting[waiting, _START]
        stop = rings.waiting[waiting, _STOP]
        low = rings.waiting[waiting, _LOW]
        high = rings.waiting[waiting, _HIGH]
        middle = (low + high) >> 1

        # Find a walk through the middle of the ring's stretch.
        links = rings.links[start:stop]
        vertices = rings.vertices[: _build_ring(ground, links, signal)]
        crossing, length, closing = _first_walk(ground, links, middle, high, signal)
        if closing == NONE:  # the cycle avoids the second half
            waiting = _push(rings, waiting, start, stop, low, middle)
            continue
        if length < best:
            best = length
            best_vertex = int64(ground.plane.ends[ground.curves.crossings[crossing], 0])

        # The two new rings go after this one.
        near_stop, far_stop = _split_ring(ground, links, stop, closing, near)
        near_pinch, far_pinch = _find_pinches(rings, vertices, low, crossing, high)
        if near_pinch == NONE:
            waiting = _push(rings, waiting, stop, near_stop, low, middle)
        if far_pinch == NONE:
            waiting = _push(rings, waiting, near_stop, far_stop, crossing + 1, high)

        # A ring that is pinched ends with one search.
        for pinch in near_pinch, far_pinch:
            if pinch != NONE:
                best, closing = shortest_odd_walk(rings.network, ground.search, pinch, best)
                if closing != NONE:
                    best_vertex = pinch
    return best_vertex


@inline
def _push(rings: Rings, waiting: int, start: int, stop: int, low: int, high: int) -> int:
    """Put a ring on the stack, unless it has no crossings. Return the size of the stack."""
    rings.waiting[waiting, _START] = start
    rings.waiting[waiting, _STOP] = stop
    rings.waiting[waiting, _LOW] = low
    rings.waiting[waiting, _HIGH] = high
    return waiting + 1 if low < high else waiting


@kernel
def _build_ring(ground: Ground, links: Index, signal: Signal) -> int:
    """Make the network these links, and a chord between each two of their boundary vertices.

    List the vertices, those with slots first, and return their number.
    """
    rings = ground.rings
    network = rings.network
    drop_edges(network, int64(0))
    for link in links:
        add_chord(network, ground.chords, link, ground.curves.is_crossed[link])

    vertices = rings.vertices[: list_vertices(network, rings.vertices)]
    on_boundary = 0
    for place in range(vertices.size):
        vertex = vertices[place]
        rings.is_spent[vertex] = False
        rings.sides[vertex] = 0
        if rings.slot[vertex] != NONE:
            vertices[place] = vertices[on_boundary]
            vertices[on_boundary] = vertex
            on_boundary += 1

    # Chords that pass other boundary vertices are needed too, since those may be outside the ring.
    for place in range(1, on_boundary):
        if stopped(signal, 0):
            break
        row = _row_of(ground, int64(vertices[place]))
        for other in vertices[:place]:
            length = wide_at(rings.matrix, row + rings.slot[other])
            if length < ENDLESS:
                add_edge(network, vertices[place], other, length, NONE, False)
    ground.search.counts[STEPS] += 4 * links.size + on_boundary * on_boundary
    return vertices.size


@inline
def _row_of(ground: Ground, source: int) -> int:
    """Return where the distances from a boundary vertex start in the matrix, after finding them if they are new."""
    rings = ground.rings
    search = ground.search
    row = rings.slot[source] * rings.counts[SLOTS]
    if not rings.has_row[rings.slot[source]]:
        rings.has_row[rings.slot[source]] = True
        reach = ground.chords.reach
        bound = ENDLESS if reach == ENDLESS else plus(reach, reach)
        shortest_odd_walk(ground.outside, search, source, bound)  # no chord is odd, so it settles all within reach
        for slot, vertex in enumerate(rings.boundary[: rings.counts[SLOTS]]):
            is_reached = search.place[vertex] == SETTLED
            set_wide(rings.matrix, row + slot, wide_at(search.distance, vertex) if is_reached else ENDLESS)
        search.counts[STEPS] += rings.counts[SLOTS]
    return row


@kernel
def _first_walk(ground: Ground, links: Index, middle: int, high: int, signal: Signal) -> tuple[int, Wide, int]:
    """Find the first of the crossings `middle..high - 1` with a walk that can split the ring.

    Return the crossing, the walk's length and its closing arc, which is NONE if there is no such crossing. The
    shortest odd cycle uses none of the crossings that are passed over.
    """
    rings = ground.rings
    search = ground.search
    for link in links:
        rings.in_ring[link] = True

    length = ENDLESS
    closing = int64(NONE)
    crossing = middle - 1
    while closing == NONE and crossing + 1 < high and not stopped(signal, 0):
        crossing += 1
        link = ground.curves.crossings[crossing]
        source = int64(ground.plane.ends[link, 0])
        search.counts[STEPS] += 1
        if not rings.in_ring[link] or rings.is_spent[source]:
            continue

        steps_before = search.counts[STEPS]
        length, closing = shortest_odd_walk(rings.network, search, source, ENDLESS)
        if closing == NONE:
            for vertex in search.reached[: search.counts[REACHED]]:
                rings.is_spent[vertex] = True
        elif length >= ground.chords.reach:  # with the missing chords, the walk might have been another
            rings.is_spent[source] = True
            rings.counts[WASTED] += search.counts[STEPS] - steps_before
            closing = int64(NONE)

    for link in links:
        rings.in_ring[link] = False
    return crossing, length, closing


@kernel
def _flip_walk(ground: Ground, walk: Index) -> None:
    """Put the links of a walk on the cycle, or take them off. Those of its stem come twice, and cancel."""
    for link in walk:
        if link != NONE:
            ground.rings.on_cycle[link] = not ground.rings.on_cycle[link]
            flip_link(ground.plane, ground.curves, int64(link))


@kernel
def _split_ring(ground: Ground, links: Index, free: int, closing: int, near: int) -> tuple[int, int]:
    """Write the links on the near side of the last search's walk from the place `free` on, then those on the far side.

    The walk's cycle goes to both. Note each vertex's `sides`, and return where the two lists stop.
    """
    rings = ground.rings
    curves = ground.curves
    walk = ground.search.walk[: list_walk(rings.network, ground.search, closing)]
    _flip_walk(ground, walk)

    near_side = side_of(curves, near)
    near_stop = free
    for side in _NEAR, _FAR:
        near_stop = free  # the second pass begins where the first has stopped
        for link in links:
            is_near = side_of(curves, ground.plane.triangles[link, 0]) == near_side
            if rings.on_cycle[link] or is_near == (side == _NEAR):
                rings.links[free] = link
                free += 1
                for vertex in ground.plane.ends[link]:
                    rings.sides[vertex] |= side

    _flip_walk(ground, walk)
    fenwick_steps = highest_bit(curves.extent[1] - curves.extent[0]) // 2 + 1  # on average
    ground.search.counts[STEPS] += (2 * links.size + 4 * walk.size) * fenwick_steps
    return near_stop, free


@inline
def _find_pinches(rings: Rings, vertices: Index, low: int, crossing: int, high: int) -> tuple[int, int]:
    """Note the vertices of a crossing's walk. Return one that is on a nearer walk and one on a farther, or NONE."""
    near_pinch = int64(NONE)
    far_pinch = int64(NONE)
    for vertex in vertices:
        if rings.sides[vertex] == _NEAR | _FAR:
            if rings.first_walk[vertex] < low:
                near_pinch = int64(vertex)
            if rings.last_walk[vertex] >= high:
                far_pinch = int64(vertex)
            rings.first_walk[vertex] = min(rings.first_walk[vertex], crossing)
            rings.last_walk[vertex] = max(rings.last_walk[vertex], crossing)
    return near_pinch, far_pinch
