"""One path, as every solver returns it."""

import functools
from dataclasses import dataclass, field
from typing import NamedTuple, SupportsIndex

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_position
from planarjit.core.canvas import Canvas
from planarjit.core.result import MarkedEdges, Result, Shapes
from planarjit.errors import InputError, from_another_graph
from planarjit.graph.graph import Graph
from planarjit.graph.ids import VertexIds
from planarjit.graph.internals import internals
from planarjit.graph.weights.choice import edge_weights, weight_choice
from planarjit.paths.edge_parts import EdgeParts
from planarjit.runtime.arrays import NONE, Array, Index, frozen


class OnArc(NamedTuple):
    """Where a route starts or ends inside an edge."""

    arc: int  # as the route takes the edge: `2 * edge` from its tail to its head, and `2 * edge + 1` back
    passed: float  # the share of the arc before the place

    @property
    def is_back(self) -> bool:
        return bool(self.arc & 1)

    @property
    def fraction(self) -> float:
        """The share of the edge, from its tail."""
        return float(1 - self.passed if self.is_back else self.passed)


@dataclass(frozen=True, eq=False, repr=False)
class Path(Result):
    """A shortest path. If there is none, `vertices` and `edges` are empty and `length` is infinite.

    Under turns, it may pass a vertex or an edge more than once. From or to a place, it uses only a part of its first or
    last edge.

    Its table has one row per entry of `vertices`: `vertex`, the `edge` into it, and the `distance` so far.

    Attributes
    ----------
    vertices
        From the source to the target. An end that lies inside an edge is -1, and null in tables.
    edges
        `edges[i]` leads from `vertices[i]` to `vertices[i + 1]`.
    length
        The sum of the lengths of the edges or their parts, and of the costs of turns.
    """

    vertices: Index
    edges: Index
    length: float
    _distance: Array = field(kw_only=True)  # from the source to each of the vertices
    _ids: VertexIds = field(kw_only=True)
    _graph: Graph | None = field(kw_only=True)  # an oracle has none
    _start: OnArc | None = field(kw_only=True, default=None)
    _end: OnArc | None = field(kw_only=True, default=None)

    def to_arrow(self) -> pa.Table:
        """Give the path as a table.

        Returns
        -------
        pyarrow.Table
            One row per vertex: its id as `vertex`, the `edge` into it (null at the source), and the `distance` so far.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.shortest_paths(pj.from_edges([0], [1], length=[5]), 0).path(1).to_arrow().to_pydict()
        {'vertex': [0, 1], 'edge': [None, 0], 'distance': [0.0, 5.0]}
        """
        edge_into = np.concatenate([[NONE], self.edges])[: self.vertices.size]
        return pa.table(
            {
                "vertex": self._ids.take(self.vertices),
                "edge": pa.array(edge_into, mask=edge_into < 0),
                "distance": self._distance,
            }
        )

    def to_raster(self, g: Graph | None = None) -> Array:
        """Mark the cells of a raster that the path visits.

        Parameters
        ----------
        g
            The graph that was made from the raster. Only a path from an oracle needs to be given it.

        Returns
        -------
        numpy.ndarray
            One boolean for each cell.

        Raises
        ------
        InputError
            If the graph is missing, is not the path's, or was not made from a raster.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.shortest_paths(pj.from_raster([[1, 1], [1, 1]]), 0).path(1).to_raster().tolist()
        [[True, True], [False, False]]
        """
        g = g or self._graph
        if g is None:
            raise InputError("the path does not know its graph; pass the one that its oracle was built from")
        self._check_on(g)
        return g.to_raster(self._cell_values(g))

    def _summary(self) -> str:
        return f"{self.edges.size:,} edges, length={self.length}"

    def _marked_edges(self, g: Graph) -> MarkedEdges:
        return MarkedEdges(self.edges, self.vertices[:-1], {"distance": self._distance[1:]})

    def _cell_values(self, g: Graph) -> Array:
        return np.bincount(self.vertices[self.vertices != NONE], minlength=g.num_vertices) > 0

    def _shapes(self) -> Shapes | None:
        g = self._graph
        if g is None or not (self._start or self._end):
            return None
        return self._parts(g).shapes(g, self.vertices[:-1], self.vertices[1:], {"distance": self._distance[1:]})

    def _parts(self, g: Graph) -> EdgeParts:
        is_back = g.tail[self.edges] != self.vertices[:-1]
        if self._start:
            is_back[0] = self._start.is_back
        if self._end:
            is_back[-1] = self._end.is_back

        parts = EdgeParts(self.edges, start=is_back.astype(np.float64), end=(~is_back).astype(np.float64))
        if self._start:
            parts.start[0] = self._start.fraction
        if self._end:
            parts.end[-1] = self._end.fraction
        return parts

    def _draw(self, canvas: Canvas) -> None:
        if self._start or self._end:
            points = self._parts(canvas.graph).points(canvas.graph)[0]
            canvas.mark_line(points)
            canvas.mark_points(points[:1], "source")
            canvas.mark_points(points[-1:], "sink")
            return
        canvas.mark_edges(self.edges)
        canvas.mark_vertices(self.vertices[:1], "source")
        canvas.mark_vertices(self.vertices[-1:], "sink")

    def _check_on(self, g: Graph) -> None:
        if self._ids.count != g.num_vertices or (self.edges >= g.num_edges).any():
            raise from_another_graph("path")

        # The sum of an edge's ends does not depend on the direction in which the path takes it.
        ends_in_graph = g.tail[self.edges] + g.head[self.edges]
        ends_in_path = self.vertices[:-1] + self.vertices[1:]
        is_whole = (self.vertices[:-1] != NONE) & (self.vertices[1:] != NONE)
        if (ends_in_graph != ends_in_path)[is_whole].any():
            raise from_another_graph("path")


def make_path(
    vertices: Index,
    edges: Index,
    distance: Array,
    ids: VertexIds,
    graph: Graph | None = None,
    start: OnArc | None = None,
    end: OnArc | None = None,
) -> Path:
    """A `Path` in the user's numbers. `distance` holds the length from the start to each of the vertices.

    With `start`, the first of the vertices is NONE and the first edge is that of its arc; likewise with `end`. So a way
    within one edge has the vertices `[NONE, NONE]`.
    """
    return Path(
        vertices=frozen(vertices.astype(np.int64)),
        edges=frozen(edges.astype(np.int64)),
        length=float(distance[-1]) if vertices.size else np.inf,
        _distance=distance,
        _ids=ids,
        _graph=graph,
        _start=start,
        _end=end,
    )


def distance_column(distance: Array) -> pa.Array:
    """Distances for a table, with null where there is no path."""
    absent = distance == np.inf
    return pa.array(distance, mask=absent if absent.any() else None)


class PathList:
    """A mixin for results that list paths end to end: path i is `vertices[first[i]:first[i + 1]]`."""

    amount: Array  # per path: what it carries
    first: Index
    vertices: Index
    edges: Index  # beside `vertices`: the edge into each, or NONE where a path starts
    _graph: Graph

    def path(self, index: SupportsIndex) -> Path:
        """Give one of the paths.

        Parameters
        ----------
        index
            The path's position, from 0.

        Returns
        -------
        Path
            Measured in the graph's default lengths.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.decompose_flow(pj.max_flow(pj.from_edges([0, 1], [1, 2]), 0, 2)).path(0).vertices.tolist()
        [0, 1, 2]
        """
        index = as_position(index, "index", self.amount.size, "path")
        start, stop = self.first[index : index + 2]
        edges = self.edges[start + 1 : stop]
        distance = np.r_[0.0, np.cumsum(self._lengths[edges], dtype=np.float64)]
        return make_path(self.vertices[start:stop], edges, distance, internals(self._graph).ids, self._graph)

    def _table(self, **per_path: Array) -> pa.Table:
        """One row per vertex of each path. The keywords are further columns, with one value per path."""
        path = np.arange(self.amount.size).repeat(np.diff(self.first))
        return pa.table(
            {
                "path": path,
                **{name: values[path] for name, values in per_path.items()},
                "vertex": internals(self._graph).ids.take(self.vertices),
                "edge": pa.array(self.edges, mask=self.edges < 0),
                "amount": self.amount[path],
            }
        )

    @functools.cached_property
    def _lengths(self) -> Array:
        return edge_weights(self._graph, weight_choice(self._graph, None, "length"), "length")
