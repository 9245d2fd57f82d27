"""Skims and all-or-nothing loads between all zones. Our hierarchy is built on the clock."""

import functools
import os

import numpy as np

import planarjit as pj

from .contests import Contest, Row
from .workloads import data_file

os.environ.setdefault("AEQ_SHOW_PROGRESS", "FALSE")
_LEAST_TIME = 1e-9
"""The peer's assignment refuses a time of 0."""
_OPTIONS = {"compact": True, "remove_dead_ends": True, "block_centroid_flows": True}
_TIED = 0.01
"""Times have few digits, so some pairs have tied paths. At most this share of a result may differ for that."""


def _chicago():
    return pj.read(data_file("tntp/ChicagoRegional_net.tntp"))


def _network(g):
    import pandas as pd
    from aequilibrae.routing import Network

    ends = {"link_id": np.arange(g.num_edges) + 1, "a_node": g.tail + 1, "b_node": g.head + 1}
    time = np.maximum(g.weights["time"], _LEAST_TIME)
    links = pd.DataFrame(ends).assign(direction=1, modes="c", time=time, distance=g.weights["length"])
    return Network(links, centroids=g.centroids + 1)


def skim(g):
    """The peer's graph is built off the clock."""

    def peer():
        from aequilibrae.routing import NetworkSkimming

        graph = _network(g).build_graph("c", "time", skimming=["time", "distance"], **_OPTIONS)

        def call():
            skimming = NetworkSkimming(graph)
            skimming.set_cores(os.cpu_count())
            skimming.execute()
            return skimming.results.skims

        return call

    def agree(ours, theirs):
        is_apart = ~np.eye(g.centroids.size, dtype=bool)
        same_time = np.isclose(ours.distance, theirs["time"], atol=1e-6)[is_apart]
        same_length = np.isclose(ours.totals["length"], theirs["distance"])[is_apart]
        return same_time.all() and same_length.mean() >= 1 - _TIED

    return Contest(
        lambda threads: pj.skim(g, along="length", length="time", threads=threads), peer, agree, peer_calls=3
    )


def loads(g):
    """The peer has no way to prepare its graph before `execute`."""
    matrix = np.random.default_rng(1).random((g.centroids.size, g.centroids.size))

    def peer():
        from aequilibrae.matrix import AequilibraeMatrix
        from aequilibrae.traffic import TrafficAssignment, TrafficClass

        demand = AequilibraeMatrix(index=g.centroids + 1)
        demand["trips"] = matrix
        cars = TrafficClass(mode="c", cost="time", demand=demand, graph_options=_OPTIONS)
        assignment = TrafficAssignment(network=_network(g), classes=[cars])
        return functools.partial(assignment.execute, cores=os.cpu_count())

    def agree(ours, theirs):
        load = theirs["PCE_tot"].sort_index().to_numpy()
        same_cost = np.isclose(load @ g.weights["time"], ours.total_cost, rtol=1e-8)
        return same_cost and np.abs(load - ours.load).sum() <= _TIED * load.sum()

    return Contest(lambda threads: pj.link_loads(g, matrix, length="time", threads=threads), peer, agree, peer_calls=3)


ROWS = {
    "skim": Row(
        "Time and distance skim, 1,790 zones", "Chicago Regional", "AequilibraE", 8, 30, lambda: skim(_chicago())
    ),
    "link-loads": Row(
        "All-or-nothing loads, full random demand", "Chicago Regional", "AequilibraE", 8, 30, lambda: loads(_chicago())
    ),
}
