import geopandas
import numpy as np
import pytest
import shapely
from hypothesis import assume, given

import planarjit as pj
from tests.awkward import cases
from tests.graph.routes.test_states import distances_through_ports


@given(cases())
def test_against_shapely(case):
    assume(case.xy is not None and case.tail.size)
    points = case.random().uniform(case.xy.min(axis=0) - 1, case.xy.max(axis=0) + 1, (20, 2))
    places = case.graph().locate(points, max_distance=np.inf, anywhere=True)

    ends = np.stack([case.xy[case.tail], case.xy[case.head]], axis=1)
    nearest = shapely.distance(shapely.points(points)[:, None], shapely.linestrings(ends)).min(axis=1)
    np.testing.assert_allclose(places.offset, nearest, atol=1e-9)
    start, end = ends[places.edge, 0], ends[places.edge, 1]
    np.testing.assert_allclose(places.points, start + places.fraction[:, None] * (end - start), atol=1e-9)


def test_points_on_real_streets_do_not_move(data):
    file = data / "geojson/Edc_Roadlink.geojson"
    streets = geopandas.read_file(file).to_crs(27700)
    points = streets.line_merge().interpolate(0.3, normalized=True)
    places = pj.read(file).locate(points, anywhere=True)
    assert places.offset.max() < 0.01
    assert np.median(np.abs(places.fraction - 0.3)) < 1e-4


def test_by_default_only_the_largest_strong_component_counts():
    g = pj.from_edges([0, 1, 2], [1, 2, 3], directed=[0, 0, 1], xy=[[0, 0], [1, 0], [2, 0], [3, 0]])
    assert g.locate([2.5, 0]).offset == 0.5 and g.locate([2.5, 0], anywhere=True).offset == 0
    assert g.with_zones(0).locate([0.25, 0]).offset == 0.75


def test_opposite_one_way_edges_are_one_street_only_if_they_have_one_shape():
    lines = ["LINESTRING (0 0, 4 0)", "LINESTRING (4 0, 2 2, 0 0)", "LINESTRING (4 0, 0 0)"]
    for count, back in (2, 1 + 8 + 1), (3, 4):
        table = {"u": [0, 1, 1], "v": [1, 0, 0], "length": [4, 8, 8], "geometry": lines}
        g = pj.read({name: column[:count] for name, column in table.items()}, directed=True)
        places = g.locate([[1, -0.1], [3, -0.1]])
        assert distances_through_ports(g, places, places).tolist() == [[0, 2], [back, 0]]


def test_far_points():
    g = pj.from_edges([0], [1], xy=[[0, 0], [8, 0]], length=8)
    with pytest.raises(pj.InputError, match="1 of 2 points .* point 1 is 5 from"):
        g.locate([[1, 1], [1, 5]], max_distance=2)
    with pytest.warns(UserWarning, match="far from the graph"):
        g.locate([[1, 500]])
    places = g.locate([[1, 1], [1, 5]], max_distance=2, too_far="null")
    assert places.to_arrow()["edge"].to_pylist() == [0, None] and len(places[1:]) == 1
    assert distances_through_ports(g, places, [0]).tolist() == [[1], [np.inf]]
