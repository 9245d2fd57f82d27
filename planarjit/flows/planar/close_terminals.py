"""Mozes, Nussbaum and Weimann's st-flow for terminals that are p faces apart.

A path of p links without capacity is drawn through those faces, and the source's excess is moved along
it by `fix_conservation`. After O(n log n) for the division and its dense graph, each of the p searches
takes O((p + n / sqrt(r)) log^2 r). The paper's r is p^2 log^6 p, which passes n for all but the smallest p.
"""

import functools
from typing import NamedTuple

import numpy as np

from planarjit.flows.general.flow_recovery import make_feasible
from planarjit.flows.network import Network
from planarjit.flows.planar.hole_search import DivisionSearch
from planarjit.flows.planar.path_fixing import fix_conservation
from planarjit.graph.darts import Darts, Faces, find_faces, next_in_face, tail_of
from planarjit.graph.embedding.insertion import NewDarts, insert_links
from planarjit.runtime.arrays import NONE, Index, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job


class _FaceSearch(NamedTuple):
    """A search from the sink that steps from a vertex to any other on one of its faces. A corner is named by a dart."""

    leaving: Index  # per vertex: its corner on the face that leads towards the sink
    entry: Index  # per face: the corner at which the search entered it
    queue: Index


def close_terminals(network: Network, faces: Faces, job: Job, r: int | None = None) -> int:
    """Make the network's flow maximum. Returns the entries of the dense graph, plus those that the searches read."""
    darts = network.darts
    vertices = darts.first.size - 1

    # Draw the path, one link across each face.
    corners = _path_corners(network, faces, job)
    added = NewDarts(tail=darts.head[darts.rev[corners]], before=corners, edge=indices(corners.size, NONE))
    drawn, old_place, new_place = insert_links(darts, vertices, added)
    path = new_place[::2]

    # Move as much of the source's excess along it as can be moved.
    residual = np.zeros(drawn.head.size, np.int64)
    residual[old_place] = network.residual
    excess = np.zeros(path.size + 1, np.int64)
    excess[0] = network.bound
    all_live = np.ones(excess.size, bool)
    prepare = functools.partial(DivisionSearch, r=_piece_size(path.size, r))
    work = fix_conservation(drawn, find_faces(drawn), residual, path, excess, all_live, prepare, job)

    # Return the excess that is stranded on the way.
    net = network.residual - residual[old_place]
    make_feasible(network, net, faces, job)
    np.subtract(network.residual, net, out=network.residual)
    return work


def has_one_piece(network: Network, faces: Faces, job: Job, r: int | None) -> bool:
    """Whether one piece would hold the whole dual, so that the division saves nothing."""
    links = _path_corners(network, faces, job).size // 2

    # Each link splits a face in two, and the collar has a vertex for each of those.
    return _piece_size(links, r) >= faces.dart.size + links + max(2 * links, 3)


def _piece_size(links: int, r: int | None) -> int:
    return max(16 * (links + 1) ** 2, 1024) if r is None else r


def _path_corners(network: Network, faces: Faces, job: Job) -> Index:
    """Two corners for each face on a curve from the source to the sink."""
    vertices = network.darts.first.size - 1
    source, sink = int(network.sources[0]), int(network.sinks[0])
    corners = indices(2 * vertices)
    search = _FaceSearch(leaving=indices(vertices, NONE), entry=indices(faces.dart.size, NONE), queue=indices(vertices))
    return corners[: job.run(_fewest_faces, network.darts, faces, source, sink, search, corners)]


@kernel
def _fewest_faces(darts: Darts, faces: Faces, source: int, sink: int, search: _FaceSearch, corners: Index) -> int:
    """List the corners at which a curve through the fewest faces enters and leaves each; return their number."""
    leaving, entry, queue = search
    queue[0] = sink
    leaving[sink] = darts.first[sink]
    scanned = 0
    size = 1
    while leaving[source] == NONE:
        vertex = queue[scanned]
        scanned += 1
        for corner in range(darts.first[vertex], darts.first[vertex + 1]):
            if entry[faces.of_dart[corner]] != NONE:
                continue
            entry[faces.of_dart[corner]] = corner
            dart = next_in_face(darts, corner)
            while dart != corner:
                other = tail_of(darts, dart)
                if leaving[other] == NONE:
                    leaving[other] = dart
                    queue[size] = other
                    size += 1
                dart = next_in_face(darts, dart)

    # Follow the search back from the source.
    count = 0
    while source != sink:
        corners[count] = leaving[source]
        corners[count + 1] = entry[faces.of_dart[leaving[source]]]
        source = tail_of(darts, corners[count + 1])
        count += 2
    return count
