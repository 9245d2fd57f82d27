"""The best and the worst new edge, against adding each edge in turn."""

import dataclasses
import tracemalloc
from pathlib import Path
from unittest import mock

import numpy as np
import pyarrow.csv
import pytest
from hypothesis import given

import planarjit as pj
from planarjit import cli
from planarjit.metrics.new_edge import best_and_worst, witnesses
from planarjit.metrics.new_edge.best_and_worst import (
    BEST_METHODS,
    LINEAR,
    ONE_OR_TWO_PATHS,
    PATHS,
    TABLE,
    TABLE_METHODS,
    WITNESSES,
    WORST_METHODS,
)
from tests.awkward import WEIGHTS, cases

DATA = Path(__file__).parents[3] / "data"


def closure(direct):
    """Floyd and Warshall's algorithm."""
    for via in range(len(direct)):
        direct = np.minimum(direct, direct[:, via, None] + direct[via])
    return direct


def ratios(distance, apart):
    with np.errstate(all="ignore"):
        return np.where(distance == 0, 0, distance / apart)


def some_space(n, xy, random):
    """Arguments that name a space, and its separations."""
    points = random.integers(0, 5, (n, 2)).astype(float) if xy is None else xy
    step = np.abs(points[:, None] - points)
    table = random.integers(1, 9, (n, n))
    table = closure(np.minimum(table, table.T) * (1.0 - np.eye(n)))
    return [
        ({"points": points}, np.linalg.norm(step, axis=2)),
        ({"points": points, "metric": "l1"}, step.sum(axis=2)),
        ({"points": points, "metric": [[1, 1], [1, -1]]}, step.max(axis=2)),
        ({"separations": table}, table),
    ][random.integers(4)]


def methods_in(table, on_paths):
    return [method.name for method in table if on_paths or ONE_OR_TWO_PATHS not in method.requires]


def solve_on_a_random_budget(solve, g, random, **options):
    """Store none, some or all of the distances, and keep few or many witnesses."""
    row_bytes = 8 * g.num_vertices * int(random.choice([0, 2, g.num_vertices]))
    with (
        mock.patch.object(best_and_worst, "_ROW_BYTES", row_bytes),
        mock.patch.object(witnesses, "_KEPT_PAIRS", int(random.choice([1, 3, 64]))),
    ):
        return solve(g, **options)


def check_all(tail, head, weight, xy, n, random, paths=False):
    g = pj.from_edges(tail, head, num_vertices=n)
    options, apart = some_space(n, xy, random)
    if random.random() < 0.5:
        weight = apart[tail, head]
    else:
        options["length"] = weight

    # The reference adds each edge to a matrix of all distances.
    direct = np.where(np.eye(n), 0, np.inf)
    np.minimum.at(direct, (tail, head), weight)
    direct = np.minimum(direct, direct.T)
    distance = closure(direct)

    def stretches_after(a, b):
        by_edge = distance[:, a, None] + apart[a, b] + distance[b]
        return ratios(np.minimum(distance, np.minimum(by_edge, by_edge.T)), apart)

    table = np.array([[stretches_after(a, b).max() for b in range(n)] for a in range(n)])
    for method in methods_in(TABLE_METHODS, paths):
        np.testing.assert_allclose(pj.shortcut_stretches(g, **options, method=method), table, rtol=1e-10)

    for solve, methods, pick, allowed in [
        (pj.best_shortcut, BEST_METHODS, np.min, direct > apart * (1 + 1e-12)),
        (pj.worst_shortcut, WORST_METHODS, np.max, direct == np.inf),
    ]:
        for method in methods_in(methods, paths):
            if not allowed.any():
                with pytest.raises(pj.InputError, match="already joins"):
                    solve(g, **options, method=method)
                continue

            found = solve_on_a_random_budget(solve, g, random, **options, method=method)
            assert found.method == method
            assert allowed[found.pair]
            assert pj.verify(g, found)
            values = pick(table[allowed]), table[found.pair], stretches_after(*found.pair)[found.witness]
            np.testing.assert_allclose(values, found.value, rtol=1e-10)
            np.testing.assert_allclose(found.before, table[0, 0], rtol=1e-10)


@given(cases(largest=16).filter(lambda case: case.n <= 40))
def test_awkward_graphs(case):
    check_all(case.tail, case.head, case.weight, case.xy, case.n, case.random())


@pytest.mark.parametrize("parts", [1, 2])
def test_paths_and_two_components(parts):
    weights = [make for name, make in WEIGHTS.items() if name not in ("wide", "tiny", "infinite")]
    for seed in range(120):
        random = np.random.default_rng(seed)
        n = int(random.integers(2, 20))
        names = random.permutation(n)
        dropped_edge = random.integers(n - 1) if parts == 2 else -1
        kept = np.arange(n - 1) != dropped_edge
        tail, head = names[:-1][kept], names[1:][kept]
        xy = random.random((n, 2)) if seed % 3 else None
        check_all(tail, head, weights[seed % len(weights)](tail.size, random), xy, n, random, paths=True)


def test_the_path_method_keeps_small_detours_on_a_long_path():
    xy = np.vstack([[-1e9, 0], np.random.default_rng(0).random((12, 2)) * 1e-5, [1e9, 0]])
    g = pj.from_edges(np.arange(13), np.arange(1, 14), xy=xy)
    np.testing.assert_allclose(
        pj.shortcut_stretches(g, method=PATHS), pj.shortcut_stretches(g, method=TABLE), rtol=1e-10
    )
    with pytest.raises(pj.LimitError, match="auto"):
        pj.best_shortcut(g, length=np.logspace(-12, 12, 13), method=PATHS)


@pytest.mark.parametrize(
    ("tail", "head"), [([0, 1, 2], [1, 2, 0]), ([0, 0, 0], [1, 2, 3]), ([0, 1, 1], [1, 2, 2]), ([0], [1])]
)
def test_the_path_method_refuses_other_graphs(tail, head):
    with pytest.raises(pj.InputError, match="one path or two"):
        pj.best_shortcut(pj.from_edges(tail, head, xy=np.arange(8).reshape(4, 2)), method=PATHS)


@pytest.mark.parametrize("solve", [pj.best_shortcut, pj.worst_shortcut, pj.shortcut_stretches])
def test_refusals(solve):
    xy = [[0, 0], [1, 0], [1, 1]]
    for g, options, message in [
        (pj.from_edges([0, 1], [1, 2]), {}, "no coordinates; give xy"),
        (pj.from_edges([0, 1], [1, 2], xy=xy, directed=True), {}, "undirected"),
        (pj.from_edges([0, 1], [1, 2], xy=xy), {"length": [1, -1]}, "zero or more"),
        (pj.from_edges([0, 1], [1, 2], xy=xy), {"method": "fast"}, "method"),
        (pj.from_edges([0], [0], xy=xy[:1]), {}, "fewer than two"),
    ]:
        with pytest.raises(pj.InputError, match=message):
            solve(g, **options)


def test_roads_listed_both_ways_in_longitude_and_latitude():
    g = pj.read(DATA / "streets.geojson", directed=False)
    g = pj.subgraph(g, vertices=g.component == np.bincount(g.component).argmax()).graph
    found = pj.best_shortcut(g)
    assert found.value == pytest.approx(pj.shortcut_stretches(g).min(), rel=1e-10)
    assert found.value < found.before
    assert pj.verify(g, found)

    both = pj.from_edges(np.append(g.tail, g.head), np.append(g.head, g.tail), xy=g.xy, directed=True, crs=g.crs)
    assert pj.best_shortcut(both).value == pj.best_shortcut(pj.from_edges(g.tail, g.head, xy=g.xy, crs=g.crs)).value


def test_verify_rejects_false_claims():
    g = pj.from_edges([0, 1, 2], [1, 2, 3], xy=[[0, 0], [0, 4], [3, 4], [3, 0]])
    found = pj.best_shortcut(g)
    for change, message in [
        ({"value": 1.3}, "another stretch"),
        ({"value": 1.0, "witness": (0, 1)}, "greater stretch"),
        ({"pair": (1, 2)}, "already joins"),
        ({"pair": (0, 2)}, "length"),
        ({"witness": (0, 4)}, "not two vertices"),
    ]:
        with pytest.raises(pj.VerificationError, match=message):
            pj.verify(g, dataclasses.replace(found, **change))


def ring(n):
    """An open ring: many pairs are badly stretched, and many edges help."""
    turn = np.linspace(0, 5.5, n)
    return pj.from_edges(np.arange(n - 1), np.arange(1, n), xy=np.stack([np.cos(turn), np.sin(turn)], axis=1))


@pytest.mark.parametrize(("method", "power"), [(WITNESSES, 2.4), (TABLE, 3.1), (LINEAR, 3.6), (PATHS, 2.1)])
def test_growth_and_threads(method, power):
    small, large = (pj.best_shortcut(ring(n), method=method, threads=2) for n in (40, 160))
    alone = pj.best_shortcut(ring(160), method=method, threads=1)
    assert small._work < large._work < 4**power * small._work
    for name in "pair", "value", "witness", "_work":
        assert getattr(alone, name) == getattr(large, name)


@pytest.mark.parametrize(
    ("solve", "method"), [(pj.best_shortcut, "auto"), (pj.best_shortcut, LINEAR), (pj.worst_shortcut, "auto")]
)
def test_no_square_matrix(solve, method, monkeypatch):
    monkeypatch.setattr(best_and_worst, "_ROW_BYTES", 1 << 16)
    g = pj.generators.delaunay(1000)
    solve(ring(9), method=method)
    tracemalloc.start()
    solve(g, method=method, threads=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * g.num_vertices**2


@pytest.mark.parametrize("command", ["best-shortcut", "worst-shortcut", "shortcut-stretches"])
def test_commands(command, tmp_path, capsys):
    (tmp_path / "edges.csv").write_text("tail,head\na,b\nb,c\nc,d\n")
    (tmp_path / "nodes.csv").write_text("id,x,y\na,0,0\nb,0,4\nc,3,4\nd,3,0\n")
    edges, nodes, output, picture = (str(tmp_path / name) for name in ("edges.csv", "nodes.csv", "out.csv", "out.png"))
    assert cli.run([command, edges]) == 1
    assert "no coordinates" in capsys.readouterr().err

    checked = [] if command == "shortcut-stretches" else ["--verify"]
    assert cli.run([command, edges, "--nodes", nodes, "-o", output, "--plot", picture, *checked]) == 0
    best = min(pyarrow.csv.read_csv(output).to_pylist(), key=lambda row: row["stretch"])
    expected = [("a", "c", 3), ("b", "d", 3)] if command == "worst-shortcut" else [("a", "d", 1.4)]
    assert (best["tail"], best["head"], best["stretch"]) in expected
    assert Path(picture).stat().st_size > 5000
    assert "3.66" in capsys.readouterr().out
