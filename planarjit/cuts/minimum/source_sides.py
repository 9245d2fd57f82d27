"""The source side of a minimum cut by each method, on the user's capacities.

Capacities are floats by dart, and sides are masks of inner vertices.
"""

import math
from typing import NamedTuple

import numpy as np

from planarjit.cuts.cycles.bounded_search import undirected_links
from planarjit.cuts.cycles.level_graph import Level
from planarjit.cuts.cycles.shortest_cycle import Lengths, shortest_cycle
from planarjit.cuts.minimum.hao_orlin import capacity_bits, hao_orlin
from planarjit.cuts.minimum.nagamochi_ibaraki import nagamochi_ibaraki
from planarjit.cuts.minimum.reif import separating_walk
from planarjit.cuts.rounded_weights import MOST_BITS, Witness, finite_total, solve_rounded
from planarjit.errors import LimitError
from planarjit.flows.network import crossing_darts, reached
from planarjit.graph.darts import Darts, build_darts
from planarjit.graph.embedding.dual import dual
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.graph.weights.undirected import bounded
from planarjit.runtime.arrays import Array, Index, frozen, indices, inverse
from planarjit.runtime.jobs import Job
from planarjit.search.arcs import Arcs
from planarjit.structures.union_find import merge_pairs

CONTRACTIONS = "nagamochi-ibaraki"
PREFLOWS = "hao-orlin"
REIF = "reif"


class Capacities(NamedTuple):
    of_dart: Array  # float64; 0 against a one-way edge, and along a loop
    integer: bool
    symmetric: bool


class Side(NamedTuple):
    members: Array | None  # None if every cut is infinite, or where a function says so
    method: str
    work: int


def closed_side(darts: Darts, capacity: Array, job: Job) -> Array | None:
    """Some of the vertices, with no capacity leaving them; None if the graph is strongly connected."""
    is_open = (capacity > 0).astype(np.int64)
    start = indices(1, 0)
    reached_from_start = job.run(reached, darts, is_open, start)
    if not reached_from_start.all():
        return reached_from_start
    reaches_start = job.run(reached, darts, is_open[darts.rev], start)
    return None if reaches_start.all() else ~reaches_start


def side_by_contractions(darts: Darts, capacities: Capacities, budget: float, job: Job) -> Side:
    """For symmetric capacities. The side is None once more than `budget` arcs have been scanned."""
    arcs = Arcs(darts.first, darts.head, bounded(capacities.of_dart)[0])
    members, work = nagamochi_ibaraki(arcs, budget, job)
    return Side(members, CONTRACTIONS, work)


def side_by_dual_cycle(g: Graph, capacities: Capacities, method: str, r: int, job: Job) -> Side:
    """For a connected planar graph. A cycle of the dual crosses just the darts that leave one side."""
    darts = internals(g).darts
    dual_darts, crossed = _dual(g, job)
    bound = _best_vertex(darts, capacities.of_dart).value
    lengths = Lengths(capacities.of_dart[crossed], capacities.integer, capacities.symmetric)
    cycle = shortest_cycle(undirected_links(dual_darts), lengths, method, r, job, bound)
    if cycle.darts.size == 0:
        return Side(None, cycle.method, cycle.work)

    leaving = crossed[cycle.darts]
    inside = darts.head[darts.rev[leaving[0]]]
    return Side(_enclosed(darts, leaving, inside, job), cycle.method, cycle.work)


def side_by_reif(g: Graph, capacities: Capacities, source: int, sink: int, bound: float, job: Job) -> Side:
    """For two connected terminals of an undirected planar graph. `bound` must be at least their cut."""
    darts = internals(g).darts
    capacity = capacities.of_dart
    dual_darts, crossed = _dual(g, job)
    face = frozen(darts.head[crossed])  # the dual's faces are the graph's vertices
    terminal_darts = inverse(crossed)[darts.rev[darts.first[[source, sink]]]]
    work = 0

    def solve(rounded: Array, ceiling: int) -> tuple[int, Witness] | None:
        nonlocal work
        least, walk, steps = separating_walk(Level(dual_darts, rounded), face, terminal_darts, ceiling, job)
        work += steps
        side = _enclosed(darts, crossed[walk], source, job)
        return (least, _witness(darts, capacity, side)) if least < ceiling else None

    job.stage("halving the seam")
    found = solve_rounded(capacity[crossed], capacities.integer, bound, solve)
    return Side(None if found is None else found.members, REIF, work)


def side_by_preflows(darts: Darts, capacities: Capacities, job: Job, bound: float = np.inf) -> Side:
    """For a connected graph. The side may be None if no cut is below `bound`."""
    capacity = capacities.of_dart
    work = 0

    def solve(rounded: Array, ceiling: int) -> tuple[int, Witness] | None:
        nonlocal work
        least, side, steps = hao_orlin(darts, rounded, job)
        work += steps
        return (least, _witness(darts, capacity, side)) if least < ceiling else None

    bound = min(bound, _best_vertex(darts, capacity).value)
    found = solve_rounded(capacity, capacities.integer, bound, solve, min(capacity_bits(darts), MOST_BITS))
    return Side(None if found is None else found.members, PREFLOWS, work)


def side_by_merged_preflows(darts: Darts, capacities: Capacities, job: Job) -> Side:
    """For a strongly connected graph. It first merges the ends of each link that is too heavy to be cut."""
    capacity = capacities.of_dart
    best = _best_vertex(darts, capacity)

    # A cut that beats the best vertex crosses no link that is at least that heavy both ways.
    heavy = np.flatnonzero(np.minimum(capacity, capacity[darts.rev]) >= best.value)
    leader = job.run(merge_pairs, best.members.size, darts.head[darts.rev[heavy]], darts.head[heavy])[0]
    leaders, merged_vertex = np.unique(leader, return_inverse=True)
    if leaders.size == 1 or best.value <= capacity[capacity > 0].min():
        return Side(best.members, PREFLOWS, 0)

    head = merged_vertex[darts.head].astype(np.int32)
    tail = head[darts.rev]
    links = np.flatnonzero(tail < head)
    merged = job.run(build_darts, leaders.size, tail[links], head[links], np.zeros(links.size, np.bool_))
    old_dart = links[merged.edge]
    is_forward = head[old_dart] == merged.head
    merged_capacity = capacity[np.where(is_forward, old_dart, darts.rev[old_dart])]

    try:
        found = side_by_preflows(merged, capacities._replace(of_dart=merged_capacity), job, best.value)
    except LimitError:  # the higher degrees have left too few bits
        return side_by_preflows(darts, capacities, job)
    if found.members is not None and _witness(merged, merged_capacity, found.members).value < best.value:
        return found._replace(members=found.members[merged_vertex])
    return found._replace(members=best.members)


def _dual(g: Graph, job: Job) -> tuple[Darts, Index]:
    """The dual's darts, and the dart that each crosses from left to right."""
    primal = internals(g)
    other = internals(job.run(dual, g))
    crossed = indices(primal.darts.head.size)
    crossed[other.numbering.dart] = primal.numbering.dart
    crossed[other.darts.rev[other.numbering.dart]] = primal.darts.rev[primal.numbering.dart]
    return other.darts, crossed


def _enclosed(darts: Darts, walls: Index, vertex: int, job: Job) -> Array:
    """What a vertex reaches without taking the links of the darts `walls`."""
    is_open = np.ones(darts.head.size, np.int64)
    is_open[walls] = is_open[darts.rev[walls]] = 0
    return job.run(reached, darts, is_open, indices(1, vertex))


def _best_vertex(darts: Darts, capacity: Array) -> Witness:
    """The least of the cuts out of one vertex or into one. No vertex may be isolated."""
    finite_total(capacity)
    out_degree = np.add.reduceat(capacity, darts.first[:-1])
    in_degree = np.add.reduceat(capacity[darts.rev], darts.first[:-1])
    vertices = np.arange(out_degree.size)
    if out_degree.min() <= in_degree.min():
        return Witness(float(out_degree.min()), vertices == out_degree.argmin())
    return Witness(float(in_degree.min()), vertices != in_degree.argmin())


def _witness(darts: Darts, capacity: Array, side: Array) -> Witness:
    return Witness(math.fsum(capacity[crossing_darts(darts, side)]), side)
