"""Betweenness from a sample of the sources, after Brandes and Pich, and its errors.

Sources are drawn independently, in proportion to their weights. They are dealt into groups, each of which gives an
unbiased estimate of its own, and the spread among those gives each value a standard error.
"""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from planarjit.core.arguments import as_count
from planarjit.runtime.arrays import Array, Index
from planarjit.traffic.centrality.problem import Problem

GROUPS = 16
_RISK = 0.05


class Sample(NamedTuple):
    size: int
    seed: int


class Group(NamedTuple):
    """Some of the sources. The loads of all groups add up to the answer."""

    sources: Index  # distinct vertices of the user's
    weight: Array


def checked_sample(problem: Problem, samples: Any, seed: Any) -> Sample | None:
    """None if all sources are to be used, as they are when the sample would be no smaller."""
    seed = as_count(seed, "seed", 0)
    if samples is None:
        return None
    size = as_count(samples, "samples", 2)
    return Sample(size=size, seed=seed) if size < np.count_nonzero(problem.ends.source) else None


def groups_of(problem: Problem, sample: Sample | None) -> list[Group]:
    weight = problem.ends.source
    sources = np.flatnonzero(weight)
    if sample is None:
        return [Group(sources, weight[sources])]

    # The raw stream of a bit generator is the same in every version of NumPy.
    uniform = (np.random.PCG64(sample.seed).random_raw(sample.size) >> np.uint64(11)) * 2.0**-53
    bounds = np.cumsum(weight[sources])
    drawn = sources[np.searchsorted(bounds[:-1], uniform * bounds[-1], "right")]
    groups = []
    for members in np.split(drawn, np.cumsum(_group_sizes(sample))[:-1]):
        distinct, times = np.unique(members, return_counts=True)
        groups.append(Group(distinct, times * (bounds[-1] / sample.size)))
    return groups


def combined(parts: Iterable[Array], sample: Sample | None) -> tuple[Array, Array | None]:
    """The sum of the values of all groups, and for a sample the standard errors."""
    if sample is None:
        return sum(parts), None  # type: ignore[return-value]

    # West's running mean and sum of squares, in which a group counts for its share of the draws.
    sizes = _group_sizes(sample)
    mean: Any = 0.0
    squares: Any = 0.0
    for size, so_far, part in zip(sizes, np.cumsum(sizes), parts, strict=True):
        gap = part * (sample.size / size) - mean
        mean = mean + gap * (size / so_far)
        squares = squares + gap**2 * (size * (1 - size / so_far) / sample.size)
    return mean, np.sqrt(squares / (sizes.size - 1))


def error_bound(problem: Problem, sample: Sample | None) -> float:
    """Hoeffding's bound on the errors of all vertices and edges together, which fails with a chance of `_RISK`."""
    if sample is None:
        return 0.0

    # A path passes each state once at most, so under turns it may pass a vertex or an edge once for each of its states.
    g = problem.graph
    states = problem.searched.states
    passes = (
        1
        if states is None
        else int(max(np.bincount(states.vertex).max(), np.diff(states.first_step[::2]).max(initial=0)))
    )
    span = passes * problem.pair_share * problem.ends.source.sum() * problem.ends.target.sum()
    return float(span * math.sqrt(math.log(2 * (g.num_vertices + g.num_edges) / _RISK) / (2 * sample.size)))


def _group_sizes(sample: Sample) -> Index:
    groups = min(GROUPS, sample.size)
    return np.diff(np.arange(groups + 1) * sample.size // groups)
