"""Choosing the nested pieces of a planar oracle, and filling their matrices.

Fakcharoenphol and Rao keep every piece of the recursion. Mozes and Sommer's linear space keeps three levels,
of sizes sqrt(n), n^(3/4) and n^(7/8). For more space they divide the graph into a few top pieces, and keep
for each pair of them the distances between their holes through the rest of the graph; here all those cycle
structures share one recursive division.
"""

from typing import NamedTuple

import numpy as np

from planarjit.division.r_division import Division, Holes
from planarjit.division.splitting import SIDES, START, STOP
from planarjit.paths.dense.external_distances import external_distances
from planarjit.paths.dense.piece_distances import lower_piece_distances, matrix_starts
from planarjit.paths.faces.face_sweep import LONGEST
from planarjit.runtime.arrays import NONE, Array, Index, all_frozen, frozen, indices
from planarjit.runtime.jobs import Job

ENTRY_BYTES, SLOT_BYTES = 8, 420
"""A matrix entry, and about what the blocks and range trees take for each of its rows."""
_MOST_TOPS = 64


class Plan(NamedTuple):
    nodes: Index  # rows of the division's tree, ascending, from the root on
    pairs: Index  # rows of two pieces, by their places in `nodes`


def linear_space_nodes(division: Division, top: Index | None = None) -> Index:
    """With `top`, the pieces under the root, the levels are those for the size of these."""
    tree = division._layout.tree
    top = np.zeros(1, np.int64) if top is None else top
    size = int((tree[top, STOP] - tree[top, START]).max()) // 2
    levels = [division.level(max(int(size**power), division.r))._nodes for power in (0, 3 / 4, 7 / 8)]
    nodes = np.unique(np.concatenate([top, *levels]))
    holder = top[np.maximum(np.searchsorted(top, nodes, "right") - 1, 0)]
    return np.union1d([0], nodes[(holder <= nodes) & (tree[nodes, STOP] <= tree[holder, STOP])])


def plan_bytes(division: Division, plan: Plan) -> int:
    sides = division._layout.tree[plan.nodes, SIDES].astype(np.int64)
    both = np.r_[sides, sides[plan.pairs[:, 0]] + sides[plan.pairs[:, 1]] * (plan.pairs[:, 0] != plan.pairs[:, 1])]
    return int((ENTRY_BYTES * both**2 + SLOT_BYTES * both).sum())


def paired_plans(division: Division) -> list[Plan]:
    """From the smallest to the largest."""
    plans = [Plan(linear_space_nodes(division), np.empty((0, 2), np.int64))]
    for level in division._frontiers()[-2::-1]:
        if level.num_pieces > _MOST_TOPS:
            break
        nodes = linear_space_nodes(division, level._nodes)
        plans.append(
            Plan(nodes, np.searchsorted(nodes, level._nodes)[np.stack(np.triu_indices(level.num_pieces), axis=1)])
        )
    return plans


def parents_of(pieces: Division) -> Index:
    """Each piece's nearest holder, found as the last piece before it that is one level up."""
    depth = pieces._depths()
    parent = indices(pieces.num_pieces, 0)
    for level in range(1, int(depth.max()) + 1):
        above, own = np.flatnonzero(depth == level - 1), np.flatnonzero(depth == level)
        parent[own] = above[np.searchsorted(above, own) - 1]
    return parent


def with_pairs(pieces: Division, pairs: Index) -> tuple[Holes, Array]:
    """The holes of the pieces, then of each pair as one more piece; and where all their matrices start."""
    first_hole, first_slot, vertex = pieces._holes
    listed = np.r_[np.arange(pieces.num_pieces).repeat(2), pairs.ravel()].reshape(-1, 2)
    counts = np.diff(first_hole)[listed] * np.stack([listed[:, 0] >= 0, listed[:, 0] != listed[:, 1]], axis=1)
    holes = _ranges(first_hole[listed].ravel(), counts.ravel())
    sizes = np.diff(first_slot)[holes]
    ends = (np.r_[0, np.cumsum(each)].astype(np.int32) for each in (counts.sum(axis=1), sizes))
    every = all_frozen(Holes(next(ends), next(ends), vertex[_ranges(first_slot[holes], sizes)]))
    return every, np.r_[0, np.cumsum(np.diff(every.first_slot[every.first_hole]).astype(np.int64) ** 2)]


def _ranges(starts: Index, sizes: Index) -> Index:
    return np.arange(sizes.sum()) + np.repeat(starts - np.cumsum(sizes) + sizes, sizes)


def fill_matrices(pieces: Division, pairs: Index, length: Array, job: Job) -> Array:
    """`length` is per half-edge. A pair's matrix leaves out the insides of both its pieces."""
    own = matrix_starts(pieces)
    (holes, starts) = with_pairs(pieces, pairs)
    value = np.full(starts[-1], 2 * LONGEST)
    lower_piece_distances(pieces, length, length, 2 * LONGEST, value, job)
    if len(pairs):
        tops, slots = np.flatnonzero(parents_of(pieces) == 0)[1:], holes.first_slot[holes.first_hole]
        level = pieces._at(pieces._nodes[tops])
        inside = np.concatenate([value[own[top] : own[top + 1]] for top in tops])
        for left_out in np.unique(pairs[:, 1]):
            rows = pieces.num_pieces + np.flatnonzero(pairs[:, 1] == left_out)
            asked = {
                int(np.searchsorted(tops, pairs[row - pieces.num_pieces, 0])): holes.vertex[slots[row] : slots[row + 1]]
                for row in rows
            }
            found = external_distances(level, inside, 2 * LONGEST, job, int(np.searchsorted(tops, left_out)), asked)
            for row, matrix in zip(rows, found, strict=True):
                value[starts[row] : starts[row + 1]] = matrix
    return frozen(value)


def lowest_pieces(pieces: Division, parent: Index) -> Index:
    """For each triangle, the lowest piece that holds it."""
    lowest = np.flatnonzero(np.bincount(parent[1:], minlength=parent.size) == 0)
    return lowest.astype(np.int32).repeat(pieces._pieces[lowest, STOP] - pieces._pieces[lowest, START])


def top_pieces(parent: Index) -> Index:
    """For each piece, the one under the root that holds it."""
    return np.maximum.accumulate(np.where(parent == 0, np.arange(parent.size), NONE))
