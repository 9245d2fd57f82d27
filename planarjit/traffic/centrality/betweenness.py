"""`betweenness`, and the choice of its method."""

import math
from collections.abc import Iterator
from typing import Any, Literal

import numpy as np

from planarjit.core.methods import AUTO, Method, MethodTable, Requirement
from planarjit.errors import LimitError
from planarjit.graph.graph import Graph, check_graph
from planarjit.hierarchy.elimination import Hierarchy
from planarjit.hierarchy.queries.tile_sweeps import topology_for_sweeps
from planarjit.hierarchy.topology import Topology
from planarjit.oracles.reuse import reused
from planarjit.runtime.arrays import Array
from planarjit.runtime.jobs import Job, Progress
from planarjit.runtime.memory import machine_bytes, require_memory
from planarjit.traffic.centrality.brandes import Searches
from planarjit.traffic.centrality.problem import Problem, Solver, checked_ends, checked_limit, pose
from planarjit.traffic.centrality.result import Betweenness, result_of
from planarjit.traffic.centrality.sampling import Group, checked_sample, combined, groups_of
from planarjit.traffic.centrality.sweeps.rows import LANES
from planarjit.traffic.centrality.sweeps.solver import Sweeps

BetweennessMethod = Literal["auto", "hierarchy", "brandes"]
HIERARCHY, BRANDES = "hierarchy", "brandes"
METHODS: MethodTable[Any] = MethodTable(
    title="Betweenness",
    questions=["betweenness"],
    names=BetweennessMethod,
    auto='`"hierarchy"`, unless an estimate of the steps favours `"brandes"`, or the hierarchy cannot take the graph.',
    methods=[
        Method(
            name=HIERARCHY,
            solver=Sweeps,
            requires=(Requirement("no positive length below 2⁻⁴⁶ of the sum of all, unless all are whole"),),
            source="Brandes's counts and loads along the shortcuts of a hierarchy, in sweeps like those of PHAST",
            bound="A hierarchy, O(triangles), and O(shortcuts) for each 32 sources",
            use="The default",
        ),
        Method(
            name=BRANDES,
            solver=Searches,
            source="Brandes's algorithm, on Dijkstra's",
            bound="O(n + m), and O(b log b) a source that reaches b edges",
            use="A short limit, few sources, or large separators",
        ),
    ],
)

# Costs, in the steps of a search: a vertex settled or an arc scanned.
_BUILD_SEARCHES = 50  # a hierarchy and its shortest sweeps cost as much as this many searches of the whole graph
_WEIGHING_A_TRIANGLE = 0.12
_COUNTING_A_TRIANGLE = 0.15  # and as much again to unpack each group's flows
_SUMMING_A_SHORTCUT = 1.5  # for each group
_SWEEPING_A_SHORTCUT = 1.0  # for each batch

_BYTES_PER_SHORTCUT = 200
_REMEDY = f'use method "{BRANDES}"'


def betweenness(
    g: Graph,
    limit: float | None = None,
    weights: Any = None,
    *,
    source_weights: Any = None,
    target_weights: Any = None,
    samples: int | None = None,
    seed: int = 0,
    length: Any = None,
    oracle: Any = None,
    method: BetweennessMethod = "auto",
    threads: int | None = None,
    progress: Progress = False,
) -> Betweenness:
    """Count the shortest paths that pass each vertex and each edge.

    Each pair of different vertices counts once, shared equally among its shortest paths. If any edge is one-way, the
    two orders of a pair count once each. Paths keep the graph's turns and zones, and do not pass their own ends.

    Whole lengths tie if they are equal, and others within a relative 2e-10. Of tied paths, only those with the fewest
    edges of length zero count. docs/betweenness.md has the details.

    Parameters
    ----------
    g
        The graph.
    limit
        Count only the pairs that are at most this far apart.
    weights
        One value per vertex, such as its residents. A pair counts as the product of the weights of its ends.
    source_weights, target_weights
        In place of `weights`, those of each end; by default 1. A mask picks a subset of the vertices.
    samples
        Estimate the values from this many random sources, and give their errors. By default all are used.
    seed
        For the sample.
    length
        A weight column's name, or one value per edge. By default as in `shortest_paths`; pass 1 to count edges.
    oracle
        A `DistanceOracle` of this graph, to reuse its hierarchy and by default its lengths.
    method
        The algorithm; see "Betweenness" in docs/algorithms.md.
    threads
        By default all cores. The result does not depend on them.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    Betweenness
        `vertex` and `edge`, not normalized, and for a sample their errors.

    Raises
    ------
    InputError
        If a length or a weight is negative.
    LimitError
        If sums of lengths or weights are too large, or `"hierarchy"` is named and cannot take the graph.

    Examples
    --------
    >>> import planarjit as pj
    >>> found = pj.betweenness(pj.from_edges([0, 1, 2, 3, 3], [1, 2, 3, 0, 4]))
    >>> found.vertex.tolist(), found.edge.tolist()
    ([1.0, 0.5, 1.0, 3.5, 0.0], [2.5, 2.5, 3.5, 3.5, 4.0])
    """
    check_graph(g)
    METHODS.check(method)
    ends = checked_ends(g, weights, source_weights, target_weights)
    choice, topology = reused(g, length, oracle)
    problem = pose(g, choice, ends, checked_limit(limit))
    sample = checked_sample(problem, samples, seed)

    groups = groups_of(problem, sample)
    sources = sum(group.sources.size for group in groups)
    steps: list[int] = []
    with Job(max(sources, 1) * problem.size, threads, progress) as job:
        name, solver = choose_solver(problem, groups, method, topology, job)
        job.stage("sources", sources)
        values, errors = combined(_values_by_group(problem, solver, groups, steps, job), sample)
    return result_of(problem, sample, values, errors, name, sum(steps))


def _values_by_group(
    problem: Problem, solver: Solver, groups: list[Group], steps: list[int], job: Job
) -> Iterator[Array]:
    """The values of each group in turn. Their steps are appended to `steps`."""

    def values_of(group: Group, own_job: Job) -> Array:
        loads = solver.loads(group.sources, group.weight, len(groups) == 1, own_job)
        steps.append(loads.steps)
        return problem.translated(loads)

    # A group of a sample has few batches, and one thread unpacks its flows. So sweeps take a group on each thread.
    at_once = 1
    if isinstance(solver, Sweeps) and len(groups) > 1:
        at_once = min(job.threads, machine_bytes() // (4 * (solver.group_bytes + solver.thread_bytes)))
    if at_once <= 1:
        yield from (values_of(group, job) for group in groups)
        return
    for start in range(0, len(groups), at_once):
        yield from job.map(lambda group: values_of(group, job.serial()), groups[start : start + at_once])


def choose_solver(
    problem: Problem, groups: list[Group], method: str, topology: Topology | None, job: Job
) -> tuple[str, Solver]:
    """Set up the method, and give its name. Steps are counted and not timed, so the choice is the same on every run."""
    if method == HIERARCHY:
        return HIERARCHY, _named_sweeps(problem, topology, job)
    searches = Searches(problem)
    if method == AUTO and problem.ties.excludes_cycles:
        reach = searches.steps_a_source(np.concatenate([group.sources for group in groups]), job)
        sweeps = _cheaper_sweeps(problem, topology, reach, groups, job)
        if sweeps is not None:
            return HIERARCHY, sweeps
    return BRANDES, searches


def _named_sweeps(problem: Problem, topology: Topology | None, job: Job) -> Sweeps:
    if not problem.ties.excludes_cycles:
        shortest = problem.length[problem.length > 0].min()
        cause = f'a length of {shortest:.3g} is lost in the sums of the others, which method "{HIERARCHY}" cannot take'
        raise LimitError(f"{cause}; round the lengths, or {_REMEDY}")
    topology = topology or topology_for_sweeps(problem.searched.graph, None, job)
    assert topology is not None
    require_memory(_bytes_of(topology), "the hierarchy", _REMEDY)
    sweeps = Sweeps(problem, topology, job)
    require_memory(_bytes_of(topology) + sweeps.thread_bytes, "the hierarchy", _REMEDY)
    return sweeps


def _cheaper_sweeps(
    problem: Problem, topology: Topology | None, reach: float, groups: list[Group], job: Job
) -> Sweeps | None:
    """The sweeps, if they fit in memory and take fewer steps than searches of `reach` steps each."""
    price = math.log(reach + 2) / math.log(problem.size + 2)  # a short search has a small heap
    rival = price * reach * sum(group.sources.size for group in groups)
    if rival <= _BUILD_SEARCHES * problem.size:
        return None
    topology = topology or topology_for_sweeps(problem.searched.graph, int(rival / problem.size), job)
    if topology is None or 2 * _bytes_of(topology) > machine_bytes():
        return None
    if _steps_of_sweeps(problem, topology.hierarchy, reach, groups) >= rival:
        return None
    sweeps = Sweeps(problem, topology, job)
    return sweeps if 4 * sweeps.thread_bytes < machine_bytes() else None


def _steps_of_sweeps(problem: Problem, hierarchy: Hierarchy, reach: float, groups: list[Group]) -> float:
    """An estimate of all that remains once the topology is built."""
    degree = np.diff(hierarchy.first).astype(np.float64)
    triangles = np.square(degree).sum() / 2
    above_a_vertex = (degree * (np.arange(degree.size) + 1 - hierarchy.lowest)).mean()  # shortcuts of its ancestors

    # If a search reaches this share of a planar graph, about its root of the long shortcuts are within the limit.
    reached = reach / problem.size
    kept = math.sqrt(reached)

    batches = sum(-(-group.sources.size // LANES) for group in groups)
    in_triangles = triangles * (_WEIGHING_A_TRIANGLE + kept * _COUNTING_A_TRIANGLE * (1 + len(groups)))
    in_sums = len(groups) * degree.sum() * _SUMMING_A_SHORTCUT
    in_sweeps = batches * (reached * degree.sum() + kept * above_a_vertex) * _SWEEPING_A_SHORTCUT
    return float(in_triangles + in_sums + in_sweeps)


def _bytes_of(topology: Topology) -> int:
    return _BYTES_PER_SHORTCUT * topology.hierarchy.reach.size + 4 * topology.height**2
