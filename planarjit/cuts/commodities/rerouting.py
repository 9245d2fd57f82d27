"""Flows of low congestion when only the sinks lie on one face, after Fakcharoenphol's thesis, section 5.2.

One flow f takes the sources that are off the face to sinks, though not to their own. A cut then separates at most
the old demands and what f sends across it, so capacities c + f meet the cut condition for the rest of the way, along
the face. One more unit on the edges of a forest makes every degree even. The load is at most c + 2 f + 1.
"""

from typing import NamedTuple

import numpy as np

from planarjit.cuts.commodities.sink_components import Part
from planarjit.cuts.commodities.wagner_weihe import route_on_face
from planarjit.flows.general.flow_recovery import cancel_cycles, gains, return_surplus
from planarjit.flows.max_flow import max_flow
from planarjit.graph.darts import Darts
from planarjit.graph.graph import dart_graph
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job
from planarjit.structures.union_find import merge_pairs


class Share(NamedTuple):
    """Some of the flow to one sink."""

    darts: Index  # distinct
    amount: Array


def flows_by_sink(part: Part, capacity: Array, units: int, job: Job) -> dict[int, list[Share]]:
    """The flow to each sink, in `units` to a unit of demand. `capacity` is whole and meets the cut condition."""
    darts = part.darts
    total = int(part.demand.sum())
    is_ample = capacity > total
    capacity = np.minimum(capacity, total)

    # The first phase takes the sources that are off the face to the face.
    starts_off_face = part.corner[part.source] == NONE
    flow = _to_face(part, capacity, starts_off_face, job)
    capacity = units * (capacity + np.abs(flow))

    # Give each sink the share of that flow which carries its commodities. Where it ends, a new commodity starts.
    shares: dict[int, list[Share]] = {}
    on_face = []
    for sink in np.unique(part.sink).tolist():
        own = part.sink == sink
        held = totals(part, part.source[own], part.demand[own])  # per vertex, what is bound for this sink
        shares[sink] = []
        if starts_off_face[own].any():
            taken = flow.copy()
            return_surplus(darts, None, flow, np.where(part.corner == NONE, held, 0), indices(0), job)
            taken -= flow
            held += gains(darts, taken)
            shares[sink].append(Share(darts=np.flatnonzero(taken > 0), amount=units * taken[taken > 0]))
        held[sink] = 0
        starts = np.flatnonzero(held)
        on_face.append(np.stack([starts, np.full(starts.size, sink), units * held[starts]]))
    source, target, demand = np.concatenate(on_face, axis=1)

    # Okamura and Seymour need an even sum of capacities and demands at each vertex.
    odd_capacities = np.add.reduceat(capacity & 1, darts.first[:-1])
    demand_at = totals(part, np.r_[source, target], np.tile(demand, 2))
    capacity += parity_forest(darts, (odd_capacities + demand_at) & 1, preferred=is_ample, allowed=capacity > 0)

    # The second phase routes the new commodities along the face.
    job.stage("routing along the face", demand.size)
    for commodity, used, amount in route_on_face(part, capacity, source, target, demand, job):
        shares[int(target[commodity])].append(Share(darts=used, amount=amount))
        job.advance(1)
    return shares


def totals(part: Part, vertices: Index, amount: Array) -> Array:
    """The amounts summed by vertex, exactly."""
    total = np.zeros(part.vertex.size, np.int64)
    np.add.at(total, vertices, amount)
    return total


def _to_face(part: Part, capacity: Array, chosen: Array, job: Job) -> Array:
    """A net flow without cycles from the sources of the commodities in the mask to their sinks, in any pairing."""
    if not chosen.any():
        return np.zeros(capacity.size, np.int64)

    job.stage("sending sources to the face")
    supply = totals(part, part.source[chosen], part.demand[chosen])
    demand = totals(part, part.sink[chosen], part.demand[chosen])
    flow = max_flow(dart_graph(part.darts), capacity=capacity, supply=supply, demand=demand, threads=job.threads).flow
    net = flow - flow[part.darts.rev]
    cancel_cycles(part.darts, net, supply > 0, job)
    return net


def parity_forest(darts: Darts, odd: Array, preferred: Array, allowed: Array) -> Array:
    """Per dart, 1 on a forest of allowed links whose vertices of odd degree are those in `odd`.

    The forest keeps to preferred links if any such forest does.
    """
    # Kruskal's spanning forest, with the preferred links first.
    link = np.flatnonzero(allowed & (np.arange(allowed.size) < darts.rev))
    link = link[np.argsort(~preferred[link], kind="stable")]
    link = link[merge_pairs(odd.size, darts.head[link], darts.head[darts.rev[link]])[1]]

    chosen = np.zeros(allowed.size, np.int64)
    spanning = np.r_[link, darts.rev[link]]
    _peel(darts, spanning, odd, indices(odd.size, 0), indices(odd.size, 0), chosen)
    return chosen


@kernel
def _peel(darts: Darts, spanning: Index, odd: Array, degree: Index, into: Index, chosen: Array) -> None:
    """Take leaves off the forest `spanning`. An odd leaf marks its link in `chosen`, and passes its parity on.

    `degree` and `into` start as zeros. `into` holds the exclusive or of the darts into a vertex, which for a leaf
    is its one dart.
    """
    for dart in spanning:
        degree[darts.head[dart]] += 1
        into[darts.head[dart]] ^= dart

    for start in range(odd.size):
        leaf = start
        while degree[leaf] == 1:
            back = darts.rev[into[leaf]]
            chosen[back] = chosen[into[leaf]] = odd[leaf]
            above = darts.head[back]
            degree[leaf] = 0
            odd[above] ^= odd[leaf]
            into[above] ^= back
            degree[above] -= 1
            leaf = above
