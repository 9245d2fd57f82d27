"""The maximum detour: its two points must have it, and no points of other edges more."""

import numpy as np

from planarjit.certificates.claims import (
    INTEGERS,
    NUMBERS,
    SAMPLE,
    TOLERANCE,
    require,
    require_array,
    require_number,
    require_positions,
    require_same,
    undirected_edges,
)
from planarjit.certificates.plain.arcs import components, edges_of
from planarjit.certificates.plain.edge_pairs import edge_with_greater_detour
from planarjit.certificates.plain.searches import Searches
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.metrics.detour.maximum_detour import Detour
from planarjit.runtime.arrays import NONE, Array, Index

_ROUNDING = 2.0**-48


def check_detour(g: Graph, found: Detour, full: bool) -> None:
    require_number(found.value, "value")
    require_array(found.pair, "pair", NUMBERS, 2, 2)
    require_array(found.edges, "edges", INTEGERS, 2)
    require_array(found.shares, "shares", NUMBERS, 2)
    in_plane = g.xy is not None and g.xyz is None and not internals(g).metadata.crs.geographic
    require(in_plane, "the graph has no coordinates in a plane")
    undirected_edges(g, np.zeros(g.num_edges))
    xy = np.array(g.xy, np.float64, order="C")
    component = components(g.num_vertices, g.tail, g.head)
    if component.any():
        _check_apart(found, xy, component)
        return

    require_positions(found.edges, "edges", g.num_edges, "edge")
    require((found.shares >= 0) & (found.shares <= 1), "its point {} lies on no edge")
    require(1 - TOLERANCE <= found.value < np.inf, "its value is out of range")
    searches = Searches(edges_of(g, np.hypot(*(xy[g.tail] - xy[g.head]).T)))
    _check_points(g, found, xy, searches)

    # The quick check compares some edges with all others, and `full` each with all later ones.
    segments = np.flatnonzero(g.tail != g.head)
    chosen = segments if full else np.r_[found.edges, segments[:: segments.size // SAMPLE + 1]]
    for place, edge in enumerate(chosen.tolist()):
        others = segments[place + 1 :] if full else segments
        rows = searches.distances(g.tail[edge]), searches.distances(g.head[edge])
        other = edge_with_greater_detour(xy, g.tail, g.head, edge, others, *rows, found.value * (1 + TOLERANCE))
        require(other == NONE, f"two points on the edges {edge} and {other} have a greater detour")


def _check_apart(found: Detour, xy: Array, component: Index) -> None:
    is_infinite = found.value == np.inf and (found.edges == NONE).all() and not found.shares.any()
    require(is_infinite, "the graph is not connected, so its detour is infinite and lies on no edge")
    one, other = (component[(xy == point).all(axis=1)] for point in found.pair)
    parted = one.size > 0 and other.size > 0 and np.unique(np.r_[one, other]).size > 1
    require(parted, "its points are not vertices of two components")


def _check_points(g: Graph, found: Detour, xy: Array, searches: Searches) -> None:
    edges, shares = found.edges, found.shares
    tail, head = g.tail[edges], g.head[edges]
    along = xy[head] - xy[tail]
    offset = np.abs(xy[tail] + shares[:, None] * along - found.pair)
    room = _ROUNDING * (np.abs(xy[tail]) + np.abs(xy[head]))
    require((offset <= room).all(axis=1), "its point {} is not at its share of its edge")

    gap = np.hypot(*(xy[tail[0]] - xy[tail[1]] + shares[0] * along[0] - shares[1] * along[1]))
    if {tail[0], head[0]} == {tail[1], head[1]}:
        require_same(1.0, found.value, TOLERANCE, "the detour along one edge")
        return
    to_ends = np.c_[shares, 1 - shares] * searches.edges.weight[edges, None]
    between_ends = np.array([searches.distances(end)[[tail[1], head[1]]] for end in (tail[0], head[0])])
    way = (to_ends[0, :, None] + between_ends + to_ends[1]).min()
    require(way > 0, "its two points are one")
    room = TOLERANCE * gap + _ROUNDING * np.abs(along).sum()
    require_same(gap, way / found.value, room, "the gap between its points, which its detour implies,")
