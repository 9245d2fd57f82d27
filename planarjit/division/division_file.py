"""The flat arrays of a division, their stored form, and the checks that make a stored one safe to use."""

from typing import Any, NamedTuple

import numpy as np

from planarjit.division.pieces import Atlas, Sphere, close_piece, new_sphere, turns_of
from planarjit.division.separators.triangulation import Triangles, onward
from planarjit.division.splitting import BOUNDARY, HOLES, SIDES, START, STOP, VERTICES, fits
from planarjit.runtime.arrays import Array, Index, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.runtime.storage.container import Container, open_arrays, save_arrays
from planarjit.runtime.storage.files import PathLike
from planarjit.runtime.storage.mapped import MappedFile
from planarjit.structures.union_find import unite

VERSION = 1


class Layout(NamedTuple):
    """All that defines a division. Pickled oracles name this class and hold its fields in this order."""

    tree: Array  # the table of all pieces of the recursion, in preorder
    triangles: Triangles  # on the user's vertices, with each piece a range
    edge_half: Index  # per edge: a half-edge from its tail to its head; for a loop, from its vertex
    vertices: int
    r: int


def layout_parts(layout: Layout) -> tuple[dict[str, Any], dict[str, Any]]:
    """The attributes and arrays that `read_layout` reads."""
    arrays = {"tree": layout.tree, **layout.triangles._asdict(), "edge_half": layout.edge_half}
    return {"vertices": layout.vertices, "r": layout.r}, arrays


def save_layout(path: PathLike, layout: Layout) -> None:
    save_arrays(path, "division", VERSION, *layout_parts(layout))


def load_layout(path: PathLike, mmap: bool) -> tuple[Layout, MappedFile | None]:
    """Open a stored division. Checking every piece takes about as long as one pass of the recursion."""
    return open_arrays(path, "division", VERSION, lambda stored: (read_layout(stored), stored.file), mmap)


def read_layout(stored: Container) -> Layout:
    """The layout in a division's or an oracle's file. Kernels trust it, so anything inconsistent is refused."""
    vertices = stored.attribute("vertices", int)
    r = stored.attribute("r", int)
    halves = 3 * (2 * max(vertices, 3) - 4)
    mesh = Triangles(
        corner=stored.array("corner", np.int32, size=halves), twin=stored.array("twin", np.int32, size=halves)
    )
    tree = stored.array("tree", np.int32)
    edge_half = stored.array("edge_half", np.int32)

    has_sound_counts = vertices >= 0 and 3 <= r < 2**31 and tree.size % 6 == 0
    has_sound_edges = ((edge_half >= 0) & (edge_half < halves)).all()
    if not (has_sound_counts and has_sound_edges and _is_divided_sphere(mesh, tree.reshape(-1, 6), r)):
        raise stored.damaged("its pieces are not consistent")
    return Layout(tree=tree.reshape(-1, 6), triangles=mesh, edge_half=edge_half, vertices=vertices, r=r)


def _is_divided_sphere(mesh: Triangles, tree: Array, r: int) -> bool:
    """Each of the three checks makes the next one safe to run."""
    triangles = mesh.corner.size // 3
    vertices = triangles // 2 + 2
    if not _is_surface(mesh, indices(vertices, 0)):
        return False

    turn, rings = turns_of(mesh)
    if rings != vertices:
        return False

    identity = np.arange(triangles, dtype=np.int32)
    atlas = Atlas(triangles=mesh, turn=turn, order=identity, place=identity)
    sphere = new_sphere(triangles, vertices)
    job = Job(triangles)
    return job.run(_is_tree, atlas, tree, r, sphere, indices(triangles), indices(triangles + 2), job.signal)


@kernel
def _is_surface(mesh: Triangles, used: Index) -> bool:
    """Whether twins pair up with matching, distinct ends, and every vertex is a corner. `used` starts as zeros."""
    for half in range(mesh.twin.size):
        back, vertex = mesh.twin[half], mesh.corner[half]
        if not (0 <= back < mesh.twin.size and 0 <= vertex < used.size) or mesh.twin[back] != half:
            return False
        if mesh.corner[onward(back)] != vertex or mesh.corner[back] == vertex:
            return False
        used[vertex] = 1
    for mark in used:
        if not mark:
            return False
    return True


@kernel
def _is_tree(atlas: Atlas, tree: Array, r: int, sphere: Sphere, leader: Index, stops: Index, signal: Signal) -> bool:
    """Whether the ranges nest and tile, each is connected and of its stated size, and the leaves fit.

    `leader` and `stops` are scratch space. `stops[:depth + 1]` has the ends of the ranges that hold the present one,
    and the leaves so far cover the triangles before `position`.
    """
    depth = 0
    position = 0
    stops[0] = leader.size
    for node in range(tree.shape[0]):
        start, stop = tree[node, START], tree[node, STOP]
        is_first_child = node > 0 and start == tree[node - 1, START]
        last_stop = stops[depth] - 1 if is_first_child else stops[depth]  # a child is smaller than its parent
        if start != position or not start < stop <= last_stop:
            return False

        # The triangles must hang together, and the root must hold them all.
        joined = 0
        for triangle in range(start, stop):
            leader[triangle] = triangle
        for half in range(3 * start, 3 * stop):
            other = atlas.triangles.twin[half] // 3
            if start <= other < half // 3 and unite(leader, other, half // 3):
                joined += 1
        if joined != stop - start - 1 or (node == 0 and stop != leader.size) or stopped(signal, 0):
            return False

        vertices, boundary, holes = close_piece(atlas, start, stop, sphere)
        sides = sphere.hole_start[holes] - (stop - start)
        stated = tree[node, VERTICES], tree[node, BOUNDARY], tree[node, HOLES], tree[node, SIDES]
        if stated != (vertices, boundary, holes, sides):
            return False

        # Go down to the first child; or, from a leaf, up past every range that ends here.
        has_child = node + 1 < tree.shape[0] and tree[node + 1, START] == start
        if has_child:
            depth += 1
            stops[depth] = stop
            continue
        if not fits(vertices, boundary, holes, r):
            return False
        position = stop
        while depth and stops[depth] == position:
            depth -= 1
    return position == leader.size
