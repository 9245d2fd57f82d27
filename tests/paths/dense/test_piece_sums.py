"""Dense distance graphs by the finger, on small whole lengths."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import planarjit as pj
from planarjit.paths.dense import piece_sums
from tests.awkward import INTEGER_WEIGHTS, cases
from tests.paths.dense.test_dense_graph import check_matrices


@given(case=cases(planar=True, weights=INTEGER_WEIGHTS), r=st.integers(3, 50))
def test_matrices(case, r):
    case.weight = case.weight % 5
    g = case.graph()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(piece_sums, "FINGER_MEAN", 10**6)  # so that one-way edges take the finger too
        dense = pj.dense_distance_graph(g, pj.r_division(g, r))
    check_matrices(case, dense, False, case.random().permutation(dense.division.num_pieces)[:6])


@pytest.mark.parametrize("r", [100, 5000])
def test_work_is_linear_for_any_size_of_piece(r, monkeypatch):
    outcomes = []
    summed = piece_sums.summed_piece_distances
    monkeypatch.setattr(
        piece_sums, "summed_piece_distances", lambda *args: outcomes.append(summed(*args)) or outcomes[0]
    )
    g = pj.generators.grid(120)
    division = pj.r_division(g, r)

    pj.dense_distance_graph(g, division)
    assert not outcomes  # the grid's own lengths are too long
    dense = pj.dense_distance_graph(g, division, length=np.ones(g.num_edges, int))
    assert g.num_vertices < outcomes[0][1] - dense.num_entries < 5 * g.num_edges
