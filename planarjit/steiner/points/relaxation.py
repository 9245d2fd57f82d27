"""Warme's linear relaxation of a spanning tree of full trees, solved by HiGHS.

HiGHS works in floats, so its duals are only advice: each bound is computed from them again in integers.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from planarjit.runtime.arrays import Array
from planarjit.runtime.extras import require
from planarjit.runtime.jobs import Job
from planarjit.steiner.points.deadline import Deadline

_IDLE_ROUNDS = 4


class Bound(NamedTuple):
    """A Lagrangian bound, in units of `2**-shift`."""

    value: int
    reduced: Array  # per tree, what it adds to the bound to take it, or if negative, to leave it
    shift: int

    @property
    def length(self) -> int:
        return -(-self.value >> self.shift)


class Relaxation:
    """The first row is the equation that counts connections. The others read `rows @ x <= limits`."""

    def __init__(self, incidence: Any, length: Array, job: Job, deadline: Deadline) -> None:
        self._highspy = require("highspy", "steiner_tree")
        self._incidence, self._length, self._job, self._deadline = incidence, length, job, deadline
        self._unit = 2.0 ** (int(length.max()).bit_length() - 26)
        self._highs = self._highspy.Highs()
        for option, value in ("output_flag", False), ("presolve", "off"), ("simplex_dual_edge_weight_strategy", 1):
            self._highs.setOptionValue(option, value)
        trees, self._sites = incidence.shape
        self._columns = np.arange(trees, dtype=np.int32)
        self._highs.addVars(trees, np.zeros(trees), np.ones(trees))
        self._highs.changeColsCost(trees, self._columns, length / self._unit)
        self._links = np.diff(incidence.indptr).astype(np.int64) - 1
        self._rows = sparse.csr_array((0, trees), dtype=np.int64)
        self._limits = np.empty(0, np.int64)
        self._idle = np.empty(0, np.int64)
        self._add(sparse.csr_array(self._links[None]), np.array([self._sites - 1]))
        self._highs.changeRowBounds(0, self._sites - 1, self._sites - 1)
        self._add(-incidence.T.tocsr(), np.full(self._sites, -1))
        self._pool, self._pool_limits = self._subtour_rows(self._shared_pairs())
        self.iterations = 0

    def solve(self, low: Array, high: Array) -> tuple[Array | None, Bound]:
        """The optimum between these bounds, or None if HiGHS finds none; and a bound that holds in any case."""
        highs = self._highs
        statuses = self._highspy.HighsModelStatus
        seconds = 0.25
        highs.changeColsBounds(low.size, self._columns, low.astype(np.float64), high.astype(np.float64))
        while True:  # in slices, so that HiGHS does not run on for long after Ctrl-C
            highs.setOptionValue("time_limit", highs.getRunTime() + min(seconds, self._deadline.left))
            self._job.run(highs.run)
            self.iterations += max(highs.getInfo().simplex_iteration_count, 0)
            if highs.getModelStatus() != statuses.kTimeLimit or not self._deadline.left:
                break
            seconds *= 1.5
        if highs.getModelStatus() == statuses.kInfeasible:
            _, known, ray = highs.getDualRay()
            if known and (size := np.abs(ray).max()) > 0:
                if self._bound(np.array(ray) / size, np.zeros_like(self._length), low, high).value > 0:
                    return None, Bound(2**63, np.zeros_like(self._length), 0)
        solution = highs.getSolution()
        duals = np.array(solution.row_dual) * self._unit if solution.dual_valid else np.zeros(self._limits.size)
        x = np.clip(solution.col_value, 0, 1) if highs.getModelStatus() == statuses.kOptimal else None
        return x, self._bound(duals, self._length, low, high)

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
        distinct = np.unique(rows @ np.random.default_rng(0).integers(0, 2**40, x.size), return_index=True)[1]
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
        """The row of a large set is sparser once the equation is subtracted, which leaves the trees that exit it."""
        sizes = np.diff(sets.indptr).astype(np.int64)
        large = 2 * sizes > self._sites
        within = sets[~large] @ self._incidence.T
        within.data -= 1
        outside = sparse.csr_array(1 - sets[large].toarray()) @ self._incidence.T
        outside.data = -np.minimum(outside.data, self._links[outside.indices])
        rows = sparse.vstack([within, outside], format="csr", dtype=np.int64)
        rows.eliminate_zeros()
        return rows, np.append(sizes[~large] - 1, sizes[large] - self._sites)

    def _add(self, rows: Any, limits: Array) -> None:
        matrix = rows.indptr[:-1].astype(np.int32), rows.indices.astype(np.int32), rows.data.astype(np.float64)
        self._highs.addRows(limits.size, np.full(limits.size, -np.inf), limits.astype(np.float64), rows.nnz, *matrix)
        self._rows = sparse.vstack([self._rows, rows], format="csr")
        self._limits, self._idle = np.append(self._limits, limits), np.append(self._idle, np.zeros_like(limits))

    def _bound(self, duals: Array, cost: Array, low: Array, high: Array) -> Bound:
        """Any multipliers of the right sign give a bound, so they may be rounded, and scaled down to fit."""
        duals = np.where(np.isfinite(duals), duals, 0)
        duals[1:] = np.minimum(duals[1:], 0)
        size = max((np.abs(duals) @ abs(self._rows) + cost).max(), np.abs(duals).max(), 1)
        shift = 61 - int(size).bit_length()
        whole = np.rint(np.ldexp(duals, shift)).astype(np.int64)
        shift = max(shift, 0)
        reduced = (cost << shift) - whole @ self._rows
        value = whole.astype(object) @ self._limits.astype(object)
        return Bound(value + sum(reduced[np.where(reduced < 0, high, low)].tolist()), reduced, shift)


def set_matrix(first: Array, member: Array, sites: int) -> Any:
    """A row of ones for each set."""
    return sparse.csr_array((np.ones(member.size, np.int64), member, first), (first.size - 1, sites), copy=True)
