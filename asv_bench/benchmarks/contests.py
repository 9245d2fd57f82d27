"""One job, done by planarjit and by a peer."""

import dataclasses
import functools
import statistics
import time
from collections.abc import Callable

import numpy as np

import planarjit as pj

from . import peers
from .workloads import PACE, contrast, cylinder, denoise, new_york, pace


@dataclasses.dataclass
class Contest:
    ours: Callable  # takes the number of threads
    peer: Callable  # makes the peer's call, so that timing our side alone need not set the peer up
    agree: Callable = np.array_equal
    share: float = 1  # the part of the job that the peer does; its time is scaled up
    peer_calls: int = 15


def median_time(call, seconds=3, most=15):
    """The median of at least three calls, or one call if that takes over `seconds`; and the last answer."""
    times = []
    while len(times) < most and (sum(times) < seconds or (len(times) < 3 and times[0] < seconds)):
        answer = None  # free the last answer before making another
        start = time.perf_counter()
        answer = call()
        times.append(time.perf_counter() - start)
    return statistics.median(times), answer


def race(contest, thread_counts=(None, 1)):
    """The peer's time and ours for each number of threads. Raises if any answers differ."""
    peer_time, expected = median_time(contest.peer(), most=contest.peer_calls)
    times = []
    for threads in thread_counts:
        contest.ours(threads)  # loads the kernels
        seconds, answer = median_time(functools.partial(contest.ours, threads))
        if not contest.agree(answer, expected):
            raise AssertionError("planarjit and its peer disagree")
        times.append(seconds)
    return peer_time / contest.share, *times


def _vertices(g, *shape):
    return np.random.default_rng(1).integers(0, g.num_vertices, shape)


def _first_rows_equal(ours, theirs):
    return np.array_equal(ours[: len(theirs)], theirs)


@functools.cache
def _routingkit(g):
    return peers.RoutingKit(g).build()


def one_source(g):
    source = _vertices(g, 1)[0]
    return Contest(
        lambda threads: pj.shortest_paths(g, source, threads=threads).distance,
        lambda: functools.partial(peers.scipy_dijkstra(g), source),
    )


def oracle_build(g):
    sources, targets = _vertices(g, 2, 200).tolist()
    return Contest(
        lambda threads: pj.DistanceOracle(g, threads=threads),
        lambda: peers.RoutingKit(g).build,
        lambda ours, theirs: np.array_equal(ours.distance(sources, targets), theirs.distances(sources, targets)),
    )


def pairs(g, sample, count=10**6, max_bytes=None):
    """With `max_bytes` 0 the oracle keeps no labels, as the peer keeps none."""
    oracle = pj.DistanceOracle(g, max_bytes)
    sources, targets = _vertices(g, 2, count)
    return Contest(
        lambda threads: oracle.distance(sources, targets, threads=threads),
        lambda: functools.partial(_routingkit(g).distances, sources[:sample].tolist(), targets[:sample].tolist()),
        _first_rows_equal,
        sample / count,
    )


def matrix(g):
    oracle, (sources, targets) = pj.DistanceOracle(g), _vertices(g, 2, 1000)
    return Contest(
        lambda threads: oracle.matrix(sources, targets, threads=threads),
        lambda: functools.partial(_routingkit(g).matrix, sources.tolist(), targets.tolist()),
    )


def sources_to_all(g, with_build):
    built = None if with_build else pj.DistanceOracle(g)
    sources = _vertices(g, 256)
    return Contest(
        lambda threads: (built or pj.DistanceOracle(g, threads=threads)).matrix(sources, threads=threads),
        lambda: functools.partial(peers.scipy_dijkstra(g), sources[:32]),
        _first_rows_equal,
        32 / 256,
    )


def new_lengths(g):
    oracle, edges, (source, target) = pj.DistanceOracle(g, 0), np.arange(g.num_edges), _vertices(g, 2).tolist()
    lengths = g.weights["length"] + np.random.default_rng(2).integers(0, 500, g.num_edges)

    def ours(threads):
        oracle.update(edges, lengths, threads=threads)
        return oracle.distance([source], [target])

    def peer():
        kit, listed = peers.RoutingKit(g).build(), lengths.tolist()

        def customize():
            kit.metric.reset(listed)
            return kit.distances([source], [target])

        return customize

    return Contest(ours, peer)


def embedding(g):
    return Contest(lambda _: pj.from_edges(g.tail, g.head).is_planar, lambda: peers.rustworkx_is_planar(g))


def st_flow(g):
    source, sink = g.num_vertices - 2, g.num_vertices - 1
    return Contest(
        lambda threads: pj.max_flow(g, source, sink, threads=threads).value,
        lambda: peers.ortools_flow(g, source, sink),
    )


def negative_lengths(g):
    return Contest(
        lambda threads: pj.shortest_paths(g, 0, threads=threads).distance, lambda: peers.igraph_bellman_ford(g, 0)
    )


def replacements(g, method):
    target = g.num_vertices - 1
    edges = pj.replacement_paths(g, 0, target).edges
    sample = np.linspace(0, edges.size, 12, endpoint=False).astype(int)
    return Contest(
        lambda threads: pj.replacement_paths(g, 0, target, method=method, threads=threads).distance,
        lambda: peers.scipy_without_edges(g, 0, target, edges[sample]),
        lambda ours, theirs: np.array_equal(ours[sample], theirs),
        sample.size / edges.size,
    )


def one_edge(g):
    """Our own update of every edge is the peer. A call is 200 updates of one edge, each with a query."""
    oracle, random, length = pj.DistanceOracle(g, 0), np.random.default_rng(3), g.weights["length"]
    edges, (source, target) = random.integers(0, g.num_edges, 100).tolist(), _vertices(g, 2).tolist()
    lengths = length + random.integers(0, 500, g.num_edges)
    changes = [(edge, int(lengths[edge] * factor)) for edge in edges for factor in (random.uniform(0.3, 3), 1)]
    other = pj.DistanceOracle(g, 0, length=lengths)

    def ours(threads):
        for edge, value in changes:
            other.update([edge], [value], threads=threads)
            distance = other.distance(source, target)
        return distance

    def everything():
        oracle.update(None, lengths)
        return oracle.distance(source, target)

    return Contest(ours, lambda: everything, share=1 / len(changes))


def global_cut(g, every_pair):
    graph, capacity = pj.to_igraph(g), g.weights["capacity"].tolist()
    if every_pair:
        return Contest(
            lambda threads: np.sort(pj.gomory_hu_tree(g, threads=threads).weight[1:]),
            lambda: lambda: sorted(graph.gomory_hu_tree(capacity).es["flow"]),
        )
    return Contest(
        lambda threads: pj.min_cut(g, threads=threads).value, lambda: lambda: graph.mincut_value(capacity=capacity)
    )


def cycle_basis(g):
    return Contest(
        lambda threads: pj.minimum_cycle_basis(g, threads=threads).lengths.sum(), lambda: peers.networkx_basis(g)
    )


def diameter(g):
    graph, length = pj.to_igraph(g), g.weights["length"].tolist()
    return Contest(
        lambda threads: pj.diameter(g, threads=threads).value, lambda: lambda: graph.diameter(weights=length)
    )


def wiener(g):
    """The peer's rows are compared with the vertices' shares, and those with the index."""
    sources = _vertices(g, 32)

    def agree(index, rows):
        total = index.by_vertex().total.astype(np.int64)
        return np.array_equal(total[sources], rows.sum(axis=1)) and index.value == sum(total.tolist())

    return Contest(
        lambda threads: pj.wiener_index(g, threads=threads),
        lambda: functools.partial(peers.scipy_dijkstra(g), sources),
        agree,
        sources.size / g.num_vertices,
    )


def stretch(g):
    """The coordinates are in millionths of a degree. The peer only searches; the separations are outside its clock."""
    import pyproj

    g = pj.read(
        {"u": g.tail, "v": g.head, "length": g.weights["length"]},
        nodes={"lon": g.xy[:, 0] / 1e6, "lat": g.xy[:, 1] / 1e6},
        directed=True,
    )
    sources, ellipsoid = _vertices(g, 16), pyproj.Geod(ellps="WGS84")

    def agree(found, rows):
        apart = np.array([ellipsoid.inv(*np.broadcast_to(g.xy[v], g.xy.shape).T, *g.xy.T)[2] for v in sources])
        return np.allclose(found.stretch[sources], (rows / (apart + (rows == 0))).max(axis=1), 1e-9, 0)

    return Contest(
        lambda threads: pj.stretch_factor(g, threads=threads),
        lambda: functools.partial(peers.scipy_dijkstra(g), sources),
        agree,
        sources.size / g.num_vertices,
    )


def image_cut(capacities, thin=False):
    return Contest(
        lambda threads: pj.grid_cut(*capacities, threads=threads).value,
        lambda: peers.thinmaxflow_cut(*capacities) if thin else functools.partial(peers.pymaxflow_cut, *capacities),
        functools.partial(np.isclose, rtol=1e-9 if capacities[2].dtype.kind == "f" else 0, atol=0),
        peer_calls=1 if thin else 15,
    )


def outer_face(g, method):
    face, sample = g.face_vertices(g.outer_face), 16
    rows = np.linspace(0, face.size, sample, endpoint=False).astype(int)

    def peer():
        search = peers.scipy_dijkstra(g)
        return lambda: search(face[rows])[:, face]

    return Contest(
        lambda threads: pj.face_distances(g, g.outer_face, method=method, threads=threads).matrix,
        peer,
        lambda ours, theirs: np.array_equal(ours[rows], theirs),
        sample / face.size,
    )


def first_steiner_tree(g):
    """The two sides break ties in their own ways, so ours need only be about as short."""
    return Contest(
        lambda threads: pj.steiner_network(g, method="mehlhorn", threads=threads).length,
        lambda: peers.networkx_steiner(g),
        lambda ours, theirs: ours <= 1.05 * theirs,
    )


@dataclasses.dataclass
class Row:
    job: str
    workload: str
    peer: str
    floor: float
    goal: float
    contest: Callable


grid, delaunay = pj.generators.grid, pj.generators.delaunay
ROWS = {
    "sssp-ny": Row("One source", "NY", "scipy", 1.5, 4, lambda: one_source(new_york())),
    "sssp-grid": Row("One source", "grid(1000)", "scipy", 1.5, 4, lambda: one_source(grid(1000))),
    "sssp-delaunay": Row("One source", "delaunay(10⁶)", "scipy", 3, 6, lambda: one_source(delaunay(10**6))),
    "build-ny": Row("Oracle build", "NY", "RoutingKit", 2, 10, lambda: oracle_build(new_york())),
    "build-grid": Row("Oracle build", "grid(500)", "RoutingKit", 1, 10, lambda: oracle_build(grid(500))),
    "pairs-ny": Row("10⁶ random pairs", "NY", "RoutingKit", 30, 200, lambda: pairs(new_york(), 50_000)),
    "pairs-grid": Row("10⁶ random pairs", "grid(500)", "RoutingKit", 30, 200, lambda: pairs(grid(500), 2_000)),
    "pairs-small-ny": Row(
        "10⁶ random pairs", "NY, equal memory", "RoutingKit", 2, 10, lambda: pairs(new_york(), 50_000, max_bytes=0)
    ),
    "pairs-small-grid": Row(
        "20,000 random pairs",
        "grid(500), equal memory",
        "RoutingKit",
        2,
        10,
        lambda: pairs(grid(500), 2_000, 20_000, 0),
    ),
    "matrix-ny": Row("1000 by 1000 matrix", "NY", "RoutingKit", 30, 200, lambda: matrix(new_york())),
    "to-all-ny": Row(
        "256 sources to all", "NY, oracle built", "scipy", 15, 60, lambda: sources_to_all(new_york(), False)
    ),
    "to-all-ny-build": Row(
        "256 sources to all", "NY, build included", "scipy", 5, 20, lambda: sources_to_all(new_york(), True)
    ),
    "update-ny": Row("New lengths, one query", "NY, smallest", "RoutingKit", 1, 3, lambda: new_lengths(new_york())),
    "embedding": Row(
        "Embedding, no coordinates", "delaunay(10⁵)", "rustworkx", 2, 5, lambda: embedding(delaunay(10**5))
    ),
    "flow-random": Row(
        "st-flow", "cylinder(1000), random", "OR-Tools", 4, 20, lambda: st_flow(cylinder(1000, "random"))
    ),
    "flow-image": Row("st-flow", "cylinder(1000), image", "OR-Tools", 6, 20, lambda: st_flow(cylinder(1000, "image"))),
    "flow-unit": Row("st-flow", "cylinder(1000), unit", "OR-Tools", 9, 20, lambda: st_flow(cylinder(1000, "unit"))),
    **{
        f"image-{w}": Row("Image cut", f"denoise({w})", "PyMaxflow", *aims, lambda w=w: image_cut(denoise(w)))
        for w, aims in {20: (2, 6), 200: (2, 6), 2000: (2, 6), 20000: (10, 50)}.items()
    },
    "image-coins": Row(
        "Image cut", "denoise(2000), coins", "PyMaxflow", 2, 6, lambda: image_cut(denoise(2000, "coins"))
    ),
    "image-contrast": Row(
        "Image cut", "contrast, astronaut", "PyMaxflow", 2, 6, lambda: image_cut(contrast("astronaut", False))
    ),
    "image-seeds": Row("Image cut", "contrast, seeds", "PyMaxflow", 2, 6, lambda: image_cut(contrast("camera", True))),
    **{
        f"image-thin-{w}": Row(
            "Image cut", f"denoise({w})", "thinmaxflow", 1, 6, lambda w=w: image_cut(denoise(w), True)
        )
        for w in (200, 2000)
    },
    "negative": Row(
        "Negative lengths", "shifted(1000)", "igraph", 20, 100, lambda: negative_lengths(pj.generators.shifted(1000))
    ),
    "replacement-auto": Row(
        "Replacement paths", "grid(1000)", "scipy", 50, 300, lambda: replacements(grid(1000), "auto")
    ),
    "replacement-planar": Row(
        "Replacement paths",
        "grid(1000), `wulff-nilsen`",
        "scipy",
        50,
        300,
        lambda: replacements(grid(1000), "wulff-nilsen"),
    ),
    "one-edge": Row(
        "200 changed edges, a query each", "NY, smallest", "all edges anew", 50, 100, lambda: one_edge(new_york())
    ),
    "global-min": Row(
        "Global min cut", "delaunay(5000)", "igraph", 100, 1000, lambda: global_cut(delaunay(5000), False)
    ),
    "global-tree": Row("Gomory-Hu tree", "delaunay(5000)", "igraph", 50, 500, lambda: global_cut(delaunay(5000), True)),
    "cycle-basis": Row(
        "Minimum cycle basis", "delaunay(200)", "networkx", 2000, 20000, lambda: cycle_basis(delaunay(200))
    ),
    "measure-diameter": Row("Diameter", "delaunay(5000)", "igraph", 100, 1000, lambda: diameter(delaunay(5000))),
    "measure-wiener": Row("Wiener index", "NY", "scipy", 50, 500, lambda: wiener(new_york())),
    "measure-stretch": Row("Stretch factor", "NY", "scipy", 50, 500, lambda: stretch(new_york())),
    **{
        f"network-first-{number}": Row(
            "First Steiner tree", f"PACE {number}", "networkx", 20, 50, lambda n=number: first_steiner_tree(pace(n)[0])
        )
        for number in PACE
    },
    "face-auto": Row("Outer-face distances", "grid(1000)", "scipy", 100, 500, lambda: outer_face(grid(1000), "auto")),
    "face-klein": Row(
        "Outer-face distances", "grid(1000), `klein`", "scipy", 100, 500, lambda: outer_face(grid(1000), "klein")
    ),
}
