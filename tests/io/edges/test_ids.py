import contextlib
import sqlite3

import geopandas
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely

import planarjit as pj
from tests.io.lines import between, chain, distance, frame


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "e.csv").write_text(text, encoding="utf-8")
        return pj.read(tmp_path / "e.csv", **options)

    return read


@pytest.mark.parametrize(
    "pair",
    "init_node term_node, a_node b_node, FNODE_ TNODE_, F_JNCTID T_JNCTID, REF_IN_ID NREF_IN_ID, FROMNODENO TONODENO, "
    "INODE JNODE, node_start node_end, TNIDF TNIDT, NodeIDFrom NodeIDTo, from_node_id to_node_id, A B".split(", "),
)
def test_node_columns_of_lines(pair, tmp_path):
    tail, head = pair.split()
    chain(2, **{tail: [7, 8], head: [8, 9]}, length=[10, 70]).to_file(tmp_path / "a.gpkg")
    assert distance(pj.read(tmp_path / "a.gpkg"), 8, 9) == 70


def test_the_pair_that_agrees_is_taken():
    lines = chain(2, **{"from": ["High St"] * 2, "to": ["Low St"] * 2}, fnode=[7, 8], tnode=[8, 9])
    assert pj.read(lines).ids.tolist() == [7, 8, 9]
    assert pj.read(chain(2, a=[0, 5], b=[3, 9])).ids.tolist() == [0, 1, 2]


def test_house_numbers_do_not_tear_a_street_apart():
    with pytest.warns(UserWarning, match="ids join no lines"):
        assert pj.read(chain(2, **{"from": [1, 21], "to": [19, 39]})).num_components == 1


def test_ids_join_across_a_small_gap():
    assert distance(pj.read(frame([(0, 0), (100, 0)], [(100.5, 0), (200, 0)], u=[1, 2], v=[2, 3])), 1, 3) == 199.5


@pytest.mark.parametrize(("names", "new"), [([10, 20, 30, 40], 41), (["a", "b", "c", "d"], "+1")])
def test_ids_outlast_splitting(names, new):
    lines = frame([(0, 0), (100, 0)], [(50, -5), (50, 5)], u=names[::2], v=names[1::2])
    g = pj.read(lines, split="crossings")
    assert [distance(g, names[0], end) for end in (new, names[3])] == [50, 55]


def test_ids_of_lines_in_parts():
    shapes = shapely.from_wkt(["MULTILINESTRING ((0 0, 1 0), (1 0, 3 0))", "LINESTRING (7 0, 3 0)"])
    g = pj.read(geopandas.GeoDataFrame({"u": [5, 6], "v": [6, 7], "oneway": True}, geometry=shapes, crs=32632))
    assert (distance(g, 5, 7), distance(g, 7, 5)) == (7, np.inf)


@pytest.mark.parametrize(
    ("cells", "ids"),
    [
        (("1.000000000000000000e+00", "1.234567890100000000e+10"), [1, 12345678901]),
        (("99999", "1e+05"), [99999, 100000]),
        (("1.0E7", "1.2345678E7"), [10**7, 12345678]),
        (("3.000000", "4.00"), [3, 4]),
        (("1E5", "2E3"), ["1E5", "2E3"]),
        (("1.5", "2.0"), ["1.5", "2.0"]),
    ],
)
def test_ids_written_as_floats(read, cells, ids):
    assert read("u,v\n{0},{1}\n{1},{1}\n".format(*cells)).ids.tolist() == ids


@pytest.mark.parametrize("cell", ["1.23457e+06", "1.2E+11", "1.844674407370955162e+19"])
def test_rounded_ids_are_refused(read, cell):
    with pytest.raises(pj.InputError, match="line 3: u .* (rounded|lost digits)"):
        read(f"u,v\n1,2\n{cell},2\n")


def test_ids_that_a_narrow_float_rounded():
    ids = np.random.default_rng(0).integers(10**9, 10**10, 20)
    for rounded in ids.astype(np.float32), ids.astype(np.float32).astype(np.float64), np.float16([1, 5000]):
        with pytest.warns(UserWarning, match="lost digits"):
            pj.read({"u": rounded[1:], "v": rounded[:-1]})
    assert pj.read({"u": ids[1:].astype(float), "v": ids[:-1].astype(float)}).ids.tolist() == sorted(ids)


@pytest.mark.parametrize("other", ["OLD MILL", "Old\u00a0Mill", "Old  Mill"])
def test_one_id_typed_in_two_ways(read, other):
    with pytest.warns(UserWarning, match="Old Mill"):
        read(f"from,to\nA,Old Mill\n{other},B\n")
    with pytest.warns(UserWarning, match="Old Mill"):
        pj.from_networkx(nx.Graph([("A", "Old Mill"), (other, "B")]))
    with pytest.warns(UserWarning, match="Old Mill"):
        pj.read(chain(2, u=["A", other], v=["Old Mill", "B"]), tail_column="u", head_column="v")


@pytest.mark.parametrize("index", [pd.Index([7, 5, 6]), pd.Index(list("cab"), name="stop"), pd.RangeIndex(3)])
@pytest.mark.parametrize("extra", [{}, {"name": ["x", "y", "z"]}])
def test_the_index_of_a_node_frame(index, extra):
    nodes = pd.DataFrame({"x": [0.0, 10.0, 200.0], "y": 0.0} | extra, index=index)
    a, b, _ = index.tolist()
    assert distance(pj.read({"from": [a], "to": [b]}, nodes=nodes), a, b) == 10


def test_node_ids_under_an_unknown_name():
    with pytest.warns(UserWarning, match="took 'stop_code'"):
        g = pj.read({"u": [5], "v": [6]}, nodes={"stop_code": [6, 5], "x": [0, 3], "y": [0, 4]})
    assert distance(g, 5, 6) == 5


def test_the_primary_key_of_a_layer_of_nodes(tmp_path):
    path = tmp_path / "a.gpkg"
    points = shapely.points([(0, 0), (100, 0), (200, 0)])
    geopandas.GeoDataFrame({"node_id": [5, 7, 9]}, geometry=points, crs=32632).to_file(path, layer="n", FID="node_id")
    chain(2, a_node=[5, 7], b_node=[7, 9]).to_file(path, layer="links")
    g = pj.read(path, nodes=path)
    assert distance(g, 5, 9) == between(g, (0, 0), (200, 0)) == 200
    assert distance(pj.read({"u": [5], "v": [9]}, nodes=path), 5, 9) == 200


def test_coordinates_beside_geometry_take_its_crs():
    x, y = [8.0, 8.01], [60.0, 60.0]
    nodes = geopandas.GeoDataFrame({"id": [1, 2], "x": x, "y": y}, geometry=shapely.points(x, y), crs=4326)
    for table in nodes, nodes.to_crs(32632):
        assert distance(pj.read({"u": [1], "v": [2]}, nodes=table), 1, 2) == pytest.approx(558, abs=0.5)


def test_wide_ids_in_sqlite(tmp_path):
    chain(2, u=np.int32([1, 2]), v=np.int32([2, 3])).to_file(tmp_path / "a.sqlite", driver="SQLite")
    with contextlib.closing(sqlite3.connect(tmp_path / "a.sqlite")) as database, database:
        database.execute("update a set u = u + 9000000000, v = v + 9000000000")
    assert distance(pj.read(tmp_path / "a.sqlite"), 9_000_000_001, 9_000_000_003) == 200
