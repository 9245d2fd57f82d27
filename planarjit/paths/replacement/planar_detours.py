"""Wulff-Nilsen's replacement paths: slit the graph along the path, and move a shortest-path tree along the slit.

Under prices from the source, the path's edges have length zero. They are turned around, so that a tree at
a vertex may leave the path at any earlier one, and a detour may rejoin at any later one; that replaces
the paper's added edges to the target. Its four phases, leaving and rejoining on the left or the right,
are the sweeps along the two sides of the slit, each read off on both sides. O(n log n).
"""

import numpy as np

from planarjit.graph.darts import Darts
from planarjit.graph.embedding.surgery import cut_open
from planarjit.graph.graph import dart_graph
from planarjit.graph.internals import internals
from planarjit.paths.faces.multi_source import MultiSourcePaths
from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.jobs import Job


def planar_detours(darts: Darts, length: Array, path: Index, from_source: Array, job: Job) -> tuple[Array, int]:
    """The best detour around each dart of the path, and the number of pivots. `from_source` holds distances."""
    # Reduce the lengths, and turn the path around.
    with np.errstate(invalid="ignore", over="ignore"):
        slack = np.maximum(length + from_source[darts.head[darts.rev]] - from_source[darts.head], 0)
    reduced = np.where(length < np.inf, slack, np.inf)
    reduced[path] = np.inf
    reduced[darts.rev[path]] = 0

    # Slit a graph that has one edge for each dart. The reversed path keeps its numbers on the left side of the slit,
    # and its copies on the right side come after all the old edges.
    by_dart = dart_graph(darts)
    slit = cut_open(by_dart, path)
    opened = slit.graph
    left = darts.rev[path]
    copies = by_dart.num_edges + np.argsort(slit.edge[by_dart.num_edges :])
    right = copies[np.searchsorted(slit.edge[copies], left)]

    # The slit is a face. Go from before each edge to after it, for all four choices of sides.
    face = internals(opened).faces.of_dart[internals(opened).numbering.dart[left[0]]]
    trees = MultiSourcePaths(opened, face, length=reduced[slit.edge], method="klein", threads=job.threads)
    sides = np.stack([left, right])
    before, after = opened.head[sides], opened.tail[sides]
    excess = trees.distance(before[:, None], after).min(axis=(0, 1))

    target = darts.head[path[-1]]
    return from_source[target] + excess, trees.pivots
