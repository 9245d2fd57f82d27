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
_SPAN, _LOW, _HIGH, _BASE, _SIZE = range(5)
"""The columns of `Replay.spans`: a span's number, its times `LOW..HIGH-1`, and the start and size of its tree."""


class Links(NamedTuple):
    """Each entry points to a node, or to NONE for the root's place, and says how far that is."""

    above: Index
    weight: Array


class Replay(NamedTuple):
    """Room for `replay_changes`. Span 1 is all of time, and the halves of span s are 2s and 2s + 1."""

    trees: Links  # a stack of contracted trees
    node: Index  # per change: the node that gets a new parent
    change: Links  # per change: that parent
    maps: Links  # from each node of a tree to the contracted tree, one map after another if they are kept
    place: Array  # per span: where the map into it starts. Empty if none are kept.
    chain: Index  # scratch: a path up a tree
    spans: Array  # a stack of the spans that are still to be halved
    ceiling: Weight  # sums stop here


def new_replay(vertices: int, changes: int, times: int, kept: int, dtype: Any, ceiling: Weight) -> Replay:
    """`kept` is the room for the maps, from `map_room`, or 0 to keep none."""

    def links(size: int) -> Links:
        return Links(above=indices(size), weight=np.empty(size, dtype))

    levels = times.bit_length() + 2
    return Replay(
        trees=links(2 * levels * vertices),
        node=indices(changes),
        change=links(changes),
        maps=links(kept or vertices),
        place=np.empty(4 * times if kept else 0, np.int64),
        chain=indices(vertices),
        spans=np.empty((levels, 5), np.int64),
        ceiling=ceiling,
    )


def map_room(changes: Changes) -> int:
    """The entries that all the maps take. A span's tree has no more nodes than the span has changes."""
    vertices = changes.into.size
    room = vertices

    # Go down the halving a level at a time. Each span of several times has a map into both its halves.
    low = np.array([0])
    high = np.array([changes.first.size - 1])
    while (is_wide := high - low > 1).any():
        low, high = low[is_wide], high[is_wide]
        tree_sizes = np.minimum(changes.first[high] - changes.first[low + 1], vertices)
        room += 2 * int(tree_sizes.sum())
        middle = (low + high) // 2
        low = np.r_[low, middle]
        high = np.r_[middle, high]
    return room


@inline
def _through(replay: Replay, map_start: int, above: int, weight: Weight) -> tuple[int, Weight]:
    """The link that a link of the old tree becomes under a map."""
    if above == NONE:
        return NONE, weight
    entry = map_start + above
    return replay.maps.above[entry], min(weight + replay.maps.weight[entry], replay.ceiling)


@kernel
def _contract(
    replay: Replay, base: int, size: int, wanted: Index, start: int, stop: int, map_start: int, new_base: int
) -> int:
    """Contract the tree at `base` to `wanted` and the nodes of changes `start..stop-1`; return the new size.

    The new tree goes to `new_base` and the map to `map_start`. The changes are applied to the old tree, and then
    rewritten for the new one.
    """
    trees, maps, chain = replay.trees, replay.maps, replay.chain
    for node in range(size):
        maps.above[map_start + node] = _UNKNOWN

    # Number the nodes that stay. For now, the new tree holds their old numbers.
    count = 0
    for turn in range(wanted.size + stop - start):
        node = wanted[turn] if turn < wanted.size else replay.node[start + turn - wanted.size]
        if maps.above[map_start + node] == _UNKNOWN:
            maps.above[map_start + node] = count
            maps.weight[map_start + node] = 0
            trees.above[new_base + count] = node
            count += 1

    # Map every other node to its nearest ancestor that stays: climb to a mapped node, then fill in the way back.
    for lowest in range(size):
        node = lowest
        depth = 0
        while node != NONE and maps.above[map_start + node] == _UNKNOWN:
            chain[depth] = node
            depth += 1
            node = trees.above[base + node]
        for step in range(depth - 1, -1, -1):
            node = chain[step]
            link = _through(replay, map_start, trees.above[base + node], trees.weight[base + node])
            maps.above[map_start + node], maps.weight[map_start + node] = link

    # Link up the new tree.
    for new in range(new_base, new_base + count):
        old = base + trees.above[new]
        trees.above[new], trees.weight[new] = _through(replay, map_start, trees.above[old], trees.weight[old])

    # Bring the old tree to the end of the span, and hand the changes on to the new tree.
    for change in range(start, stop):
        _apply(replay, base, change)
        replay.node[change] = maps.above[map_start + replay.node[change]]
        link = _through(replay, map_start, replay.change.above[change], replay.change.weight[change])
        replay.change.above[change], replay.change.weight[change] = link
    return count


@inline
def _apply(replay: Replay, base: int, change: int) -> None:
    """Give a node of the tree at `base` its new parent."""
    replay.trees.above[base + replay.node[change]] = replay.change.above[change]
    replay.trees.weight[base + replay.node[change]] = replay.change.weight[change]


@inline
def _set_span(spans: Array, row: int, span: int, low: int, high: int, base: int, size: int) -> None:
    """Write one row of the stack of spans."""
    spans[row, _SPAN] = span
    spans[row, _LOW] = low
    spans[row, _HIGH] = high
    spans[row, _BASE] = base
    spans[row, _SIZE] = size


@kernel
def _load(replay: Replay, darts: Darts, weight: Array, changes: Changes) -> None:
    """Copy the first tree to the bottom of `replay.trees`, and the log to `replay.node` and `replay.change`."""
    for vertex in range(changes.into.size):
        dart = changes.into[vertex]
        replay.trees.above[vertex] = NONE if dart == NONE else tail_of(darts, dart)
        replay.trees.weight[vertex] = replay.ceiling if dart == NONE else weight[dart]
    replay.trees.weight[changes.root] = 0

    for change in range(changes.first[-1]):
        dart = changes.log[change]
        is_new_root = dart < 0
        replay.node[change] = -1 - dart if is_new_root else darts.head[dart]
        replay.change.above[change] = NONE if is_new_root else tail_of(darts, dart)
        replay.change.weight[change] = 0 if is_new_root else weight[dart]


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
    """Lower entry j of row `row_of[time]` of a flat matrix to the distance of `targets[j]` at that time.

    A time whose row is NONE is skipped. The second half of `targets` is scratch, and the first half is overwritten too.
    The maps are kept, for `past_distances`, if the replay has room for them.
    """
    spans = replay.spans
    first = changes.first
    keeps_maps = replay.place.size > 0
    columns = targets.size // 2
    vertices = changes.into.size
    times = first.size - 1

    # Contract the first tree for all of time. The targets are the first nodes of this and of every later tree.
    _load(replay, darts, weight, changes)
    size = _contract(replay, 0, vertices, targets[:columns], 0, first[times], 0, vertices)
    distinct = 0
    for column in range(columns):
        targets[column] = replay.maps.above[targets[column]]
        targets[columns + column] = column
        distinct = max(distinct, targets[column] + 1)
    wanted = targets[columns : columns + distinct]

    # Invariant: a waiting span's tree is the one at its first time, and its changes are written for that tree.
    _set_span(spans, 0, 1, 0, times, vertices, size)
    waiting = 1
    map_start = vertices if keeps_maps else 0
    while waiting and not stopped(signal, 0):
        waiting -= 1
        span, low, high = spans[waiting, _SPAN], spans[waiting, _LOW], spans[waiting, _HIGH]
        base, size = spans[waiting, _BASE], spans[waiting, _SIZE]

        # At a single time, contracting everything leaves each node's distance from the root in the map.
        if high - low == 1:
            if columns and row_of[low] != NONE:
                _contract(replay, base, size, wanted[:0], 0, 0, 0, base + size)
                for column in range(columns):
                    cell = row_of[low] * columns + column
                    flat[cell] = min(flat[cell], replay.maps.weight[targets[column]])
            continue

        # Contract for each half. The second half first needs the changes that lead to its first time.
        middle = (low + high) >> 1
        new_base = base + size
        for half in range(2):
            start, stop = (middle, high) if half else (low, middle)
            for change in range(first[start], first[start + half]):
                _apply(replay, base, change)
            count = _contract(replay, base, size, wanted, first[start + 1], first[stop], map_start, new_base)
            _set_span(spans, waiting, 2 * span + half, start, stop, new_base, count)
            waiting += 1
            new_base += count
            if keeps_maps:
                replay.place[2 * span + half] = map_start
                map_start += size


@kernel
def past_distances(maps: Links, place: Array, times: int, when: Index, vertices: Index, distance: Array) -> None:
    """Lower each `distance` to that of its vertex at its time, in O(log times). Times out of range are skipped."""
    for query in range(when.size):
        if not 0 <= when[query] < times:
            continue

        # Follow the maps down the spans that hold the time. Invariant: the vertex lies `total` below `node`.
        node = maps.above[vertices[query]]
        total = maps.weight[vertices[query]]
        span = 1
        low = 0
        high = times
        while node != NONE:
            middle = (low + high) >> 1
            if when[query] >= middle:
                span = 2 * span + 1
                low = middle
            else:
                span = 2 * span
                high = middle
            entry = place[span] + node
            node = maps.above[entry]
            total += maps.weight[entry]
        distance[query] = min(distance[query], total)
