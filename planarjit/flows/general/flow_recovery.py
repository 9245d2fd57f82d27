"""Turning a pseudoflow into a flow: cancel its cycles, then send each stray excess back the way it came.

Flows here are net flows by dart, so a dart and its reverse sum to zero. The order is Johnson and
Venkatesan's. Cycles go by depth-first search, in O(n m) at worst; in a planar graph Kaplan and Nussbaum's
two dual searches remove them all first, in O(n log n).
"""

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from planarjit.flows.network import Network
from planarjit.flows.planar.potentials import circulate, dual_network
from planarjit.graph.darts import Darts, Faces, find_components
from planarjit.runtime.arrays import Array, Index, frozen, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.search.integer_trees import integer_tree

_NEW, _OPEN, _DONE = 0, 1, 2  # a vertex is open while it is on the search's stack


class _Search(NamedTuple):
    state: Array
    current: Index  # per vertex: the dart to try next
    stack: Index
    order: Index  # the vertices that are done


def make_feasible(network: Network, net: Array, faces: Faces | None, job: Job) -> None:
    """Change `net` so that it is conserved, and so that no source takes flow in and no sink gives any out."""
    darts = network.darts
    surplus = gains(darts, net)

    # An excess goes back upstream, which is downstream in the reversed flow. Then a deficit goes on downstream.
    for keepers in network.sinks, network.sources:
        np.negative(net, out=net)
        if return_surplus(darts, faces, net, surplus, keepers, job):
            faces = None  # the cycles are gone
            surplus = -gains(darts, net)
        np.negative(surplus, out=surplus)


@contextlib.contextmanager
def without_flow_among_terminals(network: Network, job: Job) -> Iterator[None]:
    """After the solver in this block, take back any flow from one source to another, or from one sink to another."""
    if network.sources.size + network.sinks.size <= 2:
        yield
        return
    full = network.residual.copy()
    yield
    net = full - network.residual
    make_feasible(network, net, None, job)
    np.subtract(full, net, out=network.residual)


def gains(darts: Darts, net: Array) -> Array:
    """What enters each vertex less what leaves it."""
    gain = np.empty(darts.first.size - 1, np.int64)
    _gains(darts, net, gain)
    return gain


def return_surplus(darts: Darts, faces: Faces | None, flow: Array, surplus: Array, keepers: Index, job: Job) -> bool:
    """Pass each positive surplus on to the `keepers`, by lowering the flow out of its vertex.

    Returns whether any other vertex had a surplus.
    """
    stray = surplus > 0
    stray[keepers] = False
    if not stray.any():
        return False
    if faces is not None:
        cancel_in_plane(darts, faces, flow, 0, job)
    order = cancel_cycles(darts, flow, stray, job)

    left = surplus.copy()
    left[keepers] = -(2**62)  # they absorb whatever arrives
    job.run(_pass_on, darts, flow, order, left)
    return True


def cancel_cycles(darts: Darts, flow: Array, starts: Array, job: Job) -> Index:
    """Cancel the cycles that flow from the marked vertices reaches; return what it reaches, downstream first."""
    search = _Search(
        state=np.zeros(starts.size, np.uint8),
        current=darts.first.copy(),
        stack=indices(starts.size),
        order=indices(starts.size),
    )
    count = job.run(_cancel_cycles, darts, flow, starts, search, job.signal)
    return search.order[:count]


def cancel_in_plane(darts: Darts, faces: Faces, flow: Array, spare: Array | int, job: Job) -> None:
    """Cancel the clockwise cycles, then the others. Flow only falls, except that it may rise up to `spare`."""
    # Merge one face of each component into a common outer face.
    leader = find_components(darts)
    leads_edges = (leader == np.arange(leader.size)) & (np.diff(darts.first) > 0)
    outer = faces.of_dart[darts.first[:-1][leads_edges]]
    label = np.arange(faces.dart.size, dtype=np.int32)
    label[outer] = outer[0]
    left_face = frozen(label[faces.of_dart])
    right_face = frozen(label[faces.of_dart[darts.rev]])

    # Distances from the outer face leave no residual cycle of one orientation. The mirror image does the other.
    for face in left_face, right_face:
        room = np.maximum(spare - flow, 0)
        network = Network(darts=darts, residual=room.copy(), sources=outer, sinks=outer, bound=0)  # no terminal is read
        dual = dual_network(network, face, label.size, job)
        potential, _ = job.run(integer_tree, dual.arcs, int(outer[0]), job.signal)
        circulate(network, face, potential, job)
        flow += room - network.residual


@kernel
def _gains(darts: Darts, net: Array, gain: Array) -> None:
    """Write each vertex's net inflow to `gain`."""
    for vertex in range(gain.size):
        total = np.uint64(0)  # partial sums may wrap around
        for dart in range(darts.first[vertex], darts.first[vertex + 1]):
            total -= np.uint64(net[dart])
        gain[vertex] = total


@inline
def lower_flow(darts: Darts, flow: Array, dart: int, amount: int) -> None:
    """Lower a dart's entry by `amount`, and raise that of its reverse."""
    flow[dart] -= amount
    flow[darts.rev[dart]] += amount


@kernel
def _cancel_cycles(darts: Darts, flow: Array, starts: Array, search: _Search, signal: Signal) -> int:
    """Lower `flow` around its cycles, by depth-first search. Fill `search.order`, and return its length.

    Invariant: the `current` darts of the stack's vertices are a path of positive flow, and no cycle of flow passes
    through a vertex that is done.
    """
    state, current, stack, order = search
    count = 0
    for root in range(starts.size):
        if not starts[root] or state[root] != _NEW:
            continue
        stack[0] = root
        state[root] = _OPEN
        size = 1
        while size:
            vertex = stack[size - 1]
            dart = current[vertex]
            if dart == darts.first[vertex + 1]:
                state[vertex] = _DONE
                order[count] = vertex
                count = count + 1
                size = size - 1
            elif flow[dart] <= 0 or state[darts.head[dart]] == _DONE:
                current[vertex] += 1
            elif state[darts.head[dart]] == _NEW:
                stack[size] = darts.head[dart]
                state[darts.head[dart]] = _OPEN
                size = size + 1
            else:
                # The dart closes a cycle with the stack from `low` up. Find the cycle's first narrowest dart.
                low = size - 1
                amount = flow[dart]
                narrowest = size - 1
                while stack[low] != darts.head[dart]:
                    low -= 1
                    if flow[current[stack[low]]] <= amount:
                        amount = flow[current[stack[low]]]
                        narrowest = low

                # Cancel the cycle, and retreat to that dart's tail.
                for place in range(low, size):
                    lower_flow(darts, flow, current[stack[place]], amount)
                    state[stack[place]] = _NEW if place > narrowest else _OPEN
                size = narrowest + 1
                if stopped(signal, 0):
                    return count
    return count


@kernel
def _pass_on(darts: Darts, flow: Array, order: Index, surplus: Array) -> None:
    """Move each `surplus` downstream by lowering `flow`. `order` lists the vertices downstream first."""
    for place in range(order.size - 1, -1, -1):
        vertex = order[place]
        for dart in range(darts.first[vertex], darts.first[vertex + 1]):
            amount = min(surplus[vertex], flow[dart])
            if amount > 0:
                lower_flow(darts, flow, dart, amount)
                surplus[vertex] -= amount
                surplus[darts.head[dart]] += amount
