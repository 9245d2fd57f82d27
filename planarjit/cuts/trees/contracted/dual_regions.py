"""The duals of Gomory and Hu's contracted graphs, when those are planar, as one mesh of half-edges.

A vertex of the graph is a *white* face here, and a contracted side is a *black* face. A cut is a cycle, and making it
cuts the mesh along that cycle into two *regions*, each closed by a new black face. That costs time in the length of the
cycle, whatever lies on its sides, since no region has a name.

Two rules keep the regions small. A corner with two edges is spliced out, which merges parallel links of the graph. And
a black face that has half of its perimeter in one edge joins the face across that edge, since no minimum cut gains by
parting the two. A region of f faces thus has fewer than 2 f corners.
"""

from typing import NamedTuple

import numpy as np

from planarjit.graph.darts import Darts, Faces
from planarjit.runtime.arrays import NONE, Array, Index, indices, int64
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.memory import require_memory

CORNERS, EDGES, CUTS, STEPS, _FREE_CORNER, _FREE_EDGE = range(6)
"""The places in `Mesh.counts`. `CORNERS` and `EDGES` count all that were ever in use."""


class Mesh(NamedTuple):
    """Edge e has the halves 2e and 2e + 1. With n white faces, cut i makes the black faces n + 2i and n + 2i + 1."""

    # Per half-edge.
    origin: Index
    face: Index  # the face between it and `turn`; NONE if the edge is free
    turn: Index  # the next half-edge out of the same corner; chains the free edges
    back: Index  # the inverse of `turn`
    # Per edge.
    length: Array
    # Per corner.
    leaving: Index  # one of its half-edges; chains the free corners
    degree: Index
    # Per face.
    border: Index  # one of its half-edges
    joined: Index  # the face that it has joined, or itself
    # Per cut.
    value: Array

    counts: Array


def new_mesh(darts: Darts, faces: Faces, capacity: Array) -> Mesh:
    """The dual of a plane graph that has no loops, and only positive capacities."""
    size = darts.first.size - 1
    # By Euler's formula all regions have at most 3 n corners, and a cycle is copied before it is spliced.
    corners = faces.dart.size + 5 * size + 1  # the last is spare
    edges = darts.head.size // 2 + 6 * size
    require_memory(100 * darts.head.size + 100 * size, "the cut tree's dual regions", "use a smaller graph")

    mesh = Mesh(
        origin=indices(2 * edges),
        face=indices(2 * edges),
        turn=indices(2 * edges),
        back=indices(2 * edges),
        length=np.empty(edges),
        leaving=indices(corners),
        degree=np.zeros(corners, np.int32),
        border=indices(3 * size),
        joined=np.arange(3 * size, dtype=np.int32),
        value=np.empty(size - 1),
        counts=np.array([faces.dart.size, 0, 0, 0, NONE, NONE]),
    )
    _fill(mesh, darts, faces.of_dart, capacity, indices(darts.head.size))
    return mesh


@kernel
def _fill(mesh: Mesh, darts: Darts, corner_of: Index, capacity: Array, half_of: Index) -> None:
    """Make a half-edge of each dart, and splice out the corners with two edges. `half_of` is workspace."""
    for dart in range(half_of.size):
        if dart < darts.rev[dart]:
            edge = mesh.counts[EDGES]
            mesh.counts[EDGES] += 1
            half_of[dart] = 2 * edge
            half_of[darts.rev[dart]] = 2 * edge + 1
            mesh.length[edge] = capacity[dart]

    for vertex in range(darts.first.size - 1):
        for dart in range(darts.first[vertex], darts.first[vertex + 1]):
            half = half_of[dart]
            corner = corner_of[dart]
            mesh.origin[half] = corner
            mesh.face[half] = vertex
            mesh.leaving[corner] = half
            mesh.degree[corner] += 1
            before = dart - 1 if dart > darts.first[vertex] else darts.first[vertex + 1] - 1
            _link(mesh, half, half_of[before] ^ 1)

    for corner in range(mesh.counts[CORNERS]):
        _splice(mesh, corner)
    mesh.counts[STEPS] += half_of.size


@inline
def _link(mesh: Mesh, half: int, following: int) -> None:
    """Make one half-edge follow another around their corner."""
    mesh.turn[half] = following
    mesh.back[following] = half


@inline
def _take(mesh: Mesh, chain: Index, stride: int, free: int, used: int) -> int:
    """Return a free corner or edge. `free` and `used` are its places in the counts."""
    item = mesh.counts[free]
    if item == NONE:
        item = mesh.counts[used]
        mesh.counts[used] += 1
    else:
        mesh.counts[free] = chain[stride * item]
    return item


@inline
def _free_edge(mesh: Mesh, edge: int) -> None:
    """Give back an edge that no corner has any more."""
    mesh.face[2 * edge] = mesh.face[2 * edge + 1] = NONE
    mesh.turn[2 * edge] = mesh.counts[_FREE_EDGE]
    mesh.counts[_FREE_EDGE] = edge


@kernel
def _splice(mesh: Mesh, corner: int) -> None:
    """If a corner has just two edges, make one edge of them."""
    kept = mesh.leaving[corner]
    if mesh.degree[corner] != 2 or mesh.turn[kept] == kept ^ 1:
        return

    # The kept half-edge moves to the far end of the other edge.
    far = mesh.turn[kept] ^ 1
    mesh.origin[kept] = mesh.origin[far]
    mesh.leaving[mesh.origin[far]] = kept
    _link(mesh, mesh.back[far], kept)
    _link(mesh, kept, mesh.turn[far])
    mesh.length[kept >> 1] += mesh.length[far >> 1]
    mesh.border[mesh.face[kept]] = kept
    mesh.border[mesh.face[kept ^ 1]] = kept ^ 1

    _free_edge(mesh, far >> 1)
    mesh.degree[corner] = 0
    mesh.leaving[corner] = mesh.counts[_FREE_CORNER]
    mesh.counts[_FREE_CORNER] = corner


@kernel
def cut_along(mesh: Mesh, cycle: Index, copies: Index) -> None:
    """Make the cut along a simple cycle of half-edges, given in order. `cycle` is used up; `copies` is workspace."""
    cut = mesh.counts[CUTS]
    mesh.counts[CUTS] += 1
    black = mesh.value.size + 1 + 2 * cut

    # The copies go with the faces of the cycle's half-edges, and the cycle itself with those of their twins.
    mesh.value[cut] = 0
    for place, half in enumerate(cycle):
        copy = 2 * _take(mesh, mesh.turn, 2, _FREE_EDGE, EDGES)
        copies[place] = copy
        mesh.length[copy >> 1] = mesh.length[half >> 1]
        mesh.value[cut] += mesh.length[half >> 1]
        mesh.face[copy] = mesh.face[half]
        mesh.border[mesh.face[half]] = copy
        mesh.face[half] = black
        mesh.face[copy ^ 1] = black + 1
    mesh.border[black] = cycle[0]
    mesh.border[black + 1] = copies[0] ^ 1

    for place in range(cycle.size):
        before = place - 1 if place else cycle.size - 1
        _split_corner(mesh, cycle[place], cycle[before] ^ 1, copies[place], copies[before] ^ 1)

    # Splicing frees edges, so note the corners first.
    for place in range(cycle.size):
        cycle[place] = mesh.origin[cycle[place]]
        copies[place] = mesh.origin[copies[place]]
    for place in range(cycle.size):
        _splice(mesh, int64(cycle[place]))
        _splice(mesh, int64(copies[place]))
    absorb(mesh, black)
    absorb(mesh, black + 1)


@inline
def _split_corner(mesh: Mesh, onward: int, backward: int, onward_copy: int, backward_copy: int) -> None:
    """Move the half-edges between the cycle's two at a corner to a second corner, between their copies."""
    corner = mesh.origin[onward]
    mesh.origin[onward_copy] = mesh.origin[backward_copy] = corner
    if mesh.turn[onward] == backward:
        _link(mesh, onward_copy, backward_copy)
    else:
        _link(mesh, onward_copy, mesh.turn[onward])
        _link(mesh, mesh.back[backward], backward_copy)
    _link(mesh, backward_copy, onward_copy)
    _link(mesh, onward, backward)

    # Go round both in step. The one with fewer edges gets the new number.
    old = mesh.turn[onward]
    new = mesh.turn[onward_copy]
    fewer = 1
    while old != onward and new != onward_copy:
        old = mesh.turn[old]
        new = mesh.turn[new]
        fewer += 1
    half, staying = (onward, onward_copy) if old == onward else (onward_copy, onward)

    second = _take(mesh, mesh.leaving, 1, _FREE_CORNER, CORNERS)
    mesh.leaving[corner] = staying
    mesh.leaving[second] = half
    mesh.degree[corner] += 2 - fewer
    mesh.degree[second] = fewer
    for _ in range(fewer):
        mesh.origin[half] = second
        half = mesh.turn[half]
    mesh.counts[STEPS] += fewer


@kernel
def absorb(mesh: Mesh, black: int) -> None:
    """If one edge is at least half of a black face's perimeter, delete it, so that the face joins its neighbour."""
    start = half = longest = mesh.border[black]
    perimeter = 0.0
    most = 0.0
    sides = 0
    while sides == 0 or half != start:
        if mesh.face[half ^ 1] != black:
            perimeter += mesh.length[half >> 1]
            if mesh.length[half >> 1] > most:
                most = mesh.length[half >> 1]
                longest = half
        half = mesh.back[half ^ 1]
        sides += 1
    mesh.counts[STEPS] += sides

    tail = mesh.origin[longest]
    head = mesh.origin[longest ^ 1]
    if 2 * most < perimeter or tail == head:  # a loop stays, so that every corner keeps two edges
        return

    neighbour = mesh.face[longest ^ 1]
    mesh.joined[black] = neighbour
    mesh.border[neighbour] = mesh.back[longest ^ 1]
    for _ in range(sides):
        mesh.face[half] = neighbour
        half = mesh.back[half ^ 1]

    for end in int64(longest), int64(longest ^ 1):
        mesh.leaving[mesh.origin[end]] = mesh.turn[end]
        mesh.degree[mesh.origin[end]] -= 1
        _link(mesh, mesh.back[end], mesh.turn[end])
    _free_edge(mesh, longest >> 1)
    _splice(mesh, int64(tail))
    _splice(mesh, int64(head))
