"""The stretch after every new edge on one path or between two, in O(n^2 log n) expected time (Luo and Wulff-Nilsen).

With p for the place along a path, the way from u to v by an edge (a, b) is |p(u) - p(a)| + w + |p(v) - p(b)|. That
is the greatest of four sums of a term of the edge and a term of the pair, so four staircases over all pairs give
every value. The terms cancel, so they are wide. The space is O(n^2).
"""

import numpy as np

from planarjit.errors import InputError, LimitError
from planarjit.metrics.double_double import difference, plus, running_sums, signed, wide_at
from planarjit.metrics.new_edge.problem import Problem
from planarjit.metrics.new_edge.staircases import Stairs, climb, new_stairs
from planarjit.metrics.space import separations_in, stretch_of
from planarjit.metrics.stretch.tangents import new_hull
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job
from planarjit.runtime.memory import require_memory
from planarjit.search.searches import Arcs

_SPREAD = 2.0**60
_BYTES_PER_PAIR = 220


def table_of_paths(problem: Problem, job: Job) -> tuple[Array, int]:
    """And the steps taken."""
    size = problem.own.size
    require_memory(_BYTES_PER_PAIR * size * size // 2, "the staircases of all pairs", 'use the method "auto"')
    vertex = indices(size)
    link = np.zeros(size)
    place = np.empty((size, 2))
    split = _follow(problem.arcs, vertex, link, np.zeros(size, np.bool_))
    if split == NONE or problem.parts > 2:
        raise InputError(
            'method "luo-wulff-nilsen-paths" needs one path or two disjoint ones, with no parallel edges; use "auto"'
        )
    running_sums(link, place)
    grid = np.triu(np.ones((size, size), np.bool_), 1)
    if split:
        grid[split:] = grid[:, :split] = False
    low, high = map(np.ascontiguousarray, np.nonzero(grid))
    apart = job.run(separations_in, problem.space, vertex[low], vertex[high])
    least = min(values.min(initial=np.inf, where=values > 0) for values in (link, apart))
    if least < place[-1, 0] / _SPREAD:
        raise LimitError('method "luo-wulff-nilsen-paths" loses lengths below 2**-60 of the total; use "auto"')
    stairs = new_stairs(2 * low.size)
    hull = new_hull(low.size)
    key = np.empty((2, 2 * low.size))
    values = np.full(low.size, problem.own.max() if split else 0.0)
    job.stage("staircases", 4)
    for signs in (1.0, 1.0), (1.0, -1.0), (-1.0, 1.0), (-1.0, -1.0):
        job.run(_events, place, low, high, apart, split > 0, *signs, stairs, key)
        job.run(climb, stairs, hull, low.size, job.run(np.lexsort, key), job.signal)
        np.maximum(values, stairs.value[low.size :], out=values)
        job.advance(1)
    table = np.full((size, size), np.inf)
    table[vertex[low], vertex[high]] = table[vertex[high], vertex[low]] = values
    return table, 8 * low.size


@kernel
def _follow(arcs: Arcs, vertex: Index, link: Array, seen: Array) -> int:
    """List the paths end to end. Returns where the last one starts, or NONE if the graph is anything else."""
    count = split = 0
    for start in range(vertex.size):
        here = NONE if seen[start] or arcs.first[start + 1] - arcs.first[start] > 1 else start
        split = split if here == NONE else count
        while here != NONE:
            first, stop = arcs.first[here], arcs.first[here + 1]
            if stop - first > 2:
                return NONE
            seen[here] = True
            vertex[count] = here
            count = count + 1
            here = NONE
            for arc in range(first, stop):
                if not seen[arcs.head[arc]]:
                    here, link[count] = arcs.head[arc], arcs.length[arc]
    return split if count == vertex.size else NONE


@kernel
def _events(
    place: Array, low: Index, high: Index, apart: Array, two: bool, one: float, other: float, stairs: Stairs, key: Array
) -> None:
    """Each pair is a step, and as an edge a place. Sorting by the last row of `key`, then the first, makes x fall."""
    for pair in range(low.size):
        start = wide_at(place, low[pair])
        end = wide_at(place, high[pair])
        edge = low.size + pair
        onward = plus(signed(one, start), signed(other, end))
        stairs.level[pair, 0], stairs.level[pair, 1] = onward
        stairs.level[edge, 0], stairs.level[edge, 1] = key[1, edge], key[0, edge] = plus(onward, (-apart[pair], 0.0))
        distance = np.inf if two else difference(end, start)
        stairs.apart[pair], stairs.value[pair] = apart[pair], stretch_of(distance, apart[pair])
        key[1, pair], key[0, pair] = (-np.inf, 0.0) if two else plus(onward, (-distance, 0.0))
