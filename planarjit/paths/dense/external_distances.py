"""The distances among each piece's boundary vertices through the rest of the graph.

As in Borradaile, Sankowski and Wulff-Nilsen, go up the recursion to get each piece's inside from its
children's, then down to get each outside from its parent's outside and its siblings' insides. Each step
is a Floyd-Warshall closure over the shared vertices, rather than their FR-Dijkstra: O(n^1.5) in all.
"""

import itertools
from typing import NamedTuple

import numpy as np

from planarjit.division.r_division import Division
from planarjit.division.splitting import START, STOP
from planarjit.paths.dense.piece_distances import matrix_starts
from planarjit.runtime.arrays import Array, Index, Weight
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped

_PIVOTS = 32  # rows that stay in the cache while all others are relaxed by them


class _Part(NamedTuple):
    vertices: Index  # ascending
    matrix: Array


def external_distances(
    division: Division,
    internal: Array,
    ceiling: Weight,
    job: Job,
    left_out: int | None = None,
    asked: dict[int, Index] | None = None,
) -> list[Array]:
    """The flat matrices of the outsides, from those of the insides.

    A piece that is `left_out` is part of no outside. `asked` names the pieces wanted, and for each the
    vertices of its matrix, which may include those of the piece left out.
    """
    leaves = division._nodes.tolist()
    wanted = {leaves[piece]: vertices for piece, vertices in (asked or dict(enumerate(_slots(division)))).items()}
    outside = outsides(division, internal, ceiling, job, left_out, set(wanted))
    places = {node: np.searchsorted(outside[node].vertices, vertices) for node, vertices in wanted.items()}
    return [outside[node].matrix[np.ix_(place, place)].ravel() for node, place in places.items()]


def _slots(division: Division) -> list[Index]:
    return np.split(division._holes.vertex, division._holes.first_slot[division._holes.first_hole[1:-1]])


def outsides(
    division: Division, internal: Array, ceiling: Weight, job: Job, left_out: int | None, needed: set[int]
) -> dict[int, _Part]:
    """The outsides of these rows of the division's tree, and of all above them."""
    holes = division._holes
    starts = matrix_starts(division)
    leaves = division._nodes.tolist()
    slots = _slots(division)
    children, levels = _children(division)
    inside, outside = {}, {0: _Part(holes.vertex[:0], internal[:0].reshape(0, 0))}
    for node, vertices, start in zip(leaves, slots, starts, strict=False):
        distinct, first = np.unique(vertices, return_index=True)
        inside[node] = _Part(
            distinct,
            internal[start : start + vertices.size**2].reshape(vertices.size, -1 if vertices.size else 0)[
                np.ix_(first, first)
            ],
        )
    pieces_at = np.bincount(np.concatenate([part.vertices for part in inside.values()]))
    kept = holes.vertex[:0] if left_out is None else inside[leaves[left_out]].vertices
    if left_out is not None:
        inside[leaves[left_out]] = _apart(kept, ceiling, internal)
        pieces_at[kept] += len(leaves)
    for node in itertools.chain(*levels[::-1]):
        needed |= {node} if needed.intersection(children[node]) else set()
    held = {node: np.ones(part.vertices.size, np.int64) for node, part in inside.items()}

    def join_children(node: int) -> None:
        """A vertex leaves the boundary once all the pieces at it are inside."""
        vertices, place = np.unique(
            np.concatenate([inside[child].vertices for child in children[node]]), return_inverse=True
        )
        count = np.bincount(place, np.concatenate([held[child] for child in children[node]]))
        stays = count < pieces_at[vertices]
        held[node], inside[node] = (
            count[stays],
            _close([inside[child] for child in children[node]], vertices[stays], ceiling, job),
        )

    def surround(family: tuple[int, int]) -> None:
        parent, node = family
        parts = [outside[parent], *(inside[other] for other in children[parent] if other != node)]
        vertices = np.union1d(inside[node].vertices, kept)
        missing = np.setdiff1d(vertices, np.concatenate([part.vertices for part in parts]))
        outside[node] = _close([*parts, _apart(missing, ceiling, internal)], vertices, ceiling, job)

    job.stage("joining pieces")
    for level in levels[:0:-1]:
        job.map(join_children, level)
    for level in levels:
        job.map(surround, [(parent, node) for parent in level for node in children[parent] if node in needed])
    return outside


def _apart(vertices: Index, ceiling: Weight, like: Array) -> _Part:
    return _Part(vertices, np.where(np.eye(vertices.size, dtype=bool), 0, ceiling).astype(like.dtype))


def _children(division: Division) -> tuple[dict[int, list[int]], list[list[int]]]:
    """The tree above the division's pieces: each inner node's children, and the inner nodes by depth."""
    tree, leaves = division._layout.tree, division._nodes
    holder = leaves[np.searchsorted(tree[leaves, START], tree[:, START], side="right") - 1]
    children: dict[int, list[int]] = {}
    levels: list[list[int]] = []
    path: list[int] = []
    for node in np.flatnonzero(np.arange(len(tree)) <= holder).tolist():
        while path and tree[path[-1], STOP] <= tree[node, START]:
            path.pop()
        if path:
            children[path[-1]].append(node)
        if node < holder[node]:
            levels += [[]] * (len(levels) == len(path))
            levels[len(path)].append(node)
            children[node] = []
            path.append(node)
    return children, levels


def _close(parts: list[_Part], wanted: Index, ceiling: Weight, job: Job) -> _Part:
    """The distances among `wanted` in the union of parts, each of which holds its own shortest distances."""
    vertices, count = np.unique(np.concatenate([part.vertices for part in parts]), return_counts=True)
    is_wanted = np.isin(vertices, wanted, assume_unique=True)
    kind = np.where(count > 1, is_wanted, 3 - is_wanted)  # shared and unwanted, shared, wanted, neither
    order = np.argsort(kind, kind="stable")
    (passing, pivots, size, _) = np.cumsum(np.bincount(kind, minlength=4))
    place = np.argsort(order)
    matrix = np.full((size, size), ceiling, parts[0].matrix.dtype)
    for part in parts:
        at = place[np.searchsorted(vertices, part.vertices)]
        kept = np.flatnonzero(at < size)
        _lower(matrix, at[kept], part.matrix, kept)
    floyd_warshall(matrix, int(passing), int(pivots), job.signal)
    at = place[is_wanted]
    return _Part(wanted, matrix[np.ix_(at, at)])


@kernel
def _lower(matrix: Array, at: Index, part: Array, kept: Index) -> None:
    for row in range(at.size):
        for column in range(at.size):
            matrix[at[row], at[column]] = min(matrix[at[row], at[column]], part[kept[row], kept[column]])


@kernel
def floyd_warshall(matrix: Array, passing: int, pivots: int, signal: Signal) -> None:
    """Pivot on the first `pivots` vertices. The first `passing` are dropped once they have served."""
    size = matrix.shape[0]
    for start in range(0, pivots, _PIVOTS):
        stop, live = min(start + _PIVOTS, pivots), min(start, passing)
        for pivot in range(start, stop):
            for row in range(start, stop):
                _relax(matrix[row, live:], matrix[row, pivot], matrix[pivot, live:])
        for row in range(live, size):
            for pivot in range(start, start if start <= row < stop else stop):
                _relax(matrix[row, live:], matrix[row, pivot], matrix[pivot, live:])
        if stopped(signal, 0):
            return


@inline
def _relax(row: Array, weight: Weight, through: Array) -> None:
    for column in range(row.size):
        offer = weight + through[column]
        row[column] = offer if offer < row[column] else row[column]
