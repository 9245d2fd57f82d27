"""Marking the stretches of a polygon's boundary at which flow enters and leaves."""

from typing import Any

import numpy as np

from planarjit.core.arguments import as_numbers
from planarjit.errors import InputError
from planarjit.flows.polygons.outline import (
    BEND_METRES,
    SINK,
    SOURCE,
    Frame,
    Outline,
    Region,
    is_sequence,
    joined_where_touching,
    load_shapely,
    outline_of,
    with_corners,
)
from planarjit.runtime.arrays import Array, Index

_DEFAULT_SNAP = 1e-6
_SAME_POINT = 2.0**-36
"""Shares of the polygon's size: how far a point may lie from the boundary, and how near a corner it is that corner."""


def marked_outline(region: Region, sources: list[Any], sinks: list[Any], snap: float | None) -> Outline:
    """The outline of a checked polygon, with its sources and sinks. Those are shapes from `as_stretches`."""
    frame = region.frame
    outline = outline_of(region.planar)
    size = np.ptp(outline.xy, axis=0).max()
    named = {"sources": _steps(region, sources, "sources"), "sinks": _steps(region, sinks, "sinks")}

    # Every given point becomes a corner.
    reach = _DEFAULT_SNAP * size if snap is None else max(snap, _SAME_POINT * size)
    if frame.given.geographic:
        reach = max(reach, BEND_METRES, _DEFAULT_SNAP * size)
    placed = [_on_boundary(outline, steps, reach, size, name, frame) for name, steps in named.items()]
    outline, corner = with_corners(outline, *(np.concatenate(part) for part in zip(*placed, strict=True)))

    source_steps, sink_steps = np.split(corner.reshape(-1, 2), [len(named["sources"])])
    is_source = _covered_sides(outline, source_steps, "sources", frame)
    is_sink = _covered_sides(outline, sink_steps, "sinks", frame)
    if (is_source & is_sink).any():
        place = _spelled(outline.xy[np.argmax(is_source & is_sink)], frame)
        raise InputError(f"a source and a sink overlap from {place} on; shorten one of them")
    outline.kind[is_source] = SOURCE
    outline.kind[is_sink] = SINK
    return joined_where_touching(outline)


def as_stretches(stretches: Any, name: str, frame: Frame) -> list[Any]:
    """One stretch or several, as a list of shapely's lines and polygons in the user's CRS."""
    shapely = load_shapely()
    if getattr(stretches, "crs", None) is not None and frame.given.text is not None:
        stretches = stretches.to_crs(frame.given.text)
    stretches = getattr(stretches, "geometry", stretches)
    items = list(stretches) if np.iterable(stretches) and not isinstance(stretches, str) else [stretches]
    is_one_line = bool(items) and is_sequence(items[0]) and not is_sequence(items[0][0])

    shapes: list[Any] = []
    for item in [items] if is_one_line else items:
        if not isinstance(item, shapely.Geometry):
            points = as_numbers(item, name)
            is_line = points.ndim == 2 and points.shape[1] == 2 and len(points) > 1
            item = shapely.LineString(points) if is_line else shapely.Point()
        is_finite = np.isfinite(shapely.get_coordinates(item)).all()
        if shapely.get_dimensions(item) < 1 or item.is_empty or not is_finite:
            raise InputError(f"{name}[{len(shapes)}] is no stretch; give two or more finite points, a line or an area")
        shapes.append(shapely.force_2d(item))
    if not shapes:
        raise InputError(f"{name} is empty; give at least one stretch of the boundary")
    return shapes


def _steps(region: Region, stretches: list[Any], name: str) -> Array:
    """Each two points that follow each other in a stretch, in the plane, of shape (k, 2, 2).

    An area stands for the parts of the boundary within it. They are found before projecting, which would move an area
    off a side that it only touches.
    """
    shapely = load_shapely()
    lines = []
    for index, shape in enumerate(stretches):
        if shapely.get_dimensions(shape) == 2:
            shape = shapely.intersection(region.given.boundary, shapely.make_valid(shape))
        parts = shapely.get_parts(shapely.get_parts(shape))
        if not (shapely.length(parts) > 0).any():
            raise InputError(f"{name}[{index}] covers none of the polygon's boundary; move it, or check its CRS")
        lines.extend(parts[shapely.length(parts) > 0])
    points, line = shapely.get_coordinates(region.frame.to_plane(lines), return_index=True)
    return np.stack([points[:-1], points[1:]], axis=1)[line[:-1] == line[1:]]


def _on_boundary(
    outline: Outline, steps: Array, reach: float, size: float, name: str, frame: Frame
) -> tuple[Index, Array]:
    """For both ends of each step, the nearest side and the nearest point on that."""
    shapely = load_shapely()
    points = steps.reshape(-1, 2)
    tree = shapely.STRtree(outline.side_lines())
    _, offset = tree.query_nearest(shapely.points(points), return_distance=True, all_matches=False)
    if offset.max() > reach:
        place = f"the point {_spelled(points[offset.argmax()], frame)} of the {name}"
        raise InputError(f"{place} is {offset.max():.6g} from the polygon's boundary; move it there, or set snap")
    side = _sides_on_one_ring(outline, tree, steps, offset + _SAME_POINT * size)

    start, end = outline.xy[side], outline.xy[outline.following[side]]
    length = outline.side_lengths[side, None]
    along = ((points - start) * (end - start) / length).sum(axis=1, keepdims=True)
    foot = start + along * ((end - start) / length)
    return side, np.where(along < _SAME_POINT * size, start, np.where(along > length - _SAME_POINT * size, end, foot))


def _sides_on_one_ring(outline: Outline, tree: Any, steps: Array, within: Array) -> Index:
    """A side for both ends of each step. Where rings touch, an end takes the ring that the step runs along."""
    shapely = load_shapely()
    points = shapely.points(steps.reshape(-1, 2))
    point, side = tree.query(points, "dwithin", within)
    step, end = np.divmod(point, 2)
    ring = np.searchsorted(_ring_ends(outline), side, "right")

    # A choice is a step with a ring. The best has both ends, and then comes nearest to the step's middle.
    choices, choice = np.unique(step * len(outline.xy) + ring, return_inverse=True)
    has_end = np.zeros((choices.size, 2), np.bool_)
    has_end[choice, end] = True
    from_middle = np.full(choices.size, np.inf)
    np.minimum.at(
        from_middle, choice, shapely.distance(shapely.points(steps.mean(axis=1))[step], tree.geometries[side])
    )

    offset = shapely.distance(points[point], tree.geometries[side])
    order = np.lexsort([offset, ring, from_middle[choice], ~has_end[choice].all(axis=1), point])
    return side[order[np.searchsorted(point[order], np.arange(points.size))]]


def _ring_ends(outline: Outline) -> Index:
    """One past each ring's last corner."""
    return np.flatnonzero(outline.following <= np.arange(len(outline.xy))) + 1


def _covered_sides(outline: Outline, steps: Index, name: str, frame: Frame) -> Array:
    """Each step, as a pair of corners, covers the shorter way between them along their ring."""
    ring_ends = _ring_ends(outline)
    ring_starts = np.append(0, ring_ends[:-1])
    low: Index = steps.min(axis=1)
    high: Index = steps.max(axis=1)
    ring = np.searchsorted(ring_ends, low, "right")
    if (is_apart := high >= ring_ends[ring]).any():
        ends = " and ".join(_spelled(outline.xy[end[is_apart.argmax()]], frame) for end in (low, high))
        raise InputError(f"the points {ends} of the {name} lie on different rings; give a stretch for each ring")

    # The way that passes a ring's first corner is the whole ring, less the other way.
    position = np.append(0, np.cumsum(outline.side_lengths))
    wraps = 2 * (position[high] - position[low]) > position[ring_ends[ring]] - position[ring_starts[ring]]
    change = np.zeros(position.size, np.int64)
    np.add.at(change, low, np.where(wraps, -1, 1))
    np.add.at(change, high, np.where(wraps, 1, -1))
    np.add.at(change, ring_starts[ring[wraps]], 1)
    np.add.at(change, ring_ends[ring[wraps]], -1)

    is_covered = np.cumsum(change)[:-1] > 0
    if not is_covered.any():
        raise InputError(f"the {name} have no length along the boundary; give points that are apart")
    return is_covered


def _spelled(point: Array, frame: Frame) -> str:
    x, y = frame.from_plane(point)
    return f"({x:.12g}, {y:.12g})"
