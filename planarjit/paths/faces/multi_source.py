"""Shortest paths from every vertex of one face to every vertex."""

import functools
from collections.abc import Callable
from typing import Any, Literal, SupportsIndex, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from planarjit.core.arguments import as_pairs, as_position
from planarjit.core.methods import Method, MethodTable
from planarjit.errors import InputError
from planarjit.graph.darts import Darts, tail_of
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.graph.requirements import PLANAR
from planarjit.paths.faces.face_sweep import Changes
from planarjit.paths.faces.face_trees import Face, Stretch, checked_face, faster_sweep, sweep_stretches
from planarjit.paths.faces.tree_history import Links, map_room, new_replay, past_distances, replay_changes
from planarjit.paths.path import Path, make_path
from planarjit.runtime.arrays import NONE, Array, Index, frozen, indices
from planarjit.runtime.boundary import guarded_class
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Progress
from planarjit.runtime.memory import require_memory
from planarjit.structures.buckets import group_by

MultiSourceMethod = Literal["auto", "klein", "eisenstat-klein"]
METHODS: MethodTable[Callable[[Graph, Face, Job], list[Stretch]]] = MethodTable(
    title="Multiple-source paths",
    questions=["MultiSourcePaths"],
    names=MultiSourceMethod,
    auto='`"eisenstat-klein"` for small whole lengths, and otherwise `"klein"`.',
    methods=[
        Method(
            name="klein",
            solver=functools.partial(sweep_stretches, linked=True),
            requires=(PLANAR,),
            source="Klein's leafmost pivots on a link-cut tree",
            bound="O(n log n)",
            use="Any lengths",
        ),
        Method(
            name="eisenstat-klein",
            solver=functools.partial(sweep_stretches, linked=False),
            requires=(PLANAR,),
            source="Eisenstat and Klein's pivots on arrays",
            bound="O(n + L) for whole two-way lengths of sum L; O(n²) for any",
            use="Small whole lengths",
        ),
    ],
)


@guarded_class
class MultiSourcePaths:
    """The shortest paths from all k vertices of a face of a planar graph, in about the space of one tree.

    The first call of `distance` adds an index of O(n log k) time and space; a query then takes O(log k).

    Parameters
    ----------
    g
        A planar graph.
    face
        The number of a face, such as `g.outer_face`. It may repeat vertices.
    length
        A weight column's name, or one value per edge, as in `shortest_paths`. Lengths may be negative.
    method
        The algorithm; see "Multiple-source paths" in docs/algorithms.md.
    threads
        How many threads share the face. By default all cores.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Raises
    ------
    NotPlanarError
        If the graph is not planar.
    NegativeCycleError
        If the face reaches a cycle of negative length.
    LimitError
        If the lengths are too large to be exact, or are negative floats that spread too widely.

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
        face: SupportsIndex,
        *,
        length: Any = None,
        method: MultiSourceMethod = "auto",
        threads: int | None = None,
        progress: Progress = False,
    ) -> None:
        METHODS.check(method)
        self._graph = g
        self._face = checked_face(g, face, length, "MultiSourcePaths")
        self._threads = threads
        self._method = faster_sweep(self._face.lengths) if method == "auto" else method

        with Job(8 * g.num_edges, threads, progress) as job:
            self._stretches = METHODS[self._method].solver(g, self._face, job)

        # By the user's vertex: the time at which it is the root, or NONE if it is not on the face.
        self._time = indices(g.num_vertices, NONE)
        self._time[self.vertices] = self._face.times

    def __repr__(self) -> str:
        return f"MultiSourcePaths({self.vertices.size:,} sources, {self.pivots:,} pivots, method={self.method!r})"

    @property
    def method(self) -> str:
        """The method that ran."""
        return self._method

    @property
    def vertices(self) -> Index:
        """The face's vertices in order, each once."""
        return frozen(internals(self._graph).numbering.order[self._face.vertices].astype(np.int64))

    @property
    def pivots(self) -> int:
        """How many times a dart entered the tree."""
        return sum(int(np.count_nonzero(stretch.changes.log >= 0)) for stretch in self._stretches)

    @overload
    def distance(self, sources: int | np.integer, targets: int | np.integer) -> float: ...

    @overload
    def distance(self, sources: ArrayLike, targets: ArrayLike) -> NDArray[np.float64]: ...

    def distance(self, sources: ArrayLike, targets: ArrayLike) -> float | NDArray[np.float64]:
        """Give the distance from each source to the target beside it, in O(log k) a pair.

        Parameters
        ----------
        sources
            Vertices of the face.
        targets
            Any vertices. The two arguments broadcast, as in `DistanceOracle.distance`.

        Returns
        -------
        float or numpy.ndarray
            A float for one pair, and otherwise an array of the broadcast shape. Infinite where there is no path.

        Raises
        ------
        InputError
            If a source is not on the face.

        Examples
        --------
        >>> import planarjit as pj
        >>> g = pj.generators.grid(4)
        >>> pj.MultiSourcePaths(g, g.outer_face, length=1).distance(0, [5, 15]).tolist()
        [2.0, 6.0]
        """
        source, target = as_pairs(sources, targets, self._graph.num_vertices)
        when = self._times(source.ravel())
        vertices = internals(self._graph).numbering.rank[target.ravel()]
        distance = np.full(when.size, np.inf)
        job = Job(8 * when.size, self._threads)
        index = self._index

        def answer(share: tuple[int, int]) -> None:
            """Each stretch lowers the distances of the sources that it covers."""
            part = slice(*share)
            for stretch, (maps, place) in zip(self._stretches, index, strict=True):
                times = stretch.changes.first.size - 1
                past_distances(maps, place, times, when[part] - stretch.start, vertices[part], distance[part])

        job.map(answer, job.shares(when.size))
        return distance.reshape(source.shape) if source.ndim else float(distance[0])

    def path(self, source: SupportsIndex, target: SupportsIndex) -> Path:
        """Give a shortest path from a vertex of the face, in O(log k) an edge.

        Parameters
        ----------
        source
            A vertex of the face.
        target
            Any vertex.

        Returns
        -------
        Path
            It is empty and infinitely long if there is no path.

        Raises
        ------
        InputError
            If the source is not on the face.

        Examples
        --------
        >>> import planarjit as pj
        >>> g = pj.generators.grid(4)
        >>> pj.MultiSourcePaths(g, g.outer_face, length=1).path(0, 2).vertices.tolist()
        [0, 1, 2]
        """
        g = self._graph
        inner = internals(g)
        source = as_position(source, "source", g.num_vertices)
        target = as_position(target, "target", g.num_vertices)
        time = int(self._times(np.array([source]))[0])

        darts = self._shortest_darts(time, int(inner.numbering.rank[source]), int(inner.numbering.rank[target]))
        if darts is None:
            return make_path(indices(0), indices(0), np.empty(0), inner.ids, g)
        vertices = np.r_[source, inner.heads(darts)]
        distance = np.r_[0, np.cumsum(self._face.lengths.of_dart[darts])]
        return make_path(vertices, inner.darts.edge[darts], distance, inner.ids, g)

    def _shortest_darts(self, time: int, root: int, vertex: int) -> Index | None:
        """Each scale of length has its own tree at `time`. Take the shortest of their paths, if one is finite."""
        darts = internals(self._graph).darts
        length = self._face.lengths.of_dart
        best = None
        least = np.inf
        for stretch, (first, listed) in zip(self._stretches, self._histories, strict=True):
            own_time = time - stretch.start
            if not 0 <= own_time < stretch.changes.first.size - 1:
                continue

            backwards = indices(self._graph.num_vertices)
            count = _climb(darts, stretch.changes, first, listed, own_time, root, vertex, backwards)
            total = np.inf if count == NONE else length[backwards[:count]].sum()
            if total < least:
                best = backwards[:count][::-1]
                least = total
        return best

    def _times(self, sources: Index) -> Index:
        when = self._time[sources].astype(np.int64)
        if (when == NONE).any():
            raise InputError(f"source {sources[when == NONE][0]} is not on the face; choose among its .vertices")
        return when

    @functools.cached_property
    def _histories(self) -> list[tuple[Index, Index]]:
        """Each stretch's changes, grouped by the vertex that they give a parent."""
        head = internals(self._graph).darts.head
        histories = []
        for stretch in self._stretches:
            log = stretch.changes.log
            child = np.where(log < 0, NONE, head[np.maximum(log, 0)])
            histories.append(group_by(child, self._graph.num_vertices))
        return histories

    @functools.cached_property
    def _index(self) -> list[tuple[Links, Array]]:
        """Each stretch's maps and their places, for `past_distances`."""
        g = self._graph
        darts = internals(g).darts
        length = self._face.lengths.of_dart
        job = Job(8 * g.num_edges, self._threads)
        room = sum(map_room(stretch.changes) for stretch in self._stretches)
        require_memory(12 * room, "the index of MultiSourcePaths", "use face_distances, or a DistanceOracle")

        def build(stretch: Stretch) -> tuple[Links, Array]:
            changes = stretch.changes
            times = changes.first.size - 1
            replay = new_replay(g.num_vertices, changes.log.size, times, map_room(changes), np.float64, np.inf)
            no_targets = no_rows = indices(0)
            replay_changes(replay, darts, length, changes, no_targets, no_rows, np.empty(0), job.signal)
            return replay.maps, replay.place

        return job.map(build, self._stretches)


@kernel
def _climb(
    darts: Darts, changes: Changes, first: Index, listed: Index, time: int, root: int, vertex: int, backwards: Index
) -> int:
    """List the darts from `vertex` back to the root of the tree at `time`; return their number, or NONE.

    The places in the log at which v gets a parent are `listed[first[v]:first[v + 1]]`, in order.
    """
    count = 0
    while vertex != root:
        # Find the vertex's first change after this time.
        low, high = first[vertex], first[vertex + 1]
        while low < high:
            middle = (low + high) >> 1
            if listed[middle] < changes.first[time + 1]:
                low = middle + 1
            else:
                high = middle

        has_changed = low > first[vertex]
        dart = changes.log[listed[low - 1]] if has_changed else changes.into[vertex]
        if dart == NONE:
            return NONE
        backwards[count] = dart
        count += 1
        vertex = tail_of(darts, dart)
    return count
