"""Dial's Algorithm B: each origin keeps a bush, within which flow shifts from costly routes to cheap ones.

An iteration has two halves. All bushes are renewed under the same costs, on any number of threads, which also measures
the gap. Then flow shifts within their cores for several rounds.
"""

import numpy as np

from planarjit.hierarchy.carrying.rows import LANES
from planarjit.runtime.arrays import Array, Index, indices, inverse
from planarjit.runtime.jobs import Job
from planarjit.runtime.memory import require_memory
from planarjit.traffic.equilibria.blocks import blocks_of, new_trees
from planarjit.traffic.equilibria.bushes import MEASURE, RENEW, SKIP, Bushes, add_flows, new_draft, renew
from planarjit.traffic.equilibria.problem import Problem, traffic_under
from planarjit.traffic.equilibria.searches import Exits, exits_of
from planarjit.traffic.equilibria.shifts import equilibrate, new_routes
from planarjit.traffic.equilibria.start import OriginFlows, Start

_SPARE_ROOM = 0.125
"""A row has room for this many more entries than seem to be needed."""
_FIRST_BATCHES = 4
"""The blocks of origins are first loaded in so many batches, each under the congestion that the earlier ones cause."""
_SLACK = 0.25
"""Routes are left alone if they differ by less than this share of the mean excess cost of a trip."""
_USUAL_GAIN = 8
"""An iteration often divides the gap by this much."""
_EFFORT = 1.0
"""The entries that shifts may read in an iteration, for each step that the searches read."""
_LEAST_BUDGET = 20_000
"""So many more cost less than the Python between two iterations."""


def bytes_of_bushes(problem: Problem, room: int | None = None) -> int:
    room = _first_room(problem) if room is None else room
    return problem.pairs.start.size * (12 * room + 4 * problem.states)


def _first_room(problem: Problem) -> int:
    return min(problem.steps.tail.size, int(problem.states * (1 + _SPARE_ROOM)))


class AlgorithmB:
    """A `Solver`."""

    patience = 40

    def __init__(self, problem: Problem, start: Start | None, job: Job) -> None:
        self._problem = problem
        self._job = job
        self._exits = exits_of(problem.states, problem.steps.tail, problem.steps.head)
        self._routes = new_routes(problem.states, problem.links.scale.size)
        self._distance = np.empty(problem.pairs.end.size)
        self._least_excess = np.inf
        self._slack = _SLACK
        self._may_be_done = False  # if so, the next survey leaves the renewal to `advance`, which may never come
        self._has_measured_early = False
        self.work = 0

        self._bushes = self._new_bushes(_first_room(problem))
        if start is not None and start.by_origin is not None:
            self._take_over(start.origins, start.by_origin)
        self.traffic = traffic_under(problem, np.zeros(problem.steps.tail.size) if start is None else start.flow)
        self._blocks = blocks_of(self._priced_exits(), problem.pairs.start, job)
        self._block_of = inverse(self._blocks.origin) // LANES
        batches = min(_FIRST_BATCHES if start is None else 1, max(self._blocks.listed.size, 1))
        for batch in range(batches):
            self._renew(np.where(self._block_of % batches == batch, RENEW, SKIP))
            self._sum_flows()

    def survey(self) -> Array:
        self._renew(np.full(self._block_of.size, MEASURE if self._may_be_done else RENEW))
        return self._distance

    def advance(self, excess: float, wanted: float) -> None:
        if self._may_be_done:
            self._renew(np.full(self._block_of.size, RENEW))
        self._has_measured_early |= self._may_be_done
        self._may_be_done = excess <= _USUAL_GAIN * wanted and not self._has_measured_early

        # Differences within the slack can hide a shortcut, so it shrinks whenever the gap does not.
        self._slack = _SLACK if excess < self._least_excess else self._slack / 4
        self._least_excess = min(self._least_excess, excess)

        problem = self._problem
        slack = self._slack * excess
        budget = int(_EFFORT * problem.pairs.start.size * problem.steps.tail.size) + _LEAST_BUDGET
        active = np.flatnonzero(self._bushes.core)
        network = problem.steps, problem.links, problem.pairs.start
        state = self._bushes, self.traffic, self._routes
        self.work += self._job.run(equilibrate, *network, *state, slack, budget, active, self._job.signal)
        self._sum_flows()

    def by_origin(self) -> OriginFlows:
        return OriginFlows(step=self._bushes.step, flow=self._bushes.flow, size=self._bushes.size)

    def _priced_exits(self) -> Exits:
        return self._exits._replace(cost=self.traffic.cost[self._exits.step])

    def _renew(self, task: Array) -> None:
        """Do the task of each origin. Bushes that outgrow their rows are renewed again in longer rows."""
        problem, blocks, job = self._problem, self._blocks, self._job
        cost = self.traffic.cost
        exits = self._priced_exits()

        def renew_some(chosen: Index) -> None:
            trees = new_trees(problem.states if blocks.listed[chosen].any() else 0)
            outputs = self._bushes, new_draft(problem.states, cost.size), trees, self._distance
            renew(problem.steps, cost, exits, problem.pairs, blocks, chosen, task, *outputs, job.signal)

        while task.any():
            chosen = np.flatnonzero(np.bincount(self._block_of[task != SKIP]))
            shares = len(job.shares(chosen.size))  # in turns, since the later blocks are the more scattered
            job.map(renew_some, [chosen[share::shares].copy() for share in range(shares)])
            self.work += int(np.count_nonzero(task)) * cost.size
            task = np.where(self._bushes.wanted > self._bushes.size, RENEW, SKIP)
            if task.any():
                self._make_room(int(self._bushes.wanted.max()))

    def _sum_flows(self) -> None:
        """Shifts keep the links' flows only up to rounding, so each iteration sums them afresh."""
        flow = np.zeros(self._problem.steps.tail.size)
        add_flows(self._bushes, flow)
        self.traffic = traffic_under(self._problem, flow)

    def _new_bushes(self, room: int) -> Bushes:
        origins = self._problem.pairs.start.size
        self._require_memory(room)
        return Bushes(
            step=np.zeros((origins, room), np.int32),
            flow=np.zeros((origins, room)),
            size=indices(origins, 0),
            core=indices(origins, 0),
            wanted=indices(origins, 0),
            order=np.empty((origins, self._problem.states), np.int32),
            reached=indices(origins, 0),
        )

    def _make_room(self, entries: int) -> None:
        old = self._bushes
        room = int(entries * (1 + _SPARE_ROOM))
        self._require_memory(room + old.step.shape[1])
        padding = (0, 0), (0, room - old.step.shape[1])
        self._bushes = old._replace(step=np.pad(old.step, padding), flow=np.pad(old.flow, padding))

    def _require_memory(self, room: int) -> None:
        what = f"a bush for each of {self._problem.pairs.start.size:,} origins"
        require_memory(bytes_of_bushes(self._problem, room), what, "use the method 'frank-wolfe'")

    def _take_over(self, origins: Index, earlier: OriginFlows) -> None:
        """Copy the bushes of the origins that an earlier run also had."""
        _, new, old = np.intersect1d(self._problem.trips.origins, origins, return_indices=True)
        width = int(earlier.size.max(initial=0))
        if width > self._bushes.step.shape[1]:
            self._make_room(width)
        self._bushes.step[new, :width] = earlier.step[old, :width]
        self._bushes.flow[new, :width] = earlier.flow[old, :width]
        self._bushes.size[new] = earlier.size[old]
