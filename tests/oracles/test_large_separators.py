"""Every "auto" leaves the hierarchy for searches where separators are large, and only there."""

import pickle

import numpy as np
import pyarrow.parquet as pq
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

import planarjit as pj
from planarjit import cli
from planarjit.hierarchy import metric, payoff
from planarjit.metrics.distances import eccentricity_bounds
from planarjit.paths.negative import negative_lengths
from tests.hierarchy.graphs import random_graph


def reference(g, sources=None, length=None):
    length = g.weights["length"] if length is None else length
    matrix = coo_array((length, (g.tail.astype(np.int32), g.head.astype(np.int32))), shape=(g.num_vertices,) * 2)
    return dijkstra(matrix.tocsr(), directed=bool(g.directed.any()), indices=sources)


@pytest.fixture
def all_large(monkeypatch):
    """Small graphs then take the path of large ones."""
    monkeypatch.setattr(payoff, "_SMALL_HEIGHT", 0)
    monkeypatch.setattr(payoff, "_HEIGHT_PER_ROOT", 0)
    monkeypatch.setattr(payoff, "_SHORTCUTS_PER_DART", 0)


def test_many_distances_and_the_matrix_command_eliminate_nothing(monkeypatch, tmp_path, capsys):
    g = random_graph(5000, directed=True)
    expected = reference(g, range(60))
    monkeypatch.delattr(metric, "eliminate")
    assert (pj.many_distances(g, range(60), range(100, 160)) == expected[:, 100:160].diagonal()).all()
    assert (pj.many_distances(g, range(60), 7) == expected[:, 7]).all()

    monkeypatch.chdir(tmp_path)
    pj.write(g, "g.arrow")
    assert cli.run(["matrix", "g.arrow", "-s", "0,1", "-o", "m.parquet"]) == 0
    assert "method: searches" in capsys.readouterr().out
    written = pq.read_table("m.parquet")["distance"].fill_null(np.inf).to_numpy()
    np.testing.assert_array_equal(written, expected[:2].ravel())


@pytest.mark.parametrize("directed", [False, True])
def test_an_oracle_of_searches_does_all_that_others_do(all_large, directed, tmp_path):
    g = random_graph(60, directed)
    expected = reference(g)
    pj.DistanceOracle(g).save(tmp_path / "o.arrow")
    oracle = pickle.loads(pickle.dumps(pj.DistanceOracle.load(tmp_path / "o.arrow")))
    assert oracle.method == "searches"
    assert (oracle.matrix(range(60)) == expected).all()
    assert (oracle.matrix(range(60), [5, 2]) == expected[:, [5, 2]]).all()
    assert (oracle.distance([3, 9, 3], [1, 2, 4]) == expected[[3, 9, 3], [1, 2, 4]]).all()
    assert oracle.distance([], []).size == 0
    assert g.weights["length"][oracle.path(3, 4).edges].sum() == expected[3, 4]

    length = g.weights["length"].astype(float)
    length[:50] = 0.5
    oracle.update(range(50), 0.5)
    with pytest.raises(pj.NegativeCycleError):
        oracle.update(None, -1)
    assert (oracle.matrix(range(60)) == reference(g, length=length)).all()


def test_a_named_method_or_size_insists_on_the_hierarchy(all_large):
    g = random_graph(60)
    assert pj.DistanceOracle(g, method="hierarchy").method == "hierarchy"
    assert pj.DistanceOracle(g, 10**8).method == "hierarchy"
    assert pj.wiener_index(g, reachable=True, method="hierarchy").method == "hierarchy"


def test_negative_lengths_stay_with_label_correcting(all_large, monkeypatch):
    g = random_graph(60, directed=True)
    price = np.random.default_rng(1).integers(1000, size=60)
    length = g.weights["length"] + price[g.tail] - price[g.head]
    expected = reference(g) + price[:, None] - price
    monkeypatch.setattr(negative_lengths, "SCANS_PER_DART", 0)

    tree = pj.shortest_paths(g, 3, length=length)
    assert tree.method == "label-correcting"
    assert (tree.distance == expected[3]).all()
    assert (pj.DistanceOracle(g, length=length).matrix(range(60), [5, 2]) == expected[:, [5, 2]]).all()


@pytest.mark.parametrize("directed", [False, True])
def test_measures_search(all_large, directed, monkeypatch):
    g = random_graph(400, directed)
    distance = np.nan_to_num(reference(g), posinf=0)
    monkeypatch.setattr(eccentricity_bounds, "SEARCHES", 4)

    sums = pj.distance_sums(g, reachable=True)
    assert sums.method == "search"
    assert (sums.total == distance.sum(axis=1)).all()
    assert (pj.eccentricities(g, reachable=True).eccentricity == distance.max(axis=1)).all()
    found = pj.diameter(g, reachable=True)
    assert found.method in ("bounds", "search")
    assert found.value == distance[found.pair] == distance.max()
