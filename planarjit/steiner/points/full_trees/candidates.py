"""The full Steiner trees that survive, one for each set of sites, as flat arrays on the grid."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from planarjit.errors import LimitError
from planarjit.runtime.arrays import NONE, Array, Index
from planarjit.runtime.jobs import Job, Signal
from planarjit.steiner.points.full_trees.pruning import EDGE, PARENT, POINT, SITE
from planarjit.steiner.points.spanning_tree import Sites, spanning_tree
from planarjit.steiner.points.terminals import Grid, on_grid

TreeGenerator: TypeAlias = Callable[[Sites, int, Job, Signal], list[Array]]
"""From the sites, the most terminals in a tree, the job and the deadline's signal, to tables of nodes."""


class Candidates(NamedTuple):
    """Full Steiner trees sorted by their number of sites, so the edges of the spanning tree come first."""

    first: Index  # tree t has the sites `member[first[t]:first[t + 1]]`
    member: Index
    length: Array
    root: Index  # its first row in `nodes`; with k sites it has 2k - 2
    nodes: Array  # with the columns that `pruning.py` names


def tree_grid(points: Array) -> Grid:
    """A grid on which no length overflows: a spanning tree is within 4 d n^(1 - 1/d) times the span."""
    count, dimensions = points.shape
    room = 60 - int(dimensions * count ** (1 - 1 / dimensions)).bit_length()
    return on_grid(points, min(50, room), min(53, room))


def find_candidates(
    grid: Grid, most: int, generate: TreeGenerator, job: Job, expired: Signal
) -> tuple[Candidates, Sites]:
    """The surviving trees of up to `most` sites. The grid must have at least one site.

    Once `expired` is raised, trees of three or more sites may be missing.
    """
    sites, edges = spanning_tree(grid.site, job)
    if grid.exact and sites.descending.sum() >= 2**53:
        raise LimitError("a tree on these points may be longer than 2**53; scale them down")

    tables = [_edges_as_trees(grid, edges)]
    most = min(most, len(grid.site))
    if most > 2 and grid.site.shape[1] > 1:
        tables += generate(sites, most, job, expired)
    return job.run(_shortest_of_each_set, np.concatenate(tables)), sites


def _edges_as_trees(grid: Grid, edges: Index) -> Array:
    """A table of nodes in which each edge is a tree: a root, and its child."""
    columns = POINT + grid.site.shape[1]
    pairs = np.zeros((len(edges), 2, columns), np.int64)
    pairs[:, :, SITE] = edges
    pairs[:, 0, PARENT] = NONE
    pairs[:, :, POINT:] = grid.site[edges]
    pairs[:, 1, EDGE] = edge_lengths(grid.site, edges)
    return pairs.reshape(-1, columns)


def _shortest_of_each_set(nodes: Array) -> Candidates:
    """Of the trees in a table of nodes, keep the first shortest one on each set of sites."""
    root = np.flatnonzero(nodes[:, PARENT] == NONE)
    length = np.add.reduceat(nodes[:, EDGE], root)
    size = np.diff(root, append=len(nodes)) // 2 + 1

    kept = [np.empty(0, np.int64)]
    members = [np.empty(0, np.int64)]
    for count in np.unique(size):
        trees = np.flatnonzero(size == count)
        trees = trees[np.argsort(length[trees], kind="stable")]
        rows = root[trees, None] + np.arange(2 * count - 2)
        sites = np.sort(nodes[rows, SITE], axis=1)[:, count - 2 :]  # the Steiner points are NONE, and sort first
        sets, shortest = np.unique(sites, axis=0, return_index=True)
        kept.append(trees[shortest])
        members.append(sets.ravel())

    trees = np.concatenate(kept)
    return Candidates(
        first=np.append(0, np.cumsum(size[trees])),
        member=np.concatenate(members),
        length=length[trees],
        root=root[trees],
        nodes=nodes,
    )


def lay_out(points: Array, grid: Grid, candidates: Candidates, trees: Index) -> tuple[Array, Index, Index]:
    """Some trees in the user's coordinates: terminals and then Steiner points, the edges, and each edge's tree.

    Each repeated terminal adds a last tree, an edge to the first at its site. Steiner points that coincide merge.
    """
    # Gather the nodes of the trees. `start` is the row of each node's root.
    sizes = 2 * np.diff(candidates.first)[trees] - 2
    tree = np.repeat(np.arange(trees.size), sizes)
    start = (np.cumsum(sizes) - sizes)[tree]
    row = np.arange(tree.size)
    nodes = candidates.nodes[candidates.root[trees][tree] + row - start]

    # Number the distinct Steiner points of each tree, after the terminals.
    is_steiner = nodes[:, SITE] == NONE
    tree_and_place = np.column_stack([tree, nodes[:, POINT:]])[is_steiner]
    distinct, which = np.unique(tree_and_place, axis=0, return_inverse=True)
    vertex = grid.terminal[nodes[:, SITE]]
    vertex[is_steiner] = len(points) + which.ravel()

    # Every coordinate of a Steiner point is some terminal's, so it is copied and not scaled back.
    steiner_points = np.empty((len(distinct), points.shape[1]), points.dtype)
    for axis, values in enumerate(grid.site.T):
        order = np.argsort(values)
        site = order[np.searchsorted(values[order], distinct[:, axis + 1])]
        steiner_points[:, axis] = points[grid.terminal[site], axis]

    has_edge = nodes[:, EDGE] > 0
    parent_row = start + nodes[:, PARENT]
    edges = np.column_stack([vertex[parent_row[has_edge]], vertex[has_edge]])

    # Join the repeated terminals.
    original = grid.terminal[grid.site_of]
    repeats = np.flatnonzero(original != np.arange(len(points)))
    edges = np.concatenate([edges, np.column_stack([original[repeats], repeats])])
    edge_tree = np.append(tree[has_edge], trees.size + np.arange(repeats.size))
    return np.concatenate([points, steiner_points]), edges, edge_tree


def edge_lengths(points: Array, edges: Index) -> Array:
    """The rectilinear length of each pair of rows of `points`."""
    return np.abs(points[edges[:, 0]] - points[edges[:, 1]]).sum(axis=1)
