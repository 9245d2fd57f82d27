"""Paths, trees and cycles, cut into pairs of vertex sets between which a distance is a sum of two parts.

Each pair of vertices lies across one such pair of sets, and each vertex is in O(log n) of them. For each, the vertices
of one set get minus their part as a level, and those of the other get their part, and `orthants.py` does the rest.
The argument `way`, 0 or 1, picks the set that asks. Vertices are numbered in preorder. A *link* is an edge but no loop.
"""

from typing import NamedTuple

import numpy as np

from planarjit.metrics.double_double import running_sums, wide_at
from planarjit.metrics.stretch.orthants import ASKS, GIVES, Frame, Search, enlist, improve
from planarjit.metrics.stretch.tangents import Hull, along_path
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Signal, stopped

_MIDDLE_GAP, _END_GAP = range(2)
_POLL = 256


class Rooted(NamedTuple):
    parent: Index
    link: Array  # the length of the link to the parent; for the root of a cycle, of the link that closes it


class _Pieces(NamedTuple):
    """The workspace for splitting a tree. An edge is named by its lower end."""

    edges: Index  # a connected piece is a range of these, in preorder
    spare: Index
    below: Index  # per vertex, the number of the piece's edges under it
    away: Array  # per vertex, the distance from the vertex at which the piece is split
    stack: Array  # of ranges


def search_path(frame: Frame, search: Search, hull: Hull, tree: Rooted, way: int, signal: Signal) -> int:
    """A path needs no splitting. This function and the next two update `search`, and return the steps taken."""
    return _search_subpath(frame, search, hull, tree.link, range(tree.link.size), way, signal)


def search_tree(frame: Frame, search: Search, hull: Hull, tree: Rooted, way: int, signal: Signal) -> int:
    size = tree.parent.size
    pieces = _Pieces(
        edges=np.arange(1, size, dtype=np.int32),
        spare=indices(size),
        below=indices(size),
        away=np.empty(size),
        stack=np.empty((128, 2), np.int64),
    )
    return _split_tree(frame, search, hull, tree, pieces, way, signal)


def search_cycle(frame: Frame, search: Search, hull: Hull, tree: Rooted, way: int, signal: Signal) -> int:
    """Two arcs of at most half the length are paths. Between them, a pair goes by one gap or by the other.

    The first arc is the vertices before `half`. The middle gap is the link to `half`, and the end gap the link to 0.
    """
    link = tree.link
    reached = np.cumsum(link[1:])
    half_length = (reached[-1] + link[0]) / 2
    half = min(1 + int(np.searchsorted(reached, half_length, "right")), link.size - 1)

    # Each vertex's distance from the first arc's end at each gap.
    to_gap = np.empty((2, link.size))
    to_gap[_MIDDLE_GAP, :half] = _distances_along(link[half - 1 : 0 : -1])[::-1]
    to_gap[_MIDDLE_GAP, half:] = _distances_along(link[half + 1 :]) + link[half]
    to_gap[_END_GAP, :half] = _distances_along(link[1:half])
    to_gap[_END_GAP, half:] = _distances_along(link[:half:-1])[::-1] + link[0]

    steps = _split_cycle(frame, search, hull, to_gap, half, np.empty((64, 4), np.int64), way, signal)
    for arc in range(half), range(half, link.size):
        steps += _search_subpath(frame, search, hull, link, arc, way, signal)
    return steps


def _search_subpath(frame: Frame, search: Search, hull: Hull, link: Array, arc: range, way: int, signal: Signal) -> int:
    """Each vertex of the arc asks those after it, or for way 1 those before. Levels are distances along the arc."""
    direction = -1 if way else 1
    vertices = np.arange(arc.start, arc.stop, dtype=np.int32)[::direction].copy()
    links = np.append(0.0, link[arc.start + 1 : arc.stop][::direction])
    place = indices(link.size)
    place[frame.name[vertices]] = np.arange(vertices.size)

    level = np.empty((links.size, 2))
    running_sums(links, level)
    _enlist_path(frame, search, vertices, level)
    return improve(frame, search, along_path(hull, place, links), vertices.size, signal)


def _distances_along(links: Array) -> Array:
    """The running sums from 0, each rounded only once."""
    sums = np.empty((links.size + 1, 2))
    running_sums(np.append(0.0, links), sums)
    return sums[:, 0]


@kernel
def _enlist_path(frame: Frame, search: Search, vertices: Index, level: Array) -> None:
    """Enlist each vertex as both an asker and a giver, at its wide level."""
    for place in range(vertices.size):
        enlist(frame, search, place, vertices[place], wide_at(level, place), ASKS | GIVES)


@inline
def _enlist_side(frame: Frame, search: Search, count: int, vertex: int, away: float, asks: bool) -> int:
    """Enlist a vertex whose part of each distance is `away`. Return the new count."""
    return enlist(frame, search, count, vertex, (-away if asks else away, 0.0), ASKS if asks else GIVES)


@kernel
def _choose_branches(parent: Index, edges: Index, below: Index) -> tuple[int, int]:
    """Return a range of a piece's edges that hangs from one vertex, with about a quarter to three quarters of them."""
    below[parent[edges[0]]] = 0
    for edge in edges:
        below[edge] = 0

    # Count the subtrees from the bottom up, as far as the first that holds half of the edges.
    start = edges.size
    while start and 2 * below[edges[start - 1]] < edges.size:
        start -= 1
        below[parent[edges[start]]] += below[edges[start]] + 1

    # Each of its branches holds at most half, so take them until they hold a quarter.
    stop = start
    while 4 * (stop - start) < edges.size:
        stop += below[edges[stop]] + 1
    return start, stop


@kernel
def _measure_from(tree: Rooted, edges: Index, centre: int, away: Array) -> None:
    """Write to `away` the distance from `centre` to each vertex of a piece: first up to its top, and then down."""
    for edge in edges:
        away[edge] = NONE
    away[centre] = 0.0

    top = tree.parent[edges[0]]
    vertex = centre
    while vertex != top:
        away[tree.parent[vertex]] = away[vertex] + tree.link[vertex]
        vertex = tree.parent[vertex]

    for edge in edges:
        if away[edge] == NONE:
            away[edge] = away[tree.parent[edge]] + tree.link[edge]


@kernel
def _split_tree(
    frame: Frame, search: Search, hull: Hull, tree: Rooted, pieces: _Pieces, way: int, signal: Signal
) -> int:
    """Split each piece at a vertex into some branches and the rest, and search across. Return the steps taken."""
    stack, away = pieces.stack, pieces.away
    stack[0, 0] = 0
    stack[0, 1] = pieces.edges.size
    depth = 1
    steps = 0
    while depth:
        depth -= 1
        first, last = stack[depth, 0], stack[depth, 1]
        edges = pieces.edges[first:last]
        if edges.size > _POLL and stopped(signal, 0):
            break

        # Every path between the branches and the rest passes the vertex that the branches hang from.
        top = tree.parent[edges[0]]
        start, stop = _choose_branches(tree.parent, edges, pieces.below)
        _measure_from(tree, edges, tree.parent[edges[start]], away)
        count = _enlist_side(frame, search, 0, top, away[top], way == 0)
        for place in range(edges.size):
            edge = edges[place]
            pieces.spare[place] = edge
            is_in_branches = start <= place < stop
            count = _enlist_side(frame, search, count, edge, away[edge], is_in_branches == way)
        steps += improve(frame, search, hull, count, signal)

        # Move the branches behind the rest, so that each is a range in preorder, and stack both.
        rest = edges.size - (stop - start)
        if rest:
            for place in range(start, rest):
                edges[place] = pieces.spare[place + stop - start]
            for place in range(rest, edges.size):
                edges[place] = pieces.spare[place - rest + start]
            stack[depth, 1] = first + rest
            stack[depth + 1, 0] = first + rest
            stack[depth + 1, 1] = last
            depth += 2
    return steps


@inline
def _push_block(stack: Array, depth: int, start: int, stop: int, first: int, last: int) -> int:
    """Stack the pairs of `start..stop - 1` on the first arc and `first..last - 1` on the second. Return the depth."""
    stack[depth, 0] = start
    stack[depth, 1] = stop
    stack[depth, 2] = first
    stack[depth, 3] = last
    return depth + 1


@kernel
def _split_cycle(
    frame: Frame, search: Search, hull: Hull, to_gap: Array, half: int, stack: Array, way: int, signal: Signal
) -> int:
    """Search the pairs between a cycle's two arcs. Return the steps taken.

    In a table of those pairs, the ones that go by the middle gap form a staircase, which is halved into rectangles.
    """
    depth = _push_block(stack, 0, 0, half, half, to_gap.shape[1])
    steps = 0
    while depth:
        depth -= 1
        start, stop = stack[depth, 0], stack[depth, 1]
        first, last = stack[depth, 2], stack[depth, 3]
        if start == stop or first == last:
            continue
        if stop - start + last - first > _POLL and stopped(signal, 0):
            break

        # Find where the middle row turns from the middle gap to the end gap.
        middle = (start + stop) // 2
        turn = first
        while turn < last:
            by_middle_gap = to_gap[_MIDDLE_GAP, middle] + to_gap[_MIDDLE_GAP, turn]
            if by_middle_gap > to_gap[_END_GAP, middle] + to_gap[_END_GAP, turn]:
                break
            turn += 1

        # That settles one rectangle for each gap, and leaves two blocks.
        for gap in range(2):
            rows = range(middle, stop) if gap == _MIDDLE_GAP else range(start, middle + 1)
            columns = range(first, turn) if gap == _MIDDLE_GAP else range(turn, last)
            count = 0
            for vertex in rows:
                count = _enlist_side(frame, search, count, vertex, to_gap[gap, vertex], way == 0)
            for vertex in columns:
                count = _enlist_side(frame, search, count, vertex, to_gap[gap, vertex], way == 1)
            steps += improve(frame, search, hull, count, signal)
        depth = _push_block(stack, depth, start, middle, first, turn)
        depth = _push_block(stack, depth, middle + 1, stop, turn, last)
    return steps
