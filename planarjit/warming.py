"""Small calls that compile what `auto` needs for each kind of job."""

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


def _graphs() -> list[Graph]:
    """With whole weights, and with floats."""
    g = pj.generators.delaunay(600)
    return [g, g.with_weights(length=g.weights["length"] / 7, capacity=g.weights["capacity"] / 7)]


def _files() -> None:
    with tempfile.TemporaryDirectory() as folder:
        g = pj.generators.streets(600)
        pj.write(g, Path(folder, "g.arrow"))
        assert pj.read(Path(folder, "g.arrow")).is_planar
        pj.read({"u": 10**12 + 7 * g.tail, "v": 10**12 + 7 * g.head}).index_of([10**12 + 7 * g.tail[0]])


def _paths() -> None:
    for g in _graphs():
        pj.shortest_paths(g, 0, limit=0)
        pj.shortest_paths(g, 0, length=1, limit=0)
    for g in *_graphs(), pj.generators.shifted(30):
        pj.shortest_paths(g, 0).path(1)
        pj.shortest_paths(g, 0, length=1)
        pj.face_distances(g, g.outer_face)
        pj.replacement_paths(g, 0, 1)


def _oracle() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for g in _graphs():
            pj.DistanceOracle(g).save(Path(folder, "o.arrow"))
            for oracle in pj.DistanceOracle.load(Path(folder, "o.arrow")), pj.DistanceOracle(g, 0):
                list(pair_tables(oracle._ids, oracle.distance, pa.table({"source": [0], "target": [1]}), Options()))
                for targets in None, np.arange(40):
                    oracle.matrix(np.arange(40), targets)
                oracle.path(0, 1)
                oracle.update([0], [5])


def _flows() -> None:
    for g in _graphs():
        pj.max_flow(g, 0, 1)
        pj.max_flow(g, supply=np.arange(600) % 2 * 900, demand=(np.arange(600) % 3 == 0) * 900)
    for method in "dual-newton", "borradaile-klein", "hochbaum":
        pj.max_flow(pj.generators.cylinder(20), 400, 401, method=method)
    pj.max_flow(pj.generators.grid(9), 0, 80, method="hassin")


def _images() -> None:
    capacities = pj.generators.denoise(np.arange(256 * 256).reshape(256, 256) % 251, 200)
    for scale in 1, 1.1:
        pj.grid_cut(*(scale * array for array in capacities))


def _cuts() -> None:
    for g in _graphs():
        pj.min_cut(g)
        pj.girth(g)
        pj.gomory_hu_tree(g).cut(0, 1)
        pj.minimum_cycle_basis(g).cycle(0)


def _measures() -> None:
    for g in _graphs():
        pj.diameter(g)
        pj.eccentricities(g, method="hierarchy")
        pj.distance_sums(g)
        pj.stretch_factor(g)


def _shortcuts() -> None:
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
    with contextlib.suppress(pj.MissingExtraError):
        pj.steiner_tree(points)


TOPICS: dict[str, Callable[[], None]] = {
    "files": _files,
    "paths": _paths,
    "oracle": _oracle,
    "flows": _flows,
    "images": _images,
    "cuts": _cuts,
    "measures": _measures,
    "shortcuts": _shortcuts,
    "demands": _demands,
    "steiner": _steiner,
}


def warm_up(topic: str) -> None:
    TOPICS[topic]()
