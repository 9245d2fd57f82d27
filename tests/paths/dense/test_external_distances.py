"""The joins of external matrices by FR-Dijkstra, which at real sizes are left to Floyd-Warshall."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import planarjit as pj
from planarjit.paths.dense import search_joins
from planarjit.paths.dense.external_distances import external_distances
from planarjit.paths.dense.piece_distances import lower_piece_distances, matrix_starts
from planarjit.runtime.jobs import Job
from tests import references
from tests.awkward import Case, cases
from tests.paths.dense.test_dense_graph import check_matrices

CEILING = 2**61
FILLER = 2**40
pytestmark = pytest.mark.usefixtures("few_scans")


def insides(g, division, length):
    """The pieces' own matrices, in which a missing arc has the length FILLER."""
    twin = division._layout.triangles.twin
    half = division._layout.edge_half
    by_half = np.full(twin.size, FILLER)
    onward = g.tail != g.head
    back = onward & ~g.directed
    np.minimum.at(by_half, half[onward], length[onward])
    np.minimum.at(by_half, twin[half[back]], length[back])

    value = np.full(matrix_starts(division)[-1], CEILING)
    lower_piece_distances(division, by_half, by_half, CEILING, value, Job(0))
    return value


def slots(division, pieces):
    return np.concatenate([np.empty(0, int), *(hole for piece in pieces for hole in division.holes(piece))])


@settings(max_examples=40)
@given(case=cases(planar=True, largest=60), r=st.integers(6, 30), leaves_out=st.booleans())
def test_searches_against_scipy(case, r, leaves_out):
    g = case.graph()
    random = case.random()
    length = random.integers(0, random.choice([2, 1000]), g.num_edges)
    division = pj.r_division(g, r)
    chosen = random.permutation(division.num_pieces)[:4].tolist()
    left_out = chosen[0] if leaves_out else None
    removed = {piece: {piece, left_out} - {None} for piece in chosen}
    asked = {piece: slots(division, removed[piece]) for piece in chosen}

    with mock.patch.object(search_joins, "MOST_PIVOTS", 0):
        found = external_distances(division, insides(g, division, length), CEILING, Job(0), left_out, asked)

    for (piece, vertices), matrix in zip(asked.items(), found, strict=True):
        if vertices.size:
            others = set(range(division.num_pieces)) - removed[piece]
            edges = np.unique(np.concatenate([np.empty(0, int), *map(division.edges, others)]))
            rest = Case(case.n, case.tail[edges], case.head[edges], case.directed[edges], length[edges])
            expected = references.distances(rest, vertices)[:, vertices]
            assert (np.where(matrix < FILLER, matrix, np.inf) == expected.ravel()).all()


@settings(max_examples=25)
@given(case=cases(planar=True, largest=60), r=st.integers(6, 30))
def test_a_dense_graph_with_searches(case, r):
    g = case.graph()
    with mock.patch.object(search_joins, "MOST_PIVOTS", 0):
        dense = pj.dense_distance_graph(g, pj.r_division(g, r), external=True)
    check_matrices(case, dense, True, case.random().permutation(dense.division.num_pieces)[:4])


def test_whole_lengths_reach_the_searches(monkeypatch):
    monkeypatch.setattr(search_joins, "MOST_PIVOTS", 4)
    g = pj.generators.grid(12)
    with mock.patch.object(search_joins, "fr_dijkstra", wraps=search_joins.fr_dijkstra) as search:
        pj.dense_distance_graph(g, pj.r_division(g, 40), external=True)
    assert search.call_count > 10


def test_work_grows_as_n_log_cubed(monkeypatch):
    def work_and_matrices(side, most_pivots):
        monkeypatch.setattr(search_joins, "MOST_PIVOTS", most_pivots)
        g = pj.generators.grid(side)
        division = pj.r_division(g, 64)
        inside = insides(g, division, g.weights["length"].astype(np.int64))
        work = []
        matrices = external_distances(division, inside, CEILING, Job(0), work=work)
        levels = np.log2(side**2 / 64)
        return sum(work) / (side**2 * levels * np.log2(side**2) ** 2), np.concatenate(matrices)

    # Floyd-Warshall's share grows 1.26 times between these sizes.
    small, by_searches = work_and_matrices(44, 0)
    large, _ = work_and_matrices(88, 0)
    _, by_closures = work_and_matrices(44, 10**6)
    assert (by_searches == by_closures).all()
    assert large < 1.15 * small
