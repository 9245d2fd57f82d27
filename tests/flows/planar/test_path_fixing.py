"""Fixing conservation on a path, against the plain algorithm."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csgraph, csr_array

import planarjit as pj
from planarjit.flows.planar.hole_search import TableSearch
from planarjit.flows.planar.path_fixing import fix_conservation
from planarjit.graph.internals import internals
from planarjit.runtime import jobs


def plain_fix(darts, face, residual, path, excess):
    """FixConservationOnPath with one whole Dijkstra a step, as in section 5.3.2 of Mozes' thesis."""
    boost = 4 * int(residual.sum() + np.abs(excess).sum())
    order = np.argsort(face, kind="stable")
    right = face[darts.rev]
    first = np.r_[0, np.cumsum(np.bincount(face))]
    residual[np.r_[path, darts.rev[path]]] += boost

    def send(step, way, amount):
        dart = darts.rev[path[step]] if way else path[step]
        residual[[dart, darts.rev[dart]]] += [-amount, amount]
        excess[[step + way, step + 1 - way]] += [-amount, amount]

    for step, both in enumerate(zip(path, darts.rev[path], strict=True)):
        residual[list(both)] -= boost
        for way in 0, 1:
            send(step, way, min(residual[both[way]], 0))
        way = int(excess[step] < 0)
        send(step, way, min(residual[both[way]], abs(excess[step])))
        length = residual.astype(float)
        length[both[1 - way]] = abs(excess[step])
        rise = csgraph.dijkstra(csr_array((length[order], right[order], first)), indices=right[both[way]])
        rise = np.minimum(rise, rise[face[both[way]]]).astype(int)
        residual += rise[face] - rise[right]
        send(step, way, rise[face[both[way]]])


@given(st.integers(4, 150), st.integers(0, 2**32), st.sampled_from([2, 5, 1000]))
def test_fixing_a_path_equals_the_plain_version(n, seed, most):
    g = pj.generators.delaunay(n, seed=seed)
    darts, faces = internals(g).darts, internals(g).faces
    random = np.random.default_rng(seed)

    # Walk at random until the walk is trapped by itself.
    stops = [0]
    path = []
    while onward := [d for d in range(*darts.first[stops[-1] :][:2]) if darts.head[d] not in stops]:
        path.append(random.choice(onward))
        stops.append(darts.head[path[-1]])
    stops = np.array(stops)
    path = np.array(path, np.int32)
    full = random.integers(0, most, darts.head.size)
    given_excess = random.integers(-6 * most, 6 * most, stops.size)

    expected = given_excess.copy()
    plain_fix(darts, faces.of_dart, full.copy(), path, expected)
    excess = given_excess.copy()
    residual = full.copy()
    fix_conservation(darts, faces, residual, path, excess, np.ones(stops.size, bool), TableSearch, jobs.Job(0))
    assert excess.tolist() == expected.tolist()
    assert residual.min() >= 0

    # Flow is conserved off the path, and no excess on it reaches a deficit.
    gain = np.bincount(darts.head, full - residual)
    assert (gain[stops] == excess - given_excess).all()
    assert not np.delete(gain, stops).any()
    is_open = residual > 0
    arcs = csr_array((residual[is_open], (darts.head[darts.rev][is_open], darts.head[is_open])), (n, n))
    assert np.isinf(csgraph.dijkstra(arcs)[np.ix_(stops[excess > 0], stops[excess < 0])]).all()
