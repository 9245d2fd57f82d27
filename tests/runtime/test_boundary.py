"""Running out of memory during a public call."""

import errno
import inspect
import pickle
import subprocess
import sys
import threading

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest

import planarjit as pj
from planarjit import cli
from planarjit.runtime.jobs import Job

WITH_LITTLE_MEMORY = """
import resource, numpy as np, planarjit as pj
g = pj.generators.grid(70)
oracle = pj.DistanceOracle(g)
oracle.matrix(range(500))

mapped = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (mapped + 50_000_000, resource.RLIM_INFINITY))
for call in lambda: oracle.matrix(range(4900)), lambda: pj.from_edges([0], [1], num_vertices=20_000_000):
    try:
        call()
    except pj.LimitError:
        print("refused")
print(oracle.distance(5, 5))
"""


def failing_with(error):
    def fail(*_, **__):
        raise error

    return fail


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces this limit")
def test_under_a_limit_on_the_address_space():
    ended = subprocess.run([sys.executable, "-c", WITH_LITTLE_MEMORY], capture_output=True, text=True, check=True)
    assert ended.stdout.split() == ["refused", "refused", "0.0"]


@pytest.mark.parametrize(
    "error",
    [
        MemoryError(),
        pa.ArrowMemoryError("malloc of size 64 failed"),
        OSError(errno.ENOMEM, "Cannot allocate memory"),
        RuntimeError("QH6080 qhull error (qh_memalloc): insufficient memory"),
    ],
    ids=lambda error: type(error).__name__,
)
def test_on_a_worker_thread(error, monkeypatch):
    g = pj.generators.grid(3)
    run_on_threads = Job(10**9, 2).map
    monkeypatch.setattr(Job, "map", lambda *_: run_on_threads(failing_with(error), range(4)))
    with pytest.raises(pj.LimitError, match="out of memory") as caught:
        pj.shortest_paths(g, 0)
    assert isinstance(pickle.loads(pickle.dumps(caught.value)), MemoryError)


def test_a_thread_that_cannot_start(monkeypatch):
    g = pj.generators.grid(200)
    monkeypatch.setattr(threading.Thread, "start", failing_with(RuntimeError("can't start new thread")))
    with pytest.raises(pj.LimitError, match="thread could not start"):
        pj.shortest_paths(g, 0)


def test_a_sound_file_is_not_called_corrupted(tmp_path, monkeypatch, capsys):
    path = tmp_path / "edges.parquet"
    pyarrow.parquet.write_table(pa.table({"from": [0], "to": [1]}), path)
    monkeypatch.setattr(pyarrow.parquet, "ParquetFile", failing_with(pa.ArrowMemoryError("malloc failed")))
    with pytest.raises(pj.LimitError, match="out of memory"):
        pj.read(path)

    assert cli.run(["info", str(path)]) == 1
    assert capsys.readouterr().err.startswith("planarjit: error: out of memory")


def test_other_errors_stay_what_they_are():
    try:
        raise MemoryError
    except MemoryError:
        with pytest.raises(pj.InputError):
            pj.read("out of memory.csv")


def test_a_guarded_function_looks_and_pickles_like_its_own():
    assert "source" in "".join(inspect.signature(pj.shortest_paths).parameters)
    for function in pj.shortest_paths, pj.generators.grid, pj.DistanceOracle.matrix:
        assert pickle.loads(pickle.dumps(function)) is function


def test_a_method_of_a_result(monkeypatch):
    tree = pj.shortest_paths(pj.generators.grid(3), 0)
    monkeypatch.setattr(np, "arange", failing_with(MemoryError()))
    with pytest.raises(pj.LimitError):
        tree.to_arrow()
