"""Betweenness of all vertices and edges. Our hierarchy is built on the clock, and the peer's graph is not."""

import csv
import functools

import numpy as np

import planarjit as pj

from .contests import Contest, Row
from .workloads import data_file


@functools.cache
def pittsburgh():
    """Every street is two-way."""
    with data_file("osm_csv/pittsburgh_edges.csv").open(encoding="utf-8") as file:
        rows = [(int(row["from_"]), int(row["to"]), float(row["length"])) for row in csv.DictReader(file)]
    tail, head, length = map(np.array, zip(*rows, strict=True))
    _, ends = np.unique(np.r_[tail, head], return_inverse=True)
    return pj.from_edges(*ends.reshape(2, -1), length=length)


def both_measures(g, sample=400):
    """The peer takes a sample of the sources, and our values for those are compared with its own.

    It runs on one thread and finds one measure a call. Two processes would halve its time, so half is counted.
    A source of a subset takes it up to a fifth longer than one of a whole run, and that is taken off too.
    """
    sources = np.random.default_rng(1).choice(g.num_vertices, sample, replace=False)

    def peer():
        graph = pj.to_igraph(g)
        arguments = {"weights": g.weights["length"].tolist(), "sources": sources.tolist()}
        return lambda: np.r_[graph.betweenness(**arguments), graph.edge_betweenness(**arguments)]

    def agree(ours, theirs):
        is_source = np.bincount(sources, minlength=g.num_vertices)
        some = pj.betweenness(g, source_weights=is_source, method=ours.method)
        rest = pj.betweenness(g, source_weights=1 - is_source, method=ours.method)
        return np.allclose(np.r_[ours.vertex, ours.edge], theirs + np.r_[rest.vertex, rest.edge], 1e-9) and np.allclose(
            np.r_[some.vertex, some.edge], theirs, 1e-9
        )

    share = 2 * 1.2 * sample / g.num_vertices
    return Contest(lambda threads: pj.betweenness(g, threads=threads), peer, agree, share, 3)


ROWS = {
    "betweenness": Row(
        "Vertex and edge betweenness", "Pittsburgh, two-way", "igraph", 20, 100, lambda: both_measures(pittsburgh())
    ),
}
