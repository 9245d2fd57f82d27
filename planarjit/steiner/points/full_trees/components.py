"""The full Steiner trees that survive, one for each set of sites, as flat arrays on the grid."""

from typing import NamedTuple

import numpy as np

from planarjit.errors import LimitError
from planarjit.runtime.arrays import NONE, Array, Index
from planarjit.runtime.jobs import Job, Signal
from planarjit.steiner.points.full_trees.half_trees import merge_trees
from planarjit.steiner.points.full_trees.hwang import grow_trees
from planarjit.steiner.points.full_trees.pruning import EDGE, PARENT, POINT, SITE
from planarjit.steiner.points.spanning_tree import Sites, spanning_tree
from planarjit.steiner.points.terminals import Grid, on_grid


class Components(NamedTuple):
    """Sorted by size, so the edges of the spanning tree come first."""

    first: Index  # tree t has the sites `member[first[t]:first[t + 1]]`
    member: Index
    length: Array
    root: Index  # its first row in `nodes`; with k sites it has 2k - 2
    nodes: Array


def tree_grid(points: Array) -> Grid:
    """A grid on which no length overflows: a spanning tree is within 4 d n^(1 - 1/d) times the span."""
    count, dimensions = points.shape
    room = 60 - int(dimensions * count ** (1 - 1 / dimensions)).bit_length()
    return on_grid(points, min(50, room), min(53, room))


def find_components(grid: Grid, most: int, method: str, job: Job, expired: Signal) -> tuple[Components, Sites]:
    """There must be a site. Once `expired` is raised, trees of three or more sites may be missing."""
    sites, edges = spanning_tree(grid.site, job)
    if grid.exact and sites.descending.sum() >= 2**53:
        raise LimitError("a tree on these points may be longer than 2**53; scale them down")
    pairs = np.zeros((len(edges), 2, POINT + grid.site.shape[1]), np.int64)
    pairs[:, :, SITE], pairs[:, 0, PARENT], pairs[:, :, POINT:] = edges, NONE, grid.site[edges]
    pairs[:, 1, EDGE] = np.abs(pairs[:, 0, POINT:] - pairs[:, 1, POINT:]).sum(axis=1)
    tables = [pairs.reshape(-1, pairs.shape[2])]
    most = min(most, len(grid.site))
    if most > 2 and grid.site.shape[1] > 1:
        tables += (grow_trees if method == "hwang" else merge_trees)(sites, most, job, expired)
    return job.run(_shortest_of_each_set, np.concatenate(tables)), sites


def _shortest_of_each_set(nodes: Array) -> Components:
    root = np.flatnonzero(nodes[:, PARENT] == NONE)
    length = np.add.reduceat(nodes[:, EDGE], root)
    size = np.diff(root, append=len(nodes)) // 2 + 1
    kept, members = [np.empty(0, np.int64)], [np.empty(0, np.int64)]
    for count in np.unique(size):
        trees = np.flatnonzero(size == count)
        trees = trees[np.argsort(length[trees], kind="stable")]
        sites = np.sort(nodes[root[trees, None] + np.arange(2 * count - 2), SITE], axis=1)[:, count - 2 :]
        sets, shortest = np.unique(sites, axis=0, return_index=True)
        kept.append(trees[shortest])
        members.append(sets.ravel())
    trees = np.concatenate(kept)
    return Components(np.append(0, np.cumsum(size[trees])), np.concatenate(members), length[trees], root[trees], nodes)


def lay_out(points: Array, grid: Grid, components: Components, trees: Index) -> tuple[Array, Index, Index]:
    """Some trees in the user's coordinates: terminals and then Steiner points, the edges, and each edge's tree.

    Each repeated terminal adds a last tree, an edge to the first at its site. Steiner points that coincide merge.
    """
    sizes = 2 * np.diff(components.first)[trees] - 2
    tree = np.repeat(np.arange(trees.size), sizes)
    start = (np.cumsum(sizes) - sizes)[tree]
    row = np.arange(tree.size)
    nodes = components.nodes[components.root[trees][tree] + row - start]
    steiner = nodes[:, SITE] == NONE
    places, which = np.unique(np.column_stack([tree, nodes[:, POINT:]])[steiner], axis=0, return_inverse=True)
    vertex = grid.terminal[nodes[:, SITE]]
    vertex[steiner] = len(points) + which.ravel()
    added = np.empty((len(places), points.shape[1]), points.dtype)
    for axis, values in enumerate(grid.site.T):  # every coordinate of a Steiner point is some terminal's
        order = np.argsort(values)
        added[:, axis] = points[grid.terminal[order[np.searchsorted(values[order], places[:, axis + 1])]], axis]
    real = nodes[:, EDGE] > 0
    edges = np.column_stack([vertex[(start + nodes[:, PARENT])[real]], vertex[real]])
    original = grid.terminal[grid.site_of]
    repeats = np.flatnonzero(original != np.arange(len(points)))
    edges = np.concatenate([edges, np.column_stack([original[repeats], repeats])])
    return np.concatenate([points, added]), edges, np.append(tree[real], trees.size + np.arange(repeats.size))


def edge_lengths(points: Array, edges: Index) -> Array:
    return np.abs(points[edges[:, 0]] - points[edges[:, 1]]).sum(axis=1)
