"""Fakcharoenphol and Talwar's low-diameter decomposition of graphs with no K_r minor.

Each of r - 2 rounds slices every wide cluster into bands of width delta around a root that is far from
the earlier roots. A cluster with no such vertex lies near those roots, and is shattered around them. If
one is still wide after that, the roots and two of its vertices grow into a K_r minor.

A search for a far vertex covers a ball of the whole graph, so each wide cluster costs O(m log n) at worst.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_count, as_numbers
from planarjit.division.low_diameter.band_cutting import Rounds, Terrain, cut_round, new_rounds
from planarjit.division.low_diameter.clique_minor import clique_minor
from planarjit.errors import InputError
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.ids import VertexIds
from planarjit.graph.internals import internals
from planarjit.graph.weights.choice import check_not_negative, edge_weights, weight_choice
from planarjit.runtime.arrays import NONE, Array, Index, frozen
from planarjit.runtime.jobs import Job, Progress
from planarjit.runtime.memory import require_memory
from planarjit.structures.buckets import group_by
from planarjit.structures.union_find import merge_pairs


@dataclass(frozen=True, eq=False, repr=False)
class Decomposition:
    """Connected clusters of low weak diameter: distances are measured in the whole graph, both ways."""

    cluster: Index
    """Per vertex, numbered by lowest vertex."""
    cut_edges: Index
    """The edges between clusters."""
    cut_capacity: float
    cut_bound: float
    """`2 (r - 2) / delta` times the sum of capacity times length; `cut_capacity` is at most this."""
    diameter_bound: float
    """No two vertices of a cluster are further apart, unless there is a `minor`."""
    minor: tuple[Index, ...] | None
    """If a cluster stayed wider: r disjoint connected sets of vertices, each pair joined by an edge."""
    _ids: VertexIds = field(kw_only=True)

    def __repr__(self) -> str:
        ending = f"diameter <= {self.diameter_bound}" if self.minor is None else f"a K{len(self.minor)} minor"
        return (
            f"Decomposition({self.cluster.max(initial=-1) + 1:,} clusters, {self.cut_edges.size:,} cut edges, {ending})"
        )

    def to_arrow(self) -> pa.Table:
        """One row per vertex: its id and `cluster`."""
        return pa.table({"vertex": self._ids.take(np.arange(self.cluster.size)), "cluster": self.cluster})


def low_diameter_decomposition(
    g: Graph, delta: float, *, r: int = 5, length: Any = None, capacity: Any = None, progress: Progress = False
) -> Decomposition:
    """Cut few edges so that every cluster has weak diameter O(r delta), or find a K_r minor.

    A planar graph has no K_5 minor, so with the default r it always succeeds. Directions are ignored.

    Parameters
    ----------
    delta
        The width of a band. With unit lengths and a whole delta the diameter is at most `(8r + 2) delta`,
        and otherwise `(12r + 2) delta`.
    length, capacity
        As in `shortest_paths` and `max_flow`. An edge's capacity is the cost of cutting it.

    Examples
    --------
    >>> import planarjit as pj
    >>> found = pj.low_diameter_decomposition(pj.generators.grid(200), 8, length=1)
    >>> found.diameter_bound, found.minor, found.cut_capacity <= found.cut_bound
    (336.0, None, True)
    """
    check_graph(g)
    r = as_count(r, "r", 3)
    width = as_numbers(delta, "delta")
    if width.ndim or not 0 < width < 1e300 / r:
        raise InputError(f"delta is {delta!r}; give one positive number")
    require_memory(24 * r * g.num_vertices + 2**16 * r, f"a decomposition with r = {r}", "lower r")
    length, capacity = (_weights(g, given, role) for role, given in (("length", length), ("capacity", capacity)))
    present = length < np.inf
    delta = float(width)
    if (capacity[present] == np.inf).any():
        raise InputError("a capacity is infinite, and any edge may have to be cut; make it finite")
    far = (4 if (length[present] == 1).all() and delta.is_integer() else 6) * r * delta
    terrain = _terrain(g, length, capacity, delta, far)
    rounds = new_rounds(g.num_vertices, internals(g).darts.head.size, r)
    with Job(8 * (g.num_vertices + g.num_edges), 1, progress) as job:
        leader, wide_pair = _decompose(terrain, rounds, job)
        branches = None if wide_pair is None else job.run(clique_minor, terrain, rounds, *wide_pair)
    order = internals(g).numbering.order
    _, lowest, cluster = np.unique(leader[internals(g).numbering.rank], return_index=True, return_inverse=True)
    cluster = np.argsort(np.argsort(lowest))[cluster]
    cut = np.flatnonzero((cluster[g.tail] != cluster[g.head]) & present)
    bound = 2 * (r - 2) * float(capacity[present] @ length[present]) / delta
    minor = None if branches is None else tuple(frozen(np.sort(order[part]).astype(np.int64)) for part in branches)
    return Decomposition(
        frozen(cluster), frozen(cut), float(capacity[cut].sum()), bound, 2 * (far + delta), minor, _ids=internals(g).ids
    )


def _weights(g: Graph, given: Any, role: str) -> Array:
    values = edge_weights(g, weight_choice(g, given, role), role)
    check_not_negative(values, role)
    return values.astype(np.float64)


def _terrain(g: Graph, length: Array, capacity: Array, delta: float, far: float) -> Terrain:
    """A link takes its shorter direction, and the cost of both. One longer than delta is cut from the start."""
    darts = internals(g).darts
    along, cost = (
        np.append(length, np.inf)[darts.edge],
        np.append(np.where(length < np.inf, capacity, 0), 0)[darts.edge],
    )
    link = np.minimum(along, along[darts.rev])
    cost = np.where(darts.edge == darts.edge[darts.rev], cost, cost + cost[darts.rev])
    return Terrain(darts, np.where(link <= delta, link, np.inf), cost, delta, far)


def _decompose(terrain: Terrain, rounds: Rounds, job: Job) -> tuple[Index, tuple[int, int] | None]:
    darts, vertices = terrain.darts, rounds.part.size
    links = np.flatnonzero((darts.head[darts.rev] < darts.head) & (terrain.length < np.inf))
    tail = darts.head[darts.rev[links]]
    head = darts.head[links]
    wide_pair = None
    job.stage("decomposing", len(rounds.cluster))
    for level, cluster in enumerate(rounds.cluster):
        uncut = rounds.part[tail] == rounds.part[head]
        tail, head = tail[uncut], head[uncut]
        cluster[:] = merge_pairs(vertices, tail, head)[0]
        first, members = group_by(np.where(rounds.settled, NONE, cluster), vertices)
        if members.size == 0:
            break
        found = job.run(cut_round, terrain, rounds, level, first, members, job.signal)
        wide_pair = found if found[0] != NONE else None
        job.advance(1)
    return cluster, wide_pair
