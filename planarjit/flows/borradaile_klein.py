"""Borradaile and Klein's maximum st-flow, in Erickson's form, on a link-cut tree. O(n log n).

Saturate the tree path from source to sink. Its first saturated dart moves to the dual tree, and the dart
that this displaces reconnects the primal tree. When it cannot, the dual tree has closed a saturated cut.
"""

from planarjit.flows.interlocking import Trees, interlocking_trees
from planarjit.flows.network import Network
from planarjit.graph.darts import Darts, Faces, tail_of
from planarjit.runtime.arrays import NONE, Array, Index
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.structures.link_cut import (
    BLANK,
    DOWN,
    LABEL,
    LEAST_UP,
    UP,
    Forest,
    attach,
    evert_exposed,
    expose,
    leafmost_least,
    new_forest,
    remove_edge,
    root_of_exposed,
    set_edge,
    settle_all,
    shift_path,
)


def borradaile_klein(network: Network, faces: Faces, job: Job) -> int:
    """Returns the number of pivots."""
    trees = interlocking_trees(network, faces, job)
    forest, source = new_forest(2 * trees.to_sink.size), int(network.sources[0])
    return job.run(_pivot, network.darts, faces.of_dart, network.residual, trees, source, forest, job.signal)


@inline
def _release(darts: Darts, residual: Array, forest: Forest, node: int) -> int:
    """Copy an edge node's values back to its darts; return the one that points to the root."""
    label = forest.link[node, LABEL]
    dart = darts.rev[label >> 1] if label & 1 else label >> 1
    residual[dart], residual[darts.rev[dart]] = forest.value[node, UP], forest.value[node, DOWN]
    return dart


@kernel
def _pivot(
    darts: Darts, face: Index, residual: Array, trees: Trees, source: int, forest: Forest, signal: Signal
) -> int:
    """Vertex v is node v + 1, and the nodes after those are edges."""
    vertices = trees.to_sink.size
    for vertex in range(vertices):
        dart, node = trees.to_sink[vertex], vertices + vertex + 1
        if dart != NONE:
            set_edge(forest, node, 2 * dart, residual[dart], residual[darts.rev[dart]])
            attach(forest, vertex + 1, node)
            attach(forest, node, darts.head[dart] + 1)
    pivots = 0
    while True:
        expose(forest, source + 1)
        shift_path(forest, source + 1, forest.value[source + 1, LEAST_UP])
        node = leafmost_least(forest, source + 1)
        leaving = _release(darts, residual, forest, node)
        remove_edge(forest, node)
        set_edge(forest, node, 0, BLANK, BLANK)
        pivots += 1
        displaced = trees.into_face[face[darts.rev[leaving]]]
        trees.into_face[face[darts.rev[leaving]]] = leaving
        if displaced == NONE or (pivots % 1024 == 0 and stopped(signal, 1024)):
            break
        expose(forest, darts.head[displaced] + 1)
        top = root_of_exposed(forest, darts.head[displaced] + 1)
        if top != tail_of(darts, leaving) + 1:
            break
        entering = darts.rev[displaced]
        evert_exposed(forest, top)
        set_edge(forest, node, 2 * entering, residual[entering], residual[displaced])
        attach(forest, top, node)
        attach(forest, node, darts.head[entering] + 1)
    settle_all(forest)
    for node in range(vertices + 1, 2 * vertices + 1):
        if forest.value[node, UP] != BLANK:
            _release(darts, residual, forest, node)
    return pivots
