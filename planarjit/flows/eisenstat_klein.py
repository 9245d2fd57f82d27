"""Eisenstat and Klein's maximum st-flow: Borradaile and Klein's pivots, found by a finger on plain arrays.

O(n + C) for integer capacities that sum to C. Each augmentation sends all that the path can carry, so
large capacities are still solved exactly, in O(n^2) at worst.
"""

from planarjit.flows.interlocking import Trees, interlocking_trees
from planarjit.flows.network import Network
from planarjit.graph.darts import Darts, Faces
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Signal, stopped


def eisenstat_klein(network: Network, faces: Faces, job: Job) -> int:
    """Returns the number of steps: finger moves, reversed darts and darts augmented."""
    darts, residual, source = network.darts, network.residual, int(network.sources[0])
    trees = interlocking_trees(network, faces, job)
    path, place = indices(trees.to_sink.size), indices(trees.to_sink.size, 0)
    return job.run(_pivot, darts, faces.of_dart, residual, trees, source, path, place, job.signal)


@kernel
def _pivot(
    darts: Darts, face: Index, residual: Array, trees: Trees, source: int, path: Index, place: Index, signal: Signal
) -> int:
    """The finger has passed the vertices `path[:finger]`, whose darts to the sink are all residual.

    `place` points from a vertex into `path`, and counts only where `path` points back.
    """
    into_face, to_sink = trees
    finger = steps = polled = 0
    path[0] = source
    while True:
        if steps - polled >= 1 << 18:
            if stopped(signal, 0):
                return steps
            polled = steps
        steps += 1
        leaving = to_sink[path[finger]]
        if leaving == NONE:
            first = 0
            for position in range(finger):
                if residual[to_sink[path[position]]] < residual[to_sink[path[first]]]:
                    first = position
            amount = residual[to_sink[path[first]]]
            for vertex in path[:finger]:
                residual[to_sink[vertex]] -= amount
                residual[darts.rev[to_sink[vertex]]] += amount
            steps, finger = steps + finger, first
        elif residual[leaving] > 0:
            finger += 1
            path[finger], place[darts.head[leaving]] = darts.head[leaving], finger
        else:
            displaced = into_face[face[darts.rev[leaving]]]
            into_face[face[darts.rev[leaving]]] = leaving
            if displaced == NONE:
                return steps
            # Reverse the tree path from the entering dart's tail up to the leaving dart's.
            vertex, entering, fork = darts.head[displaced], darts.rev[displaced], finger
            while True:
                if place[vertex] < fork and path[place[vertex]] == vertex:
                    fork = place[vertex]
                onward, to_sink[vertex] = to_sink[vertex], entering
                if onward == leaving:
                    break
                if onward == NONE:  # it began on the sink's side: the dual tree has closed a cut
                    return steps
                vertex, entering = darts.head[onward], darts.rev[onward]
                steps += 1
            finger = fork
