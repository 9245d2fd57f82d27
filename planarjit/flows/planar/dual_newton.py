"""Maximum st-flow by Newton's method on the dual's shortest winding cycle.

Send a value along any path from source to sink, the *seam*, whatever the capacities. A circulation can
make that flow feasible exactly when the dual has no negative cycle (Itai and Shiloach; Miller and Naor),
and only arcs that cross the seam can be negative. So alternate between relaxing those arcs and one
search over all the others. A cycle among the parent arcs is a cut smaller than the value, and its
capacity becomes the next value, as in Dinkelbach's method. When no arc can be relaxed, the labels are the
potentials of a flow whose value is that of a cut.

Shortest paths merge quickly, so a few passes usually do, and each one scans only the faces that change.
A pass takes O(n log n), but their number has no useful bound; `budget` gives the caller a way out.
"""

from typing import NamedTuple

import numpy as np

from planarjit.division.dissection.adjacency import Adjacency, hop_counts
from planarjit.flows.network import Network
from planarjit.flows.planar.potentials import Dual, circulate, dual_network
from planarjit.graph.darts import Darts, Faces
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job
from planarjit.search.arcs import Tree
from planarjit.search.searches import wavefront

_BLOCKED = 2**62  # labels stay within -_BLOCKED..0, so an arc this long lowers none


class _Seam(NamedTuple):
    sign: Array  # per dart: 1 along the seam, -1 against it, else 0
    arcs: Index  # the dual arcs that cross it, either way


def dual_newton(network: Network, faces: Faces, job: Job, budget: float = np.inf) -> int:
    """Make the network's flow maximum.

    Returns the work done, or NONE with the network untouched if the work passes `budget` or a label passes int64.
    """
    residual = network.residual
    face = faces.of_dart
    num_faces = faces.dart.size
    dual, seam = _dual_with_seam(network, faces, job)

    # Invariant: `value` is at least the maximum flow's, and after each search only seam arcs can lower a label.
    tree = Tree(distance=np.zeros(num_faces, np.int64), parent=indices(num_faces, NONE))
    visit = np.zeros(num_faces, np.int64)
    lowered = indices(seam.arcs.size)
    value = network.bound
    first_walk = 1
    work = 0
    while num_lowered := _relax_seam(dual, face, residual, seam, value, tree, lowered):
        if num_lowered == NONE or work > budget:
            return NONE
        work += job.run(wavefront, dual.arcs, tree, np.unique(lowered[:num_lowered]), job.signal)
        value, steps = job.run(_smallest_cut, dual, face, residual, seam, value, tree.parent, visit, first_walk)
        work += steps + seam.arcs.size + num_faces // 256  # the last is for a pass's fresh arrays
        first_walk += seam.arcs.size

    # The flow is the labels' circulation, plus the value along the seam.
    circulate(network, face, tree.distance, job)
    crossed = dual.dart[seam.arcs]
    residual[crossed] -= value * seam.sign[crossed].astype(np.int64)
    return work


def _dual_with_seam(network: Network, faces: Faces, job: Job) -> tuple[Dual, _Seam]:
    """Take a path of the fewest edges as the seam, and block the dual arcs that cross it."""
    darts = network.darts
    source = int(network.sources[0])
    sink = int(network.sinks[0])
    hops = indices(darts.first.size - 1, NONE)
    adjacency = Adjacency(darts.first, darts.head)
    _, dual = job.together(
        lambda: hop_counts(adjacency, sink, hops, indices(hops.size + 1), 0),
        lambda: dual_network(network, faces.of_dart, faces.dart.size, Job(0)),
    )

    seam = _Seam(sign=np.zeros(network.residual.size, np.int8), arcs=np.empty(2 * hops[source], np.int64))
    _trace_seam(darts, hops, source, faces.of_dart, dual, seam)
    seam.arcs.sort()
    dual.arcs.length[seam.arcs] = _BLOCKED
    return dual, seam


@kernel
def _trace_seam(darts: Darts, hops: Index, vertex: int, face: Index, dual: Dual, seam: _Seam) -> None:
    """Fill `seam` by walking from `vertex` to the sink, from which `hops` counts the edges."""
    while hops[vertex] > 0:
        dart = darts.first[vertex]
        while hops[darts.head[dart]] >= hops[vertex]:
            dart += 1

        # Find the dual arcs of this dart and of its reverse, by bisection.
        for side in range(2):
            own = darts.rev[dart] if side else dart
            low, high = dual.arcs.first[face[own]], dual.arcs.first[face[own] + 1]
            while high - low > 1:  # a face's arcs ascend by dart
                middle = (low + high) >> 1
                low, high = (middle, high) if dual.dart[middle] <= own else (low, middle)
            seam.sign[own] = 1 - 2 * side
            seam.arcs[2 * hops[vertex] - 1 - side] = low
        vertex = darts.head[dart]


@kernel
def _relax_seam(dual: Dual, face: Index, capacity: Array, seam: _Seam, value: int, tree: Tree, lowered: Index) -> int:
    """Relax the seam's arcs, and list the faces that they lowered. Return how many, or NONE if a label overflows."""
    count = 0
    for arc in seam.arcs:
        dart = dual.dart[arc]
        head = dual.arcs.head[arc]
        offer = tree.distance[face[dart]] + capacity[dart] - seam.sign[dart] * value
        if offer < -_BLOCKED:
            return NONE
        if offer < tree.distance[head]:
            tree.distance[head] = offer
            tree.parent[head] = arc
            lowered[count] = head
            count += 1
    return count


@kernel
def _smallest_cut(
    dual: Dual, face: Index, capacity: Array, seam: _Seam, value: int, parent: Index, visit: Array, first_walk: int
) -> tuple[int, int]:
    """Return `value` lowered to the smallest cut among the cycles of parent arcs, and the steps taken.

    `visit` holds the number of the last walk through each face. This pass numbers its walks from `first_walk`.
    """
    steps = 0
    for position in range(seam.arcs.size):
        # Every cycle crosses the seam. Follow parent arcs from there; a walk that meets itself has found one.
        start = dual.arcs.head[seam.arcs[position]]
        while visit[start] < first_walk and parent[start] != NONE:
            visit[start] = first_walk + position
            start = face[dual.dart[parent[start]]]
            steps += 1
        if visit[start] != first_walk + position:
            continue

        # The cycle is a cut between the source and the sink if it crosses the seam once in all.
        current = start
        total = 0
        winding = 0
        while total < value:
            dart = dual.dart[parent[current]]
            current = face[dart]
            total = total + capacity[dart]
            winding = winding + seam.sign[dart]
            if current == start:
                value = min(value, total) if winding == 1 else value
                break
    return value, steps
