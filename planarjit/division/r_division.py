"""r-divisions with few holes, and the recursive divisions that they are levels of."""

import functools
import itertools
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_count, as_position
from planarjit.division.division_file import Layout, load_layout, save_layout
from planarjit.division.pieces import Atlas, list_holes, new_sphere, turns_of
from planarjit.division.separators.triangulation import Triangles, skeleton
from planarjit.division.splitting import BOUNDARY, HOLES, SIDES, START, STOP, VERTICES, fits, split_recursively
from planarjit.errors import InputError, from_another_graph
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.internals import internals
from planarjit.runtime.arrays import NONE, Index, all_frozen, frozen, indices, inverse
from planarjit.runtime.boundary import guarded_class
from planarjit.runtime.jobs import Job, Progress
from planarjit.runtime.storage.files import PathLike
from planarjit.runtime.storage.mapped import MappedFile, check_mapped
from planarjit.structures.buckets import group_by
from planarjit.structures.union_find import merge_pairs


class Holes(NamedTuple):
    """Each place of a vertex on a hole is a slot. A vertex where two holes of a piece touch has two."""

    first_hole: Index  # per piece
    first_slot: Index  # per hole
    vertex: Index  # per slot


@guarded_class
class Division:
    """Pieces of a planar graph, made by `r_division`.

    The graph is triangulated with fillers, and a piece is a connected set of its triangles. It has at most
    r vertices, 4 holes, and `6 sqrt(r)` boundary vertices: those on its holes, which other pieces share.
    """

    _layout: Layout
    _mapped_file: MappedFile | None = None

    def __init__(self) -> None:
        raise InputError("a Division is not made directly; call planarjit.r_division or Division.load")

    @classmethod
    def _of(cls, layout: Layout, file: MappedFile | None = None) -> "Division":
        division = object.__new__(cls)
        division._layout = layout
        division._mapped_file = file
        return division

    def __repr__(self) -> str:
        return f"Division({self.num_pieces:,} pieces, {self.boundary().size:,} boundary vertices, r={self.r})"

    @property
    def r(self) -> int:
        return self._layout.r

    @property
    def num_pieces(self) -> int:
        return len(self._pieces)

    @property
    def sizes(self) -> pa.Table:
        """One row per piece: its numbers of `vertices`, `boundary` vertices and `holes`."""
        padding = max(3 - self._layout.vertices, 0)
        columns = self._pieces[:, [VERTICES, BOUNDARY, HOLES]] - [padding, 0, 0]
        return pa.table(list(columns.T.copy()), ["vertices", "boundary", "holes"])

    @functools.cached_property
    def edge_piece(self) -> Index:
        """One piece for each edge, which makes the pieces edge-disjoint."""
        return frozen(self._piece_of(self._layout.edge_half))

    @functools.cached_property
    def vertex_piece(self) -> Index:
        """Each vertex's piece; -1 for a boundary vertex."""
        corner = self._layout.triangles.corner
        piece = np.empty(corner.size // 6 + 2, np.int64)
        piece[corner] = self._piece_of(np.arange(0, corner.size, 3)).repeat(3)
        piece[self._holes.vertex] = NONE
        return frozen(piece[: self._layout.vertices])

    def vertices(self, piece: int) -> Index:
        start, stop = self._pieces[self._piece(piece), [START, STOP]]
        found = np.unique(self._layout.triangles.corner[3 * start : 3 * stop]).astype(np.int64)
        return found[found < self._layout.vertices]

    def edges(self, piece: int) -> Index:
        """The edges in a piece or along its holes. The latter belong to the piece across them too."""
        first, members = self._edges_by_piece
        piece = self._piece(piece)
        return np.unique(members[first[piece] : first[piece + 1]] // 2).astype(np.int64)

    def boundary(self, piece: int | None = None) -> Index:
        """The boundary vertices of one piece or of all, ascending."""
        listed = [self._holes.vertex] if piece is None else self.holes(piece)
        return np.unique(np.concatenate([np.empty(0, np.int64), *listed]))

    def holes(self, piece: int) -> list[Index]:
        """Each hole as a simple cycle of vertices. Consecutive ones are joined by an edge, or share a face."""
        first_hole, first_slot, vertex = self._holes
        piece = self._piece(piece)
        ends = first_slot[first_hole[piece] : first_hole[piece + 1] + 1]
        return [vertex[start:stop].astype(np.int64) for start, stop in itertools.pairwise(ends)]

    def level(self, r: int) -> "Division":
        """A coarser division from the same recursion, in which each piece is a union of pieces of this one."""
        return Division._of(self._layout._replace(r=min(as_count(r, "r", self.r), 2**31 - 1)), self._mapped_file)

    def within(self, coarser: "Division") -> Index:
        """For each piece, the piece of a coarser level that holds it."""
        if not isinstance(coarser, Division) or coarser._layout.tree is not self._layout.tree or coarser.r < self.r:
            raise InputError("coarser is not a coarser level of this division; get one from level(r)")
        return coarser._piece_of(3 * self._pieces[:, START])

    def to_arrow(self) -> pa.Table:
        """One row per edge: `edge` and its `piece`."""
        return pa.table({"edge": np.arange(self.edge_piece.size), "piece": self.edge_piece})

    def save(self, path: PathLike) -> None:
        """Store the division, with all its coarser levels, as an Arrow file."""
        save_layout(path, self._layout)

    @classmethod
    def load(cls, path: PathLike, *, mmap: bool = True) -> "Division":
        """Check and open a stored division.

        Parameters
        ----------
        path
            A file that `save` wrote.
        mmap
            True maps the file, which must then not be changed in place. False copies it into memory.

        Returns
        -------
        Division

        Raises
        ------
        InputError
            If the file is damaged, or holds something else.
        """
        return cls._of(*load_layout(path, mmap))

    def _at(self, nodes: Index) -> "Division":
        """These rows of the tree as pieces, ascending. If they are nested, only their holes are of use."""
        division = Division._of(self._layout, self._mapped_file)
        vars(division).update(_nodes=nodes, _atlas=self._atlas)
        return division

    def _depths(self) -> Index:
        """How many of the other pieces hold each one."""
        return np.arange(self.num_pieces) - np.searchsorted(
            np.sort(self._pieces[:, STOP]), self._pieces[:, START], "right"
        )

    def _frontiers(self) -> list["Division"]:
        """From the leaves of the tree to its root, the divisions that are one split apart."""
        depth = self._at(np.arange(len(self._layout.tree)))._depths()
        is_leaf = np.diff(depth, append=0) <= 0
        return [self._at(np.flatnonzero((depth == d) | (is_leaf & (depth < d)))) for d in range(depth.max(), -1, -1)]

    def _piece(self, piece: Any) -> int:
        return as_position(piece, "piece", self.num_pieces, "piece")

    def _piece_of(self, halves: Index) -> Index:
        """A triangle that was left out of the division gets `num_pieces`."""
        ends = np.r_[self._pieces[:, START], self._pieces[-1, STOP], self._layout.triangles.twin.size // 3]
        return np.arange(ends.size - 1).repeat(np.diff(ends))[halves // 3]

    def _check_on(self, g: Graph) -> None:
        check_mapped(self)
        corner, twin = self._layout.triangles
        half = self._layout.edge_half
        same = (self._layout.vertices, half.size) == (g.num_vertices, g.num_edges) and (corner[half] == g.tail).all()
        if not same or ((corner[twin[half]] != g.head) & (g.tail != g.head)).any():
            raise from_another_graph("division")

    @functools.cached_property
    def _nodes(self) -> Index:
        """The rows of the tree that are this level's pieces: the highest that fit."""
        return self._highest(self.r, 0)

    def _highest(self, r: int, start: int) -> Index:
        tree = self._layout.tree
        fitting = start + np.flatnonzero(fits.py_func(*tree[start:, [VERTICES, BOUNDARY, HOLES]].T, r))  # type: ignore[attr-defined]
        return fitting[tree[fitting, START] >= np.r_[0, np.maximum.accumulate(tree[fitting, STOP])[:-1]]]

    @functools.cached_property
    def _pieces(self) -> Index:
        return self._layout.tree[self._nodes]

    @functools.cached_property
    def _atlas(self) -> Atlas:
        same = np.arange(self._layout.triangles.corner.size // 3, dtype=np.int32)
        return Atlas(self._layout.triangles, turns_of(self._layout.triangles)[0], same, same)

    @functools.cached_property
    def _holes(self) -> Holes:
        pieces, atlas = self._pieces, self._atlas
        holes = Holes(indices(len(pieces) + 1), indices(pieces[:, HOLES].sum() + 1), indices(pieces[:, SIDES].sum()))
        sphere = new_sphere(int((pieces[:, STOP] - pieces[:, START]).max()), atlas.order.size // 2 + 2)
        Job(atlas.order.size).run(list_holes, atlas, pieces[:, START].copy(), pieces[:, STOP].copy(), sphere, *holes)
        return all_frozen(holes)

    @functools.cached_property
    def _edges_by_piece(self) -> tuple[Index, Index]:
        half = self._layout.edge_half
        return group_by(
            self._piece_of(np.stack([half, self._layout.triangles.twin[half]], axis=1).ravel()), self.num_pieces + 1
        )


def r_division(g: Graph, r: int, *, threads: int | None = None, progress: Progress = False) -> Division:
    """Divide a planar graph into O(n / r) pieces of at most r vertices, in O(n log n).

    `level` gives the coarser divisions of the same recursion, which together are a recursive division.

    Examples
    --------
    >>> import planarjit as pj
    >>> fine = pj.r_division(pj.generators.grid(40), 100)
    >>> coarse = fine.level(600)
    >>> max(fine.sizes["vertices"].to_pylist()) <= 100, fine.within(coarse).max().item() == coarse.num_pieces - 1
    (True, True)
    """
    check_graph(g)
    with Job(8 * (g.num_vertices + g.num_edges), threads, progress) as job:
        return divide(g, r, job)


def divide(g: Graph, r: int, job: Job, without: int | None = None, along: Index | None = None) -> Division:
    """The triangles around the vertex `without` are left out, as a hole of the whole graph.

    The edges `along` form a simple cycle, which is then the first split.
    """
    r = min(as_count(r, "r", 3), 2**31 - 1)
    internals(g).planar_faces("r_division", "DistanceOracle divides any graph")
    mesh, half = job.run(skeleton, internals(g).darts, internals(g).leader)
    order = np.arange(mesh.corner.size // 3, dtype=np.int32)
    size = order.size
    if without is not None:
        left_out = (mesh.corner.reshape(-1, 3) == internals(g).numbering.rank[without]).any(axis=1)
        order = np.r_[order[~left_out], order[left_out]]
        size = size - int(left_out.sum())
    ends = [0, size]
    if along is not None:
        crossable = np.ones(mesh.twin.size, np.bool_)
        crossable[half[internals(g).numbering.dart[along]]] = False
        sides = np.flatnonzero(crossable & crossable[mesh.twin])
        outside = merge_pairs(size, sides // 3, mesh.twin[sides] // 3)[0] != 0
        order = np.r_[order[~outside], order[outside]]
        ends = [0, size - int(outside.sum()), size]
    atlas = Atlas(mesh, job.run(turns_of, mesh)[0], order, inverse(order))
    root = np.array([[0, size, size // 2 + 2, 0, 0, 0]] * (along is not None), np.int32).reshape(-1, 6)
    tree = np.concatenate([root, *(split_recursively(atlas, *span, r, job) for span in itertools.pairwise(ends))])

    def moved(halves: Index) -> Index:
        return 3 * atlas.place[halves // 3] + halves % 3

    def listed(array: Index) -> Index:
        return array.reshape(-1, 3).take(order, axis=0).ravel()

    names = np.r_[internals(g).numbering.order, g.num_vertices : 3].astype(np.int32)
    corner, twin, edge_half = job.together(
        lambda: names[listed(mesh.corner)],
        lambda: moved(listed(mesh.twin)),
        lambda: moved(half[internals(g).numbering.dart]),
    )
    return Division._of(Layout(frozen(tree), all_frozen(Triangles(corner, twin)), frozen(edge_half), g.num_vertices, r))
