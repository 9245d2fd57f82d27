"""Cost distances on a raster. Both sides start from the array."""

import functools

import numpy as np

import planarjit as pj

from .contests import Contest, Row
from .workloads import terrain


def from_the_middle(cost):
    middle = len(cost) // 2, len(cost) // 2

    def peer():
        from skimage.graph import MCP_Geometric

        return lambda: MCP_Geometric(cost).find_costs([middle])[0]

    return Contest(
        lambda threads: pj.cost_distance(cost, middle, threads=threads).distance,
        peer,
        functools.partial(np.allclose, rtol=1e-9, atol=0),
        peer_calls=3,
    )


ROWS = {
    "cost-distance": Row(
        "Cost distance, 8 neighbours, set-up included",
        "terrain(3000)",
        "scikit-image",
        6,
        20,
        lambda: from_the_middle(terrain(3000)),
    )
}
