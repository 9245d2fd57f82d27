import dataclasses
import itertools
import tracemalloc

import geopandas
import numpy as np
import pytest
import shapely
from skimage.graph import MCP_Geometric

import planarjit as pj
from planarjit.grids.distances import tiles
from planarjit.grids.landscapes import patch_searches
from tests import lattices

GLOBE = {"transform": (10, 0, -180, 0, -10, 90), "crs": "EPSG:4326"}


@pytest.fixture
def small_crops(monkeypatch):
    monkeypatch.setattr(tiles, "TILE_SIDE", 8)
    monkeypatch.setattr(patch_searches, "FIRST_MARGIN", 1)


def scattered_labels(rng, cost, count):
    """Patches of up to two cells side by side, under labels with gaps."""
    labels = np.zeros(cost.size, int)
    cells = rng.choice(np.flatnonzero(~np.isnan(cost)), count, replace=False)
    labels[np.minimum(cells + 1, cost.size - 1)] = 3 * np.arange(count) + 5
    labels[cells] = 3 * np.arange(count) + 5
    return labels.reshape(cost.shape)


def matrix_of(steps, labels, cost):
    patches = [np.flatnonzero((labels == label) & ~np.isnan(cost)) for label in np.unique(labels[labels > 0])]
    fields = [lattices.distances(steps, labels.shape, cells).ravel() for cells in patches]
    return np.array([[field[cells].min() for cells in patches] for field in fields])


def check_paths(found, steps, labels):
    for (first, source), (second, target) in itertools.permutations(enumerate(found.ids), 2):
        if np.isnan(found.matrix[first, second]):
            continue
        path = found.path(source, target)
        assert path.cost == found.matrix[first, second]
        if path.cost < np.inf:
            cells = path.cells @ (labels.shape[1], 1)
            assert labels.flat[cells[[0, -1]]].tolist() == [source, target]
            assert sum(steps[step] for step in itertools.pairwise(cells)) == pytest.approx(path.cost, rel=1e-12)


@pytest.mark.parametrize("kind", lattices.KINDS)
@pytest.mark.parametrize("neighbours", [4, 8, 16])
def test_awkward_arrays(neighbours, kind, small_crops):
    rng = np.random.default_rng(neighbours)
    for shape in (1, 40), (31, 1), (17, 22):
        cost = lattices.awkward_costs(rng, shape, kind)
        labels = scattered_labels(rng, cost, 7)
        steps = lattices.steps(cost, neighbours)
        expected = matrix_of(steps, labels, cost)

        for limit in np.inf, np.sort(expected, axis=None)[16] * (1 + 1e-9):
            within = np.where(expected <= limit, expected, np.inf)
            found = pj.patch_costs(cost, labels, neighbours, limit)
            np.testing.assert_allclose(found.matrix, within, rtol=1e-12)
            check_paths(found, steps, labels)

            near = pj.patch_costs(cost, labels, neighbours, limit, adjacent=True)
            np.testing.assert_allclose(near.cost, within[near.source, near.target], rtol=1e-12)
            check_paths(near, steps, labels)
        assert pj.verify(cost, found) and pj.verify(cost, near)


def test_slopes_give_each_pair_two_costs(small_crops):
    rng = np.random.default_rng(0)
    cost = rng.uniform(1, 2, (14, 19))
    elevation = np.arange(19) * 0.3 + rng.random(cost.shape) * 0.2
    labels = scattered_labels(rng, cost, 6)
    steps = lattices.steps(cost, 16, elevation=elevation)
    expected = matrix_of(steps, labels, cost)
    for limit in np.inf, 9:
        found = pj.patch_costs(cost, labels, 16, limit, elevation=elevation)
        np.testing.assert_allclose(found.matrix, np.where(expected <= limit, expected, np.inf), rtol=1e-12)
        check_paths(found, steps, labels)
        assert not found.symmetric and pj.verify(cost, found)
    near = pj.patch_costs(cost, labels, 16, elevation=elevation, adjacent=True)
    np.testing.assert_array_equal(np.isnan(near.matrix), np.isnan(near.matrix.T))


@pytest.mark.parametrize("limit", [None, 6e6])
def test_around_the_globe(limit, small_crops):
    cost = np.random.default_rng(0).uniform(1, 2, (18, 36))
    cells = np.array([(8, 1), (9, 34), (8, 17), (10, 19), (1, 9), (1, 27)])
    g = pj.from_raster(cost, neighbours=8, **GLOBE)
    vertices = cells @ (36, 1)
    expected = np.array([pj.shortest_paths(g, vertex).distance[vertices] for vertex in vertices])
    found = pj.patch_costs(cost, cells, limit=limit, **GLOBE)
    np.testing.assert_allclose(found.matrix, np.where(expected <= (limit or np.inf), expected, np.inf), rtol=1e-9)
    assert shapely.get_num_geometries(found.lines[0]) == 2 and found.length[0] == pytest.approx(3.7e6, rel=0.1)
    assert pj.verify(cost, found)


def test_adjacent_patches_are_those_whose_zones_touch():
    rng = np.random.default_rng(4)
    cost = rng.uniform(1, 9, (30, 40))
    labels = scattered_labels(rng, cost, 15)
    zone = pj.cost_distance(cost, labels).source
    squares = np.lib.stride_tricks.sliding_window_view(zone, (2, 2)).reshape(-1, 4).tolist()
    expected = {pair for square in squares for pair in itertools.combinations(sorted(set(square)), 2)}
    found = pj.patch_costs(cost, labels, adjacent=True)
    assert list(zip(found.ids[found.source], found.ids[found.target], strict=True)) == sorted(expected)
    assert len(expected) < 50


def test_patches_in_one_cell_cost_nothing():
    found = pj.patch_costs(np.ones((1, 5)), [(0, 1), (0, 1), (0, 4)], adjacent=True)
    assert (found.source.tolist(), found.target.tolist(), found.cost.tolist()) == ([0, 0], [1, 2], [0, 3])
    assert shapely.length(found.lines).tolist() == found.length.tolist() == [0, 3]


def test_a_mask_falls_into_its_parts():
    mask = np.zeros((18, 36), bool)
    mask[[3, 4, 9, 9], [5, 6, 0, 35]] = True
    assert pj.patch_costs(np.ones(mask.shape), mask, 4).ids.tolist() == [1, 2, 3, 4]
    assert pj.patch_costs(np.ones(mask.shape), mask).ids.tolist() == [1, 2, 3]
    assert pj.patch_costs(np.ones(mask.shape), mask, **GLOBE).ids.tolist() == [1, 2]


def test_shapes_keep_their_ids_in_any_crs(tmp_path):
    place = {"transform": (100, 0, 500000, 0, -100, 4001000), "crs": "EPSG:32633"}
    woods = shapely.buffer(shapely.points([500150, 501850, 501850, 500950], [4000850, 4000850, 4000150, 4000150]), 40)
    frame = geopandas.GeoDataFrame({"name": ["oak", "ash", "ash", "elm"]}, geometry=woods, crs=place["crs"])
    frame.to_crs(4326).to_file(tmp_path / "woods.gpkg")
    for patches, ids in (frame, "name"), (tmp_path / "woods.gpkg", "name"), (frame, frame["name"]):
        found = pj.patch_costs(np.ones((10, 20)), patches, 4, ids=ids, **place)
        assert found.to_arrow().to_pydict() == {
            "source": ["oak", "oak", "ash"],
            "target": ["ash", "elm", "elm"],
            "cost": [1700, 1500, 900],
            "length": [1700, 1500, 900],
        }
    assert found.path("elm", "ash").xy[[0, -1]].tolist() == [[500950, 4000150], [501850, 4000150]]

    pj.write(found, tmp_path / "links.gpkg")
    links = geopandas.read_file(tmp_path / "links.gpkg")
    assert links.crs == frame.crs and links.length.tolist() == [1700, 1500, 900]
    assert shapely.get_point(links.geometry, 0).x.tolist() == [500150, 500150, 501850]


def test_the_work_of_a_small_limit_does_not_grow_with_the_raster():
    cells = np.random.default_rng(0).integers(100, 200, (20, 2))
    work = []
    for side in 300, 1500:
        cost = np.ones((side, side), np.float32)
        cost[0, 0] = 0  # so the limit alone bounds no distance on the map
        work.append(pj.patch_costs(cost, cells, limit=20)._work)
    assert work[0] == work[1] < 20 * 3 * 64**2


def test_symmetric_costs_are_searched_from_one_end():
    cost = np.ones((150, 150))
    ends = [(0, 0), (149, 149)]
    one_search = pj.cost_distance(cost, ends[0], threads=1)._work + cost.size
    assert pj.patch_costs(cost, ends, threads=1)._work == one_search


def test_no_field_is_kept_and_threads_change_nothing():
    rng = np.random.default_rng(0)
    cost = rng.integers(1, 3, (250, 250)).astype(np.float32)
    cells = rng.integers(0, 250, (12, 2))
    shared = pj.patch_costs(cost, cells, threads=3)
    tracemalloc.start()
    alone = pj.patch_costs(cost, cells, threads=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 25 * cost.size
    assert alone.to_arrow() == shared.to_arrow() and shapely.equals_exact(alone.lines, shared.lines).all()


def test_progress_counts_patches():
    seen = []
    pj.patch_costs(np.ones((9, 9)), [(0, 0), (4, 4), (8, 8)], progress=lambda *report: seen.append(report))
    assert seen[-1] == ("Joining patches", 2, 2)


@pytest.mark.parametrize(
    ("patches", "options", "message"),
    [
        ([(0, 0)], {}, "just one patch"),
        ([(0, 0), (1, 1)], {"ids": [1]}, "ids has 1 values"),
        ([(0, 0), (1, 1)], {"ids": ["a", None]}, r"ids\[1\] is missing"),
        ([(0, 0), (1, 1)], {"ids": [0.5, 1]}, "no ids"),
        ([(0, 0), (1, 1)], {"ids": "name"}, "has no columns"),
        ({"x": [0, 1], "y": [0, 1]}, {"ids": "name"}, "no column 'name'"),
        (np.eye(3, dtype=bool), {"ids": [1, 2, 3]}, "leave ids out"),
    ],
)
def test_refusals(patches, options, message):
    with pytest.raises(pj.InputError, match=message):
        pj.patch_costs(np.ones((3, 3)), patches, **options)


def test_paths_that_were_not_asked_for():
    cells = [(0, 0), (0, 4), (0, 8)]
    bare = pj.patch_costs(np.ones((1, 9)), cells, paths=False)
    assert bare.to_arrow().column_names == ["source", "target", "cost"] and pj.verify(np.ones((1, 9)), bare)
    with pytest.raises(pj.InputError, match="not kept"):
        bare.path(0, 1)
    with pytest.raises(pj.InputError, match="no patch"):
        bare.path(0, 3)
    with pytest.raises(pj.InputError, match="not joined"):
        pj.patch_costs(np.ones((1, 9)), cells, adjacent=True).path(0, 2)


@pytest.mark.parametrize("adjacent", [False, True])
def test_verify_finds_faults(adjacent):
    cost = np.random.default_rng(0).uniform(1, 2, (8, 9))
    found = pj.patch_costs(cost, [(0, 0), (7, 8), (0, 8)], adjacent=adjacent)
    shorter = {name: getattr(found, name)[1:] for name in ("source", "target", "cost", "_path_of", "_is_reversed")}
    for fault in {"cost": found.cost * 1.001}, shorter, {"_path_of": found._path_of[::-1]}:
        with pytest.raises(pj.VerificationError):
            pj.verify(cost, dataclasses.replace(found, **fault))


def test_walking_on_a_real_elevation_model(data):
    elevation = np.load(data / "raster" / "jacksboro_fault_dem.npz")["elevation"]
    cells = np.random.default_rng(0).integers(0, 200, (5, 2))
    options = {"elevation": elevation, "cell_size": 90}
    expected = np.array([pj.cost_distance(1, cell, 16, 12000, **options).distance[tuple(cells.T)] for cell in cells])
    found = pj.patch_costs(1, cells, 16, 12000, **options)
    assert 2 < found.cost.size < 20
    np.testing.assert_array_equal(found.matrix, expected)


def test_real_resistances(data):
    file = data / "raster" / "resistance_TestArea1.asc"
    cost = np.loadtxt(file, skiprows=6)
    cells = np.random.default_rng(0).permutation(np.argwhere(cost > 0))[:4]
    search = MCP_Geometric(np.where(cost > 0, cost, np.inf), sampling=(30, 30))
    expected = [search.find_costs([cell])[0][tuple(cells.T)] for cell in cells]
    np.testing.assert_allclose(pj.patch_costs(file, cells).matrix, expected, rtol=1e-9)
