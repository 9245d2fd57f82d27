import subprocess
import sys

import duckdb
import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from scipy import sparse
from scipy.sparse import csgraph

import planarjit as pj
from tests import references
from tests.awkward import INTEGER_WEIGHTS, cases


@given(cases(largest=40))
def test_distances_survive_each_library_and_the_way_back(case):
    g, expected = case.graph(), references.distances(case, 0)
    matrix, network, other = pj.to_scipy(g), pj.to_networkx(g), pj.to_igraph(g)
    references.assert_distances(case, csgraph.dijkstra(matrix, indices=0), expected)
    found = nx.single_source_dijkstra_path_length(network, 0, weight="length")
    references.assert_distances(case, [found.get(v, np.inf) for v in range(case.n)], expected)
    assert list(map(set, other.get_edgelist()[: g.num_edges])) == list(map(set, zip(g.tail, g.head, strict=True)))
    for back in pj.from_scipy(matrix), pj.from_networkx(network), pj.from_igraph(other):
        references.assert_distances(case, pj.shortest_paths(back, 0).distance, expected)
    np.testing.assert_array_equal(pj.from_networkx(network).xy, g.xy)


@given(cases(weights=INTEGER_WEIGHTS, largest=40))
def test_flows_survive_scipy(case):
    back = pj.from_scipy(pj.to_scipy(case.graph(), capacity="capacity"), directed=bool(case.directed.any()))
    assert pj.max_flow(back, 0, 1).value == references.integer_flow(case, [0], [1])[0]


def test_scipy_zeros_repeats_and_mirrors():
    matrix = sparse.coo_array(([0, 5, 5, 5, 7, 3], ([0, 1, 1, 2, 2, 2], [1, 2, 2, 1, 1, 2])), shape=(4, 4))
    assert pj.from_scipy(matrix).weights["length"].tolist() == [0, 5, 5, 5, 7, 3]
    assert pj.from_scipy(matrix, directed=False).weights["length"].tolist() == [0, 5, 5, 7, 3]
    assert pj.to_scipy(pj.from_scipy(matrix)).data.tolist() == [0, 5, 5, 3]
    assert pj.from_scipy(sparse.csr_matrix((0, 0)), directed=False).num_vertices == 0
    for wrong in np.eye(2), sparse.csr_array((2, 3)):
        with pytest.raises(pj.InputError):
            pj.from_scipy(wrong)


@pytest.mark.parametrize(
    "labels", [["a", "b", "c"], [10, -4, 2**62], [(0, 1), (1, 0), (1, 1)], [1, "1", frozenset([1])]]
)
def test_node_labels(labels):
    network = nx.MultiDiGraph([(labels[0], labels[1], {"weight": 4}), (labels[1], labels[2], {"capacity": 2})])
    g = pj.from_networkx(network)
    assert g.ids.tolist() == labels == list(pj.to_networkx(g))
    assert g.index_of(labels[1]) == 1 and g.index_of(labels[::-1]).tolist() == [2, 1, 0]
    assert (g.weights["length"].tolist(), g.weights["capacity"].tolist()) == ([4, 1], [np.inf, 2])
    assert len(set(g.to_arrow()["tail"].to_pylist())) == 2
    with pytest.raises(pj.InputError, match="no vertex id"):
        g.index_of("z")
    with pytest.raises(pj.InputError, match="no edge has"):
        pj.from_networkx(network, length="time")


@given(cases(planar=True, largest=40))
def test_planar_embeddings_keep_their_rotation(case):
    embedding = pj.to_networkx(case.graph(), embedding=True)
    embedding.check_structure()
    assert set(embedding.edges) == {
        (u, v) for a, b in zip(case.tail, case.head, strict=True) if a != b for u, v in ((a, b), (b, a))
    }
    theirs = nx.check_planarity(nx.Graph(embedding.edges))[1]
    back = pj.to_networkx(pj.from_networkx(theirs), embedding=True)
    assert all(back[u][v]["cw"] == theirs[u][v]["cw"] for u, v in theirs.edges)


def test_igraph_names_and_attributes():
    other = igraph.Graph(
        [(0, 1), (1, 1)], vertex_attrs={"name": ["x", "y"]}, edge_attrs={"weight": [2, 3], "time": [1.5, 1]}
    )
    table = pj.from_igraph(other).to_arrow().to_pydict()
    assert table == {
        "tail": ["x", "y"],
        "head": ["y", "y"],
        "directed": [False] * 2,
        "length": [2, 3],
        "time": [1.5, 1],
    }


COLUMNS = {"Source": ["a", "b"], "Target": ["b", "c"], "weight": [1.5, 2.5], "oneway": [True, False]}


@pytest.mark.parametrize(
    "make",
    [
        lambda: COLUMNS,
        lambda: pd.DataFrame(COLUMNS | {"osmid": [1, [2, 3]]}).set_index(["Source", "Target"]),
        lambda: pd.DataFrame(COLUMNS, index=[5, 3]).astype({"Source": "category"}),
        lambda: pl.DataFrame(COLUMNS),
        lambda: pl.DataFrame(COLUMNS).cast({"Source": pl.Categorical}),
        lambda: duckdb.sql("from (values ('a', 'b', 1.5, true), ('b', 'c', 2.5, false)) t(u, v, cost, oneway)"),
    ],
)
def test_tables_in_memory(make):
    table = pj.read(make()).to_arrow()
    assert table.to_pydict() == {
        "tail": ["a", "b"],
        "head": ["b", "c"],
        "directed": [True, False],
        "length": [1.5, 2.5],
    }
    assert pl.DataFrame(table).shape == table.to_pandas().shape == duckdb.from_arrow(table).shape == (2, 4)


def test_polars_columns_as_arguments():
    g = pj.from_edges(pl.Series([0]), pl.Series([1]), length=pl.Series([2.5]), ids=pl.Series(["a", "b"]))
    assert pj.shortest_paths(g, g.index_of(pl.Series(["b"]))).distance.tolist() == [2.5, 0]


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "shapely", None)
    with pytest.raises(pj.MissingExtraError, match=r"extra \[geo\]"):
        pj.read({"geometry": ["LINESTRING (0 0, 1 1)"]})


def test_extras_are_not_imported_before_they_are_needed():
    code = "import sys, planarjit.cli; from planarjit import *; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], check=True, capture_output=True, text=True).stdout.split()
    assert not {"shapely", "pyproj", "pyogrio", "rasterio", "meshio", "imageio", "matplotlib", "networkx", "igraph"} & {
        *loaded
    }
