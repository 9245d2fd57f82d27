"""A volume as three sections at right angles."""

from typing import Any

import numpy as np

from planarjit.core.canvas import Section
from planarjit.grids.image_result import AXIS_NAMES
from planarjit.plotting.legends import add_colour_bar
from planarjit.runtime.extras import require

_GAP = 0.16
"""Beside a panel and above it, for its title, as a share of the volume's longest side."""
_THINNEST = 0.05
"""A side that is shorter than this share of the longest is stretched, so that it can be seen."""


def draw_sections(axes: Any, sections: list[Section], spacing: tuple[float, ...], label: str) -> None:
    """Lay the sections out inside `axes` as in a technical drawing, so that neighbouring panels share an axis."""
    shape = sections[1].pixels.shape[0], *sections[0].pixels.shape[:2]
    extent = np.multiply(shape, spacing)
    depth, height, width = np.maximum(extent / extent.max(), _THINNEST)
    axes.set(xlim=(0, width + _GAP + depth), ylim=(0, depth + height + 2 * _GAP), aspect="equal")
    axes.set_axis_off()

    # For each section: its box, and the axes of the volume that run down and across it.
    layout = [
        ((0, depth + _GAP, width, height), 1, 2),
        ((0, 0, width, depth), 0, 2),
        ((width + _GAP, depth + _GAP, depth, height), 1, 0),
    ]
    scale = _shared_scale(sections)
    whole_numbers = require("matplotlib.ticker", "plotting").MaxNLocator
    for section, (box, down, across) in zip(sections, layout, strict=True):
        panel = axes.inset_axes(box, transform=axes.transData)
        pixels = section.pixels if down < across else section.pixels.swapaxes(0, 1)
        image = panel.imshow(pixels, aspect="auto", interpolation="nearest", **scale)
        panel.set_title(f"{AXIS_NAMES[section.axis]} {section.position}", fontsize=10)
        for ruler, axis, is_outer in (panel.xaxis, across, section.axis != 0), (panel.yaxis, down, section.axis != 2):
            ruler.set_major_locator(whole_numbers("auto", integer=True, min_n_ticks=1))
            ruler.set_tick_params(labelsize=8, label1On=is_outer)
            ruler.set_label_text(AXIS_NAMES[axis] if is_outer else "")
    if scale:
        add_colour_bar(axes, image, label)


def _shared_scale(sections: list[Section]) -> dict[str, float]:
    """The range of all sections' numbers; nothing for colours."""
    if sections[0].pixels.ndim == 3:
        return {}
    values = np.concatenate([np.ma.compressed(section.pixels) for section in sections])
    return {"vmin": values.min(), "vmax": values.max()} if values.size else {"vmin": 0, "vmax": 1}
