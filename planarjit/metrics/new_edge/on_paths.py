"""The stretch after every new edge on one path or between two, in O(n^2 log n) expected time (Luo and Wulff-Nilsen).

With p for the position along a path, the way from u to v by an edge (a, b) of length w is
|p(u) - p(a)| + w + |p(v) - p(b)|. That is the greatest of four sums of a term of the edge and a term of the pair, so
four staircases over all pairs give every value. The terms cancel, so they are wide. The space is O(n^2).
"""

import itertools
from typing import NamedTuple

import numpy as np

from planarjit.errors import InputError, LimitError
from planarjit.metrics.double_double import difference, plus, running_sums, signed, wide_at
from planarjit.metrics.new_edge.problem import Problem
from planarjit.metrics.new_edge.staircases import Stairs, answer_queries, new_stairs
from planarjit.metrics.space import separations_in, stretch_of
from planarjit.metrics.stretch.tangents import new_hull
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job
from planarjit.runtime.memory import require_memory
from planarjit.search.arcs import Arcs

_SPREAD = 2.0**60
_BYTES_PER_PAIR = 220


class _Pairs(NamedTuple):
    """The pairs of places on one path, or with one place on each of two paths that are listed end to end."""

    position: Array  # per place, wide
    low: Index  # per pair, its earlier place
    high: Index
    apart: Array
    on_two_paths: bool


def is_paths(problem: Problem) -> bool:
    """Whether the graph is one path or two."""
    size = problem.stretch.size
    last_start = _follow_paths(problem.arcs, indices(size), np.zeros(size), np.zeros(size, np.bool_))
    return last_start != NONE and problem.components <= 2


def table_of_paths(problem: Problem, job: Job) -> tuple[Array, int]:
    """The stretch factor after each new edge, and the steps taken."""
    size = problem.stretch.size
    require_memory(_BYTES_PER_PAIR * size * size // 2, "the staircases of all pairs", 'use the method "auto"')
    vertex, pairs = _list_pairs(problem, job)

    # An edge between two paths changes no stretch within either.
    count = pairs.low.size
    values = np.full(count, problem.stretch.max() if pairs.on_two_paths else 0.0)
    stairs = new_stairs(2 * count)
    hull = new_hull(count)
    key = np.empty((2, 2 * count))
    job.stage("staircases", 4)
    for low_sign, high_sign in itertools.product([1.0, -1.0], repeat=2):
        job.run(_list_events, pairs, low_sign, high_sign, stairs, key)
        falling = job.run(np.lexsort, key)
        job.run(answer_queries, stairs, hull, count, falling, job.signal)
        np.maximum(values, stairs.value[count:], out=values)
        job.advance(1)

    table = np.full((size, size), np.inf)
    table[vertex[pairs.low], vertex[pairs.high]] = values
    table[vertex[pairs.high], vertex[pairs.low]] = values
    return table, 8 * count


def _list_pairs(problem: Problem, job: Job) -> tuple[Index, _Pairs]:
    """The vertex at each place, and the pairs. Refuses any other graph, and lengths that would be lost."""
    size = problem.stretch.size
    vertex = indices(size)
    link = np.zeros(size)
    if not is_paths(problem):
        raise InputError(
            'method "luo-wulff-nilsen-paths" needs one path or two disjoint ones, with no parallel edges; use "auto"'
        )
    second_start = _follow_paths(problem.arcs, vertex, link, np.zeros(size, np.bool_))
    position = np.empty((size, 2))
    running_sums(link, position)

    on_two_paths = second_start > 0
    is_pair = np.triu(np.ones((size, size), np.bool_), 1)
    if on_two_paths:
        is_pair[second_start:] = False
        is_pair[:, :second_start] = False
    low, high = map(np.ascontiguousarray, np.nonzero(is_pair))
    apart = job.run(separations_in, problem.space, vertex[low], vertex[high])

    least = min(values.min(initial=np.inf, where=values > 0) for values in (link, apart))
    if least < position[-1, 0] / _SPREAD:
        raise LimitError('method "luo-wulff-nilsen-paths" loses lengths below 2**-60 of the total; use "auto"')
    return vertex, _Pairs(position=position, low=low, high=high, apart=apart, on_two_paths=on_two_paths)


@kernel
def _follow_paths(arcs: Arcs, vertex: Index, link: Array, seen: Array) -> int:
    """List the paths end to end in `vertex`, and the length into each place in `link`.

    Return the place at which the last path starts, or NONE if the graph is anything but paths.
    """
    count = 0
    last_start = 0
    for start in range(vertex.size):
        is_end = arcs.first[start + 1] - arcs.first[start] <= 1
        if seen[start] or not is_end:
            continue

        last_start = count
        here = start
        while here != NONE:
            first, stop = arcs.first[here], arcs.first[here + 1]
            if stop - first > 2:
                return NONE
            seen[here] = True
            vertex[count] = here
            count += 1
            here = NONE
            for arc in range(first, stop):
                if not seen[arcs.head[arc]]:
                    here = arcs.head[arc]
                    link[count] = arcs.length[arc]
    return last_start if count == vertex.size else NONE


@kernel
def _list_events(pairs: _Pairs, low_sign: float, high_sign: float, stairs: Stairs, key: Array) -> None:
    """Write each pair to `stairs` as a step, and as a new edge's query. A column of `key` is a wide -x, reversed.

    So sorting by the last row of `key`, and then by the first, makes x fall.
    """
    for pair in range(pairs.low.size):
        start = wide_at(pairs.position, pairs.low[pair])
        end = wide_at(pairs.position, pairs.high[pair])
        apart = pairs.apart[pair]
        term = plus(signed(low_sign, start), signed(high_sign, end))

        # Between two paths a step has no cap, so its tip comes first.
        distance = np.inf if pairs.on_two_paths else difference(end, start)
        stairs.level[pair, 0], stairs.level[pair, 1] = term
        stairs.apart[pair] = apart
        stairs.value[pair] = stretch_of(distance, apart)
        key[1, pair], key[0, pair] = (-np.inf, 0.0) if pairs.on_two_paths else plus(term, (-distance, 0.0))

        query = pairs.low.size + pair
        level = plus(term, (-apart, 0.0))
        stairs.level[query, 0], stairs.level[query, 1] = level
        key[1, query], key[0, query] = level
