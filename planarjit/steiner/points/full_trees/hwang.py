"""Full Steiner trees in the plane, grown in Hwang's form as in Zachariasen's generator.

A backbone runs from a root terminal along an axis, and terminals join it from alternate sides. It ends at a tip,
straight ahead or round a corner, and one more terminal may join after the corner. A sweep along the backbone extends
each part that survives the tests. A step takes O(k n + k²) for a part of k terminals, and about k √n on spread points.
"""

from typing import NamedTuple

import numpy as np

from planarjit.runtime.arrays import NONE, Array
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.steiner.points.full_trees.pruning import POINT, Draft, attach, collect, new_draft, survives, write_tree
from planarjit.steiner.points.spanning_tree import FAR, Sites, bottleneck


class _View(NamedTuple):
    """The sites in the order of a sweep."""

    site: Array
    along: Array  # ascending
    across: Array
    axis: int


class _Stack(NamedTuple):
    """For the root and each terminal on the backbone, the search for the next."""

    place: Array
    cursor: Array
    length: Array  # of the part so far
    limit: Array  # a longer step would have a site in its lune
    shadow: Array  # [level, side]: the step and offset of the site nearest to the backbone, which boxes must not hold


def grow_trees(sites: Sites, most: int, job: Job, expired: Signal) -> list[Array]:
    """The nodes of the surviving trees with 3 to `most` terminals. A tree may come several times."""

    def sweep(way: tuple[int, int]) -> Array:
        axis, sign = way
        order = np.argsort(sign * sites.point[:, axis], kind="stable")
        view = _View(order, sign * sites.point[order, axis], sites.point[order, 1 - axis], axis)
        place, cursor, length, limit = np.zeros((4, most), np.int64)
        stack = _Stack(place, cursor, length, limit, np.zeros((most, 2, 2), np.int64))
        draft = new_draft(most, 2)
        return collect(
            lambda table: _grow(sites, view, stack, draft, table, job.signal, expired), 40 * order.size, POINT + 2
        )

    job.stage("full Steiner trees", 4 * len(sites.point))
    return job.map(sweep, [(0, 1), (0, -1), (1, 1), (1, -1)])


@kernel
def _put(sites: Sites, view: _View, draft: Draft, node: int, parent: int, along: int, across: int) -> int:
    """Add a node in line with the sites at two places, a terminal if those are one; return its edge's length."""
    axis = view.axis
    draft.low[node, axis] = draft.high[node, axis] = sites.point[view.site[along], axis]
    draft.low[node, 1 - axis] = draft.high[node, 1 - axis] = view.across[across]
    attach(draft, node, parent, view.site[along] if along == across else NONE)
    return draft.edge[node]


@kernel
def _enter(sites: Sites, stack: _Stack, level: int, place: int, length: int) -> None:
    stack.place[level] = place
    stack.cursor[level] = place + 1
    stack.length[level] = length
    stack.limit[level] = sites.descending[0]
    stack.shadow[level, 0, 1] = stack.shadow[level, 1, 1] = FAR


@kernel
def _next_candidate(view: _View, stack: _Stack, level: int) -> int:
    """The next site on the proper side whose step along the backbone has an empty lune and box, or NONE."""
    last, line = stack.place[level], view.across[stack.place[0]]
    for place in range(stack.cursor[level], view.site.size):
        step = view.along[place] - view.along[last]
        offset = abs(view.across[place] - line)
        if step > stack.limit[level]:
            break
        if step > offset:
            stack.limit[level] = min(stack.limit[level], step + offset)
        side = int(view.across[place] > line)
        if step > stack.shadow[level, side, 0] and offset > stack.shadow[level, side, 1]:
            continue
        if step > 0 and 0 < offset < stack.shadow[level, side, 1]:
            stack.shadow[level, side, 0], stack.shadow[level, side, 1] = step, offset
        alternates = level == 0 or offset == 0 or side != (view.across[last] > line)
        if alternates and (step > 0 or level == 1):  # only a cross has a Steiner point of degree four
            stack.cursor[level] = place + 1
            return place
    return NONE


@kernel
def _finish(
    sites: Sites, view: _View, stack: _Stack, level: int, tip: int, draft: Draft, table: Array, row: int
) -> int:
    """Write the trees that end at `tip`: the plain one, and those with a terminal on the short leg."""
    node = 2 * level + 1
    end = 2 * level - 1
    last = stack.place[level]
    step = view.along[tip] - view.along[last]
    line = view.across[stack.place[0]]
    slack = bottleneck(sites, view.site[last], view.site[tip]) - step
    length = stack.length[level] + _put(sites, view, draft, node, end, tip, tip)
    if abs(view.across[tip] - line) < slack and survives(sites, draft, node + 1, 0, length, NONE):
        row = write_tree(draft, node + 1, table, row)
    if level + 3 > stack.place.size or slack <= 0:
        return row
    for extra in range(tip + 1, view.site.size):
        reach = view.along[extra] - view.along[tip]
        if reach >= sites.descending[0]:
            break
        if reach == 0 or not min(line, view.across[tip]) < view.across[extra] < max(line, view.across[tip]):
            continue
        if abs(view.across[extra] - line) >= slack or reach >= bottleneck(sites, view.site[tip], view.site[extra]):
            continue
        length = stack.length[level] + _put(sites, view, draft, node, end, tip, extra)
        length += _put(sites, view, draft, node + 1, node, tip, tip)
        length += _put(sites, view, draft, node + 2, node, extra, extra)
        if survives(sites, draft, node + 3, 0, length, NONE):
            row = write_tree(draft, node + 3, table, row)
    return row


@kernel
def _grow(sites: Sites, view: _View, stack: _Stack, draft: Draft, table: Array, signal: Signal, expired: Signal) -> int:
    """Node 0 is the root, and level l adds the Steiner point 2l - 1 and the terminal 2l."""
    row = 0
    for root in range(view.site.size):
        level = 0
        _put(sites, view, draft, 0, NONE, root, root)
        _enter(sites, stack, 0, root, 0)
        while level >= 0:
            place = _next_candidate(view, stack, level)
            if stopped(signal, int(level == 0 and place == NONE)) or stopped(expired, 0):
                return row if row <= len(table) else 0
            if place == NONE:
                level -= 1
                continue
            if level > 0 and view.along[place] > view.along[stack.place[level]]:
                row = _finish(sites, view, stack, level, place, draft, table, row)
            if level + 3 <= stack.place.size and view.across[place] != view.across[root]:
                node = 2 * level + 1
                length = stack.length[level] + _put(sites, view, draft, node, max(node - 2, 0), place, root)
                length += _put(sites, view, draft, node + 1, node, place, place)
                if survives(sites, draft, node + 2, node, length, node):
                    level += 1
                    _enter(sites, stack, level, place, length)
    return row
