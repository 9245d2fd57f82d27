"""The oracle of region colourings, method "wulff-nilsen"."""

from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import planarjit as pj
from planarjit.oracles.planar import colourings
from tests import references
from tests.awkward import INTEGER_WEIGHTS, cases
from tests.negative import bellman_ford, signed_cases

RELEASED = Path(__file__).parents[2] / "io/released/oracle-1-colourings.arrow"
PLANAR_CASES = cases(planar=True, largest=60) | signed_cases(planar=True, weights=INTEGER_WEIGHTS, largest=15)


@given(PLANAR_CASES, st.integers(1, 4))
def test_the_oracle_of_colourings(case, groups):
    if case.weight.min(initial=0) < 0:
        matrix = np.stack([bellman_ford(case, [source])[0] for source in range(case.n)])
    else:
        matrix = references.distances(case, None)

    with mock.patch.object(colourings, "TABLE_WORDS", 1 << 22 if case.seed % 2 else 0):
        oracle = pj.DistanceOracle(case.graph(), method="wulff-nilsen", r=8 + case.seed % 40, groups=groups)

    references.assert_distances(case, oracle.matrix(np.arange(case.n)), matrix)
    references.assert_distances(case, oracle.distance(0, case.n - 1), matrix[0, -1])
    references.assert_distances(case, oracle.path(0, case.n - 1).length, matrix[0, -1])


def test_groups_trade_colourings_for_query_time():
    g = pj.generators.grid(40)
    one, many = (pj.DistanceOracle(g, method="wulff-nilsen", r=200, groups=groups) for groups in (1, 16))
    assert len(many._engine.tables.colours) < len(one._engine.tables.colours) < g.num_vertices**2 / 200
    with pytest.raises(pj.LimitError, match="max_bytes"):
        pj.DistanceOracle(g, 10**6, method="wulff-nilsen")


def test_stored_colourings_load_and_update(tmp_path):
    g = pj.generators.grid(4)
    pj.DistanceOracle(g, method="wulff-nilsen", r=8, groups=2).save(tmp_path / "oracle.arrow")
    for path in tmp_path / "oracle.arrow", RELEASED:
        loaded = pj.DistanceOracle.load(path)
        assert (loaded.matrix(range(16)) == pj.DistanceOracle(g).matrix(range(16))).all()

    loaded.update(None, 1)
    assert loaded.distance(0, 15) == 6


def test_large_negative_floats_beside_small_paths():
    lengths = [1e-5, 1e-6, 1e12, 1e-6, 1e12, 1e-5, 1e-6, -1e12, -1e12]
    g = pj.from_edges([1, 2, 4, 0, 4, 2, 3, 1, 0], [2, 3, 1, 3, 0, 1, 2, 4, 4], length=lengths, directed=True)
    assert pj.DistanceOracle(g, method="wulff-nilsen", r=3).distance(1, 3) == pytest.approx(1.1e-5, rel=1e-9, abs=0)
