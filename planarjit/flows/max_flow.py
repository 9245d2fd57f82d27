"""Maximum flow: checking the question, and choosing the method."""

from typing import Any

import numpy as np

from planarjit.errors import InputError, LimitError
from planarjit.flows.dual_newton import dual_newton
from planarjit.flows.fixed_point import solve_exactly
from planarjit.flows.hassin import dart_on_shared_face, hassin
from planarjit.flows.network import Network, edges_of
from planarjit.flows.pivoting import borradaile_klein, eisenstat_klein
from planarjit.flows.push_relabel import push_relabel
from planarjit.flows.result import MaxFlow
from planarjit.graph.columns import as_position_list, check_choice
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.weights import check_not_negative, edge_weights, weight_choice
from planarjit.runtime.arrays import NONE, Index, frozen
from planarjit.runtime.jobs import Job, Progress

_PLANAR = {"hassin": hassin, "borradaile-klein": borradaile_klein, "eisenstat-klein": eisenstat_klein}
METHODS = ("auto", "dual-newton", *_PLANAR, "push-relabel")

NEWTON_SCANS_PER_DART = 6
"""About the cost of pivoting. Past it, "auto" changes to pivoting, which keeps its bound at O(n log n)."""


def max_flow(
    g: Graph,
    sources: Any,
    sinks: Any,
    *,
    capacity: Any = None,
    method: str = "auto",
    threads: int | None = None,
    progress: Progress = False,
) -> MaxFlow:
    """Find a maximum flow from the sources to the sinks, and the minimum cut nearest the sources.

    Parameters
    ----------
    sources, sinks
        One vertex or several each.
    capacity
        A weight column's name or one value per edge; by default the "capacity" column, or else 1.
        An undirected edge carries flow either way. An infinite capacity cannot be cut.
    method
        For one source and one sink in a planar graph: "hassin" if they share a face, "dual-newton",
        "borradaile-klein" or "eisenstat-klein". For any input, "push-relabel". "auto" takes the first
        that applies, and changes from "dual-newton" to "borradaile-klein" if it converges slowly.
    threads
        The solvers run on one thread; the passes before and after them use this many.

    Examples
    --------
    >>> import planarjit as pj
    >>> result = pj.max_flow(pj.from_edges([0, 1, 0], [1, 2, 2], capacity=[5, 3, 1]), 0, 2)
    >>> result.value, result.flow.tolist(), result.cut_edges.tolist()
    (4, [3, 3, 1], [1, 2])
    """
    check_graph(g)
    check_choice(method, "method", METHODS)
    sources, sinks = _terminals(g, sources, "sources"), _terminals(g, sinks, "sinks")
    if (both := np.intersect1d(sources, sinks)).size:
        name = g._ids.take(both[:1])[0].as_py()
        raise InputError(f"vertex {name!r} is both a source and a sink; remove it from one of them")
    choice = weight_choice(g, capacity, "capacity")
    values = edge_weights(g, choice, "capacity")
    check_not_negative(values, "capacity")
    rank = g._numbering.rank
    with Job(g.num_vertices + g.num_edges, threads, progress) as job:
        solver = _Solver(g, rank[sources], rank[sinks], method, job)
        job.stage("sending flow")
        found = solve_exactly(g, values, rank[sources], rank[sinks], solver.solve, job)
    cut_edges = np.sort(edges_of(g._darts, found.cut)).astype(np.int64)
    arrays = (frozen(array) for array in (found.flow, found.side[rank], cut_edges, sources, sinks))
    flow, side, cut_edges, sources, sinks = arrays
    return MaxFlow(
        found.value, flow, side, cut_edges, sources, sinks, solver.method, _graph=g, _capacity=choice, _work=solver.work
    )


def _terminals(g: Graph, vertices: Any, name: str) -> Index:
    found = np.unique(as_position_list(vertices, name, g.num_vertices))
    if found.size == 0:
        raise InputError(f"{name} is empty; give at least one vertex")
    return found


class _Solver:
    """Settles on a method, runs it on integer networks, and remembers what ran."""

    def __init__(self, g: Graph, sources: Index, sinks: Index, method: str, job: Job) -> None:
        self._graph, self._job, self._free = g, job, method == "auto"
        self.work = 0
        single = sources.size == sinks.size == 1
        if method == "push-relabel" or (self._free and not (single and g.is_planar)):
            self.method = "push-relabel"
            return
        if not single:
            raise InputError(f'method "{method}" takes one source and one sink; use "auto" for several')
        faces = g._planar_faces(f'method "{method}"', 'use "auto", which takes any graph')
        on_one_face = dart_on_shared_face(g._darts, faces, sources[0], sinks[0]) != NONE
        self.method = ("hassin" if on_one_face else "dual-newton") if self._free else method
        if self.method == "hassin" and not on_one_face and g._leader[sources[0]] == g._leader[sinks[0]]:
            raise InputError('method "hassin" needs the source and the sink on one face; use "auto"')

    def solve(self, network: Network) -> None:
        g, job = self._graph, self._job
        if self.method == "push-relabel":
            self.work += push_relabel(network, job)
            return
        if g._leader[network.sources[0]] != g._leader[network.sinks[0]]:
            return
        if self.method == "dual-newton":
            budget = NEWTON_SCANS_PER_DART * network.residual.size if self._free else np.inf
            if (work := dual_newton(network, g._faces, job, budget)) != NONE:
                self.work += work
                return
            if not self._free:
                raise LimitError('method "dual-newton" would pass 64 bits on these capacities; use "auto"')
            self.method = "borradaile-klein"
        self.work += _PLANAR[self.method](network, g._faces, job)
