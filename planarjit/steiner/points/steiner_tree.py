"""The rectilinear Steiner minimal tree: generate full trees, then concatenate them."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.runtime.arrays import Array, Index, frozen
from planarjit.runtime.extras import require
from planarjit.runtime.jobs import Job, Progress
from planarjit.steiner.points.concatenation import concatenate
from planarjit.steiner.points.deadline import Deadline
from planarjit.steiner.points.full_trees.components import edge_lengths, find_components, lay_out, tree_grid
from planarjit.steiner.points.full_trees.generation import chosen_method, edge_columns, job_size
from planarjit.steiner.points.terminals import as_terminals


@dataclass(frozen=True, eq=False, repr=False)
class SteinerTree:
    """A tree on some terminals. An edge stands for any shortest rectilinear path between its ends."""

    length: int | float
    points: Array
    """The terminals as given, then the Steiner points."""
    edges: Index
    """Pairs of rows of `points`."""
    num_terminals: int
    lower_bound: int | float
    """No tree is shorter."""
    optimal: bool
    method: str
    _work: dict[str, int] = field(kw_only=True)

    @property
    def gap(self) -> float:
        """The share of the length that a better tree might save."""
        return (self.length - self.lower_bound) / self.length if self.length else 0.0

    def __repr__(self) -> str:
        state = "optimal" if self.optimal else f"gap={self.gap:.2%}"
        return f"SteinerTree(length={self.length}, {len(self.points) - self.num_terminals:,} Steiner points, {state})"

    def to_arrow(self) -> pa.Table:
        """One row per edge: `tail`, `head`, `length`, and the coordinates of both ends."""
        return pa.table(edge_columns(self.points, self.edges))


def steiner_tree(
    points: Any,
    time_limit: float | None = None,
    *,
    method: str = "auto",
    threads: int | None = None,
    progress: Progress = False,
) -> SteinerTree:
    """Find a shortest network of axis-parallel lines that connects the points. Needs the extra `steiner`.

    Parameters
    ----------
    points
        An array of shape `(n, d)`, or a Graph: its terminals if it has any, and otherwise all its vertices.
        The graph's edges play no part.
    time_limit
        After this many seconds, return the best tree so far with its `lower_bound` and `gap`.
    method
        How to generate the parts; see `full_steiner_trees`.

    Examples
    --------
    >>> import planarjit as pj
    >>> tree = pj.steiner_tree([[0, 0], [4, 0], [2, 3]])
    >>> tree.length, tree.points[3:].tolist(), tree.optimal
    (7, [[2, 0]], True)
    """
    points = as_terminals(points)
    method = chosen_method(method, points)
    whole = points.dtype.kind == "i"
    require("highspy", "steiner_tree")
    with Deadline(time_limit) as deadline, Job(job_size(points), threads, progress) as job:
        if not len(points):
            zero = 0 if whole else 0.0
            return SteinerTree(zero, points, frozen(np.empty((0, 2), np.int64)), 0, zero, True, method, _work={})
        grid = tree_grid(points)
        components, sites = find_components(grid, len(points), method, job, deadline.signal)
        job.stage("linear programs")
        choice = job.run(concatenate, components, sites, grid.exact, job.serial(), deadline)
    laid, edges, _ = lay_out(points, grid, components, choice.trees)
    length = int(edge_lengths(laid, edges).sum()) if whole else math.fsum(edge_lengths(laid, edges))
    bound = choice.lower_bound if whole else math.ldexp(choice.lower_bound, -grid.shift)
    bound = length if choice.optimal else min(bound, length)
    return SteinerTree(
        length, frozen(laid), frozen(edges), len(points), bound, choice.optimal, method, _work=choice.work
    )
