import decimal

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given

import planarjit as pj
from tests.awkward import cases


@given(cases())
def test_edges_keep_their_rows(case):
    g = case.graph()
    assert (g.num_vertices, g.num_edges) == (case.n, case.tail.size)
    for found, expected in (g.tail, case.tail), (g.head, case.head), (g.weights["length"], case.weight):
        np.testing.assert_array_equal(found, expected)
    np.testing.assert_array_equal(g.directed, case.directed)


@given(cases())
def test_components(case):
    reference = nx.empty_graph(case.n)
    reference.add_edges_from(zip(case.tail.tolist(), case.head.tolist(), strict=True))
    expected = sorted(map(sorted, nx.connected_components(reference)))
    g = case.graph()
    assert [np.flatnonzero(g.component == c).tolist() for c in range(g.num_components)] == expected


def test_empty_graph():
    g = pj.from_edges([], [])
    assert (g.num_vertices, g.num_edges, g.num_faces, g.num_components, g.is_planar) == (0, 0, 0, 0, True)
    assert pj.dual(g).num_vertices == pj.from_edges([], [], xy=np.empty((0, 2))).num_vertices == 0
    assert g.to_arrow().num_rows == 0
    with pytest.raises(pj.InputError, match="no faces"):
        _ = g.outer_face


@pytest.mark.parametrize(
    "column",
    [
        list,
        tuple,
        lambda v: np.array(v, np.uint8),
        lambda v: np.array(v, np.float16),
        lambda v: np.array(v, ">i4"),
        lambda v: np.array(v, np.uint64).repeat(2)[::2],
        lambda v: np.array(v, object),
        pa.array,
        lambda v: pa.chunked_array([v[:1], v[1:]]),
        lambda v: pa.array(map(decimal.Decimal, v)),
        lambda v: pd.Series(v, index=[7, 8, 9]),
        lambda v: pd.Series(v, dtype="Int16"),
    ],
)
def test_any_numeric_column(column):
    g = pj.from_edges(column([0, 1, 2]), column([1, 2, 3]), length=column([5, 6, 7]))
    assert pj.shortest_paths(g, 0).distance.tolist() == [0, 5, 11, 18]


def test_graph_is_immutable_and_owns_its_arrays():
    tail = np.array([0, 1])
    length = np.array([1.0, 2.0])
    xy = np.eye(3, 2)
    ids = np.array([9, 4, 6])
    g = pj.from_edges(tail, [1, 2], length=length, xy=xy, ids=ids)
    tail[:] = length[:] = xy[:] = ids[:] = 0
    assert (g.tail.tolist(), g.weights["length"].tolist(), g.xy[0, 0], g.ids[0]) == ([0, 1], [1, 2], 1, 9)
    for array in g.tail, g.head, g.directed, g.xy, g.weights["length"], g.ids, g.component:
        assert not array.flags.writeable
    with pytest.raises(AttributeError):
        g.tail = tail


def test_named_weight_columns():
    g = pj.from_edges([0], [1], length=[2], weights={"time": [7.5]})
    other = g.with_weights(length=[3], toll=1)
    assert [pj.shortest_paths(other, 0, length=name).distance[1] for name in (None, "time", "toll")] == [3, 7.5, 1]
    assert pj.shortest_paths(g, 0).distance[1] == 2
    with pytest.raises(pj.InputError, match="'toll', which the graph lacks; it has 'time', 'length'"):
        pj.shortest_paths(g, 0, length="toll")


@pytest.mark.parametrize(
    "ids",
    [[5, 6, 7], [2**63 - 1, -(2**63), 0], [2**64 - 1, 2**64 - 2, 3], ["007", "7", "Zürich"], [2**53 + 1, 2**53, 1]],
)
def test_ids(ids):
    g = pj.from_edges([0], [1], ids=ids)
    assert g.ids.tolist() == ids
    assert g.index_of(ids[::-1]).tolist() == [2, 1, 0]
    assert g.index_of(ids * 400).tolist() == [0, 1, 2] * 400
    assert g.index_of(ids[1]) == g.index_of(g.ids[1]) == g.index_of(str(ids[1])) == 1
    for unknown in -1, 4, "x", 2**63:
        with pytest.raises(pj.InputError, match="no vertex id"):
            g.index_of(unknown)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"tail": [0]}, "one length"),
        ({"tail": [0, -1]}, r"tail\[1\] is -1"),
        ({"tail": [0, 0.5]}, r"tail\[1\] is 0.5"),
        ({"tail": ["a", "b"]}, "index_of"),
        ({"tail": [True, False]}, "booleans"),
        ({"tail": pa.array([0, None])}, r"tail\[1\] is missing"),
        ({"tail": [[0], [1, 2]]}, "rectangular"),
        ({"num_vertices": 2}, r"head\[1\] is 2"),
        ({"num_vertices": -1}, "num_vertices"),
        ({"length": [1, np.nan]}, r"length\[1\] is NaN"),
        ({"length": [1, None]}, r"length\[1\] is None"),
        ({"length": np.ma.array([1, 2], mask=[0, 1])}, "masked"),
        ({"length": [1j, 2]}, "complex"),
        ({"capacity": [1, 2, 3]}, "one value per edge"),
        ({"length": [1, 2], "weights": {"length": [1, 2]}}, "both"),
        ({"weights": {"tail": [1, 2]}}, "cannot be called"),
        ({"directed": [0, 2]}, "True or False"),
        ({"xy": np.zeros((3, 3))}, "shape"),
        ({"xy": [[0, 0], [1, np.inf], [2, 2]]}, r"xy\[1, 1\] is infinite"),
        ({"xy": np.zeros((3, 2)), "num_vertices": 4}, "agree"),
        ({"ids": ["a", "b", "a"]}, "'a' more than once"),
        ({"ids": [1, "a", 2]}, "flat list"),
        ({"ids": [0.5, 1, 2]}, "no ids"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(pj.InputError, match=message):
        pj.from_edges(**{"tail": [0, 1], "head": [1, 2]} | arguments)


@pytest.mark.parametrize("arguments", [{"head": [10**12]}, {"num_vertices": 2**40}, {"length": [2**70]}])
def test_limits(arguments):
    with pytest.raises(pj.LimitError):
        pj.from_edges(**{"tail": [0], "head": [1]} | arguments)


def test_a_grid_takes_at_most_256_bytes_a_vertex():
    g = pj.generators.grid(100)
    assert pj.verify(g, pj.shortest_paths(g, 0))  # which fills the lazy arrays too
    assert 100 < g.nbytes / g.num_vertices <= 256
