"""One build of an oracle of nested pieces, and the searches on it."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from planarjit.errors import InputError
from planarjit.oracles.planar.piece_lengths import WholeLengths
from planarjit.oracles.planar.piece_search import (
    ACTIVATED,
    CLEAN,
    EVERYWHERE,
    Nest,
    Scope,
    Workspace,
    last_steps,
    new_workspace,
    run_search,
    start_search,
)
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.structures.monge.heap import EMPTY
from planarjit.structures.monge.range_minima import Ranges

ROOT = 0
NO_PIECES = NONE, NONE


class Tables(NamedTuple):
    """What a file keeps, besides the division."""

    length: Array  # per edge, now
    built: Array  # per edge, when the matrices were filled
    integer: bool
    value: Array  # all matrices, end to end; empty until they are filled


@dataclass(eq=False)
class View:
    """Everything that depends on the lengths. `piece_updates.py` patches it in place, and a new build replaces it.

    Each pair of top pieces in `pairs` counts as one more piece after the others: the rest of the graph around the two.
    """

    tables: Tables
    whole: WholeLengths
    nest: Nest
    ranges: Ranges
    slot_price: Array  # the array that `ranges.price` shows
    pairs: Index
    priced: Index = field(default_factory=lambda: indices(0))  # the vertices whose prices are not zero
    spare: list[Workspace] = field(default_factory=list)
    loans: set[object] = field(default_factory=set)  # one for each workspace that is in use

    @contextlib.contextmanager
    def workspace(self) -> Iterator[Workspace]:
        """Lend a workspace to one thread. A new one takes O(n), so they are kept."""
        loan = object()
        try:
            self.loans.add(loan)
            try:
                space = self.spare.pop()
            except IndexError:
                space = new_workspace(self.nest, self.ranges)
            try:
                yield space
            finally:
                self.spare.append(space)
        finally:
            self.loans.discard(loan)

    @property
    def work(self) -> int:
        """The steps of all searches so far, and of indexing the matrices."""
        searches = sum(space.heaps.ranges.reads[0] + space.steps[0] for space in self.spare)
        return int(self.ranges.reads[0] + searches)

    def search(
        self, space: Workspace, source: int, target: int, lowest: Index, extra: tuple[int, int] = NO_PIECES
    ) -> int:
        """Search with the `lowest` pieces open, one of which holds the source. Returns the target's label, or EMPTY.

        With no target, the vertices of those pieces get their labels in `space`. The `extra` matrices stand for the
        rest of the graph, if there are any.
        """
        nest = self.nest
        limit = self.whole.longest + 1
        start_search(nest, space, indices(1, source), np.zeros(1, np.int64), lowest, NONE if extra[0] == NONE else ROOT)
        if self.priced.size == 0:
            return run_search(nest, space, Scope(EVERYWHERE, limit, target, extra))

        # A path leaves the source's clean piece, crosses the activated graph, and enters the target's clean piece.
        run_search(nest, space, Scope(CLEAN, limit))
        run_search(nest, space, Scope(ACTIVATED, limit))
        return run_search(nest, space, Scope(CLEAN, limit, target))

    def unpack(self, space: Workspace, target: int) -> dict[int, int]:
        """The dart by which the last search's path first reaches each vertex. That cuts out cycles of length zero.

        Each step through a matrix is one more search, among that piece's parts.
        """
        nest = self.nest
        first_pair = nest.parent.size - len(self.pairs)
        dart_into: dict[int, int] = {}
        waiting = last_steps(space, target)
        while waiting:
            tail, head, through = waiting.pop()
            if through >= 0:
                dart_into.setdefault(head, through)
                continue

            # The parts of a pair are all top pieces but its own two.
            piece = -2 - through
            barred = NO_PIECES
            if piece >= first_pair:
                barred = tuple(self.pairs[piece - first_pair].tolist())
                piece = ROOT
            top = NONE if piece == ROOT else int(nest.parent[piece])
            start_search(nest, space, indices(1, tail), np.zeros(1, np.int64), indices(1, piece), top)
            if run_search(nest, space, Scope(CLEAN, self.whole.longest + 1, head, barred=barred)) == EMPTY:
                raise InputError("the oracle's matrices do not match its edges; build it again")
            waiting += last_steps(space, head)
        return dart_into

    def darts_along(self, dart_into: dict[int, int], source: int, target: int) -> Index:
        """Follow those darts back from the target, and return them in the path's order."""
        darts = self.nest.darts
        backwards = []
        while target != source:
            backwards.append(dart_into[target])
            target = int(darts.head[darts.rev[backwards[-1]]])
        return np.array(backwards[::-1], np.int32)

    def edges_of(self, darts: Index) -> Index:
        return self.whole.edge[self.nest.darts.edge[darts]]
