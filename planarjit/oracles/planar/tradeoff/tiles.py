"""Filling the tiles of all pairs of top pieces, by one recursion on pairs.

The *gap* of two disjoint nodes of the division's tree is the matrix among their boundaries through the rest of the
graph. The root has no boundary and stands for no node, so a node's gap with the root is its outside. Joining a gap with
the insides of all but one of a node's children gives that child's gap, as for an external dense graph.

The larger node of a pair is split, so there are O((n / s)^2) gaps between nodes of about s vertices, with O(s) entries
each. Those sum to O(n^2 / r), and FR-Dijkstra joins take O(log^2 n) an entry. The recursion goes depth first over
batches of gaps, so it needs little room besides the tiles.
"""

import itertools
from typing import NamedTuple

import numpy as np

from planarjit.division.r_division import Division
from planarjit.division.splitting import SIDES, START, STOP
from planarjit.oracles.planar.piece_lengths import spread_out
from planarjit.oracles.planar.piece_tables import parents_of
from planarjit.oracles.planar.tradeoff.crossing import tile_start
from planarjit.oracles.planar.tradeoff.plans import Nesting
from planarjit.paths.dense import search_joins
from planarjit.paths.dense.external_distances import close_corner
from planarjit.paths.dense.search_joins import HoledPart, join_by_searches
from planarjit.paths.faces.face_sweep import LONGEST
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.structures.buckets import group_by

_ROOT = 0
_CEILING = 2 * LONGEST
_BATCH_ENTRIES = 2**20

_ONE, _OTHER, _START, _SPLIT, _OLD_ONE, _OLD_OTHER, _OLD_START = range(7)
"""The columns of a table of joins. A gap is two nodes and the start of its matrix, and a table of gaps has only those.

A join finds one gap from an old one, and from the insides of the children of the node `SPLIT` that are not in the new.
"""
_PARTS, _LAST_PART, _IS_WANTED, _PLACE = range(4)
"""The columns of `_Room.mark`."""


class _Tree(NamedTuple):
    """The top pieces and the nodes above them, in preorder."""

    first_child: Index
    children: Index
    first_slot: Index
    vertex: Index  # per slot; the boundary vertices are numbered from 0
    first_entry: Array  # per node: where its inside starts
    inside: Array


class _Room(NamedTuple):
    """One thread's room for joins."""

    mark: Index  # per vertex; zeros between joins, but for `PLACE`
    listed: Index  # the vertices of the present join
    places: Index  # per slot of one part: its row in the join's matrix


class TileFiller:
    """Fills the tiles in `value`, where the pieces' own matrices are already. `work` counts its steps."""

    def __init__(self, nesting: Nesting, value: Array, job: Job) -> None:
        self._job = job
        self._tiles = value[nesting.first_entry[-1] :]
        self._first_top_slot = np.r_[0, np.cumsum(nesting.sides[nesting.tops])]
        self._spare: list[_Room] = []
        self.work = 0

        top_nodes = nesting.pieces._nodes[nesting.tops]
        self._nodes = nodes = _down_to(nesting.pieces, top_nodes)
        self._sides = nodes._pieces[:, SIDES].astype(np.int64)
        self._top = indices(nodes.num_pieces, NONE)  # per node: its number as a top piece
        self._top[np.searchsorted(nodes._nodes, top_nodes)] = np.arange(top_nodes.size)
        self._triangles_to_split = np.where(self._top == NONE, nodes._pieces[:, STOP] - nodes._pieces[:, START], 0)

        parent = parents_of(nodes)
        self._child_sides = np.bincount(parent, self._sides, parent.size).astype(np.int64)
        parent[_ROOT] = NONE
        first_child, children = group_by(parent, parent.size)
        holes = nodes._holes
        first_entry = np.r_[0, np.cumsum(self._sides**2)]
        self._tree = _Tree(
            first_child=first_child,
            children=children,
            first_slot=holes.first_slot[holes.first_hole],
            vertex=np.unique(holes.vertex, return_inverse=True)[1].astype(np.int32),
            first_entry=first_entry,
            inside=np.empty(first_entry[-1], np.int64),
        )

        entries = nesting.sides[nesting.tops] ** 2
        own = spread_out(first_entry[:-1][self._top != NONE], entries)
        self._tree.inside[own] = value[spread_out(nesting.first_entry[nesting.tops], entries)]

    def fill(self) -> None:
        """Go up the tree for the insides, and down the pairs for the gaps."""
        self._job.stage("joining pieces", self._tiles.size)
        self._find_insides()

        # Each waiting batch is a table of joins, and the matrices of their old gaps.
        nothing = np.empty(0, np.int64)
        waiting = [(self._joins_after(np.zeros((1, _SPLIT), np.int64)), nothing)]
        while waiting:
            joins, old = waiting.pop()
            entries = self._slots_of(joins) ** 2
            joins[:, _START] = np.cumsum(entries) - entries
            new = np.empty(entries.sum(), np.int64)
            self._join(joins, old, new)

            gaps = joins[:, :_SPLIT].copy()
            is_final = self._split_of(gaps) == NONE
            final = gaps[is_final]
            self._job.advance(_store_tiles(self._tree, final, new, self._top, self._first_top_slot, self._tiles))
            waiting += [(batch, new) for batch in self._batches(self._joins_after(gaps[~is_final]))]

    def _find_insides(self) -> None:
        """A node's inside is the join of all its children's. The root's is of no use."""
        depth = self._nodes._depths()
        for level in range(int(depth.max()) - 1, 0, -1):
            nodes = np.flatnonzero((depth == level) & (self._top == NONE))
            joins = np.zeros((nodes.size, _OLD_START + 1), np.int64)
            joins[:, _ONE] = joins[:, _SPLIT] = nodes
            joins[:, _START] = self._tree.first_entry[nodes]
            self._join(joins, self._tree.inside, self._tree.inside)

    def _slots_of(self, gaps: Index) -> Array:
        return self._sides[gaps[:, _ONE]] + self._sides[gaps[:, _OTHER]]

    def _split_of(self, gaps: Index) -> Index:
        """The node of each gap to split next: the larger of those that are no top pieces, or NONE."""
        one = self._triangles_to_split[gaps[:, _ONE]]
        other = np.where(gaps[:, _OTHER] == _ROOT, 0, self._triangles_to_split[gaps[:, _OTHER]])
        return np.where(one + other == 0, NONE, np.where(one >= other, gaps[:, _ONE], gaps[:, _OTHER]))

    def _joins_after(self, gaps: Index) -> Index:
        """Split each gap, into a gap for each child. An outside also gives one for each two children."""
        first_child, children = self._tree.first_child, self._tree.children
        split = self._split_of(gaps)
        kept = gaps[:, _ONE] + gaps[:, _OTHER] - split
        counts = first_child[split + 1] - first_child[split]
        place = spread_out(first_child[split], counts)
        row = np.arange(len(gaps)).repeat(counts)

        later_siblings = np.where(kept[row] == _ROOT, first_child[split[row] + 1] - place - 1, 0)
        one = children[np.r_[place, place.repeat(later_siblings)]]
        other = np.r_[kept[row], children[spread_out(place + 1, later_siblings)]]
        row = np.r_[row, row.repeat(later_siblings)]
        return np.column_stack([one, other, np.zeros_like(row), split[row], gaps[row]])

    def _batches(self, joins: Index) -> list[Index]:
        batch = np.cumsum(self._slots_of(joins) ** 2) // _BATCH_ENTRIES
        return np.split(joins, np.flatnonzero(np.diff(batch)) + 1) if len(joins) else []

    def _join(self, joins: Index, old: Array, new: Array) -> None:
        """Write the joins' matrices to `new`. Only slots of the split node's children can be shared."""
        child_sides = self._child_sides[joins[:, _SPLIT]]
        is_large = child_sides > 2 * search_joins.MOST_PIVOTS
        small = joins[~is_large]
        largest = int((self._slots_of(joins) + child_sides)[~is_large].max(initial=0))

        def close(share: tuple[int, int]) -> int:
            room = self._room()
            matrix = np.empty((largest, largest), np.int64)
            steps = _close_all(self._tree, small[share[0] : share[1]], old, new, room, matrix, self._job.signal)
            self._spare.append(room)
            return steps

        self.work += sum(self._job.map(close, self._job.shares(len(small))))
        self.work += sum(self._job.map(lambda join: self._search(join, old, new), joins[is_large].tolist()))

    def _room(self) -> _Room:
        try:
            return self._spare.pop()
        except IndexError:
            vertices = int(self._tree.vertex.max()) + 1
            return _Room(
                mark=np.zeros((vertices, _PLACE + 1), np.int32),
                listed=indices(vertices),
                places=indices(2 * int(self._sides.max())),
            )

    def _search(self, join: list[int], old: Array, new: Array) -> int:
        """One join by FR-Dijkstra. Returns its steps."""
        tree = self._tree
        first_hole, first_slot, _ = self._nodes._holes

        def holes_of(*nodes: int) -> list[Index]:
            ends = (first_slot[first_hole[node] : first_hole[node + 1] + 1] for node in nodes)
            return [tree.vertex[start:stop] for own in ends for start, stop in itertools.pairwise(own)]

        def part(value: Array, start: int, *nodes: int) -> HoledPart:
            size = int(self._sides[list(nodes)].sum())
            return HoledPart(holes=holes_of(*nodes), matrix=value[start : start + size**2].reshape(size, size))

        pair = join[_ONE], join[_OTHER]
        children = tree.children[tree.first_child[join[_SPLIT]] : tree.first_child[join[_SPLIT] + 1]].tolist()
        parts = [part(tree.inside, tree.first_entry[child], child) for child in children if child not in pair]
        parts.append(part(old, join[_OLD_START], join[_OLD_ONE], join[_OLD_OTHER]))
        matrix, steps = join_by_searches(parts, np.concatenate(holes_of(*pair)), _CEILING, self._job)
        new[join[_START] : join[_START] + matrix.size] = matrix.ravel()
        return steps


def _down_to(division: Division, tops: Index) -> Division:
    """These nodes of the division's tree, which cover the graph, and all above them."""
    tree = division._layout.tree
    first_top = tops[np.searchsorted(tree[tops, START], tree[:, START], "right") - 1]
    return division._at(np.flatnonzero(np.arange(len(tree)) <= first_top))


@kernel
def _list_vertices(tree: _Tree, node: int, part: int, room: _Room, count: int) -> int:
    """Count a part, numbered from 1, at each vertex of a node's boundary; part 0 marks them as wanted instead.

    Appends the new ones to the first `count` of `room.listed`, and returns that list's length.
    """
    for vertex in tree.vertex[tree.first_slot[node] : tree.first_slot[node + 1]]:
        mark = room.mark[vertex]
        if mark[_PARTS] == 0 and not mark[_IS_WANTED]:
            room.listed[count] = vertex
            count += 1
        if part == 0:
            mark[_IS_WANTED] = 1
        elif mark[_LAST_PART] != part:
            mark[_LAST_PART] = part
            mark[_PARTS] += 1
    return count


@kernel
def _place_group(room: _Room, count: int, is_shared: bool, is_wanted: bool, size: int) -> int:
    """Give the places from `size` on to the listed vertices of one kind, and return the next free place."""
    for vertex in room.listed[:count]:
        mark = room.mark[vertex]
        if (mark[_PARTS] > 1) == is_shared and (mark[_IS_WANTED] == 1) == is_wanted:
            mark[_PLACE] = size
            size += 1
    return size


@kernel
def _list_places(tree: _Tree, one: int, other: int, room: _Room) -> int:
    """Write the places of two nodes' slots to `room.places`, end to end. Returns their number."""
    count = 0
    for node in one, other:
        for vertex in tree.vertex[tree.first_slot[node] : tree.first_slot[node + 1]]:
            room.places[count] = room.mark[vertex, _PLACE]
            count += 1
    return count


@kernel
def _merge(matrix: Array, part: Array, places: Index) -> None:
    """Lower the matrix to a flat part, whose slots have these places, or NONE."""
    for row in range(places.size):
        if places[row] != NONE:
            own = matrix[places[row]]
            entries = part[row * places.size : (row + 1) * places.size]
            for column in range(places.size):
                if places[column] != NONE:
                    own[places[column]] = min(own[places[column]], entries[column])


@kernel
def _close_all(tree: _Tree, joins: Index, old: Array, new: Array, room: _Room, matrix: Array, signal: Signal) -> int:
    """Make each join by Floyd-Warshall, in the scratch space `matrix`. Returns the steps."""
    steps = 0
    for number in range(joins.shape[0]):
        join = joins[number]
        one, other = join[_ONE], join[_OTHER]
        old_one, old_other = join[_OLD_ONE], join[_OLD_OTHER]
        children = tree.children[tree.first_child[join[_SPLIT]] : tree.first_child[join[_SPLIT] + 1]]

        # List the vertices. The old gap is part 1.
        count = _list_vertices(tree, one, 0, room, 0)
        count = _list_vertices(tree, other, 0, room, count)
        count = _list_vertices(tree, old_one, 1, room, count)
        count = _list_vertices(tree, old_other, 1, room, count)
        for child in children:
            if child != one and child != other:
                count = _list_vertices(tree, child, 1 + child, room, count)

        # Only shared vertices can be pivots. One that is neither shared nor wanted gets no place.
        for vertex in room.listed[:count]:
            room.mark[vertex, _PLACE] = NONE
        passing = _place_group(room, count, True, False, 0)
        pivots = _place_group(room, count, True, True, passing)
        size = _place_group(room, count, False, True, pivots)
        for vertex in room.listed[:count]:
            room.mark[vertex, :_PLACE] = 0

        # Merge the parts, and close their union.
        for place in range(size):
            matrix[place, :size] = _CEILING
            matrix[place, place] = 0
        places = room.places[: _list_places(tree, old_one, old_other, room)]
        _merge(matrix, old[join[_OLD_START] :], places)
        for child in children:
            if child != one and child != other:
                places = room.places[: _list_places(tree, child, _ROOT, room)]
                _merge(matrix, tree.inside[tree.first_entry[child] :], places)
        close_corner(matrix, size, passing, pivots, signal)

        # Copy out the wanted rows and columns.
        places = room.places[: _list_places(tree, one, other, room)]
        for row in range(places.size):
            closed = matrix[places[row]]
            entries = new[join[_START] + row * places.size :]
            for column in range(places.size):
                entries[column] = closed[places[column]]
        steps += (pivots + 1) * size * size + count * count
        if stopped(signal, 0):
            break
    return steps


@kernel
def _copy_tile(matrix: Array, stride: int, rows: int, columns: int, tile: Array) -> None:
    """Copy the box whose first entry is `matrix[0]`."""
    for row in range(rows):
        for column in range(columns):
            tile[row * columns + column] = matrix[row * stride + column]


@kernel
def _store_tiles(tree: _Tree, gaps: Index, value: Array, top: Index, first_slot: Array, tiles: Array) -> int:
    """Keep the outsides of top pieces, and of each gap between two the entries from one to the other.

    Returns the number of entries kept.
    """
    kept = 0
    for number in range(gaps.shape[0]):
        gap = gaps[number]
        one, other = top[gap[_ONE]], top[gap[_OTHER]]
        rows = tree.first_slot[gap[_ONE] + 1] - tree.first_slot[gap[_ONE]]
        columns = tree.first_slot[gap[_OTHER] + 1] - tree.first_slot[gap[_OTHER]]

        # The gap has the slots of its first node, and then those of its second.
        matrix = value[gap[_START] :]
        stride = rows + columns
        if gap[_OTHER] == _ROOT:
            _copy_tile(matrix, stride, rows, rows, tiles[tile_start(first_slot, one, one) :])
            kept += rows * rows
        else:
            _copy_tile(matrix[rows:], stride, rows, columns, tiles[tile_start(first_slot, one, other) :])
            _copy_tile(matrix[rows * stride :], stride, columns, rows, tiles[tile_start(first_slot, other, one) :])
            kept += 2 * rows * columns
    return kept
