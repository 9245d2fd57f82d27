"""Choosing the check for a result."""

from typing import Any

from planarjit.certificates.flows import check_flow
from planarjit.certificates.trees import check_tree
from planarjit.errors import InputError
from planarjit.flows.result import MaxFlow
from planarjit.graph.graph import Graph, check_graph
from planarjit.paths.single_source import ShortestPaths


def verify(g: Graph, result: Any) -> bool:
    """Prove a result optimal on `g`, in about linear time. Returns True or raises `VerificationError`.

    A shortest-path tree must have tight parent edges that lead back to the sources, and distances that no
    edge improves. A flow must be feasible and fill the cut around what its sources reach. Integers are
    checked exactly, and floats within a relative 1e-9.

    Examples
    --------
    >>> import planarjit as pj
    >>> g = pj.generators.delaunay(100)
    >>> pj.verify(g, pj.max_flow(g, 0, 1))
    True
    """
    check_graph(g)
    if isinstance(result, ShortestPaths):
        check_tree(g, result)
    elif isinstance(result, MaxFlow):
        check_flow(g, result)
    else:
        raise InputError(f"verify takes a result of shortest_paths or max_flow, not a {type(result).__name__}")
    return True
