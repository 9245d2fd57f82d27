"""Running a flow method on an integer network, and the rule by which "auto" goes from one method to the next."""

import functools
from collections.abc import Callable

import numpy as np

from planarjit.core.methods import AUTO
from planarjit.errors import LimitError
from planarjit.flows.capacity_scaling import in_rounds
from planarjit.flows.general.flow_recovery import without_flow_among_terminals
from planarjit.flows.general.solvers import hochbaum, incremental_bfs, search_nearby
from planarjit.flows.methods import METHODS, PLANAR_METHODS, are_connected, share_a_face
from planarjit.flows.network import Network
from planarjit.flows.planar.bkmnw import bkmnw
from planarjit.flows.planar.close_terminals import has_one_piece
from planarjit.flows.planar.dual_newton import dual_newton
from planarjit.flows.planar.kaplan_nussbaum import kaplan_nussbaum
from planarjit.flows.terminal_groups import links_within_terminals, solve_as_one_pair
from planarjit.flows.vertex_splitting import Split
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.runtime.arrays import NONE
from planarjit.runtime.jobs import Job

LOCAL_STEPS_PER_DART = 1 / 16
"""The budget of the first search, which looks for the cut near the terminals."""
NEWTON_SCANS_PER_DART = 6
"""About the cost of pivoting. Past this budget "auto" changes to pivoting, which keeps its bound at O(n log n)."""
INCREMENTAL_STEPS_PER_DART = 2.5
"""Hochbaum's solver is faster when flow travels far, so switch to it once this budget is spent."""
MINGLED_STEPS_PER_DART = 8
"""That budget when the first search found some flow. Most of the rest is then unlikely to travel far."""
HOCHBAUM_STEPS_PER_DART = 4
"""Times the square of the darts' logarithm, this is about the cost of "bkmnw", which then takes over in the plane."""

_SUMS_ALL_CAPACITIES = ("close-terminals", "klein-mozes", "bkmnw")


class Dispatcher:
    """Solves the integer networks of one problem. `method` is the method that finished, and `work` the total."""

    def __init__(self, g: Graph, split: Split | None, method: str, r: int | None, job: Job) -> None:
        self._graph = g
        self._split = split  # with vertex capacities, the networks are those of the split graph
        self._asked = method
        self._r = r
        self._job = job
        self.method = "incremental-bfs" if method == AUTO else method
        self.work = 0

    def solve(self, network: Network) -> None:
        """Turn the network's capacities into what a maximum flow leaves of them."""
        if self._asked == AUTO:
            self._solve_by_rule(network)
            return
        if self._asked not in PLANAR_METHODS:
            self.work += METHODS[self._asked].solver(network, self._job)
        elif self._split is None:
            self._solve_in_plane(self._graph, network)
        else:
            kaplan_nussbaum(self._split, network, self._solve_in_plane, self._job)
        if self._asked != "close-terminals":  # that one may have given way to pivoting
            self.method = self._asked

    def _solve_by_rule(self, network: Network) -> None:
        num_darts = network.residual.size
        num_terminals = network.sources.size + network.sinks.size
        takes_rings = num_terminals == 2 and self._split is not None and self._graph.is_planar

        # Look for the cut near the terminals. The flow that this search sends is kept.
        budget = int(LOCAL_STEPS_PER_DART * num_darts)
        untouched = network.residual.copy() if takes_rings or 2 < num_terminals < budget else None
        if num_terminals < budget and self._try_search(search_nearby, network, budget):
            return

        # A planar graph with one source, one sink and vertex capacities.
        if takes_rings and self._split is not None:
            network.residual[:] = untouched  # the rings stand for capacities, and cannot take over a flow
            kaplan_nussbaum(self._split, network, self._solve_in_plane, self._job)
            self.method = "kaplan-nussbaum"
            return

        # A planar graph whose sources act as one, and whose sinks do.
        links = links_within_terminals(network) if self._split is None else None
        if links is not None and self._graph.is_planar:
            with without_flow_among_terminals(network, self._job):
                solve_as_one_pair(network, links, functools.partial(self._solve_in_plane, self._graph))
            return

        # Any other problem.
        found_some_flow = untouched is not None and not np.array_equal(untouched, network.residual)
        steps_per_dart = MINGLED_STEPS_PER_DART if found_some_flow else INCREMENTAL_STEPS_PER_DART
        if not self._try_search(incremental_bfs, network, int(steps_per_dart * num_darts)):
            self.method = "hochbaum"
            budget = int(HOCHBAUM_STEPS_PER_DART * num_darts * num_darts.bit_length() ** 2)
            self.work += hochbaum(network, self._job, budget, self._solve_with_guarantee)

    def _solve_with_guarantee(self, network: Network) -> int:
        """Return the work of "bkmnw". Where that does not apply, Hochbaum's solver starts again with no budget."""
        if self._split is not None or not self._graph.is_planar:
            return hochbaum(network, self._job)
        self.method = "bkmnw"
        return in_rounds(
            network, functools.partial(bkmnw, faces=internals(self._graph).faces, job=self._job), self._job
        )

    def _try_search(self, search: Callable[[Network, Job, int], int], network: Network, budget: int) -> bool:
        """Run an incremental search, and tell whether it finished within its budget."""
        work = search(network, self._job, budget)
        self.work += budget if work == NONE else work
        self.method = "incremental-bfs"
        return work != NONE

    def _solve_in_plane(self, g: Graph, network: Network) -> None:
        """Run a planar method. `g` is the problem's graph, or that graph with rings."""
        source, sink = network.sources[0], network.sinks[0]
        if network.sources.size == network.sinks.size == 1 and not are_connected(g, source, sink):
            return
        faces = internals(g).faces
        method = self._asked
        may_choose = method in (AUTO, "kaplan-nussbaum")
        if may_choose:
            method = "hassin" if share_a_face(g, source, sink) else "dual-newton"
        if method == "close-terminals" and has_one_piece(network, faces, self._job, self._r):
            method = "borradaile-klein"

        # Newton's method may give up, and pivoting then starts afresh.
        if method == "dual-newton":
            budget = NEWTON_SCANS_PER_DART * network.residual.size if may_choose else np.inf
            work = dual_newton(network, faces, self._job, budget)
            if work != NONE:
                self.work += work
                self.method = method
                return
            if not may_choose:
                raise LimitError('method "dual-newton" would pass 64 bits on these capacities; use "auto"')
            method = "borradaile-klein"

        row = METHODS[method]
        options = {"r": self._r} if row.takes_r else {}
        solver = functools.partial(row.solver, faces=faces, job=self._job, **options)
        self.work += in_rounds(network, solver, self._job) if method in _SUMS_ALL_CAPACITIES else solver(network)
        self.method = method
