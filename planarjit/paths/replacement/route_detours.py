"""Detours under turns and zones.

An edge is several steps of the graph of states, and a detour must avoid them all. So each edge of the path takes a
search of its own.
"""

import numpy as np

from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.graph.routes.ports import at_vertices
from planarjit.graph.routes.searched import Searched
from planarjit.graph.weights.dart_lengths import dart_lengths
from planarjit.paths.path import Path
from planarjit.paths.route_tree import RouteTree, roots_of
from planarjit.paths.single_source import search_darts, shortest_paths
from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.jobs import Job


def route_detours(found: Searched, edges: Index, source: int, target: int, job: Job) -> Array:
    """The distance from the source to the target without each of these edges."""
    assert found.states is not None
    numbering = internals(found.graph).numbering
    of_dart = dart_lengths(found.graph, found.length).of_dart
    arrival = numbering.rank[found.states.arrival[target]]

    def without(edge: int) -> float:
        length = of_dart.copy()
        length[numbering.dart[_steps_of(found, edge)]] = np.inf
        return search_darts(found.graph, length, numbering.rank[[source]], job.serial()).distance[arrival]

    return np.array(job.map(without, edges.tolist()), np.float64)


def route_without(g: Graph, found: Searched, edge: int, source: int, target: int) -> Path:
    """A shortest route that avoids the edge."""
    length = found.graph.weights["length"].astype(np.float64)
    length[_steps_of(found, edge)] = np.inf
    tree = shortest_paths(found.graph, source, length=length)

    start = at_vertices(np.array([source]))
    routes = RouteTree(
        found=found,
        locations=start,
        roots=roots_of(found.source_ports(start), np.inf),
        is_reversed=False,
        distance=tree.distance,
        parent=tree.parent_edge,
    )
    return routes.path(g, at_vertices(np.array([target])), np.inf)


def _steps_of(found: Searched, edge: int) -> slice:
    """Along both arcs of the edge."""
    assert found.states is not None
    return slice(found.states.first_step[2 * edge], found.states.first_step[2 * edge + 2])
