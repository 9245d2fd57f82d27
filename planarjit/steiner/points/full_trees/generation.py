"""The full Steiner trees from which a rectilinear minimal tree can be put together."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_count, as_position, check_choice
from planarjit.errors import InputError
from planarjit.runtime.arrays import Array, Index, frozen
from planarjit.runtime.jobs import Job, Progress
from planarjit.steiner.points.deadline import Deadline
from planarjit.steiner.points.full_trees.components import edge_lengths, find_components, lay_out, tree_grid
from planarjit.steiner.points.terminals import as_terminals, axis_names

METHODS = ("auto", "hwang", "half-trees")


@dataclass(frozen=True, eq=False, repr=False)
class FullSteinerTrees:
    """Trees whose terminals are all leaves. An edge stands for any shortest rectilinear path between its ends."""

    lengths: Array
    sizes: Index
    """The number of terminals in each tree."""
    points: Array
    """The terminals as given, then the Steiner points of all trees."""
    edges: Index
    """Pairs of rows of `points`, tree by tree."""
    edge_tree: Index
    num_terminals: int
    method: str
    _first_edge: Index = field(kw_only=True)

    def __len__(self) -> int:
        return self.lengths.size

    def __repr__(self) -> str:
        return f"FullSteinerTrees({len(self):,} trees on {self.num_terminals:,} terminals, method={self.method!r})"

    def terminals(self, tree: int) -> Index:
        """The terminals of one tree, ascending."""
        tree = as_position(tree, "tree", len(self), "tree")
        return np.unique(self.edges[self._first_edge[tree] : self._first_edge[tree + 1]])[: self.sizes[tree]]

    def to_arrow(self) -> pa.Table:
        """One row per edge: `tree`, `tail`, `head`, `length`, and the coordinates of both ends."""
        return pa.table({"tree": self.edge_tree} | edge_columns(self.points, self.edges))


def full_steiner_trees(
    points: Any,
    max_terminals: int | None = None,
    *,
    method: str = "auto",
    threads: int | None = None,
    progress: Progress = False,
) -> FullSteinerTrees:
    """List rectilinear full Steiner trees, some of which together are a minimal tree.

    Parameters
    ----------
    points
        An array of shape `(n, d)`, or a Graph: its terminals if it has any, and otherwise all its vertices.
    max_terminals
        Leave out the trees with more terminals, although a minimal tree may need them. Beyond the plane, the work
        grows exponentially without it.
    method
        `"hwang"` grows backbones in the plane, and `"half-trees"` merges subtrees in any dimension.

    Examples
    --------
    >>> import planarjit as pj
    >>> trees = pj.full_steiner_trees([[0, 0], [4, 0], [2, 3]])
    >>> trees.sizes.tolist(), trees.lengths.tolist()
    ([2, 2, 3], [5, 4, 7])
    """
    points = as_terminals(points)
    most = len(points) if max_terminals is None else as_count(max_terminals, "max_terminals", 2)
    method = chosen_method(method, points)
    with Job(job_size(points), threads, progress) as job:
        grid = tree_grid(points)
        laid = points
        edges = np.empty((0, 2), np.int64)
        tree = np.empty(0, np.int64)
        if len(points):
            components, _ = find_components(grid, most, method, job, Deadline(None).signal)
            laid, edges, tree = job.run(lay_out, points, grid, components, np.arange(components.length.size))
    first = np.flatnonzero(np.diff(tree, prepend=-1))
    lengths = np.add.reduceat(edge_lengths(laid, edges), first)
    sizes = np.add.reduceat((edges < len(points)).sum(axis=1), first)
    return FullSteinerTrees(
        frozen(lengths),
        frozen(sizes),
        frozen(laid),
        frozen(edges),
        frozen(tree),
        len(points),
        method,
        _first_edge=np.append(first, len(edges)),
    )


def chosen_method(method: str, points: Array) -> str:
    check_choice(method, "method", METHODS)
    if method == "hwang" and points.shape[1] != 2:
        raise InputError(f'method "hwang" needs two coordinates, and points has {points.shape[1]}; use "half-trees"')
    return method if method != "auto" else "hwang" if points.shape[1] == 2 else "half-trees"


def job_size(points: Array) -> int:
    """The work may be exponential, so only a handful of points count as brief."""
    return 4 ** min(len(points), 16)


def edge_columns(points: Array, edges: Index) -> dict[str, Array]:
    columns = {"tail": edges[:, 0], "head": edges[:, 1], "length": edge_lengths(points, edges)}
    for end in "tail", "head":
        for name, values in zip(axis_names(points.shape[1]), points[columns[end]].T, strict=True):
            columns[f"{end}_{name}"] = values
    return columns
