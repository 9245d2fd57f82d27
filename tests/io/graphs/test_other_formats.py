"""GraphML, graph6, PACE, TSPLIB, SteinLib and point tables."""

import networkx as nx
import numpy as np
import pytest

import planarjit as pj

GRAPHML = """<?xml version='1.0' encoding='utf-8'?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="a" for="edge" attr.name="length" attr.type="string"><default>7</default></key>
<key id="b" for="edge" attr.name="oneway"/><key id="c" for="graph" attr.name="crs"/>
<key id="x" for="node" attr.name="x"/><key id="y" for="node" attr.name="y"/>
<graph edgedefault="directed"><data key="c">epsg:4326</data>
<node id="é"><data key="x">1.5</data><data key="y">2</data></node>
<node id="007"><data key="x">1</data><data key="y">3</data></node>
<edge source="é" target="007"><data key="a">2.5</data><data key="b">False</data></edge>
<edge source="007" target="é" directed="false"/>
</graph></graphml>
"""
ENTITIES = "".join(f'<!ENTITY a{level + 1} "' + f"&a{level};" * 10 + '">' for level in range(12))
BOMB = f'<!DOCTYPE g [<!ENTITY a0 "x">{ENTITIES}]><g>&a12;</g>'
TSP = "NAME: t\nCOMMENT : 3 places\nDIMENSION : 3\nEDGE_WEIGHT_TYPE: EUC_2D\n"
TSP += "NODE_COORD_SECTION\n2 1.5e1 4\n1 0 0\n3 7 8\nEOF\n"
STP = """33d32945 STP File, STP Format Version 1.00
Section Comment\nName "t"\nEnd
SECTION Graph\nNodes 3\nEdges 2\nE 1 3 5\nE 3 2 4\nEND
Section Terminals\nTerminals 2\nT 2\nT 1\nEnd
Section Coordinates\nDD 1 0 0\nDD 2 5 4\nDD 3 5 0\nEnd
EOF
"""


@pytest.fixture
def file(tmp_path):
    def file(name, text, encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return file


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "mac-roman"])
def test_graphml(file, encoding):
    g = pj.read(file("a.graphml", "\n" + GRAPHML.replace("utf-8", encoding), encoding))
    assert g.to_arrow().to_pydict() == {
        "tail": ["é", "007"],
        "head": ["007", "é"],
        "directed": [True, False],
        "length": [2.5, 7],
    }
    assert (g.xy.tolist(), g.crs) == ([[1.5, 2], [1, 3]], "EPSG:4326")


def test_graphml_with_some_coordinates_missing(file):
    with pytest.warns(UserWarning, match="no coordinates"):
        assert pj.read(file("a.graphml", GRAPHML.replace('<data key="y">3</data>', ""))).xy is None


@pytest.mark.parametrize("n", [0, 1, 5, 62, 63, 100])
def test_graph6(file, n):
    graphs = [nx.gnp_random_graph(n, 0.3, seed) for seed in range(3)]
    path = file("a.g6", "".join(nx.to_graph6_bytes(graph).decode() for graph in graphs))
    for g, expected in zip([*pj.read_graphs(path), pj.read(path, index=1)], [*graphs, graphs[1]], strict=True):
        assert g.num_vertices == n and sorted(zip(g.tail, g.head, strict=True)) == sorted(expected.edges)


def test_pace(file):
    g = pj.read(file("a.gr", "c roads\np tw 4 2\n1 2\nc between\n3 2\n"))
    assert pj.shortest_paths(g, 0).distance.tolist() == [0, 1, 2, np.inf]


def test_point_sets(file):
    assert pj.read_points(file("a.tsp", TSP)).tolist() == [[0, 0], [15, 4], [7, 8]]
    geo = pj.read(file("b.tsp", TSP.replace("EUC_2D", "GEO").replace("7 8", "7.30 -8.15")))
    assert geo.xy[2] == pytest.approx([-8.25, 7.5]) and geo.crs == "OGC:CRS84"
    assert pj.read_points(file("a.stp", STP)).tolist() == [[5, 4], [0, 0]]
    assert pj.shortest_paths(pj.read(file("a.stp", STP)), 1).distance.tolist() == [9, 0, 4]
    for text in "name;Y;X\na;2,5;1\n", "1 2.5\n", "Places\n\nlat,lon\n2.5,1\n":
        assert pj.read_points(file("a.csv", text)).tolist() == [[1, 2.5]]
    assert pj.read_points(file("a.csv", "x,y,z\n1,2,3\n")).tolist() == [[1, 2, 3]]
    with pytest.raises(pj.InputError, match="set x_column"):
        pj.read_points(file("a.csv", "1 2 3\n"))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.graphml", BOMB, "line 1: XML entities"),
        ("a.graphml", GRAPHML[:-12], "line 11: not valid XML"),
        ("a.graphml", GRAPHML.replace(">2.5<", ">far<"), "line 9: length 'far' is not a number"),
        ("a.graphml", GRAPHML.replace("<default>7</default>", ""), "line 10: length is empty"),
        ("a.graphml", GRAPHML.replace('target="007"', 'target="7"'), "line 9: head '7' is not a vertex"),
        ("a.graphml", GRAPHML.replace("</graph>", "</graph><graph/>"), "second or nested"),
        ("a.graphml", "<other/>", "no graph element"),
        ("a.g6", "G?????\nG?????\n", "holds 2 graphs; set index"),
        ("a.g6", "\nG???\n", "line 2: not a whole graph"),
        ("a.g6", "~~~~~~~~?\n", "line 1: not a whole graph"),
        ("a.gr", "p tw 2 2\n1 2\n", "states 2 edges"),
        ("a.tsp", TSP.replace(": 3\n", ": 4\n"), "states 4 vertices"),
        ("a.tsp", TSP.replace("7 8", "7 x"), "line 8: y 'x'"),
        ("a.tsp", "DIMENSION: 2\nEDGE_WEIGHT_SECTION\n0 1\n", "with coordinates"),
        ("a.tsp", TSP.replace(": 3\n", ": 9000000000\n"), "passes the limit"),
        ("a.stp", STP.replace("Edges 2", "Edges 3"), "line 7: the file has 2 edges"),
        ("a.stp", STP.replace("T 2", "T 4"), "line 13: 4 is no vertex"),
        ("a.stp", STP.replace("Nodes 3", "Nodes 9000000000"), "passes the limit"),
        ("a.stp", "", "Nodes"),
    ],
)
def test_bad_files(file, name, text, message):
    with pytest.raises(pj.PlanarJitError, match=message):
        pj.shortest_paths(pj.read(file(name, text)), 0)
