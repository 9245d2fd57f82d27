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
from planarjit.search.searches import Arcs, Tree, dijkstra
from planarjit.structures.monge.heap import EMPTY, new_monge_heaps
from planarjit.structures.monge.range_minima import build_ranges

METHODS = ("fakcharoenphol-rao", "klein-mozes-weimann", "mozes-wulff-nilsen")
_FINGER_MEAN = 16


class _Level(NamedTuple):
    """A level's pieces side by side. A node is a vertex in one piece."""

    division: Division
    of_corner: Index  # per half-edge: its tail's node
    of_slot: Index
    nodes: int


class PlanarPrices:
    def __init__(self, darts: Darts, method: str, r: int, job: Job) -> None:
        self._darts = darts
        self._method = method
        self._job = job
        self.work = 0
        levels = [divide(dart_graph(darts), r, job)]
        if method == "mozes-wulff-nilsen":
            while levels[-1].num_pieces > 1:
                levels.append(levels[-1].level(levels[-1].r * max(darts.first.size.bit_length() // 2, 3)))
        else:
            levels = levels[0]._frontiers()
        self._levels = job.map(_level, levels)

    def prices(self, given: Array) -> Array | None:
        """None if a negative cycle shows itself."""
        levels, job, darts, layout = self._levels, self._job, self._darts, self._levels[0].division._layout
        floor = int(max(given[given < 0].sum(), given.min() * darts.first.size))
        length = np.full(layout.triangles.twin.size, 1 - floor)
        proper = darts.head != darts.head[darts.rev]
        np.minimum.at(length, layout.edge_half[proper], np.minimum(given[proper], 1 - floor).astype(np.int64))
        finger = self._method == "klein-mozes-weimann" and np.abs(given).mean() <= _FINGER_MEAN
        base, base_length = _side_by_side(levels[0], length)
        first, _, work = correct_labels(base, frozen(base_length.astype(np.float64)), np.inf, job)
        if first is None:
            return None
        matrices: list[tuple[Blocks, Array, Index, int]] = []
        labels = [first.astype(np.int64)]
        whole = self._method != "fakcharoenphol-rao"
        self.work += work
        for fine, coarse in itertools.pairwise(levels):
            price = labels[-1]
            label = np.zeros(coarse.nodes, np.int64)
            if whole or not matrices:
                value = np.full(matrix_starts(fine.division)[-1], 2 * LONGEST)
                lower_piece_distances(
                    fine.division, length, length, 2 * LONGEST, value, job, price[fine.of_corner], finger
                )
                self.work += length.size
            else:
                value = self._from_parts(levels[len(matrices) - 1], fine, matrices[-1][1], price)
            up = _nodes_above(fine, coarse)
            value = frozen(value)
            node = frozen(up[fine.of_slot])
            holes = fine.division._holes
            blocks = monge_blocks(holes, matrix_starts(fine.division), value, 2 * LONGEST, node, coarse.nodes, job)
            np.minimum.at(label, up, price)
            slots = np.diff(holes.first_slot[holes.first_hole])
            rounds = int(np.bincount(fine.division.within(coarse.division), slots).max())
            if not self._relax(blocks, value, node, rounds, label, floor):
                return None
            if whole:
                label[up] = self._extend(fine, length, price, label[up])
            labels.append(label)
            matrices = [] if whole else [*matrices, (blocks, value, node, rounds)]
        label, top = labels[-1], levels[-1]
        if matrices:
            for depth in reversed(range(len(matrices))):
                self._relax(*matrices[depth], label, floor)
                label = np.minimum(labels[depth], label[_nodes_above(levels[depth], levels[depth + 1])])
            label = self._extend(levels[0], length, labels[0], label)
            top = levels[0]
        found = np.empty(max(layout.vertices, 3))
        found[layout.triangles.corner] = label[top.of_corner]
        return found[: layout.vertices]

    def _relax(self, blocks: Blocks, value: Array, node: Index, rounds: int, label: Array, floor: int) -> bool:
        read = relax_blocks(blocks, value, node, label, rounds, floor, self._job)
        self.work += max(read, 0)
        return read != NONE

    def _extend(self, level: _Level, length: Array, price: Array, label: Array) -> Array:
        """Carry labels that are right on the boundaries into the pieces."""
        darts, own = _side_by_side(level, length)
        arcs = Arcs(darts.first, darts.head, own + price[darts.head[darts.rev]] - price[darts.head])
        tree = Tree(np.minimum(label - price, 0), indices(level.nodes))
        self.work += self._job.run(dijkstra, arcs, tree, np.flatnonzero(tree.distance), self._job.signal)
        return tree.distance + price

    def _from_parts(self, fine: _Level, coarse: _Level, parts: Array, price: Array) -> Array:
        """The coarse matrices, each row by one FR-Dijkstra on the matrices of the piece's parts."""
        holes = fine.division._holes
        starts = matrix_starts(fine.division)
        up = _nodes_above(fine, coarse)
        first = np.searchsorted(fine.division.within(coarse.division), np.arange(coarse.division.num_pieces + 1))
        wanted = np.split(coarse.of_slot, coarse.division._holes.first_slot[coarse.division._holes.first_hole[1:-1]])

        def fill(piece: int) -> tuple[Array, int]:
            low = first[piece]
            high = first[piece + 1]
            job = self._job.serial()
            if high - low == 1:
                return parts[starts[low] : starts[high]], 0
            first_slot = holes.first_slot[holes.first_hole[low] : holes.first_hole[high] + 1]
            nodes, node = np.unique(up[fine.of_slot[first_slot[0] : first_slot[-1]]], return_inverse=True)
            node = frozen(node.astype(np.int32))
            own = price[nodes]
            ends = np.searchsorted(nodes, wanted[piece])
            local = Holes(holes.first_hole[low : high + 1] - holes.first_hole[low], first_slot - first_slot[0], node)
            blocks = monge_blocks(all_frozen(local), starts[low : high + 1], parts, 2 * LONGEST, node, nodes.size, job)
            ranges = build_ranges(blocks.table, parts, own[node], -1)
            rows = np.full((ends.size, nodes.size), EMPTY)
            none = Arcs(indices(nodes.size + 1, 0), indices(0), np.empty(0, np.int64))
            used = np.ones(blocks.piece.size, bool)
            for source, row in zip(ends, rows, strict=True):
                fr_dijkstra(
                    Search(blocks, new_monge_heaps(ranges), used, node, none, own, LONGEST, row), source, False, job
                )
            return np.minimum(rows[:, ends], 2 * LONGEST).ravel(), int(ranges.reads[0])

        matrices, reads = zip(*self._job.map(fill, range(coarse.division.num_pieces)), strict=True)
        self.work += sum(reads)
        return np.concatenate(matrices)


def _level(division: Division) -> _Level:
    corner = division._layout.triangles.corner
    holes = division._holes
    span = division._layout.vertices + 3
    keys, node = np.unique(division._piece_of(np.arange(corner.size)) * span + corner, return_inverse=True)
    piece = np.arange(division.num_pieces).repeat(np.diff(holes.first_slot[holes.first_hole]))
    return _Level(division, node.astype(np.int32), np.searchsorted(keys, piece * span + holes.vertex), keys.size)


def _nodes_above(fine: _Level, coarse: _Level) -> Index:
    up = indices(fine.nodes)
    up[fine.of_corner] = coarse.of_corner
    return up


def _side_by_side(level: _Level, length: Array) -> tuple[Darts, Array]:
    """The graph on a level's nodes, and its lengths. A side of a hole belongs to both its pieces."""
    twin, tail = level.division._layout.triangles.twin, level.of_corner
    head = tail.reshape(-1, 3)[:, [1, 2, 0]].ravel()
    links = np.flatnonzero((tail[twin] != head) | (np.arange(twin.size) < twin))
    darts = build_darts(level.nodes, tail[links], head[links], np.zeros(links.size, np.bool_))
    half = links[darts.edge]
    return darts, length[np.where(head[half] == darts.head, half, twin[half])]
