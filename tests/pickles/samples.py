"""The objects whose pickles are kept in `released/`.

Those files were written by running this module with planarjit 0.1 (commit 1871e2a) on the path. Never write them again
with a later version: they stand for the pickles that users have.
"""

import pickle
from pathlib import Path

import networkx as nx
import numpy as np
import pyarrow as pa

import planarjit as pj

FOLDER = Path(__file__).parent / "released"
ORACLE_METHODS = ("hierarchy", "fakcharoenphol-rao", "linear-space", "mozes-sommer", "wulff-nilsen")


def streets():
    """Coordinates, a CRS, string ids, one-way edges and two weight columns."""
    g = pj.generators.streets(16)
    ids = [f"v{vertex}" for vertex in range(16)]
    xy = g.xy / 1e4 + [13.4, 52.5]
    return pj.from_edges(g.tail, g.head, weights=g.weights, directed=g.directed, xy=xy, ids=ids, crs="EPSG:4326")


def integer_ids():
    g = pj.from_edges([0, 1], [1, 2], length=[1.5, 2.5], ids=[90, 7, 2**40])
    g.index_of(7)  # the ids now hold their hash index
    return g


def lines():
    geometry = ["LINESTRING (0 0, 100 50, 200 0)", "LINESTRING (200 0, 200 300)"]
    return pj.read(pa.table({"geometry": geometry}))


def oracle(method):
    options = {} if method == "hierarchy" else {"r": 6}
    return pj.DistanceOracle(pj.generators.grid(4), method=method, **options)


GRAPHS = {
    "streets": streets,
    "integer-ids": integer_ids,
    "labels": lambda: pj.from_networkx(nx.grid_2d_graph(2, 3)),
    "lines": lines,
    "raster": lambda: pj.from_raster(np.array([[1.0, 2.0, np.nan], [4.0, 5.0, 6.0]]), cell_size=30),
}

if __name__ == "__main__":
    for name, make in GRAPHS.items():
        (FOLDER / f"graph-{name}.pickle").write_bytes(pickle.dumps(make()))
    for method in ORACLE_METHODS:
        (FOLDER / f"oracle-{method}.pickle").write_bytes(pickle.dumps(oracle(method)))
    (FOLDER / "division.pickle").write_bytes(pickle.dumps(pj.r_division(pj.generators.grid(4), 6)))
