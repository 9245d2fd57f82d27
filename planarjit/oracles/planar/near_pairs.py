"""The answers of a planar oracle that are too small for its scale.

A coarse arc is rounded up by less than one unit of the scale. With c such arcs, an answer of c 2**31 units or more has
therefore gained less than 2**-31 of itself from them, and as little from the others. A smaller answer is still an
upper bound, so a plain search in the user's own lengths that stops there finds the true one.
"""

import contextlib
from collections.abc import Iterator

import numpy as np

from planarjit.graph.darts import Darts
from planarjit.runtime.arrays import Array, Index, frozen, indices
from planarjit.runtime.jobs import Job
from planarjit.search.arcs import Arcs, Tree, unreached_tree
from planarjit.search.searches import dijkstra
from planarjit.search.workspace import Workspace, new_workspace, reached_vertices, reset_labels


class NearPairs:
    """Plain searches for the answers below `limit`. Any number of threads may use one."""

    def __init__(self, darts: Darts, length: Array, limit: float) -> None:
        """`length` is per dart, in the user's units, and never negative. It may be empty if `limit` is 0."""
        self.length = length
        self.limit = limit  # an update may raise it
        self.built_limit = limit
        self._darts = darts
        self._spare: list[tuple[Workspace, Tree]] = []

    def are_near(self, distance: Array) -> Array:
        """Which of an oracle's answers cannot be trusted. Only lengths of zero round to zero."""
        return (distance > 0) & (distance < self.limit)

    def mended(self, distance: Array, sources: Index, targets: Index, job: Job) -> Array:
        """Correct an oracle's answers in place, and return them. The vertices broadcast to their shape."""
        near = np.nonzero(self.are_near(distance)) if self.limit else (indices(0),)
        if near[0].size == 0:
            return distance
        starts = np.broadcast_to(sources, distance.shape)[near]
        ends = np.broadcast_to(targets, distance.shape)[near]
        found = distance[near]

        def search(pairs: Index) -> None:
            with self._searched(int(starts[pairs[0]]), float(found[pairs].max()), job.serial()) as tree:
                found[pairs] = tree.distance[ends[pairs]]

        order = np.argsort(starts)
        job.map(search, np.split(order, np.flatnonzero(np.diff(starts[order])) + 1))
        distance[near] = found
        return distance

    def darts_into(self, source: int, target: int, distance: float, job: Job) -> dict[int, int]:
        """For a pair whose answer is near: the dart by which a shortest path reaches each of its vertices."""
        darts = self._darts
        dart_into: dict[int, int] = {}
        with self._searched(source, distance, job) as tree:
            while target != source:
                dart = dart_into[target] = int(tree.parent[target])
                target = int(darts.head[darts.rev[dart]])
        return dart_into

    @contextlib.contextmanager
    def _searched(self, source: int, distance: float, job: Job) -> Iterator[Tree]:
        """Lend the tree of a search that goes just beyond this distance."""
        vertices = self._darts.first.size - 1
        try:
            space, tree = self._spare.pop()
        except IndexError:
            space = new_workspace(vertices, np.float64)
            tree = unreached_tree(vertices)

        arcs = Arcs(self._darts.first, self._darts.head, frozen(self.length))
        seeds = indices(1, source)
        tree.distance[source] = 0
        ceiling = float(np.nextafter(distance * (1 + 2**-20), np.inf))
        scans = job.run(dijkstra, arcs, tree, seeds, job.signal, space, ceiling)
        yield tree

        reset_labels(tree, reached_vertices(arcs, tree, seeds, space, scans))
        self._spare.append((space, tree))
