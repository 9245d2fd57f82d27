"""The sparsest cut when all sinks lie on one face, after Fakcharoenphol's thesis, section 5.3.

With t distinct sinks it takes t (t - 1) / 2 + 1 tests for a negative cycle in the dual, and a logarithmic number
more for each that fails. A test is O(n m) at worst, and mostly O(n).
"""

import math
import sys
from dataclasses import dataclass, field, fields
from fractions import Fraction
from typing import Any

import numpy as np

from planarjit.core.arguments import check_choice
from planarjit.cuts.commodities.problem import Problem, checked_problem
from planarjit.cuts.commodities.ratio_search import RatioSearch
from planarjit.cuts.commodities.sink_components import find_parts
from planarjit.cuts.cut import Cut, CutQuestion, cut_of
from planarjit.errors import InputError, LimitError
from planarjit.graph.graph import Graph
from planarjit.runtime.arrays import Array, Index, frozen
from planarjit.runtime.jobs import Job, Progress
from planarjit.structures.union_find import merge_pairs

METHODS = ("auto", "fakcharoenphol")


@dataclass(frozen=True, eq=False, repr=False)
class SparsestCut(Cut):
    """A cut with the least capacity for the demand across it. The first separated source is on `source_side`."""

    demand: int | float
    separated: Index
    """The commodities with a positive demand and one end on each side, ascending."""
    sources: Index
    sinks: Index
    _demand: Array = field(kw_only=True)
    _graph: Graph = field(kw_only=True)

    def __repr__(self) -> str:
        return (
            f"SparsestCut({self.capacity} / {self.demand}, {self.cut_edges.size:,} cut edges, method={self.method!r})"
        )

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
    method: str = "auto",
    threads: int | None = None,
    progress: Progress = False,
) -> SparsestCut:
    """Find the cut of an undirected planar graph with the least ratio of capacity to the demand that it separates.

    Parameters
    ----------
    sources, sinks
        The two ends of each commodity; one vertex stands for all. The sinks in each component must share a face.
    demand
        One value for all commodities, or one each.
    capacity
        A weight column's name or one value per edge; by default the "capacity" column, or else 1. An infinite
        capacity cannot be cut. Two opposite one-way edges of equal capacity count as one undirected edge.

    Examples
    --------
    >>> import planarjit as pj
    >>> g = pj.from_edges([0, 1, 2], [1, 2, 3], capacity=[4, 5, 3])
    >>> cut = pj.sparsest_cut(g, [0, 1], [2, 3], demand=[3, 1])
    >>> cut.sparsity, cut.capacity, cut.demand, cut.cut_edges.tolist()
    (1.25, 5, 4, [1])
    """
    check_choice(method, "method", METHODS)
    problem = checked_problem(g, sources, sinks, demand, capacity, "sparsest_cut")
    if problem.active.size == 0:
        raise InputError("no cut separates any demand; give a commodity with two different ends and a positive demand")
    with Job(g.num_vertices + g.num_edges, threads, progress) as job:
        parts = job.run(find_parts, problem, False)
        if (stranded := stranded_side(problem)) is not None:
            return cut_around(problem, stranded, 0)
        first = _best_terminal(problem)
        start = cut_around(problem, first, 0)
        whole = problem.capacity.dtype.kind == problem.demand.dtype.kind == "i"
        search = RatioSearch(Fraction(start.capacity) / Fraction(start.demand), first, whole, job)
        for part in parts:
            search.lower(part)
    if not sys.float_info.min <= search.ratio <= sys.float_info.max:
        raise LimitError("the sparsity is beyond the range of floats; scale the capacities or the demands")
    return cut_around(problem, first if search.vertices is None else search.vertices, search.work)


def stranded_side(problem: Problem) -> Index | None:
    """The vertices that the first source reaches, of those that no edges of positive capacity join to their sinks."""
    active = problem.active
    block = _blocks(problem.graph, problem.capacity > 0)
    apart = active[block[problem.sources[active]] != block[problem.sinks[active]]]
    return np.flatnonzero(block == block[problem.sources[apart[0]]]) if apart.size else None


def cut_around(problem: Problem, vertices: Index, work: int) -> SparsestCut:
    g, capacity, sources, sinks, demand, choice = problem
    side = np.zeros(g.num_vertices, np.bool_)
    side[vertices] = True
    parted = np.flatnonzero((side[sources] != side[sinks]) & (demand > 0))
    cut = cut_of(g, side ^ ~side[sources[parted[0]]], capacity, CutQuestion(choice), "fakcharoenphol", work)
    total = int(demand[parted].sum()) if demand.dtype.kind == "i" else math.fsum(demand[parted])
    ends: dict[str, Any] = {"separated": frozen(parted), "sources": sources, "sinks": sinks}
    return SparsestCut(
        **{own.name: getattr(cut, own.name) for own in fields(cut)},
        **ends,
        demand=total,
        _demand=demand,
        _graph=g,
    )


def _blocks(g: Graph, joins: Array) -> Index:
    return merge_pairs(g.num_vertices, g.tail[joins], g.head[joins])[0]


def _best_terminal(problem: Problem) -> Index:
    """The sparsest of the cuts around one terminal and what infinite capacities tie to it."""
    g, capacity, sources, sinks, demand, _ = problem
    block = _blocks(g, capacity == np.inf)

    def around(one: Index, other: Index, weight: Array) -> Array:
        weight = np.where(block[one] != block[other], weight, 0)
        return np.bincount(np.r_[block[one], block[other]], np.tile(weight, 2), block.size)

    once = ~g.directed | (g.tail < g.head)
    need, rim = around(sources, sinks, demand), around(g.tail[once], g.head[once], capacity[once])
    if not need.any():
        raise InputError("edges of infinite capacity join each source to its sink, so no cut exists; make one finite")
    chosen = np.flatnonzero(need)
    return np.flatnonzero(block == chosen[np.argmin(np.log(rim[chosen]) - np.log(need[chosen]))])
