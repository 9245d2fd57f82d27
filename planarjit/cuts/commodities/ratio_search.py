"""The search for the least ratio of capacity to demand, over the intervals of the sinks.

Some sparsest cut has two connected sides, so it is a simple dual cycle and holds an interval of the sinks. The
ratio only falls, so an interval that has passed stays passed. At one that fails, Dinkelbach's search lowers the ratio.
"""

import functools
import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from planarjit.cuts.commodities.problem import EXACT_TOTAL
from planarjit.cuts.commodities.sink_components import Part
from planarjit.cuts.commodities.sink_intervals import Intervals, Row, Scaled
from planarjit.errors import LimitError
from planarjit.graph.weights.choice import is_whole
from planarjit.paths.ratio.dinkelbach import lower_ratio
from planarjit.runtime.arrays import Index
from planarjit.runtime.jobs import Job

_WINDOW = 2.0**-20
"""One pass in fixed point serves the cuts whose largest demand is within this share of the pass's largest."""


class _Pass(NamedTuple):
    """One run over the intervals of a part, with one way to turn a ratio into whole numbers."""

    part: Part
    intervals: Intervals
    scale: Callable[[Fraction], Scaled]
    total: int | None  # with whole numbers the total demand, which bounds the denominator of every cut's ratio


class RatioSearch:
    """Lowers `ratio` to the least sparsity of the parts that it is given, and keeps the `vertices` of that cut."""

    def __init__(self, ratio: Fraction, vertices: Index | None, must_be_exact: bool, job: Job) -> None:
        self.ratio = ratio
        self.vertices = vertices
        self.work = 0
        self._must_be_exact = must_be_exact
        self._job = job

    def lower(self, part: Part) -> None:
        """Take the part's sparsest cut if it is sparser. No cut of capacity zero may separate a commodity."""
        intervals = self._job.run(Intervals, part, self._job.signal)
        total = math.fsum(part.demand)
        if self._can_be_exact(part, total, intervals.spare_bits):
            self._search(_Pass(part, intervals, scale=intervals.exactly, total=int(total)))
            return
        if self._must_be_exact:
            raise LimitError("capacities times demands are too large to be exact; scale them down")

        # Each pass leaves out the largest demands of the last, and so sees the smaller ones on a finer scale.
        left = part.demand
        while left.size:
            scale = functools.partial(intervals.rounded, largest=float(left.max()))
            self._search(_Pass(part, intervals, scale=scale, total=None))
            left = left[left <= left.max() * _WINDOW]

    def _can_be_exact(self, part: Part, total: float, spare_bits: int) -> bool:
        finite = part.capacity[part.capacity < np.inf]
        if not (is_whole(part.demand) and is_whole(finite)):
            return False
        largest_denominator = max(int(total), self.ratio.denominator)
        largest_numerator = self.ratio * int(total)  # no sparser cut has more capacity
        return bool(
            largest_denominator < EXACT_TOTAL
            and min(largest_numerator, finite.sum(dtype=np.float64) / 2) < EXACT_TOTAL
            and largest_numerator * largest_denominator < 2**spare_bits
        )

    def _search(self, current: _Pass) -> None:
        """Lower the ratio until every interval passes."""
        job = self._job
        count = current.intervals.count

        # An interval and its complement give the same test, so the last sink is never inside.
        # Only the first row holds the empty interval.
        rows = [(0, range(count)), *((start, range(start + 1, count)) for start in range(1, count - 1))]
        job.stage("testing intervals of sinks", sum(len(ends) for _, ends in rows))

        scaled = current.scale(self.ratio)
        while rows:
            batch = rows[: job.threads]
            sweeps = job.map(functools.partial(current.intervals.sweep, scaled), batch)

            # Only the batch's first failure is settled, so that the cut does not depend on the number of threads.
            again: list[Row] = []
            for (start, ends), (end, cycle, work) in zip(batch, sweeps, strict=True):
                self.work += work
                if cycle is None:
                    job.advance(len(ends))
                elif again:  # one thread would have met this row at a lower ratio
                    again.append((start, ends))
                else:
                    self._settle(current, (start, range(end, end + 1)), cycle)
                    job.advance(end + 1 - ends.start)
                    again.append((start, range(end + 1, count)))
                    scaled = current.scale(self.ratio)
            rows = again + rows[len(batch) :]

    def _settle(self, current: _Pass, row: Row, cycle: Index) -> None:
        """Lower the ratio until the row's one interval, which failed with `cycle`, passes."""

        def improve(guess: Fraction) -> Fraction | None:
            sweep = self._job.run(current.intervals.sweep, current.scale(guess), row)
            self.work += sweep.work
            if sweep.cycle is None:
                return None
            self._take(current, sweep.cycle)
            return self.ratio

        self._take(current, cycle)
        lower_ratio(improve, self.ratio, floor=Fraction(0), most_denominator=current.total)

    def _take(self, current: _Pass, cycle: Index) -> None:
        """Keep the cut along a dual cycle, with its ratio in the user's own numbers."""
        part = current.part
        darts = part.darts
        side = current.intervals.side_of(cycle)
        separated = side[part.source] != side[part.sink]
        leaving = side[darts.head[darts.rev]] & ~side[darts.head]
        self.ratio = Fraction(math.fsum(part.capacity[leaving])) / Fraction(math.fsum(part.demand[separated]))
        self.vertices = part.vertex[side]
