"""Each of GeoPandas' writers gives the distances that its own lengths imply."""

import geopandas
import networkx as nx
import numpy as np
import pytest
import shapely

import planarjit as pj


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson", "fgb", "parquet", "feather", "csv"])
def test_files(suffix, tmp_path):
    grid = pj.generators.grid(5)
    xy = grid.xy * 100 + (500_000, 5_000_000)
    bend = (xy[grid.tail] + xy[grid.head]) / 2 + np.random.default_rng(0).uniform(5, 20, (grid.num_edges, 2))
    shapes = shapely.linestrings(np.stack([xy[grid.tail], bend, xy[grid.head]], axis=1))
    frame = geopandas.GeoDataFrame({"from_node": grid.tail, "to_node": grid.head}, geometry=shapes, crs=32632)

    frame = frame[grid.tail < grid.head]

    writers = {"parquet": frame.to_parquet, "feather": frame.to_feather, "csv": frame.to_csv}
    writers.get(suffix, frame.to_file)(tmp_path / f"a.{suffix}")
    g = pj.read(tmp_path / f"a.{suffix}")

    graph = nx.from_pandas_edgelist(frame.assign(weight=frame.length), "from_node", "to_node", "weight")
    expected = nx.single_source_dijkstra_path_length(graph, 0)
    np.testing.assert_allclose(pj.shortest_paths(g, g.index_of(0)).distance, [expected[node] for node in g.ids])
