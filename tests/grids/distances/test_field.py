import itertools
import math

import numpy as np
import pytest

from planarjit.grids.distances import field, tiles
from planarjit.grids.distances.field import search_surface
from planarjit.grids.distances.surface import Frame, Rules, Surface, band_of
from planarjit.grids.distances.tracing import nearest_sources, path_to
from planarjit.runtime.arrays import frozen
from planarjit.runtime.jobs import Job
from planarjit.search.lattice import WAYS
from tests import lattices

SHAPES = (1, 1), (1, 37), (29, 1), (2, 3), (19, 26), (9, 17)


@pytest.fixture
def small_tiles(monkeypatch):
    monkeypatch.setattr(tiles, "TILE_SIDE", 8)
    monkeypatch.setattr(field, "TILES_A_THREAD", 1)


def narrowing(row, down, right):
    """Columns that draw together down the raster, as meridians do."""
    return math.hypot(down, right / (2 + row + down / 2))


def surface_of(cost, neighbours=8, wraps=False):
    height, width = cost.shape
    lengths = np.hypot(*WAYS[:neighbours].T)[None]
    if wraps:
        lengths = np.array([[narrowing(row, *way) for way in WAYS[:neighbours]] for row in range(height)])
    return Surface(Frame(height, width, width, wraps), band_of(cost), frozen(lengths))


def search(surface, seeds, threads=1, rules=Rules(), **options):  # noqa: B008
    return search_surface(surface, rules, np.array(seeds), Job(10**6, threads), **options)


def check(found, steps, seeds, reverse=False):
    shape = found.distance.shape
    np.testing.assert_allclose(found.distance, lattices.distances(steps, shape, seeds, reverse), rtol=1e-12)

    nearest = nearest_sources(found, np.array(seeds), np.array(seeds), Job(0)).ravel()
    for cell, distance in enumerate(found.distance.ravel()):
        path = path_to(found, cell).tolist()
        if distance == np.inf:
            assert (path, nearest[cell]) == ([], -1)
            continue
        assert (path[0], path[-1]) == (nearest[cell], cell)
        assert path[0] in seeds
        travelled = path[::-1] if reverse else path
        assert math.isclose(sum(steps[pair] for pair in itertools.pairwise(travelled)), distance, rel_tol=1e-12)


@pytest.mark.parametrize("neighbours", [4, 8, 16])
@pytest.mark.parametrize("kind", lattices.KINDS)
def test_distances_paths_and_sources_match_a_listed_graph(small_tiles, kind, neighbours):
    rng = np.random.default_rng(neighbours)
    for shape, wraps in itertools.product(SHAPES, [False, True]):
        wraps = wraps and shape[1] >= 3
        cost = lattices.awkward_costs(rng, shape, kind)
        seeds = rng.integers(cost.size, size=2).tolist()
        surface = surface_of(cost, neighbours, wraps)

        found = search(surface, seeds)
        check(found, lattices.steps(cost, neighbours, narrowing if wraps else None, wraps), seeds)

        shared = search(surface, seeds, threads=3)
        assert np.array_equal(shared.distance, found.distance)
        assert np.array_equal(shared.arrival, found.arrival)


@pytest.mark.parametrize("reverse", [False, True])
@pytest.mark.parametrize("has_table", [False, True])
def test_slopes_and_closed_gaps(small_tiles, has_table, reverse):
    rng = np.random.default_rng(0)
    cost = rng.choice([0, 1, 2, 3, np.inf], (21, 18))
    elevation = rng.uniform(0, 1, cost.shape)
    elevation[rng.random(cost.shape) < 0.05] = np.nan
    table = np.array([[-35, 3], [-5, 0.5], [0, 1], [10, 2], [25, 9.0]])

    def from_table(gradient):
        return np.interp(np.degrees(np.arctan(gradient)), *table.T, left=np.inf, right=np.inf)

    factor = from_table if has_table else lattices.tobler
    steps = lattices.steps(cost, 16, close_gaps=True, elevation=elevation, factor=factor)
    rules = Rules(closes_gaps=True, slopes=table if has_table else None, reverse=reverse)
    found = search(surface_of(cost, 16)._replace(elevation=band_of(elevation)), [40, 200, 201], rules=rules)
    assert np.isfinite(found.distance).mean() > 0.4
    check(found, steps, [40, 200, 201], reverse)


@pytest.mark.parametrize("kind", ["plain", "zeros", "wide"])
@pytest.mark.parametrize("threads", [1, 3])
def test_a_limit_or_targets_cut_the_whole_field_at_one_distance(small_tiles, kind, threads):
    surface = surface_of(lattices.awkward_costs(np.random.default_rng(1), (90, 80), kind))
    whole = search(surface, [0])
    distance = whole.distance.ravel()
    targets, group = np.array([7000, 1625, 1000]), np.array([0, 0, 1])

    limited = search(surface, [0], threads, limit=distance[900])
    ended = search(surface, [0], threads, targets=targets, group=group)
    for found, ceiling in (limited, distance[900]), (ended, max(min(distance[7000], distance[1625]), distance[1000])):
        within = whole.distance <= ceiling
        assert np.array_equal(found.distance, np.where(within, whole.distance, np.inf))
        assert np.array_equal(found.arrival, np.where(within, whole.arrival, 0))
        if kind == "plain":
            assert found.scans < whole.scans / 3


def winding_corridor(side):
    """One path, which crosses every border between tiles as often as a path can."""
    cost = np.ones((side, side))
    cost[1::2] = np.inf
    cost[1::4, -1] = cost[3::4, 0] = 1
    return cost


def teeth_in_a_swamp(side):
    """The same path in dear ground, so that each of its rows lowers all the rows below it in a tile."""
    return np.minimum(winding_corridor(side), 1e6)


@pytest.mark.parametrize("family", [winding_corridor, teeth_in_a_swamp])
def test_the_work_a_cell_does_not_grow_with_the_raster(small_tiles, family):
    def work_a_cell(side):
        found = search(surface_of(family(side)), [0])
        return (found.scans + found.visits * tiles.TILE_SIDE**2) / side**2

    assert work_a_cell(320) <= 1.25 * work_a_cell(80)
