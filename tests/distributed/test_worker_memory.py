"""Jobs under Dask's memory limits."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import planarjit as pj
from planarjit.distributed import _cluster, _oracle_process, _workers


def test_a_large_oracle_is_mapped_outside_the_worker(threaded_client, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(_oracle_process, "_SHARE_OF_LIMIT", 0)
    oracle = pj.DistanceOracle(pj.from_edges([0, 1], [1, 2], length=[3, 4], ids=["a", "b", "c"]))
    oracle.save("o.arrow")
    pq.write_table(pa.table({"source": ["a", "c"], "target": ["c", "b"]}), "pairs.parquet")

    pairs = pj.distributed.distances(threaded_client, "o.arrow", "pairs.parquet", "pairs").to_arrow()
    matrix = pj.distributed.matrix(threaded_client, "o.arrow", [0], None, "matrix").to_arrow()
    assert pairs["distance"].to_pylist() == [7, 4]
    assert matrix.to_pydict() == {"source": ["a"] * 3, "target": ["a", "b", "c"], "distance": [0, 3, 7]}

    (child,) = _cluster._OPENED.values()
    with pytest.raises(pj.InputError):
        child.distance(np.array([9]), np.array([0]))
    child._child.kill()
    with pytest.raises(pj.LimitError, match="free memory"):
        child.distance(np.array([0]), np.array([0]))
    _cluster._OPENED.clear()


def test_a_graph_beyond_every_limit_is_refused(threaded_client, tmp_path, monkeypatch):
    pj.write(pj.generators.grid(10), tmp_path / "g.arrow")
    assert [worker["memory_limit"] > 0 for worker in _workers._workers(threaded_client)] == [True]
    monkeypatch.setattr(_workers, "_workers", lambda client: [{"memory_limit": 1000}])
    with pytest.raises(pj.LimitError, match="--memory-limit"):
        pj.distributed.measure(threaded_client, "eccentricities", tmp_path / "g.arrow", tmp_path / "out")


def test_paused_workers_end_the_job(threaded_client, tmp_path, monkeypatch):
    monkeypatch.setattr(_cluster, "_PATIENCE_SECONDS", 0.05)
    (worker,) = threaded_client.cluster.workers.values()
    worker.memory_manager.memory_pause_fraction = 1e-9
    while not _workers.is_stalled(threaded_client):
        pass
    with pytest.raises(pj.LimitError, match="paused every worker"):
        _cluster.run_job(threaded_client, "job", [list], tmp_path / "out", False)
