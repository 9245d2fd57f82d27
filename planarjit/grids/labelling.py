"""A label for each pixel."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.core.canvas import Canvas
from planarjit.core.result import Result
from planarjit.grids.pictures import MOST_PIXELS_SHOWN, pixel_table
from planarjit.runtime.arrays import Array


@dataclass(frozen=True, eq=False, repr=False)
class Labelling(Result):
    """A label for each pixel, from `alpha_expansion` or `restore`.

    Its table has one row per pixel: `row`, `column` and `label`; or `label_0`, `label_1` and so on for channels.

    Attributes
    ----------
    labels
        In the picture's shape.
    energy
        The data costs plus the smoothing costs.
    cuts
        How many minimum cuts it took.
    method
        "alpha-expansion", for Boykov, Veksler and Zabih's moves; or from `restore`, "hochbaum", for her halving of the
        levels, which is not her pseudoflow algorithm.
    """

    labels: Array
    energy: int | float
    cuts: int
    method: str

    def to_arrow(self) -> pa.Table:
        """Give the labels as a table.

        Returns
        -------
        pyarrow.Table
            One row per pixel: `row`, `column`, and a `label` for each channel.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.restore([[3, 7]], 0).to_arrow().to_pydict()
        {'row': [0, 0], 'column': [0, 1], 'label': [3, 7]}
        """
        return pixel_table("label", self.labels)

    def _summary(self) -> str:
        return f"energy={self.energy}, {self.cuts:,} cuts"

    def _draw(self, canvas: Canvas) -> None:
        """Three channels or more are drawn as colours, stretched to the full range. Otherwise the first is drawn."""
        channels = np.atleast_3d(self.labels)
        if channels.shape[2] < 3:
            canvas.draw_picture(channels[..., 0], "label")
            return
        colours = channels[..., :3] / 2  # halved, for a finite range
        brightness = (colours - colours.min()) / (np.ptp(colours) or 1)
        canvas.draw_picture(np.rint(255 * brightness).astype(np.uint8))

    def _plot_arguments(self) -> tuple[Any, ...]:
        return (self,) if self.labels.size <= MOST_PIXELS_SHOWN else ()
