"""The default oracle: shortcuts over a nested dissection, and labels as far as memory allows."""

import numpy as np

from planarjit.errors import LimitError
from planarjit.graph.darts import build_darts
from planarjit.graph.graph import Graph
from planarjit.graph.weights.dart_lengths import SLACK, are_integers, is_exact
from planarjit.hierarchy.customize import longest_path
from planarjit.hierarchy.metric import Metric, build_metric, byte_limit, too_large
from planarjit.hierarchy.min_plus import INT_INFINITY, lane_count
from planarjit.hierarchy.payoff import LargeSeparatorsError, Rival, has_large_separators
from planarjit.hierarchy.queries.matrices import distance_matrix
from planarjit.hierarchy.queries.pairs import pair_distances
from planarjit.hierarchy.queries.unpacking import unpack_path
from planarjit.hierarchy.queries.walks import Walks, unpack_walks
from planarjit.hierarchy.repair import (
    REPAIRED,
    RepairWorkspace,
    new_repair_workspace,
    repair_bytes,
    repair_labels,
    repair_shortcuts,
)
from planarjit.hierarchy.topology import Topology, build_topology, edge_ends
from planarjit.oracles.engine import BuildOptions, Stored, integer_after_update
from planarjit.paths.negative.negative_lengths import CycleFoundError, cycle_error, price_darts
from planarjit.runtime.arrays import NONE, Array, Index, aligned, all_frozen, freeze_all, frozen
from planarjit.runtime.jobs import Job
from planarjit.runtime.locks import SharedLock

_EDGES_PER_REPAIR = 512
"""An update of up to one edge in this many is tried as a repair."""
_FEW_EDGES = 16
"""So is an update of up to this many edges, on any graph."""
_LONG_JOB = 2**20
"""A job of this size runs off the main thread, where Ctrl-C does not reach it."""


class HierarchyEngine:
    """An `Engine`. Queries share a lock, which a repair, or the swap for a new metric, holds alone."""

    method = "hierarchy"

    def __init__(self, topology: Topology, metric: Metric, max_bytes: int | None, other_bytes: int) -> None:
        self.topology = topology
        self.metric = metric
        self.max_bytes = max_bytes
        self.other_bytes = other_bytes  # what the oracle holds besides this engine
        self.vertices = topology.order.size
        self.query_steps = topology.height
        self._lock = SharedLock()

        # The first repair sets these.
        self._writable: Metric | None = None  # the same arrays as `metric`, once they are ours alone
        self._workspace: RepairWorkspace | None = None
        self._longest = np.inf  # a bound on the length of a path; infinite until the lengths are surveyed
        self._whole = True  # whether every length since that survey was a whole number
        self._negative = False  # whether any was negative

    def __reduce__(self) -> tuple[object, ...]:
        return _thawed, (self.topology, self.snapshot(), self.max_bytes, self.other_bytes)

    @property
    def length(self) -> Array:
        return self.metric.length

    @property
    def nbytes(self) -> int:
        extra = 0 if self._workspace is None else repair_bytes(self.topology, self.length.size)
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

    def walks(self, sources: Index, targets: Index, job: Job) -> list[Walks]:
        """The routes of `path` for each of the job's shares of the pairs. A source that is NONE has none."""
        with self._lock.shared():
            return unpack_walks(self.topology, self.metric, sources, targets, job)

    def update(self, edges: Index | slice, lengths: Array, job: Job) -> None:
        topology, old = self.topology, self.metric
        if not isinstance(edges, slice) and edges.size <= max(old.length.size // _EDGES_PER_REPAIR, _FEW_EDGES):
            # A repair is not stopped halfway. Labels cannot be put back, so they are repaired out of Ctrl-C's reach.
            if Job(_LONG_JOB if old.labels.value.size else 0).run(self._repair, edges, lengths):
                return

        # Build a new metric beside the old one, which queries go on using meanwhile.
        with self._lock.shared():  # an interrupted repair may still be finishing
            length = self.length.copy()
        length[edges] = lengths.astype(np.float64, copy=False)  # casting while scattering is far slower
        integer = integer_after_update(old.integer, edges, lengths)
        check_cycles(topology, length, job)
        metric = build_metric(topology, length, integer, topology.nbytes + self.other_bytes, self.max_bytes, job)

        with self._lock.alone():
            self.metric = metric
            self._writable = None
            self._workspace = None
            self._longest = np.inf

    def stored(self) -> Stored:
        topology = self.topology
        metric = self.snapshot()
        attributes = {
            "max_bytes": self.max_bytes,
            "integer": metric.integer,
            "symmetric": metric.weights.down == 0,
            "smallest_labelled": metric.labels.smallest,
            "inflated": metric.slack > 0,
        }

        arrays = {
            "order": topology.order,
            "depth": topology.hierarchy.depth,
            "first_shortcut": topology.hierarchy.first,
            "reach": topology.hierarchy.reach,
            **{f"input_{name}": array for name, array in topology.inputs._asdict().items()},
            "length": metric.length,
            "weight": metric.weights.value,
            "label": metric.labels.value,
        }
        return attributes, arrays

    def top_pieces(self, size: int) -> Index:
        """The pieces are the largest subtrees of up to `size` vertices, and the separators lie above them."""
        hierarchy = self.topology.hierarchy
        subtree_size = np.arange(self.vertices) + 1 - hierarchy.lowest
        in_piece = subtree_size <= max(size, 1)
        is_top = in_piece & ((hierarchy.parent == NONE) | ~in_piece[hierarchy.parent])
        tops_before = np.cumsum(is_top) - is_top
        return np.where(in_piece, tops_before, NONE)[self.topology.rank]

    def _repair(self, edges: Index, lengths: Array) -> bool:
        """Tell whether a repair worked. It does not if the weights need another type, or a cycle may be negative."""
        with self._lock.alone():
            if not self._can_repair(lengths):
                return False
            hierarchy, inputs = self.topology.hierarchy, self.topology.inputs
            own = self._own_arrays()
            if self._workspace is None:
                self._workspace = new_repair_workspace(self.topology, own.weights, own.length.size)
            work = self._workspace
            is_loop = work.item[edges] == NONE
            if (lengths[is_loop] < 0).any():
                return False

            # Repair the shortcuts, or leave everything as it was.
            before = own.length[edges]
            try:
                own.length[edges] = lengths
                status, count = repair_shortcuts(hierarchy, inputs, own.weights, own.length, own.slack, edges, work)
            except BaseException:  # it may have come just after the kernel, so run that again on the old lengths
                own.length[edges] = before
                repair_shortcuts(hierarchy, inputs, own.weights, own.length, own.slack, edges, work)
                raise
            if status != REPAIRED:
                own.length[edges] = before
                return False

            if count and own.labels.value.size:
                self._repair_labels(own, work.logged[:count, 0].copy())
            if not are_integers(lengths):
                self.metric = self.metric._replace(integer=False)
            return True

    def _repair_labels(self, own: Metric, changed_vertices: Index) -> None:
        dtype = own.weights.value.dtype
        height = self.topology.height
        path = np.empty(height, np.int64)
        moved = np.zeros(height, np.bool_)
        row = np.empty(height + lane_count(dtype), dtype)
        repair_labels(self.topology.hierarchy, self.metric.weights, own.labels, changed_vertices, path, moved, row)

    def _can_repair(self, lengths: Array) -> bool:
        """Whether there is memory for a repair, and the present type of the weights suits the new lengths too."""
        metric = self.metric
        if self._longest == np.inf:
            self._longest = longest_path(self.topology, metric.length)
            self._whole = is_exact(metric.length)
            self._negative = bool(metric.length.min(initial=0) < 0)

        # The survey only ever gets more cautious, so a repair need not read the other edges.
        finite = lengths[lengths < np.inf]
        with np.errstate(over="ignore"):
            self._longest += float(np.abs(finite, dtype=np.float64).sum())
        self._whole = self._whole and is_exact(finite)
        self._negative = self._negative or bool(finite.min(initial=0) < 0)

        extra = repair_bytes(self.topology, metric.length.size) if self._workspace is None else 0
        if self.nbytes + self.other_bytes + extra > byte_limit(self.max_bytes):
            return False
        if metric.weights.value.dtype == np.int32:
            return self._whole and not self._negative and self._longest < INT_INFINITY
        needed_slack = SLACK if self._negative and not self._whole else 0
        return metric.slack >= needed_slack and self._longest < (2.0**53 if metric.integer else 1e308)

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


def build_hierarchy(
    g: Graph, length: Array, options: BuildOptions, job: Job, rival: Rival | None = None
) -> HierarchyEngine:
    """With a `rival`, this raises `LargeSeparatorsError` where the rival's searches are the better choice."""
    max_bytes = options.max_bytes
    other_bytes = options.other_bytes

    # A shortcut takes at least 8 bytes. Under a small limit the build goes on, so that the error can name the size.
    most_shortcuts = max(byte_limit(max_bytes), 10**8) // 8
    topology = build_topology(g, most_shortcuts, job, rival)
    if topology is None:
        raise too_large("more than", max_bytes)

    check_cycles(topology, length, job)
    try:
        metric = build_metric(topology, length, length.dtype.kind == "i", topology.nbytes + other_bytes, max_bytes, job)
    except LimitError:
        if rival is not None and has_large_separators(g.num_vertices, topology.height):
            raise LargeSeparatorsError from None
        raise
    return HierarchyEngine(topology, metric, max_bytes, other_bytes)


def check_cycles(topology: Topology, length: Array, job: Job) -> None:
    """Raise `NegativeCycleError` if these lengths make a negative cycle."""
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
    """Rebuild an engine from a pickle, which names this function."""
    freeze_all((topology, metric))
    return HierarchyEngine(topology, metric, max_bytes, other_bytes)
