"""The graph type."""

import functools
import types
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_numbers, as_position, one_each
from planarjit.core.notebook import html_display
from planarjit.errors import InputError
from planarjit.graph.darts import Darts, face_darts
from planarjit.graph.ids import VertexIds
from planarjit.graph.internals import Internals, Numbering
from planarjit.graph.metadata import Metadata
from planarjit.graph.weights.notes import without_notes_on
from planarjit.runtime.arrays import NONE, Array, Index, all_frozen, freeze_all, frozen, indices
from planarjit.runtime.boundary import guarded_class
from planarjit.runtime.storage.mapped import check_mapped

_PICKLED = ("darts", "numbering", "ids", "xy", "weights", "metadata", "outer_dart")
RESERVED_NAMES = ("", "tail", "head", "directed")
"""An edge table has these columns besides the weights."""


@guarded_class
class Graph:
    """An immutable graph with a rotation system, made by `from_edges` or `read`.

    Vertices are the positions `0..num_vertices-1`, and edges are the rows that were given, in order.
    Every array that it returns is read-only.
    """

    _internals: Internals

    def __init__(self) -> None:
        raise InputError("a Graph is not made directly; call planarjit.from_edges or planarjit.read")

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"a Graph is immutable, so {name} cannot be set; see Graph.with_weights")

    def __getstate__(self) -> dict[str, Any]:
        """What is derived stays behind."""
        return {name: getattr(self._internals, name) for name in _PICKLED}

    def __setstate__(self, state: dict[str, Any]) -> None:
        freeze_all((*state.values(), *state["weights"].values()))
        vars(self)["_internals"] = Internals(**state)

    def __repr__(self) -> str:
        return (
            f"Graph({self.num_vertices:,} vertices, {self.num_edges:,} edges, weights={list(self._internals.weights)})"
        )

    def _repr_html_(self) -> str:
        return html_display(repr(self), self.to_arrow, self)

    @property
    def num_vertices(self) -> int:
        return self._internals.numbering.order.size

    @property
    def num_edges(self) -> int:
        return self._internals.numbering.dart.size

    @functools.cached_property
    def tail(self) -> Index:
        """The vertex at which each edge starts."""
        return self._internals.heads(self._internals.darts.rev[self._internals.numbering.dart])

    @functools.cached_property
    def head(self) -> Index:
        """The vertex at which each edge ends."""
        return self._internals.heads(self._internals.numbering.dart)

    @functools.cached_property
    def directed(self) -> Array:
        """For each edge, whether it is one-way."""
        back = self._internals.darts.edge[self._internals.darts.rev[self._internals.numbering.dart]]
        return frozen(back != np.arange(self.num_edges, dtype=np.int32))

    @property
    def xy(self) -> Array | None:
        """The coordinates, of shape `(num_vertices, 2)`, or None."""
        return self._internals.xy

    @property
    def weights(self) -> Mapping[str, Array]:
        """The weight columns by name, each with one int64 or float64 per edge."""
        return types.MappingProxyType(self._internals.weights)

    def with_weights(self, **columns: Any) -> "Graph":
        """A graph that shares this one's arrays and has these weight columns added or replaced."""
        added = weight_columns(columns, self.num_edges)
        other = object.__new__(Graph)
        metadata = self._internals.metadata._replace(notes=without_notes_on(self._internals.metadata.notes, added))
        vars(other).update(
            vars(self), _internals=self._internals.with_weights(self._internals.weights | added, metadata)
        )
        return other

    @property
    def ids(self) -> Array:
        """Each vertex's id: 64-bit integers or strings. Without given ids, the positions."""
        return self._internals.ids.values

    @property
    def sources(self) -> Index:
        """The sources that the graph's file named, as a DIMACS .max file does; otherwise empty."""
        return self._internals.metadata.sources

    @property
    def sinks(self) -> Index:
        """The sinks that the graph's file named."""
        return self._internals.metadata.sinks

    @property
    def terminals(self) -> Index:
        """The terminals of a SteinLib problem; otherwise empty."""
        return self._internals.metadata.terminals

    @property
    def crs(self) -> str | None:
        """The coordinates' reference system, as a code or as WKT; None if it is unknown."""
        return self._internals.metadata.crs.text

    @property
    def xyz(self) -> Array | None:
        """The coordinates of a mesh in space, of shape `(num_vertices, 3)`, or None."""
        return self._internals.metadata.xyz

    @property
    def raster_shape(self) -> tuple[int, ...] | None:
        """The height and width of the raster that the graph was made from, or None."""
        return None if self._internals.metadata.raster is None else self._internals.metadata.raster.valid.shape

    def to_raster(self, values: Any) -> Array:
        """One value per vertex, or rows of such values, in the raster's shape."""
        values = np.asarray(values)
        if self.raster_shape is None:
            raise InputError("the graph was not made from a raster; use a table or a vector format")
        if values.shape[-1:] != (self.num_vertices,):
            raise InputError(f"values has shape {values.shape}; give one value per cell, {self.num_vertices} in all")
        return values.reshape(values.shape[:-1] + self.raster_shape)

    def nearest(self, points: Any, *, crs: Any = None) -> Any:
        """The position of the vertex nearest to a point, or an array of them for rows of points.

        Points are x and y, or longitude and latitude; for a mesh they are x, y and z. They may also be shapely
        points, a frame with coordinate columns or Point geometry, or what `read_points` gave. They are in the
        CRS that `crs` names, or else the one that they state, or else the graph's own. Raster cells without data
        are passed over. Points far from the graph give a warning.
        """
        located = self._internals.finder.in_own_crs(points, crs)
        rows = located.reshape(-1, located.shape[-1])
        found = self._internals.finder.nearest(rows)
        self._internals.finder.warn_if_far(rows, found, lambda: (self.tail, self.head))
        return int(found[0]) if located.ndim == 1 else found.reshape(located.shape[:-1])

    def index_of(self, ids: Any) -> Any:
        """The position of one id, or an array of positions for several."""
        return self._internals.ids.index_of(ids)

    @functools.cached_property
    def component(self) -> Index:
        """Each vertex's connected component, ignoring directions, numbered by lowest vertex."""
        leader = self._internals.leader[self._internals.numbering.rank]
        lowest = indices(self.num_vertices, self.num_vertices)
        vertices = np.arange(self.num_vertices, dtype=np.int32)
        np.minimum.at(lowest, leader, vertices)
        return frozen((np.cumsum(lowest[leader] == vertices) - 1)[lowest[leader]])

    @property
    def num_components(self) -> int:
        return int(np.count_nonzero(self._internals.leader == np.arange(self.num_vertices, dtype=np.int32)))

    @property
    def is_planar(self) -> bool:
        """Whether the graph can be drawn without crossings, whatever its coordinates do."""
        return self._internals.is_planar

    @property
    def num_faces(self) -> int:
        """The number of faces. Each component that has an edge counts an outer face of its own."""
        return self._internals.planar_faces("num_faces").dart.size

    @functools.cached_property
    def outer_face(self) -> int:
        """The unbounded face of the drawing; the longest face if the coordinates gave no embedding."""
        faces = self._internals.planar_faces("outer_face")
        if faces.dart.size == 0:
            raise InputError("a graph with no edges has no faces; check num_faces first")
        if self._internals.outer_dart != NONE:
            return int(faces.of_dart[self._internals.outer_dart])
        return int(np.bincount(faces.of_dart).argmax())

    def face_vertices(self, face: int) -> Index:
        """The vertices along a face, walking with the face on the left. A cut vertex may come twice."""
        faces = self._internals.planar_faces("face_vertices")
        start = faces.dart[as_position(face, "face", faces.dart.size, "face")]
        return self._internals.heads(self._internals.darts.rev[face_darts(self._internals.darts, int(start))])

    @property
    def nbytes(self) -> int:
        """The bytes of every array that the graph holds now, mapped or not."""
        found: dict[int, int] = {}
        waiting = [*vars(self).values(), *vars(self._internals).values()]
        while waiting:
            part = waiting.pop()
            if isinstance(part, np.ndarray):
                found[part.ctypes.data] = part.nbytes
            elif isinstance(part, pa.Array):
                found[id(part)] = part.nbytes
            elif isinstance(part, tuple | dict):
                waiting += part.values() if isinstance(part, dict) else part
        return sum(found.values()) + self._internals.ids.nbytes

    def to_arrow(self) -> pa.Table:
        """One row per edge: `tail` and `head` as ids, `directed`, and the weight columns."""
        ends = {"tail": self._internals.ids.take(self.tail), "head": self._internals.ids.take(self.head)}
        return pa.table(ends | {"directed": self.directed} | self._internals.weights)


def assemble_graph(
    darts: Darts,
    numbering: Numbering,
    ids: VertexIds,
    xy: Array | None,
    weights: dict[str, Array],
    metadata: Metadata,
    outer_dart: int = NONE,
) -> Graph:
    """A graph from parts that are known to fit together."""
    graph = object.__new__(Graph)
    vars(graph)["_internals"] = Internals(darts, numbering, ids, xy, weights, metadata, outer_dart)
    return graph


def bare_graph(darts: Darts, edge_dart: Index) -> Graph:
    """A graph for inner use, in which the inner numbers are the positions."""
    same = np.arange(darts.first.size - 1, dtype=np.int32)
    numbering = all_frozen(Numbering(same, same, edge_dart.astype(np.int32, copy=False)))
    return assemble_graph(all_frozen(darts), numbering, VertexIds(same.size), None, {}, Metadata())


def dart_graph(darts: Darts) -> Graph:
    """A bare graph in which every dart is a one-way edge of its own number."""
    each = np.arange(darts.head.size, dtype=np.int32)
    return bare_graph(darts._replace(edge=each), each)


def weight_columns(columns: Mapping[str, Any], edges: int) -> dict[str, Array]:
    """Checked, private copies of the user's columns."""
    for name in columns:
        if not isinstance(name, str) or name in RESERVED_NAMES:
            raise InputError(f"a weight column cannot be called {name!r}; choose another name")
    return {name: frozen(one_each(as_numbers(values, name), name, edges)) for name, values in columns.items()}


def check_graph(graph: Any) -> None:
    if not isinstance(graph, Graph):
        raise InputError(f"a Graph is needed here, not a {type(graph).__name__}; see from_edges and read")
    check_mapped(graph)
