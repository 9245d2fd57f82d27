"""The result of `isochrones`: its table, its layers of geometry, and its picture."""

import functools
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.access.isochrones.outlines import Lines, Rule, cut_lines, nested_polygons
from planarjit.core.canvas import Canvas
from planarjit.core.result import Result, Shapes
from planarjit.graph.geometry.polylines import edge_polylines
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.graph.routes.places import Places
from planarjit.graph.weights.choice import WeightChoice
from planarjit.runtime.arrays import Array, Index, frozen
from planarjit.runtime.extras import require
from planarjit.runtime.jobs import Job

_BUFFER_METRES = 50.0
_HOLE_SIDE = 10
"""By default a hole is filled up to the size of a square whose side is this many buffers."""
_STEPS_PER_LINE = 200
"""Buffering a line takes about as long as this many steps of a search."""


@dataclass(frozen=True, eq=False, repr=False)
class Isochrones(Result):
    """What can be reached within some limits, from `isochrones`.

    The reached parts of edges are cut into *pieces*. The pieces of one source do not overlap, and each has the smallest
    limit that it is within, so all that lies within a limit L is `limit <= L`. The distance is linear along a piece.
    Pieces are sorted by source, edge and start; with `nearest`, by edge and start, and none overlap.

    Its table has one row per piece: `source`, any labels of that source, `limit`, `minutes` if those were given,
    `edge`, `start`, `end`, `start_distance`, `end_distance`, and any attributes of the edge.

    Attributes
    ----------
    source
        Per piece: the position of its source in `sources`.
    limit
        Per piece: the smallest limit that it is within.
    edge, start, end
        Per piece: its edge, and the shares of that edge's shape, from the tail, between which it lies.
    start_distance, end_distance
        Per piece: the distances at those two points, as approached from within the piece.
    sources
        The vertices or `Places`, as given.
    limits
        The limits, ascending and distinct.
    nearest, reverse
        As given.
    """

    source: Index
    limit: Array
    edge: Index
    start: Array
    end: Array
    start_distance: Array
    end_distance: Array
    sources: Index | Places
    limits: Array
    nearest: bool
    reverse: bool
    _graph: Graph = field(kw_only=True)
    _length: WeightChoice = field(kw_only=True)
    _minutes: Array | None = field(kw_only=True)  # per limit, if they were given so
    _labels: pa.Table | None = field(kw_only=True)  # a row per source
    _buffer: float | None = field(kw_only=True)
    _fill: float | None = field(kw_only=True)
    _threads: int | None = field(kw_only=True)
    _shows_progress: bool = field(kw_only=True)
    _work: int = field(kw_only=True)  # rays

    @functools.cached_property
    def lines(self) -> Array:
        """Each piece as a shapely LineString along its edge's shape."""
        lines = self._cut_lines()
        return frozen(require("shapely", "lines").linestrings(lines.points, indices=lines.owner))

    @functools.cached_property
    def polygons(self) -> Array:
        """Shapely MultiPolygons, with a row for each source, or one row with `nearest`, and a column for each limit.

        Each is valid and contains the one before it. They are made on first use.
        """
        points = self._source_points()
        found = np.flatnonzero(~np.isnan(points[:, 0]))
        lines = self._cut_lines().with_dots(points[found])  # a source that reaches no edge still gets a disc

        row = np.r_[self.source, found] * (not self.nearest)
        cell = row * self.limits.size + np.r_[self._band, np.zeros_like(found)]
        nearness = np.r_[internals(self._graph).numbering.dart[self.edge], np.full(found.size, -1)]
        shape = 1 if self.nearest else len(self.sources), self.limits.size
        with Job(_STEPS_PER_LINE * cell.size, self._threads, self._shows_progress) as job:
            return frozen(nested_polygons(lines, cell, nearness, shape, self._rule(), job))

    def to_arrow(self) -> pa.Table:
        """Give the pieces as a table.

        Returns
        -------
        pyarrow.Table
            One row per piece. The class lists the columns.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.isochrones(pj.from_edges([0], [1], length=[8]), 0, 2).to_arrow()["end"].to_pylist()
        [0.25]
        """
        return pa.table(self._piece_columns())

    @property
    def _band(self) -> Index:
        return np.searchsorted(self.limits, self.limit)

    def _cut_lines(self) -> Lines:
        return cut_lines(edge_polylines(self._graph), self.edge, self.start, self.end)

    def _source_points(self) -> Array:
        """NaN for a place that is missing."""
        return self.sources.points if isinstance(self.sources, Places) else internals(self._graph).points[self.sources]

    def _rule(self) -> Rule:
        geographic = internals(self._graph).metadata.crs.geographic
        buffer = self._buffer or (_BUFFER_METRES if geographic else _half_median_edge(self._graph))
        fill = (_HOLE_SIDE * buffer) * (_HOLE_SIDE * buffer) if self._fill is None else self._fill
        return Rule(buffer=buffer, fill=fill, geographic=geographic)

    # The columns.

    def _limit_columns(self, band: Index) -> dict[str, Any]:
        return {"limit": self.limits[band]} | ({} if self._minutes is None else {"minutes": self._minutes[band]})

    def _with_labels(self, source: Index, columns: dict[str, Any]) -> dict[str, Any]:
        """Put `source` and its labels first. A label gives way to a column of the same name, in any case."""
        labels: dict[str, Any] = {}
        taken = {"source", "geometry", *columns}
        if self._labels is not None:
            for name, values in zip(self._labels.column_names, self._labels.take(source).columns, strict=True):
                while name.lower() in taken:
                    name = f"source_{name}"
                labels[name] = values
                taken.add(name.lower())
        return {"source": source} | labels | columns

    def _piece_columns(self) -> dict[str, Any]:
        own = {name: getattr(self, name) for name in ("edge", "start", "end", "start_distance", "end_distance")}
        own |= {name: column.take(self.edge) for name, column in self._graph.attributes.items() if name not in own}
        return self._with_labels(self.source, self._limit_columns(self._band) | own)

    # The hooks.

    def _summary(self) -> str:
        sources = f"{len(self.sources):,} source{'s' * (len(self.sources) != 1)}"
        return f"{self.edge.size:,} pieces of edges within {self._limit_names()[-1]} of {sources}"

    def _limit_names(self) -> list[str]:
        if self._minutes is None:
            return [f"{limit:,.6g}" for limit in self.limits]
        return [f"{minutes:,.6g} min" for minutes in self._minutes]

    def _layers(self) -> dict[str, Any]:
        return {"polygons": self._shapes, "lines": self._line_layer, "places": self._place_layer}

    def _shapes(self) -> Shapes:
        """The largest come first, so that a map draws the smaller ones over them."""
        rows = len(self.polygons)
        band = np.arange(self.limits.size)[::-1].repeat(rows)
        row = np.tile(np.arange(rows), self.limits.size)
        columns = self._limit_columns(band)
        columns = columns if self.nearest else self._with_labels(row, columns)
        return Shapes(self.polygons[row, band], self._graph.crs, columns)

    def _line_layer(self) -> Shapes:
        return Shapes(self.lines, self._graph.crs, self._piece_columns())

    def _place_layer(self) -> Shapes:
        if isinstance(self.sources, Places):
            points, _, columns = self.sources._shapes()
        else:
            points = require("shapely", "writing geometry").points(self._source_points())
            columns = {"vertex": self._vertex_ids().take(self.sources)}
        return Shapes(points, self._graph.crs, self._with_labels(np.arange(len(self.sources)), dict(columns)))

    def _draw(self, canvas: Canvas) -> None:
        lines = self._cut_lines()
        owner = lines.owner
        start = np.flatnonzero(owner[:-1] == owner[1:])
        segments = np.stack([lines.points[start, :2], lines.points[start + 1, :2]], axis=1)
        weight = self._length.capitalize() if isinstance(self._length, str) else "Distance"
        title = f"{weight} {'to' if self.reverse else 'from'} the {'nearest ' * (len(self.sources) > 1)}place"
        canvas.colour_bands(segments, self._band[owner[start]], self.polygons, self._limit_names(), title)

        points = self._source_points()
        found = np.flatnonzero(~np.isnan(points[:, 0]))
        canvas.mark_points(points[found], "source")
        columns = [] if self._labels is None else self._labels.columns
        texts = [column for column in columns if column.type in (pa.string(), pa.large_string())]
        if texts:
            canvas.name_points(points[found], texts[0].take(found).fill_null("").to_pylist())


def _half_median_edge(g: Graph) -> float:
    """Of the edges whose shape has a length; 1 if there are none."""
    shapes = edge_polylines(g)
    length = shapes.along[shapes.first[1:] - 1]
    return float(np.median(length[length > 0])) / 2 if length.any() else 1.0
