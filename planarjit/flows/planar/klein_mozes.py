"""Klein and Mozes' flow from many sources to one sink, in O(D n log n) for a radial diameter of D.

Every source first sends all that it could along a spanning tree. The other links are a tree of the dual,
found by right-first search, and leafmost pivots make that a shortest-path tree. An overfull dart that
points to the sink closes a negative cycle: its overflow is pushed back, and what lies below it becomes
one source and is never touched again. The result is a preflow.
"""

import numpy as np

from planarjit.flows.general.flow_recovery import make_feasible
from planarjit.flows.network import Network
from planarjit.flows.planar.potentials import circulate
from planarjit.graph.darts import Darts, Faces, tail_of
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.search.cotree import Cotree
from planarjit.search.cotree_linked import harvest, release
from planarjit.structures.link_cut import (
    DOWN,
    NIL,
    PARENT,
    RIGHT,
    UP,
    Forest,
    clear_node,
    evert_exposed,
    new_forest,
    refresh,
    remove_edge,
    root_of_exposed,
    set_edge,
    shift_path,
    splay,
)
from planarjit.structures.link_cut_search import Watch, expose_watched, leafmost_negative, new_watch, watch_path
from planarjit.structures.union_find import find_set


def klein_mozes(network: Network, faces: Faces, job: Job) -> int:
    """Returns the number of pivots and negative cycles."""
    darts = network.darts
    sink = int(network.sinks[0])
    count = faces.dart.size
    vertices = darts.first.size - 1
    slack = network.residual.copy()
    if darts.first[sink] == darts.first[sink + 1]:
        return 0
    # The nodes after the vertices are the sources that cycles become.
    up = indices(2 * vertices, NONE)
    tree = Cotree(darts.rev.copy(), darts.head[darts.rev], faces.of_dart[darts.rev], slack, indices(count, NONE), up)
    potential, supply = np.zeros(count, np.int64), np.zeros(vertices, np.int64)
    job.run(_right_first, darts, faces, tree, int(darts.first[sink]), potential, indices(count, NONE))
    circulate(network._replace(residual=slack), faces.of_dart, potential, job)
    np.add.at(supply, tree.lower, network.residual)
    supply *= np.bincount(network.sources, minlength=vertices)
    forest = new_forest(2 * up.size)
    watch = new_watch(up.size, tree.lower, tree.rev)
    job.run(_plant, darts, tree, forest, watch, sink, supply, indices(vertices))
    work = job.run(_relax, tree, forest, watch, sink, np.arange(up.size + 1, dtype=np.int32), job.signal)
    job.run(harvest, tree, forest)
    net = network.residual - slack
    make_feasible(network, net, faces, job)
    np.subtract(network.residual, net, out=network.residual)
    return work


@inline
def _previous_in_face(darts: Darts, dart: int) -> int:
    tail = tail_of(darts, dart)
    return darts.rev[(darts.first[tail + 1] if dart == darts.first[tail] else dart) - 1]


@kernel
def _right_first(darts: Darts, faces: Faces, tree: Cotree, start: int, potential: Array, current: Index) -> None:
    """Search the dual depth first, walking each face backwards from where it was entered."""
    face = root = faces.of_dart[start]
    current[root] = start
    while True:
        dart = current[face] = _previous_in_face(darts, current[face])
        beyond = tree.target[dart]
        if current[beyond] == NONE:
            tree.into[beyond], current[beyond] = dart, darts.rev[dart]
            potential[beyond] = potential[face] + tree.slack[dart]
            face = beyond
        elif darts.rev[dart] == tree.into[face]:
            face = beyond
        if face == root and current[root] == start:
            return


@inline
def _hang(tree: Cotree, forest: Forest, top: int, edge: int, dart: int) -> None:
    """Put an edge above the path under `top`."""
    set_edge(forest, edge, 2 * dart, tree.slack[dart], tree.slack[tree.rev[dart]])
    forest.link[edge, RIGHT], forest.link[top, PARENT] = top, edge
    forest.link[edge, PARENT] = tree.lower[tree.rev[dart]] + 1
    refresh(forest, edge)


@kernel
def _plant(darts: Darts, tree: Cotree, forest: Forest, watch: Watch, sink: int, supply: Array, order: Index) -> None:
    for node in range(2 * tree.up.size + 1):
        clear_node(forest, node)
    order[0] = sink
    scanned = 0
    size = 1
    while scanned < size:
        vertex = order[scanned]
        scanned += 1
        for dart in range(darts.first[vertex], darts.first[vertex + 1]):
            back = darts.rev[dart]
            if (
                dart != tree.up[vertex]
                and dart != tree.into[tree.target[dart]]
                and back != tree.into[tree.target[back]]
            ):
                tree.up[darts.head[dart]], order[size], size = back, darts.head[dart], size + 1
    for place in range(size - 1, 0, -1):
        vertex = order[place]
        dart, above = tree.up[vertex], darts.head[tree.up[vertex]]
        tree.slack[dart] -= supply[vertex]
        tree.slack[darts.rev[dart]] += supply[vertex]
        supply[above] += supply[vertex]
        _hang(tree, forest, vertex + 1, tree.up.size + vertex + 1, dart)
        watch_path(forest, watch, above + 1, tree.up.size + vertex + 1)
        refresh(forest, above + 1)


@kernel
def _shift_from(tree: Cotree, forest: Forest, watch: Watch, sink: int, merged: Index, dart: int, amount: int) -> None:
    """Send `amount` to the sink from the dart's tail, or from the source that it has become part of."""
    while True:
        node = find_set(merged, tree.lower[dart] + 1)
        expose_watched(forest, watch, node)
        root = root_of_exposed(forest, node)
        if root == sink + 1:
            tree.lower[dart] = node - 1
            shift_path(forest, root, amount)
            return
        merged[node] = root


@kernel
def _relax(tree: Cotree, forest: Forest, watch: Watch, sink: int, merged: Index, signal: Signal) -> int:
    top = sink + 1
    fresh = tree.up.size // 2
    steps = 0
    while True:
        edge = leafmost_negative(forest, watch, top)
        if edge == NIL or (steps % 1024 == 0 and stopped(signal, 0)):
            return steps
        dart = release(tree, forest, edge)
        up = forest.value[edge, UP]
        down = forest.value[edge, DOWN]
        steps += 1
        if up < 0:
            joining = dart
            _shift_from(tree, forest, watch, sink, merged, dart, up)
        else:
            joining = tree.into[tree.target[tree.rev[dart]]]
            tree.into[tree.target[tree.rev[dart]]] = tree.rev[dart]
            _shift_from(tree, forest, watch, sink, merged, joining, -down)
            _shift_from(tree, forest, watch, sink, merged, tree.rev[joining], down)
            tree.slack[joining] -= down
            tree.slack[tree.rev[joining]] += down
        expose_watched(forest, watch, tree.lower[dart] + 1)
        splay(forest, edge)
        release(tree, forest, edge)
        remove_edge(forest, edge)
        if up < 0:
            merged[tree.lower[dart] + 1] = fresh + 1
            tree.lower[dart] = fresh
            fresh = fresh + 1
        below, top = tree.lower[joining] + 1, tree.lower[tree.rev[joining]] + 1
        expose_watched(forest, watch, below)
        evert_exposed(forest, below)
        expose_watched(forest, watch, top)
        _hang(tree, forest, below, edge, joining)
        forest.link[top, RIGHT] = edge
        refresh(forest, top)
