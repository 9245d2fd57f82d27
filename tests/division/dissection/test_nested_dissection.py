import numpy as np
import pytest

import planarjit as pj
from tests import awkward
from tests.hierarchy.graphs import eliminate


@pytest.mark.parametrize("shape", awkward.PLANAR)
def test_planar_graphs_get_square_root_height(shape):
    case = awkward.make_case([shape], 20_000, "unit", "none", "none", set(), 1)
    _, hierarchy = eliminate(case.graph())
    assert hierarchy.depth.max() < 4.5 * case.n**0.5
    assert hierarchy.reach.size < 1.5 * case.n * np.log2(case.n)


def test_the_order_is_the_same_on_any_number_of_threads():
    g = pj.generators.delaunay(30_000)
    np.testing.assert_array_equal(eliminate(g, 1)[0], eliminate(g, 5)[0])
