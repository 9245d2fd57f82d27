"""The greatest ratio of summed heights to gap between two lifted runs of s steps, with O(s log² s) steps a round.

The ratio passes a bound d just if a point of one run lies under the cone of a point of the other, where cones have the
slope d. One of the two points can be taken at the end of a segment: that one is *red*, and the other run is *blue*.
The runs take each colour in turn.

The thesis moves one plane across the cones. Here the plane stops only at the median of the red points, and then at the
medians of both halves, and so on; each stop has a *slab* between two earlier ones. The envelopes of both colours are
made anew at each stop, so no event depends on where three cones meet, which floats cannot place reliably.

- If the straight line between the two points crosses the stop, then the two sites that are lowest at that place are a
  pair that is at least as bad.
- A blue segment that spans the slab hides all that lies behind it, so a red point meets only the next such segment
  above and below. Every other segment has an end in the slab, and so belongs to at most two slabs of each depth.

The second rule needs a ratio of at least the blue run's own detour, as the worst pair of the whole graph has.

A pair that passes the bound raises it, and the stop is repeated. That is Newton's method, in place of Chan's.
"""

from typing import NamedTuple

import numpy as np

from planarjit.metrics.detour.cone_envelopes import LEAST, Envelope, build_envelope, new_envelope, put_cone
from planarjit.metrics.detour.lifted_runs import (
    BLUR,
    HEIGHT,
    Bound,
    Lifted,
    X,
    Y,
    level_at,
    lift,
    new_lifted,
    put_segment,
    try_pair,
)
from planarjit.runtime.arrays import NONE, Array, Index, indices, int64
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.structures.heap import Heap, heap_offer, heap_pop, new_heap

DIRECT = 24
"""A slab with no more red points or blue segments than this tries all its pairs."""
_DEEPEST = 40


class RunPairs(NamedTuple):
    """The vertices of some runs, one run after another. Pair p has the runs 2p and 2p + 1."""

    first: Index  # per run: its first vertex
    xy: Array  # per vertex
    height: Array  # per vertex
    has_portal: Array  # per pair: whether the heights are distances from one vertex of its runs


class Ceilings(NamedTuple):
    value: Array  # per pair: at least the graph's detour, if the pair has it. Infinite if rounding hides a gap.
    steps: Index  # per pair: the step of each run at which the value was found, counted from its start, or NONE


class _Space(NamedTuple):
    red_envelope: Envelope
    blue_envelope: Envelope
    heap: Heap  # for sorting
    by_x: Index  # the red points
    by_y: Index  # the segments that span a slab
    lists: Index  # the other segments of a slab, after those of the slabs around it
    ranges: Index  # per waiting slab: its range of `by_x`, and the range of `lists` of the slab around it
    walls: Array  # per waiting slab: its least and greatest x


def sweep_cones(pairs: RunPairs, floor: float, job: Job) -> tuple[Ceilings, int]:
    """Bound each pair's ratio from above, by no less than `floor`, which is above 1. Also count the steps."""
    vertices = int(np.diff(pairs.first).max())
    points = 2 * vertices  # with a peak on every edge
    space = _Space(
        red_envelope=new_envelope(points),
        blue_envelope=new_envelope(4 * points),
        heap=new_heap(points, np.float64),
        by_x=indices(points),
        by_y=indices(points),
        lists=indices(points * (points.bit_length() + 2)),
        ranges=np.empty((_DEEPEST, 4), np.int64),
        walls=np.empty((_DEEPEST, 2)),
    )

    count = pairs.has_portal.size
    ceilings = Ceilings(value=np.full(count, floor), steps=np.full((count, 2), NONE))
    bound = Bound(value=np.empty(1), steps=indices(2), work=np.zeros(1, np.int64))
    job.run(_sweep_all, pairs, new_lifted(vertices), new_lifted(vertices), DIRECT, space, bound, ceilings, job.signal)
    return ceilings, int(bound.work[0])


@kernel
def _drain(heap: Heap, size: int, order: Index, work: Array) -> None:
    """Empty the heap into `order`, and count the steps of filling and emptying it."""
    work[0] += size * int(np.log2(size + 1))
    for place in range(size):
        order[place] = heap.item[0]
        heap_pop(heap, size - place)


@kernel
def _try_neighbours(red: Lifted, reds: Index, blue: Lifted, spanning: Index, bound: Bound) -> None:
    """Try each red point with the segments next above and below it. `spanning` is sorted from the bottom up."""
    for point in reds:
        low = 0
        high = spanning.size
        while low < high:
            bound.work[0] += 1
            middle = (low + high) // 2
            if level_at(blue.points, spanning[middle], red.points[point, X]) < red.points[point, Y]:
                low = middle + 1
            else:
                high = middle
        for place in range(max(low - 1, 0), min(low + 1, spanning.size)):
            try_pair(red, int64(point), blue, int64(spanning[place]), bound)


@kernel
def _try_across(red: Lifted, reds: Index, blue: Lifted, blues: Index, line: float, space: _Space, bound: Bound) -> None:
    """Try the pairs of sites that are lowest together somewhere on the line x = `line`, for the present bound."""
    red_envelope, blue_envelope = space.red_envelope, space.blue_envelope
    detour = bound.value[0]

    # List the sites.
    least_red = np.inf
    for site in range(reds.size):
        row = red.points[reds[site]]
        put_cone(red_envelope, site, reds[site], row[Y], abs(row[X] - line), row[HEIGHT] / detour)
        least_red = min(least_red, red_envelope.sites[site, LEAST])
    blue_sites = int64(0)
    for segment in blues:
        blue_sites = put_segment(blue_envelope, blue_sites, blue.points, int64(segment), line, detour)
    least_blue = np.inf
    for site in range(blue_sites):
        least_blue = min(least_blue, blue_envelope.sites[site, LEAST])

    # A pair passes the bound only where its two values have a negative sum.
    red_pieces = build_envelope(red_envelope, reds.size, BLUR - least_blue, bound.work)
    blue_pieces = build_envelope(blue_envelope, blue_sites, BLUR - least_red, bound.work)
    if red_pieces == NONE or blue_pieces == NONE:
        bound.value[0] = np.inf
        return

    # Walk up both envelopes.
    red_piece = 0
    blue_piece = 0
    while red_piece < red_pieces and blue_piece < blue_pieces:
        bound.work[0] += 1
        red_site = red_envelope.lowest[0, red_piece]
        blue_site = blue_envelope.lowest[0, blue_piece]
        if blue_site != NONE:
            try_pair(red, int64(red_envelope.owner[red_site]), blue, int64(blue_envelope.owner[blue_site]), bound)
        red_end = red_envelope.start[0, red_piece + 1] if red_piece + 1 < red_pieces else np.inf
        blue_end = blue_envelope.start[0, blue_piece + 1] if blue_piece + 1 < blue_pieces else np.inf
        if red_end < blue_end:
            red_piece += 1
        else:
            blue_piece += 1


@kernel
def _sort_reds(
    red: Lifted, points: int, blue: Lifted, segments: int, has_portal: bool, space: _Space, bound: Bound
) -> int:
    """Fill `space.by_x`, and return its size.

    A portal may lie on both runs, with no gap. So it is left out, and tried here with the segments that it is not on.
    """
    size = 0
    portal = NONE
    for point in range(points):
        if has_portal and red.points[point, HEIGHT] == 0:
            portal = point
        else:
            size = heap_offer(space.heap, size, point, red.points[point, X])
    _drain(space.heap, size, space.by_x, bound.work)

    if portal != NONE:
        for segment in range(segments):
            if blue.points[segment, HEIGHT] != 0 and blue.points[segment + 1, HEIGHT] != 0:
                try_pair(red, portal, blue, segment, bound)
    return size


@kernel
def _sweep_slabs(
    red: Lifted, points: int, blue: Lifted, segments: int, direct: int, space: _Space, bound: Bound, signal: Signal
) -> None:
    """Raise the bound until it holds for the first `points` of `space.by_x` and all blue segments."""
    lists, ranges, walls = space.lists, space.ranges, space.walls
    for segment in range(segments):
        lists[segment] = segment
    ranges[0, 0], ranges[0, 1] = 0, points
    ranges[0, 2], ranges[0, 3] = 0, segments
    walls[0, 0], walls[0, 1] = -2.0, 2.0
    waiting = 1

    # Invariant: a pair is left to a waiting slab only if its blue point lies strictly between the walls.
    while waiting and bound.value[0] < np.inf:
        waiting -= 1
        start, stop = ranges[waiting, 0], ranges[waiting, 1]
        outer_start, own_start = ranges[waiting, 2], ranges[waiting, 3]
        left, right = walls[waiting, 0], walls[waiting, 1]
        reds = space.by_x[start:stop]

        # Part the segments that span the slab from those that end in it.
        own_stop = own_start
        spanning = 0
        bound.work[0] += own_start - outer_start
        for segment in lists[outer_start:own_start]:
            least = min(blue.points[segment, X], blue.points[segment + 1, X])
            greatest = max(blue.points[segment, X], blue.points[segment + 1, X])
            if greatest <= left or least >= right:
                continue
            if least <= left and greatest >= right:
                level = level_at(blue.points, segment, left) + level_at(blue.points, segment, right)
                spanning = heap_offer(space.heap, spanning, segment, level)
            else:
                lists[own_stop] = segment
                own_stop += 1
        _drain(space.heap, spanning, space.by_y, bound.work)
        _try_neighbours(red, reds, blue, space.by_y[:spanning], bound)

        blues = lists[own_start:own_stop]
        if min(reds.size, blues.size) <= direct:
            for segment in blues:
                for point in reds:
                    try_pair(red, int64(point), blue, int64(segment), bound)
            continue

        # Stop at the median until the bound holds there, and then go on with both halves.
        middle = (start + stop) // 2
        line = red.points[space.by_x[middle], X]
        tried = 0.0
        while tried < bound.value[0] < np.inf:
            if stopped(signal, 0):
                return
            tried = bound.value[0]
            _try_across(red, reds, blue, blues, line, space, bound)

        ranges[waiting, 0], ranges[waiting, 1] = start, middle
        walls[waiting, 0], walls[waiting, 1] = left, line
        ranges[waiting + 1, 0], ranges[waiting + 1, 1] = middle, stop
        walls[waiting + 1, 0], walls[waiting + 1, 1] = line, right
        for half in range(waiting, waiting + 2):
            ranges[half, 2], ranges[half, 3] = own_start, own_stop
        waiting += 2


@kernel
def _sweep_all(
    pairs: RunPairs,
    red: Lifted,
    blue: Lifted,
    direct: int,
    space: _Space,
    bound: Bound,
    found: Ceilings,
    signal: Signal,
) -> None:
    """Raise each pair's value in `found`, and write its steps. All else is workspace."""
    first, xy, height, has_portal = pairs
    for pair in range(has_portal.size):
        # Measure from the pair's first vertex, in units that bring all its coordinates between -1 and 1.
        x, y = xy[first[2 * pair], 0], xy[first[2 * pair], 1]
        scale = 0.0
        for vertex in range(first[2 * pair], first[2 * pair + 2]):
            scale = max(scale, abs(xy[vertex, 0] - x), abs(xy[vertex, 1] - y))

        for side in range(2):
            start, stop = first[2 * pair + side], first[2 * pair + side + 1]
            points = lift(xy[start:stop], height[start:stop], x, y, scale, red)
            start, stop = first[2 * pair + 1 - side], first[2 * pair + 2 - side]
            segments = lift(xy[start:stop], height[start:stop], x, y, scale, blue) - 1
            bound.work[0] += points + segments

            bound.value[0] = found.value[pair]
            bound.steps[0] = NONE
            points = _sort_reds(red, points, blue, segments, has_portal[pair], space, bound)
            _sweep_slabs(red, points, blue, segments, direct, space, bound, signal)
            found.value[pair] = bound.value[0]
            if bound.steps[0] != NONE:
                found.steps[pair, side] = bound.steps[0]
                found.steps[pair, 1 - side] = bound.steps[1]
        if stopped(signal, 0):
            return
