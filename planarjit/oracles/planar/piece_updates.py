"""Fakcharoenphol and Rao's updates: patch the changed darts, and leave the matrices alone.

The pieces that hold a changed edge become dirty, and later searches open them. With k changed edges that activates
O(√(nk)) vertices, so the oracle is built again once k passes `most_patched`. An update that leaves no reduced length
negative does nothing more.

Otherwise one search of the activated graph from the head of the negative arc lowers the prices, or finds a negative
cycle. The thesis repeats k such searches for each query. Here the prices are kept, and a piece that becomes dirty
inherits them from its boundary. Kept prices only fall, so should they near the end of the scale they are found again
from zero; or, with more than n^(1/5) changed edges, the oracle is built again.
"""

import contextlib
import math
from typing import Any

import numpy as np

from planarjit.division.r_division import Division
from planarjit.graph.weights.dart_lengths import EXACT_FLOATS
from planarjit.oracles.planar.piece_lengths import ALL_BITS, HalfEdges, rounded_up, spread_out
from planarjit.oracles.planar.piece_search import (
    ACTIVATED,
    CLEAN,
    MISSING,
    Scope,
    Workspace,
    run_search,
    settled_vertices,
    start_search,
)
from planarjit.oracles.planar.piece_view import View
from planarjit.paths.negative.negative_lengths import cycle_error
from planarjit.runtime.arrays import NONE, Array, Index, frozen, indices
from planarjit.structures.buckets import group_by
from planarjit.structures.monge.heap import EMPTY
from planarjit.structures.monge.range_minima import index_again

FEWEST_PATCHED = 4
"""However small the graph, this many edges may change before the oracle is built again."""


def most_patched(vertices: int) -> int:
    """How many edges may change between builds. This balances k searches of √(nk) vertices against one build."""
    return max(int(2 * vertices ** (1 / 3)), FEWEST_PATCHED)


class _UnfitError(Exception):
    """The new lengths need a new build."""


class _Journal:
    """Makes writes, and can take them all back. Each is recorded before it is made."""

    def __init__(self) -> None:
        self._entries: list[tuple[Array, Index, Array]] = []
        self._fields: list[tuple[object, str, object]] = []
        self.repriced = [indices(0)]  # pieces whose range trees may have changed

    def write(self, array: Array, places: Index, values: Any) -> None:
        self._entries.append((array, places, array[places]))
        array[places] = values

    def assign(self, owner: object, name: str, value: object) -> None:
        self._fields.append((owner, name, getattr(owner, name)))
        setattr(owner, name, value)

    def take_back(self) -> None:
        """Doing this twice does no harm."""
        for array, places, old in reversed(self._entries):
            array[places] = old
        for owner, name, value in reversed(self._fields):
            setattr(owner, name, value)


class Patcher:
    """Updates one view in place. No query may run meanwhile."""

    def __init__(self, view: View, pieces: Division, half_edges: HalfEdges) -> None:
        """This takes O(n), once for each build."""
        nest = view.nest
        self.view = view
        self._half_edges = half_edges
        self._turn = pieces._atlas.turn
        self._first_slot = pieces._holes.first_slot[pieces._holes.first_hole]
        self._first_block = np.searchsorted(nest.blocks.piece, np.arange(nest.parent.size + 1))
        self._first_child, self._children = group_by(np.r_[NONE, nest.parent[1:]], nest.parent.size)
        self._changed = indices(0)  # the edges that have changed since the build
        self._dirty = indices(0)
        self._journal = _Journal()

        # The lengths may be mapped, or shared with a graph or another oracle.
        self._length = view.tables.length.copy()
        view.tables = view.tables._replace(length=frozen(self._length))
        self.work = self._length.size + nest.blocks.piece.size  # words touched outside searches and range trees

    def patch(self, edges: Index, lengths: Array, integer: bool) -> bool:
        """Give distinct edges new lengths. False if a new build is due; then, as on errors, nothing changes."""
        changed = np.union1d(self._changed, edges)
        if changed.size > most_patched(self.view.nest.price.size):
            return False

        journal = self._journal = _Journal()
        try:
            journal.write(self._length, edges, lengths)
            journal.assign(self, "_changed", changed)
            journal.assign(self.view, "tables", self.view.tables._replace(integer=integer))
            with self.view.workspace() as space:
                self._patch_darts(space)
        except _UnfitError:
            self._take_back()
            return False
        except BaseException:
            self._take_back()
            raise
        finally:
            self._journal = _Journal()  # the old one refers to this patcher, which would keep a mapped file open
        return True

    def _take_back(self) -> None:
        """A second Ctrl-C must not cut this short."""
        while True:
            with contextlib.suppress(KeyboardInterrupt):
                self._journal.take_back()
                self._index_again(np.unique(np.concatenate(self._journal.repriced)))
                return

    def _patch_darts(self, space: Workspace) -> None:
        """Bring the darts of all changed edges up to date, and then the prices."""
        view, nest, journal, half_edges = self.view, self.view.nest, self._journal, self._half_edges
        halves, least, edge = half_edges.shortest_beside(self._changed, self._length)
        darts = nest.darts.first[half_edges.corner[halves]] + self._turn[halves]
        self.work += 16 * halves.size

        whole, is_coarse = rounded_up(least, view.whole.fit)
        self._check_fit(least, is_coarse)
        reduced = half_edges.reduced(halves, whole, view.whole.price)

        self._activate(space, nest.sides[darts].ravel())
        journal.write(nest.length, darts, reduced)
        journal.write(view.whole.edge, halves, edge)
        if view.whole.fit.is_finest:
            near = view.whole.near
            journal.write(near.length, darts, least)
            added = float(view.whole.fit.scale.unscaled(np.count_nonzero(is_coarse) * ALL_BITS))
            journal.assign(near, "limit", near.built_limit + added)

        # Queries are quicker without prices, so drop those as soon as no arc needs them.
        negative = darts[(reduced < 0) & (reduced != MISSING)]
        if negative.size and self._make_feasible(space, darts):
            return
        if negative.size and self._changed.size > max(nest.price.size ** (1 / 5), FEWEST_PATCHED):
            raise _UnfitError
        self._set_prices(view.priced, 0)
        if not self._make_feasible(space, negative):
            raise _UnfitError

    def _check_fit(self, least: Array, is_coarse: Array) -> None:
        """Raise unless the changed half-edges keep enough digits, and leave every distance far below the filler."""
        view = self.view
        fit, reach = view.whole.fit, view.whole.fit.reach
        is_precise = not (least < 0).any() if fit.is_finest else not is_coarse.any()

        # Opening an edge may join two clusters, just as closing one may split them.
        was_closed = view.tables.built[self._changed] == np.inf
        toggled = int(np.count_nonzero(was_closed != (self._length[self._changed] == np.inf)))
        with np.errstate(over="ignore"):
            added = float(np.abs(least[least < np.inf]).sum())
        any_path = reach.any_path + added
        now = min(reach.now + added + toggled * reach.per_closure, any_path)

        sums_fit = any_path < (EXACT_FLOATS if view.tables.integer else math.inf)
        if not (is_precise and sums_fit and fit.scale.scaled(now) <= view.whole.longest // 2):
            raise _UnfitError

    def _activate(self, space: Workspace, lowest: Index) -> None:
        """Make these pieces dirty, and all above them."""
        view, nest = self.view, self.view.nest
        lowest = lowest[~nest.dirty[lowest]]
        if lowest.size == 0:
            return

        # No arc inside a clean piece is negative, so distances from the prices on its boundary are feasible there.
        start_search(nest, space, view.priced, nest.price[view.priced], lowest, NONE)
        opened = space.opened[1 : space.opened[0] + 1].copy()
        if view.priced.size:
            run_search(nest, space, Scope(CLEAN, limit=0))

        self._journal.write(nest.dirty, opened, True)
        self._journal.assign(self, "_dirty", np.union1d(self._dirty, opened))
        self.work += 2 * self._dirty.size
        inheriting = settled_vertices(space)
        self._set_prices(inheriting, space.label[inheriting])

    def _make_feasible(self, space: Workspace, darts: Index) -> bool:
        """Lower the prices until none of these darts is negative. False if they fall too far for the scale."""
        view, nest = self.view, self.view.nest
        head = nest.darts.head[darts]
        tail = nest.darts.head[nest.darts.rev[darts]]
        length = nest.length[darts]
        infeasible = np.flatnonzero((length != MISSING) & (length + nest.price[tail] < nest.price[head]))

        # Take those arcs out, and add them back one at a time. Invariant: the prices are feasible for the arcs present.
        nest.length[darts[infeasible]] = MISSING
        for arc in infeasible.tolist():
            seed, goal = int(head[arc]), int(tail[arc])
            offer = nest.price[goal] + length[arc]
            start_search(nest, space, indices(1, seed), np.array([offer]), indices(0), NONE)
            if run_search(nest, space, Scope(ACTIVATED, limit=0, target=goal)) != EMPTY:
                cycle = view.edges_of(np.r_[darts[arc], view.darts_along(view.unpack(space, goal), seed, goal)])
                raise cycle_error(cycle, self._length[cycle])

            nest.length[darts[arc]] = length[arc]
            lowered = settled_vertices(space)
            if space.label[lowered].min(initial=0) < -(view.whole.longest // 4):
                nest.length[darts] = length
                return False
            self._set_prices(lowered, space.label[lowered])
        return True

    def _set_prices(self, vertices: Index, prices: Any) -> None:
        """Give vertices of the activated graph new prices, and index again those of its matrices that this affects."""
        if vertices.size == 0:
            return
        view, nest, journal = self.view, self.view.nest, self._journal
        journal.write(nest.price, vertices, prices)
        priced = np.union1d(view.priced, vertices)
        journal.assign(view, "priced", priced[nest.price[priced] != 0])

        parts = self._children[_members(self._first_child, self._dirty)]
        parts = parts[~nest.dirty[parts]]
        slots = _members(self._first_slot, parts)
        wanted = nest.price[nest.vertex[slots]]
        differs = wanted != view.slot_price[slots]
        self.work += 4 * (priced.size + parts.size + slots.size)

        affected = np.unique(parts.repeat(self._first_slot[parts + 1] - self._first_slot[parts])[differs])
        journal.repriced.append(affected)
        journal.write(view.slot_price, slots[differs], wanted[differs])
        self._index_again(affected)

    def _index_again(self, pieces: Index) -> None:
        """Build the range trees of these pieces for the present prices."""
        blocks = _members(self._first_block, pieces)
        self.work += blocks.size * self.view.ranges.block.shape[1]
        index_again(self.view.ranges, blocks)


def _members(first: Index, groups: Index) -> Index:
    """The ranges `first[group]..first[group + 1] - 1`, end to end."""
    return spread_out(first[groups], first[groups + 1] - first[groups])
