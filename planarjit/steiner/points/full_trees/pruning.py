"""The tests that a full Steiner tree, or a part of one, must pass: empty lunes, bottlenecks and empty boxes.

A test fails if an exchange of edges would shorten a tree that holds the part, or would keep its length and split it
into more full trees. So a minimal tree with the most full trees passes them all, however many ties there are.
A Steiner point may be known only to lie in a box; a test then fails only if it does wherever the point is.

The lune of an edge is the set of points that are nearer to both its ends than the edge is long.
Start reading at `survives`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from planarjit.runtime.arrays import NONE, Array
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.memory import require_memory
from planarjit.steiner.points.spanning_tree import FAR, Sites, bottleneck

SITE, PARENT, EDGE, POINT = 0, 1, 2, 3
"""The columns of a written node. Its parent is counted from the tree's first node, which has none."""


class Draft(NamedTuple):
    """A small tree under test. Parents come before their children."""

    site: Array  # NONE at a Steiner point
    parent: Array
    low: Array  # [node, axis]: with `high`, the box in which the node lies
    high: Array
    edge: Array  # a lower bound on the length of the edge to the parent
    scratch: Array


def new_draft(terminals: int, dimensions: int) -> Draft:
    site, parent, edge, scratch = np.zeros((4, 2 * terminals + 2), np.int64)
    low, high = np.zeros((2, site.size, dimensions), np.int64)
    return Draft(site=site, parent=parent, low=low, high=high, edge=edge, scratch=scratch)


def collect(write: Callable[[Array], int], rows: int, columns: int) -> Array:
    """Call a kernel with a table of `rows`, and again with a larger one if need be. Returns the rows that it wrote.

    The kernel skips the rows that it has no room for, and returns how many there are in all.
    """
    while True:
        require_memory(32 * rows * columns, "the list of full Steiner trees", "use fewer points or set max_terminals")
        table = np.empty((rows, columns), np.int64)
        needed = write(table)
        if needed <= rows:
            return table[:needed].copy()
        rows = needed


@kernel
def write_tree(draft: Draft, size: int, table: Array, row: int) -> int:
    """Write the draft's first `size` nodes to `table` from `row` on, if they fit. Returns the next row either way."""
    if row + size <= len(table):
        for node in range(size):
            table[row + node, SITE] = draft.site[node]
            table[row + node, PARENT] = draft.parent[node]
            table[row + node, EDGE] = draft.edge[node]
            for axis in range(draft.low.shape[1]):
                table[row + node, POINT + axis] = draft.low[node, axis]
    return row + size


@kernel
def attach(draft: Draft, node: int, parent: int, site: int) -> None:
    """Write the `site`, `parent` and `edge` of a node whose box is set. The edge spans the gap between two boxes."""
    length = 0
    if parent != NONE:
        for axis in range(draft.low.shape[1]):
            low, high = draft.low[node, axis], draft.high[node, axis]
            length += max(low - draft.high[parent, axis], draft.low[parent, axis] - high, 0)
    draft.site[node] = site
    draft.parent[node] = parent
    draft.edge[node] = length


@inline
def _farthest(sites: Sites, draft: Draft, node: int, site: int) -> int:
    """The greatest distance from a site to a place in the node's box."""
    total = 0
    for axis in range(draft.low.shape[1]):
        total += max(sites.point[site, axis] - draft.low[node, axis], draft.high[node, axis] - sites.point[site, axis])
    return total


@inline
def _distance_to_edge(draft: Draft, a: int, b: int, low: Array, high: Array, row: int) -> int:
    """An upper bound on the distance from the box `low[row]..high[row]` to the nearest route between two nodes."""
    total = 0
    for axis in range(draft.low.shape[1]):
        left = min(draft.high[a, axis], draft.high[b, axis])
        right = max(draft.low[a, axis], draft.low[b, axis])
        total += max(left - low[row, axis], high[row, axis] - right, 0)
    return total


@kernel
def _first_site_beyond(sites: Sites, x: int) -> int:
    """The first site whose first coordinate is above `x`, by binary search."""
    low = 0
    high = len(sites.point)
    while low < high:
        middle = (low + high) // 2
        if sites.point[middle, 0] > x:
            high = middle
        else:
            low = middle + 1
    return low


@kernel
def _longest_edges(draft: Draft, size: int, start: int) -> int:
    """Put in `scratch` the longest edge on the path from `start` to each node; return the longest of all."""
    for node in range(size):
        draft.scratch[node] = NONE

    # The paths to the ancestors of `start` lead up.
    node = start
    longest = 0
    while node != NONE:
        draft.scratch[node] = longest
        longest = max(longest, draft.edge[node])
        node = draft.parent[node]

    # The paths to all other nodes end with the edge from their parent.
    for node in range(size):
        if draft.scratch[node] == NONE:
            draft.scratch[node] = max(draft.scratch[draft.parent[node]], draft.edge[node])
        longest = max(longest, draft.edge[node])
    return longest


@kernel
def _keeps_bottlenecks(sites: Sites, draft: Draft, size: int, node: int) -> bool:
    """Whether every edge from the terminal `node` to another is below their bottleneck distance.

    This makes the lunes disjoint too.
    """
    _longest_edges(draft, size, node)
    for other in range(size):
        if other != node and draft.site[other] != NONE:
            if draft.scratch[other] >= bottleneck(sites, draft.site[node], draft.site[other]):
                return False
    return True


@kernel
def _has_empty_lunes(sites: Sites, draft: Draft, size: int, node: int, mate: int) -> bool:
    """Whether nothing is nearer to both ends of a path than the path's longest edge is long.

    The paths start at `node` if that is its own `mate`. If `mate` is its parent, they start anywhere on the edge
    between the two, which may take any route.
    """
    own_edge = draft.edge[node]
    draft.edge[node] = own_edge if mate == node else 0
    longest = _longest_edges(draft, size, node)
    draft.edge[node] = own_edge
    longest_to = draft.scratch

    # A node of the draft itself could be joined to the start more cheaply.
    for other in range(size):
        if _distance_to_edge(draft, node, mate, draft.low, draft.high, other) < longest_to[other]:
            return False

    # So could one by way of a site. Only the sites in a strip around the start are near enough.
    left = min(draft.high[node, 0], draft.high[mate, 0])
    right = max(draft.low[node, 0], draft.low[mate, 0])
    for site in range(_first_site_beyond(sites, left - longest), len(sites.point)):
        if sites.point[site, 0] >= right + longest:
            break
        near = _distance_to_edge(draft, node, mate, sites.point, sites.point, site)
        if near >= longest:
            continue
        for other in range(size):
            if longest_to[other] > near:
                end = draft.site[other]
                reach = _farthest(sites, draft, other, site) if end == NONE else bottleneck(sites, end, site)
                if reach < longest_to[other]:
                    return False
    return True


@kernel
def _has_empty_box(sites: Sites, draft: Draft, a: int, b: int) -> bool:
    """Whether no site lies strictly inside the box that the nodes `a` and `b` span, wherever those two are placed."""
    for site in range(_first_site_beyond(sites, min(draft.high[a, 0], draft.high[b, 0])), len(sites.point)):
        if sites.point[site, 0] >= max(draft.low[a, 0], draft.low[b, 0]):
            break
        for axis in range(1, draft.low.shape[1]):
            low = min(draft.high[a, axis], draft.high[b, axis])
            high = max(draft.low[a, axis], draft.low[b, axis])
            if not low < sites.point[site, axis] < high:
                break
        else:  # inside on every axis
            return False
    return True


@kernel
def replacement_length(sites: Sites, site: Array, first: int, end: int) -> int:
    """The length of a minimum spanning tree of the sites in `site[first:end]`, under bottleneck distances.

    Those are an ultrametric, so each site may join the nearest one before it. Entries of NONE are skipped.
    """
    total = 0
    for node in range(first, end):
        nearest = FAR
        for other in range(first, node):
            if site[node] != NONE and site[other] != NONE:
                nearest = min(nearest, bottleneck(sites, site[node], site[other]))
        total += nearest if nearest < FAR else 0
    return total


@kernel
def survives(sites: Sites, draft: Draft, size: int, fresh: int, length: int, joint: int) -> bool:
    """Whether the draft's first `size` nodes, of this total `length`, pass all tests.

    The nodes before `fresh` have passed already. The rest of the tree will hang at the node `joint`, unless that is
    NONE. Overwrites `draft.scratch`.
    """
    # Test the terminals, and find what it would cost to hang the rest of the tree on the nearest one instead.
    rejoin = 0 if joint == NONE else FAR
    for node in range(size):
        site = draft.site[node]
        if site == NONE:
            continue
        if node >= fresh and not _keeps_bottlenecks(sites, draft, size, node):
            return False
        if joint != NONE:
            rejoin = min(rejoin, _farthest(sites, draft, joint, site))
        neighbour = 1 if node == 0 else draft.parent[node]
        if _farthest(sites, draft, neighbour, site) == 0:
            return False  # a Steiner point on a terminal splits the tree

    # The draft must be shorter than the spanning edges that could replace it.
    if length >= replacement_length(sites, draft.site, 0, size) + rejoin:
        return False

    # Test the lunes of each new node and edge, and the boxes that it spans with the nodes two edges away.
    for node in range(fresh, size):
        parent = draft.parent[node]
        if parent != NONE and not _has_empty_lunes(sites, draft, size, node, parent):
            return False
        if not _has_empty_lunes(sites, draft, size, node, node):
            return False
        for other in range(node):
            is_sibling_or_grandparent = parent == draft.parent[other] or draft.parent[parent] == other
            if is_sibling_or_grandparent and not _has_empty_box(sites, draft, node, other):
                return False
    return True
