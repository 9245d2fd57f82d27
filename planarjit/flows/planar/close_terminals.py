"""Mozes, Nussbaum and Weimann's st-flow for terminals that are p faces apart.

A path of p links without capacity is drawn through those faces, and the source's excess is moved along
it by `fix_conservation`. After O(n log n) for the division and its dense graph, each of the p searches
takes O((p + n / sqrt(r)) log^4 r). The paper's r is p^2 log^6 p, which passes n for all but the least p.
"""

import functools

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


def close_terminals(network: Network, faces: Faces, job: Job, r: int | None = None) -> int:
    """Returns the entries of the dense graph, and those that the searches read."""
    darts = network.darts
    vertices = network.darts.first.size - 1
    corners = indices(2 * vertices)
    ends = int(network.sources[0]), int(network.sinks[0])
    trail = indices(vertices, NONE), indices(faces.dart.size, NONE), indices(vertices)
    corners = corners[: job.run(_curve, darts, faces, *ends, *trail, corners)]
    added = NewDarts(darts.head[darts.rev[corners]], corners, indices(corners.size, NONE))
    drawn, old, new = insert_links(darts, vertices, added)
    residual, excess = np.zeros(drawn.head.size, np.int64), np.zeros(corners.size // 2 + 1, np.int64)
    residual[old], excess[0] = network.residual, network.bound
    search = functools.partial(DivisionSearch, r=max(16 * excess.size**2, 1024) if r is None else r)
    work = fix_conservation(
        drawn, find_faces(drawn), residual, new[::2], excess, np.ones(excess.size, bool), search, job
    )
    net = network.residual - residual[old]
    make_feasible(network, net, faces, job)
    np.subtract(network.residual, net, out=network.residual)
    return work


@kernel
def _curve(
    darts: Darts, faces: Faces, source: int, sink: int, leaving: Index, entry: Index, queue: Index, corners: Index
) -> int:
    """List the corners at which a curve through the fewest faces enters and leaves each; return their number."""
    queue[0], leaving[sink], scanned, size = sink, darts.first[sink], 0, 1
    while leaving[source] == NONE:
        vertex = queue[scanned]
        scanned += 1
        for corner in range(darts.first[vertex], darts.first[vertex + 1]):
            if entry[faces.of_dart[corner]] == NONE:
                entry[faces.of_dart[corner]], dart = corner, next_in_face(darts, corner)
                while dart != corner:
                    if leaving[tail_of(darts, dart)] == NONE:
                        leaving[tail_of(darts, dart)], queue[size], size = dart, tail_of(darts, dart), size + 1
                    dart = next_in_face(darts, dart)
    count = 0
    while source != sink:
        corners[count], corners[count + 1] = leaving[source], entry[faces.of_dart[leaving[source]]]
        source = tail_of(darts, corners[count + 1])
        count = count + 2
    return count
