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

_STEP, _OFFSET = 0, 1  # a site's distance along the backbone from the last terminal, and its distance from the backbone


class _View(NamedTuple):
    """The sites in the order of a sweep. A site's position in this order is its place."""

    site: Array
    along: Array  # ascending
    across: Array
    axis: int  # of the backbone


class _Stack(NamedTuple):
    """A level for the root and for each terminal on the backbone, with the state of its search for the next."""

    place: Array  # of the level's terminal
    cursor: Array  # the next place to try
    length: Array  # of the part so far
    limit: Array  # a longer step would have a site in its lune
    shadow: Array  # [level, side]: the step and offset of the site nearest to the backbone, which boxes must not hold


def grow_trees(sites: Sites, most: int, job: Job, expired: Signal) -> list[Array]:
    """The nodes of the surviving trees with 3 to `most` terminals. A tree may come several times."""

    def sweep(way: tuple[int, int]) -> Array:
        axis, sign = way
        order = np.argsort(sign * sites.point[:, axis], kind="stable")
        view = _View(site=order, along=sign * sites.point[order, axis], across=sites.point[order, 1 - axis], axis=axis)
        place, cursor, length, limit = np.zeros((4, most), np.int64)
        stack = _Stack(place=place, cursor=cursor, length=length, limit=limit, shadow=np.zeros((most, 2, 2), np.int64))
        draft = new_draft(most, 2)
        return collect(
            lambda table: _grow(sites, view, stack, draft, table, job.signal, expired), 40 * order.size, POINT + 2
        )

    # One sweep for each direction in which a backbone can leave its root.
    job.stage("full Steiner trees", 4 * len(sites.point))
    return job.map(sweep, [(0, 1), (0, -1), (1, 1), (1, -1)])


@kernel
def _add_node(sites: Sites, view: _View, draft: Draft, node: int, parent: int, along: int, across: int) -> int:
    """Add a node to the draft, and return the length of its edge.

    It is level with the place `along` on the backbone's axis, and with the place `across` on the other axis.
    If the two are one place, the node is that terminal.
    """
    axis = view.axis
    draft.low[node, axis] = draft.high[node, axis] = sites.point[view.site[along], axis]
    draft.low[node, 1 - axis] = draft.high[node, 1 - axis] = view.across[across]
    attach(draft, node, parent, view.site[along] if along == across else NONE)
    return draft.edge[node]


@kernel
def _open_level(sites: Sites, stack: _Stack, level: int, place: int, length: int) -> None:
    """Start a level's search from the terminal at `place`. The part so far has this `length`."""
    stack.place[level] = place
    stack.cursor[level] = place + 1
    stack.length[level] = length
    stack.limit[level] = sites.descending[0]
    stack.shadow[level, 0, _OFFSET] = stack.shadow[level, 1, _OFFSET] = FAR


@kernel
def _next_candidate(view: _View, stack: _Stack, level: int) -> int:
    """The next place on the proper side whose step along the backbone has an empty lune and box, or NONE.

    Advances the level's `cursor`, `limit` and `shadow`.
    """
    last = stack.place[level]
    backbone = view.across[stack.place[0]]
    for place in range(stack.cursor[level], view.site.size):
        step = view.along[place] - view.along[last]
        offset = abs(view.across[place] - backbone)

        # This site lies in the lune of any step that goes far enough past it.
        if step > stack.limit[level]:
            break
        if step > offset:
            stack.limit[level] = min(stack.limit[level], step + offset)

        # The box up to a site must not hold an earlier one that is nearer to the backbone.
        side = int(view.across[place] > backbone)
        if step > stack.shadow[level, side, _STEP] and offset > stack.shadow[level, side, _OFFSET]:
            continue
        if step > 0 and 0 < offset < stack.shadow[level, side, _OFFSET]:
            stack.shadow[level, side, _STEP] = step
            stack.shadow[level, side, _OFFSET] = offset

        alternates = level == 0 or offset == 0 or side != (view.across[last] > backbone)
        if alternates and (step > 0 or level == 1):  # only a cross has a Steiner point of degree four
            stack.cursor[level] = place + 1
            return place
    return NONE


@kernel
def _finish(
    sites: Sites, view: _View, stack: _Stack, level: int, tip: int, draft: Draft, table: Array, row: int
) -> int:
    """Write to `table` the surviving trees that end at the place `tip`. Returns the next row."""
    node = 2 * level + 1
    joint = 2 * level - 1  # the last Steiner point on the backbone
    last = stack.place[level]
    step = view.along[tip] - view.along[last]
    backbone = view.across[stack.place[0]]
    slack = bottleneck(sites, view.site[last], view.site[tip]) - step  # what the edge may run round the corner

    # The plain tree joins the tip directly.
    length = stack.length[level] + _add_node(sites, view, draft, node, joint, tip, tip)
    if abs(view.across[tip] - backbone) < slack and survives(sites, draft, node + 1, 0, length, NONE):
        row = write_tree(draft, node + 1, table, row)
    has_room = level + 3 <= stack.place.size
    if not has_room or slack <= 0:
        return row

    # The others have one more terminal, which joins the short leg from beyond the corner.
    leg_low = min(backbone, view.across[tip])
    leg_high = max(backbone, view.across[tip])
    for extra in range(tip + 1, view.site.size):
        reach = view.along[extra] - view.along[tip]
        if reach >= sites.descending[0]:
            break
        if reach == 0 or not leg_low < view.across[extra] < leg_high:
            continue
        if abs(view.across[extra] - backbone) >= slack or reach >= bottleneck(sites, view.site[tip], view.site[extra]):
            continue
        length = stack.length[level] + _add_node(sites, view, draft, node, joint, tip, extra)
        length += _add_node(sites, view, draft, node + 1, node, tip, tip)
        length += _add_node(sites, view, draft, node + 2, node, extra, extra)
        if survives(sites, draft, node + 3, 0, length, NONE):
            row = write_tree(draft, node + 3, table, row)
    return row


@kernel
def _grow(sites: Sites, view: _View, stack: _Stack, draft: Draft, table: Array, signal: Signal, expired: Signal) -> int:
    """Search depth-first from every root, and write the surviving trees to `table`. Returns the rows needed.

    In the draft, node 0 is the root, and level l adds the Steiner point 2l - 1 and the terminal 2l.
    """
    row = 0
    for root in range(view.site.size):
        level = 0
        _add_node(sites, view, draft, 0, NONE, root, root)
        _open_level(sites, stack, 0, root, 0)
        while level >= 0:
            place = _next_candidate(view, stack, level)
            root_is_done = level == 0 and place == NONE
            if stopped(signal, int(root_is_done)) or stopped(expired, 0):
                return row if row <= len(table) else 0  # never ask to be run again
            if place == NONE:
                level -= 1
                continue

            # The candidate may be the tip of a tree.
            if level > 0 and view.along[place] > view.along[stack.place[level]]:
                row = _finish(sites, view, stack, level, place, draft, table, row)

            # It may also join the backbone from the side, if that leaves room for a tip.
            has_room = level + 3 <= stack.place.size
            if has_room and view.across[place] != view.across[root]:
                node = 2 * level + 1
                length = stack.length[level] + _add_node(sites, view, draft, node, max(node - 2, 0), place, root)
                length += _add_node(sites, view, draft, node + 1, node, place, place)
                if survives(sites, draft, node + 2, node, length, node):
                    level += 1
                    _open_level(sites, stack, level, place, length)
    return row
