"""External dense graphs, with every join made by FR-Dijkstra."""

from unittest import mock

import numpy as np

import planarjit as pj
from planarjit.paths.dense import search_joins
from planarjit.paths.dense.external_distances import external_distances
from planarjit.paths.dense.piece_distances import lower_piece_distances, matrix_starts
from planarjit.runtime.jobs import Job

from .proof import Proof

_CEILING = 2**61
_FILLER = 2**40


def _outsides(side):
    g = pj.generators.grid(side)
    division = pj.r_division(g, 64)
    length = np.full(division._layout.triangles.twin.size, _FILLER)
    length[division._layout.edge_half] = g.weights["length"]  # each link of a grid is two one-way edges
    inside = np.full(matrix_starts(division)[-1], _CEILING)
    lower_piece_distances(division, length, length, _CEILING, inside, Job(0))

    def call():
        work = []
        with mock.patch.object(search_joins, "MOST_PIVOTS", 0):
            external_distances(division, inside, _CEILING, Job(0), work=work)
        return sum(work)

    return call


ROWS = {
    # n log^3 n grows 6.6 times between these sizes.
    "bound-external": Proof("External dense graphs by FR-Dijkstra, on weighted grids", _outsides, (48, 96), 7.5),
}
