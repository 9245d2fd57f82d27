"""A tree of bounding boxes over a polygon's sides, to ask whether a segment meets any of them."""

from typing import NamedTuple

import numpy as np

from planarjit.flows.polygons.outline import Outline
from planarjit.graph.geometry.orientation import orientation
from planarjit.runtime.arrays import NONE, Array, Index, frozen
from planarjit.runtime.jit import inline, kernel


class Boxes(NamedTuple):
    """A complete binary tree: node 1 is the root, and node i has the children 2i and 2i + 1."""

    box: Array  # per node: least x, least y, greatest x, greatest y
    side: Index  # per leaf: its side, or NONE


def boxes_of(outline: Outline) -> Boxes:
    """Each level halves the sides at the median of their middles, by x and by y in turn."""
    start, end = outline.xy, outline.xy[outline.following]
    leaves = 1 << (len(start) - 1).bit_length()
    middle = np.full((leaves, 2), np.inf)
    middle[: len(start)] = (start + end) / 2
    order = np.arange(leaves)
    for depth in range(leaves.bit_length() - 1):
        groups = order.reshape(1 << depth, -1)
        order = np.take_along_axis(groups, np.argsort(middle[groups, depth % 2], axis=1), axis=1).ravel()

    side = np.where(order < len(start), order, NONE).astype(np.int32)
    box = np.tile([np.inf, np.inf, -np.inf, -np.inf], (2 * leaves, 1))
    box[leaves:][side != NONE] = np.hstack([np.minimum(start, end), np.maximum(start, end)])[side[side != NONE]]
    for depth in reversed(range(leaves.bit_length() - 1)):
        children = box[2 << depth : 4 << depth].reshape(-1, 2, 4)
        box[1 << depth : 2 << depth] = np.hstack([children[:, :, :2].min(axis=1), children[:, :, 2:].max(axis=1)])
    return Boxes(frozen(box), frozen(side))


@kernel
def is_blocked(boxes: Boxes, xy: Array, following: Index, a: int, b: int, own_side: int, terms: Array) -> bool:
    """Whether the segment from a to b meets a side, other than `own_side` and those that end at a or b."""
    leaves = boxes.side.size
    node = 1
    while node:
        if _may_meet(boxes.box, node, xy, a, b):
            if node < leaves:
                node *= 2
                continue
            side = boxes.side[node - leaves]
            if side != own_side and _meets(xy, a, b, side, following[side], terms):
                return True

        # Go on to the next subtree in preorder. Past the last one, the node becomes 0.
        while node & 1:
            node >>= 1
        if node:
            node += 1
    return False


@inline
def _may_meet(box: Array, node: int, xy: Array, a: int, b: int) -> bool:
    """False only if the segment from a to b surely misses the node's box."""
    left, bottom, right, top = box[node, 0], box[node, 1], box[node, 2], box[node, 3]
    if max(xy[a, 0], xy[b, 0]) < left or min(xy[a, 0], xy[b, 0]) > right:
        return False
    if max(xy[a, 1], xy[b, 1]) < bottom or min(xy[a, 1], xy[b, 1]) > top:
        return False

    # The least and the greatest cross product of the segment with the box's corners.
    dx, dy = xy[b, 0] - xy[a, 0], xy[b, 1] - xy[a, 1]
    low_y, high_y = dx * (bottom - xy[a, 1]), dx * (top - xy[a, 1])
    low_x, high_x = dy * (left - xy[a, 0]), dy * (right - xy[a, 0])
    rounding = 2.0**-48 * (abs(low_y) + abs(high_y) + abs(low_x) + abs(high_x))
    return min(low_y, high_y) - max(low_x, high_x) <= rounding and max(low_y, high_y) - min(low_x, high_x) >= -rounding


@inline
def _is_at(xy: Array, point: int, other: int) -> bool:
    """Whether two points have the same coordinates."""
    return xy[point, 0] == xy[other, 0] and xy[point, 1] == xy[other, 1]


@kernel
def _meets(xy: Array, a: int, b: int, start: int, end: int, terms: Array) -> bool:
    """Whether the segment from a to b shares a point with a side whose box it meets, and that ends at neither."""
    if _is_at(xy, start, a) or _is_at(xy, start, b) or _is_at(xy, end, a) or _is_at(xy, end, b):
        return False
    if np.sign(orientation(xy, a, b, start, terms)) * np.sign(orientation(xy, a, b, end, terms)) > 0:
        return False
    return np.sign(orientation(xy, start, end, a, terms)) * np.sign(orientation(xy, start, end, b, terms)) <= 0
