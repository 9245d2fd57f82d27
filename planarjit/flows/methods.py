"""The flow methods, and the rule by which "auto" goes from one to the next."""

import functools
from collections.abc import Callable

import numpy as np

from planarjit.errors import InputError, LimitError
from planarjit.flows.capacity_scaling import in_rounds
from planarjit.flows.general.flow_recovery import make_feasible
from planarjit.flows.general.incremental_bfs import UNLIMITED
from planarjit.flows.general.pseudoflow_solvers import incremental_bfs, merge_trees, search_nearby
from planarjit.flows.general.push_relabel import push_relabel
from planarjit.flows.network import Network
from planarjit.flows.planar.bkmnw import bkmnw
from planarjit.flows.planar.close_terminals import close_terminals
from planarjit.flows.planar.dual_newton import dual_newton
from planarjit.flows.planar.dual_pivots import borradaile_klein, eisenstat_klein
from planarjit.flows.planar.hassin import dart_on_shared_face, hassin
from planarjit.flows.planar.kaplan_nussbaum import kaplan_nussbaum
from planarjit.flows.planar.klein_mozes import klein_mozes
from planarjit.flows.terminal_groups import links_within_terminals, solve_as_one_pair
from planarjit.flows.terminals import Problem
from planarjit.flows.vertex_split import Split
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.runtime.arrays import NONE, Array
from planarjit.runtime.jobs import Job

_PLAIN = {"hassin": hassin, "borradaile-klein": borradaile_klein, "eisenstat-klein": eisenstat_klein}
_SUMMING: dict[str, Callable[..., int]] = {
    "close-terminals": close_terminals,
    "klein-mozes": klein_mozes,
    "bkmnw": bkmnw,
}
GENERAL = ("incremental-bfs", "hochbaum", "push-relabel")
METHODS = ("auto", "dual-newton", *_PLAIN, *_SUMMING, "kaplan-nussbaum", *GENERAL)
SIZED = ("close-terminals", "bkmnw")

LOCAL_STEPS_PER_DART = 1 / 16
"""The cut is first looked for near the terminals, for this long."""
NEWTON_SCANS_PER_DART = 6
"""About the cost of pivoting. Past it, "auto" changes to pivoting, which keeps its bound at O(n log n)."""
INCREMENTAL_STEPS_PER_DART = 2.5
"""A fraction of what Hochbaum's algorithm takes. It wins where flow travels far, and so outruns this."""
MINGLED_STEPS_PER_DART = 8
"""The same when the search near the terminals found some flow. Most of the rest is then unlikely to travel far."""


def check_method(g: Graph, problem: Problem, method: str) -> None:
    if method == "auto" or method in GENERAL:
        return
    sources, sinks = problem.sources.size, problem.sinks.size
    if problem.vertex_capacity is not None and max(sources, sinks) > 1:
        raise InputError(f'with vertex capacities, method "{method}" takes one source and one sink; use "auto"')
    if method == "klein-mozes" and sinks > 1:
        raise InputError('method "klein-mozes" takes one sink; use "auto" or "bkmnw" for several')
    if method not in ("klein-mozes", "bkmnw") and max(sources, sinks) > 1:
        raise InputError(f'method "{method}" takes one source and one sink; use "auto" for several')
    internals(g).planar_for(method)
    if method == "hassin" and sources == sinks == 1:
        ends = problem.sources[0], problem.sinks[0]
        if _joined(problem.graph, *ends) and not _on_one_face(problem.graph, *ends):
            raise InputError('method "hassin" needs the source and the sink on one face; use "auto"')


def _joined(g: Graph, source: int, sink: int) -> bool:
    return internals(g).leader[source] == internals(g).leader[sink]


def _on_one_face(g: Graph, source: int, sink: int) -> bool:
    return dart_on_shared_face(internals(g).darts, internals(g).faces, source, sink) != NONE


class Solver:
    """Runs a method on integer networks, and remembers the one that finished."""

    def __init__(self, g: Graph, split: Split | None, method: str, r: int | None, job: Job) -> None:
        self._graph, self._split, self._asked, self._r, self._job = g, split, method, r, job
        self.method = "incremental-bfs" if method == "auto" else method
        self.work = 0

    def solve(self, network: Network) -> None:
        method = self._asked
        ends = network.sources.size + network.sinks.size
        if method == "auto":
            self._choose(network, ends)
            return
        if method == "incremental-bfs":
            self._attempt(incremental_bfs, network, UNLIMITED)
        elif method == "hochbaum":
            self.work += merge_trees(network, self._job)
        elif method == "push-relabel":
            full = network.residual.copy() if ends > 2 else None
            self.work += push_relabel(network, self._job)
            self._tidy(network, full)
        elif self._split is None:
            self._in_plane(self._graph, network)
        else:
            kaplan_nussbaum(self._split, network, self._in_plane, self._job)
        self.method = method

    def _choose(self, network: Network, ends: int) -> None:
        darts = network.residual.size
        ringed = ends == 2 and self._split is not None and self._graph.is_planar
        budget = int(LOCAL_STEPS_PER_DART * darts)
        before = network.residual.copy() if ringed or 2 < ends < budget else None
        if ends < budget and self._attempt(search_nearby, network, budget):
            return
        if ringed and self._split is not None:
            network.residual[:] = before  # the rings stand for capacities, and cannot take over a flow
            kaplan_nussbaum(self._split, network, self._in_plane, self._job)
            self.method = "kaplan-nussbaum"
        elif self._split is None and (inner := links_within_terminals(network)) is not None and self._graph.is_planar:
            full = network.residual.copy() if ends > 2 else None
            solve_as_one_pair(network, inner, functools.partial(self._in_plane, self._graph))
            self._tidy(network, full)
        else:
            mingled = before is not None and not np.array_equal(before, network.residual)
            steps = MINGLED_STEPS_PER_DART if mingled else INCREMENTAL_STEPS_PER_DART
            if not self._attempt(incremental_bfs, network, int(steps * darts)):
                self.method, self.work = "hochbaum", self.work + merge_trees(network, self._job)

    def _attempt(self, solver: Callable[[Network, int, Job], int], network: Network, budget: int) -> bool:
        work = solver(network, budget, self._job)
        self.method, self.work = "incremental-bfs", self.work + (budget if work == NONE else work)
        return work != NONE

    def _tidy(self, network: Network, full: Array | None) -> None:
        """Take back any flow from one source to another, or from one sink to another."""
        if full is not None:
            net = full - network.residual
            make_feasible(network, net, None, self._job)
            np.subtract(full, net, out=network.residual)

    def _in_plane(self, g: Graph, network: Network) -> None:
        method = self._asked
        job = self._job
        ends = (network.sources[0], network.sinks[0])
        if network.sources.size == network.sinks.size == 1 and not _joined(g, *ends):
            return
        free = method in ("auto", "kaplan-nussbaum")
        if free:
            method = "hassin" if _on_one_face(g, *ends) else "dual-newton"
        if method == "dual-newton":
            work = dual_newton(
                network, internals(g).faces, job, NEWTON_SCANS_PER_DART * network.residual.size if free else np.inf
            )
            if work == NONE and not free:
                raise LimitError('method "dual-newton" would pass 64 bits on these capacities; use "auto"')
            method = "borradaile-klein" if work == NONE else method
            self.work = self.work + max(work, 0)
        if method in _PLAIN:
            self.work += _PLAIN[method](network, internals(g).faces, job)
        elif method in _SUMMING:
            size = {"r": self._r} if method in SIZED else {}
            self.work += in_rounds(
                network, functools.partial(_SUMMING[method], faces=internals(g).faces, job=job, **size), job
            )
        self.method = method
