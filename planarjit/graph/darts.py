"""Darts: the two directions of each link of an embedded graph.

A link is an undirected edge, a one-way edge, or two opposite one-way edges paired up. The darts that
leave a vertex are stored together in clockwise order, so the rotation needs no array of its own.
"""

from typing import NamedTuple

import numpy as np

from planarjit.runtime.arrays import NONE, Array, Index, all_frozen, frozen, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.structures.buckets import group_by
from planarjit.structures.union_find import unite


class Darts(NamedTuple):
    first: Index  # the darts leaving v are first[v]..first[v + 1] - 1
    head: Index  # the vertex at which the dart ends
    rev: Index  # the other dart of its link
    edge: Index  # the user's edge that runs along the dart, or NONE against a one-way edge


class Faces(NamedTuple):
    of_dart: Index  # the face on the dart's left
    dart: Index  # the lowest dart of each face


@inline
def next_in_face(darts: Darts, dart: int) -> int:
    """Return the next dart around the face on the left: the one clockwise after the way back."""
    vertex = darts.head[dart]
    after = darts.rev[dart] + 1
    return darts.first[vertex] if after == darts.first[vertex + 1] else after


@inline
def tail_of(darts: Darts, dart: int) -> int:
    """Return the vertex at which a dart starts."""
    return darts.head[darts.rev[dart]]


def build_darts(vertices: int, tail: Index, head: Index, directed: Array) -> Darts:
    """Darts in no particular rotation. Parallel links keep one order at both ends; a loop's darts touch."""
    by_low = group_by(np.minimum(tail, head), vertices)[1]
    tail, head, directed = tail[by_low], head[by_low], directed[by_low]

    # Degrees are counted two places up, and placing the links shifts the offsets down to where they belong.
    mate = indices(tail.size, NONE)
    first = indices(vertices + 2, 0)
    _pair_opposites(tail, head, directed, mate, first, indices(vertices, NONE), indices(vertices))
    np.cumsum(first, out=first)

    darts = unset_darts(first, first[-1])
    _place_links(tail, head, directed, mate, by_low, darts)
    return all_frozen(darts._replace(first=first[:-1]))


def unset_darts(first: Index, size: int) -> Darts:
    """Room for `size` darts, for a kernel to fill."""
    return Darts(first=first, head=indices(size), rev=indices(size), edge=indices(size))


def rearranged(darts: Darts, source: Index) -> Darts:
    """The same graph with dart `source[d]` moved to `d`, within its own vertex."""
    moved = unset_darts(darts.first, source.size)
    _rearrange(darts, source, indices(source.size), moved)
    return all_frozen(moved)


def edge_darts(darts: Darts, tail: Index) -> Index:
    """The dart along each edge, given the edges' tails."""
    edge_dart = indices(tail.size)
    _find_edge_darts(darts, tail, edge_dart)
    return frozen(edge_dart)


def find_faces(darts: Darts) -> Faces:
    """The orbits of the face permutation, numbered in the order of their lowest darts."""
    of_dart, dart = indices(darts.head.size, NONE), indices(darts.head.size)
    count = label_faces(darts, of_dart, dart)
    return all_frozen(Faces(of_dart=of_dart, dart=dart[:count].copy()))


def face_darts(darts: Darts, start: int) -> Index:
    """The darts of a face in order, from `start` on."""
    length = _walk_face(darts, start, indices(0))
    walk = indices(length)
    _walk_face(darts, start, walk)
    return walk


def find_components(darts: Darts) -> Index:
    """For each vertex, the least vertex that it is connected to, ignoring directions."""
    leader = np.arange(darts.first.size - 1, dtype=np.int32)
    _unite_links(darts, leader)
    return frozen(leader)


def genus(darts: Darts, faces: Faces, leader: Index) -> int:
    """The genus of the rotation, by Euler's formula summed over the components."""
    components = np.count_nonzero(leader == np.arange(leader.size, dtype=np.int32))
    isolated = np.count_nonzero(darts.first[1:] == darts.first[:-1])
    links = darts.head.size // 2
    all_faces = faces.dart.size + isolated  # no dart walks the face around an isolated vertex
    return int(2 * components - leader.size + links - all_faces) // 2


@kernel
def _pair_opposites(
    tail: Index, head: Index, directed: Array, mate: Index, degree: Index, oldest: Index, newest: Index
) -> None:
    """Pair the i-th arc from u to v with the i-th back in `mate`, and count each vertex's links in `degree[v + 2]`.

    Edges come sorted by their lower end. Unpaired arcs between the current lower end and w queue from `oldest[w]` to
    `newest[w]`; while an arc waits, its mate is `-2 - next`. The second arc of a pair gets no darts of its own.
    """
    for edge in range(tail.size):
        low = min(tail[edge], head[edge])
        high = max(tail[edge], head[edge])
        if directed[edge] and low != high:
            waiting = oldest[high]
            queue_is_empty = waiting == NONE or min(tail[waiting], head[waiting]) != low
            if queue_is_empty:
                oldest[high] = edge
            elif tail[waiting] == tail[edge]:  # the queue's arcs run the same way, so join it
                mate[newest[high]] = -2 - edge
            else:  # pair with the oldest, which leaves the queue
                oldest[high] = -2 - mate[waiting]
                mate[waiting], mate[edge] = edge, waiting
                continue
            newest[high] = edge
        degree[low + 2] += 1
        degree[high + 2] += 1


@kernel
def _place_links(tail: Index, head: Index, directed: Array, mate: Index, name: Index, darts: Darts) -> None:
    """Write each link's two darts. `name` is each edge's own number, and `darts.first[v + 1]` v's next free dart."""
    for edge in range(tail.size):
        is_second_of_pair = 0 <= mate[edge] < edge
        if is_second_of_pair:
            continue

        forward = darts.first[tail[edge] + 1]
        darts.first[tail[edge] + 1] += 1
        back = darts.first[head[edge] + 1]
        darts.first[head[edge] + 1] += 1

        darts.head[forward], darts.head[back] = head[edge], tail[edge]
        darts.rev[forward], darts.rev[back] = back, forward
        darts.edge[forward] = name[edge]
        if directed[edge]:
            darts.edge[back] = name[mate[edge]] if mate[edge] >= 0 else NONE
        else:
            darts.edge[back] = name[edge]


@kernel
def _rearrange(darts: Darts, source: Index, target: Index, moved: Darts) -> None:
    """Fill `moved` with dart `source[d]` at each place d. `target` is scratch space for the inverse of `source`."""
    for dart in range(source.size):
        target[source[dart]] = dart
    for dart in range(source.size):
        moved.head[dart] = darts.head[source[dart]]
        moved.rev[dart] = target[darts.rev[source[dart]]]
        moved.edge[dart] = darts.edge[source[dart]]


@kernel
def label_faces(darts: Darts, face: Index, lowest: Index) -> int:
    """Write each dart's face to `face`, which starts as NONE, and each face's lowest dart. Return the face count."""
    count = 0
    for start in range(face.size):
        if face[start] != NONE:
            continue
        dart = start
        while face[dart] == NONE:
            face[dart] = count
            dart = next_in_face(darts, dart)
        lowest[count] = start
        count += 1
    return count


@kernel
def _walk_face(darts: Darts, start: int, walk: Index) -> int:
    """Return the face's length, and fill as much of `walk` as there is."""
    dart = start
    length = 0
    while length == 0 or dart != start:
        if length < walk.size:
            walk[length] = dart
        length += 1
        dart = next_in_face(darts, dart)
    return length


@kernel
def _unite_links(darts: Darts, leader: Index) -> None:
    """Turn `leader`, which starts as the identity, into the least vertex of each vertex's component."""
    for vertex in range(leader.size):
        for dart in range(darts.first[vertex], darts.first[vertex + 1]):
            if darts.head[dart] < vertex:
                unite(leader, vertex, darts.head[dart])

    # A parent is less than its child, so it already points at the root.
    for vertex in range(leader.size):
        leader[vertex] = leader[leader[vertex]]


@kernel
def _find_edge_darts(darts: Darts, tail: Index, edge_dart: Index) -> None:
    """Write to `edge_dart` the dart that carries each edge away from its tail."""
    for vertex in range(darts.first.size - 1):
        for dart in range(darts.first[vertex], darts.first[vertex + 1]):
            if darts.edge[dart] >= 0 and tail[darts.edge[dart]] == vertex:
                edge_dart[darts.edge[dart]] = dart
