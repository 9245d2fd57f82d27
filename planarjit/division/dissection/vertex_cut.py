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

LOW, HIGH, CUT = 0, 1, 2
"""The two sides and the cut, in the order in which they are eliminated."""
_TERMINAL = -2


class CutSpace(NamedTuple):
    along: Index  # the vertices in the order of the axis
    rank: Index  # its inverse
    before: Index  # per entry: the exit matched with it, or _TERMINAL where a path starts
    after: Index  # per exit: the entry matched with it, or _TERMINAL where a path ends
    entered: Index  # per entry: its pull towards the sinks; at the end, whether it is on the sources' side
    exited: Index  # per exit: whether it reaches the sinks
    rim: Index  # the sources, then the sinks: the vertices of each end that have a neighbour outside it
    queue: Index


def cut_space(vertices: int) -> CutSpace:
    size = vertices + 1  # lists are written one place ahead
    return CutSpace(
        along=indices(size),
        rank=indices(size),
        before=indices(size),
        after=indices(size),
        entered=indices(size),
        exited=indices(size),
        rim=indices(size),
        queue=indices(size),
    )


@kernel
def list_rim(graph: Adjacency, space: CutSpace, low: int, high: int, start: int, stop: int, size: int) -> int:
    """Append to `rim[:size]` the vertices of rank `start..stop-1` with a neighbour outside `low..high-1`.

    Returns the new size.
    """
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
    """Search depth-first from one source, always stepping to the open entry nearest the sinks, and closing it.

    Vertices of rank `first_sink` or more are sinks. Returns whether one was reached; the path then joins the matching.
    """
    before = space.before
    pull = space.entered
    stack = space.queue  # of entries
    stack[0] = source
    depth = 1
    while depth:
        vertex = before[stack[depth - 1]]
        if space.rank[vertex] >= first_sink:
            # Match each exit on the path with the next entry on the stack.
            space.after[vertex] = _TERMINAL
            for step in range(depth - 1, 0, -1):
                vertex = before[stack[step - 1]]
                before[stack[step]] = vertex
                space.after[vertex] = stack[step]
            before[source] = _TERMINAL
            return True

        # The pull and the vertex share a word, so one maximum finds both.
        best = (pull[vertex] << 32) + vertex
        for arc in range(graph.first[vertex], graph.first[vertex + 1]):
            best = max(best, (pull[graph.head[arc]] << 32) + graph.head[arc])
        is_dead_end = best >> 32 == 0
        if is_dead_end:
            depth -= 1
        else:
            stack[depth] = best & 0xFFFFFFFF
            pull[stack[depth]] = 0
            depth += 1
    return False


@kernel
def _spread(graph: Adjacency, mate: Index, mark: Index, queue: Index, start: int, size: int) -> int:
    """Close `queue[start:size]` under residual arcs, marking what joins it; return the new size.

    With `before` as `mate` the search goes forwards, over entries. With `after` it goes backwards, over exits.
    """
    while start < size:
        vertex = mate[queue[start]]
        start += 1
        if vertex == _TERMINAL:
            continue

        # Always write, and count only an unmarked vertex, which needs no branch.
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

    # Phases add disjoint paths until one adds none.
    while paths > known:
        known = paths

        # Search backwards from the sinks. The inside of both ends is marked beforehand, to keep the search out.
        for vertex in range(vertices):
            exited[vertex] = (rank[vertex] < ends) | (rank[vertex] >= vertices - ends)
            entered[vertex] = 0
        for place in range(sources):
            exited[rim[place]] = 0
        for place in range(sources, terminals):
            queue[place - sources] = rim[place]
        reached = _spread(graph, after, exited, queue, 0, terminals - sources)
        for place in range(reached):
            entry = after[queue[place]]
            if entry != _TERMINAL and rank[entry] >= ends:
                entered[entry] = vertices - place

        # Augment from each unused source that reaches the sinks.
        for source in rim[:sources]:
            if before[source] != _TERMINAL and exited[before[source]]:
                paths += _augment(graph, space, source, vertices - ends)
        loses_even_if_balanced = 4 * paths >= to_beat * (vertices + 2) ** 2
        if loses_even_if_balanced or stopped(signal, 0):
            return to_beat

    # The smallest low side is what the sources reach. `low` counts its vertices.
    for vertex in range(vertices):
        entered[vertex] = rank[vertex] < ends
    low = ends - sources + _spread(graph, before, entered, rim, 0, sources) - paths

    # Any set closed under residual arcs that misses the sinks gives a cut of the same size. So grow the low side along
    # the axis, for as long as that improves the balance.
    size = 0
    for vertex in along[ends : vertices - ends]:
        imbalance = vertices - paths - 2 * (low + size)
        if imbalance <= 1:
            break
        if entered[vertex] or exited[before[vertex]]:
            continue
        entered[vertex] = 1
        queue[size] = vertex
        grown = _spread(graph, before, entered, queue, size, size + 1)
        if grown - size > imbalance:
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
