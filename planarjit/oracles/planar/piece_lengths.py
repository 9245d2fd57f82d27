"""The lengths of a planar oracle: in fixed point, on the half-edges of the triangulation, and reduced by prices.

`HalfEdges.whole` does it all. An oracle fills its matrices from `with_fillers`, and gives the labels of its searches
to `distances`.
"""

import functools
from typing import NamedTuple

import numpy as np

from planarjit.core.fixed_point import LEAST_BITS
from planarjit.division.pieces import darts_of
from planarjit.division.r_division import Division
from planarjit.graph.weights.dart_lengths import inflated
from planarjit.oracles.planar.length_scale import Fit, choose_scale
from planarjit.oracles.planar.near_pairs import NearPairs
from planarjit.oracles.planar.piece_search import MISSING
from planarjit.paths.negative.negative_lengths import CycleFoundError, cycle_error, price_darts
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jobs import Job

LOOP, ONE_WAY, TWO_WAY = range(3)
"""The ways in which an edge may run."""
ALL_BITS = 2.0 ** (LEAST_BITS - 1)
"""A length that is rounded, and is below this on its scale, is coarse."""


class WholeLengths(NamedTuple):
    """Lengths as whole numbers of zero or more, whose shortest paths are the user's."""

    fit: Fit
    reduced: Array  # per half-edge: its length plus the price of its tail, less that of its head; or MISSING
    edge: Index  # per half-edge: its shortest edge
    price: Array  # per vertex
    near: NearPairs

    @property
    def longest(self) -> int:
        """A label beyond this has passed through a missing arc."""
        return self.fit.filler // 2

    def with_fillers(self) -> Array:
        return np.where(self.reduced == MISSING, self.fit.filler, self.reduced)

    def unscaled(self, labels: Array, sources: Index, targets: Index) -> Array:
        """Turn the labels of searches into the user's units. The vertices broadcast to their shape."""
        unreached = labels > self.longest
        whole = np.where(unreached, 0, labels) - self.price[sources] + self.price[targets]
        return np.where(unreached, np.inf, self.fit.scale.unscaled(whole))

    def distances(self, labels: Array, sources: Index, targets: Index, job: Job) -> Array:
        """As `unscaled`, but within 1e-9 for near pairs too."""
        return self.near.mended(self.unscaled(labels, sources, targets), sources, targets, job)


def rounded_up(length: Array, fit: Fit) -> tuple[Array, Array]:
    """Lengths on a scale, or MISSING if no shortest path could take them; and which are coarse."""
    scale = fit.scale
    present = scale.scaled(length) <= fit.filler // 2
    length = np.where(present, length, 0)
    with np.errstate(over="ignore"):
        whole = np.ceil(scale.scaled(inflated(length) if scale.shift else length))
    whole = np.where(length > 0, np.clip(whole, 1, fit.filler), whole)  # scaling may underflow, and inflating overflow
    is_coarse = (np.abs(whole) < ALL_BITS) & (scale.unscaled(whole) != length)
    return np.where(present, whole.astype(np.int64), MISSING), is_coarse


class HalfEdges:
    """The triangulation of a division, and where the user's edges lie on it."""

    def __init__(self, division: Division, ways: Array) -> None:
        triangles = division._layout.triangles
        self.darts, _ = darts_of(triangles)  # a dart's `edge` is its half-edge
        self.corner, self.twin = triangles
        self.of_edge = division._layout.edge_half
        self._ways = ways

    def whole(self, length: Array, integer: bool, job: Job, dynamic: bool = False) -> WholeLengths:
        """Prepare lengths that are given per edge, as float64. Raises for a negative cycle.

        `dynamic` leaves more room for distances to grow.
        """
        darts = self.darts
        self._check_signs(np.flatnonzero(length < 0), length)
        least, edge = _shortest_of(*self._arcs_of(np.arange(length.size)), length, darts.head.size)
        of_dart = least[darts.edge]
        fit = choose_scale(length, darts, of_dart, integer, dynamic, job)
        scaled, is_coarse = rounded_up(least, fit)

        price = self._prices(scaled, edge, length, job)
        reduced = self.reduced(slice(None), scaled, price)

        # A simple path takes at most one of a link's two half-edges.
        coarse_links = np.count_nonzero(is_coarse | is_coarse[self.twin]) // 2 if fit.is_finest else 0
        limit = float(fit.scale.unscaled(coarse_links * ALL_BITS))
        near = NearPairs(darts, of_dart if fit.is_finest else np.empty(0), limit)
        return WholeLengths(fit=fit, reduced=reduced, edge=edge, price=price, near=near)

    def shortest_beside(self, edges: Index, length: Array) -> tuple[Index, Array, Index]:
        """The half-edges along which these edges run, with the least length and the shortest edge of each."""
        self._check_signs(edges[length[edges] < 0], length)
        own_edges, own_halves = self._arcs_of(edges)
        halves = np.unique(own_halves)

        parallel_edges, parallel_halves = self._parallel_arcs
        starts = np.searchsorted(parallel_halves, halves)
        others = spread_out(starts, np.searchsorted(parallel_halves, halves, "right") - starts)
        place = np.searchsorted(halves, np.concatenate([own_halves, parallel_halves[others]]))
        least, edge = _shortest_of(np.r_[own_edges, parallel_edges[others]], place, length, halves.size)
        return halves, least, edge

    def reduced(self, halves: Index | slice, scaled: Array, price: Array) -> Array:
        """The lengths of these half-edges, plus the price of the tail and less that of the head."""
        tail, head = self.corner[halves], self.corner[self.twin[halves]]
        return np.where(scaled == MISSING, MISSING, scaled + price[tail] - price[head])

    def _arcs_of(self, edges: Index) -> tuple[Index, Index]:
        """Each way that one of these edges runs: the edge, and its half-edge."""
        onward = edges[self._ways[edges] != LOOP]
        back = edges[self._ways[edges] == TWO_WAY]
        return np.r_[onward, back], np.r_[self.of_edge[onward], self.twin[self.of_edge[back]]]

    @functools.cached_property
    def _parallel_arcs(self) -> tuple[Index, Index]:
        """The same for all arcs that share their half-edge with another, in order of half-edge."""
        edges, halves = self._arcs_of(np.arange(self._ways.size))
        shared = np.flatnonzero(np.bincount(halves)[halves] > 1)
        shared = shared[np.argsort(halves[shared], kind="stable")]
        return edges[shared], halves[shared]

    def _check_signs(self, negative: Index, length: Array) -> None:
        """A negative loop is a negative cycle, and so is a negative two-way edge, taken twice."""
        wrong = negative[self._ways[negative] != ONE_WAY][:1]
        if wrong.size:
            raise cycle_error(wrong.repeat(2 if self._ways[wrong[0]] == TWO_WAY else 1), length[wrong])

    def _prices(self, scaled: Array, edge: Index, length: Array, job: Job) -> Array:
        """Prices under which no scaled length is negative. `edge` and `length` are only for the error's message."""
        darts = self.darts
        try:
            of_dart = np.where(scaled == MISSING, np.inf, scaled)[darts.edge]
            return price_darts(darts, of_dart, None, "auto", None, job).whole
        except CycleFoundError as found:
            edges = edge[darts.edge[found.darts]]
            raise cycle_error(edges, length[edges]) from None


def _shortest_of(edges: Index, group: Index, length: Array, groups: int) -> tuple[Array, Index]:
    """The least length in each group of edges, and the edge that has it."""
    least = np.full(groups, np.inf)
    np.minimum.at(least, group, length[edges])
    is_shortest = length[edges] == least[group]
    edge = indices(groups, NONE)
    edge[group[is_shortest]] = edges[is_shortest]
    return least, edge


def spread_out(starts: Index, sizes: Index) -> Index:
    """The ranges with these starts and sizes, end to end."""
    return np.arange(sizes.sum()) + np.repeat(starts - np.cumsum(sizes) + sizes, sizes)
