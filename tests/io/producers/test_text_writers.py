"""What the text writers of NumPy, networkx, igraph and R save gives their own distances."""

import igraph
import networkx as nx
import numpy as np
import pytest

import planarjit as pj

TRIANGLE = [[0, 1, 2.5], [1, 2, 3.5], [0, 2, 9]]


def distances(g, source):
    found = pj.shortest_paths(g, g.index_of(source)).distance
    return {str(name): length for name, length in zip(g.ids.tolist(), found.tolist(), strict=True) if length < np.inf}


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"delimiter": ","},
        {"header": "from to length"},
        {"header": "from,to,length"},
        {"header": "Roads\nu,v,cost", "delimiter": ",", "footer": "end"},
        {"header": "i j w", "fmt": "%8.2f"},
        {"header": "u v weight", "comments": "", "fmt": "%d %d %g"},
    ],
)
def test_numpy_savetxt(tmp_path, options):
    np.savetxt(tmp_path / "e.txt", TRIANGLE, **options)
    assert distances(pj.read(tmp_path / "e.txt"), 0) == {"0": 0, "1": 2.5, "2": 6}


def weighted(graph):
    for number, (_, _, attributes) in enumerate(graph.edges(data=True)):
        attributes["name"] = ["it's, 'weight': 0", "a # b", ["x", "y"], {"weight": 0}][number % 4]
        attributes["weight"] = [number + 1, np.float64(number / 4)][number % 2]
    return graph


@pytest.mark.parametrize(
    ("write", "weight"),
    [
        (nx.write_edgelist, "weight"),
        (lambda graph, path: nx.write_edgelist(graph, path, delimiter=","), "weight"),
        (lambda graph, path: nx.write_edgelist(graph, path, data=False), None),
        (nx.write_weighted_edgelist, "weight"),
        (nx.write_adjlist, None),
        (nx.write_multiline_adjlist, "weight"),
    ],
)
@pytest.mark.parametrize("label", [int, "v{}".format, "abcdefgh".__getitem__])
def test_networkx(tmp_path, write, weight, label):
    graph = weighted(nx.relabel_nodes(nx.wheel_graph(7), label))
    write(graph, tmp_path / "g.txt")
    expected = nx.shortest_path_length(graph, label(3), weight=weight)
    assert distances(pj.read(tmp_path / "g.txt"), label(3)) == {str(name): far for name, far in expected.items()}


@pytest.mark.parametrize("write", [nx.write_edgelist, nx.write_adjlist, nx.write_multiline_adjlist])
def test_networkx_grid(tmp_path, write):
    write(nx.grid_2d_graph(3, 3), tmp_path / "g.gz")
    assert distances(pj.read(tmp_path / "g.gz"), "(0, 0)")["(2, 2)"] == 4


@pytest.mark.parametrize("write", [nx.write_adjlist, nx.write_multiline_adjlist])
def test_networkx_directions_and_lone_vertices(tmp_path, write):
    graph = nx.cycle_graph(4, nx.DiGraph)
    graph.add_node(9)
    write(graph, tmp_path / "g.txt")
    g = pj.read(tmp_path / "g.txt")
    assert g.num_vertices == 5 and distances(g, 1) == {"0": 3, "1": 0, "2": 1, "3": 2}


def test_an_adjacency_list_with_each_edge_at_both_ends(tmp_path):
    (tmp_path / "g.adjlist").write_text("a b c\nb a\nc a\n")
    assert [pj.read(tmp_path / "g.adjlist", directed=directed).num_edges for directed in (None, True)] == [2, 4]


def test_networkx_edge_without_a_weight(tmp_path):
    nx.write_edgelist(nx.Graph([(0, 1, {"weight": 5}), (1, 2, {})]), tmp_path / "g.txt")
    with pytest.warns(UserWarning, match="1 edges have no weight"):
        assert distances(pj.read(tmp_path / "g.txt"), 0)["2"] == 6


@pytest.mark.parametrize("format", ["ncol", "edgelist", "graphmlz"])
def test_igraph(tmp_path, format):
    graph = igraph.Graph.Famous("bull")
    graph.vs["name"] = list("abcde")
    graph.es["weight"] = [1.5, 9, 2, 3, 4]
    graph.write(str(tmp_path / f"g.{format}"))
    expected = graph.distances(0, weights=None if format == "edgelist" else "weight")[0]
    assert pj.shortest_paths(pj.read(tmp_path / f"g.{format}"), 0).distance.tolist() == expected


def test_lgl_is_told(tmp_path):
    graph = igraph.Graph.TupleList([("a", "b", 3), ("b", "c", 4)], weights=True)
    graph.write_lgl(str(tmp_path / "g.txt"))
    with pytest.warns(UserWarning, match="LGL"):
        pj.read(tmp_path / "g.txt")


@pytest.mark.parametrize(
    "content",
    [
        '"","from","to","length","toll"\n"1","a","b c",2.5,NA\n"2","b c","d",3.5,1\n',
        '"";"from";"to";"length"\n"1";"a";"b c";2,5\n"2";"b c";"d";3,5\n',
        '"from" "to" "length" "oneway"\n"1" "a" "b c" 2.5 NA\n"7" "b c" "d" 3.5 TRUE\n',
        '"from" "to" "length" \n"1" "a" "b" 2.5  \n"2" "b" "d" 3.5\n',
        '"from"\t"to"\t"length"\n"x"\t"a"\t"b"\t2.5\n"y"\t"b"\t"d"\t3.5\n',
        '"from","to","length"\n"1","a","b",2.5\n"2","b","d",3.5\n',
    ],
)
def test_as_r_writes(tmp_path, content):
    (tmp_path / "e.txt").write_text(content)
    assert distances(pj.read(tmp_path / "e.txt"), "a")["d"] == 6


@pytest.mark.parametrize(
    ("content", "message"),
    [("from to length\n1 7 8 2\n2 8 9 4\n", "one name short"), ("from,to,length\n7,9,6\nNA,9,1\n", "line 3: NA")],
)
def test_doubts_about_r(tmp_path, content, message):
    (tmp_path / "e.txt").write_text(content)
    with pytest.warns(UserWarning, match=message):
        assert distances(pj.read(tmp_path / "e.txt"), 7)["9"] == 6
