"""The greatest detour of a connected plane graph, after Wulff-Nilsen's separator algorithm.

The worst pair sees each other, so it lies on one face. Two edges that meet are worst at their corner. For the rest,
each face is halved into canonical stretches, and distances go through the portals of nested separators, which the
oracle keeps. The thesis then colours the stretches by portal and sweeps cones over them. Here a pair of stretches is
dropped once its longest way over its least gap is no worse than the best so far, and is halved otherwise.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from planarjit.graph.embedding.dual import darts_by_face
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.metrics.detour.edge_detours import worst_points
from planarjit.oracles.oracle import DistanceOracle
from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.jobs import Job

_CHUNK = 1 << 16
_THIN = 1e-5
_ROUNDING = 1 + 2.0**-36


class Worst(NamedTuple):
    value: float
    darts: Index
    shares: Array  # along each from its tail


class _Walks(NamedTuple):
    """The faces one after another. A stretch is a range of steps, named by its one step or by `steps + its middle`."""

    darts: Index
    ends: Index  # rows of a step's two vertices
    along: Array  # the length before each step
    after: Index  # the next step around the face
    span: Index  # per stretch: its first step, and the one after its last
    low: Array  # the least x, y and heading, which counts whole turns
    high: Array


def worst_detour(g: Graph, xy: Array, job: Job) -> tuple[Worst, int]:
    """Also count the pairs of stretches. `g` has no loops or parallel edges, and its lengths are its edges' own."""
    (best, halved) = job.run(_corners_and_walks, g, xy)
    work = 0
    if halved is None:
        return best, work
    walks, roots = halved
    oracle = DistanceOracle(g, 64 * 10**6 + 500 * g.num_edges, threads=job.threads)
    waiting = [np.stack([roots, roots])]
    job.stage("comparing stretches")
    while waiting:
        if (pairs := waiting.pop()).shape[1] > _CHUNK:
            waiting += [pairs[:, _CHUNK:], pairs[:, :_CHUNK]]
            continue
        job.advance(pairs.shape[1])
        work += pairs.shape[1]
        best, pairs = _survivors(walks, pairs, best, oracle, xy)
        is_last = (pairs < walks.darts.size).all(axis=0)
        best = _worst_of_edges(walks, pairs[:, is_last], best, oracle, xy)
        waiting += [] if is_last.all() else [_split(walks, pairs[:, ~is_last])]
    return best, work


def _corners_and_walks(g: Graph, xy: Array) -> tuple[Worst, tuple[_Walks, Index] | None]:
    """The worst corner, and the faces of more than three edges if there are any."""
    first, darts = darts_by_face(internals(g).darts, internals(g).faces)
    ends = np.stack([internals(g).heads(internals(g).darts.rev[darts]), internals(g).heads(darts)], axis=1)
    step = (xy[ends[:, 1]] - xy[ends[:, 0]]) @ [1, 1j]
    after = np.arange(1, darts.size + 1)
    after[first[1:] - 1] = first[:-1]
    best = _worst_corner(darts, ends, step, after, xy)
    sizes = np.diff(first)
    kept = (sizes > 3).repeat(sizes)
    sizes = sizes[sizes > 3]
    if (
        sizes.size and g.num_edges < g.num_vertices and np.diff(internals(g).darts.first).max() == 2
    ):  # one side of a path will do
        kept, sizes = (np.argmax(ends[:, 0] == ends[after, 1]) + 1 + np.arange(g.num_edges)) % darts.size, sizes // 2
    if sizes.size == 0:
        return best, None
    return best, _halved(darts[kept], ends[kept], step[kept], np.cumsum(sizes), xy)


def _worst_corner(darts: Index, ends: Index, step: Array, after: Index, xy: Array) -> Worst:
    """Points equally far from a corner of angle a have the detour 1 / sin(a / 2)."""
    heading = step / np.abs(step)
    length = np.abs(step)
    sine = np.where(
        ends[:, 0] == ends[after, 1], np.inf, np.sin(np.abs(np.angle(-heading * heading[after].conj())) / 2)
    )
    if sine.min() == np.inf:
        return Worst(1.0, darts[[0, 0]], np.array([0.0, 1.0]))
    if sine.min() < _THIN:  # rounding drowns such an angle, so take the thinnest from exact cross products
        thinnest = np.argsort(sine)[: min(np.count_nonzero(sine < _THIN), 256)]
        a, b, c = (np.vectorize(Fraction)(xy[own]) for own in (*ends[thinnest].T, ends[after[thinnest], 1]))
        cross = np.abs((a - b)[:, 0] * (c - b)[:, 1] - (a - b)[:, 1] * (c - b)[:, 0]).astype(np.float64)
        sine[:], sine[thinnest] = np.inf, np.sin(np.arcsin(cross / length[thinnest] / length[after[thinnest]]) / 2)
    both = np.array([sine.argmin(), after[sine.argmin()]])
    with np.errstate(divide="ignore"):
        return Worst(float(1 / sine.min()), darts[both], [1, 0] + length[both].min() / length[both] * [-0.5, 0.5])


def _name(steps: int, start: Index, stop: Index) -> Index:
    return np.where(stop - start == 1, start, steps + (start + stop) // 2)


def _halves(walks: _Walks, stretch: Index) -> tuple[Index, Index]:
    (start, stop), steps = walks.span[stretch].T, walks.darts.size
    return _name(steps, start, stretch - steps), _name(steps, stretch - steps, stop)


def _halved(darts: Index, ends: Index, step: Array, stops: Index, xy: Array) -> tuple[_Walks, Index]:
    size = darts.size
    angle = np.angle(step)
    heading = angle - 2 * np.pi * np.r_[0, np.cumsum(np.round(np.diff(angle) / (2 * np.pi)))]
    along = np.r_[0, np.cumsum(np.abs(step))]
    after = np.arange(1, size + 1)
    after[stops - 1] = np.r_[0, stops[:-1]]
    walks = _Walks(darts, ends, along, after, np.zeros((2 * size, 2), np.int64), *np.empty((2, 2 * size, 3)))
    walks.low[:size], walks.high[:size] = np.c_[xy[ends].min(axis=1), heading], np.c_[xy[ends].max(axis=1), heading]
    start = np.r_[0, stops[:-1]]
    stop = stops
    levels = []
    while start.size:
        levels.append(_name(size, start, stop))
        walks.span[levels[-1]] = np.c_[start, stop]
        start, stop = start[stop - start > 1], stop[stop - start > 1]
        start, stop = np.r_[start, (start + stop) // 2], np.r_[(start + stop) // 2, stop]
    for level in levels[::-1]:
        left, right = _halves(walks, level := level[level >= size])
        walks.low[level] = np.minimum(walks.low[left], walks.low[right])
        walks.high[level] = np.maximum(walks.high[left], walks.high[right])
    return walks, levels[0]


def _survivors(walks: _Walks, pairs: Index, best: Worst, oracle: DistanceOracle, xy: Array) -> tuple[Worst, Index]:
    """The first of a pair comes no later than the second.

    A run whose headings span an angle a is within 1 / cos(a / 2).
    """
    low, high, span = walks.low[pairs], walks.high[pairs], walks.span[pairs]
    spread = high[:, :, 2].max(axis=0) - low[:, :, 2].min(axis=0)
    joined = span[0, :, 1] >= span[1, :, 0]
    gap = np.hypot(*np.maximum(low[:, :, :2].max(axis=0) - high[:, :, :2].min(axis=0), 0).T)
    noise = walks.along[-1] * 2.0**-52 * (span[1, :, 1] - span[0, :, 0])  # what the running sum may have lost
    around = walks.along[span[1, :, 1]] - walks.along[span[0, :, 0]] + noise
    is_straight = joined & (np.cos(np.minimum(spread, np.pi) / 2) * best.value * _ROUNDING >= 1)
    alive = ~is_straight & (around > best.value * gap)
    asked = np.flatnonzero(alive & (gap > 0) & (pairs >= walks.darts.size).any(axis=0))
    if asked.size:
        start, stop = span[:, asked, 0], span[:, asked, 1]
        middle = (start + stop) // 2
        vertices = walks.ends[middle, 0]
        along = walks.along
        distance = oracle.distance(*vertices)
        ratio = distance / np.hypot(*(xy[vertices[0]] - xy[vertices[1]]).T)
        if ratio.max() > best.value:
            best = Worst(float(ratio.max()), walks.darts[middle[:, ratio.argmax()]], np.zeros(2))
        reach = np.maximum(along[middle] - along[start], along[stop] - along[middle]).sum(axis=0) + noise[asked]
        alive[asked] = distance + reach > best.value * gap[asked]
    return best, pairs[:, alive]


def _split(walks: _Walks, pairs: Index) -> Index:
    same, others = pairs[0, pairs[0] == pairs[1]], pairs[:, pairs[0] != pairs[1]]
    sizes = np.where(others < walks.darts.size, -1, np.diff(walks.along[walks.span[others]])[:, :, 0])
    longer = np.arange(2)[:, None] == sizes.argmax(axis=0)
    (left, right) = _halves(walks, same)
    halves = _halves(walks, np.where(longer[0], others[0], others[1]))
    return np.hstack(
        [*(np.where(longer, half, others) for half in halves), [left, right], [left, left], [right, right]]
    )


def _worst_of_edges(walks: _Walks, pairs: Index, best: Worst, oracle: DistanceOracle, xy: Array) -> Worst:
    a, b = walks.ends[pairs]
    alive = (a[:, :, None] != b[:, None]).all(axis=(1, 2))
    # Edges that are one step apart both ways, as in any face of four, are mostly ruled out by the ways around.
    ahead, back = walks.ends[walks.after[pairs]]
    near = np.flatnonzero(
        alive & (ahead == np.c_[a[:, 1], b[:, 0]]).all(axis=1) & (back == np.c_[b[:, 1], a[:, 0]]).all(axis=1)
    )
    corners = xy[np.hstack([a[near], b[near]])]
    sides = np.hypot(*(corners - np.roll(corners, -1, axis=1)).T)
    around = np.c_[sides[0] + sides[1], sides[3], sides[1], sides[1] + sides[2]]
    alive[near] = worst_points(corners, around)[:, 0] > best.value * _ROUNDING
    if not alive.any():
        return best
    a, b, pairs = a[alive], b[alive], pairs[:, alive]
    found = worst_points(xy[np.hstack([a, b])], oracle.distance(a[:, :, None], b[:, None]).reshape(-1, 4))
    worst = found[:, 0].argmax()
    return max(
        best, Worst(float(found[worst, 0]), walks.darts[pairs[:, worst]], found[worst, 1:]), key=lambda own: own.value
    )
