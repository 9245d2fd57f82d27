"""Gomory and Hu's cuts between neighbours in a plane graph, each by one search in the dual.

*Neighbours* are two terminals on one face, so their faces in the dual meet at a corner. As Hassin saw, their minimum
cut is a shortest path between the two halves of that corner. Dijkstra's search from both halves finds it at once, where
a flow would fill its light links one augmentation at a time. So this serves where flows are slow: on long cuts, and on
capacities that spread widely. Terminals that never become neighbours are left to the flows.

A long cycle that is off by a rounding could spoil a short one that it crosses, so a distance is a sum of two floats.
"""

from typing import NamedTuple

import numpy as np

from planarjit.cuts.trees import gomory_hu_contraction as contraction
from planarjit.cuts.trees.contracted.dual_regions import CUTS, EDGES, STEPS, Mesh, absorb, cut_along, new_mesh
from planarjit.graph.darts import Darts, Faces
from planarjit.runtime.arrays import NONE, Array, Index, indices, int64, inverse
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.structures.buckets import group_by
from planarjit.structures.error_free import exact_sum
from planarjit.structures.heap import Heap, heap_offer, heap_pop
from planarjit.structures.union_find import merge_pairs

SHORT_SEARCH = 64
"""The first pass gives up a search after this many steps. The cuts that it makes shorten the longer searches."""
_SAMPLE = 32  # one half-edge in so many has its turn in a random order, which halves a tree that is a long path
_WIDEST = 2.0**62  # two floats hold a cycle of this many times the least length to within 1e-12 of that length
_UNLIMITED = 2**62
_UNREACHED, _START = 0, 1  # in `via`


class _Search(NamedTuple):
    """The workspace of a search from both ends of a path. The *label* of a corner c from end i is 2c + i."""

    distance: Array  # per label: a float, and what it lacks
    via: Index  # per label: two more than the half-edge by which it was reached
    reached: Index  # the labels, as a list; and then the cycle's copies
    heaps: tuple[Heap, Heap]  # of corners
    cycle: Index
    ceiling: float  # longer cycles are not sought
    margin: float  # 1 if sums are exact; a little more if the heaps, which hold one float, may be out of order


def cut_between_neighbours(darts: Darts, faces: Faces, capacity: Array, budget: int, job: Job) -> contraction.Parts:
    """Make cuts until few neighbours are left or the steps pass `budget`. Return the contracted graphs.

    The graph must be plane, with no loops, and with positive capacities.
    """
    mesh = new_mesh(darts, faces, capacity)
    search = _new_search(mesh.degree.size, capacity)
    random = np.random.default_rng(0)

    def sweep(halves: Index, patience: int) -> None:
        job.run(_cut_at_corners, mesh, search, halves, patience, budget, job.signal)

    sweep(np.arange(0, 2 * mesh.counts[EDGES], 2), SHORT_SEARCH)
    while mesh.counts[STEPS] < budget:
        cuts_before = mesh.counts[CUTS]
        halves = 2 * mesh.counts[EDGES]
        sweep(random.integers(halves, size=halves // _SAMPLE), _UNLIMITED)
        sweep(np.arange(halves), _UNLIMITED)
        if 256 * (mesh.counts[CUTS] - cuts_before) < halves:
            break
    return _as_parts(mesh)


def _new_search(corners: int, capacity: Array) -> _Search:
    is_exact = capacity.sum() < 2**52 and (2 * capacity == np.floor(2 * capacity)).all()

    def heap() -> Heap:  # most of the room is never needed, so its pages stay untouched
        return Heap(key=np.empty(corners), item=indices(corners), slot=np.zeros(corners, np.int32))

    return _Search(
        distance=np.empty((2 * corners, 2)),
        via=np.zeros(2 * corners, np.int32),
        reached=indices(2 * corners),
        heaps=(heap(), heap()),
        cycle=indices(corners),
        ceiling=min(_WIDEST * float(capacity.min()), 1e300),
        margin=1.0 if is_exact else 1 + 2.0**-50,
    )


def _as_parts(mesh: Mesh) -> contraction.Parts:
    """The regions as contracted graphs, with the cuts made so far."""
    size = mesh.value.size + 1
    cuts = int(mesh.counts[CUTS])

    # The nodes are the faces that have joined no other.
    joined = mesh.joined[: size + 2 * cuts]
    node_of = np.cumsum(joined == np.arange(joined.size), dtype=np.int32) - 1
    nodes = int(node_of[-1]) + 1
    while not np.array_equal(further := joined[joined], joined):
        joined = further
    ends = node_of[joined[size:]].reshape(cuts, 2)

    # A region is a component. The one with the most terminals comes first, as the pivots prefer.
    sides = mesh.face[: 2 * mesh.counts[EDGES]].reshape(-1, 2)
    edges = np.flatnonzero(sides[:, 0] != sides[:, 1])
    links = node_of[sides[edges]]
    leader = merge_pairs(nodes, links[:, 0], links[:, 1])[0]
    terminals = np.bincount(leader[:size], minlength=size)
    regions = np.flatnonzero(terminals)
    regions = regions[np.argsort(-terminals[regions], kind="stable")]
    part_of = indices(size)
    part_of[regions] = np.arange(regions.size)

    # Only the regions with two terminals still need their links.
    is_needed = terminals[leader[links[:, 0]]] > 1
    tail = links[is_needed].ravel()
    first, half = group_by(tail, nodes)
    rev = inverse(half)[half ^ 1]
    darts = Darts(first, head=tail[half ^ 1], rev=rev, edge=rev)
    parts = contraction.new_parts(darts, mesh.length[edges[is_needed]][half >> 1], size)
    parts.part[:nodes] = part_of[leader]
    parts.num_terminals[: regions.size] = terminals[regions]

    # Cuts of value zero chain the components that the graph had from the start.
    whole = merge_pairs(nodes, np.r_[np.arange(nodes), ends[:, 0]], np.r_[leader, ends[:, 1]])[0]
    roots = np.flatnonzero(whole == np.arange(nodes))
    ends = np.r_[ends, np.c_[roots[:-1], roots[1:]]]
    parts.ends[: len(ends)] = np.where(ends < size, -1 - ends, ends)
    parts.value[:cuts] = mesh.value[:cuts]
    parts.value[cuts : len(ends)] = 0
    parts.counts[contraction.CUTS] = len(ends)
    parts.counts[contraction.STEPS] = mesh.counts[STEPS] + sides.size
    return parts


@kernel
def _cut_at_corners(mesh: Mesh, search: _Search, halves: Index, patience: int, budget: int, signal: Signal) -> None:
    """Cut the white face of each of these half-edges from the next one round its corner, if `patience` steps will do.

    Then let the black faces join their neighbours, which the cuts may have made possible.
    """
    size = mesh.value.size + 1
    mesh.counts[STEPS] += halves.size
    for half in halves:
        if not 0 <= mesh.face[half] < size:
            continue
        other = mesh.turn[half]
        between = 1
        while mesh.face[other] >= size:
            other = mesh.turn[other]
            between += 1
        mesh.counts[STEPS] += between
        if mesh.face[other] == mesh.face[half]:
            continue

        # For the search, the half-edges between the two faces move to the spare corner.
        corner = int64(mesh.origin[half])
        spare = mesh.degree.size - 1
        _move_to(mesh, spare, half, between)
        mesh.leaving[corner] = other
        mesh.degree[corner] -= between
        count = _shortest_path(mesh, search, spare, corner, patience)
        degree = mesh.degree[corner] + between
        _move_to(mesh, corner, half, between)
        mesh.degree[corner] = degree

        if count:
            cut_along(mesh, search.cycle[:count], search.reached)
        if stopped(signal, min(count, 1)) or mesh.counts[STEPS] >= budget:
            return

    for black in range(size, size + 2 * mesh.counts[CUTS]):
        if mesh.joined[black] == black and mesh.counts[STEPS] < budget:
            absorb(mesh, black)


@inline
def _move_to(mesh: Mesh, corner: int, half: int, count: int) -> None:
    """Make the `count` half-edges after `half` those that a search finds at a corner."""
    mesh.leaving[corner] = half
    mesh.degree[corner] = count
    for _ in range(count):
        half = int64(mesh.turn[half])
        mesh.origin[half] = corner


@inline
def _add(high: float, low: float, other_high: float, other_low: float) -> tuple[float, float]:
    """The sum of two pairs of floats, as the nearest float and what that lacks."""
    total, error = exact_sum(high, other_high)
    error += low + other_low
    nearest = total + error
    return nearest, error - (nearest - total)


@inline
def _is_less(high: float, low: float, other_high: float, other_low: float) -> bool:
    """Compare two pairs of floats."""
    return high < other_high or (high == other_high and low < other_low)


@kernel
def _shortest_path(mesh: Mesh, search: _Search, start: int, goal: int, patience: int) -> int:
    """Write the shortest path between the halves of a corner to `search.cycle`. Return its size, or 0 if given up."""
    distance = search.distance
    via = search.via
    ahead, behind = search.heaps
    for end, label in enumerate((2 * start, 2 * goal + 1)):
        distance[label, 0] = distance[label, 1] = 0
        via[label] = _START
        search.reached[end] = label
    reached = 2
    size_ahead = heap_offer(ahead, 0, start, 0.0)
    size_behind = heap_offer(behind, 0, goal, 0.0)

    # Invariant: `best` is the shortest path through a corner that has both labels, and `meeting` is that corner.
    best = search.ceiling
    best_low = 0.0
    meeting = NONE
    work_ahead = work_behind = 0
    while size_ahead and size_behind and ahead.key[0] + behind.key[0] < best * search.margin:
        # The turn goes to the end that will then have read fewer edges.
        due_ahead = work_ahead + mesh.degree[ahead.item[0]]
        due_behind = work_behind + mesh.degree[behind.item[0]]
        if min(due_ahead, due_behind) > patience // 2:
            meeting = NONE
            break
        end = int64(due_behind < due_ahead)
        heap = search.heaps[end]
        corner = heap.item[0]
        size = heap_pop(heap, size_behind if end else size_ahead)

        own = 2 * corner + end
        half = mesh.leaving[corner]
        for _ in range(mesh.degree[corner]):
            half = mesh.turn[half]
            other = mesh.origin[half ^ 1]
            label = 2 * other + end
            high, low = _add(distance[own, 0], distance[own, 1], mesh.length[half >> 1], 0.0)
            if high > best:
                continue
            if via[label] == _UNREACHED:
                search.reached[reached] = label
                reached += 1
            elif not _is_less(high, low, distance[label, 0], distance[label, 1]):
                continue
            distance[label, 0] = high
            distance[label, 1] = low
            via[label] = half + 2
            size = heap_offer(heap, size, other, high)

            if via[label ^ 1] != _UNREACHED:
                high, low = _add(high, low, distance[label ^ 1, 0], distance[label ^ 1, 1])
                if _is_less(high, low, best, best_low):
                    best, best_low = high, low
                    meeting = int64(other)

        if end:
            size_behind = size
            work_behind = due_behind
        else:
            size_ahead = size
            work_ahead = due_ahead

    count = 0 if meeting == NONE else _list_cycle(mesh, search, meeting)
    for label in search.reached[:reached]:
        via[label] = _UNREACHED
        search.heaps[label & 1].slot[label >> 1] = 0
    mesh.counts[STEPS] += work_ahead + work_behind
    return count


@inline
def _list_cycle(mesh: Mesh, search: _Search, meeting: int) -> int:
    """Write the half-edges from the meeting corner to the start, and on from the goal. Return their number."""
    cycle = search.cycle
    count = 0
    corner = meeting
    while search.via[2 * corner] != _START:
        half = search.via[2 * corner] - 2
        cycle[count] = half ^ 1
        count += 1
        corner = int64(mesh.origin[half])

    # The second path is read from its far end too, and so is turned round.
    low = count
    corner = meeting
    while search.via[2 * corner + 1] != _START:
        half = search.via[2 * corner + 1] - 2
        cycle[count] = half
        count += 1
        corner = int64(mesh.origin[half])
    for step in range((count - low) // 2):
        cycle[low + step], cycle[count - 1 - step] = cycle[count - 1 - step], cycle[low + step]
    return count
