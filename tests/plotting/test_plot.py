"""The pixels of saved plots, on each kind of graph."""

import imageio.v3 as imageio
import numpy as np
import pytest
from matplotlib.figure import Figure

import planarjit as pj
from planarjit.plotting import scene, strokes

VIRIDIS_HIGH = (253, 231, 36)


@pytest.fixture
def picture(tmp_path):
    """Plot, and give a function that tells where a colour is, as rows and columns."""

    def picture(g, *layers):
        pj.plot(g, *layers, file=tmp_path / "a.png")
        pixels = imageio.imread(tmp_path / "a.png")[:, :, :3].astype(int)
        return lambda colour: np.argwhere((np.abs(pixels - colour[:3]) <= 12).all(axis=2))

    return picture


@pytest.mark.parametrize("most_vectors", [0, 10**6])
def test_a_mask_is_drawn_where_it_lies(picture, most_vectors, monkeypatch):
    monkeypatch.setattr(strokes, "MOST_VECTORS", most_vectors)
    monkeypatch.setattr(strokes, "_PIXELS", 300)
    g = pj.generators.grid(20)
    where = picture(g, (g.xy[:, 0] < 5) & (g.xy[:, 1] > 14))
    (row, column), (middle_row, middle_column) = where((80, 145, 205)).mean(axis=0), where(scene.GREY).mean(axis=0)
    assert row < 0.5 * middle_row and column < 0.5 * middle_column


@pytest.mark.parametrize(
    "make",
    [
        lambda: pj.generators.delaunay(200),
        lambda: pj.from_raster(np.ones((10, 20))),
        lambda: pj.from_mesh([[0, 0, 0], [1, 0, 0], [0, 1, 1], [1, 1, 0]], [[0, 1, 2], [2, 1, 3]]),
        lambda: pj.read({"geometry": ["LINESTRING (0 0, 1 2, 2 0)", "LINESTRING (2 0, 3 1)"]}, crs="EPSG:4326"),
    ],
)
def test_each_layer_on_each_kind_of_graph(picture, make):
    g, last = make(), make().num_vertices - 1
    tree = pj.shortest_paths(g, 0)
    assert len(picture(g)(scene.MARK)) == 0
    assert len(picture(g, tree)(VIRIDIS_HIGH)) > 0
    for layer in tree.path(last), pj.max_flow(g, 0, last):
        assert len(picture(g, layer)(scene.MARK)) > 20
    for division in np.arange(g.num_vertices) % 2, pj.DistanceOracle(g), pj.r_division(g, 50), pj.separator(g):
        assert len(picture(g, division)((31, 119, 180))) > 20


def test_row_zero_of_a_raster_is_on_top(picture):
    for options in {}, {"transform": (30, 0, 5e5, 0, -30, 4e6)}:
        g = pj.from_raster(np.ones((4, 4)), **options)
        where = picture(g, np.arange(16).reshape(4, 4) < 4)
        assert where((80, 145, 205))[:, 0].mean() < where(scene.GREY)[:, 0].mean()


def test_own_axes_points_and_nothing():
    figure = Figure()
    assert pj.plot(pj.from_edges([], [], xy=np.eye(2)), ax=figure.add_subplot(), title="two") is figure
    assert figure.axes[0].get_title() == "two" and len(figure.axes[0].collections[0].get_offsets()) == 2
    assert pj.plot(pj.from_edges([], [], xy=[])).axes


def test_plots_need_no_graph():
    points = np.random.default_rng(0).integers(0, 100, (12, 2))
    hull, tree = pj.steiner_hull(points), pj.steiner_tree(points)
    for layers in (hull, tree), (points, hull, tree), (pj.from_edges([0], [1], xy=points), hull, tree):
        (axes,) = pj.plot(*layers).axes
        assert len(axes.patches) == 1
        (lines,) = (drawn.get_segments() for drawn in axes.collections if hasattr(drawn, "get_segments"))
        assert sum(abs(start - end).max() for start, end in lines) == tree.length
    with pytest.raises(pj.InputError, match="file="):
        pj.plot(tree, "tree.png")


def test_bad_input(tmp_path):
    g = pj.generators.grid(3)
    for call, message in [
        (lambda: pj.plot(pj.from_edges([0], [1])), "no coordinates"),
        (lambda: pj.plot(g, "a.png"), "file="),
        (lambda: pj.plot(g, [1.0]), "one number per vertex"),
        (lambda: pj.plot(g, pj.shortest_paths(pj.generators.delaunay(9), 0).path(5)), "another graph"),
        (lambda: pj.plot(g, file=tmp_path / "a.doc"), "picture format"),
    ]:
        with pytest.raises(pj.InputError, match=message):
            call()
