"""Maximum flow: checking the question, and putting the answer in the user's terms."""

from typing import Any

import numpy as np

from planarjit.core.arguments import as_piece_size, check_choice
from planarjit.errors import InputError
from planarjit.flows.exact_solve import solve_exactly
from planarjit.flows.methods import METHODS, SIZED, Solver, check_method
from planarjit.flows.network import edges_of, outflows
from planarjit.flows.result import MaxFlow
from planarjit.flows.terminals import checked_ends, checked_limits, pose
from planarjit.flows.vertex_split import split_vertices
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.internals import internals
from planarjit.graph.weights.choice import check_not_negative, edge_weights, weight_choice
from planarjit.runtime.arrays import frozen, indices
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
    method: str = "auto",
    r: int | None = None,
    threads: int | None = None,
    progress: Progress = False,
) -> MaxFlow:
    """Find a maximum flow from the sources to the sinks, and the minimum cut nearest the sources.

    Parameters
    ----------
    sources, sinks
        One vertex or several each; by default those with a positive `supply` or `demand`.
    capacity
        A weight column's name or one value per edge; by default the "capacity" column, or else 1.
        An undirected edge carries flow either way. An infinite capacity cannot be cut.
    supply, demand
        The most that a source gives or a sink takes: one value for all, one per vertex, or one for each
        listed terminal. By default there is no limit. A vertex may have both.
    vertex_capacity
        The most that passes through each vertex, terminals included; infinite for no limit.
    method
        For any input, "incremental-bfs", "hochbaum" or "push-relabel". On a planar graph, "bkmnw"; with one sink,
        "klein-mozes"; with one source too, "dual-newton", "borradaile-klein", "eisenstat-klein",
        "close-terminals", "kaplan-nussbaum", or "hassin" if they share a face. "auto" starts with
        "incremental-bfs", and changes method whenever one outruns a linear budget.
    r
        For "close-terminals", the size of the pieces; for "bkmnw", the size at which its recursion ends.
    threads
        "bkmnw" and "close-terminals" use this many. The others use them before and after solving.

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
    check_choice(method, "method", METHODS)
    r = as_piece_size(r, method, SIZED)
    listed = sources is not None and sinks is not None
    sources, supply = checked_ends(g, sources, supply, "sources", "supply")
    sinks, demand = checked_ends(g, sinks, demand, "sinks", "demand")
    both = np.intersect1d(sources[listed | (supply == np.inf)], sinks[listed | (demand == np.inf)], True)
    if both.size:
        name = internals(g).ids.take(both[:1])[0].as_py()
        raise InputError(f"vertex {name!r} is both a source and a sink; remove it from one of them")
    choice = weight_choice(g, capacity, "capacity")
    values = edge_weights(g, choice, "capacity")
    check_not_negative(values, "capacity")
    values, limits = checked_limits(g, values, supply, demand, vertex_capacity)

    with Job(g.num_vertices + g.num_edges, threads, progress) as job:
        problem = job.run(pose, g, values, sources, sinks, limits)
        check_method(g, problem, method)
        whole, values, starts, ends, through = problem
        split = None if through is None else job.run(split_vertices, whole, values, through)
        solver = Solver(whole, split, method, r, job)
        job.stage("sending flow")
        if split is None:
            value, flow, side, cut = solve_exactly(whole, values, starts, ends, solver.solve, job)
            cut_vertices = indices(0)
        else:
            value, flow, side, _ = solve_exactly(
                split.graph, split.capacity, 2 * starts, 2 * ends + 1, solver.solve, job
            )
            flow = split.edge_flows(flow)
            (side, cut_vertices, cut) = split.cut(side)
    cut_edges = np.sort(edges_of(internals(whole).darts, cut)).astype(np.int64)
    supplied, taken = (
        outflows(internals(whole).darts, internals(whole).numbering.dart, flow, end) for end in (starts, ends)
    )
    arrays = {
        "flow": flow[: g.num_edges],
        "source_side": side[internals(g).numbering.rank],
        "cut_edges": cut_edges[cut_edges < g.num_edges],
        "cut_vertices": np.sort(internals(g).numbering.order[cut_vertices]).astype(np.int64),
        "sources": sources,
        "sinks": sinks,
        "supplied": supplied,
        "delivered": 0 - taken,
    }
    found: dict[str, Any] = {name: frozen(array) for name, array in arrays.items()}
    return MaxFlow(value, **found, method=solver.method, _graph=g, _capacity=choice, _limits=limits, _work=solver.work)
