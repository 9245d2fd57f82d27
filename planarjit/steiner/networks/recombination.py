"""A tree from the best parts of several.

The links that all of them share are fixed, and the vertices that none of them has are deleted. What is left is small
and falls to the reductions, so a short branch and bound often finds its shortest tree.
"""

import numpy as np

from planarjit.steiner.networks.effort import Effort
from planarjit.steiner.networks.exact.branching import Branching, Node
from planarjit.steiner.networks.exact.reductions import reduce_network
from planarjit.steiner.networks.exact.shrinking import contract, unreduced
from planarjit.steiner.networks.local_search.descent import improve
from planarjit.steiner.networks.network import Network, Tree, vertices_of, with_lengths


def recombine(network: Network, trees: list[Tree], random: np.random.Generator, effort: Effort) -> Tree | None:
    """A tree that is shorter than all of these, or None if the effort finds none."""
    darts = np.concatenate([tree.darts for tree in trees])
    uses = np.bincount(np.minimum(darts, network.rev[darts]))
    has_head = vertices_of(network, darts)[network.head]
    union = with_lengths(network, np.where(has_head & has_head[network.rev], network.length, np.inf))
    contracted = contract(union, np.flatnonzero(uses == len(trees)))
    effort.count_passes(network, 2)

    further = reduce_network(contracted.network, effort)
    assert further is not None
    rest = contracted.then(further)
    cutoff = min(tree.length for tree in trees) - rest.fixed_length
    branching = Branching(rest.network, [Node(unreduced(rest.network), 0.0)], cutoff, slack=0.0)
    branching.run(random, effort)
    if branching.best is None:
        return None
    return improve(network, rest.lift(network, branching.best), effort)
