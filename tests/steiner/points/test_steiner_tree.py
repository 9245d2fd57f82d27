import csv
import dataclasses
import signal
import threading
from unittest import mock

import numpy as np
import pytest
import shapely

import planarjit as pj
from planarjit.steiner.points import relaxation
from planarjit.steiner.points.full_trees.generation import METHODS
from tests.steiner.points.naive import awkward_points, dreyfus_wagner, uniform


def assert_inside_hull(points, tree):
    region = shapely.make_valid(shapely.Polygon(pj.steiner_hull(points).polygon)).buffer(1e-3)
    start, end = tree.points[tree.edges.T]
    for bend in np.column_stack([start[:, 0], end[:, 1]]), np.column_stack([end[:, 0], start[:, 1]]):
        assert shapely.covers(region, shapely.linestrings(np.stack([start, bend, end], axis=1))).all()


@pytest.mark.parametrize(
    ("dimensions", "method", "cases"), [(2, "hwang", 300), (2, "half-trees", 90), (3, "auto", 120), (4, "auto", 24)]
)
def test_agrees_with_dreyfus_wagner(dimensions, method, cases):
    for seed in range(cases):
        points = awkward_points(seed, 12 - 2 * dimensions + (dimensions > 2), dimensions)
        tree = pj.steiner_tree(points, method=method)
        assert (tree.length, tree.optimal, tree.gap) == (dreyfus_wagner(points), True, 0)
        assert type(tree.length) is int and pj.verify(points, tree)
        if method == "hwang" and len(np.unique(points, axis=0)) > 2:
            assert_inside_hull(points, tree)


def test_the_generators_agree_on_larger_inputs():
    for seed in range(24):
        points = awkward_points(seed, 14)
        trees = [pj.steiner_tree(points, method=method.name) for method in METHODS]
        assert [tree.method for tree in trees] == [method.name for method in METHODS]
        assert len({tree.length for tree in trees}) == 1


def test_a_tree_draws_its_edges_and_only_its_terminals():
    tree = pj.steiner_tree([[0, 0], [4, 0], [2, 3]])
    assert repr(tree) == "SteinerTree(length=7, 1 Steiner points, optimal)"

    canvas = mock.Mock()
    tree._draw(canvas)
    points, edges = canvas.draw_rectilinear_edges.call_args.args
    assert np.abs(points[edges[:, 0]] - points[edges[:, 1]]).sum() == 7
    assert canvas.draw_points.call_args.args[0].tolist() == [[0, 0], [4, 0], [2, 3]]


@pytest.mark.parametrize("scale", [0.1, 1e-300, 1e200])
def test_floats(scale):
    for seed in range(18):
        points = (awkward_points(seed, 7) + (seed % 2) * 1e-14 * np.arange(2)) * scale
        points = np.vstack([points, np.nextafter(points[:1], np.inf), points[:1] + scale])
        tree = pj.steiner_tree(points)
        assert tree.length == pytest.approx(dreyfus_wagner(points), rel=1e-9, abs=0) and pj.verify(points, tree)


def test_small_differences_beside_large_lengths_are_exact():
    for seed in range(12):
        points = awkward_points(6 * seed + 1, 8) + 10**15 * (awkward_points(6 * seed + 1, 8)[::-1] > 0)
        assert pj.steiner_tree(points).length == dreyfus_wagner(points)


def test_published_optima(data):
    rows = list(csv.DictReader((data / "steiner/optima.csv").read_text().splitlines()))
    assert len(rows) == 45
    for row in rows:
        points = pj.read_points(data / "steiner" / row["filename"])
        tree = pj.steiner_tree(points)
        assert (tree.length, tree.optimal) == (int(row["optimum"]), True)
        assert_inside_hull(points, tree)
    with pytest.warns(UserWarning, match="steiner_network"):
        assert pj.steiner_tree(pj.read(data / "steiner" / row["filename"])).length == tree.length


def test_a_time_limit_gives_a_tree_and_a_true_bound(monkeypatch):
    points = uniform(100)
    best = pj.steiner_tree(points)
    solve = relaxation.Relaxation.solve

    def solve_and_expire(self, *bounds):
        outcome = solve(self, *bounds)
        self._deadline.signal.fill(1)
        return outcome

    at_once = pj.steiner_tree(points, time_limit=0)
    monkeypatch.setattr(relaxation.Relaxation, "solve", solve_and_expire)
    later = pj.steiner_tree(points, time_limit=1e6)
    assert at_once.lower_bound < later.lower_bound < best.length <= later.length < at_once.length
    assert at_once.gap > later.gap > 0 and not (at_once.optimal or later.optimal)
    assert pj.verify(points, at_once) and pj.verify(points, later)


def test_a_time_limit_ends_a_hopeless_generation():
    points = uniform(40, dimensions=3)
    tree = pj.steiner_tree(points, time_limit=0.2)
    assert not tree.optimal and pj.verify(points, tree)


@pytest.mark.parametrize(("count", "dimensions", "stage"), [(40, 3, "full Steiner trees of 5"), (900, 2, "linear")])
def test_ctrl_c(count, dimensions, stage):
    def press(name, done, total):
        if name.startswith(stage) and done:
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        pj.steiner_tree(uniform(count, dimensions=dimensions), progress=press)
    for thread in threading.enumerate():
        if thread.name == "planarjit-worker":
            thread.join()


def test_tiny_inputs_and_graphs():
    for points, edges in ([], 0), ([[1, 2]], 0), ([[1.5, 2], [1.5, 2]], 1):
        tree = pj.steiner_tree(points)
        assert (tree.length, tree.optimal, tree.to_arrow().num_rows) == (0, True, edges) and pj.verify(points, tree)
        assert len(pj.full_steiner_trees(points)) == edges
    assert pj.steiner_tree([[5], [1], [3]]).length == 4
    with pytest.warns(UserWarning, match="steiner_network"):
        assert pj.steiner_tree(pj.from_edges([0], [1], xy=[[0, 0], [4, 0], [2, 3]])).length == 7


def test_refusals():
    with pytest.raises(pj.InputError, match="no coordinates; give xy"):
        pj.steiner_tree(pj.from_edges([0], [1]))
    with pytest.raises(pj.InputError, match="needs two coordinates"):
        pj.full_steiner_trees([[0, 0, 0]], method="hwang")
    for limit in -1, np.nan, "soon":
        with pytest.raises(pj.InputError, match="time_limit"):
            pj.steiner_tree([[0, 0]], limit)
    with pytest.raises(pj.LimitError, match="scale them down"):
        pj.steiner_tree([[0, 0], [2**52, 2**52]])


def test_verify_rejects_damaged_trees():
    points = uniform(8)
    tree = pj.steiner_tree(points)
    for damage, message in (
        ({"length": tree.length - 1}, "do not add up"),
        ({"edges": tree.edges[1:]}, "not connected"),
        ({"edges": np.vstack([tree.edges, [0, 1]])}, "closes a cycle"),
        ({"edges": tree.edges + 1}, "ends at no point"),
        ({"points": tree.points + 1}, "other terminals"),
        ({"lower_bound": tree.length + 1}, "above its length"),
        ({"lower_bound": 0}, "with a gap"),
    ):
        with pytest.raises(pj.VerificationError, match=message):
            pj.verify(points, dataclasses.replace(tree, **damage))


def test_a_time_limit_beyond_the_floats():
    assert pj.steiner_tree([[0, 0], [1, 1]], 10**400).optimal
    with pytest.raises(pj.InputError, match="time_limit"):
        pj.steiner_tree([[0, 0], [1, 1]], -(10**400))
