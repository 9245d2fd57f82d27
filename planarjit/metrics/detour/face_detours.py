"""The greatest detour of a connected plane graph, after Wulff-Nilsen.

The two points of the worst pair see each other, so they lie on one face. Two edges that meet are worst at their
corner. For the rest, each face is halved into runs of edges, and distances go through the portals of nested
separators, which the oracle keeps. A pair of runs is halved until it is two edges, or is ruled out in one of two ways:

- *Pruning:* its longest way over its least gap is no worse than the worst so far. That takes one distance.
- *Cones:* it has one colour, and a sweep of its cones finds nothing worse. That takes a distance for each vertex.

Pairs of runs are arrays of two rows, in which the first run comes no later on its face than the second.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from planarjit.graph.graph import Graph
from planarjit.metrics.detour.cone_sweep import sweep_cones
from planarjit.metrics.detour.edge_detours import worst_points
from planarjit.metrics.detour.face_colouring import has_one_colour, with_heights
from planarjit.metrics.detour.face_walks import Runs, Walks, halves, long_walks, runs_of, turns_back, walks_around_faces
from planarjit.oracles.oracle import DistanceOracle
from planarjit.runtime.arrays import NONE, Array, Index
from planarjit.runtime.jobs import Job

PRUNING = "portals"
CONES = "wulff-nilsen"
PAIRS_A_STEP = 32
SPARE_PAIRS = 20_000
"""The budget of pruning under "auto": this many pairs of runs, and `PAIRS_A_STEP` for each step around a face."""

_CHUNK = 1 << 16
"""The most pairs that are handled at once."""
_CHUNK_STEPS = 1 << 20
"""About the most steps that are given heights at once."""
_THIN = 1e-5
"""Below this sine, rounding drowns an angle."""
_MOST_THIN_CORNERS = 256
_ROUNDING = 1 + 2.0**-36
_CONE_ROUNDING = 1 + 2.0**-34


class Worst(NamedTuple):
    """Two points, and their detour."""

    value: float
    darts: Index
    shares: Array  # along each dart from its tail


class Answer(NamedTuple):
    worst: Worst
    method: str
    work: int


class _Search:
    """The worst points so far, and the steps spent, with those inside the distance queries."""

    def __init__(self, g: Graph, xy: Array, runs: Runs, worst: Worst, job: Job) -> None:
        self.xy = xy
        self.runs = runs
        self.worst = worst
        self.job = job
        self.oracle = DistanceOracle(g, 64 * 10**6 + 500 * g.num_edges, threads=job.threads)
        self.work = runs.steps

    def distances(self, sources: Index, targets: Index) -> Array:
        found = self.oracle.distance(sources, targets)
        self.work += found.size * self.oracle._engine.query_steps
        return found


def worst_detour(g: Graph, xy: Array, method: str, job: Job) -> Answer:
    """`g` has no loops or parallel edges, and its lengths are those of its segments."""
    ran = CONES if method == CONES else PRUNING
    worst, runs = job.run(_corners_and_runs, g, xy)
    if runs is None:
        return Answer(worst=worst, method=ran, work=0)
    search = _Search(g, xy, runs, worst, job)

    if method == PRUNING:
        _halve_faces(search, prunes=True, sweeps=False)
    elif method == CONES:
        _halve_faces(search, prunes=False, sweeps=True)
    elif not _halve_faces(search, prunes=True, sweeps=False, budget=SPARE_PAIRS + PAIRS_A_STEP * runs.steps):
        _halve_faces(search, prunes=True, sweeps=True)
        ran = CONES
    return Answer(worst=search.worst, method=ran, work=search.work)


def _halve_faces(search: _Search, prunes: bool, sweeps: bool, budget: float = np.inf) -> bool:
    """Raise `search.worst` to the answer. Returns False if that takes more pairs of runs than the budget."""
    runs, job = search.runs, search.job
    job.stage("sweeping cones" if sweeps else "comparing stretches")

    # Pruning gains most from halving the longer run. The bound on the sweeps needs runs of about equally many steps.
    measure = np.arange(runs.steps + 1) if sweeps else runs.along

    # Invariant: the worst two points are no worse than `search.worst`, or lie in a pair that is waiting.
    waiting = [np.stack([runs.whole_faces, runs.whole_faces])]
    while waiting:
        pairs = waiting.pop()
        count = _chunk_size(runs, pairs) if sweeps else _CHUNK
        if pairs.shape[1] > count:
            waiting.append(pairs[:, count:])
            pairs = pairs[:, :count]
        budget -= pairs.shape[1]
        if budget < 0:
            return False
        job.advance(pairs.shape[1])
        search.work += pairs.shape[1]

        if prunes:
            pairs = _prune(search, pairs)
        is_two_edges = (pairs < runs.steps).all(axis=0)
        _solve_edges(search, pairs[:, is_two_edges])
        pairs = pairs[:, ~is_two_edges]
        if sweeps:
            pairs = _sweep(search, pairs)
        if pairs.size:
            waiting.append(_split(runs, pairs, measure))
    return True


def _chunk_size(runs: Runs, pairs: Index) -> int:
    """How many of these pairs may be given heights at once."""
    steps = np.diff(runs.span[pairs[:, :_CHUNK]]).sum(axis=(0, 2))
    return int(np.searchsorted(np.cumsum(steps), _CHUNK_STEPS)) + 1


def _corners_and_runs(g: Graph, xy: Array) -> tuple[Worst, Runs | None]:
    """The worst corner, and the runs of the faces of more than three edges if there are any."""
    walks = walks_around_faces(g, xy)
    remaining = long_walks(g, walks)
    return _worst_corner(walks, xy), None if remaining is None else runs_of(remaining, xy)


def _worst_corner(walks: Walks, xy: Array) -> Worst:
    """Points equally far from a corner of angle a have the detour 1 / sin(a / 2). A corner is at the end of a step."""
    length = np.abs(walks.vector)
    heading = walks.vector / length
    angle = np.abs(np.angle(-heading * heading[walks.after].conj()))
    sine = np.where(turns_back(walks), np.inf, np.sin(angle / 2))
    if sine.min() == np.inf:  # the graph is one edge
        return Worst(1.0, walks.darts[[0, 0]], np.array([0.0, 1.0]))

    if sine.min() < _THIN:
        thinnest = np.argsort(sine)[: min(np.count_nonzero(sine < _THIN), _MOST_THIN_CORNERS)]
        cross = _exact_cross_products(walks, thinnest, xy)
        sine[:] = np.inf
        sine[thinnest] = np.sin(np.arcsin(cross / length[thinnest] / length[walks.after[thinnest]]) / 2)

    # Take the points at half the shorter edge's length from the corner.
    steps = np.array([sine.argmin(), walks.after[sine.argmin()]])
    shares = [1, 0] + length[steps].min() / length[steps] * [-0.5, 0.5]
    with np.errstate(divide="ignore"):
        return Worst(float(1 / sine.min()), walks.darts[steps], shares)


def _exact_cross_products(walks: Walks, steps: Index, xy: Array) -> Array:
    """The size of the cross product of each step with the next, rounded only once."""
    exact = np.vectorize(Fraction)
    corner = exact(xy[walks.ends[steps, 1]])
    back = exact(xy[walks.ends[steps, 0]]) - corner
    onward = exact(xy[walks.ends[walks.after[steps], 1]]) - corner
    return np.abs(back[:, 0] * onward[:, 1] - back[:, 1] * onward[:, 0]).astype(np.float64)


def _prune(search: _Search, pairs: Index) -> Index:
    """Return the pairs that may hold worse points than the worst so far."""
    runs, xy, worst = search.runs, search.xy, search.worst
    along = runs.along
    low, high = runs.low[pairs], runs.high[pairs]
    start, stop = runs.span[pairs, 0], runs.span[pairs, 1]
    gap = np.hypot(*np.maximum(low[:, :, :2].max(axis=0) - high[:, :, :2].min(axis=0), 0).T)  # between the two boxes

    # A walk whose headings span an angle a has no detour above 1 / cos(a / 2).
    spread = high[:, :, 2].max(axis=0) - low[:, :, 2].min(axis=0)
    is_one_walk = stop[0] >= start[1]
    is_straight = is_one_walk & (np.cos(np.minimum(spread, np.pi) / 2) * worst.value * _ROUNDING >= 1)

    # No distance is more than the way around the face.
    noise = along[-1] * 2.0**-52 * (stop[1] - start[0])  # what the running sum may have lost
    around = along[stop[1]] - along[start[0]] + noise
    is_open = ~is_straight & (around > worst.value * gap)

    # Nor is it more than the way by the two runs' middle vertices, which are themselves a candidate.
    asked = np.flatnonzero(is_open & (gap > 0) & (pairs >= runs.steps).any(axis=0))
    if asked.size:
        start, stop = start[:, asked], stop[:, asked]
        middle = (start + stop) // 2
        first, second = runs.walks.ends[middle, 0]
        distance = search.distances(first, second)
        ratio = distance / np.hypot(*(xy[first] - xy[second]).T)
        if ratio.max() > worst.value:
            worst = Worst(float(ratio.max()), runs.walks.darts[middle[:, ratio.argmax()]], np.zeros(2))

        to_middle = np.maximum(along[middle] - along[start], along[stop] - along[middle])
        reach = to_middle.sum(axis=0) + noise[asked]
        is_open[asked] = distance + reach > worst.value * gap[asked]
    search.worst = worst
    return pairs[:, is_open]


def _sweep(search: _Search, pairs: Index) -> Index:
    """Sweep the cones of the pairs of one colour. Return the others, and those that rounding leaves in doubt."""
    runs = search.runs
    different = np.flatnonzero(pairs[0] != pairs[1])
    chosen = different[has_one_colour(runs, pairs[:, different], search.distances)]
    if chosen.size == 0:
        return pairs
    lifted = with_heights(runs, pairs[:, chosen], search.xy, search.distances)
    ceilings, work = sweep_cones(lifted, search.worst.value * _CONE_ROUNDING, search.job)
    search.work += work

    # A sweep only bounds the detour from above. The detour that is reported is that of the two edges which it names.
    raised = ceilings.steps[:, 0] != NONE
    _solve_edges(search, runs.span[pairs[:, chosen[raised]], 0] + ceilings.steps[raised].T)
    is_open = np.ones(pairs.shape[1], np.bool_)
    is_open[chosen] = ceilings.value > search.worst.value * _CONE_ROUNDING
    return pairs[:, is_open]


def _split(runs: Runs, pairs: Index, measure: Array) -> Index:
    """Two different runs become two pairs, by halving the longer. A run with itself becomes three.

    `measure` is the length before each step, and the total.
    """
    is_same = pairs[0] == pairs[1]
    left, right = halves(runs, pairs[0, is_same])

    different = pairs[:, ~is_same]
    length = np.diff(measure[runs.span[different]])[:, :, 0]
    length[different < runs.steps] = -1  # a single step cannot be halved
    is_longer = np.arange(2)[:, None] == length.argmax(axis=0)
    longer = np.where(is_longer[0], different[0], different[1])
    halved = [np.where(is_longer, half, different) for half in halves(runs, longer)]
    return np.hstack([*halved, [left, right], [left, left], [right, right]])


def _solve_edges(search: _Search, pairs: Index) -> None:
    """Solve pairs of single steps. Those that share a vertex were settled as corners."""
    walks, xy, worst = search.runs.walks, search.xy, search.worst
    first, second = walks.ends[pairs]
    is_open = (first[:, :, None] != second[:, None]).all(axis=(1, 2))

    # Opposite sides of a face of four are mostly ruled out by the ways around it, with no distance query.
    after_first, after_second = walks.ends[walks.after[pairs]]
    first_leads_on = (after_first == np.c_[first[:, 1], second[:, 0]]).all(axis=1)
    second_leads_back = (after_second == np.c_[second[:, 1], first[:, 0]]).all(axis=1)
    opposite = np.flatnonzero(is_open & first_leads_on & second_leads_back)
    corners = xy[np.hstack([first[opposite], second[opposite]])]
    ab, bc, cd, da = np.hypot(*(corners - np.roll(corners, -1, axis=1)).T)
    is_open[opposite] = worst_points(corners, np.c_[ab + bc, da, bc, bc + cd])[:, 0] > worst.value * _ROUNDING
    if not is_open.any():
        return

    first, second, pairs = first[is_open], second[is_open], pairs[:, is_open]
    distance = search.distances(first[:, :, None], second[:, None]).reshape(-1, 4)
    found = worst_points(xy[np.hstack([first, second])], distance)
    row = found[:, 0].argmax()
    if found[row, 0] > worst.value:
        search.worst = Worst(float(found[row, 0]), walks.darts[pairs[:, row]], found[row, 1:])
