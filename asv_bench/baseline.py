"""Record the answers, work counts and times of every method, and compare two such records.

A change that should alter none of them is checked by recording before and after it:

    python asv_bench/baseline.py record before.json
    python asv_bench/baseline.py record after.json --only flows,cuts
    python asv_bench/baseline.py compare before.json after.json

Only public calls are made, so any version of the package can be recorded.
"""

import argparse
import dataclasses
import functools
import hashlib
import json
import re
import sys
import time
from pathlib import Path

import numpy as np

import planarjit as pj
from planarjit import generators

SLOWER = 1.15
"""A time counts as changed beyond this ratio, and beyond a millisecond."""


@functools.cache
def graph(kind, size):
    """One of the spread of inputs, with about `size` vertices."""
    side = round(size**0.5)
    if kind in ("grid", "shifted", "cylinder"):
        return getattr(generators, kind)(side)
    if kind in ("delaunay", "streets"):
        return getattr(generators, kind)(size)

    random = np.random.default_rng(0)
    base = generators.delaunay(size)
    if kind == "floats":
        weights = np.exp(random.normal(0, 3, base.num_edges))
        return base.with_weights(length=weights, capacity=weights)
    if kind == "geometric":
        return pj.from_edges(base.tail, base.head, xy=base.xy)
    if kind == "path":
        return pj.from_edges(np.arange(size - 1), np.arange(1, size), xy=random.random((size, 2)))
    tail, head = np.hstack([[base.tail, base.head], random.integers(size, size=(2, 12))])  # "bridges"
    weights = random.integers(1, 999, tail.size)
    return pj.from_edges(tail, head, length=weights, capacity=weights)


def methods_of(call):
    """The names that a call offers when it refuses an unknown one."""
    try:
        call(method="?")
    except pj.InputError as error:
        return re.findall(r'"([a-z0-9-]+)"', str(error))
    except TypeError:
        return [None]
    raise AssertionError("an unknown method was accepted")


def spread(g, count, seed=0):
    return np.random.default_rng(seed).choice(g.num_vertices, count, replace=False)


def ask_oracle(g, **options):
    oracle = pj.DistanceOracle(g, **options)
    sources, targets = spread(g, 40), spread(g, 40, 1)
    answers = [oracle.distance(sources, targets), oracle.matrix(sources[:8]), oracle.path(sources[0], targets[0])]
    oracle.update([3, 50], [7, 1])
    return [*answers, oracle.distance(sources, targets)]


def ask_face(g, **options):
    paths = pj.MultiSourcePaths(g, g.outer_face, **options)
    return [paths.distance(paths.vertices[3], spread(g, 50)), paths.pivots]


def ask_dense(g, **options):
    dense = pj.dense_distance_graph(g, pj.r_division(g, 200), external=True)
    return dense.shortest_paths(dense.vertices(0)[0] if callable(dense.vertices) else dense.vertices[0], **options)


def ask_commodities(solve, g, **options):
    sinks = g.face_vertices(g.outer_face)[:4]
    return solve(g, spread(g, 4), sinks, [30, 20, 10, 40], **options)


def ask_supplies(g, **options):
    supply, demand = np.zeros((2, g.num_vertices), np.int64)
    supply[spread(g, 9)] = 40
    demand[spread(g, 9, 1)] = 40
    return pj.feasible_flow(g, supply=supply, demand=demand, **options)


def picture(g):
    side = round(g.num_vertices**0.5) * 2
    rows, columns = np.indices((side, side)) / side
    return 200.0 * (np.hypot(rows - 0.5, columns - 0.4) < 0.3) + 20 * columns


def ask_segment(g):
    pixels = picture(g)
    noisy = pixels + np.random.default_rng(0).normal(0, 20, pixels.shape)
    return pj.segment(noisy, pixels > 210, pixels < 2)


def points(g, count):
    return g.xy[: max(g.num_vertices // count, 12)]


ANY = "grid", "streets", "floats", "bridges"
UNDIRECTED = "delaunay", "floats", "bridges"
# family, name, inputs, the size for "auto", and the call. Named methods get a tenth of that size.
QUESTIONS = [
    ("graph", "from_edges", ["delaunay", "bridges"], 50_000, lambda g: pj.from_edges(g.tail, g.head).is_planar),
    ("graph", "dual", ["delaunay"], 50_000, lambda g: pj.dual(g).to_arrow().to_pydict()["head"]),
    ("graph", "triangulate", ["streets"], 20_000, lambda g: pj.triangulate(g).graph.head),
    ("graph", "contract", ["streets"], 20_000, lambda g: pj.contract(g, np.arange(0, g.num_edges, 3)).graph.head),
    ("division", "separator", ["delaunay", "streets"], 50_000, pj.separator),
    ("division", "r_division", ["delaunay", "streets"], 50_000, lambda g: pj.r_division(g, 500).vertex_piece),
    ("division", "low_diameter", ["delaunay"], 20_000, lambda g: pj.low_diameter_decomposition(g, 900)),
    ("paths", "shortest_paths", [*ANY, "shifted"], 50_000, lambda g, **o: pj.shortest_paths(g, 7, **o)),
    ("paths", "hops", ["grid"], 50_000, lambda g, **o: pj.shortest_paths(g, [7, 99], length=1, **o)),
    ("paths", "feasible_prices", ["shifted"], 20_000, pj.feasible_prices),
    ("paths", "replacement_paths", ANY, 20_000, lambda g, **o: pj.replacement_paths(g, *spread(g, 2), **o)),
    ("paths", "face_distances", ["grid", "floats"], 10_000, lambda g, **o: pj.face_distances(g, g.outer_face, **o)),
    ("paths", "multi_source", ["grid", "floats"], 10_000, ask_face),
    ("paths", "dense_graph", ["grid", "floats"], 20_000, ask_dense),
    ("oracles", "oracle", ANY, 20_000, ask_oracle),
    ("oracles", "many", ANY, 20_000, lambda g, **o: pj.many_distances(g, spread(g, 60), spread(g, 60, 1), **o)),
    ("flows", "st_flow", [*UNDIRECTED, "streets"], 50_000, lambda g, **o: pj.max_flow(g, *spread(g, 2), **o)),
    ("flows", "cylinder", ["cylinder"], 20_000, lambda g, **o: pj.max_flow(g, *np.arange(g.num_vertices)[-2:], **o)),
    ("flows", "set_flow", UNDIRECTED, 30_000, lambda g, **o: pj.max_flow(g, *spread(g, 80).reshape(2, -1), **o)),
    ("flows", "vertex_flow", ["delaunay"], 10_000, lambda g, **o: pj.max_flow(g, 1, 2, vertex_capacity=400, **o)),
    ("flows", "feasible_flow", ["delaunay", "floats"], 10_000, ask_supplies),
    ("flows", "decompose_flow", ["floats"], 20_000, lambda g: pj.decompose_flow(pj.max_flow(g, 1, 2))),
    ("flows", "matching", ["grid"], 20_000, lambda g: pj.bipartite_matching(g)),
    ("cuts", "min_cut", [*UNDIRECTED, "grid"], 20_000, pj.min_cut),
    ("cuts", "st_cut", UNDIRECTED, 20_000, lambda g, **o: pj.min_cut(g, source=1, sink=2, **o)),
    ("cuts", "girth", [*UNDIRECTED, "grid"], 20_000, pj.girth),
    ("cuts", "gomory_hu_tree", UNDIRECTED, 10_000, pj.gomory_hu_tree),
    ("cuts", "cycle_basis", ["delaunay", "floats"], 5_000, pj.minimum_cycle_basis),
    ("cuts", "sparsest_cut", ["delaunay", "floats"], 3_000, functools.partial(ask_commodities, pj.sparsest_cut)),
    ("cuts", "route_demands", ["delaunay"], 3_000, functools.partial(ask_commodities, pj.route_demands)),
    ("grids", "grid_cut", ["grid"], 50_000, lambda g, **o: pj.grid_cut(*generators.denoise(picture(g), 60), **o)),
    ("grids", "segment", ["grid"], 20_000, ask_segment),
    ("grids", "restore", ["grid"], 5_000, lambda g: pj.restore(picture(g).astype(np.uint8), 30)),
    ("grids", "expansion", ["grid"], 5_000, lambda g: pj.alpha_expansion(abs(picture(g)[..., None] - [0, 9, 210]), 9)),
    ("metrics", "diameter", ANY, 10_000, functools.partial(pj.diameter, reachable=True)),
    ("metrics", "eccentricities", ["grid", "floats"], 5_000, pj.eccentricities),
    ("metrics", "wiener_index", ANY, 5_000, functools.partial(pj.wiener_index, reachable=True)),
    ("metrics", "stretch_factor", ["geometric", "path"], 5_000, pj.stretch_factor),
    ("metrics", "l1_stretch", ["path"], 5_000, functools.partial(pj.stretch_factor, metric="l1")),
    ("metrics", "maximum_detour", ["geometric"], 3_000, pj.maximum_detour),
    ("metrics", "best_shortcut", ["geometric", "path"], 400, pj.best_shortcut),
    ("metrics", "worst_shortcut", ["geometric"], 400, pj.worst_shortcut),
    ("steiner", "steiner_hull", ["delaunay"], 20_000, lambda g: pj.steiner_hull(g.xy, 3)),
    ("steiner", "full_trees", ["delaunay"], 20_000, lambda g, **o: pj.full_steiner_trees(points(g, 200), **o)),
    ("steiner", "steiner_tree", ["delaunay"], 20_000, lambda g, **o: pj.steiner_tree(points(g, 300), **o)),
]


def public_values(answer):
    if dataclasses.is_dataclass(answer):
        fields = [field.name for field in dataclasses.fields(answer) if not field.name.startswith("_")]
        return [value for name in fields for value in public_values(getattr(answer, name))]
    if isinstance(answer, list) and not all(isinstance(part, int) for part in answer):
        return [value for part in answer for value in public_values(part)]
    return [np.asarray(answer)]


def digest(answer):
    hashed = hashlib.sha256()
    for values in public_values(answer):
        hashed.update(f"{values.dtype}{values.shape}".encode())
        hashed.update(repr(values.tolist()).encode() if values.dtype == object else values.tobytes())
    return hashed.hexdigest()[:16]


def measure(call, repeats):
    try:
        answer = call()
    except pj.PlanarJitError as error:
        return {"answer": type(error).__name__}
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    work = getattr(answer, "_work", getattr(answer, "_scans", None))
    return {"answer": digest(answer), "work": repr(work), "seconds": min(times, default=None)}


def record(path, only, repeats):
    rows = {}
    for family, name, kinds, size, ask in QUESTIONS:
        if only and family not in only and name not in only:
            continue
        for method in methods_of(functools.partial(ask, graph(kinds[0], size // 10))):
            for kind in kinds:
                g = graph(kind, size if method in (None, "auto") else size // 10)
                call = functools.partial(ask, g) if method is None else functools.partial(ask, g, method=method)
                rows[f"{family} {name} {method or ''} {kind}"] = measure(call, repeats)
        path.write_text(json.dumps(rows, indent=1))


def compare(before_path, after_path):
    """Print what differs, and return how many answers do."""
    before, after = (json.loads(path.read_text()) for path in (before_path, after_path))
    shared = [key for key in after if key in before]
    ratios = []
    for key in shared:
        old, new = before[key], after[key]
        for field in "answer", "work":
            if old.get(field) != new.get(field):
                print(f"{key}: {field} was {old.get(field)}, is {new.get(field)}")
        if old.get("seconds") and new.get("seconds"):
            ratios.append(new["seconds"] / old["seconds"])
            if ratios[-1] > SLOWER and new["seconds"] - old["seconds"] > 1e-3:
                print(f"{key}: took {old['seconds']:.4f} s, takes {new['seconds']:.4f} s")

    changed = sum(before[key]["answer"] != after[key]["answer"] for key in shared)
    print(f"{len(shared)} rows compared, {changed} answers changed")
    if ratios:
        print(f"the geometric mean of new over old times is {np.exp(np.log(ratios).mean()):.3f}")
    return changed


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("action", choices=["record", "compare"])
    parser.add_argument("files", type=Path, nargs="+")
    parser.add_argument("--only", default="", help="families or questions, with commas between")
    parser.add_argument("--repeats", type=int, default=5, help="timed runs of each call; 0 for no times")
    arguments = parser.parse_args()
    if arguments.action == "compare":
        sys.exit(1 if compare(*arguments.files) else 0)
    record(arguments.files[0], set(filter(None, arguments.only.split(","))), arguments.repeats)


if __name__ == "__main__":
    main()
