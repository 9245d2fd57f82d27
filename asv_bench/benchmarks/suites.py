"""The benchmarks as asv sees them."""

import planarjit as pj

from . import contests, footprints, workloads


class AgainstPeers:
    params = list(contests.ROWS)
    param_names = ["row"]
    number, repeat, rounds, warmup_time = 1, (3, 10, 5.0), 1, 0

    def setup(self, row):
        self.contest = contests.ROWS[row].contest()
        self.contest.ours(None)

    def time_planarjit(self, row):
        self.contest.ours(None)

    def track_speedup(self, row):
        peer, ours = contests.race(self.contest, [None])
        return peer / ours

    track_speedup.unit = "times the peer's speed"


class Footprints:
    params = list(footprints.FOOTPRINTS)
    param_names = ["row"]

    def setup(self, row):
        self.value = footprints.FOOTPRINTS[row].measure()

    def track_share_of_limit(self, row):
        return self.value / footprints.FOOTPRINTS[row].most

    track_share_of_limit.unit = "of the limit"


class FlowMethods:
    params = [["dual-newton", "borradaile-klein", "eisenstat-klein", "push-relabel"], ["random", "image", "unit"]]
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
