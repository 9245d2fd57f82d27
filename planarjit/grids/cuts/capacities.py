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
    negative: float  # the magnitudes of the negative values together, rounded upwards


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
    return np.where(functools.reduce(np.logical_and, plane.masks), plane.values, 0) if plane.masks else plane.values


def survey(planes: list[Plane], axes: Axes, job: Job, *, signed: bool, may_be_whole: bool = True) -> list[Survey]:
    """Survey each plane, once if it is given twice. No value may be NaN or -inf, nor negative unless `signed`.

    Unless they `may_be_whole`, floats are taken to have fractions, which saves a pass.
    """
    distinct = {id(plane): plane for plane in planes}
    found = job.map(lambda plane: _survey_plane(plane, axes, signed, may_be_whole), distinct.values())
    surveys = dict(zip(distinct, found, strict=True))
    return [surveys[id(plane)] for plane in planes]


def _survey_plane(plane: Plane, axes: Axes, signed: bool, may_be_whole: bool) -> Survey:
    dtype = np.float64 if plane.values.dtype.kind == "f" else np.int64
    is_one_number = plane.values.size > 0 and not any(plane.values.strides) and not plane.masks
    if is_one_number:
        found = [_survey_band(plane.values.flat[:1].astype(dtype), may_be_whole)]
    else:
        found = [_survey_band(axes.band(plane, layers, dtype).ravel(), may_be_whole) for layers in axes.bands()]

    bands = [band for band in found if band and (signed or not band.negative)]
    if len(bands) < len(found):
        raise _wrong_value(plane, signed)
    upwards = (plane.values.size if is_one_number else 1) * (1 + 2.0**-30)
    return Survey(
        greatest=max((band.greatest for band in bands), default=0.0),
        total=sum(band.total for band in bands) * upwards,
        infinite=any(band.infinite for band in bands),
        whole=all(band.whole for band in bands),
        negative=sum(band.negative for band in bands) * upwards,
    )


def _survey_band(values: Array, may_be_whole: bool) -> Survey | None:
    """None if a value is NaN or -inf. Its sums are not rounded upwards yet."""
    least, greatest = values.min(initial=0), values.max(initial=0)
    if not least > -np.inf:
        return None
    infinite = bool(greatest == np.inf)
    if infinite:
        values = np.where(values < np.inf, values, 0)
        greatest = values.max()

    # A fraction usually shows among the first few values.
    parts = (values[:64], values) if values.dtype.kind == "f" else ()
    whole = may_be_whole and all(np.array_equal(part, np.floor(part)) for part in parts)
    is_safe = values.dtype.kind == "f" or max(int(greatest), -int(least)) * values.size < 2**63
    sum_type = values.dtype if is_safe else np.float64
    with np.errstate(over="ignore"):
        total = (np.maximum(values, 0) if least < 0 else values).sum(dtype=sum_type)
        negative = np.minimum(values, 0).sum(dtype=sum_type) if least < 0 else 0
    return Survey(
        greatest=float(greatest), total=float(total), infinite=infinite, whole=whole, negative=abs(float(negative))
    )


def _wrong_value(plane: Plane, signed: bool) -> InputError:
    values = counted(plane)
    wrong = ~(values > -np.inf) if signed else ~(values >= 0)
    value = "NaN" if math.isnan(values[wrong][0]) else values[wrong][0]
    remedy = "give a number or np.inf, or leave the cell out with mask" if signed else "a capacity must be zero or more"
    return InputError(f"{place_in(plane.name, wrong)} is {value}; {remedy}")
