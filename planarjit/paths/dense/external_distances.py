"""The distances among each piece's boundary vertices through the rest of the graph.

As in Borradaile, Sankowski and Wulff-Nilsen, go up the recursion to get each piece's inside from its
children's, then down to get each outside from its parent's outside and its siblings' insides. A small step
is a Floyd-Warshall closure over the shared vertices, and a large one is their FR-Dijkstra: O(n log^3 n) in all.

Searches need int64 matrices, in which a missing arc counts as a long one (see `search_joins.py`). Rounding breaks the
Monge inequality, so matrices of floats are closed by Floyd-Warshall at every size, in O(n^1.5).
"""

import functools
import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from planarjit.division.r_division import Division
from planarjit.division.splitting import SIDES, START, STOP
from planarjit.paths.dense import search_joins
from planarjit.paths.dense.piece_distances import matrix_starts
from planarjit.paths.dense.search_joins import HoledPart, join_by_searches
from planarjit.runtime.arrays import Array, Index, Weight
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped

_PIVOTS = 32
"""This many pivot rows stay in the cache while all the others are relaxed by them."""


class _Part(NamedTuple):
    """The distances among some vertices, through some part of the graph."""

    vertices: Index  # ascending
    matrix: Array


def external_distances(
    division: Division,
    internal: Array,
    ceiling: Weight,
    job: Job,
    left_out: int | None = None,
    asked: dict[int, Index] | None = None,
    work: list[int] | None = None,
) -> list[Array]:
    """The flat matrices of the outsides, from those of the insides.

    A piece that is `left_out` is part of no outside. `asked` names the pieces wanted, and for each the
    vertices of its matrix, which may include those of the piece left out. Each join appends its steps to `work`.
    """
    leaves = division._nodes.tolist()
    vertices_by_piece = asked or dict(enumerate(_slots(division)))
    wanted = {leaves[piece]: vertices for piece, vertices in vertices_by_piece.items()}
    outside = outsides(division, internal, ceiling, job, left_out, set(wanted), work)

    matrices = []
    for node, vertices in wanted.items():
        place = np.searchsorted(outside[node].vertices, vertices)
        matrices.append(outside[node].matrix[np.ix_(place, place)].ravel())
    return matrices


def outsides(
    division: Division,
    internal: Array,
    ceiling: Weight,
    job: Job,
    left_out: int | None,
    needed: set[int],
    work: list[int] | None = None,
) -> dict[int, _Part]:
    """The outsides of the `needed` nodes of the division's tree, and of all above them, which are added to the set."""
    leaves = division._nodes.tolist()
    children, levels = _tree_above_pieces(division)
    for node in itertools.chain(*levels[::-1]):
        if needed.intersection(children[node]):
            needed.add(node)

    no_vertices = division._holes.vertex[:0]
    inside = _insides_of_pieces(division, internal)
    outside = {0: _Part(no_vertices, internal[:0].reshape(0, 0))}

    # For each vertex, count the pieces at it: in the whole graph, and within each node.
    pieces_at = np.bincount(np.concatenate([part.vertices for part in inside.values()]))
    pieces_within = {node: np.ones(part.vertices.size, np.int64) for node, part in inside.items()}

    # The piece that is left out offers no paths, and its vertices stay on every boundary.
    always_kept = no_vertices
    if left_out is not None:
        always_kept = inside[leaves[left_out]].vertices
        inside[leaves[left_out]] = _unconnected(always_kept, ceiling, internal)
        pieces_at[always_kept] += len(leaves)

    holes_of = _hole_lister(division, [*children, *leaves], [] if left_out is None else [leaves[left_out]])

    def join(nodes: list[int], parts: list[_Part], wanted: Index) -> _Part:
        """Each part is the inside or the outside of the node beside it."""
        listed = np.concatenate([part.vertices for part in parts])
        shared = listed.size - np.unique(listed).size
        if shared > search_joins.MOST_PIVOTS and internal.dtype == np.int64:
            holed = [_along_holes(part, holes_of(node)) for node, part in zip(nodes, parts, strict=True)]
            matrix, steps = join_by_searches(holed, wanted, ceiling, job)
        else:
            matrix, steps = _close(parts, wanted, ceiling, job)
        if work is not None:
            work.append(steps + sum(part.matrix.size for part in parts) + matrix.size)
        return _Part(wanted, matrix)

    def find_inside(node: int) -> None:
        """Join the children's insides. A vertex leaves the boundary once all the pieces at it are inside."""
        parts = [inside[child] for child in children[node]]
        vertices, place = np.unique(np.concatenate([part.vertices for part in parts]), return_inverse=True)
        count = np.bincount(place, np.concatenate([pieces_within[child] for child in children[node]]))
        stays = count < pieces_at[vertices]
        pieces_within[node] = count[stays]
        inside[node] = join(children[node], parts, vertices[stays])

    def find_outside(family: tuple[int, int]) -> None:
        """Join the parent's outside and the siblings' insides."""
        parent, node = family
        siblings = [other for other in children[parent] if other != node]
        parts = [outside[parent], *(inside[other] for other in siblings)]
        outside[node] = join([parent, *siblings], parts, np.union1d(inside[node].vertices, always_kept))

    job.stage("joining pieces")
    for level in levels[:0:-1]:  # upwards; the root's inside is of no use
        job.map(find_inside, level)
    for level in levels:
        job.map(find_outside, [(parent, node) for parent in level for node in children[parent] if node in needed])
    return outside


def has_large_joins(division: Division) -> bool:
    """Whether some join could be large enough for searches, so that whole lengths are better given as int64."""
    return bool(2 * division._layout.tree[:, SIDES].max() > search_joins.MOST_PIVOTS)


def _slots(division: Division) -> list[Index]:
    """For each piece, the vertex of each slot."""
    holes = division._holes
    return np.split(holes.vertex, holes.first_slot[holes.first_hole[1:-1]])


def _hole_lister(division: Division, nodes: list[int], left_out: list[int]) -> Callable[[int], list[Index]]:
    """A function from one of these nodes to its holes, and those of the node `left_out`, if there is one.

    Most graphs have no join that needs the holes, so they are walked on the first call.
    """

    @functools.cache
    def holes_by_node() -> dict[int, list[Index]]:
        listed = division._at(np.array(nodes))
        return {node: listed.holes(piece) for piece, node in enumerate(nodes)}

    return lambda node: [hole for own in dict.fromkeys([node, *left_out]) for hole in holes_by_node()[own]]


def _along_holes(part: _Part, holes: list[Index]) -> HoledPart:
    """The part's matrix in the order of these holes, which hold all its vertices and perhaps others."""
    own_holes = [own for hole in holes if (own := hole[np.isin(hole, part.vertices)]).size]
    place = np.searchsorted(part.vertices, np.concatenate([part.vertices[:0], *own_holes]))
    return HoledPart(holes=own_holes, matrix=part.matrix[np.ix_(place, place)])


def _insides_of_pieces(division: Division, internal: Array) -> dict[int, _Part]:
    """Each piece's matrix with one row a vertex, by the piece's node in the division's tree."""
    inside = {}
    starts = matrix_starts(division)[:-1]
    for node, vertices, start in zip(division._nodes.tolist(), _slots(division), starts, strict=True):
        size = vertices.size
        by_slot = internal[start : start + size**2].reshape(size, size)
        distinct, first_slot = np.unique(vertices, return_index=True)
        inside[node] = _Part(distinct, by_slot[np.ix_(first_slot, first_slot)])
    return inside


def _unconnected(vertices: Index, ceiling: Weight, like: Array) -> _Part:
    """A part with no path between any two vertices."""
    return _Part(vertices, np.where(np.eye(vertices.size, dtype=bool), 0, ceiling).astype(like.dtype))


def _tree_above_pieces(division: Division) -> tuple[dict[int, list[int]], list[list[int]]]:
    """Each inner node's children, and the inner nodes by depth. The tree's rows are in preorder."""
    tree, leaves = division._layout.tree, division._nodes

    # The piece that holds a node's first triangle comes after the node if the node is above it.
    first_piece = leaves[np.searchsorted(tree[leaves, START], tree[:, START], side="right") - 1]
    children: dict[int, list[int]] = {}
    levels: list[list[int]] = []
    ancestors: list[int] = []
    for node in np.flatnonzero(np.arange(len(tree)) <= first_piece).tolist():
        while ancestors and tree[ancestors[-1], STOP] <= tree[node, START]:
            ancestors.pop()
        if ancestors:
            children[ancestors[-1]].append(node)

        is_inner = node < first_piece[node]
        if is_inner:
            if len(levels) == len(ancestors):
                levels.append([])
            levels[len(ancestors)].append(node)
            children[node] = []
            ancestors.append(node)
    return children, levels


def _close(parts: list[_Part], wanted: Index, ceiling: Weight, job: Job) -> tuple[Array, int]:
    """The matrix among `wanted` in the union of parts, each of which holds its own shortest distances; and the work."""
    missing = np.setdiff1d(wanted, np.concatenate([part.vertices for part in parts]))
    parts = [*parts, _unconnected(missing, ceiling, parts[0].matrix)]

    # Only vertices that parts share can be pivots. Order the vertices in four groups, and leave out the last:
    # shared and unwanted, shared and wanted, only wanted, and neither.
    vertices, count = np.unique(np.concatenate([part.vertices for part in parts]), return_counts=True)
    is_wanted = np.isin(vertices, wanted, assume_unique=True)
    group = np.where(count > 1, is_wanted, 3 - is_wanted)
    place = np.argsort(np.argsort(group, kind="stable"))
    passing, pivots, size, _ = np.cumsum(np.bincount(group, minlength=4))

    matrix = np.full((size, size), ceiling, parts[0].matrix.dtype)
    for part in parts:
        at = place[np.searchsorted(vertices, part.vertices)]
        kept = np.flatnonzero(at < size)
        _merge_part(matrix, at[kept], part.matrix, kept)
    floyd_warshall(matrix, int(passing), int(pivots), job.signal)

    at = place[is_wanted]
    return matrix[np.ix_(at, at)], int(size**2 * (pivots + 1))


@kernel
def _merge_part(matrix: Array, at: Index, part: Array, kept: Index) -> None:
    """Lower the rows and columns `at` of the matrix to the rows and columns `kept` of a part."""
    for row in range(at.size):
        for column in range(at.size):
            matrix[at[row], at[column]] = min(matrix[at[row], at[column]], part[kept[row], kept[column]])


@kernel
def floyd_warshall(matrix: Array, passing: int, pivots: int, signal: Signal) -> None:
    """Close the matrix over its first `pivots` vertices, in place.

    The first `passing` vertices are only passed through, so their rows and columns are dropped once they have served.
    """
    close_corner(matrix, matrix.shape[0], passing, pivots, signal)


@kernel
def close_corner(matrix: Array, size: int, passing: int, pivots: int, signal: Signal) -> None:
    """`floyd_warshall` on the first `size` rows and columns of a larger matrix."""
    for start in range(0, pivots, _PIVOTS):
        stop = min(start + _PIVOTS, pivots)
        live = min(start, passing)  # the first row and column still in use

        # Close this batch's own rows, then relax every other row by them.
        for pivot in range(start, stop):
            for row in range(start, stop):
                _relax_row(matrix[row, live:size], matrix[row, pivot], matrix[pivot, live:size])
        for row in range(live, size):
            if start <= row < stop:
                continue
            for pivot in range(start, stop):
                _relax_row(matrix[row, live:size], matrix[row, pivot], matrix[pivot, live:size])
        if stopped(signal, 0):
            return


@inline
def _relax_row(row: Array, weight: Weight, through: Array) -> None:
    """Lower `row` to `weight + through`, in a loop that vectorises."""
    for column in range(row.size):
        offer = weight + through[column]
        row[column] = offer if offer < row[column] else row[column]
