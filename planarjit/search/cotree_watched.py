"""Cotree pivots from a tree that is not yet a shortest-path tree, so that slacks may be negative.

The cotree is on a link-cut tree, numbered as in `cotree_linked.py`, whose `Watch` finds the leafmost negative dart.
"""

from planarjit.runtime.jit import inline, kernel
from planarjit.search.cotree import Cotree
from planarjit.search.cotree_linked import release
from planarjit.structures.link_cut import PARENT, RIGHT, Forest, evert_exposed, refresh, remove_edge, set_edge, splay
from planarjit.structures.link_cut_search import Watch, expose_watched


@inline
def hang_watched(tree: Cotree, forest: Forest, top: int, edge: int, dart: int) -> None:
    """Make the node `edge` stand for `dart`, and put it between the node above the dart and the path under `top`."""
    set_edge(forest, edge, 2 * dart, tree.slack[dart], tree.slack[tree.rev[dart]])
    forest.link[edge, RIGHT] = top
    forest.link[top, PARENT] = edge
    forest.link[edge, PARENT] = tree.lower[tree.rev[dart]] + 1
    refresh(forest, edge)


@kernel
def cut_watched(tree: Cotree, forest: Forest, watch: Watch, edge: int, dart: int) -> None:
    """Take the node `edge`, whose dart up is `dart`, out of the forest, and copy its slacks back."""
    expose_watched(forest, watch, tree.lower[dart] + 1)
    splay(forest, edge)
    release(tree, forest, edge)
    remove_edge(forest, edge)


@kernel
def rejoin_watched(tree: Cotree, forest: Forest, watch: Watch, edge: int, dart: int) -> int:
    """Hang the loose part of the cotree by `dart`, on the unused node `edge`. Returns the top of the root's path."""
    below = tree.lower[dart] + 1
    top = tree.lower[tree.rev[dart]] + 1
    expose_watched(forest, watch, below)
    evert_exposed(forest, below)
    expose_watched(forest, watch, top)
    hang_watched(tree, forest, below, edge, dart)
    forest.link[top, RIGHT] = edge
    refresh(forest, top)
    return top
