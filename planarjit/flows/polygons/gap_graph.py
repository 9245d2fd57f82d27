"""The gaps as a graph. Each connected piece of wall is one vertex, since a cut runs along it for nothing."""

from typing import NamedTuple

import numpy as np

from planarjit.flows.polygons.gaps import Gaps
from planarjit.flows.polygons.outline import WALL, Outline, load_shapely, segment_lines
from planarjit.graph.build import from_edges
from planarjit.paths.single_source import shortest_paths
from planarjit.runtime.arrays import Array, Index, frozen, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.search.arcs import Arcs
from planarjit.structures.buckets import group_by
from planarjit.structures.heap import Heap, heap_offer, heap_pop, new_heap
from planarjit.structures.union_find import merge_pairs


class Pieces(NamedTuple):
    """Per corner, the least corner of what it belongs to."""

    wall: Index  # its piece of wall; a corner at no wall is a piece by itself
    ring: Index


def pieces_of(outline: Outline) -> Pieces:
    count = len(outline.xy)
    walls = np.flatnonzero(outline.kind == WALL)
    return Pieces(
        wall=merge_pairs(count, walls, outline.following[walls])[0],
        ring=merge_pairs(count, np.arange(count), outline.following)[0],
    )


def banks_of(outline: Outline, pieces: Pieces) -> Index | None:
    """The two pieces of wall between the source and the sink, if there is one of each and they share a ring."""
    is_open = outline.kind != WALL
    starts = np.flatnonzero(is_open & (outline.kind != outline.kind[outline.previous]))
    is_one_ring = np.ptp(pieces.ring[is_open]) == 0
    return pieces.wall[starts] if starts.size == 2 and is_one_ring else None


def shortest_crossing(outline: Outline, pieces: Pieces, gaps: Gaps, banks: Index) -> Array:
    """The segments of a shortest path from one bank to the other, across gaps and along sources and sinks."""
    open_sides = np.flatnonzero(outline.kind != WALL)
    along = np.stack([outline.xy[open_sides], outline.xy[outline.following[open_sides]]], axis=1)
    g = from_edges(
        pieces.wall[np.r_[gaps.corner, open_sides]],
        pieces.wall[np.r_[gaps.other, outline.following[open_sides]]],
        length=np.r_[gaps.lengths, outline.side_lengths[open_sides]],
        num_vertices=len(outline.xy),
    )
    path = shortest_paths(g, banks[0]).path(banks[1])
    return np.concatenate([gaps.segments, along])[path.edges]


def needed_gaps(outline: Outline, pieces: Pieces, gaps: Gaps, job: Job) -> Gaps:
    """Drop each gap for which a shorter way over other gaps parts the same sources and sinks.

    Two ways do so if the loop that they make has all the rings with sources or sinks on one side. With one such ring,
    every loop has. With several, a line is drawn through them, and only loops that keep clear of it are trusted.
    """
    is_free = np.ones(gaps.corner.size, np.bool_)
    open_rings = np.unique(pieces.ring[outline.kind != WALL])
    if open_rings.size > 1:
        shapely = load_shapely()
        line = shapely.LineString(outline.xy[open_rings])
        shapely.prepare(line)
        touched_rings = pieces.ring[shapely.intersects(line, outline.side_lines())]
        is_clear = ~np.isin(pieces.ring, np.r_[open_rings, touched_rings])
        is_free = is_clear[gaps.corner] & is_clear[gaps.other] & ~shapely.intersects(line, segment_lines(gaps.segments))

    # Each free gap gives two arcs between pieces of wall.
    free = np.flatnonzero(is_free)
    ends = pieces.wall[np.r_[gaps.corner[free], gaps.other[free]]]
    first, arc = group_by(ends, len(outline.xy))
    gap = np.tile(free, 2)[arc]
    arcs = Arcs(frozen(first), frozen(np.roll(ends, free.size)[arc]), frozen(gaps.lengths[gap]))

    job.stage("dropping needless gaps", len(outline.xy))
    is_beaten = np.zeros(arc.size, np.bool_)
    distance = np.full(len(outline.xy), np.inf)
    job.run(
        _mark_beaten, arcs, distance, new_heap(distance.size, np.float64), indices(distance.size), is_beaten, job.signal
    )

    is_needed = np.ones(is_free.size, np.bool_)
    is_needed[gap[is_beaten]] = False
    return gaps.take(is_needed)


@kernel
def _mark_beaten(arcs: Arcs, distance: Array, heap: Heap, settled: Index, is_beaten: Array, signal: Signal) -> None:
    """Mark the arcs that are longer than a path between their ends. `distance` is infinite before and after."""
    for source in range(distance.size):
        if stopped(signal, 1):
            return
        reach = 0.0
        for arc in range(arcs.first[source], arcs.first[source + 1]):
            reach = max(reach, arcs.length[arc])

        # Dijkstra's search, as far as the source's longest arc.
        distance[source] = 0
        size = heap_offer(heap, 0, source, 0.0)
        count = 0
        while size:
            vertex = heap.item[0]
            size = heap_pop(heap, size)
            settled[count] = vertex
            count += 1
            for arc in range(arcs.first[vertex], arcs.first[vertex + 1]):
                offer = distance[vertex] + arcs.length[arc]
                if offer < distance[arcs.head[arc]] and offer < reach:
                    distance[arcs.head[arc]] = offer
                    size = heap_offer(heap, size, arcs.head[arc], offer)

        for arc in range(arcs.first[source], arcs.first[source + 1]):
            is_beaten[arc] = distance[arcs.head[arc]] < arcs.length[arc]
        for vertex in settled[:count]:
            distance[vertex] = np.inf
