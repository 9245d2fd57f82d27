"""The queries of `DistanceOracle`. Those between vertices go straight to the engine, and those of places by ports."""

from typing import Any, SupportsIndex, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike

from planarjit.core.arguments import as_pairs, as_position, as_position_list
from planarjit.errors import InputError
from planarjit.graph.ids import VertexIds
from planarjit.graph.routes.places import Places
from planarjit.oracles.internals import OracleInternals
from planarjit.oracles.paths import Paths
from planarjit.oracles.port_distances import broadcast_ends, edges_of, port_matrix, port_pairs
from planarjit.oracles.port_paths import port_paths
from planarjit.paths.path import Path, make_path
from planarjit.runtime.arrays import NONE, Array
from planarjit.runtime.jobs import Job, Progress
from planarjit.runtime.memory import require_memory

OneVertex: TypeAlias = int | np.integer[Any]
Ends: TypeAlias = ArrayLike | Places


class OracleQueries:
    """The part of `DistanceOracle` that only reads."""

    _ids: VertexIds
    _internals: OracleInternals
    _threads: int | None

    @overload
    def distance(
        self, sources: OneVertex, targets: OneVertex, *, threads: int | None = None, progress: Progress = False
    ) -> float: ...

    @overload
    def distance(
        self, sources: Ends, targets: Ends, *, threads: int | None = None, progress: Progress = False
    ) -> Array: ...

    def distance(
        self, sources: Ends, targets: Ends, *, threads: int | None = None, progress: Progress = False
    ) -> float | Array:
        """Find the distance from each source to the target beside it.

        Ask for many pairs in one call: a call costs as much as a few hundred pairs.

        Parameters
        ----------
        sources, targets
            Vertices, or `Places` on the graph. The two broadcast as NumPy arrays do; places count as a flat array.
        threads
            How many threads to use. By default, the number that the oracle was built or loaded with.
        progress
            True for a bar, or a function of `(stage, done, total)`.

        Returns
        -------
        float or numpy.ndarray
            A float for two single vertices, and otherwise float64 in the broadcast shape.
            Infinite where there is no path.

        Examples
        --------
        >>> import planarjit as pj
        >>> oracle = pj.DistanceOracle(pj.from_edges([0, 1], [1, 2], length=[3, 4], directed=True))
        >>> oracle.distance(0, 2), oracle.distance(1, [0, 1, 2]).tolist()
        (7.0, [inf, 0.0, 4.0])
        """
        if isinstance(sources, Places) or isinstance(targets, Places):
            return self._distances_by_ports(sources, targets, threads, progress)

        engine, states, _ = self._internals
        starts, ends = as_pairs(sources, targets, self._ids.count)
        if states is not None:
            ends = states.arrival[ends].astype(np.int64)
        with self._job(starts.size * engine.query_steps // 8, threads, progress) as job:
            distance = engine.pairs(starts.ravel(), ends.ravel(), job)
        return distance.reshape(starts.shape) if starts.ndim else float(distance[0])

    def matrix(
        self, sources: Any, targets: Any = None, *, threads: int | None = None, progress: Progress = False
    ) -> Array:
        """Find the distances from each source to each target.

        Parameters
        ----------
        sources
            The vertices or `Places` of the rows.
        targets
            The vertices or `Places` of the columns; by default all vertices.
        threads
            How many threads to use. By default, the number that the oracle was built or loaded with.
        progress
            True for a bar, or a function of `(stage, done, total)`.

        Returns
        -------
        numpy.ndarray
            Float64, with a row for each source. Infinite where there is no path.

        Raises
        ------
        LimitError
            If the matrix does not fit in memory.

        Examples
        --------
        >>> import planarjit as pj
        >>> oracle = pj.DistanceOracle(pj.from_edges([0, 1], [1, 2], length=[3, 4], directed=True))
        >>> oracle.matrix([0, 1]).tolist()
        [[0.0, 3.0, 7.0], [inf, 0.0, 4.0]]
        """
        targets = np.arange(self._ids.count) if targets is None else targets
        if isinstance(sources, Places) or isinstance(targets, Places):
            return self._matrix_by_ports(sources, targets, threads, progress)

        engine, states, _ = self._internals
        sources = as_position_list(sources, "sources", self._ids.count)
        targets = as_position_list(targets, "targets", self._ids.count)
        if states is not None:
            targets = states.arrival[targets].astype(np.int64)
        with self._matrix_job(sources.size, targets.size, threads, progress) as job:
            return engine.matrix(sources, targets, job)

    def path(self, source: SupportsIndex | Places, target: SupportsIndex | Places) -> Path:
        """Find a shortest path.

        Parameters
        ----------
        source, target
            Where the path starts and ends: each a vertex, or `Places` that hold one place.

        Returns
        -------
        Path
            It is empty and infinitely long if `target` cannot be reached. Only turns can make it repeat a vertex.

        Examples
        --------
        >>> import planarjit as pj
        >>> oracle = pj.DistanceOracle(pj.from_edges([0, 1], [1, 2], length=[3, 4], directed=True))
        >>> oracle.path(0, 2).vertices.tolist()
        [0, 1, 2]
        """
        if isinstance(source, Places) or isinstance(target, Places):
            return self.paths(self._one_end(source, "source"), self._one_end(target, "target"))[0]

        engine, states, _ = self._internals
        source = as_position(source, "source", self._ids.count)
        target = as_position(target, "target", self._ids.count)
        if states is None:
            vertices, edges, lengths = engine.path(source, target)
        else:
            visited, steps, lengths = engine.path(source, int(states.arrival[target]))
            if source == target and lengths.sum() >= 0:  # a round trip of no length may tie with staying
                steps = steps[:0]
            edges = edges_of(states, steps)
            edges = edges[edges != NONE]  # the last step may lead to an arrival
            vertices = states.vertex[visited[: edges.size + 1]]
        distance = np.concatenate([[0.0], np.cumsum(lengths)])[: vertices.size]
        return make_path(vertices, edges, distance, self._ids)

    def paths(self, sources: Ends, targets: Ends, *, threads: int | None = None, progress: Progress = False) -> Paths:
        """Find a shortest path from each source to the target beside it.

        They are the paths that `path` gives, whatever the number of threads. The default oracle finds many at once far
        faster than one by one.

        Parameters
        ----------
        sources, targets
            Vertices, or `Places` on the graph. The two broadcast as NumPy arrays do, and the pairs are then listed row
            by row.
        threads
            How many threads to use. By default, the number that the oracle was built or loaded with.
        progress
            True for a bar, or a function of `(stage, done, total)`.

        Returns
        -------
        Paths
            A sequence of `Path`, one for each pair, over flat arrays.

        Raises
        ------
        LimitError
            If the paths do not fit in memory. They take 16 bytes an edge.

        Examples
        --------
        >>> import planarjit as pj
        >>> oracle = pj.DistanceOracle(pj.from_edges([0, 1], [1, 2], length=[3, 4], directed=True))
        >>> paths = oracle.paths([0, 2, 1], [2, 0, 2])
        >>> paths.length.tolist(), paths.offsets.tolist(), paths.edges.tolist()
        ([7.0, inf, 4.0], [0, 2, 2, 3], [0, 1, 1])
        >>> paths[0].vertices.tolist()
        [0, 1, 2]
        """
        inner = self._internals
        sources, targets, _ = broadcast_ends(sources, targets, self._ids.count)
        starts = inner.locations(sources, "sources")
        ends = inner.locations(targets, "targets")
        with inner.updating.shared(), self._job(starts.size * inner.engine.query_steps, threads, progress) as job:
            return port_paths(inner, starts, ends, self._ids, job)

    def _one_end(self, given: Any, name: str) -> int | Places:
        if not isinstance(given, Places):
            return as_position(given, name, self._ids.count)
        if len(given) != 1:
            raise InputError(f"{name} holds {len(given):,} places; give one, as in places[0], or call paths")
        return given

    def _distances_by_ports(self, sources: Any, targets: Any, threads: int | None, progress: Progress) -> Array:
        inner = self._internals
        sources, targets, shape = broadcast_ends(sources, targets, self._ids.count)
        starts = inner.locations(sources, "sources")
        ends = inner.locations(targets, "targets")

        with inner.updating.shared():
            choices = port_pairs(starts, ends, inner.states, inner.edge_lookup)
            with self._job(choices.pair.size * inner.engine.query_steps // 8, threads, progress) as job:
                between = inner.engine.pairs(*choices.states(), job)
        return choices.least(between).reshape(shape)

    def _matrix_by_ports(self, sources: Any, targets: Any, threads: int | None, progress: Progress) -> Array:
        inner = self._internals
        starts = inner.locations(sources, "sources")
        ends = inner.locations(targets, "targets")
        with inner.updating.shared(), self._matrix_job(starts.size, ends.size, threads, progress) as job:
            return port_matrix(inner, starts, ends, job)

    def _matrix_job(self, rows: int, columns: int, threads: int | None, progress: Progress) -> Job:
        """Refuse a matrix that does not fit in memory."""
        what = f"a matrix of {rows:,} by {columns:,} distances"
        require_memory(8 * rows * columns, what, "ask for fewer sources at a time")
        return self._job(rows * (columns + self._internals.engine.query_steps), threads, progress)

    def _job(self, size: int, threads: int | None, progress: Progress) -> Job:
        return Job(size, self._threads if threads is None else threads, progress)
