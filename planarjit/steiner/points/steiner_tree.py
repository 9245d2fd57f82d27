"""The rectilinear Steiner minimal tree: generate full trees, then concatenate them."""

import math
import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.core.canvas import Canvas
from planarjit.core.result import Result
from planarjit.errors import InputError
from planarjit.graph.graph import Graph
from planarjit.runtime.arrays import Array, Index, frozen
from planarjit.runtime.extras import require
from planarjit.runtime.jobs import Job, Progress
from planarjit.steiner.deadline import Deadline
from planarjit.steiner.points.concatenation import concatenate
from planarjit.steiner.points.full_trees.candidates import edge_lengths, find_candidates, lay_out, tree_grid
from planarjit.steiner.points.full_trees.generation import (
    METHODS,
    FullTreeMethod,
    chosen_method,
    edge_columns,
    job_size,
)
from planarjit.steiner.points.terminals import as_terminals


@dataclass(frozen=True, eq=False, repr=False)
class SteinerTree(Result):
    """A tree on some terminals. An edge stands for any shortest rectilinear path between its ends.

    A plot needs no graph, and shows the first two coordinates.

    Attributes
    ----------
    length
        The sum of the edges' lengths; an `int` for integer coordinates.
    points
        The terminals as given, then the Steiner points.
    edges
        Pairs of rows of `points`.
    num_terminals
        How many rows of `points` are terminals.
    lower_bound
        No tree is shorter.
    optimal
        Whether the tree was proved shortest within the time limit.
    method
        The method that generated the full Steiner trees.
    """

    length: int | float
    points: Array
    edges: Index
    num_terminals: int
    lower_bound: int | float
    optimal: bool
    method: str
    _work: dict[str, int] = field(kw_only=True)

    @property
    def gap(self) -> float:
        """The share of the length that a better tree might save."""
        return (self.length - self.lower_bound) / self.length if self.length else 0.0

    def __repr__(self) -> str:
        return f"SteinerTree({self._summary()})"  # the method only generates the parts, so it is left out

    def to_arrow(self) -> pa.Table:
        """Give the edges as a table.

        Returns
        -------
        pyarrow.Table
            One row per edge: `tail`, `head`, `length`, and the coordinates of both ends, such as `tail_x`.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.steiner_tree([[0, 0], [2, 3]]).to_arrow()["length"].to_pylist()
        [5]
        """
        return pa.table(edge_columns(self.points, self.edges))

    def _summary(self) -> str:
        state = "optimal" if self.optimal else f"gap={self.gap:.2%}"
        return f"length={self.length}, {len(self.points) - self.num_terminals:,} Steiner points, {state}"

    def _draw(self, canvas: Canvas) -> None:
        canvas.draw_rectilinear_edges(self.points, self.edges)
        canvas.draw_points(self.points[: self.num_terminals])

    def _plot_arguments(self) -> tuple[Any, ...]:
        return (self,)


def steiner_tree(
    points: Any,
    time_limit: float | None = None,
    *,
    method: FullTreeMethod = "auto",
    threads: int | None = None,
    progress: Progress = False,
) -> SteinerTree:
    """Find a shortest network of axis-parallel lines that connects the points. Needs the extra `steiner`.

    Parameters
    ----------
    points
        An array of shape `(n, d)`, or a Graph: its terminals if it has any, and otherwise all its vertices.
        The graph's edges play no part, so it gets a warning if it has any; `steiner_network` keeps to them.
    time_limit
        After this many seconds, return the best tree so far with its `lower_bound` and `gap`.
    method
        How to generate the full Steiner trees from which the tree is put together; see "Steiner trees" in
        docs/algorithms.md.
    threads
        For generating those trees. By default all cores.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    SteinerTree
        Its `length`, `points` and `edges`, and whether it is `optimal`.

    Raises
    ------
    LimitError
        If integer coordinates are so far apart that a length could not be exact.

    Examples
    --------
    >>> import planarjit as pj
    >>> tree = pj.steiner_tree([[0, 0], [4, 0], [2, 3]])
    >>> tree.length, tree.points[3:].tolist(), tree.optimal
    (7, [[2, 0]], True)
    """
    points = _terminals_apart_from_edges(points)
    chosen = chosen_method(method, points)
    is_integer = points.dtype.kind == "i"
    require("highspy", "steiner_tree")

    with Deadline(time_limit) as deadline, Job(job_size(points), threads, progress) as job:
        if not len(points):
            return _empty_tree(points, chosen)
        grid = tree_grid(points)
        candidates, sites = find_candidates(grid, len(points), METHODS[chosen].solver, job, deadline.signal)
        job.stage("linear programs")
        choice = job.run(concatenate, candidates, sites, grid.exact, job.serial(), deadline)

    # The length is summed from the user's coordinates, and only the bound is scaled back from the grid.
    all_points, edges, _ = lay_out(points, grid, candidates, choice.trees)
    lengths = edge_lengths(all_points, edges)
    length = int(lengths.sum()) if is_integer else math.fsum(lengths)
    bound = choice.lower_bound if is_integer else math.ldexp(choice.lower_bound, -grid.shift)
    return SteinerTree(
        length=length,
        points=frozen(all_points),
        edges=frozen(edges),
        num_terminals=len(points),
        lower_bound=length if choice.optimal else min(bound, length),
        optimal=choice.optimal,
        method=chosen,
        _work=choice.work,
    )


def _terminals_apart_from_edges(points: Any) -> Array:
    """As `as_terminals`. Someone who passes a graph with edges most likely wants a tree along them."""
    if not (isinstance(points, Graph) and points.num_edges):
        return as_terminals(points)

    remedy = "for a tree along the graph's edges, use steiner_network"
    try:
        terminals = as_terminals(points)
    except InputError as error:
        raise InputError(f"{error}; or, {remedy}") from None
    warnings.warn(f"steiner_tree ignores edges, and joins coordinates by axis-parallel lines; {remedy}", stacklevel=1)
    return terminals


def _empty_tree(points: Array, method: str) -> SteinerTree:
    zero = 0 if points.dtype.kind == "i" else 0.0
    return SteinerTree(
        length=zero,
        points=points,
        edges=frozen(np.empty((0, 2), np.int64)),
        num_terminals=0,
        lower_bound=zero,
        optimal=True,
        method=method,
        _work={},
    )
