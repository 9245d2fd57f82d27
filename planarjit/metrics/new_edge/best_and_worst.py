"""The new edge that lowers the stretch factor most or least: checking the question, and wrapping the answer."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import check_choice
from planarjit.errors import InputError
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.internals import internals
from planarjit.graph.weights.undirected import paired_weights
from planarjit.metrics.new_edge.on_paths import table_of_paths
from planarjit.metrics.new_edge.problem import Choice, Problem, pose, worst_after
from planarjit.metrics.new_edge.stretch_tables import best_by_blocks, best_in_table, whole_table
from planarjit.metrics.new_edge.witnesses import best_by_witnesses
from planarjit.metrics.new_edge.worst_edge import worst_by_sources
from planarjit.metrics.space import Measuring, Space, lengths_in, measuring_of, separations_in, space_of
from planarjit.paths.path import distance_column
from planarjit.runtime.arrays import NONE, Array
from planarjit.runtime.jobs import Job, Progress
from planarjit.runtime.memory import require_memory

WITNESSES, TABLE, LINEAR = "witnesses", "wulff-nilsen", "luo-wulff-nilsen"
PATHS, MATRIX = "luo-wulff-nilsen-paths", "luo-wulff-nilsen-matrix"
BEST_METHODS = ("auto", WITNESSES, TABLE, LINEAR, PATHS)
WORST_METHODS = ("auto", LINEAR, MATRIX)
TABLE_METHODS = ("auto", TABLE, PATHS)
_ROW_BYTES = 32 << 20
_KEPT_PAIRS = 64


@dataclass(frozen=True, eq=False, repr=False)
class Shortcut:
    """A new edge, and the stretch factor of the graph with it."""

    pair: tuple[int, int]
    value: float
    witness: tuple[int, int]
    """Two vertices that then have this stretch."""
    length: float
    """Of the new edge."""
    before: float
    """The stretch factor without it."""
    method: str
    _graph: Graph = field(kw_only=True)
    _measuring: Measuring = field(kw_only=True)
    _space: Space = field(kw_only=True)
    _worst: bool = field(kw_only=True)  # whether it claims to leave the greatest stretch, and not the least
    _work: int = field(kw_only=True)

    def __repr__(self) -> str:
        return f"Shortcut(pair={self.pair}, value={self.value}, witness={self.witness}, method={self.method!r})"

    def to_arrow(self) -> pa.Table:
        """One row: `tail`, `head`, `length`, `stretch`, `witness_source` and `witness_target`, with vertices as ids."""
        ids = internals(self._graph).ids.take(np.array([*self.pair, *self.witness]))
        values = {"length": [self.length], "stretch": distance_column(np.array([self.value]))}
        witness = {"witness_source": ids[2:3], "witness_target": ids[3:]}
        return pa.table({"tail": ids[:1], "head": ids[1:2]} | values | witness)


def best_shortcut(
    g: Graph,
    *,
    metric: Any = None,
    points: Any = None,
    separations: Any = None,
    length: Any = None,
    method: str = "auto",
    threads: int | None = None,
    progress: Progress = False,
) -> Shortcut:
    """Find the new edge that leaves an undirected graph the least stretch factor.

    The edge is as long as its ends are apart. It may run beside an edge only if that one is longer.

    Parameters
    ----------
    metric, points, length
        As in `stretch_factor`.
    separations
        A symmetric table with a row and a column per vertex, in place of `metric` and `points`.
    method
        "witnesses", which is what "auto" runs; "wulff-nilsen", which holds n x n tables; "luo-wulff-nilsen", in linear
        space; or for one path or two, "luo-wulff-nilsen-paths", in quadratic space.

    Examples
    --------
    >>> import planarjit as pj
    >>> g = pj.from_edges([0, 1, 2], [1, 2, 3], xy=[[0, 0], [0, 4], [3, 4], [3, 0]])
    >>> found = pj.best_shortcut(g)
    >>> found.pair, found.value
    ((0, 3), 1.4)
    """
    check_choice(method, "method", BEST_METHODS)
    method = WITNESSES if method == "auto" else method
    with _job(g, threads, progress) as job:
        problem, measuring = _pose(g, metric, points, separations, length, method, job)
        if method == WITNESSES:
            choice = best_by_witnesses(problem, _KEPT_PAIRS, job)
        elif method == LINEAR:
            choice = best_by_blocks(problem, job)
        else:
            choice = best_in_table(problem, *(table_of_paths if method == PATHS else whole_table)(problem, job), job)
        return _shortcut(g, problem, measuring, choice, method, job, worst=False)


def worst_shortcut(
    g: Graph,
    *,
    metric: Any = None,
    points: Any = None,
    separations: Any = None,
    length: Any = None,
    method: str = "auto",
    threads: int | None = None,
    progress: Progress = False,
) -> Shortcut:
    """Find the new edge, between two vertices that have none, that leaves the greatest stretch factor.

    The arguments are those of `best_shortcut`. `method` is "luo-wulff-nilsen", in linear space, which is what "auto"
    runs; or "luo-wulff-nilsen-matrix", which holds all distances.

    Examples
    --------
    >>> import planarjit as pj
    >>> g = pj.from_edges([0, 1, 2], [1, 2, 3], xy=[[0, 0], [0, 4], [3, 4], [3, 0]])
    >>> pj.worst_shortcut(g).value
    3.0
    """
    check_choice(method, "method", WORST_METHODS)
    method = LINEAR if method == "auto" else method
    with _job(g, threads, progress) as job:
        problem, measuring = _pose(g, metric, points, separations, length, method, job)
        return _shortcut(g, problem, measuring, worst_by_sources(problem, job), method, job, worst=True)


def shortcut_stretches(
    g: Graph,
    *,
    metric: Any = None,
    points: Any = None,
    separations: Any = None,
    length: Any = None,
    method: str = "auto",
    threads: int | None = None,
    progress: Progress = False,
) -> Array:
    """Find the stretch factor after each possible new edge, as a symmetric n x n array.

    The diagonal holds the stretch factor as it is. The arguments are those of `best_shortcut`. `method` is
    "wulff-nilsen", or for one path or two, "luo-wulff-nilsen-paths". "auto" runs the first.

    Examples
    --------
    >>> import planarjit as pj
    >>> g = pj.from_edges([0, 1, 2], [1, 2, 3], xy=[[0, 0], [0, 4], [3, 4], [3, 0]])
    >>> pj.shortcut_stretches(g)[0].round(2).tolist()
    [3.67, 3.67, 3.0, 1.4]
    """
    check_choice(method, "method", TABLE_METHODS)
    method = TABLE if method == "auto" else method
    with _job(g, threads, progress) as job:
        problem, _ = _pose(g, metric, points, separations, length, method, job)
        table, _ = (table_of_paths if method == PATHS else whole_table)(problem, job)
    np.fill_diagonal(table, _before(problem))
    return table


def _job(g: Graph, threads: int | None, progress: Progress) -> Job:
    check_graph(g)
    if g.num_vertices < 2:
        raise InputError("a graph of fewer than two vertices has no shortcut; check num_vertices first")
    return Job(g.num_vertices**2 * (g.num_vertices + g.num_edges) // 16, threads, progress)


def _pose(
    g: Graph, metric: Any, points: Any, separations: Any, length: Any, method: str, job: Job
) -> tuple[Problem, Measuring]:
    size = g.num_vertices
    space = space_of(g, metric, points, separations)
    measuring = measuring_of(g, metric, points, length, separations)
    lengths = job.run(lengths_in, g, space, length, measuring.named_space)
    link_length, _ = paired_weights(g, lengths, "length", "a shortcut")
    rows = {TABLE: size, MATRIX: size, WITNESSES: _ROW_BYTES // (8 * size)}.get(method, 0)
    if method in (TABLE, MATRIX):
        tables = 2 if method == TABLE else 1
        require_memory(8 * tables * size**2, "the n x n tables", 'ask for one shortcut, with the method "auto"')
    return pose(g, link_length, space, rows, job), measuring


def _before(problem: Problem) -> float:
    return float(problem.own.max()) if problem.parts == 1 else np.inf


def _shortcut(
    g: Graph, problem: Problem, measuring: Measuring, choice: Choice, method: str, job: Job, worst: bool
) -> Shortcut:
    if choice.first == NONE:
        raise InputError("an edge already joins every two vertices, so none can be added; give a sparser graph")
    first, second = sorted([choice.first, choice.second])
    value, *ends = worst_after(problem, first, second, job)
    span = float(separations_in(problem.space, np.array([first]), np.array([second]))[0])
    parts = (first, second), value, (min(ends), max(ends)), span, _before(problem), method
    return Shortcut(*parts, _graph=g, _measuring=measuring, _space=problem.space, _worst=worst, _work=choice.steps)
