"""Wulff-Nilsen's shortest cycle of a plane graph with directions: separators, dense distance graphs, FR-Dijkstra.

Every link belongs to one triangle of the division, so the parts of a piece share no edge. A cycle in a piece
lies in one part, or at some vertex it arrives in a later part than it leaves in. One search on the parts'
distance matrices finds the shortest such cycle at each vertex. The two ends of its walk are different
edges, so going back along an edge never passes for a cycle, and undirected edges need no special case.

Each of the O(log n) levels reads O(n log^2 n) matrix entries in O(n log^3 n) time.
"""

from typing import NamedTuple

import numpy as np

from planarjit.cuts.cycles.bounded_search import BoundedSearch
from planarjit.division.r_division import Division, divide
from planarjit.division.splitting import SIDES, START, STOP
from planarjit.graph.darts import Darts, build_darts
from planarjit.graph.graph import dart_graph
from planarjit.paths.dense.fr_dijkstra import Search, block_top, incidences_of
from planarjit.paths.dense.monge_blocks import monge_blocks
from planarjit.paths.dense.piece_distances import lower_piece_distances, matrix_starts
from planarjit.paths.faces.face_sweep import LONGEST
from planarjit.runtime.arrays import NONE, Array, Index, frozen, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.search.searches import Arcs
from planarjit.structures.buckets import group_by
from planarjit.structures.heap import Heap, heap_lower, heap_pop, new_heap
from planarjit.structures.monge.heap import EMPTY, label_row, new_monge_heaps, take_column
from planarjit.structures.monge.range_minima import BASE, LEAVES, ROW_BASE, ROWS, build_ranges

BASE_VERTICES = 256


class _Parts(NamedTuple):
    """The parts at one depth. A node is a vertex on their holes, once for each piece that they make up."""

    start: Array  # per part: its matrix
    first_slot: Array  # per part
    of_slot: Array
    of_arc: Array  # the links along holes are plain arcs, since two matrices would share them
    first: Index  # per node: its range of `slots`
    slots: Index
    piece: Array  # per node
    first_node: Array  # per piece
    first_block: Array  # per piece


class DenseGirth:
    def __init__(self, darts: Darts, r: int, job: Job) -> None:
        self._darts = darts
        self._job = job
        self.work = 0
        self._division = divide(dart_graph(darts), r, job)

    def solve(self, given: Array, ceiling: int) -> tuple[int, int]:
        """The girth, or the ceiling if that is less; and a vertex on a cycle of that length."""
        division, darts = self._division, self._darts
        layout = division._layout
        proper = np.flatnonzero(darts.head != darts.head[darts.rev])
        length = np.full(layout.triangles.twin.size, ceiling)
        np.minimum.at(length, layout.edge_half[proper], given[proper])
        best = min((ceiling, NONE), self._short_cycles(given, length, proper), self._in_leaves(length, ceiling))
        depth = division._at(np.arange(len(layout.tree)))._depths()
        for level in range(depth.max(), 0, -1):
            if best[0] > 0:
                parts, pieces = (division._at(np.flatnonzero(depth == own)) for own in (level, level - 1))
                best = self._across(parts, pieces, length, ceiling, best)
        return best

    def _short_cycles(self, given: Array, length: Array, proper: Index) -> tuple[int, int]:
        """Loops and cycles of two edges, which the triangulation does not keep."""
        darts, layout = self._darts, self._division._layout
        half = layout.edge_half[proper]
        shortest = indices(length.size, 0)
        back = layout.triangles.twin[half]
        tight = given[proper] == length[half]
        shortest[half[tight]] = proper[tight]
        total = given.copy()
        total[proper] += np.where(darts.edge[shortest[back]] == darts.edge[proper], LONGEST, length[back])
        return int(total.min()), int(darts.head[total.argmin()])

    def _in_leaves(self, length: Array, ceiling: int) -> tuple[int, int]:
        (corner, twin) = self._division._layout.triangles
        span = self._darts.first.size + 2
        links = np.flatnonzero((np.arange(twin.size) < twin) & (np.minimum(length, length[twin]) < ceiling))
        keys, ends = np.unique(
            np.tile(self._division._piece_of(links) * span, 2) + corner[np.r_[links, twin[links]]], return_inverse=True
        )
        tail, head = ends.astype(np.int32).reshape(2, -1)
        darts = build_darts(keys.size, tail, head, np.zeros(links.size, np.bool_))
        own = length[np.where(head[darts.edge] == darts.head, links[darts.edge], twin[links[darts.edge]])]
        search = BoundedSearch(darts, np.where(own < ceiling, own, np.inf), False, self._job)
        search.run()
        self.work = self.work + search.work
        cycle = search.cycle
        return (sum(own[cycle].tolist()), int(keys[darts.head[cycle[0]]] % span)) if cycle.size else (ceiling, NONE)

    def _across(
        self, division: Division, pieces: Division, length: Array, ceiling: int, best: tuple[int, int]
    ) -> tuple[int, int]:
        """Improve on `best` by the cycles that pass through several parts of a piece."""
        (corner, twin) = division._layout.triangles
        job = self._job
        span = self._darts.first.size + 2
        ranges = division._pieces[:, [START, STOP]]
        holes = division._holes
        starts = matrix_starts(division)
        names = np.c_[np.full(len(ranges), NONE), np.arange(len(ranges))].ravel()
        part = np.append(names, NONE).repeat(np.diff(np.r_[0, 3 * ranges.ravel(), twin.size]))
        on_hole = part != part[twin]
        value = np.full(starts[-1], 2 * LONGEST)
        inner = np.where(on_hole, ceiling, length)
        lower_piece_distances(division, inner, inner, 2 * LONGEST, value, job)

        above = pieces._pieces[:, START]
        of_slot = np.arange(len(ranges)).repeat(division._pieces[:, SIDES])
        piece = np.searchsorted(above, ranges[:, 0], "right") - 1
        keys, node = np.unique(piece[of_slot] * span + holes.vertex, return_inverse=True)
        node = frozen(node.astype(np.int32))
        value = frozen(value)
        each = np.arange(above.size + 1)
        blocks = monge_blocks(holes, starts, value, best[0], node, keys.size, job)
        minima = job.run(build_ranges, blocks.table, value, np.zeros(node.size, np.int64), -1)

        half = np.flatnonzero(on_hole & (length < best[0]))
        owner = part[np.minimum(half, twin[half])]
        half, owner = half[owner != NONE], owner[owner != NONE]
        tail, head = (np.searchsorted(keys, piece[owner] * span + corner[end]) for end in (half, twin[half]))
        first, listed = group_by(tail, keys.size)
        arcs = Arcs(first, head[listed], length[half[listed]])
        parts = _Parts(
            starts,
            holes.first_slot[holes.first_hole],
            of_slot,
            owner[listed],
            *group_by(node, keys.size),
            keys // span,
            np.searchsorted(keys, each * span),
            np.searchsorted(piece[blocks.piece], each),
        )

        def search_from(share: tuple[int, int]) -> tuple[int, int, int]:
            heaps = new_monge_heaps(minima._replace(reads=np.zeros(1, np.int64)))
            price, distance, back = np.zeros((3, keys.size), np.int64)
            search = Search(blocks, heaps, np.ones(0, np.bool_), node, arcs, price, best[0], distance)
            heap = new_heap(keys.size + blocks.piece.size, np.int64)
            least, source = _search_all(search, parts, *share, back, heap, job.signal)
            return least, source, int(heaps.ranges.reads[0])

        job.stage("searching separators", keys.size)
        found = job.map(search_from, job.shares(keys.size))
        self.work += length.size + int(minima.reads[0]) + sum(reads for _, _, reads in found)
        least, source, _ = min(found)
        return best if source == NONE else (least, int(keys[source] % span))


@kernel
def _search_all(
    search: Search, parts: _Parts, start: int, stop: int, back: Array, heap: Heap, signal: Signal
) -> tuple[int, int]:
    """The least cycle below `search.longest` and the first node that has it, or NONE."""
    least = search.longest
    where = NONE
    for source in range(start, stop):
        slots = parts.slots[parts.first[source] : parts.first[source + 1]]
        for place in range(slots.size - 1):
            if parts.of_slot[slots[place]] != parts.of_slot[slots[place + 1]]:
                _clear(search, parts, parts.piece[source], back)
                size = _seed(search, parts, source, parts.of_slot[slots[place]], back, heap)
                found = _search(search, parts, source, parts.of_slot[slots[place]], back, heap, size, least)
                if found < least:
                    least, where = found, source
        if stopped(signal, 1):
            break
    return least, where


@kernel
def _clear(search: Search, parts: _Parts, piece: int, back: Array) -> None:
    for node in range(parts.first_node[piece], parts.first_node[piece + 1]):
        search.distance[node] = EMPTY
        back[node] = 2 * LONGEST
    for block in range(parts.first_block[piece], parts.first_block[piece + 1]):
        place = search.blocks.table[block]
        for row in range(place[ROW_BASE], place[ROW_BASE] + place[ROWS]):
            search.heaps.label[row] = EMPTY
        for at in range(place[BASE], place[BASE] + 2 * place[LEAVES]):
            search.heaps.owner[at], search.heaps.key[at] = NONE, EMPTY


@kernel
def _seed(search: Search, parts: _Parts, source: int, part: int, back: Array, heap: Heap) -> int:
    """Offer the steps out of the source within `part`, and note in `back` those into it within later parts."""
    value = search.heaps.ranges.value
    arcs = search.arcs
    size = 0
    search.distance[source] = 0
    for slot in parts.slots[parts.first[source] : parts.first[source + 1]]:
        own = parts.of_slot[slot]
        low = parts.first_slot[own]
        sides = parts.first_slot[own + 1] - parts.first_slot[own]
        for other in range(sides if own >= part else 0):
            node = search.node[low + other]
            if own == part:
                size = heap_lower(heap, size, node, value[parts.start[own] + (slot - low) * sides + other])
            else:
                back[node] = min(back[node], value[parts.start[own] + other * sides + slot - low])
    for arc in range(arcs.first[source], arcs.first[source + 1]):
        if parts.of_arc[arc] == part:
            size = heap_lower(heap, size, arcs.head[arc], arcs.length[arc])
    return size


@inline
def _offer_top(search: Search, block: int, heap: Heap, size: int) -> int:
    key, _, node = block_top(search, block)
    return size if node == NONE else heap_lower(heap, size, search.distance.size + block, key)


@kernel
def _search(
    search: Search, parts: _Parts, source: int, part: int, back: Array, heap: Heap, size: int, least: int
) -> int:
    """FR-Dijkstra that never passes the source again. The heap's items are nodes, and after them blocks."""
    rows, arcs, distance = search.blocks.rows, search.arcs, search.distance
    while size and heap.key[0] < least:
        node, label = heap.item[0], heap.key[0]
        size = heap_pop(heap, size)
        if node >= distance.size:
            block = node - distance.size
            _, column, node = block_top(search, block)
            take_column(search.heaps, block, column, False)
            size = _offer_top(search, block, heap, size)
        if distance[node] != EMPTY:
            continue
        distance[node], least = label, min(least, label + back[node])
        for entry in incidences_of(rows.first, node):
            label_row(search.heaps, rows.block[entry], rows.place[entry], label)
            size = _offer_top(search, rows.block[entry], heap, size)
        for arc in range(arcs.first[node], arcs.first[node + 1]):
            if distance[arcs.head[arc]] == EMPTY:
                size = heap_lower(heap, size, arcs.head[arc], label + arcs.length[arc])
            elif arcs.head[arc] == source and parts.of_arc[arc] > part:
                least = min(least, label + arcs.length[arc])
    for place in range(size):
        heap.slot[heap.item[place]] = 0
    return least
