"""Each named method of a near-linear problem beside `auto`: its time and its own steps, at two sizes."""

import functools

import planarjit as pj

from . import rules, workloads
from .footprints import added_bytes

SIZES = 5000, 50_000
_QUESTIONS = "One source", "Replacement paths", "Face distances", "st-flow", "Min cut", "Girth", "Gomory-Hu tree"
_OTHER_INPUT = "bfs", "hassin", "close-terminals", "searches"
ROWS = {
    f"named-{question}-{method}": (question, method)
    for question in _QUESTIONS
    for method in ("auto", *rules.QUESTIONS[question][3].split())
    if method not in _OTHER_INPUT
}


def posed(question, method, vertices):
    function, pose, _, _ = rules.QUESTIONS[question]
    g = workloads.undirected_grid(vertices) if question == "Face distances" else pj.generators.delaunay(vertices)
    return functools.partial(function, *pose(g), method=method)


def steps(result):
    """What the kernels counted: scans, pivots or heap operations."""
    return result._work


class Methods:
    params = [list(ROWS), list(SIZES)]
    param_names = ["row", "vertices"]
    number, repeat, rounds, warmup_time = 1, (1, 5, 2.0), 1, 0

    def setup(self, row, vertices):
        self.call = posed(*ROWS[row], vertices)
        self.steps = steps(self.call())

    def time_call(self, row, vertices):
        self.call()

    def track_peak(self, row, vertices):
        return added_bytes(self.call)

    def track_work(self, row, vertices):
        return self.steps / vertices

    track_peak.unit, track_work.unit = "bytes", "steps a vertex"
