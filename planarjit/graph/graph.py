"""The graph type."""

import functools
import types
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, SupportsIndex, overload

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_numbers, as_position, as_position_list, one_each
from planarjit.core.notebook import html_display
from planarjit.errors import InputError
from planarjit.graph.darts import Darts, face_darts
from planarjit.graph.ids import VertexIds
from planarjit.graph.internals import Internals, Numbering
from planarjit.graph.metadata import Metadata
from planarjit.graph.routes.rules import Rules, checked_turns
from planarjit.graph.routes.strong_components import strong_components
from planarjit.graph.weights.notes import without_notes_on
from planarjit.runtime.arrays import NONE, Array, Index, all_frozen, freeze_all, frozen, indices
from planarjit.runtime.boundary import guarded_class
from planarjit.runtime.storage.mapped import check_mapped

if TYPE_CHECKING:
    from planarjit.graph.routes.places import Places

_PICKLED = {
    "darts": "_darts",
    "numbering": "_numbering",
    "ids": "_ids",
    "xy": "_xy",
    "weights": "_weights",
    "metadata": "_setting",
    "outer_dart": "_outer_dart",
}
"""The fields of `Internals` that a pickle holds, and their keys there, which are the same in every version."""
RESERVED_NAMES = ("", "tail", "head", "directed")
"""An edge table has these columns besides the weights."""


@guarded_class
class Graph:
    """An immutable graph with a rotation system, made by `from_edges` or `read`.

    Vertices are the positions `0..num_vertices-1`, and edges are the rows that were given, in order. Loops, parallel
    edges, one-way edges, zero weights, isolated vertices, several components and the empty graph all work. Every array
    that a graph returns is read-only.

    Examples
    --------
    >>> import planarjit as pj
    >>> g = pj.from_edges([0, 1, 2, 0], [1, 2, 3, 2], length=[3, 4, 1, 9], directed=[0, 0, 1, 0], ids=list("abcd"))
    >>> g
    Graph(4 vertices, 4 edges, weights=['length'])
    >>> g.index_of("c"), g.is_planar, g.num_faces
    (2, True, 2)
    """

    _internals: Internals

    def __init__(self) -> None:
        raise InputError("a Graph is not made directly; call planarjit.from_edges or planarjit.read")

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"a Graph is immutable, so {name} cannot be set; see Graph.with_weights")

    def __getstate__(self) -> dict[str, Any]:
        """What is derived stays behind."""
        return {key: getattr(self._internals, name) for name, key in _PICKLED.items()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        parts = {name: state[key] for name, key in _PICKLED.items()}
        freeze_all((*parts.values(), *parts["weights"].values()))
        vars(self)["_internals"] = Internals(**parts)

    def __repr__(self) -> str:
        rules = self._internals.metadata.rules
        facts = f"{self.num_vertices:,} vertices, {self.num_edges:,} edges, weights={list(self._internals.weights)}"
        return f"Graph({facts})" if rules.is_empty else f"Graph({facts}, {rules})"

    def _repr_html_(self) -> str:
        return html_display(repr(self), self.to_arrow, self)

    @property
    def num_vertices(self) -> int:
        """The number of vertices."""
        return self._internals.numbering.order.size

    @property
    def num_edges(self) -> int:
        """The number of edges. Two opposite one-way edges count as two."""
        return self._internals.numbering.dart.size

    @functools.cached_property
    def tail(self) -> Index:
        """The vertex at which each edge starts."""
        inner = self._internals
        return inner.heads(inner.darts.rev[inner.numbering.dart])

    @functools.cached_property
    def head(self) -> Index:
        """The vertex at which each edge ends."""
        return self._internals.heads(self._internals.numbering.dart)

    @functools.cached_property
    def directed(self) -> Array:
        """For each edge, whether it is one-way."""
        darts = self._internals.darts
        edge_back = darts.edge[darts.rev[self._internals.numbering.dart]]
        return frozen(edge_back != np.arange(self.num_edges, dtype=np.int32))

    @property
    def xy(self) -> Array | None:
        """The coordinates, of shape `(num_vertices, 2)`, or None."""
        return self._internals.xy

    @property
    def weights(self) -> Mapping[str, Array]:
        """The weight columns by name, each with one int64 or float64 per edge."""
        return types.MappingProxyType(self._internals.weights)

    def with_weights(self, **columns: Any) -> "Graph":
        """Add or replace weight columns.

        Parameters
        ----------
        **columns
            By name: one number per edge, or one for all.

        Returns
        -------
        Graph
            A new graph, which shares this one's other arrays.

        Examples
        --------
        >>> import planarjit as pj
        >>> g = pj.from_edges([0, 1], [1, 2]).with_weights(time=[30, 45])
        >>> pj.shortest_paths(g, 0, length="time").distance.tolist()
        [0.0, 30.0, 75.0]
        """
        inner = self._internals
        added = weight_columns(columns, self.num_edges)
        metadata = inner.metadata._replace(notes=without_notes_on(inner.metadata.notes, added))
        return self._with(inner.weights | added, metadata)

    def with_turns(self, from_edge: Any, via: Any, to_edge: Any, *, through: Any = None, **costs: Any) -> "Graph":
        """Ban some turns, or give them costs.

        Every question about routes then keeps them, or refuses the graph. The turns are added to any that it has, and
        the costs of a turn that is given twice add up. Turning back along an edge is a turn like any other.

        Parameters
        ----------
        from_edge, via, to_edge
            For each turn: the edge by which a route comes to the vertex `via`, and the edge by which it goes on. One
            value stands for all.
        through
            For turns that span more than a junction: for each, a list of the edges between `via` and `to_edge`.
        **costs
            By the name of a weight: what each turn adds to it, where that weight is the length. With no costs, the
            turns are banned under any lengths.

        Returns
        -------
        Graph
            A new graph, which shares this one's other arrays.

        Raises
        ------
        InputError
            If the edges of a turn do not follow each other, or a cost is negative or names no weight.

        Examples
        --------
        >>> import planarjit as pj
        >>> g = pj.from_edges([0, 1, 0], [1, 2, 2], length=[3, 4, 9])
        >>> g.with_turns(0, 1, 1, length=1).with_turns(1, 1, 0)
        Graph(3 vertices, 3 edges, weights=['length'], 2 turns)
        """
        inner = self._internals
        turns = checked_turns(
            inner.edge_ends, self.num_vertices, (from_edge, via, to_edge), through, costs, self.weights
        )
        return self._with_rules(inner.metadata.rules.joined(turns))

    def with_zones(self, vertices: Any) -> "Graph":
        """Make some vertices zones: routes may start or end there, and never pass through.

        Parameters
        ----------
        vertices
            They are added to any zones that the graph has.

        Returns
        -------
        Graph
            A new graph, which shares this one's other arrays.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.from_edges([0, 1], [1, 2]).with_zones([1]).zones.tolist()
        [1]
        """
        zones = Rules(zones=as_position_list(vertices, "vertices", self.num_vertices))
        return self._with_rules(self._internals.metadata.rules.joined(zones))

    def without_turns(self) -> "Graph":
        """Drop all banned turns and the costs of turns.

        Returns
        -------
        Graph
            A new graph, which shares this one's other arrays.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.from_edges([0, 1], [1, 2]).with_turns(0, 1, 1).without_turns().turns.num_rows
        0
        """
        return self._with_rules(Rules(zones=self.zones))

    def without_zones(self) -> "Graph":
        """Let routes pass through the zones.

        Returns
        -------
        Graph
            A new graph, which shares this one's other arrays.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.from_edges([0, 1], [1, 2]).with_zones([1]).without_zones().zones.tolist()
        []
        """
        return self._with_rules(self._internals.metadata.rules._replace(zones=Rules().zones))

    @property
    def zones(self) -> Index:
        """The vertices that routes may not pass through, ascending."""
        return self._internals.metadata.rules.zones

    @property
    def centroids(self) -> Index:
        """The vertices that a matrix of trips stands for: a TNTP file's zones, passable or not, or else `zones`."""
        stated = self._internals.metadata.centroids
        return stated if stated.size else self.zones

    @property
    def turns(self) -> pa.Table:
        """One row per turn: `from_edge`, `via`, `through`, `to_edge`, whether it is `banned`, and its costs."""
        rules = self._internals.metadata.rules
        starts, lasts = rules.first[:-1], rules.first[1:] - 1
        between = np.delete(rules.arcs >> 1, np.r_[starts, lasts])
        columns = {
            "from_edge": rules.arcs[starts] >> 1,
            "via": self._internals.edge_ends.arc_heads(rules.arcs[starts]),
            "through": pa.LargeListArray.from_arrays(rules.first - 2 * np.arange(rules.first.size), between),
            "to_edge": rules.arcs[lasts] >> 1,
            "banned": rules.is_banned,
        }
        return pa.table(columns | dict(rules.costs))

    @property
    def attributes(self) -> Mapping[str, pa.Array]:
        """The columns that are no weights, with one value per edge: for OpenStreetMap, the way and the road class."""
        return types.MappingProxyType(dict(self._internals.metadata.attributes))

    def _with_rules(self, rules: Rules) -> "Graph":
        return self._with(self._internals.weights, self._internals.metadata._replace(rules=rules))

    def _with(self, weights: dict[str, Array], metadata: Metadata) -> "Graph":
        other = object.__new__(Graph)
        vars(other).update(vars(self), _internals=self._internals.with_weights(weights, metadata))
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
        raster = self._internals.metadata.raster
        return None if raster is None else raster.valid.shape

    def to_raster(self, values: Any) -> Array:
        """Put values of the vertices into the shape of the raster that the graph was made from.

        Parameters
        ----------
        values
            One value per vertex, or rows of such values.

        Returns
        -------
        numpy.ndarray
            The same values, with the last axis replaced by the raster's height and width.

        Raises
        ------
        InputError
            If the graph was not made from a raster.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.from_raster([[1, 1, 1], [1, 1, 1]]).to_raster(range(6)).tolist()
        [[0, 1, 2], [3, 4, 5]]
        """
        values = np.asarray(values)
        if self.raster_shape is None:
            raise InputError("the graph was not made from a raster; use a table or a vector format")
        if values.shape[-1:] != (self.num_vertices,):
            raise InputError(f"values has shape {values.shape}; give one value per cell, {self.num_vertices} in all")
        return values.reshape(values.shape[:-1] + self.raster_shape)

    @overload
    def nearest(self, points: tuple[float, ...] | list[float], *, crs: Any = None) -> int: ...

    @overload
    def nearest(self, points: Sequence[Sequence[float]] | Array, *, crs: Any = None) -> Index: ...

    @overload
    def nearest(self, points: object, *, crs: Any = None) -> int | Index: ...

    def nearest(self, points: Any, *, crs: Any = None) -> int | Index:
        """Find the vertex nearest to each point.

        Raster cells without data are passed over. Points far from the graph give a warning.

        Parameters
        ----------
        points
            One point or rows of points: x and y, or longitude and latitude; for a mesh, x, y and z. They may also be
            shapely points, a frame with coordinate columns or Point geometry, or what `read_points` gave.
        crs
            The points' reference system. By default the one that they state, or else the graph's own.

        Returns
        -------
        int or numpy.ndarray
            The position of a vertex for one point, or an array of positions for rows of points.

        Raises
        ------
        InputError
            If the graph has no coordinates.

        Examples
        --------
        >>> import planarjit as pj
        >>> g = pj.generators.grid(3)
        >>> g.nearest((1.9, 0.1)), g.nearest([[0, 0], [1, 1]]).tolist()
        (2, [0, 4])
        """
        finder = self._internals.finder
        located = finder.in_own_crs(points, crs)
        rows = located.reshape(-1, located.shape[-1])
        found = finder.nearest(rows)
        finder.warn_if_far(rows, found, lambda: (self.tail, self.head))
        return int(found[0]) if located.ndim == 1 else found.reshape(located.shape[:-1])

    def locate(
        self,
        points: Any,
        crs: Any = None,
        max_distance: float | None = None,
        *,
        anywhere: bool = False,
        too_far: Literal["error", "null"] = "error",
    ) -> "Places":
        """Find the nearest place on an edge to each point.

        An edge's real shape counts, if it has one. Without `max_distance`, points far from the graph give a warning.

        Parameters
        ----------
        points
            As for `nearest`.
        crs
            The points' reference system. By default the one that they state, or else the graph's own.
        max_distance
            How far a point may move: in metres for longitude and latitude, and otherwise in the graph's units.
        anywhere
            Take any edge. By default only those of the largest strong component count, so that every place can reach
            every other. If no edge lies on a cycle, all count.
        too_far
            For a point beyond `max_distance`: "error", or "null" for a place with the edge -1.

        Returns
        -------
        Places
            Each point's `edge`, the `fraction` along that, and the `offset` by which it moved.

        Raises
        ------
        InputError
            If the graph has no coordinates or no edges, or a point is too far away.

        Examples
        --------
        >>> import planarjit as pj
        >>> places = pj.from_edges([0], [1], xy=[[0, 0], [8, 0]]).locate([[2, 3]])
        >>> places.edge.tolist(), places.fraction.tolist(), places.offset.tolist()
        ([0], [0.25], [3.0])
        """
        from planarjit.graph.routes.locating import locate  # which needs this class

        return locate(self, points, crs, max_distance, anywhere, too_far)

    @overload
    def index_of(self, ids: str | float | np.generic) -> int: ...

    @overload
    def index_of(self, ids: list[Any] | range | Array) -> Index: ...

    @overload
    def index_of(self, ids: object) -> int | Index: ...

    def index_of(self, ids: Any) -> int | Index:
        """Translate vertex ids, which tables and commands use, to the positions that functions take.

        Parameters
        ----------
        ids
            One id, or a list or column of ids.

        Returns
        -------
        int or numpy.ndarray
            The position of one id, or an array of positions for several.

        Raises
        ------
        InputError
            If an id is not in the graph.

        Examples
        --------
        >>> import planarjit as pj
        >>> g = pj.from_edges([0, 1], [1, 2], ids=["x", "y", "z"])
        >>> g.index_of("z"), g.index_of(["y", "x"]).tolist()
        (2, [1, 0])
        """
        return self._internals.ids.index_of(ids)

    @functools.cached_property
    def component(self) -> Index:
        """Each vertex's connected component, ignoring directions, numbered by lowest vertex."""
        leader = self._internals.leader[self._internals.numbering.rank]
        lowest = indices(self.num_vertices, self.num_vertices)
        vertices = np.arange(self.num_vertices, dtype=np.int32)
        np.minimum.at(lowest, leader, vertices)

        own_lowest = lowest[leader]
        number_at_lowest = np.cumsum(own_lowest == vertices) - 1
        return frozen(number_at_lowest[own_lowest])

    @functools.cached_property
    def strong_component(self) -> Index:
        """Each vertex's strong component, by the directions of edges alone. The largest is 0, and sizes then fall."""
        two_way = ~self.directed
        tail, head = np.r_[self.tail, self.head[two_way]], np.r_[self.head, self.tail[two_way]]
        return strong_components(self.num_vertices, tail, head)

    @property
    def num_components(self) -> int:
        """The number of connected components, ignoring directions. An isolated vertex is one."""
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

    def face_vertices(self, face: SupportsIndex) -> Index:
        """List the vertices around a face.

        Parameters
        ----------
        face
            A number below `num_faces`.

        Returns
        -------
        numpy.ndarray
            The vertices in order, walking with the face on the left. A cut vertex may come twice.

        Raises
        ------
        NotPlanarError
            If the graph is not planar.

        Examples
        --------
        >>> import planarjit as pj
        >>> g = pj.generators.grid(3)
        >>> sorted(g.face_vertices(g.outer_face).tolist())
        [0, 1, 2, 3, 5, 6, 7, 8]
        """
        inner = self._internals
        faces = inner.planar_faces("face_vertices")
        start = faces.dart[as_position(face, "face", faces.dart.size, "face")]
        walk = face_darts(inner.darts, int(start))
        return inner.heads(inner.darts.rev[walk])

    @property
    def nbytes(self) -> int:
        """The bytes of every array that the graph holds now, mapped or not."""
        found: dict[int, int] = {}  # by address, so that a shared array counts once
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
        """Give the edge table.

        Returns
        -------
        pyarrow.Table
            One row per edge: `tail` and `head` as ids, `directed`, the weight columns, and the attributes.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.from_edges([0], [1], length=[5], ids=["a", "b"]).to_arrow().to_pylist()
        [{'tail': 'a', 'head': 'b', 'directed': False, 'length': 5}]
        """
        ends = {"tail": self._internals.ids.take(self.tail), "head": self._internals.ids.take(self.head)}
        columns = ends | {"directed": self.directed} | self._internals.weights
        return pa.table(columns | {name: column for name, column in self.attributes.items() if name not in columns})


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
    vars(graph)["_internals"] = Internals(
        darts=darts, numbering=numbering, ids=ids, xy=xy, weights=weights, metadata=metadata, outer_dart=outer_dart
    )
    return graph


def bare_graph(darts: Darts, edge_dart: Index) -> Graph:
    """A graph for inner use, in which the inner numbers are the positions."""
    same = np.arange(darts.first.size - 1, dtype=np.int32)
    numbering = all_frozen(Numbering(order=same, rank=same, dart=edge_dart.astype(np.int32, copy=False)))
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
    """Refuse anything but a graph, and a graph whose mapped file has changed."""
    if not isinstance(graph, Graph):
        raise InputError(f"a Graph is needed here, not a {type(graph).__name__}; see from_edges and read")
    check_mapped(graph)
