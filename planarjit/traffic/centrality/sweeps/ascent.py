"""The ways up from a batch of sources: their distances and counts, and later the loads that return along them."""

import numpy as np

from planarjit.hierarchy.elimination import Hierarchy
from planarjit.runtime.arrays import NONE
from planarjit.runtime.jit import kernel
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
    lane_sum,
    least,
    mantissa_of,
    multiply,
    power_of_two,
    put,
    subtract,
    unless_equal,
)
from planarjit.traffic.centrality.sweeps.space import SOURCE, Flows, Question, Space, tie_bar_of


@kernel
def list_seeds(hierarchy: Hierarchy, sources: int, space: Space) -> int:
    """Give a slot to each source and ancestor, with only the sources reached. Return how many there are.

    The climb from a source stops at the next source, since any ancestor beyond that is the next source's too.
    """
    seeds = space.seeds
    count = 0
    for lane in range(sources):
        vertex = np.int64(space.lanes[SOURCE, lane])
        stop = np.int64(space.lanes[SOURCE, lane + 1]) if lane + 1 < sources else hierarchy.depth.size
        own_slot = count
        while NONE < vertex < stop:
            space.seeded[count] = vertex
            space.slot[vertex] = count
            put(seeds.distance, count, np.inf)
            put(seeds.mantissa, count, 0.0)
            put(seeds.exponent, count, NO_PATH)
            vertex = hierarchy.parent[vertex]
            count += 1

        seeds.distance[own_slot, lane] = 0
        seeds.mantissa[own_slot, lane] = 1
        seeds.exponent[own_slot, lane] = 0
    return count


@kernel
def climb(question: Question, count: int, space: Space) -> int:
    """Write the distances of the seeds, and then their counts. Return the shortcuts taken."""
    up = question.up
    seeds = space.seeds
    steps = 0
    for slot in range(count):
        vertex = space.seeded[slot]
        steps += up.first[vertex + 1] - up.first[vertex]
        for shortcut in range(up.first[vertex], up.first[vertex + 1]):
            above = space.slot[up.upper[shortcut]]
            offer = add(get(seeds.distance, slot), up.length[shortcut])
            put(seeds.distance, above, least(offer, get(seeds.distance, above)))

    for slot in range(count):
        vertex = space.seeded[slot]
        total = greatest(get(seeds.mantissa, slot), 1.0)
        put(seeds.mantissa, slot, mantissa_of(total))
        put(seeds.exponent, slot, add(get(seeds.exponent, slot), exponent_of(total)))

        for shortcut in range(up.first[vertex], up.first[vertex + 1]):
            above = space.slot[up.upper[shortcut]]
            offer = add(get(seeds.distance, slot), up.length[shortcut])
            bar = tie_bar_of(question, get(seeds.distance, above))
            if not any_at_most(offer, bar):
                continue
            offered = if_at_most(offer, bar, add(get(seeds.exponent, slot), up.exponent[shortcut]), NO_PATH)
            exponent = greatest(offered, get(seeds.exponent, above))
            old = multiply(get(seeds.mantissa, above), power_of_two(subtract(get(seeds.exponent, above), exponent)))
            new = multiply(get(seeds.mantissa, slot), power_of_two(subtract(offered, exponent)))
            put(seeds.mantissa, above, add(old, multiply(new, up.mantissa[shortcut])))
            put(seeds.exponent, above, exponent)
    return steps


@kernel
def return_to_sources(question: Question, count: int, space: Space, flows: Flows) -> None:
    """Share out the loads of the seeds. A seed's load starts as that of the paths whose peak it is."""
    up = question.up
    seeds = space.seeds
    for slot in range(count - 1, -1, -1):
        vertex = space.seeded[slot]
        rising = filled(0.0)
        for shortcut in range(up.first[vertex], up.first[vertex + 1]):
            above = space.slot[up.upper[shortcut]]
            offer = add(get(seeds.distance, slot), up.length[shortcut])
            bar = tie_bar_of(question, get(seeds.distance, above))
            if not any_at_most(offer, bar):
                continue
            offered = if_at_most(offer, bar, add(get(seeds.exponent, slot), up.exponent[shortcut]), NO_PATH)
            part = multiply(get(seeds.mantissa, slot), power_of_two(subtract(offered, get(seeds.exponent, above))))
            share = divide(multiply(part, up.mantissa[shortcut]), get(seeds.mantissa, above))
            flow = multiply(share, get(seeds.load, above))
            flows.up[shortcut] += lane_sum(flow)
            rising = add(rising, flow)

        put(seeds.load, slot, add(get(seeds.load, slot), rising))
        flows.passing[vertex] += lane_sum(unless_equal(get(space.lanes, SOURCE), vertex, rising))
