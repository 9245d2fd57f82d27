"""Routing by a few breadth-first searches for wide paths, with no guarantee. O(m) a commodity."""

from typing import NamedTuple

import numpy as np

from planarjit.cuts.commodities.sink_components import Part
from planarjit.graph.darts import Darts, tail_of
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job

SEARCHES = 24
"""The most searches that one commodity may take."""


class Bundle(NamedTuple):
    """Paths of one commodity."""

    commodity: int  # within its part
    steps: Index  # for each path NONE, and then its darts
    amount: Array  # per path


def route_greedily(part: Part, chosen: Index, units: int, room: Array, job: Job) -> list[Bundle] | None:
    """Fit the chosen commodities into `room`, the largest first; or return None if the searches do not manage that.

    `room` is per dart and equal both ways, in `units` to one of demand. The paths use it up.
    """
    bundles = []
    parent = indices(part.vertex.size)
    queue = indices(part.vertex.size)
    for commodity in chosen[np.argsort(-part.demand[chosen], kind="stable")].tolist():
        source = int(part.source[commodity])
        sink = int(part.sink[commodity])
        searches = SEARCHES
        left = width = units * int(part.demand[commodity])
        while left:
            # Give up once the remaining searches could not carry the rest even at twice the present width.
            if 2 * width * searches < left:
                return None
            wanted = min(width, left)
            size, widest = job.run(_find_wide_path, part.darts, room, source, sink, wanted, parent, queue)
            searches -= 1
            if size == NONE:
                width = min(widest, (wanted + 1) // 2)
                continue

            path = queue[:size][::-1]
            amount = min(int(room[path].min()), left)
            room[np.r_[path, part.darts.rev[path]]] -= amount
            bundles.append(Bundle(commodity=commodity, steps=np.r_[np.int32(NONE), path], amount=np.array([amount])))
            left -= amount
    return bundles


@kernel
def _find_wide_path(
    darts: Darts, room: Array, source: int, sink: int, width: int, parent: Index, queue: Index
) -> tuple[int, int]:
    """Search breadth-first along the darts that have at least `width` of room.

    Returns the number of darts on a path to the sink, which `queue` then lists backwards, and 0. If there is none,
    returns NONE and the most room of any dart that was too narrow.
    """
    parent[:] = NONE
    queue[0] = source
    parent[source] = 0  # anything but NONE
    size = 1
    scanned = 0
    widest = 0
    while scanned < size and parent[sink] == NONE:
        vertex = queue[scanned]
        scanned += 1
        for dart in range(darts.first[vertex], darts.first[vertex + 1]):
            other = darts.head[dart]
            if parent[other] == NONE and room[dart] >= width:
                parent[other] = dart
                queue[size] = other
                size += 1
            elif parent[other] == NONE:
                widest = max(widest, room[dart])
    if parent[sink] == NONE:
        return NONE, widest

    vertex = sink
    steps = 0
    while vertex != source:
        queue[steps] = parent[vertex]
        steps += 1
        vertex = tail_of(darts, parent[vertex])
    return steps, 0
