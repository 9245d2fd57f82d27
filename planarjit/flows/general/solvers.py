"""The pseudoflow algorithms as solvers of a `Network`. Each returns its steps, or NONE if it passed its budget."""

from collections.abc import Callable

import numpy as np

from planarjit.flows.capacity_scaling import in_rounds
from planarjit.flows.general.excesses import solve_by_excess
from planarjit.flows.general.hochbaum import merge_trees
from planarjit.flows.general.incremental_bfs import UNLIMITED, maximise, new_forests
from planarjit.flows.general.pseudoflow import Pseudoflow, on_darts
from planarjit.flows.network import Network
from planarjit.runtime.arrays import NONE
from planarjit.runtime.jobs import Job


def search_nearby(network: Network, job: Job, budget: int) -> int:
    """Incremental search with almost no set-up. Nothing spills, so the flow is feasible wherever the search stops."""
    excess = np.zeros(network.darts.first.size - 1, np.int64)
    excess[network.sources] = network.bound + 1
    excess[network.sinks] = -network.bound - 1
    flow = on_darts(network.darts, network.residual, excess)
    spill = False
    return job.run(maximise, flow, new_forests(flow), (0, excess.size), spill, budget, job.signal)


def incremental_bfs(network: Network, job: Job, budget: int = UNLIMITED) -> int:
    """Incremental search that moves flow in bulk. Past its budget, it leaves the network untouched."""

    def solve(flow: Pseudoflow) -> int:
        spill = True
        return job.run(maximise, flow, new_forests(flow), (0, flow.excess.size), spill, budget, job.signal)

    return solve_by_excess(network, solve, None, job)


def hochbaum(
    network: Network, job: Job, budget: int = UNLIMITED, way_out: Callable[[Network], int] | None = None
) -> int:
    """Hochbaum's algorithm. If its excesses could pass int64, it runs in rounds.

    A round that passes the budget starts afresh with the solver `way_out`.
    """

    def solve(part: Network) -> int:
        steps = 0

        def merge(flow: Pseudoflow) -> int:
            nonlocal steps
            steps = job.run(merge_trees, flow, budget, job.signal)
            return NONE if steps > budget else steps

        work = solve_by_excess(part, merge, None, job)
        return steps + way_out(part) if steps > budget and way_out is not None else work

    work = solve(network)
    return in_rounds(network, solve, job) if work == NONE else work
