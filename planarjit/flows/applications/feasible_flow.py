"""A flow that meets given supplies, demands and lower bounds exactly, or a cut that shows there is none.

Miller and Naor send the supplies along any spanning tree, whatever the capacities. A circulation can repair
that unless the dual has a negative cycle, which is the cut. So it costs one search with negative lengths.
"""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_numbers, check_choice, one_each, place_in
from planarjit.errors import InputError, LimitError
from planarjit.flows.general.flow_recovery import lower_flow
from planarjit.flows.max_flow import max_flow
from planarjit.flows.network import dart_capacities, edge_flows, reached
from planarjit.graph.darts import Darts
from planarjit.graph.embedding.dual import dual
from planarjit.graph.graph import Graph, check_graph, dart_graph
from planarjit.graph.internals import internals
from planarjit.graph.weights.choice import WeightChoice, check_not_negative, edge_weights, is_whole, weight_choice
from planarjit.paths.negative.negative_lengths import CycleFoundError, price_darts
from planarjit.runtime.arrays import NONE, Array, Index, frozen, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Progress

METHODS = ("auto", "miller-naor", "max-flow")


@dataclass(frozen=True, eq=False, repr=False)
class FeasibleFlow:
    """A flow, or the proof that there is none."""

    flow: Array | None
    """Per edge, signed along tail to head; None if there is no flow."""
    source_side: Array | None
    """If there is none: vertices whose supplies less demands, plus the lower bounds into them, are more than the
    capacity out of them."""
    cut_edges: Index
    """The edges that lead out of that side."""
    method: str
    _graph: Graph = field(kw_only=True)
    _capacity: WeightChoice = field(kw_only=True)
    _given: tuple[Array, Array] = field(kw_only=True)  # supply and demand
    _lower: WeightChoice = field(kw_only=True)

    def __repr__(self) -> str:
        return f"FeasibleFlow({'feasible' if self.feasible else 'infeasible'}, method={self.method!r})"

    @property
    def feasible(self) -> bool:
        return self.flow is not None

    def to_arrow(self) -> pa.Table:
        """One row per edge: `edge`, the ids `tail` and `head`, `flow` or null, and `in_cut`."""
        g = self._graph
        edges = np.arange(self._graph.num_edges)
        ends = {"edge": edges, "tail": internals(g).ids.take(g.tail), "head": internals(g).ids.take(g.head)}
        flow = pa.nulls(edges.size, pa.float64()) if self.flow is None else self.flow
        return pa.table(ends | {"flow": flow, "in_cut": np.isin(edges, self.cut_edges)})


def feasible_flow(
    g: Graph,
    supply: Any = 0,
    demand: Any = 0,
    *,
    lower: Any = 0,
    capacity: Any = None,
    method: str = "auto",
    threads: int | None = None,
    progress: Progress = False,
) -> FeasibleFlow:
    """Find a flow in which every vertex gives exactly its supply and takes exactly its demand.

    Floats are met within 1e-9 of the total of the supplies and lower bounds.

    Parameters
    ----------
    supply, demand
        One value for all vertices or one each, with equal totals.
    lower
        The least flow on each edge, as a column's name or values. Only a one-way edge may have one.
    method
        "miller-naor" for a planar graph, or "max-flow", the reduction to `max_flow`, which "auto" takes.

    Examples
    --------
    >>> import planarjit as pj
    >>> g = pj.from_edges([0, 1], [1, 2], capacity=[5, 3])
    >>> pj.feasible_flow(g, [3, 0, 0], [0, 1, 2]).flow.tolist(), pj.feasible_flow(g, [4, 0, 0], [0, 0, 4]).cut_edges
    ([3, 2], array([1]))
    """
    check_graph(g)
    check_choice(method, "method", METHODS)
    if method == "miller-naor":
        internals(g).planar_faces('method "miller-naor"', 'use "auto", which takes any graph')
    choice = weight_choice(g, capacity, "capacity")
    method = "max-flow" if method == "auto" else method
    lower_choice = weight_choice(g, lower, "lower")
    upper, lower = edge_weights(g, choice, "capacity"), edge_weights(g, lower_choice, "lower")
    supply, demand = (
        one_each(as_numbers(values, name), name, g.num_vertices, "vertex")
        for values, name in ((supply, "supply"), (demand, "demand"))
    )
    for values, name in (upper, "capacity"), (lower, "lower"), (supply, "supply"), (demand, "demand"):
        check_not_negative(values, name)
    if (wrong := (lower > upper) | ((lower > 0) & ~g.directed)).any():
        raise InputError(
            f"{place_in('lower', wrong)} is above the capacity, or its edge is undirected; give a one-way edge room"
        )
    room, balance, shift, exact = _as_integers(g, upper, lower, supply, demand)
    solve = _miller_naor if method == "miller-naor" else _by_max_flow
    cut = np.empty(0, np.int64)
    drift = np.bincount(g.tail[g.directed], minlength=g.num_vertices) - np.bincount(
        g.head[g.directed], minlength=g.num_vertices
    )
    with Job(g.num_vertices + g.num_edges, threads, progress) as job:
        # Every bound gives way by a margin, which grows while only rounding makes a cut too small.
        for margin in (0,) if exact else (2**4, 2**10, 2**16, 2**22):
            flow, side = solve(g, frozen(room + margin * (1 + g.directed)), balance + margin * drift, job)
            if side is None:
                cut = cut[:0]
                break
            out, back = side[g.tail] & ~side[g.head], side[g.head] & ~side[g.tail]
            cut = np.flatnonzero(out | (back & ~g.directed))
            if exact or math.fsum(np.r_[supply[side], lower[back], -demand[side], -upper[cut]]) > math.ldexp(
                2**8, -shift
            ):
                break
    if flow is not None and np.result_type(upper, lower, supply, demand).kind == "f":
        flow = np.clip(lower + np.ldexp(flow - margin * g.directed, -shift), np.where(g.directed, lower, -upper), upper)
    elif flow is not None:
        flow = flow + lower
    flow, side = (None if array is None else frozen(array) for array in (flow, side))
    return FeasibleFlow(
        flow, side, frozen(cut), method, _graph=g, _capacity=choice, _given=(supply, demand), _lower=lower_choice
    )


def _as_integers(g: Graph, upper: Array, lower: Array, supply: Array, demand: Array) -> tuple[Array, Array, int, bool]:
    """The room above the lower bounds, what each vertex must then give, the power of two that scaled them,
    and whether that was exact."""
    with np.errstate(over="ignore"):
        given, taken, least = (float(values.sum(dtype=np.float64)) for values in (supply, demand, lower))
    total = max(given, taken) + least
    integer = np.result_type(upper, lower, supply, demand).kind == "i"
    if total == np.inf:
        raise InputError("the supplies, demands or lower bounds are infinite in sum; give finite ones, or use max_flow")
    if integer and total >= 2.0**51:
        raise LimitError("the supplies and lower bounds pass 2**51; scale them down or pass floats")
    exact = total < 2.0**51 and all(is_whole(values) for values in (upper, lower, supply, demand))
    if abs(given - taken) > (0 if exact else 1e-12 * total):
        raise InputError(
            f"the supplies sum to {given:.15g} and the demands to {taken:.15g}; make them equal, or use max_flow"
        )
    shift = 0 if exact else min(51 - math.frexp(total)[1], 1100)
    balance = supply - demand
    np.add.at(balance := balance.astype(np.result_type(balance, lower)), g.head, lower)
    np.subtract.at(balance, g.tail, lower)
    room = np.ceil(np.ldexp(np.minimum(upper - lower, total + exact), shift))
    balance = np.rint(np.ldexp(balance, shift)).astype(np.int64)
    if not exact:  # each component's own rounding goes to its busiest vertex
        np.add.at(gap := np.zeros(g.num_components, np.int64), g.component, balance)
        order = np.lexsort([np.abs(balance), g.component])
        busiest = order[np.searchsorted(g.component[order], np.arange(gap.size), "right") - 1]
        balance[busiest] -= np.where(np.abs(gap) < 2**16, gap, 0)
    return room.astype(np.int64), balance, shift, exact


def _by_max_flow(g: Graph, room: Array, balance: Array, job: Job) -> tuple[Array | None, Array | None]:
    supply = np.maximum(balance, 0)
    found = max_flow(g, capacity=room, supply=supply, demand=supply - balance, threads=job.threads)
    return (found.flow, None) if found.value == supply.sum() else (None, found.source_side)


def _miller_naor(g: Graph, room: Array, balance: Array, job: Job) -> tuple[Array | None, Array | None]:
    darts = internals(g).darts
    left = balance[internals(g).numbering.order]
    full = dart_capacities(darts, room, 2**52, job)
    residual = full.copy()
    job.run(_along_a_tree, darts, left, residual, indices(left.size, NONE), indices(left.size))
    if (left > 0).any():
        return None, g.component == g.component[internals(g).numbering.order[left.argmax()]]
    across = internals(dual(dart_graph(darts))).darts
    try:
        price = price_darts(across, residual[across.edge].astype(np.float64), None, "auto", None, job).whole
    except CycleFoundError as found:
        cut = across.edge[found.darts]
        passable = np.ones(full.size, np.int64)
        passable[cut] = 0
        return None, reached(darts, passable, darts.head[darts.rev[cut[:1]]])[internals(g).numbering.rank]
    residual[across.edge] += price[across.head[across.rev]] - price[across.head]
    return edge_flows(darts, internals(g).numbering.dart, full, residual, job), None


@kernel
def _along_a_tree(darts: Darts, left: Array, residual: Array, up: Index, order: Index) -> None:
    """Send what each vertex has `left` to the root of its component."""
    size = scanned = 0
    for root in range(left.size):
        if up[root] == NONE:
            order[size] = root
            up[root] = -2
            size = size + 1
        while scanned < size:
            for dart in range(darts.first[order[scanned]], darts.first[order[scanned] + 1]):
                if up[darts.head[dart]] == NONE:
                    up[darts.head[dart]], order[size], size = darts.rev[dart], darts.head[dart], size + 1
            scanned += 1
    for place in range(size - 1, -1, -1):
        vertex = order[place]
        if up[vertex] >= 0:
            lower_flow(darts, residual, up[vertex], left[vertex])
            left[darts.head[up[vertex]]] = left[darts.head[up[vertex]]] + left[vertex]
            left[vertex] = 0
