"""Trees under turns and zones, from places, or in reverse.

A plain search of the routes gives the true distances. Then all paths of the tree are followed through those routes
together, so each is known to keep the rules and to have its length. The solver's states only say which paths it means.
"""

from typing import NamedTuple

import numpy as np

from planarjit.certificates.claims import (
    INTEGERS,
    NUMBERS,
    TOLERANCE,
    close,
    require,
    require_array,
    require_number,
    vertex_mask,
    weights_used,
)
from planarjit.certificates.plain.arcs import Edges
from planarjit.certificates.plain.routes import Routes
from planarjit.certificates.plain.searches import Searches
from planarjit.graph.graph import Graph
from planarjit.graph.routes.places import Places
from planarjit.paths.tree import ShortestPaths
from planarjit.runtime.arrays import NONE, Array, Index


class _Sources(NamedTuple):
    vertices: Index
    arc: Index  # each arc with a source inside it
    passed: Array  # the share of that arc before the source


class _Forest(NamedTuple):
    """The paths that a tree claims. Each *link* is at a vertex, and stands for the path between there and a source."""

    vertex: Index
    parent: Index  # the link nearer to the source; a root is its own
    arc: Index  # between the link and its parent, or for a root its place; NONE if both are at one vertex
    of_vertex: Index  # per vertex, the link that stands for its own path


def check_route_tree(g: Graph, tree: ShortestPaths) -> None:
    """The distances must be those of a plain search, and the paths must keep the rules and be that long."""
    require_array(tree.distance, "distance", NUMBERS, g.num_vertices)
    require_array(tree.parent_edge, "parent_edge", INTEGERS, g.num_vertices)
    require_number(tree.limit, "limit")
    routes = Routes(g, weights_used(g, tree._length, "length"), tree._length)
    sources = _sources_of(g, tree)
    is_exact = routes.length.dtype.kind == "i" and sources.arc.size == 0
    cancelled = -2 * float(routes.length[routes.moves.arc >> 1].clip(max=0).sum(dtype=np.float64))
    require(cancelled == 0 or tree.limit == np.inf, "it has a limit, which negative lengths do not allow")

    true = _true_distances(routes, sources, tree.reverse)
    room = (0 if is_exact else TOLERANCE) * np.where(true < np.inf, np.abs(true) + cancelled, 0)
    is_reached = tree.distance < np.inf
    is_right = close(true, tree.distance, room) & (tree.distance <= tree.limit)
    is_out_of_reach = (true == np.inf) | (true + room > tree.limit)
    require(np.where(is_reached, is_right, is_out_of_reach), "the distance of vertex {} is not the least of its routes")

    forest = _forest_of(g, tree)
    require(forest.vertex[forest.of_vertex] == np.arange(g.num_vertices), "the path of vertex {} belongs to another")
    walked = _path_lengths(routes, sources, forest, tree.reverse)[forest.of_vertex]
    require(~is_reached | (walked < np.inf), "the path of vertex {} breaks a turn or a zone, or misses the sources")
    require(~is_reached | close(walked, tree.distance, room), "the path of vertex {} is not as long as its distance")

    link = forest.of_vertex
    arc = np.where(forest.arc[link] == NONE, forest.arc[forest.parent[link]], forest.arc[link])
    require(tree.parent_edge == np.where(is_reached, arc >> 1, NONE), "the parent edge of {} is not that of its path")


def _sources_of(g: Graph, tree: ShortestPaths) -> _Sources:
    places = tree.sources
    if not isinstance(places, Places):
        vertices = np.flatnonzero(vertex_mask(g, places, "sources"))
        require(vertices.size > 0, "it has no source")
        return _Sources(vertices, np.empty(0, np.int64), np.empty(0))

    require(places._counts == (g.num_vertices, g.num_edges), "its places belong to another graph")
    places = places[places.edge != NONE]
    vertices = np.r_[g.tail[places.edge[places.fraction == 0]], g.head[places.edge[places.fraction == 1]]]
    inside = places[(places.fraction > 0) & (places.fraction < 1)]
    back = inside[inside._arc_back != NONE]
    return _Sources(vertices, np.r_[2 * inside.edge, back._arc_back], np.r_[inside.fraction, 1 - back.fraction])


def _nearest_shares(routes: Routes, sources: _Sources, reverse: bool) -> Array:
    """Per arc, the length from its last source to its head, or in reverse from its tail to its first; or infinity."""
    part = np.full(routes.arc_tail.size, np.inf)
    share = sources.passed if reverse else 1 - sources.passed
    np.minimum.at(part, sources.arc, share * routes.length[sources.arc >> 1])
    return part


def _true_distances(routes: Routes, sources: _Sources, reverse: bool) -> Array:
    """Per vertex, by a search from one more node, which has an edge to wherever a route meets a source."""
    vertices, moves = routes.vertices, routes.moves
    part = _nearest_shares(routes, sources, reverse)[moves.arc]
    meeting = np.flatnonzero((part < np.inf) & (reverse | (moves.tail < vertices)))
    nodes = np.r_[sources.vertices + vertices * reverse, (moves.tail if reverse else moves.head)[meeting]]
    lengths = np.zeros(nodes.size, np.float64 if meeting.size else routes.length.dtype)
    lengths[sources.vertices.size :] = part[meeting] + moves.toll[meeting]

    edges = routes.edges().reversed() if reverse else routes.edges()
    extended = Edges(
        vertices=edges.vertices + 1,
        tail=np.r_[edges.tail, np.full(nodes.size, edges.vertices)],
        head=np.r_[edges.head, nodes],
        directed=np.ones(edges.tail.size + nodes.size, np.bool_),
        weight=np.r_[edges.weight, lengths],
    )
    distance = Searches(extended).distances(edges.vertices)
    return distance[:vertices] if reverse else distance[vertices : 2 * vertices]


def _forest_of(g: Graph, tree: ShortestPaths) -> _Forest:
    claimed = tree._routes
    states = None if claimed is None else claimed.found.states
    step = tree.parent_edge if claimed is None else claimed.parent
    links = np.arange(step.size)
    child = np.flatnonzero(step >= 0)
    parent = links.copy()
    arc = np.full(step.size, NONE)
    if states is None:
        require(step < g.num_edges, "the parent of vertex {} is no edge")
        tail, head = g.tail[step[child]], g.head[step[child]]
        parent[child] = np.where(head == child, tail, head)
        arc[child] = 2 * step[child] + ((tail if tree.reverse else head) != child)
    else:
        require(states.first_step.size == 2 * g.num_edges + 1, "it belongs to a graph with another number of edges")
        parent[child] = (states.head if tree.reverse else states.tail)[step[child]]
        arc[child] = np.searchsorted(states.first_step, step[child], "right") - 1
        arriving = np.flatnonzero(arc == 2 * g.num_edges)
        arc[arriving] = NONE
        if tree.reverse:  # the path has ended before its step to an arrival
            parent[arriving] = arriving

    if claimed is None:
        return _Forest(links, parent, arc, links)
    is_root = step[claimed.roots.state] < 0
    arc[claimed.roots.state[is_root]] = claimed.roots.arc[is_root]
    of_vertex = links[claimed.state_of_vertex]
    require(of_vertex.size == g.num_vertices, "it belongs to a graph with another number of vertices")
    return _Forest(links if states is None else states.vertex, parent, arc, of_vertex)


def _path_lengths(routes: Routes, sources: _Sources, forest: _Forest, reverse: bool) -> Array:
    """Per link, the length of its path; infinite if that is no route between its vertex and a source."""
    vertex, parent, arc = forest.vertex, forest.parent, forest.arc
    is_root = parent == np.arange(parent.size)
    moving = np.flatnonzero(arc != NONE)
    near, far = (routes.arc_tail, routes.arc_head) if reverse else (routes.arc_head, routes.arc_tail)

    # What each link adds, turns aside.
    added = np.where(np.where(is_root, np.isin(vertex, sources.vertices), vertex[parent] == vertex), 0, np.inf)
    whole = np.where(far[arc[moving]] == vertex[parent[moving]], routes.length[arc[moving] >> 1], np.inf)
    length = np.where(is_root[moving], _nearest_shares(routes, sources, reverse)[arc[moving]], whole)
    added[moving] = np.where(near[arc[moving]] == vertex[moving], length, np.inf)
    added[moving] += _tolls(routes, forest, moving, reverse)

    # Doubling sums each path whole. A link in a cycle never comes to the end, which is one more link.
    total = np.append(added, 0)
    ancestor = np.append(np.where(is_root, parent.size, parent), parent.size)
    for _ in range(parent.size.bit_length()):
        total = total + total[ancestor]
        ancestor = ancestor[ancestor]
    return np.where(ancestor == parent.size, total, np.inf)[:-1]


def _tolls(routes: Routes, forest: _Forest, moving: Index, reverse: bool) -> Array:
    """For each link with an arc, the cost of the turns that lie between it and the source and include that arc.

    It is infinite if that arc breaks a rule. In reverse, these are the turns that begin with the arc, so their cost is
    the toll of the path's first few arcs, less their toll without that arc.
    """
    # List the arcs from each link towards the source, as far as a turn or a zone can reach.
    has_parent = forest.parent != np.arange(forest.parent.size)
    link = moving
    columns = [forest.arc[moving]]
    for _ in range(max(routes.longest_turn, 2) - 1):
        columns.append(np.where(has_parent[link] & (columns[-1] != NONE), forest.arc[forest.parent[link]], NONE))
        link = forest.parent[link]

    # Only a root may lack an arc before a link that has one, or the list above would end too soon.
    parent = forest.parent[moving]
    is_sound = (forest.arc[parent] != NONE) | ~has_parent[parent]
    tolls = [routes.tolls(arcs if reverse else arcs[::-1]) for arcs in (columns, columns[1:])]
    is_allowed = is_sound & np.isfinite(tolls[0]).all(axis=0)

    own = tolls[0][1:] - np.where(is_allowed, tolls[1], 0) if reverse else tolls[0][-1:]
    return np.where(is_allowed, own.sum(axis=0), np.inf)
