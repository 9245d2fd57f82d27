"""The full Steiner trees from which a rectilinear minimal tree can be put together."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_count, as_position
from planarjit.core.canvas import Canvas
from planarjit.core.methods import AUTO, Method, MethodTable, Requirement
from planarjit.core.result import Result
from planarjit.errors import InputError
from planarjit.runtime.arrays import Array, Index, frozen
from planarjit.runtime.jobs import Job, Progress
from planarjit.steiner.deadline import Deadline
from planarjit.steiner.points.full_trees.candidates import (
    TreeGenerator,
    edge_lengths,
    find_candidates,
    lay_out,
    tree_grid,
)
from planarjit.steiner.points.full_trees.half_trees import merge_trees
from planarjit.steiner.points.full_trees.hwang import grow_trees
from planarjit.steiner.points.terminals import as_terminals, axis_names


def _check_in_plane(points: Array, method: str) -> None:
    if points.shape[1] != 2:
        raise InputError(f'method "{method}" needs two coordinates, and points has {points.shape[1]}; use "half-trees"')


FullTreeMethod = Literal["auto", "hwang", "half-trees"]
METHODS: MethodTable[TreeGenerator] = MethodTable(
    title="Steiner trees",
    questions=["full_steiner_trees", "steiner_tree"],
    names=FullTreeMethod,
    auto='`"hwang"` in the plane, and otherwise `"half-trees"`. Either one generates full Steiner trees. '
    "`steiner_tree` then chooses among them by Warme's branch and cut, which is exponential at worst.",
    methods=[
        Method(
            name="hwang",
            solver=grow_trees,
            requires=(Requirement("two dimensions", _check_in_plane),),
            source="Grows backbones of Hwang's form, as in Zachariasen's generator",
            bound="O(n²) for the spanning tree. Then O(k n + k²) to test a part of k terminals, and about k √n on "
            "spread points.",
            use="The plane",
        ),
        Method(
            name="half-trees",
            solver=merge_trees,
            source="Merges subtrees in pairs, as in Wulff-Nilsen's analysis",
            bound="O(d n²) for the spanning tree. Then quadratic in the surviving subtrees of k terminals, whose "
            "number can be exponential in k.",
            use="Any dimension d",
        ),
    ],
)


@dataclass(frozen=True, eq=False, repr=False)
class FullSteinerTrees(Result):
    """Trees whose terminals are all leaves. An edge stands for any shortest rectilinear path between its ends.

    `len` gives the number of trees. A plot needs no graph, and shows the first two coordinates.

    Attributes
    ----------
    lengths
        The length of each tree.
    sizes
        The number of terminals in each tree.
    points
        The terminals as given, then the Steiner points of all trees.
    edges
        Pairs of rows of `points`, tree by tree.
    edge_tree
        The tree of each edge.
    num_terminals
        How many rows of `points` are terminals.
    method
        The method that ran.
    """

    lengths: Array
    sizes: Index
    points: Array
    edges: Index
    edge_tree: Index
    num_terminals: int
    method: str
    _first_edge: Index = field(kw_only=True)

    def __len__(self) -> int:
        return self.lengths.size

    def terminals(self, tree: int) -> Index:
        """List the terminals of one tree.

        Parameters
        ----------
        tree
            A number below `len(self)`.

        Returns
        -------
        numpy.ndarray
            Rows of `points`, ascending.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.full_steiner_trees([[0, 0], [4, 0], [2, 3]]).terminals(2).tolist()
        [0, 1, 2]
        """
        tree = as_position(tree, "tree", len(self), "tree")
        edges = self.edges[self._first_edge[tree] : self._first_edge[tree + 1]]
        return np.unique(edges)[: self.sizes[tree]]  # terminals come before Steiner points

    def to_arrow(self) -> pa.Table:
        """Give the edges of all trees as a table.

        Returns
        -------
        pyarrow.Table
            One row per edge: `tree`, `tail`, `head`, `length`, and the coordinates of both ends, such as `tail_x`.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.full_steiner_trees([[0, 0], [4, 0], [2, 3]]).to_arrow()["tree"].to_pylist()
        [0, 1, 2, 2, 2]
        """
        return pa.table({"tree": self.edge_tree} | edge_columns(self.points, self.edges))

    def _summary(self) -> str:
        return f"{len(self):,} trees on {self.num_terminals:,} terminals"

    def _draw(self, canvas: Canvas) -> None:
        canvas.draw_rectilinear_edges(self.points, self.edges, group=self.edge_tree)
        canvas.draw_points(self.points[: self.num_terminals])

    def _plot_arguments(self) -> tuple[Any, ...]:
        return (self,)


def full_steiner_trees(
    points: Any,
    max_terminals: int | None = None,
    *,
    method: FullTreeMethod = "auto",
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
        The algorithm; see "Steiner trees" in docs/algorithms.md.
    threads
        By default all cores.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    FullSteinerTrees
        At most one tree for each set of terminals.

    Raises
    ------
    LimitError
        If integer coordinates are so far apart that a length could not be exact, or the trees do not fit in memory.

    Examples
    --------
    >>> import planarjit as pj
    >>> trees = pj.full_steiner_trees([[0, 0], [4, 0], [2, 3]])
    >>> trees.sizes.tolist(), trees.lengths.tolist()
    ([2, 2, 3], [5, 4, 7])
    """
    points = as_terminals(points)
    most = len(points) if max_terminals is None else as_count(max_terminals, "max_terminals", 2)
    chosen = chosen_method(method, points)

    all_points = points
    edges = np.empty((0, 2), np.int64)
    edge_tree = np.empty(0, np.int64)
    with Job(job_size(points), threads, progress) as job:
        grid = tree_grid(points)
        if len(points):
            candidates, _ = find_candidates(grid, most, METHODS[chosen].solver, job, Deadline(None).signal)
            all_points, edges, edge_tree = job.run(lay_out, points, grid, candidates, np.arange(candidates.length.size))

    # Each terminal of a tree is a leaf, and so the end of just one of its edges.
    first_edge = np.flatnonzero(np.diff(edge_tree, prepend=-1))
    terminal_ends = (edges < len(points)).sum(axis=1)
    return FullSteinerTrees(
        lengths=frozen(np.add.reduceat(edge_lengths(all_points, edges), first_edge)),
        sizes=frozen(np.add.reduceat(terminal_ends, first_edge)),
        points=frozen(all_points),
        edges=frozen(edges),
        edge_tree=frozen(edge_tree),
        num_terminals=len(points),
        method=chosen,
        _first_edge=np.append(first_edge, len(edges)),
    )


def chosen_method(method: str, points: Array) -> str:
    """The name of the generator that runs on these points."""
    METHODS.check(method)
    METHODS.check_requirements(method, points)
    if method != AUTO:
        return method
    return "hwang" if points.shape[1] == 2 else "half-trees"


def job_size(points: Array) -> int:
    """The work may be exponential, so only a handful of points count as brief."""
    return 4 ** min(len(points), 16)


def edge_columns(points: Array, edges: Index) -> dict[str, Array]:
    """The columns of a table of edges."""
    columns = {"tail": edges[:, 0], "head": edges[:, 1], "length": edge_lengths(points, edges)}
    for end in "tail", "head":
        for name, values in zip(axis_names(points.shape[1]), points[columns[end]].T, strict=True):
            columns[f"{end}_{name}"] = values
    return columns
