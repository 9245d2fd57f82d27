"""r-divisions with few holes, and the recursive divisions that they are levels of."""

import functools
import itertools
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_count, as_position
from planarjit.core.canvas import Canvas
from planarjit.core.notebook import html_display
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

_LARGEST_R = 2**31 - 1


class Holes(NamedTuple):
    """Each place of a vertex on a hole is a slot. A vertex where two holes of a piece touch has two."""

    first_hole: Index  # per piece
    first_slot: Index  # per hole
    vertex: Index  # per slot


@guarded_class
class Division:
    """Pieces of a planar graph, made by `r_division`.

    The graph is triangulated with filler edges, and a piece is a connected set of its triangles. A piece has at most
    r vertices, 4 holes, and `6 sqrt(r)` boundary vertices: those on its holes, which other pieces share.

    A plot gives each piece a colour, and shows the boundary vertices as black dots.

    Examples
    --------
    >>> import planarjit as pj
    >>> division = pj.r_division(pj.generators.grid(10), 30)
    >>> division.r, division.vertices(0).size <= 30
    (30, True)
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

    def _repr_html_(self) -> str:
        return html_display(repr(self), self.to_arrow)

    @property
    def r(self) -> int:
        """The most vertices that a piece may have."""
        return self._layout.r

    @property
    def num_pieces(self) -> int:
        """The number of pieces."""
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
        """List the vertices of one piece.

        Parameters
        ----------
        piece
            A number below `num_pieces`.

        Returns
        -------
        numpy.ndarray
            Ascending, with the boundary vertices among them.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.r_division(pj.generators.grid(2), 4).vertices(0).tolist()
        [0, 1, 2, 3]
        """
        start, stop = self._pieces[self._piece(piece), [START, STOP]]
        found = np.unique(self._layout.triangles.corner[3 * start : 3 * stop]).astype(np.int64)
        return found[found < self._layout.vertices]  # without the padding of a tiny graph

    def edges(self, piece: int) -> Index:
        """List the edges in one piece or along its holes.

        Parameters
        ----------
        piece
            A number below `num_pieces`.

        Returns
        -------
        numpy.ndarray
            Ascending. An edge along a hole belongs to the piece across the hole too.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.r_division(pj.from_edges([0, 1], [1, 2]), 3).edges(0).tolist()
        [0, 1]
        """
        first, members = self._edges_by_piece
        piece = self._piece(piece)
        return np.unique(members[first[piece] : first[piece + 1]] // 2).astype(np.int64)

    def boundary(self, piece: int | None = None) -> Index:
        """List the vertices that several pieces share.

        Parameters
        ----------
        piece
            Only those of this piece. By default those of all pieces.

        Returns
        -------
        numpy.ndarray
            Ascending.

        Examples
        --------
        >>> import planarjit as pj
        >>> division = pj.r_division(pj.generators.grid(10), 30)
        >>> set(division.vertex_piece[division.boundary(0)].tolist())
        {-1}
        """
        listed = [self._holes.vertex] if piece is None else self.holes(piece)
        return np.unique(np.concatenate([np.empty(0, np.int64), *listed]))

    def holes(self, piece: int) -> list[Index]:
        """List the holes of one piece.

        Parameters
        ----------
        piece
            A number below `num_pieces`.

        Returns
        -------
        list of numpy.ndarray
            Each hole as a simple cycle of vertices. Consecutive ones are joined by an edge, or share a face.

        Examples
        --------
        >>> import planarjit as pj
        >>> 1 <= len(pj.r_division(pj.generators.grid(10), 30).holes(0)) <= 4
        True
        """
        first_hole, first_slot, vertex = self._holes
        piece = self._piece(piece)
        ends = first_slot[first_hole[piece] : first_hole[piece + 1] + 1]
        return [vertex[start:stop].astype(np.int64) for start, stop in itertools.pairwise(ends)]

    def level(self, r: int) -> "Division":
        """Give a coarser division from the same recursion, with no further splitting.

        Parameters
        ----------
        r
            The most vertices in a piece; at least this division's `r`.

        Returns
        -------
        Division
            Each of its pieces is a union of pieces of this division.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.r_division(pj.generators.grid(10), 30).level(100).num_pieces
        1
        """
        r = min(as_count(r, "r", self.r), _LARGEST_R)
        return Division._of(self._layout._replace(r=r), self._mapped_file)

    def within(self, coarser: "Division") -> Index:
        """Find the piece of a coarser level that holds each piece.

        Parameters
        ----------
        coarser
            A division that `level` made from this one.

        Returns
        -------
        numpy.ndarray
            For each piece of this division, a piece of `coarser`.

        Raises
        ------
        InputError
            If `coarser` is finer, or comes from another recursion.

        Examples
        --------
        >>> import planarjit as pj
        >>> fine = pj.r_division(pj.generators.grid(10), 30)
        >>> set(fine.within(fine.level(100)).tolist())
        {0}
        """
        if not isinstance(coarser, Division) or coarser._layout.tree is not self._layout.tree or coarser.r < self.r:
            raise InputError("coarser is not a coarser level of this division; get one from level(r)")
        return coarser._piece_of(3 * self._pieces[:, START])

    def to_arrow(self) -> pa.Table:
        """Give the division as a table.

        Returns
        -------
        pyarrow.Table
            One row per edge: `edge` and its `piece`.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.r_division(pj.from_edges([0, 1], [1, 2]), 3).to_arrow().to_pydict()
        {'edge': [0, 1], 'piece': [0, 0]}
        """
        return pa.table({"edge": np.arange(self.edge_piece.size), "piece": self.edge_piece})

    def save(self, path: PathLike) -> None:
        """Store the division, with all its coarser levels, as an Arrow file.

        Parameters
        ----------
        path
            The file to write. `Division.load` opens it.

        Returns
        -------
        None

        Examples
        --------
        >>> import pathlib, tempfile
        >>> import planarjit as pj
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     pj.r_division(pj.generators.grid(10), 30).save(pathlib.Path(folder, "division.arrow"))
        """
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
            The division as it was saved, with its coarser levels.

        Raises
        ------
        InputError
            If the file is damaged, or holds something else.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> import planarjit as pj
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "division.arrow")
        ...     pj.r_division(pj.generators.grid(10), 30).save(path)
        ...     pj.Division.load(path, mmap=False).r
        30
        """
        return cls._of(*load_layout(path, mmap))

    def _draw(self, canvas: Canvas) -> None:
        canvas.colour_by_piece(self.vertex_piece)

    # The rest is the interface of the planar algorithms, which walk the whole tree of the recursion.

    def _at(self, nodes: Index) -> "Division":
        """A division whose pieces are these rows of the tree, ascending. If they nest, only their holes are of use."""
        division = Division._of(self._layout, self._mapped_file)
        vars(division).update(_nodes=nodes, _atlas=self._atlas)  # fills the two cached properties
        return division

    def _depths(self) -> Index:
        """For each piece, how many other pieces hold it: in preorder, those before it that have not ended."""
        ended = np.searchsorted(np.sort(self._pieces[:, STOP]), self._pieces[:, START], "right")
        return np.arange(self.num_pieces) - ended

    def _frontiers(self) -> list["Division"]:
        """From the leaves of the tree to its root, the divisions that are one split apart."""
        depth = self._at(np.arange(len(self._layout.tree)))._depths()
        is_leaf = np.diff(depth, append=0) <= 0
        return [self._at(np.flatnonzero((depth == d) | (is_leaf & (depth < d)))) for d in range(depth.max(), -1, -1)]

    def _piece(self, piece: Any) -> int:
        """The checked argument `piece`."""
        return as_position(piece, "piece", self.num_pieces, "piece")

    def _piece_of(self, halves: Index) -> Index:
        """The piece on the left of each half-edge. A triangle that was left out of the division gets `num_pieces`."""
        ends = np.r_[self._pieces[:, START], self._pieces[-1, STOP], self._layout.triangles.twin.size // 3]
        return np.arange(ends.size - 1).repeat(np.diff(ends))[halves // 3]

    def _check_on(self, g: Graph) -> None:
        """Refuse a graph whose edges are not those that were divided."""
        check_mapped(self)
        corner, twin = self._layout.triangles
        half = self._layout.edge_half
        if (self._layout.vertices, half.size) != (g.num_vertices, g.num_edges):
            raise from_another_graph("division")

        has_same_tail = corner[half] == g.tail
        has_same_head = (corner[twin[half]] == g.head) | (g.tail == g.head)  # a loop's half-edge may lead anywhere
        if not (has_same_tail & has_same_head).all():
            raise from_another_graph("division")

    @functools.cached_property
    def _nodes(self) -> Index:
        """The rows of the tree that are this level's pieces: the highest that fit."""
        return self._highest(self.r, 0)

    def _highest(self, r: int, start: int) -> Index:
        """The rows of the tree, from `start` on, that fit `r` and lie within no other such row."""
        tree = self._layout.tree
        vertices, boundary, holes = tree[start:, [VERTICES, BOUNDARY, HOLES]].T
        fitting = start + np.flatnonzero(fits.py_func(vertices, boundary, holes, r))  # type: ignore[attr-defined]
        covered_up_to = np.r_[0, np.maximum.accumulate(tree[fitting, STOP])[:-1]]
        return fitting[tree[fitting, START] >= covered_up_to]

    @functools.cached_property
    def _pieces(self) -> Index:
        """This level's table of pieces, with the columns that `splitting.py` names."""
        return self._layout.tree[self._nodes]

    @functools.cached_property
    def _atlas(self) -> Atlas:
        """The layout's triangles are stored piece by piece, so each is in its own place."""
        triangles = self._layout.triangles
        identity = np.arange(triangles.corner.size // 3, dtype=np.int32)
        return Atlas(triangles=triangles, turn=turns_of(triangles)[0], order=identity, place=identity)

    @functools.cached_property
    def _holes(self) -> Holes:
        pieces = self._pieces
        atlas = self._atlas
        starts = pieces[:, START].copy()
        stops = pieces[:, STOP].copy()
        holes = Holes(
            first_hole=indices(len(pieces) + 1),
            first_slot=indices(pieces[:, HOLES].sum() + 1),
            vertex=indices(pieces[:, SIDES].sum()),
        )

        sphere = new_sphere(int((stops - starts).max()), atlas.order.size // 2 + 2)
        Job(atlas.order.size).run(list_holes, atlas, starts, stops, sphere, *holes)
        return all_frozen(holes)

    @functools.cached_property
    def _edges_by_piece(self) -> tuple[Index, Index]:
        """The sides of the edges, grouped by piece. Edge e has the sides 2e and 2e + 1."""
        half = self._layout.edge_half
        both_sides = np.stack([half, self._layout.triangles.twin[half]], axis=1).ravel()
        return group_by(self._piece_of(both_sides), self.num_pieces + 1)


def r_division(g: Graph, r: int, *, threads: int | None = None, progress: Progress = False) -> Division:
    """Divide a planar graph into O(n / r) pieces of at most r vertices, in O(n log n).

    Parameters
    ----------
    g
        A planar graph. Directions and weights are ignored.
    r
        The most vertices in a piece; at least 3.
    threads
        By default all cores. The pieces do not depend on it.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    Division
        Its `level` gives the coarser divisions of the same recursion, which together are a recursive division.

    Raises
    ------
    NotPlanarError
        If the graph is not planar.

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
    """`r_division` as a step of another job, with two ways to steer it.

    The triangles around the vertex `without` are left out, as a hole of the whole graph.
    The edges `along` form a simple cycle, which is then the first split.
    """
    r = min(as_count(r, "r", 3), _LARGEST_R)
    inner = internals(g)
    inner.planar_faces("r_division", "DistanceOracle divides any graph")

    # Triangulate, and order the triangles so that each piece to start from is a range.
    mesh, half = job.run(skeleton, inner.darts, inner.leader)
    order = np.arange(mesh.corner.size // 3, dtype=np.int32)
    size = order.size
    if without is not None:
        left_out = (mesh.corner.reshape(-1, 3) == inner.numbering.rank[without]).any(axis=1)
        order = np.r_[order[~left_out], order[left_out]]
        size -= int(left_out.sum())
    ends = [0, size]
    tables = []
    if along is not None:
        outside = _beyond_cycle(mesh, size, half[inner.numbering.dart[along]])
        order = np.r_[order[~outside], order[outside]]
        ends = [0, size - int(outside.sum()), size]
        root = np.zeros((1, 6), np.int32)  # the whole sphere, which has no holes
        root[0, STOP] = size
        root[0, VERTICES] = size // 2 + 2
        tables.append(root)

    atlas = Atlas(triangles=mesh, turn=job.run(turns_of, mesh)[0], order=order, place=inverse(order))
    tables += [split_recursively(atlas, start, stop, r, job) for start, stop in itertools.pairwise(ends)]
    return Division._of(_layout_of(g, atlas, half, np.concatenate(tables), r, job))


def _beyond_cycle(mesh: Triangles, size: int, cycle: Index) -> Index:
    """Per triangle, whether this cycle of half-edges parts it from triangle 0."""
    crossable = np.ones(mesh.twin.size, np.bool_)
    crossable[cycle] = False
    sides = np.flatnonzero(crossable & crossable[mesh.twin])
    return merge_pairs(size, sides // 3, mesh.twin[sides] // 3)[0] != 0


def _layout_of(g: Graph, atlas: Atlas, half: Index, tree: Index, r: int, job: Job) -> Layout:
    """Move the triangles to their places in the atlas, and give the vertices the user's numbers."""
    numbering = internals(g).numbering
    user_vertex = np.r_[numbering.order, np.arange(g.num_vertices, 3)].astype(np.int32)

    def renumbered(halves: Index) -> Index:
        return 3 * atlas.place[halves // 3] + halves % 3

    def reordered(by_half_edge: Index) -> Index:
        return by_half_edge.reshape(-1, 3).take(atlas.order, axis=0).ravel()

    corner, twin, edge_half = job.together(
        lambda: user_vertex[reordered(atlas.triangles.corner)],
        lambda: renumbered(reordered(atlas.triangles.twin)),
        lambda: renumbered(half[numbering.dart]),
    )
    return Layout(
        tree=frozen(tree),
        triangles=all_frozen(Triangles(corner=corner, twin=twin)),
        edge_half=frozen(edge_half),
        vertices=g.num_vertices,
        r=r,
    )
