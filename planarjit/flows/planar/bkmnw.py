"""Borradaile, Klein, Mozes, Nussbaum and Wulff-Nilsen's flow from many sources to many sinks.

Each side of a cycle separator is solved with the cycle as one vertex, an anchor. The excesses that this
leaves on the cycle are then evened out along it, and traded with the anchors of the cycles further up.
A solved piece has no residual path from an excess to a deficit or an anchor, nor from an anchor to a
deficit. Excess that is left over stays where it is, as a source for the level above, so the pseudoflow
becomes a flow only once, at the end. The paper's bound is O(n log^3 n); on our Monge heaps it is
O(n log^5 n).
"""

import numpy as np

from planarjit.flows.general.excesses import solve_by_excess
from planarjit.flows.general.flow_recovery import gains, return_surplus
from planarjit.flows.general.incremental_bfs import UNLIMITED, maximise, new_forests
from planarjit.flows.general.pseudoflow import Pseudoflow, on_darts
from planarjit.flows.network import Network, reached
from planarjit.flows.planar.cycle_halving import Halving, Piece, halve, part_of, share_out
from planarjit.flows.planar.dual_pivots import borradaile_klein
from planarjit.flows.planar.hole_search import TableSearch
from planarjit.flows.planar.path_fixing import fix_conservation
from planarjit.graph.darts import Darts, Faces
from planarjit.runtime.arrays import Array, Index, indices
from planarjit.runtime.jobs import Job

BASE_VERTICES = 2048
"""A piece this small is solved by incremental breadth-first search."""


def bkmnw(network: Network, faces: Faces, job: Job, r: int | None = None) -> int:
    """Returns the darts of all pieces and searches, the pivots, and the entries that FR-Dijkstra read."""

    def solve(flow: Pseudoflow) -> int:
        whole = Piece(flow.darts, flow.residual, flow.excess, indices(0))
        piece, kept = part_of(whole, np.ones(flow.excess.size, np.bool_), indices(0))
        work = _solve(piece, BASE_VERTICES if r is None else r, job, job.threads)
        net = np.zeros(flow.residual.size, np.int64)
        net[kept], flow.residual[kept] = flow.residual[kept] - piece.residual, piece.residual
        np.add(flow.excess, gains(flow.darts, net), out=flow.excess)
        return work

    return solve_by_excess(network, solve, faces, job)


def _solve(given: Piece, base: int, job: Job, threads: int) -> int:
    """Update the piece's residual capacities. The depth of this recursion is O(log n)."""
    if not given.excess.any():
        return 0
    if given.excess.size <= base:
        return job.run(_solve_small, given, job)
    halving = job.run(halve, given)
    piece = halving.piece
    full = halving.piece.residual.copy()
    parts = [part_of(piece, halving.side == side, halving.path) for side in (0, 1)]
    if threads > 1:
        work = sum(
            job.map(lambda part: _solve(part[0], base, job if threads > 3 else job.serial(), threads // 2), parts)
        )
    else:
        work = sum(_solve(part, base, job, 1) for part, _ in parts)
    for part, kept in parts:
        piece.residual[kept] = part.residual
    work += full.size + job.run(_join, halving, piece.excess + gains(piece.darts, full - piece.residual), job.serial())
    share_out(given.darts, halving.merged, full - piece.residual, given.residual)
    return work


def _solve_small(piece: Piece, job: Job) -> int:
    """The anchors are first sinks, then sources. The second time nothing may spill, or it could reach them."""
    flow = on_darts(piece.darts, piece.residual, piece.excess.copy())
    work = 0
    for sign in -1, 1:
        flow.excess[piece.anchors] = sign * (piece.residual.sum() + 1)
        work += maximise(flow, new_forests(flow), (0, flow.excess.size), sign < 0, UNLIMITED, job.signal)
    return work


def _join(halving: Halving, excess: Array, job: Job) -> int:
    (darts, residual, _, anchors), path = halving.piece, halving.path
    cycle = np.r_[darts.head[darts.rev[path[:1]]], darts.head[path]]
    excess = excess[cycle]
    work = _fix(darts, halving.faces, residual, cycle, path, excess, np.ones(cycle.size, np.bool_), job)
    for anchor in anchors:
        for _ in range(2):  # from the cycle to the anchor; then the same with every arc reversed
            excess[np.isin(cycle, anchors)] = 0
            work += _cycle_to_sink(halving, cycle, excess, anchor, job)
            residual[:] = residual[darts.rev]
            excess = -excess
    return work


def _fix(
    darts: Darts, faces: Faces, residual: Array, stops: Index, path: Index, excess: Array, live: Array, job: Job
) -> int:
    if not reached(darts, residual, stops[excess > 0])[stops[excess < 0]].any():
        return 0
    return fix_conservation(darts, faces, residual, path, excess, live, TableSearch, job)


def _cycle_to_sink(halving: Halving, cycle: Index, excess: Array, sink: int, job: Job) -> int:
    """Send the cycle's excess to the sink, within what it reaches, and leave no new deficit."""
    (darts, residual, _, _), faces = halving.piece, halving.faces
    region = reached(darts, residual, cycle[excess > 0])
    if not region[sink]:
        return 0
    low, high = np.flatnonzero(region[cycle])[[0, -1]]
    stops, path, own = cycle[low : high + 1], halving.path[low:high], (excess * region[cycle])[low : high + 1]
    full = residual * (region[darts.head] & region[darts.head[darts.rev]])
    left = full.copy()
    plenty = int(full.sum() + own.sum() + 1)
    work = 0
    if sink not in stops:  # unlimited links make the path one source
        both = np.r_[path, darts.rev[path]]
        left[both] = plenty
        work = borradaile_klein(Network(darts, left, stops[:1], np.array([sink]), plenty), faces, job)
        left[both] = full[both]
    sent = np.where(stops == sink, -plenty, own + gains(darts, full - left)[stops])
    work += _fix(darts, faces, left, stops, path, sent, region[stops], job)
    net = full - left
    deficit = -gains(darts, net)
    deficit[stops] -= own
    return_surplus(darts, faces, net, deficit, np.array([sink]), job)
    excess += gains(darts, net)[cycle]
    residual -= net
    return work + full.size
