"""A graph laid out on matplotlib axes, ready to be coloured by vertex and marked."""

from typing import Any

import numpy as np

from planarjit.graph.geometry.geodesy import Crs
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.graph.metadata import Raster
from planarjit.io.vector.edge_shapes import edge_shapes
from planarjit.plotting.legends import add_scale_bar
from planarjit.plotting.strokes import draw_segments
from planarjit.plotting.widths import Widths, draw_wide_segments
from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.extras import require

GREY = np.array([190, 190, 190, 255], np.uint8)
MARK = np.array([214, 20, 60, 255], np.uint8)
MOST_PIXELS = 2000
"""A raster with more cells along a side is thinned out before it is drawn."""


class Scene:
    """Colours are rows of RGBA bytes. Vertices and edges are the user's."""

    def __init__(self, g: Graph, axes: Any) -> None:
        self.g = g
        self.axes = axes
        self.xy, self._depth = _projected(internals(g).points)
        self._metadata = internals(g).metadata
        self.aspect = aspect_of(self.xy, self._metadata.crs)
        self.widths: Widths | None = None  # by default all edges are equally wide

    def paint_vertices(self, colours: Array) -> None:
        """Each half of an edge takes the colour of its own end. A raster shows cells, and a set of points dots."""
        g = self.g
        if self._metadata.raster is not None and self.widths is None:
            self._paint_cells(self._metadata.raster, colours)
        elif g.num_edges == 0:
            size = min(4e4 / max(len(colours), 1), 12)
            self.axes.scatter(*self.xy.T, s=size, c=colours / 255, linewidths=0)
        else:
            self.paint_edges(colours[g.tail], colours[g.head])

    def paint_edges(self, at_tail: Array, at_head: Array) -> None:
        """Give the two halves of each edge these colours. Of a mesh, the edges at the back are drawn first."""
        edges = np.arange(self.g.num_edges)
        if self._depth is not None:
            edges = np.argsort(self._depth[self.g.tail] + self._depth[self.g.head])
        segments, place = self._segments(edges)

        rank_in_edge = np.arange(place.size) - np.searchsorted(place, place)
        is_near_head = rank_in_edge >= np.bincount(place)[place] / 2
        colours = np.where(is_near_head[:, None], at_head[edges[place]], at_tail[edges[place]])
        if self.widths is not None:
            draw_wide_segments(self.axes, segments, colours, edges[place], self.widths, self.aspect)
            return
        width = np.clip(150 / max(edges.size, 1) ** 0.5, 0.5, 1.6)
        draw_segments(self.axes, segments, colours, width, self.aspect)

    def paint_ground(self, colour: Array, view: Array | None) -> None:
        """Draw thinly the edges that a view between two corners may show."""
        segments, _ = self._segments(np.arange(self.g.num_edges))
        if view is not None:
            segments = segments[((segments.max(axis=1) >= view[0]) & (segments.min(axis=1) <= view[1])).all(axis=1)]
        draw_segments(self.axes, segments, np.tile(colour, (len(segments), 1)), 0.6, self.aspect)

    def mark_edges(self, edges: Index) -> None:
        segments, _ = self._segments(edges)
        draw_segments(self.axes, segments, np.tile(MARK, (len(segments), 1)), 2.2, self.aspect)

    def mark_cut(self, edges: Index) -> None:
        """Edges may be far smaller than a pixel, so each also gets a dot."""
        self.mark_edges(edges)
        middle = (self.xy[self.g.tail[edges]] + self.xy[self.g.head[edges]]) / 2
        self.axes.scatter(*middle.T, s=28 if edges.size < 100 else 4, color=MARK / 255, linewidths=0, zorder=5)

    def mark_vertices(self, vertices: Index, marker: str) -> None:
        self.mark_points(self.xy[vertices], marker)

    def mark_points(self, points: Array, marker: str) -> None:
        mark_points(self.axes, points, marker)

    def mark_gap(self, points: Array) -> None:
        self.axes.plot(*points.T, "o--", color="black", markerfacecolor="white", linewidth=1.2, zorder=6)

    def finish(self, view: Array | None) -> None:
        """Fit the axes to a view between two corners, or else to what was drawn."""
        self.axes.autoscale_view()
        if view is not None:
            self.axes.set(xlim=view[:, 0], ylim=view[:, 1])
        if self._metadata.crs.geographic:
            add_scale_bar(self.axes)
        self.axes.set_aspect(self.aspect)
        self.axes.ticklabel_format(useOffset=False, scilimits=(-5, 9))
        self.axes.tick_params(labelsize=8)

        raster = self._metadata.raster
        is_plain_array = raster is not None and raster.transform[4] > 0 and self.g.crs is None
        if is_plain_array:  # y grows with the row, and row 0 belongs on top
            self.axes.yaxis.set_inverted(True)

    def _paint_cells(self, raster: Raster, colours: Array) -> None:
        height, width = raster.valid.shape
        image = colours.reshape(height, width, 4) * raster.valid[:, :, None]  # cells without data are clear
        stride = max(max(height, width) // MOST_PIXELS, 1)
        draw_cells(self.axes, image[::stride, ::stride], (height, width), raster.transform)

    def _segments(self, edges: Index) -> tuple[Array, Index]:
        """The straight pieces of these edges from tail to head, and each piece's place in `edges`."""
        tail, head = self.g.tail[edges], self.g.head[edges]
        if self._metadata.geometry is not None:
            shapely = require("shapely", "plotting lines")
            parts, place = shapely.get_parts(edge_shapes(self.g, edges, tail, head), return_index=True)
            points, part = shapely.get_coordinates(parts, return_index=True)
            start = np.flatnonzero(part[1:] == part[:-1])
            return np.stack([points[start], points[start + 1]], axis=1), place[part[start]]

        # A straight edge is cut in two, so that each half can have its own colour.
        start, end = self.xy[tail], self.xy[head]
        middle = start / 2 + end / 2
        halves = np.stack([start, middle, middle, end], axis=1)
        return halves.reshape(-1, 2, 2), np.arange(edges.size).repeat(2)


def draw_cells(axes: Any, image: Array, shape: tuple[int, int], transform: tuple[float, ...]) -> None:
    """Stretch RGBA bytes over a raster of this shape, and fit the axes to it."""
    height, width = shape
    place = require("matplotlib.transforms", "plotting").Affine2D(np.reshape([*transform, 0, 0, 1], (3, 3)))
    axes.imshow(image, extent=(0, width, height, 0), transform=place + axes.transData)
    x, y = place.transform([(0, 0), (width, 0), (0, height), (width, height)]).T
    axes.set(xlim=(x.min(), x.max()), ylim=(y.min(), y.max()))


def mark_points(axes: Any, points: Array, marker: str) -> None:
    """A few points get large white markers, more get smaller ones, and very many get black dots."""
    if len(points) <= 30:
        style = {"s": 55, "linewidths": 1.2, "c": "white"}
    elif len(points) <= 300:
        style = {"s": 14, "linewidths": 0.7, "c": "white"}
    else:
        style = {"s": 3, "linewidths": 0, "c": "black"}
    axes.scatter(*points.T, marker=marker, edgecolors="black", zorder=4, **style)


def aspect_of(points: Array, crs: Crs) -> float:
    """How much longer a unit of y is drawn than one of x. A degree of longitude shrinks towards the poles."""
    return 1 / max(np.cos(np.radians(points[:, 1].mean())), 0.05) if crs.geographic and len(points) else 1.0


def _projected(points: Array) -> tuple[Array, Array | None]:
    """Look at a mesh along the axis in which it is thinnest; also give the depth along that axis."""
    if points.shape[1] == 2:
        return points, None
    thinnest = int(np.ptp(points, axis=0).argmin()) if len(points) else 2
    return np.delete(points, thinnest, axis=1), points[:, thinnest]
