"""One path, as every solver returns it."""

from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from planarjit.errors import InputError
from planarjit.graph.graph import Graph
from planarjit.graph.ids import VertexIds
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
            raise InputError("the path belongs to another graph; pass the one that it was found in")


def make_path(vertices: Index, edges: Index, distance: Array, ids: VertexIds, graph: Graph | None = None) -> Path:
    """`distance` holds the length from the start to each of the vertices."""
    length = float(distance[-1]) if vertices.size else np.inf
    vertices, edges = frozen(vertices.astype(np.int64)), frozen(edges.astype(np.int64))
    return Path(vertices, edges, length, _distance=distance, _ids=ids, _graph=graph)


def distance_column(distance: Array) -> pa.Array:
    """Distances for a table, with null where there is no path."""
    absent = distance == np.inf
    return pa.array(distance, mask=absent if absent.any() else None)
