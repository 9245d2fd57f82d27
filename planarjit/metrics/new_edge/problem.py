"""What all searches for a new edge share: rows of distances, and the stretch that one new edge leaves.

Vertices keep the user's positions. A vertex's *row* is its distances to all vertices. Seen from a source, a new edge
has a *near* end and a *far* end, which is no nearer. The new distance to a vertex is then the lesser of the old one,
and the way by the near end, the edge and the far end.
"""

from typing import NamedTuple

import numpy as np

from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.metrics.space import Space, separation, stretch_of
from planarjit.runtime.arrays import NONE, Array, Index, all_frozen, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.search.arcs import Arcs, Tree
from planarjit.search.searches import dijkstra_on_heap
from planarjit.structures.buckets import group_by
from planarjit.structures.heap import Heap, new_heap

SLACK = 1 + 2.0**-40
"""Values this close count as tied, so that rounding does not make a search try every one of equal candidates."""


class Problem(NamedTuple):
    """The graph, and what a search from each vertex found before any edge was added."""

    arcs: Arcs
    space: Space
    stored: Array  # the rows of some vertices
    slot: Index  # per vertex, its row in `stored`, or NONE
    stretch: Array  # per vertex, its greatest stretch to a vertex that it reaches
    partner: Index  # per vertex, the vertex that gives that stretch
    leader: Index  # per vertex, the least vertex of its component
    order: Index  # the vertices by falling stretch
    components: int


class Scratch(NamedTuple):
    """One thread's workspace."""

    rows: Array  # three: for a source, and for the two ends of an edge
    parent: Index  # this and the next three are for Dijkstra's search
    seed: Index
    heap: Heap
    quiet: Signal  # never stops, and shows no progress
    joined: Array  # per vertex; all false between uses
    steps: Array  # one counter of work


class Choice(NamedTuple):
    """A new edge, and the stretch factor that it leaves. The ends are NONE if no edge can be added."""

    value: float
    first: int
    second: int
    steps: int


def new_scratch(size: int) -> Scratch:
    return Scratch(
        rows=np.empty((3, size)),
        parent=indices(size),
        seed=indices(1),
        heap=new_heap(size, np.float64),
        quiet=np.zeros(2, np.int64),
        joined=np.zeros(size, np.bool_),
        steps=np.zeros(1, np.int64),
    )


def pose(g: Graph, link_length: Array, space: Space, rows: int, job: Job) -> Problem:
    """Search from every vertex, and store the rows of the `rows` vertices that have the greatest stretch."""
    size = g.num_vertices
    vertices = np.arange(size, dtype=np.int32)
    problem = Problem(
        arcs=_arcs_by_user_vertex(g, link_length),
        space=space,
        stored=np.empty((min(rows, size), size)),
        slot=indices(size, NONE),
        stretch=np.empty(size),
        partner=indices(size),
        leader=indices(size),
        order=vertices,
        components=0,
    )

    _search_from(problem, vertices, rows >= size, "stretch of each vertex", job)
    ranking = np.argsort(-problem.stretch, kind="stable").astype(np.int32)
    if 0 < rows < size:
        _search_from(problem, ranking[:rows], True, "distances to keep", job)
    return problem._replace(order=ranking, components=int(np.count_nonzero(problem.leader == vertices)))


def _arcs_by_user_vertex(g: Graph, link_length: Array) -> Arcs:
    """Without loops and absent edges."""
    darts = internals(g).darts
    order = internals(g).numbering.order
    tail = order[darts.head[darts.rev]]
    head = order[darts.head]
    is_kept = (tail != head) & (link_length < np.inf)
    first, members = group_by(np.where(is_kept, tail, NONE), g.num_vertices)
    return all_frozen(Arcs(first, head[members], link_length[members]))


def _search_from(problem: Problem, sources: Index, keep: bool, stage: str, job: Job) -> None:
    def search(share: tuple[int, int]) -> None:
        start, stop = share
        _survey(problem, new_scratch(problem.stretch.size), sources, start, stop, keep, job.signal)

    job.stage(stage, sources.size)
    job.map(search, job.shares(sources.size))


def worst_pair_after(problem: Problem, first: int, second: int, job: Job) -> tuple[float, int, int]:
    """The stretch factor with this new edge, and a pair that has it."""
    return job.run(evaluate, problem, new_scratch(problem.stretch.size), first, second, np.inf, job.signal)


@kernel
def load_row(problem: Problem, scratch: Scratch, source: int, row: Array) -> None:
    """Write the distances from `source` to `row`: a copy if they are stored, and otherwise by a search."""
    slot = problem.slot[source]
    scratch.steps[0] += row.size
    for vertex in range(row.size):
        row[vertex] = np.inf if slot == NONE else problem.stored[slot, vertex]
    if slot == NONE:
        row[source] = 0.0
        scratch.seed[0] = source
        dijkstra_on_heap(problem.arcs, Tree(row, scratch.parent), scratch.seed, scratch.heap, scratch.quiet)


@kernel
def load_separations(space: Space, source: int, row: Array) -> None:
    """Write the separations from `source` to `row`."""
    for vertex in range(row.size):
        row[vertex] = separation(space, source, vertex)


@inline
def ceiling(problem: Problem, source: int) -> float:
    """A bound on the stretch from this source, whichever edge is added."""
    return problem.stretch[source] if problem.components == 1 else np.inf


@inline
def stretch_after(
    one: Array, other: Array, distance: float, apart: float, first: int, second: int, length: float
) -> float:
    """The stretch of the pair with the rows `one` and `other`, once an edge joins `first` and `second`."""
    by_new_edge = min(one[first] + other[second], one[second] + other[first]) + length
    return stretch_of(min(distance, by_new_edge), apart)


@kernel
def mark_joined(problem: Problem, joined: Array, vertex: int, any_length: bool, mark: bool) -> None:
    """Set `joined` to `mark` for the vertices to which no new edge from `vertex` is allowed.

    Those are itself and its neighbours. Unless `any_length`, a neighbour is allowed if a new edge would be shorter.
    """
    arcs = problem.arcs
    joined[vertex] = mark
    for arc in range(arcs.first[vertex], arcs.first[vertex + 1]):
        if any_length or arcs.length[arc] <= SLACK * separation(problem.space, vertex, arcs.head[arc]):
            joined[arcs.head[arc]] = mark


@kernel
def worst_from(space: Space, source: int, direct: Array, across: float, onward: Array) -> tuple[float, int]:
    """Return the greatest stretch from a source with a new edge, and the partner that gives it.

    `direct` is the source's row, `onward` is the far end's, and `across` is the way to the far end by the new edge.
    """
    worst = 0.0
    partner = 0 if source else 1
    for vertex in range(direct.size):
        distance = min(direct[vertex], across + onward[vertex])
        stretch = stretch_of(distance, separation(space, source, vertex))
        if stretch > worst:
            worst = stretch
            partner = vertex
    return worst, partner


@kernel
def _survey(
    problem: Problem, scratch: Scratch, sources: Index, start: int, stop: int, keep: bool, signal: Signal
) -> None:
    """Write the `stretch`, `partner` and `leader` of `sources[start:stop]`. With `keep`, store their rows too."""
    for place in range(start, stop):
        source = sources[place]
        row = problem.stored[place] if keep else scratch.rows[0]
        load_row(problem, scratch, source, row)
        problem.slot[source] = place if keep else NONE

        worst = 0.0
        partner = 0 if source else 1
        leader = source
        for vertex in range(row.size):
            if row[vertex] < np.inf:
                stretch = stretch_of(row[vertex], separation(problem.space, source, vertex))
                leader = min(leader, vertex)
                if stretch > worst:
                    worst = stretch
                    partner = vertex
        problem.stretch[source] = worst
        problem.partner[source] = partner
        problem.leader[source] = leader
        if stopped(signal, 1):
            return


@kernel
def evaluate(
    problem: Problem, scratch: Scratch, first: int, second: int, enough: float, signal: Signal
) -> tuple[float, int, int]:
    """Return the stretch factor with this new edge, and its pair; or the first pair found whose stretch is `enough`."""
    leader = problem.leader
    for vertex in range(leader.size):
        if leader[vertex] != leader[first] and leader[vertex] != leader[second]:
            return np.inf, first, vertex

    direct, of_first, of_second = scratch.rows[0], scratch.rows[1], scratch.rows[2]
    load_row(problem, scratch, first, of_first)
    load_row(problem, scratch, second, of_second)
    if problem.components == 2:
        return _evaluate_bridge(problem, scratch, first, second, enough, signal)

    # A new edge raises no stretch, so go by falling stretch, and stop at the first source that cannot be worse.
    length = separation(problem.space, first, second)
    worst = 0.0
    one, other = first, second
    for source in problem.order:
        if problem.stretch[source] <= SLACK * worst or worst >= enough or stopped(signal, 0):
            break
        load_row(problem, scratch, source, direct)
        across = min(direct[first], direct[second]) + length
        onward = of_second if direct[first] <= direct[second] else of_first
        stretch, partner = worst_from(problem.space, source, direct, across, onward)
        if stretch > worst:
            worst = stretch
            one, other = source, partner
    return worst, one, other


@kernel
def _evaluate_bridge(
    problem: Problem, scratch: Scratch, first: int, second: int, enough: float, signal: Signal
) -> tuple[float, int, int]:
    """`evaluate` for an edge that joins the only two components. `scratch` holds the rows of its ends."""
    leader = problem.leader
    of_first, of_second = scratch.rows[1], scratch.rows[2]
    length = separation(problem.space, first, second)

    # No distance within a component changes.
    one = int(problem.order[0])
    other = int(problem.partner[one])
    worst = problem.stretch[one]
    if worst == 0:
        one, other = first, second

    # Every other pair goes by the new edge, and needs no search.
    for source in range(leader.size):
        if worst >= enough or stopped(signal, 0):
            break
        scratch.steps[0] += leader.size
        if leader[source] != leader[first]:
            continue
        for vertex in range(leader.size):
            if leader[vertex] == leader[second]:
                distance = of_first[source] + of_second[vertex] + length
                stretch = stretch_of(distance, separation(problem.space, source, vertex))
                if stretch > worst:
                    worst = stretch
                    one, other = source, vertex
    return worst, one, other
