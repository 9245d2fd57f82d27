"""The cycle of least ratio, on darts."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from planarjit.graph.darts import Darts
from planarjit.paths.ratio.dinkelbach import lower_ratio
from planarjit.paths.ratio.parent_cycles import improved_cycle, some_cycle
from planarjit.paths.ratio.ratio_tests import RatioTests, RatioWeights
from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.jobs import Job

_LEAST_NET_TIME = Fraction(1, 2**29)
"""The share of its magnitudes that a cycle's float times must leave. It is above all that a test may overlook."""


class LeastRatio(NamedTuple):
    cycle: Index | None  # its darts in order; None if the graph has no cycle
    price: Array | None  # for whole weights, the proof that no cycle is better
    method: str
    work: int


def least_ratio_cycle(darts: Darts, weights: RatioWeights, method: str, r: int | None, job: Job) -> LeastRatio:
    """Every cycle must take a positive time. `method` is one for negative lengths."""
    tests = RatioTests(darts, method, r, job)
    first_cycle = some_cycle(darts, weights.cost < np.inf, job)
    if first_cycle is None:
        return LeastRatio(cycle=None, price=None, method=tests.method, work=0)

    job.stage("lowering the ratio")
    best, scans = improved_cycle(darts, weights, first_cycle, job) if method == "auto" else (first_cycle, 0)

    def improve(guess: Fraction) -> Fraction | None:
        nonlocal best
        cycle = tests.cycle_below(weights, guess)
        job.advance(1)
        if cycle is None:
            return None
        best = cycle
        return weights.ratio_of(cycle)

    # The last test is at the least ratio, so its prices are the proof.
    most_time = int(weights.time.sum(where=weights.time > 0)) if weights.are_whole else None
    floor = Fraction(0) if weights.cost.min() >= 0 else None
    lower_ratio(improve, weights.ratio_of(best), floor, most_time)
    return LeastRatio(cycle=best, price=tests.price, method=tests.method, work=scans + tests.work)


def cycle_without_time(darts: Darts, weights: RatioWeights, job: Job) -> Index | None:
    """A cycle whose time is not positive, or None. Among floats, a time that cancels almost to nothing counts too."""
    is_present = weights.cost < np.inf
    cycle = some_cycle(darts, is_present & (weights.time == 0), job)
    if cycle is not None or not weights.time.min(initial=0) < 0:
        return cycle

    time = np.where(is_present, weights.time, np.inf)
    tests = RatioTests(darts, "auto", None, job)
    if not weights.are_whole:
        return tests.cycle_below(RatioWeights(time, np.abs(weights.time), False), _LEAST_NET_TIME)

    # A whole time is positive exactly if its mean over the cycle's darts is at least one over the number of vertices.
    per_dart = RatioWeights(time, is_present.astype(np.float64), True)
    return tests.cycle_below(per_dart, Fraction(1, darts.first.size))
