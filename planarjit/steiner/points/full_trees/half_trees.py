"""Full Steiner trees in any dimension, by merging half trees as in Wulff-Nilsen's analysis.

A half tree is a terminal, or two half trees joined at a Steiner point. Its best roots form a box: on each axis, the
overlap of the two boxes below, or else the gap between them. A full tree joins a half tree to a terminal that comes
after all of its own, and each Steiner point then takes the place in its box that is nearest to its parent.
Every pair of surviving half trees is tried, and their number can grow exponentially with their size.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from planarjit.runtime.arrays import NONE, Array
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.steiner.points.full_trees.pruning import POINT, Draft, attach, collect, new_draft, survives, write_tree
from planarjit.steiner.points.spanning_tree import Sites, bottleneck

_LEFT, _RIGHT, _LENGTH, _BOX = 0, 1, 2, 3
"""The columns of a half tree. The box is a low and a high for each axis. The first rows are the sites."""


class _Level(NamedTuple):
    """The half trees of one size, which are consecutive rows."""

    first: int  # row
    members: Array  # each one's sites, ascending


def merge_trees(sites: Sites, most: int, job: Job, expired: Signal) -> list[Array]:
    """The nodes of the surviving trees with 3 to `most` terminals. A set of terminals may come several times."""
    count, dimensions = sites.point.shape
    signals = job.signal, expired

    # Each site is a half tree with no children and no length. The last site can only close a tree.
    halves = np.column_stack([np.full((count, 2), NONE), np.zeros(count, np.int64), sites.point.repeat(2, axis=1)])
    levels = {1: _Level(first=0, members=np.arange(count - 1).reshape(-1, 1))}

    def merge(pair: tuple[_Level, _Level]) -> tuple[Array, Array]:
        """The rows and the members of the half trees that join one from each level."""
        left, right = pair
        write = partial(_merge, sites, halves, left, right, new_draft(most, dimensions), signals)
        rows = collect(write, 16 * (len(left.members) + len(right.members)), halves.shape[1])
        left_members = left.members[rows[:, _LEFT] - left.first]
        right_members = right.members[rows[:, _RIGHT] - right.first]
        return rows, np.hstack([left_members, right_members])

    found = []
    for size in range(2, most):
        # Make the half trees of this size from smaller ones.
        pairs = [(levels[part], levels[size - part]) for part in levels if 2 * part <= size and size - part in levels]
        if not pairs:
            continue
        job.stage(f"full Steiner trees of {size + 1}", sum(len(left.members) for left, _ in pairs))
        rows, members = job.run(_undominated, job.map(merge, pairs), signals)
        if not len(rows):
            continue
        levels[size] = _Level(first=len(halves), members=members)
        halves = np.concatenate([halves, rows])

        # One more terminal closes each into a full tree.
        write = partial(_close, sites, halves, levels[size], new_draft(most, dimensions), signals)
        found.append(job.run(collect, write, 4 * size * len(rows), POINT + dimensions))
    return found


def _undominated(parts: list[tuple[Array, Array]], signals: tuple[Signal, Signal]) -> tuple[Array, Array]:
    """The rows and members of the half trees that `_mark_undominated` keeps, sorted by sites and then by length."""
    rows, members = (np.concatenate(column) for column in zip(*parts, strict=True))
    members.sort(axis=1)
    order = np.lexsort((rows[:, _LENGTH], *members.T))
    rows, members = rows[order], members[order]

    new_set = np.append(True, (members[1:] != members[:-1]).any(axis=1))
    keep = np.zeros(len(rows), np.bool_)
    _mark_undominated(rows, new_set, keep, signals)
    return rows[keep], members[keep]


@inline
def _must_end(signals: tuple[Signal, Signal], done: int) -> bool:
    """Report progress, and tell whether the job was cancelled or the time is up."""
    return stopped(signals[0], done) or stopped(signals[1], 0)


@kernel
def _mark_undominated(rows: Array, new_set: Array, keep: Array, signals: tuple[Signal, Signal]) -> None:
    """Mark a half tree in `keep` unless an earlier one on the same sites reaches all its box at no greater length.

    `new_set` marks the first row on each set of sites.
    """
    first = 0
    for row in range(len(rows)):
        if _must_end(signals, 0):
            return
        if new_set[row]:
            first = row
        for rival in range(first, row):
            # The rival's length, extended to the farthest place in this row's box.
            length = rows[rival, _LENGTH]
            for low in range(_BOX, rows.shape[1], 2):
                length += max(rows[rival, low] - rows[row, low], rows[row, low + 1] - rows[rival, low + 1], 0)
            if length <= rows[row, _LENGTH]:
                break
        else:
            keep[row] = True


@inline
def _gap(halves: Array, a: int, b: int) -> int:
    """The distance between the boxes of two half trees."""
    total = 0
    for low in range(_BOX, halves.shape[1], 2):
        total += max(halves[a, low] - halves[b, low + 1], halves[b, low] - halves[a, low + 1], 0)
    return total


@kernel
def _hang(halves: Array, draft: Draft, node: int, parent: int, half: int) -> None:
    """Make the root of a half tree a node of the draft, and note the half tree's row in `scratch`.

    The node's box is the part of the half tree's box that is nearest to the places in its parent's box.
    """
    above = max(parent, 0)  # only a site has no parent, and its box is one point whatever is above
    for axis in range(draft.low.shape[1]):
        low, high = halves[half, _BOX + 2 * axis], halves[half, _BOX + 2 * axis + 1]
        draft.low[node, axis] = min(max(draft.low[above, axis], low), high)
        draft.high[node, axis] = min(max(draft.high[above, axis], low), high)
    is_site = halves[half, _LEFT] == NONE
    attach(draft, node, parent, half if is_site else NONE)
    draft.scratch[node] = half


@kernel
def _unfold(halves: Array, draft: Draft, size: int) -> int:
    """Add to the draft all that is below its nodes from 1 on, breadth-first. Returns the draft's new size."""
    node = 1
    while node < size:
        if draft.site[node] == NONE:
            _hang(halves, draft, size, node, halves[draft.scratch[node], _LEFT])
            _hang(halves, draft, size + 1, node, halves[draft.scratch[node], _RIGHT])
            size += 2
        node += 1
    return size


@kernel
def _can_bridge(sites: Sites, left: _Level, a: int, right: _Level, b: int, gap: int) -> bool:
    """Whether half tree `a` of the left level and `b` of the right can be joined across this gap.

    Two edges share the gap, and each must be below every bottleneck across it. A common site has a bottleneck of 0.
    """
    for one in range(left.members.shape[1]):
        for other in range(right.members.shape[1]):
            if 2 * bottleneck(sites, left.members[a, one], right.members[b, other]) <= gap:
                return False
    return True


@kernel
def _merge(
    sites: Sites, halves: Array, left: _Level, right: _Level, draft: Draft, signals: tuple[Signal, Signal], table: Array
) -> int:
    """Write to `table` each surviving half tree that joins one from either level. Returns the rows needed."""
    row = 0
    for a in range(len(left.members)):
        first_b = a + 1 if left.first == right.first else 0
        for b in range(first_b, len(right.members)):
            if b % 1024 == 0 and _must_end(signals, 0):
                return 0
            one = left.first + a
            other = right.first + b
            gap = _gap(halves, one, other)
            if gap >= 2 * sites.descending[0] or not _can_bridge(sites, left, a, right, b, gap):
                continue

            # On each axis, the new root lies in the overlap of the two boxes, or else in the gap between them.
            for axis in range(draft.low.shape[1]):
                column = _BOX + 2 * axis
                low = max(halves[one, column], halves[other, column])
                high = min(halves[one, column + 1], halves[other, column + 1])
                draft.low[0, axis] = min(low, high)
                draft.high[0, axis] = max(low, high)
            attach(draft, 0, NONE, NONE)
            _hang(halves, draft, 1, 0, one)
            _hang(halves, draft, 2, 0, other)
            size = _unfold(halves, draft, 3)
            length = halves[one, _LENGTH] + halves[other, _LENGTH] + gap
            if not survives(sites, draft, size, 0, length, 0):
                continue

            if row < len(table):
                table[row, _LEFT], table[row, _RIGHT] = one, other
                table[row, _LENGTH] = length
                for axis in range(draft.low.shape[1]):
                    table[row, _BOX + 2 * axis] = draft.low[0, axis]
                    table[row, _BOX + 2 * axis + 1] = draft.high[0, axis]
            row += 1
        if _must_end(signals, 1):
            return 0
    return row


@kernel
def _close(
    sites: Sites, halves: Array, level: _Level, draft: Draft, signals: tuple[Signal, Signal], table: Array
) -> int:
    """Join each half tree of a level to each later site, and write the survivors' nodes. Returns the rows needed."""
    row = 0
    for index in range(len(level.members)):
        if _must_end(signals, 0):
            return 0
        half = level.first + index
        # Every full tree can be closed by its last site, so the earlier ones need not be tried.
        last_member = level.members[index, level.members.shape[1] - 1]
        for site in range(last_member + 1, len(sites.point)):
            gap = _gap(halves, half, site)
            if gap < bottleneck(sites, site, level.members[index, 0]):
                _hang(halves, draft, 0, NONE, site)
                _hang(halves, draft, 1, 0, half)
                size = _unfold(halves, draft, 2)
                if survives(sites, draft, size, 0, halves[half, _LENGTH] + gap, NONE):
                    row = write_tree(draft, size, table, row)
    return row
