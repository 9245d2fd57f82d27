"""Building an oracle on an awkward graph, and checking its answers against exact fractions."""

import numpy as np

import planarjit as pj
from planarjit.graph.requirements import PLANAR
from planarjit.oracles.methods import METHODS
from tests.negative import assert_close, assert_walk, bellman_ford

PLANAR_METHODS = METHODS.requiring(PLANAR)


def build(case, method, large):
    """Pieces are small enough for a small graph to have several levels of them."""
    r = int(case.random().choice([3, 6, 20])) if METHODS[method].takes_r else None
    return pj.DistanceOracle(case.graph(), 10**8 if large else 0, method=method, r=r)


def check_signed(case, oracle, random):
    """Check a matrix, pairs and a path from each of two sources. Lengths may be negative."""
    sources = random.integers(0, case.n, 2)
    for source, row in zip(sources, oracle.matrix(sources), strict=True):
        expected, size = bellman_ford(case, [source])
        if case.weight.min(initial=0) < 0:
            size = np.full_like(size, 50 * size.max())  # a tied path may have larger lengths that cancel
        assert_close(case, row, expected, size)
        assert_close(case, oracle.distance(source, np.arange(case.n)), expected, size)

        target = random.integers(case.n)
        assert_walk(case, oracle.path(source, target), source, target, expected[target], size[target])
