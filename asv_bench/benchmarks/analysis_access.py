"""What every vertex has within reach. Our hierarchy is built on the clock, and the peer's is not."""

import functools

import numpy as np

import planarjit as pj

from .contests import Contest, Row
from .peers import pandarm_network
from .workloads import seattle

_ROUNDING = 0.5
"""The peer cuts each length to a thousandth, so its distances may be short by up to this."""


@functools.cache
def decayed_sum(g, limit=1200):
    amounts = np.random.default_rng(1).random(g.num_vertices)

    def peer():
        import pandas as pd

        network = pandarm_network(g)
        network.set(pd.Series(np.arange(g.num_vertices)), pd.Series(amounts))
        return functools.partial(network.aggregate, limit, decay="linear")

    return Contest(
        lambda threads: pj.accessibility(g, amounts, limit, "linear", threads=threads).value,
        peer,
        lambda ours, theirs: np.allclose(ours, theirs, rtol=1e-3),
        peer_calls=3,
    )


def nearest(g, count=2000, k=5, limit=5000):
    # The peer takes targets by their coordinates, so none is at a point that two vertices share.
    _, first, repeats = np.unique(g.xy, axis=0, return_index=True, return_counts=True)
    targets = np.random.default_rng(1).choice(first[repeats == 1], count, replace=False)

    def peer():
        import pandas as pd

        network = pandarm_network(g)
        network.set_pois("targets", limit, k, *map(pd.Series, g.xy[targets].T))
        return functools.partial(network.nearest_pois, limit, "targets", k)

    return Contest(
        lambda threads: pj.nearest_targets(g, targets, k, limit=limit, threads=threads).distance,
        peer,
        lambda ours, theirs: np.allclose(np.minimum(ours, limit), theirs, rtol=0, atol=_ROUNDING),
    )


ROWS = {
    "decayed-sum": Row(
        "Linearly decayed sum within 1,200, every vertex", "Seattle", "pandarm", 8, 50, lambda: decayed_sum(seattle())
    ),
    "nearest-targets": Row(
        "5 nearest of 2,000 targets within 5,000, every vertex",
        "Seattle",
        "pandarm",
        12,
        50,
        lambda: nearest(seattle()),
    ),
}
