"""Mozes and Sommer's oracle: more space makes a query faster, and k pairs take about (k n)^(2/3)."""

import numpy as np

import planarjit as pj
from planarjit.oracles.planar.tradeoff.search import SETTLED

from .proof import Proof


def _queries(g, max_bytes, r=None):
    """The call that answers 1,000 random pairs, and returns the vertices that it settled."""
    oracle = pj.DistanceOracle(g, max_bytes, method="mozes-sommer", r=r)
    sources, targets = np.random.default_rng(0).integers(0, g.num_vertices, (2, 1000))

    def settled():
        return sum(int(space.tally[SETTLED]) for space, _ in oracle._engine.state.spare)

    def call():
        before = settled()
        oracle.distance(sources, targets, threads=1)
        return settled() - before

    return call


def _smallest_bytes(g, r=None):
    return pj.DistanceOracle(g, 0, method="mozes-sommer", r=r).nbytes


def _in_more_space(factor, side=128):
    g = pj.generators.grid(side)
    return _queries(g, factor * _smallest_bytes(g))


def _in_space(power):
    def prepare(side):
        g = pj.generators.grid(side)
        return _queries(g, _smallest_bytes(g, 32) + 100 * g.num_vertices**power, 32)

    return prepare


def _many_distances(side):
    g = pj.generators.grid(side)
    sources, targets = np.random.default_rng(0).integers(0, g.num_vertices, (2, g.num_vertices))
    return lambda: pj.many_distances(g, sources, targets, method="mozes-sommer", threads=1).size


ROWS = {
    "bound-space-buys-time": Proof(
        '`"mozes-sommer"` queries on a grid, in the least space and in 40 times that', _in_more_space, (1, 40), 1 / 2.5
    ),
    # For 8 times the vertices, n / sqrt(S) grows 2.2 and 1.7 times, and log^2 n 1.5 times.
    "bound-space-1.25": Proof('`"mozes-sommer"` queries on grids, in space n^1.25', _in_space(1.25), (45, 128), 3.6),
    "bound-space-1.5": Proof('`"mozes-sommer"` queries on grids, in space n^1.5', _in_space(1.5), (45, 128), 2.8),
    # For 4 times the vertices, n^(4/3) log^3 n grows 11 times. The work that it returns is only the number of pairs.
    "bound-many-distances": Proof('n distances by `"mozes-sommer"`, on grids', _many_distances, (40, 80), 11),
}
