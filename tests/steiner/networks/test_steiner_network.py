import csv
import dataclasses
import math
import threading
import time
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given

import planarjit as pj
from planarjit.steiner.networks import search
from planarjit.steiner.networks.exact import branching
from tests.awkward import cases
from tests.steiner.networks import naive


def without_subsets(patch):
    """Leave all but single terminals to the bounds and the branching."""
    for module in search, branching:
        patch.setattr(module, "subset_steps", lambda network: 0 if network.terminals.size == 1 else math.inf)


def check_shortest(case, terminals, least):
    g = case.graph()
    tree = pj.steiner_network(g, terminals)
    assert pj.verify(g, tree)
    assert tree.optimal
    if case.weight.dtype.kind == "i":
        assert tree.length == tree.lower_bound == least
    else:
        assert tree.length == pytest.approx(least, rel=1e-9, abs=0)
        assert tree.lower_bound <= least * (1 + 1e-14)
    return tree


@given(cases(largest=60))
def test_few_terminals_agree_with_all_subsets_of_them(case):
    case = naive.undirected(case)
    terminals = naive.connected_terminals(case, 8)
    least = naive.by_subsets_of_terminals(case, terminals)
    check_shortest(case, terminals, least)
    with pytest.MonkeyPatch.context() as patch:
        without_subsets(patch)
        check_shortest(case, terminals, least)


@given(cases(largest=20))
def test_many_terminals_agree_with_all_subsets_of_the_other_vertices(case):
    case = naive.undirected(case)
    component = np.flatnonzero(naive.distances(case)[0] < np.inf)
    terminals = case.random().permutation(component)[min(5, component.size // 2) :]
    check_shortest(case, terminals, naive.by_subsets_of_vertices(case, terminals))


@pytest.mark.parametrize("unit", [1, 0.1])
def test_branching_closes_gaps(unit, monkeypatch):
    without_subsets(monkeypatch)
    nodes = 0
    for seed in range(12):
        case = naive.set_cover(10, 9, seed)
        case.weight = case.weight * unit
        nodes += check_shortest(case, range(10), naive.by_subsets_of_terminals(case, range(10)))._work["nodes"]
    assert nodes > 12


def test_the_bound_holds_in_exact_arithmetic():
    for seed in range(20):
        case = naive.lattice(4, seed)
        case.weight = case.weight / 10 * 10.0 ** (30 * seed - 320)
        for method in "auto", "mehlhorn":
            tree = pj.steiner_network(case.graph(), [0, 3, 13, 15][: 2 + seed % 3], method=method)
            if method == "auto":
                exact = sum(map(Fraction, case.weight[tree.edges]))
            assert Fraction(tree.lower_bound) <= exact


def hard_problem():
    return naive.set_cover(150, 100, 0).graph(), range(150)


def test_fixed_work_does_not_depend_on_threads(monkeypatch):
    monkeypatch.setattr(search, "DEFAULT_STEPS", 3 * 10**6)
    monkeypatch.setattr("planarjit.runtime.jobs._BRIEF_WORK", 0)
    one, three = (pj.steiner_network(*hard_problem(), threads=threads) for threads in (1, 3))
    assert not one.optimal
    assert one._work["rounds"] > 2
    assert (one.edges.tolist(), one.lower_bound, one._work) == (three.edges.tolist(), three.lower_bound, three._work)


def test_a_time_limit_ends_the_search():
    g, terminals = hard_problem()
    first, at_once = pj.steiner_network(g, terminals, method="mehlhorn"), pj.steiner_network(g, terminals, 0)
    assert (at_once.length, at_once.lower_bound) == (first.length, first.lower_bound)

    start = time.monotonic()
    tree = pj.steiner_network(g, terminals, 0.3)
    assert 0.3 <= time.monotonic() - start < 20
    assert pj.verify(g, tree)
    assert first.lower_bound <= tree.lower_bound < tree.length <= first.length


def test_no_limit_goes_on_to_the_proof(monkeypatch):
    monkeypatch.setattr(search, "DEFAULT_STEPS", 1)
    g = naive.set_cover(30, 20, 1).graph()
    assert not pj.steiner_network(g, range(30)).optimal
    assert pj.steiner_network(g, range(30), math.inf).optimal


def test_an_answer_holds_wherever_time_runs_out(monkeypatch):
    """The clock is replaced by a count of the times that it is read."""
    case = naive.set_cover(10, 9, 3)
    least = naive.by_subsets_of_terminals(case, range(10))
    monkeypatch.setattr(search, "_SUBSET_STEPS", 0)
    for readings in range(0, 60, 2):
        left = iter(range(readings))

        def is_late(effort, left=left):
            effort.signal[0] |= next(left, None) is None
            return bool(effort.signal[0])

        monkeypatch.setattr(search.Effort, "is_late", property(is_late))
        with pytest.MonkeyPatch.context() as patch:
            if readings:
                without_subsets(patch)
            tree = pj.steiner_network(case.graph(), range(10), math.inf)
        assert tree.lower_bound <= least <= tree.length == case.weight[tree.edges].sum()


def test_published_optima(data, monkeypatch):
    """A round or two, which take under a second, are enough for a tree within 1% and a bound within 5%."""
    monkeypatch.setattr(search, "DEFAULT_STEPS", 7 * 10**6)
    with (data / "pace18_steiner/optima.csv").open() as lines:
        optima = {row["filename"]: int(row["optimum"]) for row in csv.DictReader(lines)}
    assert len(optima) == 7
    for name, optimum in optima.items():
        g = pj.read(data / "pace18_steiner" / name)
        tree = pj.steiner_network(g)
        assert pj.verify(g, tree)
        assert 0.95 * optimum <= tree.lower_bound <= optimum <= tree.length <= 1.01 * optimum


def test_branching_proves_published_optima(data):
    with (data / "steiner/optima.csv").open() as lines:
        rows = [list(row.values()) for row in csv.DictReader(lines)]
    for name, optimum in rows[-8:]:
        tree = pj.steiner_network(pj.read(data / "steiner" / name), time_limit=math.inf)
        assert tree.length == tree.lower_bound == int(optimum)


def test_an_interruption_ends_the_threads():
    def interrupt(stage, done, total):
        if done > 1:
            raise KeyboardInterrupt

    before = threading.active_count()
    case = naive.lattice(100, 0)
    with pytest.raises(KeyboardInterrupt):
        pj.steiner_network(case.graph(), range(0, case.n, 53), math.inf, progress=interrupt)
    for thread in threading.enumerate():
        if thread.name == "planarjit-worker":
            thread.join(60)
    assert threading.active_count() <= before


def test_no_terminal_or_one_needs_no_edge():
    g = pj.from_edges([0], [1])
    for terminals in [], [1], [1, 1]:
        tree = pj.steiner_network(g, terminals)
        assert (tree.length, tree.edges.size, tree.optimal, tree.gap, tree.to_arrow().num_rows) == (0, 0, True, 0, 0)
        assert pj.verify(g, tree, full=True)
    assert pj.steiner_network(pj.from_edges([], []), []).length == 0


def test_given_lengths_and_own_terminals(tmp_path):
    path = tmp_path / "star.gr"
    edges = "E 1 2 5\nE 2 3 5\nE 1 4 3\nE 2 4 3\nE 3 4 3\n"
    path.write_text(
        f"SECTION Graph\nNodes 4\nEdges 5\n{edges}END\nSECTION Terminals\nTerminals 3\nT 1\nT 2\nT 3\nEND\nEOF\n"
    )
    g = pj.read(path)
    assert pj.steiner_network(g).to_arrow()["head"].to_pylist() == [4, 4, 4]
    tree = pj.steiner_network(g, length=[1, 1, 3, 3, 3])
    assert (tree.edges.tolist(), pj.verify(g, tree)) == ([0, 1], True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"terminals": None}, "no terminals of its own"),
        ({"terminals": [0, 9]}, r"terminals\[1\] is 9"),
        ({"terminals": [4, 1, 0, 3]}, "no path joins the terminals 0 and 3: the terminals lie in 2 components"),
        ({"terminals": [0, 3, 4]}, "terminals 3 and 0: .* that of 3 has 2 of the 3"),
        ({"terminals": np.array([[0.5, 1], [2, 3]])}, r"shape \(2, 2\).*g.nearest"),
        ({"length": [1, np.inf, 1]}, "no path joins the terminals 0 and 2"),
        ({"length": [1, -1, 1]}, r"length\[1\] is -1"),
        ({"time_limit": -1}, "time_limit is -1"),
        ({"method": "kou"}, "method is 'kou'"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(pj.InputError, match=message):
        pj.steiner_network(pj.from_edges([0, 1, 3], [1, 2, 4]), **{"terminals": [0, 2], **arguments})


def test_errors_name_ids_and_one_way_edges():
    with pytest.raises(pj.InputError, match="the terminals with the ids 'a' and 'c'"):
        g = pj.read({"from": ["a", "c"], "to": ["b", "d"]})
        pj.steiner_network(g, g.index_of(["a", "c"]))
    with pytest.raises(pj.InputError, match="edge 0 is one-way"):
        pj.steiner_network(pj.from_edges([0], [1], directed=True), [0, 1])


def test_steiner_tree_points_here():
    with pytest.warns(UserWarning, match="use steiner_network"):
        assert pj.steiner_tree(pj.from_edges([0], [1], xy=[[0, 0], [1, 2]])).length == 3
    with pytest.raises(pj.InputError, match="no coordinates.*use steiner_network"):
        pj.steiner_tree(pj.from_edges([0], [1]))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"edges": np.array([3, 4]), "length": 6, "lower_bound": 6}, "vertex 2 is not connected"),
        ({"edges": np.array([0, 3, 4, 5]), "length": 14}, "closes a cycle"),
        ({"edges": np.array([3, 4, 6])}, "6 in its edges is no edge"),
        ({"length": 10}, "do not add up"),
        ({"lower_bound": 10}, "above its length"),
        ({"lower_bound": 8}, "optimal with a gap"),
        ({"edges": np.array([0, 1]), "length": 10, "lower_bound": 10}, "a tree of length 9.0 is shorter"),
    ],
)
def test_verify_refuses_wrong_trees(changes, message):
    g = pj.from_edges([0, 1, 2, 0, 1, 2], [1, 2, 0, 3, 3, 3], length=[5, 5, 5, 3, 3, 3])
    with pytest.raises(pj.VerificationError, match=message):
        pj.verify(g, dataclasses.replace(pj.steiner_network(g, [0, 1, 2]), **changes))


def test_full_proves_more_terminals_and_refuses_too_many():
    g = naive.set_cover(9, 9, 0).graph()
    first = pj.steiner_network(g, range(9), method="mehlhorn")
    boastful = dataclasses.replace(first, lower_bound=first.length)
    assert pj.verify(g, boastful)
    with pytest.raises(pj.VerificationError, match="shorter than its lower bound"):
        pj.verify(g, boastful, full=True)

    g, terminals = hard_problem()
    with pytest.raises(pj.LimitError, match="150 terminals"):
        pj.verify(g, pj.steiner_network(g, terminals, method="mehlhorn"), full=True)
