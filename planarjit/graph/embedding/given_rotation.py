"""A rotation that the input itself gives, corner by corner, as a mesh's faces do."""

from typing import NamedTuple

import numpy as np

from planarjit.graph.darts import Darts, rearranged
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import kernel


class Corners(NamedTuple):
    """Clockwise around a vertex, `after` comes just after `before`.

    Each is the end of an edge at that vertex: 2e for the tail of edge e, and 2e + 1 for its head.
    """

    before: Index
    after: Index


def rotate_by_corners(darts: Darts, edge_dart: Index, corners: Corners) -> Darts:
    """The darts in the order that the corners give.

    Corners may be missing, as along a hole, or contradict each other; the result is still a rotation.
    """
    dart_of = np.stack([edge_dart, darts.rev[edge_dart]], axis=1).ravel()
    following = indices(darts.head.size, NONE)
    following[dart_of[corners.before]] = dart_of[corners.after]
    follows = np.zeros(following.size, np.bool_)
    follows[following[following != NONE]] = True

    source = indices(following.size)
    _chain(darts.first, following, follows, np.zeros(source.size, np.bool_), source)
    return rearranged(darts, source)


@kernel
def _chain(first: Index, following: Index, follows: Array, placed: Array, source: Index) -> None:
    """Write each vertex's darts to `source` in order: its open fans from their first darts, then its closed fans.

    `following` is the dart that a corner puts after each dart, and `follows` tells whether a dart comes after any.
    """
    for vertex in range(first.size - 1):
        position = first[vertex]
        for closed in range(2):
            for dart in range(first[vertex], first[vertex + 1]):
                if follows[dart] and not closed:
                    continue
                while first[vertex] <= dart < first[vertex + 1] and not placed[dart]:
                    placed[dart] = True
                    source[position] = dart
                    position += 1
                    dart = following[dart]
