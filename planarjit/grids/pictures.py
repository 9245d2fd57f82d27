"""The checks that the questions on pictures and volumes share. A *cell* is a pixel or a voxel.

Arrays keep their own types here, since a scan of 16 bits would grow fourfold as 64-bit numbers. Whatever lies outside a
mask is replaced before it is checked, so it may be NaN.
"""

import os
import warnings
from typing import Any

import numpy as np

from planarjit.core.arguments import as_array, as_flag, as_numbers, place_in
from planarjit.errors import InputError, LimitError
from planarjit.runtime.arrays import Array

MOST_CHANNELS = 4
"""A last axis that is longer than this hardly holds colours, and one that is no longer hardly holds columns."""


def finite_numbers(values: Any, name: str) -> Array:
    array = as_numbers(values, name)
    infinite = np.isinf(array)
    if infinite.any():
        raise InputError(f"{place_in(name, infinite)} is infinite; give a finite number")
    return array


def unmasked(values: Any, name: str) -> tuple[Array, Array | None]:
    """The values as a plain array; and which of them a masked array hides, if it hides any."""
    if np.ma.isMaskedArray(values):
        return np.asarray(values.data), np.ma.getmaskarray(values) if np.ma.is_masked(values) else None
    return as_array(values, name), None


def numbers_within(array: Array, name: str, mask: Array | None, *, finite: bool = True) -> Array:
    """Check numbers, and keep their type where 64 bits hold it. Those outside the mask become zero."""
    if mask is not None and array.dtype.kind in "biufO":
        array = np.where(mask, array, np.zeros((), array.dtype))
    if array.dtype.kind not in "biuf" or array.dtype.itemsize >= 8:
        array = as_numbers(array, name)
    if array.dtype.kind == "f" and array.size and not np.isfinite([array.min(), array.max()]).all():
        if finite:
            finite_numbers(array, name)
        elif np.isnan(array.min()):
            as_numbers(array, name)
    return array


def as_cell_mask(values: Any, name: str, shape: tuple[int, ...], within: Array | None = None) -> Array:
    """A new array that is true where the values are not zero, not masked, and `within`."""
    array, hidden = unmasked(values, name)
    if array.shape != shape:
        raise InputError(f"{name} has shape {array.shape}; give a mask of shape {shape}")
    if hidden is not None:
        within = ~hidden if within is None else within & ~hidden
    return np.not_equal(numbers_within(array, name, within), 0, order="C")


def cells_taking_part(mask: Any, hidden: Any, shape: tuple[int, ...]) -> Array | None:
    """The cells that are in `mask` and not `hidden` by a masked array, or None for all. Either may be None."""
    inside = None if hidden is None else ~hidden
    if mask is not None:
        inside = as_cell_mask(mask, "mask", shape, inside)
    return None if inside is None or inside.all() else inside


def count_axes(shape: tuple[int, ...], volume: Any, shows_volume: dict[str, bool]) -> int:
    """2 for a picture and 3 for a volume. `shows_volume` tells of each other argument whether it is that of a volume.

    An array of three axes is a picture with channels unless something says otherwise.
    """
    if volume is not None:
        return 3 if as_flag(volume, "volume") else 2
    if len(shape) != 3:
        return 3 if len(shape) > 3 else 2

    evidence = [name for name, shows in shows_volume.items() if shows]
    if not evidence:
        _warn_of_many_channels(shape, "; give volume=True if it is a volume, and volume=False if this is right")
    elif shape[2] <= MOST_CHANNELS:
        warnings.warn(
            f"the picture of shape {shape} is taken for a volume, since {evidence[0]} has three axes; "
            f"if it is in colour, give {evidence[0]} for two axes, and otherwise volume=True",
            stacklevel=1,
        )
    return 3 if evidence else 2


def read_cells(picture: Any, axes: int, mask: Any = None, name: str = "picture") -> tuple[Array, Array | None]:
    """The values, with channels as their last axis; and the cells that take part, or None for all.

    The other cells get the colour of the first that takes part, so they widen no range.
    """
    array, hidden = unmasked(as_photograph(picture, name), name)
    if array.ndim not in (axes, axes + 1) or array.size == 0:
        sizes = "H, W" if axes == 2 else "D, H, W"
        raise InputError(f"{name} has shape {array.shape}; give ({sizes}) grey values, or ({sizes}, channels)")
    shape = array.shape[:axes]
    if array.ndim == axes:
        array = array[..., None]

    inside = cells_taking_part(mask, None if hidden is None else hidden.reshape(array.shape).any(axis=-1), shape)
    if inside is None:
        return numbers_within(array, name, None), None
    cells = numbers_within(array, name, inside[..., None])  # a copy
    cells[~inside] = cells[np.unravel_index(inside.argmax(), shape)]
    return cells, inside


def visible_pixels(picture: Any, name: str, mask: Any = None) -> tuple[Array, Array]:
    """For the questions that take no volume: the pixels as (H, W, channels), and which take no part."""
    picture = as_photograph(picture, name)
    pixels, inside = read_cells(picture, 2, mask, name)
    _warn_of_many_channels(pixels.shape, ", and give a volume one slice at a time")
    return pixels, np.zeros(pixels.shape[:2], bool) if inside is None else ~inside


def _warn_of_many_channels(shape: tuple[int, ...], remedy: str) -> None:
    if shape[2] > MOST_CHANNELS:
        warnings.warn(
            f"the picture of shape {shape} is taken to have {shape[2]} channels; if the bands come first, "
            f"give np.moveaxis(picture, 0, -1){remedy}",
            stacklevel=1,
        )


def as_photograph(picture: Any, name: str) -> Any:
    """An array, which may be masked. A Pillow image that holds positions in a palette gives its colours or greys."""
    if isinstance(picture, str | os.PathLike):
        raise InputError(f"{name} is text or a path; give its pixels, as from imageio.v3.imread or PIL.Image.open")
    if hasattr(picture, "get_fdata"):
        raise InputError(f"{name} is an image of nibabel's; give its get_fdata(), and its zooms as spacing")
    if hasattr(picture, "getpalette") and picture.mode in ("P", "PA"):
        colours = np.asarray(picture.convert("RGBA"))[..., :3]
        return colours[..., 0] if (colours == colours[..., :1]).all() else colours
    return picture if np.ma.isMaskedArray(picture) else as_array(picture, name)


def unit_range(values: Array) -> Array:
    """The values stretched to run from 0 to 1, in single precision."""
    halved = np.divide(values, 2, dtype=np.float64, order="C")  # for a finite range
    halved -= halved.min()
    halved /= halved.max() or 1
    return halved.astype(np.float32)


def rounding_of(given: Array) -> float:
    """The relative error to allow in numbers that were computed in this array's type."""
    return max(8 * float(np.finfo(given.dtype).eps), 1e-12) if given.dtype.kind == "f" else 0.0


def check_energy(most: float, integer: bool) -> None:
    """Refuse a problem whose energy, which is at most `most`, could be too large to cut."""
    if not most < (2.0**56 if integer else 1e300):
        limit = "2**56; scale the costs down or pass floats" if integer else "the largest float; scale the costs down"
        raise LimitError(f"the energy could pass {limit}")
