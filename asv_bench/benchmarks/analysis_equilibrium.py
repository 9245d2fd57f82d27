"""User equilibrium. Both sides stop at the same relative gap: (total cost - cost on shortest paths) / total cost."""

import functools
import os

import numpy as np

import planarjit as pj

from .contests import Contest, Row
from .workloads import data_file

_LEAST_TIME = 1e-9
"""The peer refuses a time of 0, and a power of 0 even where b is 0."""


def _aequilibrae(g, matrix, fixed, gap):
    """Its network is built off the clock. It has no way to prepare its graph before `execute`."""
    os.environ.setdefault("AEQ_SHOW_PROGRESS", "FALSE")
    import pandas as pd
    from aequilibrae.matrix import AequilibraeMatrix
    from aequilibrae.routing import Network
    from aequilibrae.traffic import TrafficAssignment, TrafficClass
    from aequilibrae.traffic.vdf import bpr

    ends = {"link_id": np.arange(g.num_edges) + 1, "a_node": g.tail + 1, "b_node": g.head + 1}
    links = pd.DataFrame(ends).assign(
        direction=1,
        modes="c",
        time=np.maximum(g.weights["time"], _LEAST_TIME),
        capacity=g.weights["capacity"].astype(float),
        b=g.weights["b"].astype(float),
        power=np.maximum(g.weights["power"], 1.0),
        fixed=sum((factor * g.weights[name] for name, factor in fixed.items()), 0.0),
    )
    network = Network(links, centroids=g.centroids + 1)
    demand = AequilibraeMatrix(index=g.centroids + 1)
    demand["trips"] = matrix
    options = {"block_centroid_flows": bool(g.zones.size)}
    cars = TrafficClass(mode="c", cost="time", demand=demand, fixed_cost_field="fixed", graph_options=options)
    assignment = TrafficAssignment(
        network=network,
        classes=[cars],
        time_field="time",
        capacity_field="capacity",
        vdf=bpr,
        name_mapping={"alpha": "b", "beta": "power"},
        algorithm="bfw",
    )
    return functools.partial(assignment.execute, max_iterations=1000, rgap=gap, cores=os.cpu_count())


def equilibrium(name, fixed, gap=1e-4):
    g = pj.read(data_file(f"tntp/{name}_net.tntp"))
    demand = pj.read_demand(data_file(f"tntp/{name}_trips.tntp"))
    matrix = np.zeros((g.centroids.size, g.centroids.size))
    matrix[g.index_of(demand.origin), g.index_of(demand.destination)] = demand.trips

    def agree(ours, theirs):
        """Each objective is within the gap of the least."""
        flow = theirs["PCE_tot"].sort_index().to_numpy()
        time, b, power, capacity = (g.weights[name] for name in ("time", "b", "power", "capacity"))
        mean_cost = time * (1 + b * (flow / capacity) ** power / (power + 1))
        mean_cost += sum(factor * g.weights[name] for name, factor in fixed.items())
        return abs(flow @ mean_cost - ours.objective) <= gap * ours.total_cost

    return Contest(
        lambda threads: pj.equilibrium(g, matrix, gap, fixed=fixed, threads=threads),
        lambda: _aequilibrae(g, matrix, fixed, gap),
        agree,
        peer_calls=3,
    )


_JOB, _PEER = "Equilibrium to a gap of 1e-4", "AequilibraE `bfw`"
ROWS = {
    "equilibrium-barcelona": Row(_JOB, "Barcelona", _PEER, 10, 50, lambda: equilibrium("Barcelona", {})),
    "equilibrium-chicago": Row(
        _JOB, "Chicago Sketch", _PEER, 10, 50, lambda: equilibrium("ChicagoSketch", {"toll": 0.02, "length": 0.04})
    ),
}
