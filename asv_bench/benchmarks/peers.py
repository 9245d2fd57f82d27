"""Each peer's own graph object, built outside the clock."""

import numpy as np

import planarjit as pj


def arcs(g, column):
    both = ~g.directed
    weight = g.weights[column]
    return np.r_[g.tail, g.head[both]], np.r_[g.head, g.tail[both]], np.r_[weight, weight[both]]


def scipy_dijkstra(g):
    """A function from sources to their rows of distances. Parallel arcs stay separate entries."""
    from scipy.sparse import csgraph, csr_array

    tail, head, length = arcs(g, "length")
    order = np.argsort(tail, kind="stable")
    first = np.r_[0, np.cumsum(np.bincount(tail, minlength=g.num_vertices))]
    parts = length[order].astype(float), head[order].astype(np.int32), first.astype(np.int32)
    matrix = csr_array(parts, shape=(g.num_vertices,) * 2)
    return lambda sources: csgraph.dijkstra(matrix, indices=sources)


class RoutingKit:
    def __init__(self, g):
        import routingkit_cch

        self.library, self.vertices = routingkit_cch, g.num_vertices
        self.tail, self.head, self.length = (column.tolist() for column in arcs(g, "length"))
        self.x, self.y = (axis.tolist() for axis in (g.xy - g.xy.mean(axis=0)).T)

    def build(self):
        order = self.library.compute_order_inertial(self.vertices, self.tail, self.head, self.y, self.x)
        self.hierarchy = self.library.CCH(order, self.tail, self.head, False)
        self.metric = self.library.CCHMetric(self.hierarchy, self.length)
        return self

    def distances(self, sources, targets):
        query = self.library.CCHQuery(self.metric)
        return [query.run(source, target).distance for source, target in zip(sources, targets, strict=True)]

    def matrix(self, sources, targets):
        pinned = self.library.CCHOneToMany(self.metric, targets)
        return [pinned.distances_from(source) for source in sources]


def ortools_flow(g, source, sink, column="capacity", more=None):
    """A function that gives the flow's value. Each call solves from scratch."""
    from ortools.graph.python import max_flow

    solver = max_flow.SimpleMaxFlow()
    solver.add_arcs_with_capacity(*arcs(g, column))
    if more:
        solver.add_arcs_with_capacity(*more)

    def solve():
        if solver.solve(source, sink) != solver.OPTIMAL:
            raise RuntimeError("OR-Tools found no optimal flow")
        return solver.optimal_flow()

    return solve


def ortools_many(g, sources=None, sinks=None, supply=None, demand=None):
    n = g.num_vertices
    if supply is None:
        supply, demand = (2**40 * np.bincount(ends, minlength=n) for ends in (sources, sinks))
    sources, sinks = np.flatnonzero(supply), np.flatnonzero(demand)
    more = np.r_[0 * sources + n, sinks], np.r_[sources, 0 * sinks + n + 1], np.r_[supply[sources], demand[sinks]]
    return ortools_flow(g, n, n + 1, "length", more)


def pymaxflow_cut(source, sink, right, down):
    """Builds its graph, solves, and reads the sides."""
    import maxflow

    graph = maxflow.Graph[float if right.dtype.kind == "f" else int](source.size, 2 * source.size)
    nodes = graph.add_grid_nodes(source.shape)
    graph.add_grid_edges(nodes, np.pad(right, [(0, 0), (0, 1)]), [[0, 0, 0], [0, 0, 1], [0, 0, 0]], symmetric=True)
    graph.add_grid_edges(nodes, np.pad(down, [(0, 1), (0, 0)]), [[0, 0, 0], [0, 0, 0], [0, 1, 0]], symmetric=True)
    graph.add_grid_tedges(nodes, source, sink)
    value = graph.maxflow()
    graph.get_grid_segments(nodes)
    return value


def thinmaxflow_cut(source, sink, right, down):
    """Its graph takes one Python call an arc, so this returns only the solving, which works once."""
    import thinmaxflow

    graph, cell = thinmaxflow.GraphInt(source.size, 2 * source.size), np.arange(source.size).reshape(source.shape)
    graph.add_node(source.size)
    for arc in zip(*(a.ravel().tolist() for a in (cell, source, sink)), strict=True):
        graph.add_tweights(*arc)
    for ends in (cell[:, :-1], cell[:, 1:], right, right), (cell[:-1], cell[1:], down, down):
        for arc in zip(*(a.ravel().tolist() for a in ends), strict=True):
            graph.add_edge(*arc)
    return graph.maxflow


def igraph_bellman_ford(g, source):
    graph, length = pj.to_igraph(g), g.weights["length"].tolist()
    return lambda: graph.distances(source, weights=length, algorithm="bellman_ford")[0]


def scipy_without_edges(g, source, target, edges):
    """One search for each edge of a directed graph."""
    lengths = (np.where(np.arange(g.num_edges) == edge, np.inf, g.weights["length"]) for edge in edges)
    searches = [scipy_dijkstra(g.with_weights(length=length)) for length in lengths]
    return lambda: [search(source)[target] for search in searches]


def networkx_basis(g):
    """A function that gives the total length."""
    import networkx

    graph = networkx.Graph()
    graph.add_weighted_edges_from(zip(g.tail.tolist(), g.head.tolist(), g.weights["length"].tolist(), strict=True))
    return lambda: sum(
        networkx.path_weight(graph, [*cycle, cycle[0]], "weight")
        for cycle in networkx.minimum_cycle_basis(graph, "weight")
    )


def networkx_steiner(g):
    """A function that gives the length of Mehlhorn's tree."""
    import networkx

    graph = networkx.Graph()
    graph.add_weighted_edges_from(zip(g.tail.tolist(), g.head.tolist(), g.weights["length"].tolist(), strict=True))
    terminals = g.terminals.tolist()
    return lambda: networkx.approximation.steiner_tree(graph, terminals, method="mehlhorn").size("weight")


def rustworkx_is_planar(g):
    import rustworkx

    graph = rustworkx.PyGraph()
    graph.extend_from_edge_list(list(zip(g.tail.tolist(), g.head.tolist(), strict=True)))
    return lambda: rustworkx.is_planar(graph)


def pandarm_network(g):
    import pandarm
    import pandas as pd

    columns = map(pd.Series, (*g.xy.T, g.tail, g.head))
    return pandarm.Network(*columns, pd.DataFrame({"length": g.weights["length"]}), crs=3857)
