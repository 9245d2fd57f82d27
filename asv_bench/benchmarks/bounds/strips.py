"""Borradaile, Klein and Mathieu's scheme, whose strips take linear time for unit lengths."""

import numpy as np

import planarjit as pj

from .proof import Proof


def _scheme(n):
    g = pj.generators.spread_grid(round(n**0.5))
    terminals = np.random.default_rng(0).permutation(g.num_vertices)[: n // 100]
    return lambda: pj.steiner_network(g, terminals, length=1, method="borradaile-klein-mathieu")._work["strip steps"]


ROWS = {"bound-strips": Proof('`"borradaile-klein-mathieu"`, unit grid', _scheme, (20_000, 200_000), 20)}
