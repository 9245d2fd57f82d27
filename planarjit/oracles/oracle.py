"""The distance oracle's public face."""

import math
import threading
from typing import Any

import numpy as np

from planarjit.errors import InputError
from planarjit.graph.columns import (
    as_numbers,
    as_pairs,
    as_position,
    as_position_list,
    check_choice,
    one_each,
)
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.weights import check_not_negative, edge_weights, weight_choice
from planarjit.oracles.matrices import distance_matrix
from planarjit.oracles.metric import build_metric, byte_limit, too_large
from planarjit.oracles.pairs import pair_distances
from planarjit.oracles.storage import Stored, load_oracle, save_oracle
from planarjit.oracles.topology import build_topology
from planarjit.oracles.unpack import unpack_path
from planarjit.paths.path import Path, make_path
from planarjit.runtime.arrays import Array
from planarjit.runtime.files import PathLike
from planarjit.runtime.jobs import Job, Progress
from planarjit.runtime.memory import byte_size, require_memory

METHODS = ("auto", "hierarchy")


class DistanceOracle:
    """Exact distances between any vertices, after preprocessing by nested dissection.

    The graph need not be planar or have coordinates; it needs small separators. The oracle keeps what it
    needs and does not refer to the graph. Any number of threads may query it, even during an update.

    Parameters
    ----------
    max_bytes
        The most memory that the oracle may hold; what the hierarchy leaves over buys faster queries.
        0 asks for the smallest oracle, whatever its size. None fills up to 1 GB, and refuses a graph
        whose smallest oracle passes 2 GB.
    length
        As in `shortest_paths`.
    method
        "hierarchy", which "auto" takes.
    threads
        For the build, and the default for later calls. None means all cores.

    Examples
    --------
    >>> import planarjit as pj
    >>> oracle = pj.DistanceOracle(pj.from_edges([0, 1], [1, 2], length=[3, 4], directed=True))
    >>> oracle.distance([0, 2], [2, 0]).tolist()
    [7.0, inf]
    """

    def __init__(
        self,
        g: Graph,
        max_bytes: float | None = None,
        *,
        length: Any = None,
        method: str = "auto",
        threads: int | None = None,
        progress: Progress = False,
    ) -> None:
        check_graph(g)
        check_choice(method, "method", METHODS)
        budget = _budget(max_bytes)
        values = edge_weights(g, weight_choice(g, length, "length"), "length")
        check_not_negative(values, "length")
        with Job(8 * (g.num_vertices + g.num_edges), threads, progress) as job:
            # A shortcut takes at least 8 bytes. Small shortfalls go on, to be told the exact size.
            topology = build_topology(g, max(byte_limit(budget), 10**8) // 8, job)
            if topology is None:
                raise too_large("more than", budget)
            fixed = topology.nbytes + g._ids.nbytes
            metric = build_metric(topology, values, values.dtype.kind == "i", fixed, budget, job)
        self._open(Stored(g._ids, topology, metric, budget), threads)

    def _open(self, stored: Stored, threads: int | None) -> None:
        self._ids, self._topology, self._metric, self._max_bytes = stored
        self._threads = threads
        self._updating = threading.Lock()

    def __getstate__(self) -> tuple[Stored, int | None]:
        return Stored(self._ids, self._topology, self._metric, self._max_bytes), self._threads

    def __setstate__(self, state: tuple[Stored, int | None]) -> None:
        _freeze(state[0])
        self._open(*state)

    def __repr__(self) -> str:
        return f"DistanceOracle({self.num_vertices:,} vertices, {byte_size(self.nbytes)}, method={self.method!r})"

    @property
    def method(self) -> str:
        return "hierarchy"

    @property
    def num_vertices(self) -> int:
        return self._topology.order.size

    @property
    def num_edges(self) -> int:
        return self._metric.length.size

    @property
    def nbytes(self) -> int:
        """The bytes that the oracle holds."""
        return self._topology.nbytes + self._ids.nbytes + self._metric.nbytes

    @property
    def ids(self) -> Array:
        """The graph's vertex ids."""
        return self._ids.values

    def index_of(self, ids: Any) -> Any:
        """The position of one id, or an array of positions for several."""
        return self._ids.index_of(ids)

    def distance(self, sources: Any, targets: Any, *, threads: int | None = None, progress: Progress = False) -> Any:
        """The distance from each source to the target beside it; infinite where there is no path.

        The two broadcast as NumPy arrays do. Two single vertices give a float.
        """
        sources, targets = as_pairs(sources, targets, self.num_vertices)
        with self._job(sources.size * self._topology.height // 8, threads, progress) as job:
            distance = pair_distances(self._topology, self._metric, sources.ravel(), targets.ravel(), job)
        return distance.reshape(sources.shape) if sources.ndim else float(distance[0])

    def matrix(
        self, sources: Any, targets: Any = None, *, threads: int | None = None, progress: Progress = False
    ) -> Array:
        """The distances from each source (a row) to each target (a column); by default to all vertices."""
        sources = as_position_list(sources, "sources", self.num_vertices)
        targets = np.arange(self.num_vertices) if targets is None else targets
        targets = as_position_list(targets, "targets", self.num_vertices)
        what = f"a matrix of {sources.size:,} by {targets.size:,} distances"
        require_memory(8 * sources.size * targets.size, what, "ask for fewer sources at a time")
        with self._job(sources.size * (targets.size + self._topology.height), threads, progress) as job:
            return distance_matrix(self._topology, self._metric, sources, targets, job)

    def path(self, source: int, target: int) -> Path:
        """A shortest path, which repeats no vertex."""
        source = as_position(source, "source", self.num_vertices)
        target = as_position(target, "target", self.num_vertices)
        metric = self._metric
        vertices, edges = unpack_path(self._topology, metric, source, target)
        distance = np.concatenate([[0.0], np.cumsum(metric.length[edges])])[: vertices.size]
        return make_path(vertices, edges, distance, self._ids)

    def update(self, edges: Any, lengths: Any, *, threads: int | None = None, progress: Progress = False) -> None:
        """Give these edges new lengths, keeping the order of elimination; None stands for every edge.

        An infinite length closes an edge. Every shortcut and label is computed again, so change many
        edges in one call. If the call fails or is interrupted, the oracle stays as it was.
        """
        chosen = slice(None) if edges is None else as_position_list(edges, "edges", self.num_edges, "edge")
        count = self.num_edges if isinstance(chosen, slice) else chosen.size
        lengths = one_each(as_numbers(lengths, "lengths"), "lengths", count)
        check_not_negative(lengths, "lengths")
        with self._updating, self._job(8 * (self.num_vertices + self.num_edges), threads, progress) as job:
            length = self._metric.length.copy()
            length[chosen] = lengths
            integer = lengths.dtype.kind == "i" and (self._metric.integer or edges is None)
            fixed = self._topology.nbytes + self._ids.nbytes
            self._metric = build_metric(self._topology, length, integer, fixed, self._max_bytes, job)

    def save(self, path: PathLike) -> None:
        """Store the oracle as an Arrow file."""
        save_oracle(path, Stored(self._ids, self._topology, self._metric, self._max_bytes))

    @classmethod
    def load(cls, path: PathLike, *, threads: int | None = None) -> "DistanceOracle":
        """Check and memory-map a stored oracle. Updates change the object, never the file."""
        oracle = object.__new__(cls)
        oracle._open(load_oracle(path), threads)
        return oracle

    def _job(self, size: int, threads: int | None, progress: Progress) -> Job:
        return Job(size, self._threads if threads is None else threads, progress)


def _freeze(part: Any) -> None:
    """Copied arrays are writable, which to Numba is another type than the kernels were compiled for."""
    if isinstance(part, np.ndarray):
        part.flags.writeable = False
    elif isinstance(part, tuple):
        for member in part:
            _freeze(member)


def _budget(max_bytes: Any) -> int | None:
    if max_bytes is None:
        return None
    value = as_numbers(max_bytes, "max_bytes")
    if value.ndim or value < 0:
        raise InputError(f"max_bytes is {max_bytes!r}; give a number of bytes, or 0 for the smallest oracle")
    return math.ceil(min(value.item(), 2**62))
