"""A flow that meets given supplies, demands and lower bounds exactly, or a cut that shows there is none.

The lower bounds are sent first, which changes the supplies and demands. A solver then sees only integer capacities and
one balance for each vertex.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_numbers, one_each, place_in
from planarjit.core.canvas import Canvas
from planarjit.core.fixed_point import Scale, magnitude
from planarjit.core.methods import AUTO, Method, MethodTable
from planarjit.core.result import Result
from planarjit.errors import InputError, LimitError
from planarjit.flows.applications.miller_naor import miller_naor
from planarjit.flows.max_flow import max_flow
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.requirements import PLANAR
from planarjit.graph.routes.searched import refuse_rules
from planarjit.graph.weights.choice import WeightChoice, check_not_negative, edge_weights, is_whole, weight_choice
from planarjit.runtime.arrays import Array, Index, frozen
from planarjit.runtime.jobs import Job, Progress

_BITS = 51
"""The total of the supplies and lower bounds is scaled to this many bits."""
_FINEST_SHIFT = 1100
"""Finer than any float, so that the margins are small even beside the smallest amounts."""
_MARGINS = 2**4, 2**10, 2**16, 2**22
"""Among floats, every bound gives way by this many units of the scale."""
_CLEAR_SHORTFALL = 2**8
"""A cut proves that there is no flow only if it lacks more than this many units."""

_Solver = Callable[[Graph, Array, Array, Job], tuple[Array | None, Array | None]]


def _by_max_flow(g: Graph, capacity: Array, balance: Array, job: Job) -> tuple[Array | None, Array | None]:
    """Make each vertex give its `balance`. Returns a flow and None, or None and a side that cannot give enough."""
    supply = np.maximum(balance, 0)
    found = max_flow(g, capacity=capacity, supply=supply, demand=supply - balance, threads=job.threads)
    return (found.flow, None) if found.value == supply.sum() else (None, found.source_side)


FeasibleFlowMethod = Literal["auto", "miller-naor", "max-flow"]
METHODS: MethodTable[_Solver] = MethodTable(
    title="Feasible flow",
    questions=["feasible_flow", "perfect_matching"],
    names=FeasibleFlowMethod,
    auto='Always `"max-flow"`.',
    methods=[
        Method(
            name="miller-naor",
            solver=lambda *problem: miller_naor(*problem)[:2],
            requires=(PLANAR,),
            source="Miller and Naor: one search of the dual with negative lengths",
            bound="That of `feasible_prices`",
            use="A guarantee",
        ),
        Method(
            name="max-flow",
            solver=_by_max_flow,
            source="The reduction to `max_flow`",
            bound="That of `max_flow` with `auto`",
            use="The default",
        ),
    ],
)


@dataclass(frozen=True, eq=False, repr=False)
class FeasibleFlow(Result):
    """A flow, or the proof that there is none.

    Its table has one row per edge: `edge`, the ids `tail` and `head`, `flow` or null, and `in_cut`.

    Attributes
    ----------
    flow
        Per edge, signed along tail to head; None if there is no flow.
    source_side
        If there is no flow, a mask of vertices that must give more than they can: their supplies less their demands,
        plus the lower bounds into them, are more than the capacity out of them. Otherwise None.
    cut_edges
        The edges that lead out of that side.
    method
        The method that ran.
    """

    flow: Array | None
    source_side: Array | None
    cut_edges: Index
    method: str
    _graph: Graph = field(kw_only=True)
    _capacity: WeightChoice = field(kw_only=True)
    _given: tuple[Array, Array] = field(kw_only=True)  # supply and demand
    _lower: WeightChoice = field(kw_only=True)

    @property
    def feasible(self) -> bool:
        """Whether there is a flow."""
        return self.flow is not None

    def _summary(self) -> str:
        return "feasible" if self.feasible else "infeasible"

    def _edge_columns(self) -> dict[str, Any]:
        g = self._graph
        return {
            "tail": self._vertex_ids().take(g.tail),
            "head": self._vertex_ids().take(g.head),
            "flow": pa.nulls(g.num_edges, pa.float64()) if self.flow is None else self.flow,
            "in_cut": np.isin(np.arange(g.num_edges), self.cut_edges),
        }

    def _draw(self, canvas: Canvas) -> None:
        no_vertex = np.zeros(self._graph.num_vertices, bool)
        canvas.colour_by_mask(no_vertex if self.source_side is None else self.source_side)


class _Amounts(NamedTuple):
    """The question as the user gave it."""

    upper: Array  # per edge
    lower: Array
    supply: Array  # per vertex
    demand: Array


class _Integers(NamedTuple):
    """The question once the lower bounds are sent, in fixed point."""

    room: Array  # per edge: the capacity above its lower bound
    balance: Array  # per vertex: what it must give
    scale: Scale
    is_exact: bool


def feasible_flow(
    g: Graph,
    supply: Any = 0,
    demand: Any = 0,
    *,
    lower: Any = 0,
    capacity: Any = None,
    method: FeasibleFlowMethod = "auto",
    threads: int | None = None,
    progress: Progress = False,
) -> FeasibleFlow:
    """Find a flow in which every vertex gives exactly its supply and takes exactly its demand.

    Floats are met within 1e-9 of the total of the supplies and lower bounds.

    Parameters
    ----------
    g
        The graph.
    supply, demand
        One value for all vertices or one each, with equal totals.
    lower
        The smallest flow allowed on each edge, as a column's name or values. Only a one-way edge may have one.
    capacity
        A weight column's name or one value per edge; by default the "capacity" column, or else 1.
    method
        The algorithm; see "Feasible flow" in docs/algorithms.md.
    threads
        How many it may use; by default all cores.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    FeasibleFlow
        If it is `feasible`, the `flow`; otherwise a `source_side` that must give more than its `cut_edges` carry.

    Raises
    ------
    InputError
        If the totals of the supplies and the demands differ, or a lower bound is above its capacity.
    LimitError
        If integer supplies and lower bounds add up to 2**51 or more.

    Examples
    --------
    >>> import planarjit as pj
    >>> g = pj.from_edges([0, 1], [1, 2], capacity=[5, 3])
    >>> pj.feasible_flow(g, [3, 0, 0], [0, 1, 2]).flow.tolist(), pj.feasible_flow(g, [4, 0, 0], [0, 0, 4]).cut_edges
    ([3, 2], array([1]))
    """
    check_graph(g)
    refuse_rules(g, "feasible_flow")
    METHODS.check(method)
    METHODS.check_requirements(method, g)
    chosen = METHODS["max-flow" if method == AUTO else method]
    capacity_choice = weight_choice(g, capacity, "capacity")
    lower_choice = weight_choice(g, lower, "lower")
    amounts = _checked_amounts(g, capacity_choice, lower_choice, supply, demand)

    integers = _as_integers(g, amounts)
    with Job(g.num_vertices + g.num_edges, threads, progress) as job:
        flow, side = _solve_with_margins(g, amounts, integers, chosen.solver, job)

    return FeasibleFlow(
        flow=None if flow is None else frozen(_in_given_units(g, amounts, integers.scale, flow)),
        source_side=None if side is None else frozen(side),
        cut_edges=frozen(np.empty(0, np.int64) if side is None else _edges_out_of(g, side)),
        method=chosen.name,
        _graph=g,
        _capacity=capacity_choice,
        _given=(amounts.supply, amounts.demand),
        _lower=lower_choice,
    )


def _checked_amounts(g: Graph, capacity: WeightChoice, lower: WeightChoice, supply: Any, demand: Any) -> _Amounts:
    amounts = _Amounts(
        upper=edge_weights(g, capacity, "capacity"),
        lower=edge_weights(g, lower, "lower"),
        supply=one_each(as_numbers(supply, "supply"), "supply", g.num_vertices, "vertex"),
        demand=one_each(as_numbers(demand, "demand"), "demand", g.num_vertices, "vertex"),
    )
    for values, name in zip(amounts, ("capacity", "lower", "supply", "demand"), strict=True):
        check_not_negative(values, name)

    wrong = (amounts.lower > amounts.upper) | ((amounts.lower > 0) & ~g.directed)
    if wrong.any():
        raise InputError(
            f"{place_in('lower', wrong)} is above the capacity, or its edge is undirected; give a one-way edge room"
        )
    return amounts


def _as_integers(g: Graph, amounts: _Amounts) -> _Integers:
    """Check the totals, choose a scale, and send the lower bounds."""
    upper, lower, supply, demand = amounts
    with np.errstate(over="ignore"):
        given, taken, forced = (float(values.sum(dtype=np.float64)) for values in (supply, demand, lower))
    total = max(given, taken) + forced
    if total == np.inf:
        raise InputError("the supplies, demands or lower bounds are infinite in sum; give finite ones, or use max_flow")
    if np.result_type(*amounts).kind == "i" and total >= 2.0**_BITS:
        raise LimitError(f"the supplies and lower bounds pass 2**{_BITS}; scale them down or pass floats")
    is_exact = total < 2.0**_BITS and all(is_whole(values) for values in amounts)
    if abs(given - taken) > (0 if is_exact else 1e-12 * total):
        raise InputError(
            f"the supplies sum to {given:.15g} and the demands to {taken:.15g}; make them equal, or use max_flow"
        )

    balance = (supply - demand).astype(np.result_type(supply, demand, lower))
    np.add.at(balance, g.head, lower)
    np.subtract.at(balance, g.tail, lower)

    # No edge needs more room than the total.
    scale = Scale(0 if is_exact else min(_BITS - magnitude(total), _FINEST_SHIFT))
    most_room = total + 1 if is_exact else total
    room = np.ceil(scale.scaled(np.minimum(upper - lower, most_room))).astype(np.int64)
    balance = np.rint(scale.scaled(balance)).astype(np.int64)
    if not is_exact:
        _absorb_rounding(g, balance)
    return _Integers(room=room, balance=balance, scale=scale, is_exact=is_exact)


def _absorb_rounding(g: Graph, balance: Array) -> None:
    """Where a component's balances miss zero only by rounding, charge the gap to its busiest vertex."""
    gap = np.zeros(g.num_components, np.int64)
    np.add.at(gap, g.component, balance)
    order = np.lexsort([np.abs(balance), g.component])
    busiest = order[np.searchsorted(g.component[order], np.arange(gap.size), "right") - 1]
    balance[busiest] -= np.where(np.abs(gap) < 2**16, gap, 0)


def _solve_with_margins(
    g: Graph, amounts: _Amounts, integers: _Integers, solver: _Solver, job: Job
) -> tuple[Array | None, Array | None]:
    """The integer flow above the lower bounds and None, or None and a side that cannot give enough.

    Every bound gives way by a margin, which grows for as long as only rounding makes a cut too small.
    """
    # A one-way edge has two bounds. Lowering its lower bound leaves more for its tail to give, and less for its head.
    bounds_per_edge = 1 + g.directed
    one_way_out = np.bincount(g.tail[g.directed], minlength=g.num_vertices)
    one_way_in = np.bincount(g.head[g.directed], minlength=g.num_vertices)

    for margin in (0,) if integers.is_exact else _MARGINS:
        room = frozen(integers.room + margin * bounds_per_edge)
        flow, side = solver(g, room, integers.balance + margin * (one_way_out - one_way_in), job)
        if flow is not None:
            return flow - margin * g.directed, None
        assert side is not None
        if integers.is_exact or _shortfall(g, amounts, side) > integers.scale.unscaled(float(_CLEAR_SHORTFALL)):
            break
    return None, side


def _shortfall(g: Graph, amounts: _Amounts, side: Array) -> float:
    """What a side must give, less what its edges can carry out."""
    enters = side[g.head] & ~side[g.tail]
    leaving_capacity = amounts.upper[_edges_out_of(g, side)]
    return math.fsum(np.r_[amounts.supply[side], amounts.lower[enters], -amounts.demand[side], -leaving_capacity])


def _edges_out_of(g: Graph, side: Array) -> Index:
    leaves = side[g.tail] & ~side[g.head]
    enters = side[g.head] & ~side[g.tail]
    return np.flatnonzero(leaves | (enters & ~g.directed))


def _in_given_units(g: Graph, amounts: _Amounts, scale: Scale, flow: Array) -> Array:
    """Add the lower bounds back. A float flow that used a margin is moved inside its bounds."""
    if np.result_type(*amounts).kind != "f":
        return flow + amounts.lower
    lowest = np.where(g.directed, amounts.lower, -amounts.upper)
    return np.clip(amounts.lower + scale.unscaled(flow), lowest, amounts.upper)
