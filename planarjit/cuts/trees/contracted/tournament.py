"""Gomory and Hu's cuts, by flows between near vertices that cost time in the size of the smaller side. Any graph.

Any two terminals of one part will do for the next flow. So the terminals play a tournament in the order of their
numbers, in which neighbours are close: round k separates all those within each block of `2**k` numbers. The
incremental search for a flow grows from both ends, and stops as soon as one side is complete.
"""

import numpy as np

from planarjit.cuts.trees.gomory_hu_contraction import (
    CUTS,
    STEPS,
    Parts,
    add_to_side,
    clear_side,
    make_cut,
    measure_side,
    with_room,
)
from planarjit.flows.general.incremental_bfs import Forests, forget, grow_between, new_forests
from planarjit.flows.general.pseudoflow import Pseudoflow, on_darts
from planarjit.runtime.arrays import NONE, Index, indices, int64
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped


def cut_in_rounds(parts: Parts, budget: int, job: Job) -> Parts:
    """Make cuts until all are made or the steps pass `budget`."""
    size = parts.num_terminals.size
    excess = np.zeros(parts.part.size)
    lists = {name: indices(excess.size + 1, 0) for name in ("queue", "orphans", "lost", "seen")}
    forests = new_forests(on_darts(parts.darts, excess, excess))._replace(**lists)
    players = np.arange(size)
    level = 1

    def step(parts: Parts) -> bool:
        nonlocal level, players
        flow = on_darts(parts.darts, parts.residual, excess)
        while parts.counts[CUTS] < parts.value.size and parts.counts[STEPS] < budget:
            has_rival = parts.num_terminals[parts.part[players]] > 1
            players = players[parts.is_terminal[players] & has_rival]

            # Blocks go in a scrambled order. Along a ring, each cut then halves what the next flow must go round.
            scrambled_block = ((players >> level) * 0x9E3779B1) & 0xFFFFFFFF
            in_order = players[np.argsort(scrambled_block, kind="stable")]
            if not job.run(_play_round, parts, flow, forests, in_order, indices(size, NONE), level, budget, job.signal):
                return False
            level += 1
        return True

    return with_room(parts, step)


@kernel
def _play_round(
    parts: Parts,
    flow: Pseudoflow,
    forests: Forests,
    players: Index,
    last_met: Index,
    level: int,
    budget: int,
    signal: Signal,
) -> bool:
    """Separate the players within each block of `2**level` numbers. Return False if out of room, or stopped.

    `last_met` starts as NONE, and holds for each part the last of its terminals that the round has met.
    """
    for vertex in players:
        if parts.counts[STEPS] >= budget:
            break
        rival = int64(last_met[parts.part[vertex]])
        in_same_block = rival != NONE and (rival >> level) == (vertex >> level)
        if in_same_block and parts.part[rival] == parts.part[vertex]:
            if not _separate(parts, flow, forests, rival, vertex, budget, signal) or stopped(signal, 1):
                return parts.counts[STEPS] >= budget
            if parts.is_terminal[rival]:
                last_met[parts.part[rival]] = rival
        if parts.is_terminal[vertex]:
            last_met[parts.part[vertex]] = vertex
    return True


@inline
def _separate(
    parts: Parts, flow: Pseudoflow, forests: Forests, source: int, sink: int, budget: int, signal: Signal
) -> bool:
    """Make a minimum cut between two terminals of one part. Return False if out of room or budget, or stopped."""
    # The sign is that of the labels on the side that is complete: positive for the source's, and 0 if neither is.
    steps_left = budget - parts.counts[STEPS]
    sign, work = grow_between(flow, forests, source, sink, steps_left, signal)
    parts.counts[STEPS] += work if sign else steps_left

    # Undo the flow, and list that side.
    for node in forests.seen[1 : forests.seen[0] + 1]:
        for dart in range(flow.darts.first[node], flow.darts.first[node + 1]):
            flow.residual[dart] = parts.capacity[dart]
        if sign * forests.label[node] > 0:
            add_to_side(parts, node)
    forget(flow, forests)

    value, leaving = measure_side(parts)
    inside = source if sign > 0 else sink
    is_made = sign != 0 and make_cut(parts, inside, value, leaving) != NONE
    clear_side(parts)
    return is_made
