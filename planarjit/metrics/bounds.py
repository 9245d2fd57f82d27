"""Eccentricities from a few searches, by Dragan, Habib and Viennot's certificates.

The distance to any vertex is a lower bound, and the way through a vertex of known eccentricity is an upper one. Each
turn searches from the vertex with the highest upper bound, from the vertex farthest from it, and from the most central
one on the way between them.
"""

import numpy as np

from planarjit.metrics.question import Question
from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job

SEARCHES = 64
"""About what a hierarchy costs. Past this, the turns go on only while they are quicker than sweeps.
A diameter that a quarter as many leave wide open is given up too."""
_SOURCES_PER_SEARCH = 100
_ROUNDING = 2.0**-40


def bound_eccentricities(
    question: Question, wanted: Array, only_greatest: bool, job: Job
) -> tuple[Array, Index, Array]:
    """Lower bounds, the vertices at those distances, and which `wanted` ones are still in doubt; in inner numbers."""
    size, slack = wanted.size, 0 if question.integer else _ROUNDING
    lower, upper, farthest = np.zeros(size), np.where(wanted, np.inf, 0), np.arange(size)
    searched, history = np.zeros(size, np.bool_), []

    def search(vertex: int) -> Array:
        ways = job.map(lambda way: question.search(vertex, way, job.serial()), [False, True][: 2 - question.symmetric])
        _learn(vertex, ways[0], ways[-1], lower, upper, farthest)
        searched[vertex] = True
        history.append(size)
        return ways[0]

    job.stage("bounding")
    while True:
        doubtful = upper > (lower.max() if only_greatest else lower) * (1 + slack)
        left = int(np.count_nonzero(doubtful))
        history[-1:] = [left] * bool(history)
        earlier = min(history[-15:-11], default=size)
        costly = len(history) >= SEARCHES or (4 * len(history) >= SEARCHES and only_greatest and 8 * left > size)
        if not left or (costly and left > SEARCHES // 2 and earlier - left < 12 * _SOURCES_PER_SEARCH):
            return lower, farthest, doubtful
        distance = search(start := int(np.where(doubtful, upper, -1).argmax()))
        if not searched[farthest[start]] and (not only_greatest or lower[start] >= lower.max()):
            search(int(farthest[start]))
        between = np.where(~searched & (distance + lower <= lower[start] * (1 + slack)), lower, np.inf)
        if between.min() < lower[start]:
            search(int(between.argmin()))


@kernel
def _learn(vertex: int, ahead: Array, behind: Array, lower: Array, upper: Array, farthest: Index) -> None:
    """The upper bound holds where both reach each other, and so reach the same vertices."""
    greatest, end = 0.0, vertex
    for other in range(ahead.size):
        if greatest < ahead[other] < np.inf:
            greatest, end = ahead[other], other
    for other in range(ahead.size):
        if lower[other] < behind[other] < np.inf:
            lower[other], farthest[other] = behind[other], vertex
        upper[other] = min(upper[other], behind[other] + greatest if ahead[other] < np.inf else np.inf)
    lower[vertex], upper[vertex], farthest[vertex] = greatest, 0, end
