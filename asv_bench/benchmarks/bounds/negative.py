"""Negative lengths on paths that wind through every separator, and the finger on unit lengths."""

import functools

import numpy as np

import planarjit as pj

from .proof import Proof


def _prices(family, method, r, size):
    g = family(size)
    return lambda: pj.feasible_prices(g, method=method, r=r, threads=1)._work


def _small_signed_grid(k):
    g = pj.generators.grid(k)
    potential = np.random.default_rng(0).integers(0, 5, g.num_vertices)
    return g.with_weights(length=g.weights["length"] % 3 + potential[g.tail] - potential[g.head])


def _unit_face(k):
    g = pj.generators.grid(k)
    g = g.with_weights(length=np.ones(g.num_edges, int))
    return lambda: pj.face_distances(g, g.outer_face, method="eisenstat-klein", threads=1)._work


def _unit_dense_graph(k):
    g = pj.generators.grid(k)
    g = g.with_weights(length=np.ones(g.num_edges, int))
    division = pj.r_division(g, g.num_vertices // 4)
    return lambda: pj.dense_distance_graph(g, division, threads=1).num_entries


# Most second sizes have 9 times the vertices. For n log² n that allows 14 times as long, and n^1.5 would take 27.
ROWS = {
    "bound-klein-mozes-weimann": Proof(
        '`"klein-mozes-weimann"` on `snake`',
        functools.partial(_prices, pj.generators.snake, "klein-mozes-weimann", 256),
        (100, 300),
        18,
    ),
    "bound-mozes-wulff-nilsen": Proof(
        '`"mozes-wulff-nilsen"` on `snake_tube`',
        functools.partial(_prices, pj.generators.snake_tube, "mozes-wulff-nilsen", 64),
        (16, 64),  # 16 times the vertices; at both sizes the path crosses the top separators many times
        34,
    ),
    "bound-small-negative-lengths": Proof(
        '`"klein-mozes-weimann"` on a grid with lengths from -4 to 6',
        functools.partial(_prices, _small_signed_grid, "klein-mozes-weimann", 256),
        (100, 300),
        16,
    ),
    "bound-negative-pivots": Proof(
        '`"klein-mozes"` on `fan`, whose radial diameter is constant',
        functools.partial(_prices, pj.generators.fan, "klein-mozes", None),
        (40_000, 360_000),
        14,
    ),
    "bound-eisenstat-klein-face": Proof("`face_distances` around a unit grid", _unit_face, (200, 600), 13),
    "bound-eisenstat-klein-dense": Proof(
        "`dense_distance_graph` on the quarters of a unit grid", _unit_dense_graph, (200, 600), 14
    ),
}
