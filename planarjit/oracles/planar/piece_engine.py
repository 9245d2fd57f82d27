"""The planar oracles: matrices of nested pieces, searched by FR-Dijkstra.

Lengths are whole numbers on one scale, reduced by prices so that none is negative. Fakcharoenphol and Rao's oracle is
patched by `piece_updates.py`, for as long as that can. Every other update builds the matrices again.
"""

from typing import Any

import numpy as np

from planarjit.division.division_file import layout_parts
from planarjit.division.r_division import Division
from planarjit.division.splitting import HOLES, START, STOP
from planarjit.oracles.engine import Stored, integer_after_update
from planarjit.oracles.planar.piece_lengths import HalfEdges
from planarjit.oracles.planar.piece_search import Nest, Workspace, spokes_of
from planarjit.oracles.planar.piece_tables import Plan, fill_matrices, lowest_pieces, parents_of, top_pieces, with_pairs
from planarjit.oracles.planar.piece_updates import Patcher
from planarjit.oracles.planar.piece_view import Tables, View
from planarjit.paths.dense.monge_blocks import monge_blocks
from planarjit.runtime.arrays import NONE, Array, Index, freeze_all, frozen, indices
from planarjit.runtime.jobs import Job
from planarjit.runtime.locks import SharedLock
from planarjit.structures.monge.range_minima import build_ranges

_DYNAMIC_METHOD = "fakcharoenphol-rao"


def unfilled_tables(length: Array, integer: bool) -> Tables:
    return Tables(length=length, built=length, integer=integer, value=np.empty(0, np.int64))


class PlanarEngine:
    """An `Engine`. Its pieces are numbered by their places in `plan.nodes`.

    Each pair of top pieces in `plan.pairs` counts as one more piece after those: the rest of the graph around the two.
    Queries share a lock, which a patch takes alone. A new build is made beside the old one, and needs no lock.
    """

    def __init__(self, method: str, division: Division, plan: Plan, ways: Array, tables: Tables, job: Job) -> None:
        """An empty `tables.value` is filled in. `ways` tells for each edge whether it is a loop, one-way or two-way."""
        self.method = method
        self.division = division
        self.plan = plan
        self.ways = ways
        self.vertices = division._layout.vertices
        self.query_steps = 2**20
        self._lock = SharedLock()
        self._past_work = 0

        # The tree of pieces. A pair is its own parent, so no search meets it unless asked to.
        self._pieces = division._at(plan.nodes)
        parent = parents_of(self._pieces)
        pair_pieces = parent.size + np.arange(len(plan.pairs))
        spans = self._pieces._pieces
        self._top = top_pieces(parent)
        self._parent = frozen(np.r_[parent, pair_pieces].astype(np.int32))
        self._stop = frozen(np.r_[np.searchsorted(spans[:, START], spans[:, STOP]), pair_pieces + 1].astype(np.int32))
        self._piece_of_pair = {(a, b): parent.size + row for row, (a, b) in enumerate(plan.pairs.tolist())}

        # The lowest pieces on both sides of each dart, and one that holds each vertex.
        self._half_edges = HalfEdges(division, ways)
        darts = self._half_edges.darts
        triangles = np.stack([darts.edge, darts.edge[darts.rev]], axis=1) // 3
        self._sides = frozen(lowest_pieces(self._pieces, parent)[triangles])
        self._spokes = spokes_of(darts, self._sides, self._parent.size)
        self.lowest_piece = self._sides[darts.first[:-1], 0]

        # A stored oracle has the matrices of its last build, and is patched as the original was.
        self._patcher: Patcher | None = None
        self.view = self._filled(tables, job)
        changed = np.flatnonzero(tables.length != tables.built)
        self._change(changed, tables.length[changed], tables.integer, job)

    def __reduce__(self) -> tuple[object, ...]:
        return _thawed, (self.method, self.division._layout, self.plan, self.ways, self._lasting_tables())

    @property
    def length(self) -> Array:
        return self.view.tables.length

    @property
    def nbytes(self) -> int:
        view = self.view
        # The first two fields of `ranges` are arrays that the tables and the nest hold too.
        lengths = view.whole.edge, view.whole.price, view.whole.near.length
        return _bytes((self.division._layout, self.ways, view.tables, view.nest, view.ranges[2:], lengths))

    @property
    def work(self) -> int:
        """The steps of all builds, updates and queries so far."""
        return self._past_work + self.view.work + (self._patcher.work if self._patcher else 0)

    def pairs(self, sources: Index, targets: Index, job: Job) -> Array:
        labels = np.empty(sources.size, np.int64)

        def answer(share: tuple[int, int]) -> None:
            own = job.serial()
            with view.workspace() as space:
                for pair in range(*share):
                    labels[pair] = own.run(self._search, view, space, int(sources[pair]), int(targets[pair]))

        with self._lock.shared():
            view = self.view
            job.map(answer, job.shares(sources.size))
            return view.whole.distances(labels, sources, targets, job)

    def matrix(self, sources: Index, targets: Index, job: Job) -> Array:
        """One search a source, with the pieces of all the targets open."""
        labels = np.empty((sources.size, targets.size), np.int64)
        wanted = np.unique(self.lowest_piece[targets])

        def answer(share: tuple[int, int]) -> None:
            own = job.serial()
            with view.workspace() as space:
                for row in range(*share):
                    source = int(sources[row])
                    own.run(view.search, space, source, NONE, np.append(wanted, self.lowest_piece[source]))
                    labels[row] = space.label[targets]

        with self._lock.shared():
            view = self.view
            job.map(answer, job.shares(sources.size))
            return view.whole.distances(labels, sources[:, None], targets, job)

    def path(self, source: int, target: int) -> tuple[Index, Index, Array]:
        with self._lock.shared():
            view = self.view
            with view.workspace() as space:
                label = self._search(view, space, source, target)
                distance = view.whole.unscaled(np.array(label), np.array(source), np.array(target))
                if distance == np.inf:
                    return indices(0), indices(0), np.empty(0)
                if view.whole.near.are_near(distance):
                    dart_into = view.whole.near.darts_into(source, target, float(distance), Job(0))
                else:
                    dart_into = view.unpack(space, target)

            darts = view.darts_along(dart_into, source, target)
            edges = view.edges_of(darts)
            return np.r_[source, view.nest.darts.head[darts]].astype(np.int64), edges, view.tables.length[edges]

    def from_source(self, source: int, targets: Index, beside: int) -> Array:
        """The distances to boundary vertices of the top piece `beside`, which must not hold the source."""
        view = self.view
        lowest = self.lowest_piece[[source]]
        with view.workspace() as space:
            view.search(space, source, NONE, lowest, (self._piece_of_pair[int(self._top[lowest[0]]), beside], beside))
            labels = space.label[targets]
        return view.whole.distances(labels, np.array([source]), targets, Job(0))

    def update(self, edges: Index | slice, lengths: Array, job: Job) -> None:
        integer = integer_after_update(self.view.tables.integer, edges, lengths)
        if isinstance(edges, slice):
            edges = np.arange(self.length.size)
        else:  # an edge that is named twice gets its last length
            edges, from_end = np.unique(edges[::-1], return_index=True)
            lengths = lengths[::-1][from_end]

        lengths = lengths.astype(np.float64)
        differs = lengths != self.length[edges]
        self._change(edges[differs], lengths[differs], integer, job)

    def stored(self) -> Stored:
        attributes, layout_arrays = layout_parts(self.division._layout)
        tables = self._lasting_tables()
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
        ends = self.lowest_piece[[source, target]]
        low, high = sorted(self._top[ends].tolist())
        return view.search(space, source, target, ends, (self._piece_of_pair.get((low, high), NONE), NONE))

    def _lasting_tables(self) -> Tables:
        """The tables, with lengths that no later patch will change."""
        with self._lock.shared():
            tables = self.view.tables
            return tables if tables.length is tables.built else tables._replace(length=frozen(tables.length.copy()))

    def _change(self, edges: Index, lengths: Array, integer: bool, job: Job) -> None:
        """Give distinct edges other lengths, by a patch or a new build."""
        view = self.view
        if edges.size == 0 and (view.tables.integer or not integer):
            view.tables = view.tables._replace(integer=integer)
            return
        if self.method == _DYNAMIC_METHOD and self._patched(edges, lengths, integer):
            return

        length = self.length.copy()
        length[edges] = lengths
        built = self._filled(unfilled_tables(frozen(length), integer), job)
        self._past_work = self.work
        self.view = built
        self._patcher = None

    def _patched(self, edges: Index, lengths: Array, integer: bool) -> bool:
        with self._lock.alone():
            if self.view.loans:  # a search outlives its interrupted query, and must not see the view change
                return False
            if self._patcher is None or self._patcher.view is not self.view:
                self._patcher = Patcher(self.view, self._pieces, self._half_edges)
            return self._patcher.patch(edges, lengths, integer)

    def _filled(self, tables: Tables, job: Job) -> View:
        """The view for the lengths `tables.built`. Matrices that the tables lack are filled."""
        darts = self._half_edges.darts
        whole = self._half_edges.whole(tables.built, tables.integer, job, dynamic=self.method == _DYNAMIC_METHOD)
        if tables.value.size == 0:
            tables = tables._replace(value=fill_matrices(self._pieces, self.plan.pairs, whole.with_fillers(), job))
            self._past_work += _sweep_steps(self._pieces) + tables.value.size

        # Cut the matrices into Monge blocks, and index those for range minima.
        holes, starts = with_pairs(self._pieces, self.plan.pairs)
        blocks = monge_blocks(
            holes, starts, tables.value, whole.fit.filler, holes.vertex, whole.price.size, job, for_heaps=True
        )
        slot_price = np.zeros(holes.vertex.size, np.int64)
        ranges = job.run(build_ranges, blocks.table, tables.value, slot_price, -1)

        nest = Nest(
            darts=darts,
            length=whole.reduced[darts.edge],
            sides=self._sides,
            spokes=self._spokes,
            parent=self._parent,
            stop=self._stop,
            dirty=np.zeros(self._parent.size, np.bool_),
            blocks=blocks,
            vertex=holes.vertex,
            price=np.zeros_like(whole.price),
        )
        return View(
            tables=tables._replace(length=tables.built),
            whole=whole._replace(reduced=whole.reduced[:0].copy()),  # the nest has them by dart
            nest=nest,
            ranges=ranges,
            slot_price=slot_price,
            pairs=self.plan.pairs,
        )


def _sweep_steps(pieces: Division) -> int:
    """What filling the matrices is charged, as the sweeps keep no count: a tree operation a dart, for each hole."""
    darts = 3.0 * (pieces._pieces[:, STOP] - pieces._pieces[:, START])
    return int((pieces._pieces[:, HOLES] * darts * np.log2(darts)).sum())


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
