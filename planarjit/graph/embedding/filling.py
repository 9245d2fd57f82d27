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

    # The given darts, and a link from each leader to the next. Triangles take at most three times as many.
    edges = HalfEdges(tail=indices(3 * size), rev=indices(3 * size), after=indices(3 * size))
    edges.tail[:given] = tail
    edges.rev[:given] = rev
    edges.tail[given:size] = chain
    edges.rev[given:size] = given + (np.arange(chain.size) ^ 1)

    # A face goes on with the dart that is clockwise after the way back.
    order = np.argsort(edges.tail[:size], kind="stable") if chain.size else np.arange(size, dtype=np.int32)
    edges.after[edges.rev[order]] = order[next_in_group(edges.tail[order])]

    size = _clip_ears(edges, size, np.zeros(size, np.bool_))
    return HalfEdges(tail=edges.tail[:size], rev=edges.rev[:size], after=edges.after[:size])


@kernel
def _clip_ears(edges: HalfEdges, size: int, seen: Array) -> int:
    """Add chords after the first `size` darts until no face has more than three. Return the new number of darts."""
    tail, rev, after = edges
    for start in range(seen.size):
        # Measure the face, unless it was met before. `before` ends as the dart before `start`.
        before = NONE
        length = 0
        dart = start
        while not seen[dart]:
            seen[dart] = True
            length += 1
            before = dart
            dart = after[dart]

        # An ear is the two darts after `before`. One whose chord would be a loop is skipped, unless all were.
        skipped = 0
        while length > 3:
            first = after[before]
            second = after[first]
            beyond = after[second]
            may_skip = skipped <= length
            if may_skip and tail[first] == tail[beyond]:
                before = first
                skipped += 1
                continue

            # The chord replaces the ear in the face, and its way back closes the triangle.
            chord = size
            back = size + 1
            tail[chord], tail[back] = tail[first], tail[beyond]
            rev[chord], rev[back] = back, chord
            after[before] = chord
            after[chord] = beyond
            after[second] = back
            after[back] = first

            size += 2
            length -= 1
            if may_skip:
                skipped = 0
    return size
