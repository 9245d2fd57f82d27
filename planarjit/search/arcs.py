"""What a search reads, and what it writes."""

from typing import NamedTuple

import numpy as np

from planarjit.runtime.arrays import NONE, Array, Index, indices


class Arcs(NamedTuple):
    """A directed graph with lengths, in float64 or int64."""

    first: Index  # the arcs leaving v are first[v]..first[v + 1] - 1
    head: Index
    length: Array


class Tree(NamedTuple):
    """The labels of a search, which form a shortest-path tree when it ends."""

    distance: Array  # per vertex, of the same type as the lengths
    parent: Index  # per vertex: the arc that last lowered its distance


def unreached_tree(vertices: int) -> Tree:
    """Float labels with no vertex reached."""
    return Tree(distance=np.full(vertices, np.inf), parent=indices(vertices, NONE))
