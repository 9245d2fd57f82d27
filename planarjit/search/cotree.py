"""Pivoting between a shortest-path tree and the spanning tree of the other links, its cotree.

Maximum flow grows its shortest-path tree in the dual, and multiple-source shortest paths in the primal;
the steps are the same. Take slack from every dart on the cotree's path from a start node to its root.
The tight dart nearest the start, the leafmost, enters the shortest-path tree, and the dart that it
displaces joins the cotree in reverse.

A *hinge* is a dart of the shortest-path tree that loses slack along with the path, so that pivoting ends
when it is tight or displaced. Without one, pivoting ends when the cotree cannot be joined up again.
Entering darts are counted, and written to `log` while it has room.
"""

from typing import NamedTuple

from planarjit.runtime.arrays import NONE, Array, Index
from planarjit.runtime.jit import inline, kernel

_PEELED = NONE


class Cotree(NamedTuple):
    """A shortest-path tree and its cotree. Each link of the graph is in exactly one of them."""

    rev: Index  # per dart: its reverse
    lower: Index  # per dart: the cotree node that it leads up from; its reverse's is the node above
    target: Index  # per dart: the node of the shortest-path tree that it enters
    slack: Array  # per dart, int64: how much longer the path through it is than the shortest; *tight* at zero
    into: Index  # per node of the shortest-path tree: its last dart, or NONE
    up: Index  # per cotree node: its dart towards the root, or NONE


@kernel
def span_cotree(tree: Cotree, root: int, degree: Index) -> None:
    """Fill `tree.up` from `tree.into`, by peeling leaves off the cotree. `degree` is scratch, one entry a node."""
    rev, lower, target, _, into, up = tree
    for node in range(up.size):
        degree[node] = 0
        up[node] = 0

    # Until a node is peeled, `up` holds the exclusive or of its cotree darts. At a leaf, that is its only dart.
    for dart in range(rev.size):
        if into[target[dart]] != dart and into[target[rev[dart]]] != rev[dart]:  # neither way is in the tree
            degree[lower[dart]] += 1
            up[lower[dart]] ^= dart

    # Peel each leaf, and then the node above it if that has become a leaf.
    for leaf in range(up.size):
        node = leaf
        while degree[node] == 1 and node != root:
            degree[node] = _PEELED
            back = rev[up[node]]
            node = lower[back]
            degree[node] -= 1
            up[node] ^= back

    for node in range(up.size):
        if degree[node] != _PEELED:
            up[node] = NONE


@inline
def turn_hinge(tree: Cotree, hinge: int, amount: int) -> int:
    """Take as much of `amount` from the hinge's slack as it has; return how much that was."""
    if hinge != NONE:
        amount = min(amount, tree.slack[hinge])
        tree.slack[hinge] -= amount
        tree.slack[tree.rev[hinge]] += amount
    return amount


@inline
def enter_tree(tree: Cotree, dart: int, log: Index, count: int) -> int:
    """Put `dart` in the shortest-path tree; return the dart that it displaces."""
    if count < log.size:
        log[count] = dart
    displaced = tree.into[tree.target[dart]]
    tree.into[tree.target[dart]] = dart
    return displaced
