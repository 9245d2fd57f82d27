"""Maximum st-flow by Newton's method on the dual's shortest winding cycle.

Send a value along any path from source to sink, the seam, whatever the capacities. A circulation can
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
from planarjit.search.searches import Tree, wavefront

_BLOCKED = 2**62  # labels stay within -_BLOCKED..0, so an arc this long lowers none


class _Seam(NamedTuple):
    sign: Array  # per dart: 1 along the seam, -1 against it, else 0
    arcs: Index  # the dual arcs that cross it, either way


def dual_newton(network: Network, faces: Faces, job: Job, budget: float = np.inf) -> int:
    """Returns the work done, or NONE with the network untouched if that passes `budget` or int64."""
    darts, residual, face, count = network.darts, network.residual, faces.of_dart, faces.dart.size
    hops = indices(darts.first.size - 1, NONE)
    adjacency = Adjacency(darts.first, darts.head)
    sink = int(network.sinks[0])
    _, dual = job.together(
        lambda: hop_counts(adjacency, sink, hops, indices(hops.size + 1), 0),
        lambda: dual_network(network, face, count, Job(0)),
    )
    sign = np.zeros(residual.size, np.int8)
    seam = _Seam(sign, np.empty(2 * hops[network.sources[0]], np.int64))
    _descend(darts, hops, int(network.sources[0]), face, dual, seam)
    seam.arcs.sort()
    dual.arcs.length[seam.arcs] = _BLOCKED

    tree = Tree(np.zeros(count, np.int64), indices(count, NONE))
    visit = np.zeros(count, np.int64)
    value = network.bound
    work = 0
    walks = 1
    lowered = indices(seam.arcs.size)
    while seeds := _relax_seam(dual, face, residual, seam, value, tree, lowered):
        if seeds == NONE or work > budget:
            return NONE
        work += job.run(wavefront, dual.arcs, tree, np.unique(lowered[:seeds]), job.signal)
        value, steps = job.run(_least_cycle, dual, face, residual, seam, value, tree.parent, visit, walks)
        work += steps + seam.arcs.size + count // 256  # the last is for a pass's fresh arrays
        walks += seam.arcs.size
    circulate(network, face, tree.distance, job)
    crossed = dual.dart[seam.arcs]
    residual[crossed] -= value * sign[crossed].astype(np.int64)
    return work


@kernel
def _descend(darts: Darts, hops: Index, vertex: int, face: Index, dual: Dual, seam: _Seam) -> None:
    while hops[vertex] > 0:
        dart = darts.first[vertex]
        while hops[darts.head[dart]] >= hops[vertex]:
            dart += 1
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
    """List the faces whose labels fell; return their number, or NONE if a label leaves its range."""
    count = 0
    for arc in seam.arcs:
        dart, head = dual.dart[arc], dual.arcs.head[arc]
        offer = tree.distance[face[dart]] + capacity[dart] - seam.sign[dart] * value
        if offer < -_BLOCKED:
            return NONE
        if offer < tree.distance[head]:
            tree.distance[head], tree.parent[head], lowered[count] = offer, arc, head
            count += 1
    return count


@kernel
def _least_cycle(
    dual: Dual, face: Index, capacity: Array, seam: _Seam, value: int, parent: Index, visit: Array, first_walk: int
) -> tuple[int, int]:
    """Lower `value` to the least cut among the cycles of parent arcs; also return the steps taken."""
    steps = 0
    for position in range(seam.arcs.size):
        start = dual.arcs.head[seam.arcs[position]]
        while visit[start] < first_walk and parent[start] != NONE:
            visit[start] = first_walk + position
            start = face[dual.dart[parent[start]]]
            steps += 1
        if visit[start] != first_walk + position:
            continue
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
