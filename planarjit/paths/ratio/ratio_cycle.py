"""The cycle with the least ratio of cost to time, on any directed graph."""

import math
import sys
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import place_in
from planarjit.core.result import MarkedEdges, Result
from planarjit.errors import InputError, LimitError
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.internals import internals
from planarjit.graph.routes.searched import refuse_rules
from planarjit.graph.weights.choice import WeightChoice, check_length, edge_weights, is_whole, weight_choice
from planarjit.graph.weights.dart_lengths import EXACT_FLOATS, path_bound
from planarjit.paths.negative.methods import METHODS, NegativeLengthMethod
from planarjit.paths.ratio.cycle_search import cycle_without_time, least_ratio_cycle
from planarjit.paths.ratio.ratio_tests import RatioWeights
from planarjit.runtime.arrays import Array, Index, frozen, indices
from planarjit.runtime.jobs import Job, Progress

_EDGES_NAMED = 6


@dataclass(frozen=True, eq=False, repr=False)
class RatioCycle(Result):
    """A cycle with the least ratio of cost to time.

    Its table has one row per vertex: `vertex`, and the `edge` out of it.

    Attributes
    ----------
    ratio
        The float nearest to `cost / time`; infinite if the graph has no cycle.
    cost, time
        The sums over the cycle's edges.
    vertices
        In order, each once.
    edges
        `edges[i]` leads from `vertices[i]` to the next vertex, and the last back to the first.
    method
        The method that proved the ratio to be the least.
    """

    ratio: float
    cost: float
    time: float
    vertices: Index
    edges: Index
    method: str
    _graph: Graph = field(kw_only=True)
    _cost: WeightChoice = field(kw_only=True)
    _time: WeightChoice = field(kw_only=True)
    _price: Array | None = field(
        kw_only=True
    )  # for integers: feasible under `cost - ratio * time`, times its denominator
    _work: int = field(kw_only=True)

    def to_arrow(self) -> pa.Table:
        """Give the cycle as a table.

        Returns
        -------
        pyarrow.Table
            One row per vertex: its id as `vertex`, and the `edge` out of it.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.minimum_ratio_cycle(pj.from_edges([0], [0], directed=True)).to_arrow().to_pydict()
        {'vertex': [0], 'edge': [0]}
        """
        return pa.table({"vertex": self._vertex_ids().take(self.vertices), "edge": self.edges})

    def _summary(self) -> str:
        return f"{self.edges.size:,} edges, ratio={self.ratio}"

    def _marked_edges(self, g: Graph) -> MarkedEdges:
        return MarkedEdges(self.edges, self.vertices)


def minimum_ratio_cycle(
    g: Graph,
    cost: Any = None,
    time: Any = 1,
    *,
    method: NegativeLengthMethod = "auto",
    r: int | None = None,
    threads: int | None = None,
    progress: Progress = False,
) -> RatioCycle:
    """Find the cycle whose total cost over its total time is least.

    For the greatest ratio, negate the costs. An undirected edge can be taken there and back, which counts as a cycle.

    Parameters
    ----------
    g
        Any graph.
    cost
        A weight column's name or one value per edge, of any sign; by default the lengths. An infinite cost is an
        absent edge.
    time
        Likewise; by default 1, which gives the cycle of least mean cost. An edge's time may be zero or negative, but
        every cycle's must be positive.
    method
        How to look for negative cycles; see "Negative lengths" in docs/algorithms.md.
    r
        For the planar methods, the size at which their recursion ends.
    threads
        How many threads the methods that divide the graph may use. By default all cores.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    RatioCycle
        Its `ratio` and its `edges`. Without any cycle, the ratio is infinite and there are no edges.

    Raises
    ------
    InputError
        If some cycle's time is not positive. The message lists its edges.
    LimitError
        If a sum of integers could pass 2**53, or a ratio times a time is beyond the range of floats.

    Examples
    --------
    >>> import planarjit as pj
    >>> g = pj.from_edges([0, 1, 1, 2], [1, 0, 2, 0], directed=True)
    >>> best = pj.minimum_ratio_cycle(g, cost=[4, 4, 1, 5], time=[1, 1, 2, 1])
    >>> best.ratio, sorted(best.edges.tolist())
    (2.5, [0, 2, 3])
    """
    check_graph(g)
    refuse_rules(g, "minimum_ratio_cycle")
    METHODS.check(method)
    r = METHODS.piece_size(method, r)
    METHODS.check_requirements(method, g)
    cost_choice = weight_choice(g, cost, "length" if cost is None else "cost")
    time_choice = weight_choice(g, 1 if time is None else time, "time")
    weights = _by_dart(g, edge_weights(g, cost_choice, "length"), edge_weights(g, time_choice, "length"))
    inner = internals(g)

    with Job(g.num_vertices + g.num_edges, threads, progress) as job:
        timeless = cycle_without_time(inner.darts, weights, job)
        if timeless is not None:
            raise _time_error(inner.darts.edge[timeless], math.fsum(weights.time[timeless]))
        found = least_ratio_cycle(inner.darts, weights, method, r, job)

    cycle = indices(0) if found.cycle is None else found.cycle
    if cycle.size and abs(weights.ratio_of(cycle)) > sys.float_info.max:
        raise LimitError("the ratio is beyond the range of floats; scale the costs or the times")
    return RatioCycle(
        ratio=float(weights.ratio_of(cycle)) if cycle.size else math.inf,
        cost=math.fsum(weights.cost[cycle]),
        time=math.fsum(weights.time[cycle]),
        vertices=inner.heads(inner.darts.rev[cycle]),
        edges=frozen(inner.darts.edge[cycle].astype(np.int64)),
        method=found.method,
        _graph=g,
        _cost=cost_choice,
        _time=time_choice,
        _price=None if found.price is None else frozen(found.price[inner.numbering.rank]),
        _work=found.work,
    )


def _by_dart(g: Graph, cost: Array, time: Array) -> RatioWeights:
    """Check the weights of the edges, and lay them out by dart."""
    check_length(cost, "cost")
    is_present = cost < np.inf
    is_wrong = is_present & ~np.isfinite(time)
    if is_wrong.any():
        remedy = "give a finite time, or an infinite cost for no edge"
        raise InputError(f"{place_in('time', is_wrong)} is {time[is_wrong][0]}; {remedy}")
    time = np.where(is_present, time, 0)

    are_integers = cost.dtype.kind == time.dtype.kind == "i"
    greatest_sum = max(path_bound(weight, g.num_vertices, are_integers) for weight in (cost, time))
    are_whole = is_whole(cost) and is_whole(time) and greatest_sum < EXACT_FLOATS

    # The darts against one-way edges name edge -1, which is the entry added here.
    edge = internals(g).darts.edge
    return RatioWeights(frozen(np.append(cost, np.inf)[edge]), frozen(np.append(time, 0.0)[edge]), are_whole)


def _time_error(edges: Index, time: float) -> InputError:
    listed = ", ".join(map(str, edges[:_EDGES_NAMED])) + (", ..." if edges.size > _EDGES_NAMED else "")
    place = f"the cycle along edges {listed}"
    if edges.size == 2 and edges[0] == edges[1]:
        place = f"going back and forth along the undirected edge {edges[0]}"
    verdict = "which is lost in rounding" if time > 0 else "so it has no ratio"
    return InputError(f"{place} takes a time of {time:.15g}, {verdict}; give one of its edges more time")
