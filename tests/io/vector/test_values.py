"""Values of vertices and edges, written with geometry and read back by geopandas."""

import geopandas
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import planarjit as pj


@pytest.fixture
def g():
    return pj.read({"geometry": ["LINESTRING (0 0, 1 2, 2 0)", "LINESTRING (2 0, 3 1)"]}, crs="EPSG:4326")


@pytest.fixture(params=[".gpkg", ".geojson", ".geoparquet"])
def written(request, tmp_path):
    def written(item, **options):
        file = tmp_path / f"a{request.param}"
        pj.write(item, file, **options)
        return geopandas.read_parquet(file) if request.param == ".geoparquet" else geopandas.read_file(file)

    return written


def test_values_of_vertices_are_points(g, written):
    values = [5.5, 6.5, 7.5]
    named = {"value": values}
    for item in values, np.array(values), pa.array(values), pd.Series(values), named, pd.DataFrame(named):
        found = written(item, graph=g)
        assert found.value.tolist() == values and found.vertex.tolist() == g.ids.tolist()
        assert found.get_coordinates().to_numpy().tolist() == g.xy.tolist() and found.crs.is_geographic


def test_values_of_edges_follow_their_shapes(g, written):
    found = written(pd.DataFrame({"load": [3, 4], "kind": pd.Categorical(["a", "b"]), "fid": [1, 1]}), graph=g)
    assert found[["edge", "load", "kind", "fid"]].to_numpy().tolist() == [[0, 3, "a", 1], [1, 4, "b", 1]]
    assert found.geometry[0].wkt == "LINESTRING (0 0, 1 2, 2 0)"


def test_a_table_may_name_its_rows(written):
    g = pj.read({"u": ["a", "b"], "v": ["b", "c"]}, nodes={"id": list("abc"), "lon": [1, 2, 3], "lat": [4, 5, 6]})
    found = written(pa.table({"vertex": ["c", "a"], "jobs": [9, 8]}), graph=g)
    assert (found.geometry.x.tolist(), found.jobs.tolist()) == ([3, 1], [9, 8])
    assert written({"edge": [1], "load": [2]}, graph=g).geometry[0].wkt == "LINESTRING (2 5, 3 6)"


def test_results_give_their_marked_edges_unless_asked_for_values(g, written):
    tree, flow = pj.shortest_paths(g, 0), pj.max_flow(g, 0, 2)
    assert written(tree).geom_type.tolist() == ["LineString"] * 2 and len(written(flow)) == 1
    assert written(tree, per="vertex")["distance"].tolist() == tree.distance.tolist()
    assert written(flow, per="edge").flow.tolist() == flow.flow.tolist()
    assert written(g, per="vertex").vertex.tolist() == g.ids.tolist()
    far = pj.eccentricities(g)
    assert written(far).eccentricity.tolist() == far.eccentricity.tolist()


def test_sums_at_listed_vertices_are_points(g, written):
    found = written(pj.accessibility(g, [1, 2, 4], 0, sources=[2, 0]))
    assert found.value.tolist() == [4, 1] and found.get_coordinates().to_numpy().tolist() == g.xy[[2, 0]].tolist()


def test_names_that_differ_in_case_both_reach_a_geopackage(g, tmp_path):
    with pytest.warns(UserWarning, match="'Load' is 'Load_2'"):
        pj.write({"load": [1, 2], "Load": [3, 4], "geom": [5, 6]}, tmp_path / "a.gpkg", graph=g)
    found = geopandas.read_file(tmp_path / "a.gpkg")
    assert found[["load", "Load_2", "geom"]].to_numpy().tolist() == [[1, 3, 5], [2, 4, 6]]


def test_bad_input(g, tmp_path):
    ring = pj.from_edges([0, 1, 2], [1, 2, 0], xy=np.eye(3, 2))
    for item, options, message in [
        ([1, 2], {}, "graph="),
        ([1, 2, 3, 4], {"graph": g}, "3 vertices and 2 edges"),
        ([1, 2, 3], {"graph": g, "per": "edge"}, "one per edge"),
        ([1, 2, 3], {"graph": ring}, "as many edges as vertices"),
        (np.eye(3), {"graph": g}, "flat array"),
        ({"edge": [2]}, {"graph": g}, "no edge"),
        (g, {"per": "face"}, "choose one of"),
        (g, {"layer": "lines"}, "leave layer out"),
        (pj.eccentricities(g), {"per": "edge"}, "no values per edge"),
    ]:
        with pytest.raises(pj.InputError, match=message):
            pj.write(item, tmp_path / "a.gpkg", **options)
    with pytest.raises(pj.InputError, match="go with geometry"):
        pj.write(g, tmp_path / "a.csv", per="edge")
    assert not list(tmp_path.iterdir())
