"""How time and memory grow with ten times the vertices, and jobs that no peer finishes."""

import functools

import numpy as np

import planarjit as pj

from . import workloads
from .contests import median_time
from .footprints import added_bytes


def points(n):
    return np.random.default_rng(0).random((n, 2))


def walk(n):
    return pj.from_edges(np.arange(n - 1), np.arange(1, n), xy=np.cumsum(points(n) - 0.5, axis=0))


FAMILIES = {
    "grid": workloads.undirected_grid,
    "delaunay": pj.generators.delaunay,
    "points": points,
    "random walk": walk,
}
CALLS = {
    "shortest_paths": functools.partial(pj.shortest_paths, source=0),
    "max_flow": lambda g: pj.max_flow(g, g.num_vertices // 3 + 99, 2 * g.num_vertices // 3 + 99),
    "stretch_factor": functools.partial(pj.stretch_factor, metric="l1"),
    "steiner_hull": pj.steiner_hull,
    "min_cut": pj.min_cut,
    "girth": pj.girth,
    "gomory_hu_tree": pj.gomory_hu_tree,
    "minimum_cycle_basis": pj.minimum_cycle_basis,
}
ROWS = {
    f"growth-{call}-{family}": (call, family)
    for call in ("shortest_paths", "max_flow", "min_cut", "girth", "gomory_hu_tree", "minimum_cycle_basis")
    for family in ("grid", "delaunay")
}
ROWS |= {"growth-stretch": ("stretch_factor", "random walk"), "growth-hull": ("steiner_hull", "points")}
_ten_million = functools.partial(workloads.undirected_grid, 10**7)
LARGE = {
    "large-tree": ("`gomory_hu_tree`, FLA", workloads.florida, pj.gomory_hu_tree),
    "large-basis": ("`minimum_cycle_basis`, FLA", workloads.florida, pj.minimum_cycle_basis),
    "large-tree-ny": (
        "`gomory_hu_tree`, NY with lengths as capacities",
        workloads.new_york,
        functools.partial(pj.gomory_hu_tree, capacity="length"),
    ),
    "scale-source": ("One source, grid(3163)", _ten_million, CALLS["shortest_paths"]),
    "scale-flow": ("One st-flow, grid(3163)", _ten_million, CALLS["max_flow"]),
    "scale-image": (
        "`grid_cut`, denoise(200) at 3163 by 3163",
        functools.partial(workloads.denoise, 200, k=3163),
        lambda capacities: pj.grid_cut(*capacities),
    ),
    "large-eccentricities": ("`eccentricities`, NY", workloads.new_york, pj.eccentricities),
    "large-sums": ("`distance_sums`, NY", workloads.new_york, pj.distance_sums),
    "large-detour": ("`maximum_detour`, grid(1000)", lambda: workloads.undirected_grid(10**6), pj.maximum_detour),
    **{
        f"large-steiner-{n}": (
            f"`steiner_tree`, {n} random terminals",
            functools.partial(points, n),
            pj.steiner_tree,
        )
        for n in (100, 500)
    },
}


def cost(call, item):
    """The seconds, and the bytes above what the process held before."""
    call(item)  # loads the kernels, and what the graph derives once
    peak = added_bytes(lambda: call(item))
    return median_time(lambda: call(item))[0], peak


def grown(call, family, sizes=(10**5, 10**6)):
    CALLS[call](FAMILIES[family](3000))  # loads the kernels
    return [cost(CALLS[call], FAMILIES[family](size)) for size in sizes]


class Growth:
    params = list(ROWS)
    param_names = ["row"]

    def track_time(self, row):
        small, large = grown(*ROWS[row])
        return large[0] / small[0]

    def track_memory(self, row):
        small, large = grown(*ROWS[row])
        return large[1] / small[1]

    track_time.unit = track_memory.unit = "times, for ten times the vertices"


class Large:
    params = list(LARGE)
    param_names = ["row"]
    number, repeat, rounds, warmup_time = 1, 1, 1, 0

    def setup(self, row):
        _, make, self.call = LARGE[row]
        self.item = make()
        self.call(self.item)

    def time_call(self, row):
        self.call(self.item)

    def peakmem_call(self, row):
        self.call(self.item)


class CutTreeMethods:
    params = [["gomory-hu", "wulff-nilsen", "borradaile-sankowski-wulff-nilsen"], [5000, 50_000]]
    param_names = ["method", "vertices"]
    number, repeat, rounds, warmup_time = 1, 1, 1, 0

    def setup(self, method, vertices):
        pj.gomory_hu_tree(pj.generators.delaunay(2000), method=method)
        self.g = pj.generators.delaunay(vertices)

    def time_tree(self, method, vertices):
        return pj.gomory_hu_tree(self.g, method=method)

    def track_work(self, method, vertices):
        return self.time_tree(method, vertices)._work / vertices

    track_work.unit = "steps a vertex"
