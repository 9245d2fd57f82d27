import dataclasses
import itertools

import numpy as np
import pytest
import shapely
from skimage.graph import MCP_Geometric

import planarjit as pj
from planarjit.grids.distances import field, tiles
from tests import lattices

SHAPES = (1, 23), (17, 1), (3, 3), (13, 18)


@pytest.fixture(autouse=True)
def small_tiles(monkeypatch):
    monkeypatch.setattr(tiles, "TILE_SIDE", 8)
    monkeypatch.setattr(field, "TILES_A_THREAD", 1)


def pairs(cells, shape):
    return np.column_stack(np.divmod(cells, shape[1])).tolist()


def through(steps, shape, sources, targets):
    return lattices.distances(steps, shape, sources) + lattices.distances(steps, shape, targets, reverse=True)


def check(found, expected, steps, bound=np.inf):
    is_clear = ~np.isclose(expected, bound, rtol=1e-9, atol=0) | (expected <= bound)
    np.testing.assert_allclose(found.cost[is_clear], np.where(expected <= bound, expected, np.inf)[is_clear], 1e-9)
    assert found.least_cost == pytest.approx(expected.min(), rel=1e-12) == found.cost.min()
    cells = found.path.cells @ (expected.shape[1], 1)
    if found.least_cost < np.inf:
        assert sum(steps[step] for step in itertools.pairwise(cells)) == pytest.approx(found.least_cost, rel=1e-12)
    else:
        assert cells.size == 0 and not found.mask.any()


@pytest.mark.parametrize("kind", lattices.KINDS)
@pytest.mark.parametrize("neighbours", [4, 8, 16])
def test_awkward_arrays(neighbours, kind):
    rng = np.random.default_rng(neighbours)
    for shape in SHAPES:
        cost = lattices.awkward_costs(rng, shape, kind)
        sources, targets = rng.choice(np.flatnonzero(~np.isnan(cost)), (2, 2))
        steps = lattices.steps(cost, neighbours)
        expected = through(steps, shape, sources, targets)
        ends = pairs(sources, shape), pairs(targets, shape)

        whole = pj.corridor(cost, *ends, neighbours)
        check(whole, expected, steps)
        for slack in 0, 3:
            bounded = pj.corridor(cost, *ends, neighbours, slack=slack)
            check(bounded, expected, steps, expected.min() + slack)
            np.testing.assert_array_equal(bounded.cost, whole.within(slack).cost)
            assert pj.verify(cost, bounded)


def test_the_second_search_runs_against_the_slope():
    rng = np.random.default_rng(1)
    cost = lattices.awkward_costs(rng, (12, 15), "walls")
    cost[0, 0] = cost[-1, -1] = 1
    cost[::3] = cost[:, ::3] = 2
    elevation = np.arange(15) * 0.3 + rng.random(cost.shape) * 0.2
    steps = lattices.steps(cost, 16, close_gaps=True, elevation=elevation)
    expected = through(steps, cost.shape, [0], [9 * 15 + 12])
    uphill = pj.corridor(cost, (0, 0), (9, 12), 16, percent=20, elevation=elevation, close_gaps=True)
    check(uphill, expected, steps, 1.2 * expected.min())
    assert pj.verify(cost, uphill)
    assert pj.corridor(cost, (9, 12), (0, 0), 16, elevation=elevation).least_cost < 0.9 * uphill.least_cost


def test_a_slack_bounds_both_searches():
    cost = np.ones((200, 200))
    assert pj.corridor(cost, (100, 95), (100, 105), slack=4)._work < cost.size / 8
    assert pj.corridor(cost, (100, 95), (100, 105))._work >= 2 * cost.size


def test_a_limit():
    cost = np.ones((3, 9))
    assert pj.corridor(cost, (0, 0), (0, 8), 4, limit=10, slack=50).mask.sum() == 18
    beyond = pj.corridor(cost, (0, 0), (0, 8), 4, limit=7.5)
    assert (beyond.least_cost, beyond.mask.sum(), beyond.polygons.size) == (np.inf, 0, 0)
    assert pj.verify(cost, beyond)


def test_polygons_cover_the_mask():
    rng = np.random.default_rng(2)
    cost = rng.choice([1, 1, 1, np.nan], (20, 30))
    cost[10] = 1
    found = pj.corridor(cost, (10, 0), (10, 29), percent=40, transform=(10, 0, 500, 0, -20, 900))
    assert shapely.is_valid(found.polygons).all() and shapely.get_num_interior_rings(found.polygons).any()
    assert shapely.area(found.polygons).sum() == 200 * found.mask.sum()
    row, column = np.indices(cost.shape)
    covered = shapely.contains_xy(shapely.union_all(found.polygons), 505 + 10 * column, 890 - 20 * row)
    np.testing.assert_array_equal(covered, found.mask)


def test_refusals():
    cost = np.ones((3, 3))
    with pytest.raises(pj.InputError, match="both given"):
        pj.corridor(cost, (0, 0), (2, 2), slack=1, percent=1)
    with pytest.raises(pj.InputError, match="percent is -1"):
        pj.corridor(cost, (0, 0), (2, 2), percent=-1)
    with pytest.raises(pj.InputError, match="searched up to"):
        pj.corridor(cost, (0, 0), (2, 2), slack=1).within(2)


def test_verify_finds_faults():
    cost = np.random.default_rng(3).uniform(1, 5, (6, 8))
    found = pj.corridor(cost, (0, 0), (5, 7), percent=20)
    detour = pj.corridor(cost[::-1], (0, 0), (5, 7)).path
    faults = {"cost": found.within(percent=5).cost}, {"least_cost": found.least_cost * 1.01}, {"path": detour}
    for fault in faults:
        with pytest.raises(pj.VerificationError):
            pj.verify(cost, dataclasses.replace(found, **fault))
    with pytest.raises(pj.VerificationError):
        pj.verify(cost + 1, found)


def test_real_resistances(data, monkeypatch):
    monkeypatch.undo()
    file = data / "raster" / "resistance_TestArea1.asc"
    cost = np.loadtxt(file, skiprows=6)
    cost[cost < 0] = np.inf
    ends = (40, 60), (300, 420)
    expected = sum(MCP_Geometric(cost, sampling=(30, 30)).find_costs([end])[0] for end in ends)
    found = pj.corridor(file, *ends, percent=10)
    np.testing.assert_array_equal(found.mask, expected <= 1.1 * expected.min())
    np.testing.assert_allclose(found.cost[found.mask], expected[found.mask], rtol=1e-9)
