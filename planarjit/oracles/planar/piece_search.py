"""FR-Dijkstra over nested pieces, of which a few are opened up.

A piece that is not open, but whose parent is, takes part by its matrix. An open piece of the lowest level
takes part by its arcs. Only what a search touches is reset, so its cost does not depend on the rest.
"""

from typing import NamedTuple

import numpy as np

from planarjit.graph.darts import Darts
from planarjit.paths.dense.fr_dijkstra import incidences_of
from planarjit.paths.dense.monge_blocks import Blocks
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.structures.heap import Heap, heap_lower, heap_pop, new_heap
from planarjit.structures.monge.heap import EMPTY, MongeHeaps, label_row, new_monge_heaps, owner_of, take_column
from planarjit.structures.monge.range_minima import BASE, FIRST_COLUMN, FIRST_ROW, LEAVES, ROW_BASE, ROWS, Ranges

MISSING = -(2**62)
"""The length of a dart of the triangulation that is no arc of the graph."""


class Nest(NamedTuple):
    """What a search reads: the graph, the tree of pieces, and the Monge blocks of their matrices."""

    darts: Darts  # of the triangulation
    length: Array  # per dart, or MISSING
    sides: Index  # per dart: the lowest pieces on its left and right
    parent: Index  # per piece; the root is piece 0 and its own parent
    blocks: Blocks
    vertex: Index  # per slot
    price: Array  # per vertex; the heap is keyed by label less price
    longest: int  # a label beyond this has passed through a missing arc


class Workspace(NamedTuple):
    heaps: MongeHeaps
    heap: Heap  # of vertices, and after them blocks
    opened: Array  # per piece
    label: Array  # EMPTY until reached
    settled: Array
    before: Index  # per vertex: the one before it
    through: Index  # per vertex: the dart from there, or `-2 - piece`
    touched: Index  # the vertices and blocks to reset; entry 0 counts them


def new_workspace(nest: Nest, ranges: Ranges) -> Workspace:
    vertices = nest.price.size
    items = vertices + nest.blocks.piece.size
    return Workspace(
        heaps=new_monge_heaps(ranges._replace(reads=np.zeros(1, np.int64))),
        heap=new_heap(items, np.int64),
        opened=np.zeros(nest.parent.size, np.bool_),
        label=np.full(vertices, EMPTY),
        settled=np.zeros(vertices, np.bool_),
        before=indices(vertices),
        through=indices(vertices),
        touched=indices(items + 1, 0),
    )


@kernel
def open_up(nest: Nest, opened: Array, piece: int, top: int, state: bool) -> None:
    """Open or close a piece and those above it, up to but without `top`."""
    while piece != top:
        opened[piece] = state
        piece = nest.parent[piece] if piece != 0 else top


@inline
def _touch(space: Workspace, item: int) -> None:
    """Note a vertex or block for the next reset."""
    space.touched[0] += 1
    space.touched[space.touched[0]] = item


@inline
def _reach(space: Workspace, vertex: int, label: int, before: int, through: int) -> None:
    """Give a vertex a new label, and record the step that led there."""
    if space.label[vertex] == EMPTY:
        _touch(space, vertex)
    space.label[vertex] = label
    space.before[vertex] = before
    space.through[vertex] = through


@inline
def _offer_top(nest: Nest, space: Workspace, block: int, size: int) -> int:
    """Put a block on the heap under the least key of its columns, if it has any; return the heap's new size."""
    key = space.heaps.key[nest.blocks.table[block, BASE] + 1]
    return size if key == EMPTY else heap_lower(space.heap, size, nest.price.size + block, key)


@kernel
def _reset(nest: Nest, space: Workspace) -> None:
    """Clear what the last search touched."""
    for item in space.touched[1 : space.touched[0] + 1]:
        space.heap.slot[item] = 0
        if item < nest.price.size:
            space.label[item] = EMPTY
            space.settled[item] = False
            continue
        place = nest.blocks.table[item - nest.price.size]
        space.heaps.label[place[ROW_BASE] : place[ROW_BASE] + place[ROWS]] = EMPTY
        space.heaps.owner[place[BASE] : place[BASE] + 2 * place[LEAVES]] = NONE
        space.heaps.key[place[BASE] : place[BASE] + 2 * place[LEAVES]] = EMPTY
    space.touched[0] = 0


@kernel
def search_nest(
    nest: Nest, space: Workspace, source: int, target: int, extra: tuple[int, int], barred: tuple[int, int]
) -> int:
    """Search from `source` until `target` is settled, and return its label; EMPTY if it is not reached, or is NONE.

    Reads `space.opened`, and leaves labels and steps in `space`. The two pieces `extra` take part too, and the two
    `barred` ones do not.
    """
    _reset(nest, space)
    darts, rows = nest.darts, nest.blocks.rows
    heap, heaps = space.heap, space.heaps
    count = nest.price.size  # items of the heap from here on are blocks
    _reach(space, source, 0, NONE, NONE)
    size = heap_lower(heap, 0, source, -nest.price[source])

    # As in Dijkstra's algorithm, the least key on the heap belongs to a vertex whose label is final.
    while size:
        vertex, key = heap.item[0], heap.key[0]
        size = heap_pop(heap, size)

        # A block stands for its least column. Reach that vertex, and put the block back.
        if vertex >= count:
            block = vertex - count
            place = nest.blocks.table[block]
            column = heaps.column[place[BASE] + 1]
            vertex = nest.vertex[place[FIRST_COLUMN] - column]
            if key + nest.price[vertex] > nest.longest:
                break
            if not space.settled[vertex]:
                row = nest.vertex[place[FIRST_ROW] + owner_of(heaps, block, column)]
                _reach(space, vertex, key + nest.price[vertex], row, -2 - nest.blocks.piece[block])
            take_column(heaps, block, column, False)
            size = _offer_top(nest, space, block, size)

        if space.settled[vertex]:
            continue
        space.settled[vertex] = True
        label = space.label[vertex]
        if vertex == target:
            return label

        # Relax the matrices: label its row in each block that takes part.
        for entry in incidences_of(rows.first, vertex):
            block = rows.block[entry]
            piece = nest.blocks.piece[block]
            inside = space.opened[nest.parent[piece]] and not space.opened[piece]
            is_extra = piece == extra[0] or piece == extra[1]
            if is_extra or (inside and piece != barred[0] and piece != barred[1]):
                if heaps.owner[nest.blocks.table[block, BASE]] == NONE:
                    _touch(space, count + block)
                label_row(heaps, block, rows.place[entry], label)
                size = _offer_top(nest, space, block, size)

        # Relax the arcs that lie in an open piece.
        for dart in range(darts.first[vertex], darts.first[vertex + 1]):
            other = darts.head[dart]
            offer = label + nest.length[dart]
            present = nest.length[dart] != MISSING and (
                space.opened[nest.sides[dart, 0]] or space.opened[nest.sides[dart, 1]]
            )
            if present and offer < space.label[other]:
                _reach(space, other, offer, vertex, dart)
                size = heap_lower(heap, size, other, offer - nest.price[other])
    return EMPTY


def last_steps(space: Workspace, target: int) -> list[list[int]]:
    """The steps of the last search from the target back, each as its tail, its head and its `through`."""
    steps = np.empty((space.touched[0], 3), np.int32)  # the search touched every vertex of the path
    return steps[: _list_steps(space, target, steps)].tolist()


@kernel
def _list_steps(space: Workspace, target: int, steps: Index) -> int:
    """Write those steps as rows of `steps`, and return their number."""
    count = 0
    while space.before[target] != NONE and count < steps.shape[0]:
        steps[count, 0] = space.before[target]
        steps[count, 1] = target
        steps[count, 2] = space.through[target]
        target = space.before[target]
        count += 1
    return count
