"""The terminals of a flow and the limits at vertices: checking them, and turning limits into edges."""

from typing import Any, NamedTuple

import numpy as np

from planarjit.core.arguments import as_numbers, as_position_list, one_each
from planarjit.errors import InputError
from planarjit.flows.planar.hassin import dart_on_shared_face
from planarjit.graph.embedding.insertion import NewDarts, insert_links
from planarjit.graph.graph import Graph, bare_graph
from planarjit.graph.internals import internals
from planarjit.graph.weights.choice import check_not_negative, is_whole
from planarjit.runtime.arrays import NONE, Array, Index, frozen, indices

NO_LIMIT = np.iinfo(np.int64).max
"""Infinity, among integers."""


class Limits(NamedTuple):
    """The limits at vertices. All have the type of the capacities."""

    supply: Array  # per source
    demand: Array  # per sink
    vertex: Array | None  # by the user's vertex


class Problem(NamedTuple):
    """A graph with unlimited terminals. A new leaf stands for each limited one, on an edge after the user's."""

    graph: Graph
    capacity: Array
    sources: Index  # inner numbers, in the order of the user's
    sinks: Index
    vertex_capacity: Array | None  # by inner number


def checked_terminals(g: Graph, listed: Any, limit: Any, name: str, limit_name: str) -> tuple[Index, Array]:
    """The distinct terminals, ascending, and their limits."""
    if listed is None and limit is None:
        raise InputError(f"{name} is missing; give one or more vertices, or a {limit_name} for each vertex")
    amounts = _checked_amounts(g, np.inf if limit is None else limit, limit_name)
    if listed is None:
        amounts = one_each(amounts, limit_name, g.num_vertices, "vertex")
        return np.flatnonzero(amounts), amounts[amounts != 0]

    listed = as_position_list(listed, name, g.num_vertices)
    if listed.size == 0:
        raise InputError(f"{name} is empty; give at least one vertex")
    vertices, place = np.unique(listed, return_index=True)

    # The limits are given per vertex,
    if amounts.shape == (g.num_vertices,):
        if listed.shape == amounts.shape and not np.array_equal(listed, vertices):
            raise InputError(f"{limit_name} could follow the order of {name} or of the vertices; list {name} ascending")
        return vertices, amounts[vertices]

    # or once for all, or per listed terminal.
    if amounts.ndim and amounts.shape != listed.shape:
        sizes = f"one value for each of the {listed.size} {name}, or for each of the {g.num_vertices} vertices"
        raise InputError(f"{limit_name} has shape {amounts.shape}; give {sizes}")
    if amounts.ndim and vertices.size < listed.size:
        raise InputError(f"{name} repeats a vertex, so its {limit_name} is unclear; list each once")
    return vertices, np.broadcast_to(amounts, listed.shape)[place]


def checked_limits(g: Graph, capacity: Array, supply: Array, demand: Array, vertex: Any) -> tuple[Array, Limits]:
    """The capacities and limits in one type. Integers stay integers if every limit is infinite, or whole and exact."""
    given = [supply, demand]
    if vertex is not None:
        amounts = _checked_amounts(g, vertex, "vertex_capacity")
        given.append(one_each(amounts, "vertex_capacity", g.num_vertices, "vertex"))

    if capacity.dtype.kind == "i" and all(_fits_integers(limit) for limit in given):
        given = [frozen(_as_integers(limit)) for limit in given]
    else:
        capacity = capacity.astype(np.float64, copy=False)
        given = [frozen(limit.astype(np.float64, copy=False)) for limit in given]
    return frozen(capacity), Limits(supply=given[0], demand=given[1], vertex=None if vertex is None else given[2])


def with_unlimited_terminals(g: Graph, capacity: Array, sources: Index, sinks: Index, limits: Limits) -> Problem:
    """Replace each limited terminal by a leaf, joined to it by a one-way edge whose capacity is the limit."""
    numbering = internals(g).numbering
    no_limit = NO_LIMIT if capacity.dtype.kind == "i" else np.inf
    terminals = np.r_[sources, sinks]
    amounts = np.r_[limits.supply, limits.demand]
    is_limited = amounts < no_limit
    vertex_capacity = None
    if limits.vertex is not None:
        is_limited |= limits.vertex[terminals] < no_limit
        vertex_capacity = limits.vertex[numbering.order]

    terminals = numbering.rank[terminals]
    limited = np.flatnonzero(is_limited)
    if limited.size:
        leaves = g.num_vertices + np.arange(limited.size)
        corners = _leaf_corners(g, terminals, sources.size)
        g = _with_leaves(g, terminals[limited], corners[limited], is_sink=limited >= sources.size)
        terminals[limited] = leaves
        capacity = frozen(np.r_[capacity, amounts[limited]])
        if vertex_capacity is not None:
            vertex_capacity = np.r_[vertex_capacity, np.full(leaves.size, no_limit)]

    return Problem(
        graph=g,
        capacity=capacity,
        sources=terminals[: sources.size],
        sinks=terminals[sources.size :],
        vertex_capacity=vertex_capacity,
    )


def _leaf_corners(g: Graph, terminals: Index, num_sources: int) -> Index:
    """For each terminal, the dart before which its leaf goes. The leaves of a lone pair share a face if they can."""
    darts = internals(g).darts
    corners = darts.first[terminals]
    if num_sources == 1 and terminals.size == 2 and g.is_planar:
        for end in 0, 1:
            shared = dart_on_shared_face(darts, internals(g).faces, terminals[end], terminals[1 - end])
            if shared != NONE:
                corners[end] = shared
    return corners


def _with_leaves(g: Graph, vertices: Index, corners: Index, is_sink: Array) -> Graph:
    """The graph with a new leaf at each of these inner vertices. Its edge leads to the leaf only for a sink."""
    count = vertices.size
    each = np.arange(count)
    added = NewDarts(tail=indices(2 * count), before=indices(2 * count), edge=indices(2 * count, NONE))
    added.tail[::2] = g.num_vertices + each
    added.tail[1::2] = vertices
    added.before[1::2] = corners
    along_edge = 2 * each + is_sink
    added.edge[along_edge] = g.num_edges + each

    darts, old_place, new_place = insert_links(internals(g).darts, g.num_vertices + count, added)
    edge_dart = np.concatenate([old_place.take(internals(g).numbering.dart), new_place.take(along_edge)])
    return bare_graph(darts, edge_dart)


def _fits_integers(limit: Array) -> bool:
    if limit.dtype.kind != "f":
        return True
    finite = limit[limit < np.inf]
    return bool(is_whole(finite) and finite.max(initial=0) < 2**53)


def _as_integers(limit: Array) -> Array:
    is_finite = limit < np.inf
    integers = np.where(is_finite, limit, 0).astype(np.int64)
    integers[~is_finite] = NO_LIMIT
    return integers


def _checked_amounts(g: Graph, values: Any, name: str) -> Array:
    amounts = as_numbers(values, name)
    check_not_negative(amounts, name)
    return amounts.ravel() if amounts.shape == g.raster_shape else amounts
