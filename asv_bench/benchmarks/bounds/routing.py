"""Low-congestion routing, with a sink for every row of a grid. Each commodity crosses all the others."""

import functools

import numpy as np

import planarjit as pj

from .proof import Proof


def _crossing(n, on_face):
    side = round(n**0.5)
    g, row = pj.generators.spread_grid(side), np.arange(1, side - 1)
    sources = side * row + (0 if on_face else side // 4)
    sinks = (side * row + side - 1)[::-1]
    return lambda: pj.route_demands(g, sources, sinks, capacity=2, method="fakcharoenphol", check_cuts=on_face)._work


ROWS = {
    f"bound-routing-{name}": Proof(what, functools.partial(_crossing, on_face=name == "rim"), (40_000, 400_000), 20)
    for name, what in [
        ("rim", "`route_demands`, √n commodities on a grid's rim"),
        ("inside", "The same from inside, with `check_cuts=False`"),
    ]
}
