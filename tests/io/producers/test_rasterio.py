"""What rasterio writes and reads with its defaults gives the distances of scikit-image's search."""

import numpy as np
import pytest
import rasterio
from skimage.graph import MCP_Geometric

import planarjit as pj

PLACE = {"crs": "EPSG:32632", "transform": rasterio.Affine(30, 0, 500_000, 0, -30, 5_000_000)}


def landscape(dtype, nodata):
    """Costs with a wall of cells that have no data, and the distances from the first cell."""
    cost = np.random.default_rng(0).integers(1, 100, (12, 17))
    wall = np.zeros(cost.shape, bool)
    wall[:9, 8] = True
    distance = MCP_Geometric(np.where(wall, np.inf, cost), sampling=(30, 30)).find_costs([(0, 0)])[0]
    return np.where(wall, nodata, cost.astype(float)).astype(dtype), distance


def write(path, cells, nodata, driver=None):
    layout = {"height": 12, "width": 17, "count": 1, "dtype": cells.dtype}
    with rasterio.open(path, "w", driver=driver, nodata=nodata, **layout, **PLACE) as file:
        file.write(cells, 1)


def assert_distances(g, expected):
    assert (g.crs, g.xy[0].tolist()) == ("EPSG:32632", [500_015, 4_999_985])
    np.testing.assert_allclose(pj.shortest_paths(g, 0).to_raster(), expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("name", "driver", "dtype", "nodata"),
    [
        ("a.tif", "GTiff", "uint8", 255),
        ("a.tif", "GTiff", "int16", -32768),
        ("a.tif", "GTiff", "float32", -3.4e38),
        ("a.tif", "COG", "float64", np.nan),
        ("a.asc", "AAIGrid", "int32", -9999),
        ("a.asc", "AAIGrid", "float32", -9999.9),
        ("a.asc", "AAIGrid", "float32", np.nan),
        ("a.png", "PNG", "uint8", 0),
        ("a.png", "PNG", "uint16", 65535),
    ],
)
def test_files(name, driver, dtype, nodata, tmp_path):
    cells, expected = landscape(dtype, nodata)
    write(tmp_path / name, cells, nodata, driver)
    assert_distances(pj.read(tmp_path / name, neighbours=8), expected)


@pytest.mark.parametrize("masked", [False, True])
def test_arrays(masked, tmp_path):
    cells, expected = landscape("float32", -3.4e38)
    write(tmp_path / "a.tif", cells, -3.4e38)
    with rasterio.open(tmp_path / "a.tif") as file:
        stated = {"transform": file.transform, "crs": file.crs, "nodata": None if masked else file.nodata}
        assert_distances(pj.from_raster(file.read(masked=masked), neighbours=8, **stated), expected)


@pytest.mark.parametrize("masked", [False, True])
def test_rioxarray(masked, tmp_path):
    rioxarray = pytest.importorskip("rioxarray")
    cells, expected = landscape("int16", -1)
    write(tmp_path / "a.tif", cells, -1)
    with rioxarray.open_rasterio(tmp_path / "a.tif", masked=masked) as array:
        assert_distances(pj.from_raster(array, neighbours=8), expected)
        assert_distances(pj.from_raster(array.transpose("x", "band", "y"), neighbours=8), expected.T)
        with pytest.warns(UserWarning, match="uneven.*cell_size"):
            pj.from_raster(array.isel(x=[0, 1, 5]))
