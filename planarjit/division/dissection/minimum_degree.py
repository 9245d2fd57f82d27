"""Minimum-degree order for a piece of at most 64 vertices, on bit sets."""

from typing import NamedTuple

import numpy as np

from planarjit.division.dissection.adjacency import Adjacency
from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.intrinsics import count_bits, lowest_bit
from planarjit.runtime.jit import kernel

_SCATTER = 0x61C8864680B583EB  # the top six bits of a product with this are a hash
_GONE = 1 << 62  # the key of an eliminated vertex


class LeafSpace(NamedTuple):
    inside: Array  # per vertex: its neighbours in the piece
    outside: Array  # its neighbours in the separators above, hashed: a collision only blurs a degree
    height: Array  # of its subtree so far
    key: Array  # its priority, above six bits that hold its number in the piece
    name: Array  # its number in the graph


def leaf_space() -> LeafSpace:
    inside, outside, height, key, name = np.empty((5, 64), np.int64)
    return LeafSpace(inside=inside, outside=outside, height=height, key=key, name=name)


@kernel
def order_leaf(graph: Adjacency, order: Index, place: Index, start: int, stop: int, space: LeafSpace) -> None:
    """Reorder `order[start:stop]` by minimum degree. Reads `place`, the inverse of `order`, and leaves it as it was.

    Counting a vertex's height against it keeps the tree shallow.
    """
    inside, outside, height, key, name = space
    size = stop - start

    # Turn each vertex's neighbours into two bit sets.
    for local in range(size):
        vertex = order[start + local]
        name[local] = vertex
        height[local] = 0
        inner = outer = 0
        for arc in range(graph.first[vertex], graph.first[vertex + 1]):
            other = graph.head[arc]
            within = (start <= place[other]) & (place[other] < stop)
            inner |= within << ((place[other] - start) & 63)
            outer |= (1 - within) << (((other * _SCATTER) >> 58) & 63)
        inside[local] = inner
        outside[local] = outer
        degree = count_bits(inner) + count_bits(outer)
        key[local] = ((2 * degree) << 6) | local

    for position in range(start, stop):
        # The vertex with the least key comes next.
        least = _GONE
        for local in range(size):
            least = min(least, key[local])
        pivot = least & 63
        key[pivot] = _GONE
        order[position] = name[pivot]

        # Each of its neighbours inherits the others.
        waiting = inside[pivot]
        while waiting:
            local = lowest_bit(waiting)
            waiting &= waiting - 1
            inside[local] = (inside[local] | inside[pivot]) & ~((1 << local) | (1 << pivot))
            outside[local] |= outside[pivot]
            height[local] = max(height[local], height[pivot] + 1)
            degree = count_bits(inside[local]) + count_bits(outside[local])
            key[local] = ((2 * degree + height[local]) << 6) | local
