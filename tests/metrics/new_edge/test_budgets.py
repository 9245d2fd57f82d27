"""Where "auto" leaves its first method."""

from unittest import mock

import numpy as np
import pytest

import planarjit as pj
from planarjit.metrics.new_edge import best_and_worst, budgets
from planarjit.metrics.new_edge.budgets import LINEAR, MATRIX, PATHS, TABLE, WITNESSES


def circle(n, edges):
    turn = np.arange(n) * 2 * np.pi / n
    return pj.from_edges(np.arange(edges), np.arange(1, edges + 1) % n, xy=np.c_[np.cos(turn), np.sin(turn)])


def two_cliques(n):
    """One long edge joins them. Every new edge helps every source, so no source can be skipped."""
    one, other = np.triu_indices(n // 2, 1)
    xy = np.random.default_rng(0).random((n, 2)) + 5 * (np.arange(n) >= n // 2)[:, None]
    tail, head = np.r_[one, one + n // 2, 0], np.r_[other, other + n // 2, n - 1]
    length = np.hypot(*(xy[tail] - xy[head]).T)
    length[-1] = 1000
    return pj.from_edges(tail, head, xy=xy, length=length)


@pytest.mark.parametrize(
    ("edges", "row_bytes", "method"), [(30, 1 << 20, TABLE), (30, 1000, LINEAR), (29, 1000, PATHS)]
)
def test_the_best_edge_past_the_budget(edges, row_bytes, method, monkeypatch):
    g = circle(30, edges)
    first = pj.best_shortcut(g)
    assert first.method == WITNESSES
    monkeypatch.setattr(best_and_worst, "_ROW_BYTES", row_bytes)
    monkeypatch.setattr(budgets, "SPARE_STEPS", -(30**3) if edges == 30 else 0)
    monkeypatch.setattr(budgets, "PATH_STEPS_A_PAIR", 0)
    found = pj.best_shortcut(g)
    assert found.method == method
    assert found.value == pytest.approx(first.value, rel=1e-10)
    assert 0 < found._work - pj.best_shortcut(g, method=method)._work < 10 * 30


def test_the_worst_edge_stops_searching_anew(monkeypatch):
    monkeypatch.setattr(budgets, "SPARE_STEPS", 0)
    g = two_cliques(100)
    plain = pj.worst_shortcut(g, method=LINEAR)
    found = pj.worst_shortcut(g)
    assert (found.method, found.value) == (MATRIX, plain.value)

    # A row is n steps. Those before the change are searches, and those after it are copies.
    assert plain._work > 100**3 / 4
    assert found._work - pj.worst_shortcut(g, method=MATRIX)._work < 9 * 100**2
    with mock.patch.object(best_and_worst, "require_memory", side_effect=pj.LimitError("too large")):
        found = pj.worst_shortcut(g)
    assert (found.method, found.value) == (LINEAR, plain.value)


def test_the_table_of_a_path_past_the_budget(monkeypatch):
    g = circle(30, 29)
    spread = np.logspace(-12, 12, 29)
    with mock.patch.object(budgets, "table_of_paths", wraps=budgets.table_of_paths) as by_paths:
        table = pj.shortcut_stretches(g)
        assert by_paths.call_count == 0
        monkeypatch.setattr(budgets, "SPARE_STEPS", 0)
        monkeypatch.setattr(budgets, "PATH_STEPS_A_PAIR", 0)
        np.testing.assert_allclose(pj.shortcut_stretches(g), table, rtol=1e-10)
        assert by_paths.call_count == 1

    # Lengths that the method for paths refuses are still answered.
    assert (pj.shortcut_stretches(g, length=spread) == pj.shortcut_stretches(g, length=spread, method=TABLE)).all()
    assert pj.best_shortcut(g, length=spread).method == TABLE
