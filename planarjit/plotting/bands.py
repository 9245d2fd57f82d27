"""Nested areas and the lines within them, coloured by band, as isochrones are."""

from typing import Any

import numpy as np

from planarjit.plotting.legends import add_key
from planarjit.plotting.strokes import draw_segments
from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.extras import require

_TINT = 0.27
"""An area has this share of its band's colour, and is otherwise white."""
_BORDER = 0.12
"""The view passes the areas by this share of their extent."""


def draw_bands(
    axes: Any, segments: Array, band: Index, polygons: Array, names: list[str], title: str, aspect: float
) -> None:
    """`polygons` has a column for each band. Where bands overlap, the lowest lies on top."""
    strokes = require("matplotlib", "plotting").colormaps["plasma"](np.linspace(0.08, 0.8, len(names)), bytes=True)
    fills = 255 - _TINT * (255 - strokes.astype(float))
    for column in reversed(range(len(names))):
        _fill(axes, polygons[:, column], fills[column])

    order = np.argsort(-band, kind="stable")
    width = np.clip(100 / max(band.size, 1) ** 0.5, 0.6, 2)
    draw_segments(axes, segments[order], strokes[band[order]], width, aspect)
    add_key(axes, title, [f"up to {name}" for name in names], strokes, fills)


def view_of(polygons: Array, aspect: float) -> Array | None:
    """The lower left and upper right corners of a view around the polygons; None if all are empty."""
    corners = require("shapely", "plotting areas").get_coordinates(polygons[:, -1])
    if not len(corners):
        return None
    low = corners.min(axis=0)
    high = corners.max(axis=0)
    shown = (high - low) * [1, aspect]
    half = (np.maximum(shown, 0.6 * shown.max()) / 2 + _BORDER * shown.max() / 2) / [1, aspect]
    return (low + high) / 2 + np.array([-half, half])


def _fill(axes: Any, polygons: Array, colour: Array) -> None:
    """As one path. Shells and holes wind in opposite ways, so a hole stays clear unless another area covers it."""
    shapely = require("shapely", "plotting areas")
    path = require("matplotlib.path", "plotting").Path
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(polygons.copy())))
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    if len(corners):
        codes = np.where(np.diff(ring, prepend=-1) > 0, path.MOVETO, path.LINETO)
        patch = require("matplotlib.patches", "plotting").PathPatch
        axes.add_artist(patch(path(corners, codes), facecolor=colour / 255, linewidth=0, zorder=1))
