"""Joining the matrices of a few parts of a planar graph, by one FR-Dijkstra from each wanted vertex.

With k vertices on O(1) holes that is k searches of O(k log^2 k) each, where Floyd-Warshall takes k^3. The Monge blocks
are tested exactly, so the answer is right for any whole lengths. The bound needs matrices in which a missing arc counts
as a long one: entries at the ceiling break the Monge inequality, and so make the blocks small.
"""

from typing import NamedTuple

import numpy as np

from planarjit.division.r_division import Holes
from planarjit.paths.dense.fr_dijkstra import Search, fr_dijkstra
from planarjit.paths.dense.monge_blocks import monge_blocks
from planarjit.runtime.arrays import Array, Index, all_frozen, frozen, indices
from planarjit.runtime.jobs import Job
from planarjit.search.arcs import Arcs
from planarjit.structures.monge.heap import EMPTY, new_monge_heaps
from planarjit.structures.monge.range_minima import build_ranges

MOST_PIVOTS = 16_384
"""Parts that share more vertices than this are joined by searches.

Vectorised Floyd-Warshall is 34 times as fast at 67 shared vertices, and 17 times at 267.
This is about where that lead would end.
"""


class HoledPart(NamedTuple):
    """The distances through one part of the graph, among the vertices on its holes."""

    holes: list[Index]  # the vertices of each hole, in order around it
    matrix: Array  # int64, with a row and a column for each of those in turn


def join_by_searches(parts: list[HoledPart], wanted: Index, ceiling: int, job: Job) -> tuple[Array, int]:
    """The matrix among the vertices `wanted` in the union of the parts, cut off at `ceiling`; and the work done.

    No entry may be negative or above `ceiling`, which is at most 2**61. This runs on the calling thread.
    """
    job = job.serial()
    rims = [hole for part in parts for hole in part.holes]
    vertices, node = np.unique(np.concatenate([*rims, wanted]), return_inverse=True)
    ends = node[node.size - wanted.size :]
    node = frozen(node[: node.size - wanted.size].astype(np.int32))

    # Cut the matrices into Monge blocks.
    first_hole = np.cumsum([0, *(len(part.holes) for part in parts)], dtype=np.int32)
    first_slot = np.cumsum([0, *(hole.size for hole in rims)], dtype=np.int32)
    starts = np.cumsum([0, *(part.matrix.size for part in parts)])
    value = frozen(np.concatenate([part.matrix.ravel() for part in parts]))
    holes = all_frozen(Holes(first_hole=first_hole, first_slot=first_slot, vertex=node))
    blocks = monge_blocks(holes, starts, value, ceiling, node, vertices.size, job, for_heaps=True)
    ranges = build_ranges(blocks.table, value, np.zeros(node.size, np.int64), -1)

    no_arcs = Arcs(first=indices(vertices.size + 1, 0), head=indices(0), length=np.empty(0, np.int64))
    all_blocks = np.ones(blocks.piece.size, bool)
    no_price = np.zeros(vertices.size, np.int64)
    matrix = np.empty((ends.size, ends.size), np.int64)
    for source, row in zip(ends.tolist(), matrix, strict=True):
        search = Search(
            blocks=blocks,
            heaps=new_monge_heaps(ranges),
            used=all_blocks,
            node=node,
            arcs=no_arcs,
            price=no_price,
            longest=ceiling - 1,
            distance=np.full(vertices.size, EMPTY),
        )
        fr_dijkstra(search, source, one_copy=False, job=job)
        row[:] = np.minimum(search.distance[ends], ceiling)

    # Besides the heaps' own steps: testing the blocks, and clearing their rows and columns for each search.
    cleared = blocks.rows.block.size + blocks.columns.block.size + vertices.size
    return matrix, int(ranges.reads[0]) + value.size + ends.size * cleared
