"""What the planar solvers share: the length of a missing arc, and keeping sums of such lengths within 64 bits.

A missing arc is a *filler*, longer than all negative arcs together could make up for. A path may take a filler at every
step. If that could overflow, the leading bits of the lengths are priced first. Little is negative under those prices,
so the next phase has short fillers. A graph of up to a million vertices takes at most two phases.
"""

from collections.abc import Callable

import numpy as np

from planarjit.graph.darts import Darts
from planarjit.paths.faces.face_sweep import LONGEST
from planarjit.runtime.arrays import Array, indices
from planarjit.runtime.jobs import Job
from planarjit.search.arcs import Arcs, Tree
from planarjit.search.searches import dijkstra

PATH_BITS = 58
"""Within a phase, a simple path of fillers is shorter than 2**PATH_BITS."""


def path_floor(length: Array, vertices: int) -> int:
    """No simple path is shorter than this, which is zero or less. A filler has length `1 - floor`."""
    return int(max(length.sum(where=length < 0), length.min(initial=0) * vertices))


def in_phases(solve: Callable[[Array], Array | None], darts: Darts, length: Array, job: Job) -> Array | None:
    """Each vertex's shortest path from anywhere, or None if a cycle is negative.

    `solve` answers the same for lengths whose fillers are short enough. All lengths are whole numbers in floats.
    """
    vertices = darts.first.size - 1
    price = np.zeros(vertices)
    reduced = length
    dropped = 64  # the trailing bits that a phase rounds up

    # Rounding up makes no cycle negative. Invariant: every reduced length is above `-2**dropped`.
    while dropped:
        longest = vertices * (1 - path_floor(reduced, vertices))
        dropped = min(max(longest.bit_length() - PATH_BITS, 0), dropped - 1)
        found = solve(np.ceil(np.ldexp(reduced, -dropped)))
        if found is None or (reduced is length and not dropped):
            return found
        price += np.ldexp(found, dropped)
        reduced = length + (price[darts.head[darts.rev]] - price[darts.head])

    return paths_from_anywhere(darts, np.minimum(reduced, LONGEST), price.astype(np.int64), job)


def paths_from_anywhere(darts: Darts, reduced: Array, price: Array, job: Job) -> Array:
    """Turn any feasible int64 prices into the shortest paths from anywhere, given the lengths that they reduce."""
    least = price.min()
    tree = Tree(distance=least - price, parent=indices(price.size))
    arcs = Arcs(darts.first, darts.head, reduced.astype(np.int64))
    job.run(dijkstra, arcs, tree, np.flatnonzero(tree.distance), job.signal)
    return (tree.distance + price - least).astype(np.float64)
