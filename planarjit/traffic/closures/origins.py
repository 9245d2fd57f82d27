"""The sum over the origins. Each has one shortest-path tree, and one sweep up it that tries every loaded closure."""

import threading
from typing import NamedTuple

import numpy as np

from planarjit.runtime.arrays import NONE, Array
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, raise_if_stopped, stopped
from planarjit.search.arcs import Tree, unreached_tree
from planarjit.search.searches import first_width, search_in_rounds
from planarjit.search.workspace import Workspace, new_workspace
from planarjit.traffic.closures.rerouting import (
    Rerouting,
    add_exits,
    drop_inner_entries,
    new_rerouting,
    push_entries,
    reroute,
)
from planarjit.traffic.closures.subtrees import (
    Network,
    Pairs,
    Subtrees,
    find_loaded,
    list_cuts,
    new_subtrees,
    number_subtrees,
    outside,
)

_CHUNK_DARTS = 1 << 16
"""A chunk of origins has about this many darts in all its trees. It must not depend on the number of threads."""
_POLL = 1 << 18
"""A sweep looks for Ctrl-C once in this many steps."""

TREE_STEPS, OTHER_STEPS, SEARCHES = range(3)
"""The entries of `Totals.work`. A tree's steps are its scans of a vertex, and the resetting of its labels."""


class Totals(NamedTuple):
    """Sums over some origins."""

    cost: Array  # per closure
    stranded: Array
    stranded_before: Array  # one number
    work: Array


class _Workspace(NamedTuple):
    """One thread's arrays. Between origins, no vertex has a position."""

    tree: Tree
    search: Workspace
    unheard: Signal  # for the trees, whose own count of scans is not our progress
    subtrees: Subtrees
    rerouting: Rerouting
    bottom: Array  # per position: the height of the stack of entries when the sweep came to it


def sum_over_origins(network: Network, pairs: Pairs, job: Job) -> Totals:
    """Chunks of origins are added in their order, whichever thread ends first, so the sums have the same bits."""
    closures = network.first_dart.size - 1
    origins = pairs.start.size
    chunk = max(_CHUNK_DARTS // (network.rev.size + 1), 1)
    width = first_width(network.arcs.length)

    totals = _new_totals(closures)
    idle: list[_Workspace] = []
    ended: dict[int, Totals] = {}  # by their first origin, the chunks that wait for an earlier one
    next_to_add = 0
    adding = threading.Lock()

    def solve(start: int) -> None:
        nonlocal next_to_add
        try:
            space = idle.pop()
        except IndexError:
            space = _new_workspace(network)
        part = _new_totals(closures)
        _solve_chunk(network, pairs, start, min(start + chunk, origins), width, space, part, job.signal)
        raise_if_stopped(job.signal)
        idle.append(space)

        with adding, np.errstate(over="ignore"):
            ended[start] = part
            while next_to_add in ended:
                for total, more in zip(totals, ended.pop(next_to_add), strict=True):
                    total += more
                next_to_add += chunk

    job.stage("closing edges", origins)
    job.map(solve, range(0, origins, chunk))
    return totals


def _new_totals(closures: int) -> Totals:
    return Totals(
        cost=np.zeros(closures), stranded=np.zeros(closures), stranded_before=np.zeros(1), work=np.zeros(3, np.int64)
    )


def _new_workspace(network: Network) -> _Workspace:
    vertices = network.arcs.first.size - 1
    return _Workspace(
        tree=unreached_tree(vertices),
        search=new_workspace(vertices, np.float64),
        unheard=np.zeros(2, np.int64),
        subtrees=new_subtrees(vertices, network.first_dart.size - 1),
        rerouting=new_rerouting(vertices, network.rev.size),
        bottom=np.empty(vertices, np.int64),
    )


@kernel
def _solve_chunk(
    network: Network,
    pairs: Pairs,
    start: int,
    stop: int,
    width: float,
    space: _Workspace,
    totals: Totals,
    signal: Signal,
) -> None:
    """Add the origins `start..stop - 1` to `totals`."""
    tree, subtrees = space.tree, space.subtrees
    for origin in range(start, stop):
        for vertex in range(tree.parent.size):
            tree.distance[vertex] = np.inf
            tree.parent[vertex] = NONE
        tree.distance[pairs.start[origin]] = 0.0
        scans = search_in_rounds(network.arcs, tree, pairs.start[origin], space.search, width, space.unheard)
        totals.work[TREE_STEPS] += tree.parent.size + scans

        loaded, stranded, steps = find_loaded(network, pairs, origin, tree, subtrees)
        totals.stranded_before[0] += stranded
        totals.work[OTHER_STEPS] += steps
        if loaded > 0:
            size, steps = number_subtrees(network, pairs, origin, tree, subtrees, loaded)
            totals.work[OTHER_STEPS] += steps + size
            _sweep(network, origin, size, space, totals, signal)
            for position in range(size):
                subtrees.position[subtrees.vertex[position]] = outside(subtrees)
        if stopped(signal, 1):
            return


@kernel
def _sweep(network: Network, origin: int, size: int, space: _Workspace, totals: Totals, signal: Signal) -> None:
    """Go through the `size` positions from the last, and add each loaded closure to `totals` at its first cut.

    Invariant: the arcs that enter the subtree of the present position are on top of the stack of entries, among some
    that have turned out to lie within it. So finding them takes no pass over the subtree.
    """
    tree, subtrees, rerouting = space.tree, space.subtrees, space.rerouting
    entries, first = rerouting.entries, network.arcs.first
    rerouting.exits.stop[size] = 0
    top = steps = 0
    next_poll = _POLL
    cost = stranded = 0.0
    solved = NONE  # the position to whose closure `cost` and `stranded` belong

    for position in range(size - 1, -1, -1):
        vertex = subtrees.vertex[position]
        space.bottom[position] = top
        top = push_entries(network, tree, subtrees, position, entries, top)
        add_exits(network, tree, subtrees, position, rerouting.exits)
        steps += 1 + 2 * (first[vertex + 1] - first[vertex])

        closure = subtrees.closure[position]
        if closure == NONE or subtrees.loaded_by[closure] != origin:
            continue
        cuts = list_cuts(network, tree, subtrees, closure, rerouting.cuts)
        steps += network.first_dart[closure + 1] - network.first_dart[closure]
        if rerouting.cuts[0] != position:
            continue

        # Along a chain, the last closure's answer holds for this one too.
        if not (solved == position + 1 and _continues_chain(network, subtrees, position)):
            if cuts == 1:
                bottom = space.bottom[subtrees.stop[position] - 1]
                steps += top - bottom
                top = drop_inner_entries(entries, bottom, top, position, subtrees.stop[position])
                last = top
            else:
                bottom = last = top
                for cut in rerouting.cuts[:cuts]:
                    for beneath in range(cut, subtrees.stop[cut]):
                        last = push_entries(network, tree, subtrees, beneath, entries, last)
                        steps += first[subtrees.vertex[beneath] + 1] - first[subtrees.vertex[beneath]]

            is_bridge = cuts == 1 and last == bottom
            if is_bridge:
                cost = 0.0
                stranded = subtrees.load[position]
            else:
                cost, stranded, searched = reroute(subtrees, rerouting, closure, cuts, bottom, last)
                steps += searched
                totals.work[SEARCHES] += 1
        solved = position
        totals.cost[closure] += cost
        totals.stranded[closure] += stranded

        if steps >= next_poll:
            next_poll = steps + _POLL
            if stopped(signal, 0):
                break
    totals.work[OTHER_STEPS] += steps


@inline
def _continues_chain(network: Network, subtrees: Subtrees, position: int) -> bool:
    """Whether the closures into this position and into the next one stop exactly the same trips' routes."""
    vertex = subtrees.vertex[position]
    has_two_links = network.arcs.first[vertex + 1] - network.arcs.first[vertex] == 2
    if not (has_two_links and subtrees.above[position + 1] == position and subtrees.volume[position] == 0):
        return False
    return _is_one_link(network, subtrees.closure[position]) and _is_one_link(network, subtrees.closure[position + 1])


@inline
def _is_one_link(network: Network, closure: int) -> bool:
    """Whether a closure has one dart, or two that are each other's reverse. Under turns it may have others."""
    first = network.first_dart[closure]
    count = network.first_dart[closure + 1] - first
    return count == 1 or (count == 2 and network.rev[network.dart[first]] == network.dart[first + 1])
