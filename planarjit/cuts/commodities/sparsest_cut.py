"""The sparsest cut when all sinks lie on one face, after Fakcharoenphol's thesis, section 5.3.

With t distinct sinks it takes t (t - 1) / 2 + 1 tests for a negative cycle in the dual, and a logarithmic number
more for each that fails. A test is O(n m) at worst, and mostly O(n).
"""

import math
import sys
from dataclasses import dataclass, field, fields
from fractions import Fraction
from typing import Any, Literal

import numpy as np

from planarjit.core.canvas import Canvas
from planarjit.core.methods import Method, MethodTable, Requirement
from planarjit.cuts.commodities.problem import Problem, checked_problem
from planarjit.cuts.commodities.ratio_search import RatioSearch
from planarjit.cuts.commodities.sink_components import find_parts
from planarjit.cuts.cut import Cut, CutQuestion, cut_of
from planarjit.errors import InputError, LimitError
from planarjit.graph.graph import Graph
from planarjit.graph.requirements import UNDIRECTED
from planarjit.runtime.arrays import Array, Index, frozen
from planarjit.runtime.jobs import Job, Progress
from planarjit.structures.union_find import merge_pairs

CommodityMethod = Literal["auto", "fakcharoenphol"]
METHODS: MethodTable[None] = MethodTable(
    title="Sparsest cut and routing",
    questions=["sparsest_cut", "route_demands"],
    names=CommodityMethod,
    auto='`"fakcharoenphol"`. Before that, `route_demands` tries at most 24 breadth-first searches a commodity. If '
    'their paths fit every demand within the capacities, it keeps them and reports `"greedy"`.',
    methods=[
        Method(
            name="fakcharoenphol",
            solver=None,
            # `checked_problem` and `find_parts` test these, since "auto" needs them too.
            requires=(Requirement("planar"), UNDIRECTED, Requirement("sinks on one face")),
            source="Fakcharoenphol's ratio cycles in the dual, and his reduction to Okamura and Seymour's routing",
            bound="O(t²) negative-cycle tests for t sinks, each O(n (m + k)) at worst for k commodities and mostly "
            "O(n). Routing with small capacities takes Miller and Naor's flow and Wagner and Weihe's paths, in "
            "O(n log³ n), and may need no tests. With large ones it adds one maximum flow and O(k + t²) searches.",
            use="The default for the cut; routing with no greedy attempt first",
        ),
    ],
)


@dataclass(frozen=True, eq=False, repr=False)
class SparsestCut(Cut):
    """A cut with the least capacity for the demand across it.

    It is a `Cut`, whose table has one row per cut edge: `edge` and `capacity`. A plot adds the sources and sinks.

    Attributes
    ----------
    value
        The capacity of the cut edges, also named `capacity`.
    source_side
        Per vertex, whether it lies with the source of the first separated commodity.
    cut_edges
        Ascending. Of two opposite one-way edges, only the one that leads out of `source_side`.
    method
        The method that ran.
    demand
        The total demand of the separated commodities.
    separated
        The commodities with a positive demand and one end on each side, ascending.
    sources, sinks
        The ends of every commodity.
    """

    demand: int | float
    separated: Index
    sources: Index
    sinks: Index
    _demand: Array = field(kw_only=True)
    _graph: Graph = field(kw_only=True)

    def _summary(self) -> str:
        return f"{self.capacity} / {self.demand}, {self.cut_edges.size:,} cut edges"

    def _draw(self, canvas: Canvas) -> None:
        super()._draw(canvas)
        canvas.mark_vertices(self.sources, "source")
        canvas.mark_vertices(self.sinks, "sink")

    @property
    def capacity(self) -> int | float:
        """The capacity of the cut edges, which is the `value` of any `Cut`."""
        return self.value

    @property
    def sparsity(self) -> float:
        """The float nearest to `capacity / demand`."""
        return self.value / self.demand


def sparsest_cut(
    g: Graph,
    sources: Any,
    sinks: Any,
    demand: Any = 1,
    *,
    capacity: Any = None,
    method: CommodityMethod = "auto",
    threads: int | None = None,
    progress: Progress = False,
) -> SparsestCut:
    """Find the cut of an undirected planar graph with the least ratio of capacity to the demand that it separates.

    Parameters
    ----------
    g
        An undirected planar graph.
    sources, sinks
        The two ends of each commodity; one vertex stands for all. The sinks in each component must share a face.
    demand
        One value for all commodities, or one each.
    capacity
        A weight column's name or one value per edge; by default the "capacity" column, or else 1. An infinite
        capacity cannot be cut. Two opposite one-way edges of equal capacity count as one undirected edge.
    method
        The algorithm; see "Sparsest cut and routing" in docs/algorithms.md.
    threads
        By default all cores. The cut does not depend on it.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    SparsestCut
        Its `sparsity` is its `capacity` over the `demand` that it separates.

    Raises
    ------
    NotPlanarError
        If the graph is not planar.
    InputError
        If the sinks share no face in any drawing, or no finite cut separates any demand.
    LimitError
        If integers are too large for an exact answer, or the sparsity is beyond the range of floats.

    Examples
    --------
    >>> import planarjit as pj
    >>> g = pj.from_edges([0, 1, 2], [1, 2, 3], capacity=[4, 5, 3])
    >>> cut = pj.sparsest_cut(g, [0, 1], [2, 3], demand=[3, 1])
    >>> cut.sparsity, cut.capacity, cut.demand, cut.cut_edges.tolist()
    (1.25, 5, 4, [1])
    """
    METHODS.check(method)
    problem = checked_problem(g, sources, sinks, demand, capacity, "sparsest_cut")
    if problem.active.size == 0:
        raise InputError("no cut separates any demand; give a commodity with two different ends and a positive demand")

    with Job(g.num_vertices + g.num_edges, threads, progress) as job:
        parts = job.run(find_parts, problem, False)
        stranded = stranded_side(problem)
        if stranded is not None:
            return cut_around(problem, stranded, work=0)

        # Start from the best cut around one terminal, and let each component improve on it.
        first_side = _best_terminal(problem)
        first_cut = cut_around(problem, first_side, work=0)
        first_ratio = Fraction(first_cut.capacity) / Fraction(first_cut.demand)
        is_integer = problem.capacity.dtype.kind == problem.demand.dtype.kind == "i"
        search = RatioSearch(first_ratio, first_side, must_be_exact=is_integer, job=job)
        for part in parts:
            search.lower(part)

    if not sys.float_info.min <= search.ratio <= sys.float_info.max:
        raise LimitError("the sparsity is beyond the range of floats; scale the capacities or the demands")
    return cut_around(problem, first_side if search.vertices is None else search.vertices, search.work)


def stranded_side(problem: Problem) -> Index | None:
    """One side of a cut of capacity zero that separates a commodity, or None if there is no such cut.

    The side is all that the first such commodity's source reaches along edges of positive capacity.
    """
    active = problem.active
    block = _blocks(problem.graph, problem.capacity > 0)
    apart = active[block[problem.sources[active]] != block[problem.sinks[active]]]
    return np.flatnonzero(block == block[problem.sources[apart[0]]]) if apart.size else None


def cut_around(problem: Problem, vertices: Index, work: int) -> SparsestCut:
    """The cut between these vertices and the rest, which must separate some demand."""
    g, capacity, sources, sinks, demand, choice = problem
    side: Array = np.zeros(g.num_vertices, np.bool_)
    side[vertices] = True
    separated = np.flatnonzero((side[sources] != side[sinks]) & (demand > 0))
    if not side[sources[separated[0]]]:
        side = ~side

    cut = cut_of(g, side, capacity, CutQuestion(choice), "fakcharoenphol", work)
    inherited: dict[str, Any] = {own.name: getattr(cut, own.name) for own in fields(cut)} | {"_graph": g}
    total = int(demand[separated].sum()) if demand.dtype.kind == "i" else math.fsum(demand[separated])
    return SparsestCut(
        **inherited, demand=total, separated=frozen(separated), sources=sources, sinks=sinks, _demand=demand
    )


def _blocks(g: Graph, joins: Array) -> Index:
    """A name for each vertex's component under the edges in the mask `joins`."""
    return merge_pairs(g.num_vertices, g.tail[joins], g.head[joins])[0]


def _best_terminal(problem: Problem) -> Index:
    """One side of the sparsest cut around a single terminal, together with what infinite capacities tie to it."""
    g, capacity, sources, sinks, demand, _ = problem
    block = _blocks(g, capacity == np.inf)

    def leaving(one: Index, other: Index, weight: Array) -> Array:
        """Per block, the weight of the pairs that have just one end in it."""
        weight = np.where(block[one] != block[other], weight, 0)
        return np.bincount(np.r_[block[one], block[other]], np.tile(weight, 2), block.size)

    once = ~g.directed | (g.tail < g.head)  # one of each two opposite one-way edges
    block_demand = leaving(sources, sinks, demand)
    block_capacity = leaving(g.tail[once], g.head[once], capacity[once])
    if not block_demand.any():
        raise InputError("edges of infinite capacity join each source to its sink, so no cut exists; make one finite")

    # The ratios themselves could overflow.
    candidates = np.flatnonzero(block_demand)
    log_sparsity = np.log(block_capacity[candidates]) - np.log(block_demand[candidates])
    return np.flatnonzero(block == candidates[np.argmin(log_sparsity)])
