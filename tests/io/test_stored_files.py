import contextlib
import json
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given

import planarjit as pj
from planarjit.graph.internals import internals
from planarjit.runtime.storage.container import save_arrays
from tests.awkward import cases

RELEASED = Path(__file__).parent / "released"


def sample():
    g = pj.generators.streets(16)
    return pj.from_edges(
        g.tail, g.head, weights=g.weights, directed=g.directed, xy=g.xy, ids=[f"v{v}" for v in range(16)]
    )


STORED = {
    "division": (lambda: pj.r_division(sample(), 5), pj.Division.load),
    "cut tree": (lambda: pj.gomory_hu_tree(pj.generators.delaunay(6)), pj.GomoryHuTree.load),
    **{
        method: (
            lambda method=method: pj.DistanceOracle(pj.generators.grid(2), method=method, r=3),
            pj.DistanceOracle.load,
        )
        for method in ("linear-space", "wulff-nilsen")
    },
}
KINDS = {"graph": (sample, pj.read), "oracle": (lambda: pj.DistanceOracle(sample()), pj.DistanceOracle.load)}


def parts(path):
    table = pa.ipc.open_file(path.read_bytes()).read_all()
    columns = {name: table[name].chunk(0).values for name in table.column_names if name != "checksum"}
    return json.loads(table.schema.metadata[b"planarjit"]), columns


@given(cases())
def test_round_trip(tmp_path_factory, case):
    path, g = tmp_path_factory.getbasetemp() / "round.arrow", case.graph()
    pj.write(g, path)
    back = pj.read(path)
    assert back.to_arrow() == g.to_arrow() and back.is_planar == g.is_planar
    np.testing.assert_array_equal(back.xy, g.xy)
    if g.is_planar and g.num_edges:
        np.testing.assert_array_equal(back.face_vertices(back.outer_face), g.face_vertices(g.outer_face))
    oracle = pj.DistanceOracle(back)
    oracle.save(path)  # over the file that `back` has mapped
    loaded = pj.DistanceOracle.load(path)
    np.testing.assert_array_equal(loaded.matrix([0, 1]), oracle.matrix([0, 1]))
    assert loaded.nbytes == oracle.nbytes and pj.verify(back, pj.shortest_paths(back, 0))
    loaded.update(None, 1)
    np.testing.assert_array_equal(loaded.matrix(0)[0], pj.shortest_paths(g, 0, length=1).distance)


def test_empty(tmp_path):
    pj.write(pj.from_edges([], []), tmp_path / "g.arrow")
    pj.write(pj.DistanceOracle(pj.read(tmp_path / "g.arrow")), tmp_path / "o.arrow")
    assert pj.DistanceOracle.load(tmp_path / "o.arrow").num_vertices == 0


def test_opening_copies_no_stored_array(tmp_path):
    pj.write(pj.generators.grid(50), tmp_path / "g.arrow")
    before = pa.total_allocated_bytes()
    g = pj.read(tmp_path / "g.arrow")
    assert pa.total_allocated_bytes() - before < 4096
    for array in *internals(g).darts, internals(g).numbering.dart, g.weights["length"], g.xy:
        while isinstance(array, np.ndarray):
            array = array.base
        assert isinstance(array, pa.Buffer)


@pytest.mark.parametrize("kind", KINDS | STORED)
def test_every_flipped_byte_and_truncation_is_refused(kind, tmp_path):
    make, load = (KINDS | STORED)[kind]
    pj.write(make(), path := tmp_path / "a.arrow")
    whole = path.read_bytes()
    flipped = (whole[:at] + bytes([whole[at] ^ 1 << at % 8]) + whole[at + 1 :] for at in range(len(whole)))
    for damaged in (*flipped, *(whole[:size] for size in range(0, len(whole), 37)), whole + b"\0"):
        with path.open("r+b") as file:  # a new file each time takes several times as long
            file.write(damaged)
            file.truncate()
        with pytest.raises(pj.InputError):
            load(path)


@pytest.mark.parametrize("kind", KINDS)
def test_wrong_arrays_under_a_right_checksum_never_index_out_of_bounds(kind, tmp_path):
    make, load = KINDS[kind]
    pj.write(make(), path := tmp_path / "a.arrow")
    header, columns = parts(path)
    random = np.random.default_rng(0)
    refused = answered = 0
    for name in [name for name, column in columns.items() if pa.types.is_integer(column.type) and len(column)] * 60:
        values = columns[name].to_numpy().copy()
        values[random.integers(values.size)] = np.array(random.choice([-2, -1, 0, 1, 2, 5, 15, 16, 2**31 - 1])).astype(
            values.dtype
        )
        save_arrays(path, kind, 1, header["attributes"], columns | {name: values})
        try:
            opened = load(path)
        except pj.InputError:
            refused += 1
            continue
        with contextlib.suppress(pj.PlanarJitError):
            if kind == "graph":
                pj.shortest_paths(opened, 0).path(15), pj.max_flow(opened, 0, 10), pj.DistanceOracle(opened)
            else:
                opened.matrix(range(16)), opened.distance(3, range(16)), opened.path(0, 15), opened.update(None, 2)
            answered += 1
    assert refused > 200 and answered > 10


@pytest.mark.parametrize("kind", KINDS)
def test_newer_and_other_files(kind, tmp_path):
    make, load = KINDS[kind]
    pj.write(make(), path := tmp_path / "a.arrow")
    with pytest.raises(pj.InputError, match=f"holds a planarjit {kind}"):
        KINDS["oracle" if kind == "graph" else "graph"][1](path)
    header, columns = parts(path)
    save_arrays(path, kind, header["version"] + 10, header["attributes"], columns)
    with pytest.raises(pj.InputError, match="upgrade"):
        load(path)


def test_version_1_files_open():
    """The files in that folder are never written again."""
    g, oracle = pj.read(RELEASED / "graph-1.arrow"), pj.DistanceOracle.load(RELEASED / "oracle-1.arrow")
    assert g.to_arrow().to_pydict() == {
        "tail": ["a", "b", "c", "a", "d"],
        "head": ["b", "c", "a", "d", "d"],
        "directed": [False, True, False, False, False],
        "length": [3, 4, 9, 1, 2],
        "capacity": [0.5, 1.5, 2.5, np.inf, 1.0],
    }
    assert (g.xy.tolist(), g.num_faces) == ([[0, 0], [3, 0], [3, 4], [-1, 0]], 3)
    assert oracle.matrix(oracle.index_of(["a", "c"])).tolist() == [[0, 3, 7, 1], [9, 12, 0, 10]]
    assert oracle.path(3, 2).edges.tolist() == [3, 0, 1]


def test_a_version_2_graph_keeps_its_turns_zones_and_attributes():
    g = pj.read(RELEASED / "graph-2.arrow")
    assert g.turns.to_pydict() == {
        "from_edge": [0, 4],
        "via": [1, 0],
        "through": [[], [0]],
        "to_edge": [1, 2],
        "banned": [True, False],
        "length": [0, 5],
    }
    assert (g.zones.tolist(), g.attributes["road"].to_pylist()) == ([4], ["a", "a", "b", "b", None])
    assert pj.shortest_paths(g, 4).distance.tolist() == [1, 4, 12, 11, 0]


def test_version_1_files_keep_their_setting(tmp_path):
    raster, lines, mesh = (pj.read(RELEASED / f"graph-1-{name}.arrow") for name in ("raster", "lines", "mesh"))
    assert pj.shortest_paths(raster, 0).to_raster().tolist() == [[0, 20], [np.inf, 60]]
    assert (raster.crs, raster.nearest([4, 6]), mesh.xyz[2].tolist()) == ("EPSG:32617", 0, [0, 1, 2])
    pj.write(lines, tmp_path / "a.geojson")
    assert json.loads((tmp_path / "a.geojson").read_text())["features"][0]["geometry"]["coordinates"] == [
        [8, 59],
        [8.5, 60],
        [9, 59],
    ]
