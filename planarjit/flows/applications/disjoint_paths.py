"""The most paths between two sets that share no edge, or no vertex: Menger's theorem as a unit flow."""

from typing import Any

import numpy as np

from planarjit.core.arguments import as_position_list
from planarjit.flows.applications.decomposition import FlowPaths, decompose_flow
from planarjit.flows.max_flow import max_flow
from planarjit.graph.graph import Graph, check_graph
from planarjit.runtime.jobs import Progress


def edge_disjoint_paths(
    g: Graph, sources: Any, sinks: Any, *, method: str = "auto", threads: int | None = None, progress: Progress = False
) -> FlowPaths:
    """Find as many paths from the sources to the sinks as there can be with no edge in common.

    `flow.cut_edges` are as many edges that block every path. The methods are those of `max_flow`.

    Examples
    --------
    >>> import planarjit as pj
    >>> len(pj.edge_disjoint_paths(pj.generators.grid(5), 6, 18))
    4
    """
    return decompose_flow(max_flow(g, sources, sinks, capacity=1, method=method, threads=threads, progress=progress))


def vertex_disjoint_paths(
    g: Graph, sources: Any, sinks: Any, *, method: str = "auto", threads: int | None = None, progress: Progress = False
) -> FlowPaths:
    """Find as many paths from the sources to the sinks as there can be with no vertex in common.

    A lone source or a lone sink is shared by all the paths. `flow.cut_vertices` and `flow.cut_edges` together
    are as many as the paths, and block every path. The methods are those of `max_flow`.

    Examples
    --------
    >>> import planarjit as pj
    >>> g = pj.generators.grid(5)
    >>> len(pj.vertex_disjoint_paths(g, 6, 18)), len(pj.vertex_disjoint_paths(g, [0, 1, 5], [23, 24, 19]))
    (4, 2)
    """
    check_graph(g)
    through = np.ones(g.num_vertices)
    ends = [
        np.unique(as_position_list(end, name, through.size)) for end, name in ((sources, "sources"), (sinks, "sinks"))
    ]
    through[[end[0] for end in ends if end.size == 1]] = np.inf
    # Only an edge that joins the two shared ends needs a limit. Any other is left out of the cut this way.
    capacity = np.where(np.minimum(through[g.tail], through[g.head]) == np.inf, 1, 2)
    options: dict[str, Any] = {"method": method, "threads": threads, "progress": progress}
    return decompose_flow(max_flow(g, *ends, capacity=capacity, vertex_capacity=through, **options))
