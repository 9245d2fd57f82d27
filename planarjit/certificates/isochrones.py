"""Isochrones: every piece has the distances of some route, and no route beats a piece or enters a gap between them."""

from typing import NamedTuple

import numpy as np

from planarjit.access.isochrones.result import Isochrones
from planarjit.certificates.claims import (
    NUMBERS,
    TOLERANCE,
    close,
    require,
    require_array,
    require_positions,
    sample,
    weights_used,
)
from planarjit.certificates.plain.arcs import Edges
from planarjit.certificates.plain.searches import Searches
from planarjit.graph.graph import Graph
from planarjit.graph.routes.places import Places
from planarjit.graph.routes.ports import Locations, source_ports, target_ports
from planarjit.graph.routes.searched import graph_states, locations_on
from planarjit.runtime.arrays import Array, Index

_SHARE_ERROR = 2.0**-38
"""How far off a share of an edge may be."""


class _Spans(NamedTuple):
    """Parts of edges, each with a distance that is linear along it."""

    edge: Index
    start: Array
    end: Array
    start_distance: Array
    end_distance: Array

    def take(self, rows: Array) -> "_Spans":
        return _Spans(*(column[rows] for column in self))

    def distance_at(self, position: Array) -> Array:
        with np.errstate(invalid="ignore"):
            share = (position - self.start) / (self.end - self.start)
            return (1 - share) * self.start_distance + share * self.end_distance


def check_isochrones(g: Graph, result: Isochrones, full: bool) -> None:
    """One search for each source that is checked, and one more with `nearest`. The polygons are not checked."""
    length = weights_used(g, result._length, "length").astype(np.float64)
    require(length >= 0, "edge {} has a negative length")
    if not isinstance(result.sources, Places):
        require_positions(result.sources, "sources", g.num_vertices, "vertex")
    sources = locations_on(g, result.sources, "sources")
    pieces = _checked_pieces(g, result, sources.size)

    routes = _Routes(g, result, sources, length)
    if result.nearest:
        offered = routes.spans(np.arange(sources.size))
        _check_attained(pieces, offered, length)
        _check_least(pieces, offered, length, result.limits[-1])
    for source in sample(g, sources.size, full):
        own = pieces.take(result.source == source)
        offered = routes.spans(np.array([source]))
        _check_attained(own, offered, length)
        if not result.nearest:
            _check_least(own, offered, length, result.limits[-1])


def _checked_pieces(g: Graph, result: Isochrones, sources: int) -> _Spans:
    """They must be in order, not overlap, and lie in the bands that they name."""
    require_positions(result.edge, "edge", g.num_edges, "edge")
    require_positions(result.source, "source", sources, "source", result.edge.size)
    for name in "limit", *_Spans._fields[1:]:
        require_array(getattr(result, name), name, NUMBERS, result.edge.size)
    require_array(result.limits, "limits", NUMBERS, None)
    require(result.limits.size > 0 and (result.limits[1:] > result.limits[:-1]).all(), "its limits do not ascend")
    pieces = _Spans(*(getattr(result, name) for name in _Spans._fields))

    require((pieces.start >= 0) & (pieces.start < pieces.end) & (pieces.end <= 1), "piece {} is no part of an edge")
    step = np.diff(pieces.edge + (0 if result.nearest else result.source * g.num_edges))
    require((step > 0) | ((step == 0) & (pieces.end[:-1] <= pieces.start[1:])), "piece {} is not before the next")

    require(np.isin(result.limit, result.limits), "piece {} has none of the limits")
    below = np.append(-np.inf, result.limits)[np.searchsorted(result.limits, result.limit)]
    near, far = np.sort([pieces.start_distance, pieces.end_distance], axis=0)
    require((below <= near) & (below < far) & (far <= result.limit), "piece {} is not in the band of its limit")
    return pieces


class _Routes:
    """Plain searches among the states of routes."""

    def __init__(self, g: Graph, result: Isochrones, sources: Locations, length: Array) -> None:
        self._states = graph_states(g, result._length)
        self._sources = sources
        self._length = length
        self._reverse = result.reverse
        self._ports = (target_ports if result.reverse else source_ports)(sources, self._states, length)

    def spans(self, chosen: Index) -> _Spans:
        """What routes from or to these sources offer along each arc."""
        states, sources = self._states, self._sources
        distance = self._distances(chosen)
        arc = np.arange(states.first_step.size - 1).repeat(np.diff(states.first_step))
        if self._reverse:
            base = distance[states.head[states.first_step[arc]]]
        else:
            base = (distance[states.tail] + states.cost)[: arc.size]

        # A source within an edge also reaches the rest of that edge.
        is_chosen = np.isin(sources.owner, chosen)
        passed = sources.passed[is_chosen]
        origin = np.r_[np.full(arc.size, float(self._reverse)), passed]
        arc = np.r_[arc, sources.arc[is_chosen]]
        base = np.r_[base, np.zeros(passed.size)]

        origin = np.where(arc & 1, 1 - origin, origin)
        rises = (arc & 1) == self._reverse
        start, end = np.where(rises, origin, 0), np.where(rises, 1, origin)
        with np.errstate(invalid="ignore", over="ignore"):
            top = base + (end - start) * self._length[arc >> 1]
        spans = _Spans(arc >> 1, start, end, np.where(rises, base, top), np.where(rises, top, base))
        return spans.take((top < np.inf) & (start < end))

    def _distances(self, chosen: Index) -> Array:
        """Per state, from a new vertex that is joined to the ports of these sources."""
        states, ports = self._states, self._ports
        root = states.vertex.size
        is_chosen = np.isin(ports.owner, chosen)
        tail, head = (states.head, states.tail) if self._reverse else (states.tail, states.head)
        tail = np.r_[tail, np.full(np.count_nonzero(is_chosen), root)]
        head = np.r_[head, ports.state[is_chosen]]
        weight = np.r_[states.lengths(self._length), ports.length[is_chosen]]
        return Searches(Edges(root + 1, tail, head, np.ones(tail.size, np.bool_), weight)).distances(root)


def _pairs(claimed: _Spans, offered: _Spans) -> tuple[Index, _Spans, _Spans]:
    """Each claimed span with each offered one on its edge: the claim's row, the claim and the offer."""
    order = np.argsort(offered.edge, kind="stable")
    start, stop = (np.searchsorted(offered.edge[order], claimed.edge, side) for side in ("left", "right"))
    count = stop - start
    row = np.arange(count.size).repeat(count)
    other = order[np.arange(row.size) + (start - np.cumsum(count) + count)[row]]
    return row, claimed.take(row), offered.take(other)


def _room(distance: Array, length: Array) -> Array:
    return TOLERANCE * distance + _SHARE_ERROR * length


def _check_attained(pieces: _Spans, offered: _Spans, length: Array) -> None:
    row, claim, offer = _pairs(pieces, offered)
    fits = (offer.start <= claim.start + _SHARE_ERROR) & (claim.end <= offer.end + _SHARE_ERROR)
    for position, distance in (claim.start, claim.start_distance), (claim.end, claim.end_distance):
        fits &= close(offer.distance_at(position), distance, _room(distance, length[claim.edge]))
    is_attained = np.bincount(row[fits], minlength=pieces.edge.size) > 0
    require(is_attained, "no route gives the distances of a piece of edge {}", pieces.edge)


def _check_least(pieces: _Spans, offered: _Spans, length: Array, limit: float) -> None:
    """No offer may be below a piece, or below the limit where there is no piece."""
    failures = "a shorter route leads to a piece of edge {}", "a part of edge {} is within the limit, and is missing"
    for claimed, failure in zip((pieces, _gaps(pieces, length.size, limit)), failures, strict=True):
        _, claim, offer = _pairs(claimed, offered)
        start, end = np.maximum(claim.start, offer.start), np.minimum(claim.end, offer.end)
        for position in start, end:
            distance = offer.distance_at(position)
            bound = claim.distance_at(position) if claimed is pieces else limit
            is_no_less = distance + _room(distance, length[claim.edge]) >= bound
            require(is_no_less | (end - start <= _SHARE_ERROR), failure, claim.edge)


def _gaps(pieces: _Spans, edges: int, limit: float) -> _Spans:
    """The parts of all edges that the sorted pieces leave."""
    edge = np.r_[np.arange(edges), pieces.edge]
    start, end = np.r_[np.zeros(edges), pieces.end], np.r_[np.ones(edges), pieces.start]
    start, end = start[np.lexsort([start, edge])], end[np.lexsort([end, edge])]
    distance = np.full(edge.size, limit)
    return _Spans(np.sort(edge), start, end, distance, distance).take(start < end)
