"""Assigning trips to routes so that none can do better: Wardrop's user equilibrium."""

import math
import numbers
import os
import warnings
from collections.abc import Callable
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np

from planarjit.core.arguments import as_count
from planarjit.core.methods import AUTO, Method, MethodTable
from planarjit.errors import InputError, LimitError
from planarjit.graph.graph import Graph, check_graph
from planarjit.runtime.arrays import Array, all_frozen, frozen
from planarjit.runtime.jobs import Job, Progress
from planarjit.runtime.memory import machine_bytes
from planarjit.runtime.storage.files import PathLike
from planarjit.traffic.demand import trips_on
from planarjit.traffic.equilibria.algorithm_b import AlgorithmB, bytes_of_bushes
from planarjit.traffic.equilibria.delays import MOST_COST
from planarjit.traffic.equilibria.frank_wolfe import FrankWolfe
from planarjit.traffic.equilibria.parameters import Choices, Parameters, choices_on, edge_name, parameters_of
from planarjit.traffic.equilibria.problem import Problem, Traffic, loaded_volume, objective_of, problem_of, total_of
from planarjit.traffic.equilibria.result import Equilibrium, count_of_iterations
from planarjit.traffic.equilibria.start import OriginFlows, Start, load_start

EquilibriumMethod = Literal["auto", "algorithm-b", "frank-wolfe"]

_LOOSE_GAP = 1e-3
_LARGE_WORK = 500_000
"""Frank-Wolfe is the faster from that gap up, if the origins times the steps are at least this many."""
_ROUNDING = 1e-15
"""A smaller gap cannot be told from none."""


class Solver(Protocol):
    """Holds flows that carry all trips, from its construction on."""

    traffic: Traffic
    patience: int  # after so many iterations with no new low in the gap or the objective, it has stalled
    work: int

    def survey(self) -> Array:
        """Find the shortest paths under the present costs, and return the distance of each pair."""

    def advance(self, excess: float, wanted: float) -> None:
        """Use the last survey to improve the flows.

        A trip costs `excess` more than its cheapest route, on average. The run ends when that is down to `wanted`.
        """

    def by_origin(self) -> OriginFlows | None: ...


METHODS: MethodTable[Callable[[Problem, Start | None, Job], Solver]] = MethodTable(
    title="Equilibrium",
    questions=["equilibrium"],
    names=EquilibriumMethod,
    auto=(
        '`"frank-wolfe"` for a gap of 1e-3 or more once origins times edges reach 500,000, or if the bushes would take '
        'over a quarter of the memory. Otherwise `"algorithm-b"`, and always if `start` has bushes.'
    ),
    methods=[
        Method(
            "algorithm-b",
            AlgorithmB,
            source="Dial's Algorithm B, which shifts flow within an acyclic bush for each origin",
            bound="For z origins, O(z m log n) an iteration, plus the last round of shifts; O(z m) memory",
            use="Tight gaps, down to rounding; and starting again after a change",
        ),
        Method(
            "frank-wolfe",
            FrankWolfe,
            source="Mitradjieva and Lindberg's bi-conjugate Frank-Wolfe method, which loads the trips on the hierarchy",
            bound="One all-or-nothing load and O(m) an iteration; no memory for each origin",
            use="Loose gaps on large networks, and networks whose bushes would not fit in memory",
        ),
    ],
)


class _Run(NamedTuple):
    history: list[float]
    distance: Array  # per pair, under the last flows
    shortfall: str | None  # why it stopped short, and what to do


def equilibrium(
    g: Graph,
    demand: Any,
    gap: float = 1e-4,
    *,
    time: Any = None,
    capacity: Any = None,
    b: Any = None,
    power: Any = None,
    fixed: Any = None,
    zones: Any = None,
    start: Equilibrium | PathLike | None = None,
    max_iterations: int = 10_000,
    method: EquilibriumMethod = "auto",
    threads: int | None = None,
    progress: Progress = False,
) -> Equilibrium:
    """Find the flows under which every trip takes a cheapest route, when edges slow down as they fill.

    Each way of an edge costs `fixed + time * (1 + b * (flow / capacity) ** power)`, under the flow of that way alone.
    `time`, `capacity`, `b` and `power` are each a weight column's name, one value per edge, or one for all.

    Parameters
    ----------
    g
        The graph. Routes keep its turns and zones.
    demand
        A `Demand`, a table or file of trips, or a square matrix.
    gap
        Stop when cheaper routes could save no more than this share of the total cost.
    time
        The time with no traffic; infinite for a closed edge. By default the column `time`, or else the lengths.
    capacity
        Of each way. By default the column `capacity`.
    b, power
        By default the columns of these names, or else 0.15 and 4.
    fixed
        A cost that does not depend on the flow, in the unit of `time`: as above, or a factor for each of several
        columns, as in `{"toll": 0.02, "length": 0.04}`.
    zones
        The vertex of each row of a matrix that has no ids.
    start
        An earlier result, or a file from its `save`. The edges, turns and zones must be the same. The demand and all
        costs may differ.
    max_iterations
        Stop after so many, with a warning.
    method
        The algorithm; see "Equilibrium" in docs/algorithms.md.
    threads
        By default all cores. The result is the same for any number.
    progress
        True for a bar, or a function of `(stage, done, total)`. The stage names the iteration and its gap.

    Returns
    -------
    Equilibrium
        `flow` and `cost` per edge, `gap` and `objective`. If the run stops short of the gap, it warns, and `converged`
        is False.

    Raises
    ------
    InputError
        If the demand or a parameter is negative or NaN, a zone is unknown, a congestible edge has no capacity, or
        `start` belongs to another network.
    LimitError
        If the bushes of "algorithm-b" would not fit in memory, or a cost overflows.

    Examples
    --------
    >>> import planarjit as pj
    >>> g = pj.from_edges([0, 0], [1, 1], length=[10, 20], capacity=100)
    >>> found = pj.equilibrium(g, pj.Demand([0], [1], 400), gap=1e-10, b=1, power=1)
    >>> found.flow.round(6).tolist(), found.cost.round(6).tolist()
    ([300.0, 100.0], [40.0, 40.0])
    """
    check_graph(g)
    METHODS.check(method)
    if not isinstance(gap, numbers.Real) or not 0 <= float(gap) < 1:
        raise InputError(f"gap is {gap!r}; give a share of at least 0 and below 1, such as 1e-4")
    max_iterations = as_count(max_iterations, "max_iterations", 0)
    choices = choices_on(g, time, capacity, b, power, fixed)
    parameters = parameters_of(g, choices)
    problem = problem_of(g, choices, parameters, trips_on(g, demand, zones))
    earlier = _checked_start(start, problem)
    chosen = METHODS[_choose(problem, gap, earlier) if method == AUTO else method]

    # The bar follows the gap, so the kernels count their work in a job of their own.
    with Job(0, 1, progress) as bar, Job(problem.pairs.start.size * problem.steps.tail.size, threads) as job:
        bar.stage("first loading")

        # On a worker's thread the solver starts no thread for a serial step, and one fewer for a shared step.
        def solve() -> tuple[Solver, _Run]:
            solver = chosen.solver(problem, earlier, job)
            return solver, _iterate(problem, solver, float(gap), max_iterations, bar)

        solver, run = job.run(solve)

    found = _result(g, choices, parameters, problem, solver, run, chosen.name)
    if run.shortfall is not None:
        warnings.warn(f"the gap is {found.gap:.3g} and not yet {float(gap):g}: {run.shortfall}", stacklevel=1)
    return found


def _checked_start(start: Any, problem: Problem) -> Start | None:
    if start is None:
        return None
    if not isinstance(start, Equilibrium | str | os.PathLike):
        raise InputError(f"start is a {type(start).__name__}; give an earlier Equilibrium, or a file from its save")
    earlier = start._start if isinstance(start, Equilibrium) else load_start(start)
    if not np.array_equal(earlier.layout, problem.layout):
        remedy = "keep an edge that only one case has in both, with an infinite time where it is closed"
        raise InputError(f"the run to start from had other edges, turns or zones; {remedy}")
    return earlier


def _choose(problem: Problem, gap: float, start: Start | None) -> str:
    has_bushes = start is not None and start.by_origin is not None
    bushes_fit = 4 * bytes_of_bushes(problem) <= machine_bytes()
    loads_are_faster = gap >= _LOOSE_GAP and problem.pairs.start.size * problem.steps.tail.size >= _LARGE_WORK
    return "algorithm-b" if has_bushes or (bushes_fit and not loads_are_faster) else "frank-wolfe"


def _iterate(problem: Problem, solver: Solver, wanted: float, max_iterations: int, bar: Job) -> _Run:
    """Measure the gap and improve the flows in turn. The last gap is that of the flows that the solver is left with."""
    history: list[float] = []
    least_gap = least_objective = np.inf
    last_gain = 0  # the last iteration that lowered either. Under heavy congestion the gap can waver for long.
    loaded = None
    while True:
        distance = solver.survey()
        if loaded is None:  # costs stay finite, so the same pairs are stranded throughout
            loaded = loaded_volume(problem, distance)
            trips = float(loaded.sum())
        total = total_of(solver.traffic.flow, solver.traffic.cost)
        excess = max(total - total_of(loaded, distance), 0.0)
        iteration = len(history)
        history.append(excess / total if excess else 0.0)
        _show(bar, history, wanted)

        objective = objective_of(problem, solver.traffic)
        if history[-1] < least_gap or objective < least_objective * (1 - _ROUNDING):
            last_gain = iteration
        least_gap = min(least_gap, history[-1])
        least_objective = min(least_objective, objective)

        if history[-1] <= max(wanted, _ROUNDING):
            return _Run(history, distance, None)
        if iteration == max_iterations:
            cause = f"stopped after {count_of_iterations(iteration)}"
            return _Run(history, distance, f"{cause}; raise max_iterations")
        if iteration - last_gain >= solver.patience:
            remedy = "use the method 'algorithm-b'" if isinstance(solver, FrankWolfe) else "ask for a larger gap"
            return _Run(history, distance, f"it has not fallen for {solver.patience:,} iterations; {remedy}")
        solver.advance(excess / trips, wanted * total / trips)


def _show(bar: Job, history: list[float], wanted: float) -> None:
    """The bar is the share of the digits that have been gained, from a gap of 1 to the one wanted."""
    wanted = max(wanted, _ROUNDING)
    bar.stage(f"iteration {len(history) - 1}, gap {history[-1]:.2e}", 100)
    bar.advance(int(100 * math.log(max(min(history), wanted)) / math.log(wanted)))


def _result(
    g: Graph, choices: Choices, parameters: Parameters, problem: Problem, solver: Solver, run: _Run, method: str
) -> Equilibrium:
    """Translate from links back to the two ways of each edge."""
    traffic, trips = solver.traffic, problem.trips
    if traffic.congestion.delay.max() >= MOST_COST:
        edge = edge_name(g, int(problem.arc[traffic.congestion.delay.argmax()] >> 1))
        raise LimitError(f"the cost of {edge} passes {MOST_COST:g}; check its capacity and its power")

    way_flow = np.zeros(2 * g.num_edges)
    way_flow[problem.arc] = traffic.congestion.flow[:-1]
    way_cost = np.full(2 * g.num_edges, np.inf)
    way_cost[problem.arc] = parameters.constant[problem.arc >> 1] + traffic.congestion.delay[:-1]
    forward, backward = way_flow[::2], way_flow[1::2]
    forward_cost, backward_cost = way_cost[::2], way_cost[1::2]

    flow = forward + backward
    cost = forward_cost.copy()
    back = np.flatnonzero(backward)
    cost[back] += backward[back] / flow[back] * (backward_cost[back] - forward_cost[back])
    capacity = np.where(parameters.capacity > 0, parameters.capacity, np.inf)

    loaded = loaded_volume(problem, run.distance)
    target = trips.destinations.astype(np.int32)[trips.destination]
    stranded = np.flatnonzero(loaded < problem.pairs.volume)
    stranded_origin = trips.origins[np.searchsorted(trips.first, stranded, "right") - 1]
    start = Start(
        layout=problem.layout,
        flow=traffic.flow,
        origins=trips.origins,
        first=trips.first,
        target=target,
        loaded=loaded,
        by_origin=solver.by_origin(),
    )
    return Equilibrium(
        flow=frozen(flow),
        cost=frozen(cost),
        forward=frozen(forward.copy()),
        backward=frozen(backward.copy()),
        forward_cost=frozen(forward_cost.copy()),
        backward_cost=frozen(backward_cost.copy()),
        saturation=frozen(np.maximum(forward, backward) / capacity),
        gap=run.history[-1],
        objective=objective_of(problem, traffic),
        total_cost=total_of(traffic.flow, traffic.cost),
        stranded=float(trips.volume[stranded].sum()),
        stranded_pairs=frozen(np.column_stack([stranded_origin, target[stranded]])),
        converged=run.shortfall is None,
        history=frozen(np.array(run.history)),
        method=method,
        _graph=g,
        _choices=choices,
        _trips=trips,
        _start=all_frozen(start),
        _work=solver.work,
    )
