"""FR-Dijkstra from any seeds, among a few of the nested pieces.

A search *opens* some pieces. A child of an open piece that is not open itself takes part by its matrix, and an open
piece with no children by its arcs. Those matrices and arcs are first chained to their vertices. So the cost is that of
the pieces that take part, however many others meet at the same vertices.

The steps of a search are `clear`, `open_up`, `chain_opened` and `chain_matrix`, `seed`, and `settle`.
"""

from typing import NamedTuple

import numpy as np

from planarjit.oracles.planar.piece_search import MISSING
from planarjit.paths.dense.monge_blocks import Blocks
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Signal, stopped
from planarjit.structures.heap import Heap, heap_lower, heap_pop, new_heap
from planarjit.structures.monge.heap import (
    EMPTY,
    MongeHeaps,
    clear_heap,
    label_row,
    new_monge_heaps,
    owner_of,
    take_column,
)
from planarjit.structures.monge.range_minima import BASE, FIRST_COLUMN, FIRST_ROW, Ranges

MOST_PLAIN_SLOTS = 1024
"""A matrix with more rows than this is searched on Monge heaps. In a smaller one, reading whole rows is quicker."""

_VERTICES, _PIECES, _BLOCKS, _HEAP_SIZE, SETTLED, STEPS = range(6)
"""The entries of `Workspace.tally`: the lengths of its three lists and of its heap, and two totals of all searches."""


class Levels(NamedTuple):
    """What a search reads. Pieces and matrices are numbered as in `Nesting`."""

    corner: Index  # per half-edge: its tail
    twin: Index
    length: Array  # per half-edge, or MISSING
    longest: int  # a label beyond this has passed through a missing arc
    lowest: Index  # per triangle: the lowest piece that holds it
    home: Index  # per vertex: a lowest piece that holds it
    triangles: Index  # per piece: the start and stop of its range
    parent: Index  # per piece
    after: Index  # per piece: the next one that is not inside it
    first_slot: Index  # per matrix
    first_entry: Array  # per matrix: where it starts in `value`
    value: Array
    vertex: Index  # per slot
    matrix: Index  # per slot


class Large(NamedTuple):
    """The Monge blocks of the large matrices, whose slots have numbers of their own."""

    blocks: Blocks  # each of those slots is a node
    first_slot: Index  # per matrix; NONE for a small one
    slot: Index  # per slot of a large matrix: its number in `Levels`


class Workspace(NamedTuple):
    heap: Heap  # of vertices, and after them blocks
    heaps: MongeHeaps
    label: Array  # per vertex; EMPTY until reached
    before: Index  # per vertex: the one before it
    through: Index  # per vertex: the half-edge from there, or `-2 - matrix`
    first_slot: Index  # per vertex: the start of its chain of slots, or NONE
    next_slot: Index
    first_arc: Index  # per vertex: the start of its chain of half-edges, or NONE
    next_arc: Index
    is_open: Array  # per piece
    has_labels: Array  # per block
    vertices: Index  # the three lists of what `clear` resets
    pieces: Index
    blocks: Index
    tally: Array


def new_workspace(levels: Levels, ranges: Ranges) -> Workspace:
    vertices = levels.home.size
    pieces = levels.parent.size
    blocks = len(ranges.block)

    return Workspace(
        heap=new_heap(vertices + blocks, np.int64),
        heaps=new_monge_heaps(ranges._replace(reads=np.zeros_like(ranges.reads))),
        label=np.full(vertices, EMPTY),
        before=indices(vertices),
        through=indices(vertices),
        first_slot=indices(vertices, NONE),
        next_slot=indices(levels.vertex.size),
        first_arc=indices(vertices, NONE),
        next_arc=indices(levels.twin.size),
        is_open=np.zeros(pieces, np.bool_),
        has_labels=np.zeros(blocks, np.bool_),
        vertices=indices(vertices),
        pieces=indices(pieces),
        blocks=indices(blocks),
        tally=np.zeros(STEPS + 1, np.int64),
    )


@kernel
def clear(space: Workspace) -> None:
    """Undo the last search."""
    tally = space.tally
    for vertex in space.vertices[: tally[_VERTICES]]:
        space.heap.slot[vertex] = 0
        space.label[vertex] = EMPTY
        space.first_slot[vertex] = NONE
        space.first_arc[vertex] = NONE
    for piece in space.pieces[: tally[_PIECES]]:
        space.is_open[piece] = False
    for block in space.blocks[: tally[_BLOCKS]]:
        space.heap.slot[space.label.size + block] = 0
        space.has_labels[block] = False
        clear_heap(space.heaps, block)

    tally[STEPS] += tally[_VERTICES] + tally[_PIECES]
    tally[:SETTLED] = 0


@kernel
def open_up(levels: Levels, space: Workspace, piece: int, highest: int) -> None:
    """Open a piece, and those above it up to and with `highest`."""
    while not space.is_open[piece]:
        space.is_open[piece] = True
        space.pieces[space.tally[_PIECES]] = piece
        space.tally[_PIECES] += 1
        if piece != highest:
            piece = levels.parent[piece]


@inline
def _list_vertex(space: Workspace, vertex: int) -> None:
    """Note a vertex for `clear`, just before something is chained to it."""
    if space.first_slot[vertex] == NONE and space.first_arc[vertex] == NONE:
        space.vertices[space.tally[_VERTICES]] = vertex
        space.tally[_VERTICES] += 1


@inline
def _chain_arc(levels: Levels, space: Workspace, half: int) -> None:
    """Add a half-edge to its tail's chain."""
    tail = levels.corner[half]
    _list_vertex(space, tail)
    space.next_arc[half] = space.first_arc[tail]
    space.first_arc[tail] = half


@kernel
def chain_matrix(levels: Levels, space: Workspace, matrix: int) -> None:
    """Let a matrix take part, by adding each of its slots to its vertex's chain."""
    for slot in range(levels.first_slot[matrix], levels.first_slot[matrix + 1]):
        vertex = levels.vertex[slot]
        _list_vertex(space, vertex)
        space.next_slot[slot] = space.first_slot[vertex]
        space.first_slot[vertex] = slot
    space.tally[STEPS] += levels.first_slot[matrix + 1] - levels.first_slot[matrix]


@kernel
def chain_opened(levels: Levels, space: Workspace) -> None:
    """Let the children and the arcs of the open pieces take part."""
    for piece in space.pieces[: space.tally[_PIECES]]:
        child = piece + 1
        while child < levels.after[piece]:
            if not space.is_open[child]:
                chain_matrix(levels, space, child)
            child = levels.after[child]
        if levels.after[piece] > piece + 1:
            continue

        # A side of a hole belongs to the piece in both directions, unless the piece across it chains its own.
        start, stop = 3 * levels.triangles[piece, 0], 3 * levels.triangles[piece, 1]
        for half in range(start, stop):
            _chain_arc(levels, space, half)
            back = levels.twin[half]
            if not (start <= back < stop or space.is_open[levels.lowest[back // 3]]):
                _chain_arc(levels, space, back)
        space.tally[STEPS] += stop - start


@inline
def _reach(space: Workspace, size: int, vertex: int, label: int, before: int, through: int) -> int:
    """Give a vertex a lower label, and record the step that led there. Returns the heap's new size."""
    space.label[vertex] = label
    space.before[vertex] = before
    space.through[vertex] = through
    return heap_lower(space.heap, size, vertex, label)


@kernel
def seed(space: Workspace, vertex: int, label: int) -> None:
    """Start from a vertex of some piece that takes part."""
    if label < space.label[vertex]:
        space.tally[_HEAP_SIZE] = _reach(space, space.tally[_HEAP_SIZE], vertex, label, NONE, NONE)


@inline
def _offer_top(large: Large, space: Workspace, size: int, block: int) -> int:
    """Put a block on the heap under the least key of its columns, if it has any. Returns the heap's new size."""
    key = space.heaps.key[large.blocks.table[block, BASE] + 1]
    return size if key == EMPTY else heap_lower(space.heap, size, space.label.size + block, key)


@kernel
def _label_rows(large: Large, space: Workspace, size: int, large_slot: int, label: int) -> int:
    """Label a slot's row in each of its Monge blocks. Returns the heap's new size."""
    rows = large.blocks.rows
    for entry in range(rows.first[large_slot], rows.first[large_slot + 1]):
        block = rows.block[entry]
        if not space.has_labels[block]:
            space.has_labels[block] = True
            space.blocks[space.tally[_BLOCKS]] = block
            space.tally[_BLOCKS] += 1
        label_row(space.heaps, block, rows.place[entry], label)
        size = _offer_top(large, space, size, block)
    return size


@kernel
def _take_top(levels: Levels, large: Large, space: Workspace, size: int, block: int) -> int:
    """Pass a block's least column on to its vertex, and put the block back. Returns the heap's new size."""
    place = large.blocks.table[block]
    key = space.heaps.key[place[BASE] + 1]
    column = space.heaps.column[place[BASE] + 1]
    slot = large.slot[place[FIRST_COLUMN] - column]
    if key < space.label[levels.vertex[slot]]:
        before = levels.vertex[large.slot[place[FIRST_ROW] + owner_of(space.heaps, block, column)]]
        size = _reach(space, size, levels.vertex[slot], key, before, -2 - levels.matrix[slot])
    take_column(space.heaps, block, column, False)
    return _offer_top(large, space, size, block)


@kernel
def settle(levels: Levels, large: Large, space: Workspace, target: int, signal: Signal) -> int:
    """Search until `target` is settled, and return its label; EMPTY if no path leads there, or if it is NONE.

    Leaves the labels and steps in `space`. Where the search ran to its end, a label up to `levels.longest` is final.
    """
    heap, label_of, tally = space.heap, space.label, space.tally
    size = tally[_HEAP_SIZE]

    # As in Dijkstra's algorithm, a vertex with the least key on the heap has its final label.
    while size and heap.key[0] <= levels.longest:
        vertex, label = heap.item[0], heap.key[0]
        size = heap_pop(heap, size)
        tally[STEPS] += 1
        if vertex >= label_of.size:
            size = _take_top(levels, large, space, size, vertex - label_of.size)
            continue
        tally[SETTLED] += 1
        if vertex == target:
            return label
        if tally[SETTLED] % 1024 == 0 and stopped(signal, 0):
            break

        # Relax its row in each matrix.
        slot = space.first_slot[vertex]
        while slot != NONE:
            matrix = levels.matrix[slot]
            first = levels.first_slot[matrix]
            if large.first_slot[matrix] != NONE:
                size = _label_rows(large, space, size, large.first_slot[matrix] + slot - first, label)
            else:
                heads = levels.vertex[first : levels.first_slot[matrix + 1]]
                row = levels.value[levels.first_entry[matrix] + (slot - first) * heads.size :]
                for column in range(heads.size):
                    offer = label + row[column]
                    if offer < label_of[heads[column]]:
                        size = _reach(space, size, heads[column], offer, vertex, -2 - matrix)
                tally[STEPS] += heads.size
            slot = space.next_slot[slot]

        # Relax its arcs.
        half = space.first_arc[vertex]
        while half != NONE:
            if levels.length[half] != MISSING:
                head = levels.corner[levels.twin[half]]
                offer = label + levels.length[half]
                if offer < label_of[head]:
                    size = _reach(space, size, head, offer, vertex, half)
            half = space.next_arc[half]
    return EMPTY
