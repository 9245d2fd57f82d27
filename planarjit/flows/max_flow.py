"""Maximum flow: checking the question, and putting the answer in the user's terms."""

from typing import Any

import numpy as np

from planarjit.errors import InputError
from planarjit.flows.dispatch import Dispatcher
from planarjit.flows.exact_solve import Solution, solve_exactly
from planarjit.flows.methods import METHODS, FlowMethod, check_method
from planarjit.flows.network import edges_of, outflows
from planarjit.flows.result import MaxFlow
from planarjit.flows.terminals import Problem, checked_limits, checked_terminals, with_unlimited_terminals
from planarjit.flows.vertex_splitting import Split, split_vertices
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.internals import internals
from planarjit.graph.routes.searched import refuse_rules
from planarjit.graph.weights.choice import check_not_negative, edge_weights, weight_choice
from planarjit.runtime.arrays import Index, frozen, indices
from planarjit.runtime.jobs import Job, Progress


def max_flow(
    g: Graph,
    sources: Any = None,
    sinks: Any = None,
    *,
    capacity: Any = None,
    supply: Any = None,
    demand: Any = None,
    vertex_capacity: Any = None,
    method: FlowMethod = "auto",
    r: int | None = None,
    threads: int | None = None,
    progress: Progress = False,
) -> MaxFlow:
    """Find a maximum flow from the sources to the sinks, and the minimum cut nearest the sources.

    Integer capacities give an integer flow if every limit is an integer, infinite, or a whole float below 2**53.

    Parameters
    ----------
    g
        The graph.
    sources, sinks
        One vertex or several each; by default those with a positive `supply` or `demand`.
    capacity
        A weight column's name or one value per edge; by default the "capacity" column, or else 1.
        An undirected edge carries flow either way. An infinite capacity cannot be cut.
    supply, demand
        The most that a source gives or a sink takes: one value for all, one per vertex, or one for each
        listed terminal. By default, or where infinite, there is no limit. A vertex may have both.
    vertex_capacity
        The most that passes through each vertex, terminals included; infinite for no limit.
    method
        The algorithm; see "Maximum flow" in docs/algorithms.md.
    r
        For "close-terminals", the size of the pieces; for "bkmnw", the size at which its recursion ends.
    threads
        "bkmnw" and "close-terminals" use this many. The others use them before and after solving. By default all
        cores.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    MaxFlow
        The `value`, the `flow` on each edge, and the cut as `source_side` and `cut_edges`.

    Raises
    ------
    InputError
        If a vertex is both a source and a sink, or infinite capacities lead from a source to a sink.
    NotPlanarError
        If the named method needs a planar graph, and this one is not.
    LimitError
        If an integer flow could pass 2**58, or a float one the largest float.

    Examples
    --------
    >>> import planarjit as pj
    >>> g = pj.from_edges([0, 1, 0], [1, 2, 2], capacity=[5, 3, 1])
    >>> result = pj.max_flow(g, 0, 2)
    >>> result.value, result.flow.tolist(), result.cut_edges.tolist()
    (4, [3, 3, 1], [1, 2])
    >>> pj.max_flow(g, supply=[9, 0, 0], demand=[0, 1, 2]).delivered.tolist()
    [1, 2]
    """
    check_graph(g)
    refuse_rules(g, "a maximum flow")
    METHODS.check(method)
    r = METHODS.piece_size(method, r)
    are_listed = sources is not None and sinks is not None
    sources, supply = checked_terminals(g, sources, supply, "sources", "supply")
    sinks, demand = checked_terminals(g, sinks, demand, "sinks", "demand")
    # Unless both are listed, a vertex may be a source and a sink, provided that one of its roles is limited.
    _check_disjoint(g, sources[are_listed | (supply == np.inf)], sinks[are_listed | (demand == np.inf)])
    choice = weight_choice(g, capacity, "capacity")
    capacities = edge_weights(g, choice, "capacity")
    check_not_negative(capacities, "capacity")
    capacities, limits = checked_limits(g, capacities, supply, demand, vertex_capacity)

    with Job(g.num_vertices + g.num_edges, threads, progress) as job:
        # Turn every limit at a vertex into the capacity of an edge.
        problem = job.run(with_unlimited_terminals, g, capacities, sources, sinks, limits)
        check_method(g, problem, method)
        split = None
        if problem.vertex_capacity is not None:
            split = job.run(split_vertices, problem.graph, problem.capacity, problem.vertex_capacity)

        job.stage("sending flow")
        dispatcher = Dispatcher(problem.graph, split=split, method=method, r=r, job=job)
        found, cut_vertices = _solve(problem, split, dispatcher, job)

    # Translate back. The problem's graph has the user's edges first, and then those of the terminals' leaves.
    numbering = internals(g).numbering
    darts = internals(problem.graph).darts
    edge_dart = internals(problem.graph).numbering.dart
    cut_edges = np.sort(edges_of(darts, found.cut)).astype(np.int64)
    return MaxFlow(
        value=found.value,
        flow=frozen(found.flow[: g.num_edges]),
        source_side=frozen(found.side[numbering.rank]),
        cut_edges=frozen(cut_edges[cut_edges < g.num_edges]),
        cut_vertices=frozen(np.sort(numbering.order[cut_vertices]).astype(np.int64)),
        sources=frozen(sources),
        sinks=frozen(sinks),
        supplied=frozen(outflows(darts, edge_dart, found.flow, problem.sources)),
        delivered=frozen(0 - outflows(darts, edge_dart, found.flow, problem.sinks)),  # negation would give -0.0
        method=dispatcher.method,
        _graph=g,
        _capacity=choice,
        _limits=limits,
        _work=dispatcher.work,
    )


def _check_disjoint(g: Graph, sources: Index, sinks: Index) -> None:
    both = np.intersect1d(sources, sinks, assume_unique=True)
    if both.size:
        name = internals(g).ids.take(both[:1])[0].as_py()
        raise InputError(f"vertex {name!r} is both a source and a sink; remove it from one of them")


def _solve(problem: Problem, split: Split | None, dispatcher: Dispatcher, job: Job) -> tuple[Solution, Index]:
    """The solution on the problem's graph, and the inner vertices whose own capacity is in the cut."""
    if split is None:
        found = solve_exactly(problem.graph, problem.capacity, problem.sources, problem.sinks, dispatcher.solve, job)
        return found, indices(0)

    entries = 2 * problem.sources
    exits = 2 * problem.sinks + 1
    found = solve_exactly(split.graph, split.capacity, entries, exits, dispatcher.solve, job)
    side, cut_vertices, cut = split.cut(found.side)
    return Solution(value=found.value, flow=split.edge_flows(found.flow), side=side, cut=cut), cut_vertices
