"""Distances on real extracts, against those on OSMnx's graph of the same ways."""

import networkx as nx
import numpy as np
import osmium
import osmnx
import pytest

import planarjit as pj


@pytest.mark.parametrize("city", ["monaco", "helsinki"])
def test_lengths_differ_only_by_the_shape_of_the_earth(data, tmp_path, city):
    """OSMnx knows no access, barriers or restrictions, and refuses ways that were cut, so the file has none."""
    source, path = data / "osm" / f"{city}.osm.pbf", tmp_path / "roads.osm"
    for_cars = osmium.filter.IdFilter(pj.read(source).attributes["way"].to_pylist())
    with osmium.BackReferenceWriter(path, source, remove_tags=True) as writer:
        for way in osmium.FileProcessor(source).with_locations().with_filter(for_cars):
            if way.is_way() and all(node.location.valid() for node in way.nodes):
                writer.add_way(way)

    g = pj.read(path)
    theirs = osmnx.graph_from_xml(path, simplify=False, retain_all=True)
    for source in np.random.default_rng(0).choice(g.num_vertices, 10):
        reached = nx.single_source_dijkstra_path_length(theirs, g.ids[source], weight="length")
        expected = np.array([reached.get(vertex, np.inf) for vertex in g.ids.tolist()])
        found = pj.shortest_paths(g, source).distance
        assert found == pytest.approx(expected, rel=0.004)
