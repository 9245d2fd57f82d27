"""Steiner trees on points and in graphs: a tree of the length given. `full` proves the bound for a few terminals."""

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
    require_positions,
    tolerance_of,
    undirected_edges,
    vertex_mask,
    weights_used,
)
from planarjit.certificates.plain.arcs import Edges, components, cycle_rank
from planarjit.certificates.plain.hanan_grid import shortest_tree_length
from planarjit.certificates.plain.terminal_subsets import shortest_network_length, subset_steps
from planarjit.errors import LimitError
from planarjit.graph.graph import Graph
from planarjit.runtime.arrays import Array
from planarjit.steiner.networks.steiner_network import SteinerNetwork
from planarjit.steiner.points.steiner_tree import SteinerTree
from planarjit.steiner.points.terminals import as_terminals

_MOST_SPANNED = 2000
"""Up to this many terminals, the quick check compares the lower bound with their minimum spanning tree."""
_QUICK_TERMINALS = 3
_QUICK_STEPS = 2**17
"""The quick check proves a network's bound for that many terminals, or for more if it takes no more steps than this."""
_MOST_STEPS = 10**8


def check_steiner_network(g: Graph, tree: SteinerNetwork, full: bool) -> None:
    length = weights_used(g, tree._length, "length")
    require(length >= 0, "edge {} has a negative length")
    links, _ = undirected_edges(g, length)
    vertex_mask(g, tree.terminals, "terminals")
    require_positions(tree.edges, "edges", g.num_edges, "edge")
    for name in "length", "lower_bound":
        require_number(getattr(tree, name), name)

    tail, head = g.tail[tree.edges], g.head[tree.edges]
    require(length[tree.edges] < np.inf, "edge {} is absent, as its length is infinite", tree.edges)
    require(cycle_rank(g.num_vertices, tail, head) == 0, "an edge closes a cycle")
    held = np.concatenate([tree.terminals, tail])
    component = components(g.num_vertices, tail, head)[held]
    require(component == component[:1], "vertex {} is not connected to the first terminal", held)

    total = exact_sum(length[tree.edges])
    room = tolerance_of(length) * total
    require(close(total, tree.length, room), "its edges do not add up to its length")
    require(tree.lower_bound <= tree.length, "its lower bound is above its length")
    require(not tree.optimal or tree.length - tree.lower_bound <= room, "it claims to be optimal with a gap")
    if tree.lower_bound > 0:
        _check_network_bound(links, tree, room, full)


def _check_network_bound(links: Edges, tree: SteinerNetwork, room: float, full: bool) -> None:
    count = tree.terminals.size
    require(count > 1, "a tree of no edges is shorter than its lower bound")
    steps = subset_steps(links, count)
    if count <= _QUICK_TERMINALS or steps <= (_MOST_STEPS if full else _QUICK_STEPS):
        least = shortest_network_length(links, tree.terminals)
        require(tree.lower_bound - room <= least, f"a tree of length {least} is shorter than its lower bound")
    elif full:
        raise LimitError(
            f"proving the bound for {count:,} terminals in this graph would take too long, as the problem is NP-hard; "
            "the quick check has passed, so verify without full"
        )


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
