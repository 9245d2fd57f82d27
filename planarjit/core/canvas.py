"""What a result may ask a plot to draw. `plotting/` does the drawing, so a result needs no matplotlib."""

from typing import TYPE_CHECKING, Literal, NamedTuple, Protocol

from planarjit.runtime.arrays import Array, Index

if TYPE_CHECKING:
    from planarjit.graph.graph import Graph

Marker = Literal["source", "sink", "cut"]
Stroke = Literal["wall", "source", "sink", "cut"]


class Section(NamedTuple):
    """One plane through a volume."""

    axis: int
    position: int
    pixels: Array  # as for `Canvas.draw_picture`


class Canvas(Protocol):
    """Vertices and edges are the user's. One layer of a plot may colour the graph, and any number may mark it."""

    @property
    def graph(self) -> "Graph":
        """The graph that is being drawn. Raises InputError if the plot was given none."""

    def colour_by_value(self, values: Array, label: str | None = None) -> None:
        """One number per vertex, on a colour bar. Those that are not finite are grey."""

    def colour_edges_by_value(self, values: Array, label: str | None = None) -> None:
        """The same with one number per edge."""

    def widen_edges_by_value(self, values: Array, label: str, colour: tuple[Array, str] | None = None) -> None:
        """One number per edge as its width, with a key. `colour` is another per edge, and its colour bar's label."""

    def colour_by_side(self, source_side: Array) -> None:
        """Two colours, for the two sides of a cut."""

    def colour_by_mask(self, mask: Array) -> None:
        """The vertices in the mask in colour, and the others in grey."""

    def colour_by_piece(self, piece: Index) -> None:
        """A colour for each piece of a division. Vertices with a negative piece are its boundary."""

    def colour_points(self, points: Array, values: Array, label: str) -> None:
        """A dot at each row of coordinates, with its number on a colour bar."""

    def colour_bands(self, segments: Array, band: Index, polygons: Array, names: list[str], title: str) -> None:
        """Colour segments of shape (k, 2, 2) by their band, above a table of polygons with a column for each band."""

    def mark_line(self, points: Array) -> None:
        """As `mark_edges`, through rows of the graph's coordinates. A row of NaN breaks the line."""

    def name_points(self, points: Array, names: list[str]) -> None: ...

    def mark_edges(self, edges: Index) -> None: ...

    def mark_cut(self, edges: Index) -> None:
        """As `mark_edges`, with a dot on each so that it can be seen on a large graph."""

    def mark_vertices(self, vertices: Index, marker: Marker) -> None: ...

    def mark_points(self, points: Array, marker: Marker) -> None:
        """As `mark_vertices`, at rows of the graph's coordinates."""

    def mark_gap(self, points: Array) -> None:
        """A dashed line between two points, given as rows of coordinates."""

    def mark_vertex_gap(self, first: int, second: int) -> None:
        """A dashed line between two vertices."""

    def mark_new_edge(self, first: int, second: int) -> None: ...

    # These need no graph.

    def draw_points(self, points: Array) -> None: ...

    def draw_polygon(self, corners: Array) -> None: ...

    def draw_segments(self, segments: Array, stroke: Stroke, crs: str | None) -> None:
        """Straight segments, of shape (k, 2, 2), in the colour and width of their role."""

    def draw_rectilinear_edges(self, points: Array, edges: Index, group: Index | None = None) -> None:
        """Each row of `edges` joins two points with one bend. With `group`, each group has a colour."""

    def draw_picture(self, pixels: Array, label: str | None = None) -> None:
        """Rows of RGB bytes, of booleans, or of numbers that go on a colour bar."""

    def draw_sections(self, sections: list[Section], spacing: tuple[float, ...], label: str) -> None:
        """A section across each axis, side by side and on one scale."""
