"""The benchmarks as asv sees them."""

import contextlib
import functools

import numpy as np
import pyarrow as pa

import planarjit as pj
from planarjit.cli import run

from . import analysis, contests, footprints, workloads


class AgainstPeers:
    params = list(analysis.ROWS)
    param_names = ["row"]
    number, repeat, rounds, warmup_time = 1, (3, 10, 5.0), 1, 0

    def setup(self, row):
        self.contest = analysis.ROWS[row].contest()
        self.contest.ours(None)

    def time_planarjit(self, row):
        self.contest.ours(None)

    def track_peak(self, row):
        return footprints.added_bytes(lambda: self.contest.ours(None))

    def track_speedup(self, row):
        peer, ours = contests.race(self.contest, [None])
        return peer / ours

    track_peak.unit = "bytes"
    track_speedup.unit = "times the peer's speed"


class Footprints:
    params = list(footprints.FOOTPRINTS)
    param_names = ["row"]

    def setup(self, row):
        self.value = footprints.FOOTPRINTS[row].measure()

    def track_share_of_limit(self, row):
        return self.value / footprints.FOOTPRINTS[row].most

    track_share_of_limit.unit = "of the limit"


def _write_tables(k):
    """A grid's edges, shuffled and with sparse 64-bit ids, and a node table with coordinates."""
    random = np.random.default_rng(0)
    cell, ids = np.arange(k * k).reshape(k, k), 10**10 + 1009 * random.permutation(k * k)
    ends = np.array([np.r_[cell[:, :-1].ravel(), cell[:-1].ravel()], np.r_[cell[:, 1:].ravel(), cell[1:].ravel()]])
    tail, head = ids[ends[:, random.permutation(ends.shape[1])]]
    pj.write(pa.table({"u": tail, "v": head, "length": random.random(tail.size)}), "edges.parquet")
    pj.write(pa.table({"id": ids, "x": cell.ravel() % k * 1.0, "y": cell.ravel() // k * 1.0}), "nodes.parquet")
    pj.read({"u": [0], "v": [1], "length": [1.0]}, nodes={"x": [0, 1], "y": [0, 0]})  # compiles the kernels


class Reading:
    """Ten million edges."""

    number, repeat, rounds, warmup_time = 1, 3, 1, 0

    def setup_cache(self):
        _write_tables(2237)

    def time_parquet_table(self):
        pj.read("edges.parquet", nodes="nodes.parquet")

    def peakmem_parquet_table(self):
        self.time_parquet_table()


class Converting:
    """Ten million vertices, through the command."""

    number, repeat, rounds, warmup_time = 1, 1, 1, 0

    def setup_cache(self):
        _write_tables(3163)

    def time_convert(self):
        with contextlib.redirect_stdout(None):
            if run(["convert", "edges.parquet", "graph.arrow", "--nodes", "nodes.parquet"]):
                raise RuntimeError("convert failed")

    def peakmem_convert(self):
        self.time_convert()


class Plotting:
    number, repeat, rounds, warmup_time = 1, 3, 1, 0

    def setup(self):
        self.g = pj.generators.streets(750_000)
        self.tree = pj.shortest_paths(self.g, self.g.nearest([40_000, 40_000]))
        self.time_distance_field()

    def time_distance_field(self):
        pj.plot(self.g, self.tree, file="field.png")


class Divisions:
    params = [["grid(1000)", "delaunay(10⁶)"]]
    param_names = ["graph"]
    number, repeat, rounds, warmup_time = 1, 3, 1, 0

    def setup(self, graph):
        pj.r_division(pj.generators.grid(100), 100)
        self.g = pj.generators.grid(1000) if graph == "grid(1000)" else pj.generators.delaunay(10**6)

    def time_r_division(self, graph):
        pj.r_division(self.g, 1000)


@functools.cache
def _dense_graph(r):
    g = pj.generators.grid(1000)
    return pj.dense_distance_graph(g, pj.r_division(g, r))


class DenseSearches:
    params = [["dense", "fakcharoenphol-rao", "one-copy", "hkrs"], [1000, 100_000]]
    param_names = ["method", "r"]
    number, repeat, rounds, warmup_time = 1, 3, 1, 0

    def setup(self, method, r):
        self.dense = _dense_graph(r)
        self.time_search(method, r)

    def time_search(self, method, r):
        return self.dense.shortest_paths(self.dense.vertices(0)[0], method=method)

    def track_entries_read(self, method, r):
        return 100 * self.time_search(method, r).entries_read / self.dense.num_entries

    track_entries_read.unit = "% of all entries"


class FlowMethods:
    params = [
        ["dual-newton", "borradaile-klein", "eisenstat-klein", "hochbaum", "push-relabel"],
        ["random", "image", "unit"],
    ]
    param_names = ["method", "capacities"]
    number, repeat, rounds, warmup_time = 1, 1, 1, 0

    def setup(self, method, capacities):
        pj.max_flow(workloads.cylinder(20, capacities), 400, 401, method=method)
        self.g = workloads.cylinder(1000, capacities)

    def time_max_flow(self, method, capacities):
        pj.max_flow(self.g, 10**6, 10**6 + 1, method=method)

    def track_work(self, method, capacities):
        return pj.max_flow(self.g, 10**6, 10**6 + 1, method=method)._work / 10**6

    track_work.unit = "steps a vertex"


class ManyTerminals:
    params = [
        ["auto", "incremental-bfs", "hochbaum", "push-relabel", "bkmnw", "klein-mozes", "close-terminals"],
        [
            "NY",
            "NY, one sink",
            "denoise(200)",
            "denoise(5000)",
            "grid, two sides",
            "grid, two halves",
            "grid, close pair",
        ],
    ]
    param_names = ["method", "family"]
    number, repeat, rounds, warmup_time = 1, 1, 1, 0

    def setup(self, method, family):
        single = {"klein-mozes": ("one sink", "pair"), "close-terminals": "pair"}
        if not family.endswith(single.get(method, "")):
            raise NotImplementedError("the method takes fewer terminals")
        size = {"r": 30} if method in ("bkmnw", "close-terminals") else {}
        pj.max_flow(pj.generators.cylinder(20), 400, 401, supply=10**5, method=method, **size)
        self.g, self.ends = workloads.many_terminals(family)

    def time_max_flow(self, method, family):
        return pj.max_flow(self.g, **self.ends, capacity="length", method=method)

    def track_work(self, method, family):
        return self.time_max_flow(method, family)._work / self.g.num_vertices

    track_work.unit = "steps a vertex"


class NegativeLengths:
    """Label correcting is left out where it would take hours."""

    params = [
        [
            "auto",
            "label-correcting",
            "lipton-rose-tarjan",
            "mozes-wulff-nilsen",
            "klein-mozes-weimann",
            "fakcharoenphol-rao",
        ],
        ["shifted", "snake", "fan"],
        [10**5, 10**6],
    ]
    param_names = ["method", "family", "vertices"]
    number, repeat, rounds, warmup_time = 1, 1, 1, 0

    def setup(self, method, family, vertices):
        if vertices > 10**5 and method != "auto":
            raise NotImplementedError("too slow")
        pj.shortest_paths(pj.generators.fan(20_000), 9_999, method=method)
        self.g = getattr(pj.generators, family)(vertices if family == "fan" else round(vertices**0.5))
        self.source = vertices // 2 - 1 if family == "fan" else self.g.num_vertices - 1

    def time_shortest_paths(self, method, family, vertices):
        return pj.shortest_paths(self.g, self.source, method=method)

    def peakmem_shortest_paths(self, method, family, vertices):
        self.time_shortest_paths(method, family, vertices)

    def track_work(self, method, family, vertices):
        return self.time_shortest_paths(method, family, vertices)._work / self.g.num_vertices

    track_work.unit = "steps a vertex"


class Oracles:
    params = [
        [
            *(f"hierarchy, {size} MB" for size in (0, 100, 1000)),
            "fakcharoenphol-rao, 0 MB",
            "linear-space, 0 MB",
            *(f"mozes-sommer, {size} MB" for size in (350, 700)),
        ],
        ["NY", "grid(300)"],
    ]
    param_names = ["oracle", "graph"]
    number, repeat, rounds, warmup_time = 1, 3, 1, 0

    def setup(self, oracle, graph):
        (method, size), g = oracle[:-3].split(", "), workloads.new_york() if graph == "NY" else pj.generators.grid(300)
        budget = int(size) * 10**6 // (1 if graph == "NY" or method == "hierarchy" else 3)
        self.oracle = pj.DistanceOracle(g, budget, method=method)
        self.pairs = np.random.default_rng(0).integers(0, g.num_vertices, (2, 50_000 if method == "hierarchy" else 40))
        self.oracle.distance(*self.pairs[:, :2])

    def time_pairs(self, oracle, graph):
        self.oracle.distance(*self.pairs, threads=1)

    def track_bytes(self, oracle, graph):
        return self.oracle.nbytes

    track_bytes.unit = "bytes"
