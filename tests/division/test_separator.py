import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import planarjit as pj
from planarjit.division.separators import separator
from tests import awkward

METHODS = separator.METHODS.names


def check(g, method, **weights):
    found = pj.separator(g, method=method, **weights)
    side, size = found.side, found.vertices.size
    assert sorted(found.vertices) == np.flatnonzero(side == -1).tolist()
    joins_the_sides = (side[g.tail] >= 0) & (side[g.head] >= 0) & (side[g.tail] != side[g.head])
    assert not joins_the_sides.any()
    assert size <= (8 * max(g.num_vertices, 3)) ** 0.5 + (3 if method == "lipton-tarjan" else 9)
    weights = weights or {"vertex_weight": np.ones(g.num_vertices)}
    for own in 0, 1:
        inside = {"vertex_weight": side == own, "edge_weight": (side[g.tail] == own) & (side[g.head] == own)}
        if "face_weight" in weights:
            inside["face_weight"] = np.array(
                [(side[g.face_vertices(f)] == own).all() for f in range(g.num_faces)], bool
            )
        held = sum(values[inside[name]].sum() for name, values in weights.items())
        total = sum(values.sum() for values in weights.values())
        assert 3 * held <= 2 * total * (1 + 1e-12)
    if method != "lipton-tarjan":
        real, following = found.edges >= 0, np.roll(found.vertices, -1)
        ends = np.sort([g.tail[found.edges[real]], g.head[found.edges[real]]], axis=0)
        np.testing.assert_array_equal(ends, np.sort([found.vertices[real], following[real]], axis=0))
    return found


@pytest.mark.parametrize("method", METHODS)
@given(
    case=awkward.cases(planar=True, largest=400),
    kinds=st.sets(st.sampled_from(["vertex", "edge", "face"])),
    power=st.sampled_from([0, 1, 30, 3000]),
)
def test_bounds_for_any_weights(method, case, kinds, power):
    g, random = case.graph(), case.random()
    counts = {"vertex": case.n, "edge": g.num_edges, "face": g.num_faces}
    check(g, method, **{f"{kind}_weight": random.random(counts[kind]) ** power for kind in sorted(kinds)})


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", awkward.PLANAR)
def test_large_graphs(shape, method):
    g = awkward.make_case([shape], 20_000, "unit", "none", "none", set(), 2).graph()
    check(g, method)
    check(g, method, vertex_weight=np.random.default_rng(0).random(g.num_vertices) ** 2000)


def test_a_long_thin_triangulation_needs_the_guaranteed_cycle():
    g = pj.triangulate(
        awkward.make_case([awkward.nested_triangles], 9000, "unit", "none", "true", set(), 0).graph()
    ).graph
    found = check(g, "auto")
    assert found.method == "har-peled-nayyeri" and (found.edges >= 0).all()
    assert check(pj.generators.delaunay(9000), "auto").method == "fundamental-cycle"


@pytest.mark.parametrize("method", METHODS)
def test_tiny_graphs_and_bad_input(method):
    for n in range(4):
        check(pj.from_edges([], [], num_vertices=n), method)
    g = pj.generators.grid(3)
    check(g, method, vertex_weight=np.zeros(9))
    for weights in {"vertex_weight": -1}, {"edge_weight": np.inf}, {"face_weight": [1]}:
        with pytest.raises(pj.InputError, match="weight"):
            pj.separator(g, method=method, **weights)
    with pytest.raises(pj.NotPlanarError):
        pj.separator(pj.from_edges(*np.triu_indices(5, 1)), method=method)
