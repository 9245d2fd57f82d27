"""Each peer's own graph object, built outside the clock."""

import numpy as np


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


def ortools_flow(g, source, sink):
    """A function that gives the flow's value. Each call solves from scratch."""
    from ortools.graph.python import max_flow

    solver = max_flow.SimpleMaxFlow()
    solver.add_arcs_with_capacity(*arcs(g, "capacity"))

    def solve():
        if solver.solve(source, sink) != solver.OPTIMAL:
            raise RuntimeError("OR-Tools found no optimal flow")
        return solver.optimal_flow()

    return solve


def rustworkx_is_planar(g):
    import rustworkx

    graph = rustworkx.PyGraph()
    graph.extend_from_edge_list(list(zip(g.tail.tolist(), g.head.tolist(), strict=True)))
    return lambda: rustworkx.is_planar(graph)
