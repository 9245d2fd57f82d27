"""Drawing many line segments: as vectors when they are few, and straight into pixels when they are not."""

from typing import Any

import numpy as np

from planarjit.runtime.arrays import NONE, Array, Index
from planarjit.runtime.extras import require
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job

MOST_VECTORS = 60_000
_PIXELS = 1400  # along the longer side


def draw_segments(axes: Any, segments: Array, colours: Array, width: float, aspect: float) -> None:
    """`segments` has shape (count, 2, 2), and `colours` a row of RGBA bytes for each; later ones lie on top."""
    if len(segments) <= MOST_VECTORS:
        collections = require("matplotlib.collections", "plotting")
        lines = collections.LineCollection(segments, colors=colours / 255, linewidths=width, capstyle="round", zorder=2)
        axes.add_collection(lines)
    else:
        _draw_as_image(axes, segments, colours, aspect)


def _draw_as_image(axes: Any, segments: Array, colours: Array, aspect: float) -> None:
    # Fit a grid of pixels to the box around the segments.
    x = segments[:, :, 0]
    y = segments[:, :, 1]
    low = np.array([x.min(), y.min()])
    high = np.array([x.max(), y.max()])
    span = np.where(high > low, high - low, 1)
    shown = span * [1, aspect]
    size = np.maximum(np.rint(_PIXELS * shown / shown.max()), 2).astype(int)

    owner = np.full(size[::-1], NONE, np.int32)
    in_pixels = np.nan_to_num((segments - low) / span * (size - 1)).clip(0, size - 1)
    Job(len(segments)).run(_trace, np.ascontiguousarray(in_pixels), owner)

    # NONE is -1, so a pixel that no segment owns takes the last colour, which is clear.
    image = np.vstack([colours, np.zeros(4, np.uint8)])[owner]
    extent = low[0], low[0] + span[0], low[1], low[1] + span[1]
    axes.imshow(image, extent=extent, origin="lower", interpolation="antialiased", zorder=2)


@kernel
def _trace(segments: Array, owner: Index) -> None:
    """Write into `owner`, by row and column, the last segment that crosses each pixel. Ends are given in pixels."""
    for segment in range(segments.shape[0]):
        x = segments[segment, 0, 0]
        y = segments[segment, 0, 1]
        across = segments[segment, 1, 0] - x
        up = segments[segment, 1, 1] - y

        steps = int(max(abs(across), abs(up))) + 1  # each shorter than a pixel, so that the line has no gap
        for step in range(steps + 1):
            row = int(y + up * step / steps + 0.5)
            column = int(x + across * step / steps + 0.5)
            owner[row, column] = segment
