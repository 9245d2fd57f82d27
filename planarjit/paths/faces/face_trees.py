"""The shortest-path trees from all vertices of a face, as logs of changes."""

import functools
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from planarjit.core.arguments import as_position
from planarjit.graph.darts import face_darts
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.internals import internals
from planarjit.graph.routes.searched import refuse_rules
from planarjit.graph.weights.choice import is_whole, weight_choice
from planarjit.graph.weights.dart_lengths import Lengths, dart_lengths, path_bound
from planarjit.paths.faces.face_sweep import LONGEST, Changes, integer_scales, sweep_face
from planarjit.paths.negative.negative_lengths import reduce_lengths, within_reach
from planarjit.runtime.arrays import NONE, Array, Index
from planarjit.runtime.jobs import Job

_FINGER_MEAN = 60
"""Up to this mean length, the finger beats the link-cut tree."""


class Face(NamedTuple):
    """A face that was asked about, and the lengths of its graph."""

    walk: Index  # its darts, up to the last that leaves a new vertex
    times: Index  # the places in the walk at which a vertex is first met
    vertices: Index  # those vertices, in inner numbers
    lengths: Lengths


class Stretch(NamedTuple):
    """One thread's part of the walk, at one scale of lengths."""

    start: int  # its first place in the walk
    changes: Changes
    work: int


def checked_face(g: Graph, face: Any, length: Any, question: str) -> Face:
    """Check the user's arguments, and walk around the face. `question` names the caller in errors."""
    check_graph(g)
    refuse_rules(g, question)
    darts = internals(g).darts
    faces = internals(g).planar_faces(question, "DistanceOracle takes any graph")
    face = as_position(face, "face", faces.dart.size, "face")

    walk = face_darts(darts, int(faces.dart[face]))
    tails = darts.head[darts.rev[walk]]
    times = np.sort(np.unique(tails, return_index=True)[1])
    lengths = dart_lengths(g, weight_choice(g, length, "length"))
    return Face(walk=walk[: times[-1] + 1], times=times, vertices=tails[times], lengths=lengths)


def faster_sweep(lengths: Lengths) -> str:
    """The name of the pivoting method that suits these lengths."""
    with np.errstate(over="ignore"):
        are_small_and_whole = np.abs(lengths.of_dart).mean() <= _FINGER_MEAN and is_whole(lengths.of_dart)
    return "eisenstat-klein" if are_small_and_whole else "klein"


def sweep_stretches(g: Graph, face: Face, job: Job, *, linked: bool) -> list[Stretch]:
    """Sweep the face once for each scale of length, on a link-cut tree if `linked`.

    Each thread starts from a tree of its own, and takes one stretch of the face.
    """
    darts = internals(g).darts
    faces = internals(g).faces

    def sweep(length: Array, share: tuple[int, int]) -> Stretch:
        start, stop = share
        changes, work = sweep_face(darts, faces, length, face.walk[start:stop], linked, job.signal)
        return Stretch(start=start, changes=changes, work=work)

    stretches = []
    for length in _integer_lengths(g, face, job):
        job.stage("pivoting", face.walk.size)
        stretches += job.map(functools.partial(sweep, length), job.shares(face.walk.size))
    return [stretch._replace(changes=_trimmed(stretch.changes)) for stretch in stretches]


def _integer_lengths(g: Graph, face: Face, job: Job) -> Iterable[Array]:
    """One array of int64 lengths, zero or more, for each sweep."""
    if face.lengths.least >= 0:
        return integer_scales(face.lengths.of_dart, face.lengths.integer, g.num_vertices)

    reachable = within_reach(internals(g).darts, face.lengths.of_dart, face.vertices, job)
    path_bound(reachable, g.num_vertices, face.lengths.integer)  # refuses lengths whose sums could be inexact
    reduced = reduce_lengths(g, face.lengths._replace(of_dart=reachable), 60, job).length
    return [np.where(reduced == NONE, LONGEST, reduced)]


def _trimmed(changes: Changes) -> Changes:
    """Let go of the log's unused room."""
    return changes._replace(log=changes.log[: changes.first[-1]].copy())
