import itertools

import numpy as np

import planarjit as pj
from planarjit.steiner.points import concatenation, relaxation
from planarjit.steiner.points.subtours import violated_sets
from tests.steiner.points.naive import uniform


def test_branching_alone_is_exact(monkeypatch):
    """With no subtour rows the relaxation is weak, so infeasible nodes and cycles must be handled."""
    cases = [(points := uniform(7, seed), pj.steiner_tree(points).length) for seed in range(10)]
    monkeypatch.setattr(relaxation.Relaxation, "tighten", lambda *_: False)
    monkeypatch.setattr(concatenation._Search, "_separate", lambda *_: None)
    trees = [pj.steiner_tree(points) for points, _ in cases]
    assert [tree.length for tree in trees] == [length for _, length in cases]
    assert sum(tree._work["nodes"] for tree in trees) > 50


def test_separation_finds_a_violated_set_if_there_is_one():
    rng = np.random.default_rng(0)
    quiet = np.zeros(2, np.int64)
    outcomes = set()
    subsets = np.array(list(itertools.product([0, 1], repeat=7)))[1:]
    for _ in range(200):
        trees = np.array([rng.permutation(7) < rng.integers(2, 4) for _ in range(9)]).astype(int)
        weight = rng.integers(1, 5, 9) / 4
        support = relaxation.set_matrix(np.append(0, trees.sum(axis=1).cumsum()), trees.nonzero()[1], 7)
        excess = np.maximum(subsets @ trees.T - 1, 0) @ weight - subsets.sum(axis=1) + 1
        found = relaxation.set_matrix(*violated_sets(support, weight, rng.permutation(7), quiet, quiet), 7).toarray()
        assert set(map(tuple, found)) <= set(map(tuple, subsets[excess > 0]))
        assert bool(len(found)) == (excess > 0).any()
        outcomes.add(bool(len(found)))
    assert len(outcomes) == 2


def test_five_hundred_terminals_take_little_work():
    points = uniform(500, 1)
    tree = pj.steiner_tree(points)
    assert tree.optimal and tree.length == pj.steiner_tree(points[:, ::-1] * [1, -1]).length
    assert tree._work["trees"] < 8 * 500 and tree._work["rounds"] < 200
