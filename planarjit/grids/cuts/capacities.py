"""The capacity arrays of an image cut: checking them, and reading them in the order of the grid.

A *plane* is one such array. Planes are read in bands of layers, so that no array is ever converted whole.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from planarjit.core.arguments import as_array, as_numbers, place_in
from planarjit.errors import InputError
from planarjit.grids.cuts.grid import Offset, Shape, axis_order, forward, opposite
from planarjit.runtime.arrays import Array, frozen
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job

_BAND_CELLS = 1 << 16


class Plane(NamedTuple):
    """Capacities in the user's axes and type."""

    name: str
    values: Array
    masks: tuple[Array, ...] = ()  # a value counts as zero unless all these hold


class Links(NamedTuple):
    """The links along one offset. Each is listed at the lowest corner of the box that its ends span."""

    offset: Offset
    along: Plane
    against: Plane  # the same object if the links are alike both ways


class Survey(NamedTuple):
    """What must be known of a plane to choose a scale."""

    greatest: float  # of the finite values
    total: float  # of the finite positive values, rounded upwards
    infinite: bool  # whether any value is
    whole: bool  # whether all values are
    negative: float = 0.0  # the magnitudes of the negative values together, rounded upwards


class Axes:
    """Turns the arrays of a picture or a volume of this shape into layers, rows and columns, and back."""

    def __init__(self, shape: Shape) -> None:
        self.given = shape
        self._missing = 3 - len(shape)
        full = (1,) * self._missing + shape
        self._order = axis_order(full)
        self.shape = tuple(full[axis] for axis in self._order)

    def bands(self) -> list[slice]:
        """Cut the layers into bands that fit the cache."""
        depth, height, width = self.shape
        step = max(_BAND_CELLS // max(height * width, 1), 1)
        return [slice(start, min(start + step, depth)) for start in range(0, depth, step)]

    def band(self, plane: Plane, layers: slice, dtype: Any) -> Array:
        """These layers of a plane, contiguous and masked."""
        values = self._turned(plane.values)[layers]
        if plane.masks:
            counts = functools.reduce(np.logical_and, (self._turned(mask)[layers] for mask in plane.masks))
            values = np.where(counts, values, 0)
        return frozen(np.ascontiguousarray(values, dtype))

    def forward_links(self, links: list[Links]) -> list[Links]:
        """The links with forward offsets in the grid's axes, without those that a thin shape has no room for."""
        turned = []
        for given, along, against in links:
            full = (0,) * self._missing + given
            offset = tuple(full[axis] for axis in self._order)
            if along.values.size:
                is_forward = offset == forward(offset)
                turned.append(Links(offset, along, against) if is_forward else Links(opposite(offset), against, along))
        return turned

    def turned_back(self, cells: Array) -> Array:
        return np.ascontiguousarray(cells.transpose(np.argsort(self._order))).reshape(self.given)

    def _turned(self, array: Array) -> Array:
        return array[(None,) * self._missing].transpose(self._order)


def as_plane(values: Any, name: str, shape: Shape, meaning: str) -> Array:
    """An array of numbers in its own type; one number stands for all."""
    array = as_array(values, name)
    if array.dtype.kind not in "biuf" or array.dtype == np.uint64:
        array = as_numbers(array, name)
    if array.shape not in ((), shape):
        raise InputError(f"{name} has shape {array.shape}; give one number, or {shape} for {meaning}")
    return np.broadcast_to(array, shape)


def as_masked_plane(values: Any, name: str, shape: Shape, meaning: str) -> Plane:
    """As `as_plane`, with the mask of a masked array."""
    if not np.ma.is_masked(values):
        return Plane(name, as_plane(values, name, shape, meaning))
    is_read_as_it_is = values.dtype.kind in "biuf" and values.dtype != np.uint64
    array = as_plane(values.data if is_read_as_it_is else values.filled(0), name, shape, meaning)
    return Plane(name, array, (np.broadcast_to(~np.ma.getmaskarray(values), shape),))


def as_cell_mask(mask: Any, shape: Shape) -> Array | None:
    """Which cells take part, or None for all."""
    if mask is None:
        return None
    array = as_array(mask.filled(0) if np.ma.is_masked(mask) else mask, "mask")
    if array.shape != shape:
        raise InputError(f"mask has shape {array.shape}; give {shape}, with True for each cell that takes part")
    return array if array.dtype == bool else as_numbers(array, "mask") != 0


def as_links(offset: Offset, along: tuple[str, Any], against: tuple[str, Any], shape: Shape) -> Links:
    """Links from a name and values for each direction. Values of None `against` are those `along`."""
    link_shape = tuple(max(size - abs(step), 0) for size, step in zip(shape, offset, strict=True))
    meaning = f"a {'picture' if len(shape) == 2 else 'volume'} of {shape}"
    plane = as_masked_plane(along[1], along[0], link_shape, meaning)
    if against[1] is None or against[1] is along[1]:
        return Links(offset, plane, plane)
    return Links(offset, plane, as_masked_plane(against[1], against[0], link_shape, meaning))


def copied(links: Links) -> Links:
    """Links that share no memory with the user's arrays. One number stays one number."""

    def copy(plane: Plane) -> Plane:
        values = plane.values if any(plane.values.strides) else plane.values[(slice(1),) * plane.values.ndim]
        return plane._replace(values=np.broadcast_to(values.copy(), plane.values.shape))

    along = copy(links.along)
    return Links(links.offset, along, along if links.against is links.along else copy(links.against))


def within(links: Links, mask: Array | None) -> Links:
    """The links that have both ends in the mask."""
    if mask is None:
        return links
    ends = {0: slice(None), 1: slice(-1), -1: slice(1, None)}
    tails = mask[tuple(ends[step] for step in links.offset)]
    heads = mask[tuple(ends[-step] for step in links.offset)]
    along, against = (plane._replace(masks=(*plane.masks, tails, heads)) for plane in (links.along, links.against))
    return Links(links.offset, along, along if links.against is links.along else against)


def counted(plane: Plane) -> Array:
    """The whole plane with zeros where it is masked, in which to find a wrong value."""
    return np.where(functools.reduce(np.logical_and, plane.masks, np.True_), plane.values, 0)


def survey(planes: list[Plane], axes: Axes, job: Job, *, signed: bool) -> list[Survey]:
    """Survey each plane, once if it is given twice. No value may be NaN or -inf, nor negative unless `signed`."""
    distinct = {id(plane): plane for plane in planes}
    found = job.map(lambda plane: _survey_plane(plane, axes, signed), distinct.values())
    surveys = dict(zip(distinct, found, strict=True))
    return [surveys[id(plane)] for plane in planes]


def _survey_plane(plane: Plane, axes: Axes, signed: bool) -> Survey:
    is_float = plane.values.dtype.kind == "f"
    dtype = np.float64 if is_float else np.int64
    is_one_number = plane.values.size > 0 and not any(plane.values.strides) and not plane.masks
    repeats = plane.values.size if is_one_number else 1

    found = [(0.0, 0.0, 0.0, 0, 0, 0)]
    for layers in [slice(0)] if is_one_number else axes.bands():
        band = frozen(plane.values.flat[:1].astype(dtype)) if is_one_number else axes.band(plane, layers, dtype).ravel()
        found.append(_survey_floats(band) if is_float else _survey_integers(band))

    greatest, total, negative, infinite, fractional, wrong = zip(*found, strict=True)
    if any(wrong) or (any(negative) and not signed):
        raise _wrong_value(plane, signed)
    upwards = repeats * (1 + 2.0**-30)
    return Survey(
        greatest=max(greatest),
        total=sum(total) * upwards,
        infinite=any(infinite),
        whole=not any(fractional),
        negative=sum(negative) * upwards,
    )


def _wrong_value(plane: Plane, signed: bool) -> InputError:
    values = counted(plane)
    wrong = ~(values > -np.inf) if signed else ~(values >= 0)
    value = "NaN" if math.isnan(values[wrong][0]) else values[wrong][0]
    remedy = "give a number or np.inf, or leave the cell out with mask" if signed else "a capacity must be zero or more"
    return InputError(f"{place_in(plane.name, wrong)} is {value}; {remedy}")


@kernel
def _survey_integers(values: Array) -> tuple[float, float, float, int, int, int]:
    """As `_survey_floats`. The values' high and low halves are summed apart, so that neither sum overflows."""
    signs = greatest = high = low = 0
    for place in range(values.size):
        signs |= values[place]
        value = max(values[place], 0)
        greatest = max(greatest, value)
        high += value >> 32
        low += value & 0xFFFFFFFF

    negative = 0.0
    for place in range(values.size if signs < 0 else 0):
        negative -= min(values[place], 0)
    return float(greatest), high * 2.0**32 + low, negative, 0, 0, 0


@kernel
def _survey_floats(values: Array) -> tuple[float, float, float, int, int, int]:
    """Return the `greatest`, `total` and `negative` of a `Survey`, and the infinite, fractional and invalid counts."""
    # The counts have a loop of their own, which vectorises.
    infinite = fractional = wrong = 0
    for place in range(values.size):
        value = values[place]
        infinite += value == np.inf
        fractional += value != np.floor(value)
        wrong += not value > -np.inf

    greatest = total = negative = 0.0
    for place in range(values.size):
        value = values[place] if values[place] < np.inf else 0.0
        greatest = value if value > greatest else greatest
        total += value if value > 0 else 0.0
        negative -= value if value < 0 else 0.0
    return greatest, total, negative, infinite, fractional, wrong
