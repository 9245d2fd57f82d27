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
    order: Index  # the triangle at each place
    place: Index  # the place of each triangle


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
    """For pieces of up to `triangles`, in an atlas of `vertices`."""
    halves = 3 * (2 * triangles + 2)  # a piece has at most two more rim sides than triangles
    own = triangles + 3
    return Sphere(
        mesh=Triangles(corner=indices(halves), twin=indices(halves)),
        vertex=indices(own),
        local=indices(vertices, NONE),
        hole_start=indices(own),
        rim=indices(own),
        rim_from=indices(own),
        rim_before=indices(own),
    )


def turns_of(triangles: Triangles) -> tuple[Index, int]:
    """Each half-edge's place around its tail, and the number of rings that they form."""
    turn = indices(triangles.twin.size, NONE)
    return frozen(turn), _number_turns(triangles.twin, turn)


def darts_of(triangles: Triangles) -> tuple[Darts, Index]:
    """The triangulation as darts, whose `edge` is their half-edge; and each half-edge's dart."""
    corner, twin = triangles
    first = np.r_[0, np.cumsum(np.bincount(triangles.corner))].astype(np.int32)
    place = first[corner] + turns_of(all_frozen(triangles))[0]
    listed = inverse(place)
    return all_frozen(Darts(first=first, head=corner[twin[listed]], rev=place[twin[listed]], edge=listed)), place


@kernel
def _number_turns(twin: Index, turn: Index) -> int:
    """Walk around each vertex and number its half-edges in `turn`, which starts as NONE. Returns the rings walked."""
    rings = 0
    for start in range(twin.size):
        half = start
        count = 0
        while turn[half] == NONE:
            turn[half] = count
            half = onward(twin[half])
            count += 1
        rings += count > 0
    return rings


@inline
def in_atlas(atlas: Atlas, start: int, half: int) -> int:
    """The atlas's number for an own half-edge of the piece that begins at `start`."""
    return 3 * atlas.order[start + half // 3] + half % 3


@kernel
def _next_on_hole(atlas: Atlas, start: int, sphere: Sphere, half: int) -> int:
    """The rim half-edge that follows `half` along its hole."""
    entry = sphere.rim_from[sphere.mesh.corner[onward(half)]]
    best = sphere.rim[entry]
    least_gap = 1 << 40

    # Where holes touch, several leave the same vertex. Take the last before the reverse of `half`, clockwise.
    if sphere.rim_before[entry] != NONE:
        arrival = atlas.turn[atlas.triangles.twin[in_atlas(atlas, start, half)]]
        while entry != NONE:
            departure = atlas.turn[in_atlas(atlas, start, sphere.rim[entry])]
            gap = (arrival - departure) & 0xFFFFFFFF  # a negative gap wraps around, and ranks last
            if gap < least_gap:
                best = sphere.rim[entry]
                least_gap = gap
            entry = sphere.rim_before[entry]
    return best


@kernel
def close_piece(atlas: Atlas, start: int, stop: int, sphere: Sphere) -> tuple[int, int, int]:
    """Write the piece at the places `start..stop-1` of the atlas to `sphere`, and fill its holes.

    Returns the numbers of own vertices, of boundary vertices and of holes.
    """
    corner, twin = sphere.mesh
    size = stop - start

    # Copy the triangles, numbering vertices as they turn up. A half-edge whose twin is outside joins the rim.
    vertices = 0
    sides = 0
    for triangle in range(size):
        for side in range(3):
            half = 3 * triangle + side
            atlas_half = 3 * atlas.order[start + triangle] + side
            vertex = atlas.triangles.corner[atlas_half]
            atlas_twin = atlas.triangles.twin[atlas_half]
            neighbour = triangle_of(atlas_twin)
            own_neighbour = atlas.place[neighbour] - start

            # This is the hottest loop of a division, so a new vertex is numbered without a branch.
            known = sphere.local[vertex]
            is_new = known == NONE
            own = known + is_new * (vertices - NONE)
            sphere.local[vertex] = own
            sphere.vertex[vertices] = vertex
            vertices += is_new

            corner[half] = own
            twin[half] = atlas_twin + 3 * (own_neighbour - neighbour)
            if (own_neighbour < 0) | (own_neighbour >= size):
                twin[half] = NONE
                sphere.rim[sides] = half
                sides += 1

    # Reset `local`, and list the rim half-edges by their tails.
    for own in range(vertices):
        sphere.local[sphere.vertex[own]] = sphere.rim_from[own] = NONE
    boundary = 0
    for entry in range(sides):
        own = corner[sphere.rim[entry]]
        boundary += sphere.rim_from[own] == NONE
        sphere.rim_before[entry] = sphere.rim_from[own]
        sphere.rim_from[own] = entry

    # Walk around each hole, and add a triangle from each side to the hole's centre. `size` now counts those too.
    holes = 0
    sphere.hole_start[0] = size
    for half in sphere.rim[:sides]:
        if twin[half] != NONE:
            continue
        while twin[half] == NONE:
            base = 3 * size
            corner[base] = corner[onward(half)]
            corner[base + 1] = corner[half]
            corner[base + 2] = vertices + holes
            twin[half] = base
            twin[base] = half
            twin[base + 1] = base - 1  # in the star's previous triangle
            twin[base + 2] = base + 4  # in its next
            half = _next_on_hole(atlas, start, sphere, half)
            size += 1
        first_spoke = 3 * sphere.hole_start[holes] + 1
        last_spoke = 3 * size - 1
        twin[first_spoke], twin[last_spoke] = last_spoke, first_spoke
        holes += 1
        sphere.hole_start[holes] = size
    return vertices, boundary, holes


@kernel
def list_holes(
    atlas: Atlas, starts: Index, stops: Index, sphere: Sphere, first_hole: Index, first_slot: Index, slots: Index
) -> None:
    """Write the three arrays of `Holes` for the pieces from `starts` to `stops`. A hole is on the left of its slots."""
    hole = first_hole[0] = first_slot[0] = 0
    for piece in range(starts.size):
        _, _, holes = close_piece(atlas, starts[piece], stops[piece], sphere)
        for own in range(holes):
            count = first_slot[hole]
            for triangle in range(sphere.hole_start[own + 1] - 1, sphere.hole_start[own] - 1, -1):
                slots[count] = sphere.vertex[sphere.mesh.corner[3 * triangle]]
                count += 1
            hole += 1
            first_slot[hole] = count
        first_hole[piece + 1] = hole
