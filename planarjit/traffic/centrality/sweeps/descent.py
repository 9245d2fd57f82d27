"""The ways down from the seeds, by a walk of the elimination tree, depth first, as in PHAST.

A vertex gets its distance and count when the walk enters it. When the walk leaves, the vertex has the loads of all
below it, and shares them out among the shortcuts that lead down to it and its own seed. So only the rows of the current
path from the root are kept, and they stay in the cache. The sources of a batch lie close together, so most vertices
have the same single tight shortcut in all lanes, and nothing to share.
"""

import numpy as np

from planarjit.runtime.arrays import NONE, Array
from planarjit.runtime.jit import inline, kernel
from planarjit.traffic.centrality.counts import NO_PATH
from planarjit.traffic.centrality.sweeps.rows import (
    add,
    any_at_most,
    divide,
    exponent_of,
    filled,
    get,
    greatest,
    if_at_most,
    lane_minimum,
    lane_sum,
    least,
    mantissa_of,
    multiply,
    power_of_two,
    put,
    subtract,
    unless_equal,
)
from planarjit.traffic.centrality.sweeps.space import (
    ARRIVAL,
    SOURCE,
    WEIGHT,
    Flows,
    Question,
    Space,
    Way,
    tie_bar_of,
)


@kernel
def descend(question: Question, count: int, is_halved: bool, space: Space, flows: Flows) -> int:
    """Enter and leave the vertices in reverse postorder, and write the seeds' loads. Return the shortcuts taken.

    Invariant: the vertices at the depths below `entered` are entered and not yet left.
    """
    hierarchy = question.hierarchy
    root = space.seeded[0]
    while hierarchy.parent[root] != NONE:
        root = hierarchy.parent[root]
    last = space.seeded[0] if is_halved else hierarchy.lowest[root]

    last_arrival = -lane_minimum(subtract(0.0, get(space.lanes, ARRIVAL)))
    next_seed = count - 1
    vertex = space.seeded[next_seed]
    entered = steps = 0
    while True:
        depth = hierarchy.depth[vertex] if vertex >= last else 0
        while entered > depth:
            entered -= 1
            _leave(question, entered, is_halved, last_arrival, space, flows)
        if vertex < last:
            return steps

        if next_seed >= 0 and space.seeded[next_seed] == vertex:
            space.seed[depth] = next_seed
            next_seed -= 1
        elif _is_of_use(question, vertex, space):
            space.seed[depth] = NONE
        else:
            vertex = hierarchy.lowest[vertex] - 1
            continue
        steps += _enter(question, vertex, depth, space)
        entered += 1
        vertex -= 1


@inline
def _is_of_use(question: Question, vertex: int, space: Space) -> bool:
    """Whether a subtree with no source may have a target in reach. Paths enter it from its root's upper neighbours."""
    hierarchy = question.hierarchy
    if not question.has_targets[vertex] or hierarchy.depth[vertex] == 0:
        return False
    if not question.is_limited:
        return True
    nearest = np.inf
    for shortcut in range(hierarchy.first[vertex], hierarchy.first[vertex + 1]):
        nearest = min(nearest, space.nearest[hierarchy.reach[shortcut]])
    return nearest <= question.ceiling


@inline
def _enter(question: Question, vertex: int, depth: int, space: Space) -> int:
    """Write the vertex's labels to the path, and list its tight shortcuts. Return the shortcuts looked at."""
    down = question.down
    path = space.path
    start = down.first[vertex]
    stop = down.first[vertex + 1] - 1
    slot = space.seed[depth]
    if slot != NONE:
        put(path.distance, depth + 1, get(space.seeds.distance, slot))
        put(path.mantissa, depth, get(space.seeds.mantissa, slot))
        put(path.exponent, depth, get(space.seeds.exponent, slot))
        space.counted[depth + 1] = depth
        stop += 1
    space.vertex[depth] = vertex
    space.counted[depth] = depth
    space.onward[depth] = 0
    put(path.load, depth, 0.0)

    distance = filled(np.inf)
    for shortcut in range(start, stop):
        distance = least(add(get(path.distance, down.upper[shortcut]), down.length[shortcut]), distance)
    if question.is_limited:
        space.nearest[depth] = lane_minimum(distance)
    put(path.distance, depth, distance)

    first_taken = last_taken = np.int64(space.first_taken[depth])
    if stop == start + 1:
        space.taken[last_taken] = start
        last_taken += 1
    else:
        # Each shortcut is written down, and stays if it is tight. A branch here would be unpredictable.
        bar = tie_bar_of(question, distance)
        for shortcut in range(start, stop):
            space.taken[last_taken] = shortcut
            last_taken += any_at_most(add(get(path.distance, down.upper[shortcut]), down.length[shortcut]), bar)
    space.first_taken[depth + 1] = last_taken

    if last_taken == first_taken + 1 and _is_one_path(down, space.taken[first_taken]):
        space.counted[depth] = space.counted[down.upper[space.taken[first_taken]]]
    else:
        _add_counts(question, depth, space)
    return stop - start


@inline
def _is_one_path(down: Way, shortcut: int) -> bool:
    return down.mantissa[shortcut] == 1 and down.exponent[shortcut] == 0


@inline
def _add_counts(question: Question, depth: int, space: Space) -> None:
    """Write the parts of the shortcuts taken at this depth, their total, and the count."""
    down = question.down
    path = space.path
    bar = tie_bar_of(question, get(path.distance, depth))

    # The greatest exponent of a tight shortcut is the scale on which the counts are added.
    exponent = filled(NO_PATH)
    for entry in range(space.first_taken[depth], space.first_taken[depth + 1]):
        shortcut = space.taken[entry]
        offer = add(get(path.distance, down.upper[shortcut]), down.length[shortcut])
        along = add(get(path.exponent, space.counted[down.upper[shortcut]]), down.exponent[shortcut])
        offered = if_at_most(offer, bar, along, NO_PATH)
        put(space.parts, entry, offered)
        exponent = greatest(offered, exponent)

    total = filled(0.0)
    for entry in range(space.first_taken[depth], space.first_taken[depth + 1]):
        shortcut = space.taken[entry]
        scale = power_of_two(subtract(get(space.parts, entry), exponent))
        above = get(path.mantissa, space.counted[down.upper[shortcut]])
        part = multiply(multiply(above, down.mantissa[shortcut]), scale)
        put(space.parts, entry, part)
        total = add(total, part)
    total = greatest(total, 1.0)  # it is less only where there is no path, and so no load

    put(space.total, depth, total)
    put(path.mantissa, depth, mantissa_of(total))
    put(path.exponent, depth, add(exponent, exponent_of(total)))


@inline
def _leave(question: Question, depth: int, is_halved: bool, last_arrival: float, space: Space, flows: Flows) -> None:
    """Add the paths that end at the vertex at this depth to its load, and share that out among its shortcuts."""
    path = space.path
    vertex = space.vertex[depth]
    slot = space.seed[depth]
    if slot == NONE:
        flows.passing[vertex] += space.onward[depth]
    else:
        flows.passing[vertex] += lane_sum(unless_equal(get(space.lanes, SOURCE), vertex, get(path.load, depth)))
        put(path.load, depth + 1, 0.0)

    weight = get(space.lanes, WEIGHT)
    if vertex <= last_arrival:
        arrival = get(space.lanes, ARRIVAL)
        weight = if_at_most(vertex, arrival, 0.0, weight) if is_halved else unless_equal(vertex, arrival, weight)
    ending = multiply(weight, question.target_weight[vertex])
    load = add(get(path.load, depth), if_at_most(get(path.distance, depth), question.ceiling, ending, 0.0))

    first_taken = space.first_taken[depth]
    last_taken = space.first_taken[depth + 1]
    if last_taken == first_taken + 1:
        _send_up(question.down, space.taken[first_taken], load, space, flows)
    else:
        for_each_path = divide(load, get(space.total, depth))
        for entry in range(first_taken, last_taken):
            _send_up(question.down, space.taken[entry], multiply(get(space.parts, entry), for_each_path), space, flows)
    if slot != NONE:
        put(space.seeds.load, slot, get(path.load, depth + 1))


@inline
def _send_up(down: Way, shortcut: int, flow: Array, space: Space, flows: Flows) -> None:
    """Add a row of flows to a shortcut, and to the load of its upper end."""
    upper = down.upper[shortcut]
    put(space.path.load, upper, add(get(space.path.load, upper), flow))
    amount = lane_sum(flow)
    flows.down[shortcut] += amount
    space.onward[upper] += amount
