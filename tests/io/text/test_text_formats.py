"""Formats that are told by content, lines of counts, and what is named instead of read."""

import gzip
import pickle
import socket
import tracemalloc

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import planarjit as pj
from planarjit import cli
from planarjit.io.options import Options
from planarjit.io.tables.sources import read_table
from planarjit.io.text import blocks


def edges(g, weight="length"):
    columns = [g.ids[g.tail], g.ids[g.head], *([g.weights[weight]] if weight in g.weights else [])]
    return list(zip(*(column.tolist() for column in columns), strict=True))


@pytest.fixture
def put(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def put(name, content):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return name

    return put


@pytest.fixture(params=[1 << 20, 7])
def read(put, request, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", request.param)
    return lambda content, name="edges.txt", **options: pj.read(put(name, content), **options)


@pytest.mark.parametrize("name", ["g.graph", "g.txt"])
@pytest.mark.parametrize(
    "content",
    [
        "% a comment\n\n4 2 1\n3 5\n\n% another\n1 5 4 7\n3 7\n\n",
        "4 2 001\r\n 3 5\r\n \r\n 1 5 4 7\r\n 3 7",
        "4 2 11\n9 3 5\n9\n9 1 5 4 7\n9 3 7\n",
        "4 2 011 2\n9 8 3 5\n9 8\n9 8 1 5 4 7\n9 8 3 7\n",
        "4 2 111\n1 9 3 5\n1 9\n1 9 1 5 4 7\n1 9 3 7\n",
    ],
)
def test_metis_with_edge_weights(read, content, name):
    g = read(content, name)
    assert edges(g) == edges(g, "capacity") == [(1, 3, 5), (3, 4, 7)]
    assert g.num_vertices == 4 and not g.directed.any()


@pytest.mark.parametrize("content", ["4 2\n2 3\n1\n1\n\n", "4 2 0\n2 3\n1\n1\n", "4 2 10\n7 2 3\n7 1\n7 1\n7\n"])
def test_metis_without_edge_weights(read, content):
    g = read(content)
    assert (g.num_vertices, edges(g)) == (4, [(1, 2), (1, 3)])


def test_metis_that_is_also_a_table(read):
    square = "4 4\n2 4\n1 3\n2 4\n1 3\n"
    assert edges(read(square, "g.graph")) == edges(read(square, format="metis")) == [(1, 2), (1, 4), (2, 3), (3, 4)]
    with pytest.warns(UserWarning, match="read as METIS"):
        assert edges(read(square))[0] == (1, 2)
    assert read(square, format="table", count_line=False).num_edges == 5
    assert edges(read("1 2\n2 3\n3 1\n", "g.graph")) == [(1, 2), (2, 3), (3, 1)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("3 2\n2 3\n1\n2\n", "vertices 1 and 3 is not the same"),
        ("3 3\n2 3\n1\n1\n", "states 3 edges"),
        ("3 2\n2 3\n1\n1\n1\n", "line 5: the METIS header states 3 vertices"),
        ("3 2\n2 4\n1\n1\n", "line 2: 4 is no METIS vertex"),
        ("3 2 1\n2 1 3 1\n1 1\n1\n", "line 4: a weight"),
    ],
)
def test_broken_metis(read, content, message):
    with pytest.raises(pj.InputError, match=message):
        read(content, "g.graph")


@pytest.mark.parametrize("top", ["3 2\n", "2\n", "3\n", "3\n2\n", "# roads\n3 2 \n\n", "2 3\n"])
@pytest.mark.parametrize("delimiter", " ,\t")
def test_lines_of_counts(read, top, delimiter):
    assert edges(read(top + "1 2 5\n2 3 4\n".replace(" ", delimiter))) == [(1, 2, 5), (2, 3, 4)]


def test_counts_that_do_not_fit(read):
    with pytest.raises(pj.InputError, match="'7 9' is neither a row .* count_line"):
        read("7 9\n1 2 5\n2 3 4\n")
    assert read("7 9\n1 2 5\n2 3 4\n", count_line=True).num_edges == 2


@pytest.mark.parametrize("content", ["4 2\n1 2\n2 3\n", "3 3 2\n1 2 1\n2 3 1\n", "3 2\na b\nb c\n"])
def test_counts_as_wide_as_a_row(read, content):
    with pytest.warns(UserWarning, match="line 1: took .* count_line"):
        assert read(content).num_edges == 2
    assert [read(content, count_line=counts).num_edges for counts in (True, False)] == [2, 3]


@pytest.mark.parametrize("content", ["1 2\n2 3\n3 1\n", "1 2 3\n2 3 4\n3 4 5\n", "0 1 5\n1 2 3\n2 0 4\n"])
def test_small_edge_lists_pass_in_silence(read, content):
    assert read(content).num_edges == 3


def test_names_without_a_header(read):
    assert edges(read("a b\nc d\n", "g.ncol")) == [("a", "b"), ("c", "d")]
    with pytest.raises(pj.InputError, match="set tail_column"):
        read("left right\n1 2\n", "g.edgelist")


@pytest.mark.parametrize("nodes", ["\tid\n0\t3\n1\tNew York\n", "id\t\n3\ta\nNew York\tb\n", "3\nNew York\nRome\n"])
def test_narrow_node_tables(read, put, nodes):
    assert read("u,v\n3,New York\n", nodes=put("n.txt", nodes)).ids[:2].tolist() == ["3", "New York"]


@pytest.mark.parametrize("name", ["g.txt", "g", "g.gr", "g.stp", "g.xml", "g.csv.gz"])
def test_dimacs_and_steinlib_under_any_suffix(put, name):
    pack = gzip.compress if name.endswith(".gz") else bytes
    coordinates = put("xy.txt", "c points\np aux sp co 2\nv 1 0 0\nv 2 3 4\n")
    g = pj.read(put(name, pack(b"c filler\n" * 9000 + b"p sp 2 1\na 1 2 7\n")), nodes=coordinates)
    assert edges(g) == [(1, 2, 7)] and g.directed.all() and g.xy[1].tolist() == [3, 4]
    steiner = b"SECTION Graph\nNodes 2\nEdges 1\nE 1 2 7\nEND\nSECTION Terminals\nTerminals 1\nT 2\nEND\nEOF\n"
    assert pj.read(put(name, pack(steiner))).terminals.tolist() == [1]
    assert edges(pj.read(put(name, pack(b"p edge 3 1\ne 1 3\n")))) == [(1, 3)]


def test_columns_by_number_keep_dimacs_a_table(read):
    assert edges(read("p sp 2 1\na 1 2 7\n", tail_column=2, head_column=3)) == [("sp", "2"), ("1", "2")]


def test_pace_steiner_instances(data):
    g = pj.read(data / "pace18_steiner/instance193.gr.gz")
    assert (g.num_vertices, g.num_edges, g.terminals.size) == (17127, 27352, 4461)


@pytest.mark.parametrize(
    ("top", "directed"),
    [
        ("# Directed graph (each unordered pair of nodes is saved once): a.txt\n# FromNodeId\tToNodeId\tw\n", True),
        ("% asym posweighted\n% 1 2 2\n", True),
        ("# directed: true\n", True),
        ("# Undirected graph\n", False),
        ("% sym posweighted\n", False),
        ("# directed = false\n", False),
        ("# This graph is not directed\n", False),
        ("# from to directed\n", None),
        ("# a survey directed by Ann\n", None),
    ],
)
def test_a_comment_states_the_direction(put, top, directed):
    rows = read_table(put("e.txt", top + "1\t2\t1\n"), Options(), lambda cells: "to" in cells)
    assert rows.directed is directed


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("\n".join(nx.generate_gexf(nx.path_graph(3))), "GEXF"),
        ("\n".join(nx.generate_gml(nx.path_graph(3))), "GML"),
        ("\n".join(nx.generate_pajek(nx.path_graph(3))), "Pajek"),
        ('digraph "G" {\n a -> b;\n}\n', "DOT"),
        ('{"directed": false, "graph": {}, "nodes": [{"id": 0}], "edges": []}', "node-link JSON"),
        ('<?xml version="1.0"?>\n<osmChange version="0.6">\n</osmChange>', "OpenStreetMap change"),
        (pickle.dumps(nx.path_graph(3)), "pickle"),
        (gzip.compress(pickle.dumps([])), "pickle"),
        (b"\x89HDF\r\n\x1a\n" + bytes(99), "HDF5"),
        (b"\xff\xe0\x04o5m2\0", "o5m"),
        (b"7z\xbc\xaf\x27\x1c\0\4", "7z"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 20 else "",
)
@pytest.mark.parametrize("suffix", ["dat", "json", "xml"])
def test_other_formats_are_named(put, content, name, suffix):
    passes_as_graphml = (name, suffix) == ("GEXF", "xml")
    with (
        pytest.warns(UserWarning, match=name)
        if passes_as_graphml
        else pytest.raises(pj.InputError, match=f"is an? .*{name}.* does not read")
    ):
        pj.read(put(f"g.{suffix}", content))


@pytest.mark.parametrize(("save", "name"), [(np.save, "g.npy"), (np.savez, "g.npz")])
def test_numpy_files_are_named(put, save, name):
    save(name, np.eye(3))
    with pytest.raises(pj.InputError, match=f"NumPy {name[1:]} file"):
        pj.read({"u": [0], "v": [1]}, nodes=name)


@pytest.mark.parametrize("form", ["http://{}/e.csv", "https://{}/e.parquet", "/vsicurl/http://{}/e.tif"])
def test_a_url_is_named_and_not_fetched(form, capsys):
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = form.format("{}:{}".format(*server.getsockname()))
        with pytest.raises(pj.InputError, match="is a URL"):
            pj.read(url)
        assert cli.run(["info", url]) and "is a URL" in capsys.readouterr().err

        server.setblocking(False)
        with pytest.raises(BlockingIOError):  # nothing has connected
            server.accept()


@pytest.mark.parametrize("labels", [[0, 1, 2, 3], list("abcd")])
def test_an_adjacency_matrix_is_named(put, labels):
    frame = pd.DataFrame(nx.to_numpy_array(nx.path_graph(4)), labels, labels)
    layouts = [{}, {"index": False}, {"index": False, "header": False}]
    for source in frame, *(put(f"{number}.csv", frame.to_csv(**how)) for number, how in enumerate(layouts)):
        with pytest.raises(pj.InputError, match="adjacency matrix"):
            pj.read(source)


@pytest.mark.parametrize("content", ["0 5 0\n5 0 2\n0 2 0\n", ",s,a,t\ns,0,1,0\na,0,0,1\nt,0,0,0\n"])
def test_a_matrix_that_passes_for_edges_is_told(read, content):
    with pytest.warns(UserWarning, match="adjacency matrix"):
        assert read(content).num_edges == 3


@pytest.mark.parametrize(
    "listed", ["1 \n3 \n", "\ufeff1\r\n\r\n3\t\r\n\r\n", " 1\n 3", "id \n1 \n3 \n", "New York\n3\n", "id,x\n1,0\n3,0\n"]
)
def test_lists_of_ids(put, listed):
    put("e.csv", "from,to,length\n1,3,5\nNew York,3,6\n")
    assert cli.run(["matrix", "e.csv", "-s", put("ids.txt", listed), "-t", "3", "-o", "o.csv"]) == 0
    assert pd.read_csv("o.csv")["distance"].tolist() == [6 if "York" in listed else 5, 0]


@pytest.mark.parametrize("delimiter", ", ")
def test_skipped_lines_are_not_kept(put, monkeypatch, delimiter):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 1 << 14)
    filler = ("#" + "x" * 200 + "\n\n") * 80
    name = put("e.txt", filler * 100 + f"u{delimiter}v\n" + f"1{delimiter}2\n{filler}" * 200)
    read_table(name, Options(), lambda cells: "u" in cells)  # the imports

    tracemalloc.start()
    before = pa.total_allocated_bytes()
    rows = read_table(name, Options(), lambda cells: "u" in cells)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak + pa.total_allocated_bytes() - before < 1_500_000  # of 5 MB
    assert (len(rows), rows.place(1)) == (200, "line 16163")
