"""The capacity arrays of a grid cut: checking them, loading them as integers, and pricing a cut.

A *plane* is one such array. Planes are read in bands of rows, so that no array is ever converted whole.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from planarjit.core.arguments import as_array, as_numbers, place_in
from planarjit.errors import InputError, LimitError
from planarjit.grids.grid import LINK_NAMES, WAYS, Grid, row_start
from planarjit.runtime.arrays import Array, frozen
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job

_BAND_CELLS = 1 << 16


class Survey(NamedTuple):
    """What must be known of a plane to choose a scale."""

    greatest: float  # of the finite values
    total: float  # of the finite values, rounded upwards
    infinite: bool  # whether any value is
    whole: bool  # whether all values are


class Rounding(NamedTuple):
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
    """One plane for each of 4 or 8 ways. A missing forward plane is zero, and a missing backward one its opposite."""
    has_diagonals = any(link is not None for link in links[4:])
    planes: list[Array] = []
    for way in range(8 if has_diagonals else 4):
        values = links[way]
        is_backward = way % 2 == 1
        if is_backward and (values is None or values is links[way - 1]):
            planes.append(planes[-1])
            continue
        link_shape = tuple(max(size - abs(step), 0) for size, step in zip(shape, WAYS[way], strict=True))
        planes.append(as_plane(0 if values is None else values, LINK_NAMES[way], link_shape, f"a picture of {shape}"))
    return planes


def bands(shape: tuple[int, ...]) -> list[slice]:
    """Cut a plane's rows into bands that fit the cache."""
    step = max(_BAND_CELLS // max(shape[1], 1), 1)
    return [slice(start, min(start + step, shape[0])) for start in range(0, shape[0], step)]


def survey(planes: dict[str, Array], job: Job) -> list[Survey]:
    """Survey each named plane, and check that no value is negative or NaN. A plane given twice is read once."""
    distinct = {id(plane): (name, plane) for name, plane in reversed(planes.items())}  # the first name wins
    found = job.map(lambda named: _survey_plane(*named), distinct.values())
    surveys = dict(zip(distinct, found, strict=True))
    return [surveys[id(plane)] for plane in planes.values()]


def load_links(grid: Grid, links: list[Array], rounding: Rounding, dtype: Any, rows: slice) -> None:
    """Set the residual capacities of the arcs whose upper ends lie in these rows."""
    ways = len(links)
    factors = _factors(rounding, dtype)
    for way, plane in enumerate(links):
        tail_row, tail_column, _, _ = _link_ends(way)
        first_cell = row_start(grid, rows.start + tail_row) + tail_column
        target = grid.flow.residual[first_cell * ways + way :]
        _load_link(_band(plane, rows, dtype), factors, rounding.ceiling, grid.stride, ways, target)


def load_terminals(
    grid: Grid, source: Array, sink: Array, rounding: Rounding, dtype: Any, rows: slice, excess: Array
) -> None:
    """Write to `excess` each pixel's source capacity less its sink capacity, for these rows.

    An excess is cut off just above what all the pixel's arcs can carry, which changes no minimum cut.
    """
    most = len(grid.flow.ways) * rounding.ceiling + 1
    source_band = _band(source, rows, dtype)
    sink_band = _band(sink, rows, dtype)
    target = excess[row_start(grid, rows.start) :]
    if _load_excess(source_band, sink_band, _factors(rounding, dtype), most, grid.stride, target):
        place = place_in("source", np.isinf(source) & np.isinf(sink))
        raise InputError(
            f"{place} and its sink are both infinite, so the pixel is a source and a sink; make one finite"
        )


def cut_value(side: Array, source: Array, sink: Array, links: list[Array], dtype: Any, job: Job) -> tuple[Any, int]:
    """The capacity of the cut, and how many of its terms may have been rounded on loading."""

    def price(rows: slice) -> list[tuple[Any, float, int]]:
        parts = [_price_terminals(side[rows], _band(source, rows, dtype), _band(sink, rows, dtype))]
        for way, plane in enumerate(links):
            parts.append(_price_links(side[rows.start :], _band(plane, rows, dtype), _link_ends(way)))
        return parts

    parts = [part for band in job.map(price, bands(side.shape)) for part in band]
    if dtype is np.int64 and sum(rough for _, rough, _ in parts) >= 2.0**62:
        raise LimitError("the cut passes 2**62; scale the capacities down or pass floats")
    value = sum((total for total, _, _ in parts), dtype(0).item())
    return value, sum(count for _, _, count in parts)


def _band(plane: Array, rows: slice, dtype: Any) -> Array:
    return frozen(np.ascontiguousarray(plane[rows], dtype))


def _link_ends(way: int) -> tuple[int, int, int, int]:
    """The row and column of the tail of a way's first link, and then those of its head."""
    down, right = WAYS[way]
    return int(down < 0), int(right < 0), int(down > 0), int(right > 0)


def _survey_plane(name: str, plane: Array) -> Survey:
    is_float = plane.dtype.kind == "f"
    found = [(0.0, 0.0, 0, 0, 0)]
    for rows in bands(plane.shape):
        band = _band(plane, rows, np.float64 if is_float else np.int64).ravel()
        found.append(_survey_floats(band) if is_float else _survey_integers(band))

    greatest, total, infinite, fractional, wrong = zip(*found, strict=True)
    if any(wrong):
        bad = ~(plane >= 0)
        value = "NaN" if np.isnan(plane[bad][0]) else plane[bad][0]
        raise InputError(f"{place_in(name, bad)} is {value}; a capacity must be zero or more")
    return Survey(
        greatest=max(greatest), total=sum(total) * (1 + 2.0**-30), infinite=any(infinite), whole=not any(fractional)
    )


def _factors(rounding: Rounding, dtype: Any) -> tuple[Any, Any]:
    """Two numbers whose product is `2**shift`, since one float cannot hold every such power."""
    half = rounding.shift // 2
    return (1, 1) if dtype is np.int64 else (math.ldexp(1, half), math.ldexp(1, rounding.shift - half))


@kernel
def _survey_integers(values: Array) -> tuple[float, float, int, int, int]:
    """As `_survey_floats`. The values' high and low halves are summed apart, so that neither sum overflows."""
    least = greatest = high = low = 0
    for place in range(values.size):
        least = min(least, values[place])
        greatest = max(greatest, values[place])
        high += values[place] >> 32
        low += values[place] & 0xFFFFFFFF
    return float(greatest), high * 2.0**32 + low, 0, 0, int(least < 0)


@kernel
def _survey_floats(values: Array) -> tuple[float, float, int, int, int]:
    """Return the greatest finite value, the finite total, and how many values are infinite, fractional and invalid."""
    # The counts have a loop of their own, which vectorises.
    infinite = fractional = wrong = 0
    for place in range(values.size):
        value = values[place]
        infinite += value == np.inf
        fractional += value != np.floor(value)
        wrong += not value >= 0

    greatest = total = 0.0
    for place in range(values.size):
        value = values[place] if values[place] < np.inf else 0.0
        greatest = value if value > greatest else greatest
        total += value
    return greatest, total, infinite, fractional, wrong


@inline
def _scaled(value: Any, factors: tuple[Any, Any], most: int) -> int:
    """A capacity in fixed point, rounded down and cut off at `most`."""
    return min(int(min(value * factors[0] * factors[1], 2**62)), most)


@kernel
def _load_link(values: Array, factors: tuple[Any, Any], ceiling: int, stride: int, ways: int, residual: Array) -> None:
    """Write a band of one way's capacities to `residual`, which starts at the band's first arc."""
    for row in range(values.shape[0]):
        for column in range(values.shape[1]):
            residual[(row * stride + column) * ways] = _scaled(values[row, column], factors, ceiling)


@kernel
def _load_excess(source: Array, sink: Array, factors: tuple[Any, Any], most: int, stride: int, excess: Array) -> int:
    """Write a band's excesses. Return the number of pixels at which both capacities are infinite."""
    unclear = 0
    for row in range(source.shape[0]):
        for column in range(source.shape[1]):
            gap = source[row, column] - sink[row, column]  # NaN, and so unequal to itself, if both are infinite
            size = _scaled(abs(gap) if gap == gap else 0, factors, most)
            excess[row * stride + column] = size if gap > 0 else -size
            unclear += gap != gap
    return unclear


@kernel
def _price_terminals(side: Array, source: Array, sink: Array) -> tuple[Any, float, int]:
    """Return what a band's pixels pay, a float that shows an overflow, and how many pay their larger capacity."""
    total = source.dtype.type(0)
    greatest = source.dtype.type(0)
    count = 0
    for row in range(side.shape[0]):
        for column in range(side.shape[1]):
            from_source, to_sink = source[row, column], sink[row, column]
            paid = to_sink if side[row, column] else from_source
            total += paid
            greatest = max(greatest, paid)
            count += paid > min(from_source, to_sink)

    # Sum again in floats only if the total could have overflowed.
    rough = 0.0
    if float(greatest) * side.size >= 2.0**62:
        for row in range(side.shape[0]):
            for column in range(side.shape[1]):
                rough += sink[row, column] if side[row, column] else source[row, column]
    return total, rough, count


@kernel
def _price_links(side: Array, values: Array, ends: tuple[int, int, int, int]) -> tuple[Any, float, int]:
    """Return the capacity of a band's links that leave `side`, the same as a float, and their number."""
    tail_row, tail_column, head_row, head_column = ends
    total = values.dtype.type(0)
    rough = 0.0
    count = 0
    for row in range(values.shape[0]):
        tail = side[row + tail_row][tail_column:]
        head = side[row + head_row][head_column:]

        # Few stretches of a row hold any of the cut, and a vectorised look finds those that do.
        for start in range(0, values.shape[1], 64):
            stop = min(start + 64, values.shape[1])
            crossing = False
            for column in range(start, stop):
                crossing |= tail[column] > head[column]
            for column in range(start, stop if crossing else start):
                if tail[column] > head[column] and values[row, column] > 0:
                    total += values[row, column]
                    rough += values[row, column]
                    count += 1
    return total, rough, count
