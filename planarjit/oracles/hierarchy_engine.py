"""The default oracle: shortcuts over a nested dissection, and labels as far as memory allows."""

import numpy as np

from planarjit.errors import LimitError
from planarjit.graph.darts import build_darts
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.graph.weights.dart_lengths import SLACK, are_integers, is_exact
from planarjit.hierarchy.customize import longest_path
from planarjit.hierarchy.metric import Metric, build_metric, byte_limit, too_large
from planarjit.hierarchy.min_plus import INT_INFINITY, lane_count
from planarjit.hierarchy.payoff import LargeSeparatorsError, Rival, has_large_separators
from planarjit.hierarchy.queries.matrices import distance_matrix
from planarjit.hierarchy.queries.pairs import pair_distances
from planarjit.hierarchy.queries.unpacking import unpack_path
from planarjit.hierarchy.repair import REPAIRED, Mending, mending_bytes, new_mending, repair_labels, repair_shortcuts
from planarjit.hierarchy.topology import Topology, build_topology, edge_ends
from planarjit.paths.negative.negative_lengths import CycleFoundError, cycle_error, price_darts
from planarjit.runtime.arrays import NONE, Array, Index, aligned, all_frozen, freeze_all, frozen
from planarjit.runtime.jobs import Job
from planarjit.runtime.locks import SharedLock

_FEW = 512
"""Up to one edge in this many, or up to 16, an update is tried as a repair."""


class HierarchyEngine:
    method = "hierarchy"

    def __init__(self, topology: Topology, metric: Metric, max_bytes: int | None, other_bytes: int) -> None:
        self.topology, self.metric, self.max_bytes, self.other_bytes = topology, metric, max_bytes, other_bytes
        self.vertices, self.query_steps = topology.order.size, topology.height
        self._lock = SharedLock()
        self._writable: Metric | None = None  # the same arrays as `metric`, once they are ours alone
        self._mending: Mending | None = None
        self._longest, self._whole, self._negative = np.inf, True, False  # surveyed at the first repair

    @classmethod
    def build(
        cls, g: Graph, length: Array, max_bytes: int | None, job: Job, rival: Rival | None = None
    ) -> "HierarchyEngine":
        """With a `rival`, this may raise `LargeSeparatorsError`."""
        # A shortcut takes at least 8 bytes. Small shortfalls go on, to be told the exact size.
        topology = build_topology(g, max(byte_limit(max_bytes), 10**8) // 8, job, rival)
        if topology is None:
            raise too_large("more than", max_bytes)
        _check_cycles(topology, length, job)
        other_bytes = topology.nbytes + internals(g).ids.nbytes
        try:
            metric = build_metric(topology, length, length.dtype.kind == "i", other_bytes, max_bytes, job)
        except LimitError:
            if rival is not None and has_large_separators(g.num_vertices, topology.height):
                raise LargeSeparatorsError from None
            raise
        return cls(topology, metric, max_bytes, internals(g).ids.nbytes)

    def __reduce__(self) -> tuple[object, ...]:
        return _thawed, (self.topology, self.snapshot(), self.max_bytes, self.other_bytes)

    @property
    def length(self) -> Array:
        return self.metric.length

    @property
    def nbytes(self) -> int:
        extra = 0 if self._mending is None else mending_bytes(self.topology, self.length.size)
        return self.topology.nbytes + self.metric.nbytes + extra

    def snapshot(self) -> Metric:
        """A metric that no later update changes."""
        with self._lock.alone():
            self._writable = None
            return self.metric

    def pairs(self, sources: Index, targets: Index, job: Job) -> Array:
        with self._lock.shared():
            return pair_distances(self.topology, self.metric, sources, targets, job)

    def matrix(self, sources: Index, targets: Index, job: Job) -> Array:
        with self._lock.shared():
            return distance_matrix(self.topology, self.metric, sources, targets, job)

    def path(self, source: int, target: int) -> tuple[Index, Index, Array]:
        with self._lock.shared():
            vertices, edges = unpack_path(self.topology, self.metric, source, target)
            return vertices, edges, self.length[edges]

    def update(self, edges: Index | slice, lengths: Array, job: Job) -> None:
        topology, old = self.topology, self.metric
        if not isinstance(edges, slice) and edges.size <= max(old.length.size // _FEW, 16):
            # A repair is not stopped halfway. Labels cannot be put back, so they are repaired out of Ctrl-C's reach.
            if Job(2**20 * (old.labels.value.size > 0)).run(self._repair, edges, lengths):
                return
        with self._lock.shared():  # an interrupted repair may still be finishing
            length = self.length.copy()
        length[edges] = lengths.astype(np.float64, copy=False)  # casting while scattering is far slower
        integer = are_integers(lengths) and (old.integer or isinstance(edges, slice))
        _check_cycles(topology, length, job)
        metric = build_metric(topology, length, integer, topology.nbytes + self.other_bytes, self.max_bytes, job)
        with self._lock.alone():
            self.metric = metric
            self._writable = None
            self._mending = None
            self._longest = np.inf

    def _repair(self, edges: Index, lengths: Array) -> bool:
        """Tell whether it worked. It does not if the weights need another type, or a cycle may be negative."""
        with self._lock.alone():
            if not self._fits(lengths):
                return False
            topology = self.topology
            work = self._mending
            own = self._own_arrays()
            work = self._mending = work or new_mending(topology, own.weights, own.length.size)
            if (lengths[work.item[edges] == NONE] < 0).any():
                return False
            before = own.length[edges]
            status = NONE
            count = 0
            try:
                own.length[edges] = lengths
                hierarchy, inputs = topology.hierarchy, topology.inputs
                status, count = repair_shortcuts(hierarchy, inputs, own.weights, own.length, own.slack, edges, work)
            except BaseException:  # it may have come just after the kernel, so run that again on the old lengths
                own.length[edges] = before
                repair_shortcuts(topology.hierarchy, topology.inputs, own.weights, own.length, own.slack, edges, work)
                raise
            if status != REPAIRED:
                own.length[edges] = before
            elif count and own.labels.value.size:
                dtype, height = own.weights.value.dtype, topology.height
                spaces = (
                    np.empty(height, np.int64),
                    np.zeros(height, np.bool_),
                    np.empty(height + lane_count(dtype), dtype),
                )
                repair_labels(hierarchy, self.metric.weights, own.labels, work.logged[:count, 0].copy(), *spaces)
            if status == REPAIRED and not are_integers(lengths):
                self.metric = self.metric._replace(integer=False)
            return status == REPAIRED

    def _fits(self, lengths: Array) -> bool:
        metric = self.metric
        finite = lengths[lengths < np.inf]
        if self._longest == np.inf:
            self._longest = longest_path(self.topology, metric.length)
            self._whole = is_exact(metric.length)
            self._negative = metric.length.min(initial=0) < 0
        with np.errstate(over="ignore"):
            self._longest += float(np.abs(finite, dtype=np.float64).sum())
        self._whole, self._negative = self._whole and is_exact(finite), self._negative or finite.min(initial=0) < 0
        extra = mending_bytes(self.topology, metric.length.size) if self._mending is None else 0
        if self.nbytes + self.other_bytes + extra > byte_limit(self.max_bytes):
            return False
        if metric.weights.value.dtype == np.int32:
            return self._whole and not self._negative and self._longest < INT_INFINITY
        slack = SLACK if self._negative and not self._whole else 0
        return metric.slack >= slack and self._longest < (2.0**53 if metric.integer else 1e308)

    def _own_arrays(self) -> Metric:
        """The arrays may be mapped, or shared with a graph or a copy, so the first repair copies them."""
        if self._writable is None:
            old = self.metric
            labels = old.labels._replace(value=aligned(old.labels.value.size, old.labels.value.dtype))
            labels.value[:] = old.labels.value
            weights = old.weights._replace(value=old.weights.value.copy())
            own = old._replace(length=old.length.copy(), weights=weights, labels=labels)
            self.metric = own._replace(
                length=frozen(own.length), weights=all_frozen(weights), labels=all_frozen(labels)
            )
            self._writable = own
        return self._writable


def _check_cycles(topology: Topology, length: Array, job: Job) -> None:
    if not length.min(initial=0) < 0:
        return
    tail, head, directed = edge_ends(topology, length.size)
    darts = build_darts(max(topology.order.size, 1), tail, head, directed)
    of_dart = np.append(length, np.inf)[darts.edge]
    try:
        price_darts(darts, of_dart, None, "auto", None, job)
    except CycleFoundError as found:
        raise cycle_error(darts.edge[found.darts], of_dart[found.darts]) from None


def _thawed(topology: Topology, metric: Metric, max_bytes: int | None, other_bytes: int) -> HierarchyEngine:
    freeze_all((topology, metric))
    return HierarchyEngine(topology, metric, max_bytes, other_bytes)
