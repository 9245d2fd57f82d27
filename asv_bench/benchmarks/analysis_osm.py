"""Reading OpenStreetMap."""

import functools
import math
import tempfile
from pathlib import Path

import numpy as np

import planarjit as pj

from .contests import Contest, Row
from .workloads import data_file


@functools.cache
def _folder():
    return tempfile.TemporaryDirectory()


def roads_as_xml(source, target):
    """The roads that are open to cars. OSMnx takes every way of a file, so it could not be given the whole."""
    import osmium

    ways = osmium.filter.IdFilter(pj.read(source).attributes["way"].to_pylist())
    with osmium.BackReferenceWriter(target, source, overwrite=True, remove_tags=False) as writer:
        for way in osmium.FileProcessor(source, osmium.osm.WAY).with_filter(ways):
            writer.add_way(way)
    return target


def car_graph(name):
    path = roads_as_xml(data_file(f"osm/{name}.osm.pbf"), Path(_folder().name, f"{name}.osm"))

    def peer():
        import osmnx

        return lambda: osmnx.add_edge_travel_times(osmnx.add_edge_speeds(osmnx.graph_from_xml(path, retain_all=True)))

    def agree(ours, theirs):
        """OSMnx measures on a sphere, and lists each direction."""
        metres = ours.weights["length"] @ np.where(ours.directed, 1, 2)
        return math.isclose(metres, theirs.size("length"), rel_tol=0.005)

    return Contest(lambda threads: pj.read(path, profile="car"), peer, agree)


ROWS = {"osm-xml": Row("OSM XML to a car graph with times", "Monaco", "OSMnx", 5, 30, lambda: car_graph("monaco"))}
