"""The set of least cost, where members have costs of either sign and arcs that leave the set are paid too.

The negative costs flow along the arcs into the positive ones, by Dinic's blocking flows. What cannot flow is the gain
of the best set.
"""

from typing import NamedTuple

import numpy as np

from planarjit.certificates.plain.arcs import Arcs, group_arcs
from planarjit.runtime.arrays import NONE, Array, Index
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Signal, stopped


class BestSet(NamedTuple):
    gain: int  # minus its cost; the empty set gains 0
    members: Array  # a mask; the largest of the best sets


class _Workspace(NamedTuple):
    residual: Array  # per row of the arcs; rows 2 e and 2 e + 1 are opposite
    excess: Array  # per vertex; a deficit is negative
    distance: Index  # per vertex, to the nearest deficit, or NONE
    current: Index  # per vertex, the first arc that may still lead on
    trail: Index  # the queue of a search, or the vertices of a path


def best_set(cost: Array, ends: Index, capacity: Array) -> BestSet:
    """Each row of `ends` is a link, and that row of `capacity` its cost from the first end and from the second.

    All are integers. The negative costs must add up to less than 2**62, and each capacity be less than 2**62.
    """
    arcs = group_arcs(cost.size, ends.ravel(), ends[:, ::-1].ravel())
    space = _Workspace(
        residual=capacity.astype(np.int64).ravel(),
        excess=-cost.astype(np.int64),
        distance=np.empty(cost.size, np.int64),
        current=np.empty(cost.size, np.int64),
        trail=np.empty(cost.size, np.int64),
    )
    job = Job(100 * (cost.size + arcs.head.size))
    job.run(_send_all, arcs, space, job.signal)
    return BestSet(gain=int(np.maximum(space.excess, 0).sum()), members=space.distance == NONE)


@kernel
def _measure_distances(arcs: Arcs, space: _Workspace) -> bool:
    """Search backwards from all deficits, and reset the current arcs. Returns whether any excess was reached."""
    count = 0
    for vertex in range(space.excess.size):
        space.current[vertex] = arcs.first[vertex]
        space.distance[vertex] = NONE
        if space.excess[vertex] < 0:
            space.distance[vertex] = 0
            space.trail[count] = vertex
            count += 1

    reaches_excess = False
    done = 0
    while done < count:
        vertex = space.trail[done]
        done += 1
        reaches_excess |= space.excess[vertex] > 0
        for arc in range(arcs.first[vertex], arcs.first[vertex + 1]):
            other = arcs.head[arc]
            if space.distance[other] == NONE and space.residual[arcs.edge[arc] ^ 1] > 0:
                space.distance[other] = space.distance[vertex] + 1
                space.trail[count] = other
                count += 1
    return reaches_excess


@kernel
def _send_one_path(arcs: Arcs, space: _Workspace, source: int) -> None:
    """Send excess along one shortest path. A vertex that turns out to lead to no deficit loses its distance."""
    depth = 0
    space.trail[0] = source
    while space.excess[space.trail[depth]] >= 0:
        vertex = space.trail[depth]
        arc = space.current[vertex]
        if space.distance[vertex] == 0 or arc == arcs.first[vertex + 1]:
            space.distance[vertex] = NONE
            if depth == 0:
                return
            depth -= 1
        elif space.residual[arcs.edge[arc]] > 0 and space.distance[arcs.head[arc]] == space.distance[vertex] - 1:
            depth += 1
            space.trail[depth] = arcs.head[arc]
        else:
            space.current[vertex] += 1

    # The path follows the current arcs of its vertices.
    sink = space.trail[depth]
    amount = min(space.excess[source], -space.excess[sink])
    for place in range(depth):
        amount = min(amount, space.residual[arcs.edge[space.current[space.trail[place]]]])
    for place in range(depth):
        row = arcs.edge[space.current[space.trail[place]]]
        space.residual[row] -= amount
        space.residual[row ^ 1] += amount
    space.excess[source] -= amount
    space.excess[sink] += amount


@kernel
def _send_all(arcs: Arcs, space: _Workspace, signal: Signal) -> None:
    """Leave no residual path from an excess to a deficit, and a distance at just those vertices that reach one."""
    while _measure_distances(arcs, space):
        for source in range(space.excess.size):
            while space.excess[source] > 0 and space.distance[source] != NONE:
                if stopped(signal, 0):
                    return
                _send_one_path(arcs, space, source)
