"""Checking the plain arcs and prices of one search on a dense distance graph."""

from typing import Any, NamedTuple

import numpy as np

from planarjit.core.arguments import as_numbers, as_position, as_position_list, one_each
from planarjit.core.fixed_point import Scale
from planarjit.errors import InputError
from planarjit.graph.weights.choice import is_whole
from planarjit.paths.dense.dense_dijkstra import Matrices
from planarjit.runtime.arrays import NONE, Array, Index, frozen
from planarjit.runtime.jit import kernel
from planarjit.search.arcs import Arcs
from planarjit.structures.buckets import group_by


class Query(NamedTuple):
    """One search, in terms of nodes."""

    vertices: Index  # per node: the boundary vertices, then any others that the source and the arcs name
    source: int
    arcs: Arcs
    price: Array  # per node


def checked_query(boundary: Index, count: int, source: Any, arcs: Any, prices: Any, whole: bool) -> Query:
    """`count` is the graph's number of vertices, and `whole` tells whether its lengths are whole numbers."""
    source = as_position(source, "source", count)
    tail, head, length = _checked_arcs(arcs, count)
    present = length < np.inf

    # Give a node to each vertex that is named and is not on the boundary.
    named = np.r_[source, tail[present], head[present]]
    node: Index = np.asarray(np.searchsorted(boundary, named))
    is_new = np.append(boundary, NONE)[node] != named
    if is_new[0] and source not in tail:
        raise InputError(f"source {source} is no boundary vertex; choose one, or add arcs that lead from it")
    others, place = np.unique(named[is_new], return_inverse=True)
    node[is_new] = boundary.size + place
    vertices = np.r_[boundary, others]

    price = np.zeros(vertices.size)
    if prices is not None:
        price = one_each(as_numbers(prices, "prices"), "prices", count, "vertex")[vertices].astype(np.float64)
        if not (whole and is_whole(length) and is_whole(price) and np.isfinite(price).all()):
            raise InputError(
                "prices must be exactly feasible, so they and all lengths must be whole; scale and round them"
            )

    # Group the arcs by the node that they leave.
    tail_node, head_node = np.split(node[1:], 2)
    length = length[present]
    _check_feasible(vertices, tail_node, head_node, length, price)
    first, members = group_by(tail_node, vertices.size)
    plain = Arcs(first=first, head=head_node[members].astype(np.int32), length=length[members])
    return Query(vertices=vertices, source=int(node[0]), arcs=plain, price=frozen(price))


def reduced_query(query: Query, base: Array, shift: int, priced: bool) -> Query:
    """The same question for matrices that were scaled by `2**shift` and reduced by the nodes' prices `base`.

    `priced` tells whether the user gave prices. If not, `base` serves as them.
    """
    tail = np.arange(base.size).repeat(np.diff(query.arcs.first))
    head = query.arcs.head
    length = np.ceil(Scale(shift).scaled(query.arcs.length)) + base[tail] - base[head]
    price = query.price - base if priced else query.price
    _check_feasible(query.vertices, tail, head, length, price)
    return query._replace(arcs=query.arcs._replace(length=length), price=frozen(price))


def check_prices(matrices: Matrices, used: Array, query: Query) -> None:
    """Refuse prices that make an entry negative. This reads every entry of the pieces in use."""
    row, column = _find_negative_entry(matrices, used, query.price[matrices.node])
    if row != NONE:
        raise _infeasible(query.vertices[matrices.node[row]], query.vertices[matrices.node[column]])


def _checked_arcs(arcs: Any, count: int) -> tuple[Index, Index, Array]:
    if arcs is not None and not (isinstance(arcs, tuple | list) and len(arcs) == 3):
        raise InputError("arcs must be three columns: tails, heads and lengths")
    tails, heads, lengths = ([], [], []) if arcs is None else arcs
    tail = as_position_list(tails, "the arcs' tails", count)
    head = one_each(as_position_list(heads, "the arcs' heads", count), "the arcs' heads", tail.size, "arc")
    length = one_each(as_numbers(lengths, "the arcs' lengths"), "the arcs' lengths", tail.size, "arc")
    return tail, head, length.astype(np.float64)


def _check_feasible(vertices: Index, tail: Index, head: Index, length: Array, price: Array) -> None:
    is_negative = length + price[tail] < price[head]
    if is_negative.any():
        raise _infeasible(vertices[tail[is_negative][0]], vertices[head[is_negative][0]])


def _infeasible(tail: int, head: int) -> InputError:
    return InputError(
        f"the way from vertex {tail} to {head} has a negative reduced length; "
        "give prices with length + prices[tail] - prices[head] >= 0 everywhere"
    )


@kernel
def _find_negative_entry(matrices: Matrices, used: Array, price: Array) -> tuple[int, int]:
    """The two slots of the first entry with a negative reduced length, or NONE twice. `price` is per slot."""
    for row in range(price.size):
        piece = matrices.piece[row]
        if not used[piece]:
            continue
        start, stop = matrices.first_slot[piece], matrices.first_slot[piece + 1]
        at = matrices.start[piece] + (row - start) * (stop - start) - start
        for column in range(start, stop):
            if matrices.value[at + column] + price[row] < price[column]:
                return row, column
    return NONE, NONE
