"""The contracted graphs of Gomory and Hu's algorithm, side by side in one set of arrays.

A *part* is one of these graphs. Its *nodes* are vertices, and sides of earlier cuts that have been contracted. Its
*terminals* are the vertices in it that no cut has separated yet. A minimum cut between two terminals splits a part in
two, in each of which the other side is one node. The tree is finished when every part has one terminal.

To make a cut, a solver lists the nodes of one side with `add_to_side`, and calls `measure_side`, `make_cut` and
`clear_side`. Only the listed nodes are touched, so the other side may be large. If the side is one vertex, nothing is
contracted: the vertex stays where it is, and is no longer a terminal.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from planarjit.graph.darts import Darts
from planarjit.runtime.arrays import NONE, Array, Index, indices, int64
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.memory import require_memory

NODES, CUTS, SIDE_SIZE, STEPS = range(4)
"""The places in `Parts.counts`."""


class Parts(NamedTuple):
    """The vertices are the first nodes. Each cut adds up to two nodes, and cut i makes part i + 1."""

    # Per dart, with spare room at the end.
    darts: Darts  # `edge` is empty
    capacity: Array  # positive
    residual: Array  # equal to `capacity` between flows
    # Per node.
    part: Index
    is_terminal: Array
    in_side: Array
    side: Index  # the nodes with `in_side`, as a list
    # Per part.
    num_terminals: Index
    # Per cut.
    ends: Index  # a node in each of the two parts; the second is `-1 - v` if the side is the lone vertex v
    value: Array

    counts: Array


class CutTree(NamedTuple):
    """What every method returns: the edges of the tree, in no particular order."""

    ends: Index  # rows of two vertices
    value: Array
    work: int
    method: str = ""  # set by `cut_tree`, or by a method that has handed over to another


NO_CUTS = CutTree(np.empty((0, 2), np.int32), np.empty(0), 0)


def new_parts(darts: Darts, capacity: Array, vertices: int | None = None) -> Parts:
    """The graph as one part, without loops and links of capacity zero.

    If only the first nodes of `darts` are `vertices`, the caller must fill in the cuts that made the others.
    """
    given = darts.first.size - 1
    size = given if vertices is None else vertices
    cuts = max(size - 1, 0)
    nodes = 3 * size

    is_kept = (capacity > 0) & (darts.head[darts.rev] != darts.head)
    place = np.cumsum(np.r_[False, is_kept], dtype=np.int32)
    kept_darts = Darts(
        first=np.r_[place[darts.first], indices(nodes - given, place[-1])],
        head=darts.head[is_kept],
        rev=place[darts.rev[is_kept]],
        edge=indices(0),
    )
    kept_capacity = capacity[is_kept]

    return Parts(
        darts=kept_darts,
        capacity=kept_capacity,
        residual=kept_capacity,  # `with_room` makes it a copy
        part=indices(nodes, 0),
        is_terminal=np.arange(nodes) < size,
        in_side=np.zeros(nodes, np.bool_),
        side=indices(nodes),
        num_terminals=indices(size, size),
        ends=np.empty((cuts, 2), np.int32),
        value=np.empty(cuts),
        counts=np.array([given, 0, 0, 0]),
    )


def with_room(parts: Parts, step: Callable[[Parts], bool]) -> Parts:
    """Call `step`, each time with more spare darts, until it returns True. Kernels cannot allocate for themselves."""
    while True:
        room = parts.capacity.size // 2 + 64
        spare = parts.darts.head.size - parts.darts.first[parts.counts[NODES]]
        is_new = parts.residual is parts.capacity
        if is_new or spare < 2 * room:
            parts = _grown(parts, room)
        if step(parts):
            return parts


def _grown(parts: Parts, room: int) -> Parts:
    """The same parts with `room` more darts."""
    require_memory(90 * room + 128 * parts.part.size, "the cut tree's contracted graphs", "use a smaller graph")

    def longer(old: Array) -> Array:
        new = np.zeros(old.size + room, old.dtype)  # the spare pages stay untouched, as most are never needed
        new[: old.size] = old
        return new

    darts = parts.darts
    return parts._replace(
        darts=Darts(darts.first, longer(darts.head), longer(darts.rev), darts.edge),
        capacity=longer(parts.capacity),
        residual=longer(parts.capacity),
    )


def finished_tree(parts: Parts) -> CutTree:
    """The tree, once all cuts are made. A cut joins the terminals of the parts in which its two ends now lie."""
    terminals = np.flatnonzero(parts.is_terminal)
    terminal_of_part = indices(parts.num_terminals.size)
    terminal_of_part[parts.part[terminals]] = terminals

    is_lone_vertex = parts.ends < 0
    ends = np.where(is_lone_vertex, -1 - parts.ends, terminal_of_part[parts.part[np.maximum(parts.ends, 0)]])
    return CutTree(ends, parts.value, int(parts.counts[STEPS]))


@inline
def add_to_side(parts: Parts, node: int) -> None:
    """Put a node on the side of the cut that is being made."""
    parts.in_side[node] = True
    parts.side[parts.counts[SIDE_SIZE]] = node
    parts.counts[SIDE_SIZE] += 1


@inline
def clear_side(parts: Parts) -> None:
    """Empty the side. Its nodes stay readable at the start of `parts.side`."""
    for node in parts.side[: parts.counts[SIDE_SIZE]]:
        parts.in_side[node] = False
    parts.counts[SIDE_SIZE] = 0


@inline
def measure_side(parts: Parts) -> tuple[float, int]:
    """Return the capacity and the number of the darts that leave the side."""
    darts = parts.darts
    value = 0.0
    leaving = 0
    for node in parts.side[: parts.counts[SIDE_SIZE]]:
        parts.counts[STEPS] += darts.first[node + 1] - darts.first[node]
        for dart in range(darts.first[node], darts.first[node + 1]):
            if not parts.in_side[darts.head[dart]]:
                value += parts.capacity[dart]
                leaving += 1
    return value, leaving


@inline
def make_cut(parts: Parts, vertex: int, value: float, leaving: int) -> int:
    """Move the side, a minimum cut that holds `vertex`, to a new part.

    `value` and `leaving` come from `measure_side`. Return the node that stands for the side in its old part; or NONE,
    with nothing changed, if there is no room for the new darts.
    """
    cut = parts.counts[CUTS]
    old_part = int64(parts.part[vertex])
    new_part = cut + 1
    node = parts.counts[NODES]

    if parts.counts[SIDE_SIZE] == 1:  # the vertex stays where it is, as its own contracted side
        node = vertex
        parts.is_terminal[vertex] = False
        parts.num_terminals[new_part] = 1
        parts.ends[cut, 0] = vertex
        parts.ends[cut, 1] = -1 - vertex
    elif parts.darts.first[node] + 2 * leaving > parts.darts.head.size:
        return NONE
    else:
        _contract(parts, old_part, new_part, leaving)
        parts.ends[cut, 0] = node
        parts.ends[cut, 1] = node + 1

    parts.num_terminals[old_part] -= parts.num_terminals[new_part]
    parts.counts[CUTS] = cut + 1
    parts.value[cut] = value
    return node


@inline
def _redirect(parts: Parts, dart: int, tail: int, new_head: int, new_rev: int) -> None:
    """Lead a dart out of `tail` to a new node, whose spare dart `new_rev` becomes its reverse."""
    darts = parts.darts
    darts.head[new_rev] = tail
    darts.rev[new_rev] = dart
    darts.head[dart] = new_head
    darts.rev[dart] = new_rev
    parts.residual[new_rev] = parts.capacity[new_rev] = parts.capacity[dart]


@kernel
def _contract(parts: Parts, old_part: int, new_part: int, leaving: int) -> None:
    """Add two nodes of `leaving` darts each: the side within the old part, and then the rest within the new part."""
    darts = parts.darts
    side_node = parts.counts[NODES]
    rest_node = side_node + 1
    side_dart = int64(darts.first[side_node])  # the next of its darts to be filled
    darts.first[rest_node] = side_dart + leaving
    darts.first[rest_node + 1] = side_dart + 2 * leaving
    parts.counts[NODES] = side_node + 2
    parts.part[side_node] = old_part
    parts.part[rest_node] = new_part

    # Each link across the cut becomes two links, one in each part.
    parts.num_terminals[new_part] = 0
    for node in parts.side[: parts.counts[SIDE_SIZE]]:
        parts.part[node] = new_part
        parts.num_terminals[new_part] += parts.is_terminal[node]
        for dart in range(darts.first[node], darts.first[node + 1]):
            outside = int64(darts.head[dart])
            if parts.in_side[outside]:
                continue
            rest_dart = side_dart + leaving
            _redirect(parts, int64(darts.rev[dart]), outside, side_node, side_dart)
            _redirect(parts, int64(dart), int64(node), rest_node, rest_dart)
            side_dart += 1
