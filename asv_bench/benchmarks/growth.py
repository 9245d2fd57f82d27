"""How time and memory grow with ten times the vertices, and jobs that no peer finishes."""

import functools
import timeit

import numpy as np
from numba.core import event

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
    "nested triangles": workloads.nested_triangles,
    "wheel": workloads.wheel,
    "ring": workloads.ring,
    "spread grid": workloads.spread_grid,
    "directed grid": workloads.directed_grid,
    "snake": lambda n: pj.generators.snake(round(n**0.5)),
    "points": points,
    "terrain": lambda n: workloads.terrain(round(n**0.5)),
    "blobs": lambda n: workloads.blobs(round(n ** (1 / 3)), 200),
    "random walk": walk,
    "chord fan": pj.generators.chord_fan,
    "dual of the chord fan": workloads.chord_fan_dual,
}
CALLS = {
    "shortest_paths": functools.partial(pj.shortest_paths, source=0),
    "max_flow": lambda g: pj.max_flow(g, g.num_vertices // 3 + 99, 2 * g.num_vertices // 3 + 99),
    "stretch_factor": functools.partial(pj.stretch_factor, metric="l1"),
    "steiner_hull": pj.steiner_hull,
    "cost_distance": lambda cost: pj.cost_distance(cost, (len(cost) // 2, len(cost) // 2)),
    "volume_cut": lambda capacities: pj.volume_cut(*capacities),
    "min_cut": pj.min_cut,
    "girth": pj.girth,
    "minimum_ratio_cycle": pj.minimum_ratio_cycle,
    "gomory_hu_tree": pj.gomory_hu_tree,
    "minimum_cycle_basis": pj.minimum_cycle_basis,
}
_TREES = "gomory_hu_tree", "minimum_cycle_basis"
ROWS = {
    f"growth-{call}-{family}": (call, family)
    for call in ("shortest_paths", "max_flow", "min_cut", "girth", *_TREES)
    for family in list(FAMILIES)[: 6 if call in _TREES else 7]
}
ROWS |= {
    "growth-gomory_hu_tree-chord fan": ("gomory_hu_tree", "dual of the chord fan"),
    "growth-minimum_cycle_basis-chord fan": ("minimum_cycle_basis", "chord fan"),
}
ROWS |= {f"growth-ratio-{family}": ("minimum_ratio_cycle", family) for family in ("directed grid", "snake")}
ROWS |= {"growth-stretch": ("stretch_factor", "random walk"), "growth-hull": ("steiner_hull", "points")}
ROWS |= {"growth-cost_distance": ("cost_distance", "terrain"), "growth-volume_cut": ("volume_cut", "blobs")}
_ten_million = functools.partial(workloads.undirected_grid, 10**7)


def _many_streets():
    pj.DistanceOracle(g := pj.generators.streets(3000), length=g.weights["length"] / 3)  # loads the kernels
    return pj.generators.streets(10**7)


def _motorcycle():
    from skimage.data import stereo_motorcycle

    return stereo_motorcycle()[:2]


def _discs():
    """A square full of obstacles, with sources on two opposite sides and sinks on the other two."""
    import shapely

    discs = shapely.buffer(shapely.points(100 * points(1000)), 1, quad_segs=3)
    upright = np.array([[(-2, 10), (-2, 90)], [(102, 10), (102, 90)]])
    return shapely.box(-2, -2, 102, 102).difference(shapely.union_all(discs)), upright, upright[:, :, ::-1]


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
    "scale-oracle": (
        "Building an oracle of 4 GB, streets(10⁷)",
        _many_streets,
        functools.partial(pj.DistanceOracle, max_bytes=4 * 10**9),
    ),
    "scale-cost-distance": (
        "`cost_distance`, terrain(10,000)",
        functools.partial(workloads.terrain, 10**4),
        CALLS["cost_distance"],
    ),
    "scale-volume": (
        "`volume_cut`, blobs(512, 200)",
        functools.partial(workloads.blobs, 512, 200),
        CALLS["volume_cut"],
    ),
    "scale-image": (
        "`grid_cut`, denoise(200) at 3163 by 3163",
        functools.partial(workloads.denoise, 200, k=3163),
        lambda capacities: pj.grid_cut(*capacities),
    ),
    **{
        f"large-region-{inside}": (
            f"`ratio_region` by {inside}, the camera at 1024 by 1024",
            lambda: workloads.picture(1024),
            functools.partial(pj.ratio_region, inside=inside),
        )
        for inside in ("area", "contrast")
    },
    "large-stereo": ("`stereo`, 741 by 500 pixels at 65 disparities", _motorcycle, lambda pair: pj.stereo(*pair, 64)),
    "large-polygon": (
        "`polygon_flow`, 10,000 corners around 1,000 discs",
        _discs,
        lambda question: pj.polygon_flow(*question),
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
    """The least seconds of a few calls, and the bytes above what the process held before."""
    for _ in range(2):  # the first call loads kernels and fills what the graph derives once; a long one hides that
        with event.install_recorder("numba:compile") as compiling:
            seconds, peak = median_time(lambda: added_bytes(lambda: call(item)), most=1)
        if seconds > 15 and not compiling.buffer:
            return seconds, peak
    return min(seconds, *timeit.repeat(lambda: call(item), number=1, repeat=2 if seconds > 1 else 5)), peak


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
