"""Steiner trees: a tree of the length given on the terminals given. `full` proves the bound for a few terminals."""

from typing import Any

import numpy as np

from planarjit.certificates.claims import (
    INTEGERS,
    NUMBERS,
    close,
    exact_sum,
    require,
    require_array,
    require_number,
    tolerance_of,
)
from planarjit.certificates.plain.arcs import components, cycle_rank
from planarjit.certificates.plain.hanan_grid import shortest_tree_length
from planarjit.runtime.arrays import Array
from planarjit.steiner.points.steiner_tree import SteinerTree
from planarjit.steiner.points.terminals import as_terminals

_MOST_SPANNED = 2000
"""Up to this many terminals, the quick check compares the lower bound with their minimum spanning tree."""


def check_steiner_tree(points: Any, tree: SteinerTree, full: bool) -> None:
    terminals = as_terminals(points)
    require_array(tree.points, "points", NUMBERS, None, terminals.shape[1])
    require_array(tree.edges, "edges", INTEGERS, None, 2)
    for name in "length", "lower_bound", "num_terminals":
        require_number(getattr(tree, name), name)
    same = tree.num_terminals == len(terminals) and np.array_equal(tree.points[: len(terminals)], terminals)
    require(same, "it belongs to other terminals")
    require(np.isfinite(tree.points).all(axis=1), "point {} is not finite")

    count = len(tree.points)
    require(((tree.edges >= 0) & (tree.edges < count)).all(axis=1), "edge {} ends at no point")
    tail, head = tree.edges.T
    require(cycle_rank(count, tail, head) == 0, "an edge closes a cycle")
    require(components(count, tail, head) == 0, "point {} is not connected")
    total = exact_sum(np.abs(tree.points[tail] - tree.points[head]).ravel())
    tolerance = tolerance_of(tree.points)
    require(close(total, tree.length, tolerance * total), "its edges do not add up to its length")
    require(tree.lower_bound <= tree.length, "its lower bound is above its length")
    require(not tree.optimal or tree.lower_bound == tree.length, "it claims to be optimal with a gap")

    bound = tree.lower_bound - tolerance * total
    distinct = np.unique(terminals, axis=0)
    if len(distinct) <= _MOST_SPANNED:
        require(bound <= _spanning_length(distinct), "a spanning tree is shorter than its lower bound")
    if full and len(distinct) > 1:
        half_perimeter = exact_sum(np.ptp(distinct, axis=0))
        if bound > half_perimeter:  # no tree is shorter than that
            least = shortest_tree_length(distinct)
            require(bound <= least, f"a tree of length {least} is shorter than its lower bound")


def _spanning_length(points: Array) -> int | float:
    """Prim's algorithm, in O(n^2)."""
    total = 0
    rest = points[1:]
    nearest = np.abs(rest - points[:1]).sum(axis=1)
    while len(rest):
        chosen = nearest.argmin()
        total += nearest[chosen].item()
        nearest = np.delete(np.minimum(nearest, np.abs(rest - rest[chosen]).sum(axis=1)), chosen)
        rest = np.delete(rest, chosen, axis=0)
    return total
