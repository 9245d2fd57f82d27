"""The benchmark graphs. Real ones come from the folder that PLANARJIT_DATA names."""

import functools
import os
from pathlib import Path

import numpy as np

import planarjit as pj


class MissingDataError(NotImplementedError):
    """asv skips a benchmark whose set-up raises NotImplementedError."""


def data_file(name):
    path = Path(os.environ.get("PLANARJIT_DATA", ""), name)
    if not path.is_file():
        raise MissingDataError(f"needs {name} in the folder PLANARJIT_DATA")
    return path


PACE = "003", "017", "065", "081", "099", "143", "193"


@functools.cache
def pace(number):
    """A Steiner instance of the PACE 2018 challenge, and its published optimum."""
    name = f"instance{number}.gr.gz"
    optima = dict(line.split(",") for line in data_file("pace18_steiner/optima.csv").read_text().split())
    return pj.read(data_file(f"pace18_steiner/{name}")), int(optima[name])


@functools.cache
def new_york():
    return pj.read(data_file("dimacs9/USA-road-d.NY.gr.gz"), nodes=data_file("dimacs9/USA-road-d.NY.co.gz"))


@functools.cache
def seattle():
    """Two-way streets, scaled so that an edge is 39 long on average."""
    xy = np.fromfile(data_file("osm_large/seattle-roads.co.bin"), "<i4").reshape(-1, 2) / 50
    tail, head = np.fromfile(data_file("osm_large/seattle-roads.gr.bin"), "<i4").reshape(-1, 2).T - 1
    return pj.from_edges(tail, head, length=np.hypot(*(xy[tail] - xy[head]).T), xy=xy)


def picture(k, name="camera"):
    from skimage import data, transform

    pixels = getattr(data, name)()
    return transform.resize(pixels if pixels.ndim == 2 else pixels.mean(axis=2), (k, k), preserve_range=True)


def terrain(k):
    """Costs that vary smoothly over about three powers of ten."""
    from scipy.ndimage import gaussian_filter

    return np.exp(25 * gaussian_filter(np.random.default_rng(0).standard_normal((k, k)), 8))


def cylinder(k, capacities):
    return pj.generators.cylinder(k, capacities, picture=picture(k))


def denoise(smoothing, name="camera", k=1024):
    return pj.generators.denoise(picture(k, name), smoothing)


def blobs(k, smoothing):
    """The arguments of `volume_cut` that clean a noisy volume of two greys."""
    from scipy.ndimage import gaussian_filter

    random = np.random.default_rng(0)
    grey = np.where(gaussian_filter(random.standard_normal((k, k, k)), 6) > 0, 200.0, 40.0)
    grey += random.normal(0, 60, grey.shape)
    source, sink = (np.abs(grey - pure).astype(np.int64) for pure in (40, 200))
    return source, sink, [np.full(np.subtract(grey.shape, step), smoothing) for step in np.eye(3, dtype=int)]


def seeded_blobs(k):
    """Float links that weaken across the borders of the blobs; a cube of seeds in the middle, and three faces."""
    from scipy.ndimage import gaussian_filter

    grey = gaussian_filter(np.subtract(*blobs(k, 0)[:2]) / 2, 1)
    source, sink = np.zeros((2, k, k, k))
    middle = slice(3 * k // 8, 5 * k // 8)
    source[middle, middle, middle] = sink[0] = sink[-1] = sink[:, 0] = 1e9
    return source, sink, [1e-3 + np.exp(-(np.diff(grey, axis=axis) ** 2) / 200) for axis in range(3)]


def contrast(name, seeded):
    """Float links that weaken across edges; with the data terms of `denoise`, or with two hard seeds alone."""
    source, sink, _, _ = denoise(0, name)
    if seeded:
        source, sink = np.zeros((2, 1024, 1024))
        source[450:600, 150:250] = sink[:20] = sink[:, -20:] = 1e9
    right, down = (1 + 2000 * np.exp(-(np.diff(picture(1024, name), axis=axis) ** 2) / 200) for axis in (1, 0))
    return source * 1.0, sink * 1.0, right, down


@functools.cache
def many_terminals(family):
    """A graph, with its capacities as lengths; and the terminals, as arguments of `max_flow`."""
    cell = np.arange(512 * 512).reshape(512, 512)
    if family.startswith("NY"):
        g = new_york()
        chosen = np.random.default_rng(0).permutation(g.num_vertices)
        return g, {"sources": chosen[:1000], "sinks": chosen[1000 : 1001 if family.endswith("one sink") else 2000]}
    if family.startswith("denoise"):
        smoothing = int(family[8:-1])
        source, sink, _, _ = denoise(smoothing, k=512)
        tail, head = np.r_[cell[:, :-1].ravel(), cell[:-1].ravel()], np.r_[cell[:, 1:].ravel(), cell[1:].ravel()]
        g = pj.from_edges(tail, head, length=smoothing, xy=np.stack(np.divmod(cell.ravel(), 512), axis=1))
        return g, {"supply": source.ravel(), "demand": sink.ravel()}
    upper = cell.ravel() < cell.size // 2
    ends = {
        "grid, two sides": {"sources": cell[0, ::2], "sinks": cell[-1, ::2]},
        "grid, two halves": {"supply": 2 * upper, "demand": 2 * ~upper},
        "grid, close pair": {"sources": cell[250, 250:251], "sinks": cell[254, 258:259]},
    }
    return pj.generators.grid(512), ends[family]


@functools.cache
def florida():
    """It has no weights, so each edge counts 1."""
    return pj.read(data_file("pace16_roads/FLA.gr.xz"))


def undirected_grid(n):
    g = pj.generators.grid(round(n**0.5))
    kept = g.tail < g.head
    weight = g.weights["length"][kept]
    return pj.from_edges(g.tail[kept], g.head[kept], length=weight, capacity=weight, xy=g.xy)


def _weighted(tail, head, xy, weight=None):
    weight = np.random.default_rng(0).integers(1, 1000, tail.size) if weight is None else weight
    return pj.from_edges(tail, head, length=weight, capacity=weight, xy=xy)


def _circles(angle, radius):
    return np.stack([radius * np.cos(angle), radius * np.sin(angle)], axis=1)


def nested_triangles(n):
    """Every search is n / 3 levels deep, and every cut that matters has three edges."""
    each = np.arange(n - n % 3)
    tail, head = np.r_[each, each[:-3]], np.r_[each - each % 3 + (each + 1) % 3, each[3:]]
    return _weighted(tail, head, _circles(each % 3 * 2 * np.pi / 3, 1 + each // 3))


def wheel(n):
    """One vertex and one face touch all the others."""
    rim = np.arange(1, n)
    xy = np.r_[[[0, 0]], _circles(rim * 2 * np.pi / rim.size, 1)]
    return _weighted(np.r_[rim, 0 * rim], np.r_[rim % rim.size + 1, rim], xy)


def ring(n):
    each = np.arange(n)
    return _weighted(each, (each + 1) % n, _circles(each * 2 * np.pi / n, 1))


def spread_grid(n):
    return pj.generators.spread_grid(round(n**0.5))


def chord_fan_dual(n):
    """Its minimum cuts have about n^2 / 2 edges in all."""
    return pj.dual(pj.generators.chord_fan(n))


def directed_grid(n):
    g = pj.generators.grid(round(n**0.5))
    return g.with_weights(capacity=g.weights["length"])
