"""The levels of a recursive division, each as one graph with its pieces side by side.

Levels are made one at a time, from the finest up, so that a caller which lets go of them needs only linear space.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from planarjit.division.r_division import Division, Holes
from planarjit.division.splitting import START, STOP
from planarjit.graph.darts import Darts, build_darts
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job


class Level(NamedTuple):
    """A level's pieces side by side. A *node* is a vertex in one piece, so a boundary vertex has several."""

    division: Division
    of_corner: Index  # per half-edge: its tail's node
    of_slot: Index  # per slot of a hole: its node
    nodes: int


def levels_by_cycles(finest: Division, job: Job) -> Iterator[Level]:
    """The levels that are one split apart."""
    depth = finest._at(np.arange(len(finest._layout.tree)))._depths()
    is_leaf = np.diff(depth, append=0) <= 0
    for present in range(depth.max(), -1, -1):
        yield _level(finest._at(np.flatnonzero((depth == present) | (is_leaf & (depth < present)))), job)


def levels_by_size(finest: Division, job: Job) -> Iterator[Level]:
    """Levels whose pieces have about log n / log log n parts, at which Bellman-Ford costs as much as the sweeps."""
    bits = max(finest._layout.vertices.bit_length(), 2)
    growth = max(int(2 * bits / math.log2(bits)), 3)
    r = finest.r
    while True:
        level = _level(finest._at(finest._highest(r, 0)), job)
        yield level
        if level.division.num_pieces == 1:
            return
        r *= growth


def nodes_above(fine: Level, coarse: Level) -> Index:
    """For each fine node, the coarse node that it is part of."""
    above = indices(fine.nodes)
    above[fine.of_corner] = coarse.of_corner
    return above


def side_by_side(level: Level, length: Array) -> tuple[Darts, Array]:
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


def _level(division: Division, job: Job) -> Level:
    corner = division._layout.triangles.corner
    holes = division._holes
    of_corner = indices(corner.size)
    of_slot = indices(holes.vertex.size)
    newest = indices(division._layout.vertices + 3, NONE)
    nodes = job.run(_number_nodes, corner, division._pieces, holes, newest, of_corner, of_slot)
    return Level(division=division, of_corner=of_corner, of_slot=of_slot, nodes=nodes)


@kernel
def _number_nodes(corner: Index, pieces: Array, holes: Holes, newest: Index, of_corner: Index, of_slot: Index) -> int:
    """Number the nodes piece by piece, and return their number. `newest` is each vertex's last node so far."""
    nodes = 0
    for piece in range(pieces.shape[0]):
        first_node = nodes
        for half in range(3 * pieces[piece, START], 3 * pieces[piece, STOP]):
            if newest[corner[half]] < first_node:
                newest[corner[half]] = nodes
                nodes += 1
            of_corner[half] = newest[corner[half]]
        for slot in range(holes.first_slot[holes.first_hole[piece]], holes.first_slot[holes.first_hole[piece + 1]]):
            of_slot[slot] = newest[holes.vertex[slot]]
    return nodes
