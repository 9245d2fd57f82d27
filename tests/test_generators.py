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
    g = generators.grid(30)
    shifted = generators.shifted(30)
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


def test_the_snake_winds_through_every_vertex():
    path = pj.shortest_paths(generators.snake(5), 24).path(0)
    assert sorted(path.vertices.tolist()) == list(range(25))


def test_the_fan_is_a_path_a_hub_and_leaves():
    g = generators.fan(4)
    rows = zip(g.tail.tolist(), g.head.tolist(), g.weights["length"].tolist(), strict=True)
    assert list(rows) == [(1, 0, -1), (0, 4, 0), (1, 4, 0), (4, 2, 0), (4, 3, 0)]
    assert g.xy.tolist() == [[0, 0], [1, 0], [0, 2], [1, 2], [0, 1]]


def test_the_hard_families_are_planar_and_hard():
    fan, comb, spread = generators.chord_fan(30), generators.comb(40), generators.spread_grid(20)
    assert fan.is_planar and comb.is_planar and spread.is_planar
    basis = pj.minimum_cycle_basis(fan)
    assert sorted(basis.cycle(i).edges.size for i in range(28)) == list(range(3, 31))
    assert pj.maximum_detour(comb).value == pytest.approx(2 * 19_000 + 1)
    assert spread.weights["length"].max() > 1e11 * spread.weights["length"].min()
