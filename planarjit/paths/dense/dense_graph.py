"""Dense distance graphs: the distances among each piece's boundary vertices, and searches on their union."""

import functools
import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_flag, as_position_list, check_choice
from planarjit.division.r_division import Division
from planarjit.errors import InputError, LimitError
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.ids import VertexIds
from planarjit.graph.internals import internals
from planarjit.graph.weights.choice import check_length, edge_weights, is_whole, weight_choice
from planarjit.graph.weights.dart_lengths import check_total, dart_lengths
from planarjit.paths.dense.dense_dijkstra import Matrices, dense_dijkstra
from planarjit.paths.dense.dense_query import Query, check_prices, checked_query, reduced_query
from planarjit.paths.dense.external_distances import external_distances
from planarjit.paths.dense.fr_dijkstra import Search, fr_dijkstra
from planarjit.paths.dense.hkrs import hkrs, region_parents
from planarjit.paths.dense.monge_blocks import Blocks, monge_blocks
from planarjit.paths.dense.piece_distances import lower_piece_distances, matrix_starts
from planarjit.paths.faces.face_sweep import LONGEST, integer_scales
from planarjit.paths.negative.negative_lengths import reduce_lengths
from planarjit.paths.path import distance_column
from planarjit.runtime.arrays import NONE, Array, Index, all_frozen, frozen
from planarjit.runtime.jobs import Job, Progress
from planarjit.runtime.memory import require_memory
from planarjit.structures.buckets import group_by
from planarjit.structures.monge.heap import EMPTY, new_monge_heaps
from planarjit.structures.monge.range_minima import Ranges, build_ranges

METHODS = ("auto", "dense", "fakcharoenphol-rao", "one-copy", "hkrs")


@dataclass(frozen=True, eq=False, repr=False)
class DenseDistances:
    """The distances from one source in a dense distance graph."""

    vertices: Index
    """The boundary vertices and the ends of the plain arcs, ascending."""
    distance: Array
    entries_read: int
    """How many entries of the matrices the search looked at, range trees for its prices included."""
    method: str
    _ids: VertexIds = field(kw_only=True)

    def __repr__(self) -> str:
        sizes = f"{self.vertices.size:,} vertices, {self.entries_read:,} entries read"
        return f"DenseDistances({sizes}, method={self.method!r})"

    def to_arrow(self) -> pa.Table:
        return pa.table({"vertex": self._ids.take(self.vertices), "distance": distance_column(self.distance)})


class _MongeForm(NamedTuple):
    """The matrices in fixed point, with a missing way as a long filler so that they stay Monge."""

    shift: int
    filler: int
    blocks: Blocks
    ranges: Ranges  # without prices


class DenseDistanceGraph:
    """A matrix of distances for each piece of a division, made by `dense_distance_graph`."""

    _division: Division
    _ids: VertexIds
    _length: Array  # per half-edge of the division's triangles
    _integer: bool
    _external: bool
    _threads: int | None
    _boundary: Index
    _matrices: Matrices
    _form: _MongeForm | None
    _base: Array | None  # with negative lengths: the prices by which those here are reduced
    _shift: int  # and the power of two that made them whole

    def __init__(self) -> None:
        raise InputError("a DenseDistanceGraph is not made directly; call planarjit.dense_distance_graph")

    def __repr__(self) -> str:
        kind = "external" if self._external else "internal"
        return f"DenseDistanceGraph({kind}, {self._boundary.size:,} vertices, {self.num_entries:,} entries)"

    @property
    def division(self) -> Division:
        return self._division

    @property
    def num_entries(self) -> int:
        return self._matrices.value.size

    def vertices(self, piece: int) -> Index:
        """A piece's boundary vertices, hole after hole. One at which two holes touch comes twice."""
        return np.concatenate([np.empty(0, np.int64), *self._division.holes(piece)])

    def matrix(self, piece: int) -> Array:
        """The distances among `vertices(piece)`; infinite where there is no path."""
        piece = self._division._piece(piece)
        (value, start, first_slot, *_) = self._matrices
        matrix = value[start[piece] : start[piece + 1]].reshape(2 * [first_slot[piece + 1] - first_slot[piece]])
        return (
            matrix
            if self._base is None
            else self._restored(matrix, self.vertices(piece)[:, None], self.vertices(piece))
        )

    def shortest_paths(
        self,
        source: int,
        *,
        pieces: Any = None,
        arcs: Any = None,
        prices: Any = None,
        check: bool = True,
        method: str = "auto",
    ) -> DenseDistances:
        """The distances from a vertex in the union of the matrices and any plain arcs.

        Parameters
        ----------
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
            "dense", which "auto" takes; or on Monge heaps, "fakcharoenphol-rao", "one-copy" or "hkrs".
            The first use of those builds the matrices again in fixed point.
        """
        check_choice(method, "method", METHODS)
        query = checked_query(
            self._boundary, self._ids.count, source, arcs, prices, self._spread[2] and not self._shift
        )
        if self._base is not None:
            query = reduced_query(query, self._base[query.vertices], self._shift, prices is not None)
        used = np.ones(self._division.num_pieces, bool)
        if pieces is not None:
            used = np.bincount(as_position_list(pieces, "pieces", used.size, "piece"), minlength=used.size) > 0
        with np.errstate(over="ignore"):
            longest = self._spread[1] + float(np.abs(query.arcs.length).sum() + 2 * np.abs(query.price).max())
        exact = prices is not None or (self._integer and is_whole(query.arcs.length))
        check_total(longest, exact, "the length of a path could reach")
        if prices is not None and (check or method == "hkrs"):  # only "hkrs" could circle for ever
            check_prices(self._matrices, used, query)
        job = Job(self.num_entries // 16)
        method = "dense" if method == "auto" else method
        if method == "dense":
            distance, read = dense_dijkstra(self._matrices, used, query.arcs, query.price, query.source, job)
        else:
            distance, read = self._on_monge_heaps(query, used, longest, method, job)
        distance = self._restored(distance, query.vertices[query.source], query.vertices)
        order = np.argsort(query.vertices, kind="stable")
        return DenseDistances(frozen(query.vertices[order]), frozen(distance[order]), read, method, _ids=self._ids)

    def _restored(self, distance: Array, sources: Index, targets: Index) -> Array:
        if self._base is None:
            return distance
        return np.ldexp(distance + (self._base[targets] - self._base[sources]), -self._shift)

    @functools.cached_property
    def _spread(self) -> tuple[float, float, bool]:
        """The least positive length, a bound on the length of a simple path, and whether all are whole."""
        finite = self._length < np.inf
        longest = np.zeros(max(self._ids.count, 3))
        np.maximum.at(longest, self._division._layout.triangles.corner[finite], self._length[finite])
        return (
            float(self._length.min(initial=np.inf, where=self._length > 0)),
            float(longest.sum()),
            is_whole(self._length),
        )

    @functools.cached_property
    def _regions(self) -> Index:
        return region_parents(self._division)

    def _on_monge_heaps(self, query: Query, used: Array, longest: float, method: str, job: Job) -> tuple[Array, int]:
        shift = 0
        sizes = np.abs(query.arcs.length)
        if not (self._spread[2] and is_whole(sizes)):  # rounding up then adds less than 2**-30 to each length
            shift = 31 - math.frexp(min(self._spread[0], sizes.min(initial=np.inf, where=sizes > 0)))[1]
        bits = max(math.frexp(longest)[1] + shift + 2, 2)
        if 2**bits > LONGEST:
            raise LimitError(f'these lengths spread too widely for method "{method}" to be within 1e-9; use "dense"')
        form = self._form
        if form is None or form.shift != shift or form.filler < 2**bits:
            form = self._form = self._monge_form(shift, min(2 ** (bits + 2), LONGEST))
        price = query.price.astype(np.int64)
        node = self._matrices.node
        ranges = form.ranges
        if price.any():
            ranges = job.run(build_ranges, form.blocks.table, ranges.value, price[node], -1)
        else:
            ranges = ranges._replace(
                turn=ranges.turn.copy() if method == "one-copy" else ranges.turn, reads=0 * ranges.reads
            )
        arcs = query.arcs._replace(length=np.ceil(np.ldexp(query.arcs.length, shift)).astype(np.int64))
        heaps = new_monge_heaps(ranges)
        distance = np.full(price.size, EMPTY)
        search = Search(form.blocks, heaps, used[form.blocks.piece], node, arcs, price, form.filler // 2, distance)
        if method == "hkrs":
            hkrs(search, query.source, self._regions, job)
        else:
            fr_dijkstra(search, query.source, method == "one-copy", job)
        with np.errstate(over="ignore"):
            return np.where(distance == EMPTY, np.inf, np.ldexp(distance, -shift)), int(ranges.reads[0])

    def _monge_form(self, shift: int, filler: int) -> _MongeForm:
        length = np.minimum(np.ceil(np.ldexp(self._length, shift)), filler).astype(np.int64)
        job = Job(8 * length.size, self._threads)
        matrices = self._matrices
        value = _distances(self._division, [length], length, 2 * LONGEST, self._external, job)
        blocks = monge_blocks(
            self._division._holes, matrices.start, value, filler, matrices.node, self._boundary.size, job
        )
        ranges = job.run(build_ranges, blocks.table, value, np.zeros(matrices.node.size, np.int64), -1)
        return _MongeForm(shift, filler, blocks, ranges)


def dense_distance_graph(
    g: Graph,
    division: Division,
    *,
    external: bool = False,
    length: Any = None,
    threads: int | None = None,
    progress: Progress = False,
) -> DenseDistanceGraph:
    """Find the distances among each piece's boundary vertices, along `division.edges(piece)`. O(n log r).

    With `external`, they are the distances along the other pieces' edges instead, in O(n^1.5).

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
    dense._division, dense._ids, dense._external, dense._threads, dense._form = (
        division,
        internals(g).ids,
        as_flag(external, "external"),
        threads,
        None,
    )
    dense._base, dense._shift = None, 0
    if values.min(initial=0) < 0:
        lengths = dart_lengths(g, frozen(values))
        job = Job(8 * g.num_edges, threads)
        reduced, price, dense._shift = reduce_lengths(g, lengths, 52, job)
        own = np.where(reduced == NONE, np.inf, reduced)
        values, back = (
            own[darts] for darts in (internals(g).numbering.dart, internals(g).darts.rev[internals(g).numbering.dart])
        )
        dense._base, dense._integer = price[internals(g).numbering.rank].astype(np.float64), lengths.integer
    else:
        back = values
        dense._integer = values.dtype.kind == "i"
    dense._length = _half_edge_lengths(g, division, values, back)
    holes = division._holes
    starts = matrix_starts(division)
    require_memory(16 * int(starts[-1]), "the dense distance graph", "use a smaller graph")
    with Job(8 * dense._length.size, threads, progress) as job:
        scales = integer_scales(dense._length, dense._integer, g.num_vertices)
        value = _distances(division, scales, dense._length, np.inf, dense._external, job)
    boundary, node = np.unique(holes.vertex, return_inverse=True)
    first_slot = holes.first_slot[holes.first_hole]
    node = node.astype(np.int32)
    piece = np.arange(division.num_pieces, dtype=np.int32).repeat(np.diff(first_slot))
    dense._boundary = frozen(boundary.astype(np.int64))
    dense._matrices = all_frozen(Matrices(value, starts, first_slot, piece, node, *group_by(node, boundary.size)))
    return dense


def _half_edge_lengths(g: Graph, division: Division, values: Array, back: Array) -> Array:
    twin = division._layout.triangles.twin
    half = division._layout.edge_half
    proper = g.tail != g.head
    length = np.full(twin.size, np.inf)
    values = values.astype(np.float64)
    np.minimum.at(length, half[proper], values[proper])
    np.minimum.at(length, twin[half[proper & ~g.directed]], back[proper & ~g.directed].astype(np.float64))
    return length


def _distances(division: Division, scales: Any, weight: Array, ceiling: Any, external: bool, job: Job) -> Array:
    value = np.full(matrix_starts(division)[-1], ceiling, weight.dtype)
    for length in scales:
        lower_piece_distances(division, length, weight, ceiling, value, job)
    return frozen(np.concatenate(external_distances(division, value, ceiling, job)) if external else value)
