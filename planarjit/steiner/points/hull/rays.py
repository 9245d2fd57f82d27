"""Where a ray from each corner of a closed walk first meets the walk: one sweep a direction, in expected O(w log w).

The outside is on the walk's right. Corner k is at position 2k, and the step that leaves it at 2k + 1. Of the 2λ
directions, number d is sector 2d, and sector 2d + 1 is all that lies between it and the next.
"""

from typing import NamedTuple

import numpy as np

from planarjit.runtime.arrays import NONE, Array, Index, all_frozen, frozen, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Signal, stopped
from planarjit.steiner.points.hull.predicates import product_excess, turn

_NEAR, _FAR, _PARENT, _PRIORITY = range(4)
"""The columns of a treap. It orders the steps that cross the sweep line and face the rays, as a ray would meet them.

Step k has row k. The root is the near child of one more row at the end.
"""


class Corners(NamedTuple):
    """The corners of the walk. One point may be several of them."""

    xy: Array  # per corner, and the first again
    point: Index  # per corner
    start: Index  # the sector that looks back along the walk
    span: Index  # the sectors from there, counter-clockwise through the outside, to the one that looks ahead


def uniform_directions(orientations: int) -> Array:
    """The 2λ directions, counter-clockwise from the x axis, as vectors of whole floats that are 2**52 long."""
    step = np.arange(orientations)
    angle = step * np.pi / orientations
    half = np.rint(np.column_stack([np.cos(angle), np.sin(angle)]) * 2**52)

    # Rational points can tie only on the axes and diagonals, so those are made exact.
    half[2 * step == orientations, 0] = 0
    diagonal = (4 * step == orientations) | (4 * step == 3 * orientations)
    half[diagonal, 0] = np.copysign(half[diagonal, 1], half[diagonal, 0])
    return frozen(np.concatenate([half, -half]))


def step_sectors(xy: Array, directions: Array) -> Index:
    """The sector of each step along a chain of points."""
    sector = indices(len(xy) - 1, 0)
    _sectors(frozen(xy), directions, sector)
    return sector


def corners_of(xy: Array, walk: Index, directions: Array) -> Corners:
    """The sectors that each corner of a closed walk through the points `xy` spans on its outside."""
    chain = frozen(xy[np.append(walk, walk[0])])
    full = 2 * len(directions)
    ahead = step_sectors(chain, directions)
    start = (np.roll(ahead, 1) + full // 2) % full
    span = (ahead - start) % full
    _open_reflex(chain, span, full)
    return all_frozen(Corners(xy=chain, point=walk, start=start, span=span))


def shoot(corners: Corners, directions: Array, direction: int, hit: Index, signal: Signal) -> None:
    """Write to `hit` the position that each corner's ray in this direction first meets, or NONE.

    The value holds only for a ray that starts into the open outside of its corner.
    """
    # Sort the corners across the direction, and those of one line along it. Points are numbered lexicographically.
    dx, dy = map(int, directions[direction])
    high, low = _offsets(corners.xy[:-1].astype(np.int64), dx, dy)
    along = corners.point if (dx, dy) > (0, 0) else -corners.point
    order = np.lexsort((along, low, high))
    is_new_line = (np.diff(high[order]) != 0) | (np.diff(low[order]) != 0)
    line = indices(order.size)
    line[order] = np.cumsum(np.append(False, is_new_line))

    treap = np.full((order.size + 1, 4), NONE, np.int32)
    treap[:-1, _PRIORITY] = np.random.default_rng(direction).integers(0, 2**31, order.size)
    backward = 2 * direction + len(directions)
    _sweep(corners, order, line, backward, 2 * len(directions), treap, hit, signal)


def _offsets(xy: Array, dx: int, dy: int) -> tuple[Array, Array]:
    """`dx * y - dy * x` exactly, as a high word and a low word of 52 bits, by long multiplication in half words."""
    (x_high, y_high), (x_low, y_low) = np.divmod(xy.T, 2**26)
    dx_high, dx_low = divmod(dx, 2**26)
    dy_high, dy_low = divmod(dy, 2**26)

    middle = dx_high * y_low + dx_low * y_high - dy_high * x_low - dy_low * x_high
    low = dx_low * y_low - dy_low * x_low + ((middle % 2**26) << 26)
    high = dx_high * y_high - dy_high * x_high + (middle >> 26) + (low >> 52)
    return high, low % 2**52


@kernel
def _sectors(xy: Array, directions: Array, sector: Index) -> None:
    """Write the `sector` of each step of a chain, by binary search among the directions of its half plane."""
    half = len(directions) // 2
    for step in range(sector.size):
        dx, dy = xy[step + 1, 0] - xy[step, 0], xy[step + 1, 1] - xy[step, 1]
        low = 0 if dy > 0 or (dy == 0 and dx > 0) else half
        high = low + half
        while high - low > 1:
            middle = (low + high) // 2
            if product_excess(directions[middle, 0], dy, directions[middle, 1], dx) >= 0:
                low = middle
            else:
                high = middle
        is_between = product_excess(directions[low, 0], dy, directions[low, 1], dx) != 0
        sector[step] = 2 * low + 1 if is_between else 2 * low


@kernel
def _open_reflex(xy: Array, span: Index, full: int) -> None:
    """A corner with both sides in one sector spans nothing or everything. Set the `span` of the latter to `full`."""
    for corner in range(span.size):
        previous = corner - 1 if corner else span.size - 1
        if span[corner] == 0 and turn(xy, corner, previous, corner + 1) <= 0:
            span[corner] = full


@kernel
def _rotate_up(treap: Index, node: int) -> None:
    """Rotate a node above its parent."""
    parent = treap[node, _PARENT]
    above = treap[parent, _PARENT]
    side = int(treap[parent, _FAR] == node)

    inner = treap[node, 1 - side]
    treap[parent, side] = inner
    if inner != NONE:
        treap[inner, _PARENT] = parent

    treap[node, 1 - side] = parent
    treap[parent, _PARENT] = node
    treap[above, int(treap[above, _FAR] == parent)] = node
    treap[node, _PARENT] = above


@kernel
def _insert(xy: Array, treap: Index, step: int) -> None:
    """Add a step to the treap. Steps do not cross, so one end that is off the other's line orders two of them."""
    parent = len(treap) - 1
    side = _NEAR
    while treap[parent, side] != NONE:
        parent = treap[parent, side]
        beyond = turn(xy, parent, parent + 1, step + 1)
        if beyond == 0:
            beyond = turn(xy, parent, parent + 1, step)
        side = _FAR if beyond > 0 else _NEAR
    treap[parent, side] = step
    treap[step, _PARENT] = parent

    while treap[step, _PRIORITY] < treap[treap[step, _PARENT], _PRIORITY]:
        _rotate_up(treap, step)


@kernel
def _remove(treap: Index, step: int) -> None:
    """Rotate a step down to a leaf, and cut it off the treap."""
    while treap[step, _NEAR] != NONE or treap[step, _FAR] != NONE:
        near, far = treap[step, _NEAR], treap[step, _FAR]
        lift_near = far == NONE or (near != NONE and treap[near, _PRIORITY] < treap[far, _PRIORITY])
        _rotate_up(treap, near if lift_near else far)
    parent = treap[step, _PARENT]
    treap[parent, int(treap[parent, _FAR] == step)] = NONE


@kernel
def _step_ahead(xy: Array, treap: Index, corner: int) -> int:
    """The nearest step in the treap that lies ahead of a corner, or NONE."""
    found = NONE
    step = treap[len(treap) - 1, _NEAR]
    while step != NONE:
        if turn(xy, step, step + 1, corner) < 0:
            found = step
            step = treap[step, _NEAR]
        else:
            step = treap[step, _FAR]
    return found


@kernel
def _sweep(
    corners: Corners, order: Array, line: Index, backward: int, full: int, treap: Index, hit: Index, signal: Signal
) -> None:
    """Write `hit` for all corners, a `line` at a time, so that a ray can also end at the next point on its own line.

    `backward` is the sector opposite to the rays, and `full` is the number of sectors.
    """
    count = order.size
    first = 0
    while first < count and not stopped(signal, 0):
        # The line has the corners `order[first:end]`. Remove the steps that end on it.
        end = first
        while end < count and line[order[end]] == line[order[first]]:
            corner = order[end]
            if line[(corner + 1) % count] < line[corner]:
                _remove(treap, corner)
            end += 1

        # Shoot from the farthest corner back.
        ahead = NONE  # a corner at the next point on the line
        ahead_facing = NONE  # the position of the corner there that faces the rays
        facing = NONE  # the same at the present point
        for place in range(end - 1, first - 1, -1):
            corner = order[place]
            is_new_point = place + 1 < end and corners.point[order[place + 1]] != corners.point[corner]
            if is_new_point:
                ahead = order[place + 1]
                ahead_facing = facing
                facing = NONE
            if 0 < (backward - corners.start[corner]) % full < corners.span[corner]:
                facing = 2 * corner
            step = _step_ahead(corners.xy, treap, corner)
            meets_step_first = step != NONE and (ahead == NONE or turn(corners.xy, step, step + 1, ahead) > 0)
            hit[corner] = 2 * step + 1 if meets_step_first else ahead_facing

        # Insert the steps that reach from this line to a later one.
        for place in range(first, end):
            corner = order[place]
            step = corner - 1 if corner else count - 1
            if line[step] > line[corner]:
                _insert(corners.xy, treap, step)
        first = end
