"""A child that is forked while other threads are in the middle of something."""

import contextlib
import os
import signal
import threading

import numpy as np
import pytest
from numba.core.compiler_lock import global_compiler_lock

import planarjit as pj
from planarjit.graph import internals
from planarjit.oracles import hierarchy_engine
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job

pytestmark = [
    pytest.mark.skipif(not hasattr(os, "fork"), reason="this system does not fork"),
    pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork"),
]


def holds_in_child(claim):
    """Whether `claim()` is true in a forked child. A child that hangs is killed."""
    if child := os.fork():
        return os.waitpid(child, 0)[1] == 0
    try:
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(120)
        os._exit(0 if claim() else 1)
    finally:
        os._exit(2)


@contextlib.contextmanager
def paused(task, seconds=None):
    """Run `task(pause)` on a thread, which stays in `pause` during the block, or for some seconds."""
    arrived = threading.Event()
    resumed = threading.Event()
    parent = os.getpid()

    def pause(*_):
        if os.getpid() == parent:
            arrived.set()
            resumed.wait(seconds)

    thread = threading.Thread(target=task, args=[pause])
    thread.start()
    try:
        assert arrived.wait(300)
        yield
    finally:
        resumed.set()
        thread.join()


def pause_after(monkeypatch, module, name, pause):
    original = getattr(module, name)

    def call(*arguments):
        outcome = original(*arguments)
        pause()
        return outcome

    monkeypatch.setattr(module, name, call)


@pytest.fixture
def oracle():
    oracle = pj.DistanceOracle(pj.from_edges(range(99), range(1, 100), length=1))
    oracle.update([0], [2])
    assert oracle.distance(0, 99) == 100
    return oracle


def updates_and_answers(oracle):
    oracle.update([0], [5])
    return oracle.distance(0, 99) == 103


def test_during_a_query(oracle, monkeypatch):
    def query(pause):
        pause_after(monkeypatch, hierarchy_engine, "pair_distances", pause)
        oracle.distance(0, 99)

    with paused(query):
        assert holds_in_child(lambda: updates_and_answers(oracle))


def test_during_an_update_of_all_edges(oracle):
    with paused(lambda pause: oracle.update(None, 7, progress=pause)):
        assert holds_in_child(lambda: updates_and_answers(oracle))
    assert oracle.distance(0, 99) == 7 * 99


def test_between_the_repair_of_shortcuts_and_that_of_labels(oracle, monkeypatch):
    def repair(pause):
        pause_after(monkeypatch, hierarchy_engine, "repair_shortcuts", pause)
        oracle.update([50], [11])

    vertices = np.arange(100)
    position = vertices + (vertices > 0) + 10 * (vertices > 50)
    expected = np.abs(position[:, None] - position)
    with paused(repair, seconds=0.3):
        assert holds_in_child(lambda: (oracle.distance(vertices[:, None], vertices) == expected).all())


def test_while_another_graph_finds_its_faces(monkeypatch):
    def find(pause):
        pause_after(monkeypatch, internals, "find_faces", pause)
        return pj.from_edges([0, 1], [1, 2]).is_planar

    triangle = pj.from_edges([0, 1, 2], [1, 2, 0])
    with paused(find):
        assert holds_in_child(lambda: triangle.num_faces == 2)


@kernel
def _tripled(number):
    return 3 * number


def test_while_a_kernel_compiles():
    def compile_slowly(pause):
        with global_compiler_lock:
            pause()

    with paused(compile_slowly, seconds=0.3):
        assert holds_in_child(lambda: _tripled(5) == 15)
    assert _tripled(6) == 18


def test_a_child_does_not_wait_for_the_threads_of_its_parent():
    started = threading.Event()
    forked = threading.Event()
    children = []

    def task():
        started.set()
        return forked.wait()

    def fork_once(*_):
        if started.is_set() and not children:
            children.append(os.fork())
            if children[0]:
                forked.set()

    job = Job(10**9, progress=fork_once)
    job.stage("waiting")
    status = 1
    try:
        job.run(task)
    except pj.PlanarJitError as error:
        status = 0 if "forked" in str(error) else 1
    finally:
        if children == [0]:
            os._exit(status)
    assert os.waitpid(children[0], 0)[1] == 0
