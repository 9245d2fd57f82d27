"""Pairs in *blocks* of `LANES` sources, and the vertices that a block's sweeps visit: the ancestors of its ends."""

from typing import NamedTuple

import numpy as np

from planarjit.hierarchy.carrying.rows import LANES
from planarjit.hierarchy.elimination import Hierarchy
from planarjit.hierarchy.topology import Topology
from planarjit.runtime.arrays import NONE, Array, Index, all_frozen, frozen, indices
from planarjit.runtime.intrinsics import highest_bit
from planarjit.runtime.jit import inline, kernel


class Pairs(NamedTuple):
    """Row i has the pairs `first[i]..first[i + 1] - 1`."""

    source: Index  # per row, int32
    first: Index  # int64
    column: Index  # per pair, int32. It is empty for a matrix, where each row has every column in order.
    target: Index  # per column, int32

    @property
    def size(self) -> int:
        return int(self.first[-1])

    def ends(self, chosen: Index) -> tuple[Index, Index]:
        """The sources and the targets of these pairs."""
        row = np.searchsorted(self.first, chosen, "right") - 1
        column = self.column[chosen] if self.column.size else chosen - self.first[row]
        return self.source[row], self.target[column]


def pairs_in_rows(source: Index, first: Index, column: Index, target: Index) -> Pairs:
    """`Pairs` in the types that the kernels take."""
    pairs = Pairs(
        source=source.astype(np.int32),
        first=first.astype(np.int64),
        column=np.ascontiguousarray(column, np.int32),
        target=target.astype(np.int32),
    )
    return all_frozen(pairs)


def all_pairs(sources: Index, targets: Index) -> Pairs:
    """The cells of a matrix, row by row."""
    return pairs_in_rows(sources, np.arange(sources.size + 1) * targets.size, indices(0), targets)


class Schedule(NamedTuple):
    """What the sweeps need of some pairs, whatever the lengths."""

    pairs: Pairs  # between places in the postorder
    rows: Index  # sorted by source, so that a block's sources share most of their ancestors
    visits_all: bool  # whether every block goes to all targets, so that their ancestors are listed once
    most_targets: int  # of one block
    most_ancestors: int  # of those targets

    @property
    def blocks(self) -> int:
        return -(-self.rows.size // LANES)  # rounded up


class Visits(NamedTuple):
    """Some vertices and all their ancestors."""

    vertex: Index  # descending, with room for more
    slot: Index  # per vertex of the graph: its row among those kept for this visit. The rest share row 0.
    marks: Array  # a bit for each vertex that is still to be listed


def new_visits(vertices: int, room: int) -> Visits:
    return Visits(vertex=indices(room), slot=indices(vertices, 0), marks=np.zeros(vertices // 64 + 1, np.int64))


def schedule_of(topology: Topology, pairs: Pairs) -> Schedule:
    """For at least one pair, of the user's vertices."""
    pairs = all_frozen(pairs._replace(source=topology.rank[pairs.source], target=topology.rank[pairs.target]))
    rows = np.argsort(pairs.source, kind="stable")
    visits_all = LANES * pairs.size >= 2 * rows.size * pairs.target.size

    most_targets = pairs.target.size
    if not visits_all:
        by_block = np.add.reduceat(np.diff(pairs.first)[rows], np.arange(0, rows.size, LANES))
        most_targets = min(most_targets, int(by_block.max()))
    most_ancestors = min(topology.order.size, most_targets * topology.height)
    return Schedule(pairs, frozen(rows), visits_all, most_targets, most_ancestors)


@inline
def target_of(pairs: Pairs, row: int, pair: int) -> int:
    """The target of a pair in this row."""
    return pairs.target[pairs.column[pair] if pairs.column.size else pair - pairs.first[row]]


@kernel
def visit_sources(hierarchy: Hierarchy, pairs: Pairs, rows: Index, visits: Visits, before: int) -> int:
    """Replace the `before` visits by the ancestors of these rows' sources, each with a slot. Return their number."""
    for position in range(before):
        visits.slot[visits.vertex[position]] = 0
    for row in rows:
        _mark_ancestors(hierarchy, pairs.source[row], visits.marks)

    count = _list_marked(visits)
    for position in range(count):
        visits.slot[visits.vertex[position]] = position + 1
    return count


@kernel
def visit_targets(hierarchy: Hierarchy, schedule: Schedule, rows: Index, visits: Visits, before: int) -> int:
    """Replace the `before` visits by the ancestors of these rows' targets, and return their number.

    Only the targets themselves get slots.
    """
    if schedule.visits_all and before:
        return before
    for position in range(before):
        visits.slot[visits.vertex[position]] = 0

    pairs = schedule.pairs
    slots = 0
    if schedule.visits_all:
        for target in pairs.target:
            slots = _add_target(hierarchy, target, visits, slots)
    else:
        for row in rows:
            for pair in range(pairs.first[row], pairs.first[row + 1]):
                slots = _add_target(hierarchy, target_of(pairs, row, pair), visits, slots)
    return _list_marked(visits)


@inline
def _add_target(hierarchy: Hierarchy, target: int, visits: Visits, slots: int) -> int:
    """Give a new target the next slot, and mark its ancestors. Return the number of slots in use."""
    if visits.slot[target]:
        return slots
    visits.slot[target] = slots + 1
    _mark_ancestors(hierarchy, target, visits.marks)
    return slots + 1


@inline
def _mark_ancestors(hierarchy: Hierarchy, vertex: int, marks: Array) -> None:
    """Mark a vertex and its ancestors, up to the first that is marked already."""
    while vertex != NONE and (marks[vertex >> 6] >> (vertex & 63)) & 1 == 0:
        marks[vertex >> 6] |= 1 << (vertex & 63)
        vertex = hierarchy.parent[vertex]


@kernel
def _list_marked(visits: Visits) -> int:
    """Move the marked vertices to the list, descending, and return their number."""
    count = 0
    for word in range(visits.marks.size - 1, -1, -1):
        while visits.marks[word]:
            bit = highest_bit(visits.marks[word])
            visits.marks[word] ^= 1 << bit
            visits.vertex[count] = 64 * word + bit
            count += 1
    return count
