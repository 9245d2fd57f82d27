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
    """All have the type of the capacities."""

    supply: Array  # per source
    demand: Array  # per sink
    vertex: Array | None


class Problem(NamedTuple):
    """A graph with unlimited terminals. Each limited one has got a leaf in its place, after the user's edges."""

    graph: Graph
    capacity: Array
    sources: Index  # inner numbers, in the order of the user's
    sinks: Index
    vertex_capacity: Array | None  # by inner number


def checked_ends(g: Graph, listed: Any, limit: Any, name: str, limit_name: str) -> tuple[Index, Array]:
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
    if amounts.shape == (g.num_vertices,):
        if listed.shape == amounts.shape and not np.array_equal(listed, vertices):
            raise InputError(f"{limit_name} could follow the order of {name} or of the vertices; list {name} ascending")
        return vertices, amounts[vertices]
    if amounts.ndim and amounts.shape != listed.shape:
        sizes = f"one value for each of the {listed.size} {name}, or for each of the {g.num_vertices} vertices"
        raise InputError(f"{limit_name} has shape {amounts.shape}; give {sizes}")
    if amounts.ndim and vertices.size < listed.size:
        raise InputError(f"{name} repeats a vertex, so its {limit_name} is unclear; list each once")
    return vertices, np.broadcast_to(amounts, listed.shape)[place]


def checked_limits(g: Graph, capacity: Array, supply: Array, demand: Array, vertex: Any) -> tuple[Array, Limits]:
    """Integer capacities stay integers if every limit is infinite, or whole and exact."""
    given = [supply, demand]
    if vertex is not None:
        given += [one_each(_checked_amounts(g, vertex, "vertex_capacity"), "vertex_capacity", g.num_vertices, "vertex")]
    floats = [values[values < np.inf] for values in given if values.dtype.kind == "f"]
    if capacity.dtype.kind == "i" and all(is_whole(values) and values.max(initial=0) < 2**53 for values in floats):
        given = [
            np.where(values < np.inf, values, 0).astype(np.int64) + NO_LIMIT * (values == np.inf) for values in given
        ]
    else:
        capacity, *given = (values.astype(np.float64, copy=False) for values in (capacity, *given))
    return frozen(capacity), Limits(frozen(given[0]), frozen(given[1]), None if vertex is None else frozen(given[2]))


def no_limit(values: Array) -> Any:
    return NO_LIMIT if values.dtype.kind == "i" else np.inf


def pose(g: Graph, capacity: Array, sources: Index, sinks: Index, limits: Limits) -> Problem:
    darts = internals(g).darts
    rank = internals(g).numbering.rank
    most = no_limit(capacity)
    ends, amounts = np.r_[sources, sinks], np.r_[limits.supply, limits.demand]
    limited = np.flatnonzero((amounts < most) | (limits.vertex is not None and limits.vertex[ends] < most))
    ends = rank[ends]
    inner = None if limits.vertex is None else limits.vertex[internals(g).numbering.order]
    if limited.size:
        corner = darts.first[ends]
        if sources.size == sinks.size == 1 and g.is_planar:  # the leaves share a face if their vertices do
            for end in 0, 1:
                shared = dart_on_shared_face(darts, internals(g).faces, ends[end], ends[1 - end])
                corner[end] = corner[end] if shared == NONE else shared
        leaves = g.num_vertices + np.arange(limited.size)
        each = np.arange(limited.size)
        added = NewDarts(indices(2 * each.size), indices(2 * each.size), indices(2 * each.size, NONE))
        along = 2 * each + (limited >= sources.size)
        added.tail[::2], added.tail[1::2], added.before[1::2] = leaves, ends[limited], corner[limited]
        added.edge[along] = g.num_edges + each
        darts, old, new = insert_links(darts, g.num_vertices + leaves.size, added)
        g = bare_graph(darts, np.concatenate([old.take(internals(g).numbering.dart), new.take(along)]))
        ends[limited], capacity = leaves, frozen(np.r_[capacity, amounts[limited]])
        inner = None if inner is None else np.r_[inner, np.full(leaves.size, most)]
    return Problem(g, capacity, ends[: sources.size], ends[sources.size :], inner)


def _checked_amounts(g: Graph, values: Any, name: str) -> Array:
    amounts = as_numbers(values, name)
    check_not_negative(amounts, name)
    return amounts.ravel() if amounts.shape == g.raster_shape else amounts
