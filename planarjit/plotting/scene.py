"""A graph laid out on matplotlib axes, ready to be coloured by vertex and marked."""

from typing import Any

import numpy as np

from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.io.vector.edge_shapes import edge_shapes
from planarjit.plotting.strokes import draw_segments
from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.extras import require

GREY = np.array([190, 190, 190, 255], np.uint8)
MARK = np.array([214, 20, 60, 255], np.uint8)


class Scene:
    def __init__(self, g: Graph, axes: Any) -> None:
        self.g, self.axes = g, axes
        self.xy, self._depth = _projected(internals(g).points)
        self._aspect = 1.0
        if internals(g).metadata.crs.geographic and len(self.xy):
            self._aspect = 1 / max(np.cos(np.radians(self.xy[:, 1].mean())), 0.05)

    def paint_vertices(self, colours: Array) -> None:
        """`colours` has RGBA bytes for each vertex. Each half of an edge takes its own end's colour."""
        g = self.g
        if internals(g).metadata.raster is not None:
            self._paint_cells(colours)
        elif g.num_edges == 0:
            self.axes.scatter(*self.xy.T, s=min(4e4 / max(len(colours), 1), 12), c=colours / 255, linewidths=0)
        else:
            self.paint_edges(colours[g.tail], colours[g.head])

    def paint_edges(self, at_tail: Array, at_head: Array) -> None:
        edges = np.arange(self.g.num_edges)
        if self._depth is not None:
            edges = np.argsort(self._depth[self.g.tail] + self._depth[self.g.head])
        segments, edge = self._segments(edges)
        past_half = np.arange(edge.size) - np.searchsorted(edge, edge) >= np.bincount(edge)[edge] / 2
        colours = np.where(past_half[:, None], at_head[edges[edge]], at_tail[edges[edge]])
        draw_segments(self.axes, segments, colours, np.clip(150 / max(edges.size, 1) ** 0.5, 0.5, 1.6), self._aspect)

    def mark_edges(self, edges: Index) -> None:
        segments = self._segments(edges)[0]
        draw_segments(self.axes, segments, np.tile(MARK, (len(segments), 1)), 2.2, self._aspect)

    def mark_cut(self, edges: Index) -> None:
        """Edges may be far smaller than a pixel, so each also gets a dot."""
        self.mark_edges(edges)
        middle = (self.xy[self.g.tail[edges]] + self.xy[self.g.head[edges]]) / 2
        self.axes.scatter(*middle.T, s=28 if edges.size < 100 else 4, color=MARK / 255, linewidths=0, zorder=5)

    def mark_vertices(self, vertices: Index, marker: str) -> None:
        style = {"s": 55, "linewidths": 1.2} if vertices.size <= 30 else {"s": 3, "linewidths": 0}
        fill = "white" if vertices.size <= 30 else "black"
        self.axes.scatter(*self.xy[vertices].T, marker=marker, c=fill, edgecolors="black", zorder=4, **style)

    def mark_gap(self, points: Array) -> None:
        self.axes.plot(*points.T, "o--", color="black", markerfacecolor="white", linewidth=1.2, zorder=6)

    def finish(self) -> None:
        self.axes.autoscale_view()
        self.axes.set_aspect(self._aspect)
        self.axes.ticklabel_format(useOffset=False, scilimits=(-5, 9))
        self.axes.tick_params(labelsize=8)
        raster = internals(self.g).metadata.raster
        if raster is not None and raster.transform[4] > 0 and self.g.crs is None:  # an array: row 0 on top
            self.axes.yaxis.set_inverted(True)

    def _paint_cells(self, colours: Array) -> None:
        assert internals(self.g).metadata.raster is not None
        valid, transform = internals(self.g).metadata.raster
        height, width = valid.shape
        place = require("matplotlib.transforms", "plotting").Affine2D(np.reshape([*transform, 0, 0, 1], (3, 3)))
        stride = max(max(height, width) // 2000, 1)
        image = (colours.reshape(height, width, 4) * valid[:, :, None])[::stride, ::stride]
        self.axes.imshow(image, extent=(0, width, height, 0), transform=place + self.axes.transData)
        x, y = place.transform([(0, 0), (width, 0), (0, height), (width, height)]).T
        self.axes.set(xlim=(x.min(), x.max()), ylim=(y.min(), y.max()))

    def _segments(self, edges: Index) -> tuple[Array, Index]:
        """The straight pieces of these edges from tail to head, and each piece's place in `edges`."""
        tail, head = self.g.tail[edges], self.g.head[edges]
        if internals(self.g).metadata.geometry is not None:
            shapely = require("shapely", "plotting lines")
            parts, edge = shapely.get_parts(edge_shapes(self.g, edges, tail, head), return_index=True)
            points, part = shapely.get_coordinates(parts, return_index=True)
            start = np.flatnonzero(part[1:] == part[:-1])
            return np.stack([points[start], points[start + 1]], axis=1), edge[part[start]]
        start, end = self.xy[tail], self.xy[head]
        halves = np.stack([start, middle := start / 2 + end / 2, middle, end], axis=1)
        return halves.reshape(-1, 2, 2), np.arange(edges.size).repeat(2)


def _projected(points: Array) -> tuple[Array, Array | None]:
    """Look at a mesh along the axis in which it is thinnest; also give the depth along that axis."""
    if points.shape[1] == 2:
        return points, None
    thinnest = int(np.ptp(points, axis=0).argmin()) if len(points) else 2
    return np.delete(points, thinnest, axis=1), points[:, thinnest]
