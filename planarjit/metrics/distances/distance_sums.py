"""The sum of the distances from each vertex, and the Wiener index."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_flag
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.graph.weights.choice import WeightChoice
from planarjit.graph.weights.dart_lengths import EXACT_FLOATS, check_total
from planarjit.hierarchy.queries.tile_sweeps import TILE, Batch, Sweeps, sweep_tile
from planarjit.hierarchy.tightening import Descent
from planarjit.metrics.all_distances import TABLES, Question, check_method, out_of_reach, pose
from planarjit.metrics.distances.region_measures import HIGH, sums_by_tables
from planarjit.paths.path import distance_column
from planarjit.runtime.arrays import NONE, Array, Index, frozen
from planarjit.runtime.intrinsics import choose
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Progress
from planarjit.runtime.simd import lanes_of

TIGHT_FROM = 1024
"""With more sources than this, it pays to drop the shortcuts that other paths beat."""


@dataclass(frozen=True, eq=False, repr=False)
class DistanceSums:
    """For each vertex, the sum of the distances from it."""

    total: Array
    reached: Index
    """How many other vertices the sum is over."""
    method: str
    _graph: Graph = field(kw_only=True)
    _length: WeightChoice = field(kw_only=True)
    _reachable: bool = field(kw_only=True)

    def __repr__(self) -> str:
        return f"DistanceSums({self.total.size:,} vertices, method={self.method!r})"

    @property
    def closeness(self) -> Array:
        """`reached / total`; 0 for a vertex that reaches no other."""
        with np.errstate(divide="ignore", over="ignore"):
            return np.divide(self.reached, self.total, out=np.zeros(self.total.size), where=self.reached > 0)

    def to_arrow(self) -> pa.Table:
        """One row per vertex: its id, `total`, `reached` and `closeness`."""
        columns = {"total": distance_column(self.total), "reached": self.reached, "closeness": self.closeness}
        return pa.table({"vertex": internals(self._graph).ids.take(np.arange(self.total.size))} | columns)


@dataclass(frozen=True, eq=False, repr=False)
class WienerIndex:
    """The sum of all distances: over unordered pairs if no edge is one-way, and otherwise over ordered pairs."""

    value: int | float
    """An int of any size for integer lengths, unless it is infinite."""
    pairs: int
    method: str
    _graph: Graph = field(kw_only=True)
    _length: WeightChoice = field(kw_only=True)
    _reachable: bool = field(kw_only=True)

    def __repr__(self) -> str:
        return f"WienerIndex(value={self.value}, {self.pairs:,} pairs, method={self.method!r})"

    def by_vertex(self) -> DistanceSums:
        """Each vertex's share, computed anew. An unordered pair counts at both its ends."""
        return distance_sums(self._graph, reachable=self._reachable, length=self._length)

    def to_arrow(self) -> pa.Table:
        """One row: `value`, as a decimal if it is an integer, and `pairs`."""
        whole = isinstance(self.value, int)
        value = pa.array([self.value], pa.decimal128(38)) if whole else distance_column(np.array([self.value]))
        return pa.table({"value": value, "pairs": [self.pairs]})


def distance_sums(
    g: Graph,
    *,
    reachable: bool = False,
    length: Any = None,
    method: str = "auto",
    r: int | None = None,
    threads: int | None = None,
    progress: Progress = False,
) -> DistanceSums:
    """Sum the distances from each vertex, which gives its closeness. The keywords are those of `diameter`.

    Examples
    --------
    >>> import planarjit as pj
    >>> found = pj.distance_sums(pj.from_edges([0, 1], [1, 2], length=[3, 2]))
    >>> found.total.tolist(), found.closeness[:2].tolist()
    ([8.0, 5.0, 7.0], [0.25, 0.4])
    """
    check_method(g, method, r)
    with Job(8 * (g.num_vertices + g.num_edges), threads, progress) as job:
        return sums_for(pose(g, length, job), as_flag(reachable, "reachable"), method, r, job)


def sums_for(question: Question, reachable: bool, method: str, r: int | None, job: Job) -> DistanceSums:
    g = question.graph
    complete = out_of_reach(question, job) == NONE
    wanted = complete | reachable
    (low, high, reached), method = split_sums(question, wanted, complete[wanted].all(), False, method, r, job)
    total = high * HIGH + low
    check_total(np.abs(total[wanted]).max(initial=0), question.integer, "a sum of distances reaches")
    total = np.where(wanted, total, np.inf)
    count = np.where(wanted, reached, g.num_vertices).astype(np.int64) - 1
    return DistanceSums(
        frozen(total), frozen(count), method, _graph=g, _length=question.choice, _reachable=bool(reachable)
    )


def wiener_index(
    g: Graph,
    *,
    reachable: bool = False,
    length: Any = None,
    method: str = "auto",
    r: int | None = None,
    threads: int | None = None,
    progress: Progress = False,
) -> WienerIndex:
    """Sum the distances of all pairs. The keywords are those of `diameter`.

    Examples
    --------
    >>> import planarjit as pj
    >>> pj.wiener_index(pj.from_edges([0, 1], [1, 2], length=[3, 2])).value
    10
    """
    check_method(g, method, r)
    with Job(8 * (g.num_vertices + g.num_edges), threads, progress) as job:
        question = pose(g, length, job)
        size = g.num_vertices
        complete = bool((out_of_reach(question, job) == NONE).all())
        half = question.symmetric and method != TABLES
        wanted = np.full(size, as_flag(reachable, "reachable") or complete)
        (low, high, reached), method = split_sums(question, wanted, complete, half, method, r, job)
    times = 1 + half
    shared = 1 if g.directed.any() else 2
    value: int | float = math.inf
    pairs = ((int(reached.sum()) - size) * times if wanted.all() else size * (size - 1)) // shared
    if wanted.all() and question.integer:
        value = (sum(high.astype(np.int64).tolist()) * HIGH + sum(low.astype(np.int64).tolist())) * times // shared
    elif wanted.all():
        with np.errstate(over="ignore", invalid="ignore"):
            value = float(low.sum()) * times / shared
        check_total(abs(value), False, "the sum of the distances reaches")
    return WienerIndex(value, pairs, method, _graph=g, _length=question.choice, _reachable=bool(reachable))


def split_sums(
    question: Question, wanted: Array, complete: Any, half: bool, method: str, r: int | None, job: Job
) -> tuple[Array, str]:
    """Rows of the sums' low and high parts, and of the vertices counted. With `half`, each pair counts at one end."""
    sums = np.zeros((3, wanted.size))
    if not wanted.any():
        return sums, "bounds" if method == "auto" else method
    if method == TABLES:
        return sums_by_tables(question, r, job), method
    sweeps = question.sweeps or Sweeps(question, method, bool(wanted.sum() > TIGHT_FROM), job, int(wanted.sum()))
    split = question.integer and question.longest * wanted.size >= EXACT_FLOATS

    def consume(batch: Batch) -> None:
        own = np.zeros((3, sweeps.lanes))
        count = batch.sources.size
        batch = batch._replace(low=int(batch.sources[0])) if half else batch
        _add_up(sweeps.descent, batch, half, bool(complete) and not split, split, *own)
        own[2] -= half * np.arange(sweeps.lanes)
        sums[:, sweeps.order[batch.sources]] = own[:, :count]

    sweeps.each_batch(wanted, consume, job)
    return sums, sweeps.method


@kernel
def _add_up(
    descent: Descent, batch: Batch, half: bool, plain: bool, split: bool, low: Array, high: Array, reached: Array
) -> None:
    """With `half` the sources are consecutive, and those before a source count as lying at distance 0 from it."""
    tile = batch.tile
    lanes = 4 * lanes_of(batch.tile)
    for top in range(batch.high, batch.low - 1, -TILE):
        count = min(TILE, top - batch.low + 1)
        sweep_tile(descent, batch, top, count)
        for row in range(max(top - batch.low - lanes, 0), count * half):
            tile[row * lanes + min(top - row - batch.low, lanes) : (row + 1) * lanes] = 0
        for row in range(count if plain else 0):
            for lane in range(lanes):
                low[lane] += tile[row * lanes + lane]
        for row in range(0 if plain else count):
            for lane in range(lanes):
                value = tile[row * lanes + lane]
                whole = choose(value < descent.absent, float(value), 0.0)
                upper = choose(split, np.floor(whole / HIGH), 0.0)
                low[lane], high[lane] = low[lane] + (whole - upper * HIGH), high[lane] + upper
                reached[lane] += value < descent.absent
    for lane in range(lanes if plain else 0):
        reached[lane] = batch.high - batch.low + 1
