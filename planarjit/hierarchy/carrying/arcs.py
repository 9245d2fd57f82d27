"""The *arcs* of a hierarchy: its shortcuts, each in one way, that are as short as any path between their ends.

This is the perfect customization of Dibbelt, Strasser and Wagner. A shortcut that is longer only by a *margin* of
rounding is kept too, so a search on the arcs meets the same ties as one on all shortcuts. Each arc is then split as
`queries/unpacking.py` would split it. The work is at most that of elimination, and on roads far less.
"""

from typing import NamedTuple

import numpy as np

from planarjit.hierarchy.customize import Weights
from planarjit.hierarchy.elimination import Hierarchy
from planarjit.hierarchy.topology import DOWN, UP, Inputs, Topology
from planarjit.runtime.arrays import NONE, Array, Index, all_frozen, frozen, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.runtime.memory import require_memory

_ROUNDING = 2.0**-48
"""A path's length is a sum at most 3 * height deep. Times the height, this covers the errors of four such sums."""
_NEARLY = 1 + 2.0**-30
_POLL = 1024


class Arcs(NamedTuple):
    """Listed by their lower end, from the root down, so an arc's halves come after it."""

    first: Index  # see `arcs_at`
    reach: Index  # per arc: the depth of its upper end. The lowest end comes first.
    length: Array
    edge: Index  # `2 * edge` if the arc is that edge from tail to head, 1 more if back, or NONE
    halves: Index  # for an arc that is no edge, two arcs; NONE for one that is too long to be taken
    margin: float  # rounding cannot hide a greater difference between the lengths of two paths
    has_short_cycle: bool  # whether a shortest walk may go round a cycle, which is then no longer than the margin


class _Among(NamedTuple):
    """At `[a, b]`, the arc from a vertex's ancestor at depth a to that at depth b, if a shortcut joins them."""

    arc: Index  # NONE if the shortcut is too long
    length: Array  # then -1


def arcs_of(topology: Topology, weights: Weights, length: Array, tail: Index, job: Job) -> Arcs:
    """For eliminated weights. `length` and `tail` are per edge, the tail as a place in the postorder."""
    hierarchy, height = topology.hierarchy, topology.height
    if weights.value.dtype != np.float64:
        value = np.where(weights.value < weights.absent, weights.value, np.inf)
        weights = Weights(value=frozen(value), down=weights.down, absent=np.inf)
    require_memory(20 * height**2 + 64 * hierarchy.reach.size, "following the shortest paths", "ask for fewer pairs")

    # Each way along the shortcuts has its own true distances, but needs those of both among the ancestors.
    true = np.empty(weights.value.size)
    between = np.empty((2 if weights.down else 1, height, height))
    farthest, cycle = job.run(_true_distances, hierarchy, weights, true, between, np.empty((2, height)), job.signal)
    margin = _ROUNDING * height * farthest

    is_kept = (weights.value <= true + margin) & (weights.value < np.inf)
    count = int(np.count_nonzero(is_kept)) * (1 if weights.down else 2)
    arcs = Arcs(
        first=indices(2 * topology.order.size + 1, 0),
        reach=indices(count),
        length=np.empty(count),
        edge=indices(count, NONE),
        halves=np.full((count, 2), NONE, np.int32),
        margin=margin,
        has_short_cycle=cycle <= margin,
    )
    among = _Among(arc=np.empty((height, height), np.int32), length=between[0])
    job.run(_list_arcs, hierarchy, topology.inputs, weights, is_kept, frozen(length), tail, among, arcs, job.signal)
    return all_frozen(arcs)


@inline
def arcs_at(arcs: Arcs, vertex: int, way: int) -> tuple[int, int]:
    """The range of the arcs that go up from a vertex, or that come down to it."""
    place = arcs.first.size - 3 - 2 * vertex + way
    return arcs.first[place], arcs.first[place + 1]


@kernel
def carry_up(arcs: Arcs, of_edge: Array, of_arc: Array) -> None:
    """Write to `of_arc` the sum of `of_edge` along each arc."""
    for arc in range(arcs.reach.size - 1, -1, -1):
        if arcs.edge[arc] != NONE:
            of_arc[arc] = of_edge[arcs.edge[arc] >> 1]
        elif arcs.halves[arc, 0] != NONE:
            of_arc[arc] = of_arc[arcs.halves[arc, 0]] + of_arc[arcs.halves[arc, 1]]
        else:
            of_arc[arc] = 0


@kernel
def carry_down(arcs: Arcs, on_arc: Array, on_edge: Array) -> None:
    """Pass each arc's load on to its halves, and at last to `on_edge`, which has a row for each way along the edges."""
    for arc in range(on_arc.size):
        if arcs.edge[arc] != NONE:
            on_edge[arcs.edge[arc] & 1, arcs.edge[arc] >> 1] = on_arc[arc]
        elif arcs.halves[arc, 0] != NONE:
            on_arc[arcs.halves[arc, 0]] += on_arc[arc]
            on_arc[arcs.halves[arc, 1]] += on_arc[arc]


@kernel
def _true_distances(
    hierarchy: Hierarchy, weights: Weights, true: Array, between: Array, farthest: Array, signal: Signal
) -> tuple[float, float]:
    """Write, beside the weights, the distance between the ends of each shortcut.

    Returns a bound on all finite distances, and the length of the shortest cycle that a chain's walk can go round.

    Invariant: `between[UP, a, b]` is the distance from the ancestor at depth a to that at depth b, if a shortcut joins
    them, and `between[DOWN]` is the transpose. `farthest[way, a]` bounds the chains between that ancestor and its own.
    """
    value, down, _ = weights
    reach = hierarchy.reach
    ways = between.shape[0]
    longest = 0.0
    cycle = np.inf
    for vertex in range(hierarchy.depth.size - 1, -1, -1):
        depth = hierarchy.depth[vertex]
        start, stop = hierarchy.first[vertex], hierarchy.first[vertex + 1]
        for way in range(ways):
            along = way * down
            for shortcut in range(start, stop):
                true[along + shortcut] = value[along + shortcut]

            # A path to an ancestor starts with a shortcut. One that is beaten already offers nothing new.
            for near in range(stop - 1, start - 1, -1):
                weight = value[along + near]
                if weight == true[along + near] and weight < np.inf:
                    onward = between[way, reach[near]]
                    for far in range(start, stop):
                        true[along + far] = min(true[along + far], weight + onward[reach[far]])

            chain = 0.0
            for shortcut in range(start, stop):
                distance = true[along + shortcut]
                between[way, depth, reach[shortcut]] = distance
                between[ways - 1 - way, reach[shortcut], depth] = distance
                is_tight = (value[along + shortcut] <= _NEARLY * distance) & (distance < np.inf)
                chain = max(chain, distance + farthest[way, reach[shortcut]] if is_tight else 0.0)
            between[way, depth, depth] = 0
            farthest[way, depth] = chain
            longest = max(longest, chain)

        # The two highest vertices of a cycle share a shortcut. No walk turns round in a leaf below its only neighbour.
        if stop - start > 1 or hierarchy.lowest[vertex] < vertex:
            for shortcut in range(start, stop):
                cycle = min(cycle, value[shortcut] + value[down + shortcut])
        if vertex % _POLL == 0 and stopped(signal, 0):
            break
    return 2 * longest, cycle


@kernel
def _list_arcs(
    hierarchy: Hierarchy,
    inputs: Inputs,
    weights: Weights,
    is_kept: Array,
    length: Array,
    tail: Index,
    among: _Among,
    arcs: Arcs,
    signal: Signal,
) -> None:
    """Fill `arcs` from the root down."""
    count = 0
    place = 0
    for vertex in range(hierarchy.depth.size - 1, -1, -1):
        depth = hierarchy.depth[vertex]
        for way in range(2):
            for shortcut in range(hierarchy.first[vertex + 1] - 1, hierarchy.first[vertex] - 1, -1):
                upper = hierarchy.reach[shortcut]
                start, end = (depth, upper) if way == UP else (upper, depth)
                among.arc[start, end] = NONE
                among.length[start, end] = -1
                if is_kept[way * weights.down + shortcut]:
                    among.arc[start, end] = count
                    among.length[start, end] = arcs.length[count] = weights.value[way * weights.down + shortcut]
                    arcs.reach[count] = upper
                    count += 1
            place += 1
            arcs.first[place] = count
        among.length[depth, depth] = -1

        # An arc is the first edge that is as long, if there is one.
        for item in range(inputs.first[vertex + 1] - 1, inputs.first[vertex] - 1, -1):
            edge = inputs.edge[item]
            upper = hierarchy.reach[inputs.shortcut[item]]
            for way in range(2):
                arc = among.arc[depth, upper] if way == UP else among.arc[upper, depth]
                if arc != NONE and (inputs.ways[item] >> way) & 1 != 0 and length[edge] == arcs.length[arc]:
                    is_back = (tail[edge] == vertex) != (way == UP)
                    arcs.edge[arc] = 2 * edge + is_back

        # Offer this vertex as a middle. Lower ones come later, so the lowest stays.
        first_falling, last_falling = arcs_at(arcs, vertex, DOWN)
        first_rising, last_rising = arcs_at(arcs, vertex, UP)
        for falling in range(first_falling, last_falling):
            first_half = arcs.length[falling]
            onward = among.length[arcs.reach[falling]]
            for rising in range(first_rising, last_rising):
                if first_half + arcs.length[rising] == onward[arcs.reach[rising]]:
                    whole = among.arc[arcs.reach[falling], arcs.reach[rising]]
                    arcs.halves[whole, 0] = falling
                    arcs.halves[whole, 1] = rising
        if vertex % _POLL == 0 and stopped(signal, 0):
            return
