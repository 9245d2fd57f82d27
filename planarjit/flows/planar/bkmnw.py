"""Borradaile, Klein, Mozes, Nussbaum and Wulff-Nilsen's flow from many sources to many sinks.

Each side of a cycle separator is solved with the cycle as one vertex, an *anchor*. The excesses that this
leaves on the cycle are then evened out along it, and traded with the anchors of the cycles further up.
A solved piece has no residual path from an excess to a deficit or an anchor, nor from an anchor to a
deficit. Excess that is left over stays where it is, as a source for the level above, so the pseudoflow
becomes a flow only once, at the end. It takes O(n log^3 n).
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
    """Make the network's flow maximum.

    Returns the darts of all pieces and searches, plus the pivots and the entries that FR-Dijkstra read.
    """

    def solve(flow: Pseudoflow) -> int:
        whole = Piece(darts=flow.darts, residual=flow.residual, excess=flow.excess, anchors=indices(0))
        everything = np.ones(flow.excess.size, np.bool_)
        piece, kept = part_of(whole, everything, indices(0))
        work = _solve(piece, BASE_VERTICES if r is None else r, job, job.threads)

        net = np.zeros(flow.residual.size, np.int64)
        net[kept] = flow.residual[kept] - piece.residual
        flow.residual[kept] = piece.residual
        np.add(flow.excess, gains(flow.darts, net), out=flow.excess)
        return work

    return solve_by_excess(network, solve, faces, job)


def _solve(given: Piece, base: int, job: Job, threads: int) -> int:
    """Update the piece's residual capacities, and return the work. The depth of this recursion is O(log n)."""
    if not given.excess.any():
        return 0
    if given.excess.size <= base:
        return job.run(_solve_small, given, job)

    # Solve the two sides of a cycle.
    halving = job.run(halve, given)
    piece = halving.piece
    full = piece.residual.copy()
    parts = [part_of(piece, halving.side == side, halving.path) for side in (0, 1)]
    if threads > 1:

        def solve_side(part: tuple[Piece, Index]) -> int:
            return _solve(part[0], base, job if threads > 3 else job.serial(), threads // 2)

        work = sum(job.map(solve_side, parts))
    else:
        work = sum(_solve(part, base, job, 1) for part, _ in parts)
    for part, kept in parts:
        piece.residual[kept] = part.residual

    # Deal with the excesses that this left on the cycle, and pass the flow back to the given piece's darts.
    excess = piece.excess + gains(piece.darts, full - piece.residual)
    work += full.size + job.run(_settle_cycle, halving, excess, job.serial())
    share_out(given.darts, halving.merged, full - piece.residual, given.residual)
    return work


def _solve_small(piece: Piece, job: Job) -> int:
    """The anchors are first sinks, then sources. The second time nothing may spill, or a debt could reach them."""
    flow = on_darts(piece.darts, piece.residual, piece.excess.copy())
    work = 0
    for sign in -1, 1:
        flow.excess[piece.anchors] = sign * (piece.residual.sum() + 1)
        spill = sign < 0
        work += maximise(flow, new_forests(flow), (0, flow.excess.size), spill, UNLIMITED, job.signal)
    return work


def _settle_cycle(halving: Halving, excess: Array, job: Job) -> int:
    """Send flow among the cycle's vertices, and then between them and each anchor. Return the work."""
    darts, residual, _, anchors = halving.piece
    path = halving.path
    cycle = np.r_[darts.head[darts.rev[path[:1]]], darts.head[path]]
    excess = excess[cycle]
    all_live = np.ones(cycle.size, np.bool_)
    work = _fix_path(darts, halving.faces, residual, cycle, path, excess, all_live, job)

    for anchor in anchors:
        for _ in range(2):  # from the cycle to the anchor; then the same with every arc reversed
            excess[np.isin(cycle, anchors)] = 0
            work += _cycle_to_sink(halving, cycle, excess, anchor, job)
            residual[:] = residual[darts.rev]
            excess = -excess
    return work


def _fix_path(
    darts: Darts, faces: Faces, residual: Array, stops: Index, path: Index, excess: Array, live: Array, job: Job
) -> int:
    """Run `fix_conservation` on a path with the vertices `stops`, unless no excess there reaches a deficit."""
    from_excesses = reached(darts, residual, stops[excess > 0])
    if not from_excesses[stops[excess < 0]].any():
        return 0
    return fix_conservation(darts, faces, residual, path, excess, live, TableSearch, job)


def _cycle_to_sink(halving: Halving, cycle: Index, excess: Array, sink: int, job: Job) -> int:
    """Send the cycle's excess to the sink, within what it reaches, and leave no new deficit. Return the work."""
    darts, residual, _, _ = halving.piece
    faces = halving.faces
    region = reached(darts, residual, cycle[excess > 0])
    if not region[sink]:
        return 0

    # Keep to that region, and to the stretch of the cycle that meets it.
    low, high = np.flatnonzero(region[cycle])[[0, -1]]
    stops = cycle[low : high + 1]
    path = halving.path[low:high]
    available = np.where(region[stops], excess[low : high + 1], 0)
    full = np.where(region[darts.head] & region[darts.head[darts.rev]], residual, 0)
    left = full.copy()
    plenty = int(full.sum() + available.sum() + 1)

    # Send all that can get to the sink, with unlimited links that make the path one source.
    work = 0
    if sink not in stops:
        both_ways = np.r_[path, darts.rev[path]]
        left[both_ways] = plenty
        network = Network(darts=darts, residual=left, sources=stops[:1], sinks=np.array([sink]), bound=plenty)
        work = borradaile_klein(network, faces, job)
        left[both_ways] = full[both_ways]

    # Some vertices have now sent more than they had. Let the others make up for it, and take back what they cannot.
    balance = np.where(stops == sink, -plenty, available + gains(darts, full - left)[stops])
    work += _fix_path(darts, faces, left, stops, path, balance, region[stops], job)
    net = full - left
    deficit = -gains(darts, net)
    deficit[stops] -= available
    return_surplus(darts, faces, net, deficit, np.array([sink]), job)

    excess += gains(darts, net)[cycle]
    residual -= net
    return work + full.size
