"""Seeded graphs for tests, benchmarks and the demo. Equal arguments give equal graphs."""

from typing import Any

import numpy as np

from planarjit.core.arguments import as_count, as_numbers, check_choice
from planarjit.errors import InputError
from planarjit.graph.build import check_size, from_edges
from planarjit.graph.graph import Graph
from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.boundary import guard_module

__all__ = ["cylinder", "delaunay", "denoise", "fan", "grid", "shifted", "snake", "streets"]


def grid(k: int, *, seed: int = 0) -> Graph:
    """A k by k grid, numbered row by row. Each direction of each edge has its own length in 1..999."""
    return _grid(k, seed, 1)


def shifted(k: int, *, seed: int = 0) -> Graph:
    """`grid(k)` with `p[tail] - p[head]` added, p in 0..9999: negative lengths, but no negative cycle."""
    return _grid(k, seed, 10_000)


def snake(k: int, *, seed: int = 0) -> Graph:
    """A k by k grid on which label-correcting searches take about n^1.5 steps.

    The shortest path from the last row winds through every vertex, on negative arcs. Every other arc is just
    too long to be of use, so each row that the path passes improves all the rows after it.
    """
    g = _grid(k, seed, 1)
    random = _random(seed)
    row, column = np.divmod(np.arange(k * k), k)
    place = k * k - 1 - (row * k + np.where(row % 2, k - 1 - column, column))
    step = place[g.head] - place[g.tail]
    return g.with_weights(length=np.where(step == 1, 0, random.integers(1, 4, step.size)) - 9 * step)


def fan(n: int) -> Graph:
    """About n vertices, on which label-correcting searches take about n^2 steps.

    Each vertex of a negative path, which runs down from vertex `n // 2 - 1`, improves a hub with `n // 2` leaves.
    """
    half = as_count(n, "n", 4) // 2
    check_size(2 * half + 1, 3 * half)
    each = np.arange(half)
    hub = np.full(half, 2 * half)
    tail, head = np.r_[each[1:], each, hub], np.r_[each[:-1], hub, half + each]
    xy = np.stack([np.r_[each, each, 0], np.r_[0 * each, 0 * each + 2, 1]], axis=1)
    return from_edges(tail, head, length=np.r_[np.full(half - 1, -1), 0 * each, 0 * each], directed=True, xy=xy)


def delaunay(n: int, *, seed: int = 0, coordinates: bool = True) -> Graph:
    """The undirected Delaunay graph of n uniform points, numbered as drawn, so with no locality.

    One weight in 1..999 is each edge's length and its capacity.
    """
    from scipy.spatial import Delaunay

    n = as_count(n, "n", 3)
    check_size(n, 3 * n)
    random = _random(seed)
    xy = random.random((n, 2))
    first, head = Delaunay(xy).vertex_neighbor_vertices
    tail = np.repeat(np.arange(n), np.diff(first))
    tail, head = np.divmod(np.sort((tail * n + head)[tail < head]), n)
    weight = random.integers(1, 1000, tail.size)
    return from_edges(tail, head, length=weight, capacity=weight, xy=xy if coordinates else None, num_vertices=n)


def streets(n: int, *, seed: int = 0) -> Graph:
    """A planar street map of about n junctions: a jittered grid with gaps, sparse districts and one-way streets.

    Lengths are whole metres, and capacities 1 to 4 lanes. Some junctions cannot reach each other.
    """
    k = round(as_count(n, "n", 4) ** 0.5)
    check_size(k * k, 2 * k * k)
    random = _random(seed)
    cell = np.arange(k * k).reshape(k, k)
    xy = 100 * (np.stack(np.divmod(cell.ravel(), k)[::-1], axis=1) + random.uniform(-0.3, 0.3, (k * k, 2)))
    tail = np.concatenate([cell[:, :-1].ravel(), cell[:-1].ravel()])
    head = np.concatenate([cell[:, 1:].ravel(), cell[1:].ravel()])
    waves = random.normal(0, 0.15 / k, (2, 12))
    sparse = np.sin(xy @ waves + random.uniform(0, 2 * np.pi, 12)).sum(axis=1) > 3
    kept = random.random(tail.size) < np.where(sparse[tail] | sparse[head], 0.52, 0.72)
    turned = random.random(tail.size) < 0.5
    tail, head = np.where(turned, head, tail)[kept], np.where(turned, tail, head)[kept]
    length = np.rint(np.hypot(*(xy[tail] - xy[head]).T)).astype(np.int64)
    lanes = random.integers(1, 5, tail.size)
    one_way = random.random(tail.size) < 0.1
    return from_edges(tail, head, length=length, capacity=lanes, directed=one_way, xy=xy)


def cylinder(k: int, capacities: str = "random", *, seed: int = 0, picture: Any = None) -> Graph:
    """k rings of k vertices. The source `k * k` feeds the first ring, and the last feeds the sink `k * k + 1`.

    Those arcs have capacity 10**6. The others run both ways, with capacities that are "random" (1..999),
    "unit" (1 with probability 0.8, else 0) or "image" (`1 + 1000 exp(-d**2 / 200)` rounded, for the
    difference d of grey values in a k by k `picture`).
    """
    check_choice(capacities, "capacities", ("random", "unit", "image"))
    k = as_count(k, "k", 3)
    check_size(k * k + 2, 4 * k * k)
    ring = np.arange(k * k).reshape(k, k)
    tail, head = _both_ways((ring, np.roll(ring, -1, axis=1)), (ring[:-1], ring[1:]))
    if capacities == "image":
        grey = _grey(picture)
        if grey.shape != (k, k):
            raise InputError(f"picture has shape {grey.shape}; give {k} by {k} grey values")
        capacity = np.rint(1 + 1000 * np.exp(-((grey.flat[tail] - grey.flat[head]) ** 2) / 200)).astype(np.int64)
    elif capacities == "unit":
        capacity = _random(seed).random(tail.size) < 0.8
    else:
        capacity = _random(seed).integers(1, 1000, tail.size)
    tail = np.concatenate([tail, np.full(k, k * k), ring[-1]])
    head = np.concatenate([head, ring[0], np.full(k, k * k + 1)])
    return from_edges(tail, head, capacity=np.concatenate([capacity, np.full(2 * k, 10**6)]), directed=True)


def denoise(picture: Any, smoothing: int, *, seed: int = 0) -> tuple[Array, Array, Array, Array]:
    """The capacities `source, sink, right, down` of a cut that cleans a noisy picture.

    I is the grey `picture` plus Gaussian noise of deviation 20. The terminal capacities are `|I - 40|` and
    `|I - 200|`, truncated, and neighbours are joined with capacity `smoothing`.
    """
    grey = _grey(picture)
    smoothing = as_count(smoothing, "smoothing", 0)
    noisy = grey + _random(seed).normal(0, 20, grey.shape)
    source = np.abs(noisy - 40).astype(np.int64)
    sink = np.abs(noisy - 200).astype(np.int64)
    return source, sink, np.full_like(source[:, 1:], smoothing), np.full_like(source[1:], smoothing)


def _grid(k: int, seed: int, potentials: int) -> Graph:
    k = as_count(k, "k", 1)
    check_size(k * k, 4 * k * k)
    random = _random(seed)
    cell = np.arange(k * k).reshape(k, k)
    tail, head = _both_ways((cell[:, :-1], cell[:, 1:]), (cell[:-1], cell[1:]))
    length = random.integers(1, 1000, tail.size)
    if potentials > 1:
        potential = random.integers(0, potentials, k * k)
        length += potential[tail] - potential[head]
    xy = np.stack(np.divmod(cell.ravel(), k)[::-1], axis=1)
    return from_edges(tail, head, length=length, directed=True, xy=xy)


def _both_ways(*links: tuple[Index, Index]) -> tuple[Index, Index]:
    left, right = [link[0].ravel() for link in links], [link[1].ravel() for link in links]
    return np.concatenate(left + right), np.concatenate(right + left)


def _grey(picture: Any) -> Array:
    grey = as_numbers(picture, "picture").astype(np.float64)
    if grey.ndim != 2 or not np.isfinite(grey).all():
        raise InputError("picture must be a two-dimensional array of finite grey values")
    return grey


def _random(seed: int) -> "np.random.Generator":
    return np.random.default_rng(as_count(seed, "seed", 0))


guard_module(globals())
