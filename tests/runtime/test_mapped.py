"""Stored files that change while they are loaded."""

import os
import pickle
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.feather
import pytest

import planarjit as pj
from planarjit import cli


def ring(weight, size=40):
    names = [f"v{vertex}" for vertex in range(size)]
    return pj.read({"from": names, "to": names[1:] + names[:1], "length": [weight] * size, "capacity": [weight] * size})


class Kind(NamedTuple):
    make: Callable[[pj.Graph], Any]
    load: Callable[..., Any]
    ask: Callable[[Any], Any]
    answer: int


KINDS = {
    "graph": Kind(lambda g: g, pj.read, lambda g: pj.shortest_paths(g, 0).distance.max(), 60),
    "oracle": Kind(pj.DistanceOracle, pj.DistanceOracle.load, lambda oracle: oracle.matrix([0]).max(), 60),
    "cut tree": Kind(pj.gomory_hu_tree, pj.GomoryHuTree.load, lambda tree: tree.value(0, 1), 6),
    "division": Kind(lambda g: pj.r_division(g, 64), pj.Division.load, lambda pieces: pieces.vertices(0).size, 40),
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=KINDS)
def kind(request):
    kind = KINDS[request.param]
    pj.write(kind.make(ring(3)), "a.arrow")
    pj.write(kind.make(ring(5, size=20)), "b.arrow")
    return kind


def test_a_copy_over_a_mapped_file_is_an_error_and_over_a_copied_one_is_not(kind):
    mapped = kind.load("a.arrow")
    copied = kind.load("a.arrow", mmap=False)
    unpickled = pickle.loads(pickle.dumps(mapped))

    shutil.copy("b.arrow", "a.arrow")
    with pytest.raises(pj.InputError, match=r"a\.arrow was changed in place.*mmap=False"):
        kind.ask(mapped)
    with pytest.raises(pj.InputError, match="changed in place"):
        pj.write(mapped, "c.arrow")
    assert kind.ask(copied) == kind.ask(unpickled) == kind.answer


def test_harmless_changes(kind):
    loaded = kind.load("a.arrow")
    os.utime("a.arrow", (0, 0))
    assert kind.ask(loaded) == kind.answer

    Path("a.arrow").write_bytes(Path("a.arrow").read_bytes())
    assert kind.ask(loaded) == kind.answer

    os.replace("b.arrow", "a.arrow")
    assert kind.ask(loaded) == kind.answer

    os.remove("a.arrow")
    assert kind.ask(loaded) == kind.answer


def test_a_file_of_the_same_size_and_time():
    for name, weight in ("a.arrow", 3), ("b.arrow", 5):
        pj.DistanceOracle(ring(weight)).save(name)
        os.utime(name, (0, 0))
    oracle = pj.DistanceOracle.load("a.arrow")
    assert os.path.getsize("a.arrow") == os.path.getsize("b.arrow")

    shutil.copy2("b.arrow", "a.arrow")
    with pytest.raises(pj.InputError, match="changed in place"):
        oracle.distance(0, 1)


def test_one_changed_byte():
    pj.write(ring(3), "a.arrow")
    os.utime("a.arrow", (0, 0))
    g = pj.read("a.arrow")
    with open("a.arrow", "r+b") as file:
        file.seek(file.read().index(b"v17"))
        file.write(b"w")
    with pytest.raises(pj.InputError, match="changed in place"):
        g.index_of("v17")


def test_what_came_from_a_mapped_graph_notices_too():
    pj.write(ring(3), "a.arrow")
    g = pj.read("a.arrow")
    tree = pj.shortest_paths(g, 0)
    reweighted = g.with_weights(time=1)

    os.truncate("a.arrow", 0)
    for use in lambda: tree.path(5), tree.to_arrow, lambda: pj.max_flow(reweighted, 0, 1), lambda: pickle.dumps(g):
        with pytest.raises(pj.InputError, match="changed in place"):
            use()


@pytest.mark.skipif(not os.path.isdir("/proc/self/fd"), reason="this system does not list descriptors")
def test_many_loaded_files_take_few_descriptors():
    pj.write(ring(3), "a.arrow")
    before = len(os.listdir("/proc/self/fd"))
    graphs = [pj.read("a.arrow") for _ in range(200)]
    assert len(os.listdir("/proc/self/fd")) - before <= 64

    os.truncate("a.arrow", 0)
    with pytest.raises(pj.InputError, match="changed in place"):
        pj.shortest_paths(graphs[-1], 0)


def is_mapped(path):
    return f"{Path(path).resolve()}\n" in Path("/proc/self/maps").read_text()


needs_maps = pytest.mark.skipif(not os.path.exists("/proc/self/maps"), reason="this system does not list mappings")


@needs_maps
@pytest.mark.parametrize("ids", [[10, 30, 20], ["a", "c", "b"]])
def test_a_graph_read_from_arrow_tables_does_not_point_into_them(ids):
    edges = {"from": ids[:2], "to": ids[1:], "length": [1.5, 2.5], "capacity": [1, 2]}
    nodes = {"id": ids, "x": [0.0, 1000.0, 2000.0], "y": [0.0, 1000.0, 0.0]}
    for name, columns in ("edges.feather", edges), ("nodes.feather", nodes):
        pyarrow.feather.write_feather(pa.table(columns), name, compression="uncompressed")

    graphs = [pj.read("edges.feather"), pj.read("edges.feather", nodes="nodes.feather")]
    assert not is_mapped("edges.feather") and not is_mapped("nodes.feather")
    assert [g.weights["length"].tolist() for g in graphs] == [[1.5, 2.5]] * 2


@pytest.fixture
def as_on_windows(monkeypatch):
    """Refuse to replace a file that is mapped."""
    replace = os.replace

    def replace_unless_mapped(draft, target):
        if is_mapped(target):
            raise PermissionError(13, "Access is denied")
        replace(draft, target)

    monkeypatch.setattr(os, "replace", replace_unless_mapped)


@needs_maps
@pytest.mark.parametrize("method", ["hierarchy", "fakcharoenphol-rao", "wulff-nilsen"])
def test_an_oracle_is_saved_over_its_own_file(method, as_on_windows):
    pj.DistanceOracle(ring(3), method=method).save("a.arrow")
    oracle = pj.DistanceOracle.load("a.arrow")
    ends = oracle.index_of(["v0", "v1"])
    oracle.update([0], [1])

    oracle.save("a.arrow")
    assert oracle.distance(*ends) == pj.DistanceOracle.load("a.arrow").distance(*ends) == 1


@needs_maps
def test_the_update_command_writes_over_its_input(as_on_windows):
    pj.DistanceOracle(ring(3)).save("a.arrow")
    Path("changes.csv").write_text("edge,length\n0,1\n")
    assert cli.run(["update", "a.arrow", "changes.csv", "-o", "a.arrow"]) == 0

    oracle = pj.DistanceOracle.load("a.arrow")
    assert oracle.distance(*oracle.index_of(["v0", "v1"])) == 1
