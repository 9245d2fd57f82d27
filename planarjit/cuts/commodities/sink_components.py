"""Each component that holds a sink, as a plane graph of its own with the sinks on one face. O(m log m).

The graph's own rotation is tried first. Vertices can share a face in some other one exactly when the graph stays
planar with a new vertex joined to them all, and the planarity test then gives that rotation.
"""

from typing import NamedTuple

import numpy as np

from planarjit.cuts.commodities.problem import Problem
from planarjit.errors import InputError
from planarjit.graph.darts import Darts, Faces, build_darts, face_darts, find_faces, rearranged
from planarjit.graph.embedding.planarity import planar_rotation
from planarjit.graph.internals import internals
from planarjit.runtime.arrays import NONE, Array, Index, all_frozen, indices
from planarjit.structures.buckets import group_by


class Part(NamedTuple):
    """Connected and without loops. `darts.edge` has the user's edges."""

    darts: Darts
    faces: Faces
    rim: Index  # the darts around the sinks' face
    corner: Index  # per vertex: the first place in `rim` that leaves it, or NONE
    vertex: Index  # the user's position of each vertex
    capacity: Array  # per dart
    commodity: Index  # the user's number of each commodity here
    source: Index
    sink: Index
    demand: Array


def find_parts(problem: Problem, with_sources: bool) -> list[Part]:
    """With `with_sources`, the face holds the sources too if any can. Commodities that span components are left out."""
    g, active = problem.graph, problem.active
    whole, leader, (order, rank, _) = internals(g).darts, internals(g).leader, internals(g).numbering
    tail, sources, sinks = whole.head[whole.rev], rank[problem.sources[active]], rank[problem.sinks[active]]
    keys = leader, np.where(tail != whole.head, leader[tail], NONE), leader[sinks]
    groups = [group_by(key, leader.size) for key in keys]
    new_vertex = indices(leader.size)
    new_dart = indices(tail.size)
    parts = []
    for component in np.unique(leader[sinks]):
        vertices, kept, own = (members[first[component] : first[component + 1]] for first, members in groups)
        if kept.size == 0:
            continue
        new_vertex[vertices], new_dart[kept] = np.arange(vertices.size), np.arange(kept.size)
        first = np.searchsorted(new_vertex[tail[kept]], np.arange(vertices.size + 1)).astype(np.int32)
        darts = all_frozen(Darts(first, new_vertex[whole.head[kept]], new_dart[whole.rev[kept]], whole.edge[kept]))
        needed = np.unique(new_vertex[sinks[own]])
        own = own[leader[sources[own]] == component]
        source, sink = new_vertex[sources[own]], new_vertex[sinks[own]]
        if (found := _embed(darts, needed, np.union1d(needed, source) if with_sources else needed)) is None:
            names = ", ".join(map(repr, internals(g).ids.take(order[vertices[needed[:5]]]).to_pylist()))
            raise InputError(
                f"the sinks {names}{', ...' * (needed.size > 5)} share no face in any drawing of the graph; "
                "give as each commodity's sink an end on one face, such as face_vertices(outer_face)"
            )
        darts, faces, face = found
        rim = face_darts(darts, int(faces.dart[face]))
        corner = indices(vertices.size, NONE)
        on_rim, place = np.unique(darts.head[darts.rev[rim]], return_index=True)
        corner[on_rim] = place
        commodities = active[own], source, sink, problem.demand[active[own]]
        parts.append(Part(darts, faces, rim, corner, order[vertices], problem.capacity[darts.edge], *commodities))
    return parts


def _embed(darts: Darts, needed: Index, wanted: Index) -> tuple[Darts, Faces, int] | None:
    """A rotation with a face that holds all of `wanted`, or failing that all of `needed`."""
    given = find_faces(darts)
    for terminals in [wanted] if wanted.size == needed.size else [wanted, needed]:
        if (face := _shared_face(darts, given, terminals, wanted)) != NONE:
            return darts, given, face
        if (turned := _gathered(darts, terminals)) is not None:
            faces = find_faces(turned)
            return turned, faces, _shared_face(turned, faces, terminals, wanted)
    return None


def _shared_face(darts: Darts, faces: Faces, needed: Index, wanted: Index) -> int:
    """Of the faces that hold all of `needed`, the first with the most of `wanted`; or NONE."""
    tail = darts.head[darts.rev]
    size = np.int64(darts.first.size)

    def counts(vertices: Index) -> Array:
        leaving = np.flatnonzero(np.isin(tail, vertices))
        return np.bincount(np.unique(faces.of_dart[leaving] * size + tail[leaving]) // size, minlength=faces.dart.size)

    score = np.where(counts(needed) == needed.size, counts(wanted), 0)
    return int(score.argmax()) if score.any() else NONE


def _gathered(darts: Darts, terminals: Index) -> Darts | None:
    """The same graph in a rotation where the terminals share a face, if there is one."""
    apex = darts.first.size - 1
    link = np.flatnonzero(np.arange(darts.rev.size) < darts.rev)
    tail = np.r_[darts.head[darts.rev[link]], terminals].astype(np.int32)
    head = np.r_[darts.head[link], np.full(terminals.size, apex)].astype(np.int32)
    if (joined := planar_rotation(build_darts(apex + 1, tail, head, np.zeros(tail.size, np.bool_)))) is None:
        return None
    kept = joined.edge < link.size
    old = link[joined.edge[kept]]
    return rearranged(darts, np.where(darts.head[old] == joined.head[kept], old, darts.rev[old]).astype(np.int32))
