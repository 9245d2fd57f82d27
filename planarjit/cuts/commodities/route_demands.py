"""Routing commodities whose sinks lie on one face: checking the question, and answering in the user's terms."""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from planarjit.core.arguments import as_flag, check_choice, place_in
from planarjit.cuts.commodities.greedy_routing import Bundle, route_greedily
from planarjit.cuts.commodities.path_bundles import bundles_of, link_loads
from planarjit.cuts.commodities.problem import Problem, checked_problem
from planarjit.cuts.commodities.ratio_search import RatioSearch
from planarjit.cuts.commodities.rerouting import flows_by_sink
from planarjit.cuts.commodities.routing import Routing
from planarjit.cuts.commodities.sink_components import Part, find_parts
from planarjit.cuts.commodities.sparsest_cut import METHODS, SparsestCut, cut_around, stranded_side
from planarjit.errors import InputError, LimitError
from planarjit.graph.graph import Graph
from planarjit.runtime.arrays import NONE, Array, Index, frozen
from planarjit.runtime.jobs import Job, Progress

_MOST_DEMAND = 2**50


class _Paths(NamedTuple):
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
    method: str = "auto",
    threads: int | None = None,
    progress: Progress = False,
) -> Routing:
    """Send each demand from its source to its sink with low congestion, or find a cut too narrow for its demand.

    The graph is undirected and planar, and the sinks in each component share a face. The congestion is at most 4,
    or 3 with `half_integral`. If the sources lie on that face too it is at most 2; and at most 1 with
    `half_integral`, or if the capacities and demands at each vertex have an even sum.

    Parameters
    ----------
    sources, sinks, demand, capacity
        As for `sparsest_cut`, but in whole numbers. A capacity may be infinite.
    half_integral
        Let paths carry halves.
    method
        "auto" first tries to fit the demands within the capacities along a few short paths, which it reports as
        "greedy". If they do not fit, it runs "fakcharoenphol".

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
    check_choice(method, "method", METHODS)
    half_integral = as_flag(half_integral, "half_integral")
    problem = _in_whole_numbers(checked_problem(g, sources, sinks, demand, capacity, "route_demands"))
    units = 2 if half_integral else 1
    with Job(g.num_vertices + g.num_edges, threads, progress) as job:
        parts = job.run(find_parts, problem, True)
        if (stranded := stranded_side(problem)) is not None:
            return _result(problem, [], units, cut_around(problem, stranded, 0), "fakcharoenphol")
        routed = []
        hard = []
        search = RatioSearch(Fraction(1), None, True, job)
        for part in parts:
            room = units * _whole_capacities(part)
            found = route_greedily(part, np.arange(part.sink.size), units, room, job) if method == "auto" else None
            if found is None:
                search.lower(part)
                hard.append(part)
            else:
                routed.append((part, found))
        if search.vertices is not None:
            return _result(problem, [], units, cut_around(problem, search.vertices, search.work), "fakcharoenphol")
        for part in hard:
            room = _whole_capacities(part)
            routed.append((part, bundles_of(part, flows_by_sink(part, room, units, job), units * room, units, job)))
    return _result(problem, routed, units, None, "fakcharoenphol" if hard or method != "auto" else "greedy")


def _in_whole_numbers(problem: Problem) -> Problem:
    for name, values in ("capacity", problem.capacity), ("demand", problem.demand):
        if values.dtype.kind == "f" and (broken := values != np.floor(values)).any():
            cause = f"{place_in(name, broken)} is {values[broken][0]}, and route_demands takes whole numbers"
            raise InputError(f"{cause}; scale the capacities and demands up together, and round them")
    if problem.demand.sum() >= _MOST_DEMAND:
        raise LimitError("the sum of the demands reaches 2**50; scale the capacities and demands down together")
    return problem._replace(demand=frozen(problem.demand.astype(np.int64)))


def _whole_capacities(part: Part) -> Array:
    """Cut off just above the whole demand, which no load passes."""
    return np.minimum(part.capacity, part.demand.sum() + 1).astype(np.int64)


def _result(
    problem: Problem, routed: list[tuple[Part, list[Bundle]]], units: int, cut: SparsestCut | None, method: str
) -> Routing:
    g, capacity, sources, sinks, demand, choice = problem
    load: Array = np.zeros(g.num_edges, np.int64)
    none = np.empty(0, np.int64)
    staying = np.flatnonzero((sources == sinks) & (demand > 0) & (cut is None)).tolist()
    paths = [_Paths(each, units * demand[[each]], sources[[each]], np.array([NONE])) for each in staying]
    for part, bundles in routed:
        load[part.darts.edge] = link_loads(part.darts, bundles)
        for each, steps, amount in bundles:
            vertices = part.vertex[np.where(steps == NONE, part.source[each], part.darts.head[steps])]
            edges = np.where(steps == NONE, steps, part.darts.edge[steps])
            paths.append(_Paths(part.commodity[each], amount, vertices, edges))
    paths.sort(key=lambda some: some.commodity)
    amount, vertices, edges = (np.concatenate([none, *(some[column] for some in paths)]) for column in (1, 2, 3))
    commodity = np.concatenate([none, *(np.full(some.amount.size, some.commodity) for some in paths)])
    if units > 1:
        amount, load = amount / units, load / units
    congestion = float((load[load > 0] / capacity[load > 0]).max(initial=0)) if cut is None else np.inf
    arrays = commodity, amount, np.append(np.flatnonzero(edges == NONE), edges.size), vertices, edges, load
    found: list[Any] = [*map(frozen, arrays), congestion, cut, sources, sinks, method]
    return Routing(*found, _demand=demand, _capacity=choice, _graph=g)
