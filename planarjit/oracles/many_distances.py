"""The distances of k pairs, with as much preprocessing as k pays for."""

from typing import Any

import numpy as np

from planarjit.core.arguments import as_pairs, check_choice
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.weights.choice import weight_choice
from planarjit.hierarchy.metric import DEFAULT_BYTES
from planarjit.hierarchy.payoff import Rival
from planarjit.oracles.oracle import DistanceOracle
from planarjit.paths.single_source import shortest_paths
from planarjit.runtime.jobs import Job, Progress

METHODS = ("auto", "searches", "hierarchy", "mozes-sommer")
_FEW = 48
"""Building the smallest hierarchy costs about this many searches."""


def many_distances(
    g: Graph,
    sources: Any,
    targets: Any,
    *,
    length: Any = None,
    method: str = "auto",
    threads: int | None = None,
    progress: Progress = False,
) -> Any:
    """The distance from each source to the target beside it, as from `DistanceOracle.distance`.

    "searches" runs one from each distinct source, and "auto" takes it for a few. Otherwise an oracle is built
    and dropped; "auto" goes back to searches if separators are so large that those are quicker. For k pairs,
    "mozes-sommer" gives the oracle the (k n)^(2/3) words that balance building and asking.

    Examples
    --------
    >>> import planarjit as pj
    >>> pj.many_distances(pj.generators.grid(3), [0, 0], [4, 8], length=1).tolist()
    [2.0, 4.0]
    """
    check_graph(g)
    check_choice(method, "method", METHODS)
    sources, targets = as_pairs(sources, targets, g.num_vertices)
    distinct = np.unique(sources)
    length = weight_choice(g, length, "length")
    if method == "searches" or (method == "auto" and distinct.size <= _FEW):
        distance = np.empty(sources.shape)
        order = np.argsort(sources, axis=None)
        groups = np.split(order, np.searchsorted(sources.flat[order], distinct[1:]))[: distinct.size]

        def search(pairs: Any) -> None:
            found = shortest_paths(g, sources.flat[pairs[0]], length=length, threads=1).distance
            np.put(distance, pairs, found[targets.flat[pairs]])

        with Job(g.num_edges * distinct.size, threads, progress) as job:
            job.map(search, groups)
        return distance if sources.ndim else float(distance)
    spare = min(int(8 * (sources.size * g.num_vertices) ** (2 / 3)), DEFAULT_BYTES)
    has_labels = method != "mozes-sommer" and sources.size > 4 * g.num_vertices
    distinct_targets = int(np.count_nonzero(np.bincount(targets.ravel())))
    rival = Rival(searches=min(distinct.size, distinct_targets), queries=0 if has_labels else sources.size)
    oracle = object.__new__(DistanceOracle)
    oracle._build(g, None if has_labels else 0, spare, length, method, None, threads, progress, rival=rival)
    return oracle.distance(sources, targets, progress=progress)
