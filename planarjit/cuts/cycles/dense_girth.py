"""Wulff-Nilsen's shortest cycle of a plane graph with directions: separators, dense distance graphs, FR-Dijkstra.

The *parts* of a piece are its children in the recursive division. Every link belongs to one triangle of the division,
so the parts share no edge. A cycle in a piece lies in one part, or at some vertex it arrives in a later part than it
leaves in. One search on the parts' distance matrices finds the shortest such cycle at each vertex. The two ends of its
walk are different edges, so going back along an edge never passes for a cycle, and undirected edges need no special
case.

Each of the O(log n) levels takes O(n log^2 n) time.
"""

from typing import NamedTuple

import numpy as np

from planarjit.cuts.cycles.bounded_search import BoundedSearch
from planarjit.division.r_division import Division, divide
from planarjit.division.splitting import SIDES, START, STOP
from planarjit.graph.darts import Darts, build_darts
from planarjit.graph.graph import dart_graph
from planarjit.paths.dense.fr_dijkstra import Search, block_top, count_heap_operation, incidences_of, offer_block
from planarjit.paths.dense.monge_blocks import monge_blocks
from planarjit.paths.dense.piece_distances import lower_piece_distances, matrix_starts
from planarjit.paths.faces.face_sweep import LONGEST
from planarjit.runtime.arrays import NONE, Array, Index, frozen, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.search.arcs import Arcs
from planarjit.structures.buckets import group_by
from planarjit.structures.heap import Heap, heap_lower, heap_pop, new_heap
from planarjit.structures.monge.heap import EMPTY, clear_heap, label_row, new_monge_heaps, take_column
from planarjit.structures.monge.range_minima import build_ranges, count_entries, count_steps

BASE_VERTICES = 256
_NO_PATH = 2 * LONGEST


class _Best(NamedTuple):
    """A cycle, known by its length and one vertex on it."""

    length: int
    vertex: int


class _Parts(NamedTuple):
    """The parts at one depth.

    A *slot* is a row of a part's matrix. A *node* is a vertex on the parts' holes, once for each piece that it is in.
    """

    # Per part.
    matrix_start: Array
    first_slot: Array

    of_slot: Array  # the part of each slot
    of_arc: Array  # the part of each link along a hole; those are plain arcs, since two matrices would share them
    # Per node.
    first: Index  # its range of `slots`
    slots: Index
    piece: Array
    # Per piece.
    first_node: Array
    first_block: Array


class DenseGirth:
    """One recursive division, on which the girth can be found for several roundings of the lengths."""

    def __init__(self, darts: Darts, r: int, job: Job) -> None:
        self._darts = darts
        self._job = job
        self._work = 0
        self._division = divide(dart_graph(darts), r, job)
        self._key_span = darts.first.size + 2  # `piece * span + vertex` names a vertex within a piece

    def solve(self, dart_length: Array, ceiling: int) -> tuple[int, int, int]:
        """The girth, or the ceiling if that is less; a vertex on a cycle of that length; and the work."""
        division = self._division
        layout = division._layout
        darts = self._darts
        self._work = 0

        # A half-edge is as long as the shortest of its parallel darts.
        proper = np.flatnonzero(darts.head != darts.head[darts.rev])  # all darts but loops
        length = np.full(layout.triangles.twin.size, ceiling)
        np.minimum.at(length, layout.edge_half[proper], dart_length[proper])

        best = min(
            _Best(ceiling, NONE), self._short_cycles(dart_length, length, proper), self._in_leaves(length, ceiling)
        )
        depth = division._at(np.arange(len(layout.tree)))._depths()
        for level in range(depth.max(), 0, -1):
            if best.length > 0:
                parts = division._at(np.flatnonzero(depth == level))
                pieces = division._at(np.flatnonzero(depth == level - 1))
                best = self._across_parts(parts, pieces, length, ceiling, best)
        return best.length, best.vertex, self._work

    def _short_cycles(self, dart_length: Array, length: Array, proper: Index) -> _Best:
        """The best loop or cycle of two edges, which the triangulation does not keep."""
        darts = self._darts
        layout = self._division._layout
        half = layout.edge_half[proper]
        is_shortest = dart_length[proper] == length[half]
        shortest_dart = indices(length.size, 0)
        shortest_dart[half[is_shortest]] = proper[is_shortest]

        # Go back by the shortest dart, unless that is the same edge.
        back = layout.triangles.twin[half]
        is_same_edge = darts.edge[shortest_dart[back]] == darts.edge[proper]
        total = dart_length.copy()
        total[proper] += np.where(is_same_edge, LONGEST, length[back])
        return _Best(int(total.min()), int(darts.head[total.argmin()]))

    def _in_leaves(self, length: Array, ceiling: int) -> _Best:
        """The best cycle within one of the smallest pieces, by searches in the disjoint union of them all."""
        corner, twin = self._division._layout.triangles
        span = self._key_span
        links = np.flatnonzero((np.arange(twin.size) < twin) & (np.minimum(length, length[twin]) < ceiling))
        end_keys = np.tile(self._division._piece_of(links) * span, 2) + corner[np.r_[links, twin[links]]]
        keys, ends = np.unique(end_keys, return_inverse=True)
        tail, head = ends.astype(np.int32).reshape(2, -1)
        darts = build_darts(keys.size, tail, head, np.zeros(links.size, np.bool_))
        is_forward = head[darts.edge] == darts.head
        dart_length = length[np.where(is_forward, links[darts.edge], twin[links[darts.edge]])]

        search = BoundedSearch(darts, np.where(dart_length < ceiling, dart_length, np.inf), False, self._job)
        search.run()
        self._work += search.work
        cycle = search.cycle
        if cycle.size == 0:
            return _Best(ceiling, NONE)
        return _Best(sum(dart_length[cycle].tolist()), int(keys[darts.head[cycle[0]]] % span))

    def _across_parts(self, division: Division, pieces: Division, length: Array, ceiling: int, best: _Best) -> _Best:
        """Improve on `best` by the cycles that pass through several parts, of `division`, within one of `pieces`."""
        job = self._job
        span = self._key_span
        corner, twin = division._layout.triangles
        holes = division._holes
        ranges = division._pieces[:, [START, STOP]]

        # Find each part's distances, without the links along its holes.
        part_of_half = _part_of_half_edges(ranges, twin.size)
        on_hole = part_of_half != part_of_half[twin]
        matrix_start = matrix_starts(division)
        matrices = np.full(matrix_start[-1], _NO_PATH)
        inner_length = np.where(on_hole, ceiling, length)
        lower_piece_distances(division, inner_length, inner_length, _NO_PATH, matrices, job)
        matrices = frozen(matrices)

        # Number the nodes piece by piece, and cut the matrices into Monge blocks.
        piece_start = pieces._pieces[:, START]
        piece_of_part = np.searchsorted(piece_start, ranges[:, 0], "right") - 1
        part_of_slot = np.arange(len(ranges)).repeat(division._pieces[:, SIDES])
        keys, node = np.unique(piece_of_part[part_of_slot] * span + holes.vertex, return_inverse=True)
        node = frozen(node.astype(np.int32))
        blocks = monge_blocks(holes, matrix_start, matrices, best.length, node, keys.size, job, for_heaps=True)
        minima = job.run(build_ranges, blocks.table, matrices, np.zeros(node.size, np.int64), -1)

        # A link along a hole is an arc of the part that holds its lower half-edge.
        half = np.flatnonzero(on_hole & (length < best.length))
        owner = part_of_half[np.minimum(half, twin[half])]
        half = half[owner != NONE]
        owner = owner[owner != NONE]
        tail = np.searchsorted(keys, piece_of_part[owner] * span + corner[half])
        head = np.searchsorted(keys, piece_of_part[owner] * span + corner[twin[half]])
        first_arc, by_tail = group_by(tail, keys.size)
        arcs = Arcs(first_arc, head[by_tail], length[half[by_tail]])

        first, slots = group_by(node, keys.size)
        piece_numbers = np.arange(piece_start.size + 1)
        parts = _Parts(
            matrix_start=matrix_start,
            first_slot=holes.first_slot[holes.first_hole],
            of_slot=part_of_slot,
            of_arc=owner[by_tail],
            first=first,
            slots=slots,
            piece=keys // span,
            first_node=np.searchsorted(keys, piece_numbers * span),
            first_block=np.searchsorted(piece_of_part[blocks.piece], piece_numbers),
        )

        # Search from every node, each thread from a share of them.
        def search_from(share: tuple[int, int]) -> tuple[int, int, int]:
            heaps = new_monge_heaps(minima._replace(reads=np.zeros(1, np.int64)))
            price, distance, back = np.zeros((3, keys.size), np.int64)
            search = Search(blocks, heaps, np.ones(0, np.bool_), node, arcs, price, best.length, distance)
            heap = new_heap(keys.size + blocks.piece.size, np.int64)
            least, source = _search_all(search, parts, *share, back, heap, job.signal)
            return least, source, int(heaps.ranges.reads[0])

        job.stage("searching separators", keys.size)
        found = job.map(search_from, job.shares(keys.size))
        self._work += length.size + int(minima.reads[0]) + sum(reads for _, _, reads in found)
        least, source, _ = min(found)
        return best if source == NONE else _Best(least, int(keys[source] % span))


def _part_of_half_edges(ranges: Index, halves: int) -> Array:
    """Each half-edge's part, or NONE. `ranges` holds the parts' ascending ranges of triangles."""
    gap_then_part = np.c_[np.full(len(ranges), NONE), np.arange(len(ranges))].ravel()
    run_lengths = np.diff(np.r_[0, 3 * ranges.ravel(), halves])
    return np.append(gap_then_part, NONE).repeat(run_lengths)


@kernel
def _search_all(
    search: Search, parts: _Parts, start: int, stop: int, back: Array, heap: Heap, signal: Signal
) -> tuple[int, int]:
    """Search from the nodes `start..stop - 1`, once for each of a node's parts but the last.

    Return the length of the shortest cycle below `search.longest`, and the first node that has it, or NONE.
    """
    least = search.longest
    best_node = NONE
    for source in range(start, stop):
        slots = parts.slots[parts.first[source] : parts.first[source + 1]]
        for place in range(slots.size - 1):
            part = parts.of_slot[slots[place]]
            if part == parts.of_slot[slots[place + 1]]:
                continue
            _clear(search, parts, parts.piece[source], back)
            size = _seed(search, parts, source, part, back, heap)
            found = _search(search, parts, source, part, back, heap, size, least)
            if found < least:
                least = found
                best_node = source
        if stopped(signal, 1):
            break
    return least, best_node


@kernel
def _clear(search: Search, parts: _Parts, piece: int, back: Array) -> None:
    """Reset the nodes and the Monge heaps of one piece."""
    for node in range(parts.first_node[piece], parts.first_node[piece + 1]):
        search.distance[node] = EMPTY
        back[node] = _NO_PATH
    count_steps(search.heaps.ranges, parts.first_node[piece + 1] - parts.first_node[piece])
    for block in range(parts.first_block[piece], parts.first_block[piece + 1]):
        clear_heap(search.heaps, block)


@kernel
def _seed(search: Search, parts: _Parts, source: int, part: int, back: Array, heap: Heap) -> int:
    """Queue the steps out of the source within `part`, and write to `back` the steps into it within later parts.

    Return the size of the heap.
    """
    matrices = search.heaps.ranges.value
    size = 0
    search.distance[source] = 0
    for slot in parts.slots[parts.first[source] : parts.first[source + 1]]:
        slot_part = parts.of_slot[slot]
        if slot_part < part:
            continue
        first_slot = parts.first_slot[slot_part]
        width = parts.first_slot[slot_part + 1] - first_slot
        matrix = parts.matrix_start[slot_part]
        own = slot - first_slot
        count_entries(search.heaps.ranges, width)
        for other in range(width):
            node = search.node[first_slot + other]
            if slot_part == part:
                count_heap_operation(search, size)
                size = heap_lower(heap, size, node, matrices[matrix + own * width + other])
            else:
                back[node] = min(back[node], matrices[matrix + other * width + own])

    arcs = search.arcs
    for arc in range(arcs.first[source], arcs.first[source + 1]):
        if parts.of_arc[arc] == part:
            size = heap_lower(heap, size, arcs.head[arc], arcs.length[arc])
    return size


@kernel
def _search(
    search: Search, parts: _Parts, source: int, part: int, back: Array, heap: Heap, size: int, least: int
) -> int:
    """FR-Dijkstra from a seeded heap, whose items are the nodes and after them the blocks. It never passes the source.

    Return the length of the shortest way back to the source within a part after `part`, or `least` if that is less.
    """
    rows = search.blocks.rows
    arcs = search.arcs
    distance = search.distance
    while size and heap.key[0] < least:
        # Take the nearest node, which may be the best column of a block.
        node = heap.item[0]
        label = heap.key[0]
        count_heap_operation(search, size)
        size = heap_pop(heap, size)
        if node >= distance.size:
            block = node - distance.size
            _, column, node = block_top(search, block)
            take_column(search.heaps, block, column, False)
            size = offer_block(search, block, heap, size)
        if distance[node] != EMPTY:
            continue

        # Settle it, and relax its rows and its arcs.
        distance[node] = label
        least = min(least, label + back[node])
        for entry in incidences_of(rows.first, node):
            label_row(search.heaps, rows.block[entry], rows.place[entry], label)
            size = offer_block(search, rows.block[entry], heap, size)
        for arc in range(arcs.first[node], arcs.first[node + 1]):
            other = arcs.head[arc]
            count_heap_operation(search, size)
            if distance[other] == EMPTY:
                size = heap_lower(heap, size, other, label + arcs.length[arc])
            elif other == source and parts.of_arc[arc] > part:
                least = min(least, label + arcs.length[arc])

    for place in range(size):
        heap.slot[heap.item[place]] = 0
    return least
