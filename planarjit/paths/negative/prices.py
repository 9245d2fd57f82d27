"""The two answers to whether a graph has a negative cycle."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_piece_size, check_choice
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.internals import internals
from planarjit.graph.weights.choice import WeightChoice, weight_choice
from planarjit.graph.weights.dart_lengths import check_total, dart_lengths
from planarjit.paths.negative import planar_prices
from planarjit.paths.negative.negative_lengths import METHODS, CycleFoundError, price_darts, solve_negative
from planarjit.runtime.arrays import Array, Index, frozen
from planarjit.runtime.jobs import Job, Progress


@dataclass(frozen=True, eq=False, repr=False)
class Prices:
    """Proof that no cycle is negative."""

    price: Array
    """Per vertex, zero or less, with `length + price[tail] - price[head] >= 0` along every edge."""
    method: str
    _graph: Graph = field(kw_only=True)
    _length: WeightChoice = field(kw_only=True)
    _work: int = field(kw_only=True)

    def __repr__(self) -> str:
        return f"Prices({self.price.size:,} vertices, method={self.method!r})"

    def to_arrow(self) -> pa.Table:
        """One row per vertex: its id and `price`."""
        return pa.table({"vertex": internals(self._graph).ids.take(np.arange(self.price.size)), "price": self.price})


@dataclass(frozen=True, eq=False, repr=False)
class Cycle:
    """A closed walk that repeats no vertex."""

    vertices: Index
    edges: Index
    """`edges[i]` leads from `vertices[i]` to the next vertex, and the last back to the first."""
    length: float
    method: str
    _graph: Graph = field(kw_only=True)
    _length: WeightChoice = field(kw_only=True)
    _negative: bool = field(default=True, kw_only=True)  # whether that is what it claims
    _shortest: bool = field(default=False, kw_only=True)  # whether it claims that no cycle is shorter
    _as_undirected: bool = field(default=False, kw_only=True)  # whether opposite one-way edges count as one
    _work: int = field(default=0, kw_only=True)

    def __repr__(self) -> str:
        return f"Cycle({self.edges.size:,} edges, length={self.length}, method={self.method!r})"

    def to_arrow(self) -> pa.Table:
        """One row per vertex: its id, and the `edge` out of it."""
        return pa.table({"vertex": internals(self._graph).ids.take(self.vertices), "edge": self.edges})


def feasible_prices(
    g: Graph,
    *,
    length: Any = None,
    method: str = "auto",
    r: int | None = None,
    threads: int | None = None,
    progress: Progress = False,
) -> Prices:
    """Find prices that make every length zero or more, or raise `NegativeCycleError`.

    The keywords are those of `shortest_paths` for negative lengths.

    Examples
    --------
    >>> import planarjit as pj
    >>> pj.feasible_prices(pj.from_edges([0, 1], [1, 2], length=[-3, 1], directed=True)).price.tolist()
    [0.0, -3.0, -2.0]
    """
    choice = _checked(g, length, method, r)
    lengths = dart_lengths(g, choice)
    with Job(g.num_vertices + g.num_edges, threads, progress) as job:
        found = solve_negative(g, lengths.of_dart, None, method, r, job)
    check_total(-found.price.min(initial=0), lengths.integer, "a price reaches")
    return Prices(
        frozen(found.price[internals(g).numbering.rank]), found.method, _graph=g, _length=choice, _work=found.work
    )


def negative_cycle(
    g: Graph,
    *,
    length: Any = None,
    method: str = "auto",
    r: int | None = None,
    threads: int | None = None,
    progress: Progress = False,
) -> Cycle | None:
    """Find a cycle of negative length anywhere in the graph; None if there is none.

    An undirected negative edge is a cycle of that edge twice. The keywords are those of `feasible_prices`.

    Examples
    --------
    >>> import planarjit as pj
    >>> pj.negative_cycle(pj.from_edges([0, 1, 2], [1, 2, 0], length=[-3, 1, 1], directed=True)).length
    -1.0
    """
    choice = _checked(g, length, method, r)
    of_dart, darts = dart_lengths(g, choice).of_dart, internals(g).darts
    try:
        with Job(g.num_vertices + g.num_edges, threads, progress) as job:
            price_darts(darts, of_dart, None, method, r, job)
    except CycleFoundError as found:
        vertices = internals(g).heads(darts.rev[found.darts])
        edges = frozen(darts.edge[found.darts].astype(np.int64))
        return Cycle(vertices, edges, math.fsum(of_dart[found.darts]), found.method, _graph=g, _length=choice)
    return None


def check_base_size(method: str, r: Any) -> None:
    as_piece_size(r, method, planar_prices.METHODS)


def _checked(g: Graph, length: Any, method: str, r: Any) -> WeightChoice:
    check_graph(g)
    check_choice(method, "method", ("auto", *METHODS))
    check_base_size(method, r)
    if method in planar_prices.METHODS:
        internals(g).planar_for(method)
    return weight_choice(g, length, "length")
