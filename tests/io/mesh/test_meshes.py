import meshio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import Delaunay

import planarjit as pj

POINTS = [[0, 0, 0], [2, 0, 0], [2, 1.5, 0], [0, 1.5, 0], [1, 3, 2], [9, 9, 9]]
FACES = [[0, 1, 2, 3], [3, 2, 4]]
VERTEX_LINES = "".join(f"{x} {y} {z}\n" for x, y, z in POINTS)
OBJ = "# a roof\no roof\n" + "".join(f"v {line} 1 0 0\n" for line in VERTEX_LINES.splitlines())
OBJ += "vt 0 0\nf 1/1 2/1/1 3//1 4\ng top\nf -3 -4 -2 # counted back\n"
OFF = "OFF\n# a roof\n6 2 0\n" + VERTEX_LINES + "4 0 1 2 3\n3 3 2 4 255 0 0\n"
PLY = "ply\nformat ascii 1.0\nelement vertex 6\n" + "".join(f"property float {axis}\n" for axis in "xyz")
PLY += "element face 2\nproperty list uchar int vertex_indices\nend_header\n" + VERTEX_LINES + "4 0 1 2 3\n3 3 2 4\n"


def cycles(faces):
    return {tuple(np.roll(face, -np.argmin(face)).tolist()) for face in faces}


def faces_of(g):
    return cycles(g.face_vertices(face) for face in range(g.num_faces))


@given(st.integers(3, 60), st.integers(0, 2**32))
def test_the_rotation_comes_from_the_faces(n, seed):
    random = np.random.default_rng(seed)
    triangles = Delaunay(random.random((n, 2))).simplices
    points = random.random((n, 2 + seed % 2))  # these say nothing about the rotation
    g = pj.from_mesh(points, triangles)
    assert cycles(triangles) <= faces_of(g) and g.num_faces == len(triangles) + 1
    np.testing.assert_allclose(g.weights["length"], np.linalg.norm(points[g.tail] - points[g.head], axis=1))
    holed = triangles[random.random(len(triangles)) < 0.7]
    assert pj.from_mesh(points, holed).is_planar and pj.from_mesh(points, random.permuted(holed, axis=1)).is_planar


def test_a_hole_is_a_face():
    quads = [[4 * r + c, 4 * r + c + 1, 4 * r + c + 5, 4 * r + c + 4] for r in range(3) for c in range(3)]
    assert faces_of(pj.from_mesh(np.zeros((16, 3)), quads[:4] + quads[5:])) >= cycles(quads)


def test_a_torus_gets_distances_and_cuts():
    cell = np.arange(36).reshape(6, 6)
    quads = np.stack([np.roll(cell, shift, (0, 1)).ravel() for shift in ((0, 0), (1, 0), (1, 1), (0, 1))], axis=1)
    g = pj.from_mesh(np.random.default_rng(0).random((36, 3)), quads)
    assert not g.is_planar and pj.max_flow(g, 0, 21).value == 4 and pj.DistanceOracle(g, length=1).distance(0, 21) == 6


def test_degenerate_faces():
    assert pj.from_mesh(POINTS, [[0, 1, 1], [2, 2, 2], [0, 1, 2], [0, 1, 2], [0, 1, 3], [0, 1, 4]]).num_edges == 7
    assert pj.from_mesh(POINTS, []).num_edges == 0
    for faces in [[0, 1]], [[0, 1, 6]], [0, 1, 2]:
        with pytest.raises(pj.InputError):
            pj.from_mesh(POINTS, faces)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    ("name", "text"), [("a.obj", OBJ), ("a.off", OFF), ("b.off", OFF.replace("\n# a roof\n", " ")), ("a.ply", PLY)]
)
def test_files(name, text, encoding, tmp_path):
    (tmp_path / name).write_bytes(text.replace("\n", "\r\n").encode(encoding))
    pj.write(pj.read(tmp_path / name), tmp_path / "g.arrow")
    g = pj.read(tmp_path / "g.arrow")
    assert g.to_arrow() == pj.from_mesh(POINTS, FACES).to_arrow() and cycles(FACES) <= faces_of(g)
    assert g.xyz.tolist() == POINTS and g.nearest([1, 3, 1.5]) == 4


def test_binary_ply(tmp_path):
    cells = [("quad", np.int32(FACES[:1])), ("triangle", np.int32(FACES[1:]))]
    meshio.write_points_cells(path := tmp_path / "a.ply", np.array(POINTS), cells, binary=True)
    assert pj.read(path).to_arrow() == pj.from_mesh(POINTS, FACES).to_arrow()
    whole = path.read_bytes()
    for size in range(0, len(whole), 7):
        path.write_bytes(whole[:size])
        with pytest.raises(pj.InputError):
            pj.read(path)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.obj", OBJ + "f 1 2 7\n", "line 13: 7 is no vertex"),
        ("a.obj", OBJ + "f 0 1 2\n", "line 13: 0 is no vertex"),
        ("a.obj", OBJ + "f 1 2\n", "line 13: the face lacks"),
        ("a.obj", OBJ + "v 1 2\n", "line 13: 2 values"),
        ("a.obj", "", "no vertex lines"),
        ("a.off", OFF.replace("6 2", "6 3"), "line 3: 6 vertices and 3 faces"),
        ("a.off", OFF.replace("4 0 1 2 3", "4 0 1 2"), "line 10: the face lacks"),
        ("a.off", OFF.replace("9 9 9", "9 x 9"), "line 9: y 'x'"),
        ("a.off", "OFF\n", "numbers of vertices"),
        ("a.off", "OFF\n9000000000 1 0\n", "passes the limit"),
        ("a.ply", PLY[:60], "no PLY header"),
        ("a.ply", PLY[:-8], "less than its header"),
        ("a.ply", PLY.replace("3 2 4", "3 2 8"), "does not exist"),
        ("a.ply", PLY.replace("vertex 6", "vertex 9000000000"), "passes the limit"),
    ],
)
def test_bad_files(name, text, message, tmp_path):
    (tmp_path / name).write_text(text)
    with pytest.raises(pj.PlanarJitError, match=message):
        pj.read(tmp_path / name)


SQUARE = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\n"


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
@pytest.mark.parametrize(
    ("name", "text", "edges"),
    [
        ("a.obj", SQUARE + "l 1 2 3\nl 4\n", [(0, 1), (1, 2)]),
        ("a.obj", SQUARE + "l 1/1 2/2\nl -1 -2\nv 5 5 5\n", [(0, 1), (2, 3)]),
        ("a.obj", SQUARE + "f 1 2 3\nl 2 3 4\n", [(0, 1), (0, 2), (1, 2), (2, 3)]),
        ("a.obj", SQUARE + "f 1 2 3\nf 3 4\n", [(0, 1), (0, 2), (1, 2), (2, 3)]),
        ("a.obj", SQUARE + "f 1 2 \\\n  3\\ \n\\\n4\n", [(0, 1), (0, 3), (1, 2), (2, 3)]),
        ("a.obj", "v 5 \\\n-5 5\n" + SQUARE + "l 1 \\\n-1 \\\n", [(0, 4)]),
        ("a.obj", "# C:\\models\\\nmtllib C:\\models\\\n" + SQUARE + "l 1 4\n", [(0, 3)]),
        ("a.off", "OFF\n3 2 0\n0 0 0\n1 0 0\n1 1 0\n2 0 1\n2 2 1\n", [(0, 1), (1, 2)]),
    ],
)
def test_loose_edges_and_continued_lines(name, text, edges, line_end, tmp_path):
    (tmp_path / name).write_text(text, newline=line_end)
    g = pj.read(tmp_path / name)
    assert list(zip(g.tail, g.head, strict=True)) == edges


@pytest.mark.parametrize(
    ("ending", "message"), [("l 1 9\n", "line 7: 9 is no vertex.*left out"), ("curv 0 1 1 2\n", "line 7: free-form")]
)
def test_what_an_obj_loses_is_told(ending, message, tmp_path):
    (tmp_path / "a.obj").write_text(SQUARE + "f 1 2 \\\n3\n" + ending)
    with pytest.warns(UserWarning, match=message):
        assert pj.read(tmp_path / "a.obj").num_edges == 3
