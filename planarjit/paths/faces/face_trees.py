"""The shortest-path trees from all vertices of a face, as logs of changes."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from planarjit.core.arguments import as_position
from planarjit.graph.darts import face_darts
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.internals import internals
from planarjit.graph.weights.choice import is_whole, weight_choice
from planarjit.graph.weights.dart_lengths import Lengths, dart_lengths, path_bound
from planarjit.paths.faces.face_sweep import LONGEST, Changes, integer_scales, sweep_face
from planarjit.paths.negative.negative_lengths import reduce_lengths, within_reach
from planarjit.runtime.arrays import NONE, Array, Index
from planarjit.runtime.jobs import Job

_FINGER_MEAN = 60
"""Up to this mean length, the finger beats the link-cut tree."""


class Face(NamedTuple):
    walk: Index  # its darts
    times: Index  # the places in the walk at which a vertex is first met
    vertices: Index  # those vertices, in inner numbers
    lengths: Lengths


class Stretch(NamedTuple):
    """One thread's part of the walk, at one scale of lengths."""

    start: int
    changes: Changes
    work: int


def checked_face(g: Graph, face: Any, length: Any, question: str) -> Face:
    check_graph(g)
    faces = internals(g).planar_faces(question, "DistanceOracle takes any graph")
    walk = face_darts(internals(g).darts, int(faces.dart[as_position(face, "face", faces.dart.size, "face")]))
    tails = internals(g).darts.head[internals(g).darts.rev[walk]]
    times = np.sort(np.unique(tails, return_index=True)[1])
    return Face(walk[: times[-1] + 1], times, tails[times], dart_lengths(g, weight_choice(g, length, "length")))


def faster_sweep(lengths: Lengths) -> str:
    with np.errstate(over="ignore"):
        small = np.abs(lengths.of_dart).mean() <= _FINGER_MEAN and is_whole(lengths.of_dart)
    return "eisenstat-klein" if small else "klein"


def sweep_stretches(g: Graph, face: Face, method: str, job: Job) -> list[Stretch]:
    """Each thread starts from a tree of its own, and takes one stretch of the face."""
    darts = internals(g).darts
    faces = internals(g).faces
    stretches = []

    def sweep(length: Any, start: int, stop: int) -> Stretch:
        return Stretch(start, *sweep_face(darts, faces, length, face.walk[start:stop], method == "klein", job.signal))

    for length in _scales(g, face, job):
        job.stage("pivoting", face.walk.size)
        stretches += job.map(lambda share, length=length: sweep(length, *share), job.shares(face.walk.size))  # type: ignore[misc]
    return [stretch._replace(changes=_trimmed(stretch.changes)) for stretch in stretches]


def _scales(g: Graph, face: Face, job: Job) -> Iterable[Array]:
    if face.lengths.least >= 0:
        return integer_scales(face.lengths.of_dart, face.lengths.integer, g.num_vertices)
    own = within_reach(internals(g).darts, face.lengths.of_dart, face.vertices, job)
    path_bound(own, g.num_vertices, face.lengths.integer)
    reduced = reduce_lengths(g, face.lengths._replace(of_dart=own), 60, job).length
    return [np.where(reduced == NONE, LONGEST, reduced)]


def _trimmed(changes: Changes) -> Changes:
    return changes._replace(log=changes.log[: changes.first[-1]].copy())
