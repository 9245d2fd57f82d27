"""The methods of this package, and the measurements by which "auto" chooses among them.

Each candidate answers a small sample of the sources, and counts its steps. Steps are counted and not timed, so the
choice is the same on every run. A hierarchy is built only if the best method without one would cost more than the
build.
"""

import contextlib
from typing import Any, Literal

import numpy as np

from planarjit.access.answers import new_pairs, new_shortlists
from planarjit.access.engine import LANES, Engine, neighbours_together
from planarjit.access.methods.buckets import bucket_searches, target_searches
from planarjit.access.methods.k_labels import LABEL_BYTES, nearest_by_labels
from planarjit.access.methods.searches import plain_searches
from planarjit.access.methods.shortcuts import Shortcuts, shortcuts_for
from planarjit.access.methods.sweeps import Sweeps
from planarjit.access.problem import Problem
from planarjit.core.methods import AUTO, Method, MethodTable
from planarjit.errors import InputError, LimitError
from planarjit.graph.graph import Graph
from planarjit.hierarchy.queries.tile_sweeps import topology_for_sweeps
from planarjit.oracles.reuse import reused
from planarjit.runtime.jobs import Job
from planarjit.runtime.memory import machine_bytes

AccessMethod = Literal["auto", "search", "sweeps", "buckets", "labels"]
SEARCH, SWEEPS, BUCKETS, LABELS = "search", "sweeps", "buckets", "labels"
METHODS: MethodTable[Any] = MethodTable(
    title="Accessibility",
    questions=["nearest_targets", "distances_within", "accessibility"],
    names=AccessMethod,
    auto="Whichever takes the fewest steps on a sample of the sources, counting the build of a hierarchy.",
    methods=[
        Method(
            name=SEARCH,
            solver=plain_searches,
            source="Dijkstra's algorithm from each source, up to the limit or the k-th target",
            bound="O(b log b) a source that meets b edges and targets",
            use="Few sources, or a short reach",
        ),
        Method(
            name=SWEEPS,
            solver=Sweeps,
            source="PHAST, by Delling, Goldberg, Nowatzyk and Werneck, without the subtrees beyond the limit",
            bound="A hierarchy, and at most O(shortcuts + targets) for each 32 sources",
            use="Many sources that lie close together",
        ),
        Method(
            name=BUCKETS,
            solver=bucket_searches,
            source="The buckets of Knopp, Sanders, Schultes, Schulz and Wagner",
            bound="A hierarchy of height h, O(h²) a source or target, and O(h) a pair within the limit",
            use="Scattered sources, and a long reach",
        ),
        Method(
            name=LABELS,
            solver=nearest_by_labels,
            source="One backward search that keeps k labels at each vertex; only for `nearest_targets`",
            bound="O(k m (k + log n)) if lengths are positive",
            use="The nearest targets of all vertices",
        ),
    ],
)

# Costs, in the steps of a search: an arc scanned, a state settled, or a target met.
_BUILD_PER_DART = 60.0
_REUSE_PER_DART = 8.0  # new lengths on an oracle's hierarchy
_SWEEP_STEP = 0.5
_LABEL_STEP = 1.0  # for each label and dart
_BUCKET_ENTRY = 15.0  # sorting one
_LEAST_CLIMB = 10.0  # the states that an upward search meets, where a hierarchy is of any use

_FEW_SOURCES = 3  # a sample of so few would cost more than it could save
_LONG_ROW = 1 << 20
_SAMPLE = 32  # searches
_SAMPLED_SWEEPS = 6
_SOURCES_PER_SAMPLE = 16


def check_method(method: Any) -> None:
    """For the two questions that have no k."""
    METHODS.check(method)
    if method == LABELS:
        raise InputError('method "labels" finds only nearest targets; use "auto", "search", "sweeps" or "buckets"')


class Planner:
    """Makes the engines of one call. They share a hierarchy, which is built when the first needs it."""

    def __init__(self, g: Graph, length: Any, oracle: Any, method: str) -> None:
        self.length, self._topology = reused(g, length, oracle)
        self._method = method
        self._shortcuts: Shortcuts | None = None
        self._pairs: float | None = None  # an estimate

    def for_pairs(self, problem: Problem, job: Job) -> Engine:
        """An engine for all targets within the limit."""
        if self._method != AUTO:
            return self._named(problem, job)
        searches = plain_searches(problem)
        if searches.ports.size <= _FEW_SOURCES:
            return searches
        steps, self._pairs = _estimate(searches, 0, job)
        return self._cheaper(problem, 0, steps, job) or searches

    def for_nearest(self, problem: Problem, k: int, job: Job) -> Engine | None:
        """None stands for the method "labels", which answers all sources at once."""
        if self._method != AUTO:
            return None if self._method == LABELS else self._named(problem, job)
        searches = plain_searches(problem)
        if searches.ports.size <= _FEW_SOURCES:
            return searches
        by_searches = _estimate(searches, k, job)[0]

        kept = min(k, problem.target_ports.size)
        by_labels = _LABEL_STEP * kept * (1 + kept / 16) * (problem.states + problem.arcs.head.size)
        if 4 * LABEL_BYTES * kept * problem.states > machine_bytes():
            by_labels = np.inf
        without_hierarchy = None if by_labels < by_searches else searches
        return self._cheaper(problem, k, min(by_labels, by_searches), job) or without_hierarchy

    def row_size(self, engine: Engine, job: Job) -> float:
        """About how many targets a source has within the limit, in the engine last made. Too many does no harm."""
        if engine.ports.size <= _FEW_SOURCES:
            return min(engine.targets, _LONG_ROW)
        return (_estimate(engine, 0, job)[1] if self._pairs is None else self._pairs) / engine.ports.size

    def _named(self, problem: Problem, job: Job) -> Engine:
        if self._method == SEARCH:
            return plain_searches(problem)
        shortcuts = self._shortcuts_of(problem, None, job)
        assert shortcuts is not None
        if self._method == SWEEPS:
            return job.run(Sweeps, problem, shortcuts)
        return bucket_searches(problem, shortcuts, target_searches(problem, shortcuts), job)

    def _cheaper(self, problem: Problem, k: int, rival: float, job: Job) -> Engine | None:
        """The best engine on a hierarchy, if it costs less than `rival`. A `k` of zero stands for all targets."""
        darts = problem.arcs.head.size + problem.states
        if rival <= darts * (_BUILD_PER_DART if self._topology is None else _REUSE_PER_DART):
            return None
        try:
            shortcuts = self._shortcuts_of(problem, int(rival / darts), job)
        except LimitError:  # searches need less memory, and sum only what is within the limit
            if job.stopped(0):  # it came from a task, which ended the job
                raise
            return None
        if shortcuts is None:
            return None

        sweeps = job.run(Sweeps, problem, shortcuts)
        by_sweeps = _SWEEP_STEP * _estimate_sweeps(sweeps, job)
        best = sweeps if by_sweeps < rival else None
        rival = min(rival, by_sweeps)

        # Buckets are filled only if that, and the sources' own searches, leave room for a gain.
        if rival < _LEAST_CLIMB * (problem.source_ports.size + _BUCKET_ENTRY * problem.target_ports.size):
            return best
        fillers = target_searches(problem, shortcuts)
        steps, entries = _estimate(fillers, 0, job)
        upward = steps * (1 + problem.source_ports.size / max(problem.target_ports.size, 1))
        if upward + _BUCKET_ENTRY * entries < rival:
            with contextlib.suppress(LimitError):
                buckets = bucket_searches(problem, shortcuts, fillers, job)
                if _estimate(buckets, k, job)[0] < rival:
                    return buckets
        return best

    def _shortcuts_of(self, problem: Problem, rival_searches: int | None, job: Job) -> Shortcuts | None:
        """In the problem's direction; None if that many searches of the whole graph would be quicker."""
        if self._shortcuts is None:
            self._topology = self._topology or topology_for_sweeps(problem.searched.graph, rival_searches, job)
            if self._topology is None:
                return None
            self._shortcuts = shortcuts_for(problem, self._topology, job)
        return self._shortcuts.reversed() if problem.is_backward else self._shortcuts


def _estimate(engine: Engine, k: int, job: Job) -> tuple[float, float]:
    """The steps and the pairs of all sources, from evenly spaced ones. With a `k`, pairs are not counted."""
    count = engine.ports.size
    size = min(-(-count // _SOURCES_PER_SAMPLE), _SAMPLE)
    if size == 0:
        return 0.0, 0.0
    sample = ((2 * np.arange(size) + 1) * count // (2 * size)).astype(np.int32)
    if k:
        return job.run(engine.nearest, sample, new_shortlists(size, k), job.signal) * count / size, 0.0
    steps, pairs = job.run(engine.pairs, sample, new_pairs(0, engine.targets), job.signal)
    return steps * count / size, pairs * count / size


def _estimate_sweeps(sweeps: Sweeps, job: Job) -> float:
    """The steps of all sweeps, from evenly spaced ones."""
    sources = neighbours_together(sweeps.ports, 0, sweeps.ports.size)
    count = -(-sources.size // LANES)
    size = min(-(-count // _SOURCES_PER_SAMPLE), _SAMPLED_SWEEPS)
    starts = LANES * ((2 * np.arange(size) + 1) * count // (2 * size))
    sample = np.concatenate([sources[start : start + LANES] for start in starts])
    return job.run(sweeps.pairs, sample, new_pairs(0, sweeps.targets), job.signal)[0] * count / size
