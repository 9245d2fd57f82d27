"""The canvas on which results draw themselves, as `core/canvas.py` describes it."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_array
from planarjit.core.canvas import Marker, Section, Stroke
from planarjit.errors import InputError
from planarjit.graph.geometry.geodesy import parse_crs
from planarjit.graph.graph import Graph
from planarjit.graph.ids import decoded, is_text
from planarjit.io.values import Values
from planarjit.plotting.bands import draw_bands, view_of
from planarjit.plotting.legends import add_colour_bar, add_key, add_names
from planarjit.plotting.scene import GREY, MARK, Scene, aspect_of
from planarjit.plotting.sections import draw_sections
from planarjit.plotting.strokes import draw_segments
from planarjit.plotting.widths import add_widths
from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.extras import require

_PLAIN = np.array([95, 105, 120, 255], np.uint8)
_FAINT = np.array([200, 203, 208, 255], np.uint8)
_SIGNS = np.array([[225, 110, 40, 255], [35, 100, 170, 255]], np.uint8)  # of negative and positive widths
_HEAT = ("#a9bfd0", "#e8b84a", "#e0602c", "#a50f2d", "#3d0a3f")  # darkens steadily, and no thin line is too pale
_MOST_CLASSES = 20
_FEW_DOTS = 100
"""So few dots lie above the marks, which would hide the value of a source that is also a target. More lie below."""
_SIDES = np.array([[240, 175, 90, 255], [80, 145, 205, 255]], np.uint8)
_MARKERS = {"source": "o", "sink": "s", "cut": "X"}
_STROKES = {"wall": (_PLAIN, 1.0), "source": (_SIDES[1], 3.0), "sink": (_SIDES[0], 3.0), "cut": (MARK, 2.2)}


class AxesCanvas:
    """Draws on matplotlib axes. Marks wait until `finish`, so that they lie above the colours of any layer."""

    def __init__(self, axes: Any, g: Graph | None) -> None:
        self._axes = axes
        self._graph = g
        self._is_coloured = False
        self._marks: list[Callable[[], object]] = []
        self.has_own_points = False  # whether something was drawn that needs no graph
        self._own_aspect = 1.0
        self._widened_by: Array | None = None  # per edge
        self._view: Array | None = None  # two corners, if less than the whole graph is to be shown

    @property
    def graph(self) -> Graph:
        if self._graph is None:
            raise InputError("a Graph is needed first, to draw this result on; a file name needs file=")
        return self._graph

    @functools.cached_property
    def _scene(self) -> Scene:
        return Scene(self.graph, self._axes)

    def finish(self) -> None:
        if self.has_own_points and (self._is_coloured or self._marks):
            raise InputError("only Steiner hulls and trees can be drawn together; a file name needs file=")
        if self.has_own_points:
            self._axes.autoscale_view()
            self._axes.set_aspect(self._own_aspect)
            self._axes.tick_params(labelsize=8)
            return

        if not self._is_coloured:
            self._colour_plainly()
        for draw_mark in self._marks:
            draw_mark()
        self._scene.finish(self._view)

    def colour_by_array(self, values: Any) -> None:
        """Booleans are a mask, floats a field, and integers the pieces of a division."""
        values = self._per_vertex(values)
        if values.dtype == bool:
            self.colour_by_mask(values)
        elif values.dtype.kind == "f":
            self.colour_by_value(values)
        else:
            self.colour_by_piece(values)

    def colour_by_column(self, values: Values, name: str) -> None:
        """Numbers go on a colour bar, and text or booleans in a key. What has no value is grey."""
        column = values.columns[name]
        column = decoded(column) if pa.types.is_dictionary(column.type) else column
        if is_text(column.type) or pa.types.is_boolean(column.type):
            given = self._with_key(column, name)
        elif pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
            given = self._with_colour_bar(column.cast(pa.float64(), safe=False).to_numpy(), name)
        else:
            raise InputError(f"column {name!r} holds {column.type} values; plot numbers, text or booleans")

        colours = np.tile(GREY, (self.graph.num_edges if values.per == "edge" else self.graph.num_vertices, 1))
        colours[values.rows] = given
        if values.per == "edge":
            self._claim_colouring()
            self._scene.paint_edges(colours, colours)
        else:
            self._paint_vertices(colours)

    def colour_bands(self, segments: Array, band: Index, polygons: Array, names: list[str], title: str) -> None:
        """The graph is faint, and the view closes in on the polygons."""
        self._claim_colouring()
        self._view = view_of(polygons, self._scene.aspect)
        self._scene.paint_ground(_FAINT, self._view)
        draw_bands(self._axes, segments, band, polygons, names, title, self._scene.aspect)

    def colour_points(self, points: Array, values: Array, label: str) -> None:
        """The graph is faint, and each point a dot with its number on a colour bar."""
        self._claim_colouring()
        self._scene.paint_ground(_FAINT, None)
        size = np.clip(2e4 / max(len(points), 1), 2, 70)
        level = 5 if len(points) <= _FEW_DOTS else 3  # marks lie at 4
        style = {"edgecolors": "black", "linewidths": 0.5 * (size > 20), "zorder": level, "rasterized": size < 3}
        self._axes.scatter(*points[:, :2].T, s=size, c=self._with_colour_bar(values, label) / 255, **style)

    def name_points(self, points: Array, names: list[str]) -> None:
        self._marks.append(lambda: add_names(self._axes, points[:, :2], names))

    def colour_by_value(self, values: Array, label: str | None = None) -> None:
        self._paint_vertices(self._with_colour_bar(self._per_vertex(values), label))

    def colour_edges_by_value(self, values: Array, label: str | None = None) -> None:
        self._claim_colouring()
        colours = self._with_colour_bar(values, label)
        self._scene.paint_edges(colours, colours)

    def widen_edges_by_value(self, values: Array, label: str, colour: tuple[Array, str] | None = None) -> None:
        if self._widened_by is None:  # the user's own widths come first
            self.set_widths(values, label, is_coloured=colour is not None)
        if colour is not None:
            self._claim_colouring()
            blend = require("matplotlib.colors", "plotting").LinearSegmentedColormap.from_list
            colours = self._with_colour_bar(*colour, palette=blend("heat", _HEAT))
            self._scene.paint_edges(colours, colours)

    def set_widths(self, values: Array, label: str | None, is_coloured: bool) -> None:
        """The widths of the edges, for whichever later layer colours them."""
        if self._is_coloured:
            raise InputError("a layer that sets the widths of edges must come before one that colours them; swap them")
        self._widened_by = np.asarray(values, np.float64)
        key_colour = _PLAIN if is_coloured else _SIGNS[1]
        self._scene.widths = add_widths(self._axes, self.graph, self._widened_by, label, key_colour)

    def colour_by_side(self, source_side: Array) -> None:
        self._paint_vertices(_SIDES[self._per_vertex(source_side).astype(int)])

    def colour_by_mask(self, mask: Array) -> None:
        self._paint_vertices(np.where(self._per_vertex(mask)[:, None], _SIDES[1], GREY))

    def colour_by_piece(self, piece: Index) -> None:
        piece = self._per_vertex(piece)
        rank = np.unique(piece, return_inverse=True)[1]
        self._paint_vertices(_palette("tab20", 20)[rank * 7 % 20])  # the stride parts the palette's similar pairs
        self._axes.scatter(*self._scene.xy[piece < 0].T, s=2.5, c="black", linewidths=0, zorder=3)

    def mark_edges(self, edges: Index) -> None:
        self._marks.append(lambda: self._scene.mark_edges(edges))

    def mark_line(self, points: Array) -> None:
        self._marks.append(lambda: self._axes.plot(*points.T[:2], color=MARK / 255, linewidth=2.2, zorder=3))

    def mark_cut(self, edges: Index) -> None:
        self._marks.append(lambda: self._scene.mark_cut(edges))

    def mark_vertices(self, vertices: Index, marker: Marker) -> None:
        self._marks.append(lambda: self._scene.mark_vertices(vertices, _MARKERS[marker]))

    def mark_points(self, points: Array, marker: Marker) -> None:
        self._marks.append(lambda: self._scene.mark_points(points[:, :2], _MARKERS[marker]))

    def mark_gap(self, points: Array) -> None:
        self._marks.append(lambda: self._scene.mark_gap(points))

    def mark_vertex_gap(self, first: int, second: int) -> None:
        self.mark_gap(self._scene.xy[[first, second]])

    def mark_new_edge(self, first: int, second: int) -> None:
        x, y = self._scene.xy[[first, second]].T
        self._marks.append(lambda: self._axes.plot(x, y, "o--", color="crimson", markersize=4, linewidth=2, zorder=6))

    def draw_points(self, points: Array) -> None:
        self.has_own_points = True
        size = np.clip(4000 / max(len(points), 1), 0.2, 20)
        self._axes.scatter(*_in_plane(points).T, s=size, c="black", linewidths=0, zorder=4, rasterized=size < 1)

    def draw_polygon(self, corners: Array) -> None:
        self.has_own_points = True
        self._axes.fill(*corners.T, facecolor="#dbe9f6", edgecolor="#5091cd", linewidth=1, zorder=0)

    def draw_segments(self, segments: Array, stroke: Stroke, crs: str | None) -> None:
        self.has_own_points = True
        if len(segments):
            self._own_aspect = aspect_of(segments[:, 0], parse_crs(crs))
            colour, width = _STROKES[stroke]
            draw_segments(self._axes, segments, np.tile(colour, (len(segments), 1)), width, self._own_aspect)

    def draw_rectilinear_edges(self, points: Array, edges: Index, group: Index | None = None) -> None:
        self.has_own_points = True
        start = _in_plane(points[edges[:, 0]])
        end = _in_plane(points[edges[:, 1]])
        bend = np.column_stack([end[:, 0], start[:, 1]])
        segments = np.stack([start, bend, bend, end], axis=1).reshape(-1, 2, 2)
        colours = np.tile(MARK, (len(edges), 1)) if group is None else _palette("tab10", 10)[group % 10]
        draw_segments(self._axes, segments, colours.repeat(2, axis=0), 1.6 if group is None else 0.7, 1.0)

    def draw_picture(self, pixels: Array, label: str | None = None) -> None:
        self.has_own_points = True
        if pixels.dtype == bool:
            pixels = _SIDES[pixels.astype(int)]
        image = self._axes.imshow(pixels)
        if pixels.ndim == 2:
            add_colour_bar(self._axes, image, label)

    def draw_sections(self, sections: list[Section], spacing: tuple[float, ...], label: str) -> None:
        self.has_own_points = True
        if sections[0].pixels.dtype == bool:
            sections = [section._replace(pixels=_SIDES[section.pixels.astype(int)]) for section in sections]
        draw_sections(self._axes, sections, spacing, label)

    def _claim_colouring(self) -> None:
        if self._is_coloured:
            raise InputError("more than one layer would colour the graph, or a file name lacks file=; give one")
        self._is_coloured = True

    def _paint_vertices(self, colours: Array) -> None:
        self._claim_colouring()
        self._scene.paint_vertices(colours)

    def _colour_plainly(self) -> None:
        """A raster shows the cost of its cells, and any other graph is grey."""
        g = self.graph
        if self._widened_by is not None:
            self._colour_by_sign(self._widened_by)
            return
        if g.raster_shape is None or g.num_edges == 0:
            self._paint_vertices(np.tile(_PLAIN, (g.num_vertices, 1)))
            return
        ends = np.concatenate([g.tail, g.head])
        total = np.bincount(ends, np.tile(g.weights["length"], 2), g.num_vertices)
        with np.errstate(invalid="ignore"):
            mean = total / np.bincount(ends, minlength=g.num_vertices)
        self._paint_vertices(self._with_colour_bar(mean, "mean length of a cell's edges", "cividis"))

    def _colour_by_sign(self, values: Array) -> None:
        """Edges whose value is zero or not finite are faint."""
        colours = _SIGNS[(values > 0).astype(int)]
        colours[(values == 0) | ~np.isfinite(values)] = _FAINT
        if (values < 0).any():
            add_key(self._axes, None, ["negative", "positive"], _SIGNS)
        self._scene.paint_edges(colours, colours)

    def _per_vertex(self, values: Any) -> Array:
        g = self.graph
        values = as_array(values, "the layer")
        if values.dtype.kind not in "biuf" or values.shape not in ((g.num_vertices,), g.raster_shape):
            raise InputError(
                "a layer must be a result on this graph, or one number per vertex; a file name needs file="
            )
        return values.ravel()

    def _with_key(self, column: pa.ChunkedArray, label: str) -> Array:
        """Add a key of the commonest classes, and return the values' colours. The other classes are grey."""
        coded = column.combine_chunks().dictionary_encode()
        classes = len(coded.dictionary)
        code = coded.indices.fill_null(classes).to_numpy()
        shown = np.argsort(-np.bincount(code, minlength=classes)[:classes], kind="stable")[:_MOST_CLASSES]

        colours = np.tile(GREY, (classes + 1, 1))
        strong_then_pale = _palette("tab20", 20).reshape(10, 2, 4).swapaxes(0, 1).reshape(20, 4)
        colours[shown] = strong_then_pale[: shown.size]
        add_key(self._axes, label, [str(name) for name in coded.dictionary.take(shown).to_pylist()], colours[shown])
        return colours[code]

    def _with_colour_bar(self, values: Array, label: str | None, palette: Any = "viridis") -> Array:
        """Add a colour bar, and return the values' colours."""
        known = np.isfinite(values)
        scale = require("matplotlib.cm", "plotting").ScalarMappable(cmap=palette)
        scale.set_clim((values[known].min(), values[known].max()) if known.any() else (0, 1))
        add_colour_bar(self._axes, scale, label)
        return np.where(known[:, None], scale.to_rgba(np.where(known, values, 0), bytes=True), GREY)


def _palette(name: str, size: int) -> Array:
    return require("matplotlib", "plotting").colormaps[name](np.arange(size), bytes=True)


def _in_plane(points: Array) -> Array:
    """The first two coordinates; a line lies along the x axis."""
    return np.column_stack([points[:, :2], np.zeros(len(points))])[:, :2]
