import numpy as np
import pytest

import planarjit as pj
from planarjit.oracles import many_distances
from tests import references
from tests.awkward import case_of


@pytest.mark.parametrize("method", many_distances.METHODS.names)
def test_against_scipy(method):
    g = pj.generators.grid(30)
    sources, targets = np.random.default_rng(0).integers(0, 900, (2, 300))
    expected = references.distances(case_of(g), sources)[range(300), targets]
    assert (pj.many_distances(g, sources, targets, method=method) == expected).all()


@pytest.mark.parametrize("method", many_distances.METHODS.names)
def test_shapes(method):
    g = pj.from_edges([0, 1], [1, 2], length=[3, 4], directed=True)
    single = pj.many_distances(g, 0, 2, method=method)
    assert isinstance(single, float)
    assert single == 7
    assert pj.many_distances(g, [[1], [0]], [0, 2], method=method).tolist() == [[np.inf, 4], [0, 7]]
    assert pj.many_distances(g, [], [], method=method).shape == (0,)
