"""The method "hierarchy": its set-up, and its batches of sources. A batch takes O(shortcuts)."""

import numpy as np

from planarjit.hierarchy.elimination import Hierarchy
from planarjit.hierarchy.topology import DOWN, UP, Topology, upper_ends
from planarjit.runtime.arrays import Array, Index, all_frozen, frozen
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Signal, raise_if_stopped, stopped
from planarjit.traffic.centrality.problem import Loads, Problem
from planarjit.traffic.centrality.shares import MOST_SHARES, Adder, sum_of_shares
from planarjit.traffic.centrality.sweeps.ascent import climb, list_seeds, return_to_sources
from planarjit.traffic.centrality.sweeps.descent import descend
from planarjit.traffic.centrality.sweeps.rows import LANES
from planarjit.traffic.centrality.sweeps.shortcuts import CountedShortcuts, Counts
from planarjit.traffic.centrality.sweeps.space import Flows, Question, Space, Way, new_space


class Sweeps:
    """The method "hierarchy"."""

    def __init__(self, problem: Problem, topology: Topology, job: Job) -> None:
        self._problem = problem
        self._topology = topology
        self._shortcuts = CountedShortcuts(topology, problem.length, problem.ties, problem.ceiling, job)
        hierarchy = topology.hierarchy
        counts = self._shortcuts.counts

        target_weight = problem.target_weight[topology.order]
        targets_before = np.cumsum(np.r_[0, target_weight > 0])
        self._question = Question(
            hierarchy=hierarchy,
            up=all_frozen(_kept(hierarchy, counts, UP, upper_ends(topology))),
            down=all_frozen(_with_seeds(hierarchy, _kept(hierarchy, counts, DOWN, hierarchy.reach))),
            target_weight=frozen(target_weight),
            has_targets=frozen(targets_before[1:] > targets_before[hierarchy.lowest]),
            widest_tie=problem.ties.widest,
            ceiling=problem.ceiling,
            is_limited=problem.limit < np.inf,
        )

        # The most shortcuts down to the vertices of one path from a root. A vertex's are held throughout its subtree.
        held = np.diff(self._question.down.first)
        self._most_parts = int((np.cumsum(np.bincount(hierarchy.lowest, held, held.size) - held) + held).max(initial=0))
        self._most_seeds = min(LANES * topology.height, held.size)
        self.thread_bytes = 8 * LANES * (self._most_parts + 4 * self._most_seeds + 5 * topology.height)
        self.group_bytes = 64 * (hierarchy.reach.size + held.size) + 4 * topology.height**2  # for one call of `loads`

    def loads(self, sources: Index, weight: Array, are_all: bool, job: Job) -> Loads:
        problem = self._problem
        question = self._question
        rank = self._topology.rank
        ascending = np.argsort(rank[sources])
        lanes = np.stack([rank[sources], rank[problem.arrival[sources]], weight])[:, ascending]

        # If each pair is like its reverse, a source needs only the targets after it, which halves the sweeps.
        is_halved = are_all and self._shortcuts.is_symmetric and problem.searched.states is None
        is_halved = is_halved and np.array_equal(problem.ends.source, problem.ends.target)

        cuts = np.cumsum([rank.size, question.up.upper.size, question.down.upper.size]).tolist()
        step = LANES * max(-(-sources.size // (LANES * MOST_SHARES)), 1)
        total, steps = sum_of_shares(
            lambda: self._new_adder(lanes, is_halved, cuts, job), sources.size, step, cuts[-1], self.thread_bytes, job
        )

        passing, up, down = np.split(total, cuts[:-1])
        is_kept = self._shortcuts.counts.mantissa > 0
        flow = np.zeros(is_kept.shape)
        flow[is_kept] = np.r_[up, np.delete(down, question.down.first[1:] - 1)]  # without the seeds' shortcuts
        if is_halved:
            flow = flow + flow[::-1]  # the reverse of each path takes the same shortcuts the other way
            passing *= 2
        edge = self._shortcuts.unpack(flow, passing, job)
        return Loads(vertex=passing[rank], edge=edge, steps=steps)

    def _new_adder(self, lanes: Array, is_halved: bool, cuts: list[int], job: Job) -> Adder:
        space = new_space(self._topology.rank.size, self._topology.height, self._most_seeds, self._most_parts)

        def add_share(share: slice, total: Array) -> int:
            passing, up, down = np.split(total, cuts[:-1])
            flows = Flows(passing=passing, up=up, down=down)
            steps = 0
            for start in range(share.start, min(share.stop, lanes.shape[1]), LANES):
                batch = lanes[:, start : start + LANES]
                space.lanes.fill(0)  # a lane with no source has no weight, and reaches nothing
                space.lanes[:, : batch.shape[1]] = batch
                steps += _sweep(self._question, batch.shape[1], is_halved, space, flows, job.signal)
                raise_if_stopped(job.signal)
            return steps

        return add_share


def _kept(hierarchy: Hierarchy, counts: Counts, way: int, upper: Index) -> Way:
    """The shortcuts that hold some path this way."""
    is_kept = counts.mantissa[way] > 0
    return Way(
        first=np.cumsum(np.r_[False, is_kept], dtype=np.int32)[hierarchy.first],
        upper=upper[is_kept],
        length=counts.length[way, is_kept],
        mantissa=counts.mantissa[way, is_kept],
        exponent=counts.exponent[way, is_kept],
    )


def _with_seeds(hierarchy: Hierarchy, down: Way) -> Way:
    """End each vertex's list with the shortcut from its seed."""
    ends = down.first[1:]
    return Way(
        first=down.first + np.arange(down.first.size, dtype=np.int32),
        upper=np.insert(down.upper, ends, hierarchy.depth + 1),
        length=np.insert(down.length, ends, 0),
        mantissa=np.insert(down.mantissa, ends, 1),
        exponent=np.insert(down.exponent, ends, 0),
    )


@kernel
def _sweep(question: Question, sources: int, is_halved: bool, space: Space, flows: Flows, signal: Signal) -> int:
    """Add the paths from the sources in the first lanes, which ascend, to `flows`. Return the shortcuts taken."""
    seeds = list_seeds(question.hierarchy, sources, space)
    steps = climb(question, seeds, space)
    steps += descend(question, seeds, is_halved, space, flows)
    return_to_sources(question, seeds, space, flows)
    stopped(signal, sources)  # reports them; the caller looks for a stop
    return steps
