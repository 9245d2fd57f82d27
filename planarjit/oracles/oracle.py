"""The distance oracle's public face."""

import contextlib
import copy
import math
from typing import Any

import numpy as np

from planarjit.core.arguments import (
    as_count,
    as_numbers,
    as_pairs,
    as_piece_size,
    as_position,
    as_position_list,
    check_choice,
    one_each,
)
from planarjit.errors import InputError
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.ids import VertexIds
from planarjit.graph.internals import internals
from planarjit.graph.weights.choice import check_length, edge_weights, weight_choice
from planarjit.hierarchy.payoff import LargeSeparatorsError, Rival
from planarjit.oracles.hierarchy_engine import HierarchyEngine
from planarjit.oracles.planar import piece_oracles
from planarjit.oracles.planar.colouring_engine import ColouringEngine, Settings, build_colourings
from planarjit.oracles.search_engine import SearchEngine
from planarjit.oracles.storage import Engine, load_oracle, save_oracle
from planarjit.paths.path import Path, make_path
from planarjit.runtime.arrays import Array
from planarjit.runtime.boundary import guarded_class
from planarjit.runtime.jobs import Job, Progress
from planarjit.runtime.locks import PlainLock
from planarjit.runtime.memory import byte_size, require_memory
from planarjit.runtime.storage.files import PathLike, as_path
from planarjit.runtime.storage.mapped import is_mapped_from

METHODS = ("auto", "hierarchy", *piece_oracles.METHODS, ColouringEngine.method)
_SEARCHES_SAVED = 10_000
"""Where the queries are not known yet, "auto" spends at most the time of this many searches on large separators."""


@guarded_class
class DistanceOracle:
    """Exact distances between any vertices, after preprocessing.

    By default the graph need not be planar or have coordinates; it is fast with small separators. The oracle keeps
    what it needs and does not refer to the graph. Any number of threads may query it, even during an update.

    Parameters
    ----------
    max_bytes
        The most memory that the oracle may hold; what the hierarchy leaves over buys faster queries.
        0 asks for the smallest oracle, whatever its size. None fills up to 1 GB, and refuses a graph
        whose smallest oracle passes 2 GB.
    length
        As in `shortest_paths`. A negative cycle anywhere raises `NegativeCycleError`.
    method
        "hierarchy", which "auto" takes; or on a planar graph "fakcharoenphol-rao", "linear-space" or
        "mozes-sommer", which is the only one of those to turn more bytes into faster queries.
        "wulff-nilsen" answers in constant time from tables of nearly n squared entries.
        Where separators are too large for a hierarchy to pay, and `max_bytes` names no size, "auto" keeps only
        the edges and searches for each query. The attribute `method` is then "searches".
    r
        For the planar methods, the size of the smallest pieces; by default sqrt(n), and at least 256.
    groups
        For "wulff-nilsen", how many portals a query reads. More take less time to build. By default 1.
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
        r: int | None = None,
        groups: int | None = None,
        threads: int | None = None,
        progress: Progress = False,
    ) -> None:
        self._build(g, _budget(max_bytes), 0, length, method, r, threads, progress, groups)

    def _build(
        self,
        g: Graph,
        budget: int | None,
        spare: int,
        length: Any,
        method: str,
        r: Any,
        threads: Any,
        progress: Progress,
        groups: Any = None,
        rival: Rival | None = None,
    ) -> None:
        """`spare` is the room for a planar oracle beyond its smallest size. `rival` tells of known queries."""
        check_graph(g)
        check_choice(method, "method", METHODS)
        r = as_piece_size(r, method, [*piece_oracles.METHODS, ColouringEngine.method])
        if groups is not None and method != ColouringEngine.method:
            raise InputError('groups applies only to the method "wulff-nilsen"; leave it out')
        values = edge_weights(g, weight_choice(g, length, "length"), "length")
        check_length(values)
        with Job(8 * (g.num_vertices + g.num_edges), threads, progress) as job:
            if method in piece_oracles.METHODS:
                self._open(
                    internals(g).ids, piece_oracles.build_planar(g, values, method, r, budget, spare, job), threads
                )
            elif method == ColouringEngine.method:
                sizes = r, as_count(1 if groups is None else groups, "groups", 1)
                settings = Settings(*sizes, budget, values.dtype.kind == "i")
                self._open(
                    internals(g).ids, ColouringEngine(build_colourings(g, values, settings, job), settings), threads
                )
            elif method == "auto" and not budget:
                self._open(internals(g).ids, _hierarchy_or_searches(g, values, budget, rival, job), threads)
            else:
                self._open(internals(g).ids, HierarchyEngine.build(g, values, budget, job), threads)

    def _open(self, ids: VertexIds, engine: Engine, threads: int | None) -> None:
        self._ids = ids
        self._engine = engine
        self._threads = threads
        self._updating = PlainLock()

    def __getstate__(self) -> tuple[VertexIds, Any, int | None]:
        return self._ids, self._engine.__reduce__(), self._threads

    def __setstate__(self, state: tuple[VertexIds, Any, int | None]) -> None:
        ids, (make, parts), threads = state
        self._open(ids, make(*parts), threads)

    def __repr__(self) -> str:
        return f"DistanceOracle({self.num_vertices:,} vertices, {byte_size(self.nbytes)}, method={self.method!r})"

    @property
    def method(self) -> str:
        return self._engine.method

    @property
    def num_vertices(self) -> int:
        return self._engine.vertices

    @property
    def num_edges(self) -> int:
        return self._engine.length.size

    @property
    def nbytes(self) -> int:
        """The bytes that the oracle holds."""
        return self._engine.nbytes + self._ids.nbytes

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
        with self._job(sources.size * self._engine.query_steps // 8, threads, progress) as job:
            distance = self._engine.pairs(sources.ravel(), targets.ravel(), job)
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
        with self._job(sources.size * (targets.size + self._engine.query_steps), threads, progress) as job:
            return self._engine.matrix(sources, targets, job)

    def path(self, source: int, target: int) -> Path:
        """A shortest path, which repeats no vertex."""
        source = as_position(source, "source", self.num_vertices)
        target = as_position(target, "target", self.num_vertices)
        vertices, edges, lengths = self._engine.path(source, target)
        distance = np.concatenate([[0.0], np.cumsum(lengths)])[: vertices.size]
        return make_path(vertices, edges, distance, self._ids)

    def update(self, edges: Any, lengths: Any, *, threads: int | None = None, progress: Progress = False) -> None:
        """Give these edges new lengths, keeping the order of elimination; None stands for every edge.

        An infinite length closes an edge. For a few edges, "hierarchy" and "fakcharoenphol-rao" repair only what
        those touch. If the call fails, as it does when it would make a negative cycle, the oracle stays as it
        was. If it is interrupted, the update is either made whole or not at all.
        """
        chosen = slice(None) if edges is None else as_position_list(edges, "edges", self.num_edges, "edge")
        count = self.num_edges if isinstance(chosen, slice) else chosen.size
        lengths = one_each(as_numbers(lengths, "lengths"), "lengths", count)
        check_length(lengths, "lengths")
        with self._updating.held(), self._job(8 * (self.num_vertices + self.num_edges), threads, progress) as job:
            self._engine.update(chosen, lengths, job)

    def save(self, path: PathLike) -> None:
        """Store the oracle as an Arrow file, which may be the one that it was loaded from."""
        try:
            return save_oracle(path, self._ids, self._engine)
        except PermissionError:
            if not is_mapped_from(self._ids, as_path(path)):
                raise

        # Windows does not replace a file while it is mapped.
        self._move_to_memory()
        return save_oracle(path, self._ids, self._engine)

    @classmethod
    def load(cls, path: PathLike, *, threads: int | None = None, mmap: bool = True) -> "DistanceOracle":
        """Check and open a stored oracle. Updates change the object, never the file.

        Parameters
        ----------
        path
            A file that `save` wrote.
        threads
            The default for later calls. None means all cores.
        mmap
            True maps the file, which must then not be changed in place. False copies it into memory.

        Returns
        -------
        DistanceOracle

        Raises
        ------
        InputError
            If the file is damaged, or holds something else.
        """
        oracle = object.__new__(cls)
        oracle._open(*load_oracle(path, mmap), threads)
        return oracle

    def _move_to_memory(self) -> None:
        """Replace every array by a copy, which lets go of the mapped file."""
        with self._updating.held():
            ids, (make, parts), _ = copy.deepcopy(self.__getstate__())
            self._engine = make(*parts)
            self._ids = ids

    def _job(self, size: int, threads: int | None, progress: Progress) -> Job:
        return Job(size, self._threads if threads is None else threads, progress)


def oracle_for(g: Graph, rival: Rival | None, threads: int | None, progress: Progress) -> DistanceOracle:
    """The default oracle, for queries that the rival would answer too; None if they are not known."""
    oracle = object.__new__(DistanceOracle)
    oracle._build(g, None, 0, None, "auto", None, threads, progress, rival=rival)
    return oracle


def _hierarchy_or_searches(g: Graph, length: Array, budget: int | None, rival: Rival | None, job: Job) -> Engine:
    rival = rival or Rival(searches=min(g.num_vertices, _SEARCHES_SAVED))
    with contextlib.suppress(LargeSeparatorsError):
        return HierarchyEngine.build(g, length, budget, job, rival)
    return SearchEngine(g, length, length.dtype.kind == "i", job)


def _budget(max_bytes: Any) -> int | None:
    if max_bytes is None:
        return None
    value = as_numbers(max_bytes, "max_bytes")
    if value.ndim or value < 0:
        raise InputError(f"max_bytes is {max_bytes!r}; give a number of bytes, or 0 for the smallest oracle")
    return math.ceil(min(value.item(), 2**62))
