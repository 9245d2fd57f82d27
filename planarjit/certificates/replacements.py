"""Replacement paths: the path and which detours exist are proved at once; a detour's length takes a search."""

import numpy as np

from planarjit.certificates.claims import (
    NUMBERS,
    check_steps,
    close,
    require,
    require_array,
    require_number,
    require_pair,
    require_positions,
    require_same,
    sample,
    vertex_mask,
    weights_used,
)
from planarjit.certificates.distances import Distances
from planarjit.certificates.plain.arcs import edges_of, flood
from planarjit.graph.graph import Graph
from planarjit.paths.path import Path
from planarjit.paths.replacement.replacement_paths import ReplacementPaths
from planarjit.runtime.arrays import Array


def check_replacements(g: Graph, found: ReplacementPaths, full: bool) -> None:
    path, detour = found.path, found.distance
    require(isinstance(path, Path), "its path is no Path")
    require_pair(g, found._ends, "source and target")
    source, target = found._ends
    distances = Distances(g, weights_used(g, found._length, "length"), full, found._length)
    _check_shortest_path(g, path, source, target, distances)

    require_array(detour, "distance", NUMBERS, path.edges.size)
    if path.edges.size == 0:
        return
    too_short = detour < path.length - distances.room(path.length)
    require(~too_short, "the detour around edge {} is shorter than the path", path.edges)
    places = np.arange(detour.size)
    if distances.routes is None:  # under turns and zones, only a search tells whether a detour exists
        exists = _has_detour(g, path, distances.length)
        require(~exists | (detour < np.inf), "edge {} has a detour, which is given as infinite", path.edges)
        require(exists | (detour == np.inf), "edge {} has no detour, and one is given", path.edges)
        places = np.flatnonzero(exists)

    for place in places[sample(g, places.size, full)]:
        true = distances.from_vertex(source, path.edges[place])[target]
        require_same(true, detour[place], distances.room(true), f"the detour around edge {path.edges[place]}")


def _check_shortest_path(g: Graph, path: Path, source: int, target: int, distances: Distances) -> None:
    vertices = path.vertices
    require_positions(vertices, "path", g.num_vertices, "vertex")
    if distances.routes is None:
        vertex_mask(g, vertices, "path")
    require_positions(path.edges, "edges", g.num_edges, "edge", max(vertices.size - 1, 0))
    require_number(path.length, "path's length")
    true = distances.from_vertex(source)[target]
    require_same(true, path.length, distances.room(true), "the distance from its source to its target")
    if true == np.inf:
        require(vertices.size == 0, "it has a path to a target that is out of reach")
        return
    joins = vertices.size > 0 and vertices[0] == source and vertices[-1] == target
    require(joins, "its path does not join its source and target")
    forward = check_steps(g, vertices[:-1], path.edges, vertices[1:])
    total = distances.length[path.edges].sum(dtype=np.float64)
    if distances.routes is not None and path.edges.size:
        total += distances.routes.tolls(list((2 * path.edges + ~forward)[:, None])).sum()
        require(total < np.inf, "its path breaks a turn or a zone")
    require(close(total, path.length, distances.room(true)), "its path has another length")


def _has_detour(g: Graph, path: Path, length: Array) -> Array:
    """An edge of the path has a detour if other edges lead from a vertex before it to one after it."""
    others = np.ones(g.num_edges, np.bool_)
    others[path.edges] = False
    earliest = flood(edges_of(g, length).take(others).arcs(), path.vertices)[0][path.vertices]
    earliest_to_rest = np.minimum.accumulate(earliest[::-1])[::-1]
    return earliest_to_rest[1:] <= np.arange(path.edges.size)
