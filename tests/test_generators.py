import numpy as np
import pytest

import planarjit as pj
from planarjit import generators

PICTURE = np.add.outer(np.arange(6), np.arange(6)) * 10


@pytest.mark.parametrize(
    "make", [generators.grid, generators.shifted, generators.delaunay, generators.cylinder, generators.streets]
)
def test_seeded_and_planar(make):
    assert make(20).is_planar
    assert make(20, seed=1).to_arrow() == make(20, seed=1).to_arrow() != make(20, seed=2).to_arrow()
    with pytest.raises(pj.InputError):
        make(0)
    with pytest.raises(pj.LimitError):
        make(10**10)


def test_grid_and_its_shifted_twin():
    g, shifted = generators.grid(30), generators.shifted(30)
    length = g.weights["length"]
    assert g.num_edges == 4 * 30 * 29 and g.directed.all() and length.min() >= 1 and length.max() <= 999
    change = shifted.weights["length"] - length
    assert shifted.weights["length"].min() < 0
    np.testing.assert_array_equal(change[: g.num_edges // 2], -change[g.num_edges // 2 :])


def test_cylinder_capacities():
    image = generators.cylinder(6, "image", picture=PICTURE).weights["capacity"]
    assert set(image[:-12]) == {1, 608} and set(image[-12:]) == {10**6}
    assert 0.77 < generators.cylinder(40, "unit").weights["capacity"][:-80].mean() < 0.83


def test_denoise_shapes():
    source, sink, right, down = generators.denoise(PICTURE[:5], 7)
    assert (source.shape, sink.shape, right.shape, down.shape) == ((5, 6), (5, 6), (5, 5), (4, 6))
    assert (right == 7).all() and (source + sink >= 158).all()
