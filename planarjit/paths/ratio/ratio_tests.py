"""Whether a cycle has a ratio below a guess: it does exactly if it is negative under `cost - guess * time`."""

import math
import sys
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from planarjit.errors import LimitError
from planarjit.graph.darts import Darts
from planarjit.graph.weights.dart_lengths import SLACK
from planarjit.paths.negative.negative_lengths import CycleFoundError, price_darts
from planarjit.runtime.arrays import Array, Index, frozen
from planarjit.runtime.jobs import Job

_LEAST_FLOAT = 5e-324


class RatioWeights(NamedTuple):
    """Per dart, as float64. A dart along which no edge runs has an infinite cost, and a time of zero."""

    cost: Array
    time: Array
    are_whole: bool  # whether all are integers whose sums along any path are exact

    def ratio_of(self, cycle: Index) -> Fraction:
        return Fraction(math.fsum(self.cost[cycle])) / Fraction(math.fsum(self.time[cycle]))


class RatioTests:
    """Runs the tests on one graph with one of the methods for negative lengths."""

    def __init__(self, darts: Darts, method: str, r: int | None, job: Job) -> None:
        self._darts = darts
        self._asked_method = method
        self._r = r
        self._job = job
        self.method = "label-correcting" if method == "auto" else method  # the last that ran
        self.work = 0
        self.price: Array | None = None
        """After a test of whole weights finds no cycle: its proof by inner vertex, as int64 or Python integers."""

    def cycle_below(self, weights: RatioWeights, guess: Fraction) -> Index | None:
        """The darts of a cycle with `cost - guess * time < 0`, or None. Among floats a tiny deficit may go unseen."""
        try:
            if weights.are_whole:
                self.price = self._exact_prices(weights, guess)
            else:
                self._prices(_rounded_lengths(weights, guess))
        except CycleFoundError as found:
            self.method = found.method
            return found.darts
        return None

    def _prices(self, length: Array) -> Array:
        priced = price_darts(self._darts, frozen(length), None, self._asked_method, self._r, self._job)
        self.method = priced.method
        self.work += priced.work
        return priced.whole

    def _exact_prices(self, weights: RatioWeights, guess: Fraction) -> Array:
        """Prices for the lengths `cost * denominator - time * numerator`, or `CycleFoundError`."""
        vertices = self._darts.first.size - 1
        is_present = weights.cost < np.inf
        cost = np.where(is_present, weights.cost, 0)
        most_cost = int(np.abs(cost).max(initial=1))
        most_time = int(np.abs(weights.time).max(initial=1))
        greatest = most_cost * guess.denominator + most_time * abs(guess.numerator)

        bits = min(52, 61 - vertices.bit_length())  # a length then fits a float, and a price an int64
        if greatest.bit_length() <= bits:
            return self._prices(weights.cost * guess.denominator - weights.time * guess.numerator)
        length = _unbounded(cost) * guess.denominator - _unbounded(weights.time) * guess.numerator
        return self._prices_by_scaling(length, is_present, bits)

    def _prices_by_scaling(self, length: Array, is_present: Array, bits: int) -> Array:
        """Prices for lengths that are Python integers, from rounds that each see only their leading `bits`."""
        darts = self._darts
        vertices = darts.first.size - 1
        tail = darts.head[darts.rev]
        price = np.zeros(vertices, object)

        # Invariant: `length` is reduced by `price`. Rounding is upwards, so a cycle that a round finds is negative.
        while (deficit := -int(length[is_present].min(initial=0))) > 0:
            # No later round moves a price by more than the deficits along a path, so a longer dart stays feasible.
            is_near = is_present & (length <= vertices * deficit).astype(bool)
            shift = max(int(np.abs(length[is_near]).max()).bit_length() - bits, 0)
            rounded = np.full(length.size, np.inf)
            rounded[is_near] = -(-length[is_near] >> shift)

            change = self._prices(rounded).astype(object) << shift
            price += change
            length = length + change[tail] - change[darts.head]
        return price


def _unbounded(whole: Array) -> Array:
    return whole.astype(np.int64).astype(object)


def _rounded_lengths(weights: RatioWeights, guess: Fraction) -> Array:
    """`cost - guess * time`, raised by more than its rounding error, so that any negative cycle is a better one."""
    beyond_floats = LimitError("a ratio times a time is beyond the range of floats; scale the costs or the times")
    if abs(guess) > sys.float_info.max or 0 < abs(guess) < sys.float_info.min:
        raise beyond_floats
    with np.errstate(over="ignore", under="ignore"):
        allowance = float(guess) * weights.time
    if not np.isfinite(allowance).all():
        raise beyond_floats

    # A product that underflows keeps its sign, which is all that a cycle of no cost needs.
    if guess != 0:
        sign = np.sign(weights.time) if guess > 0 else -np.sign(weights.time)
        allowance = np.where(allowance == 0, sign * _LEAST_FLOAT, allowance)
    return weights.cost - allowance + SLACK * (np.abs(weights.cost) + np.abs(allowance))
