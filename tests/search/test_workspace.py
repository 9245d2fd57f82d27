"""A search costs what it touches, and leaves the workspace as it found it."""

import os
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given

import planarjit as pj
from planarjit.graph.internals import internals
from planarjit.paths import tree_search
from planarjit.runtime.jobs import Job
from planarjit.search import searches, workspace
from planarjit.search.arcs import Arcs, unreached_tree
from tests import references
from tests.awkward import cases

SEARCHES = ["bfs", "wavefront", "dijkstra"]


def unit_grid(side):
    g = pj.generators.grid(side)
    return g.with_weights(length=np.ones(g.num_edges, int))


def idle_loans(g):
    return internals(g).prepared["search workspaces"]


def assert_clean(space, tree):
    assert not space.state.any()
    assert not space.heap.slot.any()
    assert (tree.distance == np.inf).all()
    assert (tree.parent == -1).all()


def assert_right(g, source, limit):
    whole = pj.shortest_paths(g, source).distance
    found = pj.shortest_paths(g, source, limit=limit).distance
    np.testing.assert_array_equal(found, np.where(whole <= limit, whole, np.inf))


@pytest.mark.parametrize("method", SEARCHES)
@pytest.mark.parametrize("side", [30, 200])
def test_a_small_search_writes_only_the_entries_that_it_reaches(method, side):
    g = unit_grid(side)
    pj.shortest_paths(g, 0, limit=1, method=method)
    [(space, tree)] = idle_loans(g)

    # Fill all that the next search need not touch with values that no search or reset writes.
    far = internals(g).numbering.rank[pj.shortest_paths(g, 0).distance > 4]
    lists = space.waiting, space.ready, space.heap.item
    marked = tree.distance, tree.parent, space.state, space.heap.slot
    for array in lists:
        array[:] = -7
    for array in marked:
        array[far] = 77

    found = pj.shortest_paths(g, 0, limit=3, method=method)
    assert np.count_nonzero(found.distance < np.inf) == 10
    assert found._work == 10
    assert idle_loans(g)[0][0] is space
    assert all((array[far] == 77).all() for array in marked)
    assert all(np.count_nonzero(array != -7) <= 11 for array in lists)


def test_a_small_search_allocates_only_its_result_and_a_short_path_nothing():
    g = unit_grid(200)
    pj.shortest_paths(g, 0, limit=3).path(2)

    tracemalloc.start()
    try:
        tree = pj.shortest_paths(g, 0, limit=3)
        held, search_peak = tracemalloc.get_traced_memory()
        tracemalloc.reset_peak()
        path = tree.path(2)
        path_peak = tracemalloc.get_traced_memory()[1] - held
    finally:
        tracemalloc.stop()
    assert path.vertices.tolist() == [0, 1, 2]
    assert search_peak < (16 + 1) * g.num_vertices
    assert path_peak < g.num_vertices


def test_a_search_in_a_kernel_clears_only_the_states_that_it_set():
    # Vertices 0, 1 and 2 are a path, and the others have no arcs.
    size = 1000
    first = np.minimum(np.arange(size + 1), 2).astype(np.int32)
    arcs = Arcs(first, np.array([1, 2], np.int32), np.ones(2))
    space = workspace.new_workspace(size, np.float64)
    space.state[3:] = 77
    tree = unreached_tree(size)
    tree.distance[0] = 0

    assert searches.search_in_rounds(arcs, tree, 0, space, 1.0, Job(0).signal) == 3
    assert tree.distance[:4].tolist() == [0, 1, 2, np.inf]
    assert not space.state[:3].any()
    assert (space.state[3:] == 77).all()


@pytest.mark.parametrize("method", ["wavefront", "dijkstra"])
@given(case=cases())
def test_searches_in_turn_leave_nothing_behind(method, case):
    case.n *= 8  # isolated vertices, so that many searches are small enough to be reset by a walk
    case.xy = None
    g = case.graph()
    random = case.random()
    for _ in range(3):
        sources = random.integers(0, case.n // 8, 2)
        expected = references.distances(case, sources, min_only=True)
        limit = random.choice(expected[expected < np.inf])
        expected[expected > limit] = np.inf

        tree = pj.shortest_paths(g, sources, limit=limit, method=method)
        references.assert_distances(case, tree.distance, expected)
        assert pj.verify(g, tree)
        [loan] = idle_loans(g)
        assert_clean(*loan)


def test_a_full_search_keeps_no_workspace():
    g = unit_grid(10)
    pj.shortest_paths(g, 0)
    assert "search workspaces" not in internals(g).prepared


def test_threads_never_share_a_workspace():
    g = pj.generators.grid(80)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda source: assert_right(g, source, 20 * source), range(0, 600, 10)))
    assert 1 <= len(idle_loans(g)) <= 4
    for loan in idle_loans(g):
        assert_clean(*loan)


def test_an_interrupted_search_does_not_return_its_workspace(monkeypatch):
    g = unit_grid(30)
    assert_right(g, 0, 3)

    def interrupt(*arguments):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(tree_search, "reached_vertices", interrupt)
        with pytest.raises(KeyboardInterrupt):
            pj.shortest_paths(g, 1, limit=3)
    assert idle_loans(g) == []
    assert_right(g, 0, 3)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_child_forked_during_a_search_gets_a_workspace_of_its_own():
    g = unit_grid(30)
    assert_right(g, 0, 3)
    with workspace.borrowed_workspace(g) as (_, tree):
        tree.distance[:] = 0  # as in the middle of a search
        child = os.fork()
        if child == 0:
            status = 1
            try:
                assert_right(g, 0, 3)
                status = 0
            finally:
                os._exit(status)
        workspace.reset_labels(tree, None)
    assert os.waitpid(child, 0)[1] == 0
