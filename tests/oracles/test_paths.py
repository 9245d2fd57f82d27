"""Paths in batches."""

import pickle
import tracemalloc

import numpy as np
import pyarrow.parquet as pq
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import planarjit as pj
from planarjit.hierarchy.queries import walks
from planarjit.runtime import jobs
from tests import references
from tests.awkward import case_of, cases
from tests.oracles.checks import PLANAR_METHODS
from tests.oracles.test_routes import all_pairs, assert_same, block, ends_of, oracle_of
from tests.routes import routed_cases


def assert_same_paths(found, expected):
    assert found.vertices.tolist() == expected.vertices.tolist() and found.edges.tolist() == expected.edges.tolist()
    assert found.length == expected.length and found._distance.tolist() == expected._distance.tolist()


def with_little_room(oracle, sources, targets, threads, has_table=True):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(jobs, "_BRIEF_WORK", 0)
        patch.setattr(walks, "_FIRST_ROOM", 1)
        patch.setattr(walks, "_TABLE_ROWS_A_PATH", 10**9 * has_table)
        return oracle.paths(sources, targets, threads=threads)


@given(cases(), st.sampled_from([0, 0.5, 1]), st.integers(1, 3), st.booleans())
def test_against_scipy_and_single_paths(case, labelled, threads, is_repaired):
    g = case.graph()
    random = case.random()
    least, most = pj.DistanceOracle(g, 0).nbytes, pj.DistanceOracle(g).nbytes
    oracle = pj.DistanceOracle(g, None if is_repaired else int(least + 1.5 * labelled * (most - least)))
    if is_repaired and g.num_edges:
        edges = random.permutation(g.num_edges)[:3]
        case.weight = case.weight.copy()
        case.weight[edges] = random.choice(case.weight, edges.size)
        oracle.update(edges, case.weight[edges])

    expected = references.distances(case, None)
    sources, targets = random.integers(0, case.n, (2, 30))
    paths = with_little_room(oracle, sources, targets, threads, has_table=case.seed % 4 > 0)
    for path, source, target in zip(paths, sources, targets, strict=True):
        references.assert_path(case, path, source, target, expected[source, target])
        assert_same_paths(path, oracle.path(source, target))
    assert paths.length.tolist() == [path.length for path in paths]


def length_by_the_rules(routed, path, source, target):
    """Follow the path from the source to the target, and add up its parts and its turns."""
    source, target = routed._plain(source), routed._plain(target)
    assert path.vertices[0] == (-1 if isinstance(source, tuple) else source)
    assert path.vertices[-1] == (-1 if isinstance(target, tuple) else target)
    assert not set(path.vertices[1:-1].tolist()) & {-1, *routed.zones}

    total, walk = 0, ()
    for step, edge in enumerate(path.edges.tolist()):
        tail, head = path.vertices[step : step + 2]
        on_arc = path._start if tail == -1 else path._end if head == -1 else None
        arc = (edge, on_arc.is_back if on_arc else routed.case.tail[edge] != tail)
        assert arc in routed.arcs_of(edge) and tail in (-1, routed.ends(arc)[0]) and head in (-1, routed.ends(arc)[1])
        start, end = (1, 0) if arc[1] else (0, 1)
        if tail == -1:
            assert source[0] == edge and path._start.fraction == pytest.approx(source[1])
            start = source[1]
        if head == -1:
            assert target[0] == edge and path._end.fraction == pytest.approx(target[1])
            end = target[1]
        assert start >= end if arc[1] else start <= end
        walk += (arc,)
        total += abs(end - start) * float(routed.case.weight[edge]) + routed.turn_cost(walk)
    return total


@given(routed_cases(), st.sampled_from(["labels", "labels", "smallest", "searches"]), st.integers(1, 3))
def test_routes_keep_the_rules(routed, kind, threads):
    oracle = oracle_of(routed.graph(), kind)
    for listed_sources, sources in ends_of(routed):
        for listed_targets, targets in ends_of(routed):
            expected = routed.distances(listed_sources[:4], listed_targets[:5])
            starts, ends = all_pairs(sources[:4], targets[:5])
            paths = with_little_room(oracle, starts, ends, threads)
            assert_same(paths.length, expected.ravel())
            for number, (row, column) in enumerate(np.ndindex(expected.shape)):
                path = paths[number]
                if column == row:
                    assert_same_paths(path, oracle.path(starts[number], ends[number]))
                if path.length == np.inf:
                    assert path.vertices.size == path.edges.size == 0
                else:
                    length = length_by_the_rules(routed, path, listed_sources[row], listed_targets[column])
                    assert_same(length, path.length)


@pytest.mark.parametrize("lengths", ["zeros", "some zeros", "negative"])
def test_long_paths_among_cycles_of_length_zero(lengths):
    case = case_of(pj.generators.grid(30))
    random = np.random.default_rng(0)
    tail, head = np.r_[case.tail, case.head], np.r_[case.head, case.tail]
    length = random.integers(0, 1 if lengths == "zeros" else 3, tail.size)
    price = random.integers(0, 9 if lengths == "negative" else 1, case.n)
    oracle = pj.DistanceOracle(pj.from_edges(tail, head, length=length + price[tail] - price[head], directed=True))

    sources, targets = random.integers(0, case.n, (2, 200))
    paths = with_little_room(oracle, sources, targets, 2)
    assert_same(paths.length, oracle.distance(sources, targets))
    for path, source, target in zip(paths, sources, targets, strict=True):
        assert np.unique(path.vertices).size == path.vertices.size
        assert_same_paths(path, oracle.path(source, target))


def test_each_shortcut_is_split_once():
    engine = pj.DistanceOracle(pj.generators.grid(40))._engine
    sources, targets = np.random.default_rng(0).integers(0, 1600, (2, 500))
    (once,) = engine.walks(sources, targets, jobs.Job(0))
    (often,) = engine.walks(np.tile(sources, 20), np.tile(targets, 20), jobs.Job(0))
    assert 0 < once.splits == often.splits < (once.stop - once.start).sum() / 2
    assert once.edge.size == often.edge.size


def test_a_few_paths_take_no_memory_for_the_rest_of_the_graph():
    size = 400_000
    oracle = pj.DistanceOracle(pj.from_edges(np.arange(size - 1), np.arange(1, size)).with_zones([703]), 0)
    oracle.paths(0, 1)
    tracemalloc.start()
    try:
        assert oracle.paths([700, 5], [703, 4]).edges.tolist() == [700, 701, 702, 4]
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < size / 2


@pytest.mark.parametrize("method", PLANAR_METHODS)
def test_planar_methods(method):
    oracle = pj.DistanceOracle(pj.generators.grid(4), method=method)
    for target, path in enumerate(oracle.paths(5, np.arange(16))):
        assert_same_paths(path, oracle.path(5, target))


def test_a_sequence():
    oracle = pj.DistanceOracle(pj.from_edges([0, 1], [1, 2], length=[3, 4], directed=True))
    paths = oracle.paths([[0], [2]], [2, 0])
    oracle.update(None, 1)
    assert repr(paths) == "Paths(4 pairs, 2 edges, 1 with no path)"
    assert paths.vertex_offsets.tolist() == [0, 3, 4, 5, 5] and paths.vertices.tolist() == [0, 1, 2, 0, 2]
    assert [path.length for path in reversed(paths)] == [np.inf, 0, 0, 7] and paths[-4].edges.tolist() == [0, 1]
    assert paths[::-1].to_arrow()["distance"].to_pylist() == [0, 0, 0, 3, 7]
    assert paths[paths.length > 0].length.tolist() == [7, np.inf]
    assert pickle.loads(pickle.dumps(paths)).to_arrow() == paths.to_arrow()
    assert len(oracle.paths([], [])) == oracle.paths([], []).to_arrow().num_rows == 0
    with pytest.raises(IndexError, match="no path 4"):
        paths[4]
    with pytest.raises(pj.InputError, match="one target per source"):
        oracle.paths([0, 1], [0, 1, 2])


def test_one_line_a_route(tmp_path):
    g = block()
    oracle = pj.DistanceOracle(g)
    places = g.locate([[6, 0], [2, 0], [10, 0], [0, 0], [99, 99]], max_distance=1, too_far="null")
    paths = oracle.paths(places[[0, 0, 3, 3, 4]], places[[1, 2, 0, 3, 0]])
    pj.write(paths, tmp_path / "routes.geoparquet", graph=g)
    table = pq.read_table(tmp_path / "routes.geoparquet").to_pydict()
    assert [None if line is None else shapely.from_wkb(line).wkt for line in table["geometry"]] == [
        "LINESTRING (6 0, 2 0)",
        "LINESTRING (6 0, 8 0, 4 8, 12 8, 8 0, 10 0)",
        "LINESTRING (0 0, 6 0)",
        None,
        None,
    ]
    assert table["length"] == [4, 18, 6, 0, None] and table["source"] == [None, None, "a", "a", None]

    with pytest.raises(pj.InputError, match="graph="):
        pj.write(paths, tmp_path / "routes.geoparquet")
    with pytest.raises(pj.InputError, match="another graph"):
        pj.write(paths, tmp_path / "routes.geoparquet", graph=pj.from_edges(g.tail[::-1], g.head[::-1], xy=g.xy))
    with pytest.raises(pj.InputError, match="holds 5 places"):
        oracle.path(places, 0)


def test_the_plot_shows_only_the_parts_of_edges_that_are_used():
    g = block()
    places = g.locate([[6, 0], [2, 0], [10, 0]])
    (line,) = pj.plot(g, pj.DistanceOracle(g).paths(places[0], places[1:])).axes[0].lines
    gap = [np.nan, np.nan]
    np.testing.assert_array_equal(line.get_xydata(), [[6, 0], [2, 0], gap, [6, 0], [8, 0], gap, [8, 0], [10, 0]])
