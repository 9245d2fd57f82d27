"""Small calls that compile what `auto` needs for each kind of job.

`planarjit warmup` runs the topics in `TOPICS`. The results are thrown away: each call is here for the kernels that it
reaches. Those are compiled once for integer weights and once for floats, so most topics ask about both.
"""

import contextlib
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pyarrow as pa

import planarjit as pj
from planarjit.graph.graph import Graph
from planarjit.io.options import Options
from planarjit.io.tables.distance_tables import pair_tables
from planarjit.oracles.oracle import DistanceOracle


def _graphs() -> list[Graph]:
    """With whole weights, and with floats."""
    g = pj.generators.delaunay(600)
    return [g, g.with_weights(length=g.weights["length"] / 7, capacity=g.weights["capacity"] / 7)]


def _files() -> None:
    with tempfile.TemporaryDirectory() as folder:
        g = pj.generators.streets(600)
        pj.write(g, Path(folder, "g.arrow"))
        assert pj.read(Path(folder, "g.arrow")).is_planar

    # Large ids with gaps, as in OpenStreetMap, need kernels that consecutive ones do not.
    tail_ids = 10**12 + 7 * g.tail
    head_ids = 10**12 + 7 * g.head
    pj.read({"u": tail_ids, "v": head_ids}).index_of(tail_ids[:1])


def _paths() -> None:
    for g in _graphs():
        pj.shortest_paths(g, 0, limit=0)
        pj.shortest_paths(g, 0, length=1, limit=0)
    for g in *_graphs(), pj.generators.shifted(30):
        pj.shortest_paths(g, 0).path(1)
        pj.shortest_paths(g, 0, length=1)
        pj.face_distances(g, g.outer_face)
        pj.replacement_paths(g, 0, 1)
        pj.minimum_ratio_cycle(g)


def _oracle() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for g in _graphs():
            file = Path(folder, "o.arrow")
            pj.DistanceOracle(g).save(file)
            _query(pj.DistanceOracle.load(file))
            _query(pj.DistanceOracle(g, max_bytes=0))


def _query(oracle: DistanceOracle) -> None:
    pairs = pa.table({"source": [0], "target": [1]})
    list(pair_tables(oracle._ids, oracle.distance, pairs, Options()))
    oracle.matrix(np.arange(40))
    oracle.matrix(np.arange(40), np.arange(40))
    oracle.path(0, 1)
    oracle.update([0], [5])


def _isochrones() -> None:
    for g in _graphs():
        found = pj.isochrones(g, g.locate(g.xy), 1, length=1, nearest=True)
        found._cut_lines()


def _equilibrium() -> None:
    g = pj.from_edges([0, 0], [1, 1], length=[1, 2], capacity=1)
    for method in "algorithm-b", "frank-wolfe":
        pj.equilibrium(g, [[0, 9], [0, 0]], method=method)


def _access() -> None:
    for g in _graphs():
        for method in "search", "sweeps":
            pj.accessibility(g, 1, 0, method=method)
            pj.distances_within(g, 0, method=method)
        for way in "search", "sweeps", "labels":
            pj.nearest_targets(g, [0, 1], 1, method=way)


def _closures() -> None:
    pj.closure_costs(_graphs()[0], pj.Demand([0], [1]))


def _skims() -> None:
    zones = np.arange(40)
    for g in *_graphs(), pj.generators.grid(9).with_weights(length=0):
        for ends in zones[:1], zones:  # by listed paths, and by sweeps
            pj.skim(g, ends, along="length")
            pj.link_loads(g, ends[:, None], ends, 1)


def _betweenness() -> None:
    for method in "hierarchy", "brandes":  # both take all lengths as floats
        pj.betweenness(_graphs()[0], method=method)


def _flows() -> None:
    for g in _graphs():
        pj.max_flow(g, 0, 1)
        vertex = np.arange(g.num_vertices)
        pj.max_flow(g, supply=np.where(vertex % 2 == 1, 900, 0), demand=np.where(vertex % 3 == 0, 900, 0))

    # "auto" takes these methods only on graphs of a certain shape or size.
    for method in "dual-newton", "borradaile-klein", "hochbaum":
        pj.max_flow(pj.generators.cylinder(20), 400, 401, method=method)
    pj.max_flow(pj.generators.grid(9), 0, 80, method="hassin")


def _images() -> None:
    capacities = pj.generators.denoise(np.arange(256 * 256).reshape(256, 256) % 251, 200)
    for scale in 1, 1.1:
        pj.grid_cut(*(scale * array for array in capacities))
        source, sink = (scale * array.reshape(16, 64, 64) for array in capacities[:2])
        pj.volume_cut(source, sink, 200)
    for inside in "area", "contrast":
        pj.ratio_region(capacities[0][:20, :20], inside=inside)
    pj.stereo(capacities[0][:20, :20], capacities[1][:20, :20], 2)


def _rasters() -> None:
    cost = np.zeros((3, 3))  # free steps need a kernel of their own
    for neighbours in 4, 8, 16:
        found = pj.cost_distance(cost, (0, 0), neighbours)
    found.path(np.argwhere(found.source == 0)[-1])
    pj.cost_distance(1, (0, 0), elevation=cost)
    pj.patch_costs(cost, [(0, 0), (2, 2)])
    pj.barrier(cost + 0.3, (0, 0), (2, 2))


def _cuts() -> None:
    for g in _graphs():
        pj.min_cut(g)
        pj.girth(g)
        pj.gomory_hu_tree(g).cut(0, 1)
        pj.minimum_cycle_basis(g).cycle(0)
    pj.gomory_hu_tree(pj.generators.spread_grid(40))  # by searches in the dual


def _measures() -> None:
    for g in _graphs():
        pj.diameter(g)
        pj.eccentricities(g, method="hierarchy")
        pj.distance_sums(g)
        pj.stretch_factor(g)


def _new_edges() -> None:
    g = pj.generators.delaunay(30)
    for solver in pj.best_shortcut, pj.worst_shortcut, pj.shortcut_stretches:
        solver(g)


def _demands() -> None:
    g = pj.generators.delaunay(60)
    ends = g.face_vertices(g.outer_face)
    pj.sparsest_cut(g, ends[:2], ends[2:4])
    pj.route_demands(g, ends[:2], ends[2:4])


def _steiner() -> None:
    points = np.random.default_rng(0).random((40, 2))
    pj.steiner_hull(points)
    pj.steiner_network(pj.generators.delaunay(60), range(20), time_limit=1)
    with contextlib.suppress(pj.MissingExtraError):
        pj.steiner_tree(points)


TOPICS: dict[str, Callable[[], None]] = {
    "files": _files,
    "paths": _paths,
    "oracle": _oracle,
    "isochrones": _isochrones,
    "access": _access,
    "closures": _closures,
    "skims": _skims,
    "equilibrium": _equilibrium,
    "betweenness": _betweenness,
    "flows": _flows,
    "images": _images,
    "rasters": _rasters,
    "cuts": _cuts,
    "measures": _measures,
    "shortcuts": _new_edges,
    "demands": _demands,
    "steiner": _steiner,
}


def warm_up(topic: str) -> None:
    """Compile the kernels of one topic into the cache. Processes and workers are sent this function by name."""
    TOPICS[topic]()
