"""Pickles of the first release load, and new pickles name no private module."""

import copy
import copyreg
import dataclasses
import inspect
import io
import pickle
import subprocess
import sys

import numpy as np
import pytest

import planarjit as pj
from planarjit.errors import OutOfMemoryError
from planarjit.graph.internals import internals
from tests.pickles import samples

PUBLIC_CLASSES = [getattr(pj, name) for name in pj.__all__ if inspect.isclass(getattr(pj, name))]
ERRORS = [cls for cls in PUBLIC_CLASSES if issubclass(cls, Exception)]
RESULTS = [cls for cls in [*PUBLIC_CLASSES, pj.distributed.Parts] if dataclasses.is_dataclass(cls)]


class PublicUnpickler(pickle.Unpickler):
    def find_class(self, module, name):
        assert not module.startswith("planarjit."), f"the pickle names {module}.{name}"
        return super().find_class(module, name)


def round_trip(item, protocol=None):
    pickled = pickle.dumps(item, protocol)
    assert b"planarjit." not in pickled
    return PublicUnpickler(io.BytesIO(pickled)).load()


def released(name):
    return pickle.loads((samples.FOLDER / f"{name}.pickle").read_bytes())


def assert_same_graph(found, expected):
    assert type(found) is pj.Graph
    assert found.to_arrow() == expected.to_arrow()
    assert found.ids.tolist() == expected.ids.tolist()
    assert found.index_of(expected.ids[1]) == 1
    assert (found.crs, found.raster_shape) == (expected.crs, expected.raster_shape)
    assert internals(found).metadata.geometry == internals(expected).metadata.geometry
    np.testing.assert_array_equal(found.xy, expected.xy)
    np.testing.assert_array_equal(found.face_vertices(found.outer_face), expected.face_vertices(expected.outer_face))
    np.testing.assert_array_equal(pj.shortest_paths(found, 0).distance, pj.shortest_paths(expected, 0).distance)
    assert not internals(found).darts.head.flags.writeable


@pytest.mark.parametrize("name", samples.GRAPHS)
def test_graphs(name):
    expected = samples.GRAPHS[name]()
    old = released(f"graph-{name}")
    for found in old, round_trip(old), round_trip(expected):
        assert_same_graph(found, expected)


@pytest.mark.parametrize("method", samples.ORACLE_METHODS)
def test_oracles(method):
    g = pj.generators.grid(4)
    expected = [pj.shortest_paths(g, source).distance for source in range(16)]
    old = released(f"oracle-{method}")
    for oracle in old, round_trip(old):
        assert oracle.method == method
        np.testing.assert_array_equal(oracle.matrix(range(16)), expected)


def test_division():
    expected = pj.r_division(pj.generators.grid(4), 6)
    for found in released("division"), round_trip(expected):
        assert found.sizes == expected.sizes
        np.testing.assert_array_equal(found.edge_piece, expected.edge_piece)


def test_in_a_process_that_has_imported_nothing(tmp_path):
    for path in samples.FOLDER.iterdir():
        (tmp_path / path.name).write_bytes(pickle.dumps(released(path.stem)))
    code = "import pathlib, pickle, sys; print(*(pickle.loads(p.read_bytes()) for p in FILES), sep='\\n')"
    code = code.replace("FILES", "sorted(pathlib.Path(sys.argv[1]).iterdir())")
    old, new = (
        subprocess.run([sys.executable, "-c", code, folder], check=True, capture_output=True, text=True).stdout
        for folder in (samples.FOLDER, tmp_path)
    )
    assert old == new
    assert len(old.splitlines()) == 11


@pytest.mark.parametrize("cls", RESULTS, ids=lambda cls: cls.__name__)
def test_every_result_class(cls):
    """Whatever private records, objects and functions a result holds."""
    g = samples.GRAPHS["labels"]()
    result = object.__new__(cls)
    vars(result).update(_graph=g, _ids=internals(g).ids, _parts={"darts": [internals(g).darts], "function": internals})

    found = round_trip(result)
    assert type(found) is cls
    assert found._ids is internals(found._graph).ids
    assert found._parts["function"] is internals
    np.testing.assert_array_equal(found._parts["darts"][0].head, internals(g).darts.head)


@pytest.mark.parametrize("protocol", range(2, pickle.HIGHEST_PROTOCOL + 1))
def test_a_result_still_answers(protocol):
    tree = pj.shortest_paths(samples.streets(), 5)
    found = round_trip(tree, protocol)
    assert found.to_arrow() == tree.to_arrow()
    assert round_trip(found.path(5), protocol).length == 0


@pytest.mark.parametrize("cls", [*ERRORS, OutOfMemoryError], ids=lambda cls: cls.__name__)
def test_errors(cls, monkeypatch):
    monkeypatch.delitem(copyreg.dispatch_table, cls, raising=False)  # importing Dask installs its own way with errors
    has_edges = cls in (pj.NegativeCycleError, pj.NotPlanarError)
    error = cls("the message", [4, 2]) if has_edges else cls("the message")
    for found in round_trip(error), copy.copy(error), copy.deepcopy(error):
        assert (type(found), str(found)) == (cls, "the message")
        assert not has_edges or found.edges.tolist() == [4, 2]


def test_copies():
    g = samples.streets()
    assert_same_graph(copy.deepcopy(g), g)
    assert internals(copy.copy(g)).darts is internals(g).darts

    tree = pj.shortest_paths(g, 0)
    assert copy.copy(tree).distance is tree.distance
    assert copy.deepcopy(tree).to_arrow() == tree.to_arrow()


def test_records_of_one_name_are_told_apart_by_their_fields():
    from planarjit.graph.embedding.rebuilding import Plan

    assert pj._find("Plan", Plan._fields) is pj._find("Plan", Plan._fields[:3]) is Plan
    with pytest.raises(pickle.UnpicklingError, match="has no Plan"):
        pj._find("Plan", ("no such field",))
