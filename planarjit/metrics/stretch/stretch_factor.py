"""The stretch factor of a geometric graph."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from planarjit.core.arguments import as_flag
from planarjit.core.canvas import Canvas
from planarjit.core.methods import AUTO, Method, MethodTable, Requirement
from planarjit.core.result import Result
from planarjit.errors import InputError
from planarjit.graph.graph import Graph
from planarjit.graph.requirements import UNDIRECTED
from planarjit.graph.routes.searched import refuse_rules
from planarjit.metrics import all_distances
from planarjit.metrics.all_distances import BOUNDS, REGION_TABLES, Question, check_method, new_job, out_of_reach, pose
from planarjit.metrics.distances.region_measures import partners_by_tables
from planarjit.metrics.space import (
    MANHATTAN,
    POLYGON,
    Measuring,
    Space,
    lengths_in,
    measuring_of,
    separations_in,
    space_of,
)
from planarjit.metrics.stretch.partner_sweeps import partners_by_sweeps
from planarjit.metrics.stretch.tree_stretch import can_tell_points_apart, partners_and_distances, shape_of
from planarjit.metrics.sweeps import sweeps_for
from planarjit.paths.path import Path, distance_column
from planarjit.paths.single_source import shortest_paths
from planarjit.runtime.arrays import NONE, Array, Index, frozen
from planarjit.runtime.jobs import Job, Progress

_ENVELOPES = "envelopes"
_MOST_AXES_FOR_ENVELOPES = 3

StretchMethod = Literal["auto", "hierarchy", "search", "wulff-nilsen", "envelopes"]
METHODS: MethodTable[Any] = MethodTable(
    title="Stretch factor",
    questions=["stretch_factor"],
    names=StretchMethod,
    auto=(
        '`"envelopes"` where it applies, on up to three axes. Otherwise `"hierarchy"`, or `"search"` if the '
        'separators are large. The result reports `"bounds"` if every stretch is infinite for lack of a path.'
    ),
    methods=[
        *all_distances.METHODS,
        Method(
            name=_ENVELOPES,
            solver=partners_and_distances,
            requires=(UNDIRECTED, Requirement("a path, tree or cycle"), Requirement('the metric `"l1"` or vectors')),
            source="Wulff-Nilsen's upper envelopes, with divide and conquer in place of his range trees",
            bound=(
                "On a path, O(n log^d n) expected for d ≥ 2 axes, or O(s n log² n) for s directions. Trees, cycles, "
                "and paths whose lengths span more than 2³⁶ take a factor of log n more."
            ),
            use="Paths, trees and cycles",
        ),
    ],
)


@dataclass(frozen=True, eq=False, repr=False)
class StretchFactor(Result):
    """The greatest ratio of the distance along the graph to the separation in space.

    A plot colours the vertices by their stretch, and shows the pair's path beside a dashed straight line.
    Its table has one row per vertex: `vertex`, `stretch`, and the id of its `partner`.

    Attributes
    ----------
    value
        The greatest ratio.
    pair
        The source and the target that have it.
    stretch
        Per vertex, the greatest ratio from it; 0 if no other vertex counts.
    partner
        Per vertex, the vertex that gives that ratio; -1 for none.
    method
        The method that ran.
    """

    value: float
    pair: tuple[int, int]
    stretch: Array
    partner: Index
    method: str
    _graph: Graph = field(kw_only=True)
    _length: Array = field(kw_only=True)
    _space: Space = field(kw_only=True)
    _reachable: bool = field(kw_only=True)
    _measuring: Measuring = field(default_factory=Measuring, kw_only=True)

    def path(self) -> Path:
        """Find a shortest path between the pair, by one search.

        Returns
        -------
        Path
            It is empty and infinitely long if the pair has no path.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.stretch_factor(pj.from_edges([0, 1], [1, 2], xy=[[0, 0], [3, 0], [3, 4]])).path().length
        7.0
        """
        source, target = self.pair
        return shortest_paths(self._graph, source, length=self._length).path(target)

    def _summary(self) -> str:
        return f"value={self.value}, pair={self.pair}"

    def _vertex_columns(self) -> dict[str, Any]:
        return {"stretch": distance_column(self.stretch), "partner": self._vertex_ids().take(self.partner)}

    def _draw(self, canvas: Canvas) -> None:
        canvas.colour_by_value(np.where(self.stretch > 0, self.stretch, np.nan))
        canvas.mark_vertex_gap(*self.pair)
        self.path()._draw(canvas)


def stretch_factor(
    g: Graph,
    *,
    metric: Any = None,
    points: Any = None,
    reachable: bool = False,
    length: Any = None,
    method: StretchMethod = "auto",
    r: int | None = None,
    threads: int | None = None,
    progress: Progress = False,
) -> StretchFactor:
    """Find how much longer than the straight way a shortest path can be, from each vertex and overall.

    A pair at distance 0 does not count. Any other pair at one point has an infinite stretch, as has one with no path.

    Parameters
    ----------
    g
        The graph. It may be directed, and need not be planar.
    metric
        "euclidean", the default, which is geodesic for longitude and latitude; "l1"; or in the plane, rows of x and y.
        Those vectors are the directions in which one may go, and each counts as a length of 1.
    points
        A row of coordinates per vertex, with any number of axes, in place of the graph's.
    reachable
        Count only the pairs that have a path.
    length
        A weight column's name, or one value per edge; zero or more. By default each edge is as long as its ends are
        apart. A "length" column comes before that, unless `metric` or `points` is given.
    method
        The algorithm; see "Stretch factor" in docs/algorithms.md.
    r
        For "wulff-nilsen", the most vertices in a region; by default 256.
    threads
        By default all cores.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    StretchFactor
        The `value`, its `pair` and their `path()`; and for each vertex its `stretch` and its worst `partner`.

    Raises
    ------
    InputError
        If there are no coordinates, or fewer than two vertices.
    LimitError
        If a coordinate other than 0 is above 1e140 or below 1e-140 in size.

    Examples
    --------
    >>> import planarjit as pj
    >>> g = pj.from_edges([0, 1], [1, 2], xy=[[0, 0], [3, 0], [3, 4]])
    >>> found = pj.stretch_factor(g)
    >>> found.value, found.pair, pj.stretch_factor(g, metric="l1").value
    (1.4, (0, 2), 1.0)
    """
    check_method(g, method, r, METHODS)
    refuse_rules(g, "stretch_factor")
    if g.num_vertices < 2:
        raise InputError("a graph of fewer than two vertices has no stretch factor; check num_vertices first")

    with new_job(g, threads, progress) as job:
        question, space = pose_in_space(g, metric, points, length, job)
        found = stretch_for(question, space, as_flag(reachable, "reachable"), method, r, job)
    return replace(found, _measuring=measuring_of(g, metric, points, length))


def pose_in_space(g: Graph, metric: Any, points: Any, length: Any, job: Job) -> tuple[Question, Space]:
    """Check the arguments `metric`, `points` and `length`."""
    space = space_of(g, metric, points)
    named_space = metric is not None or points is not None
    lengths = job.run(lengths_in, g, space, length, named_space)
    return pose(g, lengths, job), space


def stretch_for(
    question: Question, space: Space, reachable: bool, method: str, r: int | None, job: Job
) -> StretchFactor:
    """`stretch_factor` for a question that is already posed."""
    g = question.graph
    missed = np.full(g.num_vertices, NONE) if reachable else out_of_reach(question, job)
    wanted = missed == NONE

    stretch, partner, method = _find_partners(question, space, wanted, method, r, job)

    # A vertex that misses another has that one as its partner.
    partner = np.where(stretch > 0, partner, NONE)
    partner = np.where(wanted, partner, missed).astype(np.int64)
    stretch = np.where(wanted, stretch, np.inf)
    source = int(stretch.argmax())
    target = int(partner[source]) if stretch[source] > 0 else source
    return StretchFactor(
        value=float(stretch[source]),
        pair=(source, target),
        stretch=frozen(stretch),
        partner=frozen(partner),
        method=method,
        _graph=g,
        _length=question.length,
        _space=space,
        _reachable=bool(reachable),
    )


def _find_partners(
    question: Question, space: Space, wanted: Array, method: str, r: int | None, job: Job
) -> tuple[Array, Index, str]:
    """The stretch and the partner of at least the wanted vertices, and the method that ran."""
    if _takes_envelopes(question, space, method):
        partner, distance, _ = METHODS[_ENVELOPES].solver(question.graph, question.forward, space, job)
        apart = separations_in(space, np.arange(partner.size), partner)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            return np.where(distance > 0, distance / apart, 0), partner, _ENVELOPES

    if not wanted.any():
        return np.zeros(wanted.size), np.arange(wanted.size), BOUNDS if method == AUTO else method
    if method == REGION_TABLES:
        return *partners_by_tables(question, space, r, job), method
    sweeps = sweeps_for(question, method, wanted, True, job)
    return *partners_by_sweeps(sweeps, space, wanted, job), sweeps.method


def _takes_envelopes(question: Question, space: Space, method: str) -> bool:
    """Whether "envelopes" is named or chosen. Raises InputError if it is named and does not apply."""
    if method == AUTO:
        has_few_axes = space.points.shape[1] <= _MOST_AXES_FOR_ENVELOPES
        return has_few_axes and _envelopes_apply(question, space) and can_tell_points_apart(space)
    if method == _ENVELOPES and not _envelopes_apply(question, space):
        needs = 'an undirected path, tree or cycle with finite lengths, and the metric "l1" or vectors'
        raise InputError(f'method "{method}" needs {needs}; use "auto"')
    return method == _ENVELOPES


def _envelopes_apply(question: Question, space: Space) -> bool:
    is_undirected_and_finite = question.symmetric and bool((question.forward < np.inf).all())
    return space.kind in (MANHATTAN, POLYGON) and is_undirected_and_finite and shape_of(question.graph) is not None
