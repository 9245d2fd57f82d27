"""A label for each pixel or voxel."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from planarjit.grids.image_result import Image, ImageResult, Place
from planarjit.grids.neighbours import Smoothing
from planarjit.runtime.arrays import Array


class ExpansionSettings(NamedTuple):
    """What `verify` needs of a call of `alpha_expansion`, besides the costs."""

    smoothing: Smoothing
    metric: Array
    is_finished: bool  # whether it claims that no expansion gains


class RestorationSettings(NamedTuple):
    """What `verify` needs of a call of `restore`, besides the picture."""

    smoothing: Smoothing
    levels: Array | None  # None for every integer in the picture's range
    data: str | None  # None for a function, which might not pickle


@dataclass(frozen=True, eq=False, repr=False)
class Labelling(ImageResult):
    """A label for each pixel or voxel, from `alpha_expansion` or `restore`.

    Its table has one row per cell: for a volume `slice`, then `row`, `column` and `label`; or `label_0`, `label_1` and
    so on for channels. The label is null outside the mask.

    Attributes
    ----------
    labels
        In the shape of the picture or the volume. Outside the mask, `alpha_expansion` gives -1 and `restore` 0.
    energy
        The data costs plus the smoothing costs.
    cuts
        How many minimum cuts it took.
    method
        "alpha-expansion", for Boykov, Veksler and Zabih's moves; or from `restore`, "hochbaum", for her halving of the
        levels, which is not her pseudoflow algorithm.
    mask
        The cells that took part, or None if all did.
    """

    labels: Array
    energy: int | float
    cuts: int
    method: str
    mask: Array | None = field(default=None, kw_only=True)
    _spacing: tuple[float, ...] = field(default=(1.0, 1.0), kw_only=True)  # one distance for each axis
    _settings: ExpansionSettings | RestorationSettings | None = field(default=None, kw_only=True)

    def to_arrow(self) -> pa.Table:
        """Give the labels as a table.

        Returns
        -------
        pyarrow.Table
            One row per cell: its position, and a `label` for each channel.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.restore([[3, 7]], 0).to_arrow().to_pydict()
        {'row': [0, 0], 'column': [0, 1], 'label': [3, 7]}
        """
        return self._image().table()

    def _summary(self) -> str:
        return f"energy={self.energy}, {self.cuts:,} cuts"

    def _image(self) -> Image:
        return Image("label", self.labels, len(self._spacing), self.mask, self._spacing)

    def _pixels(self, place: Place) -> Array:
        """Three channels or more are drawn as colours, stretched to the full range. Otherwise the first is drawn."""
        channels = np.atleast_3d(self.labels[place])
        if channels.shape[2] < 3:
            return channels[..., 0] if self.mask is None else np.ma.array(channels[..., 0], mask=~self.mask[place])
        least = self.labels[..., :3].min() / 2  # halved, for a finite range
        greatest = self.labels[..., :3].max() / 2
        return np.rint(255 * ((channels[..., :3] / 2 - least) / (greatest - least or 1))).astype(np.uint8)
