"""The edges of dense distance graphs, and what both ways of finding them share.

A *chord* is a shortest path between two boundary vertices of a piece, through its inside or through its outside. Only
those chords are kept that pass no third boundary vertex, so the graphs are often sparse. A chord is never listed link
by link. It names a *path*, which is a link or two earlier paths in a row.
"""

from typing import NamedTuple

import numpy as np

from planarjit.cuts.trees.regions.networks import Network, Search, add_edge, new_network
from planarjit.cuts.trees.regions.plane import Plane
from planarjit.cuts.trees.regions.wide_lengths import Wide, set_wide, wide_at
from planarjit.runtime.arrays import NONE, Array, Index, indices, int64
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.memory import require_memory

CHORDS, PATHS, JOINS = range(3)
"""The places in `Chords.counts`."""
JOINED, FULL, TIED, TOO_SLOW = range(4)
"""How a join ends."""
RANK_BITS = 32


class Chords(NamedTuple):
    """The first chords and the first paths are the links."""

    # Per chord.
    ends: Index
    length: Array
    path: Index
    link: Index  # one of its links
    bearing: Array  # at each end: its first dart, shifted by RANK_BITS, and its clockwise rank. Only sweeps keep it.

    halves: Index  # per path that is no link: its two parts
    # Per piece: the start and the stop of a range of chords.
    inside: Index
    outside: Index

    reach: Wide  # chords of this length or more are left out
    counts: Array


class Join(NamedTuple):
    """The workspace in which chords are found from those of some parts."""

    network: Network
    search: Search
    chord_of: Index  # per edge of the network
    vertices: Index  # those of the network
    is_boundary: Array  # per vertex
    path_to: Index  # per vertex: its path from the present source, or NONE while no chord needs it
    trail: Index


def links_as_chords(plane: Plane, pieces: int, length: Array, reach: Wide) -> Chords:
    """The chords before the first join."""
    links = np.arange(len(length), dtype=np.int32)
    return Chords(
        ends=plane.ends,
        length=length,
        path=links,
        link=links,
        bearing=plane.darts.astype(np.int64) << RANK_BITS,
        halves=np.zeros((links.size, 2), np.int32),
        inside=np.zeros((pieces, 2), np.int32),
        outside=np.zeros((pieces, 2), np.int32),
        reach=reach,
        counts=np.array([links.size, links.size, 0]),
    )


def with_room(chords: Chords, room: int) -> Chords:
    """The same chords, with this many rows for chords and for paths."""
    require_memory(56 * room, "the region tree's dense distance graphs", 'use method "gomory-hu"')

    def longer(old: Array, used: int) -> Array:
        new = np.empty((room, *old.shape[1:]), old.dtype)
        new[:used] = old[:used]
        return new

    count = chords.counts[CHORDS]
    return chords._replace(
        ends=longer(chords.ends, count),
        length=longer(chords.length, count),
        path=longer(chords.path, count),
        link=longer(chords.link, count),
        bearing=longer(chords.bearing, count),
        halves=longer(chords.halves, chords.counts[PATHS]),
    )


def new_join(search: Search, room: int) -> Join:
    vertices = search.place.size
    return Join(
        network=new_network(vertices, room),
        search=search,
        chord_of=indices(room),
        vertices=indices(vertices),
        is_boundary=np.zeros(vertices, np.bool_),
        path_to=indices(vertices),
        trail=indices(vertices),
    )


@inline
def add_chord(network: Network, chords: Chords, chord: int, is_odd: bool) -> None:
    """Put a chord or a link on the network."""
    tail = chords.ends[chord, 0]
    head = chords.ends[chord, 1]
    add_edge(network, tail, head, wide_at(chords.length, chord), chords.path[chord], is_odd)


@inline
def has_room(chords: Chords, vertices: int) -> bool:
    """Whether the chords of one more search among this many vertices are sure to fit."""
    return max(chords.counts[CHORDS], chords.counts[PATHS]) + vertices <= chords.path.size


@kernel
def store_chord(chords: Chords, join: Join, source: int, target: int) -> int:
    """Store the last search's path to a vertex as a new chord, and return its number."""
    chord = chords.counts[CHORDS]
    chords.counts[CHORDS] += 1
    chords.ends[chord, 0] = source
    chords.ends[chord, 1] = target
    chords.path[chord] = _name_path(chords, join, source, target)
    chords.link[chord] = chords.link[join.chord_of[join.search.arc_into[target] >> 1]]
    set_wide(chords.length, chord, wide_at(join.search.distance, target))
    return chord


@inline
def _name_path(chords: Chords, join: Join, source: int, vertex: int) -> int:
    """Return the path to a vertex in the last search, after adding those of its beginnings that are new."""
    network = join.network
    arc_into = join.search.arc_into
    count = 0
    while vertex != source and join.path_to[vertex] == NONE:
        join.trail[count] = vertex
        count += 1
        vertex = int64(network.head[arc_into[vertex] ^ 1])

    path = int64(join.path_to[vertex])
    for place in range(count - 1, -1, -1):
        step = int64(network.path[arc_into[join.trail[place]] >> 1])
        if path == NONE:
            path = step
        else:
            chords.halves[chords.counts[PATHS], 0] = path
            chords.halves[chords.counts[PATHS], 1] = step
            path = chords.counts[PATHS]
            chords.counts[PATHS] += 1
        join.path_to[join.trail[place]] = path
    return path
