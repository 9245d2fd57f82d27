"""Eisenstat and Klein's matrix of a face: after each move of the root, prefix sums of length less slack give a row.

With k vertices on the face and whole lengths of sum L, this takes O(n + L + k^2), and logs nothing.
"""

from typing import NamedTuple

import numpy as np

from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.graph.weights.choice import is_whole
from planarjit.graph.weights.dart_lengths import EXACT_FLOATS, path_bound
from planarjit.paths.faces.face_sweep import LONGEST, first_cotree, step_finger, sum_along
from planarjit.paths.faces.face_trees import Face
from planarjit.paths.negative.negative_lengths import reduce_lengths, within_reach
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.search.cotree import Cotree
from planarjit.search.cotree_finger import Finger, new_finger


class _Table(NamedTuple):
    """The matrix, and what filling it reads."""

    matrix: Array
    vertices: Index  # per row or column
    arrivals: Index  # per column after the first: the dart by which the face's walk first comes to its vertex
    price: Array  # per column
    length: Array  # per dart: reduced by the prices
    filler: int  # the length of a missing arc, which is above that of any path


def sum_face(g: Graph, face: Face, job: Job) -> tuple[Array, int] | None:
    """The matrix, and the finger's steps plus the entries. None if the lengths are not whole, or too long for sums."""
    table = _new_table(g, face, job)
    if table is None:
        return None
    darts = internals(g).darts
    faces = internals(g).faces
    row_of = indices(face.walk.size, NONE)
    row_of[face.times] = np.arange(face.times.size)

    def fill(share: tuple[int, int]) -> int:
        """Each thread starts from a tree of its own, and takes one stretch of the face."""
        stretch = slice(*share)
        walk = face.walk[stretch]
        tree = first_cotree(darts, faces, table.length, int(walk[0]), job.signal)
        finger = new_finger(tree.up.size)
        distance = np.empty(g.num_vertices, np.int64)
        _fill_rows(table, tree, finger, walk, row_of[stretch], distance, indices(2), job.signal)
        return int(finger.steps[0])

    job.stage("pivoting", face.walk.size)
    steps = sum(job.map(fill, job.shares(face.walk.size)))
    return table.matrix, steps + table.matrix.size


def _new_table(g: Graph, face: Face, job: Job) -> _Table | None:
    """An unset matrix, and the lengths as int64 of zero or more; or None if sums of them would not be exact."""
    length = face.lengths.of_dart
    if not is_whole(length):
        return None
    if face.lengths.least < 0:
        length = within_reach(internals(g).darts, length, face.vertices, job)
    longest = path_bound(length, g.num_vertices, face.lengths.integer)
    filler = int(2 * longest) + 1 if 2 * longest < EXACT_FLOATS else LONGEST  # prices can add `longest` to a path
    if filler * g.num_vertices >= LONGEST:
        return None

    price = np.zeros(face.vertices.size, np.int64)
    if face.lengths.least < 0:
        reduced = reduce_lengths(g, face.lengths._replace(of_dart=length), 60, job)
        length = np.where(reduced.length == NONE, filler, reduced.length)
        price = reduced.price[face.vertices]
    return _Table(
        matrix=np.empty((price.size, price.size)),
        vertices=face.vertices,
        arrivals=face.walk[face.times[1:] - 1],
        price=price,
        length=np.minimum(length, filler).astype(np.int64),
        filler=filler,
    )


@kernel
def _fill_rows(
    table: _Table, tree: Cotree, finger: Finger, walk: Index, row_of: Index, distance: Array, log: Index, signal: Signal
) -> None:
    """Move the root along `walk`, and write row `row_of[time]` if there is one. `distance` and `log` are scratch."""
    for time in range(walk.size):
        if time:
            step_finger(tree, finger, walk[time - 1], log, 0, signal)
        if stopped(signal, 1):
            return
        row = row_of[time]
        if row == NONE:
            continue

        # The sums start at the face's first vertex, so they are the distances less a constant.
        distance[table.vertices[0]] = 0
        sum_along(tree, table.length, table.arrivals, distance)
        for column in range(table.vertices.size):
            reduced = distance[table.vertices[column]] - distance[table.vertices[row]]
            unreduced = reduced - table.price[row] + table.price[column]
            table.matrix[row, column] = unreduced if reduced < table.filler else np.inf
