"""Each `auto` rule beside all named methods, on other graphs than the peers' workloads."""

import contextlib
import functools
import signal
import threading
import time
import warnings

import numpy as np
from numba.core import event

import planarjit as pj

from . import workloads

PATIENCE = 3
"""A named method is stopped once it has taken this many times as long as `auto`."""


def _largest_part(name, **options):
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # two of Liège's nodes lie on one point
        g = pj.read(workloads.data_file(name), **options)
    g = pj.subgraph(g, np.flatnonzero(g.component == np.bincount(g.component).argmax())).graph
    return g.with_weights(capacity=g.weights["length"])


def _one_way(n):
    """A third of the streets run one way."""
    g = pj.generators.streets(n, seed=7)
    directed = np.random.default_rng(7).random(g.num_edges) < 1 / 3
    return pj.from_edges(g.tail, g.head, directed=directed, xy=g.xy, weights=g.weights)


GRAPHS = {
    "Bunny": functools.partial(_largest_part, "meshes/stanford-bunny.obj"),
    "Raster": functools.partial(_largest_part, "raster/resistance_TestArea1.asc"),
    "Liège": functools.partial(_largest_part, "geoparquet/liege_1656_original.parquet"),
    "One-way": functools.partial(_one_way, 50_000),
    "Triangles": functools.partial(workloads.nested_triangles, 50_000),
    "Wheel": functools.partial(workloads.wheel, 50_000),
}


@functools.cache
def graph(name):
    return GRAPHS[name]()


def _some(g, count):
    main = np.flatnonzero(g.component == np.bincount(g.component).argmax())
    return np.random.default_rng(5).choice(main, count, replace=False)


def _far_pair(g):
    source = _some(g, 1)[0]
    return source, np.nan_to_num(pj.shortest_paths(g, source).distance, posinf=0).argmax()


def _negative(g):
    """Both ways of each edge, in whole numbers, shifted by potentials of ten mean lengths."""
    both, length = ~g.directed, np.ceil(g.weights["length"] / g.weights["length"].mean() * 500).astype(int)
    tail, head = np.r_[g.tail, g.head[both]], np.r_[g.head, g.tail[both]]
    price = np.random.default_rng(5).integers(0, 5000, g.num_vertices)
    length = np.r_[length, length[both]] + price[tail] - price[head]
    return pj.from_edges(tail, head, length=length, directed=True, xy=g.xy), _some(g, 1)[0]


def _middling_face(g):
    """The longest of the first faces that has at most 2,000 vertices."""
    faces = [g.outer_face, *range(min(g.num_faces, 5000))]
    return g, max(faces, key=lambda face: (size := g.face_vertices(face).size) * (size <= 2000))


def _pairs(count):
    return lambda g: (g, *_some(g, 2 * count).reshape(2, -1))


# The function, its arguments on a graph, and the field in which all methods must agree.
_FLOWS = "hassin dual-newton borradaile-klein eisenstat-klein close-terminals klein-mozes bkmnw"
_GENERAL = "incremental-bfs hochbaum push-relabel"
_CYCLES = "bounded-search wulff-nilsen chalermsook-fakcharoenphol-nanongkai"
_TREES = "gomory-hu wulff-nilsen borradaile-sankowski-wulff-nilsen"
_MEASURES = "hierarchy search wulff-nilsen"
QUESTIONS = {
    "One source": (pj.shortest_paths, lambda g: (g, _some(g, 1)), "distance", "bfs wavefront dijkstra"),
    "Negative lengths": (
        pj.shortest_paths,
        _negative,
        "distance",
        "label-correcting lipton-rose-tarjan klein-mozes-weimann mozes-wulff-nilsen fakcharoenphol-rao klein-mozes",
    ),
    "Replacement paths": (
        pj.replacement_paths,
        lambda g: (g, *_far_pair(g)),
        None,
        "search malik-mittal-gupta wulff-nilsen",
    ),
    "Face distances": (
        pj.face_distances,
        _middling_face,
        "matrix",
        "searches halving klein eisenstat-klein mozes-nussbaum-weimann",
    ),
    "20 distances": (pj.many_distances, _pairs(20), None, "searches hierarchy mozes-sommer"),
    "200 distances": (pj.many_distances, _pairs(200), None, "searches hierarchy mozes-sommer"),
    "st-flow": (pj.max_flow, lambda g: (g, *_far_pair(g)), "value", f"{_FLOWS} {_GENERAL}"),
    "Flow, 200 terminals": (pj.max_flow, _pairs(100), "value", f"bkmnw {_GENERAL}"),
    "Min cut": (pj.min_cut, lambda g: (g,), "value", f"nagamochi-ibaraki hao-orlin {_CYCLES}"),
    "Girth": (pj.girth, lambda g: (g,), "length", _CYCLES),
    "Gomory-Hu tree": (pj.gomory_hu_tree, lambda g: (g,), None, _TREES),
    "Cycle basis": (pj.minimum_cycle_basis, lambda g: (g,), None, _TREES),
    "Diameter": (functools.partial(pj.diameter, reachable=True), lambda g: (g,), "value", _MEASURES),
    "Wiener index": (functools.partial(pj.wiener_index, reachable=True), lambda g: (g,), "value", _MEASURES),
}


def within(seconds, call):
    """The time and the answer; infinity and None if the call had to be interrupted."""
    previous, start = signal.signal(signal.SIGALRM, signal.default_int_handler), time.perf_counter()
    try:
        signal.setitimer(signal.ITIMER_REAL, seconds)
        answer = call()
        signal.setitimer(signal.ITIMER_REAL, 0)
        return time.perf_counter() - start, answer
    except KeyboardInterrupt:
        if signal.getitimer(signal.ITIMER_REAL)[0]:  # not the alarm, but the user
            raise
        return np.inf, None
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
        # What was interrupted may still be compiling or winding down.
        while any(thread.name.startswith("planarjit") and thread.is_alive() for thread in threading.enumerate()):
            time.sleep(0.001)


def least_time(seconds, call):
    """A call that loads kernels is not counted, so each attempt is repeated until it needs no more."""
    times = []
    while len(times) < (3 if min(times, default=0) < 0.5 else 1):
        with event.install_recorder("numba:compiler_lock") as loading:
            taken, answer = within(seconds, call)
        times += [taken] * (not loading.buffer)
    return min(times), answer


def compare(question, name):
    """The times of `auto` and of each method that takes the input; None if the question does not apply."""
    function, pose, field, methods = QUESTIONS[question]
    try:
        call = functools.partial(function, *pose(graph(name)))
        seconds, expected = least_time(600, call)
    except (pj.InputError, pj.NotPlanarError):
        return None
    times = {"auto": seconds}
    for method in methods.split():
        with contextlib.suppress(pj.InputError, pj.NotPlanarError, pj.LimitError):
            times[method], answer = least_time(PATIENCE * seconds, functools.partial(call, method=method))
            if field and answer is not None:
                np.testing.assert_allclose(getattr(answer, field), getattr(expected, field), 2e-9)
    return times


class Rules:
    params = [list(QUESTIONS), list(GRAPHS)]
    param_names = ["question", "graph"]
    unit = "times the best method's time"

    def setup(self, question, name):
        self.times = compare(question, name)
        if self.times is None:
            raise NotImplementedError("the question does not apply to this graph")

    def track_auto(self, question, name):
        return self.times["auto"] / min(self.times.values())
