"""Warme's linear relaxation of a spanning tree of full trees, solved by HiGHS.

There is a variable from 0 to 1 for each full tree. A tree of k sites makes k - 1 links. The links must add up to one
less than the number of sites, and the subtour row of a set S allows at most |S| - 1 links within it.

HiGHS works in floats, so its duals are only advice: each bound is computed from them again in integers.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from planarjit.runtime.arrays import Array
from planarjit.runtime.extras import require
from planarjit.runtime.jobs import Job
from planarjit.steiner.deadline import Deadline

_IDLE_ROUNDS = 4  # a row that is slack for this many rounds leaves the program


class Bound(NamedTuple):
    """A Lagrangian bound, in units of `2**-shift`."""

    value: int
    reduced: Array  # per tree, what it adds to the bound to take it, or if negative, to leave it
    shift: int

    @property
    def length(self) -> int:
        """The bound in units of the grid, rounded up."""
        return -(-self.value >> self.shift)


class Relaxation:
    """The linear program. The first row is the equation that counts links. The others read `rows @ x <= limits`.

    Rows that are known but not in the program wait in a pool. `incidence` has a row of ones for each tree's sites.
    """

    def __init__(self, incidence: Any, length: Array, job: Job, deadline: Deadline) -> None:
        self._highspy = require("highspy", "steiner_tree")
        self._incidence = incidence
        self._length = length
        self._job = job
        self._deadline = deadline
        self.iterations = 0

        self._highs = self._highspy.Highs()
        for option, value in ("output_flag", False), ("presolve", "off"), ("simplex_dual_edge_weight_strategy", 1):
            self._highs.setOptionValue(option, value)

        # The variables. HiGHS sees costs of up to 26 bits.
        trees, self._sites = incidence.shape
        self._unit = 2.0 ** (int(length.max()).bit_length() - 26)
        self._columns = np.arange(trees, dtype=np.int32)
        self._highs.addVars(trees, np.zeros(trees), np.ones(trees))
        self._highs.changeColsCost(trees, self._columns, length / self._unit)

        # The equation, and a row for each site that asks for at least one tree there.
        self._links = np.diff(incidence.indptr).astype(np.int64) - 1
        self._rows = sparse.csr_array((0, trees), dtype=np.int64)
        self._limits = np.empty(0, np.int64)
        self._idle = np.empty(0, np.int64)
        self._add(sparse.csr_array(self._links[None]), np.array([self._sites - 1]))
        self._highs.changeRowBounds(0, self._sites - 1, self._sites - 1)
        self._add(-incidence.T.tocsr(), np.full(self._sites, -1))
        self._pool, self._pool_limits = self._subtour_rows(self._shared_pairs())

    def solve(self, low: Array, high: Array) -> tuple[Array | None, Bound]:
        """The optimum between these bounds, or None if HiGHS finds none; and a bound that holds in any case."""
        highs = self._highs
        statuses = self._highspy.HighsModelStatus
        highs.changeColsBounds(low.size, self._columns, low.astype(np.float64), high.astype(np.float64))
        status = self._run()
        if status == statuses.kInfeasible and self._proves_infeasible(low, high):
            return None, Bound(value=2**63, reduced=np.zeros_like(self._length), shift=0)

        solution = highs.getSolution()
        duals = np.array(solution.row_dual) * self._unit if solution.dual_valid else np.zeros(self._limits.size)
        x = np.clip(solution.col_value, 0, 1) if highs.getModelStatus() == statuses.kOptimal else None
        return x, self._bound(duals, self._length, low, high)

    def _run(self) -> Any:
        """Run HiGHS in slices of time, so that it does not go on for long after Ctrl-C. Returns its status."""
        highs = self._highs
        seconds = 0.25
        while True:
            highs.setOptionValue("time_limit", highs.getRunTime() + min(seconds, self._deadline.left))
            self._job.run(highs.run)
            self.iterations += max(highs.getInfo().simplex_iteration_count, 0)
            status = highs.getModelStatus()
            if status != self._highspy.HighsModelStatus.kTimeLimit or not self._deadline.left:
                return status
            seconds *= 1.5

    def _proves_infeasible(self, low: Array, high: Array) -> bool:
        """Whether HiGHS's dual ray holds up in integers: it must give a positive bound although nothing costs."""
        _, has_ray, ray = self._highs.getDualRay()
        size = np.abs(ray).max() if has_ray else 0
        return bool(size > 0) and self._bound(np.array(ray) / size, np.zeros_like(self._length), low, high).value > 0

    def tighten(self, x: Array, sets: Any) -> bool:
        """Add the rows that `x` violates, of these sets and from the pool. Tell whether there were any."""
        rows, limits = self._subtour_rows(sets)
        new = rows @ x > limits + 1e-6
        old = self._pool @ x > self._pool_limits + 1e-6
        rows = sparse.vstack([rows[new], self._pool[old]], format="csr")
        limits = np.append(limits[new], self._pool_limits[old])
        if not limits.size:
            return False
        self._pool, self._pool_limits = self._pool[~old], self._pool_limits[~old]

        # Equal rows have equal products with a random vector.
        fingerprints = rows @ np.random.default_rng(0).integers(0, 2**40, x.size)
        distinct = np.unique(fingerprints, return_index=True)[1]
        self._retire(x)
        self._add(rows[distinct], limits[distinct])
        return True

    def _retire(self, x: Array) -> None:
        """Move the rows that have long been slack to the pool."""
        self._idle = np.where(self._rows @ x < self._limits - 1e-4, self._idle + 1, 0)
        if (gone := self._idle >= _IDLE_ROUNDS).any():
            self._highs.deleteRows(int(gone.sum()), np.flatnonzero(gone).astype(np.int32))
            self._pool = sparse.vstack([self._pool, self._rows[gone]], format="csr")
            self._pool_limits = np.append(self._pool_limits, self._limits[gone])
            self._rows, self._limits, self._idle = self._rows[~gone], self._limits[~gone], self._idle[~gone]

    def _shared_pairs(self) -> Any:
        """The pairs of sites that are in more than one tree."""
        shared = sparse.triu(self._incidence.T @ self._incidence, 1).tocoo()
        pairs = np.column_stack([shared.row, shared.col])[shared.data > 1]
        return set_matrix(2 * np.arange(len(pairs) + 1), pairs.ravel(), self._sites)

    def _subtour_rows(self, sets: Any) -> tuple[Any, Array]:
        """The rows and limits for these sets of sites, the small sets first."""
        sizes = np.diff(sets.indptr).astype(np.int64)
        large = 2 * sizes > self._sites

        # A tree makes one link fewer within a set than it has sites there.
        within = sets[~large] @ self._incidence.T
        within.data -= 1

        # The row of a large set is sparser once the equation is subtracted, which leaves the trees that exit the set.
        outside = sparse.csr_array(1 - sets[large].toarray()) @ self._incidence.T
        outside.data = -np.minimum(outside.data, self._links[outside.indices])

        rows = sparse.vstack([within, outside], format="csr", dtype=np.int64)
        rows.eliminate_zeros()
        return rows, np.append(sizes[~large] - 1, sizes[large] - self._sites)

    def _add(self, rows: Any, limits: Array) -> None:
        """Add rows to HiGHS, and to the exact copy here."""
        starts = rows.indptr[:-1].astype(np.int32)
        columns = rows.indices.astype(np.int32)
        values = rows.data.astype(np.float64)
        lower = np.full(limits.size, -np.inf)
        self._highs.addRows(limits.size, lower, limits.astype(np.float64), rows.nnz, starts, columns, values)

        self._rows = sparse.vstack([self._rows, rows], format="csr")
        self._limits = np.append(self._limits, limits)
        self._idle = np.append(self._idle, np.zeros_like(limits))

    def _bound(self, duals: Array, cost: Array, low: Array, high: Array) -> Bound:
        """The Lagrangian bound that these multipliers give, computed exactly."""
        # Any multipliers of the right sign give a bound, so they may be rounded, and scaled down to fit.
        duals = np.where(np.isfinite(duals), duals, 0)
        duals[1:] = np.minimum(duals[1:], 0)
        largest = max((np.abs(duals) @ abs(self._rows) + cost).max(), np.abs(duals).max(), 1)
        shift = 61 - int(largest).bit_length()
        whole = np.rint(np.ldexp(duals, shift)).astype(np.int64)
        shift = max(shift, 0)

        # The cheapest choice takes each tree that it must, and each that it may whose reduced cost is negative.
        # The sums are in Python's integers, which cannot overflow.
        reduced = (cost << shift) - whole @ self._rows
        taken = np.where(reduced < 0, high, low)
        value = whole.astype(object) @ self._limits.astype(object) + sum(reduced[taken].tolist())
        return Bound(value=value, reduced=reduced, shift=shift)


def set_matrix(first: Array, member: Array, sites: int) -> Any:
    """A sparse matrix with a row of ones for each set. Set i is `member[first[i]:first[i + 1]]`."""
    return sparse.csr_array((np.ones(member.size, np.int64), member, first), (first.size - 1, sites), copy=True)
