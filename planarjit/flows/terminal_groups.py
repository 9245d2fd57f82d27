"""Sources that hang together, and sinks that do: with unlimited links inside, each patch is one terminal."""

from collections.abc import Callable

import numpy as np

from planarjit.flows.network import Network
from planarjit.runtime.arrays import NONE, Index, indices
from planarjit.structures.union_find import merge_pairs


def links_within_terminals(network: Network) -> Index | None:
    """The darts among the sources and among the sinks, or None unless they connect each of the two sets."""
    darts = network.darts
    inner = []
    for ends in network.sources, network.sinks:
        degree = darts.first[ends + 1] - darts.first[ends]
        place = indices(darts.first.size, NONE)
        if degree.sum() < 2 * ends.size - 2:
            return None
        place[ends], own = np.arange(ends.size), np.arange(ends.size).repeat(degree)
        leaving = np.arange(own.size) + (darts.first[ends] - np.cumsum(degree) + degree)[own]
        within = place[darts.head[leaving]] != NONE
        if merge_pairs(ends.size, own[within], place[darts.head[leaving[within]]])[0].any():
            return None
        inner.append(leaving[within])
    return np.concatenate(inner)


def solve_as_one_pair(network: Network, inner: Index, solver: Callable[[Network], None]) -> None:
    own = network.residual[inner]
    network.residual[inner] = network.bound + 1
    solver(network._replace(sources=network.sources[:1], sinks=network.sinks[:1]))
    network.residual[inner] = own
