"""Volumes and masks as files, made by NumPy, tifffile, Pillow and nibabel."""

import sys
from pathlib import Path

import imageio.v3 as imageio
import nibabel
import numpy as np
import pytest
import tifffile
from PIL import Image

import planarjit as pj
from planarjit.cli.images import Scan, marked_cells
from planarjit.io.volumes.reading import open_array

BALL = np.linalg.norm(np.indices((10, 14, 18)).T - (5, 7, 8), axis=-1).T < 4.5
SCAN = (80 + 90 * BALL + np.random.default_rng(0).integers(0, 30, BALL.shape)).astype(np.uint16)
STROKES = "-f 5,7,7,5,7,9 -b 0,0,0,9,0,0 --smoothing 3 --brush 2"
AFFINE = np.array([[0, -1.5, 0, 9], [3, 0, 0, -20], [0, 0, 1.5, 7], [0, 0, 0, 1]])


def test_nifti_keeps_its_place(planarjit):
    nibabel.save(nibabel.Nifti1Image(SCAN / 7, AFFINE, dtype=np.int16), "ball.nii.gz")
    half = np.indices(BALL.shape)[2] < 11
    nibabel.save(nibabel.Nifti1Image(half.astype("u1"), AFFINE), "half.nii")
    facts = planarjit(f"segment ball.nii.gz {STROKES} --mask half.nii --plot seen.png --overlay over.tif --verify-full")

    written = nibabel.load(facts["mask"])
    assert (facts["mask"], facts["spacing"], facts["verified"]) == ("ball-mask.nii.gz", "3,1.5,1.5", "yes")
    assert np.array_equal(written.dataobj, BALL & half) and np.allclose(written.affine, AFFINE)
    assert written.header.get_zooms() == (3, 1.5, 1.5) and tifffile.imread("over.tif").shape == (*BALL.shape, 3)

    nibabel.save(nibabel.Nifti1Image(half.astype("u1"), np.eye(4)), "half.nii")
    assert "another affine" in planarjit(f"segment ball.nii.gz {STROKES} --mask half.nii", warns=True)


def test_a_tiff_is_a_volume_on_request_or_by_its_marks(planarjit):
    facts = {"spacing": 2, "unit": "um", "axes": "ZYX"}
    tifffile.imwrite("ball.tif", SCAN, imagej=True, resolution=(2, 2), metadata=facts)
    assert "first page" in planarjit("segment ball.tif -f 8,7 -b 0,0", warns=True)
    assert imageio.imread("ball-mask.png").shape == BALL.shape[1:]
    assert planarjit(f"segment ball.tif {STROKES} --volume")["spacing"] == "2,0.5,0.5"
    assert np.array_equal(tifffile.imread("ball-mask.tif"), 255 * BALL)
    assert open_array(Path("ball-mask.tif")).spacing == (2, 0.5, 0.5)

    np.save("marks.npy", SCAN > 195)
    planarjit("segment ball.tif -f marks.npy -b 0,0,0,9,0,0 --smoothing 3 --neighbours 26 --spacing 1,1,1 -o out.npy")
    assert np.array_equal(np.load("out.npy"), BALL)


def test_commands_on_pictures_tell_that_they_read_one_page(planarjit):
    tifffile.imwrite("ball.tif", SCAN[4:])
    tifffile.imwrite("page.tif", SCAN[4])
    assert "first page of ball.tif" in planarjit("ratio-region ball.tif", warns=True)
    assert "first page of ball.tif" in planarjit("stereo page.tif ball.tif --max-disparity 2", warns=True)
    assert "first page of --mask ball.tif" in planarjit("ratio-region page.tif --mask ball.tif", warns=True)


def test_a_nifti_overlay_is_one_volume_in_colour(planarjit):
    np.save("ball.npy", SCAN)
    for name in "over.nii", "over.npy":
        planarjit(f"segment ball.npy {STROKES} --overlay {name}")
    assert nibabel.load("over.nii").shape == BALL.shape
    assert np.array_equal(open_array(Path("over.nii")).read(3), np.load("over.npy"))


def test_an_image_of_nibabel_is_told_from_its_voxels():
    with pytest.raises(pj.InputError, match="get_fdata"):
        pj.segment(nibabel.Nifti1Image(SCAN, AFFINE), BALL, ~BALL)


def test_nan_in_an_array_is_no_data(planarjit):
    np.save("ball.npy", np.where(SCAN == 185, np.nan, SCAN))
    planarjit(f"segment ball.npy {STROKES} --verify")
    assert np.array_equal(np.load("ball-mask.npy"), BALL & (SCAN != 185))


def test_tiffs_as_other_programs_write_them(tmp_path):
    path = tmp_path / "stack.tif"
    pages = [Image.fromarray(page) for page in SCAN]
    for compression in None, "tiff_lzw", "tiff_adobe_deflate", "packbits":
        pages[0].save(path, save_all=True, append_images=pages[1:], compression=compression)
        assert np.array_equal(open_array(path).read(3), SCAN)

    with tifffile.TiffWriter(path) as file:
        for page in SCAN:
            file.write(page)
    assert np.array_equal(open_array(path).read(3), SCAN)

    channels = np.stack([SCAN, SCAN + 1], axis=1)
    sizes = {"PhysicalSizeX": 0.5, "PhysicalSizeY": 0.5, "PhysicalSizeZ": 2000, "PhysicalSizeZUnit": "nm"}
    tifffile.imwrite(path, channels, ome=True, metadata={"axes": "ZCYX"} | sizes)
    assert np.array_equal(open_array(path).read(3), np.moveaxis(channels, 1, 3))
    assert open_array(path).spacing == pytest.approx((2, 0.5, 0.5))

    palette = np.tile(np.arange(256, dtype=np.uint16)[::-1] * 257, (3, 1))
    tifffile.imwrite(path, SCAN.astype("u1"), colormap=palette)
    assert np.array_equal(open_array(path).read(3), palette[0][SCAN])


@pytest.mark.parametrize("suffix", [".npy", ".tif", ".nii.gz"])
def test_results_are_written_as_they_are(tmp_path, suffix):
    path = tmp_path / f"result{suffix}"
    load = {".npy": np.load, ".tif": tifffile.imread, ".nii.gz": lambda path: nibabel.load(path).dataobj}[suffix]
    for found in (
        pj.alpha_expansion(np.stack([SCAN, 255 - SCAN], axis=-1), mask=BALL),
        pj.restore(SCAN[:3, :4, :3] / 7, 1, volume=True),
        pj.restore(SCAN[0], 1),
        pj.restore(np.stack([SCAN, SCAN], axis=-1), 1, spacing=(2, 1, 1)),
    ):
        pj.write(found, path)
        assert np.array_equal(np.squeeze(load(path)), found.labels)
    for name, message in ("result.png", "format for volumes"), ("result.gpkg", "for its array"):
        with pytest.raises(pj.InputError, match=message):
            pj.write(found, tmp_path / name)
    pj.write(pj.grid_cut(BALL[5], 0, 0, 0), tmp_path / "result.png")
    assert np.array_equal(imageio.imread(tmp_path / "result.png"), 255 * BALL[5])


def test_the_brush_is_round_in_space():
    marked = marked_cells(["5,7,8"], "-f", Scan(SCAN, 3, spacing=(4, 2, 2)), brush=4)
    assert np.ptp(np.argwhere(marked), axis=0).tolist() == [4, 8, 8]


def test_masks_on_pictures(planarjit):
    scene = np.random.default_rng(0).integers(0, 256, (20, 43)).astype("u1")
    mask = np.indices((20, 40))[1] > 9
    imageio.imwrite("mask.png", mask.astype("u1"))
    imageio.imwrite("left.png", scene[:, :-3])
    np.save("right.npy", scene[:, 3:])
    facts = planarjit("stereo left.png right.npy --max-disparity 6 --mask mask.png -o out.npy --verify")
    assert facts["disparity"] == "3 to 3" and np.array_equal(np.load("out.npy"), np.where(mask, 3, -1))

    squares = np.zeros((20, 40), "u1")
    squares[1:19, 1:9] = squares[3:17, 20:36] = 200
    imageio.imwrite("squares.png", squares)
    planarjit("ratio-region squares.png --blur 0 --mask mask.png -o out.npy --verify")
    assert np.array_equal(np.load("out.npy"), (squares > 0) & mask)
    planarjit("segment squares.png -f 28,10 -b 15,10 --smoothing 0 --mask mask.png --verify-full")
    assert np.array_equal(imageio.imread("squares-mask.png") > 0, (squares > 0) & mask)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("segment ball.npy -f 5,7 -b 0,0,0", "I,J,K"),
        ("segment ball.npy -f 5,14,8 -b 0,0,0", "J to 13"),
        (f"segment ball.npy {STROKES} -o out.png", "format for volumes"),
        (f"segment ball.npy {STROKES} --neighbours 8", "6 or 26"),
        (f"segment ball.npy {STROKES} --spacing 1,1", "3 positive"),
        (f"segment ball.npy {STROKES} --mask turned.npy", "same order"),
        (f"segment ball.npy {STROKES} --mask turned.npy -o turned.npy", "also an input"),
        (f"segment pebble.png {STROKES} --volume", "pebble.png holds no volume"),
        (f"segment series.nii {STROKES}", "series of 2 volumes"),
        ("ratio-region ball.npy", "is a volume"),
    ],
)
def test_bad_arguments(planarjit, line, message):
    np.save("ball.npy", SCAN)
    np.save("turned.npy", BALL.T)
    nibabel.save(nibabel.Nifti1Image(np.stack([SCAN, SCAN], axis=-1), AFFINE), "series.nii")
    assert message in planarjit(line, fails=True)


@pytest.mark.parametrize("name", ["ball.npy", "ball.tif", "ball.nii", "ball.nii.gz"])
def test_files_that_are_too_large_or_damaged(planarjit, monkeypatch, name):
    pj.write(pj.restore(SCAN, 0, volume=True), name)
    whole = Path(name).read_bytes()
    for size in 0, 5, 100, len(whole) // 2:
        Path(name).write_bytes(whole[:size])
        assert name in planarjit(f"segment {name} {STROKES} --volume", fails=True)

    # The values are cut short, so this can come only from the header.
    Path(name).write_bytes(whole if name == "ball.tif" else whole[:-100])
    monkeypatch.setattr("planarjit.runtime.memory.machine_bytes", lambda: 10_000)
    assert f"{name}, of 10 by 14 by 18 values, needs" in planarjit(f"segment {name} {STROKES} --volume", fails=True)


def test_nifti_without_nibabel(planarjit, monkeypatch):
    nibabel.save(nibabel.Nifti1Image(SCAN, AFFINE), "ball.nii")
    monkeypatch.setitem(sys.modules, "nibabel", None)
    assert "extra [nifti]" in planarjit(f"segment ball.nii {STROKES}", fails=True)
