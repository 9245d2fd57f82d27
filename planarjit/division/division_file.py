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
    """Checking that each piece is what it claims takes about as long as one pass of the recursion."""
    return open_arrays(path, "division", VERSION, lambda stored: (read_layout(stored), stored.file), mmap)


def read_layout(stored: Container) -> Layout:
    vertices, r = stored.attribute("vertices", int), stored.attribute("r", int)
    count = 2 * max(vertices, 3) - 4
    mesh = Triangles(*(stored.array(name, np.int32, size=3 * count) for name in Triangles._fields))
    tree, half = stored.array("tree", np.int32), stored.array("edge_half", np.int32)
    sound = vertices >= 0 and 3 <= r < 2**31 and tree.size % 6 == 0 and ((half >= 0) & (half < 3 * count)).all()
    if sound and _is_surface(mesh, indices(count // 2 + 2, 0)):
        (turn, rings) = turns_of(mesh)
        same = np.arange(count, dtype=np.int32)
        job = Job(count)
        atlas = Atlas(mesh, turn, same, same)
        sphere = new_sphere(count, count // 2 + 2)
        if rings == count // 2 + 2 and job.run(
            _is_tree, atlas, tree.reshape(-1, 6), r, sphere, indices(count), indices(count + 2), job.signal
        ):
            return Layout(tree.reshape(-1, 6), mesh, half, vertices, r)
    raise stored.damaged("its pieces are not consistent")


@kernel
def _is_surface(mesh: Triangles, used: Index) -> bool:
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
    """Check that the ranges nest and tile, that each is connected and of its stated size, and that leaves fit."""
    depth = 0
    position = 0
    stops[0] = leader.size
    for node in range(tree.shape[0]):
        start, stop = tree[node, START], tree[node, STOP]
        if start != position or not start < stop <= stops[depth] - (node > 0 and start == tree[node - 1, START]):
            return False
        joined = 0
        for triangle in range(start, stop):
            leader[triangle] = triangle
        for half in range(3 * start, 3 * stop):
            other = atlas.triangles.twin[half] // 3
            joined += start <= other < half // 3 and unite(leader, other, half // 3)
        if joined != stop - start - 1 or (node == 0 and stop != leader.size) or stopped(signal, 0):
            return False
        vertices, boundary, holes = close_piece(atlas, start, stop, sphere)
        stated = tree[node, VERTICES], tree[node, BOUNDARY], tree[node, HOLES], tree[node, SIDES]
        if stated != (vertices, boundary, holes, sphere.hole_start[holes] - (stop - start)):
            return False
        if node + 1 < tree.shape[0] and tree[node + 1, START] == start:
            depth += 1
            stops[depth] = stop
            continue
        if not fits(vertices, boundary, holes, r):
            return False
        position = stop
        while depth and stops[depth] == position:
            depth -= 1
    return position == leader.size
