"""Corridors, costs between patches and barriers on a raster. Both sides start from the array."""

import functools

import numpy as np

import planarjit as pj

from .contests import Contest, Row
from .workloads import terrain

_AGREE = functools.partial(np.allclose, rtol=1e-9, atol=0)


def corridor(cost):
    ends = [(len(cost) // 2, column) for column in (len(cost) // 8, 7 * len(cost) // 8)]

    def peer():
        from skimage.graph import MCP_Geometric

        return lambda: sum(MCP_Geometric(cost).find_costs([end])[0] for end in ends)

    return Contest(lambda threads: pj.corridor(cost, *ends, threads=threads).cost, peer, _AGREE, peer_calls=3)


def patch_matrix(cost, count=20):
    cells = np.random.default_rng(1).integers(0, len(cost), (count, 2))

    def peer():
        from skimage.graph import MCP_Geometric

        def matrix():
            search = MCP_Geometric(cost)
            upper = np.zeros((count, count))
            for row in range(count - 1):
                later = cells[row + 1 :]
                upper[row, row + 1 :] = search.find_costs([cells[row]], later)[0][tuple(later.T)]
            return upper + upper.T

        return matrix

    return Contest(lambda threads: pj.patch_costs(cost, cells, threads=threads).matrix, peer, _AGREE, peer_calls=3)


def barrier(cost):
    column = np.indices(cost.shape)[1]
    west, east = column == 0, column == cost.shape[1] - 1

    def peer():
        import maxflow

        def value():
            graph = maxflow.GraphFloat()
            nodes = graph.add_grid_nodes(cost.shape)
            for tail, head in (np.s_[:, :-1], np.s_[:, 1:]), (np.s_[:-1], np.s_[1:]):
                capacity = (2 / (cost[tail] + cost[head])).ravel()
                graph.add_edges(nodes[tail].ravel(), nodes[head].ravel(), capacity, capacity)
            graph.add_grid_tedges(nodes, 1e6 * west, 1e6 * east)
            return graph.maxflow()

        return value

    return Contest(lambda threads: pj.barrier(cost, west, east, threads=threads).value, peer, _AGREE, peer_calls=3)


ROWS = {
    "corridor": Row("Corridor, 8 neighbours", "terrain(2000)", "scikit-image", 6, 20, lambda: corridor(terrain(2000))),
    "patch-costs": Row(
        "Costs between 20 patches", "terrain(1000)", "scikit-image", 6, 20, lambda: patch_matrix(terrain(1000))
    ),
    "barrier": Row("Barrier from side to side", "terrain(1000)", "PyMaxflow", 1, 4, lambda: barrier(terrain(1000))),
}
