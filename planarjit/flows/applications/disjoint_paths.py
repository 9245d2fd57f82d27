"""The most paths between two sets that share no edge, or no vertex: Menger's theorem as a unit flow."""

from typing import Any

import numpy as np

from planarjit.core.arguments import as_position_list
from planarjit.flows.applications.decomposition import FlowPaths, decompose_flow
from planarjit.flows.max_flow import max_flow
from planarjit.flows.methods import FlowMethod
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.routes.searched import refuse_rules
from planarjit.runtime.jobs import Progress


def edge_disjoint_paths(
    g: Graph,
    sources: Any,
    sinks: Any,
    *,
    method: FlowMethod = "auto",
    threads: int | None = None,
    progress: Progress = False,
) -> FlowPaths:
    """Find as many paths from the sources to the sinks as there can be with no edge in common.

    Parameters
    ----------
    g
        The graph. Its weights are ignored.
    sources, sinks
        One vertex or several each.
    method
        One of `max_flow`'s; see "Maximum flow" in docs/algorithms.md.
    threads
        How many the flow may use; by default all cores.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    FlowPaths
        The paths. Their `flow.cut_edges` are as many edges that block every path.

    Examples
    --------
    >>> import planarjit as pj
    >>> len(pj.edge_disjoint_paths(pj.generators.grid(5), 6, 18))
    4
    """
    return decompose_flow(max_flow(g, sources, sinks, capacity=1, method=method, threads=threads, progress=progress))


def vertex_disjoint_paths(
    g: Graph,
    sources: Any,
    sinks: Any,
    *,
    method: FlowMethod = "auto",
    threads: int | None = None,
    progress: Progress = False,
) -> FlowPaths:
    """Find as many paths from the sources to the sinks as there can be with no vertex in common.

    A lone source or a lone sink is shared by all the paths.

    Parameters
    ----------
    g
        The graph. Its weights are ignored.
    sources, sinks
        One vertex or several each.
    method
        One of `max_flow`'s; see "Maximum flow" in docs/algorithms.md.
    threads
        How many the flow may use; by default all cores.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    FlowPaths
        The paths. Their `flow.cut_vertices` and `flow.cut_edges` together are as many as the paths, and block every
        path. Only an edge from a lone source to a lone sink is among those edges.

    Examples
    --------
    >>> import planarjit as pj
    >>> g = pj.generators.grid(5)
    >>> len(pj.vertex_disjoint_paths(g, 6, 18)), len(pj.vertex_disjoint_paths(g, [0, 1, 5], [23, 24, 19]))
    (4, 2)
    """
    check_graph(g)
    refuse_rules(g, "vertex_disjoint_paths")
    sources = np.unique(as_position_list(sources, "sources", g.num_vertices))
    sinks = np.unique(as_position_list(sinks, "sinks", g.num_vertices))
    through = np.ones(g.num_vertices)
    for terminals in sources, sinks:
        if terminals.size == 1:
            through[terminals] = np.inf

    # Only an edge that joins the two shared ends needs a limit. A capacity of 2 keeps any other out of the cut.
    joins_shared_ends = np.minimum(through[g.tail], through[g.head]) == np.inf
    capacity = np.where(joins_shared_ends, 1, 2)
    flow = max_flow(
        g, sources, sinks, capacity=capacity, vertex_capacity=through, method=method, threads=threads, progress=progress
    )
    return decompose_flow(flow)
