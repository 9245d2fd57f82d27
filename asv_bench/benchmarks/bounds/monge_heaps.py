"""The searches on Monge heaps, and the girth and flows that rest on them. No block of over two columns is scanned."""

import functools
from unittest import mock

import numpy as np

import planarjit as pj
from planarjit.structures.monge import range_minima

from .proof import Proof


def _with_few_scans(solve):
    def call():
        with mock.patch.object(range_minima, "SCANNED_COLUMNS", 2):
            return solve()._work

    return call


def _search(method, has_prices, side):
    g = pj.generators.grid(side)
    dense = pj.dense_distance_graph(g, pj.r_division(g, side * side // 3))
    source = dense.vertices(0)[0]
    prices = pj.shortest_paths(g, side * side // 3).distance if has_prices else None
    return _with_few_scans(lambda: dense.shortest_paths(source, prices=prices, check=False, method=method))


def _girth(side):
    g = pj.generators.whirl(side)
    return _with_few_scans(lambda: pj.girth(g, method="wulff-nilsen", r=64, threads=1))


def _flow(side):
    g = pj.generators.grid(side)
    supply, demand = np.random.default_rng(0).integers(0, 1500, (2, side * side))
    options = {"capacity": "length", "method": "bkmnw", "r": 64, "threads": 1}
    return _with_few_scans(lambda: pj.max_flow(g, supply=supply, demand=demand, **options))


def _search_row(what, method, has_prices=False):
    """The boundary grows 8 times, b log^2 r 16 times, and the matrices 64 times."""
    prepare = functools.partial(_search, method, has_prices)
    return Proof(f"{what}, on a weighted grid in a few large pieces", prepare, (100, 800), 20)


ROWS = {
    "bound-fr-dijkstra": _search_row("FR-Dijkstra", "fakcharoenphol-rao"),
    "bound-fr-prices": _search_row("FR-Dijkstra with new prices", "fakcharoenphol-rao", has_prices=True),
    "bound-one-copy": _search_row("One-copy FR-Dijkstra", "one-copy"),
    "bound-hkrs": _search_row("HKRS on a dense distance graph", "hkrs"),
    # n log^3 n grows 16 times between these sizes.
    "bound-girth": Proof('`girth` by `"wulff-nilsen"`, on `whirl`', _girth, (60, 170), 18),
    "bound-bkmnw": Proof('`max_flow` by `"bkmnw"`, on grids with a terminal at every vertex', _flow, (60, 170), 18),
}
