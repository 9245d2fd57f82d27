"""Routing by a few breadth-first searches for wide paths, with no guarantee. O(m) a commodity."""

from typing import NamedTuple

import numpy as np

from planarjit.cuts.commodities.sink_components import Part
from planarjit.graph.darts import Darts, tail_of
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job

SEARCHES = 24
"""For each commodity."""


class Bundle(NamedTuple):
    """Paths of one commodity."""

    commodity: int  # within its part
    steps: Index  # for each path NONE, and then its darts
    amount: Array


def route_greedily(part: Part, chosen: Index, units: int, room: Array, job: Job) -> list[Bundle] | None:
    """Fit the chosen commodities into `room`, which is per dart and equal both ways, and is used up."""
    bundles = []
    parent = indices(part.vertex.size)
    queue = indices(part.vertex.size)
    for commodity in chosen[np.argsort(-part.demand[chosen], kind="stable")].tolist():
        ends = (int(part.source[commodity]), int(part.sink[commodity]))
        searches = SEARCHES
        left = width = units * int(part.demand[commodity])
        while left:
            if 2 * width * searches < left:
                return None
            size, widest = job.run(_search, part.darts, room, *ends, min(width, left), parent, queue)
            searches -= 1
            if size == NONE:
                width = min(widest, (min(width, left) + 1) // 2)
                continue
            path = queue[:size][::-1]
            amount = min(int(room[path].min()), left)
            room[np.r_[path, part.darts.rev[path]]] -= amount
            bundles.append(Bundle(commodity, np.r_[np.int32(NONE), path], np.array([amount])))
            left -= amount
    return bundles


@kernel
def _search(
    darts: Darts, room: Array, source: int, sink: int, width: int, parent: Index, queue: Index
) -> tuple[int, int]:
    """Return the size of a path this wide, listed backwards in `queue`; or NONE and the widest dart passed over."""
    parent[:] = NONE
    queue[0] = source
    parent[source] = 0
    size = 1
    scanned = 0
    widest = 0
    while scanned < size and parent[sink] == NONE:
        vertex = queue[scanned]
        scanned = scanned + 1
        for dart in range(darts.first[vertex], darts.first[vertex + 1]):
            other = darts.head[dart]
            if parent[other] == NONE and room[dart] >= width:
                parent[other] = dart
                queue[size] = other
                size = size + 1
            elif parent[other] == NONE:
                widest = max(widest, room[dart])
    if parent[sink] == NONE:
        return NONE, widest
    vertex = sink
    size = 0
    while vertex != source:
        queue[size], size, vertex = parent[vertex], size + 1, tail_of(darts, parent[vertex])
    return size, 0
