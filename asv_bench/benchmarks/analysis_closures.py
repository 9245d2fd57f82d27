"""The cost of closing every link. The peer is brute force on a sample of the links, and its time is scaled up.

For each link of the sample, scipy searches from every origin again. It has no threads, so it gets one core.
"""

import numpy as np

import planarjit as pj

from .contests import Contest, Row
from .workloads import data_file


def all_links(g, matrix, sampled):
    """The links are one-way, and no two are parallel."""
    time = g.weights["time"].astype(float)
    sample = np.random.default_rng(1).choice(g.num_edges, sampled, replace=False)

    def peer():
        from scipy.sparse import csgraph, csr_array

        # A link into a zone that cannot be passed leads to a copy of it, which has no way out.
        arrival = np.arange(g.num_vertices)
        arrival[g.zones] = g.num_vertices + np.arange(g.zones.size)
        size = g.num_vertices + g.zones.size
        ends = np.array([g.tail, arrival[g.head]], np.int32)
        graphs = [
            csr_array((np.delete(time, closed), tuple(np.delete(ends, closed, axis=1))), (size, size))
            for closed in ([], *sample)
        ]

        def distances(graph):
            found = csgraph.dijkstra(graph, indices=g.centroids)[:, arrival[g.centroids]]
            np.fill_diagonal(found, 0)
            return found

        before = distances(graphs[0])

        def close(graph):
            after = distances(graph)
            has_path = after < np.inf
            return matrix[has_path] @ (after[has_path] - before[has_path]), matrix[~has_path & (before < np.inf)].sum()

        return lambda: np.transpose([close(graph) for graph in graphs[1:]])

    def ours(threads):
        found = pj.closure_costs(g, matrix, length="time", threads=threads)
        return np.array([found.cost[sample], found.stranded[sample]])

    def agree(ours, theirs):
        return np.allclose(ours, theirs, rtol=1e-9, atol=1e-6)

    return Contest(ours, peer, agree, share=sampled / g.num_edges, peer_calls=3)


def sketch():
    g = pj.read(data_file("tntp/ChicagoSketch_net.tntp"))
    demand = pj.read_demand(data_file("tntp/ChicagoSketch_trips.tntp"))
    matrix = np.zeros((g.centroids.size,) * 2)
    matrix[demand.origin - 1, demand.destination - 1] = demand.trips
    return all_links(g, matrix, 50)


def regional():
    g = pj.read(data_file("tntp/ChicagoRegional_net.tntp"))
    return all_links(g, np.random.default_rng(1).random((g.centroids.size,) * 2), 3)


_JOB = "The cost of closing each link"
ROWS = {
    "closures-sketch": Row(_JOB, "Chicago Sketch", "scipy, link by link (50 sampled)", 100, 1000, sketch),
    "closures-regional": Row(
        _JOB, "Chicago Regional, full random demand", "scipy, link by link (3 sampled)", 1000, 5000, regional
    ),
}
