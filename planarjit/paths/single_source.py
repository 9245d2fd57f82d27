"""Shortest paths from one source, or from the nearest of several."""

from typing import Any, Literal, NamedTuple

import numpy as np

from planarjit.core.arguments import as_flag, as_numbers, as_position_list
from planarjit.core.methods import Method, MethodTable, Requirement
from planarjit.errors import InputError, NegativeCycleError
from planarjit.graph.build import from_edges
from planarjit.graph.graph import Graph, assemble_graph, check_graph
from planarjit.graph.internals import internals
from planarjit.graph.routes.places import Places
from planarjit.graph.routes.ports import Locations
from planarjit.graph.routes.searched import Searched, locations_on, refuse_rules, searched
from planarjit.graph.weights.choice import WeightChoice, edge_weights, weight_choice
from planarjit.graph.weights.dart_lengths import Lengths, dart_lengths
from planarjit.paths.negative import negative_lengths
from planarjit.paths.route_tree import Roots, RouteTree, roots_of, step_edges
from planarjit.paths.tree import ShortestPaths
from planarjit.paths.tree_search import (
    Answer,
    Seeds,
    check_range,
    just_above,
    search_all,
    search_under_prices,
    search_within_limit,
    translate_all,
)
from planarjit.runtime.arrays import NONE, Array, Index, frozen
from planarjit.runtime.jobs import Job, Progress
from planarjit.search.arcs import Tree
from planarjit.search.searches import breadth_first, dijkstra, wavefront

ShortestPathMethod = Literal[
    "auto",
    "bfs",
    "wavefront",
    "dijkstra",
    "label-correcting",
    "lipton-rose-tarjan",
    "fakcharoenphol-rao",
    "klein-mozes-weimann",
    "mozes-wulff-nilsen",
    "klein-mozes",
]
_NOT_NEGATIVE = Requirement("no negative length")
METHODS: MethodTable[Any] = MethodTable(
    title="Shortest paths",
    questions=["shortest_paths"],
    names=ShortestPathMethod,
    auto='`"bfs"` if all lengths are equal, and otherwise `"wavefront"`. With negative lengths, as `feasible_prices`.',
    methods=[
        Method(
            name="bfs",
            solver=breadth_first,
            requires=(_NOT_NEGATIVE, Requirement("equal lengths")),
            source="Breadth-first search",
            bound="O(n + m)",
            use="Counting edges",
        ),
        Method(
            name="wavefront",
            solver=wavefront,
            requires=(_NOT_NEGATIVE,),
            source="Dijkstra's order relaxed to rounds, after Meyer and Sanders. A heap takes over if they waste work.",
            bound="O(m log n)",
            use="The default",
        ),
        Method(
            name="dijkstra",
            solver=dijkstra,
            requires=(_NOT_NEGATIVE,),
            source="Dijkstra's algorithm on a 4-ary heap",
            bound="O(m log n)",
            use="Lengths that spread widely",
        ),
        *negative_lengths.METHODS,
    ],
)
_SEARCHES = METHODS.requiring(_NOT_NEGATIVE)
_KEEP_RULES = ("auto", "wavefront", "dijkstra", "label-correcting")
"""The graph of states is not planar, and has steps of no length."""


def shortest_paths(
    g: Graph,
    source: Any = None,
    *,
    sources: Any = None,
    reverse: bool = False,
    limit: float | None = None,
    length: Any = None,
    method: ShortestPathMethod = "auto",
    r: int | None = None,
    threads: int | None = None,
    progress: Progress = False,
) -> ShortestPaths:
    """Find the distance to every vertex, and a tree of shortest paths.

    The paths keep the graph's turns and zones.

    Parameters
    ----------
    g
        The graph.
    source
        One vertex, several, or `Places`. Each vertex gets its distance from the nearest.
    sources
        Another name for `source`.
    reverse
        Find the distance from each vertex to the nearest source. Paths still run in the direction of travel.
    limit
        Vertices further away than this are left unreached. No length may then be negative. The search
        costs only as much as the part of the graph that it reaches, besides filling the two arrays of the result.
    length
        A weight column's name, or one value per edge. By default the "length" column; without one, the geometric
        length if there are coordinates, and otherwise 1.
    method
        The algorithm; see "Shortest paths" in docs/algorithms.md.
    r
        For the planar methods, the size at which their recursion ends; by default 4,096 vertices.
    threads
        The search runs on one thread; writing its result uses this many. By default all cores.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    ShortestPaths
        `distance`, `parent_edge` and the nearest `source` for each vertex, and `path(target)`.

    Raises
    ------
    NegativeCycleError
        If a source reaches a cycle of negative length. An undirected negative edge is such a cycle.
    LimitError
        If a distance is too large for float64 to hold, or to hold exactly when the lengths are integers.

    Examples
    --------
    >>> import planarjit as pj
    >>> tree = pj.shortest_paths(pj.from_edges([0, 1, 0], [1, 2, 2], length=[3, 4, 9]), 0)
    >>> tree.distance.tolist(), tree.path(2).edges.tolist()
    ([0.0, 3.0, 7.0], [0, 1])
    """
    check_graph(g)
    METHODS.check(method)
    start = _checked_sources(g, source, sources)
    reverse = as_flag(reverse, "reverse")
    reach = _limit(limit)
    choice = weight_choice(g, length, "length")
    request = _Request(method=method, limit=reach, r=METHODS.piece_size(method, r))

    with Job(g.num_vertices + g.num_edges, threads, progress) as job:
        if reverse or isinstance(start, Places) or not internals(g).metadata.rules.is_empty:
            routes, solved = _solve_routes(g, choice, locations_on(g, start, "source"), reverse, request, job)
            distance = routes.distance[routes.state_of_vertex]
            parent_edge = routes.last_edges().edge
        else:
            routes = None
            solved = _solve(g, choice, Seeds(internals(g).numbering.rank[start]), request, job)
            distance, parent_edge, _ = solved.answer

    return ShortestPaths(
        distance=frozen(distance),
        parent_edge=frozen(parent_edge),
        sources=start,
        limit=reach,
        method=solved.method,
        reverse=reverse,
        _graph=g,
        _length=choice,
        _work=solved.work,
        _routes=routes,
    )


def search_darts(g: Graph, length: Array, sources: Index, job: Job) -> Tree:
    """A shortest-path tree in inner numbers, for any lengths by dart."""
    if length.min(initial=0) < 0:
        return search_under_prices(g, length, sources, "auto", None, job)[0]
    return search_all(g, frozen(length), Seeds(sources), wavefront, job)[0]


def reversed_graph(g: Graph) -> Graph:
    """A graph with no turns, with each edge turned round. It shares the rotation, and stays with the graph."""
    inner = internals(g)
    if "reversed graph" not in inner.prepared:
        darts = inner.darts._replace(edge=frozen(inner.darts.edge[inner.darts.rev]))
        numbering = inner.numbering._replace(dart=frozen(darts.rev[inner.numbering.dart]))
        parts = inner.ids, inner.xy, inner.weights, inner.metadata, inner.outer_dart
        inner.prepared["reversed graph"] = assemble_graph(darts, numbering, *parts)
    return inner.prepared["reversed graph"]


class _Request(NamedTuple):
    method: str
    limit: float
    r: int | None


class _Solved(NamedTuple):
    answer: Answer
    method: str
    work: int


def _checked_sources(g: Graph, source: Any, sources: Any) -> Any:
    """`Places`, or distinct vertices in ascending order."""
    if (source is None) == (sources is None):
        raise InputError("give source, which may be one vertex, several or places; sources is another name for it")
    given = sources if source is None else source
    if not isinstance(given, Places):
        given = frozen(np.unique(as_position_list(given, "source", g.num_vertices)))
    if len(given) == 0:
        raise InputError("source is empty; give at least one vertex")
    return given


def _limit(limit: Any) -> float:
    value = as_numbers(np.inf if limit is None else limit, "limit")
    if value.ndim or value < 0:
        raise InputError(f"limit is {limit!r}; give one number that is not negative")
    return float(value)


def _choose_method(method: str, lengths: Lengths, reach: float, start_together: bool) -> str:
    """With negative lengths "auto" stays, since it chooses as it runs."""
    are_equal = lengths.least >= lengths.greatest
    if lengths.least < 0 and (method in _SEARCHES or reach < np.inf):
        cause = "limit" if reach < np.inf else f'method "{method}"'
        raise InputError(f"{cause} needs lengths of zero or more, and one is {lengths.least:.15g}; leave it out")
    if method == "bfs" and not are_equal:
        raise InputError('method "bfs" needs all lengths equal; use "auto", or pass length=1 to count edges')
    if method == "bfs" and not start_together:
        raise InputError('method "bfs" cannot start inside an edge; use "auto"')
    if method == "auto" and lengths.least >= 0:
        return "bfs" if are_equal and start_together else "wavefront"
    return method


def _solve(g: Graph, choice: WeightChoice, seeds: Seeds, request: _Request, job: Job) -> _Solved:
    """Search a graph with no turns or zones."""
    lengths = dart_lengths(g, choice)
    start_together = isinstance(seeds.distance, float)
    method = _choose_method(request.method, lengths, request.limit, start_together)
    if method not in _SEARCHES and not start_together:
        return _solve_from_leaves(g, choice, seeds, request, job)

    job.stage("searching", g.num_vertices)
    if method in _SEARCHES and request.limit < np.inf:
        answer, work = search_within_limit(g, lengths.of_dart, seeds, METHODS[method].solver, request.limit, job)
    elif method in _SEARCHES:
        tree, work = search_all(g, lengths.of_dart, seeds, METHODS[method].solver, job)
        answer = translate_all(g, tree, np.inf, job)
    else:
        tree, method, work = search_under_prices(g, lengths.of_dart, seeds.vertices, method, request.r, job)
        ceiling = just_above(request.limit)
        tree.parent[tree.distance >= ceiling] = NONE
        answer = translate_all(g, tree, ceiling, job)

    check_range(g, lengths, answer, request.limit)
    return _Solved(answer, method, work)


def _solve_from_leaves(g: Graph, choice: WeightChoice, seeds: Seeds, request: _Request, job: Job) -> _Solved:
    """The methods for negative lengths start all seeds at zero, so give each seed a leaf at its distance."""
    METHODS.check_requirements(request.method, g)
    leaves = g.num_vertices + np.arange(seeds.vertices.size)
    extended = from_edges(
        np.r_[g.tail, leaves],
        np.r_[g.head, internals(g).numbering.order[seeds.vertices]],
        length=np.r_[edge_weights(g, choice, "length"), seeds.distance],
        directed=np.r_[g.directed, np.ones(leaves.size, np.bool_)],
        num_vertices=g.num_vertices + leaves.size,
    )
    solved = _solve(extended, "length", Seeds(internals(extended).numbering.rank[leaves]), request, job)

    distance = solved.answer.distance[: g.num_vertices]
    parent_edge = solved.answer.parent_edge[: g.num_vertices]
    parent_edge[parent_edge >= g.num_edges] = NONE
    return solved._replace(answer=Answer(distance, parent_edge, solved.answer.furthest))


def _solve_routes(
    g: Graph, choice: WeightChoice, locations: Locations, reverse: bool, request: _Request, job: Job
) -> tuple[RouteTree, _Solved]:
    """Search the graph of states from the ports of the locations, or with `reverse` towards them."""
    if request.method not in _KEEP_RULES:
        refuse_rules(g, f'method "{request.method}"')
    found = searched(g, choice)
    ports = found.target_ports(locations) if reverse else found.source_ports(locations)
    roots = roots_of(ports, request.limit)

    graph = reversed_graph(found.graph) if reverse else found.graph
    try:
        solved = _solve(graph, found.length, _seeds_at(graph, roots), request, job)
    except NegativeCycleError as error:
        raise _in_users_edges(found, error.edges[::-1] if reverse else error.edges) from None

    routes = RouteTree(
        found=found,
        locations=locations,
        roots=roots,
        is_reversed=reverse,
        distance=frozen(solved.answer.distance),
        parent=frozen(solved.answer.parent_edge),
    )
    return routes, solved


def _seeds_at(g: Graph, roots: Roots) -> Seeds:
    return Seeds(internals(g).numbering.rank[roots.state], roots.length if roots.length.any() else 0.0)


def _in_users_edges(found: Searched, steps: Index) -> NegativeCycleError:
    """The error for a negative cycle along these steps."""
    lengths = edge_weights(found.graph, found.length, "length")[steps]
    return negative_lengths.cycle_error(steps if found.states is None else step_edges(found)[steps], lengths)
