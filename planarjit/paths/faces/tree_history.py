"""Distances in a tree that changes over time, by halving time and contracting what stays still.

Within a span of time, a vertex whose parent does not change lies at a fixed distance below its nearest
ancestor whose parent does. Contracting those leaves a tree no larger than the span's changes, as in the
multiple-source algorithm of Das, Kipouridis, Probst Gutenberg and Wulff-Nilsen. For c changes and k times
this takes O(n + c log k). Weights are only ever added, so floats lose nothing to cancellation.
"""

from typing import Any, NamedTuple

import numpy as np

from planarjit.graph.darts import Darts, tail_of
from planarjit.paths.faces.face_sweep import Changes
from planarjit.runtime.arrays import NONE, Array, Index, Weight, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Signal, stopped

_UNKNOWN = -2


class Links(NamedTuple):
    """Each entry points to a node, or to NONE for the root's place, and says how far that is."""

    above: Index
    weight: Array


class Replay(NamedTuple):
    trees: Links  # a stack of contracted trees
    node: Index  # per change: the node that gets a new parent
    change: Links
    maps: Links  # from each node of a tree to the contracted tree, one map after another if they are kept
    place: Array  # where the map into span s starts; the halves of s are 2s and 2s + 1. Empty if none are kept.
    chain: Index
    spans: Array  # a stack of rows: span, first time, last time plus one, start and size of its tree
    ceiling: Weight  # sums stop here


def new_replay(vertices: int, changes: int, times: int, kept: int, dtype: Any, ceiling: Weight) -> Replay:
    """`kept` is the room for the maps, from `map_room`, or 0 to keep none."""

    def links(size: int) -> Links:
        return Links(indices(size), np.empty(size, dtype))

    levels = times.bit_length() + 2
    place, spans = np.empty(4 * times if kept else 0, np.int64), np.empty((levels, 5), np.int64)
    trees, maps = links(2 * levels * vertices), links(kept or vertices)
    return Replay(trees, indices(changes), links(changes), maps, place, indices(vertices), spans, ceiling)


def map_room(changes: Changes) -> int:
    vertices = changes.into.size
    low = np.array([0])
    high = np.array([changes.first.size - 1])
    room = vertices
    while (wide := high - low > 1).any():
        low, high = low[wide], high[wide]
        room += 2 * int(np.minimum(changes.first[high] - changes.first[low + 1], vertices).sum())
        low, high = np.r_[low, (low + high) // 2], np.r_[(low + high) // 2, high]
    return room


@inline
def _through(replay: Replay, at: int, above: int, weight: Weight) -> tuple[int, Weight]:
    """Follow a link into the map that starts at `at`."""
    if above == NONE:
        return NONE, weight
    return replay.maps.above[at + above], min(weight + replay.maps.weight[at + above], replay.ceiling)


@kernel
def _contract(replay: Replay, base: int, size: int, wanted: Index, start: int, stop: int, at: int, top: int) -> int:
    """Contract the tree at `base` to `wanted` and the nodes of changes `start..stop-1`; return the new size.

    The new tree goes to `top` and the map to `at`. The changes are applied to the old tree, and then
    rewritten for the new one.
    """
    trees, maps, chain = replay.trees, replay.maps, replay.chain
    for node in range(size):
        maps.above[at + node] = _UNKNOWN
    count = 0
    for turn in range(wanted.size + stop - start):
        node = wanted[turn] if turn < wanted.size else replay.node[start + turn - wanted.size]
        if maps.above[at + node] == _UNKNOWN:
            maps.above[at + node] = count
            maps.weight[at + node] = 0
            trees.above[top + count] = node
            count += 1
    for lowest in range(size):
        node = lowest
        depth = 0
        while node != NONE and maps.above[at + node] == _UNKNOWN:
            chain[depth], node = node, trees.above[base + node]
            depth += 1
        for step in range(depth - 1, -1, -1):
            node = chain[step]
            link = _through(replay, at, trees.above[base + node], trees.weight[base + node])
            maps.above[at + node], maps.weight[at + node] = link
    for new in range(top, top + count):
        old = base + trees.above[new]
        trees.above[new], trees.weight[new] = _through(replay, at, trees.above[old], trees.weight[old])
    for change in range(start, stop):
        _apply(replay, base, change)
        replay.node[change] = maps.above[at + replay.node[change]]
        link = _through(replay, at, replay.change.above[change], replay.change.weight[change])
        replay.change.above[change], replay.change.weight[change] = link
    return count


@inline
def _apply(replay: Replay, base: int, change: int) -> None:
    replay.trees.above[base + replay.node[change]] = replay.change.above[change]
    replay.trees.weight[base + replay.node[change]] = replay.change.weight[change]


@kernel
def _load(replay: Replay, darts: Darts, weight: Array, changes: Changes) -> None:
    for vertex in range(changes.into.size):
        dart = changes.into[vertex]
        replay.trees.above[vertex] = NONE if dart == NONE else tail_of(darts, dart)
        replay.trees.weight[vertex] = replay.ceiling if dart == NONE else weight[dart]
    replay.trees.weight[changes.root] = 0
    for change in range(changes.first[-1]):
        dart = changes.log[change]
        replay.node[change] = -1 - dart if dart < 0 else darts.head[dart]
        replay.change.above[change] = NONE if dart < 0 else tail_of(darts, dart)
        replay.change.weight[change] = 0 if dart < 0 else weight[dart]


@kernel
def replay_changes(
    replay: Replay,
    darts: Darts,
    weight: Array,
    changes: Changes,
    targets: Index,
    row_of: Index,
    flat: Array,
    signal: Signal,
) -> None:
    """Lower entry j of row `row_of[time]` of a flat matrix to the distance of `targets[j]`.

    The maps are kept if there is room for them.
    A time whose row is NONE is skipped. Only the first half of `targets` counts, and all of it is overwritten.
    """
    spans = replay.spans
    first = changes.first
    keep = replay.place.size > 0
    columns = targets.size // 2
    vertices = changes.into.size
    times = first.size - 1
    _load(replay, darts, weight, changes)
    size = _contract(replay, 0, vertices, targets[:columns], 0, first[times], 0, vertices)
    distinct = 0
    for column in range(columns):  # the targets are the first nodes of every contracted tree
        targets[column] = replay.maps.above[targets[column]]
        targets[columns + column] = column
        distinct = max(distinct, targets[column] + 1)
    wanted = targets[columns : columns + distinct]
    spans[0, 0] = 1
    spans[0, 1] = 0
    spans[0, 2] = times
    spans[0, 3] = vertices
    spans[0, 4] = size
    waiting = 1
    at = vertices * keep
    while waiting and not stopped(signal, 0):
        waiting -= 1
        span, low, high = spans[waiting, 0], spans[waiting, 1], spans[waiting, 2]
        base, size = spans[waiting, 3], spans[waiting, 4]
        if high - low == 1:
            if columns and row_of[low] != NONE:
                _contract(replay, base, size, wanted[:0], 0, 0, 0, base + size)
                for column in range(columns):
                    cell = row_of[low] * columns + column
                    flat[cell] = min(flat[cell], replay.maps.weight[targets[column]])
            continue
        middle, top = (low + high) >> 1, base + size
        for half in range(2):
            start, stop = (middle, high) if half else (low, middle)
            for change in range(first[start], first[start + half]):
                _apply(replay, base, change)
            count = _contract(replay, base, size, wanted, first[start + 1], first[stop], at, top)
            spans[waiting, 0] = 2 * span + half
            spans[waiting, 1] = start
            spans[waiting, 2] = stop
            spans[waiting, 3], spans[waiting, 4] = top, count
            waiting, top = waiting + 1, top + count
            if keep:
                replay.place[2 * span + half] = at
                at += size


@kernel
def past_distances(maps: Links, place: Array, times: int, when: Index, vertices: Index, distance: Array) -> None:
    """Lower each `distance` to that of its vertex at its time, in O(log times). Other times are skipped."""
    for query in range(when.size):
        if not 0 <= when[query] < times:
            continue
        node, total = maps.above[vertices[query]], maps.weight[vertices[query]]
        span = 1
        low = 0
        high = times
        while node != NONE:
            middle = (low + high) >> 1
            span, low, high = (2 * span + 1, middle, high) if when[query] >= middle else (2 * span, low, middle)
            node, total = maps.above[place[span] + node], total + maps.weight[place[span] + node]
        distance[query] = min(distance[query], total)
