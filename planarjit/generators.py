"""Seeded graphs for tests, benchmarks and the demo. Equal arguments give equal graphs."""

from typing import Any

import numpy as np

from planarjit.core.arguments import as_count, as_numbers, check_choice
from planarjit.errors import InputError
from planarjit.graph.build import check_size, from_edges
from planarjit.graph.graph import Graph
from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.boundary import guard_module

__all__ = [
    "chord_fan",
    "closed_comb",
    "comb",
    "cylinder",
    "delaunay",
    "denoise",
    "fan",
    "grid",
    "shifted",
    "snake",
    "snake_tube",
    "spiral",
    "spread_grid",
    "streets",
    "whirl",
]


def grid(k: int, *, seed: int = 0) -> Graph:
    """Make a directed k by k grid, numbered row by row.

    Parameters
    ----------
    k
        The number of rows, and of columns.
    seed
        The seed of the random numbers.

    Returns
    -------
    Graph
        With coordinates. Each direction of each edge has its own length in 1..999.

    Examples
    --------
    >>> import planarjit as pj
    >>> pj.generators.grid(3)
    Graph(9 vertices, 24 edges, weights=['length'])
    """
    return _grid(k, seed, potentials=1)


def shifted(k: int, *, seed: int = 0) -> Graph:
    """Make a grid with negative lengths, but no negative cycle.

    Parameters
    ----------
    k
        The number of rows, and of columns.
    seed
        The seed of the random numbers.

    Returns
    -------
    Graph
        `grid(k)` with `p[tail] - p[head]` added to each length, for a random p in 0..9999.

    Examples
    --------
    >>> import planarjit as pj
    >>> bool(pj.generators.shifted(3).weights["length"].min() < 0)
    True
    """
    return _grid(k, seed, potentials=10_000)


def snake(k: int, *, seed: int = 0) -> Graph:
    """Make a k by k grid on which label-correcting searches take about n^1.5 steps.

    The shortest path from the last row winds through every vertex, on negative arcs. Every other arc is just
    too long to be of use, so each row that the path passes improves all the rows after it.

    Parameters
    ----------
    k
        The number of rows, and of columns.
    seed
        The seed of the random numbers.

    Returns
    -------
    Graph
        The edges of `grid(k)`, with other lengths.

    Examples
    --------
    >>> import planarjit as pj
    >>> pj.generators.snake(3)
    Graph(9 vertices, 24 edges, weights=['length'])
    """
    g = _grid(k, seed, potentials=1)
    random = _random(seed)

    # Each vertex's place on the winding path, and how many places each arc skips ahead.
    row, column = np.divmod(np.arange(k * k), k)
    place = k * k - 1 - (row * k + np.where(row % 2, k - 1 - column, column))
    step = place[g.head] - place[g.tail]

    excess = np.where(step == 1, 0, random.integers(1, 4, step.size))
    return g.with_weights(length=excess - 9 * step)


def snake_tube(k: int, *, seed: int = 0) -> Graph:
    """Make a tube of 8k rings of k vertices, in which a shortest path winds between two holes of some pieces.

    As in `snake`, that path passes every vertex on negative arcs. It runs the length of the tube k times.

    Parameters
    ----------
    k
        The number of vertices in a ring; at least 3.
    seed
        The seed of the random numbers.

    Returns
    -------
    Graph
        Directed and planar, drawn as concentric rings.

    Examples
    --------
    >>> import planarjit as pj
    >>> pj.generators.snake_tube(3)
    Graph(72 vertices, 282 edges, weights=['length'])
    """
    k = as_count(k, "k", 3)
    rings = 8 * k
    check_size(rings * k, 4 * rings * k)
    vertex = np.arange(rings * k)
    ring, spoke = np.divmod(vertex, k)
    tail, head = _both_ways((vertex, ring * k + (spoke + 1) % k), (vertex[:-k], vertex[k:]))

    place = spoke * rings + np.where(spoke % 2, rings - 1 - ring, ring)
    step = place[head] - place[tail]
    excess = np.where(step == 1, 0, _random(seed).integers(1, 4, step.size))

    point = (k + ring) * np.exp(2j * np.pi * spoke / k)
    return from_edges(tail, head, length=excess - 9 * step, directed=True, xy=np.c_[point.real, point.imag])


def fan(n: int) -> Graph:
    """Make a graph on which label-correcting searches take about n^2 steps.

    Each vertex of a negative path, which runs down from vertex `n // 2 - 1`, improves a hub with `n // 2` leaves.

    Parameters
    ----------
    n
        About how many vertices it has; at least 4.

    Returns
    -------
    Graph
        Directed and planar, with lengths of -1 and 0.

    Examples
    --------
    >>> import planarjit as pj
    >>> pj.generators.fan(10)
    Graph(11 vertices, 14 edges, weights=['length'])
    """
    half = as_count(n, "n", 4) // 2
    check_size(2 * half + 1, 3 * half)
    path = np.arange(half)
    leaves = half + path
    hub = np.full(half, 2 * half)

    # The arcs run along the path, from the path to the hub, and from the hub to the leaves.
    tail = np.r_[path[1:], path, hub]
    head = np.r_[path[:-1], hub, leaves]
    length = np.r_[np.full(half - 1, -1), np.zeros(2 * half, np.int64)]

    x = np.r_[path, path, 0]
    y = np.r_[np.full(half, 0), np.full(half, 2), 1]
    return from_edges(tail, head, length=length, directed=True, xy=np.stack([x, y], axis=1))


def chord_fan(n: int) -> Graph:
    """Make a graph whose minimum cycle basis has about n^2 / 2 edges in all.

    It is a path of unit edges, with a chord of length 10 n from its first vertex to every later one but the second.
    Each cycle of the basis is one chord and the part of the path that it spans.

    Parameters
    ----------
    n
        The number of vertices; at least 3.

    Returns
    -------
    Graph
        Undirected and planar, with coordinates. One weight is each edge's length and its capacity.

    Examples
    --------
    >>> import planarjit as pj
    >>> pj.generators.chord_fan(5).weights["length"].tolist()
    [1, 1, 1, 1, 50, 50, 50]
    """
    n = as_count(n, "n", 3)
    check_size(n, 2 * n)
    vertex = np.arange(n)
    tail = np.r_[vertex[:-1], np.zeros(n - 2, np.int64)]
    head = np.r_[vertex[1:], vertex[2:]]
    weight = np.r_[np.full(n - 1, 1), np.full(n - 2, 10 * n)]

    # The first vertex lies below a row of all the others.
    xy = np.stack([vertex, vertex > 0], axis=1)
    return from_edges(tail, head, length=weight, capacity=weight, xy=xy)


def comb(n: int) -> Graph:
    """Make a drawing in which every edge is close to every other, so that no pair of edges is easy to rule out.

    Teeth of length 1 stand close together on a spine of length 1 / 1000, and the whole is turned by 45 degrees.

    Parameters
    ----------
    n
        About how many vertices it has; at least 4.

    Returns
    -------
    Graph
        An undirected tree with coordinates and no weights.

    Examples
    --------
    >>> import planarjit as pj
    >>> g = pj.generators.comb(10)
    >>> g.num_vertices, g.num_edges
    (10, 9)
    """
    teeth = as_count(n, "n", 4) // 2
    check_size(2 * teeth, 2 * teeth)
    roots = np.arange(teeth)
    tail = np.r_[roots[:-1], roots]
    head = np.r_[roots[1:], teeth + roots]

    along = np.tile(roots / (1000 * (teeth - 1)), 2)
    across = np.repeat([0.0, 1.0], teeth)
    xy = np.stack([along - across, along + across], axis=1) / np.sqrt(2)
    return from_edges(tail, head, xy=xy)


def closed_comb(n: int) -> Graph:
    """Make one cycle that runs up and down like the outline of `comb`, so that its long edges lie as close together.

    Parameters
    ----------
    n
        About how many vertices it has; at least 4.

    Returns
    -------
    Graph
        An undirected cycle with coordinates and no weights.

    Examples
    --------
    >>> import planarjit as pj
    >>> g = pj.generators.closed_comb(12)
    >>> g.num_vertices, g.num_edges
    (12, 12)
    """
    size = as_count(n, "n", 4) // 4 * 4
    check_size(size, size)
    vertices = np.arange(size)

    along = vertices // 2 / (500 * size)
    across = np.tile([0.0, 1.0, 1.0, 0.0], size // 4)
    across[[0, -1]] = -0.001  # the edge that closes the cycle passes below the others
    xy = np.stack([along - across, along + across], axis=1) / np.sqrt(2)
    return from_edges(vertices, np.roll(vertices, -1), xy=xy)


def spiral(n: int) -> Graph:
    """Make a path that winds around a tilted square, with all its turns within 1 / 1000 of each other.

    Parameters
    ----------
    n
        How many vertices it has; at least 2.

    Returns
    -------
    Graph
        An undirected path with coordinates and no weights.

    Examples
    --------
    >>> import planarjit as pj
    >>> g = pj.generators.spiral(10)
    >>> g.num_vertices, g.num_edges
    (10, 9)
    """
    size = as_count(n, "n", 2)
    check_size(size, size)
    vertices = np.arange(size)
    corners = np.array([[1.0, 0.0], [0.0, 1.0], [-1.0, 0.0], [0.0, -1.0]])
    xy = corners[vertices % 4] * (1 + vertices / (1000 * size))[:, None]
    return from_edges(vertices[:-1], vertices[1:], xy=xy)


def spread_grid(k: int, *, seed: int = 0) -> Graph:
    """Make an undirected k by k grid whose weights span twelve powers of ten, so that its minimum cuts wind far.

    Parameters
    ----------
    k
        The number of rows, and of columns.
    seed
        The seed of the random numbers.

    Returns
    -------
    Graph
        With coordinates. One float, from 1e-6 to 1e6 and uniform in its logarithm, is each edge's length and its
        capacity.

    Examples
    --------
    >>> import planarjit as pj
    >>> pj.generators.spread_grid(3)
    Graph(9 vertices, 12 edges, weights=['length', 'capacity'])
    """
    k = as_count(k, "k", 1)
    check_size(k * k, 2 * k * k)
    cell = np.arange(k * k).reshape(k, k)
    tail = np.r_[cell[:, :-1].ravel(), cell[:-1].ravel()]
    head = np.r_[cell[:, 1:].ravel(), cell[1:].ravel()]
    weight = 10 ** _random(seed).uniform(-6, 6, tail.size)
    return from_edges(tail, head, length=weight, capacity=weight, xy=_grid_points(k))


def whirl(k: int) -> Graph:
    """Make a graph on which searches for the shortest cycle take about n^2 steps.

    Every cycle takes one long edge, so no search ends early.

    Parameters
    ----------
    k
        The number of rings, and of vertices on each.

    Returns
    -------
    Graph
        One-way rings, each with one edge of length k^3 and others of length 1, joined by undirected spokes of length 0.

    Examples
    --------
    >>> import planarjit as pj
    >>> pj.girth(pj.generators.whirl(3)).length
    29.0
    """
    k = as_count(k, "k", 1)
    check_size(k * k, 2 * k * k)
    vertex = np.arange(k * k)
    tail = np.r_[vertex, vertex[:-k]]
    head = np.r_[vertex // k * k + (vertex + 1) % k, vertex[k:]]
    length = np.r_[np.where(vertex % k == 0, k**3, 1), np.zeros(vertex.size - k, np.int64)]
    return from_edges(tail, head, length=length, directed=np.arange(tail.size) < vertex.size)


def delaunay(n: int, *, seed: int = 0, coordinates: bool = True) -> Graph:
    """Make the undirected Delaunay graph of uniform random points in the unit square.

    Parameters
    ----------
    n
        The number of points; at least 3. They are numbered as drawn, so with no locality.
    seed
        The seed of the random numbers.
    coordinates
        Whether the graph keeps the points. Without them, the planarity test has to find its embedding.

    Returns
    -------
    Graph
        One weight in 1..999 is each edge's length and its capacity.

    Examples
    --------
    >>> import planarjit as pj
    >>> g = pj.generators.delaunay(50)
    >>> g.num_vertices, g.is_planar
    (50, True)
    """
    from scipy.spatial import Delaunay

    n = as_count(n, "n", 3)
    check_size(n, 3 * n)
    random = _random(seed)
    xy = random.random((n, 2))

    # Each edge once, sorted by its ends.
    first, head = Delaunay(xy).vertex_neighbor_vertices
    tail = np.repeat(np.arange(n), np.diff(first))
    tail, head = np.divmod(np.sort((tail * n + head)[tail < head]), n)

    weight = random.integers(1, 1000, tail.size)
    return from_edges(tail, head, length=weight, capacity=weight, xy=xy if coordinates else None, num_vertices=n)


def streets(n: int, *, seed: int = 0) -> Graph:
    """Make a planar street map: a jittered grid with gaps, sparse districts and one-way streets.

    Parameters
    ----------
    n
        About how many junctions it has; at least 4.
    seed
        The seed of the random numbers.

    Returns
    -------
    Graph
        Lengths are whole metres, and capacities 1 to 4 lanes. Some junctions cannot reach each other.

    Examples
    --------
    >>> import planarjit as pj
    >>> g = pj.generators.streets(100)
    >>> g.num_vertices, list(g.weights)
    (100, ['length', 'capacity'])
    """
    k = round(as_count(n, "n", 4) ** 0.5)
    check_size(k * k, 2 * k * k)
    random = _random(seed)

    # A jittered grid of blocks of 100 metres.
    cell = np.arange(k * k).reshape(k, k)
    xy = 100 * (_grid_points(k) + random.uniform(-0.3, 0.3, (k * k, 2)))
    tail = np.concatenate([cell[:, :-1].ravel(), cell[:-1].ravel()])
    head = np.concatenate([cell[:, 1:].ravel(), cell[1:].ravel()])

    # A sum of random waves marks the sparse districts, where more streets are missing.
    waves = random.normal(0, 0.15 / k, (2, 12))
    sparse = np.sin(xy @ waves + random.uniform(0, 2 * np.pi, 12)).sum(axis=1) > 3
    kept = random.random(tail.size) < np.where(sparse[tail] | sparse[head], 0.52, 0.72)

    # Streets point either way at random, and a tenth of them are one-way.
    turned = random.random(tail.size) < 0.5
    tail, head = np.where(turned, head, tail)[kept], np.where(turned, tail, head)[kept]
    length = np.rint(np.hypot(*(xy[tail] - xy[head]).T)).astype(np.int64)
    lanes = random.integers(1, 5, tail.size)
    one_way = random.random(tail.size) < 0.1
    return from_edges(tail, head, length=length, capacity=lanes, directed=one_way, xy=xy)


def cylinder(k: int, capacities: str = "random", *, seed: int = 0, picture: Any = None) -> Graph:
    """Make a flow problem: k rings of k vertices between a source and a sink.

    Parameters
    ----------
    k
        The number of rings, and of vertices in each; at least 3.
    capacities
        Those of the arcs among the rings, which run both ways: "random" (1..999), "unit" (1 with probability 0.8,
        else 0) or "image" (`1 + 1000 exp(-d**2 / 200)` rounded, for the difference d of two grey values).
    seed
        The seed of the random numbers.
    picture
        For "image": k by k grey values.

    Returns
    -------
    Graph
        The source `k * k` feeds the first ring, and the last ring feeds the sink `k * k + 1`, by arcs of capacity
        10**6.

    Examples
    --------
    >>> import planarjit as pj
    >>> pj.generators.cylinder(3)
    Graph(11 vertices, 36 edges, weights=['capacity'])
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
        difference = grey.flat[tail] - grey.flat[head]
        capacity = np.rint(1 + 1000 * np.exp(-(difference**2) / 200)).astype(np.int64)
    elif capacities == "unit":
        capacity = _random(seed).random(tail.size) < 0.8
    else:
        capacity = _random(seed).integers(1, 1000, tail.size)

    # The arcs from the source and to the sink.
    tail = np.concatenate([tail, np.full(k, k * k), ring[-1]])
    head = np.concatenate([head, ring[0], np.full(k, k * k + 1)])
    return from_edges(tail, head, capacity=np.concatenate([capacity, np.full(2 * k, 10**6)]), directed=True)


def denoise(picture: Any, smoothing: int, *, seed: int = 0) -> tuple[Array, Array, Array, Array]:
    """Make the capacities of an image cut that cleans a noisy picture.

    Parameters
    ----------
    picture
        Rows of grey values. Gaussian noise of deviation 20 is added to them, which gives the intensity I.
    smoothing
        The capacity between neighbouring pixels.
    seed
        The seed of the random numbers.

    Returns
    -------
    tuple of numpy.ndarray
        `source, sink, right, down`, as `grid_cut` takes them. The first two are `|I - 40|` and `|I - 200|`, truncated.

    Examples
    --------
    >>> import planarjit as pj
    >>> [part.shape for part in pj.generators.denoise([[40, 40, 200], [40, 200, 200]], 5)]
    [(2, 3), (2, 3), (2, 2), (1, 3)]
    """
    grey = _grey(picture)
    smoothing = as_count(smoothing, "smoothing", 0)
    noisy = grey + _random(seed).normal(0, 20, grey.shape)
    source = np.abs(noisy - 40).astype(np.int64)
    sink = np.abs(noisy - 200).astype(np.int64)
    return source, sink, np.full_like(source[:, 1:], smoothing), np.full_like(source[1:], smoothing)


def _grid(k: int, seed: int, potentials: int) -> Graph:
    """With more than one value of `potentials`, each vertex gets a random potential below that number."""
    k = as_count(k, "k", 1)
    check_size(k * k, 4 * k * k)
    random = _random(seed)
    cell = np.arange(k * k).reshape(k, k)
    tail, head = _both_ways((cell[:, :-1], cell[:, 1:]), (cell[:-1], cell[1:]))
    length = random.integers(1, 1000, tail.size)
    if potentials > 1:
        potential = random.integers(0, potentials, k * k)
        length += potential[tail] - potential[head]
    return from_edges(tail, head, length=length, directed=True, xy=_grid_points(k))


def _grid_points(k: int) -> Array:
    row, column = np.divmod(np.arange(k * k), k)
    return np.stack([column, row], axis=1)


def _both_ways(*links: tuple[Index, Index]) -> tuple[Index, Index]:
    """The tails and heads of an arc in each direction between the entries of each pair of arrays."""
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
