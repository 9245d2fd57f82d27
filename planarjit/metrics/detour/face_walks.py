"""The walks around the faces of a plane drawing, halved again and again into *runs* of consecutive steps.

Runs are the canonical subsets of Wulff-Nilsen's thesis. A run of one step has that step's number. A longer run has
the number of steps plus the step at which it is halved.
"""

from typing import NamedTuple

import numpy as np

from planarjit.graph.embedding.dual import darts_by_face
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.runtime.arrays import Array, Index


class Walks(NamedTuple):
    """The steps around some faces, one face after another."""

    darts: Index  # per step
    ends: Index  # per step, a row of the user's two vertices
    vector: Array  # per step, as a complex number
    after: Index  # per step, the next one around its face
    stops: Index  # per face, the step after its last


class Runs(NamedTuple):
    walks: Walks
    along: Array  # the length before each step, and the total
    span: Index  # per run: its first step, and the one after its last
    low: Array  # per run: the least x, y and heading. Headings count whole turns.
    high: Array  # per run: the greatest
    whole_faces: Index  # per face, its run

    @property
    def steps(self) -> int:
        """Runs below this number are single steps."""
        return self.walks.darts.size


def walks_around_faces(g: Graph, xy: Array) -> Walks:
    inner = internals(g)
    first, darts = darts_by_face(inner.darts, inner.faces)
    ends = np.stack([inner.heads(inner.darts.rev[darts]), inner.heads(darts)], axis=1)
    vector = (xy[ends[:, 1]] - xy[ends[:, 0]]) @ [1, 1j]
    return Walks(darts=darts, ends=ends, vector=vector, after=_next_steps(first[1:]), stops=first[1:])


def turns_back(walks: Walks) -> Array:
    """Per step, whether the next one returns along the same edge, as it does at a leaf."""
    return walks.ends[:, 0] == walks.ends[walks.after, 1]


def long_walks(g: Graph, walks: Walks) -> Walks | None:
    """The walks of more than three steps, or None. In the other faces, every two edges meet."""
    sizes = np.diff(walks.stops, prepend=0)
    is_long = sizes > 3
    if not is_long.any():
        return None

    is_path = g.num_edges < g.num_vertices and np.diff(internals(g).darts.first).max() == 2
    if is_path:  # one side of it will do
        start = np.argmax(turns_back(walks)) + 1
        kept = (start + np.arange(g.num_edges)) % walks.darts.size
        stops = np.array([g.num_edges])
    else:
        kept = is_long.repeat(sizes)
        stops = np.cumsum(sizes[is_long])
    return Walks(
        darts=walks.darts[kept], ends=walks.ends[kept], vector=walks.vector[kept], after=_next_steps(stops), stops=stops
    )


def halves(runs: Runs, run: Index) -> tuple[Index, Index]:
    """The two halves of each of these runs, which have more than one step."""
    start, stop = runs.span[run].T
    middle = run - runs.steps
    return _run_of(runs.steps, start, middle), _run_of(runs.steps, middle, stop)


def runs_of(walks: Walks, xy: Array) -> Runs:
    steps = walks.darts.size

    # The spans, from whole faces down to single steps.
    span = np.zeros((2 * steps, 2), np.int64)
    start = np.r_[0, walks.stops[:-1]]
    stop = walks.stops
    levels = []
    while start.size:
        levels.append(_run_of(steps, start, stop))
        span[levels[-1]] = np.c_[start, stop]
        is_long = stop - start > 1
        start, stop = start[is_long], stop[is_long]
        middle = (start + stop) // 2
        start, stop = np.r_[start, middle], np.r_[middle, stop]

    runs = Runs(
        walks=walks,
        along=np.r_[0, np.cumsum(np.abs(walks.vector))],
        span=span,
        low=np.empty((2 * steps, 3)),
        high=np.empty((2 * steps, 3)),
        whole_faces=levels[0],
    )

    # The bounds, from single steps back up.
    angle = np.angle(walks.vector)
    whole_turns = np.r_[0, np.cumsum(np.round(np.diff(angle) / (2 * np.pi)))]
    heading = angle - 2 * np.pi * whole_turns
    runs.low[:steps] = np.c_[xy[walks.ends].min(axis=1), heading]
    runs.high[:steps] = np.c_[xy[walks.ends].max(axis=1), heading]
    for level in levels[::-1]:
        long_runs = level[level >= steps]
        left, right = halves(runs, long_runs)
        runs.low[long_runs] = np.minimum(runs.low[left], runs.low[right])
        runs.high[long_runs] = np.maximum(runs.high[left], runs.high[right])
    return runs


def _run_of(steps: int, start: Index, stop: Index) -> Index:
    return np.where(stop - start == 1, start, steps + (start + stop) // 2)


def _next_steps(stops: Index) -> Index:
    after = np.arange(1, stops[-1] + 1)
    after[stops - 1] = np.r_[0, stops[:-1]]
    return after
