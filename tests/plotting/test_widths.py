"""Edges as wide as their values."""

import numpy as np
import pytest

import planarjit as pj


def street():
    """Two opposite one-way edges to the east and back, and a two-way edge to the north."""
    return pj.from_edges(
        [0, 1, 1], [1, 0, 2], directed=[1, 1, 0], xy=[[0, 0], [9, 0], [9, 9]], capacity=[400, 100, 200]
    )


def drawn(figure):
    """By rising width: each half edge's width, colour and segment."""
    figure.draw_without_rendering()
    lines = figure.axes[0].collections[0]
    return np.array(lines.get_linewidths()), lines.get_colors(), np.array(lines.get_segments())


def test_widths_are_in_proportion_and_agree_with_the_key():
    for widths in "capacity", [400, 100, 200], {"edge": [2, 0, 1], "capacity": [200, 400, 100]}:
        figure = pj.plot(street(), widths=widths)
        width, _, _ = drawn(figure)
        np.testing.assert_allclose(width / width[0], [1, 1, 2, 2, 4, 4])
        (key,) = figure.axes[0].artists
        assert [text.get_text() for text in key.get_texts()] == ["20", "100", "200"]
        np.testing.assert_allclose([line.get_linewidth() for line in key.get_lines()[1:]], width[[0, 2]])


def test_opposite_edges_keep_to_their_right():
    _, _, segments = drawn(pj.plot(street(), widths="capacity"))
    back, two_way, there = segments[::2]
    assert there[0, 1] < 0 < back[0, 1] and there[0, 0] == pytest.approx(0)
    np.testing.assert_allclose(two_way[:, 0], 9)


def test_a_layer_colours_them_or_else_their_signs_do():
    width, colours, _ = drawn(pj.plot(street(), widths=[-4, np.nan, 2]))
    assert width[-1] == 2 * width[2] and len(np.unique(colours, axis=0)) == 3
    _, colours, _ = drawn(pj.plot(street(), {"kind": ["a", "b", "b"]}, per="edge", widths=[4, 1, 2]))
    assert (colours[0] == colours[2]).all() and (colours[0] != colours[4]).any()


def test_of_very_many_the_thinnest_become_pixels(monkeypatch):
    monkeypatch.setattr("planarjit.plotting.widths.MOST_VECTORS", 2)
    monkeypatch.setattr("planarjit.plotting.strokes.MOST_VECTORS", 2)
    figure = pj.plot(street(), widths="capacity")
    assert len(figure.axes[0].images) == 1 and drawn(figure)[0].tolist() == [11, 11]


def test_nothing_to_widen():
    assert set(drawn(pj.plot(street(), widths=[0, 0, 0]))[0]) == {0.5}


@pytest.mark.parametrize(
    ("widths", "message"),
    [("load", "which the graph lacks"), ([1, 2], "there are 2 values"), (list("abc"), "give numbers")],
)
def test_bad_widths(widths, message):
    with pytest.raises(pj.InputError, match=message):
        pj.plot(street(), widths=widths)


def test_no_coordinates():
    with pytest.raises(pj.InputError, match="no coordinates; .* as nodes"):
        pj.plot(pj.from_edges([0], [1]), widths=[1])
