"""Joining dense distance graphs of b vertices in O(b^2 log b), by halving the sources around each hole.

Shortest paths are unique, so those into one vertex form a tree. As their source moves once around a hole, their last
arc therefore turns once around that vertex, and never turns back. So the search from the middle of a stretch of sources
needs only the arcs between those that the two ends of the stretch use. Each depth of the halving reads an arc once.

That needs the chords in clockwise order around each vertex. The search that finds a chord also finds its place in that
order, its *bearing*. The paper joins by FR-Dijkstra, whose Monge heaps here take lengths of one word only.

An *angle* at a vertex of d arcs is 2i for its arc i, and 2i - 1 for the gap before that arc. It counts on past a full
turn of 2d, so that the angle of the last arc only grows as the source moves. A source's own is that of its hole.
"""

from typing import NamedTuple

import numpy as np

from planarjit.cuts.trees.regions.chords import FULL, JOINED, RANK_BITS, TIED, Chords, Join, has_room, store_chord
from planarjit.cuts.trees.regions.networks import (
    REACHED,
    SETTLED,
    STEPS,
    WAITING,
    begin_search,
    is_shorter,
    relabel,
    settle_next,
)
from planarjit.cuts.trees.regions.plane import Pieces
from planarjit.cuts.trees.regions.wide_lengths import plus, wide_at
from planarjit.division.pieces import Sphere, close_piece, new_sphere
from planarjit.runtime.arrays import NONE, Array, Index, indices, int64
from planarjit.runtime.intrinsics import highest_bit
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Signal, stopped
from planarjit.structures.heap import Heap, heap_offer, heap_pop, new_heap

_LOW, _HIGH, _LOW_COLUMN, _HIGH_COLUMN = range(4)
"""A stretch is the sources between the places LOW and HIGH, whose angles are in those two columns."""


class Sweep(NamedTuple):
    """The workspace of a sweep."""

    sphere: Sphere
    heap: Heap  # for sorting
    # Per arc of the network.
    clockwise: Index  # the arcs, vertex by vertex
    arc_angle: Index  # at its tail
    # Per vertex.
    first: Index  # where its arcs start in `clockwise`
    degree: Index
    angle: Index  # that of the arc into it, in a column for each search that bounds a waiting stretch
    hole_angle: Index
    is_done: Array  # it has been a source
    first_child: Index  # in the tree of the chords from the present source
    next_child: Index
    first_open: Index  # the chords to it that lack their bearing at this end, as a linked list
    chord_to: Index  # its open chord to the present source, or NONE

    next_open: Index  # per chord
    rim: Index  # the vertices of the present hole that have not been sources
    sources: Index  # those of them in one component
    component: Index
    stretches: Array  # a stack


def new_sweep(pieces: Pieces, vertices: int, room: int) -> Sweep:
    columns = pieces.longest_boundary.bit_length() + 3
    return Sweep(
        sphere=new_sphere(int(pieces.stop[0]), vertices),
        heap=new_heap(max(2 * room, vertices), np.int64),
        clockwise=indices(2 * room),
        arc_angle=indices(2 * room),
        first=indices(vertices),
        degree=indices(vertices),
        angle=np.empty((vertices, columns), np.int32),
        hole_angle=indices(vertices),
        is_done=np.zeros(vertices, np.bool_),
        first_child=indices(vertices),
        next_child=indices(vertices),
        first_open=indices(vertices),
        chord_to=indices(vertices, NONE),
        next_open=indices(room),
        rim=indices(vertices),
        sources=indices(vertices),
        component=indices(vertices),
        stretches=np.empty((columns, 4), np.int64),
    )


@kernel
def sweep_holes(
    pieces: Pieces,
    piece: int,
    is_inside: bool,
    chords: Chords,
    join: Join,
    vertices: Index,
    sweep: Sweep,
    signal: Signal,
) -> int:
    """Store the chords of a piece's inside or outside, whose parts are on the network. Return how the join ended."""
    _sort_arcs(chords, join, vertices, sweep)
    start = int64(pieces.start[piece])
    holes = close_piece(pieces.atlas, start, int64(pieces.stop[piece]), sweep.sphere)[2]
    join.search.counts[STEPS] += 3 * (pieces.stop[piece] - start)

    for hole in range(holes):
        count = _list_rim(pieces, start, hole, is_inside, chords, join, sweep)
        while count:
            status = _sweep_component(chords, join, sweep, count, signal)
            if status != JOINED:
                return status

            # Keep the sources of the other components.
            rim = sweep.rim[:count]
            count = 0
            for vertex in rim:
                if not sweep.is_done[vertex]:
                    sweep.rim[count] = vertex
                    count += 1
            join.search.counts[STEPS] += 2 * rim.size
    return JOINED


@inline
def _bearing_of(chords: Chords, join: Join, arc: int) -> int:
    """The bearing of an arc of the network at its tail."""
    return chords.bearing[join.chord_of[arc >> 1], arc & 1]


@kernel
def _sort_arcs(chords: Chords, join: Join, vertices: Index, sweep: Sweep) -> None:
    """Put the arcs in clockwise order around their tails, and reset the vertices. Bearings ascend with their tails."""
    for vertex in vertices:
        sweep.degree[vertex] = 0
        sweep.is_done[vertex] = False
        sweep.first_open[vertex] = NONE

    arcs = 2 * join.network.size[0]
    size = 0
    for arc in range(arcs):
        size = heap_offer(sweep.heap, size, arc, _bearing_of(chords, join, arc))
    for place in range(arcs):
        arc = int64(sweep.heap.item[0])
        size = heap_pop(sweep.heap, size)
        tail = join.network.head[arc ^ 1]
        sweep.clockwise[place] = arc
        sweep.arc_angle[arc] = 2 * sweep.degree[tail]
        sweep.first[tail] = place - sweep.degree[tail]
        sweep.degree[tail] += 1
    join.search.counts[STEPS] += _sorting_steps(arcs)


@inline
def _sorting_steps(items: int) -> int:
    """The steps of a sort by the 4-ary heap."""
    return items * (highest_bit(items + 1) // 2 + 2)


@kernel
def _list_rim(pieces: Pieces, start: int, hole: int, is_inside: bool, chords: Chords, join: Join, sweep: Sweep) -> int:
    """List a hole's new sources clockwise around the network, set their `hole_angle`, and return their number."""
    first_side = sweep.sphere.hole_start[hole]
    sides = sweep.sphere.hole_start[hole + 1] - first_side
    count = 0
    for side in range(sides):
        half = 3 * start + sweep.sphere.mesh.twin[3 * (first_side + (sides - 1 - side if is_inside else side))]
        vertex = pieces.atlas.triangles.corner[half]
        if join.network.last[vertex] == NONE or not join.is_boundary[vertex] or sweep.is_done[vertex]:
            continue
        sweep.rim[count] = vertex
        count += 1

        # The piece is on the left of the half-edge, so the gap follows it for an inside, and precedes it otherwise.
        dart_after_gap = pieces.dart[half] + 1 if is_inside else pieces.dart[half]
        before = 0
        for arc in sweep.clockwise[sweep.first[vertex] : sweep.first[vertex] + sweep.degree[vertex]]:
            if _bearing_of(chords, join, int64(arc)) >> RANK_BITS < dart_after_gap:
                before += 1
        sweep.hole_angle[vertex] = 2 * before - 1
        join.search.counts[STEPS] += sweep.degree[vertex]
    return count


@kernel
def _sweep_component(chords: Chords, join: Join, sweep: Sweep, rim_size: int, signal: Signal) -> int:
    """Search from the first vertex of the rim, and then from all others that it reaches. Return how that ended."""
    search = join.search
    first_source = int64(sweep.rim[0])

    # The first search may use every arc. It bounds the whole hole on both sides, one turn apart.
    status = _search_from(chords, join, sweep, first_source, int64(NONE), int64(NONE), int64(0))
    if status != JOINED:
        return status
    component = sweep.component[: search.counts[REACHED]]
    for place in range(component.size):
        vertex = search.reached[place]
        component[place] = vertex
        sweep.angle[vertex, 1] = sweep.angle[vertex, 0] + 2 * sweep.degree[vertex]

    count = 0
    for vertex in sweep.rim[:rim_size]:
        if search.place[vertex] == SETTLED:
            sweep.sources[count] = vertex
            count += 1

    # Invariant: the arcs into each vertex from the sources of a waiting stretch lie between its two angles.
    waiting = _push(sweep, 0, 0, count, 0, 1)
    while waiting:
        if stopped(signal, 0):
            return FULL
        waiting -= 1
        low = sweep.stretches[waiting, _LOW]
        high = sweep.stretches[waiting, _HIGH]
        low_column = sweep.stretches[waiting, _LOW_COLUMN]
        high_column = sweep.stretches[waiting, _HIGH_COLUMN]
        middle = (low + high) >> 1
        column = max(low_column, high_column) + 1

        # Search from the middle of the stretch, and go on with its two halves.
        _allow_between(join, sweep, component, low_column, high_column)
        source = int64(sweep.sources[middle])
        status = _search_from(chords, join, sweep, source, low_column, high_column, column)
        if status != JOINED:
            return status
        if search.counts[REACHED] < component.size:
            return TIED
        waiting = _push(sweep, waiting, low, middle, low_column, column)
        waiting = _push(sweep, waiting, middle, high, column, high_column)

    _allow_between(join, sweep, component, int64(0), int64(1))  # every arc again, for the next hole
    return JOINED


@inline
def _push(sweep: Sweep, waiting: int, low: int, high: int, low_column: int, high_column: int) -> int:
    """Put a stretch on the stack, unless it is empty. Return the size of the stack."""
    sweep.stretches[waiting, _LOW] = low
    sweep.stretches[waiting, _HIGH] = high
    sweep.stretches[waiting, _LOW_COLUMN] = low_column
    sweep.stretches[waiting, _HIGH_COLUMN] = high_column
    return waiting + 1 if high - low > 1 else waiting


@kernel
def _allow_between(join: Join, sweep: Sweep, component: Index, low_column: int, high_column: int) -> None:
    """Rewrite the network's lists, so that they hold only the arcs into each vertex between two of its angles."""
    network = join.network
    for vertex in component:
        network.last[vertex] = NONE
    steps = 2 * component.size
    for vertex in component:
        degree = sweep.degree[vertex]
        low = (sweep.angle[vertex, low_column] + 1) >> 1
        stop = min((sweep.angle[vertex, high_column] >> 1) + 1, low + degree)
        for place in range(low, stop):
            back = sweep.clockwise[sweep.first[vertex] + place % degree]
            network.before[back ^ 1] = network.last[network.head[back]]
            network.last[network.head[back]] = back ^ 1
        steps += stop - low
    join.search.counts[STEPS] += steps


@kernel
def _search_from(
    chords: Chords, join: Join, sweep: Sweep, source: int, low_column: int, high_column: int, column: int
) -> int:
    """Grow a source's tree, write its angles to a column, and keep its chords. Return how that ended.

    The first search of a component has no bounding columns. A vertex's `flag` says that its path passes a boundary
    vertex.
    """
    network = join.network
    search = join.search
    begin_search(search, source)
    while search.counts[WAITING]:
        vertex = settle_next(search)
        label = wide_at(search.distance, vertex)
        has_passed = search.flag[vertex] or (join.is_boundary[vertex] and vertex != source)
        sweep.angle[vertex, column] = _angle_into(join, sweep, vertex, low_column, high_column, column)
        if low_column != NONE and sweep.angle[vertex, column] > sweep.angle[vertex, high_column]:
            return TIED

        arc = int64(network.last[vertex])
        while arc != NONE:
            other = int64(network.head[arc])
            offer = plus(label, wide_at(network.length, arc >> 1))
            if is_shorter(search, other, offer):
                relabel(search, other, offer, arc, has_passed)
            elif offer == wide_at(search.distance, other) and search.arc_into[vertex] != arc ^ 1:
                return TIED
            arc = int64(network.before[arc])
            search.counts[STEPS] += 1

    if not has_room(chords, search.counts[REACHED]):
        return FULL
    return _keep_chords(chords, join, sweep, source)


@inline
def _angle_into(join: Join, sweep: Sweep, vertex: int, low_column: int, high_column: int, column: int) -> int:
    """The angle of the arc into a vertex that has just been settled."""
    arc = join.search.arc_into[vertex]
    angle = int64(sweep.hole_angle[vertex] if arc == NONE else sweep.arc_angle[arc ^ 1])
    if low_column == NONE:
        return angle
    low = sweep.angle[vertex, low_column]
    turn = 2 * sweep.degree[vertex]
    turned = _ahead(angle, low, turn)

    # The same arc as at the low end means no turn or a full one. It is a full one if the parent's arc has passed it.
    if turned == 0 and arc != NONE and sweep.angle[vertex, high_column] - low == turn:
        parent = join.network.head[arc ^ 1]
        parent_low = sweep.angle[parent, low_column]
        parent_turned = sweep.angle[parent, column] - parent_low
        if _ahead(sweep.arc_angle[arc], parent_low, 2 * sweep.degree[parent]) < parent_turned:
            turned = turn
    return low + turned


@inline
def _ahead(angle: int, start: int, turn: int) -> int:
    """How far clockwise an angle lies from `start`, in `0..turn - 1`."""
    return (int64(angle) - int64(start)) % int64(turn)


@kernel
def _keep_chords(chords: Chords, join: Join, sweep: Sweep, source: int) -> int:
    """Give each chord of the last search its bearing at the source. It is stored by the first of its ends to search.

    Return TIED unless the searches from both ends of each chord agree.
    """
    search = join.search
    sweep.is_done[source] = True
    unmatched = 0
    chord = sweep.first_open[source]
    while chord != NONE:
        sweep.chord_to[chords.ends[chord, 0]] = chord
        unmatched += 1
        chord = sweep.next_open[chord]

    # Walk the tree clockwise.
    _list_children(join, sweep, source)
    rank = 0
    dart = 0
    vertex = int64(sweep.first_child[source])
    while vertex != NONE:
        arc = int64(search.arc_into[vertex])
        if join.network.head[arc ^ 1] == source:
            dart = _bearing_of(chords, join, arc) >> RANK_BITS
        if sweep.first_child[vertex] != NONE:
            vertex = int64(sweep.first_child[vertex])
            continue

        # A leaf is the end of a chord.
        rank += 1
        if sweep.is_done[vertex]:
            chord = sweep.chord_to[vertex]
            if chord == NONE or wide_at(chords.length, chord) != wide_at(search.distance, vertex):
                return TIED
            chords.bearing[chord, 1] = dart << RANK_BITS | rank
            sweep.chord_to[vertex] = NONE
            unmatched -= 1
        else:
            chord = store_chord(chords, join, source, vertex)
            chords.bearing[chord, 0] = dart << RANK_BITS | rank
            sweep.next_open[chord] = sweep.first_open[vertex]
            sweep.first_open[vertex] = chord

        # Go on with the next sibling of the leaf, or of its nearest ancestor that has one.
        while vertex != source and sweep.next_child[vertex] == NONE:
            vertex = int64(join.network.head[search.arc_into[vertex] ^ 1])
        vertex = int64(NONE) if vertex == source else int64(sweep.next_child[vertex])
    return TIED if unmatched else JOINED


@kernel
def _list_children(join: Join, sweep: Sweep, source: int) -> None:
    """Make the tree of the last search's paths to the ends of chords, with each vertex's children clockwise."""
    search = join.search
    heap = sweep.heap
    reached = search.reached[: search.counts[REACHED]]
    for vertex in reached:
        join.path_to[vertex] = NONE
        sweep.first_child[vertex] = NONE

    # Sort the tree's vertices by their angles at their parents, counted from the arc into the parent.
    size = 0
    for end in reached:
        vertex = int64(end)
        if search.flag[vertex] or not join.is_boundary[vertex]:
            continue
        while vertex != source and heap.slot[vertex] == 0:
            arc = search.arc_into[vertex]
            parent = int64(join.network.head[arc ^ 1])
            start = 0 if parent == source else sweep.arc_angle[search.arc_into[parent] ^ 1]
            size = heap_offer(heap, size, vertex, -_ahead(sweep.arc_angle[arc], start, 2 * sweep.degree[parent]))
            vertex = parent
    search.counts[STEPS] += 2 * reached.size + _sorting_steps(size)

    while size:
        vertex = int64(heap.item[0])
        size = heap_pop(heap, size)
        parent = int64(join.network.head[search.arc_into[vertex] ^ 1])
        sweep.next_child[vertex] = sweep.first_child[parent]
        sweep.first_child[parent] = vertex
