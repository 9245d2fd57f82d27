"""Checking the plain arcs and prices of one search on a dense distance graph."""

from typing import Any, NamedTuple

import numpy as np

from planarjit.core.arguments import as_numbers, as_position, as_position_list, one_each
from planarjit.errors import InputError
from planarjit.graph.weights.choice import is_whole
from planarjit.paths.dense.dense_dijkstra import Matrices
from planarjit.runtime.arrays import NONE, Array, Index, frozen
from planarjit.runtime.jit import kernel
from planarjit.search.searches import Arcs
from planarjit.structures.buckets import group_by


class Query(NamedTuple):
    vertices: Index  # per node: the boundary vertices, then any others that the source and the arcs name
    source: int
    arcs: Arcs
    price: Array  # per node


def checked_query(boundary: Index, count: int, source: Any, arcs: Any, prices: Any, whole: bool) -> Query:
    """`count` is the graph's number of vertices, and `whole` tells whether its lengths are whole numbers."""
    source = as_position(source, "source", count)
    if arcs is not None and not (isinstance(arcs, tuple | list) and len(arcs) == 3):
        raise InputError("arcs must be three columns: tails, heads and lengths")
    tail, head, length = ([], [], []) if arcs is None else arcs
    tail = as_position_list(tail, "the arcs' tails", count)
    head = one_each(as_position_list(head, "the arcs' heads", count), "the arcs' heads", tail.size, "arc")
    length = one_each(as_numbers(length, "the arcs' lengths"), "the arcs' lengths", tail.size, "arc").astype(np.float64)
    present = length < np.inf
    named = np.r_[source, tail[present], head[present]]
    node: Index = np.asarray(np.searchsorted(boundary, named))
    is_new = np.append(boundary, NONE)[node] != named
    if is_new[0] and source not in tail:
        raise InputError(f"source {source} is no boundary vertex; choose one, or add arcs that lead from it")
    others, place = np.unique(named[is_new], return_inverse=True)
    node[is_new], vertices = boundary.size + place, np.r_[boundary, others]
    price = np.zeros(vertices.size)
    if prices is not None:
        price = one_each(as_numbers(prices, "prices"), "prices", count, "vertex")[vertices].astype(np.float64)
        if not (whole and is_whole(length) and is_whole(price) and np.isfinite(price).all()):
            raise InputError(
                "prices must be exactly feasible, so they and all lengths must be whole; scale and round them"
            )
    (tail, head) = np.split(node[1:], 2)
    length = length[present]
    if (wrong := length + price[tail] < price[head]).any():
        raise infeasible(vertices[tail[wrong][0]], vertices[head[wrong][0]])
    first, members = group_by(tail, vertices.size)
    return Query(vertices, int(node[0]), Arcs(first, head[members].astype(np.int32), length[members]), frozen(price))


def reduced_query(query: Query, base: Array, shift: int, priced: bool) -> Query:
    """The same question for matrices that were scaled by `2**shift` and reduced by the nodes' prices `base`."""
    tail = np.arange(base.size).repeat(np.diff(query.arcs.first))
    head = query.arcs.head
    length, price = np.ceil(np.ldexp(query.arcs.length, shift)) + base[tail] - base[head], query.price - priced * base
    if (wrong := length + price[tail] < price[head]).any():
        raise infeasible(query.vertices[tail[wrong][0]], query.vertices[head[wrong][0]])
    return query._replace(arcs=query.arcs._replace(length=length), price=frozen(price))


def check_prices(matrices: Matrices, used: Array, query: Query) -> None:
    """This reads every entry of the pieces in use."""
    row, column = _undercut(matrices, used, query.price[matrices.node])
    if row != NONE:
        raise infeasible(query.vertices[matrices.node[row]], query.vertices[matrices.node[column]])


def infeasible(tail: int, head: int) -> InputError:
    return InputError(
        f"the way from vertex {tail} to {head} has a negative reduced length; "
        "give prices with length + prices[tail] - prices[head] >= 0 everywhere"
    )


@kernel
def _undercut(matrices: Matrices, used: Array, price: Array) -> tuple[int, int]:
    for row in range(price.size):
        piece = matrices.piece[row]
        start, stop = matrices.first_slot[piece], matrices.first_slot[piece + 1]
        at = matrices.start[piece] + (row - start) * (stop - start) - start
        for column in range(start, stop if used[piece] else start):
            if matrices.value[at + column] + price[row] < price[column]:
                return row, column
    return NONE, NONE
