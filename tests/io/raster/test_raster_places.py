"""Where a raster lies, and in which units."""

import warnings
from pathlib import Path

import numpy as np
import pyproj
import pytest
import rasterio
from PIL import Image
from rasterio.control import GroundControlPoint

import planarjit as pj

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")

WORLD = "30\n0\n0\n-30\n500015\n4999985\n"
IN_FEET = rasterio.Affine(100, 0, 1e6, 0, -100, 2e5)
IN_METRES = rasterio.Affine(100, 0, 5e5, 0, -100, 5e6)
DEGREE = 111_319.490793  # metres along the equator


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, row, unit=None, **options):
    with rasterio.open(name, "w", height=1, width=len(row), count=1, dtype="uint8", **options) as file:
        file.write(np.uint8([row]), 1)
        if unit:
            file.units = [unit]


def length(name, **options):
    return pj.read(name, **options).weights["length"][0]


@pytest.mark.parametrize(
    ("crs", "place", "unit", "rise"),
    [
        ("EPSG:2263", IN_FEET, "m", 50 * 3937 / 1200),
        ("EPSG:2263+5703", IN_FEET, None, 50 * 3937 / 1200),
        ("EPSG:2263", IN_FEET, None, 50),
        ("EPSG:26918+6360", IN_METRES, None, 50 * 1200 / 3937),
        ("EPSG:26918", IN_METRES, "Feet", 15.24),
        ("EPSG:26918", IN_METRES, "cm a.s.l.", 0.5),
        ("EPSG:4326", rasterio.Affine(100 / DEGREE, 0, 9, 0, -2e-3, 1e-3), "ft", 15.24),
        ("EPSG:4269+8228", rasterio.Affine(100 / DEGREE, 0, 9, 0, -2e-3, 1e-3), None, 15.24),
    ],
)
def test_heights_take_the_unit_of_the_steps(crs, place, unit, rise):
    write("a.tif", [0, 50], unit, crs=crs, transform=place)
    assert length("a.tif", values="height") == pytest.approx(np.hypot(100, rise), rel=1e-9)


def test_the_vertical_crs_of_an_older_geotiff():
    write("a.tif", [0, 50], crs="EPSG:26918+8228", transform=IN_METRES, geotiff_version="1.0")
    assert length("a.tif", values="height") == pytest.approx(np.hypot(100, 15.24))


def test_doubts_about_heights():
    write("a.tif", [0, 50], "rods", crs="EPSG:26918", transform=IN_METRES)
    with pytest.warns(UserWarning, match="'rods'.*set crs"):
        length("a.tif", values="height")
    assert length("a.tif", values="height", crs="EPSG:26918+8228") == pytest.approx(np.hypot(100, 15.24))

    write("a.tif", [0, 50], "ft", crs="EPSG:26918+5703", transform=IN_METRES)
    with pytest.warns(UserWarning, match="as the band states"):
        assert length("a.tif", values="height") == pytest.approx(np.hypot(100, 15.24))
    with pytest.warns(UserWarning, match="set values"):
        assert length("a.tif") == length("a.tif", values="cost") == 2500


@pytest.mark.parametrize(
    ("name", "world_file"),
    [("a.png", "a.pgw"), ("a.png", "a.pngw"), ("A.JPG", "A.JGW"), ("a.bmp", "a.wld"), ("a.b.tif", "a.b.tfw")],
)
def test_world_files(name, world_file):
    Image.fromarray(np.full((2, 2), 8, np.uint8)).save(name)
    Path(world_file).write_text("3,0\r\n4\r\n8\r\n-6\r\n500000\r\n5000000\r\n\r\n")
    Path(name).with_suffix(".prj").write_text(pyproj.CRS(32632).to_wkt("WKT1_ESRI"))
    g = pj.read(name)
    assert (g.xy - (5e5, 5e6)).tolist() == [[0, 0], [3, 4], [8, -6], [11, -2]]
    assert (g.crs, g.weights["length"].tolist()) == ("EPSG:32632", [40, 40, 80, 80])
    assert length(name, cell_size=2) == 16


@pytest.mark.parametrize(("encoding", "line_end"), [("utf-8-sig", "\n"), ("utf-16", "\r\n"), ("ascii", "\r")])
def test_files_beside_a_picture_need_no_last_line_end(encoding, line_end):
    Image.new("L", (2, 1), 1).save("a.png")
    Path("a.pgw").write_text(WORLD.strip(), encoding, newline=line_end)
    Path("a.prj").write_text(pyproj.CRS(32632).to_wkt(pretty=True), encoding, "ignore", line_end)
    assert (length("a.png"), pj.read("a.png").crs) == (30, "EPSG:32632")


def test_a_world_file_refers_to_the_stored_pixels():
    turned = Image.Exif()
    turned[274] = 6
    Image.new("L", (3, 2), 8).save("a.jpg", exif=turned)
    assert pj.read("a.jpg").raster_shape == (3, 2)
    Path("a.jgw").write_text(WORLD)
    assert pj.read("a.jpg").raster_shape == (2, 3)


@pytest.mark.parametrize("name", ["a.png", "a.tif"])
@pytest.mark.parametrize(
    ("files", "message", "expected"),
    [
        ({"a.wld": "30\n0\n"}, "six numbers", 1),
        ({"a.wld": "0\n" * 6}, "six numbers", 1),
        ({"a.wld": WORLD, "a.prj": "nonsense"}, "set crs", 30),
        ({"a.wld": WORLD, "a.prj": pyproj.CRS(4326).to_wkt()}, "outside the longitudes", 30),
    ],
)
def test_a_faulty_file_beside_a_picture_is_told(name, files, message, expected):
    Image.new("L", (2, 1), 1).save(name)
    for beside, text in files.items():
        Path(beside).write_text(text)
    with pytest.warns(UserWarning, match=message):
        assert length(name) == expected


def test_an_auxiliary_file():
    with rasterio.open("a.png", "w", "PNG", 2, 1, 1, "EPSG:26918", IN_METRES, "uint8") as file:
        file.write(np.uint8([[0, 25]]), 1)
        file.scales = [2]
        file.units = ["ft"]
    assert length("a.png", values="height") == pytest.approx(np.hypot(100, 15.24))

    Path("a.png.aux.xml").write_text("<PAMDataset>")
    with pytest.warns(UserWarning, match="aux.xml cannot be read"):
        assert length("a.png") == 12.5


@pytest.mark.parametrize("name", ["a.tif", "a.png"])
def test_ground_control_points(name):
    corners = [(0, 0), (0, 2), (1, 0)]
    points = [GroundControlPoint(row, column, 5e5 + 30 * column, 5e6 - 30 * row) for row, column in corners]
    write(name, [1, 1], gcps=points, crs="EPSG:32632")
    assert (length(name), pj.read(name).crs) == (pytest.approx(30), "EPSG:32632")

    write(name, [1, 1], gcps=points[:2], crs="EPSG:32632")
    with pytest.warns(UserWarning, match="too few ground control points"):
        assert length(name) == 1

    write(name, [1, 1], gcps=[*points, GroundControlPoint(1, 2, 5e5 + 99, 5e6 - 30)], crs="EPSG:32632")
    with pytest.warns(UserWarning, match="misses its ground control points"):
        length(name)
    assert length(name, cell_size=7) == 7


@pytest.mark.parametrize("neighbours", [4, 8])
@pytest.mark.parametrize(("west", "width"), [(-180, 36), (0, 36), (-185, 37)])
def test_the_globe_has_no_edge(west, width, neighbours):
    """Turning the globe changes no distance."""
    cost = np.random.default_rng(0).uniform(1, 9, (18, 36))
    cost[3:6, 0] = np.nan
    found = []
    for turn in 0, 11:
        cells = np.roll(cost, turn, axis=1)[:, np.arange(width) % 36]
        g = pj.from_raster(cells, neighbours=neighbours, transform=(10, 0, west, 0, -10, 90), crs=4326)
        tree = pj.shortest_paths(g, 8 * width + 2 + turn)
        found.append(np.roll(tree.to_raster()[:, :36], -turn, axis=1))
        assert g.is_planar == (neighbours == 4)
    np.testing.assert_allclose(*found, rtol=1e-9)


@pytest.mark.parametrize(("width", "steps"), [(360, 1), (359, 358)])
def test_only_the_whole_globe_wraps(width, steps):
    g = pj.from_raster(np.ones((1, width)), transform=(1, 0, -180, 0, -1, 0.5), crs=4326)
    assert pj.shortest_paths(g, 0).distance[-1] == pytest.approx(steps * DEGREE)


@pytest.mark.parametrize(
    ("place", "crs", "message"),
    [
        ((10, 0, 1e6, 0, -10, 8e6), "EPSG:3857", "distorts"),
        ((1 / 1200, 0, 7.4, 0, -1 / 1200, 43.7), None, "longitude and latitude"),
        ((10, 0, -180, 0, -10, 5), None, "meridian"),
    ],
)
def test_a_plane_that_misleads_is_told(place, crs, message):
    write("a.tif", [1] * 36, crs=crs, transform=rasterio.Affine(*place))
    with warnings.catch_warnings(record=True, action="always") as caught:
        pj.read("a.tif")
    assert [message in str(warning.message) for warning in caught] == [True]
    assert length("a.tif", crs="plane") == place[0]
