"""A piece of a triangulation, closed up into a sphere of its own.

A piece is a range of triangles that hang together along their sides, so each hole is a simple cycle,
though two holes may share a vertex. Each hole is filled with a star of triangles around a new vertex.
"""

from typing import NamedTuple

import numpy as np

from planarjit.division.separators.triangulation import Triangles, onward, triangle_of
from planarjit.graph.darts import Darts
from planarjit.runtime.arrays import NONE, Index, all_frozen, frozen, indices, inverse
from planarjit.runtime.jit import inline, kernel


class Atlas(NamedTuple):
    """A whole triangulation, with its triangles in an order in which every piece is a range."""

    triangles: Triangles
    turn: Index  # per half-edge: its place clockwise around its tail
    order: Index
    place: Index


class Sphere(NamedTuple):
    """The piece's own triangles come first, then one for each side of a hole, whose half-edge 0 is that side.

    The piece's own vertices come first too, then the centres of the stars.
    """

    mesh: Triangles
    vertex: Index  # per own vertex: its number in the atlas
    local: Index  # the way back; NONE between uses
    hole_start: Index  # the first triangle of each hole, and the end of the last
    rim: Index  # the own half-edges that have a hole on their right
    rim_from: Index  # per own vertex: the last of those that leave it
    rim_before: Index  # per entry of `rim`: an earlier one with the same tail


def new_sphere(triangles: int, vertices: int) -> Sphere:
    """For pieces of up to `triangles`, in an atlas of `vertices`. A piece has at most two more rim sides."""
    halves, own = 3 * (2 * triangles + 2), triangles + 3
    mesh = Triangles(indices(halves), indices(halves))
    return Sphere(mesh, indices(own), indices(vertices, NONE), *(indices(own) for _ in range(4)))


def turns_of(triangles: Triangles) -> tuple[Index, int]:
    """Each half-edge's place around its tail, and the number of rings that they form."""
    turn = indices(triangles.twin.size, NONE)
    return frozen(turn), _number_turns(triangles.twin, turn)


def darts_of(triangles: Triangles) -> tuple[Darts, Index]:
    """The triangulation as darts, whose `edge` is their half-edge; and each half-edge's dart."""
    (corner, twin) = triangles
    first = np.r_[0, np.cumsum(np.bincount(triangles.corner))].astype(np.int32)
    place = first[corner] + turns_of(all_frozen(triangles))[0]
    listed = inverse(place)
    return all_frozen(Darts(first, corner[twin[listed]], place[twin[listed]], listed)), place


@kernel
def _number_turns(twin: Index, turn: Index) -> int:
    rings = 0
    for start in range(twin.size):
        half = start
        count = 0
        while turn[half] == NONE:
            turn[half], half = count, onward(twin[half])
            count += 1
        rings += count > 0
    return rings


@inline
def in_atlas(atlas: Atlas, start: int, half: int) -> int:
    return 3 * atlas.order[start + half // 3] + half % 3


@kernel
def _next_on_hole(atlas: Atlas, start: int, sphere: Sphere, half: int) -> int:
    """Of the rim half-edges out of this one's head, the last before its reverse, clockwise."""
    entry = sphere.rim_from[sphere.mesh.corner[onward(half)]]
    best = sphere.rim[entry]
    least = 1 << 40
    if sphere.rim_before[entry] != NONE:
        arrival = atlas.turn[atlas.triangles.twin[in_atlas(atlas, start, half)]]
        while entry != NONE:
            gap = (arrival - atlas.turn[in_atlas(atlas, start, sphere.rim[entry])]) & 0xFFFFFFFF
            if gap < least:
                best = sphere.rim[entry]
                least = gap
            entry = sphere.rim_before[entry]
    return best


@kernel
def close_piece(atlas: Atlas, start: int, stop: int, sphere: Sphere) -> tuple[int, int, int]:
    """Fill in the sphere; return the numbers of own vertices, of boundary vertices and of holes."""
    corner, twin = sphere.mesh
    size = stop - start
    vertices = 0
    sides = 0
    boundary = 0
    for triangle in range(size):
        for side in range(3):
            half, outer = 3 * triangle + side, 3 * atlas.order[start + triangle] + side
            vertex, back = atlas.triangles.corner[outer], atlas.triangles.twin[outer]
            known = sphere.local[vertex]
            across = triangle_of(back)
            own, beyond = known + (known == NONE) * (vertices - NONE), atlas.place[across] - start
            sphere.local[vertex], sphere.vertex[vertices] = own, vertex
            vertices += known == NONE
            corner[half] = own
            twin[half] = back + 3 * (beyond - across)
            if (beyond < 0) | (beyond >= size):
                twin[half] = NONE
                sphere.rim[sides] = half
                sides += 1
    for own in range(vertices):
        sphere.local[sphere.vertex[own]] = sphere.rim_from[own] = NONE
    for entry in range(sides):
        own = corner[sphere.rim[entry]]
        boundary += sphere.rim_from[own] == NONE
        sphere.rim_before[entry] = sphere.rim_from[own]
        sphere.rim_from[own] = entry
    holes = 0
    sphere.hole_start[0] = size
    for half in sphere.rim[:sides]:
        if twin[half] != NONE:
            continue
        while twin[half] == NONE:
            base = 3 * size
            corner[base], corner[base + 1], corner[base + 2] = corner[onward(half)], corner[half], vertices + holes
            twin[half] = base
            twin[base] = half
            twin[base + 1] = base - 1
            twin[base + 2] = base + 4
            half = _next_on_hole(atlas, start, sphere, half)
            size = size + 1
        first, last = 3 * sphere.hole_start[holes] + 1, 3 * size - 1
        twin[first], twin[last] = last, first
        holes += 1
        sphere.hole_start[holes] = size
    return vertices, boundary, holes


@kernel
def list_holes(
    atlas: Atlas, starts: Index, stops: Index, sphere: Sphere, first_hole: Index, first_slot: Index, slots: Index
) -> None:
    """Write each piece's holes one after another, each as its vertices in order with the hole on the left."""
    hole = first_hole[0] = first_slot[0] = 0
    for piece in range(starts.size):
        for own in range(close_piece(atlas, starts[piece], stops[piece], sphere)[2]):
            count = first_slot[hole]
            for triangle in range(sphere.hole_start[own + 1] - 1, sphere.hole_start[own] - 1, -1):
                slots[count] = sphere.vertex[sphere.mesh.corner[3 * triangle]]
                count += 1
            hole += 1
            first_slot[hole] = count
        first_hole[piece + 1] = hole
