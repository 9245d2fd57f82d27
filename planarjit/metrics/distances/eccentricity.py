"""Eccentricities and the diameter: bounds settle what they can, and sweeps do the rest."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_flag
from planarjit.core.canvas import Canvas
from planarjit.core.methods import AUTO
from planarjit.core.result import Result
from planarjit.errors import InputError
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.graph.weights.choice import WeightChoice
from planarjit.graph.weights.dart_lengths import needs_slack
from planarjit.hierarchy.queries.tile_sweeps import TILE, VECTORS, Batch, sweep_tile
from planarjit.hierarchy.tightening import Descent
from planarjit.metrics.all_distances import (
    BOUNDS,
    REGION_TABLES,
    SEARCH,
    AllDistancesMethod,
    Question,
    check_method,
    new_job,
    out_of_reach,
    pose,
)
from planarjit.metrics.distances.eccentricity_bounds import SEARCHED_PER_SEARCH, SWEPT_PER_SEARCH, bound_eccentricities
from planarjit.metrics.distances.region_measures import farthest_by_tables
from planarjit.metrics.distances.route_measures import measure_routes
from planarjit.metrics.sweeps import Sweeps, sweeps_for
from planarjit.paths.path import Path, distance_column
from planarjit.paths.single_source import shortest_paths
from planarjit.runtime.arrays import NONE, Array, Index, frozen
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Progress
from planarjit.runtime.simd import lanes_of

_TIGHT_FROM = 4096
"""With more sources than this, it pays to drop the shortcuts that other paths beat."""


@dataclass(frozen=True, eq=False, repr=False)
class Diameter(Result):
    """The greatest distance, and two vertices that are so far apart. A plot shows the path between them.

    Its table has one row: the ids `source` and `target`, and `distance`.

    Attributes
    ----------
    value
        The distance; infinite if a pair with no path counts.
    pair
        The source and the target.
    method
        The method that ran, or "bounds" if a few searches were enough.
    """

    value: float
    pair: tuple[int, int]
    method: str
    _graph: Graph = field(kw_only=True)
    _length: WeightChoice = field(kw_only=True)
    _reachable: bool = field(kw_only=True)

    def path(self) -> Path:
        """Find a shortest path between the pair, by one search.

        Returns
        -------
        Path
            It is empty and infinitely long if the pair has no path.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.diameter(pj.from_edges([0, 1], [1, 2])).path().vertices.tolist()
        [0, 1, 2]
        """
        source, target = self.pair
        return shortest_paths(self._graph, source, length=self._length).path(target)

    def to_arrow(self) -> pa.Table:
        """Give the result as a table.

        Returns
        -------
        pyarrow.Table
            One row: the ids `source` and `target`, and `distance`.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.diameter(pj.from_edges([0, 1], [1, 2])).to_arrow().to_pylist()
        [{'source': 0, 'target': 2, 'distance': 2.0}]
        """
        source, target = (self._vertex_ids().take(np.array([end])) for end in self.pair)
        return pa.table({"source": source, "target": target, "distance": distance_column(np.array([self.value]))})

    def _summary(self) -> str:
        return f"value={self.value}, pair={self.pair}"

    def _draw(self, canvas: Canvas) -> None:
        self.path()._draw(canvas)


@dataclass(frozen=True, eq=False, repr=False)
class Eccentricities(Result):
    """For each vertex, the greatest distance from it. A plot colours the vertices by that distance.

    Its table has one row per vertex: `vertex`, `eccentricity`, and the id of the `farthest`.

    Attributes
    ----------
    eccentricity
        Per vertex, as float64; infinite if a vertex that it cannot reach counts.
    farthest
        Per vertex, a vertex at that distance.
    method
        The method that ran, or "bounds" if a few searches were enough.
    """

    eccentricity: Array
    farthest: Index
    method: str
    _graph: Graph = field(kw_only=True)
    _length: WeightChoice = field(kw_only=True)
    _reachable: bool = field(kw_only=True)

    def _summary(self) -> str:
        return f"{self.farthest.size:,} vertices"

    def _vertex_columns(self) -> dict[str, Any]:
        return {"eccentricity": distance_column(self.eccentricity), "farthest": self._vertex_ids().take(self.farthest)}

    def _draw(self, canvas: Canvas) -> None:
        canvas.colour_by_value(self.eccentricity)


def diameter(
    g: Graph,
    *,
    reachable: bool = False,
    length: Any = None,
    method: AllDistancesMethod = "auto",
    r: int | None = None,
    threads: int | None = None,
    progress: Progress = False,
) -> Diameter:
    """Find the greatest distance from any vertex to any other.

    Parameters
    ----------
    g
        The graph. It may be directed, and need not be planar. Routes keep its turns and zones.
    reachable
        Count only the pairs that have a path. Otherwise a pair with none is infinitely far apart.
    length
        A weight column's name, or one value per edge; they may be negative. By default the "length" column; without
        one, the geometric length if there are coordinates, and otherwise 1.
    method
        The algorithm; see "Diameter and sums of distances" in docs/algorithms.md.
    r
        For "wulff-nilsen", the most vertices in a region; by default 256.
    threads
        By default all cores.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    Diameter
        The `value`, the `pair` of vertices, and their `path()`.

    Raises
    ------
    InputError
        If the graph has no vertices.
    NegativeCycleError
        If any cycle has a negative length.

    Examples
    --------
    >>> import planarjit as pj
    >>> g = pj.from_edges([0, 1, 3], [1, 2, 4], length=[3, 4, 5])
    >>> pj.diameter(g).value, pj.diameter(g, reachable=True).value
    (inf, 7.0)
    """
    check_method(g, method, r)
    if g.num_vertices == 0:
        raise InputError("a graph with no vertices has no diameter; check num_vertices first")

    reachable = as_flag(reachable, "reachable")
    with new_job(g, threads, progress) as job:
        if internals(g).metadata.rules.is_empty:
            question = pose(g, length, job)
            choice = question.choice
            found = job.run(lambda: _find_farthest(question, reachable, method, r, job, only_greatest=True))
        else:
            found, choice = _farthest_by_routes(g, length, reachable, method, job)

    source = int(found.distance.argmax())
    return Diameter(
        value=float(found.distance[source]),
        pair=(source, int(found.farthest[source])),
        method=found.method,
        _graph=g,
        _length=choice,
        _reachable=bool(reachable),
    )


def eccentricities(
    g: Graph,
    *,
    reachable: bool = False,
    length: Any = None,
    method: AllDistancesMethod = "auto",
    r: int | None = None,
    threads: int | None = None,
    progress: Progress = False,
) -> Eccentricities:
    """Find the greatest distance from each vertex.

    Parameters
    ----------
    g
        The graph. It may be directed, and need not be planar. Routes keep its turns and zones.
    reachable
        Count only the pairs that have a path. Otherwise a pair with none is infinitely far apart.
    length
        A weight column's name, or one value per edge; they may be negative. By default the "length" column; without
        one, the geometric length if there are coordinates, and otherwise 1.
    method
        The algorithm; see "Diameter and sums of distances" in docs/algorithms.md.
    r
        For "wulff-nilsen", the most vertices in a region; by default 256.
    threads
        By default all cores.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    Eccentricities
        The `eccentricity` of each vertex, and a `farthest` vertex from it.

    Raises
    ------
    NegativeCycleError
        If any cycle has a negative length.

    Examples
    --------
    >>> import planarjit as pj
    >>> found = pj.eccentricities(pj.from_edges([0, 1], [1, 2], length=[3, 4]))
    >>> found.eccentricity.tolist(), found.farthest.tolist()
    ([7.0, 4.0, 7.0], [2, 2, 0])
    """
    check_method(g, method, r)
    reachable = as_flag(reachable, "reachable")
    with new_job(g, threads, progress) as job:
        if internals(g).metadata.rules.is_empty:
            return eccentricities_for(pose(g, length, job), reachable, method, r, job)
        found, choice = _farthest_by_routes(g, length, reachable, method, job)
    return _as_eccentricities(g, found, choice, reachable)


def eccentricities_for(question: Question, reachable: bool, method: str, r: int | None, job: Job) -> Eccentricities:
    """`eccentricities` for a question that is already posed."""
    found = _find_farthest(question, reachable, method, r, job, only_greatest=False)
    return _as_eccentricities(question.graph, found, question.choice, reachable)


def _as_eccentricities(g: Graph, found: "_Farthest", choice: WeightChoice, reachable: bool) -> Eccentricities:
    return Eccentricities(
        eccentricity=frozen(found.distance),
        farthest=frozen(found.farthest),
        method=found.method,
        _graph=g,
        _length=choice,
        _reachable=reachable,
    )


class _Farthest(NamedTuple):
    """By the user's vertex."""

    distance: Array
    farthest: Index
    method: str


def _farthest_by_routes(
    g: Graph, length: Any, reachable: bool, method: str, job: Job
) -> tuple[_Farthest, WeightChoice]:
    """Under turns and zones."""
    measured = measure_routes(g, length, method, job)
    tally = measured.tally
    is_finite = reachable | (tally.missed == NONE)
    farthest = np.where(is_finite, tally.farthest, tally.missed).astype(np.int64)
    return _Farthest(np.where(is_finite, tally.greatest, np.inf), farthest, measured.method), measured.choice


def _find_farthest(
    question: Question, reachable: bool, method: str, r: int | None, job: Job, *, only_greatest: bool
) -> _Farthest:
    """With `only_greatest`, all but the greatest distance may be lower bounds."""
    # A vertex that misses another is infinitely eccentric, and one such vertex settles the diameter.
    size = question.graph.num_vertices
    missed = np.full(size, NONE) if reachable else out_of_reach(question, job)
    is_finite = missed == NONE
    wanted = np.full(size, is_finite.all()) if only_greatest else is_finite

    if not wanted.any():
        found = _Farthest(np.zeros(size), np.arange(size), BOUNDS if method == AUTO else method)
    elif method == REGION_TABLES:
        distance, farthest = farthest_by_tables(question, r, job)
        found = _Farthest(distance, farthest, method)
    else:
        found = _by_bounds_and_sweeps(question, wanted, only_greatest, method, job)

    return found._replace(
        distance=np.where(is_finite, found.distance, np.inf), farthest=np.where(is_finite, found.farthest, missed)
    )


def _by_bounds_and_sweeps(question: Question, wanted: Array, only_greatest: bool, method: str, job: Job) -> _Farthest:
    distance = np.zeros(wanted.size)
    farthest = np.arange(wanted.size)
    doubtful = wanted
    may_cancel = needs_slack(question.length)  # an upper bound could then come out too low
    uses_bounds = method == AUTO and not may_cancel
    if uses_bounds:
        distance, farthest, doubtful = _by_bounds(question, wanted, only_greatest, SWEPT_PER_SEARCH, job)
    if not doubtful.any():
        return _Farthest(distance, farthest, BOUNDS)

    sweeps = sweeps_for(question, method, doubtful, bool(doubtful.sum() > _TIGHT_FROM), job)
    if uses_bounds and sweeps.method == SEARCH:
        # The bounds gave way to a hierarchy, but the graph has none. Against searches, they pay for far longer.
        distance, farthest, doubtful = _by_bounds(question, wanted, only_greatest, SEARCHED_PER_SEARCH, job)

    _by_sweeps(sweeps, doubtful, distance, farthest, job)
    return _Farthest(distance, farthest, sweeps.method if doubtful.any() else BOUNDS)


def _by_bounds(
    question: Question, wanted: Array, only_greatest: bool, pace: int, job: Job
) -> tuple[Array, Index, Array]:
    """`bound_eccentricities` in the user's numbers."""
    order, rank, _ = internals(question.graph).numbering
    lower, farthest, doubtful = job.run(bound_eccentricities, question, wanted[order], only_greatest, job, pace)
    return lower[rank], order[farthest[rank]].astype(np.int64), doubtful[rank]


def _by_sweeps(sweeps: Sweeps, wanted: Array, distance: Array, farthest: Index, job: Job) -> None:
    """Overwrite `distance` and `farthest` at the wanted vertices."""

    def consume(batch: Batch) -> None:
        greatest = np.zeros(sweeps.lanes, batch.tile.dtype)
        end = np.resize(batch.sources, sweeps.lanes)
        _find_greatest(sweeps.descent, batch, greatest, end)

        sources = sweeps.order[batch.sources]
        distance[sources] = greatest[: sources.size]
        farthest[sources] = sweeps.order[end[: sources.size]]

    sweeps.each_batch(wanted, consume, job)


@kernel
def _find_greatest(descent: Descent, batch: Batch, greatest: Array, end: Index) -> None:
    """Sweep, and raise each lane's `greatest` to its greatest finite distance. `end` gets the vertex at that."""
    lanes = VECTORS * lanes_of(greatest)
    for top in range(batch.high, batch.low - 1, -TILE):
        count = min(TILE, top - batch.low + 1)
        sweep_tile(descent, batch, top, count)

        for row in range(count):
            # Few rows improve any lane, so test the row first in a loop with no branch, which vectorises.
            distance = batch.tile[row * lanes :]
            improves = False
            for lane in range(lanes):
                improves |= (distance[lane] > greatest[lane]) & (distance[lane] < descent.absent)
            if not improves:
                continue
            for lane in range(lanes):
                if greatest[lane] < distance[lane] < descent.absent:
                    greatest[lane] = distance[lane]
                    end[lane] = top - row
