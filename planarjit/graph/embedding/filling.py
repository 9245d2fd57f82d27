"""Adding filler links to an embedded graph: to connect it, and to cut its faces into triangles."""

from typing import NamedTuple

import numpy as np

from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import kernel
from planarjit.structures.buckets import next_in_group


class HalfEdges(NamedTuple):
    """Darts in any order, with the embedding as a permutation."""

    tail: Index
    rev: Index
    after: Index  # the next dart around the face on the left


def connected_triangles(tail: Index, rev: Index, leaders: Index) -> HalfEdges:
    """Chain the components' `leaders`, then clip ears off every face of more than three darts. O(n + m).

    The darts come vertex by vertex in clockwise order, and keep their numbers; fillers follow them. A
    filler is a loop only where a face has no other ear, which needs loops in the input.
    """
    given = tail.size
    chain = np.stack([leaders[:-1], leaders[1:]], axis=1).ravel()
    size = given + chain.size
    edges = HalfEdges(indices(3 * size), indices(3 * size), indices(3 * size))
    edges.tail[:given], edges.tail[given:size] = tail, chain
    edges.rev[:given], edges.rev[given:size] = rev, given + (np.arange(chain.size) ^ 1)
    order = np.argsort(edges.tail[:size], kind="stable") if chain.size else np.arange(size, dtype=np.int32)
    edges.after[edges.rev[order]] = order[next_in_group(edges.tail[order])]
    size = _clip_ears(edges, size, np.zeros(size, np.bool_))
    return HalfEdges(*(array[:size] for array in edges))


@kernel
def _clip_ears(edges: HalfEdges, size: int, seen: Array) -> int:
    tail, rev, after = edges
    for start in range(seen.size):
        before, length = NONE, 0
        while not seen[start if before == NONE else after[before]]:
            before = start if before == NONE else after[before]
            seen[before] = True
            length += 1
        skipped = 0
        while length > 3:
            first, second = after[before], after[after[before]]
            if tail[first] == tail[after[second]] and skipped <= length:
                before = first
                skipped = skipped + 1
                continue
            chord = size
            back = size + 1
            tail[chord], tail[back], rev[chord], rev[back] = tail[first], tail[after[second]], back, chord
            after[before], after[chord], after[second], after[back] = chord, after[second], back, first
            size, length, skipped = size + 2, length - 1, 0 if skipped <= length else skipped
    return size
