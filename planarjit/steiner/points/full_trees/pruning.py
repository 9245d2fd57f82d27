"""The tests that a full Steiner tree, or a part of one, must pass: empty lunes, bottlenecks and empty boxes.

A test fails if an exchange of edges would shorten a tree that holds the part, or would keep its length and split it
into more full trees. So a minimal tree with the most full trees passes them all, however many ties there are.
A Steiner point may be known only to lie in a box; a test then fails only if it does wherever the point is.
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
    low: Array
    high: Array
    edge: Array  # a lower bound on the length of the edge to the parent
    scratch: Array


def new_draft(terminals: int, dimensions: int) -> Draft:
    site, parent, edge, scratch = np.zeros((4, 2 * terminals + 2), np.int64)
    low, high = np.zeros((2, site.size, dimensions), np.int64)
    return Draft(site, parent, low, high, edge, scratch)


def collect(write: Callable[[Array], int], rows: int, columns: int) -> Array:
    """The rows from a kernel that returns their number, and skips those it has no room for."""
    while True:
        require_memory(32 * rows * columns, "the list of full Steiner trees", "use fewer points or set max_terminals")
        table = np.empty((rows, columns), np.int64)
        needed = write(table)
        if needed <= rows:
            return table[:needed].copy()
        rows = needed


@kernel
def write_tree(draft: Draft, size: int, table: Array, row: int) -> int:
    if row + size <= len(table):
        for node in range(size):
            table[row + node, SITE], table[row + node, PARENT] = draft.site[node], draft.parent[node]
            table[row + node, EDGE] = draft.edge[node]
            for axis in range(draft.low.shape[1]):
                table[row + node, POINT + axis] = draft.low[node, axis]
    return row + size


@kernel
def attach(draft: Draft, node: int, parent: int, site: int) -> None:
    """Hang a node whose box is set."""
    length = 0
    if parent != NONE:
        for axis in range(draft.low.shape[1]):
            low, high = draft.low[node, axis], draft.high[node, axis]
            length += max(low - draft.high[parent, axis], draft.low[parent, axis] - high, 0)
    draft.site[node], draft.parent[node], draft.edge[node] = site, parent, length


@inline
def _farthest(sites: Sites, draft: Draft, node: int, site: int) -> int:
    total = 0
    for axis in range(draft.low.shape[1]):
        total += max(sites.point[site, axis] - draft.low[node, axis], draft.high[node, axis] - sites.point[site, axis])
    return total


@inline
def _to_edge(draft: Draft, a: int, b: int, low: Array, high: Array, row: int) -> int:
    """An upper bound on the distance from a place in a box to the nearest route between two nodes."""
    total = 0
    for axis in range(draft.low.shape[1]):
        left = min(draft.high[a, axis], draft.high[b, axis])
        right = max(draft.low[a, axis], draft.low[b, axis])
        total += max(left - low[row, axis], high[row, axis] - right, 0)
    return total


@kernel
def _first_beyond(sites: Sites, x: int) -> int:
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
    node = start
    longest = 0
    while node != NONE:
        draft.scratch[node] = longest
        node, longest = draft.parent[node], max(longest, draft.edge[node])
    for node in range(size):
        if draft.scratch[node] == NONE:
            draft.scratch[node] = max(draft.scratch[draft.parent[node]], draft.edge[node])
        longest = max(longest, draft.edge[node])
    return longest


@kernel
def _keeps_bottlenecks(sites: Sites, draft: Draft, size: int, node: int) -> bool:
    """No edge between two terminals is as long as their bottleneck distance. This makes lunes disjoint too."""
    _longest_edges(draft, size, node)
    for other in range(size):
        if other != node and draft.site[other] != NONE:
            if draft.scratch[other] >= bottleneck(sites, draft.site[node], draft.site[other]):
                return False
    return True


@kernel
def _has_empty_lunes(sites: Sites, draft: Draft, size: int, node: int, mate: int) -> bool:
    """Nothing is nearer to both ends of a path than the path's longest edge is long.

    The paths start at `node`, or if `mate` is its parent, anywhere on the edge between them, which may take any route.
    """
    own = draft.edge[node]
    draft.edge[node] = own if mate == node else 0
    longest = _longest_edges(draft, size, node)
    draft.edge[node] = own
    for other in range(size):
        if _to_edge(draft, node, mate, draft.low, draft.high, other) < draft.scratch[other]:
            return False
    left = min(draft.high[node, 0], draft.high[mate, 0])
    right = max(draft.low[node, 0], draft.low[mate, 0])
    for site in range(_first_beyond(sites, left - longest), len(sites.point)):
        if sites.point[site, 0] >= right + longest:
            break
        near = _to_edge(draft, node, mate, sites.point, sites.point, site)
        if near >= longest:
            continue
        for other in range(size):
            if draft.scratch[other] > near:
                end = draft.site[other]
                reach = _farthest(sites, draft, other, site) if end == NONE else bottleneck(sites, end, site)
                if reach < draft.scratch[other]:
                    return False
    return True


@kernel
def _has_empty_box(sites: Sites, draft: Draft, a: int, b: int) -> bool:
    for site in range(_first_beyond(sites, min(draft.high[a, 0], draft.high[b, 0])), len(sites.point)):
        if sites.point[site, 0] >= max(draft.low[a, 0], draft.low[b, 0]):
            break
        for axis in range(1, draft.low.shape[1]):
            low = min(draft.high[a, axis], draft.high[b, axis])
            high = max(draft.low[a, axis], draft.low[b, axis])
            if not low < sites.point[site, axis] < high:
                break
        else:
            return False
    return True


@kernel
def replacement_length(sites: Sites, site: Array, first: int, end: int) -> int:
    """The minimum spanning tree of the sites in `site[first:end]` under bottleneck distances.

    Those are an ultrametric, so each site may join the nearest one before it.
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
    """Test a draft whose nodes before `fresh` have passed. The rest of its tree hangs at `joint`, unless NONE."""
    rejoin = 0 if joint == NONE else FAR
    for node in range(size):
        if draft.site[node] != NONE:
            if node >= fresh and not _keeps_bottlenecks(sites, draft, size, node):
                return False
            if joint != NONE:
                rejoin = min(rejoin, _farthest(sites, draft, joint, draft.site[node]))
            if _farthest(sites, draft, 1 if node == 0 else draft.parent[node], draft.site[node]) == 0:
                return False  # a Steiner point on a terminal splits the tree
    if length >= replacement_length(sites, draft.site, 0, size) + rejoin:
        return False
    for node in range(fresh, size):
        middle = draft.parent[node]
        if middle != NONE and not _has_empty_lunes(sites, draft, size, node, middle):
            return False
        if not _has_empty_lunes(sites, draft, size, node, node):
            return False
        for other in range(node):
            if middle == draft.parent[other] or draft.parent[middle] == other:
                if not _has_empty_box(sites, draft, node, other):
                    return False
    return True
