"""Whether some cut that holds a given interval of the sinks is sparser than a ratio.

Reverse the commodities whose sinks lie in the interval, and treat them all as one. What that one commodity must
send out of a set is at most the demand that the set separates, and equals it if the set holds just those sinks.
Send it along a spanning tree, times the ratio. As in Miller and Naor's flows, a set that is too narrow for it is
a negative cycle of the residual capacities in the dual.
"""

from fractions import Fraction
from typing import NamedTuple, TypeAlias

import numpy as np

from planarjit.core.fixed_point import magnitude, magnitudes
from planarjit.cuts.commodities.problem import EXACT_TOTAL
from planarjit.cuts.commodities.sink_components import Part
from planarjit.cuts.commodities.wide_prices import (
    WIDE_BITS,
    Pricing,
    mend_prices,
    new_pricing,
    shift_length,
    wide,
    wide_floats,
    wide_products,
)
from planarjit.flows.network import reached
from planarjit.graph.darts import Darts, tail_of
from planarjit.graph.embedding.dual import darts_by_face
from planarjit.runtime.arrays import NONE, Array, Index, all_frozen, frozen, indices, inverse
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Signal
from planarjit.search.arcs import Arcs, Tree
from planarjit.search.searches import breadth_first
from planarjit.structures.buckets import group_by

Row: TypeAlias = tuple[int, range]
"""`(start, ends)` stands for the intervals of the sinks `start..end-1`, for each end in turn."""

_MARGIN = 1 - Fraction(1, 2**34)
"""Floats are tested this far below the ratio, so that a cut that is found is sparser whatever rounding did."""


class Scaled(NamedTuple):
    """Whole numbers in which a cut is sparser than the ratio when its capacity is below its demand."""

    length: Array  # per dual arc, in two words
    demand: list[int]  # per commodity


class Sweep(NamedTuple):
    """The outcome of testing a row."""

    end: int  # where the interval that failed ends
    cycle: Index | None  # the dual arcs of its negative cycle; None if all passed
    work: int


class Intervals:
    """The test for one part. Its `count` distinct sinks are numbered in order around their face."""

    def __init__(self, part: Part, signal: Signal) -> None:
        darts = part.darts
        self._part = part
        self._signal = signal

        # Each dual arc crosses one dart, which is its `edge`.
        first, crossed = darts_by_face(darts, part.faces)
        back = darts.rev[crossed]
        self._across = inverse(crossed)  # per dart, its dual arc
        self._dual = all_frozen(Darts(first=first, head=part.faces.of_dart[back], rev=self._across[back], edge=crossed))
        self._capacity = part.capacity[crossed]

        # `_place` has the number of each commodity's sink.
        corners, self._place = np.unique(part.corner[part.sink], return_inverse=True)
        self.count = corners.size
        self._by_sink = group_by(self._place, corners.size)

        # The spanning tree along which demands are sent.
        tree = Tree(np.full(part.vertex.size, np.inf), indices(part.vertex.size, NONE))
        tree.distance[part.sink[0]] = 0
        breadth_first(Arcs(darts.first, darts.head, frozen(np.ones(crossed.size))), tree, part.sink[:1], signal)
        self._parent = tree.parent

        # A price falls by at most the whole demand for each arc of a path, at each step of a sweep.
        self.spare_bits = WIDE_BITS - 2 - (crossed.size * self.count).bit_length()

    def exactly(self, ratio: Fraction) -> Scaled:
        """Whole capacities and demands, cross-multiplied with the ratio. Capacities from 2**52 on count as infinite."""
        demand = [int(amount) * ratio.numerator for amount in self._part.demand.tolist()]
        finite = self._capacity < EXACT_TOTAL
        length = wide_products(np.where(finite, self._capacity, 0).astype(np.int64), ratio.denominator)
        length[~finite] = wide(sum(demand))
        return Scaled(length, demand)

    def rounded(self, ratio: Fraction, largest: float) -> Scaled:
        """Floats in fixed point, without the demands above `largest`. Capacities round up and demands down."""
        # On this unit, the sum of the demands fits in the spare bits.
        unit = Fraction(2) ** (magnitude(largest) + self._part.demand.size.bit_length() - self.spare_bits)
        demand = [Fraction(amount) // unit if amount <= largest else 0 for amount in self._part.demand.tolist()]

        # No float may hold the capacities' factor, so mantissas and exponents are multiplied apart.
        factor = 1 / (ratio * _MARGIN * unit)
        factor_exponent = factor.numerator.bit_length() - factor.denominator.bit_length()
        factor_mantissa = float(factor / Fraction(2) ** factor_exponent)
        exponent = magnitudes(self._capacity)
        mantissa = np.ldexp(self._capacity, -exponent)
        with np.errstate(over="ignore", under="ignore"):
            length = np.ldexp(mantissa * factor_mantissa, exponent + factor_exponent)

        length = np.clip(
            np.ceil(length), self._capacity > 0, 2.0**self.spare_bits
        )  # a positive capacity stays positive
        return Scaled(wide_floats(length), demand)

    def sweep(self, scaled: Scaled, row: Row) -> Sweep:
        """Test the intervals of a row in turn, until one fails."""
        start, ends = row
        pricing = new_pricing(self._dual.first.size - 1, scaled.length)
        first, members = self._by_sink
        work = 0
        for end in ends:
            # The first interval sends every commodity. Each later one only reverses those of its new sink.
            if end == ends[0]:
                inside = (start <= self._place) & (self._place < end)
                self._send(pricing, scaled, np.flatnonzero(inside), times=-1)
                self._send(pricing, scaled, np.flatnonzero(~inside), times=1)
            else:
                self._send(pricing, scaled, members[first[end - 1] : first[end]], times=-2)

            size, scans = mend_prices(self._dual, pricing, self._signal)
            work += scans
            if size != NONE:
                return Sweep(end=end, cycle=pricing.queue[:size].copy(), work=work)
        return Sweep(end=ends.stop, cycle=None, work=work)

    def side_of(self, cycle: Index) -> Array:
        """The vertices on one side of a dual cycle."""
        darts = self._part.darts
        cut = self._dual.edge[cycle]
        is_open = np.ones(darts.head.size, np.int64)
        is_open[cut] = is_open[darts.rev[cut]] = 0
        return reached(darts, is_open, darts.head[cut[:1]])

    def _send(self, pricing: Pricing, scaled: Scaled, chosen: Index, times: int) -> None:
        """Send a multiple of each chosen commodity's demand along the tree."""
        part = self._part
        amounts = np.array([wide(times * scaled.demand[each]) for each in chosen.tolist()], np.int64).reshape(-1, 2)
        source, sink = part.source[chosen], part.sink[chosen]
        _send_on_tree(part.darts, self._parent, self._dual, self._across, source, sink, amounts, pricing)


@kernel
def _send_on_tree(
    darts: Darts, parent: Index, dual: Darts, across: Index, source: Index, sink: Index, amount: Array, pricing: Pricing
) -> None:
    """Send each two-word amount from its source up to the root and down to its sink, by changing `pricing.length`."""
    for each in range(source.size):
        for vertex, rising in (source[each], True), (sink[each], False):
            dart = parent[vertex]
            while dart != NONE:
                arc = across[dart if rising else darts.rev[dart]]
                shift_length(dual, pricing, arc, amount[each, 0], amount[each, 1])
                dart = parent[tail_of(darts, dart)]
