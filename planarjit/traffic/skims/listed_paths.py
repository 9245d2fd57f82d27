"""Totals and loads by going along each path, edge by edge. This serves the pairs that sweeps cannot.

Loads are added in an order that the pairs alone fix, so threads change no rounding.
"""

from typing import NamedTuple

import numpy as np

from planarjit.graph.graph import Graph
from planarjit.hierarchy.carrying.schedule import Pairs
from planarjit.hierarchy.metric import Metric
from planarjit.hierarchy.queries.walks import Walks, unpack_walks
from planarjit.hierarchy.topology import Topology
from planarjit.oracles.search_engine import SearchEngine
from planarjit.runtime.arrays import NONE, Array, Index, frozen
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, raise_if_stopped

_BATCH = 2**16  # pairs whose walks are held at a time
_MOST_GROUPS = 16  # of sources; each sums its own loads


class Tally(NamedTuple):
    """What to write for the pairs."""

    distance: Array
    weights: list[Array]  # per edge
    totals: list[Array]  # for each of those, per pair
    volume: Array | None  # per pair, if loads are wanted
    on_edge: Array  # the loads, with a row for each way


def follow_walks(
    graph: Graph, topology: Topology, metric: Metric, pairs: Pairs, chosen: Index, tally: Tally, job: Job
) -> None:
    """Tally the chosen pairs along the paths that the hierarchy unpacks."""
    job.stage("following paths", chosen.size)
    for start in range(0, chosen.size, _BATCH):
        batch = chosen[start : start + _BATCH]
        all_walks = unpack_walks(topology, metric, *pairs.ends(batch), job)
        for walks, share in zip(all_walks, job.shares(batch.size), strict=True):
            own = batch[slice(*share)]
            tally.distance[own] = walks.distance
            for weight, total in zip(tally.weights, tally.totals, strict=True):
                sums = np.where(walks.distance < np.inf, 0, np.inf)
                job.run(_sum_walks, walks, frozen(weight), sums)
                total[own] = sums
            if tally.volume is not None:
                job.run(_load_walks, walks, frozen(graph.head), tally.volume[own], tally.on_edge)


def follow_trees(graph: Graph, searches: SearchEngine, pairs: Pairs, tally: Tally, job: Job) -> None:
    """Tally all pairs, by one search from each source."""
    rows = pairs.source.size
    groups = min(rows, _MOST_GROUPS)
    tail, head = frozen(graph.tail), frozen(graph.head)

    def follow(group: int) -> Array:
        on_edge = np.zeros_like(tally.on_edge)
        for row in range(group, rows, groups):
            own = slice(*pairs.first[row : row + 2])
            _, targets = pairs.ends(np.arange(own.start, own.stop))
            tree = searches.tree(int(pairs.source[row]), searches.length)
            parent_edge = frozen(tree.parent_edge)

            tally.distance[own] = tree.distance[targets]
            for weight, total in zip(tally.weights, tally.totals, strict=True):
                total[own] = np.where(tally.distance[own] < np.inf, 0, np.inf)
                _sum_tree(parent_edge, tail, head, targets, frozen(weight), total[own])
            if tally.volume is not None:
                _load_tree(parent_edge, tail, head, targets, frozen(tally.volume[own]), on_edge)
            job.stopped(1)
            raise_if_stopped(job.signal)
        return on_edge

    job.stage("searching", rows)
    tally.on_edge[:] = sum(job.map(follow, range(groups)))


@kernel
def _sum_walks(walks: Walks, weight: Array, total: Array) -> None:
    """Add the weights along each walk to its `total`."""
    for path in range(total.size):
        for run in range(walks.first[path], walks.first[path + 1]):
            for entry in range(walks.start[run], walks.stop[run]):
                total[path] += weight[walks.edge[entry]]


@kernel
def _load_walks(walks: Walks, head: Index, volume: Array, on_edge: Array) -> None:
    """Add each walk's `volume` to its edges."""
    for path in range(volume.size):
        for run in range(walks.first[path], walks.first[path + 1]):
            for entry in range(walks.start[run], walks.stop[run]):
                edge = walks.edge[entry]
                way = 0 if head[edge] == walks.head[entry] else 1
                on_edge[way, edge] += volume[path]


@kernel
def _sum_tree(parent_edge: Index, tail: Index, head: Index, targets: Index, weight: Array, total: Array) -> None:
    """Add the weights along the tree's path to each target to its `total`."""
    for pair in range(targets.size):
        vertex = targets[pair]
        while parent_edge[vertex] != NONE:
            edge = parent_edge[vertex]
            total[pair] += weight[edge]
            vertex = tail[edge] if head[edge] == vertex else head[edge]


@kernel
def _load_tree(parent_edge: Index, tail: Index, head: Index, targets: Index, volume: Array, on_edge: Array) -> None:
    """Add each target's `volume` to the edges of the tree's path to it."""
    for pair in range(targets.size):
        vertex = targets[pair]
        while parent_edge[vertex] != NONE:
            edge = parent_edge[vertex]
            way = 0 if head[edge] == vertex else 1
            on_edge[way, edge] += volume[pair]
            vertex = head[edge] if way else tail[edge]
