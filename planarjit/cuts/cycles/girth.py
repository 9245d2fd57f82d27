"""The girth: checking the question, and putting the shortest cycle in the user's terms."""

import math
from typing import Any

import numpy as np

from planarjit.core.arguments import as_flag, check_choice
from planarjit.cuts.cycles.bounded_search import undirected_links
from planarjit.cuts.cycles.shortest_cycle import DENSE, SEARCH, TREES, Lengths, base_size, shortest_cycle
from planarjit.errors import InputError
from planarjit.graph.darts import Darts
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.internals import internals
from planarjit.graph.weights.choice import edge_weights, weight_choice
from planarjit.graph.weights.dart_lengths import check_total, dart_lengths
from planarjit.graph.weights.undirected import paired_weights
from planarjit.paths.negative.negative_lengths import CycleFoundError, cycle_error, price_darts
from planarjit.paths.negative.prices import Cycle
from planarjit.runtime.arrays import NONE, Array, frozen
from planarjit.runtime.jobs import Job, Progress

METHODS = ("auto", SEARCH, DENSE, TREES)


def girth(
    g: Graph,
    *,
    length: Any = None,
    as_undirected: bool = False,
    method: str = "auto",
    r: int | None = None,
    threads: int | None = None,
    progress: Progress = False,
) -> Cycle:
    """Find a shortest cycle. If there is none, its `length` is infinite and its arrays are empty.

    A cycle follows one-way edges forwards and takes no edge twice. So a loop, two parallel edges and two
    opposite one-way edges are cycles, and an undirected edge alone is not.

    Parameters
    ----------
    length
        A weight column's name or one value per edge. One-way edges may be negative. A negative cycle raises
        `NegativeCycleError`, and so does a negative undirected edge.
    as_undirected
        Count two opposite one-way edges of equal length as one undirected edge, as DIMACS files list roads.
        Any other one-way edge is then refused.
    method
        "bounded-search" for any graph. On a planar graph, "wulff-nilsen"; if it is undirected too,
        "chalermsook-fakcharoenphol-nanongkai". "auto" searches, and turns to those if that outruns a budget.
    r
        For "wulff-nilsen", the size of the pieces at which its recursion ends.

    Examples
    --------
    >>> import planarjit as pj
    >>> cycle = pj.girth(pj.from_edges([0, 1, 2, 2, 3], [1, 2, 0, 3, 0], length=[1, 1, 9, 2, 2], directed=True))
    >>> cycle.length, sorted(cycle.edges.tolist())
    (6.0, [0, 1, 3, 4])
    """
    check_graph(g)
    as_undirected = as_flag(as_undirected, "as_undirected")
    check_choice(method, "method", METHODS)
    r = base_size(method, r)
    choice = weight_choice(g, length, "length")
    if method in (DENSE, TREES):
        internals(g).planar_for(method)
    given = dart_lengths(g, choice)
    darts = internals(g).darts
    own = given.of_dart
    symmetric = not g.directed.any()
    stand_in = None
    if not symmetric and (as_undirected or method == TREES):
        if not as_undirected:
            raise InputError(
                f'method "{method}" needs an undirected graph, and edge {g.directed.argmax()} is one-way; '
                'use "auto", or as_undirected if each road is listed both ways'
            )
        own, stand_in = paired_weights(g, edge_weights(g, choice, "length"), "length", "the undirected girth")
        darts = undirected_links(darts)
        symmetric = True
    with Job(g.num_vertices + g.num_edges, threads, progress) as job:
        if given.least < 0:
            own = _reduced(darts, own, job)
        found = shortest_cycle(darts, Lengths(own, given.integer, symmetric), method, r, job)
    darts = internals(g).darts
    cycle = np.where(darts.edge[found.darts] == NONE, darts.rev[found.darts], found.darts)  # a one-way loop, backwards
    vertices = internals(g).heads(darts.rev[cycle])
    edges = darts.edge[cycle].astype(np.int64)
    edges = frozen(edges if stand_in is None else stand_in[edges])
    total = math.fsum(given.of_dart[internals(g).numbering.dart[edges]]) if cycle.size else np.inf
    if cycle.size:
        check_total(total, given.integer, "the girth reaches")
    return Cycle(
        vertices,
        edges,
        total,
        found.method,
        _graph=g,
        _length=choice,
        _negative=False,
        _shortest=True,
        _as_undirected=as_undirected,
        _work=found.work,
    )


def _reduced(darts: Darts, length: Array, job: Job) -> Array:
    """Lengths of zero or more that give every cycle the length it had."""
    reduced = np.where(length < np.inf, 0.0, np.inf)
    try:
        price_darts(darts, length, None, "auto", None, job, reduced)
    except CycleFoundError as found:
        raise cycle_error(darts.edge[found.darts], length[found.darts]) from None
    return reduced
