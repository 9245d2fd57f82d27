"""Shortest paths from every vertex of one face to every vertex."""

import functools
from typing import Any

import numpy as np

from planarjit.core.arguments import as_pairs, as_position, check_choice
from planarjit.errors import InputError
from planarjit.graph.darts import Darts, tail_of
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.paths.faces.face_sweep import Changes
from planarjit.paths.faces.face_trees import Stretch, checked_face, faster_sweep, sweep_stretches
from planarjit.paths.faces.tree_history import Links, map_room, new_replay, past_distances, replay_changes
from planarjit.paths.path import Path, make_path
from planarjit.runtime.arrays import NONE, Array, Index, frozen, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Progress
from planarjit.runtime.memory import require_memory
from planarjit.structures.buckets import group_by

METHODS = ("auto", "klein", "eisenstat-klein")


class MultiSourcePaths:
    """The shortest paths from all k vertices of a face of a planar graph, in about the space of one tree.

    The first call of `distance` adds an index of O(n log k) time and space; a query then takes O(log k).

    Parameters
    ----------
    method
        "klein" pivots on a link-cut tree, in O(n log n). "eisenstat-klein" pivots on arrays, in O(n + L)
        if every edge runs both ways with whole lengths that sum to L, and O(n^2) at worst otherwise.
        "auto" takes the latter for small whole lengths.
    length
        As in `shortest_paths`.

    Examples
    --------
    >>> import planarjit as pj
    >>> g = pj.generators.grid(4)
    >>> paths = pj.MultiSourcePaths(g, g.outer_face, length=1)
    >>> paths.distance([0, 3], 10).tolist(), paths.path(0, 3).vertices.tolist()
    ([4.0, 3.0], [0, 1, 2, 3])
    """

    def __init__(
        self,
        g: Graph,
        face: int,
        *,
        length: Any = None,
        method: str = "auto",
        threads: int | None = None,
        progress: Progress = False,
    ) -> None:
        check_choice(method, "method", METHODS)
        self._graph = g
        self._face = checked_face(g, face, length, "MultiSourcePaths")
        self._threads = threads
        self._method = faster_sweep(self._face.lengths) if method == "auto" else method
        with Job(8 * g.num_edges, threads, progress) as job:
            self._stretches = sweep_stretches(g, self._face, self._method, job)
        self._time = indices(g.num_vertices, NONE)
        self._time[self.vertices] = self._face.times

    def __repr__(self) -> str:
        return f"MultiSourcePaths({self.vertices.size:,} sources, {self.pivots:,} pivots, method={self.method!r})"

    @property
    def method(self) -> str:
        return self._method

    @property
    def vertices(self) -> Index:
        """The face's vertices in order, each once."""
        return frozen(internals(self._graph).numbering.order[self._face.vertices].astype(np.int64))

    @property
    def pivots(self) -> int:
        """How many times a dart entered the tree."""
        return sum(int(np.count_nonzero(stretch.changes.log >= 0)) for stretch in self._stretches)

    def distance(self, sources: Any, targets: Any) -> Any:
        """From each source on the face to the target beside it; they broadcast, as in `DistanceOracle`."""
        sources, targets = as_pairs(sources, targets, self._graph.num_vertices)
        when = self._times(sources.ravel())
        vertices = internals(self._graph).numbering.rank[targets.ravel()]
        distance = np.full(when.size, np.inf)
        job = Job(8 * when.size, self._threads)

        def answer(share: tuple[int, int]) -> None:
            part = slice(*share)
            for stretch, (maps, place) in zip(self._stretches, index, strict=True):
                times = stretch.changes.first.size - 1
                past_distances(maps, place, times, when[part] - stretch.start, vertices[part], distance[part])

        index = self._index
        job.map(answer, job.shares(when.size))
        return distance.reshape(sources.shape) if sources.ndim else float(distance[0])

    def path(self, source: int, target: int) -> Path:
        """A shortest path from a vertex of the face, in O(log k) an edge."""
        g, length = self._graph, self._face.lengths.of_dart
        source, target = as_position(source, "source", g.num_vertices), as_position(target, "target", g.num_vertices)
        time = int(self._times(np.array([source]))[0])
        rank = internals(g).numbering.rank
        start, end = int(rank[source]), int(rank[target])
        best = indices(0)
        least = np.inf
        for stretch, history in zip(self._stretches, self._histories, strict=True):
            if 0 <= time - stretch.start < stretch.changes.first.size - 1:
                darts = indices(g.num_vertices)
                count = _climb(internals(g).darts, stretch.changes, *history, time - stretch.start, start, end, darts)
                if count != NONE and length[darts[:count]].sum() < least:
                    best = darts[:count][::-1]
                    least = length[darts[:count]].sum()
        size = 0 if least == np.inf else best.size + 1
        vertices, distance = np.r_[source, internals(g).heads(best)][:size], np.r_[0, np.cumsum(length[best])][:size]
        return make_path(vertices, internals(g).darts.edge[best], distance, internals(g).ids, g)

    def _times(self, sources: Index) -> Index:
        when = self._time[sources].astype(np.int64)
        if (when == NONE).any():
            raise InputError(f"source {sources[when == NONE][0]} is not on the face; choose among its .vertices")
        return when

    @functools.cached_property
    def _histories(self) -> list[tuple[Index, Index]]:
        """Each stretch's changes, by the vertex that they give a parent."""
        head, vertices = internals(self._graph).darts.head, self._graph.num_vertices
        logs = (stretch.changes.log for stretch in self._stretches)
        return [group_by(np.where(log < 0, NONE, head[np.maximum(log, 0)]), vertices) for log in logs]

    @functools.cached_property
    def _index(self) -> list[tuple[Links, Array]]:
        g = self._graph
        job = Job(8 * self._graph.num_edges, self._threads)
        room = sum(map_room(stretch.changes) for stretch in self._stretches)
        require_memory(12 * room, "the index of MultiSourcePaths", "use face_distances, or a DistanceOracle")

        def build(stretch: Stretch) -> tuple[Links, Array]:
            changes = stretch.changes
            none = indices(0)
            sizes = g.num_vertices, changes.log.size, changes.first.size - 1, map_room(changes)
            replay = new_replay(*sizes, np.float64, np.inf)
            replay_changes(
                replay, internals(g).darts, self._face.lengths.of_dart, changes, none, none, np.empty(0), job.signal
            )
            return replay.maps, replay.place

        return job.map(build, self._stretches)


@kernel
def _climb(
    darts: Darts, changes: Changes, first: Index, listed: Index, time: int, root: int, vertex: int, path: Index
) -> int:
    """List the darts from `vertex` back to the root of the tree at `time`; return their number, or NONE."""
    count = 0
    while vertex != root:
        low, high = first[vertex], first[vertex + 1]
        while low < high:
            middle = (low + high) >> 1
            low, high = (middle + 1, high) if listed[middle] < changes.first[time + 1] else (low, middle)
        path[count] = changes.log[listed[low - 1]] if low > first[vertex] else changes.into[vertex]
        if path[count] == NONE:
            return NONE
        vertex = tail_of(darts, path[count])
        count += 1
    return count
