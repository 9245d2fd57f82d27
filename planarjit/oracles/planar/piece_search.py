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


class Nest(NamedTuple):
    darts: Darts  # of the triangulation
    length: Array  # per dart, or MISSING
    sides: Index  # per dart: the lowest pieces on its left and right
    parent: Index  # per piece; the root is piece 0 and its own parent
    blocks: Blocks
    vertex: Index  # per slot
    price: Array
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
    size = nest.price.size
    items = nest.price.size + nest.blocks.piece.size
    heaps = new_monge_heaps(ranges._replace(reads=np.zeros(1, np.int64)))
    opened = np.zeros(nest.parent.size, np.bool_)
    lists = indices(size), indices(size), indices(items + 1, 0)
    return Workspace(heaps, new_heap(items, np.int64), opened, np.full(size, EMPTY), np.zeros(size, np.bool_), *lists)


@kernel
def open_up(nest: Nest, opened: Array, piece: int, top: int, state: bool) -> None:
    """Open or close a piece and those above it, up to but without `top`."""
    while piece != top:
        opened[piece], piece = state, nest.parent[piece] if piece else top


@inline
def _touch(space: Workspace, item: int) -> None:
    space.touched[0] += 1
    space.touched[space.touched[0]] = item


@inline
def _reach(space: Workspace, vertex: int, label: int, before: int, through: int) -> None:
    if space.label[vertex] == EMPTY:
        _touch(space, vertex)
    space.label[vertex], space.before[vertex], space.through[vertex] = label, before, through


@inline
def _offer_top(nest: Nest, space: Workspace, block: int, size: int) -> int:
    key = space.heaps.key[nest.blocks.table[block, BASE] + 1]
    return size if key == EMPTY else heap_lower(space.heap, size, nest.price.size + block, key)


@kernel
def _reset(nest: Nest, space: Workspace) -> None:
    for item in space.touched[1 : space.touched[0] + 1]:
        space.heap.slot[item] = 0
        if item < nest.price.size:
            space.label[item], space.settled[item] = EMPTY, False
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
    """Return the target's label. The two pieces `extra` take part too, and the two `barred` ones do not."""
    _reset(nest, space)
    darts, rows, heap, heaps, count = nest.darts, nest.blocks.rows, space.heap, space.heaps, nest.price.size
    _reach(space, source, 0, NONE, NONE)
    size = heap_lower(heap, 0, source, -nest.price[source])
    while size:
        vertex, key = heap.item[0], heap.key[0]
        size = heap_pop(heap, size)
        if vertex >= count:
            block = vertex - count
            place = nest.blocks.table[vertex - count]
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
        space.settled[vertex], label = True, space.label[vertex]
        if vertex == target:
            return label
        for entry in incidences_of(rows.first, vertex):
            block, piece = rows.block[entry], nest.blocks.piece[rows.block[entry]]
            inside = space.opened[nest.parent[piece]] and not space.opened[piece]
            if piece == extra[0] or piece == extra[1] or (inside and piece != barred[0] and piece != barred[1]):
                if heaps.owner[nest.blocks.table[block, BASE]] == NONE:
                    _touch(space, count + block)
                label_row(heaps, block, rows.place[entry], label)
                size = _offer_top(nest, space, block, size)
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


@kernel
def last_steps(space: Workspace, target: int, steps: Index) -> int:
    """List the steps of the last search from the target back, as rows of tail, head and `through`."""
    count = 0
    while space.before[target] != NONE and count < steps.shape[0]:
        steps[count, 0], steps[count, 1], steps[count, 2] = space.before[target], target, space.through[target]
        target = space.before[target]
        count = count + 1
    return count
