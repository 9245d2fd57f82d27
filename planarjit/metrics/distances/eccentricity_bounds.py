"""Eccentricities from a few searches, by Dragan, Habib and Viennot's certificates.

The distance to any vertex is a lower bound, and the way through a vertex of known eccentricity is an upper one. Each
turn searches from the vertex with the highest upper bound, from the vertex farthest from it, and from the most central
one on the way between them. For a diameter, the searched vertices also bound each pair on its own.
"""

import numpy as np

from planarjit.graph.darts import Darts, tail_of
from planarjit.graph.internals import internals
from planarjit.metrics.all_distances import Question
from planarjit.metrics.distances.far_pairs import Landmarks
from planarjit.runtime.arrays import NONE, Array, Index
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job
from planarjit.search.searches import Tree

SEARCHES = 64
"""About what a hierarchy costs. Past this, the turns go on only while they are quicker than sweeps.
A diameter that a quarter as many leave wide open is given up too."""
SWEPT_PER_SEARCH = 100
"""How many sources a hierarchy sweeps from in the time of one search for bounds."""
SEARCHED_PER_SEARCH = 2
"""The same for plain searches, which run on several threads and keep no bounds."""
_ROUNDING = 2.0**-40


def bound_eccentricities(
    question: Question, wanted: Array, only_greatest: bool, job: Job, pace: int = SWEPT_PER_SEARCH
) -> tuple[Array, Index, Array]:
    """Lower bounds, the vertices at those distances, and which `wanted` ones are still in doubt; in inner numbers.

    The turns end once a search settles fewer than `pace` vertices.
    """
    size = wanted.size
    slack = 0 if question.integer else _ROUNDING
    lower = np.zeros(size)
    upper = np.where(wanted, _within_components(question), 0)
    farthest = np.arange(size)
    searched = np.zeros(size, np.bool_)
    history = []
    landmarks = Landmarks(size, question.symmetric) if only_greatest else None

    def search(vertex: int) -> Tree:
        ways = job.map(lambda way: question.tree(vertex, way, job.serial()), [False, True][: 2 - question.symmetric])
        ahead, behind = ways[0].distance, ways[-1].distance
        _learn(vertex, ahead, behind, lower, upper, farthest)
        if landmarks:
            landmarks.add(ahead, behind, float(lower.max()))
        searched[vertex] = True
        history.append(size)
        return ways[0]

    job.stage("bounding")
    while True:
        start = landmarks.rule_out(upper, float(lower.max())) if landmarks and history else NONE
        with np.errstate(over="ignore"):
            doubtful = upper > (lower.max() if only_greatest else lower) * (1 + slack)
        left = int(np.count_nonzero(doubtful))
        history[-1:] = [left] * bool(history)
        earlier = min(history[-15:-11], default=size)
        costly = len(history) >= SEARCHES or (4 * len(history) >= SEARCHES and only_greatest and 8 * left > size)
        if not left or (costly and left > SEARCHES // 2 and earlier - left < 12 * pace):
            return lower, farthest, doubtful
        if start == NONE or not doubtful[start]:
            start = int(np.where(doubtful, upper, -1).argmax())
        tree = search(start)
        if not searched[farthest[start]] and (not only_greatest or lower[start] >= lower.max()):
            search(int(farthest[start]))
        if only_greatest:
            centre = _most_central(internals(question.graph).darts, tree, int(farthest[start]), lower, searched)
        else:  # only a vertex that shares the farthest one makes the bounds meet
            with np.errstate(over="ignore"):
                between = np.where(~searched & (tree.distance + lower <= lower[start] * (1 + slack)), lower, np.inf)
            centre = int(between.argmin()) if between.min() < lower[start] else NONE
        if centre != NONE:
            search(centre)


def _within_components(question: Question) -> Array:
    """A first upper bound, which spares a search in each small component."""
    leader, length = internals(question.graph).leader, question.length
    with np.errstate(over="ignore"):
        return (np.bincount(leader) - 1)[leader] * float(length.max(initial=0, where=length < np.inf))


@kernel
def _most_central(darts: Darts, tree: Tree, end: int, lower: Array, searched: Array) -> int:
    """The vertex not yet searched on the way to `end` whose eccentricity may be least, or NONE."""
    vertex = end
    least = np.inf
    centre = NONE
    while tree.parent[vertex] != NONE:
        own = max(lower[vertex], tree.distance[end] - tree.distance[vertex])
        if own < least and not searched[vertex]:
            least, centre = own, vertex
        vertex = tail_of(darts, tree.parent[vertex])
    return centre


@kernel
def _learn(vertex: int, ahead: Array, behind: Array, lower: Array, upper: Array, farthest: Index) -> None:
    """The upper bound holds where both reach each other, and so reach the same vertices."""
    greatest = 0.0
    end = vertex
    for other in range(ahead.size):
        if greatest < ahead[other] < np.inf:
            greatest = ahead[other]
            end = other
    for other in range(ahead.size):
        if lower[other] < behind[other] < np.inf:
            lower[other] = behind[other]
            farthest[other] = vertex
        upper[other] = min(upper[other], behind[other] + greatest if ahead[other] < np.inf else np.inf)
    lower[vertex] = greatest
    upper[vertex] = 0
    farthest[vertex] = end
