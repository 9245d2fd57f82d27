"""Eccentricities from a few searches, by Dragan, Habib and Viennot's certificates.

The distance to any vertex is a lower bound, and the way through a vertex of known eccentricity is an upper one. Each
turn searches from the vertex with the highest upper bound, from the vertex farthest from it, and from the most central
one on the way between them. For a diameter, the searched vertices also bound each pair on its own (`landmarks.py`).
"""

import numpy as np

from planarjit.graph.darts import Darts, tail_of
from planarjit.graph.internals import internals
from planarjit.metrics.all_distances import Question
from planarjit.metrics.distances.landmarks import Landmarks
from planarjit.runtime.arrays import NONE, Array, Index
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job
from planarjit.search.arcs import Tree

SEARCHES = 64
"""About what a hierarchy costs. Past this many searches, the turns go on only while they are quicker than sweeps."""
SWEPT_PER_SEARCH = 100
"""How many sources a hierarchy sweeps from in the time of one search for bounds."""
SEARCHED_PER_SEARCH = 2
"""The same for plain searches, which run on several threads and keep no bounds."""
_WINDOW = 12
"""The pace of the turns is measured over about this many searches."""
_ROUNDING = 2.0**-40


def bound_eccentricities(
    question: Question, wanted: Array, only_greatest: bool, job: Job, pace: int = SWEPT_PER_SEARCH
) -> tuple[Array, Index, Array]:
    """Lower bounds, the vertices at those distances, and which `wanted` vertices are still in doubt; in inner numbers.

    With `only_greatest`, a vertex is settled once it cannot beat the diameter so far. The turns end once a search
    settles fewer than `pace` vertices.
    """
    bounds = _Bounds(question, wanted, only_greatest, job)
    job.stage("bounding")
    while True:
        start = bounds.rule_out_pairs()
        doubtful = bounds.count_doubtful()
        if not doubtful.any() or bounds.are_too_slow(pace):
            return bounds.lower, bounds.farthest, doubtful

        if start == NONE or not doubtful[start]:
            start = int(np.where(doubtful, bounds.upper, -1).argmax())
        bounds.take_turn(start)


class _Bounds:
    """Invariant: `lower[v]` is the distance from v to `farthest[v]`. `upper[v]` is 0 once v needs no more work."""

    def __init__(self, question: Question, wanted: Array, only_greatest: bool, job: Job) -> None:
        size = wanted.size
        self.lower = np.zeros(size)
        self.upper = np.where(wanted, _within_components(question), 0)
        self.farthest = np.arange(size)

        self._question = question
        self._only_greatest = only_greatest
        self._job = job
        self._slack = 1 if question.integer else 1 + _ROUNDING
        self._searched = np.zeros(size, np.bool_)
        self._landmarks = Landmarks(size, question.symmetric) if only_greatest else None
        self._in_doubt: list[int] = []  # after each search; it is counted only between turns, and is `size` within one

    def rule_out_pairs(self) -> int:
        """Lower the upper bounds by the landmarks, if there are any. Return a good start for a turn, or NONE."""
        if self._landmarks is None or not self._in_doubt:
            return NONE
        return self._landmarks.rule_out(self.upper, float(self.lower.max()))

    def count_doubtful(self) -> Array:
        """Return the mask of the vertices whose bounds have not met, and note their number."""
        to_beat = self.lower.max() if self._only_greatest else self.lower
        with np.errstate(over="ignore"):
            doubtful = self.upper > to_beat * self._slack
        if self._in_doubt:
            self._in_doubt[-1] = int(np.count_nonzero(doubtful))
        return doubtful

    def are_too_slow(self, pace: int) -> bool:
        """Whether to give up: the searches have cost much, many vertices are left, and few were settled lately."""
        searches = len(self._in_doubt)
        if searches == 0:
            return False
        size = self.lower.size
        left = self._in_doubt[-1]
        diameter_is_wide_open = self._only_greatest and 4 * searches >= SEARCHES and 8 * left > size
        is_costly = searches >= SEARCHES or diameter_is_wide_open

        # A turn has up to three searches, so these four include the end of one.
        left_earlier = min(self._in_doubt[-_WINDOW - 3 : -_WINDOW + 1], default=size)
        return is_costly and left > SEARCHES // 2 and left_earlier - left < _WINDOW * pace

    def take_turn(self, start: int) -> None:
        tree = self._search(start)

        far_end = int(self.farthest[start])
        may_raise_bounds = not self._only_greatest or self.lower[start] >= self.lower.max()
        if may_raise_bounds and not self._searched[far_end]:
            self._search(far_end)

        centre = self._centre(start, tree)
        if centre != NONE:
            self._search(centre)

    def _centre(self, start: int, tree: Tree) -> int:
        """A vertex of low eccentricity that is not yet searched, to give upper bounds; or NONE."""
        lower = self.lower
        if self._only_greatest:
            darts = internals(self._question.graph).darts
            return _most_central(darts, tree, int(self.farthest[start]), lower, self._searched)

        # Only a vertex that shares the start's farthest one makes the bounds meet.
        with np.errstate(over="ignore"):
            is_on_the_way = tree.distance + lower <= lower[start] * self._slack
        candidates = np.where(is_on_the_way & ~self._searched, lower, np.inf)
        return int(candidates.argmin()) if candidates.min() < lower[start] else NONE

    def _search(self, vertex: int) -> Tree:
        """Search from a vertex and to it, and tighten all bounds. Return the tree from it."""
        question = self._question
        job = self._job
        directions = [False] if question.symmetric else [False, True]
        trees = job.map(lambda backward: question.search(vertex, backward, job.serial()), directions)
        ahead = trees[0].distance
        behind = trees[-1].distance

        _tighten_bounds(vertex, ahead, behind, self.lower, self.upper, self.farthest)
        if self._landmarks is not None:
            self._landmarks.add(ahead, behind, float(self.lower.max()))
        self._searched[vertex] = True
        self._in_doubt.append(self.lower.size)
        return trees[0]


def _within_components(question: Question) -> Array:
    """A first upper bound, which spares a search in each small component."""
    leader = internals(question.graph).leader
    longest_edge = float(question.length.max(initial=0, where=question.length < np.inf))
    with np.errstate(over="ignore"):
        return (np.bincount(leader) - 1)[leader] * longest_edge


@kernel
def _most_central(darts: Darts, tree: Tree, end: int, lower: Array, searched: Array) -> int:
    """Return the vertex not yet searched on the tree's path to `end` whose eccentricity may be least, or NONE."""
    vertex = end
    least = np.inf
    centre = NONE
    while tree.parent[vertex] != NONE:
        at_least = max(lower[vertex], tree.distance[end] - tree.distance[vertex])
        if at_least < least and not searched[vertex]:
            least = at_least
            centre = vertex
        vertex = tail_of(darts, tree.parent[vertex])
    return centre


@kernel
def _tighten_bounds(vertex: int, ahead: Array, behind: Array, lower: Array, upper: Array, farthest: Index) -> None:
    """Update `lower`, `upper` and `farthest` by the distances from `vertex` (`ahead`) and to it (`behind`)."""
    eccentricity = 0.0
    end = vertex
    for other in range(ahead.size):
        if eccentricity < ahead[other] < np.inf:
            eccentricity = ahead[other]
            end = other

    for other in range(ahead.size):
        if lower[other] < behind[other] < np.inf:
            lower[other] = behind[other]
            farthest[other] = vertex
        # The upper bound holds only where the two reach each other, and so reach the same vertices.
        through_vertex = behind[other] + eccentricity if ahead[other] < np.inf else np.inf
        upper[other] = min(upper[other], through_vertex)

    lower[vertex] = eccentricity
    upper[vertex] = 0
    farthest[vertex] = end
