"""The shortest set of full trees that spans the sites, by Warme's branch and cut.

Each node adds violated subtour rows until there are none, and only then branches. Nodes go best bound first, and every
relaxed solution is rounded greedily to a tree. The worst case is exponential.
"""

import heapq
import itertools
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job
from planarjit.steiner.points.deadline import Deadline
from planarjit.steiner.points.full_trees.components import Components
from planarjit.steiner.points.full_trees.pruning import replacement_length
from planarjit.steiner.points.relaxation import Bound, Relaxation, set_matrix
from planarjit.steiner.points.spanning_tree import Sites
from planarjit.steiner.points.subtours import violated_sets
from planarjit.structures.buckets import group_by
from planarjit.structures.union_find import find_set, merge_pairs, unite

_FLOAT_SLACK = 2**32  # on a rounded grid, a bound within this part of the length counts as reaching it
_ZERO = 1e-7


class Choice(NamedTuple):
    trees: Index
    lower_bound: int
    optimal: bool
    work: dict[str, int]


def concatenate(components: Components, sites: Sites, exact: bool, job: Job, deadline: Deadline) -> Choice:
    """`components` must be complete, unless the deadline has passed."""
    search = _Search(components, sites, exact, job, deadline)
    bound = min(search.run(), search.length)
    return Choice(search.trees, bound, bound >= search.target, search.work)


class _Search:
    def __init__(self, components: Components, sites: Sites, exact: bool, job: Job, deadline: Deadline) -> None:
        self._components, self._sites, self._exact, self._job, self._deadline = components, sites, exact, job, deadline
        self._count = len(sites.point)
        self._incidence = set_matrix(components.first, components.member, self._count)
        self._random = np.random.default_rng(0)
        self.trees = np.arange(self._count - 1)
        self.length = int(components.length[self.trees].sum())
        self.work = {"trees": components.length.size, "nodes": 0, "rounds": 0, "iterations": 0}
        replaced = np.empty_like(components.length)
        _replacement_lengths(sites, components.first, components.member, replaced)
        self._ratio = components.length / replaced

    @property
    def target(self) -> int:
        """A bound that leaves nothing to gain."""
        return self.length - (0 if self._exact else self.length // _FLOAT_SLACK)

    def run(self) -> int:
        """Improve `trees` until they are proved shortest or the time is up; return a lower bound."""
        total = self._components.length.size
        floor = self._spanning_bound()
        self._round(np.zeros(total))
        if not self._deadline.left or floor >= self.target:
            return floor
        if total == self._count - 1:
            return self.length
        relaxation = Relaxation(self._incidence, self._components.length, self._job, self._deadline)
        ticket = itertools.count()
        nodes = [(floor, 0, np.zeros(total, np.bool_), np.ones(total, np.bool_))]
        while nodes and nodes[0][0] < self.target and self._deadline.left:
            floor, _, low, high = heapq.heappop(nodes)
            self.work["nodes"] += 1
            floor, x = self._cut(relaxation, floor, low, high)
            free = np.flatnonzero(low != high)
            if floor >= self.target:
                continue
            if not free.size:
                self._round(low.astype(np.float64))
                continue
            score = (np.minimum(x, 1 - x) + _ZERO * x) * self._components.length
            tree = free[np.argmax(score[free])]
            for taken in False, True:
                low = low.copy()
                high = high.copy()
                low[tree] = high[tree] = taken
                heapq.heappush(nodes, (floor, -next(ticket), low, high))
        self.work["iterations"] = relaxation.iterations
        return min(nodes[0][0], self.target) if nodes else self.target

    def _spanning_bound(self) -> int:
        """Half the box's perimeter, or the spanning tree times the Steiner ratio: Hwang's 2/3 in the plane."""
        point = self._sites.point
        ratio = -(-2 * self.length // (3 if point.shape[1] <= 2 else 4))
        return max(int(np.ptp(point, axis=0).sum()), ratio)

    def _cut(self, relaxation: Relaxation, floor: int, low: Array, high: Array) -> tuple[int, Array]:
        """Raise a node's bound as far as subtour rows can, and narrow `low` and `high`."""
        while True:
            x, bound = relaxation.solve(low, high)
            self.work["rounds"] += 1
            self._job.advance(1)
            floor = max(floor, bound.length)
            if x is None:
                return floor, np.full(low.size, 0.5)
            self._round(x)
            if floor >= self.target:
                return floor, x
            self._fix(bound, low, high)
            if not self._deadline.left or not relaxation.tighten(x, self._separate(x)):
                return floor, x

    def _fix(self, bound: Bound, low: Array, high: Array) -> None:
        """Settle the trees whose reduced costs rule out the other choice."""
        room = min(((self.target - 1) << bound.shift) - bound.value, 2**62)
        free = low != high
        high[free & (bound.reduced > room)] = False
        low[free & (bound.reduced < -room)] = True

    def _separate(self, x: Array) -> Any:
        """Sets worth a row: those that flows find in several orders, and all but one part of what is disconnected."""
        used = np.flatnonzero(x > _ZERO)
        support = self._incidence[used]
        found = []
        for _ in range(4):
            order = np.argsort(self._sites.point @ self._random.normal(size=self._sites.point.shape[1]))
            sets = violated_sets(support, x[used], order, self._job.signal, self._deadline.signal)
            found.append(set_matrix(*sets, self._count))
        leader = np.repeat(support.indices[support.indptr[:-1]], np.diff(support.indptr))
        names, part = np.unique(merge_pairs(self._count, leader, support.indices)[0], return_inverse=True)
        if names.size > 1:
            parts = set_matrix(*group_by(part, names.size), self._count)
            found += [parts, sparse.csr_array(1 - parts[:200].toarray())]
        return sparse.vstack(found, format="csr")

    def _round(self, x: Array) -> None:
        """Take the trees that close no cycle: first by weight, then by their gain over spanning edges."""
        components = self._components
        order = np.lexsort((self._ratio, -x.round(6)))
        taken = np.zeros(x.size, np.bool_)
        parent = np.arange(self._count, dtype=np.int32)
        _take_greedily(components.first, components.member, order, parent, indices(self._count, NONE), taken)
        if (length := int(components.length[taken].sum())) < self.length:
            self.trees = np.flatnonzero(taken)
            self.length = length


@kernel
def _replacement_lengths(sites: Sites, first: Array, member: Array, replaced: Array) -> None:
    for tree in range(replaced.size):
        replaced[tree] = replacement_length(sites, member, first[tree], first[tree + 1])


@kernel
def _take_greedily(first: Array, member: Array, order: Array, parent: Index, met_by: Index, taken: Array) -> None:
    for tree in order:
        for pin in range(first[tree], first[tree + 1]):
            part = find_set(parent, member[pin])
            if met_by[part] == tree:
                break
            met_by[part] = tree
        else:
            taken[tree] = True
            for pin in range(first[tree] + 1, first[tree + 1]):
                unite(parent, member[pin - 1], member[pin])
