"""Flow among several terminals, on a ladder that takes Hochbaum's solver quadratic time."""

import numpy as np

import planarjit as pj

from .proof import Proof


def _across_a_ladder(rungs):
    """Rungs of capacity 1 lead from the sources' rail to the other, which goes on as a long tail with the sinks."""
    rail = np.arange(rungs)
    tail = np.r_[rail, rail[:-1], rungs + rail[:-1], rungs - 1, 2 * rungs + rail[:-1]]
    head = np.r_[rungs + rail, rail[1:], rungs + rail[1:], 2 * rungs, 2 * rungs + rail[1:]]
    g = pj.from_edges(tail, head, capacity=np.where(np.arange(tail.size) < rungs, 1, 2 * rungs))
    sources = [rungs, rungs + rungs // 2]
    sinks = [3 * rungs - 1, 2 * rungs + rungs // 2]
    return lambda: pj.max_flow(g, sources, sinks, threads=1)._work


ROWS = {"bound-flow-ladder": Proof("`max_flow`, `auto`, a ladder", _across_a_ladder, sizes=(4_000, 32_000), most=20)}
