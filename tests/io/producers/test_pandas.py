"""What pandas writes by default gives the distances of its frame."""

import geopandas as gpd
import pandas as pd
import pytest
import shapely

import planarjit as pj
from planarjit.io.options import Options
from planarjit.io.tables import sources

EDGES = pd.DataFrame({"source": [1, 2, 1], "target": [2, 3, 3], "length": [5, 2.5, 9]})


def distances(g):
    return dict(zip(g.ids.tolist(), pj.shortest_paths(g, g.index_of(1)).distance.tolist(), strict=True))


@pytest.fixture(params=["memory", "csv", "csv.zip", "csv.gz", "parquet", "feather", "xlsx"])
def saved(request, tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "BATCH_ROWS", 2)

    def saved(frame):
        if request.param == "memory":
            return frame
        path = tmp_path / f"table.{request.param}"
        getattr(frame, "to_" + request.param.partition(".")[0].replace("xlsx", "excel"))(path)
        return path

    return saved


@pytest.mark.parametrize("index", [None, "source", ["source", "target"]])
def test_edges(saved, index):
    frame = EDGES if index is None else EDGES.sort_values("source").set_index(index)
    assert distances(pj.read(saved(frame))) == {1: 0, 2: 5, 3: 7.5}


@pytest.mark.parametrize("index", [pd.RangeIndex(1, 4, name="node_id"), pd.Index([1, 2, 3], name="id")])
def test_node_ids_in_the_index(saved, index):
    nodes = pd.DataFrame({"x": [0, 10, 200], "y": 0}, index)
    assert distances(pj.read({"u": [1, 2], "v": [2, 3]}, nodes=saved(nodes))) == {1: 0, 2: 10, 3: 200}


def test_an_unnamed_range_becomes_a_column():
    def columns(index):
        return sources.read_table(pd.DataFrame({"x": [0, 1]}, index), Options(), bool).table.to_pydict()

    assert columns(pd.RangeIndex(9, 5, -2)) == {"x": [0, 1], "__index_level_0__": [9, 7]}
    assert columns(pd.RangeIndex(2)) == {"x": [0, 1]}


@pytest.mark.parametrize("keys", [["source"], ["length", "target"]])
def test_partitions(tmp_path, keys):
    EDGES.to_parquet(tmp_path / "edges", partition_cols=keys)
    assert distances(pj.read(tmp_path / "edges")) == {1: 0, 2: 5, 3: 7.5}


def test_the_active_geometry():
    frame = gpd.GeoDataFrame(geometry=[shapely.LineString([(0, 0), (1, 0)])], crs=4326)
    frame["road"] = gpd.GeoSeries([shapely.LineString([(500_000, 0), (500_003, 4)])], crs=32632)
    g = pj.read(frame.set_geometry("road"))
    assert g.weights["length"].tolist() == [5] and "32632" in g.crs
