"""The source side of a least cut, by the methods that work in the dual or in fixed point.

Capacities are floats by dart, and sides are masks of inner vertices. A side is None if every cut is infinite.
"""

import math
from typing import NamedTuple

import numpy as np

from planarjit.cuts.cycles.bounded_search import undirected_links
from planarjit.cuts.cycles.level_graph import Level
from planarjit.cuts.cycles.shortest_cycle import Lengths, shortest_cycle
from planarjit.cuts.minimum.hao_orlin import capacity_bits, hao_orlin
from planarjit.cuts.minimum.reif import separating_walk
from planarjit.cuts.rounded_weights import MOST_BITS, Witness, finite_total, solve_rounded
from planarjit.errors import LimitError
from planarjit.flows.network import crossing_darts, reached
from planarjit.graph.darts import Darts, build_darts
from planarjit.graph.embedding.dual import dual
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.runtime.arrays import Array, Index, frozen, indices, inverse
from planarjit.runtime.jobs import Job
from planarjit.structures.union_find import merge_pairs


class Capacities(NamedTuple):
    of_dart: Array  # float64; 0 against a one-way edge, and along a loop
    integer: bool
    symmetric: bool


class Side(NamedTuple):
    members: Array | None
    method: str
    work: int


def closed_side(darts: Darts, capacity: Array, job: Job) -> Array | None:
    """Some of the vertices, with no capacity leaving them; None if the graph is strongly connected."""
    is_open = (capacity > 0).astype(np.int64)
    start = indices(1, 0)
    if not (side := job.run(reached, darts, is_open, start)).all():
        return side
    side = ~job.run(reached, darts, is_open[darts.rev], start)
    return side if side.any() else None


def side_by_dual_cycle(g: Graph, capacities: Capacities, method: str, r: int, job: Job) -> Side:
    """The graph must be connected. A cycle of the dual crosses just the darts that leave one side."""
    (darts, crossed) = _dual(g, job)
    bound = _best_vertex(internals(g).darts, capacities.of_dart).value
    lengths = Lengths(capacities.of_dart[crossed], capacities.integer, capacities.symmetric)
    cycle, method, work = shortest_cycle(undirected_links(darts), lengths, method, r, job, bound)
    if cycle.size == 0:
        return Side(None, method, work)
    return Side(
        _enclosed(
            internals(g).darts, crossed[cycle], internals(g).darts.head[internals(g).darts.rev[crossed[cycle[0]]]], job
        ),
        method,
        work,
    )


def side_by_reif(g: Graph, capacities: Capacities, source: int, sink: int, bound: float, job: Job) -> Side:
    """The terminals must be connected, and `bound` at least their cut."""
    (darts, crossed) = _dual(g, job)
    capacity = capacities.of_dart
    work = 0
    face = frozen(internals(g).darts.head[crossed])
    ends = inverse(crossed)[internals(g).darts.rev[internals(g).darts.first[[source, sink]]]]

    def solve(rounded: Array, ceiling: int) -> tuple[int, Witness] | None:
        nonlocal work
        least, walk, steps = separating_walk(Level(darts, rounded), face, ends, ceiling, job)
        work = work + steps
        side = _enclosed(internals(g).darts, crossed[walk], source, job)
        return (least, _witness(internals(g).darts, capacity, side)) if least < ceiling else None

    job.stage("halving the seam")
    found = solve_rounded(capacity[crossed], capacities.integer, bound, solve)
    return Side(found and found.members, "reif", work)


def side_by_preflows(darts: Darts, capacities: Capacities, job: Job, bound: float = np.inf) -> Side:
    """The graph must be connected. The side may be None if no cut is below `bound`."""
    capacity = capacities.of_dart
    work = 0

    def solve(rounded: Array, ceiling: int) -> tuple[int, Witness] | None:
        nonlocal work
        least, side, steps = hao_orlin(darts, rounded, job)
        work += steps
        return (least, _witness(darts, capacity, side)) if least < ceiling else None

    bits, bound = min(capacity_bits(darts), MOST_BITS), min(bound, _best_vertex(darts, capacity).value)
    found = solve_rounded(capacity, capacities.integer, bound, solve, bits)
    return Side(found and found.members, "hao-orlin", work)


def side_by_merged_preflows(darts: Darts, capacities: Capacities, job: Job) -> Side:
    """For a strongly connected graph. First merge the ends of each link that no cut below the best vertex's crosses."""
    capacity = capacities.of_dart
    tail = darts.head[darts.rev]
    head = darts.head
    best = _best_vertex(darts, capacity)
    heavy = np.flatnonzero(np.minimum(capacity, capacity[darts.rev]) >= best.value)
    leaders, label = np.unique(
        job.run(merge_pairs, best.members.size, tail[heavy], head[heavy])[0], return_inverse=True
    )
    if leaders.size == 1 or best.value <= capacity[capacity > 0].min():
        return Side(best.members, "hao-orlin", 0)
    tail = label[tail].astype(np.int32)
    head = label[head].astype(np.int32)
    links = np.flatnonzero(tail < head)
    merged = job.run(build_darts, leaders.size, tail[links], head[links], np.zeros(links.size, np.bool_))
    along = links[merged.edge]
    own = capacity[np.where(head[along] == merged.head, along, darts.rev[along])]
    try:
        side, method, work = side_by_preflows(merged, capacities._replace(of_dart=own), job, best.value)
    except LimitError:  # the higher degrees have left too few bits
        return side_by_preflows(darts, capacities, job)
    better = side is not None and _witness(merged, own, side).value < best.value
    return Side(side[label] if side is not None and better else best.members, method, work)


def _dual(g: Graph, job: Job) -> tuple[Darts, Index]:
    """The dual's darts, and the dart that each crosses from left to right."""
    other = job.run(dual, g)
    crossed = indices(internals(g).darts.head.size)
    crossed[internals(other).numbering.dart] = internals(g).numbering.dart
    crossed[internals(other).darts.rev[internals(other).numbering.dart]] = internals(g).darts.rev[
        internals(g).numbering.dart
    ]
    return internals(other).darts, crossed


def _enclosed(darts: Darts, walls: Index, vertex: int, job: Job) -> Array:
    is_open = np.ones(darts.head.size, np.int64)
    is_open[walls] = is_open[darts.rev[walls]] = 0
    return job.run(reached, darts, is_open, indices(1, vertex))


def _best_vertex(darts: Darts, capacity: Array) -> Witness:
    """The least cut out of one vertex or into one."""
    finite_total(capacity)
    degree = np.array([np.add.reduceat(own, darts.first[:-1]) for own in (capacity, capacity[darts.rev])])
    inward, vertex = divmod(int(degree.argmin()), degree.shape[1])
    return Witness(float(degree.min()), (np.arange(degree.shape[1]) == vertex) != inward)


def _witness(darts: Darts, capacity: Array, side: Array) -> Witness:
    return Witness(math.fsum(capacity[crossing_darts(darts, side)]), side)
