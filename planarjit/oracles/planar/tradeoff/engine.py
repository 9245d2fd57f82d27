"""The engine of the method "mozes-sommer": building the largest plan that fits, queries, updates and files."""

from typing import NamedTuple

import numpy as np

from planarjit.division.division_file import Layout, layout_parts, read_layout
from planarjit.division.r_division import Division, divide
from planarjit.errors import InputError
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.hierarchy.metric import DEFAULT_BYTES, byte_limit, too_large
from planarjit.oracles.engine import BuildOptions, Stored, integer_after_update
from planarjit.oracles.planar.piece_lengths import TWO_WAY, HalfEdges, WholeLengths
from planarjit.oracles.planar.piece_oracles import ways_of
from planarjit.oracles.planar.tradeoff.plans import (
    MOST_LEVELS,
    SMALLEST_TOP,
    larger_plans,
    nesting_of,
    plan_bytes,
    smallest_plan,
)
from planarjit.oracles.planar.tradeoff.queries import answer_pairs, answer_rows, trace_path
from planarjit.oracles.planar.tradeoff.state import State, bytes_of, new_state
from planarjit.paths.faces.face_sweep import LONGEST
from planarjit.runtime.arrays import NONE, Array, Index, freeze_all, frozen, indices
from planarjit.runtime.jobs import Job
from planarjit.runtime.storage.container import Container

_DEFAULT_FACTOR = 2
"""By default, the oracle takes this many times the bytes of the smallest."""


class Allowance(NamedTuple):
    """What decides the plan, at the build and at each update. Pickles name this class and its fields."""

    max_bytes: int | None
    spare_bytes: int  # as in `BuildOptions`
    other_bytes: int  # what the oracle holds outside its engine
    has_own_r: bool  # whether the user chose the size of the smallest pieces


class TradeoffEngine:
    """An `Engine`. It has no `state` until `build` or `restore` gives it one."""

    method = "mozes-sommer"
    state: State

    def __init__(self, division: Division, ways: Array, allowance: Allowance) -> None:
        """`ways` tells for each edge whether it is a loop, one-way or two-way."""
        self.vertices = division._layout.vertices
        self.query_steps = 2**16
        self._division = division
        self._ways = ways
        self._allowance = allowance
        self._half_edges = HalfEdges(division, ways)

    def __reduce__(self) -> tuple[object, ...]:
        state = self.state
        fixed = self._division._layout, self._ways, self._allowance
        return _thawed_tradeoff, (*fixed, state.plan, state.length, state.integer, state.levels.value)

    @property
    def length(self) -> Array:
        return self.state.length

    @property
    def nbytes(self) -> int:
        state = self.state
        return self._fixed_bytes(state.length, state.whole) + state.index_bytes

    def build(self, length: Array, integer: bool, job: Job) -> None:
        """Fill the largest plan that fits, for these lengths."""
        whole = self._half_edges.whole(length, integer, job)
        fixed_bytes = self._fixed_bytes(length, whole) + self._allowance.other_bytes
        limit = byte_limit(self._allowance.max_bytes)

        # The size of the Monge blocks is known only afterwards, so a plan may have to give way to the one before.
        for plan in reversed(self._plans_within(fixed_bytes, limit)):
            state = new_state(self._division, plan, length, integer, whole, None, job)
            needed = fixed_bytes + state.index_bytes
            if needed <= limit:
                self.state = state
                return
            del state
        raise too_large(f"{needed:,} bytes, more than", self._allowance.max_bytes)

    def restore(self, plan: list[int], length: Array, integer: bool, value: Array) -> None:
        """Take the matrices of an earlier build."""
        job = Job(8 * length.size, None)
        whole = self._half_edges.whole(length, integer, job)
        self.state = new_state(self._division, plan, length, integer, whole, value, job)

    def pairs(self, sources: Index, targets: Index, job: Job) -> Array:
        state = self.state
        return state.whole.distances(_pair_labels(state, sources, targets, job), sources, targets, job)

    def matrix(self, sources: Index, targets: Index, job: Job) -> Array:
        """Few targets are so many pairs. For more, one search of all top pieces from each source is less work."""
        state = self.state
        if 2 * targets.size < state.tops.piece.size:
            labels = _pair_labels(state, sources.repeat(targets.size), np.tile(targets, sources.size), job)
        else:
            labels = _row_labels(state, sources, targets, job)
        return state.whole.distances(labels.reshape(sources.size, targets.size), sources[:, None], targets, job)

    def path(self, source: int, target: int) -> tuple[Index, Index, Array]:
        state = self.state
        job = Job(self.vertices)
        ends = _vertices(np.array([source, target]))
        distance = state.whole.unscaled(_pair_labels(state, ends[:1], ends[1:], job), ends[:1], ends[1:])
        if distance[0] == np.inf:
            return indices(0), indices(0), np.empty(0)

        if state.whole.near.are_near(distance)[0]:
            dart_into = state.whole.near.darts_into(source, target, float(distance[0]), job)
            halves = self._half_edges.darts.edge[list(dart_into.values())][::-1]
        else:
            halves = _traced(state, ends, job)
        edges = state.whole.edge[halves]
        return np.r_[state.levels.corner[halves], target], edges, state.length[edges]

    def update(self, edges: Index | slice, lengths: Array, job: Job) -> None:
        state = self.state
        length = state.length.copy()
        length[edges] = lengths
        self.build(frozen(length), integer_after_update(state.integer, edges, lengths), job)

    def stored(self) -> Stored:
        state = self.state
        attributes, layout_arrays = layout_parts(self._division._layout)
        arrays = {
            "plan": np.array(state.plan, np.int32),
            "ways": self._ways,
            "length": state.length,
            "matrix": state.levels.value,
        }
        return attributes | self._allowance._asdict() | {"integer": state.integer}, layout_arrays | arrays

    def top_pieces(self, size: int) -> Index:
        return self._division.level(max(size, self._division.r)).vertex_piece

    def _fixed_bytes(self, length: Array, whole: WholeLengths) -> int:
        """What the engine holds, whatever its plan."""
        lengths = length, whole.reduced, whole.edge, whole.price, whole.near.length
        return bytes_of((self._division._layout, self._ways, self._half_edges.darts, lengths))

    def _plans_within(self, fixed_bytes: int, limit: int) -> list[list[int]]:
        """The smallest plan, and the larger ones that should fit, in ascending order."""
        division = self._division
        r = division.r if self._allowance.has_own_r else None
        plans = [smallest_plan(division, r)]
        smallest = fixed_bytes + plan_bytes(division, plans[0])
        budget = min(_budget(self._allowance, smallest), limit)

        # The levels' space wavers from plan to plan, but that of the tiles grows.
        for plan in larger_plans(division, r):
            if fixed_bytes + plan_bytes(division, plan[:1]) > budget:
                break
            if smallest < fixed_bytes + plan_bytes(division, plan) <= budget:
                plans.append(plan)
        return plans


def _budget(allowance: Allowance, smallest_bytes: int) -> int:
    """The bytes that a plan other than the smallest may take."""
    if allowance.max_bytes is None:
        return min(_DEFAULT_FACTOR * smallest_bytes, DEFAULT_BYTES)
    return allowance.max_bytes or smallest_bytes + allowance.spare_bytes


def _vertices(vertices: Index) -> Index:
    """The one type in which the kernels take the ends of queries."""
    return frozen(np.ascontiguousarray(vertices, np.int64))


def _pair_labels(state: State, sources: Index, targets: Index, job: Job) -> Array:
    sources, targets = _vertices(sources), _vertices(targets)
    labels = np.empty(sources.size, np.int64)

    def answer(share: tuple[int, int]) -> None:
        own = slice(*share)
        with state.room() as (space, rims):
            graph = state.levels, state.large, state.tops
            answer_pairs(*graph, space, rims, sources[own], targets[own], labels[own], job.signal)

    job.stage("answering", sources.size)
    job.map(answer, job.shares(sources.size))
    return labels


def _row_labels(state: State, sources: Index, targets: Index, job: Job) -> Array:
    sources, targets = _vertices(sources), _vertices(targets)
    labels = np.empty((sources.size, targets.size), np.int64)

    def answer(share: tuple[int, int]) -> None:
        own = slice(*share)
        with state.room() as (space, _):
            answer_rows(state.levels, state.large, space, sources[own], targets, labels[own], job.signal)

    job.stage("answering", sources.size)
    job.map(answer, job.shares(sources.size))
    return labels


def _traced(state: State, ends: Index, job: Job) -> Index:
    """The half-edges of a shortest path between two vertices that some path joins."""
    vertices = state.levels.home.size
    steps = np.empty(((len(state.plan) + 1) * vertices, 3), np.int32)
    with state.room() as (space, _):
        count = job.run(trace_path, state.levels, state.large, space, ends, steps, indices(vertices, NONE), job.signal)
    if count == NONE:
        raise InputError("the oracle's matrices do not match its edges; build it again")
    return steps[:count, 0][::-1]


def build_tradeoff(g: Graph, length: Array, options: BuildOptions, job: Job) -> TradeoffEngine:
    """Build the largest oracle that fits. The graph is planar."""
    allowance = Allowance(
        max_bytes=options.max_bytes,
        spare_bytes=options.spare_bytes,
        other_bytes=internals(g).ids.nbytes,
        has_own_r=options.r is not None,
    )
    engine = TradeoffEngine(divide(g, options.r or SMALLEST_TOP, job), ways_of(g), allowance)
    engine.build(frozen(length.astype(np.float64, copy=False)), length.dtype.kind == "i", job)
    return engine


def read_tradeoff(stored: Container) -> TradeoffEngine:
    """Open what `TradeoffEngine.stored` wrote. The Monge blocks are found again, which tests them too."""
    stored.check_sum()
    division = Division._of(read_layout(stored))
    edges = division._layout.edge_half.size
    plan = stored.array("plan", np.int32).tolist()
    ways = stored.array("ways", np.uint8, size=edges)
    length = stored.array("length", np.float64, size=edges)
    allowance = Allowance(
        max_bytes=stored.attribute("max_bytes", int | None),
        spare_bytes=stored.attribute("spare_bytes", int),
        other_bytes=stored.attribute("other_bytes", int),
        has_own_r=stored.attribute("has_own_r", bool),
    )

    is_plan = 0 < len(plan) <= MOST_LEVELS and plan == sorted(plan, reverse=True) and plan[-1] >= division.r
    if not is_plan or ways.max(initial=0) > TWO_WAY or not length.min(initial=0) > -np.inf:
        raise stored.damaged("its pieces or lengths are not consistent")
    value = stored.array("matrix", np.int64, size=nesting_of(division, plan).entries)
    if value.min(initial=0) < 0 or value.max(initial=0) > 2 * LONGEST:
        raise stored.damaged("its matrices are out of range")

    engine = TradeoffEngine(division, ways, allowance)
    engine.restore(plan, length, stored.attribute("integer", bool), value)
    return engine


def _thawed_tradeoff(
    layout: Layout, ways: Array, allowance: Allowance, plan: list[int], length: Array, integer: bool, value: Array
) -> TradeoffEngine:
    """Rebuild an engine from a pickle, which names this function."""
    freeze_all((layout, length, value))
    engine = TradeoffEngine(Division._of(layout), ways, allowance)
    engine.restore(plan, length, integer, value)
    return engine
