"""Klein and Mozes' flow from many sources to one sink, in O(D n log n) for a radial diameter of D.

Every source first sends all that it could along a spanning tree. The other links are a tree of the dual,
found by right-first search, and leafmost pivots make that a shortest-path tree. An overfull dart that
points to the sink closes a negative cycle: its overflow is pushed back, and what lies below it becomes
one source and is never touched again. The result is a preflow.

In the link-cut forest, node 0 is NIL, so tree node v is `v + 1`. The nodes of the edges come after all of those.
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
from planarjit.search.cotree_watched import cut_watched, hang_watched, rejoin_watched
from planarjit.structures.link_cut import (
    DOWN,
    NIL,
    UP,
    Forest,
    clear_node,
    new_forest,
    refresh,
    root_of_exposed,
    shift_path,
)
from planarjit.structures.link_cut_search import Watch, expose_watched, leafmost_negative, new_watch, watch_path
from planarjit.structures.union_find import find_set


def klein_mozes(network: Network, faces: Faces, job: Job) -> int:
    """Make the network's flow maximum. Returns the number of pivots and negative cycles."""
    darts = network.darts
    sink = int(network.sinks[0])
    num_faces = faces.dart.size
    vertices = darts.first.size - 1
    if darts.first[sink] == darts.first[sink + 1]:
        return 0

    # Find the first tree of the dual, and saturate its darts.
    slack = network.residual.copy()
    nodes = 2 * vertices  # those after the vertices are the sources that cycles become
    tree = Cotree(
        rev=darts.rev.copy(),
        lower=darts.head[darts.rev],
        target=faces.of_dart[darts.rev],
        slack=slack,
        into=indices(num_faces, NONE),
        up=indices(nodes, NONE),
    )
    potential = np.zeros(num_faces, np.int64)
    job.run(_right_first, darts, faces, tree, int(darts.first[sink]), potential, indices(num_faces, NONE))
    circulate(network._replace(residual=slack), faces.of_dart, potential, job)

    # Each source supplies the whole capacity of its darts.
    supply = np.zeros(vertices, np.int64)
    np.add.at(supply, tree.lower, network.residual)
    supply *= np.bincount(network.sources, minlength=vertices)

    # Send that along the spanning tree, and pivot until no dart is overfull.
    forest = new_forest(2 * nodes)
    watch = new_watch(nodes, tree.lower, tree.rev)
    job.run(_plant, darts, tree, forest, watch, sink, supply, indices(vertices))
    work = job.run(_relax, tree, forest, watch, sink, np.arange(nodes + 1, dtype=np.int32), job.signal)
    job.run(harvest, tree, forest)

    net = network.residual - slack
    make_feasible(network, net, faces, job)
    np.subtract(network.residual, net, out=network.residual)
    return work


@inline
def _previous_in_face(darts: Darts, dart: int) -> int:
    """The inverse of `next_in_face`."""
    tail = tail_of(darts, dart)
    return darts.rev[(darts.first[tail + 1] if dart == darts.first[tail] else dart) - 1]


@kernel
def _right_first(darts: Darts, faces: Faces, tree: Cotree, start: int, potential: Array, current: Index) -> None:
    """Search the dual depth first, walking each face backwards from where it was entered.

    Writes the tree to `tree.into`, and the distances along it to `potential`. `current` is each face's last dart tried.
    """
    face = root = faces.of_dart[start]
    current[root] = start
    while True:
        dart = current[face] = _previous_in_face(darts, current[face])
        beyond = tree.target[dart]
        if current[beyond] == NONE:
            tree.into[beyond] = dart
            current[beyond] = darts.rev[dart]
            potential[beyond] = potential[face] + tree.slack[dart]
            face = beyond
        elif darts.rev[dart] == tree.into[face]:  # back at the entrance
            face = beyond
        if face == root and current[root] == start:
            return


@kernel
def _plant(darts: Darts, tree: Cotree, forest: Forest, watch: Watch, sink: int, supply: Array, order: Index) -> None:
    """Build the spanning tree in `tree.up` and in the forest, and send each `supply` along it to the sink."""
    for node in range(2 * tree.up.size + 1):
        clear_node(forest, node)

    # Search from the sink, along the links that the dual tree does not cross.
    order[0] = sink
    scanned = 0
    size = 1
    while scanned < size:
        vertex = order[scanned]
        scanned += 1
        for dart in range(darts.first[vertex], darts.first[vertex + 1]):
            back = darts.rev[dart]
            is_crossed = dart == tree.into[tree.target[dart]] or back == tree.into[tree.target[back]]
            if dart != tree.up[vertex] and not is_crossed:
                tree.up[darts.head[dart]] = back
                order[size] = darts.head[dart]
                size += 1

    # From the leaves up, send the supplies and link the forest.
    for place in range(size - 1, 0, -1):
        vertex = order[place]
        dart = tree.up[vertex]
        above = darts.head[dart]
        tree.slack[dart] -= supply[vertex]
        tree.slack[darts.rev[dart]] += supply[vertex]
        supply[above] += supply[vertex]
        hang_watched(tree, forest, vertex + 1, tree.up.size + vertex + 1, dart)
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
        merged[node] = root  # the node lies inside a cycle that was cut off


@kernel
def _relax(tree: Cotree, forest: Forest, watch: Watch, sink: int, merged: Index, signal: Signal) -> int:
    """Relax leafmost overfull darts until there is none, and return their number.

    `merged` is a union-find of the forest's nodes. Invariant: every dart of the dual tree has no slack.
    """
    top = sink + 1
    fresh = tree.up.size // 2  # the next node for a cycle to become
    steps = 0
    while True:
        edge = leafmost_negative(forest, watch, top)
        if edge == NIL or (steps % 1024 == 0 and stopped(signal, 0)):
            return steps
        dart = release(tree, forest, edge)
        up = forest.value[edge, UP]
        down = forest.value[edge, DOWN]
        steps += 1

        # `joining` is the dart that takes this one's place in the spanning tree.
        if up < 0:  # a negative cycle: push the overflow back
            joining = dart
            _shift_from(tree, forest, watch, sink, merged, dart, up)
        else:  # a pivot: the dart's reverse enters the dual tree
            joining = tree.into[tree.target[tree.rev[dart]]]
            tree.into[tree.target[tree.rev[dart]]] = tree.rev[dart]
            _shift_from(tree, forest, watch, sink, merged, joining, -down)
            _shift_from(tree, forest, watch, sink, merged, tree.rev[joining], down)
            tree.slack[joining] -= down
            tree.slack[tree.rev[joining]] += down

        # Take the edge out of the forest. Below a negative cycle, everything becomes one new source.
        cut_watched(tree, forest, watch, edge, dart)
        if up < 0:
            merged[tree.lower[dart] + 1] = fresh + 1
            tree.lower[dart] = fresh
            fresh = fresh + 1

        # Hang the part that came loose by the joining dart.
        top = rejoin_watched(tree, forest, watch, edge, joining)
