"""Eccentricities and the diameter."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_flag
from planarjit.errors import InputError
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.graph.weights.choice import WeightChoice
from planarjit.graph.weights.dart_lengths import needs_slack
from planarjit.hierarchy.queries.tile_sweeps import TILE, Batch, Sweeps, sweep_tile
from planarjit.hierarchy.tightening import Descent
from planarjit.metrics.all_distances import TABLES, Question, check_method, out_of_reach, pose
from planarjit.metrics.distances.eccentricity_bounds import SEARCHED_PER_SEARCH, SWEPT_PER_SEARCH, bound_eccentricities
from planarjit.metrics.distances.region_measures import farthest_by_tables
from planarjit.paths.path import Path, distance_column
from planarjit.paths.single_source import shortest_paths
from planarjit.runtime.arrays import NONE, Array, Index, frozen
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Progress
from planarjit.runtime.simd import lanes_of


@dataclass(frozen=True, eq=False, repr=False)
class Diameter:
    """The greatest distance, and a source and a target that it parts."""

    value: float
    pair: tuple[int, int]
    method: str
    _graph: Graph = field(kw_only=True)
    _length: WeightChoice = field(kw_only=True)
    _reachable: bool = field(kw_only=True)

    def __repr__(self) -> str:
        return f"Diameter(value={self.value}, pair={self.pair}, method={self.method!r})"

    def path(self) -> Path:
        """A shortest path between the pair, by one search."""
        return shortest_paths(self._graph, self.pair[0], length=self._length).path(self.pair[1])

    def to_arrow(self) -> pa.Table:
        """One row: the ids `source` and `target`, and `distance`."""
        source, target = (internals(self._graph).ids.take(np.array([end])) for end in self.pair)
        return pa.table({"source": source, "target": target, "distance": distance_column(np.array([self.value]))})


@dataclass(frozen=True, eq=False, repr=False)
class Eccentricities:
    """For each vertex, the greatest distance from it."""

    eccentricity: Array
    farthest: Index
    """A vertex at that distance."""
    method: str
    _graph: Graph = field(kw_only=True)
    _length: WeightChoice = field(kw_only=True)
    _reachable: bool = field(kw_only=True)

    def __repr__(self) -> str:
        return f"Eccentricities({self.farthest.size:,} vertices, method={self.method!r})"

    def to_arrow(self) -> pa.Table:
        """One row per vertex: its id, `eccentricity`, and the id of the `farthest`."""
        ids = internals(self._graph).ids
        column = distance_column(self.eccentricity)
        vertex = ids.take(np.arange(self.farthest.size))
        return pa.table({"vertex": vertex, "eccentricity": column, "farthest": ids.take(self.farthest)})


def diameter(
    g: Graph,
    *,
    reachable: bool = False,
    length: Any = None,
    method: str = "auto",
    r: int | None = None,
    threads: int | None = None,
    progress: Progress = False,
) -> Diameter:
    """Find the greatest distance from any vertex to any. It is infinite if some vertex cannot reach another.

    Parameters
    ----------
    reachable
        Count only the pairs that have a path.
    method
        "hierarchy" sweeps from every vertex, "search" searches from each, and "wulff-nilsen" uses tables of a planar
        graph's regions of `r` vertices. "auto" first rules out what it can by bounds.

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
    with Job(8 * (g.num_vertices + g.num_edges), threads, progress) as job:
        question = pose(g, length, job)
        distance, farthest, method = job.run(_farthest, question, as_flag(reachable, "reachable"), True, method, r, job)
    source = int(distance.argmax())
    pair = source, int(farthest[source])
    return Diameter(
        float(distance[source]), pair, method, _graph=g, _length=question.choice, _reachable=bool(reachable)
    )


def eccentricities(
    g: Graph,
    *,
    reachable: bool = False,
    length: Any = None,
    method: str = "auto",
    r: int | None = None,
    threads: int | None = None,
    progress: Progress = False,
) -> Eccentricities:
    """Find the greatest distance from each vertex. The keywords are those of `diameter`.

    Examples
    --------
    >>> import planarjit as pj
    >>> found = pj.eccentricities(pj.from_edges([0, 1], [1, 2], length=[3, 4]))
    >>> found.eccentricity.tolist(), found.farthest.tolist()
    ([7.0, 4.0, 7.0], [2, 2, 0])
    """
    check_method(g, method, r)
    with Job(8 * (g.num_vertices + g.num_edges), threads, progress) as job:
        return eccentricities_for(pose(g, length, job), as_flag(reachable, "reachable"), method, r, job)


def eccentricities_for(question: Question, reachable: bool, method: str, r: int | None, job: Job) -> Eccentricities:
    g = question.graph
    (distance, farthest, method) = _farthest(question, reachable, False, method, r, job)
    arrays = frozen(distance), frozen(farthest)
    return Eccentricities(*arrays, method, _graph=g, _length=question.choice, _reachable=reachable)


def _farthest(
    question: Question, reachable: bool, only_greatest: bool, method: str, r: int | None, job: Job
) -> tuple[Array, Index, str]:
    size = question.graph.num_vertices
    missed = np.full(size, NONE) if reachable else out_of_reach(question, job)
    wanted = (missed == NONE) & (not only_greatest or (missed == NONE).all())
    distance = np.zeros(size)
    farthest = np.arange(size)
    cancels = needs_slack(question.length)  # an upper bound could come out low
    uses_bounds = method == "auto" and not cancels
    asked = wanted
    if uses_bounds and wanted.any():
        distance, farthest, wanted = _bounded(question, asked, only_greatest, SWEPT_PER_SEARCH, job)

    if wanted.any() and method == TABLES:
        distance, farthest = farthest_by_tables(question, r, job)
    elif wanted.any():
        sweeps = question.sweeps or Sweeps(question, method, bool(wanted.sum() > 4096), job, int(wanted.sum()))
        if uses_bounds and sweeps.method == "search":
            # The bounds gave way to sweeps that are not to be had. Against searches, they pay for far longer.
            distance, farthest, wanted = _bounded(question, asked, only_greatest, SEARCHED_PER_SEARCH, job)
        method = sweeps.method if wanted.any() else method

        def consume(batch: Batch) -> None:
            greatest = np.zeros(sweeps.lanes, batch.tile.dtype)
            end = np.resize(batch.sources, sweeps.lanes)
            _find_greatest(sweeps.descent, batch, greatest, end)
            own = sweeps.order[batch.sources]
            distance[own], farthest[own] = greatest[: own.size], sweeps.order[end[: own.size]]

        sweeps.each_batch(wanted, consume, job)
    method = "bounds" if method == "auto" else method
    return np.where(missed == NONE, distance, np.inf), np.where(missed == NONE, farthest, missed), method


def _bounded(question: Question, wanted: Array, only_greatest: bool, pace: int, job: Job) -> tuple[Array, Index, Array]:
    """`bound_eccentricities` in the user's numbers."""
    order, rank, _ = internals(question.graph).numbering
    lower, farthest, doubtful = job.run(bound_eccentricities, question, wanted[order], only_greatest, job, pace)
    return lower[rank], order[farthest[rank]].astype(np.int64), doubtful[rank]


@kernel
def _find_greatest(descent: Descent, batch: Batch, greatest: Array, end: Index) -> None:
    lanes = 4 * lanes_of(greatest)
    for top in range(batch.high, batch.low - 1, -TILE):
        count = min(TILE, top - batch.low + 1)
        sweep_tile(descent, batch, top, count)
        for row in range(count):
            values = batch.tile[row * lanes :]
            better = False
            for lane in range(lanes):
                better |= (values[lane] > greatest[lane]) & (values[lane] < descent.absent)
            for lane in range(lanes if better else 0):
                if greatest[lane] < values[lane] < descent.absent:
                    greatest[lane] = values[lane]
                    end[lane] = top - row
