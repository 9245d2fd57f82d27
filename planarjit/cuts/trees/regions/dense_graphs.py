"""The internal and external dense distance graphs of all pieces, on wide lengths.

A *chord* is a shortest path between two boundary vertices of a piece, through its inside or through its outside. Only
those chords are kept that pass no third boundary vertex and are shorter than a given *reach*, so the graphs are often
sparse. Insides are joined going up the division, and outsides going down, by one search from each boundary vertex.

A chord is never listed link by link. It names a *path*, which is a link or two earlier paths in a row.
"""

from typing import NamedTuple

import numpy as np

from planarjit.cuts.trees.regions.networks import (
    REACHED,
    SETTLED,
    STEPS,
    UNREACHED,
    Network,
    Search,
    add_edge,
    begin_search,
    drop_edges,
    is_shorter,
    list_vertices,
    new_network,
    relabel,
    settle_next,
)
from planarjit.cuts.trees.regions.plane import Pieces, Plane
from planarjit.cuts.trees.regions.wide_lengths import Wide, plus, set_wide, wide_at
from planarjit.runtime.arrays import NONE, Array, Index, indices, int64
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.runtime.memory import require_memory

CHORDS, PATHS, _JOINS = range(3)
"""The places in `Chords.counts`."""
_FIRST_ROOM = 8  # rows for each link


class Chords(NamedTuple):
    """The first chords and the first paths are the links."""

    # Per chord.
    ends: Index
    length: Array
    path: Index

    halves: Index  # per path that is no link: its two parts
    # Per piece: the start and the stop of a range of chords.
    inside: Index
    outside: Index

    reach: Wide
    counts: Array


class _Space(NamedTuple):
    """What a join writes."""

    network: Network
    search: Search
    vertices: Index  # those of the network
    is_boundary: Array  # per vertex
    path_to: Index  # per vertex: its path from the present source, or NONE while no chord needs it
    trail: Index


def dense_graphs(plane: Plane, pieces: Pieces, length: Array, reach: Wide, search: Search, job: Job) -> Chords:
    """The chords of all pieces that are shorter than `reach`. `length` is per link."""
    links = len(length)
    vertices = search.place.size
    chords = Chords(
        ends=plane.ends,
        length=length,
        path=np.arange(links, dtype=np.int32),
        halves=np.zeros((links, 2), np.int32),
        inside=np.zeros((pieces.start.size, 2), np.int32),
        outside=np.zeros((pieces.start.size, 2), np.int32),
        reach=reach,
        counts=np.array([links, links, 0]),
    )

    job.stage("joining pieces", 2 * pieces.start.size)
    room = _FIRST_ROOM * links
    while True:
        chords = _with_room(chords, room)
        space = _Space(
            network=new_network(vertices, room),
            search=search,
            vertices=indices(vertices),
            is_boundary=np.zeros(vertices, np.bool_),
            path_to=indices(vertices),
            trail=indices(vertices),
        )
        if job.run(_join_all, plane, pieces, chords, space, job.signal):
            return chords
        room *= 2


def _with_room(chords: Chords, room: int) -> Chords:
    """The same chords, with this many rows for chords and for paths."""
    require_memory(40 * room, "the region tree's dense distance graphs", 'use method "gomory-hu"')

    def longer(old: Array, used: int) -> Array:
        new = np.empty((room, *old.shape[1:]), old.dtype)
        new[:used] = old[:used]
        return new

    return chords._replace(
        ends=longer(chords.ends, chords.counts[CHORDS]),
        length=longer(chords.length, chords.counts[CHORDS]),
        path=longer(chords.path, chords.counts[CHORDS]),
        halves=longer(chords.halves, chords.counts[PATHS]),
    )


@inline
def add_chord(network: Network, chords: Chords, chord: int, is_odd: bool) -> None:
    """Put a chord or a link on the network."""
    tail = chords.ends[chord, 0]
    head = chords.ends[chord, 1]
    add_edge(network, tail, head, wide_at(chords.length, chord), chords.path[chord], is_odd)


@kernel
def add_chords(network: Network, chords: Chords, start: int, stop: int) -> None:
    """Put the chords `start..stop - 1` on the network. None of them is odd."""
    for chord in range(start, stop):
        add_chord(network, chords, chord, False)


@kernel
def _join_all(plane: Plane, pieces: Pieces, chords: Chords, space: _Space, signal: Signal) -> bool:
    """Find the insides from the last piece to the first, and then the outsides from the first to the last.

    Return False if the room ran out, or if stopped. The next call takes up the join that was not finished.
    """
    count = pieces.start.size
    for join in range(chords.counts[_JOINS], 2 * count):
        is_inside = join < count
        piece = count - 1 - join if is_inside else join - count
        if piece == 0:  # the whole graph has no boundary
            continue

        first_chord = chords.counts[CHORDS]
        first_path = chords.counts[PATHS]
        vertices = space.vertices[: _gather(plane, pieces, chords, space, piece, is_inside)]
        for source in vertices:
            if not space.is_boundary[source]:
                continue
            is_full = max(chords.counts[CHORDS], chords.counts[PATHS]) + vertices.size > chords.path.size
            if is_full or stopped(signal, 0):
                chords.counts[CHORDS] = first_chord
                chords.counts[PATHS] = first_path
                chords.counts[_JOINS] = join
                return False
            _search_from(space, int64(source), chords.reach)
            _keep_chords(chords, space, int64(source))
        drop_edges(space.network, int64(0))

        ranges = chords.inside if is_inside else chords.outside
        ranges[piece, 0] = first_chord
        ranges[piece, 1] = chords.counts[CHORDS]
        stopped(signal, 1)
    return True


@kernel
def _gather(plane: Plane, pieces: Pieces, chords: Chords, space: _Space, piece: int, is_inside: bool) -> int:
    """Put a piece's inside or outside on the network, and mark the boundary. List the vertices, and count them."""
    network = space.network
    first_link = int64(plane.first_link[pieces.start[piece]])
    stop_link = int64(plane.first_link[pieces.stop[piece]])

    # An inside is the children's insides, or a leaf's links. An outside is the parent's, and the siblings' insides.
    family = piece if is_inside else int64(pieces.parent[piece])
    if not is_inside:
        add_chords(network, chords, int64(chords.outside[family, 0]), int64(chords.outside[family, 1]))
    elif pieces.height[piece] == 0:
        add_chords(network, chords, first_link, stop_link)
    child = family + 1
    while child < pieces.after[family]:
        if child != piece:
            add_chords(network, chords, int64(chords.inside[child, 0]), int64(chords.inside[child, 1]))
        child = int64(pieces.after[child])

    # A boundary vertex has links both in the piece and out of it.
    count = list_vertices(network, space.vertices)
    for vertex in space.vertices[:count]:
        leads_out = plane.least_link[vertex] < first_link or plane.greatest_link[vertex] >= stop_link
        space.is_boundary[vertex] = is_inside and leads_out
    if not is_inside:
        for link in range(first_link, stop_link):
            space.is_boundary[plane.ends[link, 0]] = True
            space.is_boundary[plane.ends[link, 1]] = True
    space.search.counts[STEPS] += 3 * network.size[0] + stop_link - first_link
    return count


@kernel
def _search_from(space: _Space, source: int, reach: Wide) -> None:
    """Search until every waiting vertex has the `flag`, which says that its path passes another boundary vertex."""
    network = space.network
    search = space.search
    begin_search(search, source)
    unflagged = 1  # among the waiting vertices
    while unflagged:
        vertex = settle_next(search)
        label = wide_at(search.distance, vertex)
        if not search.flag[vertex]:
            unflagged -= 1
        has_passed = search.flag[vertex] or (space.is_boundary[vertex] and vertex != source)

        arc = int64(network.last[vertex])
        while arc != NONE:
            other = int64(network.head[arc])
            offer = plus(label, wide_at(network.length, arc >> 1))
            if offer < reach and is_shorter(search, other, offer):
                if search.place[other] != UNREACHED and not search.flag[other]:
                    unflagged -= 1
                if not has_passed:
                    unflagged += 1
                relabel(search, other, offer, arc, has_passed)
            arc = int64(network.before[arc])
            search.counts[STEPS] += 1


@kernel
def _keep_chords(chords: Chords, space: _Space, source: int) -> None:
    """Store the chords that the last search found to higher vertices. Their paths share their common beginnings."""
    search = space.search
    reached = search.reached[: search.counts[REACHED]]
    for vertex in reached:
        space.path_to[vertex] = NONE

    for vertex in reached:
        is_chord = space.is_boundary[vertex] and search.place[vertex] == SETTLED and not search.flag[vertex]
        if is_chord and vertex > source:
            chord = chords.counts[CHORDS]
            chords.counts[CHORDS] += 1
            chords.ends[chord, 0] = source
            chords.ends[chord, 1] = vertex
            chords.path[chord] = _name_path(chords, space, source, int64(vertex))
            set_wide(chords.length, chord, wide_at(search.distance, vertex))
    search.counts[STEPS] += 2 * reached.size


@inline
def _name_path(chords: Chords, space: _Space, source: int, vertex: int) -> int:
    """Return the path to a vertex in the last search, after adding those of its beginnings that are new."""
    network = space.network
    arc_into = space.search.arc_into
    count = 0
    while vertex != source and space.path_to[vertex] == NONE:
        space.trail[count] = vertex
        count += 1
        vertex = int64(network.head[arc_into[vertex] ^ 1])

    path = int64(space.path_to[vertex])
    for place in range(count - 1, -1, -1):
        step = int64(network.path[arc_into[space.trail[place]] >> 1])
        if path == NONE:
            path = step
        else:
            chords.halves[chords.counts[PATHS], 0] = path
            chords.halves[chords.counts[PATHS], 1] = step
            path = chords.counts[PATHS]
            chords.counts[PATHS] += 1
        space.path_to[space.trail[place]] = path
    return path
