"""Prices in near-linear time on a planar graph, by three algorithms that climb one recursive division.

A vertex's price in a piece is the shortest path into it within that piece. The smallest pieces get theirs
by label correcting. A step up runs Bellman-Ford on the Monge matrices of each piece's parts.

- Klein, Mozes and Weimann step over one cycle at a time. The matrices come from multiple-source paths
  under the parts' prices, and a Dijkstra search carries the new prices back into the parts.
- Mozes and Wulff-Nilsen do the same with about log n parts a step, which saves levels.
- Fakcharoenphol and Rao get each matrix from the parts' by FR-Dijkstra, keep prices on boundaries only,
  and carry them down again at the end.

Each step handles a whole level. A missing arc is longer than all negative arcs together could make up for.
"""

import itertools
from typing import NamedTuple

import numpy as np

from planarjit.division.r_division import Division, Holes, divide
from planarjit.graph.darts import Darts, build_darts
from planarjit.graph.graph import dart_graph
from planarjit.paths.dense.fr_dijkstra import Search, fr_dijkstra
from planarjit.paths.dense.monge_bellman_ford import relax_blocks
from planarjit.paths.dense.monge_blocks import Blocks, monge_blocks
from planarjit.paths.dense.piece_distances import lower_piece_distances, matrix_starts
from planarjit.paths.faces.face_sweep import LONGEST
from planarjit.paths.negative.label_correcting import correct_labels
from planarjit.runtime.arrays import NONE, Array, Index, all_frozen, frozen, indices
from planarjit.runtime.jobs import Job
from planarjit.search.arcs import Arcs, Tree
from planarjit.search.searches import dijkstra
from planarjit.structures.monge.heap import EMPTY, new_monge_heaps
from planarjit.structures.monge.range_minima import build_ranges

_FINGER_MEAN = 16
"""Up to this mean size of length, Klein, Mozes and Weimann's method pivots by the finger."""
_NO_PATH = 2 * LONGEST
"""The entry of a matrix between two vertices that no path joins."""


class _Level(NamedTuple):
    """A level's pieces side by side. A *node* is a vertex in one piece, so a boundary vertex has several."""

    division: Division
    of_corner: Index  # per half-edge: its tail's node
    of_slot: Index  # per slot of a hole: its node
    nodes: int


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
        self.work = 0

        finest = divide(dart_graph(darts), r, job)
        if method == "mozes-wulff-nilsen":
            growth = max(darts.first.size.bit_length() // 2, 3)
            divisions = [finest]
            while divisions[-1].num_pieces > 1:
                divisions.append(divisions[-1].level(divisions[-1].r * growth))
        else:
            divisions = finest._frontiers()
        self._levels = job.map(_level, divisions)

    def prices(self, dart_length: Array) -> Array | None:
        """Each vertex's shortest path from anywhere; None if a negative cycle shows itself."""
        finest = self._levels[0]
        layout = finest.division._layout

        # No simple path is shorter than `floor`. The levels work on half-edges of the triangulation.
        floor = int(max(dart_length[dart_length < 0].sum(), dart_length.min() * self._darts.first.size))
        missing = 1 - floor
        length = np.full(layout.triangles.twin.size, missing)
        not_loop = self._darts.head != self._darts.head[self._darts.rev]
        np.minimum.at(length, layout.edge_half[not_loop], np.minimum(dart_length[not_loop], missing).astype(np.int64))

        # Price the smallest pieces.
        base_darts, base_length = _side_by_side(finest, length)
        base = correct_labels(base_darts, frozen(base_length.astype(np.float64)), np.inf, self._job)
        if base.price is None:
            return None
        self.work += base.work
        base_price = base.price.astype(np.int64)

        # Climb to the whole graph.
        if self._method == "fakcharoenphol-rao":
            label = self._climb_on_boundaries(length, base_price, floor)
            labelled = finest
        else:
            by_finger = self._method == "klein-mozes-weimann" and bool(np.abs(dart_length).mean() <= _FINGER_MEAN)
            label = self._climb_with_all_nodes(length, base_price, floor, by_finger)
            labelled = self._levels[-1]
        if label is None:
            return None

        price = np.empty(max(layout.vertices, 3))  # a triangulation has at least three vertices
        price[layout.triangles.corner] = label[labelled.of_corner]
        return price[: layout.vertices]

    def _climb_with_all_nodes(self, length: Array, price: Array, floor: int, by_finger: bool) -> Array | None:
        """Klein, Mozes and Weimann's steps. Returns the prices of the top level's nodes, or None for a cycle."""
        # Invariant: `price` is right for every node of `fine`.
        for fine, coarse in itertools.pairwise(self._levels):
            above = _nodes_above(fine, coarse)
            matrices = self._matrices_by_sweeps(fine, length, price, by_finger)
            dense = self._dense_level(fine, coarse, above, matrices)

            label = _least_above(price, above, coarse.nodes)
            if not self._settle(dense, label, floor):
                return None
            label[above] = self._extend(fine, length, price, label[above])
            price = label
        return price

    def _climb_on_boundaries(self, length: Array, base_price: Array, floor: int) -> Array | None:
        """Fakcharoenphol and Rao's steps. Returns the prices of the finest level's nodes, or None for a cycle."""
        levels = self._levels
        if len(levels) == 1:
            return base_price

        # Upwards. Invariant: `labels[i]` is right on the boundaries of the parts of level i's pieces.
        labels = [base_price]
        dense_levels: list[_DenseLevel] = []
        for depth, (fine, coarse) in enumerate(itertools.pairwise(levels)):
            if depth == 0:
                matrices = self._matrices_by_sweeps(fine, length, base_price, by_finger=False)
            else:
                matrices = self._matrices_from_parts(levels[depth - 1], fine, dense_levels[-1].value, labels[-1])
            above = _nodes_above(fine, coarse)
            dense_levels.append(self._dense_level(fine, coarse, above, matrices))
            labels.append(_least_above(labels[-1], above, coarse.nodes))
            if not self._settle(dense_levels[-1], labels[-1], floor):
                return None

        # Downwards, carrying the whole graph's prices to ever finer boundaries, and at last to all nodes.
        label = labels[-1]
        for depth in reversed(range(len(dense_levels))):
            self._settle(dense_levels[depth], label, floor)
            label = np.minimum(labels[depth], label[_nodes_above(levels[depth], levels[depth + 1])])
        return self._extend(levels[0], length, base_price, label)

    def _matrices_by_sweeps(self, level: _Level, length: Array, price: Array, by_finger: bool) -> Array:
        """A level's matrices, by multiple-source shortest paths under its nodes' prices."""
        matrices = np.full(matrix_starts(level.division)[-1], _NO_PATH)
        corner_price = price[level.of_corner]
        lower_piece_distances(level.division, length, length, _NO_PATH, matrices, self._job, corner_price, by_finger)
        self.work += length.size
        return matrices

    def _dense_level(self, fine: _Level, coarse: _Level, above: Index, matrices: Array) -> _DenseLevel:
        """Cut the fine level's matrices into Monge blocks on the coarse level's nodes."""
        holes = fine.division._holes
        value = frozen(matrices)
        node = frozen(above[fine.of_slot])
        blocks = monge_blocks(holes, matrix_starts(fine.division), value, _NO_PATH, node, coarse.nodes, self._job)

        # A simple path within a coarse piece uses each slot of its parts at most once.
        slots = np.diff(holes.first_slot[holes.first_hole])
        rounds = int(np.bincount(fine.division.within(coarse.division), slots).max())
        return _DenseLevel(blocks=blocks, value=value, node=node, rounds=rounds)

    def _settle(self, dense: _DenseLevel, label: Array, floor: int) -> bool:
        """Run Bellman-Ford on the labels. Returns False if there is a negative cycle."""
        entries_read = relax_blocks(dense.blocks, dense.value, dense.node, label, dense.rounds, floor, self._job)
        self.work += max(entries_read, 0)
        return entries_read != NONE

    def _extend(self, level: _Level, length: Array, price: Array, label: Array) -> Array:
        """Carry labels that are right on the boundaries into the pieces, by Dijkstra under the pieces' own prices."""
        darts, dart_length = _side_by_side(level, length)
        reduced = dart_length + price[darts.head[darts.rev]] - price[darts.head]
        tree = Tree(distance=np.minimum(label - price, 0), parent=indices(level.nodes))
        seeds = np.flatnonzero(tree.distance)
        self.work += self._job.run(dijkstra, Arcs(darts.first, darts.head, reduced), tree, seeds, self._job.signal)
        return tree.distance + price

    def _matrices_from_parts(self, fine: _Level, coarse: _Level, parts: Array, price: Array) -> Array:
        """The coarse matrices, each row by one FR-Dijkstra on `parts`, the matrices of the fine level."""
        holes = fine.division._holes
        coarse_holes = coarse.division._holes
        starts = matrix_starts(fine.division)
        above = _nodes_above(fine, coarse)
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
            blocks = monge_blocks(own_holes, starts[low : high + 1], parts, _NO_PATH, node, nodes.size, job)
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
    return np.minimum(rows[:, ends], _NO_PATH).ravel(), int(ranges.reads[0])


def _level(division: Division) -> _Level:
    """Number the nodes by piece, and within a piece by vertex."""
    corner = division._layout.triangles.corner
    holes = division._holes
    span = division._layout.vertices + 3  # above every vertex, so that `piece * span + vertex` names a node
    corner_piece = division._piece_of(np.arange(corner.size))
    keys, of_corner = np.unique(corner_piece * span + corner, return_inverse=True)

    slot_piece = np.arange(division.num_pieces).repeat(np.diff(holes.first_slot[holes.first_hole]))
    of_slot = np.searchsorted(keys, slot_piece * span + holes.vertex)
    return _Level(division=division, of_corner=of_corner.astype(np.int32), of_slot=of_slot, nodes=keys.size)


def _nodes_above(fine: _Level, coarse: _Level) -> Index:
    """For each fine node, the coarse node that it is part of."""
    above = indices(fine.nodes)
    above[fine.of_corner] = coarse.of_corner
    return above


def _least_above(price: Array, above: Index, nodes: int) -> Array:
    """First labels for the coarse nodes: the least price of their fine nodes."""
    label = np.zeros(nodes, np.int64)
    np.minimum.at(label, above, price)
    return label


def _side_by_side(level: _Level, length: Array) -> tuple[Darts, Array]:
    """The graph on a level's nodes, and its lengths by dart. A side of a hole belongs to both its pieces."""
    twin = level.division._layout.triangles.twin
    tail = level.of_corner
    head = tail.reshape(-1, 3)[:, [1, 2, 0]].ravel()

    # Two twins within a piece make one link. Twins in different pieces make one each.
    is_on_hole = tail[twin] != head
    links = np.flatnonzero(is_on_hole | (np.arange(twin.size) < twin))
    darts = build_darts(level.nodes, tail[links], head[links], np.zeros(links.size, np.bool_))

    half = links[darts.edge]
    runs_along = head[half] == darts.head
    return darts, length[np.where(runs_along, half, twin[half])]
