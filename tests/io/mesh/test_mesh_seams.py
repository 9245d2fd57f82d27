"""Meshes that repeat their vertices."""

import re

import meshio
import numpy as np
import pytest

import planarjit as pj

SOUP = [[0, 0, 0], [3, 0, 0], [0, 4, 0], [3, -0.0, 0], [3, 4, 0], [0, 4, 0]]
TRIANGLES = [[0, 1, 2], [3, 4, 5]]


def distance(g, start, end):
    return pj.shortest_paths(g, g.nearest(start)).distance[g.nearest(end)]


@pytest.mark.parametrize("name", ["a.obj", "a.off", "a.ply"])
def test_a_triangle_soup(name, tmp_path):
    meshio.write_points_cells(tmp_path / name, np.float64(SOUP), [("triangle", np.int32(TRIANGLES))])
    with pytest.warns(UserWarning, match=f"{name} repeats 2 .* vertex 3 lies on vertex 1.* snap to 0 "):
        assert distance(pj.read(tmp_path / name), SOUP[0], SOUP[4]) == np.inf

    g = pj.read(tmp_path / name, snap=0)
    assert distance(g, SOUP[0], SOUP[4]) == 7
    assert (g.ids.tolist(), g.num_edges, g.num_faces) == ([0, 1, 2, 4], 5, 3)


def test_the_advised_snap_closes_a_seam_that_rounding_opened():
    angles = np.linspace(0, 2 * np.pi, 7)
    tube = [[np.cos(angle), np.sin(angle), z] for angle in angles for z in (0, 1)]
    quads = [[low, low + 2, low + 3, low + 1] for low in range(0, 12, 2)]
    with pytest.warns(UserWarning, match="snap") as caught:
        assert distance(pj.from_mesh(tube, quads), tube[2], tube[10]) == pytest.approx(4)

    advised = float(re.search(r"snap to (\S+)", str(caught[0].message))[1])
    assert distance(pj.from_mesh(tube, quads, snap=advised), tube[2], tube[10]) == pytest.approx(2)


def test_polylines_that_touch(tmp_path):
    (tmp_path / "a.obj").write_text("v 0 0 0\nv 1 0 0\nl 1 2\nv 1 0 0\nv 1 2 0\nl 3 4\n")
    with pytest.warns(UserWarning, match="snap"):
        pj.read(tmp_path / "a.obj")
    assert distance(pj.read(tmp_path / "a.obj", snap=0), [0, 0, 0], [1, 2, 0]) == 3


def test_unused_copies_and_collapsed_edges_are_no_seams():
    assert pj.from_mesh(SOUP, [[0, 1, 2], [1, 4, 2]]).num_vertices == 6
    assert pj.from_mesh(SOUP, [[0, 1, 3, 2], [3, 4, 2]]).num_edges == 6


@pytest.mark.parametrize("name", ["camelhead.off", "fertility.off", "spot.obj", "stanford-bunny.obj"])
def test_real_meshes_have_no_seams(data, name):
    g = pj.read(data / "meshes" / name)
    assert g.num_edges > 2 * g.num_vertices


@pytest.mark.parametrize("snap", [-1, np.nan, "1"])
def test_bad_snap(snap):
    with pytest.raises(pj.InputError, match="snap"):
        pj.from_mesh(SOUP, TRIANGLES, snap=snap)
