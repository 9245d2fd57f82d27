"""The sum of the distances from each vertex, and the Wiener index."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_flag
from planarjit.core.canvas import Canvas
from planarjit.core.methods import AUTO
from planarjit.core.result import Result
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.graph.weights.choice import WeightChoice
from planarjit.graph.weights.dart_lengths import EXACT_FLOATS, check_total
from planarjit.hierarchy.queries.tile_sweeps import TILE, VECTORS, Batch, sweep_tile
from planarjit.hierarchy.tightening import Descent
from planarjit.metrics.all_distances import (
    BOUNDS,
    REGION_TABLES,
    AllDistancesMethod,
    Question,
    check_method,
    new_job,
    out_of_reach,
    pose,
)
from planarjit.metrics.distances.region_measures import HIGH, sums_by_tables
from planarjit.metrics.distances.route_measures import measure_routes
from planarjit.metrics.sweeps import sweeps_for
from planarjit.paths.path import distance_column
from planarjit.runtime.arrays import NONE, Array, Index, frozen
from planarjit.runtime.intrinsics import choose
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Progress
from planarjit.runtime.simd import lanes_of

TIGHT_FROM = 1024
"""With more sources than this, it pays to drop the shortcuts that other paths beat."""


@dataclass(frozen=True, eq=False, repr=False)
class DistanceSums(Result):
    """For each vertex, the sum of the distances from it. A plot colours the vertices by that sum.

    Its table has one row per vertex: `vertex`, `total`, `reached` and `closeness`.

    Attributes
    ----------
    total
        Per vertex, as float64; infinite if a vertex that it cannot reach counts.
    reached
        Per vertex, how many other vertices the sum is over.
    method
        The method that ran, or "bounds" if every sum is infinite.
    """

    total: Array
    reached: Index
    method: str
    _graph: Graph = field(kw_only=True)
    _length: WeightChoice = field(kw_only=True)
    _reachable: bool = field(kw_only=True)

    @property
    def closeness(self) -> Array:
        """Per vertex, `reached / total`; 0 for a vertex that reaches no other."""
        with np.errstate(divide="ignore", over="ignore"):
            return np.divide(self.reached, self.total, out=np.zeros(self.total.size), where=self.reached > 0)

    def _summary(self) -> str:
        return f"{self.total.size:,} vertices"

    def _vertex_columns(self) -> dict[str, Any]:
        return {"total": distance_column(self.total), "reached": self.reached, "closeness": self.closeness}

    def _draw(self, canvas: Canvas) -> None:
        canvas.colour_by_value(self.total)


@dataclass(frozen=True, eq=False, repr=False)
class WienerIndex(Result):
    """The sum of all distances. A plot colours each vertex by its share.

    Its table has one row: `value` and `pairs`.

    Attributes
    ----------
    value
        For integer lengths an int of any size, unless it is infinite.
    pairs
        How many pairs the sum is over. They are ordered if there is a one-way edge or a turn, and otherwise unordered.
    method
        The method that ran, or "bounds" if the sum is infinite.
    """

    value: int | float
    pairs: int
    method: str
    _graph: Graph = field(kw_only=True)
    _length: WeightChoice = field(kw_only=True)
    _reachable: bool = field(kw_only=True)

    def by_vertex(self) -> DistanceSums:
        """Compute each vertex's share anew.

        Returns
        -------
        DistanceSums
            An unordered pair counts at both its ends.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.wiener_index(pj.from_edges([0, 1], [1, 2])).by_vertex().total.tolist()
        [3.0, 2.0, 3.0]
        """
        return distance_sums(self._graph, reachable=self._reachable, length=self._length)

    def to_arrow(self) -> pa.Table:
        """Give the result as a table.

        Returns
        -------
        pyarrow.Table
            One row: `value`, as a decimal if it is an integer, and `pairs`.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.wiener_index(pj.from_edges([0, 1], [1, 2])).to_arrow().to_pylist()
        [{'value': Decimal('4'), 'pairs': 3}]
        """
        if isinstance(self.value, int):
            value = pa.array([self.value], pa.decimal128(38))
        else:
            value = distance_column(np.array([self.value]))
        return pa.table({"value": value, "pairs": [self.pairs]})

    def _summary(self) -> str:
        return f"value={self.value}, {self.pairs:,} pairs"

    def _draw(self, canvas: Canvas) -> None:
        self.by_vertex()._draw(canvas)

    def _plot_arguments(self) -> tuple[Any, ...]:
        return ()  # the picture would compute all distances again


def distance_sums(
    g: Graph,
    *,
    reachable: bool = False,
    length: Any = None,
    method: AllDistancesMethod = "auto",
    r: int | None = None,
    threads: int | None = None,
    progress: Progress = False,
) -> DistanceSums:
    """Sum the distances from each vertex, which gives its closeness.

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
    DistanceSums
        For each vertex its `total`, how many others it `reached`, and its `closeness`.

    Raises
    ------
    NegativeCycleError
        If any cycle has a negative length.
    LimitError
        If a sum of integers passes 2**53, beyond which float64 is not exact.

    Examples
    --------
    >>> import planarjit as pj
    >>> found = pj.distance_sums(pj.from_edges([0, 1], [1, 2], length=[3, 2]))
    >>> found.total.tolist(), found.closeness[:2].tolist()
    ([8.0, 5.0, 7.0], [0.25, 0.4])
    """
    check_method(g, method, r)
    reachable = as_flag(reachable, "reachable")
    with new_job(g, threads, progress) as job:
        if internals(g).metadata.rules.is_empty:
            return sums_for(pose(g, length, job), reachable, method, r, job)
        return _as_distance_sums(g, _sums_of_routes(g, length, reachable, method, job), reachable)


def sums_for(question: Question, reachable: bool, method: str, r: int | None, job: Job) -> DistanceSums:
    """`distance_sums` for a question that is already posed."""
    reaches_all = out_of_reach(question, job) == NONE
    is_finite = reaches_all | reachable
    complete = bool(reaches_all[is_finite].all())

    parts, method = split_sums(question, is_finite, complete, False, method, r, job)
    sums = _Sums(parts=parts, is_finite=is_finite, choice=question.choice, integer=question.integer, method=method)
    return _as_distance_sums(question.graph, sums, reachable)


class _Sums(NamedTuple):
    parts: Array  # as `split_sums` gives them
    is_finite: Array  # per vertex
    choice: WeightChoice
    integer: bool
    method: str


def _sums_of_routes(g: Graph, length: Any, reachable: bool, method: str, job: Job) -> _Sums:
    """Under turns and zones."""
    tally, choice, integer, method = measure_routes(g, length, method, job)
    is_finite = reachable | (tally.missed == NONE)
    parts = np.stack([tally.low, tally.high, tally.counted])
    return _Sums(parts=parts, is_finite=is_finite, choice=choice, integer=integer, method=method)


def _as_distance_sums(g: Graph, sums: _Sums, reachable: bool) -> DistanceSums:
    low, high, counted = sums.parts
    total = high * HIGH + low
    check_total(np.abs(total[sums.is_finite]).max(initial=0), sums.integer, "a sum of distances reaches")
    others = np.where(sums.is_finite, counted, g.num_vertices).astype(np.int64) - 1
    return DistanceSums(
        total=frozen(np.where(sums.is_finite, total, np.inf)),
        reached=frozen(others),
        method=sums.method,
        _graph=g,
        _length=sums.choice,
        _reachable=bool(reachable),
    )


def wiener_index(
    g: Graph,
    *,
    reachable: bool = False,
    length: Any = None,
    method: AllDistancesMethod = "auto",
    r: int | None = None,
    threads: int | None = None,
    progress: Progress = False,
) -> WienerIndex:
    """Sum the distances of all pairs: ordered pairs if there is a one-way edge or a turn, and otherwise unordered.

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
    WienerIndex
        The `value`, which for integer lengths is an exact int of any size, and the number of `pairs`.

    Raises
    ------
    NegativeCycleError
        If any cycle has a negative length.

    Examples
    --------
    >>> import planarjit as pj
    >>> pj.wiener_index(pj.from_edges([0, 1], [1, 2], length=[3, 2])).value
    10
    """
    check_method(g, method, r)
    size = g.num_vertices
    reachable = as_flag(reachable, "reachable")
    rules = internals(g).metadata.rules
    with new_job(g, threads, progress) as job:
        if rules.is_empty:
            sums, half = _sums_of_pairs(pose(g, length, job), reachable, method, r, job)
        else:
            sums = _sums_of_routes(g, length, reachable, method, job)
            half = False
    low, high, counted = sums.parts
    is_finite = bool(sums.is_finite.all())

    # Go from what was summed to ordered pairs, and from those to the pairs of the index.
    times = 2 if half else 1
    orders_per_pair = 1 if g.directed.any() or rules.is_banned.size else 2
    ordered_pairs = (int(counted.sum()) - size) * times if is_finite else size * (size - 1)
    value: int | float = math.inf
    if is_finite and sums.integer:
        value = (_exact_sum(high) * HIGH + _exact_sum(low)) * times // orders_per_pair
    elif is_finite:
        with np.errstate(over="ignore", invalid="ignore"):
            value = float(low.sum()) * times / orders_per_pair
        check_total(abs(value), False, "the sum of the distances reaches")

    return WienerIndex(
        value=value,
        pairs=ordered_pairs // orders_per_pair,
        method=sums.method,
        _graph=g,
        _length=sums.choice,
        _reachable=bool(reachable),
    )


def _sums_of_pairs(question: Question, reachable: bool, method: str, r: int | None, job: Job) -> tuple[_Sums, bool]:
    """The sums are all finite, or none is made. Also returns whether each pair was summed at one end only."""
    complete = bool((out_of_reach(question, job) == NONE).all())
    is_finite = np.full(question.graph.num_vertices, reachable or complete)
    half = question.symmetric and method != REGION_TABLES
    parts, method = split_sums(question, is_finite, complete, half, method, r, job)
    sums = _Sums(parts=parts, is_finite=is_finite, choice=question.choice, integer=question.integer, method=method)
    return sums, half


def _exact_sum(whole_floats: Array) -> int:
    return sum(whole_floats.astype(np.int64).tolist())


def split_sums(
    question: Question, wanted: Array, complete: bool, half: bool, method: str, r: int | None, job: Job
) -> tuple[Array, str]:
    """Return three rows by the user's vertex, `low`, `high` and `counted`, and the method that ran.

    A wanted vertex's sum is `high * HIGH + low`, over `counted` vertices that include itself. `complete` promises that
    the wanted vertices reach all others. With `half`, all vertices are wanted, and each pair counts at one end only.
    """
    sums = np.zeros((3, wanted.size))
    if not wanted.any():
        return sums, BOUNDS if method == AUTO else method
    if method == REGION_TABLES:
        return sums_by_tables(question, r, job), method

    sweeps = sweeps_for(question, method, wanted, bool(wanted.sum() > TIGHT_FROM), job)
    split = question.integer and question.longest * wanted.size >= EXACT_FLOATS
    plain = bool(complete) and not split

    def consume(batch: Batch) -> None:
        by_lane = np.zeros((3, sweeps.lanes))
        low, high, counted = by_lane
        if half:
            batch = batch._replace(low=int(batch.sources[0]))
        _add_up(sweeps.descent, batch, half, plain, split, low, high, counted)
        if half:
            counted -= np.arange(sweeps.lanes)  # the earlier sources of the batch
        sums[:, sweeps.order[batch.sources]] = by_lane[:, : batch.sources.size]

    sweeps.each_batch(wanted, consume, job)
    return sums, sweeps.method


@kernel
def _add_up(
    descent: Descent, batch: Batch, half: bool, plain: bool, split: bool, low: Array, high: Array, counted: Array
) -> None:
    """Sweep, and add each lane's finite distances to `low`, or with `split` to `low` and `high`. Write `counted`.

    `plain` promises that all distances are finite and need no split. With `half`, the sources are consecutive from
    `batch.low` on, and those before a source count as lying at distance 0 from it.
    """
    tile = batch.tile
    lanes = VECTORS * lanes_of(tile)
    for top in range(batch.high, batch.low - 1, -TILE):
        count = min(TILE, top - batch.low + 1)
        sweep_tile(descent, batch, top, count)
        if half:
            for row in range(max(top - batch.low - lanes, 0), count):
                own_lane = min(top - row - batch.low, lanes)
                tile[row * lanes + own_lane : (row + 1) * lanes] = 0

        # Neither loop over the lanes has a branch, so both vectorise.
        if plain:
            for row in range(count):
                for lane in range(lanes):
                    low[lane] += tile[row * lanes + lane]
        else:
            for row in range(count):
                for lane in range(lanes):
                    distance = tile[row * lanes + lane]
                    is_finite = distance < descent.absent
                    term = choose(is_finite, float(distance), 0.0)
                    upper = choose(split, np.floor(term / HIGH), 0.0)
                    low[lane] += term - upper * HIGH
                    high[lane] += upper
                    counted[lane] += is_finite

    if plain:
        for lane in range(lanes):
            counted[lane] = batch.high - batch.low + 1
