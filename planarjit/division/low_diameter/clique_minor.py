"""The K_r minor behind a cluster that stays wide, after Klein, Plotkin and Rao.

Two far vertices and a path between them give two sets. Then the rounds are undone, last first. Each set
has an anchor, far from the other anchors and at least delta from the other sets. From there it grows a
tail up that round's tree, which leaves the band within less than delta and so meets no other set. The
tails' continuations to the root form one more set, which touches all the others. An anchor moves less
than 3 delta a round, and 2 delta with unit lengths, which is what the distance between roots allows for.
"""

import numpy as np

from planarjit.division.low_diameter.band_cutting import Rounds, Terrain, search_within
from planarjit.runtime.arrays import NONE, Index, indices
from planarjit.runtime.jit import kernel


def clique_minor(terrain: Terrain, rounds: Rounds, one: int, other: int) -> list[Index]:
    """The r branch sets, in inner vertices, from two far vertices of a cluster that survived all the rounds."""
    # The two halves of a shortest path within the last band are a K_2 minor.
    band_level = len(rounds.cluster) - 2
    rounds.settled[:] = False
    rounds.reached[0] = one
    search_within(terrain, rounds, band_level, 1, np.inf)
    path = _ancestors(rounds.previous, other)
    beyond = rounds.distance[path] > rounds.distance[other] / 2
    sets = [path[beyond], path[~beyond]]
    anchors = [other, one]

    for level in range(band_level - 1, -1, -1):
        # Move each anchor up this round's tree, to delta above the band.
        depth = rounds.depth[level]
        paths = [_ancestors(rounds.parent[level], anchor) for anchor in anchors]
        in_band = rounds.cluster[level + 1] == rounds.cluster[level + 1, one]
        band_top = depth[in_band].min()
        anchors = [int(path[np.argmax(depth[path] <= band_top - terrain.delta)]) for path in paths]

        # Each set takes its path for delta more. The rest of all the paths is the new set, anchored at the root.
        limit = depth[anchors].min() - terrain.delta
        sets = [np.union1d(own, path[depth[path] > limit]) for own, path in zip(sets, paths, strict=True)]
        sets.append(np.unique(np.concatenate([path[depth[path] <= limit] for path in paths])))
        anchors.append(int(paths[0][-1]))
    return sets


def _ancestors(parent: Index, vertex: int) -> Index:
    path = indices(parent.size)
    return path[: _climb(parent, vertex, path)]


@kernel
def _climb(parent: Index, vertex: int, path: Index) -> int:
    """Write the vertices from `vertex` up to its root to `path`. Returns their number."""
    count = 0
    while vertex != NONE:
        path[count] = vertex
        vertex = parent[vertex]
        count += 1
    return count
