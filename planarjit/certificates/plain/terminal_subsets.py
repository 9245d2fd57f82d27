"""The length of a shortest Steiner tree in a graph, by Dreyfus and Wagner's recurrence.

With k terminals it takes O(3^k n + 2^k m log m).
"""

import numpy as np

from planarjit.certificates.plain.arcs import Edges
from planarjit.certificates.plain.searches import Searches
from planarjit.runtime.arrays import Array, Index

_STEPS_A_SEARCH = 1000
"""What a search costs beyond its edges."""
_SUMS_A_STEP = 50


def subset_steps(edges: Edges, terminals: int) -> int:
    """About what `shortest_network_length` costs, where a step is one edge of one search."""
    others = min(terminals - 1, 64)
    return 2**others * (edges.vertices + edges.tail.size + _STEPS_A_SEARCH) + 3**others * edges.vertices // _SUMS_A_STEP


def shortest_network_length(edges: Edges, terminals: Index) -> float:
    """The edges are undirected. The terminals are distinct, and there are at least two."""
    # `best[subset]` holds for each vertex the shortest tree on that vertex and the subset.
    others = terminals.size - 1
    best = np.full((2**others, edges.vertices), np.inf)
    best[2 ** np.arange(others), terminals[:-1]] = 0
    for subset in range(1, len(best)):
        parts = np.arange(1, subset // 2 + 1)
        parts = parts[parts & subset == parts]
        if parts.size:
            best[subset] = (best[parts] + best[subset - parts]).min(axis=0)
        best[subset] = _spread(edges, best[subset])
    return float(best[-1, terminals[-1]])


def _spread(edges: Edges, start: Array) -> Array:
    """For each vertex, the least of any vertex's `start` plus the way from there. A new source has those as arcs."""
    source = edges.vertices
    with_source = Edges(
        vertices=source + 1,
        tail=np.concatenate([edges.tail, np.full(source, source)]),
        head=np.concatenate([edges.head, np.arange(source)]),
        directed=np.concatenate([edges.directed, np.ones(source, np.bool_)]),
        weight=np.concatenate([edges.weight, start]),
    )
    return Searches(with_source).distances(source)[:source]
