"""One path, as every solver returns it."""

import functools
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_position
from planarjit.errors import InputError, from_another_graph
from planarjit.graph.graph import Graph
from planarjit.graph.ids import VertexIds
from planarjit.graph.internals import internals
from planarjit.graph.weights.choice import edge_weights, weight_choice
from planarjit.runtime.arrays import NONE, Array, Index, frozen


@dataclass(frozen=True, eq=False, repr=False)
class Path:
    """A shortest path. If there is none, `vertices` and `edges` are empty and `length` is infinite."""

    vertices: Index
    """From the source to the target."""
    edges: Index
    """`edges[i]` leads from `vertices[i]` to `vertices[i + 1]`."""
    length: float
    _distance: Array = field(kw_only=True)
    _ids: VertexIds = field(kw_only=True)
    _graph: Graph | None = field(kw_only=True)  # an oracle has none

    def __repr__(self) -> str:
        return f"Path({self.edges.size:,} edges, length={self.length})"

    def to_arrow(self) -> pa.Table:
        """One row per vertex: its id, the `edge` into it, and the `distance` so far."""
        into = np.concatenate([[NONE], self.edges])[: self.vertices.size]
        columns = {"edge": pa.array(into, mask=into < 0), "distance": self._distance}
        return pa.table({"vertex": self._ids.take(self.vertices)} | columns)

    def to_raster(self, g: Graph | None = None) -> Array:
        """Which cells of a raster the path visits. A path from an oracle needs to be given the graph."""
        g = g or self._graph
        if g is None:
            raise InputError("the path does not know its graph; pass the one that its oracle was built from")
        self._check_on(g)
        return g.to_raster(np.bincount(self.vertices, minlength=g.num_vertices) > 0)

    def _check_on(self, g: Graph) -> None:
        fits = self._ids.count == g.num_vertices and (self.edges < g.num_edges).all()
        if not fits or (g.tail[self.edges] + g.head[self.edges] != self.vertices[:-1] + self.vertices[1:]).any():
            raise from_another_graph("path")


def make_path(vertices: Index, edges: Index, distance: Array, ids: VertexIds, graph: Graph | None = None) -> Path:
    """`distance` holds the length from the start to each of the vertices."""
    length = float(distance[-1]) if vertices.size else np.inf
    vertices, edges = frozen(vertices.astype(np.int64)), frozen(edges.astype(np.int64))
    return Path(vertices, edges, length, _distance=distance, _ids=ids, _graph=graph)


def distance_column(distance: Array) -> pa.Array:
    """Distances for a table, with null where there is no path."""
    absent = distance == np.inf
    return pa.array(distance, mask=absent if absent.any() else None)


class PathList:
    """For results that list paths end to end: path i is `vertices[first[i]:first[i + 1]]`."""

    amount: Array
    first: Index
    vertices: Index
    edges: Index
    _graph: Graph

    def path(self, index: int) -> Path:
        """One of the paths, measured in the graph's lengths."""
        index = as_position(index, "index", self.amount.size, "path")
        start, stop = self.first[index : index + 2]
        edges = self.edges[start + 1 : stop]
        distance = np.r_[0.0, np.cumsum(self._lengths[edges], dtype=np.float64)]
        return make_path(self.vertices[start:stop], edges, distance, internals(self._graph).ids, self._graph)

    def _table(self, **per_path: Array) -> pa.Table:
        path = np.arange(self.amount.size).repeat(np.diff(self.first))
        own = {name: values[path] for name, values in per_path.items()}
        steps = {
            "vertex": internals(self._graph).ids.take(self.vertices),
            "edge": pa.array(self.edges, mask=self.edges < 0),
        }
        return pa.table({"path": path} | own | steps | {"amount": self.amount[path]})

    @functools.cached_property
    def _lengths(self) -> Array:
        return edge_weights(self._graph, weight_choice(self._graph, None, "length"), "length")
