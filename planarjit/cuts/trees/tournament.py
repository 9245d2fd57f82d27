"""Gomory and Hu's cuts, by flows between near vertices that are paid for by the smaller side. Any graph.

Any two vertices that no cut has parted yet will do for the next flow. So vertices play a tournament in the
order of their numbers, in which neighbours are close. The incremental search ends as soon as one side is closed.
"""

import numpy as np

from planarjit.cuts.trees.gomory_hu_contraction import CUTS, STEPS, Parts, close, make_cut, measure, reopen, with_room
from planarjit.flows.general.incremental_bfs import Forests, forget, grow_between, new_forests
from planarjit.flows.general.pseudoflow import Pseudoflow, on_darts
from planarjit.runtime.arrays import NONE, Index, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped


def cut_in_rounds(parts: Parts, budget: int, job: Job) -> Parts:
    """Make cuts until all are made or the steps pass `budget`."""
    size = parts.players.size
    excess = np.zeros(parts.part.size)
    level = 0
    lists = {name: indices(excess.size + 1, 0) for name in ("queue", "orphans", "lost", "seen")}
    forests = new_forests(on_darts(parts.darts, excess, excess))._replace(**lists)
    players = np.arange(size)

    def step(parts: Parts) -> bool:
        nonlocal level, players
        flow = on_darts(parts.darts, parts.residual, excess)
        while parts.counts[CUTS] < parts.value.size and parts.counts[STEPS] < budget:
            players = players[parts.playing[players] & (parts.players[parts.part[players]] > 1)]
            # Blocks go in a scrambled order. Along a ring, each cut then halves what the next flow must go round.
            games = players[np.argsort((players >> level + 1) * 0x9E3779B1 & 0xFFFFFFFF, kind="stable")]
            if not job.run(
                _play_round, parts, flow, forests, games, indices(size, NONE), level + 1, budget, job.signal
            ):
                return False
            level += 1
        return True

    return with_room(parts, step)


@inline
def _split(parts: Parts, flow: Pseudoflow, forests: Forests, source: int, sink: int, signal: Signal) -> bool:
    """Tell whether there was room to make the cut."""
    sign, work = grow_between(flow, forests, source, sink, signal)
    for node in forests.seen[1 : forests.seen[0] + 1]:
        for dart in range(flow.darts.first[node], flow.darts.first[node + 1]):
            flow.residual[dart] = parts.capacity[dart]
        if sign * forests.label[node] > 0:
            close(parts, node)
    forget(flow, forests)
    (value, leaving) = measure(parts)
    (vertex, other) = (source, sink) if sign > 0 else (sink, source)
    made = sign != 0 and make_cut(parts, vertex, other, value, leaving) != NONE
    parts.counts[STEPS] += work
    reopen(parts)
    return made


@kernel
def _play_round(
    parts: Parts,
    flow: Pseudoflow,
    forests: Forests,
    players: Index,
    champion: Index,
    level: int,
    budget: int,
    signal: Signal,
) -> bool:
    """Part the players within each block of `2**level` numbers. Tell whether there was room."""
    for vertex in players:
        if parts.counts[STEPS] >= budget:
            break
        rival = champion[parts.part[vertex]] + 0
        if rival != NONE and rival >> level == vertex >> level and parts.part[rival] == parts.part[vertex]:
            if not _split(parts, flow, forests, rival, vertex, signal) or stopped(signal, 1):
                return False
            if parts.playing[rival]:
                champion[parts.part[rival]] = rival
        if parts.playing[vertex]:
            champion[parts.part[vertex]] = vertex
    return True
