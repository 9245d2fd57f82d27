"""Each vertex's worst partner, by sweeps that skip the subtrees in which no partner could be worse.

Nothing in a subtree is farther along the graph than its root and radius, nor nearer in space than its box.
"""

import math
from typing import NamedTuple

import numpy as np

from planarjit.graph.geometry.geodesy import on_ellipsoid
from planarjit.hierarchy.queries.tile_sweeps import TILE, Batch, Sweeps, sweep_tile
from planarjit.hierarchy.tightening import Descent
from planarjit.metrics.space import GEODESIC, POLYGON, Space, separation, stretch_of
from planarjit.runtime.arrays import Array, Index, all_frozen
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job
from planarjit.runtime.simd import lanes_of

_LEAST_SUBTREE = 12


class _Places(NamedTuple):
    """In the sweep's order."""

    order: Index
    points: Array  # in three axes, where no straight distance is more than the separation
    box: Array  # of each subtree: the least of each axis, then the greatest
    gate: Index  # the highest vertex, from this one down, at which a subtree may be skipped


def sweep_partners(sweeps: Sweeps, space: Space, wanted: Array, job: Job) -> Array:
    """Rows of each wanted vertex's stretch and its partner; 0 and itself for no partner."""
    descent, size = sweeps.descent, wanted.size
    each = np.arange(size)
    points = _no_farther(space)[sweeps.order]
    box = np.hstack([points, points])
    _grow_boxes(descent, box)
    is_gate = (each - descent.lowest >= _LEAST_SUBTREE) & (descent.radius < np.inf)
    places = all_frozen(_Places(sweeps.order, points, box, np.maximum.accumulate(np.where(is_gate, each, 0))))
    found = np.stack([np.zeros(size), each])

    def consume(batch: Batch) -> None:
        sources = np.resize(batch.sources, sweeps.lanes)
        own = sweeps.order[batch.sources]
        worst = np.stack([np.where(np.arange(sweeps.lanes) < own.size, 0, np.inf), sweeps.order[sources]])
        _find_worst(descent, batch, places, space, points[sources].T.copy(), worst)
        found[:, own] = worst[:, : own.size]

    sweeps.each_batch(wanted, consume, job)
    return found


def _no_farther(space: Space) -> Array:
    if space.kind == GEODESIC:
        return on_ellipsoid(space.points, *space.corners[0])
    points = np.zeros((len(space.points), 3))
    points[:, : space.points.shape[1]] = space.points[:, :3]
    if space.kind == POLYGON:  # a power of two does not round
        return points * 2.0 ** -math.frexp(np.hypot(*space.corners.T).max() * (1 - 2.0**-50))[1]
    return points


@kernel
def _grow_boxes(descent: Descent, box: Array) -> None:
    for vertex in range(box.shape[0]):
        child = vertex - 1
        while child >= descent.lowest[vertex]:
            for axis in range(3):
                box[vertex, axis] = min(box[vertex, axis], box[child, axis])
                box[vertex, axis + 3] = max(box[vertex, axis + 3], box[child, axis + 3])
            child = descent.lowest[child] - 1


@inline
def _may_beat(
    batch: Batch, row: int, extra: float, low: Array, high: Array, at: Array, worst: Array, limit: float
) -> bool:
    """Whether a distance of this row, plus `extra`, could be a worse stretch for some point of a box."""
    lanes = 4 * lanes_of(batch.tile)
    found = False
    low_x, low_y, low_z, high_x, high_y, high_z = low[0], low[1], low[2], high[0], high[1], high[2]
    for lane in range(lanes):
        x = max(max(low_x - at[0, lane], at[0, lane] - high_x), 0.0)
        y = max(max(low_y - at[1, lane], at[1, lane] - high_y), 0.0)
        z = max(max(low_z - at[2, lane], at[2, lane] - high_z), 0.0)
        value = batch.tile[row * lanes + lane]
        found |= (value + extra > worst[0, lane] * math.sqrt(x * x + y * y + z * z)) & (value <= limit)
    return found


@kernel
def _find_worst(descent: Descent, batch: Batch, places: _Places, space: Space, at: Array, worst: Array) -> None:
    """A first sweep stays among the sources, so that the second has bounds from the start."""
    lanes = 4 * lanes_of(batch.tile)
    sources = batch.sources
    finite = np.nextafter(float(descent.absent), 0.0)
    for near in True, False:
        top = batch.high
        while top >= batch.low:
            last = max(top - TILE + 1, batch.low, places.gate[top])
            sweep_tile(descent, batch, top, top - last + 1)
            for row in range(top - last + 1):
                point = places.points[top - row]
                for lane in range(sources.size if _may_beat(batch, row, 0.0, point, point, at, worst, finite) else 0):
                    value = batch.tile[row * lanes + lane]
                    square = (
                        (point[0] - at[0, lane]) ** 2 + (point[1] - at[1, lane]) ** 2 + (point[2] - at[2, lane]) ** 2
                    )
                    if worst[0, lane] * math.sqrt(square) < value <= finite:
                        ratio = stretch_of(
                            value, separation(space, places.order[sources[lane]], places.order[top - row])
                        )
                        if ratio > worst[0, lane]:
                            worst[0, lane], worst[1, lane] = ratio, places.order[top - row]
            box, low = places.box[last], descent.lowest[last]
            if places.gate[last] != last or (low <= sources[sources.size - 1] and sources[0] <= last):
                top = last - 1
            elif near or not _may_beat(batch, top - last, descent.radius[last], box, box[3:], at, worst, np.inf):
                top = low - 1
            else:
                top = last - 1
