"""All distances up to a limit, as sparse rows. A large result is computed batch by batch as it is read."""

import dataclasses
import functools
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyarrow as pa

from planarjit.access.engine import Engine, Rows, rows_of
from planarjit.access.planning import AccessMethod, Planner, check_method
from planarjit.access.problem import Problem, Sites, as_limit, as_sites, site_count
from planarjit.access.tables import colour_sites, mark_sites, site_column
from planarjit.core.arguments import as_count
from planarjit.core.canvas import Canvas
from planarjit.core.notebook import html_display
from planarjit.core.result import Result
from planarjit.errors import LimitError
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.weights.choice import WeightChoice
from planarjit.runtime.arrays import Array, Index, frozen
from planarjit.runtime.jobs import Job, Progress
from planarjit.runtime.memory import machine_bytes

if TYPE_CHECKING:
    from planarjit.oracles.oracle import DistanceOracle

_MOST_HELD = 1 << 25  # pairs; a larger result is streamed
_BATCH = 1 << 22  # pairs
_PEAK_BYTES = 40  # for each pair, while rows are gathered


class _Stream(NamedTuple):
    """All that is needed to compute rows."""

    engine: Engine
    row_size: float  # an estimate
    size: int  # of the graph
    threads: int | None
    progress: Progress

    def rows(self, sources: range, most_pairs: float) -> Rows | None:
        """None if they hold too many pairs."""
        with Job(len(sources) * self.size, self.threads, self.progress) as job:
            job.stage("searching", len(sources))
            return rows_of(self.engine, sources, self.row_size, most_pairs, job)


@dataclass(frozen=True, eq=False, repr=False)
class DistancesWithin(Result):
    """The targets within a limit of each source, as sparse rows: row i is `offsets[i]:offsets[i + 1]`.

    A result of more than about 33 million pairs is *streamed*: it holds no rows yet. `batches` and `write` then compute
    a few at a time, and `offsets`, `target` and `distance` compute and keep them all.

    Its table has one row per pair: `source`, `target` and `distance`. Vertices appear under their ids, and places under
    their positions.

    Attributes
    ----------
    rows
        The positions in `sources` that the rows stand for: all of them, except in a batch.
    sources, targets
        The vertices or `Places` that were given; None for all vertices.
    limit
        The greatest distance allowed.
    method
        The method that ran.
    """

    rows: range
    sources: Sites
    targets: Sites
    limit: float
    method: str
    _graph: Graph = field(kw_only=True)
    _length: WeightChoice = field(kw_only=True)
    _content: Rows | _Stream = field(kw_only=True)

    @property
    def offsets(self) -> Index:
        """Where each row starts, and where the last ends."""
        return self._held.offsets

    @property
    def target(self) -> Index:
        """Per pair, a position in `targets`. They ascend within a row."""
        return self._held.target

    @property
    def distance(self) -> Array:
        """Per pair."""
        return self._held.distance

    @property
    def is_streamed(self) -> bool:
        """Whether the result was too large to be computed at once."""
        return isinstance(self._content, _Stream)

    def batches(self, pairs: int = _BATCH) -> Iterator["DistancesWithin"]:
        """Go through the rows in order, with only one batch in memory at a time.

        Parameters
        ----------
        pairs
            About how many pairs a batch should hold. It has at most twice as many, unless it is a single row.

        Returns
        -------
        Iterator[DistancesWithin]
            Each has the rows of the sources in its `rows`.

        Examples
        --------
        >>> import planarjit as pj
        >>> found = pj.distances_within(pj.from_edges([0, 1], [1, 2]), 1)
        >>> [(batch.rows, batch.target.tolist()) for batch in found.batches(5)]
        [(range(0, 2), [0, 1, 0, 1, 2]), (range(2, 3), [1, 2])]
        """
        pairs = min(as_count(pairs, "pairs", 1), 2**60)
        content = self._content
        return self._computed_batches(content, pairs) if isinstance(content, _Stream) else self._held_batches(pairs)

    def to_arrow(self) -> pa.Table:
        """Give the pairs as a table.

        Returns
        -------
        pyarrow.Table
            One row per pair: `source`, `target` and `distance`.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.distances_within(pj.from_edges([0], [1], length=[5]), 9, [0], [1]).to_arrow().to_pylist()
        [{'source': 0, 'target': 1, 'distance': 5.0}]
        """
        source = np.arange(self.rows.start, self.rows.stop).repeat(np.diff(self.offsets))
        return pa.table(
            {
                "source": site_column(self._graph, self.sources, source),
                "target": site_column(self._graph, self.targets, self.target),
                "distance": self.distance,
            }
        )

    @functools.cached_property
    def _held(self) -> Rows:
        if isinstance(self._content, Rows):
            return self._content
        most = machine_bytes() // _PEAK_BYTES
        may_fit = self._content.row_size * len(self.rows) < 2 * most
        rows = self._content.rows(self.rows, most) if may_fit else None
        if rows is None:
            raise LimitError("these distances do not fit in memory; go through `batches()`, or write them to a file")
        return rows

    @property
    def _work(self) -> int:
        return self._held.work

    def _held_batches(self, pairs: int) -> Iterator["DistancesWithin"]:
        offsets = self.offsets
        start = 0
        while start < len(self.rows):
            stop = max(int(np.searchsorted(offsets, offsets[start] + pairs, "right")) - 1, start + 1)
            part = slice(offsets[start], offsets[stop])
            rows = Rows(frozen(offsets[start : stop + 1] - offsets[start]), self.target[part], self.distance[part], 0)
            yield dataclasses.replace(self, rows=self.rows[start:stop], _content=rows)
            start = stop

    def _computed_batches(self, stream: _Stream, pairs: int) -> Iterator["DistancesWithin"]:
        """Each batch takes its number of rows from the size of the rows before it."""
        left = self.rows
        count = int(pairs / (stream.row_size + 1))
        while left:
            own = left[: max(count, 1)]
            rows = stream.rows(own, 2 * pairs if len(own) > 1 else np.inf)
            if rows is None:
                count = len(own) // 4
                continue
            yield dataclasses.replace(self, rows=own, _content=rows)
            left = left[len(own) :]
            count = min(len(own) * pairs // (rows.target.size + 1), 4 * len(own))

    def _tables(self) -> Iterator[pa.Table]:
        """What `write` puts in a file."""
        return (batch.to_arrow() for batch in (self.batches() if self.rows else [self]))

    def _repr_html_(self) -> str:
        if self.is_streamed:
            return html_display(repr(self), lambda: next(self.batches(100)).to_arrow())
        return super()._repr_html_()

    def _summary(self) -> str:
        content = self._content
        if isinstance(content, _Stream):
            return f"{len(self.rows):,} sources, about {content.row_size * len(self.rows):.2g} pairs, streamed"
        return f"{len(self.rows):,} sources, {content.target.size:,} pairs"

    def _draw(self, canvas: Canvas) -> None:
        count = np.full(site_count(self._graph, self.sources), np.inf)
        for batch in self.batches():
            count[batch.rows.start : batch.rows.stop] = np.diff(batch.offsets)
        colour_sites(canvas, self.sources, count, "targets within the limit")
        mark_sites(canvas, self.targets, "sink")


def distances_within(
    g: Graph,
    limit: float,
    sources: Any = None,
    targets: Any = None,
    *,
    length: Any = None,
    oracle: "DistanceOracle | None" = None,
    method: AccessMethod = "auto",
    threads: int | None = None,
    progress: Progress = False,
) -> DistancesWithin:
    """List every pair of a source and a target that are at most a limit apart, with its distance.

    Parameters
    ----------
    g
        The graph. Routes keep its turns and zones.
    limit
        The greatest distance.
    sources, targets
        Vertices or `Places`; by default all vertices.
    length
        A weight column's name, or one value per edge, as for `shortest_paths`. None may be negative.
    oracle
        A `DistanceOracle` of `g`, whose hierarchy is reused. Its lengths are then the default.
    method
        The algorithm; see "Accessibility" in docs/algorithms.md.
    threads
        By default all cores. The result is the same for any number.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    DistancesWithin
        Sparse rows in `offsets`, `target` and `distance`. If they are large, read them by `batches()`, or `write` them.

    Raises
    ------
    InputError
        If a length is negative, or the oracle or the places belong to another graph.

    Examples
    --------
    >>> import planarjit as pj
    >>> found = pj.distances_within(pj.from_edges([0, 1], [1, 2], length=[1, 3]), 3, sources=[0, 2])
    >>> found.offsets.tolist(), found.target.tolist(), found.distance.tolist()
    ([0, 2, 4], [0, 1, 1, 2], [0.0, 1.0, 3.0, 0.0])
    """
    check_graph(g)
    check_method(method)
    reach = as_limit(limit)
    sources = as_sites(g, sources, "sources")
    targets = as_sites(g, targets, "targets")
    planner = Planner(g, length, oracle, method)
    problem = Problem(g, planner.length, sources, targets, reach)
    count = problem.source_ports.size

    with Job(count * g.num_edges, threads, progress) as job:
        engine = planner.for_pairs(problem, job)
        stream = _Stream(
            engine=engine, row_size=planner.row_size(engine, job), size=g.num_edges, threads=threads, progress=progress
        )
    most = min(_MOST_HELD, machine_bytes() // (4 * _PEAK_BYTES))
    rows = stream.rows(range(count), most) if stream.row_size * count <= most else None

    return DistancesWithin(
        rows=range(count),
        sources=sources,
        targets=targets,
        limit=reach,
        method=engine.method,
        _graph=g,
        _length=planner.length,
        _content=stream if rows is None else rows,
    )
