"""Routes in a batch, from an oracle that is built already."""

import functools

import numpy as np

import planarjit as pj

from .contests import Contest, Row
from .peers import pandarm_network
from .workloads import seattle


def routes(g, count=20_000):
    oracle = pj.DistanceOracle(g)
    sources, targets = np.random.default_rng(1).integers(0, g.num_vertices, (2, count))

    def agree(ours, theirs):
        """The peer rounds lengths, so it may take a route that is slightly longer."""
        length = [np.hypot(*np.diff(g.xy[route], axis=0).T).sum() if len(route) else np.inf for route in theirs]
        is_judged = sources != targets
        return np.allclose(ours.length[is_judged], np.array(length)[is_judged], rtol=1e-4, atol=0)

    return Contest(
        lambda threads: oracle.paths(sources, targets, threads=threads),
        lambda: functools.partial(pandarm_network(g).shortest_paths, sources, targets),
        agree,
    )


ROWS = {"routes": Row("20,000 routes, oracle built", "Seattle", "pandarm", 5, 20, lambda: routes(seattle()))}
