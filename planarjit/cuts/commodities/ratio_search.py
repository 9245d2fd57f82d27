"""The search for the least ratio of capacity to demand, over the intervals of the sinks.

Some sparsest cut has two connected sides, so it is a simple dual cycle and holds an interval of the sinks. The
ratio only falls, so an interval that has passed stays passed. At one that fails, Dinkelbach's step takes the ratio
of the cut found. Any negative cycle may turn up rather than the worst, so bisection steps in between bound the count.
"""

import functools
import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from planarjit.cuts.commodities.problem import EXACT_TOTAL
from planarjit.cuts.commodities.sink_components import Part
from planarjit.cuts.commodities.sink_intervals import Intervals, Row, Scaled
from planarjit.errors import LimitError
from planarjit.graph.weights.choice import is_whole
from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.jobs import Job

_WINDOW = 2.0**-20
"""One pass in fixed point serves the cuts whose largest demand is within this share of the pass's largest."""


class RatioSearch:
    """Lowers `ratio` to the least sparsity of the parts that it is given, and keeps the `vertices` of that cut."""

    def __init__(self, ratio: Fraction, vertices: Index | None, must_be_exact: bool, job: Job) -> None:
        self.ratio = ratio
        self.vertices = vertices
        self.work = 0
        self._must_be_exact, self._job = must_be_exact, job

    def lower(self, part: Part) -> None:
        """No cut of capacity zero may separate a commodity."""
        intervals = self._job.run(Intervals, part, self._job.signal)
        total = math.fsum(part.demand)
        finite = part.capacity[part.capacity < np.inf]
        if (
            is_whole(part.demand)
            and is_whole(finite)
            and max(total, self.ratio.denominator) < EXACT_TOTAL
            and min(self.ratio * int(total), finite.sum(dtype=np.float64) / 2) < EXACT_TOTAL
            and self.ratio * int(total) * max(int(total), self.ratio.denominator) < 2**intervals.spare_bits
        ):
            self._search(part, intervals, intervals.exactly, int(total))
            return
        if self._must_be_exact:
            raise LimitError("capacities times demands are too large to be exact; scale them down")
        left = part.demand
        while left.size:
            self._search(part, intervals, functools.partial(intervals.rounded, largest=float(left.max())), None)
            left = left[left <= left.max() * _WINDOW]

    def _search(self, part: Part, intervals: Intervals, scale: Callable[[Fraction], Scaled], total: int | None) -> None:
        """An interval and the rest give the same test, so the last sink is never inside."""
        job, count = self._job, intervals.count
        rows = [(start, range(start + (start > 0), count)) for start in range(max(count - 1, 1))]
        job.stage("testing intervals of sinks", sum(len(ends) for _, ends in rows))
        scaled = scale(self.ratio)
        while rows:
            batch, rows = rows[: job.threads], rows[job.threads :]
            sweeps = job.map(functools.partial(intervals.sweep, scaled), batch)
            again: list[Row] = []
            for (start, ends), (end, cycle, work) in zip(batch, sweeps, strict=True):
                self.work += work
                if cycle is None:
                    job.advance(len(ends))
                elif again:  # one thread would have met this row at a lower ratio
                    again.append((start, ends))
                else:
                    self._settle(part, intervals, scale, total, (start, range(end, end + 1)), cycle)
                    job.advance(end + 1 - ends.start)
                    again.append((start, range(end + 1, count)))
                    scaled = scale(self.ratio)
            rows = again + rows

    def _settle(
        self,
        part: Part,
        intervals: Intervals,
        scale: Callable[[Fraction], Scaled],
        total: int | None,
        row: Row,
        cycle: Index | None,
    ) -> None:
        """Lower the ratio until the row's one interval passes. With whole numbers, `total` bounds each denominator."""

        def test(ratio: Fraction) -> Index | None:
            sweep = self._job.run(intervals.sweep, scale(ratio), row)
            self.work += sweep.work
            return sweep.cycle

        low = Fraction(0)
        while cycle is not None:
            self._take(part, intervals.side_of(cycle))
            middle = (low + self.ratio) / 2
            guess = middle if total is None else middle.limit_denominator(total)
            if low < guess < self.ratio and (cycle := test(guess)) is not None:
                self._take(part, intervals.side_of(cycle))
            else:
                low = middle
            cycle = test(self.ratio)

    def _take(self, part: Part, side: Array) -> None:
        darts = part.darts
        parted = side[part.source] != side[part.sink]
        leaving = side[darts.head[darts.rev]] & ~side[darts.head]
        self.ratio = Fraction(math.fsum(part.capacity[leaving])) / Fraction(math.fsum(part.demand[parted]))
        self.vertices = part.vertex[side]
