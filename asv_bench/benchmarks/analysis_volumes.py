"""Cuts of volumes. Both sides start from the arrays."""

import functools

import numpy as np

import planarjit as pj

from .contests import Contest, Row
from .workloads import blobs, seeded_blobs


def pymaxflow_cut(source, sink, links):
    """Builds its graph, solves, and reads the sides."""
    import maxflow

    graph = maxflow.Graph[float if source.dtype.kind == "f" else int](source.size, 3 * source.size)
    nodes = graph.add_grid_nodes(source.shape)
    for step, weights in zip(np.eye(3, dtype=int), links, strict=True):
        structure = np.zeros((3, 3, 3))
        structure[tuple(1 + step)] = 1
        graph.add_grid_edges(nodes, np.pad(weights, [(0, size) for size in step]), structure, symmetric=True)
    graph.add_grid_tedges(nodes, source, sink)
    value = graph.maxflow()
    graph.get_grid_segments(nodes)
    return value


def volume_cut(capacities):
    return Contest(
        lambda threads: pj.volume_cut(*capacities, threads=threads).value,
        lambda: functools.partial(pymaxflow_cut, *capacities),
        functools.partial(np.isclose, rtol=1e-9 if capacities[0].dtype.kind == "f" else 0, atol=0),
        peer_calls=3,
    )


_JOB = "Volume cut, build included"
ROWS = {
    f"volume-{w}": Row(_JOB, f"blobs({k}, {w})", "PyMaxflow", 4, 12, lambda k=k, w=w: volume_cut(blobs(k, w)))
    for k, w in ((160, 20), (160, 200), (80, 600), (80, 2000))
}
ROWS["volume-seeds"] = Row(_JOB, "blobs(80), seeds", "PyMaxflow", 2, 6, lambda: volume_cut(seeded_blobs(80)))
