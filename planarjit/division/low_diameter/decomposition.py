"""Fakcharoenphol and Talwar's low-diameter decomposition of graphs with no K_r minor.

Each of r - 2 rounds slices every wide cluster into bands of width delta around a root that is far from
the earlier roots. A cluster with no such vertex lies near those roots, and is shattered around them. If
one is still wide after that, the roots and two of its vertices grow into a K_r minor.

A search for a far vertex covers a ball of the whole graph, so each wide cluster costs O(m log n) at worst.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from planarjit.core.arguments import as_count, as_numbers
from planarjit.core.canvas import Canvas
from planarjit.core.result import Result
from planarjit.division.low_diameter.band_cutting import Rounds, Terrain, cut_round, new_rounds
from planarjit.division.low_diameter.clique_minor import clique_minor
from planarjit.errors import InputError
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.ids import VertexIds
from planarjit.graph.internals import internals
from planarjit.graph.routes.searched import refuse_rules
from planarjit.graph.weights.choice import WeightChoice, check_not_negative, edge_weights, weight_choice
from planarjit.runtime.arrays import NONE, Array, Index, frozen
from planarjit.runtime.jobs import Job, Progress
from planarjit.runtime.memory import require_memory
from planarjit.structures.buckets import group_by
from planarjit.structures.union_find import merge_pairs


@dataclass(frozen=True, eq=False, repr=False)
class Decomposition(Result):
    """Connected clusters of low weak diameter: distances are measured in the whole graph, ignoring directions.

    Its table has one row per vertex: `vertex` and `cluster`.

    Attributes
    ----------
    cluster
        Per vertex. The clusters are numbered in the order of their lowest vertices.
    cut_edges
        The edges between clusters.
    cut_capacity
        The sum of their capacities.
    cut_bound
        `2 (r - 2) / delta` times the sum of capacity times length; `cut_capacity` is at most this, or with a seed
        its mean is.
    diameter_bound
        No two vertices of a cluster are further apart, unless there is a `minor`.
    minor
        None; or, if a cluster stayed wider, r disjoint connected sets of vertices, each pair joined by an edge.
    """

    cluster: Index
    cut_edges: Index
    cut_capacity: float
    cut_bound: float
    diameter_bound: float
    minor: tuple[Index, ...] | None
    _ids: VertexIds = field(kw_only=True)
    _length: WeightChoice = field(default=None, kw_only=True)
    _capacity: WeightChoice = field(default=None, kw_only=True)
    _is_random: bool = field(default=False, kw_only=True)

    def _summary(self) -> str:
        ending = f"diameter <= {self.diameter_bound}" if self.minor is None else f"a K{len(self.minor)} minor"
        return f"{self.cluster.max(initial=-1) + 1:,} clusters, {self.cut_edges.size:,} cut edges, {ending}"

    def _vertex_columns(self) -> dict[str, Any]:
        return {"cluster": self.cluster}

    def _draw(self, canvas: Canvas) -> None:
        canvas.colour_by_piece(self.cluster)


def low_diameter_decomposition(
    g: Graph,
    delta: float,
    *,
    r: int = 5,
    length: Any = None,
    capacity: Any = None,
    seed: int | None = None,
    progress: Progress = False,
) -> Decomposition:
    """Cut few edges so that every cluster has weak diameter O(r delta), or find a K_r minor.

    Parameters
    ----------
    g
        Any graph. Directions are ignored.
    delta
        The width of a band. With unit lengths and a whole delta the diameter is at most `(8r + 2) delta`,
        and otherwise `(12r + 2) delta`.
    r
        The size of the clique that the graph should not have as a minor; at least 3. A planar graph has no K_5 minor,
        so with the default it always gets its clusters.
    length, capacity
        As in `shortest_paths` and `max_flow`, but neither may be negative. An edge's capacity is the cost of cutting
        it, and must be finite.
    seed
        Cut at random, so that each edge is cut with a chance of at most `2 (r - 2) length / delta`, whatever the
        capacities. Equal seeds give equal clusters. By default each cut goes where it costs least.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    Decomposition
        Each vertex's `cluster`, the `cut_edges`, the bounds that they keep, and any `minor`.

    Examples
    --------
    >>> import planarjit as pj
    >>> found = pj.low_diameter_decomposition(pj.generators.grid(200), 8, length=1)
    >>> found.diameter_bound, found.minor, found.cut_capacity <= found.cut_bound
    (336.0, None, True)
    """
    check_graph(g)
    refuse_rules(g, "low_diameter_decomposition")
    r = as_count(r, "r", 3)
    width = as_numbers(delta, "delta")
    if width.ndim or not 0 < width < 1e300 / r:
        raise InputError(f"delta is {delta!r}; give one positive number")
    delta = float(width)
    require_memory(24 * r * g.num_vertices + (2**16 + 8 * r) * r, f"a decomposition with r = {r}", "lower r")
    seed = None if seed is None else as_count(seed, "seed", 0)
    length_choice = weight_choice(g, length, "length")
    capacity_choice = weight_choice(g, capacity, "capacity")
    length = _weights(g, length_choice, "length")
    capacity = _weights(g, capacity_choice, "capacity")
    present = length < np.inf
    if (capacity[present] == np.inf).any():
        raise InputError("a capacity is infinite, and any edge may have to be cut; make it finite")

    # `clique_minor` says why the roots must lie this far apart.
    inner = internals(g)
    counts_edges = (length[present] == 1).all() and delta.is_integer()
    far = (4 if counts_edges else 6) * r * delta
    terrain = _terrain(g, length, capacity, delta, far)
    if seed is not None:
        random = np.random.default_rng(seed)
        terrain = terrain._replace(draw=random.random((r, r)), phase=random.random(g.num_vertices))
    rounds = new_rounds(g.num_vertices, inner.darts.head.size, r)

    with Job(8 * (g.num_vertices + g.num_edges), 1, progress) as job:
        leader, wide_pair = _decompose(terrain, rounds, job)
        minor = None
        if wide_pair is not None:
            branch_sets = job.run(clique_minor, terrain, rounds, *wide_pair)
            minor = tuple(frozen(np.sort(inner.numbering.order[own]).astype(np.int64)) for own in branch_sets)

    # Number the clusters by their lowest vertices.
    _, lowest, cluster = np.unique(leader[inner.numbering.rank], return_index=True, return_inverse=True)
    cluster = np.argsort(np.argsort(lowest))[cluster]
    cut = np.flatnonzero((cluster[g.tail] != cluster[g.head]) & present)
    return Decomposition(
        cluster=frozen(cluster),
        cut_edges=frozen(cut),
        cut_capacity=float(capacity[cut].sum()),
        cut_bound=2 * (r - 2) * float(capacity[present] @ length[present]) / delta,
        diameter_bound=2 * (far + delta),
        minor=minor,
        _ids=inner.ids,
        _length=length_choice,
        _capacity=capacity_choice,
        _is_random=seed is not None,
    )


def _weights(g: Graph, choice: WeightChoice, role: str) -> Array:
    values = edge_weights(g, choice, role)
    check_not_negative(values, role)
    return values.astype(np.float64)


def _terrain(g: Graph, length: Array, capacity: Array, delta: float, far: float) -> Terrain:
    """A link takes its shorter direction, and the cost of both. One longer than delta is cut from the start."""
    darts = internals(g).darts

    # The appended values serve the darts that have no edge, whose `edge` is NONE.
    dart_length = np.append(length, np.inf)[darts.edge]
    dart_cost = np.append(np.where(length < np.inf, capacity, 0), 0)[darts.edge]

    link_length = np.minimum(dart_length, dart_length[darts.rev])
    is_one_edge = darts.edge == darts.edge[darts.rev]
    return Terrain(
        darts=darts,
        length=np.where(link_length <= delta, link_length, np.inf),
        cost=np.where(is_one_edge, dart_cost, dart_cost + dart_cost[darts.rev]),
        delta=delta,
        far=far,
        draw=np.empty((0, 0)),
        phase=np.empty(0),
    )


def _decompose(terrain: Terrain, rounds: Rounds, job: Job) -> tuple[Index, tuple[int, int] | None]:
    """Run the rounds. Returns a name for each inner vertex's cluster, and any two far vertices of one cluster."""
    darts = terrain.darts
    vertices = rounds.part.size
    links = np.flatnonzero((darts.head[darts.rev] < darts.head) & (terrain.length < np.inf))
    tail = darts.head[darts.rev[links]]
    head = darts.head[links]

    wide_pair = None
    job.stage("decomposing", len(rounds.cluster))
    for level, cluster in enumerate(rounds.cluster):
        # The clusters are the components of the links that no round has cut.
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
