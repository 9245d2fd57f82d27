"""Key-path exchange and key-vertex elimination, for the whole tree in one pass of O(m log n), after Uchoa and Werneck.

A move removes one key path, or a key vertex with all its key paths. That leaves the tree in *parts*, which a minimum
spanning tree of shortest paths joins again. Those paths are crossings between the Voronoi regions of the vertices that
stay. The regions of the removed vertices are *freed*, and shared out among their neighbours; the other crossings are
known beforehand. A region is freed by at most three moves.

A pass makes many moves. Each locks the key paths on the cycles that its new paths close, so a later move finds its own
parts still connected.
"""

from typing import NamedTuple

import numpy as np

from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Signal, stopped
from planarjit.steiner.networks.local_search.key_tree import (
    KeyTree,
    Replacements,
    build_key_tree,
    crucial_from,
    find_replacements,
    is_below,
)
from planarjit.steiner.networks.network import Network, Tree
from planarjit.steiner.networks.voronoi import (
    Crossings,
    Regions,
    empty_regions,
    find_crossings,
    find_regions,
    mark_way_back,
)
from planarjit.structures.buckets import group_by
from planarjit.structures.heap import Heap, heap_offer, heap_pop, new_heap
from planarjit.structures.union_find import find_set

_MOST_PARTS = 8
"""A key vertex with more links than this is not eliminated."""


class _Diagram(NamedTuple):
    """The regions of the tree's vertices, and their repair for the move in hand."""

    regions: Regions
    first: Index  # the region of v is members[first[v]:first[v + 1]]
    members: Index
    freed: Index  # a list
    is_freed: Array
    repaired: Regions  # for the freed vertices
    heap: Heap


class _Parts(NamedTuple):
    """The parts of the move in hand. All but the last are subtrees; the last holds the root."""

    subtree: Index
    length: Array  # by two parts: the shortest path between them so far
    dart: Index  # by two parts: the crossing of that path
    nearest: Index  # for each part but the first, its neighbour in their spanning tree
    is_joined: Array


class _Changes(NamedTuple):
    is_removed: Array
    is_added: Array  # freed vertices on new paths
    is_traced: Array  # the other vertices on new paths
    unlocked: Index  # disjoint sets that lead from a key path to the first at or above it that is not locked


def move_key_paths(network: Network, tree: Tree, signal: Signal) -> Array | None:
    """The vertices of a shorter tree, as a mask; None if no move gains."""
    size = network.is_terminal.size
    keys = build_key_tree(network, tree)
    greatest_saving = float(max(keys.path_length.max(), keys.star_length.max()))
    regions = find_regions(network, keys.vertices, greatest_saving)
    crossings = find_crossings(network, regions, greatest_saving)
    replacements = find_replacements(keys, crossings)

    first, members = group_by(regions.base, size)
    diagram = _Diagram(
        regions=regions,
        first=first,
        members=members,
        freed=indices(size),
        is_freed=np.zeros(size, np.bool_),
        repaired=empty_regions(size),
        heap=new_heap(size, np.float64),
    )
    parts = _Parts(
        subtree=indices(_MOST_PARTS),
        length=np.empty((_MOST_PARTS, _MOST_PARTS)),
        dart=np.empty((_MOST_PARTS, _MOST_PARTS), np.int32),
        nearest=indices(_MOST_PARTS),
        is_joined=np.empty(_MOST_PARTS, np.bool_),
    )
    changes = _Changes(
        is_removed=np.zeros(size, np.bool_),
        is_added=np.zeros(size, np.bool_),
        is_traced=np.zeros(size, np.bool_),
        unlocked=np.arange(size, dtype=np.int32),
    )
    if not _make_moves(network, keys, crossings, replacements, diagram, parts, changes, signal):
        return None

    chosen = changes.is_added | changes.is_traced
    chosen[keys.vertices] |= ~changes.is_removed[keys.vertices]
    return chosen


@kernel
def _make_moves(
    network: Network,
    keys: KeyTree,
    crossings: Crossings,
    replacements: Replacements,
    diagram: _Diagram,
    parts: _Parts,
    changes: _Changes,
    signal: Signal,
) -> int:
    """Try both moves at each crucial vertex, from the leaves up. Writes `changes`, and returns the number of moves."""
    moves = 0
    for place in range(keys.vertices.size - 1, 0, -1):
        vertex = keys.vertices[place]
        if place % 1024 == 0 and stopped(signal, 0):
            break
        if keys.bottom[vertex] != vertex:
            continue

        for eliminates in (True, False):
            saving = keys.star_length[vertex] if eliminates else keys.path_length[vertex]
            count = _list_parts(keys, vertex, eliminates, changes.unlocked, parts) if saving > 0 else 0
            if count == 0:
                continue

            freed = _free_regions(keys, vertex, eliminates, diagram)
            _repair(network, diagram, freed, saving)
            _offer_known_crossings(keys, crossings, replacements, vertex, eliminates, parts, count)
            _offer_new_crossings(network, keys, diagram, freed, saving, parts, count)
            if _join_parts(parts, count) < saving and _apply(network, keys, diagram, freed, parts, count, changes):
                moves += 1
            for member in diagram.freed[:freed]:
                diagram.is_freed[member] = False
    return moves


@kernel
def _list_parts(keys: KeyTree, vertex: int, eliminates: bool, unlocked: Index, parts: _Parts) -> int:
    """Begin `parts` for a move, and return their number; 0 if the move is barred."""
    if unlocked[vertex] != vertex:
        return 0
    subtrees = 0
    child = keys.first_child[vertex] if eliminates else vertex
    while child != NONE:
        if unlocked[child] != child or subtrees + 1 == parts.subtree.size:
            return 0
        parts.subtree[subtrees] = child
        subtrees += 1
        child = keys.sibling[child] if eliminates else NONE

    for part in range(subtrees + 1):
        for other in range(subtrees + 1):
            parts.length[part, other] = np.inf
    return subtrees + 1


@kernel
def _free_regions(keys: KeyTree, vertex: int, eliminates: bool, diagram: _Diagram) -> int:
    """List and mark the regions of the vertices that a move removes. Returns how many vertices they hold."""
    freed = _free_upwards(keys, vertex if eliminates else keys.parent[vertex], keys.above[vertex], diagram, 0)
    child = keys.first_child[vertex] if eliminates else NONE
    while child != NONE:
        freed = _free_upwards(keys, keys.parent[child], vertex, diagram, freed)
        child = keys.sibling[child]
    return freed


@inline
def _free_upwards(keys: KeyTree, base: int, end: int, diagram: _Diagram, freed: int) -> int:
    """Free the regions from `base` up to just below `end`; return the new number of freed vertices."""
    while base != end:
        for place in range(diagram.first[base], diagram.first[base + 1]):
            member = diagram.members[place]
            diagram.freed[freed] = member
            diagram.is_freed[member] = True
            freed += 1
        base = keys.parent[base]
    return freed


@kernel
def _repair(network: Network, diagram: _Diagram, freed: int, limit: float) -> None:
    """Give each freed vertex its nearest base that stays, if that is nearer than `limit`. Writes `repaired`."""
    regions, repaired, heap = diagram.regions, diagram.repaired, diagram.heap
    size = 0
    for vertex in diagram.freed[:freed]:
        repaired.distance[vertex] = limit
        for dart in range(network.first[vertex], network.first[vertex + 1]):
            other = network.head[dart]
            offer = regions.distance[other] + network.length[dart]
            if offer < repaired.distance[vertex] and not diagram.is_freed[other]:
                repaired.distance[vertex] = offer
                repaired.base[vertex] = regions.base[other]
                repaired.back[vertex] = dart
        if repaired.distance[vertex] < limit:
            size = heap_offer(heap, size, vertex, repaired.distance[vertex])

    while size > 0:
        nearest = heap.item[0]
        size = heap_pop(heap, size)
        for dart in range(network.first[nearest], network.first[nearest + 1]):
            other = network.head[dart]
            offer = repaired.distance[nearest] + network.length[dart]
            if diagram.is_freed[other] and offer < repaired.distance[other]:
                repaired.distance[other] = offer
                repaired.base[other] = repaired.base[nearest]
                repaired.back[other] = network.rev[dart]
                size = heap_offer(heap, size, other, offer)


@inline
def _base_of(diagram: _Diagram, vertex: int) -> int:
    """Return a vertex's base after the repair."""
    return diagram.repaired.base[vertex] if diagram.is_freed[vertex] else diagram.regions.base[vertex]


@inline
def _part_of(keys: KeyTree, parts: _Parts, count: int, base: int) -> int:
    """Return the part of a vertex that stays in the tree."""
    part = 0
    while part < count - 1 and not is_below(keys, base, parts.subtree[part]):
        part += 1
    return part


@inline
def _offer(parts: _Parts, part: int, other: int, dart: int, length: float) -> None:
    """Keep a crossing if it is the shortest between two parts."""
    if length < parts.length[part, other]:
        parts.length[part, other] = parts.length[other, part] = length
        parts.dart[part, other] = parts.dart[other, part] = dart


@kernel
def _offer_known_crossings(
    keys: KeyTree,
    crossings: Crossings,
    replacements: Replacements,
    vertex: int,
    eliminates: bool,
    parts: _Parts,
    count: int,
) -> None:
    """Offer `parts` the crossings that touch no freed region."""
    upwards = replacements.around_parent if eliminates else replacements.around_path
    for part in range(count - 1):
        crossing = upwards[parts.subtree[part]]
        if crossing != NONE:
            _offer(parts, part, count - 1, crossings.dart[crossing], crossings.length[crossing])

    crossing = replacements.between_children[vertex] if eliminates else NONE
    while crossing != NONE:
        tail_part = _part_of(keys, parts, count, crossings.tail_base[crossing])
        head_part = _part_of(keys, parts, count, crossings.head_base[crossing])
        _offer(parts, tail_part, head_part, crossings.dart[crossing], crossings.length[crossing])
        crossing = replacements.following[crossing]


@kernel
def _offer_new_crossings(
    network: Network, keys: KeyTree, diagram: _Diagram, freed: int, limit: float, parts: _Parts, count: int
) -> None:
    """Offer `parts` the crossings at freed vertices that are shorter than `limit`."""
    for vertex in diagram.freed[:freed]:
        distance = diagram.repaired.distance[vertex]
        if distance >= limit:
            continue
        base = diagram.repaired.base[vertex]
        part = _part_of(keys, parts, count, base)
        for dart in range(network.first[vertex], network.first[vertex + 1]):
            other = network.head[dart]
            rest = diagram.repaired.distance[other] if diagram.is_freed[other] else diagram.regions.distance[other]
            length = distance + network.length[dart] + rest
            if length < limit and _base_of(diagram, other) != base:
                _offer(parts, part, _part_of(keys, parts, count, _base_of(diagram, other)), dart, length)


@kernel
def _join_parts(parts: _Parts, count: int) -> float:
    """Prim's algorithm on the parts. Writes `nearest`, and returns the total length, which may be infinite."""
    for part in range(count):
        parts.nearest[part] = 0
        parts.is_joined[part] = part == 0

    total = 0.0
    for _ in range(count - 1):
        joining = NONE
        least = np.inf
        for part in range(count):
            if not parts.is_joined[part] and parts.length[part, parts.nearest[part]] < least:
                joining = part
                least = parts.length[part, parts.nearest[part]]
        if joining == NONE:
            return np.inf

        total += least
        parts.is_joined[joining] = True
        for part in range(count):
            if not parts.is_joined[part] and parts.length[part, joining] < parts.length[part, parts.nearest[part]]:
                parts.nearest[part] = joining
    return total


@kernel
def _apply(
    network: Network, keys: KeyTree, diagram: _Diagram, freed: int, parts: _Parts, count: int, changes: _Changes
) -> bool:
    """Record a move in `changes`, unless one of its paths ends at a vertex that an earlier move removed."""
    for part in range(1, count):
        dart = parts.dart[part, parts.nearest[part]]
        for side in (dart, network.rev[dart]):
            if changes.is_removed[_base_of(diagram, network.head[side])]:
                return False

    for part in range(1, count):
        dart = parts.dart[part, parts.nearest[part]]
        for side in (dart, network.rev[dart]):
            vertex = network.head[side]
            far_base = _base_of(diagram, network.head[network.rev[side]])
            _lock(keys, _base_of(diagram, vertex), far_base, changes.unlocked)
            while diagram.is_freed[vertex]:
                changes.is_added[vertex] = True
                vertex = network.head[diagram.repaired.back[vertex]]
            mark_way_back(network, diagram.regions, vertex, changes.is_traced)

    for member in diagram.freed[:freed]:
        changes.is_removed[diagram.regions.base[member]] = True
    return True


@inline
def _lock(keys: KeyTree, start: int, end: int, unlocked: Index) -> None:
    """Lock the key path that `start` lies within, and those that lead up from `start` towards `end`."""
    own = keys.bottom[start]
    if own != start and unlocked[own] == own:
        unlocked[own] = keys.above[own]

    path = find_set(unlocked, crucial_from(keys, start))
    while not is_below(keys, end, path):
        unlocked[path] = keys.above[path]
        path = find_set(unlocked, path)
