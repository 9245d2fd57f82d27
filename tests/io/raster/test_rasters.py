import itertools
import struct
import zlib

import imageio.v3 as imageio
import numpy as np
import pyproj
import pytest
import rasterio
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import planarjit as pj
from tests import references
from tests.awkward import Case

GRID = "ncols 3\nnrows 2\nxllcorner 100\nyllcorner 200\ncellsize 10\nNODATA_value -1\n1 2.5 3\n4 -1 6\n"


def cell_by_cell(values, valid, neighbours, width, height, meaning):
    edges = []
    for (r, c), (down, right) in itertools.product(
        np.ndindex(valid.shape), [(0, 1), (1, 0), (1, 1), (1, -1)][: neighbours // 2]
    ):
        if r + down < valid.shape[0] and 0 <= c + right < valid.shape[1] and valid[r, c] and valid[r + down, c + right]:
            a, b, step = float(values[r, c]), float(values[r + down, c + right]), np.hypot(down * height, right * width)
            length = (a + b) / 2 * step if meaning == "cost" else np.hypot(step, a - b)
            edges.append((r * valid.shape[1] + c, (r + down) * valid.shape[1] + c + right, length))
    tail, head, length = np.reshape(edges, (-1, 3)).T
    return Case(valid.size, tail.astype(int), head.astype(int), np.zeros(tail.size, bool), length)


@given(
    st.integers(1, 9),
    st.integers(1, 9),
    st.sampled_from([4, 8]),
    st.sampled_from(["cost", "height"]),
    st.integers(0, 999),
)
def test_against_a_cell_by_cell_graph(height, width, neighbours, meaning, seed):
    random = np.random.default_rng(seed)
    values, valid = random.integers(0, 250, (height, width), np.uint8), random.random((height, width)) < 0.85
    raster = [np.ma.array(values, mask=~valid), np.where(valid, values, np.nan), np.where(valid, values, 255)][seed % 3]
    g = pj.from_raster(raster, values=meaning, neighbours=neighbours, nodata=255, cell_size=(2, 3))
    case = cell_by_cell(values, valid, neighbours, 2, 3, meaning)
    tree = pj.shortest_paths(g, 0)
    references.assert_distances(case, tree.to_raster(), references.distances(case, 0).reshape(height, width))
    assert g.num_edges == case.tail.size and (g.is_planar or neighbours == 8)
    if meaning == "height" and valid.size > 1:
        assert pj.verify(g, pj.max_flow(g, 0, valid.size - 1))


def test_capacities():
    g = pj.from_raster([[1, 3], [5, 0]], neighbours=8, cell_size=30)
    np.testing.assert_allclose(g.weights["capacity"], [1 / 2, 1 / 2.5, 1 / 3, 1 / 1.5, 2 / 2**0.5, 1 / 4 / 2**0.5])
    picture = np.zeros((6, 8, 3), np.uint8)
    picture[:, 5:] = 200, 0, 90
    cut = pj.max_flow(pj.from_raster(picture), 0, 47)
    np.testing.assert_array_equal(cut.to_raster(), picture[:, :, 0] == 0)


def test_degrees_give_geodesic_steps():
    g = pj.from_raster(np.ones((2, 2)), transform=(0.5, 0, 10, 0, -0.5, 60), crs="EPSG:4326")
    expected = pyproj.Geod(ellps="WGS84").inv(*g.xy[g.tail].T, *g.xy[g.head].T)[2]
    np.testing.assert_allclose(g.weights["length"], expected, rtol=1e-12)


@pytest.mark.parametrize(
    "content",
    [
        GRID.encode(),
        GRID.upper().replace("\n", "\r\n").replace(" ", "\t ").encode("utf-16"),
        GRID.replace("2.5", "2,5").replace("3\n4", "3 4").encode(),
        GRID.replace("corner 100", "center 105").replace("corner 200", "center 205").replace("-1", "nan").encode(),
    ],
)
def test_esri_ascii(content, tmp_path):
    (tmp_path / "a.asc").write_bytes(content)
    (tmp_path / "a.prj").write_text(pyproj.CRS(32617).to_wkt())
    g = pj.read(tmp_path / "a.asc")
    assert pj.shortest_paths(g, 0).to_raster().tolist() == [[0, 17.5, 45], [25, np.inf, 90]]
    assert (g.xy[0].tolist(), g.crs, g.nearest([116, 204])) == ([105, 215], "EPSG:32617", 5)


@pytest.mark.parametrize(
    ("content", "error", "message"),
    [
        (GRID[:-3], pj.InputError, "has 5 cells"),
        (GRID + "7\n", pj.InputError, "line 9: more than"),
        (GRID.replace("6", "x"), pj.InputError, "line 8: value 'x' is not a number"),
        (GRID.replace("6", "-6"), pj.InputError, r"raster\[1, 2\] is -6.*'height'"),
        (GRID.replace("cellsize 10\n", ""), pj.InputError, "cellsize"),
        ("1 2 3\n", pj.InputError, "ncols"),
        (GRID.replace("ncols 3", "ncols 3000000000"), pj.LimitError, "a.asc"),
    ],
)
def test_bad_esri_ascii(content, error, message, tmp_path):
    (tmp_path / "a.asc").write_text(content)
    with pytest.raises(error, match=message):
        pj.read(tmp_path / "a.asc")


def test_geotiff_in_and_out(tmp_path):
    place = {"transform": rasterio.Affine(10, 0, 100, 0, -10, 220), "crs": "EPSG:32617"}
    with rasterio.open(tmp_path / "a.tif", "w", height=2, width=3, count=2, dtype="int16", nodata=-1, **place) as file:
        file.write(np.array([np.ones((2, 3)), [[2, 5, 6], [8, -1, 12]]], np.int16))
        file.scales = 1, 0.5
    with pytest.raises(pj.InputError, match="set band"):
        pj.read(tmp_path / "a.tif")
    pj.write(pj.read(tmp_path / "a.tif", band=2), tmp_path / "g.arrow")
    g = pj.read(tmp_path / "g.arrow")
    tree = pj.shortest_paths(g, 0)
    for item, expected in [
        (tree, [[0, 17.5, 45], [25, None, 90]]),
        (tree.path(2), [[1, 1, 1], [0, None, 0]]),
        (pj.max_flow(g, 0, 5), [[1, 1, 1], [1, None, 0]]),
        (tree.distance < 30, [[1, 1, 0], [1, None, 0]]),
    ]:
        pj.write(item, tmp_path / "out.tif", graph=g)
        with rasterio.open(tmp_path / "out.tif") as file:
            assert (file.read(1, masked=True).tolist(), file.transform, file.crs) == (expected, *place.values())
    pj.write(tree, tmp_path / "out.png")
    assert imageio.imread(tmp_path / "out.png").tolist() == [[0, 12743, 32767], [18204, 65535, 65534]]
    pj.write(tree.path(2), tmp_path / "out.png")
    assert imageio.imread(tmp_path / "out.png").tolist() == [[255] * 3, [0] * 3]


@pytest.mark.parametrize("mode", ["L", "RGB", "P", "RGBA", "LA", "I;16"])
def test_pictures(mode, tmp_path):
    picture = Image.fromarray(np.array([[10, 20, 30], [40, 50, 60]], np.uint8)).convert(mode)
    if "A" in mode:
        picture.putalpha(Image.fromarray(np.array([[9, 9, 9], [0, 9, 9]], np.uint8)))
    picture.save(tmp_path / "a.png")
    found = pj.shortest_paths(pj.read(tmp_path / "a.png"), 0).to_raster()
    assert found.tolist() == [[0, 15, 40], [np.inf if "A" in mode else 25, 50, 85]]


@pytest.mark.parametrize("name", ["a.png", "a.tif"])
def test_a_damaged_picture(name, tmp_path):
    imageio.imwrite(tmp_path / name, np.random.default_rng(0).integers(0, 255, (64, 64), np.uint8), plugin="pillow")
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:2000])
    with pytest.raises(pj.InputError, match="truncated"):
        pj.read(tmp_path / name)


def test_a_picture_that_claims_billions_of_pixels(tmp_path):
    def chunk(data):
        return struct.pack(">I", len(data) - 4) + data + struct.pack(">I", zlib.crc32(data))

    header = chunk(b"IHDR" + struct.pack(">IIBBBBB", 10**5, 10**5, 8, 0, 0, 0, 0))
    (tmp_path / "a.png").write_bytes(b"\x89PNG\r\n\x1a\n" + header + chunk(b"IDAT") + chunk(b"IEND"))
    with pytest.raises(pj.LimitError):
        pj.read(tmp_path / "a.png")


@pytest.mark.parametrize(
    "arguments",
    [
        {"raster": [1, 2]},
        {"neighbours": 6},
        {"cell_size": 0},
        {"values": "speed"},
        {"nodata": "x"},
        {"transform": [0] * 6},
    ],
)
def test_bad_arguments(arguments):
    with pytest.raises(pj.InputError):
        pj.from_raster(**{"raster": [[1, 2]]} | arguments)
