"""Each way of being wrong must be caught. That right results pass is asserted beside each solver."""

import dataclasses

import numpy as np
import pytest

import planarjit as pj


def changed(result, **changes):
    for name, change in changes.items():
        if isinstance(change, dict):
            changes[name] = getattr(result, name).copy()
            changes[name][list(change)] = list(change.values())
    return dataclasses.replace(result, **changes)


@pytest.mark.parametrize("scale", [1, 1e-200])
@pytest.mark.parametrize(
    ("distance", "parent_edge", "message"),
    [
        ({0: 1}, {}, "source 0"),
        ({1: 3}, {}, "shorter path"),
        ({1: 1, 2: 1, 3: 1}, {}, "not as long"),
        ({1: np.nan}, {}, "not a number"),
        ({4: 9}, {}, "lacks one"),
        ({3: np.inf}, {3: -1}, "shorter path"),
        ({}, {3: 0}, "does not enter"),
        ({}, {3: 9}, "no edge"),
        ({}, {1: 1}, "do not lead to a source"),
        ({}, {3: 3}, "not as long"),
    ],
)
def test_wrong_trees(scale, distance, parent_edge, message):
    g = pj.from_edges([0, 1, 2, 0], [1, 2, 3, 3], length=np.array([2, 0, 0, 7]) * scale, num_vertices=5)
    distance = {vertex: value * scale for vertex, value in distance.items()}
    with pytest.raises(pj.VerificationError, match=message):
        pj.verify(g, changed(pj.shortest_paths(g, 0), distance=distance, parent_edge=parent_edge))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"flow": {0: 9}}, "passes its capacity"),
        ({"flow": {0: -1}}, "passes its capacity"),
        ({"flow": {1: 1}}, "not conserved at vertex 1"),
        ({"supplied": {0: -1}}, "passes its limit"),
        ({"cut_vertices": np.array([1])}, "cannot be in its cut"),
        ({"value": 3}, "terminals move"),
        ({"flow": {0: 1, 1: 1, 2: 1}, "value": 1, "supplied": {0: 1}, "delivered": {0: 1}}, "not full"),
        ({"source_side": {3: True}}, "wrong side"),
        ({"cut_edges": np.array([2])}, "cut edges"),
        ({"source_side": {2: True}, "cut_edges": np.array([2])}, "do not reach"),
    ],
)
def test_wrong_flows(changes, message):
    g = pj.from_edges([0, 1, 2], [1, 2, 3], capacity=[5, 2, 2], directed=True)
    with pytest.raises(pj.VerificationError, match=message):
        pj.verify(g, changed(pj.max_flow(g, 0, 3), **changes))


def test_the_tolerance_is_relative_to_the_flow():
    g = pj.from_edges([0, 1], [1, 2], capacity=[1e12, 1e-12])
    with pytest.raises(pj.VerificationError, match="not conserved"):
        pj.verify(g, changed(pj.max_flow(g, 0, 2), flow={0: 1.00001e-12}))


def test_another_graph():
    g = pj.generators.delaunay(50)
    for result in pj.shortest_paths(g, 0), pj.max_flow(g, 0, 1):
        for other in pj.generators.delaunay(51), g.with_weights(length=1, capacity=1), pj.from_edges(g.tail, g.head):
            with pytest.raises(pj.VerificationError):
                pj.verify(other, result)
    with pytest.raises(pj.InputError):
        pj.verify(g, 3)
