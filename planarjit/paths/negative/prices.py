"""The two answers to whether a graph has a negative cycle."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.core.canvas import Canvas
from planarjit.core.result import MarkedEdges, Result
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.internals import internals
from planarjit.graph.routes.searched import refuse_rules
from planarjit.graph.weights.choice import WeightChoice, weight_choice
from planarjit.graph.weights.dart_lengths import check_total, dart_lengths
from planarjit.paths.negative.methods import METHODS, NegativeLengthMethod
from planarjit.paths.negative.negative_lengths import CycleFoundError, price_darts, solve_negative
from planarjit.runtime.arrays import Array, Index, frozen
from planarjit.runtime.jobs import Job, Progress


@dataclass(frozen=True, eq=False, repr=False)
class Prices(Result):
    """Proof that no cycle is negative.

    Its table has one row per vertex: `vertex` and `price`.

    Attributes
    ----------
    price
        Per vertex, zero or less, with `length + price[tail] - price[head] >= 0` along every edge.
    method
        The method that ran.
    """

    price: Array
    method: str
    _graph: Graph = field(kw_only=True)
    _length: WeightChoice = field(kw_only=True)
    _work: int = field(kw_only=True)

    def _summary(self) -> str:
        return f"{self.price.size:,} vertices"

    def _vertex_columns(self) -> dict[str, Any]:
        return {"price": self.price}

    def _draw(self, canvas: Canvas) -> None:
        canvas.colour_by_value(self.price)


@dataclass(frozen=True, eq=False, repr=False)
class Cycle(Result):
    """A closed walk that repeats no vertex.

    Its table has one row per vertex: `vertex`, and the `edge` out of it.

    Attributes
    ----------
    vertices
        In order, each once.
    edges
        `edges[i]` leads from `vertices[i]` to the next vertex, and the last back to the first.
    length
        The sum of the edges' lengths.
    method
        The method that ran.
    """

    vertices: Index
    edges: Index
    length: float
    method: str
    _graph: Graph = field(kw_only=True)
    _length: WeightChoice = field(kw_only=True)
    _negative: bool = field(default=True, kw_only=True)  # whether it claims to be negative
    _shortest: bool = field(default=False, kw_only=True)  # whether it claims that no cycle is shorter
    _as_undirected: bool = field(default=False, kw_only=True)  # whether opposite one-way edges count as one
    _work: int = field(default=0, kw_only=True)

    def to_arrow(self) -> pa.Table:
        """Give the cycle as a table.

        Returns
        -------
        pyarrow.Table
            One row per vertex: its id as `vertex`, and the `edge` out of it.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.negative_cycle(pj.from_edges([0], [0], length=[-1], directed=True)).to_arrow().to_pydict()
        {'vertex': [0], 'edge': [0]}
        """
        return pa.table({"vertex": self._vertex_ids().take(self.vertices), "edge": self.edges})

    def _summary(self) -> str:
        return f"{self.edges.size:,} edges, length={self.length}"

    def _marked_edges(self, g: Graph) -> MarkedEdges:
        return MarkedEdges(self.edges, self.vertices)


def feasible_prices(
    g: Graph,
    *,
    length: Any = None,
    method: NegativeLengthMethod = "auto",
    r: int | None = None,
    threads: int | None = None,
    progress: Progress = False,
) -> Prices:
    """Find a price for each vertex, under which no length is negative.

    Parameters
    ----------
    g
        The graph.
    length
        A weight column's name, or one value per edge, as in `shortest_paths`.
    method
        The algorithm; see "Negative lengths" in docs/algorithms.md.
    r
        For the planar methods, the size at which their recursion ends; by default 4,096 vertices.
    threads
        How many threads the methods that divide the graph may use. By default all cores.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    Prices
        Its `price` makes `length + price[tail] - price[head]` zero or more on every edge.

    Raises
    ------
    NegativeCycleError
        If any cycle is negative, since no such prices then exist.
    NotPlanarError
        If a planar method is named, and the graph is not planar.

    Examples
    --------
    >>> import planarjit as pj
    >>> pj.feasible_prices(pj.from_edges([0, 1], [1, 2], length=[-3, 1], directed=True)).price.tolist()
    [0.0, -3.0, -2.0]
    """
    choice, r = _checked_arguments(g, length, method, r)
    lengths = dart_lengths(g, choice)

    with Job(g.num_vertices + g.num_edges, threads, progress) as job:
        found = solve_negative(g, lengths.of_dart, None, method, r, job)

    check_total(-found.price.min(initial=0), lengths.integer, "a price reaches")
    price = frozen(found.price[internals(g).numbering.rank])
    return Prices(price=price, method=found.method, _graph=g, _length=choice, _work=found.work)


def negative_cycle(
    g: Graph,
    *,
    length: Any = None,
    method: NegativeLengthMethod = "auto",
    r: int | None = None,
    threads: int | None = None,
    progress: Progress = False,
) -> Cycle | None:
    """Find a cycle of negative length anywhere in the graph.

    Parameters
    ----------
    g
        The graph.
    length
        A weight column's name, or one value per edge, as in `shortest_paths`.
    method
        The algorithm; see "Negative lengths" in docs/algorithms.md.
    r
        For the planar methods, the size at which their recursion ends; by default 4,096 vertices.
    threads
        How many threads the methods that divide the graph may use. By default all cores.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    Cycle or None
        None if no cycle is negative. An undirected negative edge is a cycle of that edge twice.

    Raises
    ------
    NotPlanarError
        If a planar method is named, and the graph is not planar.

    Examples
    --------
    >>> import planarjit as pj
    >>> pj.negative_cycle(pj.from_edges([0, 1, 2], [1, 2, 0], length=[-3, 1, 1], directed=True)).length
    -1.0
    """
    choice, r = _checked_arguments(g, length, method, r)
    dart_length = dart_lengths(g, choice).of_dart
    darts = internals(g).darts

    try:
        with Job(g.num_vertices + g.num_edges, threads, progress) as job:
            price_darts(darts, dart_length, None, method, r, job)
    except CycleFoundError as found:
        return Cycle(
            vertices=internals(g).heads(darts.rev[found.darts]),
            edges=frozen(darts.edge[found.darts].astype(np.int64)),
            length=math.fsum(dart_length[found.darts]),
            method=found.method,
            _graph=g,
            _length=choice,
        )
    return None


def _checked_arguments(g: Graph, length: Any, method: str, r: Any) -> tuple[WeightChoice, int | None]:
    check_graph(g)
    refuse_rules(g, "a search for prices or a negative cycle")
    METHODS.check(method)
    piece_size = METHODS.piece_size(method, r)
    METHODS.check_requirements(method, g)
    return weight_choice(g, length, "length"), piece_size
