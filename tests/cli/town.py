"""The sample town, with its distances by the reference solver."""

import numpy as np
import pyarrow as pa

import planarjit as pj
from tests import references
from tests.awkward import case_of

TOWN = "town-edges.csv --nodes town-nodes.csv"


def expected_distances():
    g = pj.read("town-edges.csv", nodes="town-nodes.csv")
    return g, references.distances(case_of(g), None)


def distances_in(table):
    return table["distance"].cast(pa.float64()).fill_null(np.inf).to_numpy()
