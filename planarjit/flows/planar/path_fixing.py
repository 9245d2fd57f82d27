"""FixConservationOnPath, of Borradaile, Klein, Mozes, Nussbaum and Wulff-Nilsen.

Sends flow among the vertices of a path until no residual path leads from an excess on it to a deficit on
it. The path's links start out unlimited. Each in turn gets its capacity back, and Hassin's algorithm moves
the excess before it across. The circulations are kept only as prices of the faces along the path, which
lie on one face of the dual without the path. So a step is one search among those faces.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from planarjit.flows.network import Network
from planarjit.flows.planar.potentials import circulate
from planarjit.graph.darts import Darts, Faces, face_darts
from planarjit.graph.embedding.dual import darts_by_face
from planarjit.runtime.arrays import NONE, Array, Index, all_frozen, frozen, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job
from planarjit.search.arcs import Arcs, Tree
from planarjit.search.searches import dijkstra
from planarjit.structures.buckets import group_by

BLOCKED = 2**60


class Hole(NamedTuple):
    """The dual without the path, and the face that the path leaves in it."""

    dual: Darts
    length: Array  # per dart of the dual
    walk: Index  # the darts around the hole
    times: Index  # the places in the walk at which a face of the path is first met
    faces: Index  # those faces. Searches number them in this order.


class HoleSearch(Protocol):
    """A search among the faces of the path; see `hole_search.py`."""

    work: int

    def rise(self, arcs: Arcs, price: Array, source: int, target: int, limit: int) -> Array:
        """Reduced distances from the source, through the dual and `arcs`, cut off at the target's and at `limit`."""


class _Path(NamedTuple):
    """Arcs 2i and 2i + 1 are the path's link i, forwards and backwards."""

    left: Index  # per arc: its face, as the searches number them
    length: Array  # per arc: its residual capacity, apart from the prices' circulation
    price: Array
    excess: Array  # per vertex
    live: Array  # per vertex; the link after any other stays unlimited, and ends up carrying nothing


def fix_conservation(
    darts: Darts,
    faces: Faces,
    residual: Array,
    path: Index,
    excess: Array,
    live: Array,
    prepare: Callable[[Hole, Job], HoleSearch],
    job: Job,
) -> int:
    """Update `residual`, and the `excess` of each vertex of the path; return the search's work.

    A vertex that is not `live` must have no capacity or excess, and not be the last.
    """
    both_ways = np.stack([path, darts.rev[path]], axis=1).ravel()
    hole = job.run(_hole, darts, faces, residual, both_ways)
    node = indices(faces.dart.size)
    node[hole.faces] = np.arange(hole.faces.size)
    state = _Path(
        left=node[faces.of_dart[both_ways]],
        length=residual[both_ways],
        price=np.zeros(hole.faces.size, np.int64),
        excess=excess,
        live=live,
    )

    # The path's own dual arcs, grouped by face. A search may cross a link only after that link's step.
    first, listed = group_by(state.left, hole.faces.size)
    head = state.left[listed ^ 1]
    link = listed >> 1
    opens_after = np.where(live[link], link, path.size)

    # Wherever a link is too narrow, send a circulation that makes room on it. Only then is the search built.
    search = None
    arc = _advance(state, 0)
    while arc != NONE:
        search = search or prepare(hole, job)
        step = arc >> 1
        arcs = Arcs(first=first, head=head, length=np.where(opens_after < step, state.length[listed], BLOCKED))
        rise = search.rise(arcs, state.price, state.left[arc ^ 1], state.left[arc], abs(excess[step]))
        np.add(state.price, rise, out=state.price)
        _send(state, arc, rise[state.left[arc]])
        np.subtract(state.price, state.price.min(), out=state.price)
        arc = _advance(state, step + 1)
    residual[both_ways] = state.length
    if search is None:
        return path.size

    # Extend the prices to all faces, and send their circulation.
    tree = Tree(distance=np.full(node.size, BLOCKED), parent=indices(node.size))
    tree.distance[hole.faces] = state.price
    job.run(dijkstra, Arcs(hole.dual.first, hole.dual.head, hole.length), tree, hole.faces, job.signal)
    network = Network(darts=darts, residual=residual, sources=path, sinks=path, bound=0)  # no terminal is read
    circulate(network, faces.of_dart, tree.distance, job)
    return search.work + residual.size


def _hole(darts: Darts, faces: Faces, residual: Array, both_ways: Index) -> Hole:
    """Build the dual without the path's darts. A face of this dual is a vertex of the graph, or the whole path."""
    first, crossed = darts_by_face(darts, faces)
    is_kept = np.ones(crossed.size, np.bool_)
    is_kept[both_ways] = False
    kept_before = np.r_[0, np.cumsum(is_kept[crossed])].astype(np.int32)
    crossed = crossed[is_kept[crossed]]
    number = indices(is_kept.size)
    number[crossed] = np.arange(crossed.size)
    back = darts.rev[crossed]
    dual = all_frozen(Darts(first=kept_before[first], head=faces.of_dart[back], rev=number[back], edge=crossed))

    # Walk around the hole, and note where each face of the path is first met.
    on_path = np.zeros(darts.first.size, np.bool_)
    on_path[darts.head[both_ways]] = True
    walk = face_darts(dual, int(on_path[darts.head[back]].argmax()))
    met = faces.of_dart[crossed[walk]]
    times = np.sort(np.unique(met, return_index=True)[1])
    times = times[np.isin(met[times], faces.of_dart[both_ways])]
    return Hole(dual=dual, length=frozen(residual[crossed]), walk=walk[: times[-1] + 1], times=times, faces=met[times])


@inline
def _room(path: _Path, arc: int) -> int:
    """An arc's residual capacity, with the prices' circulation."""
    return path.length[arc] + path.price[path.left[arc]] - path.price[path.left[arc ^ 1]]


@kernel
def _send(path: _Path, arc: int, amount: int) -> None:
    """Send flow along an arc, which moves excess from its tail to its head."""
    path.length[arc] -= amount
    path.length[arc ^ 1] += amount
    path.excess[(arc + 1) >> 1] -= amount
    path.excess[((arc ^ 1) + 1) >> 1] += amount


@kernel
def _advance(path: _Path, start: int) -> int:
    """Take steps until an arc is full with excess still before it, and return that arc; NONE at the end."""
    for step in range(start, path.length.size // 2):
        # Give the link its capacity back: undo whatever it carries beyond that.
        if path.live[step]:
            for arc in range(2 * step, 2 * step + 2):
                _send(path, arc, min(_room(path, arc), 0))

        # Move the excess before the link across it; a deficit moves by flow the other way.
        arc = 2 * step + (path.excess[step] < 0)
        amount = abs(path.excess[step])
        _send(path, arc, min(amount, _room(path, arc)) if path.live[step] else amount)
        if path.excess[step] != 0:
            return arc
    return NONE
