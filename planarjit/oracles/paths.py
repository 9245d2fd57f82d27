"""`Paths`: many shortest paths in flat arrays."""

import dataclasses
import operator
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, overload

import numpy as np
import pyarrow as pa

from planarjit.core.canvas import Canvas
from planarjit.core.result import Result, Shapes
from planarjit.errors import InputError, from_another_graph
from planarjit.graph.geometry.polylines import edge_polylines, points_along
from planarjit.graph.graph import Graph
from planarjit.graph.ids import VertexIds
from planarjit.graph.internals import internals
from planarjit.paths.edge_parts import EdgeParts
from planarjit.paths.path import OnArc, Path, distance_column, make_path
from planarjit.runtime.arrays import NONE, Array, Index, frozen
from planarjit.runtime.extras import require

START, END = 0, 1
"""The columns of what is kept for both ends of each path."""


@dataclass(frozen=True, eq=False, repr=False)
class Paths(Result):
    """Shortest paths for many pairs, from `DistanceOracle.paths`.

    It is a sequence of `Path`: `len` counts them, a number picks one, and a slice, a list or a mask gives `Paths`.

    Its table has one row per vertex of each path: the number of the `path`, `vertex`, the `edge` into it, and the
    `distance` so far. Written with geometry and `graph=`, it has one line a path, with `path`, `source`, `target` and
    `length`; a path of no edges has a null line.

    Attributes
    ----------
    offsets
        Path i has the edges `edges[offsets[i]:offsets[i + 1]]`.
    edges
        Those of all paths, end to end, as int32. From or to a place, only a part of the first or last edge is used.
    length
        Per path, with the costs of its turns; infinite where there is no path.
    vertex_offsets
        Path i has the vertices `vertices[vertex_offsets[i]:vertex_offsets[i + 1]]`: one more than its edges, or none.
    vertices
        Those of all paths, end to end, as int32. An end that lies inside an edge is -1.
    """

    offsets: Index
    edges: Index
    length: Array
    vertex_offsets: Index
    vertices: Index
    _distance: Array = field(kw_only=True)  # beside `vertices`: from the path's source
    _asked: Index = field(kw_only=True)  # per path and end: the vertex, or NONE for a place
    _arc: Index = field(kw_only=True)  # per path and end: the arc in which it lies, or NONE
    _passed: Array = field(kw_only=True)  # the share of that arc before it
    _ids: VertexIds = field(kw_only=True)
    _graph: Graph | None = field(kw_only=True, default=None)  # only while it is written

    def __len__(self) -> int:
        return self.length.size

    def __iter__(self) -> Iterator[Path]:
        return (self[index] for index in range(len(self)))

    @overload
    def __getitem__(self, chosen: int | np.integer[Any]) -> Path: ...

    @overload
    def __getitem__(self, chosen: slice | list[Any] | Array) -> "Paths": ...

    def __getitem__(self, chosen: Any) -> "Path | Paths":
        if isinstance(chosen, slice) or np.ndim(chosen):
            return self._subset(np.arange(len(self))[chosen])
        index = operator.index(chosen)
        if not -len(self) <= index < len(self):
            raise IndexError(f"there is no path {index} among {len(self):,}")

        index %= len(self)
        own = slice(*self.vertex_offsets[index : index + 2])
        edges = self.edges[self.offsets[index] : self.offsets[index + 1]]
        ends = zip(self._arc[index].tolist(), self._passed[index].tolist(), strict=True)
        start, end = (None if arc == NONE else OnArc(arc, passed) for arc, passed in ends)
        return make_path(self.vertices[own], edges, self._distance[own].copy(), self._ids, start=start, end=end)

    def to_arrow(self) -> pa.Table:
        """Give the paths as a table.

        Returns
        -------
        pyarrow.Table
            One row per vertex of each path: the number of the `path`, the id as `vertex`, the `edge` into it (null at
            the source), and the `distance` so far. A pair with no path has no rows.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.DistanceOracle(pj.from_edges([0], [1], length=[5])).paths([0, 1], 1).to_arrow().to_pydict()
        {'path': [0, 0, 1], 'vertex': [0, 1, 1], 'edge': [None, 0, None], 'distance': [0.0, 5.0, 0.0]}
        """
        edge_into = np.full(self.vertices.size, NONE)
        edge_into[self._tail_places() + 1] = self.edges
        return pa.table(
            {
                "path": np.arange(len(self)).repeat(np.diff(self.vertex_offsets)),
                "vertex": self._ids.take(self.vertices),
                "edge": pa.array(edge_into, mask=edge_into == NONE),
                "distance": self._distance,
            }
        )

    def _subset(self, rows: Index) -> "Paths":
        if rows.ndim != 1:
            raise InputError("paths are a flat list; choose them by a number, a slice, a list or a mask")
        offsets, edges = _ranges_of(self.offsets, rows)
        vertex_offsets, vertices = _ranges_of(self.vertex_offsets, rows)
        return dataclasses.replace(
            self,
            offsets=offsets,
            edges=frozen(self.edges[edges]),
            length=frozen(self.length[rows]),
            vertex_offsets=vertex_offsets,
            vertices=frozen(self.vertices[vertices]),
            _distance=self._distance[vertices],
            _asked=self._asked[rows],
            _arc=self._arc[rows],
            _passed=self._passed[rows],
        )

    def _tail_places(self) -> Index:
        """Beside `edges`: where in `vertices` each starts."""
        return np.arange(self.edges.size) + (self.vertex_offsets - self.offsets)[:-1].repeat(np.diff(self.offsets))

    def _parts(self, g: Graph) -> EdgeParts:
        """Beside `edges`: the part of each that is used."""
        is_back = g.tail[self.edges] != self.vertices[self._tail_places()]
        path, end = np.nonzero(self._arc != NONE)
        place = np.where(end == START, self.offsets[path], self.offsets[path + 1] - 1)
        is_back[place] = self._arc[path, end] & 1

        fractions = np.stack([is_back, ~is_back]).astype(np.float64)
        fractions[end, place] = np.where(is_back[place], 1 - self._passed[path, end], self._passed[path, end])
        return EdgeParts(self.edges, start=fractions[START], end=fractions[END])

    def _summary(self) -> str:
        missing = np.count_nonzero(self.length == np.inf)
        return f"{len(self):,} pairs, {self.edges.size:,} edges" + (f", {missing:,} with no path" if missing else "")

    def _shapes(self) -> Shapes | None:
        g = self._graph
        if g is None:
            return None
        points, part = self._parts(g).points(g)
        path = np.arange(len(self)).repeat(np.diff(self.offsets))[part]

        # Within a path, each part starts at the point where the one before ended.
        is_repeat = (np.diff(part, prepend=NONE) != 0) & (np.diff(path, prepend=NONE) == 0)
        lines = np.full(len(self), None)
        if part.size:
            require("shapely", "writing geometry").linestrings(points[~is_repeat], indices=path[~is_repeat], out=lines)
        columns = {
            "path": np.arange(len(self)),
            "source": self._ids.take(self._asked[:, START]),
            "target": self._ids.take(self._asked[:, END]),
            "length": distance_column(self.length),
        }
        return Shapes(lines, internals(g).metadata.crs.text, columns)

    def _draw(self, canvas: Canvas) -> None:
        g = canvas.graph
        parts = self._parts(g)
        is_whole = np.abs(parts.end - parts.start) == 1
        canvas.mark_edges(np.flatnonzero(np.bincount(self.edges[is_whole])))

        if not is_whole.all():
            cut = EdgeParts(edges=self.edges[~is_whole], start=parts.start[~is_whole], end=parts.end[~is_whole])
            points, part = cut.points(g)
            with_breaks = np.insert(points, np.flatnonzero(np.diff(part)) + 1, np.nan, axis=0)
            canvas.mark_line(with_breaks)

        canvas.mark_points(self._end_points(g, START), "source")
        canvas.mark_points(self._end_points(g, END), "sink")

    def _end_points(self, g: Graph, end: int) -> Array:
        """Where the paths start or end, each point once."""
        vertices = self._asked[self.length < np.inf, end]
        is_inside = self._arc[:, end] != NONE
        arc = self._arc[is_inside, end]
        passed = self._passed[is_inside, end]

        points = internals(g).points[vertices[vertices != NONE]]
        if arc.size:
            inside = points_along(edge_polylines(g), arc >> 1, np.where(arc & 1, 1 - passed, passed))
            points = np.concatenate([points, inside])
        return np.unique(points, axis=0)

    def _check_on(self, g: Graph) -> None:
        if self._ids.count != g.num_vertices or (self.edges >= g.num_edges).any():
            raise from_another_graph("list of paths")

        # The sum of an edge's ends does not depend on the direction in which a path takes it.
        places = self._tail_places()
        tail = self.vertices[places].astype(np.int64)
        head = self.vertices[places + 1]
        is_whole = (tail != NONE) & (head != NONE)
        if (g.tail[self.edges] + g.head[self.edges] != tail + head)[is_whole].any():
            raise from_another_graph("list of paths")


def _ranges_of(offsets: Index, rows: Index) -> tuple[Index, Index]:
    """New offsets for these rows, and the old place of each of their items."""
    count = offsets[rows + 1] - offsets[rows]
    new = np.append(0, np.cumsum(count))
    return frozen(new), np.arange(new[-1]) + (offsets[rows] - new[:-1]).repeat(count)
