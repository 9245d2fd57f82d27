"""Every form of demand gives the same checked trips."""

import collections
import pickle

import numpy as np
import pytest
import scipy.sparse

import planarjit as pj
from planarjit.traffic.demand import trips_on


def line():
    return pj.from_edges(range(5), range(1, 6), ids=list("abcdef"))


def cells(trips):
    pairs = list(zip(trips.origins[trips.origin].tolist(), trips.destinations[trips.destination].tolist(), strict=True))
    assert pairs == sorted(set(pairs)) and (np.diff(trips.first) > 0).all()
    assert set(trips.destination.tolist()) == set(range(trips.destinations.size))
    assert [array.dtype for array in trips] == [np.int64, np.int64, np.int64, np.int32, np.float64]
    return dict(zip(pairs, trips.volume.tolist(), strict=True))


@pytest.mark.parametrize("zones", [[], [4], [0, 2, 3, 5], [5, 0, 3], [2, 1, 2, 4]], ids=str)
@pytest.mark.parametrize("density", [0, 0.3, 1])
def test_forms_agree_with_a_count(zones, density):
    g = line()
    rng = np.random.default_rng(1)
    matrix = rng.integers(1, 9, (len(zones),) * 2) * (rng.random((len(zones),) * 2) < density)
    row, column = np.nonzero(matrix)
    zones = np.array(zones, int)
    expected = collections.Counter()
    for i, j in zip(row, column, strict=True):
        expected[zones[i], zones[j]] += matrix[i, j]

    for form in matrix, scipy.sparse.csr_array(matrix), pj.Demand.from_matrix(matrix):
        assert cells(trips_on(g, form, zones)) == expected
    by_ids = pj.Demand(g.ids[zones[row]].tolist(), g.ids[zones[column]].tolist(), matrix[row, column])
    for form in by_ids, by_ids.to_arrow(), pickle.loads(pickle.dumps(by_ids)):
        assert cells(trips_on(g, form)) == expected


def test_the_default_zones_of_a_matrix():
    g = line().with_zones([4, 1])
    assert cells(trips_on(g, [[0, 7], [0, 0]])) == {(1, 4): 7}
    assert cells(trips_on(g, np.eye(6, k=5))) == {(0, 5): 1}


def test_the_user_s_arrays_are_neither_kept_nor_frozen():
    origin, trips, matrix = np.array([0]), np.array([2.0]), np.ones((6, 6))
    demand, checked = pj.Demand(origin, origin, trips), trips_on(line(), matrix)
    origin[0] = trips[0] = matrix[0, 0] = 9
    assert (demand.origin[0], demand.total, checked.volume[0]) == (0, 2, 1)


def test_scaling():
    demand = pj.Demand(["a"], ["b"], 4)
    assert [(np.float64(0.5) * demand).total, (demand * 2).total, demand.total] == [2, 8, 4]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda g: trips_on(g, [[0, -1], [0, 0]], [0, 1]), r"demand\[0, 1\] is -1; demand must be finite"),
        (lambda g: trips_on(g, [[0, 1], [np.nan, 0]], [0, 1]), r"demand\[1, 0\] is NaN"),
        (lambda g: trips_on(g, np.ones((2, 3))), r"demand has shape \(2, 3\); give a square matrix"),
        (lambda g: trips_on(g, np.ones((2, 2))), "demand is 2 by 2, but the graph has no zones and 6 vertices"),
        (lambda g: trips_on(g, np.ones((2, 2)), [0, 1, 2]), "zones lists 3 vertices"),
        (lambda g: trips_on(g, np.ones((2, 2)), [0, 6]), r"zones\[1\] is 6, which is no vertex"),
        (lambda g: trips_on(g, pj.Demand(["a", "z"], ["b", "c"])), "pair 1: the origin 'z' is no zone"),
        (lambda g: trips_on(g, pj.Demand(["a"], ["b"]), [0, 1]), "leave zones out"),
        (lambda g: trips_on(g, None), "give a number"),
        (lambda g: pj.Demand(["a"], ["b", "c"]), "origin has 1 ids and destination 2"),
        (lambda g: pj.Demand(["a"], ["b"], [np.inf]), r"trips\[0\] is inf"),
        (lambda g: -1 * pj.Demand(["a"], ["b"]), "cannot be scaled by -1"),
    ],
    ids=range(12),
)
def test_bad_demand(call, message):
    with pytest.raises(pj.InputError, match=message):
        call(line())
