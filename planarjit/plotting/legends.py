"""What explains a map: its key, its scale, the names of its points, and its credit."""

from typing import Any

import numpy as np

from planarjit.runtime.arrays import Array
from planarjit.runtime.extras import require

_METRES_PER_DEGREE = 111_320.0  # of longitude, at the equator
_SHORT_KEY = 4
_MOST_NAMES = 30
"""More names than this would hide the map."""


def add_key(axes: Any, title: str | None, names: list[str], strokes: Array, fills: Array | None = None) -> None:
    """One entry for each name: a line in its colour, on a patch if there are `fills`. Colours are RGBA bytes.

    A short key lies in a corner of the map, and a long one beside it.
    """
    line = require("matplotlib.lines", "plotting").Line2D
    patch = require("matplotlib.patches", "plotting").Patch
    handles = [line([], [], color=colour / 255, linewidth=2) for colour in strokes]
    if fills is not None:
        handles = [(patch(color=fill / 255), stroke) for fill, stroke in zip(fills, handles, strict=True)]
    corner = (0, 1) if len(names) <= _SHORT_KEY else (1, 1)
    style = {"fontsize": 9, "title_fontsize": 9, "framealpha": 0.9}
    key = axes.legend(handles, names, title=title, loc="upper left", bbox_to_anchor=corner, **style)
    key.set_alignment("left")
    for text in (*key.get_texts(), key.get_title()):
        text.set_parse_math(False)


def add_colour_bar(axes: Any, scale: Any, label: str | None) -> None:
    """The label may be the name of a user's column, so dollar signs in it start no formula."""
    axes.figure.colorbar(scale, ax=axes, shrink=0.7).set_label(label, parse_math=False)


def add_scale_bar(axes: Any) -> None:
    """For axes in longitude and latitude: a round length of up to a quarter of the width, true at mid-height."""
    metres_per_degree = _METRES_PER_DEGREE * np.cos(np.radians(np.mean(axes.get_ylim())))
    room = np.ptp(axes.get_xlim()) * metres_per_degree / 4
    if not room > 0:
        return
    unit = 10 ** np.floor(np.log10(room))
    metres = unit * (5 if room >= 5 * unit else 2 if room >= 2 * unit else 1)
    label = f"{metres / 1000:,.0f} km" if metres >= 1000 else f"{metres:g} m"

    from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar  # it comes with matplotlib

    thickness = np.ptp(axes.get_ylim()) / 300
    style = {"frameon": False, "borderpad": 1.6, "sep": 3, "label_top": True, "fontproperties": {"size": 8}}
    degrees = metres / metres_per_degree
    axes.add_artist(AnchoredSizeBar(axes.transData, degrees, label, "lower right", size_vertical=thickness, **style))


def add_names(axes: Any, points: Array, names: list[str]) -> None:
    if len(names) > _MOST_NAMES:
        return
    for point, name in zip(points, names, strict=True):
        axes.annotate(name, point, (7, 5), textcoords="offset points", fontsize=9, weight="bold", **_legible())


def add_credit(axes: Any, credit: str) -> None:
    axes.text(0.99, 0.008, credit, transform=axes.transAxes, ha="right", va="bottom", fontsize=7, **_legible())


def _legible() -> dict[str, Any]:
    """The style of text that lies on a map: as typed, above all else, with a white rim."""
    rim = require("matplotlib.patheffects", "plotting").withStroke(linewidth=2.5, foreground="white")
    return {"path_effects": [rim], "parse_math": False, "zorder": 7}
