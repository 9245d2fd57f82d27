import signal
import threading

import numpy as np
import pytest

import planarjit as pj
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, stopped
from planarjit.runtime.storage.files import replacing


@kernel
def _spin(signal):
    while not stopped(signal, 1):
        pass


def join_workers():
    for thread in threading.enumerate():
        if thread.name == "planarjit-worker":
            thread.join(60)
            assert not thread.is_alive()


def test_ctrl_c_stops_an_endless_kernel():
    def press(stage, done, total):
        if done:
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt), Job(10**9, 2, press) as job:
        job.stage("spinning")
        job.map(_spin, [job.signal] * 2)
    join_workers()


def test_a_failure_stops_the_other_tasks():
    job = Job(10**9, 2)
    with pytest.raises(ZeroDivisionError):
        job.together(lambda: _spin(job.signal), lambda: 1 / 0)


@pytest.mark.parametrize("stage", ["eliminating", "labelling"])
def test_an_interrupted_update_leaves_the_oracle_as_it_was(stage):
    def press(name, done, total):
        if name == stage:
            raise KeyboardInterrupt

    oracle = pj.DistanceOracle(pj.generators.grid(60))
    before = oracle.matrix([0])
    with pytest.raises(KeyboardInterrupt):
        oracle.update(None, 1, progress=press)
    join_workers()
    np.testing.assert_array_equal(oracle.matrix([0]), before)


def test_progress(capsys):
    g = pj.generators.grid(100)
    seen = {}
    pj.DistanceOracle(g, progress=lambda stage, done, total: seen.update({stage: done / total}))
    assert list(seen) == ["ordering", "finding shortcuts", "eliminating", "labelling"] and min(seen.values()) > 0.5
    assert capsys.readouterr().err == ""
    pj.shortest_paths(g, 0, progress=True)
    assert "searching" in capsys.readouterr().err


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (tmp_path / "a").write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(tmp_path / "a") as draft:
        draft.write_text("new")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_ctrl_c_inside_a_lock_of_threading_is_still_ctrl_c(monkeypatch):
    def start(_):
        try:
            raise KeyboardInterrupt
        finally:
            threading.Lock().release()

    monkeypatch.setattr(threading.Thread, "start", start)
    with pytest.raises(KeyboardInterrupt):
        Job(10**9).run(int)
