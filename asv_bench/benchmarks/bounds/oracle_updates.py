"""Fakcharoenphol and Rao's dynamic oracle: an update and a query, with their share of the builds."""

import functools

import numpy as np

import planarjit as pj
from planarjit.oracles.planar.piece_updates import most_patched

from .proof import Proof


def one_round(side, negative):
    """A call makes updates and queries up to and with the next build, and returns their steps."""
    g = pj.generators.grid(side)
    oracle = pj.DistanceOracle(g, method="fakcharoenphol-rao", threads=1)
    random = np.random.default_rng(0)

    def call():
        engine = oracle._engine
        view, start = engine.view, engine.work
        while engine.view is view:
            edge = random.integers(g.num_edges)
            # The shortest length that makes no negative cycle moves the most prices.
            length = -oracle.distance(g.head[edge], g.tail[edge]) if negative else random.integers(1, 1000)
            oracle.update([edge], [length])
            oracle.distance(*random.integers(0, g.num_vertices, 2))
        return engine.work - start

    return call


SIDES = 40, 160
_LOGS = np.log(SIDES[1]) / np.log(SIDES[0])
_OPERATIONS = most_patched(SIDES[1] ** 2) / most_patched(SIDES[0] ** 2)
"""The larger round has this many times the operations."""

ROWS = {
    "bound-oracle-updates": Proof(
        what='`"fakcharoenphol-rao"`: updates and queries from one build to the next, grid',
        prepare=functools.partial(one_round, negative=False),
        sizes=SIDES,
        most=round(_OPERATIONS * 16 ** (2 / 3) * _LOGS ** (7 / 3)),
    ),
    "bound-oracle-negative-updates": Proof(
        what='`"fakcharoenphol-rao"`: the same, with every new length as negative as it can be',
        prepare=functools.partial(one_round, negative=True),
        sizes=SIDES,
        most=round(_OPERATIONS * 16 ** (4 / 5) * _LOGS ** (13 / 5)),
    ),
}
