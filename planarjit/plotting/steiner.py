"""Drawing Steiner hulls and trees, which need no graph."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from planarjit.errors import InputError
from planarjit.plotting.scene import MARK
from planarjit.plotting.strokes import draw_segments
from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.extras import require
from planarjit.steiner.points.full_trees.generation import FullSteinerTrees
from planarjit.steiner.points.hull.steiner_hull import SteinerHull
from planarjit.steiner.points.steiner_tree import SteinerTree
from planarjit.steiner.points.terminals import as_terminals

STEINER_RESULTS = SteinerHull, FullSteinerTrees, SteinerTree


def draw_steiner(axes: Any, layers: Sequence[Any]) -> None:
    """Draw results with their terminals. The first layer may be points or a Graph, which stands for its terminals."""
    for position, layer in enumerate(layers):
        if isinstance(layer, SteinerHull):
            axes.fill(*layer.polygon.T, facecolor="#dbe9f6", edgecolor="#5091cd", linewidth=1, zorder=0)
            terminals = layer._points
        elif isinstance(layer, FullSteinerTrees):
            palette = require("matplotlib", "plotting").colormaps["tab10"](np.arange(10), bytes=True)
            _draw_edges(axes, layer.points, layer.edges, palette[layer.edge_tree % 10], 0.7)
            terminals = layer.points[: layer.num_terminals]
        elif isinstance(layer, SteinerTree):
            _draw_edges(axes, layer.points, layer.edges, np.tile(MARK, (len(layer.edges), 1)), 1.6)
            terminals = layer.points[: layer.num_terminals]
        elif position == 0:
            terminals = as_terminals(layer)
        else:
            raise InputError("only Steiner hulls and trees can be drawn together; a file name needs file=")
        size = np.clip(4000 / max(len(terminals), 1), 0.2, 20)
        axes.scatter(*_flat(terminals).T, s=size, c="black", linewidths=0, zorder=4, rasterized=size < 1)
    axes.autoscale_view()
    axes.set_aspect(1)
    axes.tick_params(labelsize=8)


def _flat(points: Array) -> Array:
    """The first two coordinates; a line lies along the x axis."""
    return np.column_stack([points[:, :2], np.zeros(len(points))])[:, :2]


def _draw_edges(axes: Any, points: Array, edges: Index, colours: Array, width: float) -> None:
    start, end = _flat(points[edges[:, 0]]), _flat(points[edges[:, 1]])
    bend = np.column_stack([end[:, 0], start[:, 1]])
    segments = np.stack([start, bend, bend, end], axis=1).reshape(-1, 2, 2)
    draw_segments(axes, segments, colours.repeat(2, axis=0), width, 1.0)
