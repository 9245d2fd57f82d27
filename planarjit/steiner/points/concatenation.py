"""The shortest set of full trees that spans the sites, by Warme's branch and cut.

Each node adds violated subtour rows until there are none, and only then branches. Nodes go best bound first, and every
relaxed solution is rounded greedily to a tree. The worst case is exponential.

Throughout, `x` is a relaxed solution: a weight from 0 to 1 for each full tree. The masks `low` and `high` bound it,
so `low` marks the trees that a node must take, and `high` those that it may.
"""

import heapq
import itertools
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job
from planarjit.steiner.deadline import Deadline
from planarjit.steiner.points.full_trees.candidates import Candidates
from planarjit.steiner.points.full_trees.pruning import replacement_length
from planarjit.steiner.points.relaxation import Bound, Relaxation, set_matrix
from planarjit.steiner.points.spanning_tree import Sites
from planarjit.steiner.points.subtours import violated_sets
from planarjit.structures.buckets import group_by
from planarjit.structures.union_find import find_set, merge_pairs, unite

_FLOAT_SLACK = 2**32  # on a rounded grid, a bound within this part of the length counts as reaching it
_ZERO = 1e-7  # a smaller weight is the solver's noise
_ORDERS = 4  # in which the sites are served when looking for violated sets


class Choice(NamedTuple):
    """The best tree found, as a set of candidates."""

    trees: Index
    lower_bound: int  # on the grid
    optimal: bool
    work: dict[str, int]


class _Node(NamedTuple):
    """An open node of the search, as it is ordered in the heap."""

    floor: int  # no tree under it is shorter
    age: int  # of nodes with one floor, the newest goes first
    low: Array
    high: Array


def concatenate(candidates: Candidates, sites: Sites, exact: bool, job: Job, deadline: Deadline) -> Choice:
    """Choose the candidates that form a shortest tree. None may be missing, unless the deadline has passed."""
    search = _Search(candidates, sites, exact=exact, job=job, deadline=deadline)
    bound = min(search.run(), search.length)
    return Choice(trees=search.trees, lower_bound=bound, optimal=bound >= search.target, work=search.work)


class _Search:
    """The branch and cut. `trees` is the best choice so far, and `length` its length."""

    def __init__(self, candidates: Candidates, sites: Sites, exact: bool, job: Job, deadline: Deadline) -> None:
        self._candidates = candidates
        self._sites = sites
        self._exact = exact
        self._job = job
        self._deadline = deadline
        self._count = len(sites.point)
        self._incidence = set_matrix(candidates.first, candidates.member, self._count)
        self._random = np.random.default_rng(0)
        self.work = {"trees": candidates.length.size, "nodes": 0, "rounds": 0, "iterations": 0}

        # The first candidates are the spanning tree.
        self.trees = np.arange(self._count - 1)
        self.length = int(candidates.length[self.trees].sum())

        # The lower a tree's ratio, the more it gains over the spanning edges that it would replace.
        replaced = np.empty_like(candidates.length)
        _replacement_lengths(sites, candidates.first, candidates.member, replaced)
        self._ratio = candidates.length / replaced

    @property
    def target(self) -> int:
        """A bound that leaves nothing to gain."""
        return self.length - (0 if self._exact else self.length // _FLOAT_SLACK)

    def run(self) -> int:
        """Improve `trees` until they are proved shortest or the time is up; return a lower bound."""
        total = self._candidates.length.size
        floor = self._spanning_bound()
        self._round_to_tree(np.zeros(total))
        if not self._deadline.left or floor >= self.target:
            return floor
        if total == self._count - 1:  # nothing but the spanning tree survived
            return self.length

        relaxation = Relaxation(self._incidence, self._candidates.length, self._job, self._deadline)
        ticket = itertools.count()
        nodes = [_Node(floor=floor, age=0, low=np.zeros(total, np.bool_), high=np.ones(total, np.bool_))]
        while nodes and nodes[0].floor < self.target and self._deadline.left:
            floor, _, low, high = heapq.heappop(nodes)
            self.work["nodes"] += 1
            floor, x = self._bound_node(relaxation, floor, low, high)
            if floor >= self.target:
                continue
            free = np.flatnonzero(low != high)
            if not free.size:
                self._round_to_tree(low.astype(np.float64))
                continue

            # Branch on a tree that is long and far from decided.
            score = (np.minimum(x, 1 - x) + _ZERO * x) * self._candidates.length
            tree = free[np.argmax(score[free])]
            for taken in False, True:
                low = low.copy()
                high = high.copy()
                low[tree] = high[tree] = taken
                heapq.heappush(nodes, _Node(floor=floor, age=-next(ticket), low=low, high=high))

        self.work["iterations"] = relaxation.iterations
        return min(nodes[0].floor, self.target) if nodes else self.target

    def _spanning_bound(self) -> int:
        """Half the box's perimeter, or the spanning tree times the Steiner ratio: Hwang's 2/3 in the plane."""
        point = self._sites.point
        divisor = 3 if point.shape[1] <= 2 else 4
        by_ratio = (2 * self.length + divisor - 1) // divisor
        return max(int(np.ptp(point, axis=0).sum()), by_ratio)

    def _bound_node(self, relaxation: Relaxation, floor: int, low: Array, high: Array) -> tuple[int, Array]:
        """Raise a node's floor as far as subtour rows can, and narrow `low` and `high`. Returns it and the last `x`."""
        while True:
            x, bound = relaxation.solve(low, high)
            self.work["rounds"] += 1
            self._job.advance(1)
            floor = max(floor, bound.length)
            if x is None:
                return floor, np.full(low.size, 0.5)

            self._round_to_tree(x)
            if floor >= self.target:
                return floor, x
            self._fix_trees(bound, low, high)
            if not self._deadline.left or not relaxation.tighten(x, self._separate(x)):
                return floor, x

    def _fix_trees(self, bound: Bound, low: Array, high: Array) -> None:
        """Settle the trees whose reduced costs rule out the other choice."""
        room = min(((self.target - 1) << bound.shift) - bound.value, 2**62)
        free = low != high
        high[free & (bound.reduced > room)] = False
        low[free & (bound.reduced < -room)] = True

    def _separate(self, x: Array) -> Any:
        """A sparse matrix of the sets of sites whose subtour rows `x` may violate."""
        used = np.flatnonzero(x > _ZERO)
        support = self._incidence[used]

        # A flow finds different sets in different orders, so sweep the sites in a few random directions.
        found = []
        for _ in range(_ORDERS):
            direction = self._random.normal(size=self._sites.point.shape[1])
            order = np.argsort(self._sites.point @ direction)
            first, member = violated_sets(support, x[used], order, self._job.signal, self._deadline.signal)
            found.append(set_matrix(first, member, self._count))

        # If the trees in use leave the sites disconnected, add each part and its complement.
        first_site = np.repeat(support.indices[support.indptr[:-1]], np.diff(support.indptr))
        names, part = np.unique(merge_pairs(self._count, first_site, support.indices)[0], return_inverse=True)
        if names.size > 1:
            parts = set_matrix(*group_by(part, names.size), self._count)
            found += [parts, sparse.csr_array(1 - parts[:200].toarray())]  # complements are dense, so take only some
        return sparse.vstack(found, format="csr")

    def _round_to_tree(self, x: Array) -> None:
        """Take the trees that close no cycle, by weight and then by ratio. Keep that choice if it is the best yet."""
        candidates = self._candidates
        order = np.lexsort((self._ratio, -x.round(6)))
        taken = np.zeros(x.size, np.bool_)
        parent = np.arange(self._count, dtype=np.int32)
        _take_greedily(candidates.first, candidates.member, order, parent, indices(self._count, NONE), taken)
        if (length := int(candidates.length[taken].sum())) < self.length:
            self.trees = np.flatnonzero(taken)
            self.length = length


@kernel
def _replacement_lengths(sites: Sites, first: Array, member: Array, replaced: Array) -> None:
    """Write to `replaced` the length of the spanning edges that each tree would replace."""
    for tree in range(replaced.size):
        replaced[tree] = replacement_length(sites, member, first[tree], first[tree + 1])


@kernel
def _take_greedily(first: Array, member: Array, order: Array, parent: Index, met_by: Index, taken: Array) -> None:
    """Mark in `taken` each tree, in `order`, whose sites all lie in different sets of the union-find `parent`.

    `met_by` starts as NONE, and holds the last tree that met each set.
    """
    for tree in order:
        for pin in range(first[tree], first[tree + 1]):
            part = find_set(parent, member[pin])
            if met_by[part] == tree:
                break
            met_by[part] = tree
        else:  # no set was met twice
            taken[tree] = True
            for pin in range(first[tree] + 1, first[tree + 1]):
                unite(parent, member[pin - 1], member[pin])
