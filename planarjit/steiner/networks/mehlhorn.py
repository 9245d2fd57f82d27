"""Mehlhorn's tree, in O(m log n).

The crossings between the terminals' Voronoi regions hold a minimum spanning tree of the terminals' distances. With k
terminals, that spanning tree is at most 2 - 2/k times as long as the shortest Steiner tree, and so are its paths.
"""

from typing import NamedTuple

import numpy as np

from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.jit import kernel
from planarjit.steiner.networks.network import Network, Tree, tree_on
from planarjit.steiner.networks.voronoi import Regions, find_crossings, find_regions, mark_way_back
from planarjit.structures.union_find import merge_pairs


class Spanning(NamedTuple):
    tree: Tree  # of infinite length if the terminals are not connected
    distances: Array  # the lengths of the paths of the terminals' spanning tree
    component: Index  # for each terminal, the first terminal that it is connected to


def mehlhorn_tree(network: Network) -> Spanning:
    """The network has at least one terminal."""
    regions = find_regions(network, network.terminals)
    crossings = find_crossings(network, regions)
    leader, is_taken = merge_pairs(network.is_terminal.size, crossings.tail_base, crossings.head_base)

    chosen = network.is_terminal.copy()
    _mark_paths(network, regions, crossings.dart[is_taken], chosen)
    return Spanning(tree_on(network, chosen), crossings.length[is_taken], leader[network.terminals])


def spanning_bound(network: Network, spanning: Spanning, is_whole: bool) -> float:
    """A length that no tree is below. `is_whole` tells that all sums are exact integers."""
    terminals = network.terminals.size
    total = float(spanning.distances.sum())
    if is_whole:
        return float(-(-int(total) * terminals // (2 * terminals - 2)))  # rounded up

    # A path and then the total take fewer than 2 n roundings, each of at most 2**-53. The last step is for subnormals.
    rounding = (network.is_terminal.size + 4) * 2.0**-52
    return float(np.nextafter(total * (terminals / (2 * terminals - 2) * (1 - rounding)), 0))


@kernel
def _mark_paths(network: Network, regions: Regions, crossings: Index, chosen: Array) -> None:
    """Add the vertices on the crossings' paths to `chosen`."""
    for dart in crossings:
        mark_way_back(network, regions, network.head[dart], chosen)
        mark_way_back(network, regions, network.head[network.rev[dart]], chosen)
