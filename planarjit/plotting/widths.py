"""Edges drawn as bands whose widths show their values, as on a map of traffic."""

import functools
from typing import Any, NamedTuple

import numpy as np

from planarjit.graph.graph import Graph
from planarjit.plotting.strokes import MOST_VECTORS, draw_segments
from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.extras import require

_THINNEST = 0.5  # points
_GAP = 0.5  # points, between the two ways of a street


class Widths(NamedTuple):
    """Per edge, in points."""

    width: Array
    shift: Array  # to the right of the way from tail to head


def add_widths(axes: Any, g: Graph, values: Array, label: str | None, colour: Array) -> Widths:
    """Add a key in this colour, and return widths in proportion to the sizes of the values that are finite."""
    size = np.where(np.isfinite(values), np.abs(values), 0)
    largest = size.max(initial=0)
    widest = np.clip(260 / max(g.num_edges, 1) ** 0.5, 3.5, 11)
    width = np.maximum(widest * (size / (largest or 1)), _THINNEST)

    steps = _round_steps(largest)
    line = require("matplotlib.lines", "plotting").Line2D
    strokes = [max(widest * (step / (largest or 1)), _THINNEST) for step in steps]
    handles = [line([], [], color=colour / 255, linewidth=stroke, solid_capstyle="butt") for stroke in strokes]
    names = [f"{step:,.0f}" if 1000 <= step < 1e12 else f"{step:g}" for step in steps]

    # The key lies below the map, where it hides no edge, and leaves the usual one free for colours.
    style = {"fontsize": 9, "title_fontsize": 9, "frameon": False, "borderaxespad": 1.8}
    legend = require("matplotlib.legend", "plotting").Legend
    key = legend(axes, handles, names, title=label, ncols=len(steps), loc="upper center", **style)
    key.set_bbox_to_anchor((0.5, 0))
    key.get_title().set_parse_math(False)
    axes.add_artist(key).set_clip_on(False)
    return Widths(width=width, shift=np.where(_has_opposite(g), (width + _GAP) / 2, 0))


def draw_wide_segments(axes: Any, segments: Array, colours: Array, edge: Index, widths: Widths, aspect: float) -> None:
    """`edge` has the edge of each segment. Wider ones lie on top. Of very many, the thinnest go into pixels."""
    order = np.argsort(widths.width[edge], kind="stable")
    thin, wide = order[:-MOST_VECTORS], order[-MOST_VECTORS:]
    if thin.size:
        draw_segments(axes, segments[thin], colours[thin], _THINNEST, aspect)

    style = {"colors": colours[wide] / 255, "linewidths": widths.width[edge[wide]], "capstyle": "round", "zorder": 2}
    lines = _shifted_lines()(segments[wide], **style)
    lines.unshifted = segments[wide]
    lines.shift = widths.shift[edge[wide]]
    axes.add_collection(lines)


def _round_steps(largest: float) -> list[float]:
    """Three round numbers, of which the last is the greatest that does not pass `largest`."""
    if not largest > 1e-300:
        return [0.0]
    unit = 10.0 ** int(np.floor(np.log10(largest)))
    ladder = [step * unit for step in (0.1, 0.2, 0.5, 1, 2, 5) if step * unit <= largest * (1 + 1e-9)]
    return [ladder[-1] / 10, ladder[-2], ladder[-1]]


def _has_opposite(g: Graph) -> Array:
    """Per edge, whether it is one-way and another one-way edge leads back, so that the two would hide each other."""
    there = g.tail * g.num_vertices + g.head
    back = g.head * g.num_vertices + g.tail
    return g.directed & (g.tail != g.head) & np.isin(back, there[g.directed])


@functools.cache
def _shifted_lines() -> Any:
    """A class of matplotlib's, which can be derived only once that is imported."""
    base: Any = require("matplotlib.collections", "plotting").LineCollection

    class ShiftedLines(base):
        """Segments that move sideways by a number of points. That is known in data units only when they are drawn."""

        def draw(self, renderer: Any) -> None:
            if self.shift.any():
                to_pixels = self.axes.transData
                ends = to_pixels.transform(self.unshifted.reshape(-1, 2)).reshape(-1, 2, 2)
                along = ends[:, 1] - ends[:, 0]
                right = along[:, ::-1] * [1, -1] / np.maximum(np.hypot(*along.T), 1e-12)[:, None]
                ends += (right * self.shift[:, None] * renderer.points_to_pixels(1.0))[:, None]
                self.set_segments(to_pixels.inverted().transform(ends.reshape(-1, 2)).reshape(-1, 2, 2))
            super().draw(renderer)

    return ShiftedLines
