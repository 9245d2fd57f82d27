import gzip

import pytest

import planarjit as pj

GRAPH = "c roads\np sp 4 3\na 1 2 5\nc between\na 2 1 0\na 2 3 7\n"
POINTS = "p aux sp co 4\nv 2 -3 4\nv 1 0 0\nv 3 1 1\nv 4 9 9\n"


@pytest.mark.parametrize(
    "content",
    [GRAPH.encode(), GRAPH.replace("\n", " \r\n\r\n").encode("utf-16"), GRAPH.replace(" ", "\t ").upper().encode()],
)
def test_graph_with_coordinates(content, tmp_path):
    (tmp_path / "a.gr.gz").write_bytes(gzip.compress(content))
    (tmp_path / "a.co").write_text(POINTS)
    g = pj.read(tmp_path / "a.gr.gz", nodes=tmp_path / "a.co")
    assert g.to_arrow().to_pydict() == {
        "tail": [1, 2, 2],
        "head": [2, 1, 3],
        "directed": [True] * 3,
        "length": [5, 0, 7],
    }
    assert g.xy.tolist() == [[0, 0], [-3, 4], [1, 1], [9, 9]]


def test_max_flow_file_keeps_its_terminals(tmp_path):
    (tmp_path / "a.max").write_text("p max 3 2\nn 3 t\nn 1 s\na 1 2 5\na 2 3 4\n")
    pj.write(pj.read(tmp_path / "a.max"), tmp_path / "a.arrow")
    g = pj.read(tmp_path / "a.arrow")
    assert pj.max_flow(g, g.sources, g.sinks).value == 4


@pytest.mark.parametrize(
    ("graph", "points", "message"),
    [
        (GRAPH.replace("4 3", "4 4"), None, "line 2: .* states 4 edges but the file has 3"),
        (GRAPH.replace("2 3 7", "2 5 7"), None, "line 6: 5 is no vertex"),
        (GRAPH.replace("2 3 7", "0 3 7"), None, "line 6: 0 is no vertex"),
        (GRAPH.replace("3 7", "3"), None, "line 6: 3 values"),
        (GRAPH.replace("3 7", "3 x"), None, "line 6: length 'x' is not a number"),
        (GRAPH + "e 1 2\n", None, "line 7: 'e 1 2' is no line"),
        ("a 1 2 5\n", None, "line 1: .* 'p sp VERTICES ARCS'"),
        ("p sp -1 0\n", None, "line 1"),
        ("p max 2 0\nn 1 x\n", None, "line 2: 'x' is no terminal"),
        ("", None, "empty"),
        (GRAPH, POINTS.replace("v 3", "v 2"), "line 4: vertex 2 comes twice"),
        (GRAPH, POINTS[:-8], "states 4 vertices but the file has 3"),
        (GRAPH, "p aux sp co 1\nv 1 0 0\n", "has 1 vertices and the graph 4"),
    ],
)
def test_bad_files(graph, points, message, tmp_path):
    (tmp_path / "a.gr").write_text(graph)
    (tmp_path / "a.co").write_text(points or POINTS)
    with pytest.raises(pj.InputError, match=message):
        pj.read(tmp_path / "a.gr", nodes=tmp_path / "a.co")


def test_a_huge_header_is_refused_before_allocating(tmp_path):
    (tmp_path / "a.gr").write_text("p sp 4000000000 1\na 1 2 3\n")
    with pytest.raises(pj.LimitError, match="line 1"):
        pj.read(tmp_path / "a.gr")
