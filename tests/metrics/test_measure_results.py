"""What the result of each measure draws, and that `verify` rejects a wrong one."""

import dataclasses
from unittest import mock

import numpy as np
import pytest

import planarjit as pj
from planarjit.core.canvas import Canvas


@pytest.fixture
def g():
    """Three sides of a rectangle."""
    return pj.from_edges([0, 1, 2], [1, 2, 3], xy=[[0, 0], [0, 4], [3, 4], [3, 0]])


@pytest.mark.parametrize(
    ("solve", "stroke", "expected"),
    [
        (pj.diameter, "mark_edges", [[0, 1, 2]]),
        (pj.eccentricities, "colour_by_value", [[11, 7, 7, 11]]),
        (pj.distance_sums, "colour_by_value", [[22, 14, 14, 22]]),
        (pj.wiener_index, "colour_by_value", [[22, 14, 14, 22]]),
        (pj.stretch_factor, "colour_by_value", [[11 / 3, 1.4, 1.4, 11 / 3]]),
        (pj.stretch_factor, "mark_vertex_gap", [0, 3]),
        (pj.maximum_detour, "mark_edges", [[0, 2]]),
        (pj.best_shortcut, "mark_new_edge", [0, 3]),
    ],
)
def test_what_is_drawn(g, solve, stroke, expected):
    found = solve(g)
    canvas = mock.Mock(spec=Canvas, graph=g)
    found._draw(canvas)
    np.testing.assert_allclose(getattr(canvas, stroke).call_args.args, expected)

    pj.plot(g, found)
    with pytest.raises(pj.InputError):
        pj.plot(pj.from_edges([0], [1], xy=[[0, 0], [1, 0]]), found)


@pytest.mark.parametrize(
    ("solve", "name"),
    [
        (pj.diameter, "value"),
        (pj.wiener_index, "value"),
        (pj.stretch_factor, "value"),
        (pj.maximum_detour, "value"),
        (pj.eccentricities, "eccentricity"),
        (pj.distance_sums, "total"),
    ],
)
def test_verify_rejects_a_wrong_answer(solve, name):
    g = pj.generators.delaunay(30)
    found = solve(g)
    assert pj.verify(g, found)
    with pytest.raises(pj.VerificationError):
        pj.verify(g, dataclasses.replace(found, **{name: getattr(found, name) + 1}))
