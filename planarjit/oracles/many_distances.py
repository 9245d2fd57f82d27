"""The distances of k pairs, with as much preprocessing as k pays for."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple, overload

import numpy as np

from planarjit.core.arguments import as_pairs
from planarjit.core.methods import Method, MethodTable
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.internals import internals
from planarjit.graph.requirements import PLANAR
from planarjit.graph.routes.places import Places
from planarjit.graph.routes.searched import locations_on, searched
from planarjit.graph.weights.choice import WeightChoice, weight_choice
from planarjit.hierarchy.metric import DEFAULT_BYTES
from planarjit.hierarchy.payoff import Rival
from planarjit.oracles.engine import BuildOptions
from planarjit.oracles.methods import check_rules
from planarjit.oracles.oracle import oracle_with
from planarjit.oracles.port_distances import broadcast_ends, cycles_by_edges, port_pairs
from planarjit.oracles.queries import Ends, OneVertex
from planarjit.paths.single_source import shortest_paths
from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.jobs import Job, Progress

_FEW_SOURCES = 48
"""Building the smallest hierarchy costs about this many searches."""
_PAIRS_FOR_LABELS = 4
"""Labels pay once there are more than this many pairs for each vertex."""
_TILE_WORDS = 25
"""Pieces of r vertices have about 5 sqrt(r) on their boundaries, so their tiles take this many times n^2 / r words."""


class _Batch(NamedTuple):
    """Pairs of vertices on a graph with no turns or zones."""

    graph: Graph
    length: WeightChoice
    sources: Index  # flat
    targets: Index
    distinct_sources: Index  # ascending
    threads: int | None
    progress: Progress


def _by_searches(batch: _Batch) -> Array:
    g, sources, distinct = batch.graph, batch.sources, batch.distinct_sources
    order = np.argsort(sources)
    pairs_by_source = np.split(order, np.searchsorted(sources[order], distinct[1:])) if distinct.size else []
    distance = np.empty(sources.size)

    def search(pairs: Index) -> None:
        tree = shortest_paths(g, sources[pairs[0]], length=batch.length, threads=1)
        distance[pairs] = tree.distance[batch.targets[pairs]]

    with Job(g.num_edges * distinct.size, batch.threads, batch.progress) as job:
        job.map(search, pairs_by_source)
    return distance


def _by_hierarchy(batch: _Batch, method: str = "hierarchy") -> Array:
    """With the method "auto", the oracle goes back to searches where they are quicker."""
    has_labels = batch.sources.size > _PAIRS_FOR_LABELS * batch.graph.num_vertices
    distinct_targets = int(np.count_nonzero(np.bincount(batch.targets)))
    rival = Rival(
        searches=min(batch.distinct_sources.size, distinct_targets), queries=0 if has_labels else batch.sources.size
    )
    return _by_oracle(batch, BuildOptions(method=method, max_bytes=None if has_labels else 0, rival=rival))


def _by_mozes_sommer(batch: _Batch) -> Array:
    """For k pairs, top pieces of r = n^2 / (k n)^(2/3) vertices balance building and asking."""
    words = _TILE_WORDS * (batch.sources.size * batch.graph.num_vertices) ** (2 / 3)
    spare_bytes = min(int(8 * words), DEFAULT_BYTES)
    return _by_oracle(batch, BuildOptions(method="mozes-sommer", max_bytes=0, spare_bytes=spare_bytes))


def _by_oracle(batch: _Batch, options: BuildOptions) -> Array:
    oracle = oracle_with(batch.graph, batch.length, options, batch.threads, batch.progress)
    return oracle.distance(batch.sources, batch.targets, progress=batch.progress)


ManyDistancesMethod = Literal["auto", "searches", "hierarchy", "mozes-sommer"]
METHODS: MethodTable[Callable[[_Batch], Array]] = MethodTable(
    title="One batch of distances",
    questions=["many_distances"],
    names=ManyDistancesMethod,
    auto=(
        '`"searches"` for up to 48 distinct sources. For more, `"hierarchy"`, unless '
        "[separators are large](oracles.md#large-separators) and searches are quicker."
    ),
    methods=[
        Method(
            name="searches",
            solver=_by_searches,
            source="One search from each distinct source",
            bound="O(k m log n) for k pairs",
            use="Up to 48 sources",
        ),
        Method(
            name="hierarchy",
            solver=_by_hierarchy,
            source="The smallest default oracle, built and dropped. It gets labels if there are more than 4n pairs.",
            bound="O(n^1.5 + k n) with separators of O(√n)",
            use="More sources, unless separators are large",
        ),
        Method(
            name="mozes-sommer",
            solver=_by_mozes_sommer,
            requires=(PLANAR,),
            source="Mozes and Sommer's oracle, in the O((k n)^(2/3)) words that balance building and asking",
            bound="O(((k n)^(2/3) + n) log³ n), until the oracle reaches 1 GB",
            use="Study",
        ),
    ],
)


@overload
def many_distances(
    g: Graph,
    sources: OneVertex,
    targets: OneVertex,
    *,
    length: Any = None,
    method: ManyDistancesMethod = "auto",
    threads: int | None = None,
    progress: Progress = False,
) -> float: ...


@overload
def many_distances(
    g: Graph,
    sources: Ends,
    targets: Ends,
    *,
    length: Any = None,
    method: ManyDistancesMethod = "auto",
    threads: int | None = None,
    progress: Progress = False,
) -> Array: ...


def many_distances(
    g: Graph,
    sources: Ends,
    targets: Ends,
    *,
    length: Any = None,
    method: ManyDistancesMethod = "auto",
    threads: int | None = None,
    progress: Progress = False,
) -> float | Array:
    """Find the distance from each source to the target beside it, for one batch of pairs.

    This runs plain searches, or builds an oracle that suits the batch and then drops it. For more than one batch, keep
    a `DistanceOracle`. Routes keep the graph's turns and zones.

    Parameters
    ----------
    g
        The graph.
    sources, targets
        Vertices, or `Places`. The two broadcast as NumPy arrays do; places count as a flat array.
    length
        A weight column's name, or one value per edge. By default the "length" column; without one, the geometric
        length if there are coordinates, and otherwise 1.
    method
        The algorithm; see "One batch of distances" in docs/algorithms.md.
    threads
        How many threads to use. By default all cores.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    float or numpy.ndarray
        A float for two single vertices, and otherwise float64 in the broadcast shape. Infinite where there is no path.

    Raises
    ------
    InputError
        If the method is "mozes-sommer", and the graph has turns or zones.
    NegativeCycleError
        If a source reaches a cycle of negative length; or, when an oracle is built, if there is one anywhere.
    NotPlanarError
        If the method is "mozes-sommer", and the graph is not planar.

    Examples
    --------
    >>> import planarjit as pj
    >>> pj.many_distances(pj.generators.grid(3), [0, 0], [4, 8], length=1).tolist()
    [2.0, 4.0]
    """
    check_graph(g)
    METHODS.check(method)
    check_rules(g, method)
    choice = weight_choice(g, length, "length")

    if internals(g).metadata.rules.is_empty and not isinstance(sources, Places) and not isinstance(targets, Places):
        starts, ends = as_pairs(sources, targets, g.num_vertices)
        distance = _answer(_new_batch(g, choice, starts.ravel(), ends.ravel(), threads, progress), method)
        shape = starts.shape
    else:
        sources, targets, shape = broadcast_ends(sources, targets, g.num_vertices)
        located = locations_on(g, sources, "sources"), locations_on(g, targets, "targets")
        found = searched(g, choice)
        choices = port_pairs(*located, found.states, found.edge_length)
        batch = _new_batch(found.graph, found.length, *choices.states(), threads, progress)
        with cycles_by_edges(found.states, lambda: found.graph.weights["length"]):
            distance = choices.least(_answer(batch, method))
    return distance.reshape(shape) if shape else float(distance[0])


def _new_batch(
    g: Graph, length: WeightChoice, sources: Index, targets: Index, threads: int | None, progress: Progress
) -> _Batch:
    return _Batch(
        graph=g,
        length=length,
        sources=sources,
        targets=targets,
        distinct_sources=np.unique(sources),
        threads=threads,
        progress=progress,
    )


def _answer(batch: _Batch, method: str) -> Array:
    if method != "auto":
        return METHODS[method].solver(batch)
    if batch.distinct_sources.size <= _FEW_SOURCES:
        return _by_searches(batch)
    return _by_hierarchy(batch, "auto")
