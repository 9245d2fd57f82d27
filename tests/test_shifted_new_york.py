"""New York with a random potential added: the distances are scipy's on the plain lengths, shifted."""

import dataclasses

import numpy as np
import pytest

import planarjit as pj
from planarjit.paths.negative import negative_lengths
from tests import references
from tests.awkward import case_of


@pytest.fixture(scope="module")
def shifted(data):
    g = pj.read(data / "dimacs9/USA-road-d.NY.gr.gz", nodes=data / "dimacs9/USA-road-d.NY.co.gz")
    potential = np.random.default_rng(0).integers(0, 20_000, g.num_vertices)
    return g.with_weights(length=g.weights["length"] + potential[g.tail] - potential[g.head]), case_of(g), potential


@pytest.mark.parametrize("method", ["auto", *negative_lengths.METHODS.names[2:-1]])
def test_one_source(shifted, method):
    """The last method, by pivots, is left out: its time grows with the radial diameter, which is large here."""
    g, case, potential = shifted
    tree = pj.shortest_paths(g, 1234, method=method, **({"r": 30_000} if "rao" in method else {}))
    assert (tree.distance == references.distances(case, 1234) + potential[1234] - potential).all() and pj.verify(
        g, tree
    )


@pytest.mark.parametrize("method", ["hierarchy", "fakcharoenphol-rao", "linear-space", "mozes-sommer"])
def test_oracles(shifted, method):
    g, case, potential = shifted
    oracle, targets = (
        pj.DistanceOracle(g, 270 * 10**6 if method == "mozes-sommer" else 0, method=method),
        np.r_[:260_000:13_000],
    )
    expected = (references.distances(case, 1234) + potential[1234] - potential)[targets]
    assert (oracle.distance(1234, targets) == expected).all()
    path = oracle.path(1234, targets[-1])
    assert path.length == expected[-1] == g.weights["length"][path.edges].sum()
    if method in ("hierarchy", "fakcharoenphol-rao"):
        oracle.update(path.edges[[40]], np.inf)
        assert oracle.distance(1234, targets[-1]) > path.length
        oracle.update(path.edges[[40]], g.weights["length"][path.edges[40]] - 1)
        assert oracle.distance(1234, targets[-1]) == path.length - 1


@pytest.mark.parametrize("method", ["search", "wulff-nilsen"])
def test_replacement_paths(shifted, method):
    g, case, potential = shifted
    found = pj.replacement_paths(g, 1234, 200_000, method=method)
    for edge, distance in list(zip(found.edges, found.distance, strict=True))[::40]:
        without = dataclasses.replace(case, weight=np.where(np.arange(g.num_edges) == edge, np.inf, case.weight))
        assert distance == references.distances(without, 1234)[200_000] + potential[1234] - potential[200_000]
