"""Routing commodities whose sinks lie on one face: checking the question, and answering in the user's terms."""

import dataclasses
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from planarjit.core.arguments import as_flag, place_in
from planarjit.core.methods import AUTO
from planarjit.cuts.commodities.greedy_routing import Bundle, route_greedily
from planarjit.cuts.commodities.path_bundles import bundles_of, link_loads
from planarjit.cuts.commodities.problem import Problem, checked_problem
from planarjit.cuts.commodities.ratio_search import RatioSearch
from planarjit.cuts.commodities.rerouting import flows_by_sink
from planarjit.cuts.commodities.routing import Routing
from planarjit.cuts.commodities.sink_components import Part, find_parts
from planarjit.cuts.commodities.sparsest_cut import METHODS, CommodityMethod, SparsestCut, cut_around, stranded_side
from planarjit.cuts.commodities.unit_paths import UnitRouting, route_units
from planarjit.errors import InputError, LimitError
from planarjit.graph.graph import Graph
from planarjit.runtime.arrays import NONE, Array, Index, frozen
from planarjit.runtime.jobs import Job, Progress
from planarjit.runtime.memory import machine_bytes

_MOST_DEMAND = 2**50
FEW_SINKS = 16
"""Up to this many, a search for each commodity costs little, and gives shorter paths than single units take."""
STEPS_A_PASS = 8
"""Single units may take this many steps for each dart and commodity."""
_MOST_GREEDY_STEPS = 2**28
"""Where single units can take over, "auto" makes no greedy attempt that could take more steps than this."""


class _Attempt(NamedTuple):
    bundles: list[Bundle] | None  # None if it found no paths
    is_greedy: bool = False
    proves_cuts: bool = False  # whether every cut is known to have the capacity for its demand
    work: int = 0


class _Paths(NamedTuple):
    """Paths of one commodity in the user's numbers, laid end to end as in `Routing`."""

    commodity: int
    amount: Array
    vertices: Index
    edges: Index


def route_demands(
    g: Graph,
    sources: Any,
    sinks: Any,
    demand: Any = 1,
    *,
    capacity: Any = None,
    half_integral: bool = False,
    check_cuts: bool = True,
    method: CommodityMethod = "auto",
    threads: int | None = None,
    progress: Progress = False,
) -> Routing:
    """Send each demand from its source to its sink with low congestion, or find a cut too narrow for its demand.

    The graph is undirected and planar, and the sinks in each component share a face. The congestion is at most 4,
    or 3 with `half_integral`. If the sources lie on that face too it is at most 2; and at most 1 with
    `half_integral`, or if the capacities and demands at each vertex have an even sum.

    Parameters
    ----------
    g
        An undirected planar graph.
    sources, sinks, demand, capacity
        As for `sparsest_cut`, but in whole numbers. A capacity may be infinite.
    half_integral
        Let paths carry halves.
    check_cuts
        Return paths only if no cut is too narrow. Where the paths themselves do not prove that, it takes t² / 2 tests
        for t sinks. With False, paths within the bounds above are returned without those tests.
    method
        "auto" first tries to fit the demands within the capacities along a few short paths, which it reports as
        "greedy". If they do not fit, it runs "fakcharoenphol".
    threads
        By default all cores. The paths do not depend on it.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    Routing
        The paths with their `load` and `congestion`; or, if it is not `feasible`, the sparsest `cut`.

    Raises
    ------
    NotPlanarError
        If the graph is not planar.
    InputError
        If the sinks share no face in any drawing, or a capacity or demand is not whole.
    LimitError
        If the demands add up to 2**50 or more.

    Examples
    --------
    >>> import planarjit as pj
    >>> square = pj.from_edges([0, 1, 2, 3], [1, 2, 3, 0])
    >>> pj.route_demands(square, [0, 1], [2, 3]).congestion
    2.0
    >>> pj.route_demands(square, [0, 1], [2, 3], half_integral=True).load.tolist()
    [1.0, 1.0, 1.0, 1.0]
    >>> pj.route_demands(square, [0, 1], [2, 3], demand=[2, 1]).cut.sparsity
    0.6666666666666666
    """
    METHODS.check(method)
    half_integral = as_flag(half_integral, "half_integral")
    check_cuts = as_flag(check_cuts, "check_cuts")
    problem = _in_whole_numbers(checked_problem(g, sources, sinks, demand, capacity, "route_demands"))
    units = 2 if half_integral else 1  # the solvers count in these units to one of the user's

    with Job(g.num_vertices + g.num_edges, threads, progress) as job:
        parts = job.run(find_parts, problem, True)
        stranded = stranded_side(problem)
        if stranded is not None:
            return _result(problem, [], units, cut_around(problem, stranded, work=0), "fakcharoenphol")

        # A component whose paths do not prove the cut condition is searched for a cut with a ratio below 1.
        attempts = [_first_attempt(part, units, method, job) for part in parts]
        search = RatioSearch(Fraction(1), None, must_be_exact=True, job=job)
        for part, attempt in zip(parts, attempts, strict=True):
            if attempt.bundles is None or (check_cuts and not attempt.proves_cuts):
                search.lower(part)
        if search.vertices is not None:
            return _result(problem, [], units, cut_around(problem, search.vertices, search.work), "fakcharoenphol")

        routed = []
        for part, (bundles, *_) in zip(parts, attempts, strict=True):
            if bundles is None:
                room = _whole_capacities(part)
                bundles = bundles_of(part, flows_by_sink(part, room, units, job), units * room, units, job)
            routed.append((part, bundles))

    ran = "greedy" if method == AUTO and all(attempt.is_greedy for attempt in attempts) else "fakcharoenphol"
    return dataclasses.replace(
        _result(problem, routed, units, None, ran),
        _cuts_are_checked=check_cuts or all(attempt.proves_cuts or attempt.bundles is None for attempt in attempts),
        _work=search.work + sum(attempt.work for attempt in attempts),
    )


def _first_attempt(part: Part, units: int, method: str, job: Job) -> _Attempt:
    """Try the ways to route that do not need the cut condition to be known."""
    capacity = _whole_capacities(part)
    pass_for_each = part.sink.size * capacity.size

    # Single units take about a step for each unit of capacity, and the other ways some passes for each commodity.
    unit_steps = units * (capacity.sum(dtype=np.float64) + part.demand.sum())
    has_many_sinks = np.unique(part.sink).size > FEW_SINKS
    units_are_faster = has_many_sinks and unit_steps <= min(STEPS_A_PASS * pass_for_each, machine_bytes() / 200)

    if method == AUTO and not (units_are_faster and pass_for_each > _MOST_GREEDY_STEPS):
        bundles = route_greedily(part, np.arange(part.sink.size), units, units * capacity, job)
        if bundles is not None:
            return _Attempt(bundles, is_greedy=True, proves_cuts=True)
    return _attempt_by_units(part, capacity, units, job) if units_are_faster else _Attempt(None)


def _attempt_by_units(part: Part, capacity: Array, units: int, job: Job) -> _Attempt:
    """Route one unit at a time, and tell whether that proves the cut condition."""
    found = route_units(part, capacity, units, job)
    if found is None:
        return _Attempt(None)

    # Paths within the capacities prove that every cut has room.
    fits = _fits(part, found, units * capacity)
    all_ends_on_face = (part.corner[part.source] != NONE).all()
    if fits or units == 2 or not all_ends_on_face:
        return _Attempt(found.bundles, proves_cuts=fits, work=found.work)

    # With all ends on the face, halves fit whenever every cut has room. They serve only as the proof.
    halves = route_units(part, capacity, 2, job)
    if halves is None:
        return _Attempt(None, work=found.work)
    return _Attempt(found.bundles, proves_cuts=_fits(part, halves, 2 * capacity), work=found.work + halves.work)


def _fits(part: Part, routing: UnitRouting, capacity: Array) -> bool:
    return bool((link_loads(part.darts, routing.bundles) <= capacity).all())


def _in_whole_numbers(problem: Problem) -> Problem:
    """Refuse fractions, and make the demands integers. The capacities may stay floats, since some may be infinite."""
    for name, values in ("capacity", problem.capacity), ("demand", problem.demand):
        if values.dtype.kind == "f" and (broken := values != np.floor(values)).any():
            cause = f"{place_in(name, broken)} is {values[broken][0]}, and route_demands takes whole numbers"
            raise InputError(f"{cause}; scale the capacities and demands up together, and round them")
    if problem.demand.sum() >= _MOST_DEMAND:
        raise LimitError("the sum of the demands reaches 2**50; scale the capacities and demands down together")
    return problem._replace(demand=frozen(problem.demand.astype(np.int64)))


def _whole_capacities(part: Part) -> Array:
    """Per dart, as integers. They are cut off just above the whole demand, which no load passes."""
    return np.minimum(part.capacity, part.demand.sum() + 1).astype(np.int64)


def _result(
    problem: Problem, routed: list[tuple[Part, list[Bundle]]], units: int, cut: SparsestCut | None, method: str
) -> Routing:
    """Translate the bundles of each part, or the cut, into the user's vertices, edges and units."""
    paths = _paths_of_one_vertex(problem, units) if cut is None else []
    load: Array = np.zeros(problem.graph.num_edges, np.int64)
    for part, bundles in routed:
        load[part.darts.edge] = link_loads(part.darts, bundles)
        paths += [_translated(part, bundle) for bundle in bundles]
    paths.sort(key=lambda some: some.commodity)

    amount = _joined([some.amount for some in paths])
    edges = _joined([some.edges for some in paths])
    if units > 1:
        amount = amount / units
        load = load / units
    is_loaded = load > 0
    congestion = float((load[is_loaded] / problem.capacity[is_loaded]).max(initial=0))

    return Routing(
        commodity=frozen(_joined([np.full(some.amount.size, some.commodity) for some in paths])),
        amount=frozen(amount),
        first=frozen(np.append(np.flatnonzero(edges == NONE), edges.size)),
        vertices=frozen(_joined([some.vertices for some in paths])),
        edges=frozen(edges),
        load=frozen(load),
        congestion=congestion if cut is None else np.inf,
        cut=cut,
        sources=problem.sources,
        sinks=problem.sinks,
        method=method,
        _demand=problem.demand,
        _capacity=problem.choice,
        _graph=problem.graph,
    )


def _paths_of_one_vertex(problem: Problem, units: int) -> list[_Paths]:
    """For the commodities whose source is their sink."""
    staying = np.flatnonzero((problem.sources == problem.sinks) & (problem.demand > 0))
    return [
        _Paths(
            commodity=commodity,
            amount=units * problem.demand[[commodity]],
            vertices=problem.sources[[commodity]],
            edges=np.array([NONE]),
        )
        for commodity in staying.tolist()
    ]


def _translated(part: Part, bundle: Bundle) -> _Paths:
    is_start = bundle.steps == NONE
    vertices = np.where(is_start, part.source[bundle.commodity], part.darts.head[bundle.steps])
    return _Paths(
        commodity=part.commodity[bundle.commodity],
        amount=bundle.amount,
        vertices=part.vertex[vertices],
        edges=np.where(is_start, NONE, part.darts.edge[bundle.steps]),
    )


def _joined(arrays: list[Array]) -> Array:
    """As int64, even if there are none."""
    return np.concatenate([np.empty(0, np.int64), *arrays])
