"""Lines in place of circular arcs, which CAD-derived road data has and shapely does not read."""

import re
import struct
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from planarjit.runtime.arrays import Array
from planarjit.runtime.extras import require

_STEP = np.radians(0.5)
"""The angle of each chord. It makes an arc three millionths too short."""
_LINE, _CIRCULAR, _COMPOUND, _CURVE_POLYGON, _MULTI_CURVE, _MULTI_SURFACE = 2, 8, 9, 10, 11, 12  # WKB's type codes
_KINDS = {"LINESTRING": _LINE, "CIRCULARSTRING": _CIRCULAR, "COMPOUNDCURVE": _COMPOUND, "MULTICURVE": _MULTI_CURVE}
_CURVED_TEXT = r"(?i)CIRCULARSTRING|COMPOUNDCURVE|CURVEPOLYGON|MULTICURVE|MULTISURFACE"
_COLLECTION = 7
_TOKEN = re.compile(r"[A-Za-z][A-Za-z ]*|[(),]|[^A-Za-z(),\s][^(),]*")
_DEEPEST = 3  # a multi-curve of compound curves of arcs


class _Curve(NamedTuple):
    kind: int
    points: Array | None  # x, y and maybe z, for a line or a string of arcs
    parts: list["_Curve"]


def without_curves(values: pa.Array) -> pa.Array:
    """The same WKB or WKT column with each curve as a line. A malformed curve becomes a value that does not parse."""
    import pyarrow.compute as pc

    is_binary = pa.types.is_large_binary(values.type)
    if is_binary:
        starts = pc.binary_slice(values, 0, 5)
        curved_starts = [start for start in starts.drop_null().unique().to_pylist() if _may_be_curved(start)]
        is_curved = pc.is_in(starts, pa.array(curved_starts, starts.type))
    else:
        is_curved = pc.match_substring_regex(values, _CURVED_TEXT).fill_null(False)
    if not pc.any(is_curved).as_py():
        return values

    convert = _straighten_binary if is_binary else _straighten_text
    straightened = pa.array([convert(value) for value in values.filter(is_curved).to_pylist()], values.type)
    return pc.replace_with_mask(values, is_curved, straightened)


def _may_be_curved(start: bytes) -> bool:
    return len(start) == 5 and _COLLECTION <= _header(start, 0)[1] <= _MULTI_SURFACE


def _straighten_binary(value: bytes) -> bytes:
    shapely = require("shapely", "geometry")
    kind = _header(value, 0)[1]
    if kind == _COLLECTION:
        try:
            shapely.from_wkb(value, on_invalid="ignore")
            return value
        except NotImplementedError:
            pass
    if kind not in _KINDS.values():  # no line, and so left out later
        return shapely.Polygon().wkb
    try:
        return shapely.to_wkb(_as_shape(_parse_binary(value, 0, _DEEPEST)[0]), flavor="iso")
    except (struct.error, ValueError, shapely.errors.ShapelyError):
        return b""


def _straighten_text(value: str) -> str:
    shapely = require("shapely", "geometry")
    tokens = (token.strip().upper() for token in _TOKEN.findall(value))
    first = next(tokens)
    if not first.startswith(tuple(_KINDS)):
        return "POLYGON EMPTY"
    try:
        return shapely.to_wkt(_as_shape(_parse_text(first, tokens, _DEEPEST)), rounding_precision=-1)
    except (StopIteration, ValueError, shapely.errors.ShapelyError):
        return "?"


def _header(value: bytes, offset: int) -> tuple[str, int, bool, bool, int]:
    """The byte order, the type, whether there is a z and an m, and where the body starts. ISO or PostGIS's form."""
    order = "<" if value[offset : offset + 1] == b"\1" else ">"
    (word,) = struct.unpack_from(order + "I", value, offset + 1)
    dimensions, kind = divmod(word & 0xFFFF, 1000)
    has_z = dimensions in (1, 3) or bool(word & 0x80000000)
    has_m = dimensions in (2, 3) or bool(word & 0x40000000)
    srid_bytes = 4 if word & 0x20000000 else 0
    return order, kind, has_z, has_m, offset + 5 + srid_bytes


def _parse_binary(value: bytes, offset: int, depth: int) -> tuple[_Curve, int]:
    """The curve at an offset, and the offset after it."""
    order, kind, has_z, has_m, offset = _header(value, offset)
    if depth == 0 or kind not in _KINDS.values():
        raise ValueError
    (count,) = struct.unpack_from(order + "I", value, offset)
    offset += 4
    if kind in (_LINE, _CIRCULAR):
        width = 2 + has_z + has_m
        points = np.frombuffer(value, order + "f8", count * width, offset).reshape(count, width)
        return _Curve(kind, points[:, : 2 + has_z], []), offset + points.nbytes

    parts = []
    for _ in range(count):
        part, offset = _parse_binary(value, offset, depth - 1)
        parts.append(part)
    return _Curve(kind, None, parts), offset


def _parse_text(first: str, tokens: Iterator[str], depth: int, measured: bool = False) -> _Curve:
    """`first` is a type's name, or the bracket that opens a plain line inside another curve."""
    name = next((name for name in _KINDS if first.startswith(name)), None)
    if depth == 0 or (name is None and first != "("):
        raise ValueError
    kind = _LINE if name is None else _KINDS[name]
    if first.endswith("EMPTY"):
        return _Curve(_LINE, np.empty((0, 2)), [])
    if name is not None:
        measured |= first.removeprefix(name).strip() == "M"
        if next(tokens) != "(":
            raise ValueError

    points, parts = [], []
    separator = ","
    while separator == ",":
        if kind in (_LINE, _CIRCULAR):
            points.append([float(number) for number in next(tokens).split()][: 2 if measured else 3])
        else:
            parts.append(_parse_text(next(tokens), tokens, depth - 1, measured))
        separator = next(tokens)
    return _Curve(kind, np.array(points) if points else None, parts)


def _as_shape(curve: _Curve) -> object:
    shapely = require("shapely", "geometry")
    if curve.kind == _MULTI_CURVE:
        lines = [_points_along(part) for part in curve.parts]
        return shapely.MultiLineString([line for line in lines if len(line)])
    return shapely.LineString(_points_along(curve))


def _points_along(curve: _Curve) -> Array:
    if curve.points is None:
        parts = [_points_along(part) for part in curve.parts]
        parts = [part for part in parts if len(part)]
        # Each part starts where the one before ends.
        return np.concatenate([parts[0], *(part[1:] for part in parts[1:])]) if parts else np.empty((0, 2))

    points = curve.points.astype(np.float64)
    if curve.kind == _LINE or len(points) == 0:
        return points
    if len(points) < 3 or len(points) % 2 == 0 or points.shape[1] < 2 or not np.isfinite(points[:, :2]).all():
        raise ValueError
    return np.concatenate([points[:1], *(_arc(*points[first : first + 3]) for first in range(0, len(points) - 2, 2))])


def _arc(start: Array, middle: Array, end: Array) -> Array:
    """Points along the circle through three, after `start`. The given ones are kept exactly, so lines still meet."""
    to_middle = complex(*(middle - start)[:2])
    to_end = complex(*(end - start)[:2])
    twice_area = (to_middle.conjugate() * to_end).imag
    if to_end == 0 and to_middle != 0:  # a whole circle
        centre = to_middle / 2
    elif abs(twice_area) <= 1e-12 * abs(to_middle) * abs(to_end):
        return np.array([middle, end])
    else:
        centre = (abs(to_middle) ** 2 * to_end - abs(to_end) ** 2 * to_middle) / (2j * twice_area)
    turn = -1 if twice_area < 0 else 1

    halves = []
    for first, last in (start, middle), (middle, end):
        spoke = complex(*(first - start)[:2]) - centre
        last_spoke = complex(*(last - start)[:2]) - centre
        sweep = (turn * np.angle(last_spoke / spoke)) % (2 * np.pi)
        shares = np.linspace(0, 1, int(sweep / _STEP) + 2)[1:]
        on_circle = centre + spoke * np.exp(1j * turn * sweep * shares)
        half = first + shares[:, None] * (last - first)  # right for z
        half[:, 0] = start[0] + on_circle.real
        half[:, 1] = start[1] + on_circle.imag
        half[-1] = last
        halves.append(half)
    return np.concatenate(halves)
