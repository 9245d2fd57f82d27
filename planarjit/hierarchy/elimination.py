"""The shortcuts that eliminating vertices in an order creates, and their tree (Liu's elimination tree).

Vertices are renumbered in a postorder of that tree, which changes no shortcut. Every shortcut of a vertex
leads to one of its ancestors, so the ancestor's depth names it. O(m log n + shortcuts).
"""

import itertools
from typing import NamedTuple

import numpy as np

from planarjit.division.dissection.adjacency import Adjacency
from planarjit.runtime.arrays import NONE, Index, all_frozen, frozen, indices, inverse
from planarjit.runtime.intrinsics import choose
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped


class Hierarchy(NamedTuple):
    """The elimination tree and the shortcuts, each of which is listed at its lower end."""

    parent: Index  # NONE at roots
    depth: Index  # 0 at roots
    lowest: Index  # the subtree of v is lowest[v]..v
    summit: Index  # v, v + 1, ..., summit[v] is a path up the tree; O(log n) such paths lead to the root
    first: Index  # the shortcuts of v are first[v]..first[v + 1] - 1
    reach: Index  # per shortcut: the depth of its upper end, ascending, so the parent comes last


def elimination_tree(graph: Adjacency, order: Index, job: Job) -> tuple[Index, Index]:
    """Return an equivalent order that is a postorder, and the depths in that numbering."""
    size = order.size
    parent = indices(size, NONE)
    job.run(_find_parents, graph, order, inverse(order), parent, indices(size, NONE))

    place, depth = indices(size), indices(size)
    job.run(_postorder, parent, indices(size, 1), indices(size, NONE), indices(size), place, depth)
    return order[inverse(place)], depth


def hierarchy_of(depth: Index, first: Index, reach: Index) -> Hierarchy | None:
    """Derive the tree from the depths of a postorder; None if no forest has these depths."""
    parent = indices(depth.size)
    lowest = np.arange(depth.size, dtype=np.int32)
    summit = indices(depth.size)
    if not _link_depths(frozen(depth), parent, lowest, summit, indices(depth.size + 1)):
        return None
    return Hierarchy(parent=parent, depth=depth, lowest=lowest, summit=summit, first=first, reach=reach)


def add_shortcuts(
    graph: Adjacency, order: Index, depth: Index, most: int, job: Job, most_steps: float = np.inf
) -> Hierarchy | None:
    """The hierarchy for a postorder and its depths.

    None, before any shortcut is stored, if it has more than `most` of them, or takes more than `most_steps` to
    eliminate. Eliminating a vertex takes a step for each pair of its shortcuts.
    """
    hierarchy = hierarchy_of(depth, indices(order.size + 2, 0), indices(0))
    assert hierarchy is not None
    place = inverse(order)
    most = min(most, 2**31 - 1)

    # Count. The count of vertex v goes to `first[v + 2]`.
    job.stage("finding shortcuts", 2 * order.size)
    if job.run(_trace_shortcuts, graph, order, place, hierarchy, indices(order.size, NONE), most, job.signal) > most:
        return None
    if most_steps < np.inf and np.square(hierarchy.first, dtype=np.float64).sum() > most_steps:
        return None

    # Fill. `first[v + 1]` moves from the start of the row of v to its end, where the next row starts.
    np.cumsum(hierarchy.first, out=hierarchy.first)
    hierarchy = hierarchy._replace(reach=indices(hierarchy.first[-1]))
    job.run(_trace_shortcuts, graph, order, place, hierarchy, indices(order.size, NONE), most, job.signal)
    return all_frozen(hierarchy._replace(first=hierarchy.first[:-1]))


def subtree_ranges(hierarchy: Hierarchy, job: Job) -> tuple[list[tuple[int, int]], Index]:
    """Cut the postorder into one range a thread, and list the vertices whose subtrees straddle a cut."""
    cuts = [0]
    for start, stop in job.shares(hierarchy.depth.size)[1:]:
        # A cut just after a high vertex has few vertices above it.
        slack = (stop - start) // 8
        nearby = hierarchy.depth[start - slack : start + slack + 1]
        cuts.append(start - slack + int(nearby.argmin()) + 1)

    ranges = list(itertools.pairwise([*cuts, hierarchy.depth.size]))
    shared = [start + np.flatnonzero(hierarchy.lowest[start:stop] < start) for start, stop in ranges]
    return ranges, np.concatenate(shared).astype(np.int32)


@inline
def ancestor_at(hierarchy: Hierarchy, vertex: int, depth: int) -> int:
    """The ancestor of `vertex` at this depth, in O(log n) jumps from summit to summit."""
    while hierarchy.depth[hierarchy.summit[vertex]] > depth:
        vertex = hierarchy.parent[hierarchy.summit[vertex]]
    return vertex + hierarchy.depth[vertex] - depth


@kernel
def _find_parents(graph: Adjacency, order: Index, place: Index, parent: Index, ahead: Index) -> None:
    """Write the elimination tree to `parent`, by Liu's algorithm. Vertices are their places in `order`.

    `ahead` leads from a vertex towards the root of its tree so far, and is compressed on the way. Both come in as NONE.
    """
    for top in range(order.size):
        for arc in range(graph.first[order[top]], graph.first[order[top] + 1]):
            vertex = place[graph.head[arc]]
            while vertex < top:
                above = ahead[vertex]
                ahead[vertex] = top
                if above == NONE:
                    parent[vertex] = above = top
                vertex = above


@kernel
def _postorder(parent: Index, count: Index, heavy: Index, free: Index, place: Index, depth: Index) -> None:
    """Write each vertex's `place` in a postorder, and the `depth` of each place.

    A vertex's largest child comes last, so that a separator's vertices come out consecutive. `count` comes in as ones
    and `heavy` as NONE.
    """
    # Bottom up: the size of each subtree, and the child with the largest.
    for vertex in range(parent.size):
        above = parent[vertex]
        if above != NONE:
            count[above] += count[vertex]
            if heavy[above] == NONE or count[vertex] >= count[heavy[above]]:
                heavy[above] = vertex

    # Top down: `free[v]` is the last place that is still free for a lighter child of v.
    next_root = parent.size - 1
    for vertex in range(parent.size - 1, -1, -1):
        above = parent[vertex]
        if above == NONE:
            place[vertex] = next_root
            next_root -= count[vertex]
        elif heavy[above] == vertex:
            place[vertex] = place[above] - 1
        else:
            place[vertex] = free[above]
            free[above] -= count[vertex]
        free[vertex] = place[vertex] - 1 - (count[heavy[vertex]] if heavy[vertex] != NONE else 0)
        depth[place[vertex]] = depth[place[above]] + 1 if above != NONE else 0


@kernel
def _link_depths(depth: Index, parent: Index, lowest: Index, summit: Index, path: Index) -> bool:
    """Write `parent`, `lowest` and `summit` from the depths of a postorder; return whether a forest has those depths.

    `lowest` comes in as the identity.
    """
    deepest = 0
    top = depth.size - 1
    path[0] = NONE

    # Top down: `path[d]` is the parent of the next vertex of depth d, and `deepest` the greatest depth that it may
    # have.
    for vertex in range(depth.size - 1, -1, -1):
        if not 0 <= depth[vertex] <= deepest:
            return False
        parent[vertex] = path[depth[vertex]]
        path[depth[vertex] + 1] = vertex
        is_last_child = depth[vertex] == deepest
        top = choose(is_last_child, top, vertex)
        summit[vertex] = top
        deepest = depth[vertex] + 1

    for vertex in range(depth.size):
        if parent[vertex] != NONE:
            lowest[parent[vertex]] = min(lowest[parent[vertex]], lowest[vertex])
    return True


@kernel
def _trace_shortcuts(
    graph: Adjacency, order: Index, place: Index, hierarchy: Hierarchy, seen_by: Index, most: int, signal: Signal
) -> int:
    """Count the shortcuts into `first`, or fill them in once `reach` has room. Returns their number.

    A vertex has a shortcut to `top` if it lies on the tree path to `top` from one of its neighbours. `seen_by` comes
    in as NONE. The count stops early once it passes `most`.
    """
    parent, depth, _, _, first, reach = hierarchy
    total = 0

    # Higher tops come first, so each row is filled in ascending depth.
    for top in range(order.size - 1, -1, -1):
        for arc in range(graph.first[order[top]], graph.first[order[top] + 1]):
            vertex = place[graph.head[arc]]
            while vertex < top and seen_by[vertex] != top:
                seen_by[vertex] = top
                if reach.size:
                    reach[first[vertex + 1]] = depth[top]
                    first[vertex + 1] += 1
                else:
                    first[vertex + 2] += 1
                total += 1
                vertex = parent[vertex]
        if total > most or (top % 256 == 0 and stopped(signal, 256)):
            break
    return total
