"""Tarjan's strong components, in O(n + m)."""

import numpy as np

from planarjit.runtime.arrays import NONE, Index, frozen, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job
from planarjit.structures.buckets import group_by


def strong_components(vertices: int, tail: Index, head: Index) -> Index:
    """Each vertex's component under these one-way arcs, numbered by falling size and then by lowest vertex."""
    first, arc = group_by(tail, vertices)
    root = indices(vertices, NONE)
    scratch = indices(vertices, NONE), indices(vertices), indices(vertices), indices(vertices)
    Job(tail.size).run(_find_roots, first, head[arc].astype(np.int32), root, first[:-1].copy(), *scratch)

    _, lowest, component, size = np.unique(root, return_index=True, return_inverse=True, return_counts=True)
    return frozen(np.argsort(np.lexsort([lowest, -size]))[component])


@kernel
def _find_roots(
    first: Index, head: Index, root: Index, next_arc: Index, entered: Index, low: Index, path: Index, waiting: Index
) -> None:
    """Write to `root` the first vertex of each one's component that a depth-first search enters."""
    time = 0
    waiting_count = 0
    for start in range(root.size):
        path[0] = start
        depth = 0 if entered[start] == NONE else NONE

        # Invariant: `low` is the earliest time of a waiting vertex that is known to be reachable from here.
        while depth != NONE:
            vertex = path[depth]
            if entered[vertex] == NONE:
                entered[vertex] = low[vertex] = time
                time += 1
                waiting[waiting_count] = vertex
                waiting_count += 1

            if next_arc[vertex] < first[vertex + 1]:
                other = head[next_arc[vertex]]
                if entered[other] == NONE:  # the arc is looked at again on the way back
                    depth += 1
                    path[depth] = other
                    continue
                if root[other] == NONE:
                    low[vertex] = min(low[vertex], low[other])
                next_arc[vertex] += 1
                continue

            depth -= 1
            while low[vertex] == entered[vertex] and root[vertex] == NONE:
                waiting_count -= 1
                root[waiting[waiting_count]] = vertex
