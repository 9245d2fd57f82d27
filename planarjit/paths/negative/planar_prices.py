"""Prices in near-linear time on a planar graph, by three algorithms that climb one recursive division.

A vertex's price in a piece is the shortest path into it within that piece. The smallest pieces get theirs
by label correcting. A step up runs Bellman-Ford on the Monge matrices of each piece's parts.

- Klein, Mozes and Weimann step over one cycle at a time. The matrices come from multiple-source paths
  under the parts' prices, and a Dijkstra search carries the new prices back into the parts.
- Mozes and Wulff-Nilsen do the same with about log n parts a step, which saves levels.
- Fakcharoenphol and Rao get each matrix from the parts' by FR-Dijkstra, keep prices on boundaries only,
  and carry them down again at the end.

Each step handles a whole level. The first two hold two levels at a time, and the third holds them all.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from planarjit.division.r_division import Holes, divide
from planarjit.graph.darts import Darts
from planarjit.graph.graph import dart_graph
from planarjit.paths.dense.fr_dijkstra import Search, fr_dijkstra
from planarjit.paths.dense.monge_bellman_ford import relax_blocks
from planarjit.paths.dense.monge_blocks import Blocks, monge_blocks
from planarjit.paths.dense.piece_distances import lower_piece_distances, matrix_starts
from planarjit.paths.dense.piece_graph import NO_FILLER, PieceLengths
from planarjit.paths.dense.piece_sums import suits_finger, summed_piece_distances
from planarjit.paths.faces.face_sweep import LONGEST
from planarjit.paths.negative import hole_bellman_ford
from planarjit.paths.negative.hole_bellman_ford import HoleGraph, cut_pairs_open, hole_graph, relax_holes
from planarjit.paths.negative.hole_cuts import NO_PATH
from planarjit.paths.negative.label_correcting import correct_labels
from planarjit.paths.negative.levels import Level, levels_by_cycles, levels_by_size, nodes_above, side_by_side
from planarjit.paths.negative.price_phases import in_phases, path_floor
from planarjit.runtime.arrays import NONE, Array, Index, all_frozen, frozen, indices
from planarjit.runtime.jobs import Job
from planarjit.search.arcs import Arcs, Tree
from planarjit.search.searches import dijkstra
from planarjit.structures.monge.heap import EMPTY, new_monge_heaps
from planarjit.structures.monge.range_minima import build_ranges

LONGEST_ENTRY = LONGEST
"""A longer entry of a matrix may have been cut off, which would break the Monge inequality."""


class _LongFillersError(Exception):
    """A matrix has an entry above `LONGEST_ENTRY`."""


class _DenseLevel(NamedTuple):
    """The matrices of one level's pieces, as a graph on the nodes of the level above."""

    blocks: Blocks
    value: Array  # the flat matrices
    node: Index  # per slot: its node in the level above
    rounds: int  # of Bellman-Ford, within which labels settle unless a cycle is negative


class PlanarPrices:
    """The recursive division of a planar graph, which then prices any whole lengths on it."""

    def __init__(self, darts: Darts, method: str, r: int, job: Job) -> None:
        self._darts = darts
        self._method = method
        self._job = job
        self._finest = divide(dart_graph(darts), r, job)
        self.work = 0

    def prices(self, dart_length: Array) -> Array | None:
        """Each vertex's shortest path from anywhere; None if a negative cycle shows itself."""
        try:
            return self._climb(dart_length)
        except _LongFillersError:
            return in_phases(self._climb, self._darts, dart_length, self._job)

    def _climb(self, dart_length: Array) -> Array | None:
        """One phase of `prices`."""
        layout = self._finest._layout

        # The levels work on half-edges of the triangulation.
        floor = path_floor(dart_length, layout.vertices)
        filler = 1 - floor
        length = np.full(layout.triangles.twin.size, filler)
        not_loop = self._darts.head != self._darts.head[self._darts.rev]
        np.minimum.at(length, layout.edge_half[not_loop], np.minimum(dart_length[not_loop], filler).astype(np.int64))

        make_levels = levels_by_size if self._method == "mozes-wulff-nilsen" else levels_by_cycles
        climb = self._climb_on_boundaries if self._method == "fakcharoenphol-rao" else self._climb_with_all_nodes
        corner_price = climb(make_levels(self._finest, self._job), length, floor)
        if corner_price is None:
            return None

        price = np.empty(max(layout.vertices, 3))  # a triangulation has at least three vertices
        price[layout.triangles.corner] = corner_price
        return price[: layout.vertices]

    def _base_prices(self, finest: Level, length: Array) -> Array | None:
        """The prices of the smallest pieces' nodes, or None for a cycle."""
        darts, dart_length = side_by_side(finest, length)
        base = correct_labels(darts, frozen(dart_length.astype(np.float64)), np.inf, self._job)
        self.work += base.work
        return None if base.price is None else base.price.astype(np.int64)

    def _climb_with_all_nodes(self, levels: Iterator[Level], length: Array, floor: int) -> Array | None:
        """Klein, Mozes and Weimann's steps. Returns the price of each half-edge's tail, or None for a cycle."""
        by_finger = self._method == "klein-mozes-weimann" and suits_finger(self._finest, length, 1 - floor)
        fine = next(levels)
        price = self._base_prices(fine, length)
        if price is None:
            return None

        # Invariant: `price` is right for every node of `fine`.
        for coarse in levels:
            above = nodes_above(fine, coarse)
            label = _least_above(price, above, coarse.nodes)
            lengths = PieceLengths(length=length, price=price[fine.of_corner], filler=1 - floor)
            if not self._settle_holes(fine, coarse, above, lengths, label, by_finger):
                return None
            label[above] = self._extend(fine, length, price, label[above])
            price = label
            fine = coarse
        return price[fine.of_corner]

    def _settle_holes(
        self, fine: Level, coarse: Level, above: Index, lengths: PieceLengths, label: Array, by_finger: bool
    ) -> bool:
        """Make the coarse labels right on the fine level's boundaries. Returns False if there is a negative cycle."""

        def relax(graph: HoleGraph, rounds: int) -> HoleGraph | None:
            if graph.value.max(initial=0) > LONGEST_ENTRY:
                raise _LongFillersError
            unsettled, reads = relax_holes(graph, label, rounds, 1 - lengths.filler, self._job)
            self.work += reads
            return unsettled

        matrices = self._matrices_by_sweeps(fine, lengths, by_finger)
        graph = hole_graph(fine.division, matrices, above[fine.of_slot], fine.division.within(coarse.division))
        unsettled = relax(graph, hole_bellman_ford.PLAIN_ROUNDS)
        if unsettled is None or not unsettled.table.size:
            return unsettled is not None

        opened, work = cut_pairs_open(unsettled, fine.division, lengths, self._job)
        self.work += work
        return relax(opened, rounds=opened.node.size + 2) is not None

    def _climb_on_boundaries(self, made: Iterator[Level], length: Array, floor: int) -> Array | None:
        """Fakcharoenphol and Rao's steps. Returns the price of each half-edge's tail, or None for a cycle."""
        levels = list(made)
        base_price = self._base_prices(levels[0], length)
        if base_price is None:
            return None

        # Upwards. Invariant: `labels[i]` is right on the boundaries of the parts of level i's pieces.
        labels = [base_price]
        dense_levels: list[_DenseLevel] = []
        for depth, (fine, coarse) in enumerate(itertools.pairwise(levels)):
            if depth == 0:
                lengths = PieceLengths(length=length, price=base_price[fine.of_corner], filler=NO_FILLER)
                matrices = self._matrices_by_sweeps(fine, lengths, by_finger=False)
            else:
                matrices = self._matrices_from_parts(levels[depth - 1], fine, dense_levels[-1].value, labels[-1])
            above = nodes_above(fine, coarse)
            dense_levels.append(self._dense_level(fine, coarse, above, matrices))
            labels.append(_least_above(labels[-1], above, coarse.nodes))
            if not self._settle(dense_levels[-1], labels[-1], floor):
                return None

        # Downwards, carrying the whole graph's prices to ever finer boundaries, and at last to all nodes.
        label = labels[-1]
        for depth in reversed(range(len(dense_levels))):
            self._settle(dense_levels[depth], label, floor)
            label = np.minimum(labels[depth], label[nodes_above(levels[depth], levels[depth + 1])])
        return self._extend(levels[0], length, base_price, label)[levels[0].of_corner]

    def _matrices_by_sweeps(self, level: Level, lengths: PieceLengths, by_finger: bool) -> Array:
        """A level's matrices, by multiple-source shortest paths under its nodes' prices."""
        length, price, filler = lengths
        if by_finger:
            matrices, work = summed_piece_distances(level.division, lengths, self._job)
        else:
            matrices = np.full(matrix_starts(level.division)[-1], NO_PATH)
            work = lower_piece_distances(level.division, length, length, NO_PATH, matrices, self._job, price, filler)
        self.work += length.size + work
        return matrices

    def _dense_level(self, fine: Level, coarse: Level, above: Index, matrices: Array) -> _DenseLevel:
        """Cut the fine level's matrices into Monge blocks on the coarse level's nodes."""
        holes = fine.division._holes
        value = frozen(matrices)
        node = frozen(above[fine.of_slot])
        blocks = monge_blocks(holes, matrix_starts(fine.division), value, NO_PATH, node, coarse.nodes, self._job)

        # A simple path within a coarse piece uses each slot of its parts at most once.
        slots = np.diff(holes.first_slot[holes.first_hole])
        rounds = int(np.bincount(fine.division.within(coarse.division), slots).max())
        return _DenseLevel(blocks=blocks, value=value, node=node, rounds=rounds)

    def _settle(self, dense: _DenseLevel, label: Array, floor: int) -> bool:
        """Run Bellman-Ford on the labels. Returns False if there is a negative cycle."""
        entries_read = relax_blocks(dense.blocks, dense.value, dense.node, label, dense.rounds, floor, self._job)
        self.work += max(entries_read, 0)
        return entries_read != NONE

    def _extend(self, level: Level, length: Array, price: Array, label: Array) -> Array:
        """Carry labels that are right on the boundaries into the pieces, by Dijkstra under the pieces' own prices."""
        darts, dart_length = side_by_side(level, length)
        reduced = dart_length + price[darts.head[darts.rev]] - price[darts.head]
        tree = Tree(distance=np.minimum(label - price, 0), parent=indices(level.nodes))
        seeds = np.flatnonzero(tree.distance)
        self.work += self._job.run(dijkstra, Arcs(darts.first, darts.head, reduced), tree, seeds, self._job.signal)
        return tree.distance + price

    def _matrices_from_parts(self, fine: Level, coarse: Level, parts: Array, price: Array) -> Array:
        """The coarse matrices, each row by one FR-Dijkstra on `parts`, the matrices of the fine level."""
        holes = fine.division._holes
        coarse_holes = coarse.division._holes
        starts = matrix_starts(fine.division)
        above = nodes_above(fine, coarse)
        first_part = np.searchsorted(fine.division.within(coarse.division), np.arange(coarse.division.num_pieces + 1))
        boundary_nodes = np.split(coarse.of_slot, coarse_holes.first_slot[coarse_holes.first_hole[1:-1]])

        def matrix_of(piece: int) -> tuple[Array, int]:
            """One piece's flat matrix, and the entries read."""
            low = first_part[piece]
            high = first_part[piece + 1]
            if high - low == 1:
                return parts[starts[low] : starts[high]], 0

            # Number the holes, slots and nodes of this piece's parts from zero.
            first_slot = holes.first_slot[holes.first_hole[low] : holes.first_hole[high] + 1]
            nodes, node = np.unique(above[fine.of_slot[first_slot[0] : first_slot[-1]]], return_inverse=True)
            node = frozen(node.astype(np.int32))
            first_hole = holes.first_hole[low : high + 1] - holes.first_hole[low]
            own_holes = all_frozen(Holes(first_hole, first_slot - first_slot[0], node))

            job = self._job.serial()
            blocks = monge_blocks(own_holes, starts[low : high + 1], parts, NO_PATH, node, nodes.size, job)
            ends = np.searchsorted(nodes, boundary_nodes[piece])
            return _distances_among(ends, blocks, parts, node, price[nodes], job)

        matrices, entries_read = zip(*self._job.map(matrix_of, range(coarse.division.num_pieces)), strict=True)
        self.work += sum(entries_read)
        return np.concatenate(matrices)


def _distances_among(
    ends: Index, blocks: Blocks, value: Array, node: Index, price: Array, job: Job
) -> tuple[Array, int]:
    """The flat matrix among the nodes `ends`, by FR-Dijkstra from each; and the entries read."""
    ranges = build_ranges(blocks.table, value, price[node], -1)
    no_arcs = Arcs(first=indices(price.size + 1, 0), head=indices(0), length=np.empty(0, np.int64))
    all_blocks = np.ones(blocks.piece.size, bool)

    rows = np.full((ends.size, price.size), EMPTY)
    for source, row in zip(ends, rows, strict=True):
        search = Search(
            blocks=blocks,
            heaps=new_monge_heaps(ranges),
            used=all_blocks,
            node=node,
            arcs=no_arcs,
            price=price,
            longest=LONGEST,
            distance=row,
        )
        fr_dijkstra(search, source, one_copy=False, job=job)
    return np.minimum(rows[:, ends], NO_PATH).ravel(), int(ranges.reads[0])


def _least_above(price: Array, above: Index, nodes: int) -> Array:
    """First labels for the coarse nodes: the least price of their fine nodes."""
    label = np.zeros(nodes, np.int64)
    np.minimum.at(label, above, price)
    return label
