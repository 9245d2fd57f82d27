"""The planar oracles: matrices of nested pieces, searched by FR-Dijkstra.

Lengths are whole numbers on one scale, reduced by prices so that none is negative. An update to
Fakcharoenphol and Rao's oracle leaves the matrices alone, and opens the pieces that hold a changed edge in
every later search, until there are so many that it builds again.
"""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from planarjit.division.division_file import layout_parts
from planarjit.division.r_division import Division
from planarjit.errors import InputError
from planarjit.graph.weights.dart_lengths import is_exact
from planarjit.oracles.engine import Stored, integer_after_update
from planarjit.oracles.planar.piece_lengths import ALL_BITS, HalfEdges, WholeLengths, rounded_up
from planarjit.oracles.planar.piece_search import (
    Nest,
    Workspace,
    last_steps,
    new_workspace,
    open_up,
    search_nest,
)
from planarjit.oracles.planar.piece_tables import Plan, fill_matrices, lowest_pieces, parents_of, top_pieces, with_pairs
from planarjit.paths.dense.monge_blocks import monge_blocks
from planarjit.runtime.arrays import NONE, Array, Index, freeze_all, frozen, indices
from planarjit.runtime.jobs import Job
from planarjit.structures.monge.heap import EMPTY
from planarjit.structures.monge.range_minima import Ranges, build_ranges, repriced

_ROOT = 0
_NO_PIECES = NONE, NONE


class Tables(NamedTuple):
    """What a file keeps, besides the division."""

    length: Array  # per edge, now
    built: Array  # per edge, when the matrices were filled
    integer: bool
    value: Array  # all matrices, end to end; empty until they are filled


def unfilled_tables(length: Array, integer: bool) -> Tables:
    return Tables(length=length, built=length, integer=integer, value=np.empty(0, np.int64))


@dataclass(frozen=True, eq=False)
class View:
    """One state of the oracle. Queries keep theirs, whatever an update does meanwhile."""

    tables: Tables
    nest: Nest
    ranges: Ranges
    whole: WholeLengths
    dirty: Array  # per piece: whether it holds a changed edge
    spare: list[Workspace] = field(default_factory=list, init=False)

    def workspace(self) -> Workspace:
        """A workspace for one thread, which appends it to `spare` when it is done."""
        try:
            return self.spare.pop()
        except IndexError:
            return new_workspace(self.nest, self.ranges)


class PlanarEngine:
    """An `Engine`. Its pieces are numbered by their places in `plan.nodes`.

    Each pair of top pieces in `plan.pairs` counts as one more piece after those: the rest of the graph around the two.
    """

    def __init__(self, method: str, division: Division, plan: Plan, ways: Array, tables: Tables, job: Job) -> None:
        """An empty `tables.value` is filled in. `ways` tells for each edge whether it is a loop, one-way or two-way."""
        self.method = method
        self.division = division
        self.plan = plan
        self.ways = ways
        self.vertices = division._layout.vertices
        self.query_steps = 2**20

        # The tree of pieces. A pair is its own parent, so no search meets it unless asked to.
        self._pieces = division._at(plan.nodes)
        parent = parents_of(self._pieces)
        self._top = top_pieces(parent)
        self._parent = frozen(np.r_[parent, parent.size + np.arange(len(plan.pairs))].astype(np.int32))
        self._piece_of_pair = {(a, b): parent.size + row for row, (a, b) in enumerate(plan.pairs.tolist())}

        # The lowest pieces on both sides of each dart, and one that holds each vertex.
        self._half_edges = HalfEdges(division, ways)
        darts = self._half_edges.darts
        triangles = np.stack([darts.edge, darts.edge[darts.rev]], axis=1) // 3
        self._sides = frozen(lowest_pieces(self._pieces, parent)[triangles])
        self.lowest_piece = self._sides[darts.first[:-1], 0]

        self.view = self._changed(self._filled(tables, job), tables.length, tables.integer, job)

    def __reduce__(self) -> tuple[object, ...]:
        return _thawed, (self.method, self.division._layout, self.plan, self.ways, self.view.tables)

    @property
    def length(self) -> Array:
        return self.view.tables.length

    @property
    def nbytes(self) -> int:
        view = self.view
        # The first two fields of `ranges` are arrays that the tables and the nest hold too.
        lengths = view.whole.edge, view.whole.price, view.whole.near.length
        return _bytes((self.division._layout, self.ways, view.tables, view.nest, view.ranges[2:], lengths))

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
        return view.whole.distances(labels, sources, targets, job)

    def matrix(self, sources: Index, targets: Index, job: Job) -> Array:
        """One search a source, with the pieces of all the targets open."""
        view = self.view
        labels = np.empty((sources.size, targets.size), np.int64)

        def answer(share: tuple[int, int]) -> None:
            space = view.workspace()
            own = job.serial()
            wanted = self._with_holders(view.dirty, self.lowest_piece[targets])
            for row in range(*share):
                space.opened[:] = wanted
                open_up(view.nest, space.opened, self.lowest_piece[sources[row]], NONE, True)
                own.run(search_nest, view.nest, space, int(sources[row]), NONE, _NO_PIECES, _NO_PIECES)
                labels[row] = np.where(space.settled[targets], space.label[targets], EMPTY)
            view.spare.append(space)

        job.map(answer, job.shares(sources.size))
        return view.whole.distances(labels, sources[:, None], targets, job)

    def path(self, source: int, target: int) -> tuple[Index, Index, Array]:
        view = self.view
        space = view.workspace()
        label = self._search(view, space, source, target)
        distance = view.whole.unscaled(np.array(label), np.array(source), np.array(target))
        is_reached = distance < np.inf
        if view.whole.near.are_near(distance):
            dart_into = view.whole.near.darts_into(source, target, float(distance), Job(0))
        else:
            dart_into = self._unpack(view.nest, space, target) if is_reached else {}
        view.spare.append(space)
        if not is_reached:
            return indices(0), indices(0), np.empty(0)

        # Follow the darts back from the target.
        darts = view.nest.darts
        vertices = [target]
        while vertices[-1] != source:
            vertices.append(int(darts.head[darts.rev[dart_into[vertices[-1]]]]))
        vertices.reverse()
        edges = view.whole.edge[darts.edge[[dart_into[vertex] for vertex in vertices[1:]]]]
        return np.array(vertices), edges, view.tables.length[edges]

    def _unpack(self, nest: Nest, space: Workspace, target: int) -> dict[int, int]:
        """The dart by which the last search's path first reaches each vertex. That cuts out cycles of length zero.

        Each step through a matrix is one more search, among that piece's parts.
        """
        dart_into: dict[int, int] = {}
        waiting = last_steps(space, target)
        while waiting:
            tail, head, through = waiting.pop()
            if through >= 0:
                dart_into.setdefault(head, through)
                continue

            # The parts of a pair are all top pieces but its own two.
            piece = -2 - through
            pair = piece - self._pieces.num_pieces
            space.opened[:] = False
            space.opened[piece if pair < 0 else _ROOT] = True
            barred = _NO_PIECES if pair < 0 else tuple(self.plan.pairs[pair].tolist())
            if search_nest(nest, space, tail, head, _NO_PIECES, barred) == EMPTY:
                raise InputError("the oracle's matrices do not match its edges; build it again")
            waiting += last_steps(space, head)
        return dart_into

    def from_source(self, source: int, targets: Index, beside: int) -> Array:
        """The distances to boundary vertices of the top piece `beside`, which must not hold the source."""
        view = self.view
        space = view.workspace()
        space.opened[:] = False
        open_up(view.nest, space.opened, self.lowest_piece[source], _ROOT, True)
        extra = self._piece_of_pair[int(self._top[self.lowest_piece[source]]), beside], beside
        search_nest(view.nest, space, source, NONE, extra, _NO_PIECES)
        labels = np.where(space.settled[targets], space.label[targets], EMPTY)
        view.spare.append(space)
        return view.whole.distances(labels, np.array([source]), targets, Job(0))

    def update(self, edges: Index | slice, lengths: Array, job: Job) -> None:
        view = self.view
        length = self.length.copy()
        length[edges] = lengths
        integer = integer_after_update(view.tables.integer, edges, lengths)
        self.view = self._changed(view, frozen(length), integer, job)

    def stored(self) -> Stored:
        attributes, layout_arrays = layout_parts(self.division._layout)
        tables = self.view.tables
        arrays = {
            "piece": self.plan.nodes.astype(np.int32),
            "pair": self.plan.pairs.astype(np.int32),
            "ways": self.ways,
            "length": tables.length,
            "built_length": tables.built,
            "matrix": tables.value,
        }
        return attributes | {"integer": tables.integer}, layout_arrays | arrays

    def top_pieces(self, size: int) -> Index:
        return self.division.level(max(size, self.division.r)).vertex_piece

    def _search(self, view: View, space: Workspace, source: int, target: int) -> int:
        """Return the target's label. A matrix for the ends' two top pieces stands for the rest of the graph."""
        ends = self.lowest_piece[source], self.lowest_piece[target]
        low, high = sorted(int(self._top[end]) for end in ends)
        pair = self._piece_of_pair.get((low, high), NONE)

        space.opened[:] = view.dirty
        for end in ends:
            open_up(view.nest, space.opened, end, NONE if pair == NONE else _ROOT, True)
        return search_nest(view.nest, space, source, target, (pair, NONE), _NO_PIECES)

    def _with_holders(self, opened: Array, pieces: Index) -> Array:
        """A copy of the mask `opened`, with these pieces and all that hold them added."""
        opened = opened.copy()
        while (pieces := np.unique(pieces[~opened[pieces]])).size:
            opened[pieces] = True
            pieces = self._parent[pieces]
        return opened

    def _filled(self, tables: Tables, job: Job) -> View:
        """The view for the lengths `tables.built`. Matrices that the tables lack are filled."""
        half_edges = self._half_edges
        whole = half_edges.whole(tables.built, tables.integer, job)
        if tables.value.size == 0:
            tables = tables._replace(value=fill_matrices(self._pieces, self.plan.pairs, whole.with_fillers(), job))

        # Cut the matrices into Monge blocks, and index those for range minima.
        holes, starts = with_pairs(self._pieces, self.plan.pairs)
        blocks = monge_blocks(
            holes, starts, tables.value, whole.fit.filler, holes.vertex, whole.price.size, job, for_heaps=True
        )
        ranges = job.run(build_ranges, blocks.table, tables.value, np.zeros(holes.vertex.size, np.int64), -1)

        nest = Nest(
            darts=half_edges.darts,
            length=whole.reduced[half_edges.darts.edge],
            sides=self._sides,
            parent=self._parent,
            blocks=blocks,
            vertex=holes.vertex,
            price=np.zeros_like(whole.price),
            longest=whole.longest,
        )
        return View(
            tables=tables._replace(length=tables.built),
            nest=nest,
            ranges=ranges,
            whole=whole._replace(reduced=whole.reduced[:0].copy()),  # the nest has them by dart
            dirty=np.zeros(self._parent.size, np.bool_),
        )

    def _changed(self, view: View, length: Array, integer: bool, job: Job) -> View:
        """The view for new lengths, with the old matrices if they can be kept."""
        changed = np.flatnonzero(length != view.tables.built)
        if changed.size == 0 and not view.dirty.any():
            return replace(view, tables=view.tables._replace(integer=integer))
        is_dynamic = self.method == "fakcharoenphol-rao"
        are_few = changed.size <= max(self.vertices ** (1 / 3), 4)
        if not (is_dynamic and are_few and _fit_the_scale(view, length[changed])):
            return self._filled(unfilled_tables(length, integer), job)

        # A shorter edge may be negative under the matrices' prices, so searches get further prices on top of those.
        half_edges = self._half_edges
        least, edge = half_edges._shortest_edges(length)
        scaled, _ = rounded_up(least, view.whole.fit)
        price = half_edges._prices(scaled, edge, length, job) - view.whole.price
        reduced = half_edges._reduced(scaled, view.whole.price)

        # The matrices of the pieces on both sides of a changed edge, and of all above them, are out of date.
        half = half_edges.of_edge[changed]
        triangles = np.r_[half, half_edges.twin[half]] // 3
        lowest = lowest_pieces(self._pieces, self._parent)[triangles]
        return replace(
            view,
            tables=view.tables._replace(length=length, integer=integer),
            nest=view.nest._replace(length=reduced[half_edges.darts.edge], price=price),
            ranges=job.run(repriced, view.ranges, price[view.nest.vertex]),
            whole=view.whole._replace(edge=edge),
            dirty=self._with_holders(np.zeros_like(view.dirty), lowest),
        )


def _fit_the_scale(view: View, lengths: Array) -> bool:
    """Whether new lengths keep enough digits on the view's scale, and leave every path far shorter than the filler."""
    sizes = np.abs(lengths[lengths < np.inf])
    fit = view.whole.fit
    if fit.is_finest or fit.reach.per_closure:
        return False
    scaled = fit.scale.scaled(sizes)
    with np.errstate(over="ignore"):
        added = float(fit.scale.scaled(sizes.sum()))
    has_all_bits = (scaled == 0) | (scaled >= ALL_BITS)
    precise = bool(has_all_bits.all()) if fit.scale.shift else is_exact(scaled)
    return precise and added <= view.nest.longest / 32


def _bytes(part: object) -> int:
    """The bytes of all arrays in nested tuples."""
    if isinstance(part, tuple):
        return sum(map(_bytes, part))
    return part.nbytes if isinstance(part, np.ndarray) else 0


def _thawed(method: str, layout: Any, plan: Plan, ways: Array, tables: Tables) -> PlanarEngine:
    """Rebuild an engine from a pickle, which names this function."""
    freeze_all((layout, tables))
    job = Job(8 * ways.size, None)
    return PlanarEngine(method=method, division=Division._of(layout), plan=plan, ways=ways, tables=tables, job=job)
