"""The pseudoflow solvers, on a network of any shape. Each returns its steps, or NONE if it gave up."""

import numpy as np

from planarjit.flows.capacity_scaling import in_rounds
from planarjit.flows.general.excesses import solve_by_excess
from planarjit.flows.general.hochbaum import hochbaum
from planarjit.flows.general.incremental_bfs import maximise, new_forests
from planarjit.flows.general.pseudoflow import Pseudoflow, on_darts
from planarjit.flows.network import Network
from planarjit.runtime.arrays import NONE
from planarjit.runtime.jobs import Job


def search_nearby(network: Network, budget: int, job: Job) -> int:
    """Incremental search with the least set-up. Nothing spills, so the flow is feasible wherever it stops."""
    excess = np.zeros(network.darts.first.size - 1, np.int64)
    excess[network.sources], excess[network.sinks] = network.bound + 1, -network.bound - 1
    flow = on_darts(network.darts, network.residual, excess)
    return job.run(maximise, flow, new_forests(flow), (0, excess.size), False, budget, job.signal)


def incremental_bfs(network: Network, budget: int, job: Job) -> int:
    def solve(flow: Pseudoflow) -> int:
        return job.run(maximise, flow, new_forests(flow), (0, flow.excess.size), True, budget, job.signal)

    return solve_by_excess(network, solve, None, job)


def merge_trees(network: Network, job: Job) -> int:
    """Hochbaum's algorithm, which never gives up."""

    def solve(part: Network) -> int:
        return solve_by_excess(part, lambda flow: job.run(hochbaum, flow, job.signal), None, job)

    work = solve(network)
    return in_rounds(network, solve, job) if work == NONE else work
