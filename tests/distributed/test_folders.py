"""No part is mixed into another job, and none is lost."""

import json
import shutil
import threading
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import planarjit as pj
from planarjit.distributed import _cluster
from planarjit.distributed._batches import _repeated
from planarjit.distributed._folder import claim_folder

GATES = {}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(client, name, count=2, task=None, progress=False):
    tasks = [task or (lambda: [pa.table({"job": [name]})])] * count
    return _cluster.run_job(client, name, tasks, "out", progress)


def fail():
    raise pj.InputError("this part fails")


def wait_at_gate():
    GATES["begun"].set()
    GATES["open"].wait(60)
    yield pa.table({"job": ["late"]})


def test_a_cancelled_task_stays_out_of_the_next_job(threaded_client, monkeypatch):
    GATES.update(begun=threading.Event(), open=threading.Event(), ended=threading.Event())
    write_part = _cluster.Folder.write_part

    def write_and_tell(self, number, tables):
        try:
            write_part(self, number, tables)
        finally:
            if GATES["open"].is_set():
                GATES["ended"].set()

    def interrupt(*_):
        assert GATES["begun"].wait(60)
        raise KeyboardInterrupt

    monkeypatch.setattr(_cluster.Folder, "write_part", write_and_tell)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(_cluster, "_next_finished", interrupt)
        run(threaded_client, "late", 1, wait_at_gate)
    shutil.rmtree("out", ignore_errors=True)
    run(threaded_client, "next", 1)
    GATES["open"].set()

    assert GATES["ended"].wait(60)
    assert pq.read_table("out")["job"].to_pylist() == ["next"]
    assert run(threaded_client, "next", 1).kept == 1


def test_a_part_of_another_job_is_made_again(threaded_client):
    run(threaded_client, "first")
    Path("out").rename("first")
    run(threaded_client, "second")
    shutil.copy("first/part-0000001.parquet", "out")
    parts = run(threaded_client, "second")
    assert parts.kept == 1
    assert parts.to_arrow()["job"].to_pylist() == ["second", "second"]


def test_the_parts_of_a_failed_job_are_not_given_to_another(threaded_client):
    run(threaded_client, "first")
    Path("out/part-0000001.parquet").unlink()
    with pytest.raises(pj.InputError, match="this part fails"):
        run(threaded_client, "first", task=fail)
    with pytest.raises(pj.InputError, match="another job"):
        run(threaded_client, "second")
    assert run(threaded_client, "first").kept == 1


@pytest.mark.parametrize("version", [{}, {"planarjit": "0.0.1"}])
def test_the_parts_of_another_version_last_until_they_are_replaced(threaded_client, version):
    digest = claim_folder("out", "job", 2).digest
    Path("out/_job.json").write_text(json.dumps({"kind": "job", "version": 1, "parts": 2, "digest": digest} | version))
    Path("out/_SUCCESS").touch()
    for number in range(2):
        pq.write_table(pa.table({"job": ["old"]}), f"out/part-000000{number}.parquet")

    with pytest.warns(UserWarning, match="another version"), pytest.raises(pj.InputError, match="this part fails"):
        run(threaded_client, "job", task=fail)
    assert not Path("out/_SUCCESS").exists()
    assert [pq.read_table(file)["job"].to_pylist() for file in Path("out/.earlier").iterdir()] == [["old"], ["old"]]

    assert run(threaded_client, "job").to_arrow()["job"].to_pylist() == ["job", "job"]
    assert not Path("out/.earlier").exists()


def test_a_worker_of_another_version_is_refused(monkeypatch):
    claim = claim_folder("out", "job", 1)
    monkeypatch.setattr(pj, "__version__", "99")
    with pytest.raises(pj.InputError, match="same version"):
        claim.check_worker()


def test_a_column_of_file_names_may_pass_two_gigabytes():
    name = "n" * 100
    column = _repeated(name, 25_000_000)
    column.validate()
    assert len(column) == 25_000_000
    assert column[-1].as_py() == name
    assert column.get_total_buffer_size() < 10**7
