"""What the kernels of a sweep read and write."""

from typing import NamedTuple

import numpy as np

from planarjit.hierarchy.elimination import Hierarchy
from planarjit.runtime.arrays import Array, Index, indices
from planarjit.runtime.jit import inline
from planarjit.traffic.centrality.counts import TOLERANCE
from planarjit.traffic.centrality.sweeps.rows import add, least, multiply, new_rows

SOURCE, ARRIVAL, WEIGHT = range(3)


class Way(NamedTuple):
    """The shortcuts that hold shortest paths one way, listed by their lower ends."""

    first: Index
    upper: Index  # on the way up, the upper end; on the way down, its depth
    length: Array
    mantissa: Array
    exponent: Array


class Question(NamedTuple):
    hierarchy: Hierarchy
    up: Way
    down: Way  # each vertex's list ends with a shortcut of no length from its seed, which borrows the next depth
    target_weight: Array
    has_targets: Array  # per vertex: whether its subtree does
    widest_tie: float
    ceiling: float
    is_limited: bool


class Labels(NamedTuple):
    """A row for each of some vertices."""

    distance: Array
    mantissa: Array
    exponent: Array
    load: Array


class Space(NamedTuple):
    lanes: Array  # the rows SOURCE, ARRIVAL and WEIGHT
    seeded: Index  # the sources and their ancestors, ascending
    slot: Index  # per vertex of those: its place there
    seeds: Labels  # by slot

    path: Labels  # by depth, as are the next seven
    vertex: Index
    seed: Index  # its slot, or NONE
    counted: Index  # the depth whose rows hold its count: its own, or that of an ancestor with the same count
    onward: Array  # its load, summed over the lanes
    nearest: Array  # the least distance in any lane
    total: Array  # the sum of the vertex's parts
    first_taken: Index

    taken: Index  # the shortcuts down to the vertices of the path that are tight in some lane
    parts: Array  # a row for each of those: its part of its vertex's count


class Flows(NamedTuple):
    passing: Array  # per vertex
    up: Array  # per shortcut of that way
    down: Array


def new_space(vertices: int, height: int, seeds: int, parts: int) -> Space:
    return Space(
        lanes=new_rows(3),
        seeded=indices(seeds),
        slot=indices(vertices),
        seeds=_new_labels(seeds),
        # A seed borrows the depth below its vertex.
        path=_new_labels(height + 1),
        vertex=indices(height),
        seed=indices(height),
        counted=indices(height + 1),
        onward=np.zeros(height + 1),
        nearest=np.empty(height),
        total=new_rows(height),
        first_taken=indices(height + 1, 0),
        taken=indices(parts),
        parts=new_rows(parts),
    )


def _new_labels(count: int) -> Labels:
    return Labels(distance=new_rows(count), mantissa=new_rows(count), exponent=new_rows(count), load=new_rows(count))


@inline
def tie_bar_of(question: Question, distance: Array) -> Array:
    """For a row, the greatest lengths that tie with it and are within the limit."""
    return least(add(distance, least(multiply(distance, TOLERANCE), question.widest_tie)), question.ceiling)
