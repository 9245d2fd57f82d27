"""Local search from a given tree, from Mehlhorn's tree under other lengths, or from a random start."""

import numpy as np

from planarjit.runtime.arrays import Array
from planarjit.steiner.networks.effort import Effort
from planarjit.steiner.networks.local_search.insertion import insert_vertices
from planarjit.steiner.networks.local_search.key_moves import move_key_paths
from planarjit.steiner.networks.mehlhorn import mehlhorn_tree
from planarjit.steiner.networks.network import Network, Tree, tree_on, vertices_of, with_lengths

_MOST_PASSES = 20
_LEAST_GAIN = 2e-4
"""A pass that gains no more than this share of the length is the last."""
_GUIDED_PASSES = 2
_NOISE = 0.2, 0.8
"""The range of the greatest share by which a restart changes a length."""
_NOISY_TOTAL = 2.0**40
"""Changed lengths are whole numbers, on a scale that makes a good tree about this long."""


def improve(network: Network, tree: Tree, effort: Effort, passes: int = _MOST_PASSES) -> Tree:
    """A tree that is no longer than the one given."""
    for _ in range(passes):
        if effort.is_late:
            break
        before = tree.length
        tree = _shorter(network, tree, move_key_paths(network, tree, effort.signal))
        tree = _shorter(network, tree, insert_vertices(network, tree))
        effort.count_passes(network, 6)
        if before - tree.length <= _LEAST_GAIN * before:
            break
    return tree


def guided_tree(network: Network, guide: Array, effort: Effort) -> Tree:
    """Build and improve a tree under the lengths `guide`, and then improve it under the true ones."""
    guided = with_lengths(network, guide)
    tree = improve(guided, mehlhorn_tree(guided).tree, effort, _GUIDED_PASSES)
    effort.count_passes(network, 4)
    return improve(network, tree_on(network, vertices_of(network, tree.darts)), effort)


def random_tree(network: Network, good_length: float, random: np.random.Generator, effort: Effort) -> Tree:
    """A tree guided by lengths with noise. The noise belongs to vertices, so that links near each other share some."""
    noise = random.uniform(*_NOISE)
    by_vertex = random.uniform(1 - noise, 1 + noise, network.is_terminal.size)
    at_head = by_vertex[network.head] * (_NOISY_TOTAL / 2 / max(good_length, 1))
    return guided_tree(network, np.floor(network.length * (at_head + at_head[network.rev])), effort)


def _shorter(network: Network, tree: Tree, chosen: Array | None) -> Tree:
    if chosen is None:
        return tree
    moved = tree_on(network, chosen)
    return moved if moved.length < tree.length else tree
