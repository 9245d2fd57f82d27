"""Dense distance graphs: the distances among each piece's boundary vertices, and searches on their union."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, SupportsIndex

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_flag, as_position_list
from planarjit.core.fixed_point import FINEST_SHIFT, Scale
from planarjit.core.methods import Method, MethodTable, Requirement
from planarjit.core.result import Result
from planarjit.division.r_division import Division
from planarjit.errors import InputError, LimitError
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.ids import VertexIds
from planarjit.graph.internals import internals
from planarjit.graph.weights.choice import check_length, edge_weights, is_whole, weight_choice
from planarjit.graph.weights.dart_lengths import check_total, dart_lengths, path_bound
from planarjit.paths.dense.dense_dijkstra import Matrices, dense_dijkstra
from planarjit.paths.dense.dense_query import Query, check_prices, checked_query, reduced_query
from planarjit.paths.dense.external_distances import external_distances, has_large_joins
from planarjit.paths.dense.fr_dijkstra import Search, fr_dijkstra, one_copy_dijkstra
from planarjit.paths.dense.hkrs import hkrs, region_parents
from planarjit.paths.dense.monge_blocks import Blocks, monge_blocks
from planarjit.paths.dense.piece_distances import lower_piece_distances, matrix_starts
from planarjit.paths.dense.piece_sums import small_length_matrices
from planarjit.paths.faces.face_sweep import LONGEST, integer_scales
from planarjit.paths.negative.negative_lengths import reduce_lengths
from planarjit.paths.path import distance_column
from planarjit.runtime.arrays import NONE, Array, Index, all_frozen, frozen
from planarjit.runtime.boundary import guarded_class
from planarjit.runtime.jobs import Job, Progress
from planarjit.runtime.memory import require_memory
from planarjit.structures.buckets import group_by
from planarjit.structures.monge.heap import EMPTY, new_monge_heaps
from planarjit.structures.monge.range_minima import Ranges, bare_ranges, build_ranges
from planarjit.structures.monge.sheets import Sheets, find_sheets

DenseSearchMethod = Literal["auto", "dense", "fakcharoenphol-rao", "one-copy", "hkrs"]
_FIXED_POINT = Requirement("lengths that fit in fixed point")
_PATH_BITS = 58  # a filler is four times as long as any path
_LEAST_BITS = 31  # rounding up adds less than 2**-30 of itself to a length that has this many
METHODS: MethodTable[Any] = MethodTable(
    title="Dense distance graphs",
    questions=["DenseDistanceGraph.shortest_paths"],
    names=DenseSearchMethod,
    auto='Always `"dense"`. The bounds are for b boundary vertices, in pieces of size r.',
    methods=[
        Method(
            name="dense",
            solver=dense_dijkstra,
            source="Dijkstra's algorithm, relaxing whole rows in vector registers",
            bound="Reads every entry, O(n)",
            use="The default",
        ),
        Method(
            name="fakcharoenphol-rao",
            solver=lambda dense, search, source, job: fr_dijkstra(search, source, one_copy=False, job=job),
            requires=(_FIXED_POINT,),
            source="Fakcharoenphol and Rao's Monge heaps",
            bound="O(b log r log n)",
            use="Very large pieces",
        ),
        Method(
            name="one-copy",
            solver=lambda dense, search, source, job: one_copy_dijkstra(search, dense._sheets_of(search), source, job),
            requires=(_FIXED_POINT,),
            source="Mozes, Nussbaum and Weimann's form of FR-Dijkstra, with each vertex in the global heap once",
            bound="O(b (log n + log² r)) steps, each at most a search of a trie of words",
            use="Study",
        ),
        Method(
            name="hkrs",
            solver=lambda dense, search, source, job: hkrs(search, source, dense._regions, job),
            requires=(_FIXED_POINT,),
            source="Mozes, Nussbaum and Weimann's search, on the schedule of Henzinger, Klein, Rao and Subramanian",
            bound="O(b log² r) if degrees are bounded",
            use="Study",
        ),
    ],
)


@dataclass(frozen=True, eq=False, repr=False)
class DenseDistances(Result):
    """The distances from one source in a dense distance graph.

    Its table has one row for each of `vertices`: `vertex` and `distance`.

    Attributes
    ----------
    vertices
        The boundary vertices and the ends of the plain arcs, ascending.
    distance
        Beside `vertices`; infinite where there is no path.
    entries_read
        How many entries of the matrices the search looked at, range trees for its prices included.
    method
        The method that ran.
    """

    vertices: Index
    distance: Array
    entries_read: int
    method: str
    _ids: VertexIds = field(kw_only=True)
    _work: int = field(kw_only=True, default=0)

    def to_arrow(self) -> pa.Table:
        """Give the distances as a table.

        Returns
        -------
        pyarrow.Table
            One row for each of `vertices`: its id as `vertex`, and `distance`, which is null if there is no path.

        Examples
        --------
        >>> import planarjit as pj
        >>> g = pj.generators.grid(10)
        >>> dense = pj.dense_distance_graph(g, pj.r_division(g, 30))
        >>> dense.shortest_paths(dense.vertices(0)[0]).to_arrow().column_names
        ['vertex', 'distance']
        """
        return pa.table({"vertex": self._ids.take(self.vertices), "distance": distance_column(self.distance)})

    def _summary(self) -> str:
        return f"{self.vertices.size:,} vertices, {self.entries_read:,} entries read"


class _Spread(NamedTuple):
    """What choosing a scale needs to know of the lengths."""

    least: float  # of the positive ones
    longest_path: float  # a bound on the length of a simple path
    are_whole: bool


class _MongeForm(NamedTuple):
    """The matrices in fixed point. A missing arc has the long length `filler`, so that they stay Monge."""

    shift: int
    filler: int
    blocks: Blocks
    ranges: Ranges  # without prices


@guarded_class
class DenseDistanceGraph:
    """A matrix of distances for each piece of a division. It is made by `dense_distance_graph`, and not directly.

    Examples
    --------
    >>> import planarjit as pj
    >>> g = pj.generators.grid(10)
    >>> dense = pj.dense_distance_graph(g, pj.r_division(g, 30))
    >>> dense.num_entries == sum(dense.matrix(piece).size for piece in range(dense.division.num_pieces))
    True
    """

    _division: Division
    _ids: VertexIds
    _length: Array  # per half-edge of the division's triangles
    _integer: bool
    _external: bool
    _threads: int | None
    _boundary: Index  # per node: its vertex
    _matrices: Matrices
    _form: _MongeForm | None  # built when a method on Monge heaps first needs it
    _finer_form: _MongeForm | None = None  # the last one that was built for nodes near a source
    _base: Array | None  # with negative lengths: the prices, per vertex, by which the stored lengths are reduced
    _shift: int  # and the power of two that made them whole
    _sheets: tuple[Blocks, Sheets] | None = None

    def __init__(self) -> None:
        raise InputError("a DenseDistanceGraph is not made directly; call planarjit.dense_distance_graph")

    def __repr__(self) -> str:
        kind = "external" if self._external else "internal"
        return f"DenseDistanceGraph({kind}, {self._boundary.size:,} vertices, {self.num_entries:,} entries)"

    @property
    def division(self) -> Division:
        """The division whose pieces have the matrices."""
        return self._division

    @property
    def num_entries(self) -> int:
        """The number of entries in all the matrices."""
        return self._matrices.value.size

    def vertices(self, piece: int) -> Index:
        """List the vertices of a piece's matrix.

        Parameters
        ----------
        piece
            The number of a piece of the division.

        Returns
        -------
        numpy.ndarray
            The piece's boundary vertices, hole after hole. A vertex at which two holes touch comes twice.

        Examples
        --------
        >>> import planarjit as pj
        >>> g = pj.generators.grid(10)
        >>> dense = pj.dense_distance_graph(g, pj.r_division(g, 30))
        >>> set(dense.vertices(0)) == set(dense.division.boundary(0))
        True
        """
        return np.concatenate([np.empty(0, np.int64), *self._division.holes(piece)])

    def matrix(self, piece: int) -> Array:
        """Give one piece's matrix.

        Parameters
        ----------
        piece
            The number of a piece of the division.

        Returns
        -------
        numpy.ndarray
            The distances among `vertices(piece)`: inside the piece, or outside it if the graph is `external`.
            Infinite where there is no path.

        Examples
        --------
        >>> import planarjit as pj
        >>> g = pj.generators.grid(10)
        >>> dense = pj.dense_distance_graph(g, pj.r_division(g, 30))
        >>> dense.matrix(0).shape == (dense.vertices(0).size, dense.vertices(0).size)
        True
        """
        piece = self._division._piece(piece)
        matrices = self._matrices
        size = matrices.first_slot[piece + 1] - matrices.first_slot[piece]
        stored = matrices.value[matrices.start[piece] : matrices.start[piece + 1]].reshape(size, size)
        if self._base is None:
            return stored
        vertices = self.vertices(piece)
        return self._unreduced(stored, vertices[:, None], vertices)

    def shortest_paths(
        self,
        source: SupportsIndex,
        *,
        pieces: Any = None,
        arcs: Any = None,
        prices: Any = None,
        check: bool = True,
        method: DenseSearchMethod = "auto",
    ) -> DenseDistances:
        """Find the distances from a vertex in the union of the matrices and any plain arcs.

        Parameters
        ----------
        source
            A boundary vertex, or the tail of one of the `arcs`.
        pieces
            Use only these pieces' matrices.
        arcs
            Tails, heads and lengths of one-way arcs between any vertices; they need not be planar.
        prices
            One per vertex of the graph, with `length + prices[tail] - prices[head] >= 0` for every entry
            and arc. Arcs may then be negative. Prices and lengths must be whole numbers.
        check
            Test the prices against every entry. Without it, infeasible prices give wrong distances.
        method
            The algorithm; see "Dense distance graphs" in docs/algorithms.md. The first use of a method other than
            "dense" builds the matrices again in fixed point.

        Returns
        -------
        DenseDistances
            The `distance` of each of its `vertices`.

        Raises
        ------
        InputError
            If an arc or an entry is negative under the prices.
        LimitError
            If a path could be too long to be exact, or negative floats spread too widely for a method on Monge heaps.

        Examples
        --------
        >>> import planarjit as pj
        >>> g = pj.generators.grid(10)
        >>> dense = pj.dense_distance_graph(g, pj.r_division(g, 30))
        >>> source = dense.vertices(0)[0]
        >>> found = dense.shortest_paths(source)
        >>> bool((found.distance == pj.shortest_paths(g, source).distance[found.vertices]).all())
        True
        """
        METHODS.check(method)
        has_prices = prices is not None
        takes_prices = self._spread.are_whole and not self._shift
        query = checked_query(self._boundary, self._ids.count, source, arcs, prices, takes_prices)
        if self._base is not None:
            query = reduced_query(query, self._base[query.vertices], self._shift, has_prices)
        used = self._used_pieces(pieces)
        longest = self._checked_path_bound(query, has_prices)
        if has_prices and (check or method == "hkrs"):  # on infeasible prices, "hkrs" could circle for ever
            check_prices(self._matrices, used, query)

        job = Job(self.num_entries // 16)
        chosen = "dense" if method == "auto" else method
        if _FIXED_POINT in METHODS[chosen].requires:
            distance, reads = self._on_monge_heaps(query, used, longest, chosen, job)
            work, entries_read = reads.tolist()
        else:
            distance, entries_read = dense_dijkstra(self._matrices, used, query.arcs, query.price, query.source, job)
            work = entries_read

        distance = self._unreduced(distance, query.vertices[query.source], query.vertices)
        order = np.argsort(query.vertices, kind="stable")
        return DenseDistances(
            vertices=frozen(query.vertices[order]),
            distance=frozen(distance[order]),
            entries_read=entries_read,
            method=chosen,
            _ids=self._ids,
            _work=work,
        )

    def _used_pieces(self, pieces: Any) -> Array:
        count = self._division.num_pieces
        if pieces is None:
            return np.ones(count, bool)
        return np.bincount(as_position_list(pieces, "pieces", count, "piece"), minlength=count) > 0

    def _checked_path_bound(self, query: Query, has_prices: bool) -> float:
        """A bound on every label and key of a search. Refuses one that floats cannot hold."""
        with np.errstate(over="ignore"):
            added = float(np.abs(query.arcs.length).sum() + 2 * np.abs(query.price).max())
            longest = self._spread.longest_path + added
        must_be_exact = has_prices or (self._integer and is_whole(query.arcs.length))
        check_total(longest, must_be_exact, "the length of a path could reach")
        return longest

    def _unreduced(self, distance: Array, sources: Index, targets: Index) -> Array:
        """Stored distances, back in the user's lengths."""
        if self._base is None:
            return distance
        return Scale(self._shift).unscaled(distance + (self._base[targets] - self._base[sources]))

    @functools.cached_property
    def _spread(self) -> _Spread:
        # A simple path leaves each vertex at most once.
        finite = self._length < np.inf
        longest_out = np.zeros(max(self._ids.count, 3))
        np.maximum.at(longest_out, self._division._layout.triangles.corner[finite], self._length[finite])
        return _Spread(
            least=float(self._length.min(initial=np.inf, where=self._length > 0)),
            longest_path=float(longest_out.sum()),
            are_whole=is_whole(self._length),
        )

    @functools.cached_property
    def _regions(self) -> Index:
        return region_parents(self._division)

    def _sheets_of(self, search: Search) -> Sheets:
        """The sheets of a search's blocks. Those of the last blocks are kept."""
        kept = self._sheets
        if kept is None or kept[0] is not search.blocks:
            kept = self._sheets = search.blocks, find_sheets(bare_ranges(*search.heaps.ranges[:4]))
        return kept[1]

    def _on_monge_heaps(self, query: Query, used: Array, longest: float, method: str, job: Job) -> tuple[Array, int]:
        """Search in fixed point. Returns each node's distance as a float, and the entries read."""
        scale = Scale(0)
        sizes = np.abs(query.arcs.length)
        if not (self._spread.are_whole and is_whole(sizes)):
            least = min(self._spread.least, sizes.min(initial=np.inf, where=sizes > 0))
            scale = Scale.for_least(least, _LEAST_BITS)
        if longest and not scale.holds(longest, _PATH_BITS):
            if self._base is not None or query.price.any():
                raise LimitError(f'these lengths spread too widely for "{method}" to be within 1e-9; use "dense"')
            return self._on_finer_scales(query, used, longest, method, job)

        self._form = self._suitable_form(self._form, scale, max(scale.bits_of(longest), 0) if longest else 0)
        return self._search_form(self._form, query, used, method, job)

    def _on_finer_scales(self, query: Query, used: Array, longest: float, method: str, job: Job) -> tuple[Array, int]:
        """Search on the finest scale that holds every path, and again on finer ones while some nodes are too near.

        A length below 2**31 units is coarse, and gains less than one unit. With c of those, a distance of c 2**31 units
        or more has gained less than 2**-30 of itself in all. The next scale has to hold only the smaller distances.
        """
        scale = Scale.for_bound(longest, _PATH_BITS)
        form = self._form = self._suitable_form(self._form, scale, _PATH_BITS)
        distance, entries_read = self._search_form(form, query, used, method, job)
        lengths = np.r_[self._length, query.arcs.length]

        while scale.shift < FINEST_SHIFT:
            coarse = np.count_nonzero((lengths > 0) & (lengths < scale.unscaled(2.0**_LEAST_BITS)))
            trusted = scale.unscaled(min(coarse, self._ids.count) * 2.0**_LEAST_BITS)
            if not ((distance > 0) & (distance < trusted)).any():
                break
            scale = Scale(max(Scale.for_bound(trusted, _PATH_BITS).shift, scale.shift + 1))
            form = self._finer_form = self._suitable_form(self._finer_form, scale, _PATH_BITS)
            finer, more_read = self._search_form(form, query, used, method, job)
            distance = np.minimum(distance, finer)
            entries_read += more_read
        return distance, entries_read

    def _suitable_form(self, kept: _MongeForm | None, scale: Scale, bits: int) -> _MongeForm:
        """The matrices of an earlier search if they hold distances of this many bits on this scale, or new ones."""
        if kept is not None and kept.shift == scale.shift and kept.filler >= 2 ** (bits + 2):
            return kept
        return self._monge_form(scale, min(2 ** (bits + 4), LONGEST))

    def _search_form(self, form: _MongeForm, query: Query, used: Array, method: str, job: Job) -> tuple[Array, int]:
        """One search, as `_on_monge_heaps`. Nodes that are too far for the form's scale count as unreached."""
        scale = Scale(form.shift)

        # Prices need range trees of their own. Without prices, copy only what the search writes to.
        price = query.price.astype(np.int64)
        node = self._matrices.node
        if price.any() and method != "one-copy":  # which builds its own
            ranges = job.run(build_ranges, form.blocks.table, form.ranges.value, price[node], -1)
        else:
            ranges = form.ranges._replace(price=frozen(price[node]), reads=np.zeros_like(form.ranges.reads))

        search = Search(
            blocks=form.blocks,
            heaps=new_monge_heaps(ranges),
            used=used[form.blocks.piece],
            node=node,
            arcs=query.arcs._replace(length=_rounded_up(query.arcs.length, scale, form.filler)),
            price=price,
            longest=form.filler // 2,
            distance=np.full(price.size, EMPTY),
        )
        METHODS[method].solver(self, search, query.source, job)
        ranges.reads[0] += search.heaps.key.size + search.heaps.label.size  # clearing the heaps
        return np.where(search.distance == EMPTY, np.inf, scale.unscaled(search.distance)), ranges.reads

    def _monge_form(self, scale: Scale, filler: int) -> _MongeForm:
        length = _rounded_up(self._length, scale, filler)
        job = Job(8 * length.size, self._threads)
        value = _flat_matrices(self._division, [length], length, 2 * LONGEST, self._external, job)

        node = self._matrices.node
        holes = self._division._holes
        blocks = monge_blocks(
            holes, self._matrices.start, value, filler, node, self._boundary.size, job, for_heaps=True
        )
        ranges = job.run(build_ranges, blocks.table, value, np.zeros(node.size, np.int64), -1)
        return _MongeForm(shift=scale.shift, filler=filler, blocks=blocks, ranges=ranges)


def dense_distance_graph(
    g: Graph,
    division: Division,
    *,
    external: bool = False,
    length: Any = None,
    threads: int | None = None,
    progress: Progress = False,
) -> DenseDistanceGraph:
    """Find the distances among each piece's boundary vertices, along `division.edges(piece)`, in O(n log r).

    Parameters
    ----------
    g
        A planar graph.
    division
        Its pieces, from `r_division`.
    external
        Find the distances along the other pieces' edges instead: in O(n log³ n) for whole lengths, and in O(n^1.5)
        for others.
    length
        A weight column's name, or one value per edge, as in `shortest_paths`. Lengths may be negative.
    threads
        How many threads share the pieces. By default all cores.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    DenseDistanceGraph
        Each piece's `matrix`, and `shortest_paths` on their union.

    Raises
    ------
    InputError
        If the division is not this graph's.
    NegativeCycleError
        If any cycle is negative.
    LimitError
        If the matrices do not fit in memory, or negative floats spread too widely.

    Examples
    --------
    >>> import planarjit as pj
    >>> g = pj.generators.grid(30)
    >>> dense = pj.dense_distance_graph(g, pj.r_division(g, 100))
    >>> source = dense.vertices(0)[0]
    >>> found = dense.shortest_paths(source, method="fakcharoenphol-rao")
    >>> bool((found.distance == pj.shortest_paths(g, source).distance[found.vertices]).all())
    True
    """
    check_graph(g)
    if not isinstance(division, Division):
        raise InputError(f"division is a {type(division).__name__}; give the result of r_division")
    division._check_on(g)
    values = edge_weights(g, weight_choice(g, length, "length"), "length")
    check_length(values)

    dense = object.__new__(DenseDistanceGraph)
    dense._division = division
    dense._ids = internals(g).ids
    dense._external = as_flag(external, "external")
    dense._threads = threads
    dense._form = None
    _store_lengths(dense, g, values)

    starts = matrix_starts(division)
    require_memory(16 * int(starts[-1]), "the dense distance graph", "use a smaller graph")
    with Job(8 * dense._length.size, threads, progress) as job:
        value = _float_matrices(dense, g.num_vertices, job)

    dense._boundary, dense._matrices = _indexed_by_node(division, value, starts)
    return dense


def _rounded_up(length: Array, scale: Scale, filler: int) -> Array:
    """Lengths on a scale, cut off at the filler. A positive one stays positive, even if scaling underflows."""
    whole = np.minimum(np.ceil(scale.scaled(length)), filler).astype(np.int64)
    return np.where(length > 0, np.maximum(whole, 1), whole)


def _store_lengths(dense: DenseDistanceGraph, g: Graph, values: Array) -> None:
    """Give the dense graph its lengths by half-edge. Negative lengths are first reduced by feasible prices."""
    dense._integer = values.dtype.kind == "i"
    dense._base = None
    dense._shift = 0
    forward = backward = values

    if values.min(initial=0) < 0:
        numbering = internals(g).numbering
        reduced = reduce_lengths(g, dart_lengths(g, frozen(values)), 52, Job(8 * g.num_edges, dense._threads))
        dense._base = reduced.price[numbering.rank].astype(np.float64)
        dense._shift = reduced.shift
        by_dart = np.where(reduced.length == NONE, np.inf, reduced.length)
        forward = by_dart[numbering.dart]
        backward = by_dart[internals(g).darts.rev[numbering.dart]]

    dense._length = _half_edge_lengths(g, dense._division, forward, backward)


def _half_edge_lengths(g: Graph, division: Division, forward: Array, backward: Array) -> Array:
    """The least length along each half-edge, given each edge's length from its tail and from its head."""
    twin = division._layout.triangles.twin
    half = division._layout.edge_half
    not_loop = g.tail != g.head
    two_way = not_loop & ~g.directed

    length = np.full(twin.size, np.inf)
    np.minimum.at(length, half[not_loop], forward[not_loop].astype(np.float64))
    np.minimum.at(length, twin[half[two_way]], backward[two_way].astype(np.float64))
    return length


def _float_matrices(dense: DenseDistanceGraph, vertices: int, job: Job) -> Array:
    """The matrices that the user sees. Large outsides are joined by FR-Dijkstra, which needs whole lengths."""
    division = dense._division
    if dense._external and has_large_joins(division):
        finite = dense._length[dense._length < np.inf]
        filler = path_bound(finite, vertices, dense._integer) + 1
        if filler < 2**53 and is_whole(finite):
            length = np.minimum(dense._length, filler).astype(np.int64)
            whole = _flat_matrices(division, [length], length, 2 * LONGEST, True, job)
            return frozen(np.where(whole < filler, whole, np.inf))

    scales = integer_scales(dense._length, dense._integer, vertices)
    return _flat_matrices(division, scales, dense._length, np.inf, dense._external, job)


def _flat_matrices(
    division: Division, scales: Iterable[Array], weight: Array, ceiling: Any, external: bool, job: Job
) -> Array:
    """All pieces' matrices, end to end: the least `weight` of the paths that are shortest on one of the `scales`."""
    value = small_length_matrices(division, weight, job) if weight.dtype.kind == "f" else None
    if value is None:
        value = np.full(matrix_starts(division)[-1], ceiling, weight.dtype)
        for length in scales:
            lower_piece_distances(division, length, weight, ceiling, value, job)
    return frozen(np.concatenate(external_distances(division, value, ceiling, job)) if external else value)


def _indexed_by_node(division: Division, value: Array, starts: Array) -> tuple[Index, Matrices]:
    """The boundary vertices, and the matrices with each node's slots listed."""
    holes = division._holes
    boundary, node = np.unique(holes.vertex, return_inverse=True)
    node = node.astype(np.int32)
    first_slot = holes.first_slot[holes.first_hole]
    first, slots = group_by(node, boundary.size)

    matrices = Matrices(
        value=value,
        start=starts,
        first_slot=first_slot,
        piece=np.arange(division.num_pieces, dtype=np.int32).repeat(np.diff(first_slot)),
        node=node,
        first=first,
        slots=slots,
    )
    return frozen(boundary.astype(np.int64)), all_frozen(matrices)
