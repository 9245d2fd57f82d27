"""Each vertex's worst partner, by sweeps that skip the subtrees in which no partner could be worse.

No vertex of a subtree is farther along the graph than the subtree's root plus its radius, and none is nearer in space
than the subtree's bounding box.
"""

import math
from typing import NamedTuple

import numpy as np

from planarjit.core.fixed_point import magnitude
from planarjit.graph.geometry.geodesy import on_ellipsoid
from planarjit.hierarchy.queries.tile_sweeps import TILE, VECTORS, Batch, sweep_tile
from planarjit.hierarchy.tightening import Descent
from planarjit.metrics.space import GEODESIC, POLYGON, Space, separation, stretch_of
from planarjit.metrics.sweeps import Sweeps
from planarjit.runtime.arrays import Array, Index, all_frozen
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job
from planarjit.runtime.simd import lanes_of

_LEAST_SUBTREE = 12
"""A smaller subtree is not worth testing."""


class _Places(NamedTuple):
    """By place in the sweep's order. A *gate* is the root of a subtree that may be skipped."""

    order: Index  # the user's vertex
    points: Array  # on three axes, where no straight distance is more than the separation
    box: Array  # of the subtree: the least of each axis, then the greatest
    gate: Index  # the next gate that the sweep meets, from this place down


class _Lanes(NamedTuple):
    """By lane of a batch."""

    points: Array  # of the sources, with a row for each axis
    stretch: Array  # the worst so far; infinite in the lanes that have no source
    partner: Index  # the user's vertex that gives it


def partners_by_sweeps(sweeps: Sweeps, space: Space, wanted: Array, job: Job) -> tuple[Array, Index]:
    """Each wanted vertex's stretch and its partner; 0 and itself if it has no partner."""
    places = _places_of(sweeps, space)
    stretch = np.zeros(wanted.size)
    partner = np.arange(wanted.size)

    def consume(batch: Batch) -> None:
        count = batch.sources.size
        padded = np.resize(batch.sources, sweeps.lanes)
        lanes = _Lanes(
            points=places.points[padded].T.copy(),
            stretch=np.where(np.arange(sweeps.lanes) < count, 0, np.inf),
            partner=sweeps.order[padded],
        )
        _find_worst(sweeps.descent, batch, places, space, lanes)

        sources = sweeps.order[batch.sources]
        stretch[sources] = lanes.stretch[:count]
        partner[sources] = lanes.partner[:count]

    sweeps.each_batch(wanted, consume, job)
    return stretch, partner


def _places_of(sweeps: Sweeps, space: Space) -> _Places:
    descent = sweeps.descent
    points = _points_no_farther_apart(space)[sweeps.order]
    box = np.hstack([points, points])
    _grow_boxes(descent, box)

    place = np.arange(len(points))
    is_gate = (place - descent.lowest >= _LEAST_SUBTREE) & (descent.radius < np.inf)
    gate = np.maximum.accumulate(np.where(is_gate, place, 0))
    return all_frozen(_Places(order=sweeps.order, points=points, box=box, gate=gate))


def _points_no_farther_apart(space: Space) -> Array:
    """Points on three axes whose Euclidean distances are lower bounds on the separations."""
    if space.kind == GEODESIC:
        equator, flattening = space.corners[0]
        return on_ellipsoid(space.points, equator, flattening)

    points = np.zeros((len(space.points), 3))
    points[:, : space.points.shape[1]] = space.points[:, :3]
    if space.kind == POLYGON:
        # Shrink by the unit ball's radius, rounded up to a power of two so that the product is exact.
        radius = np.hypot(*space.corners.T).max()
        return points * 2.0 ** -magnitude(radius * (1 - 2.0**-50))
    return points


@kernel
def _grow_boxes(descent: Descent, box: Array) -> None:
    """Widen each vertex's row of `box` to hold its subtree. Children come before their parents."""
    for vertex in range(box.shape[0]):
        child = vertex - 1
        while child >= descent.lowest[vertex]:
            for axis in range(3):
                box[vertex, axis] = min(box[vertex, axis], box[child, axis])
                box[vertex, axis + 3] = max(box[vertex, axis + 3], box[child, axis + 3])
            child = descent.lowest[child] - 1


@inline
def _may_be_worse(batch: Batch, lanes: _Lanes, row: int, extra: float, low: Array, high: Array, limit: float) -> bool:
    """Whether a distance up to `limit` in this row, plus `extra`, could be a worse stretch for a point of a box.

    The box goes from `low` to `high`. The loop has no branch, so it vectorises.
    """
    width = VECTORS * lanes_of(batch.tile)
    points = lanes.points
    low_x, low_y, low_z = low[0], low[1], low[2]
    high_x, high_y, high_z = high[0], high[1], high[2]

    found = False
    for lane in range(width):
        x = max(max(low_x - points[0, lane], points[0, lane] - high_x), 0.0)
        y = max(max(low_y - points[1, lane], points[1, lane] - high_y), 0.0)
        z = max(max(low_z - points[2, lane], points[2, lane] - high_z), 0.0)
        distance = batch.tile[row * width + lane]
        found |= (distance + extra > lanes.stretch[lane] * math.sqrt(x * x + y * y + z * z)) & (distance <= limit)
    return found


@inline
def _try_partner(
    batch: Batch, places: _Places, space: Space, lanes: _Lanes, row: int, target: int, longest: float
) -> None:
    """Make the place `target`, whose distances are in this row, the partner of each lane for which it is worse."""
    point = places.points[target]
    if not _may_be_worse(batch, lanes, row, 0.0, point, point, longest):
        return

    # The true separation may be costly, so test its lower bound first.
    width = VECTORS * lanes_of(batch.tile)
    for lane in range(batch.sources.size):
        distance = batch.tile[row * width + lane]
        x = point[0] - lanes.points[0, lane]
        y = point[1] - lanes.points[1, lane]
        z = point[2] - lanes.points[2, lane]
        if lanes.stretch[lane] * math.sqrt(x * x + y * y + z * z) < distance <= longest:
            apart = separation(space, places.order[batch.sources[lane]], places.order[target])
            stretch = stretch_of(distance, apart)
            if stretch > lanes.stretch[lane]:
                lanes.stretch[lane] = stretch
                lanes.partner[lane] = places.order[target]


@kernel
def _find_worst(descent: Descent, batch: Batch, places: _Places, space: Space, lanes: _Lanes) -> None:
    """Write each source's worst stretch and partner to `lanes`.

    A first sweep stays near the sources, so that the second has good bounds from its start.
    """
    first_source = batch.sources[0]
    last_source = batch.sources[batch.sources.size - 1]
    longest = np.nextafter(float(descent.absent), 0.0)  # that a real distance can be
    for stays_near in True, False:
        top = batch.high
        while top >= batch.low:
            # A tile ends at the next gate.
            last = max(top - TILE + 1, batch.low, places.gate[top])
            sweep_tile(descent, batch, top, top - last + 1)
            for row in range(top - last + 1):
                _try_partner(batch, places, space, lanes, row, top - row, longest)

            # Skip the subtree below a gate, unless it may hold a source or a worse partner.
            lowest = descent.lowest[last]
            may_hold_source = lowest <= last_source and first_source <= last
            skips = places.gate[last] == last and not may_hold_source
            if skips and not stays_near:
                box = places.box[last]
                skips = not _may_be_worse(batch, lanes, top - last, descent.radius[last], box, box[3:], np.inf)
            top = lowest - 1 if skips else last - 1
