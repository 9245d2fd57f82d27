"""Every method of the oracle, with negative lengths too."""

from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import planarjit as pj
from planarjit.oracles.methods import METHODS
from tests.awkward import cases
from tests.negative import signed_cases
from tests.oracles.checks import PLANAR_METHODS, build, check_signed

# The oracle of colourings is tested with the measures that share its regions.
COMPARED = [method.name for method in METHODS if method.name != "wulff-nilsen"]


@pytest.mark.usefixtures("few_scans")
@pytest.mark.parametrize("method", COMPARED)
def test_queries_before_and_after_storing(method, tmp_path):
    floats_accepted = []

    @given(data=st.data(), large=st.booleans(), signed=st.booleans())
    def check(data, large, signed):
        family = signed_cases if signed else cases
        case = data.draw(family(planar=method in PLANAR_METHODS, largest=50))
        finite = case.weight[case.weight < np.inf]
        has_fractions = (finite != np.floor(finite)).any()
        try:
            oracle = build(case, method, large)
        except pj.LimitError:
            sizes = abs(finite[finite != 0])
            assert method in PLANAR_METHODS
            assert case.weight.dtype.kind == "f" and finite.min() < 0
            assert sizes.sum() > 1e5 * sizes.min()
            floats_accepted.append(False)
            return
        if has_fractions:
            floats_accepted.append(True)

        check_signed(case, oracle, case.random())
        oracle.save(tmp_path / "o.arrow")
        loaded = pj.DistanceOracle.load(tmp_path / "o.arrow")
        assert loaded.method == method
        check_signed(case, loaded, np.random.default_rng(1))

    check()
    assert sum(floats_accepted) > len(floats_accepted) / 5


def test_a_missing_path_gives_its_workspace_back():
    oracle = pj.DistanceOracle(pj.from_edges([0, 1], [1, 2], directed=True), method="linear-space")
    assert oracle.path(2, 0).length == np.inf
    assert len(oracle._engine.view.spare) == 1


@pytest.mark.parametrize("method", PLANAR_METHODS)
def test_planar_methods_refuse_other_graphs(method):
    with pytest.raises(pj.NotPlanarError, match=method):
        pj.DistanceOracle(pj.from_edges(*np.triu_indices(5, 1)), method=method)


@pytest.mark.parametrize("method", METHODS.names)
def test_a_negative_cycle_is_refused(method):
    with pytest.raises(pj.NegativeCycleError):
        pj.DistanceOracle(pj.generators.grid(3), length=-1, method=method)


@pytest.mark.parametrize("option", ["r", "groups"])
def test_an_option_of_another_method_is_refused(option):
    with pytest.raises(pj.InputError, match=f"{option} applies only"):
        pj.DistanceOracle(pj.generators.grid(3), **{option: 5})


@pytest.mark.parametrize("method", METHODS.names)
def test_a_plot_shows_several_pieces(method):
    g = pj.generators.grid(12)
    oracle = pj.DistanceOracle(g, method=method, r=20 if method in PLANAR_METHODS else None)
    canvas = mock.Mock()
    oracle._draw(canvas)
    (piece,) = canvas.colour_by_piece.call_args.args
    assert piece.shape == (g.num_vertices,)
    assert 3 < np.unique(piece).size < g.num_vertices / 2
    assert f"<td>{oracle.method}</td>" in oracle._repr_html_()

    with pytest.raises(pj.InputError, match="another graph"):
        pj.plot(pj.generators.grid(5), oracle)


def test_the_released_file_opens():
    oracle = pj.DistanceOracle.load(Path(__file__).parents[1] / "io/released/oracle-1-planar.arrow")
    expected = pj.shortest_paths(pj.generators.shifted(6), 7).distance
    assert oracle.method == "mozes-sommer"
    assert (oracle.distance(7, np.arange(36)) == expected).all()
