"""The bi-conjugate Frank-Wolfe method of Mitradjieva and Lindberg.

Each iteration loads all trips on their shortest paths, by the hierarchy. The flows then move towards a *target*: a
mixture of that load and the last two targets, such that the direction is conjugate to the last two under the Hessian of
the objective. That Hessian is diagonal, and holds the slopes of the links' delays.
"""

from typing import NamedTuple

import numpy as np

from planarjit.graph.darts import build_darts, edge_darts
from planarjit.graph.graph import bare_graph
from planarjit.runtime.arrays import Array, all_frozen
from planarjit.runtime.jobs import Job
from planarjit.traffic.all_or_nothing import Loader
from planarjit.traffic.equilibria.algorithm_b import AlgorithmB
from planarjit.traffic.equilibria.delays import line_search, new_move
from planarjit.traffic.equilibria.problem import Problem, loaded_volume, on_links, total_of, traffic_under
from planarjit.traffic.equilibria.start import Start

_LEFT_OF_SAVING = 1e-6
"""Directions are conjugate only if the line searches are nearly exact."""
_LEAST_SHARE = 1e-4
"""Of the new load in a target. With less, the method would keep to its old directions and jam."""


class _Flows(NamedTuple):
    by_step: Array
    by_link: Array


class FrankWolfe:
    """A `Solver`."""

    patience = 1000  # the gap of this method rises and falls

    def __init__(self, problem: Problem, start: Start | None, job: Job) -> None:
        self._problem = problem
        self._job = job
        self._congestible = np.flatnonzero(problem.links.scale > 0)
        self._move = new_move(self._congestible.size)
        self._move.link[:] = self._congestible
        self._targets: list[_Flows] = []  # the last two at most, the latest first
        self._last_amount = 0.0
        self.work = 0

        steps = problem.steps
        darts = all_frozen(job.run(build_darts, problem.states, steps.tail, steps.head, np.ones(steps.tail.size, bool)))
        graph = bare_graph(darts, job.run(edge_darts, darts, steps.tail))
        self._loader = Loader(graph, problem.pairs.start, problem.ends, problem.trips, job)

        self.traffic = traffic_under(problem, np.zeros(steps.tail.size) if start is None else start.flow)
        self.traffic = traffic_under(problem, self._first_flow(start))

    def survey(self) -> Array:
        found = self._loader.load(self.traffic.cost, self._job)
        self._load = _Flows(by_step=found.forward, by_link=on_links(self._problem, found.forward))
        self.work += 1
        return found.distance

    def advance(self, excess: float, wanted: float) -> None:
        flow, cost, congestion = self.traffic
        target = self._conjugate_target()
        saving = total_of(flow - target.by_step, cost)
        if not saving > 0:  # uphill, so begin again with the direction of plain Frank-Wolfe
            self._targets.clear()
            target = self._load
            saving = total_of(flow - target.by_step, cost)
        if not saving > 0:
            return

        move = self._move
        move.change[:] = (target.by_link - congestion.flow)[self._congestible]
        amount = line_search(self._problem.links, congestion, move, move.link.size, saving, 1.0, _LEFT_OF_SAVING)
        self.traffic = traffic_under(self._problem, (1 - amount) * flow + amount * target.by_step)

        # After a whole step the flows are the target, which leaves no direction to be conjugate to.
        self._targets = [target, *self._targets[:1]] if amount < 1 else []
        self._last_amount = amount

    def by_origin(self) -> None:
        return None

    def _conjugate_target(self) -> _Flows:
        """The names `tau`, `mu` and `nu` are the paper's. With one earlier target, this is its conjugate method."""
        if not self._targets:
            return self._load
        flow, _, slope = self.traffic.congestion
        last, before = self._targets[0], self._targets[-1]
        tau = self._last_amount

        def ratio(direction: Array, other: Array) -> float:
            """The multiple of `other` that makes the direction to the new load conjugate to `direction`."""
            with np.errstate(all="ignore"):
                weighted = slope * direction
                value = -(weighted * (self._load.by_link - flow)).sum() / (weighted * other).sum()
            return float(value) if np.isfinite(value) else 0.0

        mu = 0.0
        if len(self._targets) == 2:
            direction_before = tau * last.by_link + (1 - tau) * before.by_link - flow
            mu = max(ratio(direction_before, before.by_link - last.by_link), 0.0)
        last_direction = last.by_link - flow
        nu = max(ratio(last_direction, last_direction) + mu * tau / (1 - tau), 0.0)

        share = 1 / (1 + mu + nu)
        if share < _LEAST_SHARE:
            self._targets.clear()
            return self._load
        return _Flows(
            by_step=share * (self._load.by_step + nu * last.by_step + mu * before.by_step),
            by_link=share * (self._load.by_link + nu * last.by_link + mu * before.by_link),
        )

    def _first_flow(self, start: Start | None) -> Array:
        """An earlier run's flows if they can be fitted to this demand; else all or nothing under the present costs."""
        if start is not None and start.by_origin is not None:
            return AlgorithmB(self._problem, start, self._job).traffic.flow
        loaded = loaded_volume(self._problem, self.survey())
        factor = None if start is None else _factor_of_demand(self._problem, loaded, start)
        return self._load.by_step if start is None or factor is None else factor * start.flow


def _factor_of_demand(problem: Problem, loaded: Array, start: Start) -> float | None:
    """The factor by which the earlier flows carry the present trips on open steps, if there is one."""
    trips = problem.trips
    has_same_pairs = (
        np.array_equal(trips.origins, start.origins)
        and np.array_equal(trips.first, start.first)
        and np.array_equal(trips.destinations[trips.destination], start.target)
    )
    if not has_same_pairs or not start.loaded.any() or start.flow[problem.steps.constant == np.inf].any():
        return None
    factor = float(loaded.sum() / start.loaded.sum())
    return factor if np.allclose(loaded, factor * start.loaded, rtol=1e-14, atol=0) else None
