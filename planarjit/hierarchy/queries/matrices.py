"""Choosing how to fill a distance matrix."""

import numpy as np

from planarjit.hierarchy.metric import Metric
from planarjit.hierarchy.min_plus import lane_count
from planarjit.hierarchy.queries.many_to_many import many_to_many, many_to_many_steps
from planarjit.hierarchy.queries.matrix_sweeps import plan_sweep, sweep
from planarjit.hierarchy.topology import Topology
from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.jobs import Job


def distance_matrix(topology: Topology, metric: Metric, sources: Index, targets: Index, job: Job) -> Array:
    """Take the way with fewer vector steps. Sources and targets are the user's vertices."""
    matrix = np.empty((sources.size, targets.size))
    if matrix.size == 0:
        return matrix

    sources, targets = topology.rank[sources], topology.rank[targets]
    plan = plan_sweep(topology.hierarchy, targets)
    sweeps = -(-sources.size // lane_count(metric.weights.value.dtype))  # rounded up

    job.stage("filling the matrix", sources.size)
    if many_to_many_steps(topology, metric, sources, targets) < sweeps * plan.steps:
        many_to_many(topology, metric, sources, targets, matrix, job)
    else:
        sweep(topology, metric, sources, plan, matrix, job)
    return matrix
