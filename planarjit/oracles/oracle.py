"""`DistanceOracle`: its methods, its arguments, and the choice of an engine."""

import contextlib
import copy
import math
from collections.abc import Callable
from typing import Any, Literal, SupportsIndex, TypeAlias, overload

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike

from planarjit.core.arguments import as_count, as_numbers, as_pairs, as_position, as_position_list, one_each
from planarjit.core.canvas import Canvas
from planarjit.core.methods import Method, MethodTable
from planarjit.core.notebook import html_display
from planarjit.errors import InputError, from_another_graph
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.ids import VertexIds
from planarjit.graph.internals import internals
from planarjit.graph.requirements import PLANAR
from planarjit.graph.weights.choice import check_length, edge_weights, weight_choice
from planarjit.hierarchy.payoff import LargeSeparatorsError, Rival
from planarjit.oracles.engine import BuildOptions, Engine
from planarjit.oracles.hierarchy_engine import build_hierarchy
from planarjit.oracles.planar.colouring_engine import build_colouring_engine
from planarjit.oracles.planar.piece_oracles import build_planar
from planarjit.oracles.planar.tradeoff.engine import build_tradeoff
from planarjit.oracles.search_engine import SearchEngine
from planarjit.oracles.storage import load_oracle, save_oracle
from planarjit.paths.path import Path, make_path
from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.boundary import guarded_class
from planarjit.runtime.jobs import Job, Progress
from planarjit.runtime.locks import PlainLock
from planarjit.runtime.memory import byte_size, require_memory
from planarjit.runtime.storage.files import PathLike, as_path
from planarjit.runtime.storage.mapped import is_mapped_from

OneVertex: TypeAlias = int | np.integer[Any]
OracleMethod = Literal["auto", "hierarchy", "fakcharoenphol-rao", "linear-space", "mozes-sommer", "wulff-nilsen"]
METHODS: MethodTable[Callable[[Graph, Array, BuildOptions, Job], Engine]] = MethodTable(
    title="Distance oracles",
    questions=["DistanceOracle"],
    names=OracleMethod,
    auto=(
        '`"hierarchy"`. Where [separators are large](oracles.md#large-separators) and `max_bytes` is None or 0, the '
        'oracle may keep only the edges and search for each query; its `method` is then `"searches"`.'
    ),
    methods=[
        Method(
            name="hierarchy",
            solver=build_hierarchy,
            source="Dibbelt, Strasser and Wagner's hierarchy over a nested dissection, with labels",
            bound="O(n^1.5) to build and O(√n) a query, with separators of O(√n) and full labels",
            use="The default",
        ),
        Method(
            name="fakcharoenphol-rao",
            solver=build_planar,
            requires=(PLANAR,),
            takes_r=True,
            source="Fakcharoenphol and Rao's oracle, which keeps the matrix of every piece of the recursion",
            bound=(
                "O(n log n) space; a query searches O(√n) boundary vertices. With updates, n^(2/3) times logarithms "
                "an operation, amortised; n^(4/5) with negative lengths"
            ),
            use="A guarantee with updates",
        ),
        Method(
            name="linear-space",
            solver=build_planar,
            requires=(PLANAR,),
            takes_r=True,
            source="Mozes and Sommer's oracle, which keeps the matrices of three levels of pieces",
            bound="O(n) space; a query searches O(n^(9/16)) boundary vertices",
            use="A guarantee on space",
        ),
        Method(
            name="mozes-sommer",
            solver=build_tradeoff,
            requires=(PLANAR,),
            takes_r=True,
            source=(
                "Mozes and Sommer's oracle, with a cycle structure for each hole of the top pieces. Those are as small "
                "as `max_bytes` allows, by default in twice the linear space."
            ),
            bound="In space S from n log log n on, O(S log³ n) to build and O(n log² n log log n / √S) a query",
            use="A guarantee that space buys time",
        ),
        Method(
            name="wulff-nilsen",
            solver=build_colouring_engine,
            requires=(PLANAR,),
            takes_r=True,
            source="Wulff-Nilsen's oracle, which keeps each source's colouring of each region",
            bound=(
                "Not subquadratic, since the thesis's regions would have fewer than two vertices at any real size: "
                "O(n² / √r) to O(n²) space, and O(n² log² n / √r + n r² + n² log r) to build. A query reads "
                "O(`groups`) boundary vertices."
            ),
            use="Study",
        ),
    ],
)
_SEARCHES_SAVED = 10_000
"""Where the queries are not known yet, "auto" spends at most the time of this many searches on large separators."""
_PIECES_DRAWN = 40


@guarded_class
class DistanceOracle:
    """Exact distances between any vertices, after preprocessing.

    By default the graph need not be planar or have coordinates; the oracle is fast if separators are small. It keeps
    what it needs and does not refer to the graph. Any number of threads may query it, even during an update.
    docs/oracles.md describes its memory, its updates and the limits of the planar methods.

    Parameters
    ----------
    g
        The graph.
    max_bytes
        The most memory that the oracle may hold; what the hierarchy leaves over buys faster queries.
        0 asks for the smallest oracle, whatever its size. None fills up to 1 GB, and refuses a graph
        whose smallest oracle passes 2 GB. No oracle takes more than half of the machine's memory.
    length
        A weight column's name, or one value per edge. By default the "length" column; without one, the geometric
        length if there are coordinates, and otherwise 1.
    method
        The algorithm; see "Distance oracles" in docs/algorithms.md. "auto" takes "hierarchy". But where separators
        are too large for a hierarchy to pay, and `max_bytes` is None or 0, it keeps only the edges and searches for
        each query. The attribute `method` is then "searches".
    r
        For the planar methods, the size of the smallest pieces; by default sqrt(n), and at least 256.
        For "mozes-sommer" it falls as `max_bytes` grows, and for "wulff-nilsen" it is 256.
    groups
        For "wulff-nilsen", how many portals a query reads. More take less time to build. By default 1.
    threads
        For the build, and the default for later calls. None means all cores.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Raises
    ------
    NegativeCycleError
        If there is a cycle of negative length anywhere.
    NotPlanarError
        If a planar method is named, and the graph is not planar.
    LimitError
        If the smallest oracle does not fit, or the method cannot keep sums of these lengths precise.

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
        method: OracleMethod = "auto",
        r: int | None = None,
        groups: int | None = None,
        threads: int | None = None,
        progress: Progress = False,
    ) -> None:
        budget = _budget(max_bytes)
        check_graph(g)
        METHODS.check(method)
        options = BuildOptions(
            method=method, max_bytes=budget, r=METHODS.piece_size(method, r), groups=_groups(groups, method)
        )
        self._build(g, length, options, threads, progress)

    def _build(self, g: Graph, length: Any, options: BuildOptions, threads: int | None, progress: Progress) -> None:
        values = edge_weights(g, weight_choice(g, length, "length"), "length")
        check_length(values)
        build = _build_auto if options.method == "auto" else METHODS[options.method].solver

        with Job(8 * (g.num_vertices + g.num_edges), threads, progress) as job:
            METHODS.check_requirements(options.method, g)
            engine = build(g, values, options, job)
        self._open(internals(g).ids, engine, threads)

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

    def _repr_html_(self) -> str:
        facts = {"vertices": self.num_vertices, "edges": self.num_edges, "bytes": self.nbytes, "method": self.method}
        return html_display(repr(self), lambda: pa.Table.from_pylist([facts]))

    @property
    def method(self) -> str:
        """The method that built the oracle, or "searches" if it keeps only the edges."""
        return self._engine.method

    @property
    def num_vertices(self) -> int:
        """The number of the graph's vertices."""
        return self._engine.vertices

    @property
    def num_edges(self) -> int:
        """The number of the graph's edges."""
        return self._engine.length.size

    @property
    def nbytes(self) -> int:
        """The bytes that the oracle holds."""
        return self._engine.nbytes + self._ids.nbytes

    @property
    def ids(self) -> Array:
        """The graph's vertex ids."""
        return self._ids.values

    @overload
    def index_of(self, ids: OneVertex | str) -> int: ...

    @overload
    def index_of(self, ids: list[Any] | range | Array) -> Index: ...

    @overload
    def index_of(self, ids: object) -> int | Index: ...

    def index_of(self, ids: object) -> int | Index:
        """Find the positions of vertices from their ids.

        Parameters
        ----------
        ids
            One id, or several.

        Returns
        -------
        int or numpy.ndarray
            The position of one id, or an array of positions for several.

        Raises
        ------
        InputError
            If no vertex has one of the ids.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.DistanceOracle(pj.from_edges([0], [1], ids=["a", "b"])).index_of("b")
        1
        """
        return self._ids.index_of(ids)

    @overload
    def distance(
        self, sources: OneVertex, targets: OneVertex, *, threads: int | None = None, progress: Progress = False
    ) -> float: ...

    @overload
    def distance(
        self, sources: ArrayLike, targets: ArrayLike, *, threads: int | None = None, progress: Progress = False
    ) -> Array: ...

    def distance(
        self, sources: ArrayLike, targets: ArrayLike, *, threads: int | None = None, progress: Progress = False
    ) -> float | Array:
        """Find the distance from each source to the target beside it.

        Ask for many pairs in one call: a call costs as much as a few hundred pairs.

        Parameters
        ----------
        sources, targets
            Vertices. The two broadcast as NumPy arrays do.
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
        starts, ends = as_pairs(sources, targets, self.num_vertices)
        with self._job(starts.size * self._engine.query_steps // 8, threads, progress) as job:
            distance = self._engine.pairs(starts.ravel(), ends.ravel(), job)
        return distance.reshape(starts.shape) if starts.ndim else float(distance[0])

    def matrix(
        self, sources: Any, targets: Any = None, *, threads: int | None = None, progress: Progress = False
    ) -> Array:
        """Find the distances from each source to each target.

        Parameters
        ----------
        sources
            The vertices of the rows.
        targets
            The vertices of the columns; by default all.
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
        sources = as_position_list(sources, "sources", self.num_vertices)
        targets = np.arange(self.num_vertices) if targets is None else targets
        targets = as_position_list(targets, "targets", self.num_vertices)
        what = f"a matrix of {sources.size:,} by {targets.size:,} distances"
        require_memory(8 * sources.size * targets.size, what, "ask for fewer sources at a time")

        with self._job(sources.size * (targets.size + self._engine.query_steps), threads, progress) as job:
            return self._engine.matrix(sources, targets, job)

    def path(self, source: SupportsIndex, target: SupportsIndex) -> Path:
        """Find a shortest path.

        Parameters
        ----------
        source, target
            The vertices at which the path starts and ends.

        Returns
        -------
        Path
            It repeats no vertex. It is empty and infinitely long if `target` cannot be reached.

        Examples
        --------
        >>> import planarjit as pj
        >>> oracle = pj.DistanceOracle(pj.from_edges([0, 1], [1, 2], length=[3, 4], directed=True))
        >>> oracle.path(0, 2).vertices.tolist()
        [0, 1, 2]
        """
        source = as_position(source, "source", self.num_vertices)
        target = as_position(target, "target", self.num_vertices)
        vertices, edges, lengths = self._engine.path(source, target)
        distance = np.concatenate([[0.0], np.cumsum(lengths)])[: vertices.size]
        return make_path(vertices, edges, distance, self._ids)

    def update(self, edges: Any, lengths: Any, *, threads: int | None = None, progress: Progress = False) -> None:
        """Give some edges new lengths, in place.

        For a few edges, "hierarchy" and "fakcharoenphol-rao" repair only what those touch. Otherwise all lengths are
        computed again; a hierarchy keeps its order of elimination. Queries from other threads see the old lengths or
        the new, never a mixture. If the call fails, the oracle stays as it was. If it is interrupted, the update is
        made either wholly or not at all.

        Parameters
        ----------
        edges
            The edges that change. None stands for every edge.
        lengths
            One length for each of them, or one for all. An infinite length closes an edge.
        threads
            How many threads to use. By default, the number that the oracle was built or loaded with.
        progress
            True for a bar, or a function of `(stage, done, total)`.

        Returns
        -------
        None

        Raises
        ------
        NegativeCycleError
            If the new lengths would make a negative cycle.
        LimitError
            If the oracle would no longer fit in `max_bytes`, or could not keep sums precise.

        Examples
        --------
        >>> import planarjit as pj
        >>> oracle = pj.DistanceOracle(pj.from_edges([0, 1], [1, 2], length=[3, 4], directed=True))
        >>> oracle.update([1], [10])
        >>> oracle.distance(0, 2)
        13.0
        """
        chosen = slice(None) if edges is None else as_position_list(edges, "edges", self.num_edges, "edge")
        count = self.num_edges if isinstance(chosen, slice) else chosen.size
        lengths = one_each(as_numbers(lengths, "lengths"), "lengths", count)
        check_length(lengths, "lengths")

        with self._updating.held(), self._job(8 * (self.num_vertices + self.num_edges), threads, progress) as job:
            self._engine.update(chosen, lengths, job)

    def save(self, path: PathLike) -> None:
        """Store the oracle as an Arrow file.

        Parameters
        ----------
        path
            The file to write. It may be the one that the oracle was loaded from.

        Returns
        -------
        None

        Examples
        --------
        >>> import pathlib, tempfile
        >>> import planarjit as pj
        >>> oracle = pj.DistanceOracle(pj.from_edges([0, 1], [1, 2], length=[3, 4], directed=True))
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     file = pathlib.Path(folder, "oracle.arrow")
        ...     oracle.save(file)
        ...     pj.DistanceOracle.load(file, mmap=False).distance(0, 2)
        7.0
        """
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
            It answers as the saved one did.

        Raises
        ------
        InputError
            If the file is damaged, or holds something else.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> import planarjit as pj
        >>> oracle = pj.DistanceOracle(pj.from_edges([0, 1], [1, 2], length=[3, 4], directed=True))
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     file = pathlib.Path(folder, "oracle.arrow")
        ...     oracle.save(file)
        ...     pj.DistanceOracle.load(file, mmap=False).distance(0, 2)
        7.0
        """
        oracle = object.__new__(cls)
        oracle._open(*load_oracle(path, mmap), threads)
        return oracle

    def _draw(self, canvas: Canvas) -> None:
        """A plot shows the top of the oracle's division."""
        canvas.colour_by_piece(self._engine.top_pieces(2 * (self.num_vertices // _PIECES_DRAWN)))

    def _check_on(self, g: Graph) -> None:
        if g.num_vertices != self.num_vertices:
            raise from_another_graph("DistanceOracle")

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
    return oracle_with(g, None, BuildOptions(method="auto", max_bytes=None, rival=rival), threads, progress)


def oracle_with(
    g: Graph, length: Any, options: BuildOptions, threads: int | None, progress: Progress
) -> DistanceOracle:
    """An oracle with options that the constructor does not offer."""
    check_graph(g)
    oracle = object.__new__(DistanceOracle)
    oracle._build(g, length, options, threads, progress)
    return oracle


def _build_auto(g: Graph, length: Array, options: BuildOptions, job: Job) -> Engine:
    """A hierarchy, unless searches beat it. A size in `max_bytes` insists on the hierarchy."""
    if options.max_bytes:
        return build_hierarchy(g, length, options, job)

    rival = options.rival or Rival(searches=min(g.num_vertices, _SEARCHES_SAVED))
    with contextlib.suppress(LargeSeparatorsError):
        return build_hierarchy(g, length, options, job, rival)
    return SearchEngine(g, length, length.dtype.kind == "i", job)


def _groups(groups: Any, method: str) -> int:
    if groups is None:
        return 1
    if method != "wulff-nilsen":
        raise InputError('groups applies only to the method "wulff-nilsen"; leave it out')
    return as_count(groups, "groups", 1)


def _budget(max_bytes: Any) -> int | None:
    if max_bytes is None:
        return None
    value = as_numbers(max_bytes, "max_bytes")
    if value.ndim or value < 0:
        raise InputError(f"max_bytes is {max_bytes!r}; give a number of bytes, or 0 for the smallest oracle")
    return math.ceil(min(value.item(), 2**62))
