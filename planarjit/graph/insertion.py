"""Adding links to an embedded graph at given corners, in O(n + m) apart from sorting the new darts."""

import numpy as np

from planarjit.graph.darts import Darts
from planarjit.runtime.arrays import Index, all_frozen, indices
from planarjit.runtime.jit import kernel


def insert_links(darts: Darts, vertices: int, tail: Index, before: Index, edge: Index) -> tuple[Darts, Index, Index]:
    """New darts 2i and 2i + 1 are a link. Each goes just before an old dart, so into the face on its left.

    At a vertex without darts, `before` is where they would be. `vertices` counts new ones too. Returns the
    darts, and the places of the old and of the new ones.
    """
    size, order = darts.head.size + tail.size, np.argsort(before.astype(np.int64) * vertices + tail, kind="stable")
    grown = Darts(indices(vertices + 1, 0), indices(size), indices(size), indices(size))
    old, new = indices(darts.head.size), indices(tail.size)
    new[order] = before[order] + np.arange(tail.size)
    _move(darts, before[order].astype(np.int32), old, grown)
    grown.head[new], grown.rev[new] = (ends.reshape(-1, 2)[:, ::-1].ravel() for ends in (tail, new))
    grown.edge[new] = edge
    grown.first[1:] = np.cumsum(np.bincount(tail, minlength=vertices)) + darts.head.size
    grown.first[1 : darts.first.size] += darts.first[1:] - darts.head.size
    return all_frozen(grown), old, new


@kernel
def _move(darts: Darts, before: Index, place: Index, grown: Darts) -> None:
    passed = 0
    for dart in range(place.size):
        while passed < before.size and before[passed] <= dart:
            passed += 1
        place[dart] = dart + passed
    for dart in range(place.size):
        grown.head[place[dart]], grown.edge[place[dart]] = darts.head[dart], darts.edge[dart]
        grown.rev[place[dart]] = place[darts.rev[dart]]
