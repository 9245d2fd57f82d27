"""The new edge that lowers the stretch factor most or least: the public functions, their methods, and the result."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pyarrow as pa

from planarjit.core.canvas import Canvas
from planarjit.core.methods import AUTO, Method, MethodTable, Requirement
from planarjit.core.result import Result
from planarjit.errors import InputError, from_another_graph
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.requirements import UNDIRECTED
from planarjit.graph.routes.searched import refuse_rules
from planarjit.graph.weights.undirected import paired_weights
from planarjit.metrics.new_edge.budgets import (
    LINEAR,
    MATRIX,
    PATHS,
    TABLE,
    WITNESSES,
    best_by_auto,
    table_by_auto,
    worst_by_auto,
)
from planarjit.metrics.new_edge.on_paths import table_of_paths
from planarjit.metrics.new_edge.problem import Choice, Problem, pose, worst_pair_after
from planarjit.metrics.new_edge.stretch_tables import best_by_blocks, best_in_table, whole_table
from planarjit.metrics.new_edge.witnesses import best_by_witnesses
from planarjit.metrics.new_edge.worst_edge import worst_by_sources
from planarjit.metrics.space import Measuring, Space, lengths_in, measuring_of, separations_in, space_of
from planarjit.paths.path import distance_column
from planarjit.runtime.arrays import NONE, Array
from planarjit.runtime.jobs import Job, Progress
from planarjit.runtime.memory import require_memory

_ROW_BYTES = 32 << 20
"""How much of the distances "witnesses" stores."""

_EdgeSolver = Callable[[Problem, Job], Choice]
_TableSolver = Callable[[Problem, Job], tuple[Array, int]]
ONE_OR_TWO_PATHS = Requirement("one path or two")

TableMethod = Literal["auto", "wulff-nilsen", "luo-wulff-nilsen-paths"]
TABLE_METHODS: MethodTable[_TableSolver] = MethodTable(
    title="Stretch after each new edge",
    questions=["shortcut_stretches"],
    names=TableMethod,
    auto='`"wulff-nilsen"`. On paths, `"luo-wulff-nilsen-paths"` takes over after O(n² log n) steps.',
    methods=[
        Method(
            name=TABLE,
            solver=whole_table,
            requires=(UNDIRECTED,),
            source="Wulff-Nilsen's staircases, one for each source and far end, with all distances stored",
            bound="O(n³ log n + n (m + n) log n) expected time, and O(n²) space",
            use="The whole table",
        ),
        Method(
            name=PATHS,
            solver=table_of_paths,
            requires=(UNDIRECTED, ONE_OR_TWO_PATHS),
            source="Luo and Wulff-Nilsen's four staircases over all pairs",
            bound="O(n² log n) expected time, and O(n²) space",
            use="Paths",
        ),
    ],
)


def _least_entry_of(method: Method[Any]) -> Method[_EdgeSolver]:
    """A method for the whole table, as one for the best edge."""

    def solve(problem: Problem, job: Job) -> Choice:
        table, steps = method.solver(problem, job)
        return best_in_table(problem, table, steps, job)

    return replace(method, solver=solve)


BestMethod = Literal["auto", "witnesses", "wulff-nilsen", "luo-wulff-nilsen", "luo-wulff-nilsen-paths"]
BEST_METHODS: MethodTable[_EdgeSolver] = MethodTable(
    title="Best new edge",
    questions=["best_shortcut"],
    names=BestMethod,
    auto=(
        '`"witnesses"` for n³ steps. Then `"wulff-nilsen"` if all distances are stored, and `"luo-wulff-nilsen"` if '
        'not. On paths, `"luo-wulff-nilsen-paths"` takes over after O(n² log n) steps.'
    ),
    methods=[
        Method(
            name=WITNESSES,
            solver=best_by_witnesses,
            requires=(UNDIRECTED,),
            source="Up to 64 badly stretched pairs rule out nearly every candidate, and the rest are evaluated",
            bound=(
                "O((e + 1) n (m + n) log n) time for e edges evaluated, where e is O(n²) at worst; O(m + n) space, "
                "and up to 32 MiB of distances"
            ),
            use="The default",
        ),
        _least_entry_of(TABLE_METHODS[TABLE]),
        Method(
            name=LINEAR,
            solver=best_by_blocks,
            requires=(UNDIRECTED,),
            source="Luo and Wulff-Nilsen's staircases, for one block of the table at a time",
            bound="O(n³ √(m + n) log n) expected time, and O(m + n) space",
            use="A guarantee in little space",
        ),
        _least_entry_of(TABLE_METHODS[PATHS]),
    ],
)

WorstMethod = Literal["auto", "luo-wulff-nilsen", "luo-wulff-nilsen-matrix"]
WORST_METHODS: MethodTable[_EdgeSolver] = MethodTable(
    title="Worst new edge",
    questions=["worst_shortcut"],
    names=WorstMethod,
    auto='`"luo-wulff-nilsen"` for 8n searches, and then `"luo-wulff-nilsen-matrix"` if its table fits in memory.',
    methods=[
        Method(
            name=LINEAR,
            solver=worst_by_sources,
            requires=(UNDIRECTED,),
            source="Luo and Wulff-Nilsen's one candidate for each source and far end, with a search for each",
            bound="O(n² (m + n) log n) time, and O(m + n) space",
            use="The default",
        ),
        Method(
            name=MATRIX,
            solver=worst_by_sources,
            requires=(UNDIRECTED,),
            source="The same with all distances stored",
            bound="O(n³ + n (m + n) log n) time, and O(n²) space",
            use="A guarantee on dense graphs",
        ),
    ],
)


@dataclass(frozen=True, eq=False, repr=False)
class Shortcut(Result):
    """A new edge, and the stretch factor of the graph with it. A plot dashes the edge, and marks the witness.

    Its table has one row: `tail`, `head`, `length`, `stretch`, `witness_source` and `witness_target`.

    Attributes
    ----------
    pair
        The two ends of the new edge.
    value
        The stretch factor with the new edge.
    witness
        Two vertices that then have this stretch.
    length
        The length of the new edge, which is the separation of its ends.
    before
        The stretch factor without the new edge.
    method
        The method that ran.
    """

    pair: tuple[int, int]
    value: float
    witness: tuple[int, int]
    length: float
    before: float
    method: str
    _graph: Graph = field(kw_only=True)
    _measuring: Measuring = field(kw_only=True)
    _space: Space = field(kw_only=True)
    _worst: bool = field(kw_only=True)  # whether it claims to leave the greatest stretch, and not the least
    _work: int = field(kw_only=True)

    def to_arrow(self) -> pa.Table:
        """Give the result as a table.

        Returns
        -------
        pyarrow.Table
            One row: `tail`, `head`, `length`, `stretch`, `witness_source` and `witness_target`, with vertices as ids.

        Examples
        --------
        >>> import planarjit as pj
        >>> g = pj.from_edges([0, 1, 2], [1, 2, 3], xy=[[0, 0], [0, 4], [3, 4], [3, 0]])
        >>> pj.best_shortcut(g).to_arrow().select(["tail", "head", "stretch"]).to_pylist()
        [{'tail': 0, 'head': 3, 'stretch': 1.4}]
        """
        ends = self._vertex_ids().take(np.array(self.pair))
        witness = self._vertex_ids().take(np.array(self.witness))
        columns = {
            "tail": ends[:1],
            "head": ends[1:],
            "length": [self.length],
            "stretch": distance_column(np.array([self.value])),
            "witness_source": witness[:1],
            "witness_target": witness[1:],
        }
        return pa.table(columns)

    def _summary(self) -> str:
        return f"pair={self.pair}, value={self.value}, witness={self.witness}"

    def _check_on(self, g: Graph) -> None:
        """The graph may have other edges, such as the new one."""
        if g.num_vertices != self._graph.num_vertices:
            raise from_another_graph(type(self).__name__)

    def _draw(self, canvas: Canvas) -> None:
        canvas.mark_new_edge(*self.pair)
        canvas.mark_vertices(np.array(self.witness), "sink")


def best_shortcut(
    g: Graph,
    *,
    metric: Any = None,
    points: Any = None,
    separations: Any = None,
    length: Any = None,
    method: BestMethod = "auto",
    threads: int | None = None,
    progress: Progress = False,
) -> Shortcut:
    """Find the new edge that leaves an undirected graph the least stretch factor.

    The new edge is as long as its ends are apart. It may run beside an edge only if that edge is longer.

    Parameters
    ----------
    g
        An undirected graph of two or more vertices.
    metric
        "euclidean", the default, which is geodesic for longitude and latitude; "l1"; or vectors, as in
        `stretch_factor`.
    points
        A row of coordinates per vertex, with any number of axes, in place of the graph's.
    separations
        A symmetric table with a row and a column per vertex, in place of `metric` and `points`.
    length
        For the edges of `g`: a weight column's name, or one value per edge. By default each is as long as its ends are
        apart. A "length" column comes before that, unless `metric`, `points` or `separations` is given.
    method
        The algorithm; see "Best new edge" in docs/algorithms.md.
    threads
        By default all cores.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    Shortcut
        The `pair` to join, the stretch factor `before` and its `value` after, and a `witness` pair that has that value.

    Raises
    ------
    InputError
        If no new edge is allowed, or the graph has a one-way edge or no coordinates.
    LimitError
        If the method's tables would not fit in memory.

    Examples
    --------
    >>> import planarjit as pj
    >>> g = pj.from_edges([0, 1, 2], [1, 2, 3], xy=[[0, 0], [0, 4], [3, 4], [3, 0]])
    >>> found = pj.best_shortcut(g)
    >>> found.pair, found.value
    ((0, 3), 1.4)
    """
    BEST_METHODS.check(method)
    chosen = WITNESSES if method == AUTO else method
    with _new_job(g, threads, progress) as job:
        problem, measuring = _pose(g, metric, points, separations, length, chosen, job)
        if method == AUTO:
            choice, chosen = best_by_auto(problem, job)
        else:
            choice = BEST_METHODS[chosen].solver(problem, job)
        return _result(g, problem, measuring, choice, chosen, job, worst=False)


def worst_shortcut(
    g: Graph,
    *,
    metric: Any = None,
    points: Any = None,
    separations: Any = None,
    length: Any = None,
    method: WorstMethod = "auto",
    threads: int | None = None,
    progress: Progress = False,
) -> Shortcut:
    """Find the new edge, between two vertices that have none, that leaves the greatest stretch factor.

    Parameters
    ----------
    g
        An undirected graph of two or more vertices.
    metric
        "euclidean", the default, which is geodesic for longitude and latitude; "l1"; or vectors, as in
        `stretch_factor`.
    points
        A row of coordinates per vertex, with any number of axes, in place of the graph's.
    separations
        A symmetric table with a row and a column per vertex, in place of `metric` and `points`.
    length
        For the edges of `g`: a weight column's name, or one value per edge. By default each is as long as its ends are
        apart. A "length" column comes before that, unless `metric`, `points` or `separations` is given.
    method
        The algorithm; see "Worst new edge" in docs/algorithms.md.
    threads
        By default all cores.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    Shortcut
        The `pair` to join, the stretch factor `before` and its `value` after, and a `witness` pair that has that value.

    Raises
    ------
    InputError
        If an edge joins every two vertices, or the graph has a one-way edge or no coordinates.
    LimitError
        If the method's table would not fit in memory.

    Examples
    --------
    >>> import planarjit as pj
    >>> g = pj.from_edges([0, 1, 2], [1, 2, 3], xy=[[0, 0], [0, 4], [3, 4], [3, 0]])
    >>> pj.worst_shortcut(g).value
    3.0
    """
    WORST_METHODS.check(method)
    chosen = LINEAR if method == AUTO else method
    with _new_job(g, threads, progress) as job:
        problem, measuring = _pose(g, metric, points, separations, length, chosen, job)
        if method == AUTO:
            choice, chosen = worst_by_auto(
                problem, lambda: _pose(g, metric, points, separations, length, MATRIX, job)[0], job
            )
        else:
            choice = WORST_METHODS[chosen].solver(problem, job)
        return _result(g, problem, measuring, choice, chosen, job, worst=True)


def shortcut_stretches(
    g: Graph,
    *,
    metric: Any = None,
    points: Any = None,
    separations: Any = None,
    length: Any = None,
    method: TableMethod = "auto",
    threads: int | None = None,
    progress: Progress = False,
) -> Array:
    """Find the stretch factor after each possible new edge.

    Parameters
    ----------
    g
        An undirected graph of two or more vertices.
    metric
        "euclidean", the default, which is geodesic for longitude and latitude; "l1"; or vectors, as in
        `stretch_factor`.
    points
        A row of coordinates per vertex, with any number of axes, in place of the graph's.
    separations
        A symmetric table with a row and a column per vertex, in place of `metric` and `points`.
    length
        For the edges of `g`: a weight column's name, or one value per edge. By default each is as long as its ends are
        apart. A "length" column comes before that, unless `metric`, `points` or `separations` is given.
    method
        The algorithm; see "Stretch after each new edge" in docs/algorithms.md.
    threads
        By default all cores.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    numpy.ndarray
        A symmetric n by n array that covers all pairs, joined or not. Its diagonal is the present stretch factor.

    Raises
    ------
    InputError
        If the graph has a one-way edge or no coordinates.
    LimitError
        If the tables would not fit in memory.

    Examples
    --------
    >>> import planarjit as pj
    >>> g = pj.from_edges([0, 1, 2], [1, 2, 3], xy=[[0, 0], [0, 4], [3, 4], [3, 0]])
    >>> pj.shortcut_stretches(g)[0].round(2).tolist()
    [3.67, 3.67, 3.0, 1.4]
    """
    TABLE_METHODS.check(method)
    chosen = TABLE if method == AUTO else method
    with _new_job(g, threads, progress) as job:
        problem, _ = _pose(g, metric, points, separations, length, chosen, job)
        table = table_by_auto(problem, job) if method == AUTO else TABLE_METHODS[chosen].solver(problem, job)[0]
    np.fill_diagonal(table, _stretch_before(problem))
    return table


def _new_job(g: Graph, threads: int | None, progress: Progress) -> Job:
    check_graph(g)
    refuse_rules(g, "the stretch with a new edge")
    if g.num_vertices < 2:
        raise InputError("a graph of fewer than two vertices has no place for a new edge; check num_vertices first")
    return Job(g.num_vertices**2 * (g.num_vertices + g.num_edges) // 16, threads, progress)


def _pose(
    g: Graph, metric: Any, points: Any, separations: Any, length: Any, method: str, job: Job
) -> tuple[Problem, Measuring]:
    """Check the arguments, and search from every vertex."""
    space = space_of(g, metric, points, separations)
    measuring = measuring_of(g, metric, points, length, separations)
    lengths = job.run(lengths_in, g, space, length, measuring.named_space)
    link_length, _ = paired_weights(g, lengths, "length", "a new edge")
    return pose(g, link_length, space, _rows_to_store(method, g.num_vertices), job), measuring


def _rows_to_store(method: str, size: int) -> int:
    """How many rows of distances a method keeps. Raises LimitError if it needs all, and they do not fit."""
    if method in (TABLE, MATRIX):
        tables = 2 if method == TABLE else 1
        require_memory(8 * tables * size**2, "the n x n tables", 'ask for one new edge, with the method "auto"')
        return size
    return _ROW_BYTES // (8 * size) if method == WITNESSES else 0


def _stretch_before(problem: Problem) -> float:
    return float(problem.stretch.max()) if problem.components == 1 else np.inf


def _result(
    g: Graph, problem: Problem, measuring: Measuring, choice: Choice, method: str, job: Job, worst: bool
) -> Shortcut:
    """Evaluate the chosen edge once more, which gives its witness."""
    if choice.first == NONE:
        raise InputError("an edge already joins every two vertices, so none can be added; give a sparser graph")
    first, second = sorted([choice.first, choice.second])
    value, one, other = worst_pair_after(problem, first, second, job)
    return Shortcut(
        pair=(first, second),
        value=value,
        witness=(min(one, other), max(one, other)),
        length=float(separations_in(problem.space, np.array([first]), np.array([second]))[0]),
        before=_stretch_before(problem),
        method=method,
        _graph=g,
        _measuring=measuring,
        _space=problem.space,
        _worst=worst,
        _work=choice.steps,
    )
