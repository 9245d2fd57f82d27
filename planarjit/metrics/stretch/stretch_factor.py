"""The stretch factor of a geometric graph."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_flag
from planarjit.errors import InputError
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.hierarchy.queries.tile_sweeps import Sweeps
from planarjit.metrics import all_distances
from planarjit.metrics.all_distances import TABLES, check_method, out_of_reach, pose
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
from planarjit.metrics.stretch.partner_sweeps import sweep_partners
from planarjit.metrics.stretch.tree_stretch import partners_and_distances, resolves, shape_of
from planarjit.paths.path import Path, distance_column
from planarjit.paths.single_source import shortest_paths
from planarjit.runtime.arrays import NONE, Array, Index, frozen
from planarjit.runtime.jobs import Job, Progress

_ENVELOPES = "envelopes"
METHODS = (*all_distances.METHODS, _ENVELOPES)


@dataclass(frozen=True, eq=False, repr=False)
class StretchFactor:
    """The greatest ratio of the distance along the graph to the separation in space."""

    value: float
    pair: tuple[int, int]
    stretch: Array
    """Per vertex, the greatest ratio from it; 0 if no other vertex counts."""
    partner: Index
    """The vertex that gives that ratio; -1 for none."""
    method: str
    _graph: Graph = field(kw_only=True)
    _length: Array = field(kw_only=True)
    _space: Space = field(kw_only=True)
    _reachable: bool = field(kw_only=True)
    _measuring: Measuring = field(default_factory=Measuring, kw_only=True)

    def __repr__(self) -> str:
        return f"StretchFactor(value={self.value}, pair={self.pair}, method={self.method!r})"

    def path(self) -> Path:
        """A shortest path between the pair, by one search."""
        return shortest_paths(self._graph, self.pair[0], length=self._length).path(self.pair[1])

    def to_arrow(self) -> pa.Table:
        """One row per vertex: its id, `stretch`, and its `partner`'s id."""
        ids = internals(self._graph).ids
        each = np.arange(self.partner.size)
        partner = ids.take(np.maximum(self.partner, 0)).take(pa.array(each, mask=self.partner < 0))
        return pa.table({"vertex": ids.take(each), "stretch": distance_column(self.stretch), "partner": partner})


def stretch_factor(
    g: Graph,
    *,
    metric: Any = None,
    points: Any = None,
    reachable: bool = False,
    length: Any = None,
    method: str = "auto",
    r: int | None = None,
    threads: int | None = None,
    progress: Progress = False,
) -> StretchFactor:
    """Find how much longer than the straight way a shortest path can be, from each vertex and overall.

    A pair at distance 0 does not count. Any other pair at one point has an infinite stretch, as has one with no path.

    Parameters
    ----------
    metric
        "euclidean", which is geodesic for longitude and latitude; "l1"; or in the plane, rows of x and y. Those are
        the directions in which one may go, each as far as a length of 1 takes one.
    points
        A row of coordinates per vertex, with any number of axes, in place of the graph's.
    reachable
        Count only the pairs that have a path.
    length
        By default each edge is as long as its ends are apart. Unless `metric` or `points` is given, a "length" column
        comes first.
    method
        As in `diameter`. On an undirected path, tree or cycle, in "l1" or with vectors, also "envelopes".

    Examples
    --------
    >>> import planarjit as pj
    >>> g = pj.from_edges([0, 1], [1, 2], xy=[[0, 0], [3, 0], [3, 4]])
    >>> found = pj.stretch_factor(g)
    >>> found.value, found.pair, pj.stretch_factor(g, metric="l1").value
    (1.4, (0, 2), 1.0)
    """
    check_method(g, method, r, METHODS)
    if g.num_vertices < 2:
        raise InputError("a graph of fewer than two vertices has no stretch factor; check num_vertices first")
    with Job(8 * (g.num_vertices + g.num_edges), threads, progress) as job:
        found = stretch_for(
            *pose_in_space(g, metric, points, length, job), as_flag(reachable, "reachable"), method, r, job
        )
    return replace(found, _measuring=measuring_of(g, metric, points, length))


def pose_in_space(g: Graph, metric: Any, points: Any, length: Any, job: Job) -> tuple[all_distances.Question, Space]:
    space = space_of(g, metric, points)
    return pose(g, job.run(lengths_in, g, space, length, metric is not None or points is not None), job), space


def stretch_for(
    asked: all_distances.Question, space: Space, reachable: bool, method: str, r: int | None, job: Job
) -> StretchFactor:
    g = asked.graph
    missed = np.full(g.num_vertices, NONE) if reachable else out_of_reach(asked, job)
    found, method = _partners(asked, space, missed == NONE, method, r, job)
    stretch = np.where(missed == NONE, found[0], np.inf)
    partner = np.where(missed == NONE, np.where(stretch > 0, found[1], NONE), missed).astype(np.int64)
    source = int(stretch.argmax())
    pair = source, int(partner[source]) if stretch[source] else source
    parts = float(stretch[source]), pair, frozen(stretch), frozen(partner), method
    return StretchFactor(*parts, _graph=g, _length=asked.length, _space=space, _reachable=bool(reachable))


def _has_envelopes(asked: all_distances.Question, space: Space) -> bool:
    plain = asked.symmetric and bool((asked.forward < np.inf).all())
    return space.kind in (MANHATTAN, POLYGON) and plain and shape_of(asked.graph) is not None


def _partners(
    asked: all_distances.Question, space: Space, wanted: Array, method: str, r: int | None, job: Job
) -> tuple[Array, str]:
    if method == _ENVELOPES and not _has_envelopes(asked, space):
        needs = 'an undirected path, tree or cycle with finite lengths, and the metric "l1" or vectors'
        raise InputError(f'method "{method}" needs {needs}; use "auto"')
    if method == _ENVELOPES or (
        method == "auto" and space.points.shape[1] <= 3 and _has_envelopes(asked, space) and resolves(space)
    ):
        partner, distance, _ = partners_and_distances(asked.graph, asked.forward, space, job)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            stretch = np.where(distance > 0, distance / separations_in(space, np.arange(partner.size), partner), 0)
        return np.stack([stretch, partner]), _ENVELOPES
    if not wanted.any():
        return np.zeros((2, wanted.size)), "bounds" if method == "auto" else method
    if method == TABLES:
        return partners_by_tables(asked, space, r, job), method
    sweeps = asked.sweeps or Sweeps(asked, method, True, job, int(wanted.sum()))
    return sweep_partners(sweeps, space, wanted, job), sweeps.method
