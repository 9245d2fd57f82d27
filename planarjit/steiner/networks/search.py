"""The default solver: better trees from above and better bounds from below, in rounds, until they meet.

Lengths are whole numbers here. Floats are rounded down, so every bound holds for the user's lengths too.

There are three networks. Reductions turn the user's into the *base*, where all trees are kept. Bounds then rule out
links that no better tree can have, which leaves the *core*. Branch and bound starts from the core, and starts again
whenever the core has become much smaller.

A round is a fixed list of tasks. Each has its own seed, reads only what earlier rounds left, and counts its own steps.
So without a time limit the outcome does not depend on the threads or on the clock.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from planarjit.core.fixed_point import Scale
from planarjit.runtime.arrays import Array
from planarjit.runtime.jobs import Job, Signal
from planarjit.steiner.networks.effort import Effort, pass_steps
from planarjit.steiner.networks.exact.branching import Branching, Node
from planarjit.steiner.networks.exact.dual_ascent import ascend, guide_lengths, useless_darts
from planarjit.steiner.networks.exact.few_terminals import subset_steps, tree_by_subsets
from planarjit.steiner.networks.exact.reductions import reduce_network
from planarjit.steiner.networks.exact.shrinking import Reduction, network_of, unreduced
from planarjit.steiner.networks.local_search.descent import guided_tree, improve, random_tree
from planarjit.steiner.networks.mehlhorn import mehlhorn_tree
from planarjit.steiner.networks.network import Network, Tree, with_lengths
from planarjit.steiner.networks.problem import Problem, Solution, is_proved
from planarjit.steiner.networks.recombination import recombine

DEFAULT_STEPS = 5 * 10**7
"""Without a time limit, no round but the first starts after this many steps."""

_FLOAT_BITS = 51
_FLOAT_SLACK = 2.0**17
"""Rounding parts trees of equal length, so among floats a tree counts as better only by more than this: about 1e-10."""
_POOL_SIZE = 12
_PARENTS = 4
_RECOMBINING_PASSES = 100
_LANES = 2
"""How many tasks of each kind a round has."""
_MOST_PATIENCE = 16
_WORTH_REDUCING = 0.02
_WORTH_RESTARTING = 0.7
_ROOMY_DARTS = 2**23
"""While the open nodes hold fewer darts than this, branching resumes at the lowest bounds, else at the deepest."""
_MOST_OPEN_DARTS = 2**25
"""Beyond this many, which take under a gigabyte, branching waits for a smaller core."""
_SUBSET_STEPS = 2 * 10**6
"""The dynamic programme may always take this many steps, or some passes, or a few times all the steps so far."""


class _Outcome(NamedTuple):
    """What one task found."""

    tree: Tree | None = None  # in the base
    bound: float = 0.0  # no tree that is shorter than the cutoff is shorter than this
    is_useless: Array | None = None  # by dart of the core


_Task = Callable[[np.random.Generator, Effort], _Outcome]


def search(problem: Problem) -> Solution:
    first = problem.first
    if is_proved(first.tree.length, first.lower_bound, problem.is_whole) or not problem.deadline.left:
        return first

    scale = Scale(0) if problem.is_whole else Scale.for_bound(first.tree.length, _FLOAT_BITS)
    length = problem.network.length
    rounded = np.where(length <= first.tree.length, np.floor(scale.scaled(length)), np.inf)

    effort = Effort(problem.deadline.signal)
    problem.job.stage("reductions")
    base = problem.job.run(reduce_network, with_lengths(problem.network, rounded), effort)
    assert base is not None

    problem.job.stage("rounds of search")
    state = problem.job.run(_Search, base.network, 0.0 if problem.is_whole else _FLOAT_SLACK, effort.signal)
    state.run(problem.job, math.inf if problem.is_timed else DEFAULT_STEPS)

    tree = problem.job.run(base.lift, problem.network, state.best)
    bound = float(scale.unscaled(base.fixed_length + state.bound))
    return Solution(
        tree=tree if tree.length < first.tree.length else first.tree,
        lower_bound=max(bound, first.lower_bound),
        work={"steps": effort.steps + state.steps, "rounds": state.rounds, "nodes": state.visited},
    )


@functools.cache
def load_kernels() -> None:
    """Compile or load every kernel of the search, so that a time limit is not spent on that."""
    ends = np.triu_indices(4, 1)
    tail, head = (end.astype(np.int32) for end in ends)
    network, _ = network_of(tail, head, np.where(head == 3, 3.0, 5.0), np.arange(4) < 3)
    effort = Effort(Job(0).signal)
    reduce_network(network, effort)
    improve(network, mehlhorn_tree(network).tree, effort)
    ascend(network, 0, effort)
    tree_by_subsets(network, effort)


class _Search:
    """The state between rounds. Lengths leave out what the base has fixed."""

    def __init__(self, base: Network, slack: float, signal: Signal) -> None:
        self.base = base
        self.slack = slack
        self.signal = signal
        self.pool = [mehlhorn_tree(base).tree]  # the shortest trees, ascending
        self.fresh: list[Tree] = []  # the trees of the last round
        self.bound = 0.0
        self.core = unreduced(base)  # if any tree is below the cutoff, a shortest one is here
        self.top = self.core  # the core from which branching started
        self.nodes = [Node(unreduced(base), 0.0)]
        self.patience = 1  # grows while no better tree turns up, and with it the share of branching
        self.heuristic_steps = 0  # of the last round
        self.steps = self.rounds = self.visited = 0

    @property
    def best(self) -> Tree:
        return self.pool[0]

    @property
    def cutoff(self) -> float:
        """Only trees below this are still sought."""
        return self.best.length - self.slack

    def run(self, job: Job, most_steps: float) -> None:
        while self.bound < self.cutoff and self.steps < most_steps and not self.signal[0]:
            core = self.core.network
            if subset_steps(core) <= max(_SUBSET_STEPS, 20 * pass_steps(core), min(4 * self.steps, most_steps)):
                job.run(self._solve_core)
            else:
                self._run_round(job)
            self.rounds += 1
            job.advance(1)

    def _solve_core(self) -> None:
        effort = Effort(self.signal)
        tree = tree_by_subsets(self.core.network, effort)
        self.steps += effort.steps
        if tree is not None:
            self._keep([self.core.lift(self.base, tree)])
            self._raise_bound(self.core.fixed_length + tree.length)

    def _run_round(self, job: Job) -> None:
        heuristics: list[_Task] = [self._bound_core, self._improve_best]
        lanes = []
        if self.rounds > 0:
            heuristics = [self._bound_core, self._restart, self._recombine] * _LANES
            lanes = self._deal_nodes()
        tasks = [functools.partial(self._branch, lane) for lane in lanes] + heuristics
        efforts = [Effort(self.signal) for _ in tasks]

        def perform(place: int) -> _Outcome:
            if self.signal[0]:
                return _Outcome()
            return tasks[place](np.random.default_rng([self.rounds, place]), efforts[place])

        outcomes = job.map(perform, range(len(tasks)))

        self.steps += sum(effort.steps for effort in efforts)
        self.heuristic_steps = sum(effort.steps for effort in efforts[len(lanes) :])
        self._keep([outcome.tree for outcome in outcomes if outcome.tree is not None])
        self._raise_bound(max(outcome.bound for outcome in outcomes))
        if lanes:
            self._collect_nodes(lanes)
        if self.bound < self.cutoff and not self.signal[0]:
            job.run(self._narrow_core, [outcome.is_useless for outcome in outcomes if outcome.is_useless is not None])

    # The tasks. They change nothing but their own arguments.

    def _improve_best(self, random: np.random.Generator, effort: Effort) -> _Outcome:
        return _Outcome(improve(self.base, self.best, effort))

    def _bound_core(self, random: np.random.Generator, effort: Effort) -> _Outcome:
        core = self.core.network
        ascent = ascend(core, int(random.choice(core.terminals)), effort)
        bound = self.core.fixed_length + ascent.bound
        if effort.is_late or bound >= self.cutoff:
            return _Outcome(bound=bound)

        tree = self.core.lift(self.base, guided_tree(core, guide_lengths(core, ascent, random), effort))
        cutoff = min(self.cutoff, tree.length - self.slack)
        return _Outcome(tree, bound, useless_darts(core, ascent, cutoff - self.core.fixed_length, effort))

    def _restart(self, random: np.random.Generator, effort: Effort) -> _Outcome:
        tree = random_tree(self.core.network, self.best.length, random, effort)
        return _Outcome(self.core.lift(self.base, tree))

    def _recombine(self, random: np.random.Generator, effort: Effort) -> _Outcome:
        """Cross a tree of the pool, most often the best, with others that are good or new."""
        others = self.pool[1:] + self.fresh
        mates = [others[place] for place in random.permutation(len(others))[: _PARENTS - 1]]
        parent = self.best if random.random() < 0.5 else self.pool[random.integers(len(self.pool))]
        effort.allowance = _RECOMBINING_PASSES * pass_steps(self.base)
        return _Outcome(recombine(self.base, [parent, *mates], random, effort))

    def _branch(self, lane: Branching, random: np.random.Generator, effort: Effort) -> _Outcome:
        effort.allowance = self.heuristic_steps * self.patience / 8
        lane.run(random, effort)
        return _Outcome(None if lane.best is None else self.top.lift(self.base, lane.best))

    # Between rounds.

    def _keep(self, trees: list[Tree]) -> None:
        """Add trees to the pool, which holds one of each length."""
        before = self.best.length
        by_length = {tree.length: tree for tree in self.pool + trees}
        self.pool = [by_length[length] for length in sorted(by_length)[:_POOL_SIZE]]
        self.fresh = trees
        self.patience = 1 if self.best.length < before else min(self.patience + 1, _MOST_PATIENCE)

    def _raise_bound(self, bound: float) -> None:
        """`bound` holds for the trees below the cutoff."""
        self.bound = max(self.bound, min(bound, self.cutoff))

    def _deal_nodes(self) -> list[Branching]:
        top = self.top.network
        open_darts = len(self.nodes) * top.head.size
        if open_darts > _MOST_OPEN_DARTS and len(self.nodes) > 1:
            return []
        self.nodes.sort(key=lambda node: -node.bound if open_darts < _ROOMY_DARTS else node.depth)
        cutoff = self.cutoff - self.top.fixed_length
        return [Branching(top, self.nodes[lane::_LANES], cutoff, self.slack) for lane in range(_LANES)]

    def _collect_nodes(self, lanes: list[Branching]) -> None:
        cutoff = self.cutoff - self.top.fixed_length
        self.nodes = [node for lane in lanes for node in lane.nodes if node.bound < cutoff]
        self.visited += sum(lane.visited for lane in lanes)
        self._raise_bound(self.top.fixed_length + min((node.bound for node in self.nodes), default=math.inf))

    def _narrow_core(self, masks: list[Array]) -> None:
        """Delete the links that the round's bounds ruled out, if they are enough to repay the reductions."""
        core = self.core.network
        is_useless = np.any(masks, axis=0)
        if is_useless.mean() < _WORTH_REDUCING:
            return

        effort = Effort(self.signal)
        further = reduce_network(with_lengths(core, np.where(is_useless, np.inf, core.length)), effort)
        self.steps += effort.steps
        if further is None:
            self._raise_bound(math.inf)
        else:
            self._replace_core(self.core.then(further))

    def _replace_core(self, core: Reduction) -> None:
        self.core = core
        if core.network.head.size < _WORTH_RESTARTING * self.top.network.head.size or self.visited == 0:
            self.top = core
            self.nodes = [Node(unreduced(core.network), 0.0)]
