"""The girth: checking the question, and putting the shortest cycle in the user's terms."""

import math
from typing import Any

import numpy as np

from planarjit.core.arguments import as_flag
from planarjit.cuts.cycles.bounded_search import undirected_links
from planarjit.cuts.cycles.shortest_cycle import METHODS, TREES, GirthMethod, Lengths, base_size, shortest_cycle
from planarjit.errors import InputError
from planarjit.graph.darts import Darts
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.internals import internals
from planarjit.graph.routes.searched import refuse_rules
from planarjit.graph.weights.choice import edge_weights, weight_choice
from planarjit.graph.weights.dart_lengths import check_total, dart_lengths
from planarjit.graph.weights.undirected import paired_weights
from planarjit.paths.negative.negative_lengths import CycleFoundError, cycle_error, price_darts
from planarjit.paths.negative.prices import Cycle
from planarjit.runtime.arrays import NONE, Array, frozen
from planarjit.runtime.jobs import Job, Progress


def girth(
    g: Graph,
    *,
    length: Any = None,
    as_undirected: bool = False,
    method: GirthMethod = "auto",
    r: int | None = None,
    threads: int | None = None,
    progress: Progress = False,
) -> Cycle:
    """Find a shortest cycle.

    A cycle follows one-way edges forwards and takes no edge twice. So a loop, two parallel edges and two opposite
    one-way edges are cycles, and an undirected edge alone is not.

    Parameters
    ----------
    g
        Any graph: directed, undirected or mixed, planar or not.
    length
        A weight column's name, or one value per edge. By default the "length" column; without one, the geometric
        length if there are coordinates, and otherwise 1. One-way edges may be negative.
    as_undirected
        Count two opposite one-way edges of equal length as one undirected edge, as DIMACS files list roads.
        Any other one-way edge is then refused.
    method
        The algorithm; see "Girth" in docs/algorithms.md.
    r
        For "wulff-nilsen", the size of the pieces at which its recursion ends; by default 256.
    threads
        How many threads to use; by default all cores. The result does not depend on it.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    Cycle
        Its `vertices`, `edges` and `length`. With no cycle, the length is infinite and the arrays are empty.

    Raises
    ------
    NegativeCycleError
        If a cycle or an undirected edge has negative length.
    NotPlanarError
        If a planar method is named and the graph is not planar.
    LimitError
        If the lengths are integers and the girth reaches 2**53.

    Examples
    --------
    >>> import planarjit as pj
    >>> cycle = pj.girth(pj.from_edges([0, 1, 2, 2, 3], [1, 2, 0, 3, 0], length=[1, 1, 9, 2, 2], directed=True))
    >>> cycle.length, sorted(cycle.edges.tolist())
    (6.0, [0, 1, 3, 4])
    """
    check_graph(g)
    refuse_rules(g, "girth")
    as_undirected = as_flag(as_undirected, "as_undirected")
    METHODS.check(method)
    r = base_size(method, r)
    choice = weight_choice(g, length, "length")
    METHODS.check_requirements(method, g)
    given = dart_lengths(g, choice)
    has_one_way = bool(g.directed.any())
    if has_one_way and method == TREES and not as_undirected:
        raise InputError(
            f'method "{method}" needs an undirected graph, and edge {g.directed.argmax()} is one-way; '
            'use "auto", or as_undirected if each road is listed both ways'
        )

    inner = internals(g)
    darts = inner.darts
    dart_length = given.of_dart
    stand_in = None  # per edge, the one that stands for its pair
    if has_one_way and as_undirected:
        dart_length, stand_in = paired_weights(g, edge_weights(g, choice, "length"), "length", "the undirected girth")
        darts = undirected_links(darts)

    with Job(g.num_vertices + g.num_edges, threads, progress) as job:
        if given.least < 0:
            dart_length = _reduced(darts, dart_length, job)
        lengths = Lengths(dart_length, given.integer, symmetric=as_undirected or not has_one_way)
        found = shortest_cycle(darts, lengths, method, r, job)

    # A one-way loop that counts as undirected may have been taken backwards.
    is_backwards = inner.darts.edge[found.darts] == NONE
    cycle = np.where(is_backwards, inner.darts.rev[found.darts], found.darts)
    edges = inner.darts.edge[cycle].astype(np.int64)
    if stand_in is not None:
        edges = stand_in[edges]
    total = np.inf
    if cycle.size:
        total = math.fsum(given.of_dart[inner.numbering.dart[edges]])
        check_total(total, given.integer, "the girth reaches")

    return Cycle(
        vertices=inner.heads(inner.darts.rev[cycle]),
        edges=frozen(edges),
        length=total,
        method=found.method,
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
