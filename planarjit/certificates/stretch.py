"""Stretch factors and new edges, against searches. The formulas for separations define the question, and are shared."""

import numpy as np

from planarjit.certificates.claims import (
    INTEGERS,
    NUMBERS,
    TOLERANCE,
    close,
    require,
    require_array,
    require_number,
    require_pair,
    require_same,
    sample,
    undirected_edges,
    weights_used,
)
from planarjit.certificates.plain.arcs import Edges, edges_of
from planarjit.certificates.plain.searches import Searches
from planarjit.graph.graph import Graph
from planarjit.metrics.new_edge.best_and_worst import Shortcut
from planarjit.metrics.space import EUCLIDEAN, GEODESIC, Space, separations_in, space_of
from planarjit.metrics.stretch.stretch_factor import StretchFactor
from planarjit.runtime.arrays import NONE, Array, Index
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.runtime.memory import require_memory


def check_stretch(g: Graph, found: StretchFactor, full: bool) -> None:
    """The pair must have the value, and each sampled vertex its stretch, both to its partner and at worst."""
    stretch, partner = found.stretch, found.partner
    require_pair(g, found.pair, "pair")
    require_number(found.value, "value")
    require_array(stretch, "stretch", NUMBERS, g.num_vertices)
    require_array(partner, "partner", INTEGERS, g.num_vertices)
    require((partner >= NONE) & (partner < g.num_vertices), "the partner of vertex {} is no vertex")
    require(partner != np.arange(g.num_vertices), "vertex {} is its own partner")
    require(np.where(partner == NONE, stretch == 0, stretch > 0), "the stretch of vertex {} does not fit its partner")
    _require_ratio(stretch.max(), found.value, "the worst stretch")

    space, length = _measured_on(g, found)
    searches = Searches(edges_of(g, length))
    source, target = found.pair
    _require_ratio(_stretches(searches, space, source, found._reachable)[target], found.value, "its pair's stretch")
    for vertex in source, *sample(g, g.num_vertices, full):
        ratio = _stretches(searches, space, vertex, found._reachable)
        own_partner = vertex if partner[vertex] == NONE else partner[vertex]
        for true in ratio.max(), ratio[own_partner]:
            _require_ratio(true, stretch[vertex], f"the stretch of vertex {vertex}")
        if not g.directed.any():
            require(ratio <= stretch * (1 + TOLERANCE), f"vertex {{}} has a greater stretch to vertex {vertex}")


def check_new_edge(g: Graph, found: Shortcut, full: bool) -> None:
    """With the edge added, the witness must have the value, and no other pair a greater stretch."""
    for name, pair in ("pair", found.pair), ("witness", found.witness):
        require_pair(g, pair, name)
        require(pair[0] != pair[1], f"its {name} is not two vertices")
    for name in "value", "length", "before":
        require_number(getattr(found, name), name)
    space, length = _measured_on(g, found)
    edges, rows = undirected_edges(g, length)

    # The new edge must be one that the question allows.
    first, second = found.pair
    span = _separations(space, first)[second]
    require(close(span, found.length, TOLERANCE * span), "its length is not the separation of its ends")
    beside = ((edges.tail == first) & (edges.head == second)) | ((edges.tail == second) & (edges.head == first))
    in_the_way = edges.weight < np.inf if found._worst else edges.weight <= span
    require(~(beside & in_the_way), "edge {} already joins its ends", rows)

    grown = Searches(_with_new_edge(edges, first, second, span))
    true = _stretches(grown, space, found.witness[0])[found.witness[1]]
    require(close(true, found.value, TOLERANCE * true), "its witness has another stretch")

    # Compare the stretch from some sources, with the new edge and without it.
    searches = Searches(edges)
    sources = np.unique([*found.witness, *found.pair, *sample(g, g.num_vertices, full)])
    before = 0.0
    for source in sources:
        fits = _stretches(grown, space, source) <= found.value * (1 + TOLERANCE)
        require(fits, f"vertex {{}} has a greater stretch from vertex {source}")
        before = max(before, _stretches(searches, space, source).max())
    require(before <= found.before * (1 + TOLERANCE), f"the stretch without it is at least {before}")
    if sources.size == g.num_vertices:
        _require_ratio(before, found.before, "the stretch without it")
    if full:
        _check_other_edges(found, searches, space)


def _with_new_edge(edges: Edges, first: int, second: int, length: float) -> Edges:
    return edges._replace(
        tail=np.append(edges.tail, first),
        head=np.append(edges.head, second),
        directed=np.zeros(edges.tail.size + 1, np.bool_),
        weight=np.append(edges.weight, length),
    )


def _measured_on(g: Graph, found: StretchFactor | Shortcut) -> tuple[Space, Array]:
    """The space and the lengths that the same call would use on `g`."""
    space, measuring = found._space, found._measuring
    if measuring.own_points:
        require(g.xy is not None or g.xyz is not None, "the graph has no coordinates")
        own = space_of(g, None, None)
        if space.kind in (EUCLIDEAN, GEODESIC):
            space = own
        else:
            same_kind = own.kind == EUCLIDEAN and own.points.shape[1] == space.points.shape[1]
            require(same_kind, "its metric has no meaning in the graph's coordinates")
            space = space._replace(points=own.points)
    require(len(space.points) == g.num_vertices, "it has another number of vertices")

    by_column = "length" in g.weights and not measuring.named_space
    if measuring.length is None and not by_column:
        return space, separations_in(space, g.tail, g.head)
    length = weights_used(g, measuring.length, "length")
    require(length >= 0, "edge {} is negative")
    return space, length


def _separations(space: Space, source: int) -> Array:
    size = len(space.points)
    return separations_in(space, np.full(size, source), np.arange(size))


def _ratios(distance: Array, apart: Array) -> Array:
    """A pair at distance 0 does not count, which a stretch of 0 stands for."""
    with np.errstate(divide="ignore", over="ignore"):
        return np.divide(distance, apart, out=np.zeros(distance.shape), where=distance > 0)


def _stretches(searches: Searches, space: Space, source: int, reachable: bool = False) -> Array:
    distance = searches.distances(source)
    if reachable:
        distance[distance == np.inf] = 0
    return _ratios(distance, _separations(space, source))


def _require_ratio(true: float, given: float, what: str) -> None:
    require_same(true, given, TOLERANCE * true, what)


def _check_other_edges(found: Shortcut, searches: Searches, space: Space) -> None:
    """Try every new edge on a table of all distances. O(n^4) at worst, and mostly far less."""
    edges, size = searches.edges, searches.edges.vertices
    if found._worst and found.value == np.inf:
        return
    require_memory(64 * size * size, "trying every other edge", "verify without full")
    distance = np.array([searches.distances(source) for source in range(size)])
    apart = np.array([_separations(space, source) for source in range(size)])

    shortest_edge = np.full((size, size), np.inf)
    np.minimum.at(shortest_edge, (edges.tail, edges.head), edges.weight)
    shortest_edge = np.minimum(shortest_edge, shortest_edge.T)
    allowed = shortest_edge == np.inf if found._worst else shortest_edge > apart * (1 + TOLERANCE)
    candidates = np.argwhere(np.triu(allowed, 1))

    # A new edge raises no stretch, so only the pairs that reach the bound now can reach it afterwards.
    bound = np.nextafter(found.value * (1 + TOLERANCE), np.inf) if found._worst else found.value * (1 - TOLERANCE)
    stretch = _ratios(distance, apart)
    pairs = np.argwhere(np.triu(stretch >= bound, 1))
    pairs = pairs[np.argsort(-stretch[pairs[:, 0], pairs[:, 1]])]

    reaches = np.zeros(len(candidates), np.bool_)
    job = Job(len(candidates) * len(pairs))
    candidates = np.ascontiguousarray(candidates)
    job.run(_mark_reaching, distance, apart, candidates, np.ascontiguousarray(pairs), float(bound), reaches, job.signal)
    more_or_less = "more" if found._worst else "less"
    require(reaches != found._worst, f"a new edge between the vertices {{}} leaves {more_or_less} stretch", candidates)


@kernel
def _mark_reaching(
    distance: Array, apart: Array, candidates: Index, pairs: Index, bound: float, reaches: Array, signal: Signal
) -> None:
    """Mark in `reaches` each new edge after which one of `pairs` still has a stretch of `bound` or more."""
    for candidate in range(reaches.size):
        first, second = candidates[candidate, 0], candidates[candidate, 1]
        for pair in range(pairs.shape[0]):
            one, other = pairs[pair, 0], pairs[pair, 1]
            forwards = distance[one, first] + distance[second, other]
            backwards = distance[one, second] + distance[first, other]
            way = min(distance[one, other], min(forwards, backwards) + apart[first, second])
            stretch = way / apart[one, other] if way > 0 else 0.0
            if stretch >= bound:
                reaches[candidate] = True
                break
        if stopped(signal, 1):
            return
