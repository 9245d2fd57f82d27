"""Points along edges, which stand wherever the ends of routes do."""

import dataclasses
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from planarjit.core.canvas import Canvas
from planarjit.core.result import Result, Shapes
from planarjit.errors import InputError, from_another_graph
from planarjit.runtime.arrays import NONE, Array, Index, frozen
from planarjit.runtime.extras import require

if TYPE_CHECKING:
    from planarjit.graph.graph import Graph

_PER_PLACE = ("edge", "fraction", "offset", "points", "_tail", "_head", "_arc_back")


@dataclass(frozen=True, eq=False, repr=False)
class Places(Result):
    """Points on the edges of a graph, from `Graph.locate`.

    They stand wherever sources and targets do, also for an oracle of that graph. `len` counts them, and indexing picks
    some, as with an array. A route from a place goes along its edge, either way if the street is two-way. A place at an
    end of its edge is that vertex. Distances do not include `offset`.

    Its table has one row per place: `edge`, `fraction`, `offset`, `x` and `y`.

    Attributes
    ----------
    edge
        Per place; -1 for a point that was too far away. Nothing can be reached from such a place, nor it from anywhere.
    fraction
        How far along the edge's shape it lies, from 0 at the tail to 1 at the head.
    offset
        How far the point moved to get there: in metres for longitude and latitude, and otherwise in the graph's units.
    points
        Where each place is, in the graph's coordinates.
    """

    edge: Index
    fraction: Array
    offset: Array
    points: Array
    _tail: Index = field(kw_only=True)  # of its edge
    _head: Index = field(kw_only=True)
    _arc_back: Index = field(kw_only=True)  # the arc along the same street from head to tail, or NONE
    _counts: tuple[int, int] = field(kw_only=True)  # the graph's vertices and edges
    _crs: str | None = field(kw_only=True)

    def __len__(self) -> int:
        return self.edge.size

    def __getitem__(self, chosen: Any) -> "Places":
        rows = np.atleast_1d(np.arange(len(self))[chosen])
        if rows.ndim > 1:
            raise InputError("places are a flat list; choose them by a number, a slice, a list or a mask")
        columns: dict[str, Any] = {name: frozen(getattr(self, name)[rows]) for name in _PER_PLACE}
        return dataclasses.replace(self, **columns)

    def to_arrow(self) -> pa.Table:
        """Give the places as a table.

        Returns
        -------
        pyarrow.Table
            One row per place: `edge`, `fraction`, `offset`, and its `x` and `y`. Only the offset is known of a point
            that was too far away.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.from_edges([0], [1], xy=[[0, 0], [8, 0]]).locate([[2, 3]]).to_arrow().to_pylist()
        [{'edge': 0, 'fraction': 0.25, 'offset': 3.0, 'x': 2.0, 'y': 0.0}]
        """
        axes = zip("xyz", self.points.T, strict=False)
        return pa.table(self._columns() | {name: pa.array(axis, mask=self.edge == NONE) for name, axis in axes})

    def _columns(self) -> dict[str, Any]:
        is_missing = self.edge == NONE
        return {
            "edge": pa.array(self.edge, mask=is_missing),
            "fraction": pa.array(self.fraction, mask=is_missing),
            "offset": self.offset,
        }

    def _summary(self) -> str:
        is_found = self.edge != NONE
        missing = "" if is_found.all() else f", {np.count_nonzero(~is_found):,} too far away"
        return f"{len(self):,} places, moved by at most {self.offset.max(initial=0, where=is_found):.6g}{missing}"

    def _shapes(self) -> Shapes:
        points = require("shapely", "writing geometry").points(self.points)
        points[self.edge == NONE] = None
        return Shapes(points, self._crs, self._columns())

    def _draw(self, canvas: Canvas) -> None:
        canvas.mark_points(self.points[self.edge != NONE], "source")

    def _check_on(self, g: "Graph") -> None:
        is_found = self.edge != NONE
        if self._counts != (g.num_vertices, g.num_edges) or (g.tail[self.edge[is_found]] != self._tail[is_found]).any():
            raise from_another_graph("list of places")
