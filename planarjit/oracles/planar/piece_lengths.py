"""The lengths of a planar oracle: in fixed point, on the half-edges of the triangulation, and reduced by prices."""

import functools
from typing import NamedTuple

import numpy as np

from planarjit.core.fixed_point import Scale
from planarjit.division.pieces import darts_of
from planarjit.division.r_division import Division
from planarjit.errors import LimitError
from planarjit.graph.weights.dart_lengths import check_total, inflated, is_exact
from planarjit.oracles.planar.piece_search import MISSING
from planarjit.paths.negative.negative_lengths import CycleFoundError, cycle_error, price_darts
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jobs import Job

LOOP, ONE_WAY, TWO_WAY = range(3)
"""The ways in which an edge may run."""
_PATH_BITS = 51
_FILLER_BITS = 6  # by which a missing arc is longer than any path


class Scaled(NamedTuple):
    length: Array  # per half-edge, or MISSING
    edge: Index  # per half-edge: its shortest edge


def choose_scale(length: Array, vertices: int, integer: bool) -> tuple[Scale, int]:
    """The scale for these lengths, and the filler: the length on that scale that stands for a missing arc."""
    finite = length[length < np.inf]
    sizes = np.abs(finite)
    with np.errstate(over="ignore"):
        longest = min(float(sizes.sum()), vertices * float(sizes.max(initial=0)))
    check_total(longest, integer, "the length of a path could reach")

    scale = Scale(0) if is_exact(finite) else Scale.for_least(sizes[sizes > 0].min())
    if longest and not scale.holds(longest, _PATH_BITS):
        cause = "sum to more than about 2**19 times the least" if scale.shift else "sum to more than 2**51"
        remedy = "round them to smaller whole numbers, or use the default DistanceOracle"
        raise LimitError(f"the lengths {cause}, which a planar oracle cannot keep within 1e-9; {remedy}")
    return scale, 2 ** (max(scale.bits_of(longest), 0) + _FILLER_BITS)


class HalfEdges:
    """The triangulation of a division, and where the user's edges lie on it."""

    def __init__(self, division: Division, ways: Array) -> None:
        triangles = division._layout.triangles
        self.darts, _ = darts_of(triangles)  # a dart's `edge` is its half-edge
        self.corner, self.twin = triangles
        self.of_edge = division._layout.edge_half
        self._ways = ways

    @functools.cached_property
    def _arcs(self) -> tuple[Index, Index]:
        """Each way that an edge runs: the edge, and its half-edge."""
        onward = np.flatnonzero(self._ways != LOOP)
        back = np.flatnonzero(self._ways == TWO_WAY)
        return np.r_[onward, back], np.r_[self.of_edge[onward], self.twin[self.of_edge[back]]]

    def scaled(self, length: Array, scale: Scale) -> Scaled:
        """Give each half-edge the length of its shortest edge, rounded up."""
        # A negative loop is a negative cycle, and so is a negative two-way edge, taken twice.
        wrong = np.flatnonzero((length < 0) & (self._ways != ONE_WAY))[:1]
        if wrong.size:
            raise cycle_error(wrong.repeat(2 if self._ways[wrong[0]] == TWO_WAY else 1), length[wrong])

        edges, half = self._arcs
        least = np.full(self.darts.head.size, np.inf)
        np.minimum.at(least, half, length[edges])
        is_shortest = length[edges] == least[half]
        edge = indices(least.size, NONE)
        edge[half[is_shortest]] = edges[is_shortest]

        present = least < np.inf
        least = np.where(present, least, 0)
        whole = np.ceil(scale.scaled(inflated(least) if scale.shift else least)).astype(np.int64)
        return Scaled(np.where(present, whole, MISSING), edge)

    def prices(self, scaled: Scaled, length: Array, job: Job) -> Array:
        """Prices under which no scaled length is negative. The user's `length` is only for the error's message."""
        darts = self.darts
        of_dart = scaled.length[darts.edge]
        try:
            return price_darts(darts, np.where(of_dart == MISSING, np.inf, of_dart), None, "auto", None, job).whole
        except CycleFoundError as found:
            edges = scaled.edge[darts.edge[found.darts]]
            raise cycle_error(edges, length[edges]) from None

    def reduced(self, length: Array, price: Array) -> Array:
        """Each half-edge's length, plus the price of its tail and less that of its head."""
        return np.where(length == MISSING, MISSING, length + price[self.corner] - price[self.corner[self.twin]])
