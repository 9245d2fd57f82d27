import igraph
import networkx as nx
import numpy as np
import pytest
import shapely

import planarjit as pj
from tests.io.lines import between, chain, distance, frame

TRIANGLE = {"from": [1, 2, 1], "to": [2, 3, 3]}


@pytest.mark.parametrize("name", ["length_km", "Length (mi)", "DIST_FT", "distanceMeters", "miles", "Shape_Length"])
def test_a_length_with_its_unit(name):
    g = pj.read(TRIANGLE | {name: [50, 60, 500]})
    assert distance(g, 1, 3) == distance(g, 1, 3, length=name) == 110


def test_counting_hops_beside_a_weight_is_told_once():
    g = pj.read(TRIANGLE | {"travel_time": [50, 60, 500], "link_id": [1, 2, 3]})
    assert distance(g, 1, 3, length=1) == 1
    with pytest.warns(UserWarning, match="counts 1 and 'travel_time' goes unused"):
        assert distance(g, 1, 3) == 1
    assert distance(g, 1, 3) == 1
    assert distance(pj.read(TRIANGLE | {"link_id": [1, 2, 3], "capacity": [1, 1, 1]}), 1, 3) == 1


def test_unit_capacities_beside_a_weight_are_told():
    for name in "weight", "capacity_vph":
        with pytest.warns(UserWarning, match=f"'{name}' goes unused"):
            assert pj.max_flow(pj.read(TRIANGLE | {name: [5, 6, 7]}), 0, 2).value == 2


@pytest.mark.parametrize("blank", ["", "NA", "nan", "#N/A", "NULL"])
def test_a_blank_stops_only_the_question_that_needs_it(blank, tmp_path):
    (tmp_path / "e.csv").write_text(f"u,v,length,capacity,toll\n1,2,{blank},4,1\n2,3,5,6,{blank}\n")
    pj.write(pj.read(tmp_path / "e.csv"), tmp_path / "g.arrow")
    g = pj.read(tmp_path / "g.arrow")
    assert pj.max_flow(g, 0, 2).value == 4
    with pytest.raises(pj.InputError, match="line 2: length"):
        pj.shortest_paths(g, 0)
    with pytest.raises(pj.InputError, match="toll is empty or NaN in 1 of 2 rows"):
        pj.shortest_paths(g, 0, length="toll")
    assert distance(g.with_weights(length=[1, 2]), 1, 3) == 3


@pytest.mark.parametrize("listed", [None, ["time", "k", "lanes"]])
def test_pieces_share_lengths_and_copy_capacities(listed, tmp_path):
    lines = frame([(0, 0), (25, 0), (100, 0)], [(25, 0), (25, 50)], time=[60, 9], k=[8, 9], lanes=[2, 9])
    pj.write(pj.read(lines, split="vertices", weights=listed), tmp_path / "g.arrow")
    g = pj.read(tmp_path / "g.arrow")
    assert [between(g, (0, 0), (100, 0), length=name) for name in ("time", "k")] == [60, 8]
    assert between(g, (0, 0), (25, 50), length="time") == 24
    assert [pj.max_flow(g, *g.nearest([(0, 0), (100, 0)]), capacity=name).value for name in ("lanes", "k")] == [2, 8]


def test_lengths_in_degrees():
    shapes = [(8, 60), (8.01, 60)], [(8.01, 60), (8.01, 60.01)]
    ways = frame(*shapes, crs=4326, source=[1, 2], target=[2, 3], length=0.01)
    assert distance(pj.read(ways.assign(length_m=[558, 1114])), 1, 3) == 1672
    with pytest.warns(UserWarning, match="'length' is in degrees"):
        distance(pj.read(ways), 1, 3)
    with pytest.warns(UserWarning, match="look like longitude and latitude"):
        distance(pj.read(frame(*shapes, crs=None)), 0, 2)
    assert distance(pj.read(frame(*shapes, crs=None), crs="plane"), 0, 2) == pytest.approx(0.02)


def test_a_distorting_projection():
    lines = frame([(10.7, 59.9), (10.72, 59.9)], crs=4326).to_crs(3857)
    for told in lines, lines.assign(length=lines.length):
        with pytest.warns(UserWarning, match="distorts lengths here, to 1.99"):
            distance(pj.read(told), 0, 1)
    assert distance(pj.read(lines.assign(length=1119.4)), 0, 1) == 1119.4
    assert distance(pj.read(chain(2, Shape_Leng=[1, 1])), 0, 2) == 200


def test_missing_values_in_graph_libraries():
    graph = nx.Graph([(1, 2, {"length": 500, "time": 1}), (2, 3, {"length": "500"}), (1, 3, {})])
    for g in pj.from_networkx(graph), pj.from_igraph(igraph.Graph.from_networkx(graph)):
        with pytest.warns(UserWarning, match="1 of 3 edges lack the edge attribute 'length'"):
            assert pj.shortest_paths(g, 0).distance.tolist() == [0, 500, 1]
        with pytest.raises(pj.InputError, match="2 of 3 edges lack the attribute 'time'"):
            pj.shortest_paths(g, 0, length="time")
    graph.graph["edge_default"] = {"length": 2000}
    assert distance(pj.from_networkx(graph), 1, 3) == 1000

    g = pj.from_igraph(igraph.Graph([(0, 1), (1, 2)], edge_attrs={"weight": [1, np.nan], "capacity": [3, 4]}))
    assert pj.max_flow(g, 0, 2).value == 3
    with pytest.raises(pj.InputError, match="'weight' is NaN on 1 edges"):
        pj.shortest_paths(g, 0)


def test_the_shapes_of_networkx_edges():
    bend = shapely.LineString([(0, 0), (0, 100), (100, 100), (100, 0)])
    graph = nx.MultiDiGraph([(1, 2, {"geometry": bend}), (2, 3, {})], crs="EPSG:32632")
    nx.set_node_attributes(graph, {1: (0, 0), 2: (100, 0), 3: (107, 0)}, "pos")
    g = pj.from_networkx(graph)
    assert distance(g, 1, 3) == 307
    assert pj.to_networkx(g, geometry=True).edges[1, 2, 0]["geometry"] == bend


def test_durations_are_seconds():
    times = np.array([1, 2, 9], "timedelta64[m]").astype("timedelta64[s]")
    assert distance(pj.read(TRIANGLE | {"travel_time": times}), 1, 3, length="travel_time") == 180


def test_mileposts_are_no_lengths():
    assert distance(pj.read(chain(3, km=[10, 10.1, 10.2])), 0, 3) == 300
