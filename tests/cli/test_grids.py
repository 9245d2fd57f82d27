import imageio.v3 as imageio
import numpy as np
import pytest


@pytest.fixture
def disc(planarjit):
    inside = np.hypot(*(np.indices((60, 80)) - 30)) < 20
    imageio.imwrite(
        "disc.png", (80 + 90 * inside + np.random.default_rng(0).integers(0, 30, inside.shape)).astype("u1")
    )
    return inside


def test_strokes_and_files_of_marks(planarjit, disc):
    assert planarjit("segment disc.png -f 25,25,35,35 -b 0,0,79,0 -b 70,50")["overlay"] == "disc-overlay.png"
    assert (imageio.imread("disc-mask.png") == 255 * disc).all() and imageio.imread("disc-overlay.png").shape == (
        60,
        80,
        3,
    )
    on_black, on_clear = np.zeros((60, 80), "u1"), np.zeros((60, 80, 4), "u1")
    on_black[28:32, 28:32] = on_clear[:, 70:, 3] = 255
    imageio.imwrite("f.png", on_black)
    imageio.imwrite("b.png", on_clear)
    planarjit("segment disc.png -f f.png -b b.png -o out.tif --overlay seen.png --neighbours 4")
    assert (imageio.imread("out.tif", plugin="pillow") == 255 * disc).all()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-f 30,30 -b 31,31", "foreground and as background"),
        ("-f 30,60 -b 0,0", "leaves the picture"),
        ("-f 30 -b 0,0", "neither a file nor a stroke"),
        ("-f grid.gr -b 0,0", "not a picture"),
        ("-f 30,30 -b 0,0 -o disc.png", "also an input"),
        ("-f 30,30 -b 0,0 -o out.jpg", "lossless"),
    ],
)
def test_bad_marks_and_names(planarjit, disc, flags, message):
    assert message in planarjit(f"segment disc.png {flags}", fails=True)
