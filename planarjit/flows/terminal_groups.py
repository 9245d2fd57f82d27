"""A connected set of sources, or of sinks, acts as one terminal once the links within it are unlimited."""

from collections.abc import Callable

import numpy as np

from planarjit.flows.network import Network
from planarjit.graph.darts import Darts
from planarjit.runtime.arrays import NONE, Index, indices
from planarjit.structures.union_find import merge_pairs


def links_within_terminals(network: Network) -> Index | None:
    """The darts among the sources and among the sinks, or None unless they connect each of the two sets."""
    links = []
    for terminals in network.sources, network.sinks:
        within = _connecting_darts(network.darts, terminals)
        if within is None:
            return None
        links.append(within)
    return np.concatenate(links)


def solve_as_one_pair(network: Network, links: Index, solver: Callable[[Network], None]) -> None:
    """Run a solver for one source and one sink, with `links_within_terminals` unlimited meanwhile."""
    capacity = network.residual[links]
    network.residual[links] = network.bound + 1
    solver(network._replace(sources=network.sources[:1], sinks=network.sinks[:1]))
    network.residual[links] = capacity


def _connecting_darts(darts: Darts, vertices: Index) -> Index | None:
    """The darts among these vertices, or None if they do not connect them all."""
    degree = darts.first[vertices + 1] - darts.first[vertices]
    if degree.sum() < 2 * vertices.size - 2:  # too few for a spanning tree
        return None

    # List the darts out of the vertices, with both ends as places in `vertices`.
    place = indices(darts.first.size, NONE)
    place[vertices] = np.arange(vertices.size)
    tail_place = np.arange(vertices.size).repeat(degree)
    listed_from = np.cumsum(degree) - degree
    leaving = np.arange(tail_place.size) + (darts.first[vertices] - listed_from)[tail_place]
    head_place = place[darts.head[leaving]]

    within = head_place != NONE
    leader = merge_pairs(vertices.size, tail_place[within], head_place[within])[0]
    return None if leader.any() else leaving[within]
