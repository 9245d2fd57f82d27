"""The most balanced of the smallest vertex cuts between the two ends of an axis.

This is the step of Schild and Sommer's inertial flow, with vertex capacities. Each vertex has an entry
and an exit, and disjoint paths are a matching of exits to entries in which an unused vertex is matched
with itself. A phase searches breadth-first from the sinks, then depth-first from each source with shared
marks, as in Pothen and Fan's matching. A cut of k vertices takes at most k + 1 phases, usually far fewer.
"""

from typing import NamedTuple

from planarjit.division.dissection.adjacency import Adjacency
from planarjit.runtime.arrays import NONE, Index, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Signal, stopped

LOW, CUT, HIGH = 0, 2, 1
_TERMINAL = -2


class CutSpace(NamedTuple):
    along: Index  # the vertices in the order of the axis
    rank: Index  # its inverse
    before: Index  # per entry: the exit matched with it, or _TERMINAL where a path starts
    after: Index  # per exit: the entry matched with it, or _TERMINAL where a path ends
    entered: Index  # per entry: its pull towards the sinks; at the end, whether it is on the sources' side
    exited: Index  # per exit: whether it reaches the sinks
    rim: Index
    queue: Index


def cut_space(vertices: int) -> CutSpace:
    return CutSpace(*(indices(vertices + 1) for _ in CutSpace._fields))


@kernel
def list_rim(graph: Adjacency, space: CutSpace, low: int, high: int, start: int, stop: int, size: int) -> int:
    """Append to `rim[:size]` the vertices of rank `start..stop-1` with a neighbour outside `low..high-1`."""
    for place in range(start, stop):
        vertex = space.along[place]
        outside = False
        for arc in range(graph.first[vertex], graph.first[vertex + 1]):
            rank = space.rank[graph.head[arc]]
            outside |= (rank < low) | (rank >= high)
        space.rim[size] = vertex
        size += outside
    return size


@inline
def _augment(graph: Adjacency, space: CutSpace, source: int, first_sink: int) -> bool:
    """Search from one source, always stepping to the open entry nearest the sinks, and closing it."""
    before, pull, stack = space.before, space.entered, space.queue
    stack[0] = source
    depth = 1
    while depth:
        vertex = before[stack[depth - 1]]
        if space.rank[vertex] >= first_sink:
            space.after[vertex] = _TERMINAL
            for step in range(depth - 1, 0, -1):
                vertex = before[stack[step - 1]]
                before[stack[step]], space.after[vertex] = vertex, stack[step]
            before[source] = _TERMINAL
            return True
        best = (pull[vertex] << 32) + vertex
        for arc in range(graph.first[vertex], graph.first[vertex + 1]):
            best = max(best, (pull[graph.head[arc]] << 32) + graph.head[arc])
        if best >> 32 == 0:
            depth -= 1
        else:
            stack[depth] = best & 0xFFFFFFFF
            pull[stack[depth]] = 0
            depth += 1
    return False


@kernel
def _spread(graph: Adjacency, mate: Index, mark: Index, queue: Index, start: int, size: int) -> int:
    """Close `queue[start:size]` under residual arcs, marking what joins it; return the new size."""
    while start < size:
        vertex = mate[queue[start]]
        start += 1
        if vertex == _TERMINAL:
            continue
        queue[size] = vertex
        size += 1 - mark[vertex]
        mark[vertex] = 1
        for arc in range(graph.first[vertex], graph.first[vertex + 1]):
            other = graph.head[arc]
            queue[size] = other
            size += 1 - mark[other]
            mark[other] = 1
    return size


@kernel
def cut_along_axis(
    graph: Adjacency,
    vertices: int,
    space: CutSpace,
    ends: int,
    rims: tuple[int, int],
    to_beat: float,
    side: Index,
    signal: Signal,
) -> float:
    """Separate the first `ends` vertices of the axis from the last `ends`; the cut may take some of them.

    `rim` lists the rims of both ends, and `rims` gives their sizes. A cut costs its size over the product of the
    sides' sizes. If this one costs less than `to_beat`, it is written to `side`. Returns the lower cost.
    """
    along, rank, before, after, entered, exited, rim, queue = space
    for vertex in range(vertices):
        before[vertex] = after[vertex] = vertex
    sources = rims[0]
    terminals = rims[0] + rims[1]
    paths = 0
    known = NONE
    while paths > known:
        known = paths
        for vertex in range(vertices):
            exited[vertex] = (rank[vertex] < ends) | (rank[vertex] >= vertices - ends)
            entered[vertex] = 0
        for place in range(sources):
            exited[rim[place]] = 0
        for place in range(sources, terminals):
            queue[place - sources] = rim[place]
        for place in range(_spread(graph, after, exited, queue, 0, terminals - sources)):
            entry = after[queue[place]]
            if entry != _TERMINAL and rank[entry] >= ends:
                entered[entry] = vertices - place
        for source in rim[:sources]:
            if before[source] != _TERMINAL and exited[before[source]]:
                paths += _augment(graph, space, source, vertices - ends)
        if 4 * paths >= to_beat * (vertices + 2) ** 2 or stopped(signal, 0):
            return to_beat
    for vertex in range(vertices):
        entered[vertex] = rank[vertex] < ends

    # Any set closed under residual arcs that misses the sinks gives a cut of the same size.
    low = ends - sources + _spread(graph, before, entered, rim, 0, sources) - paths
    size = 0
    for vertex in along[ends : vertices - ends]:
        short = vertices - paths - 2 * (low + size)
        if short <= 1:
            break
        if entered[vertex] or exited[before[vertex]]:
            continue
        entered[vertex] = 1
        queue[size] = vertex
        grown = _spread(graph, before, entered, queue, size, size + 1)
        if grown - size > short:
            for undone in queue[size:grown]:
                entered[undone] = 0
            break
        size = grown
    low += size
    cost = paths / ((low + 1) * (vertices - paths - low + 1))
    if cost >= to_beat:
        return to_beat
    for vertex in range(vertices):
        through = after[vertex] != _TERMINAL and entered[after[vertex]] != 0
        side[vertex] = (LOW if through else CUT) if entered[vertex] else HIGH
    return cost
