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

_PARENT, _PRIORITY = 2, 3  # after the two children


class Corners(NamedTuple):
    xy: Array  # per corner, and the first again
    point: Index
    start: Index  # the sector that looks back along the walk
    span: Index  # the sectors from there, counter-clockwise through the outside, to the one that looks ahead


def uniform_directions(orientations: int) -> Array:
    """Vectors of whole floats, 2**52 long. Axes and diagonals, the only ones that rational points tie on, are exact."""
    step = np.arange(orientations)
    half = np.rint(np.column_stack([np.cos(step * np.pi / orientations), np.sin(step * np.pi / orientations)]) * 2**52)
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
    chain = frozen(xy[np.append(walk, walk[0])])
    full = 2 * len(directions)
    ahead = step_sectors(chain, directions)
    start = (np.roll(ahead, 1) + full // 2) % full
    span = (ahead - start) % full
    _open_reflex(chain, span, full)
    return all_frozen(Corners(chain, walk, start, span))


def shoot(corners: Corners, directions: Array, direction: int, hit: Index, signal: Signal) -> None:
    """Fill `hit` with positions, or NONE. It holds only for rays that start into the open outside of their corner."""
    dx, dy = map(int, directions[direction])
    high, low = _offsets(corners.xy[:-1].astype(np.int64), dx, dy)
    order = np.lexsort((corners.point if (dx, dy) > (0, 0) else -corners.point, low, high))
    line = indices(order.size)
    line[order] = np.cumsum(np.append(False, (np.diff(high[order]) != 0) | (np.diff(low[order]) != 0)))
    treap = np.full((order.size + 1, 4), NONE, np.int32)
    treap[:-1, _PRIORITY] = np.random.default_rng(direction).integers(0, 2**31, order.size)
    _sweep(corners, order, line, 2 * direction + len(directions), 2 * len(directions), treap, hit, signal)


def _offsets(xy: Array, dx: int, dy: int) -> tuple[Array, Array]:
    """`dx * y - dy * x` exactly, in two words."""
    (x1, y1), (x0, y0) = np.divmod(xy.T, 2**26)
    (dx1, dx0), (dy1, dy0) = divmod(dx, 2**26), divmod(dy, 2**26)
    middle = dx1 * y0 + dx0 * y1 - dy1 * x0 - dy0 * x1
    low = dx0 * y0 - dy0 * x0 + (middle % 2**26 << 26)
    return dx1 * y1 - dy1 * x1 + (middle >> 26) + (low >> 52), low % 2**52


@kernel
def _sectors(xy: Array, directions: Array, sector: Index) -> None:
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
        sector[step] = 2 * low + (product_excess(directions[low, 0], dy, directions[low, 1], dx) != 0)


@kernel
def _open_reflex(xy: Array, span: Index, full: int) -> None:
    """A corner with both sides in one sector spans nothing or everything."""
    for corner in range(span.size):
        if span[corner] == 0 and turn(xy, corner, (corner or span.size) - 1, corner + 1) <= 0:
            span[corner] = full


@kernel
def _rotate_up(treap: Index, node: int) -> None:
    parent = treap[node, _PARENT]
    above = treap[parent, _PARENT]
    side = int(treap[parent, 1] == node)
    inner = treap[parent, side] = treap[node, 1 - side]
    if inner != NONE:
        treap[inner, _PARENT] = parent
    treap[node, 1 - side], treap[parent, _PARENT] = parent, node
    treap[above, int(treap[above, 1] == parent)], treap[node, _PARENT] = node, above


@kernel
def _insert(xy: Array, treap: Index, step: int) -> None:
    """The treap orders the steps that face the rays. Its root is the first child of its last row."""
    parent = len(treap) - 1
    side = 0
    while treap[parent, side] != NONE:
        parent = treap[parent, side]
        beyond = turn(xy, parent, parent + 1, step + 1)
        side = int((beyond if beyond != 0 else turn(xy, parent, parent + 1, step)) > 0)
    treap[parent, side], treap[step, _PARENT] = step, parent
    while treap[step, _PRIORITY] < treap[treap[step, _PARENT], _PRIORITY]:
        _rotate_up(treap, step)


@kernel
def _remove(treap: Index, step: int) -> None:
    while treap[step, 0] != NONE or treap[step, 1] != NONE:
        near, far = treap[step, 0], treap[step, 1]
        lift_near = far == NONE or (near != NONE and treap[near, _PRIORITY] < treap[far, _PRIORITY])
        _rotate_up(treap, near if lift_near else far)
    parent = treap[step, _PARENT]
    treap[parent, int(treap[parent, 1] == step)] = NONE


@kernel
def _step_ahead(xy: Array, treap: Index, corner: int) -> int:
    found = NONE
    step = treap[len(treap) - 1, 0]
    while step != NONE:
        if turn(xy, step, step + 1, corner) < 0:
            found = step
            step = treap[step, 0]
        else:
            step = treap[step, 1]
    return found


@kernel
def _sweep(
    corners: Corners, order: Array, line: Index, backward: int, full: int, treap: Index, hit: Index, signal: Signal
) -> None:
    """Take the corners a line at a time, so that a ray can also end at the next point on its own line."""
    count = order.size
    first = 0
    while first < count and not stopped(signal, 0):
        end = first
        while end < count and line[order[end]] == line[order[first]]:
            if line[(order[end] + 1) % count] < line[order[end]]:
                _remove(treap, order[end])
            end += 1
        ahead, facing, ahead_facing = NONE, NONE, NONE
        for place in range(end - 1, first - 1, -1):
            corner = order[place]
            if place + 1 < end and corners.point[order[place + 1]] != corners.point[corner]:
                ahead = order[place + 1]
                ahead_facing = facing
                facing = NONE
            if 0 < (backward - corners.start[corner]) % full < corners.span[corner]:
                facing = 2 * corner
            step = _step_ahead(corners.xy, treap, corner)
            if step != NONE and (ahead == NONE or turn(corners.xy, step, step + 1, ahead) > 0):
                hit[corner] = 2 * step + 1
            else:
                hit[corner] = ahead_facing
        for place in range(first, end):
            step = (order[place] or count) - 1
            if line[step] > line[order[place]]:
                _insert(corners.xy, treap, step)
        first = end
