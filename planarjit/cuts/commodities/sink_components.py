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
    """One component without its loops, with its own vertex numbers. `darts.edge` has the user's edges."""

    darts: Darts
    faces: Faces
    rim: Index  # the darts around the sinks' face
    corner: Index  # per vertex: the first place in `rim` that leaves it, or NONE
    vertex: Index  # the user's position of each vertex
    capacity: Array  # per dart
    commodity: Index  # the user's number of each commodity here
    source: Index  # per commodity here, like `sink` and `demand`
    sink: Index
    demand: Array


def find_parts(problem: Problem, with_sources: bool) -> list[Part]:
    """One part for each component that holds a sink. Commodities that span two components are left out.

    With `with_sources`, the sinks' face holds the sources too if any face can.
    """
    inner = internals(problem.graph)
    whole = inner.darts
    leader = inner.leader
    order, rank, _ = inner.numbering
    active = problem.active
    tail = whole.head[whole.rev]
    sources = rank[problem.sources[active]]
    sinks = rank[problem.sinks[active]]

    # Group the vertices, the darts and the commodities by component.
    dart_leader = np.where(tail != whole.head, leader[tail], NONE)
    groups = [group_by(key, leader.size) for key in (leader, dart_leader, leader[sinks])]

    new_vertex = indices(leader.size)
    new_dart = indices(tail.size)
    parts = []
    for component in np.unique(leader[sinks]):
        vertices, kept, own = (members[first[component] : first[component + 1]] for first, members in groups)
        if kept.size == 0:
            continue

        # Copy the component, numbered from zero.
        new_vertex[vertices] = np.arange(vertices.size)
        new_dart[kept] = np.arange(kept.size)
        first = np.searchsorted(new_vertex[tail[kept]], np.arange(vertices.size + 1)).astype(np.int32)
        darts = Darts(
            first=first, head=new_vertex[whole.head[kept]], rev=new_dart[whole.rev[kept]], edge=whole.edge[kept]
        )

        # Find a drawing with all its sinks on one face.
        needed = np.unique(new_vertex[sinks[own]])
        own = own[leader[sources[own]] == component]
        source = new_vertex[sources[own]]
        embedded = _embed(all_frozen(darts), needed, np.union1d(needed, source) if with_sources else needed)
        if embedded is None:
            raise _no_shared_face(problem, order[vertices[needed]])
        darts, faces, face = embedded

        rim = face_darts(darts, int(faces.dart[face]))
        corner = indices(vertices.size, NONE)
        on_rim, place = np.unique(darts.head[darts.rev[rim]], return_index=True)
        corner[on_rim] = place
        parts.append(
            Part(
                darts=darts,
                faces=faces,
                rim=rim,
                corner=corner,
                vertex=order[vertices],
                capacity=problem.capacity[darts.edge],
                commodity=active[own],
                source=source,
                sink=new_vertex[sinks[own]],
                demand=problem.demand[active[own]],
            )
        )
    return parts


def _no_shared_face(problem: Problem, sinks: Index) -> InputError:
    names = ", ".join(map(repr, internals(problem.graph).ids.take(sinks[:5]).to_pylist()))
    more = ", ..." if sinks.size > 5 else ""
    return InputError(
        f"the sinks {names}{more} share no face in any drawing of the graph; "
        "give as each commodity's sink an end on one face, such as face_vertices(outer_face)"
    )


def _embed(darts: Darts, needed: Index, wanted: Index) -> tuple[Darts, Faces, int] | None:
    """A rotation, its faces, and a face that holds all of `wanted`, or failing that all of `needed`; or None."""
    given = find_faces(darts)
    for terminals in [wanted] if wanted.size == needed.size else [wanted, needed]:
        if (face := _shared_face(darts, given, terminals, wanted)) != NONE:
            return darts, given, face
        if (turned := _rotation_with_shared_face(darts, terminals)) is not None:
            faces = find_faces(turned)
            return turned, faces, _shared_face(turned, faces, terminals, wanted)
    return None


def _shared_face(darts: Darts, faces: Faces, needed: Index, wanted: Index) -> int:
    """Of the faces that hold all of `needed`, the first with the most of `wanted`; or NONE."""
    tail = darts.head[darts.rev]
    size = np.int64(darts.first.size)

    def counts(vertices: Index) -> Array:
        """How many of these vertices each face holds. A face may pass a vertex several times."""
        leaving = np.flatnonzero(np.isin(tail, vertices))
        face_and_vertex = np.unique(faces.of_dart[leaving] * size + tail[leaving])
        return np.bincount(face_and_vertex // size, minlength=faces.dart.size)

    score = np.where(counts(needed) == needed.size, counts(wanted), 0)
    return int(score.argmax()) if score.any() else NONE


def _rotation_with_shared_face(darts: Darts, terminals: Index) -> Darts | None:
    """The same graph in a rotation where the terminals share a face, if there is one."""
    # Embed the graph with a new vertex, the apex, joined to every terminal.
    apex = darts.first.size - 1
    link = np.flatnonzero(np.arange(darts.rev.size) < darts.rev)
    tail = np.r_[darts.head[darts.rev[link]], terminals].astype(np.int32)
    head = np.r_[darts.head[link], np.full(terminals.size, apex)].astype(np.int32)
    joined = planar_rotation(build_darts(apex + 1, tail, head, np.zeros(tail.size, np.bool_)))
    if joined is None:
        return None

    # Drop the apex, and list the old darts in the new order.
    kept = joined.edge < link.size
    old = link[joined.edge[kept]]
    return rearranged(darts, np.where(darts.head[old] == joined.head[kept], old, darts.rev[old]).astype(np.int32))
