"""New edges by method, and the growth of stretch on paths, trees and cycles."""

import numpy as np

import planarjit as pj
from planarjit.graph.weights.undirected import link_weights
from planarjit.metrics.space import lengths_in, space_of
from planarjit.metrics.stretch.tree_stretch import worst_partners
from planarjit.runtime.jobs import Job

from .growth import cost


def random_walk(size, shape="path"):
    random, head = np.random.default_rng(0), np.arange(1, size)
    tail = np.maximum(head - (random.integers(1, 4, size - 1) if shape == "tree" else 1), 0)
    ends = (np.append(tail, size - 1), np.append(head, 0)) if shape == "cycle" else (tail, head)
    return pj.from_edges(*ends, xy=random.normal(size=(size, 2)).cumsum(axis=0))


def partners_in_l1(g):
    space = space_of(g, "l1", None)
    length = link_weights(g, lengths_in(g, space, None, True), "length", "stretch")
    return worst_partners(g, length, space, Job(g.num_vertices, None))


class StretchGrowth:
    params = ["path", "tree", "cycle"]
    param_names = ["shape"]
    timeout = 900

    def growth(self, shape):
        partners_in_l1(random_walk(3000, shape))  # loads the kernels
        small, large = (cost(partners_in_l1, random_walk(size, shape)) for size in (10**5, 10**6))
        return large[0] / small[0], large[1] / small[1]

    def track_time(self, shape):
        return self.growth(shape)[0]

    def track_memory(self, shape):
        return self.growth(shape)[1]

    track_time.unit = track_memory.unit = "times, for ten times the vertices"


class BestShortcutMethods:
    params = [["witnesses", "wulff-nilsen", "luo-wulff-nilsen", "luo-wulff-nilsen-paths"], [200, 800]]
    param_names = ["method", "vertices"]
    number, repeat, rounds, warmup_time = 1, 1, 1, 0

    def setup(self, method, vertices):
        pj.best_shortcut(random_walk(10), method=method)
        self.g = random_walk(vertices)

    def time_best(self, method, vertices):
        pj.best_shortcut(self.g, method=method)


class Shortcuts:
    params = [["best_shortcut", "worst_shortcut"], [2000, 8000]]
    param_names = ["call", "vertices"]
    number, repeat, rounds, warmup_time = 1, 1, 1, 0

    def setup(self, call, vertices):
        getattr(pj, call)(random_walk(10))
        self.g = pj.generators.delaunay(vertices)

    def time_call(self, call, vertices):
        getattr(pj, call)(self.g)

    def peakmem_call(self, call, vertices):
        getattr(pj, call)(self.g)
