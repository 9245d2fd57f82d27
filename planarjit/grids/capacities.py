"""The capacity arrays of a grid cut: checking them, loading them as integers, and pricing a cut.

They are read in bands of rows, so that no array is ever converted whole.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from planarjit.core.arguments import as_array, as_numbers, place_in
from planarjit.errors import InputError, LimitError
from planarjit.grids.pyramid import WAYS, Grid
from planarjit.runtime.arrays import Array, frozen
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job

LINK_NAMES = "right", "left", "down", "up", "down_right", "up_left", "down_left", "up_right"
"""In the order of `WAYS`."""
_BAND_CELLS = 1 << 16


class Survey(NamedTuple):
    greatest: float  # of the finite values
    total: float  # of the finite values, rounded upwards
    infinite: bool
    whole: bool


class Scale(NamedTuple):
    """A capacity is multiplied by `2**shift`, rounded down, and cut off at `ceiling`."""

    shift: int
    ceiling: int


def as_plane(values: Any, name: str, shape: tuple[int, ...], meaning: str) -> Array:
    """An array of numbers in its own type; one number stands for all."""
    array = as_array(values, name)
    if array.dtype.kind not in "biuf" or array.dtype == np.uint64:
        array = as_numbers(array, name)
    if array.shape not in ((), shape):
        raise InputError(f"{name} has shape {array.shape}; give one number, or {shape} for {meaning}")
    return np.broadcast_to(array, shape)


def as_links(links: tuple[Any, ...], shape: tuple[int, ...]) -> list[Array]:
    """One plane for each of 4 or 8 ways. A missing one is its opposite, or else zero."""
    planes: list[Array] = []
    for way in range(8 if any(link is not None for link in links[4:]) else 4):
        values = links[way ^ 1] if links[way] is None and way % 2 else links[way]
        own = tuple(max(size - abs(step), 0) for size, step in zip(shape, WAYS[way], strict=True))
        if way % 2 and values is links[way - 1]:
            planes.append(planes[-1])
        else:
            planes.append(as_plane(0 if values is None else values, LINK_NAMES[way], own, f"a picture of {shape}"))
    return planes


def bands(shape: tuple[int, ...]) -> list[slice]:
    step = max(_BAND_CELLS // max(shape[1], 1), 1)
    return [slice(start, min(start + step, shape[0])) for start in range(0, shape[0], step)]


def _rows(plane: Array, rows: slice, dtype: Any) -> Array:
    return frozen(np.ascontiguousarray(plane[rows], dtype))


def survey(planes: dict[str, Array], job: Job) -> list[Survey]:
    """Also checks that no value is negative or NaN."""
    distinct = {id(plane): (name, plane) for name, plane in reversed(planes.items())}

    def look(key: int) -> Survey:
        name, plane = distinct[key]
        dtype = np.float64 if plane.dtype.kind == "f" else np.int64
        found = [(0.0, 0.0, 0, 0, 0)]
        for rows in bands(plane.shape):
            band = _rows(plane, rows, dtype).ravel()
            found.append(_survey_floats(band) if dtype is np.float64 else _survey_integers(band))
        greatest, total, infinite, broken, wrong = zip(*found, strict=True)
        if any(wrong):
            bad = ~(plane >= 0)
            value = "NaN" if np.isnan(plane[bad][0]) else plane[bad][0]
            raise InputError(f"{place_in(name, bad)} is {value}; a capacity must be zero or more")
        return Survey(max(greatest), sum(total) * (1 + 2.0**-30), any(infinite), not any(broken))

    surveys = dict(zip(distinct, job.map(look, distinct), strict=True))
    return [surveys[id(plane)] for plane in planes.values()]


def load_links(grid: Grid, links: list[Array], scale: Scale, dtype: Any, rows: slice) -> None:
    """Set the residual capacities of the arcs whose upper ends lie in these rows."""
    ways = len(links)
    for way, plane in enumerate(links):
        cell = (rows.start + 2 + (WAYS[way][0] < 0)) * grid.stride + (WAYS[way][1] < 0)
        target = grid.flow.residual[cell * ways + way :]
        _load_link(_rows(plane, rows, dtype), *_factors(scale, dtype), scale.ceiling, grid.stride, ways, target)


def load_terminals(grid: Grid, source: Array, sink: Array, scale: Scale, dtype: Any, rows: slice, out: Array) -> None:
    """A pixel's excess is cut off just above what all its arcs can carry, which changes no minimum cut."""
    planes = (_rows(source, rows, dtype), _rows(sink, rows, dtype))
    most = len(grid.flow.ways) * scale.ceiling + 1
    if _load_excess(*planes, *_factors(scale, dtype), most, grid.stride, out[(rows.start + 2) * grid.stride :]):
        place = place_in("source", np.isinf(source) & np.isinf(sink))
        raise InputError(
            f"{place} and its sink are both infinite, so the pixel is a source and a sink; make one finite"
        )


def cut_value(side: Array, source: Array, sink: Array, links: list[Array], dtype: Any, job: Job) -> tuple[Any, int]:
    """The capacity of the cut, and how many of its terms may have been rounded on loading."""

    def price(rows: slice) -> list[tuple[Any, float, int]]:
        terms = [_price_terminals(side[rows], _rows(source, rows, dtype), _rows(sink, rows, dtype))]
        for (down, right), plane in zip(WAYS, links, strict=False):
            offsets = int(down < 0), int(right < 0), int(down > 0), int(right > 0)
            terms.append(_price_links(side[rows.start :], _rows(plane, rows, dtype), offsets))
        return terms

    terms = [term for band in job.map(price, bands(side.shape)) for term in band]
    if dtype is np.int64 and sum(term[1] for term in terms) >= 2.0**62:
        raise LimitError("the cut passes 2**62; scale the capacities down or pass floats")
    return sum((term[0] for term in terms), dtype(0).item()), sum(term[2] for term in terms)


def _factors(scale: Scale, dtype: Any) -> tuple[Any, Any]:
    """Two, since one float cannot hold every power."""
    half = scale.shift // 2
    return (1, 1) if dtype is np.int64 else (math.ldexp(1, half), math.ldexp(1, scale.shift - half))


@kernel
def _survey_integers(values: Array) -> tuple[float, float, int, int, int]:
    least = greatest = high = low = 0
    for place in range(values.size):
        least = min(least, values[place])
        greatest = max(greatest, values[place])
        high, low = high + (values[place] >> 32), low + (values[place] & 0xFFFFFFFF)
    return float(greatest), high * 2.0**32 + low, 0, 0, int(least < 0)


@kernel
def _survey_floats(values: Array) -> tuple[float, float, int, int, int]:
    infinite = broken = wrong = 0
    greatest = total = 0.0
    for place in range(values.size):
        value = values[place]
        infinite, broken, wrong = (
            infinite + (value == np.inf),
            broken + (value != np.floor(value)),
            wrong + (not value >= 0),
        )
    for place in range(values.size):
        value = values[place] if values[place] < np.inf else 0.0
        greatest = value if value > greatest else greatest
        total = total + value
    return greatest, total, infinite, broken, wrong


@inline
def _scaled(value: Any, a: Any, b: Any, most: int) -> int:
    return min(int(min(value * a * b, 2**62)), most)


@kernel
def _load_link(values: Array, a: Any, b: Any, ceiling: int, stride: int, ways: int, residual: Array) -> None:
    for row in range(values.shape[0]):
        for column in range(values.shape[1]):
            residual[(row * stride + column) * ways] = _scaled(values[row, column], a, b, ceiling)


@kernel
def _load_excess(source: Array, sink: Array, a: Any, b: Any, most: int, stride: int, excess: Array) -> int:
    """Return the number of pixels at which both are infinite."""
    unclear = 0
    for row in range(source.shape[0]):
        for column in range(source.shape[1]):
            gap = source[row, column] - sink[row, column]
            size = _scaled(abs(gap) if gap == gap else 0, a, b, most)
            excess[row * stride + column] = size if gap > 0 else -size
            unclear += gap != gap
    return unclear


@kernel
def _price_terminals(side: Array, source: Array, sink: Array) -> tuple[Any, float, int]:
    """The sum, a float that shows whether it overflowed, and the pixels that pay the larger of their two."""
    total = source.dtype.type(0)
    greatest = source.dtype.type(0)
    count = 0
    for row in range(side.shape[0]):
        for column in range(side.shape[1]):
            a, b = source[row, column], sink[row, column]
            paid = b if side[row, column] else a
            total = total + paid
            greatest = max(greatest, paid)
            count = count + (paid > min(a, b))
    rough = 0.0
    if float(greatest) * side.size >= 2.0**62:
        for row in range(side.shape[0]):
            for column in range(side.shape[1]):
                rough += sink[row, column] if side[row, column] else source[row, column]
    return total, rough, count


@kernel
def _price_links(side: Array, values: Array, offsets: tuple[int, int, int, int]) -> tuple[Any, float, int]:
    total = values.dtype.type(0)
    rough = 0.0
    count = 0
    for row in range(values.shape[0]):
        tail, head = side[row + offsets[0]][offsets[1] :], side[row + offsets[2]][offsets[3] :]
        for start in range(0, values.shape[1], 64):  # few stretches hold any of the cut
            stop = min(start + 64, values.shape[1])
            crossing = False
            for column in range(start, stop):
                crossing |= tail[column] > head[column]
            for column in range(start, stop if crossing else start):
                if tail[column] > head[column] and values[row, column] > 0:
                    total, rough, count = total + values[row, column], rough + values[row, column], count + 1
    return total, rough, count
