"""Branch and bound, depth first: a vertex becomes a terminal in one branch, and is deleted in the other."""

from typing import NamedTuple

import numpy as np

from planarjit.steiner.networks.effort import Effort, pass_steps
from planarjit.steiner.networks.exact.dual_ascent import ascend, guide_lengths, useless_darts
from planarjit.steiner.networks.exact.few_terminals import subset_steps, tree_by_subsets
from planarjit.steiner.networks.exact.reductions import reduce_network
from planarjit.steiner.networks.exact.shrinking import Reduction
from planarjit.steiner.networks.local_search.descent import guided_tree
from planarjit.steiner.networks.network import Network, Tree, tree_on, with_terminals

SUBSET_PASSES = 200
"""A node goes to the dynamic programme if that costs no more than this many passes, which is about two nodes' work."""
_WORTH_ANOTHER_LOOK = 0.1
"""A node that loses this share of its links to its bound is reduced and bounded again before it branches."""


class Node(NamedTuple):
    """The trees that remain after some choices."""

    reduction: Reduction  # of the network at the top
    bound: float  # none of them is shorter
    depth: int = 0


class Branching:
    """A search of one network for a tree shorter than `cutoff`. Each tree that it finds lowers the cutoff.

    The new cutoff is the tree's length less `slack`. Any tree below the cutoff has its equal in one of the `nodes`.
    """

    def __init__(self, network: Network, nodes: list[Node], cutoff: float, slack: float) -> None:
        self.network = network
        self.nodes = nodes
        self.cutoff = cutoff
        self.slack = slack
        self.best: Tree | None = None
        self.visited = 0

    def run(self, random: np.random.Generator, effort: Effort) -> None:
        """Go on until no node is left, or the effort is spent."""
        while self.nodes and not effort.is_spent:
            node = self.nodes.pop()
            if node.bound < self.cutoff:
                self.visited += 1
                self.nodes += self._children(node, random, effort)

    def _children(self, node: Node, random: np.random.Generator, effort: Effort) -> list[Node]:
        further = reduce_network(node.reduction.network, effort)
        if further is None:
            return []
        reduction = node.reduction.then(further)
        network = reduction.network
        effort.count_passes(self.network, 1)

        if network.is_terminal.all() or network.terminals.size == 1:
            self._offer(reduction, tree_on(network, network.is_terminal))
            return []
        if subset_steps(network) <= SUBSET_PASSES * pass_steps(network):
            shortest = tree_by_subsets(network, effort)
            if shortest is None:
                return [node]
            self._offer(reduction, shortest)
            return []

        ascent = ascend(network, int(random.choice(network.terminals)), effort)
        bound = max(node.bound, reduction.fixed_length + ascent.bound)
        if bound >= self.cutoff:
            return []
        tree = guided_tree(network, guide_lengths(network, ascent, random), effort)
        self._offer(reduction, tree)
        if bound >= self.cutoff:
            return []

        is_useless = useless_darts(network, ascent, self.cutoff - reduction.fixed_length, effort)
        reduction = reduction.with_lengths(np.where(is_useless, np.inf, network.length))
        if is_useless.mean() >= _WORTH_ANOTHER_LOOK:
            return [Node(reduction, bound, node.depth)]
        branches = _branches(reduction, _busiest_vertex(network, tree))
        return [Node(branch, bound, node.depth + 1) for branch in branches]

    def _offer(self, reduction: Reduction, tree: Tree) -> None:
        if reduction.fixed_length + tree.length < self.cutoff:
            self.best = reduction.lift(self.network, tree)
            self.cutoff = self.best.length - self.slack


def _busiest_vertex(network: Network, tree: Tree) -> int:
    """The vertex that is no terminal and has the most children in the tree, and of those the most links."""
    children = np.bincount(network.head[tree.darts], minlength=network.is_terminal.size)
    score = children * network.head.size + np.diff(network.first)
    return int(np.where(network.is_terminal, -1, score).argmax())


def _branches(reduction: Reduction, vertex: int) -> tuple[Reduction, Reduction]:
    """Without the vertex, and with it as a terminal."""
    network = reduction.network
    darts = np.arange(network.first[vertex], network.first[vertex + 1])
    length = network.length.copy()
    length[darts] = length[network.rev[darts]] = np.inf

    is_terminal = network.is_terminal.copy()
    is_terminal[vertex] = True
    return reduction.with_lengths(length), reduction._replace(network=with_terminals(network, is_terminal))
