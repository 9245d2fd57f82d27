"""Trees and cycles, cut into pairs of vertex sets between which a distance is a sum of two parts.

Each pair of vertices lies across one such pair of sets, and each vertex is in O(log n) of them. Vertices are
numbered in preorder. Of the two sets, `way` picks the one that asks.
"""

from typing import NamedTuple

import numpy as np

from planarjit.metrics.double_double import running_sums, wide_at
from planarjit.metrics.stretch.orthants import ASKS, GIVES, Frame, Search, enlist, improve
from planarjit.metrics.stretch.tangents import Hull, along_path
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Signal, stopped

_POLL = 256


class Rooted(NamedTuple):
    parent: Index
    link: Array  # the length of the link to the parent; for the root of a cycle, of the link that closes it


class _Pieces(NamedTuple):
    edges: Index  # named by their lower ends; a piece is a range, in preorder
    spare: Index
    below: Index  # per vertex, the piece's edges under it
    away: Array  # per vertex, the distance from where the piece is split
    stack: Array


def search_path(
    frame: Frame, search: Search, hull: Hull, link: Array, start: int, stop: int, way: int, signal: Signal
) -> int:
    """Among the vertices `start..stop - 1`, each asks those after it, or for way 1 those before."""
    vertices = np.arange(start, stop, dtype=np.int32)[:: 1 - 2 * way].copy()
    links = np.append(0.0, link[start + 1 : stop][:: 1 - 2 * way])
    place = indices(link.size)
    level = np.empty((links.size, 2))
    place[frame.name[vertices]] = np.arange(vertices.size)
    running_sums(links, level)
    _enlist_path(frame, search, vertices, level)
    return improve(frame, search, along_path(hull, place, links), vertices.size, signal)


def search_tree(frame: Frame, search: Search, hull: Hull, tree: Rooted, way: int, signal: Signal) -> int:
    size = tree.parent.size
    lists = np.arange(1, size, dtype=np.int32), indices(size), indices(size)
    pieces = _Pieces(*lists, np.empty(size), np.empty((128, 2), np.int64))
    return _split_tree(frame, search, hull, tree, pieces, way, signal)


def search_cycle(frame: Frame, search: Search, hull: Hull, link: Array, way: int, signal: Signal) -> int:
    """Two arcs of at most half the length are paths. Between them, a pair goes by one gap or by the other."""
    reached = np.cumsum(link[1:])
    half = min(1 + int(np.searchsorted(reached, (reached[-1] + link[0]) / 2, "right")), link.size - 1)
    middle = _running(link[half - 1 : 0 : -1])[::-1], _running(link[half + 1 :]) + link[half]
    ends = _running(link[1:half]), _running(link[:half:-1])[::-1] + link[0]
    gaps = np.stack([np.concatenate(middle), np.concatenate(ends)])
    stack = np.empty((64, 4), np.int64)
    steps = _split_cycle(frame, search, hull, gaps, half, stack, way, signal)
    steps += search_path(frame, search, hull, link, 0, half, way, signal)
    return steps + search_path(frame, search, hull, link, half, link.size, way, signal)


def _running(links: Array) -> Array:
    sums = np.empty((links.size + 1, 2))
    running_sums(np.append(0.0, links), sums)
    return sums[:, 0]


@kernel
def _enlist_path(frame: Frame, search: Search, vertices: Index, level: Array) -> None:
    for place in range(vertices.size):
        enlist(frame, search, place, vertices[place], wide_at(level, place), ASKS | GIVES)


@inline
def _enlist_side(frame: Frame, search: Search, count: int, vertex: int, away: float, asks: bool) -> int:
    return enlist(frame, search, count, vertex, (-away if asks else away, 0.0), ASKS if asks else GIVES)


@kernel
def _branches(parent: Index, edges: Index, below: Index) -> tuple[int, int]:
    """A range of the edges that hangs from one vertex, with about a quarter to three quarters of them."""
    below[parent[edges[0]]] = 0
    for edge in edges:
        below[edge] = 0
    start = edges.size
    while start and 2 * below[edges[start - 1]] < edges.size:
        start -= 1
        below[parent[edges[start]]] += below[edges[start]] + 1
    stop = start
    while 4 * (stop - start) < edges.size:
        stop += below[edges[stop]] + 1
    return start, stop


@kernel
def _measure(tree: Rooted, edges: Index, centre: int, away: Array) -> None:
    for edge in edges:
        away[edge] = NONE
    away[centre] = 0.0
    while centre != tree.parent[edges[0]]:
        away[tree.parent[centre]] = away[centre] + tree.link[centre]
        centre = tree.parent[centre]
    for edge in edges:
        if away[edge] == NONE:
            away[edge] = away[tree.parent[edge]] + tree.link[edge]


@kernel
def _split_tree(
    frame: Frame, search: Search, hull: Hull, tree: Rooted, pieces: _Pieces, way: int, signal: Signal
) -> int:
    stack, away = pieces.stack, pieces.away
    stack[0, 0], stack[0, 1] = 0, pieces.edges.size
    depth, steps = 1, 0
    while depth:
        depth -= 1
        first, last = stack[depth, 0], stack[depth, 1]
        edges = pieces.edges[first:last]
        if edges.size > _POLL and stopped(signal, 0):
            break
        top = tree.parent[edges[0]]
        start, stop = _branches(tree.parent, edges, pieces.below)
        _measure(tree, edges, tree.parent[edges[start]], away)
        count = _enlist_side(frame, search, 0, top, away[top], way == 0)
        for place in range(edges.size):
            edge = pieces.spare[place] = edges[place]
            count = _enlist_side(frame, search, count, edge, away[edge], (start <= place < stop) == way)
        steps += improve(frame, search, hull, count, signal)
        rest = edges.size - (stop - start)
        if rest:
            for place in range(start, edges.size):
                edges[place] = pieces.spare[place + stop - start if place < rest else place - rest + start]
            stack[depth, 1] = first + rest
            stack[depth + 1, 0] = first + rest
            stack[depth + 1, 1] = last
            depth += 2
    return steps


@kernel
def _split_cycle(
    frame: Frame, search: Search, hull: Hull, gaps: Array, half: int, stack: Array, way: int, signal: Signal
) -> int:
    """The pairs that go by the middle gap form a staircase, which is halved into rectangles."""
    stack[0, 0], stack[0, 1], stack[0, 2], stack[0, 3] = 0, half, half, gaps.shape[1]
    depth, steps = 1, 0
    while depth:
        depth -= 1
        start, stop, first, last = stack[depth, 0], stack[depth, 1], stack[depth, 2], stack[depth, 3]
        if start == stop or first == last:
            continue
        if stop - start + last - first > _POLL and stopped(signal, 0):
            break
        middle = (start + stop) // 2
        turn = first
        while turn < last and gaps[0, middle] + gaps[0, turn] <= gaps[1, middle] + gaps[1, turn]:
            turn += 1
        for gap in range(2):
            count = 0
            for vertex in range(start if gap else middle, middle + 1 if gap else stop):
                count = _enlist_side(frame, search, count, vertex, gaps[gap, vertex], way == 0)
            for vertex in range(turn if gap else first, last if gap else turn):
                count = _enlist_side(frame, search, count, vertex, gaps[gap, vertex], way == 1)
            steps += improve(frame, search, hull, count, signal)
        stack[depth, 1], stack[depth, 3] = middle, turn
        depth += 1
        stack[depth, 0] = middle + 1
        stack[depth, 1] = stop
        stack[depth, 2] = turn
        stack[depth, 3] = last
        depth += 1
    return steps
