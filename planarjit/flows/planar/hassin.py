"""Hassin's maximum flow for a source and a sink on one face: one dual search, O(n log n) as written.

An imagined edge from the sink back to the source splits their face in two. Distances from one half,
cut off at the distance of the other half, are the potentials of a maximum flow.
"""

import numpy as np

from planarjit.flows.network import Network
from planarjit.flows.planar.potentials import circulate, dual_network
from planarjit.graph.darts import Darts, Faces, face_darts
from planarjit.runtime.arrays import NONE, frozen, indices
from planarjit.runtime.jobs import Job
from planarjit.search.arcs import Tree
from planarjit.search.searches import wavefront


def dart_on_shared_face(darts: Darts, faces: Faces, source: int, sink: int) -> int:
    """A dart out of the source on the lowest face that the sink also touches, or NONE."""
    at_source = faces.of_dart[darts.first[source] : darts.first[source + 1]]
    at_sink = faces.of_dart[darts.first[sink] : darts.first[sink + 1]]
    shared = np.flatnonzero(np.isin(at_source, at_sink))
    if shared.size == 0:
        return NONE
    return int(darts.first[source] + shared[at_source[shared].argmin()])


def hassin(network: Network, faces: Faces, job: Job) -> int:
    """Make the network's flow maximum. Returns the number of faces scanned."""
    darts = network.darts
    source = int(network.sources[0])
    sink = int(network.sinks[0])

    # Split the shared face. Its darts from the source to the sink become a new face, `near`; the others stay `far`.
    walk = face_darts(darts, dart_on_shared_face(darts, faces, source, sink))
    steps_to_sink = np.argmax(darts.head[walk] == sink) + 1
    near = faces.dart.size
    far = faces.of_dart[walk[0]]
    face = faces.of_dart.copy()
    face[walk[:steps_to_sink]] = near
    face = frozen(face)

    # Labels start at the bound, so the search goes no further than the flow's value can be.
    dual = dual_network(network, face, near + 1, job)
    tree = Tree(distance=np.full(near + 1, network.bound, np.int64), parent=indices(near + 1))
    tree.distance[near] = 0
    scans = job.run(wavefront, dual.arcs, tree, indices(1, near), job.signal)

    circulate(network, face, np.minimum(tree.distance, tree.distance[far]), job)
    return scans
