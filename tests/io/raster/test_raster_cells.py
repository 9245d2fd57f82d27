"""Which axis holds the channels, and which cells have no data."""

from pathlib import Path

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from PIL import Image

import planarjit as pj
from planarjit import cli

LEAST = float(np.finfo(np.float32).min)


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def create(name, bands, **options):
    count, height, width = bands.shape
    place = rasterio.Affine(1, 0, 0, 0, -1, 5)
    file = rasterio.open(name, "w", None, width, height, count, dtype=bands.dtype, transform=place, **options)
    file.write(bands)
    return file


def lengths(g):
    return g.weights["length"].tolist()


@pytest.mark.parametrize("bands", [1, 3, 4])
def test_bands_may_come_first(bands):
    picture = np.random.default_rng(0).integers(1, 99, (6, 5, bands))
    assert lengths(pj.from_raster(np.moveaxis(picture, 2, 0))) == lengths(pj.from_raster(picture))


@pytest.mark.parametrize(("shape", "taken"), [((6, 7, 8), (6, 7)), ((2, 7, 8), (7, 8)), ((1, 4, 3), (1, 4))])
def test_a_doubtful_shape_is_told(shape, taken):
    with pytest.warns(UserWarning, match="channel_axis"):
        assert pj.from_raster(np.ones(shape)).raster_shape == taken
    assert pj.from_raster(np.ones(shape), channel_axis=0).raster_shape == shape[1:]
    assert pj.from_raster(np.ones(shape), channel_axis=-1).raster_shape == shape[:2]


def test_a_picture_with_its_bands_first_is_told():
    with pytest.warns(UserWarning, match="bands come first"):
        pj.restore(np.zeros((3, 6, 6), int), 1)


def test_alpha_in_an_array_is_told():
    picture = np.full((5, 5, 4), 255, np.uint8)
    picture[0, 0, 3] = 0
    with pytest.warns(UserWarning, match="transparency"):
        pj.from_raster(picture)
    assert pj.from_raster(np.ma.masked_equal(picture, 0)).num_edges == 38


def test_a_pure_colour_is_data():
    create("a.tif", np.uint8([[[9, 9, 9, 9, 0]], [[0] * 5], [[0] * 5]]), nodata=0).close()
    with rasterio.open("a.tif") as file:
        assert pj.from_raster(file.read(masked=True)).num_edges == pj.read("a.tif").num_edges == 3


@pytest.mark.parametrize("dtype", ["uint8", "uint16", "int16", "uint32", "float32", "float64"])
def test_nodata_a_mask_and_alpha_count_together(dtype):
    bands = np.array([[[7, 10, 20, 30, 40, 50, 60, 70]], [[255, 255, 1, 0, 255, 255, 255, 255]]], dtype)
    with create("a.tif", bands, nodata=7, alpha="YES") as file:
        file.write_mask(np.array([[1, 1, 1, 1, 1, 1, 0, 1]], bool))
    assert lengths(pj.read("a.tif")) == [15, 45]


@pytest.mark.parametrize("name", ["a.tif", "a.png"])
@pytest.mark.parametrize("colours", [1, 3])
def test_faint_alpha_in_16_bits(name, colours):
    options = {"alpha": "YES", "photometric": "RGB" if colours == 3 else "MINISBLACK"} if name == "a.tif" else {}
    create(name, np.uint16([[[300, 500, 9]]] * colours + [[[65535, 1, 0]]]), **options).close()
    assert lengths(pj.read(name, band=1)) == [400]


def test_a_mask_file():
    with create("a.tif", np.uint8([[[10, 20, 30]]])) as file:
        file.write_mask(np.array([[True, True, False]]))
    rasterio.shutil.copy("a.tif", "a.png", driver="PNG")
    assert lengths(pj.read("a.png")) == [15]


def test_a_picture_scaled_below_zero_holds_heights():
    with create("a.png", np.uint8([[[10, 10]]])) as file:
        file.offsets = [-100]
    with pytest.warns(UserWarning, match="taken as heights"):
        assert lengths(pj.read("a.png")) == [1]


def test_a_palette_with_a_clear_colour():
    picture = Image.fromarray(np.uint8([[0, 1, 2]]))
    picture.putpalette([10, 10, 10, 20, 20, 20, 255, 0, 255])
    picture.save("a.png", transparency=2)
    assert lengths(pj.read("a.png")) == [15]


@pytest.mark.parametrize(
    ("cell", "nodata"),
    [
        (np.float32(-9999.9), -9999.9),
        (np.float64(np.float32(-9999.9)), -9999.9),
        (np.float64(-9999.9), np.float32(-9999.9)),
        (np.float32(LEAST), -3.4e38),
        (np.float64(-3.4e38), LEAST),
        (np.float32(LEAST), np.finfo(np.float64).min),
        (np.float32(9.96921e36), 9.969e36),
    ],
)
def test_rounded_nodata(cell, nodata):
    cells = np.array([[5, 5, cell]], cell.dtype)
    assert lengths(pj.from_raster(cells, values="height", nodata=nodata)) == [1]

    header = f"ncols 3\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\nNODATA_value {float(nodata)}\n"
    Path("a.asc").write_text(f"{header}5 5 {float(cell)}\n")
    assert lengths(pj.read("a.asc", values="height")) == [1]


@pytest.mark.parametrize(("cell", "nodata"), [(1e-300, 0), (255.00001, 255), (0.10001, 0.1), (2**31 - 2, 2**31 - 1)])
def test_a_value_near_nodata_is_data(cell, nodata):
    assert pj.from_raster([[1, cell]], nodata=nodata).num_edges == 1


@pytest.mark.parametrize("cell", [-9999, -32768, LEAST])
def test_nodata_that_nobody_states_is_told(cell):
    with pytest.warns(UserWarning, match="set nodata"):
        pj.from_raster([[5, 6, cell]], values="height")


def test_a_deep_trench_is_data():
    assert pj.from_raster([[-9990, -9999]], values="height").num_edges == 1


def test_each_band_has_its_own_scale():
    with create("a.tif", np.uint8([[[0, 1]]] * 3)) as file:
        file.scales = 2, 2, 4
    assert lengths(pj.read("a.tif")) == [5]


def test_segment_ignores_hidden_colours():
    # Under its transparency, the third pixel has the foreground's colour.
    Image.fromarray(np.uint8([[[200, 255], [200, 255], [200, 0], [9, 255], [9, 255]]])).save("a.png")
    assert cli.run(["segment", "a.png", "-f", "0,0", "-b", "4,0", "--brush", "0"]) == 0
    assert np.array(Image.open("a-mask.png")).tolist() == [[255, 255, 0, 0, 0]]

    picture = np.ma.masked_invalid([[200, 190, 20, 9, np.nan]])
    marks = np.eye(5)[:1], np.eye(5)[3:4]
    cropped = pj.segment(picture.data[:, :4], *(mark[:, :4] for mark in marks))
    assert pj.segment(picture, *marks).energy == pytest.approx(cropped.energy)
