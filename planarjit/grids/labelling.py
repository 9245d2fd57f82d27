"""A label for each pixel, and the checks that the labelling problems share."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_numbers, place_in
from planarjit.errors import InputError, LimitError
from planarjit.graph.weights.choice import check_not_negative
from planarjit.grids.capacities import as_plane
from planarjit.grids.grid_cut import pixel_table
from planarjit.runtime.arrays import Array


@dataclass(frozen=True, eq=False, repr=False)
class Labelling:
    """The result of `alpha_expansion` or `restore`."""

    labels: Array
    """In the picture's shape."""
    energy: int | float
    """The data costs plus the smoothing costs."""
    cuts: int
    """How many minimum cuts it took."""
    method: str

    def __repr__(self) -> str:
        return f"Labelling(energy={self.energy}, {self.cuts:,} cuts, method={self.method!r})"

    def to_arrow(self) -> pa.Table:
        """One row per pixel: `row`, `column` and `label`."""
        return pixel_table(label=self.labels)


def finite_numbers(values: Any, name: str) -> Array:
    array = as_numbers(values, name)
    if (infinite := np.isinf(array)).any():
        raise InputError(f"{place_in(name, infinite)} is infinite; give a finite number")
    return array


def rounding_of(given: Array) -> float:
    """The relative error to allow in numbers that were computed in this array's type."""
    return max(8 * float(np.finfo(given.dtype).eps), 1e-12) if given.dtype.kind == "f" else 0.0


def as_picture(picture: Any) -> Array:
    """As (H, W, channels)."""
    array = finite_numbers(picture, "picture")
    if array.ndim not in (2, 3) or array.size == 0:
        raise InputError(f"picture has shape {array.shape}; give (H, W) grey values, or (H, W, channels)")
    if array.ndim == 3 and array.shape[2] > 4:
        warnings.warn(
            f"the picture of shape {array.shape} is taken to have {array.shape[2]} channels; if the bands come first, "
            "give np.moveaxis(picture, 0, -1), and give a volume one slice at a time",
            stacklevel=1,
        )
    return np.atleast_3d(array)


def smoothing_weights(smoothing: Any, shape: tuple[int, ...]) -> list[Array]:
    """The weights of the links to the right and downwards, from one number or a pair."""
    pair = smoothing if isinstance(smoothing, tuple | list) else (smoothing, smoothing)
    if len(pair) != 2:
        raise InputError("smoothing must be one number, or a pair of the weights to the right and downwards")
    planes = []
    shapes = ((shape[0], shape[1] - 1), (shape[0] - 1, shape[1]))
    for values, own in zip(pair, shapes, strict=True):
        weights = finite_numbers(values, "smoothing")
        check_not_negative(weights, "smoothing")
        planes.append(as_plane(weights, "smoothing", own, f"a picture of {shape}").copy())
    return planes


def check_energy(most: float, integer: bool) -> None:
    if not most < (2.0**56 if integer else 1e300):
        limit = "2**56; scale the costs down or pass floats" if integer else "the largest float; scale the costs down"
        raise LimitError(f"the energy could pass {limit}")
