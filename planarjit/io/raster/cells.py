"""The cells of a raster: which axis holds the channels, and which cells have no data."""

import warnings
from typing import Any

import numpy as np

from planarjit.core.arguments import as_array
from planarjit.errors import InputError
from planarjit.runtime.arrays import Array

_MOST_CHANNELS = 4
_LARGEST_FLOAT32 = float(np.finfo(np.float32).max)
_USUAL_NODATA = (-9999, -32767, -32768, -99999, -999999, -(2**31), 9.96921e36, -_LARGEST_FLOAT32, _LARGEST_FLOAT32)


def cells_of(raster: Any, channel_axis: int | None, name: str, band: int | None = None) -> tuple[Array, Array]:
    """The cells as (height, width, channels), and which of them are masked, or NaN in one of several channels."""
    is_masked_array = isinstance(raster, np.ma.MaskedArray)
    cells = raster.data if is_masked_array else as_array(raster, name)
    if cells.ndim not in (2, 3) or cells.size == 0 or cells.dtype.kind not in "biuf":
        raise InputError(f"{name} has shape {cells.shape} and type {cells.dtype}; give rows of numbers")
    if channel_axis not in (None, 0, 1, 2, -1):
        raise InputError(f"channel_axis is {channel_axis!r}; give 0 if the bands come first, or -1 if they come last")

    masked = np.ma.getmaskarray(raster) if is_masked_array else np.zeros(cells.shape, bool)
    if cells.ndim == 2:
        cells, masked = cells[:, :, None], masked[:, :, None]
        channel_axis = 2
    axis = _guess_channel_axis(cells.shape) if channel_axis is None else int(channel_axis)
    if band is not None and band > cells.shape[axis]:
        raise InputError(f"band is {band}; {name} has bands 1 to {cells.shape[axis]}")
    if band is not None or cells.shape[axis] == 1:
        chosen = (band or 1) - 1
        return np.moveaxis(cells, axis, 2)[:, :, chosen : chosen + 1], np.moveaxis(masked, axis, 2)[:, :, chosen]

    masked = masked | np.isnan(cells)
    # rasterio masks band by band, so with no-data 0 it masks the green and the blue of a red cell.
    masked_by_band = axis == 0 and cells.dtype.kind == "u"
    absent = np.asarray(masked.all(axis) if masked_by_band else masked.any(axis))
    cells = np.moveaxis(cells, axis, 2)
    if channel_axis is None and _ends_in_alpha(cells, absent):
        warnings.warn(
            "the raster's last channel looks like transparency and is taken for a colour; drop it and mask the cells "
            f"where it is 0, or set channel_axis to {axis} to keep it",
            stacklevel=1,
        )
    return cells, absent


def _guess_channel_axis(shape: tuple[int, ...]) -> int:
    """Picture libraries put the channels last, and rasterio and xarray put them first."""
    first, _, last = shape
    if last > _MOST_CHANNELS:
        axis = 0 if first <= _MOST_CHANNELS else -1
        is_clear = first in (1, 3, 4)
    else:
        axis = -1
        could_be_bands = (first == 1 and last > 1) or (first == 3 and last in (2, 4))
        is_clear = not could_be_bands

    if not is_clear:
        height, width = np.delete(shape, axis)
        warnings.warn(
            f"the raster of shape {shape} is taken for a picture of {height} by {width} cells with {shape[axis]} "
            "channels; set channel_axis to 0 if the bands come first or to -1 if they come last, "
            "and give a volume one slice at a time",
            stacklevel=1,
        )
    return axis


def _ends_in_alpha(cells: Array, absent: Array) -> bool:
    """Whether the last channel has clear cells that count as data, and is mostly opaque elsewhere."""
    if cells.shape[2] not in (2, 4):
        return False
    last = cells[:, :, -1][~absent]
    shown = last[last != 0]
    if shown.size in (0, last.size):
        return False
    opaque = shown.max().item()
    return opaque in (1, 255, 65535) and bool((shown == opaque).mean() > 0.5)


def is_nodata(cells: Array, nodata: Any) -> Array:
    """The cells that hold `nodata` in every channel, even if one of the two was rounded on its way."""
    value = _as_number(nodata)
    with np.errstate(over="ignore"):
        equal = cells == value  # NumPy compares a Python number in the raster's own precision

    size = abs(value)
    survives_rounding = size <= 2**24 and value == int(value)
    if cells.dtype.kind == "f" and size < np.inf and not survives_rounding:
        # A float32 has seven digits. The extremes are written with as few as two, and no real value is near them.
        equal |= _is_near(cells, value, 1e-3 if size > 1e30 else 5e-7)
        if size > _LARGEST_FLOAT32:
            equal |= _is_near(cells, np.sign(value) * _LARGEST_FLOAT32, 1e-3)
    return equal.all(axis=2)


def _is_near(cells: Array, value: float, tolerance: float) -> Array:
    with np.errstate(over="ignore"):
        return np.abs(cells / np.float64(value) - 1) < tolerance


def _as_number(nodata: Any) -> float:
    value = as_array(nodata, "nodata")
    if value.ndim or value.dtype.kind not in "biuf":
        raise InputError(f"nodata is {nodata!r}; give one number")
    return value.item()


def is_usual_nodata(value: float) -> bool:
    tolerance = 1e-3 if abs(value) > 1e30 else 0
    return any(abs(value - usual) <= tolerance * abs(usual) for usual in _USUAL_NODATA)


def doubt_about_extremes(values: Array, remedy: str = "set nodata to it") -> str | None:
    """A sentence on a value that stands apart from the others and usually marks cells without data; else None."""
    if values.size == 0:
        return None
    for extreme in float(values.min()), float(values.max()):
        if not is_usual_nodata(extreme):
            continue
        others = values[values != extreme]
        if others.size and max(float(others.min()) / extreme, float(others.max()) / extreme) < 0.9:
            return (
                f"the value {extreme:.10g}, in {values.size - others.size:,} of the cells, usually means no data "
                f"and is taken as it stands; {remedy}"
            )
    return None
