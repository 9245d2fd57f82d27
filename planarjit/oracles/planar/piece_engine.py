"""The planar oracles: matrices of nested pieces, searched by FR-Dijkstra.

Lengths are whole numbers on one scale, reduced by prices so that none is negative. An update to
Fakcharoenphol and Rao's oracle leaves the matrices alone, and opens the pieces that hold a changed edge in
every later search, until there are so many that it builds again.
"""

import functools
import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from planarjit.division.pieces import darts_of
from planarjit.division.r_division import Division
from planarjit.errors import InputError, LimitError
from planarjit.graph.weights.dart_lengths import are_integers, check_total, inflated, is_exact
from planarjit.oracles.planar.piece_search import (
    MISSING,
    Nest,
    Workspace,
    last_steps,
    new_workspace,
    open_up,
    search_nest,
)
from planarjit.oracles.planar.piece_tables import Plan, fill_matrices, lowest_pieces, parents_of, top_pieces, with_pairs
from planarjit.paths.dense.monge_blocks import monge_blocks
from planarjit.paths.faces.face_sweep import LONGEST
from planarjit.paths.negative.negative_lengths import CycleFoundError, cycle_error, price_darts
from planarjit.runtime.arrays import NONE, Array, Index, freeze_all, frozen, indices
from planarjit.runtime.jobs import Job
from planarjit.structures.monge.heap import EMPTY
from planarjit.structures.monge.range_minima import Ranges, build_ranges, repriced

LOOP, ONE_WAY, TWO_WAY = range(3)
_NO_PIECES = NONE, NONE


class Tables(NamedTuple):
    """What a file keeps, besides the division."""

    length: Array  # per edge, now
    built: Array  # per edge, when the matrices were filled
    integer: bool
    value: Array


class _Scaled(NamedTuple):
    length: Array  # per half-edge, or MISSING
    edge: Index  # per half-edge: its shortest edge


@dataclass(frozen=True, eq=False)
class View:
    """One state of the oracle. Queries keep theirs, whatever an update does meanwhile."""

    tables: Tables
    nest: Nest
    ranges: Ranges
    edge: Index  # per half-edge: its shortest edge
    base: Array  # per vertex: the price under which the matrices were filled
    shift: int
    dirty: Array  # per piece: whether it holds a changed edge
    spare: list[Workspace] = field(default_factory=list, init=False)

    def workspace(self) -> Workspace:
        try:
            return self.spare.pop()
        except IndexError:
            return new_workspace(self.nest, self.ranges)

    def distances(self, labels: Array, sources: Index, targets: Index) -> Array:
        whole = np.where(labels == EMPTY, 0, labels) - self.base[sources] + self.base[targets]
        return np.where(labels == EMPTY, np.inf, np.ldexp(whole, -self.shift))


class PlanarEngine:
    def __init__(self, method: str, division: Division, plan: Plan, ways: Array, tables: Tables, job: Job) -> None:
        """An empty `tables.value` is filled in."""
        self.method, self.division, self.plan, self.ways = method, division, plan, ways
        self.vertices = division._layout.vertices
        self.query_steps = 2**20
        self._pieces = division._at(plan.nodes)
        parent = parents_of(self._pieces)
        (self._darts, _) = darts_of(division._layout.triangles)
        half = self._darts.edge
        self._sides = frozen(lowest_pieces(self._pieces, parent)[np.stack([half, half[self._darts.rev]], axis=1) // 3])
        self._lowest = self._sides[self._darts.first[:-1], 0]
        self._top = top_pieces(parent)
        self._parent = frozen(np.r_[parent, parent.size + np.arange(len(plan.pairs))].astype(np.int32))
        self._pair = {(a, b): parent.size + row for row, (a, b) in enumerate(plan.pairs.tolist())}
        self.view = self._changed(self._filled(tables, job), tables.length, tables.integer, job)

    def __reduce__(self) -> tuple[object, ...]:
        return _thawed, (self.method, self.division._layout, self.plan, self.ways, self.view.tables)

    @property
    def length(self) -> Array:
        return self.view.tables.length

    @property
    def nbytes(self) -> int:
        view = self.view
        return _bytes((self.division._layout, self.ways, view.tables, view.nest, view.ranges[2:], view.edge, view.base))

    def pairs(self, sources: Index, targets: Index, job: Job) -> Array:
        view = self.view
        labels = np.empty(sources.size, np.int64)

        def answer(share: tuple[int, int]) -> None:
            space = view.workspace()
            own = job.serial()
            for pair in range(*share):
                labels[pair] = own.run(self._search, view, space, int(sources[pair]), int(targets[pair]))
            view.spare.append(space)

        job.map(answer, job.shares(sources.size))
        return view.distances(labels, sources, targets)

    def matrix(self, sources: Index, targets: Index, job: Job) -> Array:
        """One search a source, with the pieces of all the targets open."""
        view = self.view
        labels = np.empty((sources.size, targets.size), np.int64)

        def answer(share: tuple[int, int]) -> None:
            space = view.workspace()
            own = job.serial()
            wanted = self._with_holders(view.dirty, self._lowest[targets])
            for row in range(*share):
                space.opened[:] = wanted
                open_up(view.nest, space.opened, self._lowest[sources[row]], NONE, True)
                own.run(search_nest, view.nest, space, int(sources[row]), NONE, _NO_PIECES, _NO_PIECES)
                labels[row] = np.where(space.settled[targets], space.label[targets], EMPTY)
            view.spare.append(space)

        job.map(answer, job.shares(sources.size))
        return view.distances(labels, sources[:, None], targets)

    def path(self, source: int, target: int) -> tuple[Index, Index, Array]:
        """Each step through a matrix is one more search, among that piece's parts."""
        view = self.view
        nest = view.nest
        space = view.workspace()
        steps = np.empty((view.base.size, 3), np.int32)
        trail = {source: NONE}
        if self._search(view, space, source, target) == EMPTY:
            return indices(0), indices(0), np.empty(0)
        waiting = steps[: last_steps(space, target, steps)].tolist()
        while waiting:
            tail, head, through = waiting.pop()
            if through >= 0:
                trail.setdefault(head, through)  # the first arrival, which cuts out cycles of length zero
                continue
            row = -2 - through - self._pieces.num_pieces
            space.opened[:] = False
            space.opened[-2 - through if row < 0 else 0] = True
            barred = _NO_PIECES if row < 0 else tuple(self.plan.pairs[row].tolist())
            if search_nest(nest, space, tail, head, _NO_PIECES, barred) == EMPTY:
                raise InputError("the oracle's matrices do not match its edges; build it again")
            waiting += steps[: last_steps(space, head, steps)].tolist()
        view.spare.append(space)
        vertices = [target]
        while vertices[-1] != source:
            vertices.append(int(nest.darts.head[nest.darts.rev[trail[vertices[-1]]]]))
        edges = view.edge[nest.darts.edge[[trail[vertex] for vertex in vertices[-2::-1]]]]
        return np.array(vertices[::-1]), edges, view.tables.length[edges]

    def from_source(self, source: int, targets: Index, beside: int) -> Array:
        """The distances to boundary vertices of the top piece `beside`, which must not hold the source."""
        view = self.view
        space = self.view.workspace()
        space.opened[:] = False
        open_up(view.nest, space.opened, self._lowest[source], 0, True)
        extra = self._pair[int(self._top[self._lowest[source]]), beside], beside
        search_nest(view.nest, space, source, NONE, extra, _NO_PIECES)
        labels = np.where(space.settled[targets], space.label[targets], EMPTY)
        view.spare.append(space)
        return view.distances(labels, np.array([source]), targets)

    def update(self, edges: Index | slice, lengths: Array, job: Job) -> None:
        view = self.view
        length = self.length.copy()
        length[edges] = lengths
        integer = are_integers(lengths) and (view.tables.integer or isinstance(edges, slice))
        self.view = self._changed(view, frozen(length), integer, job)

    def _search(self, view: View, space: Workspace, source: int, target: int) -> int:
        ends = self._lowest[source], self._lowest[target]
        extra = self._pair.get(tuple(sorted(int(self._top[end]) for end in ends)), NONE)  # type: ignore[arg-type]
        space.opened[:] = view.dirty
        for end in ends:
            open_up(view.nest, space.opened, end, NONE if extra == NONE else 0, True)
        return search_nest(view.nest, space, source, target, (extra, NONE), _NO_PIECES)

    def _with_holders(self, opened: Array, pieces: Index) -> Array:
        opened = opened.copy()
        while (pieces := np.unique(pieces[~opened[pieces]])).size:
            opened[pieces], pieces = True, self._parent[pieces]
        return opened

    def _filled(self, tables: Tables, job: Job) -> View:
        finite = tables.built[tables.built < np.inf]
        sizes = np.abs(finite)
        shift = 0
        with np.errstate(over="ignore"):
            longest = min(float(sizes.sum()), self.vertices * float(sizes.max(initial=0)))
        check_total(longest, tables.integer, "the length of a path could reach")
        if not is_exact(finite):
            shift = min(32 - math.frexp(sizes[sizes > 0].min())[1], 1074)
        if longest and math.frexp(longest)[1] + shift > 51:
            cause = "sum to more than about 2**19 times the least" if shift else "sum to more than 2**51"
            remedy = "round them to smaller whole numbers, or use the default DistanceOracle"
            raise LimitError(f"the lengths {cause}, which a planar oracle cannot keep within 1e-9; {remedy}")
        scaled = self._scaled(tables.built, shift)
        filler = 2 ** max(math.frexp(longest)[1] + shift + 6, 6)
        base = self._prices(scaled, tables.built, job)
        own = self._reduced(scaled.length, base)
        if tables.value.size == 0:
            value = fill_matrices(
                self._pieces, self.plan.pairs, np.where(own == MISSING, min(filler, LONGEST), own), job
            )
            tables = tables._replace(value=value)
        holes, starts = with_pairs(self._pieces, self.plan.pairs)
        blocks = monge_blocks(holes, starts, tables.value, filler, holes.vertex, base.size, job)
        nest = Nest(
            self._darts, own[self._darts.edge], self._sides, self._parent, blocks, holes.vertex, 0 * base, filler // 2
        )
        ranges = job.run(build_ranges, blocks.table, tables.value, np.zeros(holes.vertex.size, np.int64), -1)
        clean = np.zeros(self._parent.size, np.bool_)
        return View(tables._replace(length=tables.built), nest, ranges, scaled.edge, base, shift, clean)

    def _changed(self, view: View, length: Array, integer: bool, job: Job) -> View:
        changed = np.flatnonzero(length != view.tables.built)
        if changed.size == 0 and not view.dirty.any():
            return replace(view, tables=view.tables._replace(integer=integer))
        sizes = np.abs(length[changed][length[changed] < np.inf])
        with np.errstate(over="ignore"):
            scaled = np.ldexp(sizes, view.shift)
            added = float(np.ldexp(sizes.sum(), view.shift))
        precise = ((scaled == 0) | (scaled >= 2.0**31)).all() if view.shift else is_exact(scaled)
        fits = precise and added <= view.nest.longest / 32
        if self.method != "fakcharoenphol-rao" or not fits or changed.size > max(self.vertices ** (1 / 3), 4):
            return self._filled(Tables(length, length, integer, np.empty(0, np.int64)), job)
        now = self._scaled(length, view.shift)
        own = self._reduced(now.length, view.base)
        price = self._prices(now._replace(length=own), length, job)
        half = self.division._layout.edge_half[changed]
        twin = self.division._layout.triangles.twin
        lowest = lowest_pieces(self._pieces, self._parent)[np.r_[half, twin[half]] // 3]
        nest = view.nest._replace(length=own[self._darts.edge], price=price)
        ranges = job.run(repriced, view.ranges, price[nest.vertex])
        dirty = self._with_holders(np.zeros_like(view.dirty), lowest)
        return View(
            view.tables._replace(length=length, integer=integer), nest, ranges, now.edge, view.base, view.shift, dirty
        )

    @functools.cached_property
    def _arcs(self) -> tuple[Index, Index]:
        """Each way that an edge runs: the edge, and its half-edge."""
        half, twin = self.division._layout.edge_half, self.division._layout.triangles.twin
        onward, back = np.flatnonzero(self.ways != LOOP), np.flatnonzero(self.ways == TWO_WAY)
        return np.r_[onward, back], np.r_[half[onward], twin[half[back]]]

    def _scaled(self, length: Array, shift: int) -> _Scaled:
        if (wrong := np.flatnonzero((length < 0) & (self.ways != ONE_WAY))[:1]).size:
            raise cycle_error(wrong.repeat(1 + (self.ways[wrong] == TWO_WAY)), length[wrong])
        (edges, half), size = self._arcs, self._darts.head.size
        least = np.full(size, np.inf)
        edge = indices(size, NONE)
        np.minimum.at(least, half, length[edges])
        edge[half[length[edges] == least[half]]] = edges[length[edges] == least[half]]
        present = least < np.inf
        least = np.where(present, least, 0)
        whole = np.ceil(np.ldexp(inflated(least) if shift else least, shift)).astype(np.int64)
        return _Scaled(np.where(present, whole, MISSING), edge)

    def _reduced(self, length: Array, price: Array) -> Array:
        corner, twin = self.division._layout.triangles
        return np.where(length == MISSING, MISSING, length + price[corner] - price[corner[twin]])

    def _prices(self, scaled: _Scaled, length: Array, job: Job) -> Array:
        own = scaled.length[self._darts.edge]
        try:
            return price_darts(self._darts, np.where(own == MISSING, np.inf, own), None, "auto", None, job).whole
        except CycleFoundError as found:
            edges = scaled.edge[self._darts.edge[found.darts]]
            raise cycle_error(edges, length[edges]) from None


def _bytes(part: object) -> int:
    return (
        sum(map(_bytes, part)) if isinstance(part, tuple) else getattr(part, "nbytes", 0) * isinstance(part, np.ndarray)
    )


def _thawed(method: str, layout: tuple[object, ...], plan: Plan, ways: Array, tables: Tables) -> PlanarEngine:
    freeze_all((layout, tables))
    return PlanarEngine(method, Division._of(layout), plan, ways, tables, Job(8 * ways.size, None))  # type: ignore[arg-type]
