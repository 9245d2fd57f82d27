"""Steiner hulls, full Steiner trees and minimal trees on uniformly random terminals; and trees in graphs."""

import functools

import numpy as np

import planarjit as pj

from .growth import cost
from .workloads import PACE, pace


def terminals(count, seed=0, dimensions=2):
    return np.random.default_rng(seed).integers(0, 10**7, (count, dimensions))


class MinimalTree:
    """The work varies much between instances, so there are several of each size."""

    params = [100, 500], [0, 1, 2, 3, 4]
    param_names = ["terminals", "seed"]
    timeout = 600

    def setup(self, count, seed):
        pj.steiner_tree(terminals(40))  # loads the kernels
        self.points = terminals(count, seed)

    def time_steiner_tree(self, count, seed):
        pj.steiner_tree(self.points)


class Networks:
    """How far the tree and the bound are from the published optimum after ten seconds."""

    params = list(PACE)
    param_names = ["instance"]
    unit = "% of the optimum"
    timeout = 600

    def setup(self, number):
        self.g, self.optimum = pace(number)
        self.tree = pj.steiner_network(self.g, time_limit=10)
        pj.verify(self.g, self.tree)

    def track_tree_above(self, number):
        return 100 * (self.tree.length / self.optimum - 1)

    def track_bound_below(self, number):
        return 100 * (1 - self.tree.lower_bound / self.optimum)


class Survivors:
    """Full trees per terminal. In the plane, those of k terminals are expected to number O(pi^k)."""

    params = [100, 1000, 10_000], [3, 4, 5, 6, "all"]
    param_names = ["terminals", "size"]
    unit = "trees per terminal"
    timeout = 600

    def track_survivors(self, count, size):
        if size == "all":
            return len(pj.full_steiner_trees(terminals(count))) / count
        return np.count_nonzero(pj.full_steiner_trees(terminals(count), size).sizes == size) / count


class SurvivorsInSpace:
    """In three dimensions the bounds are O((log log n)^4) for three terminals, and O((log log n log n)^2) for four."""

    params = [100, 300, 1000], [3, 4]
    param_names = ["terminals", "size"]
    unit = "trees per terminal"
    timeout = 600

    def track_survivors(self, count, size):
        return np.count_nonzero(pj.full_steiner_trees(terminals(count, dimensions=3), size).sizes == size) / count


class HullGrowth:
    params = [2, 3, 4]
    param_names = ["orientations"]
    unit = "times, for ten times the points"
    timeout = 600

    def setup(self, orientations):
        hull = functools.partial(pj.steiner_hull, orientations=orientations)
        hull(terminals(3000))
        self.small, self.large = (cost(hull, terminals(count)) for count in (10**5, 10**6))

    def track_time(self, orientations):
        return self.large[0] / self.small[0]

    def track_memory(self, orientations):
        return self.large[1] / self.small[1]
