"""The flow methods, and the rule by which "auto" goes from one to the next."""

import functools
from collections.abc import Callable

import numpy as np

from planarjit.errors import InputError, LimitError
from planarjit.flows.bkmnw import bkmnw
from planarjit.flows.close_terminals import close_terminals
from planarjit.flows.dual_newton import dual_newton
from planarjit.flows.excesses import incremental_bfs
from planarjit.flows.feasible import make_feasible
from planarjit.flows.hassin import dart_on_shared_face, hassin
from planarjit.flows.incremental import UNLIMITED
from planarjit.flows.kaplan_nussbaum import kaplan_nussbaum
from planarjit.flows.klein_mozes import klein_mozes
from planarjit.flows.network import Network
from planarjit.flows.pivoting import borradaile_klein, eisenstat_klein
from planarjit.flows.push_relabel import push_relabel
from planarjit.flows.rounds import in_rounds
from planarjit.flows.terminals import Problem
from planarjit.flows.vertex_split import Split
from planarjit.graph.graph import Graph
from planarjit.runtime.arrays import NONE, Array
from planarjit.runtime.jobs import Job

_PLAIN = {"hassin": hassin, "borradaile-klein": borradaile_klein, "eisenstat-klein": eisenstat_klein}
_SUMMING: dict[str, Callable[..., int]] = {
    "close-terminals": close_terminals,
    "klein-mozes": klein_mozes,
    "bkmnw": bkmnw,
}
_GENERAL = ("incremental-bfs", "push-relabel")
METHODS = ("auto", "dual-newton", *_PLAIN, *_SUMMING, "kaplan-nussbaum", *_GENERAL)
SIZED = ("close-terminals", "bkmnw")

LOCAL_STEPS_PER_DART = 1 / 16
"""With one source and one sink in a planar graph, the cut is looked for near them for this long."""
NEWTON_SCANS_PER_DART = 6
"""About the cost of pivoting. Past it, "auto" changes to pivoting, which keeps its bound at O(n log n)."""
INCREMENTAL_STEPS_PER_DART = 24
"""A fraction of what push-relabel takes on the inputs where it wins."""


def check_method(g: Graph, problem: Problem, method: str) -> None:
    if method == "auto" or method in _GENERAL:
        return
    sources, sinks = problem.sources.size, problem.sinks.size
    if problem.vertex_capacity is not None and max(sources, sinks) > 1:
        raise InputError(f'with vertex capacities, method "{method}" takes one source and one sink; use "auto"')
    if method == "klein-mozes" and sinks > 1:
        raise InputError('method "klein-mozes" takes one sink; use "auto" or "bkmnw" for several')
    if method not in ("klein-mozes", "bkmnw") and max(sources, sinks) > 1:
        raise InputError(f'method "{method}" takes one source and one sink; use "auto" for several')
    g._planar_faces(f'method "{method}"', 'use "auto", which takes any graph')
    if method == "hassin" and sources == sinks == 1:
        ends = problem.sources[0], problem.sinks[0]
        if _joined(problem.graph, *ends) and not _on_one_face(problem.graph, *ends):
            raise InputError('method "hassin" needs the source and the sink on one face; use "auto"')


def _joined(g: Graph, source: int, sink: int) -> bool:
    return g._leader[source] == g._leader[sink]


def _on_one_face(g: Graph, source: int, sink: int) -> bool:
    return dart_on_shared_face(g._darts, g._faces, source, sink) != NONE


class Solver:
    """Runs a method on integer networks, and remembers the one that finished."""

    def __init__(self, g: Graph, split: Split | None, method: str, r: int | None, job: Job) -> None:
        self._graph, self._split, self._asked, self._r, self._job = g, split, method, r, job
        self.method, self.work = "incremental-bfs" if method == "auto" else method, 0

    def solve(self, network: Network) -> None:
        g, method, darts = self._graph, self._asked, network.residual.size
        full = network.residual.copy() if network.sources.size > 1 and method in ("auto", "push-relabel") else None
        if method == "auto":
            planar = network.sources.size == network.sinks.size == 1 and g.is_planar
            if self._incremental(
                network, int(darts * (LOCAL_STEPS_PER_DART if planar else INCREMENTAL_STEPS_PER_DART))
            ):
                return
            method = "auto" if planar else "push-relabel"
        if method == "incremental-bfs":
            self._incremental(network, UNLIMITED)
        elif method == "push-relabel":
            self._push_relabel(network, full)
        elif self._split is None:
            self._in_plane(g, network)
        else:
            kaplan_nussbaum(self._split, network, self._in_plane, self._job)
            self.method = "kaplan-nussbaum" if method == "auto" else method

    def _incremental(self, network: Network, budget: int) -> bool:
        work = incremental_bfs(network, budget, self._job)
        self.method, self.work = "incremental-bfs", self.work + (budget if work == NONE else work)
        return work != NONE

    def _push_relabel(self, network: Network, full: Array | None) -> None:
        self.method, self.work = "push-relabel", self.work + push_relabel(network, self._job)
        if full is not None:  # excess may have gone back to another source than its own
            net = full - network.residual
            make_feasible(network, net, None, self._job)
            np.subtract(full, net, out=network.residual)

    def _in_plane(self, g: Graph, network: Network) -> None:
        method, job, ends = self._asked, self._job, (network.sources[0], network.sinks[0])
        if network.sources.size == network.sinks.size == 1 and not _joined(g, *ends):
            return
        free = method in ("auto", "kaplan-nussbaum")
        if free:
            method = "hassin" if _on_one_face(g, *ends) else "dual-newton"
        if method == "dual-newton":
            work = dual_newton(
                network, g._faces, job, NEWTON_SCANS_PER_DART * network.residual.size if free else np.inf
            )
            if work == NONE and not free:
                raise LimitError('method "dual-newton" would pass 64 bits on these capacities; use "auto"')
            method, self.work = "borradaile-klein" if work == NONE else method, self.work + max(work, 0)
        if method in _PLAIN:
            self.work += _PLAIN[method](network, g._faces, job)
        elif method in _SUMMING:
            size = {"r": self._r} if method in SIZED else {}
            self.work += in_rounds(network, functools.partial(_SUMMING[method], faces=g._faces, job=job, **size), job)
        self.method = method
