"""Choosing the nested pieces of a planar oracle, and filling their matrices.

Fakcharoenphol and Rao keep every piece of the recursion. Mozes and Sommer's linear space keeps three levels,
of sizes sqrt(n), n^(3/4) and n^(7/8). Their cycle structure also keeps a matrix for some *pairs* of top pieces: the
distances among the holes of both, through the rest of the graph.
"""

from typing import NamedTuple

import numpy as np

from planarjit.division.r_division import Division, Holes
from planarjit.division.splitting import START, STOP
from planarjit.oracles.planar.piece_lengths import spread_out
from planarjit.paths.dense.external_distances import external_distances
from planarjit.paths.dense.piece_distances import lower_piece_distances
from planarjit.paths.faces.face_sweep import LONGEST
from planarjit.runtime.arrays import NONE, Array, Index, all_frozen, frozen, indices
from planarjit.runtime.jobs import Job

ENTRY_BYTES, SLOT_BYTES = 8, 420
"""A matrix entry, and about what the blocks and range trees take for each of its rows."""
_MOST_TOPS = 64


class Plan(NamedTuple):
    """The pieces, and the pairs of top pieces, that get a matrix."""

    nodes: Index  # rows of the division's tree, ascending, from the root on
    pairs: Index  # rows of two pieces, by their places in `nodes`


def full_plan(division: Division) -> Plan:
    """Every piece of the recursion."""
    return Plan(np.arange(len(division._layout.tree)), np.empty((0, 2), np.int64))


def linear_space_plan(division: Division) -> Plan:
    return Plan(linear_space_nodes(division), np.empty((0, 2), np.int64))


def linear_space_nodes(division: Division, top: Index | None = None) -> Index:
    """The root and the nodes of three levels. With `top`, those nodes, and three levels inside them for their size."""
    tree = division._layout.tree
    top = np.zeros(1, np.int64) if top is None else top
    size = int((tree[top, STOP] - tree[top, START]).max()) // 2  # there are about two triangles for each vertex
    levels = [division.level(max(int(size**power), division.r))._nodes for power in (0, 3 / 4, 7 / 8)]
    nodes = np.unique(np.concatenate([top, *levels]))

    # The tree is in preorder, so only the last top node up to a node can hold it.
    holder = top[np.maximum(np.searchsorted(top, nodes, "right") - 1, 0)]
    is_held = (holder <= nodes) & (tree[nodes, STOP] <= tree[holder, STOP])
    return np.union1d([0], nodes[is_held])


def default_piece_size(vertices: int) -> int:
    """The size of the smallest pieces, under a top piece of this many vertices."""
    return max(int(vertices**0.5), 256)


def paired_plans(division: Division) -> list[Plan]:
    """The plans that a "mozes-sommer" file of version 1 may have: linear space, or all pairs of one level."""
    plans = [linear_space_plan(division)]
    for level in division._frontiers()[-2::-1]:
        if level.num_pieces > _MOST_TOPS:
            break
        nodes = linear_space_nodes(division, level._nodes)
        tops = np.searchsorted(nodes, level._nodes)
        every_pair = np.stack(np.triu_indices(level.num_pieces), axis=1)
        plans.append(Plan(nodes, tops[every_pair]))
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

    # Each piece stands as a pair with itself, and such a pair lists its holes only once.
    members = np.r_[np.arange(pieces.num_pieces).repeat(2), pairs.ravel()].reshape(-1, 2)
    hole_counts = np.diff(first_hole)[members]
    hole_counts[members[:, 0] == members[:, 1], 1] = 0
    listed = spread_out(first_hole[members].ravel(), hole_counts.ravel())
    sizes = np.diff(first_slot)[listed]

    holes = Holes(_offsets(hole_counts.sum(axis=1)), _offsets(sizes), vertex[spread_out(first_slot[listed], sizes)])
    rows = np.diff(holes.first_slot[holes.first_hole]).astype(np.int64)
    return all_frozen(holes), np.r_[0, np.cumsum(rows**2)]


def _offsets(sizes: Index) -> Index:
    return np.r_[0, np.cumsum(sizes)].astype(np.int32)


def fill_matrices(pieces: Division, pairs: Index, length: Array, job: Job) -> Array:
    """All matrices, end to end. `length` is per half-edge. A pair's matrix avoids the insides of both pieces."""
    holes, starts = with_pairs(pieces, pairs)
    value = np.full(starts[-1], 2 * LONGEST)
    lower_piece_distances(pieces, length, length, 2 * LONGEST, value, job)
    if len(pairs) == 0:
        return frozen(value)

    # The pairs' matrices follow from those of the top pieces.
    tops = np.flatnonzero(parents_of(pieces) == 0)[1:]
    level = pieces._at(pieces._nodes[tops])
    inside = np.concatenate([value[starts[top] : starts[top + 1]] for top in tops])
    first_slot = holes.first_slot[holes.first_hole]
    places = np.searchsorted(tops, pairs)  # of the pairs' pieces, in that level

    # One pass leaves out one piece, and finds the matrices of all pairs that have it second.
    for left_out in np.unique(places[:, 1]).tolist():
        chosen = np.flatnonzero(places[:, 1] == left_out)
        rows = pieces.num_pieces + chosen
        asked = {
            int(partner): holes.vertex[first_slot[row] : first_slot[row + 1]]
            for partner, row in zip(places[chosen, 0], rows, strict=True)
        }
        found = external_distances(level, inside, 2 * LONGEST, job, left_out, asked)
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
