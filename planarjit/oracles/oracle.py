"""`DistanceOracle`: building, updating and storing one. Its queries are in `queries.py`."""

import copy
from typing import Any, overload

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_numbers, as_position_list, one_each
from planarjit.core.canvas import Canvas
from planarjit.core.notebook import html_display
from planarjit.errors import from_another_graph
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.ids import VertexIds
from planarjit.graph.internals import internals
from planarjit.graph.routes.searched import searched
from planarjit.graph.routes.states import States
from planarjit.graph.weights.choice import check_length, edge_weights, weight_choice
from planarjit.hierarchy.payoff import Rival
from planarjit.oracles.engine import BuildOptions, Engine
from planarjit.oracles.internals import OracleInternals, UpdateLock, bytes_of_states
from planarjit.oracles.methods import OracleMethod, build_engine, check_rules, checked_options
from planarjit.oracles.port_distances import cycles_by_edges
from planarjit.oracles.queries import OneVertex, OracleQueries
from planarjit.oracles.storage import load_oracle, save_oracle
from planarjit.runtime.arrays import Array, Index, freeze_all
from planarjit.runtime.boundary import guarded_class
from planarjit.runtime.jobs import Job, Progress
from planarjit.runtime.memory import byte_size
from planarjit.runtime.storage.files import PathLike, as_path
from planarjit.runtime.storage.mapped import is_mapped_from

_PIECES_DRAWN = 40


@guarded_class
class DistanceOracle(OracleQueries):
    """Exact distances between any vertices or places, after preprocessing.

    By default the graph need not be planar or have coordinates; the oracle is fast if separators are small. It keeps
    what it needs and does not refer to the graph. Any number of threads may query it, even during an update.
    Its routes keep the graph's turns and zones; the planar methods refuse a graph that has any.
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
    InputError
        If a planar method is named, and the graph has turns or zones.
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
        check_graph(g)
        self._build(g, length, checked_options(method, max_bytes, r, groups), threads, progress)

    def _build(self, g: Graph, length: Any, options: BuildOptions, threads: int | None, progress: Progress) -> None:
        check_rules(g, options.method)
        ids = internals(g).ids
        choice = weight_choice(g, length, "length")
        states = None
        if not internals(g).metadata.rules.is_empty:
            g, choice, states, _ = searched(g, choice)
        values = edge_weights(g, choice, "length")
        check_length(values)
        options = options._replace(other_bytes=ids.nbytes + bytes_of_states(states))

        size = 8 * (g.num_vertices + g.num_edges)
        with Job(size, threads, progress) as job, cycles_by_edges(states, lambda: values):
            engine = build_engine(g, values, options, job)
        self._open(ids, engine, states, threads)

    def _open(self, ids: VertexIds, engine: Engine, states: States | None, threads: int | None) -> None:
        self._ids = ids
        self._internals = OracleInternals(engine=engine, states=states, updating=UpdateLock())
        self._threads = threads

    def __getstate__(self) -> tuple[Any, ...]:
        """Only an oracle with states has a fourth part, so that earlier releases open the others."""
        engine, states, _ = self._internals
        return self._ids, engine.__reduce__(), self._threads, *([] if states is None else [states])

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        ids, (make, parts), threads = state[:3]
        states = state[3] if len(state) > 3 else None
        freeze_all(states)
        self._open(ids, make(*parts), states, threads)

    @property
    def _engine(self) -> Engine:
        return self._internals.engine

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
        return self._internals.vertices

    @property
    def num_edges(self) -> int:
        """The number of the graph's edges."""
        return self._internals.edges

    @property
    def nbytes(self) -> int:
        """The bytes that the oracle holds."""
        return self._engine.nbytes + self._ids.nbytes + bytes_of_states(self._internals.states)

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
            One length for each of them, or one for all. An infinite length closes an edge. Turns keep their costs.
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

        size = 8 * (self.num_vertices + self.num_edges)
        with self._internals.updating.alone(), self._job(size, threads, progress) as job:
            engine, states, _ = self._internals
            if states is None:
                engine.update(chosen, lengths, job)
            else:
                self._update_steps(states, chosen, lengths, job)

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
            return save_oracle(path, self._ids, self._engine, self._internals.states)
        except PermissionError:
            if not is_mapped_from(self._ids, as_path(path)):
                raise

        # Windows does not replace a file while it is mapped.
        self._move_to_memory()
        return save_oracle(path, self._ids, self._engine, self._internals.states)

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
        piece = self._engine.top_pieces(2 * (self._engine.vertices // _PIECES_DRAWN))
        canvas.colour_by_piece(piece[: self.num_vertices])  # the first states are the vertices

    def _check_on(self, g: Graph) -> None:
        if g.num_vertices != self.num_vertices:
            raise from_another_graph("DistanceOracle")

    def _move_to_memory(self) -> None:
        """Replace every array by a copy, which lets go of the mapped file."""
        with self._internals.updating.alone():
            moved = copy.deepcopy(self)
            self._internals = moved._internals._replace(updating=self._internals.updating)
            self._ids = moved._ids

    def _update_steps(self, states: States, edges: Index | slice, lengths: Array, job: Job) -> None:
        """Each step along these edges gets its edge's new length, and keeps the cost of its turns."""
        steps: Index | slice
        if isinstance(edges, slice):
            steps = edges
            lengths = states.lengths(lengths)
        else:
            steps, row = states.steps_along(np.stack([2 * edges, 2 * edges + 1], axis=1).ravel())
            lengths = lengths[row >> 1] + states.cost[steps]
        check_length(lengths, "lengths")

        def step_length() -> Array:
            length = self._engine.length.copy()
            length[steps] = lengths
            return length

        with cycles_by_edges(states, step_length):
            self._engine.update(steps, lengths, job)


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
