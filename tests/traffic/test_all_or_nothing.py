"""The loader of the equilibrium methods, against the oracle's paths."""

import numpy as np
import pytest
from hypothesis import given, settings

import planarjit as pj
from planarjit.runtime.jobs import Job
from planarjit.traffic.all_or_nothing import Loader
from planarjit.traffic.trips import trips_between
from tests.awkward import cases


@settings(max_examples=max(settings().max_examples // 5, 1))
@given(cases(largest=60))
def test_trips_go_on_the_oracles_paths_whatever_its_labels(case):
    g = case.graph()
    random = case.random()
    count = random.choice([1, 30, 600]) if case.n else 0
    trips = trips_between(*random.integers(0, max(case.n, 1), (2, count)), random.integers(1, 9, count).astype(float))
    loader = Loader(g, trips.origins, trips.destinations, trips, Job(0))
    sources, targets = trips.origins[trips.origin], trips.destinations[trips.destination]

    for length in case.weight.astype(float), random.permutation(case.weight).astype(float):
        found = loader.load(length, Job(0))
        for max_bytes in None, 0:
            paths = pj.DistanceOracle(g, max_bytes, length=length).paths(sources, targets)
            volume = trips.volume.repeat(np.diff(paths.offsets))
            is_forward = g.tail[paths.edges] == paths.vertices[paths._tail_places()]
            assert np.array_equal(found.forward, np.bincount(paths.edges, volume * is_forward, g.num_edges))
            assert np.array_equal(found.backward, np.bincount(paths.edges, volume * ~is_forward, g.num_edges))
            assert found.distance == pytest.approx(paths.length, rel=1e-12)
