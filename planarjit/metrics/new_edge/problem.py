"""What all searches for a shortcut share: rows of distances, and the stretch that one new edge leaves.

Vertices keep the user's positions. Take a source that is no farther from `near` than from `far`. With an edge
between those two, its distance to v is the lesser of the old one and the way by `near`, the edge and `far`.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.metrics.space import Space, separation, stretch_of
from planarjit.runtime.arrays import NONE, Array, Index, all_frozen, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.search.searches import Arcs, Tree, dijkstra_on_heap
from planarjit.structures.buckets import group_by
from planarjit.structures.heap import Heap, new_heap

SLACK = 1 + 2.0**-40
"""Values this close count as tied, so that rounding does not make a search try every one of equal candidates."""


class Problem(NamedTuple):
    arcs: Arcs
    space: Space
    stored: Array  # some rows of distances
    slot: Index  # per vertex, its row there, or NONE
    own: Array  # per vertex, its greatest stretch to one that it reaches
    partner: Index  # the vertex that gives it
    leader: Index  # the least vertex that it reaches
    order: Index  # the vertices by falling `own`
    parts: int  # the number of components


class Scratch(NamedTuple):
    rows: Array  # of distances: from a source, and from the two ends of an edge
    parent: Index
    seed: Index
    heap: Heap
    quiet: Signal
    joined: Array  # per vertex; all false between uses
    steps: Array  # one counter


class Choice(NamedTuple):
    value: float
    first: int
    second: int
    steps: int


def new_scratch(size: int) -> Scratch:
    search = indices(size), indices(1), new_heap(size, np.float64), np.zeros(2, np.int64)
    return Scratch(np.empty((3, size)), *search, np.zeros(size, np.bool_), np.zeros(1, np.int64))


def pose(g: Graph, link_length: Array, space: Space, rows: int, job: Job) -> Problem:
    """Search from every vertex, and store the distances from the `rows` that have the greatest stretch."""
    size, darts, order = g.num_vertices, internals(g).darts, internals(g).numbering.order
    tail, head = order[darts.head[darts.rev]], order[darts.head]
    first, members = group_by(np.where((tail != head) & (link_length < np.inf), tail, NONE), size)
    arcs = all_frozen(Arcs(first, head[members], link_length[members]))
    each = np.arange(size, dtype=np.int32)
    found = np.empty(size), indices(size), indices(size)
    problem = Problem(arcs, space, np.empty((min(rows, size), size)), indices(size, NONE), *found, each, 0)
    _search_from(problem, each, rows >= size, "stretch of each vertex", job)
    ranking = np.argsort(-problem.own, kind="stable").astype(np.int32)
    if 0 < rows < size:
        _search_from(problem, ranking[:rows], True, "distances to keep", job)
    return problem._replace(order=ranking, parts=int(np.count_nonzero(problem.leader == each)))


def _search_from(problem: Problem, sources: Index, keep: bool, stage: str, job: Job) -> None:
    def search(share: tuple[int, int]) -> None:
        _survey(problem, new_scratch(problem.own.size), sources, *share, keep, job.signal)

    job.stage(stage, sources.size)
    job.map(search, job.shares(sources.size))


def worst_after(problem: Problem, first: int, second: int, job: Job) -> tuple[float, int, int]:
    """The stretch factor with this edge, and a pair that has it."""
    return job.run(partial(evaluate, problem, new_scratch(problem.own.size), first, second, np.inf, job.signal))


@kernel
def load_row(problem: Problem, scratch: Scratch, source: int, row: Array) -> None:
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
    for vertex in range(row.size):
        row[vertex] = separation(space, source, vertex)


@inline
def ceiling(problem: Problem, source: int) -> float:
    """No edge leaves a greater stretch from this source."""
    return problem.own[source] if problem.parts == 1 else np.inf


@inline
def stretch_after(one: Array, other: Array, distance: float, apart: float, first: int, second: int, w: float) -> float:
    """Of the pair with the rows `one` and `other`, once an edge of length `w` joins `first` and `second`."""
    return stretch_of(min(distance, min(one[first] + other[second], one[second] + other[first]) + w), apart)


@kernel
def mark_joined(problem: Problem, joined: Array, vertex: int, any_length: bool, mark: bool) -> None:
    """The vertex and its neighbours; unless `any_length`, only those to which a new edge would be no shorter."""
    arcs = problem.arcs
    joined[vertex] = mark
    for arc in range(arcs.first[vertex], arcs.first[vertex + 1]):
        if any_length or arcs.length[arc] <= SLACK * separation(problem.space, vertex, arcs.head[arc]):
            joined[arcs.head[arc]] = mark


@kernel
def worst_from(space: Space, source: int, direct: Array, across: float, onward: Array) -> tuple[float, int]:
    """The greatest stretch and its vertex, where a new edge ends `across` away and `onward` is the row from there."""
    worst = 0.0
    partner = 0 if source else 1
    for vertex in range(direct.size):
        stretch = stretch_of(min(direct[vertex], across + onward[vertex]), separation(space, source, vertex))
        if stretch > worst:
            worst, partner = stretch, vertex
    return worst, partner


@kernel
def _survey(
    problem: Problem, scratch: Scratch, sources: Index, start: int, stop: int, keep: bool, signal: Signal
) -> None:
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
                    worst, partner = stretch, vertex
        problem.own[source], problem.partner[source], problem.leader[source] = worst, partner, leader
        if stopped(signal, 1):
            return


@kernel
def evaluate(
    problem: Problem, scratch: Scratch, first: int, second: int, enough: float, signal: Signal
) -> tuple[float, int, int]:
    """The stretch factor with this edge and its pair; or the first pair found whose stretch is `enough`."""
    leader = problem.leader
    top = int(problem.order[0])
    w = separation(problem.space, first, second)
    for vertex in range(leader.size):
        if leader[vertex] != leader[first] and leader[vertex] != leader[second]:
            return np.inf, first, vertex
    direct, of_first, of_second = scratch.rows[0], scratch.rows[1], scratch.rows[2]
    load_row(problem, scratch, first, of_first)
    load_row(problem, scratch, second, of_second)
    if problem.parts == 2:  # no distance within a component changes, and the rest need no search
        worst = problem.own[top]
        one = top
        other = int(problem.partner[top])
        if worst == 0:
            one, other = first, second
        for source in range(leader.size):
            if worst >= enough or stopped(signal, 0):
                break
            for vertex in range(leader.size if leader[source] == leader[first] else 0):
                if leader[vertex] == leader[second]:
                    distance = of_first[source] + of_second[vertex] + w
                    stretch = stretch_of(distance, separation(problem.space, source, vertex))
                    if stretch > worst:
                        worst, one, other = stretch, source, vertex
            scratch.steps[0] += leader.size
        return worst, one, other
    worst = 0.0
    one = first
    other = second
    for source in problem.order:
        if problem.own[source] <= SLACK * worst or worst >= enough or stopped(signal, 0):
            break
        load_row(problem, scratch, source, direct)
        onward = of_second if direct[first] <= direct[second] else of_first
        stretch, vertex = worst_from(problem.space, source, direct, min(direct[first], direct[second]) + w, onward)
        if stretch > worst:
            worst, one, other = stretch, source, vertex
    return worst, one, other
