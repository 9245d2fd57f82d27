import dataclasses
import itertools
import math
import pickle
import tracemalloc

import numpy as np
import pyproj
import pytest
import rasterio
import rioxarray
import xarray
from skimage.graph import MCP_Geometric

import planarjit as pj
from planarjit.grids.placed import bands
from planarjit.runtime import memory
from tests import lattices
from tests.geotiffs import UTM, write_geotiff

SHAPES = (1, 1), (1, 37), (29, 1), (7, 3), (12, 70)
ONES = np.ones((4, 5))


def same(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=1e-11)


def by_graph(g, cell):
    return pj.shortest_paths(g, cell[0] * g.raster_shape[1] + cell[1]).to_raster()


def by_scikit_image(cost, cells, neighbours, sampling=None):
    walled = np.where(np.isnan(cost), np.inf, cost).astype(float)
    return MCP_Geometric(walled, fully_connected=neighbours == 8, sampling=sampling).find_costs(cells)[0]


@pytest.fixture
def thin_bands(monkeypatch):
    monkeypatch.setattr(bands, "BAND_CELLS", 8)


@pytest.mark.parametrize("neighbours", [4, 8, 16])
@pytest.mark.parametrize("kind", lattices.KINDS)
def test_awkward_arrays(thin_bands, kind, neighbours):
    rng = np.random.default_rng(neighbours)
    for shape in SHAPES:
        cost = lattices.awkward_costs(rng, shape, kind)
        cell = tuple(rng.integers(shape).tolist())
        cost[cell] = np.inf if kind == "all walls" else 1
        found = pj.cost_distance(cost, cell, neighbours, cell_size=(3, 2))
        assert pj.verify(cost, found, full=True)

        if neighbours == 16:
            steps = lattices.steps(cost, 16, lambda _, down, right: math.hypot(2 * down, 3 * right))
            same(found.distance, lattices.distances(steps, shape, [cell[0] * shape[1] + cell[1]]))
            continue
        same(found.distance, by_graph(pj.from_raster(cost, neighbours=neighbours, cell_size=(3, 2)), cell))
        if kind != "all walls":  # scikit-image does not start on a wall
            same(found.distance, by_scikit_image(cost, [cell], neighbours, (2, 3)))


def test_the_resistance_raster(data):
    file = data / "raster/resistance_TestArea1.asc"
    cost = np.loadtxt(file, skiprows=6)
    cost[cost == -9999] = np.nan
    found = pj.cost_distance(file, (170, 240))
    same(found.distance, by_scikit_image(cost, [(170, 240)], 8, (30, 30)))
    same(found.distance, by_graph(pj.read(file, neighbours=8), (170, 240)))
    assert pj.verify(file, found)


def test_the_elevation_model(data):
    model = np.load(data / "raster/jacksboro_fault_dem.npz")
    heights, step = model["elevation"], float(model["dx"])
    same(pj.cost_distance(heights, (100, 200)).distance, by_scikit_image(heights, [(100, 200)], 8))

    place = {"transform": (step, 0, float(model["xmin"]), 0, -step, float(model["ymin"])), "crs": "EPSG:4326"}
    g = pj.from_raster(np.ones(heights.shape), neighbours=8, **place)
    tail, head = np.concatenate([g.tail, g.head]), np.concatenate([g.head, g.tail])
    run = np.tile(g.weights["length"], 2)
    gradient = (heights.ravel()[head] - heights.ravel()[tail]) / run
    seconds = run / (6000 / 3600 * np.exp(-3.5 * np.abs(gradient + 0.05)))
    expected = pj.shortest_paths(pj.from_edges(tail, head, length=seconds, directed=True), 100 * 403 + 200)
    found = pj.cost_distance(1, (100, 200), elevation=heights, **place)
    same(found.distance.ravel(), expected.distance)
    assert pj.verify(1, found)


@pytest.mark.parametrize("dtype", ["?", "u1", "i2", ">i4", "u8", "f2", "f4", ">f8", "g"])
def test_any_type_layout_and_mask(thin_bands, dtype):
    cost = np.random.default_rng(0).integers(0, 9, (12, 18)).astype(dtype)[::-2, ::2].T
    cost[0, 0] = 1
    kept = cost.copy()
    same(pj.cost_distance(cost, (0, 0)).distance, by_scikit_image(cost.astype(float), [(0, 0)], 8))

    walled = by_scikit_image(np.where(cost == 0, np.inf, cost.astype(float)), [(0, 0)], 8)
    same(pj.cost_distance(np.ma.masked_equal(cost, 0), (0, 0)).distance, walled)
    same(pj.cost_distance(kept, (0, 0), nodata=0).distance, walled)
    assert np.array_equal(cost, kept) and kept.flags.writeable


@pytest.mark.parametrize("neighbours", [4, 8])
@pytest.mark.parametrize(
    ("shape", "transform"),
    [
        ((9, 11), (0.01, 0, -3, 0, -0.02, 56)),
        ((9, 11), (-0.01, 0, -3, 0, 0.02, 56)),
        ((6, 12), (30, 0, -180, 0, -30, 90)),  # the globe
        ((7, 13), (30, 0, -195, 0, -30, 105)),  # with centres at the poles, and a repeated column
    ],
)
def test_longitude_and_latitude(thin_bands, shape, transform, neighbours):
    cost = np.random.default_rng(1).uniform(1, 9, shape)
    cost[:, -1] = cost[:, 0]
    place = {"transform": transform, "crs": "EPSG:4326"}
    for cell in (2, 1), (4, shape[1] - 1):
        found = pj.cost_distance(cost, cell, neighbours, **place)
        same(found.distance, by_graph(pj.from_raster(cost, neighbours=neighbours, **place), cell))
        assert pj.verify(cost, found, full=True)


def test_a_knights_move_on_the_globe_and_a_line_across_its_side():
    found = pj.cost_distance(np.ones((6, 36)), (2, 35), 16, transform=(10, 0, -180, 0, -10, 30), crs="EPSG:4326")
    path = found.path({"lon": [-165], "lat": [-5]})
    assert path.cells.tolist() == [[2, 35], [3, 1]]
    same(path.cost, pyproj.Geod(ellps="WGS84").inv(175, 5, -165, -5)[2])
    assert path.line.wkt == "MULTILINESTRING ((175 5, 185 0), (-175 0, -165 -5))"


def test_a_rotated_plane_grid():
    cost = np.random.default_rng(2).uniform(1, 9, (6, 7))
    place = {"transform": (20, 9, 5e5, 4, -30, 4e6), "crs": "EPSG:32610"}
    g = pj.from_raster(cost, neighbours=8, **place)
    found = pj.cost_distance(cost, {"x": g.xy[17:18, 0] + 5, "y": g.xy[17:18, 1] - 5}, **place)
    same(found.distance, by_graph(g, (2, 3)))


def test_a_limit_and_targets():
    cost = np.random.default_rng(3).uniform(1, 9, (70, 90))
    cost[60, 80] = np.inf
    whole = pj.cost_distance(cost, (9, 9)).distance
    patches = np.zeros(cost.shape, int)
    patches[20:30, 20:70] = 4
    patches[2:4, 30] = 9
    for options, ceiling in [
        ({"limit": whole[30, 30]}, whole[30, 30]),
        ({"limit": 0}, 0),
        ({"targets": [(3, 3), (40, 20)]}, whole[40, 20]),
        ({"targets": patches}, max(whole[patches == 4].min(), whole[patches == 9].min())),
        ({"targets": patches > 0}, whole[patches > 0].max()),
        ({"targets": (60, 80), "limit": 99}, 99),
    ]:
        found = pj.cost_distance(cost, (9, 9), **options)
        assert np.array_equal(found.distance, np.where(whole <= ceiling, whole, np.inf))
        assert pj.verify(cost, found, full=True)
    lost = found.path((60, 80))
    assert (lost.cells.shape, lost.cost, lost.source, lost.line.is_empty) == ((0, 2), np.inf, -1, True)


@pytest.mark.parametrize("neighbours", [8, 16])
@pytest.mark.parametrize("reverse", [False, True])
@pytest.mark.parametrize("table", [None, {20: 4, -30: 2, 0: 1}])
def test_slopes_gaps_and_paths(thin_bands, table, reverse, neighbours):
    rng = np.random.default_rng(4)
    cost = rng.choice([1, 1, 2, 3, np.inf], (9, 11))
    heights = rng.uniform(0, 0.6, cost.shape)
    cost[4, 5], heights[2, 2] = 1, np.nan
    options = {"elevation": heights, "slopes": table, "reverse": reverse, "close_gaps": True}
    found = pj.cost_distance(cost, (4, 5), neighbours, **options)

    def by_table(gradient):
        return np.interp(math.degrees(math.atan(gradient)), [-30, 0, 20], [2, 1, 4], np.inf, np.inf)

    factor = by_table if table else lattices.tobler
    steps = lattices.steps(cost, neighbours, close_gaps=True, elevation=heights, factor=factor)
    same(found.distance, lattices.distances(steps, cost.shape, [49], reverse))
    assert pj.verify(cost, found, full=True)

    path = found.path(np.argwhere(found.distance == found.distance[found.distance < np.inf].max())[0])
    walked = [steps[pair] for pair in itertools.pairwise((path.cells @ (11, 1)).tolist())]
    assert len(walked) > 2 and path.cells[-1 if reverse else 0].tolist() == [4, 5]
    same(path.cost_so_far, np.cumsum([0, *walked]))
    same(path.cost, sum(walked))


def test_units_of_heights_and_steps(tmp_path):
    metres = np.random.default_rng(5).uniform(0, 9, (5, 6))
    expected = pj.cost_distance(2, (1, 1), elevation=metres, cell_size=30).distance

    in_feet = write_geotiff(tmp_path / "feet.tif", metres / 0.3048, unit="ft")
    same(pj.cost_distance(2, (1, 1), elevation=in_feet).distance, expected)
    found = pj.cost_distance(np.full((5, 6), 2), (1, 1), elevation=in_feet)
    same(found.distance, expected)
    assert (found.crs, found.transform) == (UTM["crs"], UTM["transform"])

    foot = 1200 / 3937
    state_plane = {"transform": (30 / foot, 0, 6e6, 0, -30 / foot, 2e6), "crs": "EPSG:2227"}
    found = pj.cost_distance(2, (1, 1), elevation=metres / foot, **state_plane)
    same(found.distance, expected)
    assert pj.verify(2, found)
    found = pj.cost_distance(2, (1, 1), elevation=metres, **state_plane | {"crs": "EPSG:2227+5703"})
    same(found.distance, expected)


@pytest.mark.parametrize(
    ("cost", "options", "message"),
    [
        ([[1, 2], [3, -4], [1, 1]], {}, r"cost\[1, 1\] is -4"),
        ([[1, -np.inf]], {}, r"cost\[0, 1\] is -inf"),
        ([1, 2], {}, r"cost has shape \(2,\)"),
        (np.ones((5, 6, 3)), {}, "3 bands"),
        (ONES, {"band": 2}, "bands 1 to 1"),
        (3, {}, "give elevation too"),
        (-1, {"elevation": ONES}, "cost is -1"),
        (np.nan, {"elevation": ONES}, "NaN"),
        (ONES, {"neighbours": 6}, "4, 8 or 16"),
        (ONES, {"limit": -1}, "limit is -1"),
        (ONES, {"limit": np.nan}, "NaN"),
        (ONES, {"threads": 0}, "threads"),
        (ONES, {"close_gaps": "no"}, "True or False"),
        (ONES, {"elevation": ONES.T}, r"elevation has shape \(5, 4\) and the raster \(4, 5\)"),
        (ONES, {"elevation": ONES * np.nan}, r"sources\[0\] lies on no data"),
        (ONES, {"slopes": "tobler"}, "needs elevation"),
        (ONES, {"elevation": ONES, "slopes": "naismith"}, "two rows"),
        (ONES, {"elevation": ONES, "slopes": [(0, 1)]}, "two rows"),
        (ONES, {"elevation": ONES, "slopes": [(0, 1), (100, 2)]}, r"slopes\[1, 0\] is 100"),
        (ONES, {"elevation": ONES, "slopes": [(0, 1), (0, 2)]}, "two rows for 0"),
        (ONES, {"cell_size": 1, "transform": UTM["transform"]}, "drop one"),
        (ONES, {"transform": (1, 0.1, 0, 0, -1, 50), "crs": "EPSG:4326"}, "parallels"),
        (ONES, {"transform": UTM["transform"], "crs": "EPSG:4326"}, "no longitude and latitude"),
        (ONES, {"targets": (4, 0)}, r"targets\[0\] is \(4, 0\), off the raster"),
    ],
)
def test_bad_input(cost, options, message):
    with pytest.raises(pj.InputError, match=message):
        pj.cost_distance(cost, (0, 0), **options)


def test_limits(tmp_path, monkeypatch):
    with pytest.raises(pj.LimitError, match="largest float"):
        pj.cost_distance(np.full((1, 30), 1e307), (0, 0))
    assert pj.cost_distance([[1e300, 1e300, np.inf]], (0, 0)).distance.tolist() == [[0, 1e300, np.inf]]

    size = {"height": 10**5, "width": 10**5, "count": 1, "dtype": "uint8"}
    blocks = {"tiled": True, "blockxsize": 4096, "blockysize": 4096, "sparse_ok": True}
    rasterio.open(tmp_path / "huge.tif", "w", driver="GTiff", **size, **blocks, **UTM).close()
    monkeypatch.setattr(memory, "machine_bytes", lambda: 10**9)
    with pytest.raises(pj.LimitError, match=r"huge.tif.*100,000 by 100,000 cells needs"):
        pj.cost_distance(tmp_path / "huge.tif", (0, 0))
    monkeypatch.setattr(memory, "machine_bytes", lambda: 10**15)
    with pytest.raises(pj.LimitError, match="can be numbered"):
        pj.cost_distance(tmp_path / "huge.tif", (0, 0))


@pytest.mark.parametrize(("form", "most"), [("f8", 12), ("f4", 12), ("u1", 16), ("i8", 20), ("file", 16)])
def test_bytes_a_cell(tmp_path, form, most):
    cost = np.random.default_rng(0).integers(1, 9, (700, 700)).astype(form.replace("file", "f4"))
    given = write_geotiff(tmp_path / "cost.tif", cost, nodata=-3.4e38) if form == "file" else cost
    pj.cost_distance(given, (0, 0), limit=0)  # loads the kernels
    tracemalloc.start()
    try:
        found = pj.cost_distance(given, (0, 0), threads=1)
        assert tracemalloc.get_traced_memory()[1] < most * cost.size
        if form == "file":
            tracemalloc.reset_peak()
            pj.write(found, tmp_path / "distance.tif")
            assert tracemalloc.get_traced_memory()[1] < most * cost.size
    finally:
        tracemalloc.stop()


def test_threads_progress_and_pickles():
    cost = np.random.default_rng(0).integers(1, 3, (400, 500))
    stages = set()
    one = pj.cost_distance(cost, [(0, 0), (399, 499)], threads=1, progress=lambda stage, *_: stages.add(stage))
    two = pickle.loads(pickle.dumps(pj.cost_distance(cost, [(0, 0), (399, 499)], threads=2), protocol=5))
    assert np.array_equal(one.distance, two.distance) and np.array_equal(one.source, two.source)
    assert "Searching" in stages


def with_distance(found, cell, value):
    distance = found.distance.copy()
    distance[cell] = value
    return dataclasses.replace(found, distance=distance)


def test_verify_rejects_wrong_results(thin_bands):
    cost = np.random.default_rng(6).uniform(1, 9, (6, 7))
    cost[3:, :3] = 0
    found = pj.cost_distance(cost, [(0, 0), (0, 6)])

    wrong = [
        (cost, with_distance(found, cell, value))
        for cell in np.ndindex(cost.shape)
        for value in (found.distance[cell] + 1e-6, found.distance[cell] - 1e-6, np.inf, np.nan)
    ]
    wrong += [(cost * 1.001, found), (cost * 0.999, found), (cost[1:], found)]
    wrong.append((cost, dataclasses.replace(found, distance=found.distance[1:])))
    wrong.append(
        (cost, dataclasses.replace(pj.cost_distance(cost, [(0, 0), (0, 6)], limit=9), _question=found._question))
    )
    wrong.append((cost, dataclasses.replace(found, _question=pj.cost_distance(cost, (0, 0))._question)))
    mislabelled = dataclasses.replace(found)
    vars(mislabelled)["source"] = np.where(np.arange(6)[:, None] == 5, 1 - found.source, found.source)
    wrong.append((cost, mislabelled))
    for raster, result in wrong:
        with pytest.raises(pj.VerificationError):
            pj.verify(raster, result)


def test_verify_rejects_free_steps_that_explain_each_other():
    cost = [[4, 0, 0]]
    found = pj.cost_distance(cost, (0, 0))
    circle = found._field._replace(arrival=np.array([[255, 2, 1]], np.uint8))
    with pytest.raises(pj.VerificationError, match="circle"):
        pj.verify(cost, dataclasses.replace(found, distance=np.array([[0.0, 1, 1]]), _field=circle))


@pytest.mark.parametrize(
    ("options", "doubt"),
    [
        ({"transform": rasterio.Affine(30, 0, 500000, 0, -30, 4000000).to_gdal()}, "GDAL's order"),
        ({"elevation": ONES, "slopes": [(0, 1), (45, 3)]}, "downhill is barred"),
        ({"elevation": 10 * ONES.cumsum(axis=1)}, "no cell size"),
    ],
)
def test_likely_mistakes_cause_a_warning(options, doubt):
    with pytest.warns(UserWarning, match=doubt):
        pj.cost_distance(ONES, (0, 0), **options)


def test_datasets_are_told_from_their_cells(tmp_path):
    with pytest.raises(pj.InputError, match=r"Dataset with the variables \['cost'\]"):
        pj.cost_distance(xarray.Dataset({"cost": (("y", "x"), ONES)}), (0, 0))

    profile = {"height": 4, "width": 5, "count": 1, "dtype": "uint8", "transform": rasterio.Affine.scale(30, -30)}
    with rasterio.open(tmp_path / "cost.tif", "w", **profile) as file, pytest.raises(pj.InputError, match="rasterio"):
        pj.cost_distance(file, (0, 0))


def test_a_rotated_data_array_is_not_measured_in_cells_silently(tmp_path):
    turned = rasterio.Affine(24, 18, 500000, 18, -24, 4000000)
    with rasterio.open(tmp_path / "cost.tif", "w", height=4, width=5, count=1, dtype="uint8", transform=turned) as file:
        file.write(ONES, 1)
    with rioxarray.open_rasterio(tmp_path / "cost.tif") as cost:
        with pytest.warns(UserWarning, match="lengths are in cells"):
            pj.cost_distance(cost, (0, 0))
        same(pj.cost_distance(cost, (0, 0), transform=turned).distance[0, 1], 30)


def test_a_data_array_with_a_band_is_refused_before_it_is_read():
    cells = np.broadcast_to(np.uint8(1), (1, 10**8, 10**8))  # not even a mask of these could be made
    with pytest.raises(pj.LimitError, match="100,000,000 by 100,000,000"):
        pj.cost_distance(xarray.DataArray(cells, dims=("band", "y", "x")), (0, 0))
