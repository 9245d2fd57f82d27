"""The shortest paths within each shortcut: counting them, and sharing a shortcut's flow among them. O(triangles).

A shortcut stands for the paths between its ends through lower vertices. Such a path is one edge, or it has one highest
inner vertex, where it splits into two shortcuts that form a *triangle* with the first. So counts go up the triangles,
and flows come down them. A shortcut that is longer than the distance between its ends, or than the limit, gets a
count of zero. Those distances come from the perfect customization of Dibbelt, Strasser and Wagner.

Of two shortcuts from a vertex, `near` leads to the lower neighbour and `far` to the higher; `top` joins the two.
A path one way along `top` takes `far` the same way, and `near` the other way.
"""

from typing import NamedTuple

import numpy as np

from planarjit.hierarchy.customize import eliminate, input_weights
from planarjit.hierarchy.elimination import Hierarchy
from planarjit.hierarchy.topology import Topology
from planarjit.runtime.arrays import NONE, Array, Index
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.traffic.centrality.counts import Ties, carried, count_share, count_sum, tie_bars

_POLL = 64


class Counts(NamedTuple):
    """Each array is indexed by way and shortcut."""

    length: Array  # infinite if no path is counted
    bar: Array  # the greatest length of a path that is counted; negative if none is
    mantissa: Array
    exponent: Array


class CountedShortcuts:
    """A hierarchy with the lengths and counts of its shortcuts."""

    def __init__(self, topology: Topology, length: Array, ties: Ties, ceiling: float, job: Job) -> None:
        self._topology = topology
        self._edges = length.size
        hierarchy = topology.hierarchy
        size = hierarchy.reach.size

        weights = eliminate(topology, input_weights(topology, length, False, job), job)
        ways = np.stack([weights.value[:size], weights.value[weights.down :][:size]])
        shortcut_length = np.where(ways < weights.absent, ways, np.inf)

        job.stage("counting paths", 2 * topology.order.size)
        distance = shortcut_length.copy()
        job.run(_lower_to_distances, hierarchy, distance, self._new_table(), job.signal)
        is_shortest = shortcut_length <= np.minimum(tie_bars(distance, ties), ceiling)
        shortcut_length[~is_shortest] = np.inf
        bar = np.where(is_shortest, tie_bars(shortcut_length, ties), -1.0)

        # Start from the edges that are as short as their shortcuts. A cell is a way and a shortcut.
        inputs = topology.inputs
        way, item = np.nonzero([inputs.ways & 1, inputs.ways & 2])
        cell = way * size + inputs.shortcut[item]
        is_tight = length[inputs.edge[item]] <= bar.ravel()[cell]
        self._cell = cell[is_tight]
        self._edge = inputs.edge[item[is_tight]]
        self._edge_exponent = np.where(length[self._edge] == 0, ties.zero_exponent, 0.0)
        mantissa = np.bincount(self._cell, minlength=2 * size).reshape(2, size).astype(np.float64)
        exponent = np.where(shortcut_length == 0, ties.zero_exponent, 0.0)

        self.counts = Counts(length=shortcut_length, bar=bar, mantissa=mantissa, exponent=exponent)
        self.is_symmetric = weights.down == 0 and np.array_equal(*mantissa)
        job.run(_count_paths, hierarchy, self.counts, self._new_table(), job.signal)

    def unpack(self, flow: Array, passing: Array, job: Job) -> Array:
        """The flow on each edge, from that by way and shortcut. Adds to `passing` what passes inside shortcuts."""
        job.run(_share_out, self._topology.hierarchy, self.counts, flow, passing, self._new_table(), job.signal)
        with np.errstate(under="ignore"):
            share = np.exp2(self._edge_exponent - self.counts.exponent.ravel()[self._cell])
            share /= self.counts.mantissa.ravel()[self._cell]
            return np.bincount(self._edge, share * flow.ravel()[self._cell], self._edges)

    def _new_table(self) -> Index:
        """Room for the shortcuts among the ancestors of a vertex, by the depths of their lower and upper ends."""
        return np.empty((self._topology.height, self._topology.height), np.int32)


@inline
def _list_shortcuts(hierarchy: Hierarchy, vertex: int, table: Index) -> None:
    """Write the row of the table for this vertex's depth."""
    for shortcut in range(hierarchy.first[vertex], hierarchy.first[vertex + 1]):
        table[hierarchy.depth[vertex], hierarchy.reach[shortcut]] = shortcut


@kernel
def _lower_to_distances(hierarchy: Hierarchy, length: Array, table: Index, signal: Signal) -> None:
    """Lower each length to the distance between its ends. Invariant: the shortcuts of all ancestors are final."""
    for vertex in range(hierarchy.depth.size - 1, -1, -1):
        _list_shortcuts(hierarchy, vertex, table)
        start = hierarchy.first[vertex]
        for near in range(start + 1, hierarchy.first[vertex + 1]):
            for way in range(2):
                best = length[way, near]
                for far in range(start, near):
                    top = table[hierarchy.reach[near], hierarchy.reach[far]]
                    best = min(best, length[way, far] + length[1 - way, top])
                    length[way, far] = min(length[way, far], length[way, near] + length[way, top])
                length[way, near] = best
        if vertex % _POLL == 0 and stopped(signal, _POLL):
            return


@kernel
def _count_paths(hierarchy: Hierarchy, counts: Counts, table: Index, signal: Signal) -> None:
    """Add the paths through each vertex to the counts above it. Invariant: the vertex's own counts are final."""
    length, bar, mantissa, exponent = counts
    for vertex in range(hierarchy.depth.size):
        ancestor = vertex
        while ancestor != NONE and hierarchy.lowest[ancestor] == vertex:  # the subtrees that begin here
            _list_shortcuts(hierarchy, ancestor, table)
            ancestor = hierarchy.parent[ancestor]

        start = hierarchy.first[vertex]
        for near in range(start, hierarchy.first[vertex + 1]):
            for back in range(2):
                mantissa[back, near], exponent[back, near] = carried(mantissa[back, near], exponent[back, near])
                if mantissa[back, near] == 0:
                    continue
                way = 1 - back
                for far in range(start, near):
                    top = table[hierarchy.reach[near], hierarchy.reach[far]]
                    if length[back, near] + length[way, far] <= bar[way, top] and mantissa[way, far] > 0:
                        mantissa[way, top], exponent[way, top] = count_sum(
                            mantissa[way, top],
                            exponent[way, top],
                            mantissa[back, near] * mantissa[way, far],
                            exponent[back, near] + exponent[way, far],
                        )
        if vertex % _POLL == 0 and stopped(signal, _POLL):
            return


@kernel
def _share_out(hierarchy: Hierarchy, counts: Counts, flow: Array, passing: Array, table: Index, signal: Signal) -> None:
    """Add to each shortcut's flow its shares of the flows above it. Invariant: those of all ancestors are final."""
    length, bar, mantissa, exponent = counts
    for vertex in range(hierarchy.depth.size - 1, -1, -1):
        _list_shortcuts(hierarchy, vertex, table)
        start = hierarchy.first[vertex]
        for near in range(start + 1, hierarchy.first[vertex + 1]):
            for back in range(2):
                if mantissa[back, near] == 0:
                    continue
                way = 1 - back
                for far in range(start, near):
                    top = table[hierarchy.reach[near], hierarchy.reach[far]]
                    if length[back, near] + length[way, far] <= bar[way, top] and mantissa[way, far] > 0:
                        amount = flow[way, top] * count_share(
                            mantissa[back, near] * mantissa[way, far],
                            exponent[back, near] + exponent[way, far],
                            mantissa[way, top],
                            exponent[way, top],
                        )
                        # These paths take both sides of the triangle, and pass the vertex between them.
                        flow[back, near] += amount
                        flow[way, far] += amount
                        passing[vertex] += amount
        if vertex % _POLL == 0 and stopped(signal, 0):
            return
