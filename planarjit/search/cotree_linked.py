"""Cotree pivots on a link-cut tree, in amortised O(log n) each.

Cotree node v is forest node v + 1, and the nodes after those are edges. While a link is in the forest,
its slacks are there and not in `slack`.
"""

from planarjit.runtime.arrays import NONE, Index
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Signal, stopped
from planarjit.search.cotree import Cotree, enter_tree, turn_hinge
from planarjit.structures.link_cut import (
    BLANK,
    DOWN,
    LABEL,
    LEAST_UP,
    UP,
    Forest,
    attach,
    clear_node,
    evert_exposed,
    expose,
    leafmost_least,
    remove_edge,
    root_of_exposed,
    set_edge,
    settle_all,
    shift_path,
)


@kernel
def plant(tree: Cotree, forest: Forest) -> None:
    """Copy the cotree into a forest of twice as many nodes."""
    nodes = tree.up.size
    for node in range(2 * nodes + 1):
        clear_node(forest, node)
    for node in range(nodes):
        if tree.up[node] != NONE:
            _hang(tree, forest, node + 1, nodes + node + 1, tree.up[node])


@kernel
def harvest(tree: Cotree, forest: Forest) -> None:
    """Copy all slacks back out of the forest."""
    settle_all(forest)
    for edge in range(tree.up.size + 1, 2 * tree.up.size + 1):
        if forest.value[edge, UP] != BLANK:
            release(tree, forest, edge)


@inline
def _hang(tree: Cotree, forest: Forest, top: int, edge: int, dart: int) -> None:
    """Hang the forest node `top` by `dart`, for which the unused node `edge` now stands."""
    set_edge(forest, edge, 2 * dart, tree.slack[dart], tree.slack[tree.rev[dart]])
    attach(forest, top, edge)
    attach(forest, edge, tree.lower[tree.rev[dart]] + 1)


@inline
def release(tree: Cotree, forest: Forest, edge: int) -> int:
    """Copy an edge node's slacks back to its darts; return the one that points up."""
    label = forest.link[edge, LABEL]
    is_reversed = label & 1  # the label is twice the dart that pointed up at first; everting flips its lowest bit
    dart = tree.rev[label >> 1] if is_reversed else label >> 1
    tree.slack[dart] = forest.value[edge, UP]
    tree.slack[tree.rev[dart]] = forest.value[edge, DOWN]
    return dart


@kernel
def cut_leafmost(tree: Cotree, forest: Forest, exposed: int) -> tuple[int, int]:
    """Cut the leafmost edge of least slack out of an exposed path; return its node and its dart."""
    edge = leafmost_least(forest, exposed)
    dart = release(tree, forest, edge)
    remove_edge(forest, edge)
    set_edge(forest, edge, 0, BLANK, BLANK)
    return edge, dart


@kernel
def rejoin(tree: Cotree, forest: Forest, edge: int, dart: int, loose_root: int) -> bool:
    """Hang the loose part of the cotree by `dart`, on the unused node `edge`.

    If `loose_root` is given, first check that the dart starts in the part with that root. Returns whether it does.
    """
    top = tree.lower[dart] + 1
    expose(forest, top)
    if loose_root != NONE:
        top = root_of_exposed(forest, top)
        if top != loose_root + 1:
            return False
    evert_exposed(forest, top)
    _hang(tree, forest, top, edge, dart)
    return True


@kernel
def pivot_linked(tree: Cotree, forest: Forest, start: int, hinge: int, log: Index, count: int, signal: Signal) -> int:
    """Pivot from the node `start` until the hinge or the cotree ends it, as `cotree.py` describes.

    Updates `tree` and `forest`, and appends the entering darts to `log[:count]`. Returns their new count.
    """
    bottom = start + 1
    while True:
        # Take slack from the path to the root, until a dart on it or the hinge is tight.
        expose(forest, bottom)
        amount = turn_hinge(tree, hinge, forest.value[bottom, LEAST_UP])
        shift_path(forest, bottom, amount)
        if hinge != NONE and tree.slack[hinge] == 0:
            return count

        # The leafmost tight dart leaves the cotree for the shortest-path tree.
        edge, dart = cut_leafmost(tree, forest, bottom)
        displaced = enter_tree(tree, dart, log, count)
        count += 1
        if displaced == NONE or (count % 1024 == 0 and stopped(signal, 0)):
            return count

        # The displaced dart joins the cotree. Only without a hinge can it fail to join the two parts.
        loose_root = tree.lower[dart] if hinge == NONE else NONE
        joined = rejoin(tree, forest, edge, tree.rev[displaced], loose_root)
        if displaced == hinge or not joined:
            return count
