"""What the questions on pictures share: the checks of their arguments, and a table with one row per pixel."""

import os
import warnings
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_numbers, place_in
from planarjit.errors import InputError, LimitError
from planarjit.graph.weights.choice import check_not_negative
from planarjit.grids.cuts.capacities import as_plane
from planarjit.runtime.arrays import Array

MOST_PIXELS_SHOWN = 2**22
"""Beyond this, a picture in a notebook would make the user wait."""
_OUTLINE = 255, 215, 0
_BACKGROUND_TINT = 0, 10, 60


def pixel_table(name: str, image: Array) -> pa.Table:
    """The columns `row`, `column` and `name`; for an image with channels, `name_0`, `name_1` and so on."""
    row, column = np.indices(image.shape[:2]).reshape(2, -1)
    if image.ndim == 2:
        values = {name: image.ravel()}
    else:
        values = {f"{name}_{channel}": image[..., channel].ravel() for channel in range(image.shape[2])}
    return pa.table({"row": row, "column": column} | values)


def finite_numbers(values: Any, name: str) -> Array:
    array = as_numbers(values, name)
    infinite = np.isinf(array)
    if infinite.any():
        raise InputError(f"{place_in(name, infinite)} is infinite; give a finite number")
    return array


def rounding_of(given: Array) -> float:
    """The relative error to allow in numbers that were computed in this array's type."""
    return max(8 * float(np.finfo(given.dtype).eps), 1e-12) if given.dtype.kind == "f" else 0.0


def as_picture(picture: Any) -> Array:
    """The picture as (H, W, channels)."""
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


def visible_pixels(picture: Any) -> tuple[Array, Array]:
    """The pixels as (H, W, channels), and which are masked. Those get the colour of the first visible pixel."""
    if not np.ma.is_masked(picture) or picture.ndim not in (2, 3):
        pixels = as_picture(picture)
        return pixels, np.zeros(pixels.shape[:2], bool)
    clear = np.asarray(np.atleast_3d(np.ma.getmaskarray(picture)).any(axis=2))
    pixels = as_picture(picture.filled(0))
    visible_colour = pixels[np.unravel_index(clear.argmin(), clear.shape)]
    return np.where(clear[:, :, None], visible_colour, pixels), clear


def as_photograph(picture: Any, name: str) -> Any:
    """Refuse a file's name, and look up the colours of a Pillow image that holds positions in a palette."""
    if isinstance(picture, str | os.PathLike):
        raise InputError(f"{name} is text or a path; give its pixels, as from imageio.v3.imread or PIL.Image.open")
    has_palette = hasattr(picture, "getpalette") and picture.mode in ("P", "PA")
    return picture.convert("RGB") if has_palette else picture


def outlined(colours: Array, mask: Array) -> Array:
    """RGB bytes of colours from 0 to 1, dimmed outside the mask, with the mask outlined."""
    colours = colours[..., [0, 1, 2] if colours.shape[2] > 2 else [0, 0, 0]]
    dimmed = 90 * colours + _BACKGROUND_TINT
    drawn = np.rint(np.where(mask[..., None], 255 * colours, dimmed)).astype(np.uint8)

    padded = np.pad(mask, 1, "edge")
    is_surrounded = padded[:-2, 1:-1] & padded[2:, 1:-1] & padded[1:-1, :-2] & padded[1:-1, 2:]
    drawn[mask & ~is_surrounded] = _OUTLINE
    return drawn


def smoothing_weights(smoothing: Any, shape: tuple[int, ...]) -> list[Array]:
    """The weights of the links to the right and downwards, from one number or a pair."""
    pair = smoothing if isinstance(smoothing, tuple | list) else (smoothing, smoothing)
    if len(pair) != 2:
        raise InputError("smoothing must be one number, or a pair of the weights to the right and downwards")

    height, width = shape
    planes = []
    for values, link_shape in zip(pair, [(height, width - 1), (height - 1, width)], strict=True):
        weights = finite_numbers(values, "smoothing")
        check_not_negative(weights, "smoothing")
        planes.append(as_plane(weights, "smoothing", link_shape, f"a picture of {shape}").copy())
    return planes


def check_energy(most: float, integer: bool) -> None:
    """Refuse a problem whose energy, which is at most `most`, could be too large to cut."""
    if not most < (2.0**56 if integer else 1e300):
        limit = "2**56; scale the costs down or pass floats" if integer else "the largest float; scale the costs down"
        raise LimitError(f"the energy could pass {limit}")
