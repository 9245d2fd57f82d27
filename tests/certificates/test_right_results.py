"""Right results pass both checks. Each method's results also pass the quick check beside that method's tests."""

import dataclasses
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings

import planarjit as pj
from planarjit import cli
from tests import awkward
from tests.certificates.questions import BY_CAPACITY, BY_LENGTH, QUESTIONS

DATA = Path(__file__).parents[2] / "data"
fewer = settings(max_examples=settings().max_examples // 3)


def answers(g, questions):
    for ask in questions.values():
        try:
            yield ask(g)
        except (pj.InputError, pj.LimitError, pj.NotPlanarError, pj.NegativeCycleError):
            continue


def passes(g, result):
    return pj.verify(g, result) and pj.verify(g, result, full=True)


@fewer
@given(awkward.cases(largest=25))
def test_awkward_graphs(case):
    g = case.graph()
    assert all(passes(g, result) for result in answers(g, QUESTIONS))


@fewer
@given(awkward.cases(planar=True, largest=25))
def test_awkward_undirected_graphs_in_both_listings(case):
    case = dataclasses.replace(case, directed=np.zeros_like(case.directed))
    if case.seed % 2:
        tail, head, weight = case.arcs()
        order = case.random().permutation(tail.size)
        case = awkward.Case(case.n, tail[order], head[order], np.ones(tail.size, bool), weight[order], case.xy)
    g = case.graph()
    assert all(passes(g, result) for result in answers(g, QUESTIONS | {"detour": pj.maximum_detour}))


@fewer
@given(awkward.cases(largest=15))
def test_negative_lengths(case):
    tail, head, weight = case.arcs()
    price = case.random().choice(np.append(weight[weight < np.inf], 0), case.n)
    g = pj.from_edges(tail, head, length=weight + price[tail] - price[head], directed=True, num_vertices=case.n)
    questions = BY_LENGTH | {"prices": pj.feasible_prices, "cycle": pj.negative_cycle}
    assert all(passes(g, result) for result in answers(g, questions) if result is not None)


@pytest.mark.parametrize("name", QUESTIONS)
def test_weights_by_name_come_from_the_graph_and_given_ones_stay(name):
    role = "capacity" if name in BY_CAPACITY else "length"
    g = pj.generators.delaunay(12)
    values = np.random.default_rng(0).integers(5, 50, g.num_edges)
    g = g.with_weights(own=values)
    named, listed = QUESTIONS[name](g, **{role: "own"}), QUESTIONS[name](g, **{role: values})
    assert passes(g.with_weights(**{role: 1}), named)
    assert passes(g.with_weights(own=1, **{role: 1}), listed)
    with pytest.raises(pj.VerificationError):
        pj.verify(g.with_weights(own=10**5 if "infeasible" in name else 0), named)


def test_spaces_that_were_given_stay():
    g = pj.generators.delaunay(12)
    bare, table = pj.from_edges(g.tail, g.head), np.abs(g.xy[:, None] - g.xy).sum(axis=2)
    assert passes(g, pj.stretch_factor(g, metric="l1"))
    assert passes(g, pj.stretch_factor(g, metric=[[1, 0], [0, 1], [1, 1]]))
    assert passes(bare, pj.stretch_factor(g, points=g.xy**2))
    assert passes(bare, pj.best_shortcut(g, separations=table))


@pytest.mark.parametrize("capacity", [None, "own", np.array([7, 1, 2])])
def test_a_stored_tree_knows_where_its_capacities_came_from(capacity, tmp_path):
    g = pj.from_edges([0, 1, 2], [1, 2, 0], capacity=[3, 4, 5]).with_weights(own=[9, 8, 7])
    pj.gomory_hu_tree(g, capacity=capacity).save(tmp_path / "tree.arrow")
    tree, other = pj.GomoryHuTree.load(tmp_path / "tree.arrow"), g.with_weights(capacity=50, own=50)
    assert passes(g, tree)
    if isinstance(capacity, np.ndarray):
        assert passes(other, tree)
    else:
        with pytest.raises(pj.VerificationError):
            pj.verify(other, tree)


def test_a_stored_tree_that_does_not_know_warns_beside_other_capacities():
    g = pj.generators.delaunay(30)
    tree = pj.GomoryHuTree.load(Path(__file__).parents[1] / "io/released/cut-tree-1.arrow")
    assert passes(g, tree)
    with pytest.warns(UserWarning, match="checked against its own"):
        pj.verify(g.with_weights(capacity=77, length=77), tree)


@pytest.mark.parametrize("shape", [(0, 2), (1, 2), (2, 2), (9, 2), (6, 3)])
@pytest.mark.parametrize("scale", [1, 1e-7])
def test_steiner_trees(shape, scale):
    points = np.random.default_rng(1).integers(0, 30, shape) * scale
    assert passes(points, pj.steiner_tree(points))


def test_a_proof_that_is_out_of_reach_is_refused():
    points = np.random.default_rng(1).integers(0, 1000, (25, 2))
    with pytest.raises(pj.LimitError, match="NP-hard"):
        pj.verify(points, pj.steiner_tree(points), full=True)


@pytest.mark.parametrize("command", [["mincut", "town-edges.csv", "--undirected"], ["diameter", "grid.gr"]])
def test_the_command_asks_for_the_full_check(command, monkeypatch, capsys):
    asked = []
    monkeypatch.chdir(DATA)
    monkeypatch.setattr("planarjit.cli.outputs.verify", lambda g, found, full: asked.append(full))
    for flag in "--verify", "--verify-full":
        assert cli.run([*command, flag]) == 0
        assert "verified: yes" in capsys.readouterr().out
    assert asked == [False, True]
