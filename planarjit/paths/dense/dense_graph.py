"""Dense distance graphs: the distances among each piece's boundary vertices, and searches on their union."""

import functools
from collections.abc import Iterable
from typing import Any, SupportsIndex

import numpy as np

from planarjit.core.arguments import as_flag, as_position_list
from planarjit.core.fixed_point import Scale
from planarjit.division.r_division import Division
from planarjit.errors import InputError
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.ids import VertexIds
from planarjit.graph.internals import internals
from planarjit.graph.routes.searched import refuse_rules
from planarjit.graph.weights.choice import check_length, edge_weights, is_whole, weight_choice
from planarjit.graph.weights.dart_lengths import check_total, dart_lengths, path_bound
from planarjit.paths.dense.dense_dijkstra import Matrices, dense_dijkstra
from planarjit.paths.dense.dense_methods import (
    FIXED_POINT,
    METHODS,
    DenseDistances,
    DenseSearchMethod,
    MongeSearches,
    Spread,
)
from planarjit.paths.dense.dense_query import Query, check_prices, checked_query, reduced_query
from planarjit.paths.dense.external_distances import external_distances, has_large_joins
from planarjit.paths.dense.piece_distances import lower_piece_distances, matrix_starts
from planarjit.paths.dense.piece_sums import small_length_matrices
from planarjit.paths.faces.face_sweep import LONGEST, integer_scales
from planarjit.paths.negative.negative_lengths import reduce_lengths
from planarjit.runtime.arrays import NONE, Array, Index, all_frozen, frozen
from planarjit.runtime.boundary import guarded_class
from planarjit.runtime.jobs import Job, Progress
from planarjit.runtime.memory import require_memory
from planarjit.structures.buckets import group_by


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
    _base: Array | None  # with negative lengths: the prices, per vertex, by which the stored lengths are reduced
    _shift: int  # and the power of two that made them whole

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
        if FIXED_POINT in METHODS[chosen].requires:
            distance, reads = self._monge_searches.run(query, used, longest, chosen, job)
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
    def _spread(self) -> Spread:
        # A simple path leaves each vertex at most once.
        finite = self._length < np.inf
        longest_out = np.zeros(max(self._ids.count, 3))
        np.maximum.at(longest_out, self._division._layout.triangles.corner[finite], self._length[finite])
        return Spread(
            least=float(self._length.min(initial=np.inf, where=self._length > 0)),
            longest_path=float(longest_out.sum()),
            are_whole=is_whole(self._length),
        )

    @functools.cached_property
    def _monge_searches(self) -> MongeSearches:
        return MongeSearches(
            division=self._division,
            matrices=self._matrices,
            length=self._length,
            spread=self._spread,
            is_reduced=self._base is not None,
            matrices_of=functools.partial(_whole_matrices, self._division, self._external),
            threads=self._threads,
        )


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
    refuse_rules(g, "dense_distance_graph")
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
    _store_lengths(dense, g, values)

    starts = matrix_starts(division)
    require_memory(16 * int(starts[-1]), "the dense distance graph", "use a smaller graph")
    with Job(8 * dense._length.size, threads, progress) as job:
        value = _float_matrices(dense, g.num_vertices, job)

    dense._boundary, dense._matrices = _indexed_by_node(division, value, starts)
    return dense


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
            whole = _whole_matrices(division, True, length, job)
            return frozen(np.where(whole < filler, whole, np.inf))

    scales = integer_scales(dense._length, dense._integer, vertices)
    return _flat_matrices(division, scales, dense._length, np.inf, dense._external, job)


def _whole_matrices(division: Division, external: bool, length: Array, job: Job) -> Array:
    """The matrices for int64 lengths."""
    return _flat_matrices(division, [length], length, 2 * LONGEST, external, job)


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
