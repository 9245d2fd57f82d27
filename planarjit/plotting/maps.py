"""Drawing the results that lie on a raster and have no graph, in the raster's coordinates."""

from typing import Any

import numpy as np

from planarjit.errors import InputError
from planarjit.grids.placed.placement import Placement, check_same_grid
from planarjit.grids.placed.result import CellValues, PlacedResult, has_value, part_of
from planarjit.plotting.legends import add_colour_bar, add_key, add_scale_bar
from planarjit.plotting.scene import GREY, MARK, MOST_PIXELS, aspect_of, draw_cells, mark_points
from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.extras import require

_IN_MASK = np.array([80, 145, 205, 255], np.uint8)
_MOST_MARKERS = 300
"""More cells than this are painted, as patches."""
_PATCH_COLOURS = {"o": (255, 255, 255, 255), "s": (20, 20, 20, 255)}
_MOST_KEYS = 20


def draw_map(axes: Any, results: tuple[Any, ...], column: str | None) -> None:
    """One result may colour the cells, and any may mark them. `column` names another raster of the first."""
    placement: Placement = results[0]._placement
    for result in results:
        if not isinstance(result, PlacedResult):
            raise InputError("only results on the same raster can be drawn together; a file name needs file=")
        check_same_grid(placement, result._placement, f"the {type(result).__name__}")

    maps = [result._map() for result in results]
    if column is not None:
        rasters = results[0]._rasters()
        if column not in rasters:
            raise InputError(f"set column to one of {', '.join(map(repr, rasters))}")
        maps[0] = maps[0]._replace(cells=rasters[column](), label=column)
    coloured = [layers for layers in maps if layers.cells is not None]
    if len(coloured) > 1:
        raise InputError("more than one result would colour the raster; give one")

    stride = -(-max(placement.shape) // MOST_PIXELS)
    for layers in coloured:
        assert layers.cells is not None
        draw_cells(axes, _colours(axes, layers.cells, stride, layers.label), placement.shape, placement.transform)
    for layers in maps:
        _draw_lines(axes, list(layers.lines))
        _mark_cells(axes, layers.sources, placement, stride, "o")
        _mark_cells(axes, layers.targets, placement, stride, "s")
    _finish(axes, placement)


def _colours(axes: Any, cells: CellValues, stride: int, label: str | None) -> Array:
    """RGBA bytes for one cell of each block of `stride` by `stride`. Cells without data are clear."""
    shown = part_of(cells, np.s_[::stride, ::stride])
    values, known = shown.values, has_value(shown)
    colours = np.tile(GREY, (*values.shape, 1))
    if values.dtype == bool:
        colours[_any_in_blocks(cells.values, stride)] = _IN_MASK
    elif values.dtype.kind == "f":
        scale = require("matplotlib.cm", "plotting").ScalarMappable(cmap="viridis")
        scale.set_clim((values[known].min(), values[known].max()) if known.any() else (0, 1))
        add_colour_bar(axes, scale, label)
        colours[known] = scale.to_rgba(values[known], bytes=True)
    else:
        labels = np.unique(values[known])
        palette = require("matplotlib", "plotting").colormaps["tab20"](np.arange(labels.size) * 7 % 20, bytes=True)
        colours[known] = palette[np.searchsorted(labels, values[known])]
        if 0 < labels.size <= _MOST_KEYS:
            add_key(axes, label, [str(name) for name in labels.tolist()], palette, palette)
    if shown.valid is not None:
        colours[~shown.valid] = 0
    return colours


def _any_in_blocks(mask: Array, stride: int) -> Array:
    """A thin line in a mask must not fall between the cells that are shown."""
    for axis in 0, 1:
        mask = np.logical_or.reduceat(mask, np.arange(0, mask.shape[axis], stride), axis=axis)
    return mask


def _draw_lines(axes: Any, lines: list[Array]) -> None:
    if lines:
        collection = require("matplotlib.collections", "plotting").LineCollection
        axes.add_collection(collection(lines, colors=[MARK / 255], linewidths=1.8, zorder=3))


def _mark_cells(axes: Any, cells: Index | None, placement: Placement, stride: int, marker: str) -> None:
    if cells is None:
        return
    row, column = np.divmod(cells, placement.shape[1])
    if cells.size <= _MOST_MARKERS:
        mark_points(axes, placement.centres(row, column), marker)
        return
    image = np.zeros((-(-placement.shape[0] // stride), -(-placement.shape[1] // stride), 4), np.uint8)
    image[row // stride, column // stride] = _PATCH_COLOURS[marker]
    draw_cells(axes, image, placement.shape, placement.transform)


def _finish(axes: Any, placement: Placement) -> None:
    """Show the whole raster. In a plain array y grows with the row, and row 0 belongs on top."""
    height, width = placement.shape
    corners = placement.centres(np.array([0, 0, height, height]) - 0.5, np.array([0, width, 0, width]) - 0.5)
    low, high = corners.min(axis=0), corners.max(axis=0)
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    if placement.crs.geographic:
        add_scale_bar(axes)
    axes.set_aspect(aspect_of(corners, placement.crs))
    axes.ticklabel_format(useOffset=False, scilimits=(-5, 9))
    axes.tick_params(labelsize=8)
    if placement.transform[4] > 0 and placement.crs.text is None:
        axes.yaxis.set_inverted(True)
