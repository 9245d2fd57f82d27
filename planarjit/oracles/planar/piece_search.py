"""FR-Dijkstra over nested pieces, of which a few are opened up.

A closed piece whose parent is open takes part by its matrix. An open piece of the lowest level takes part by its arcs.
Only what a search touches is reset, and a vertex that lies in many pieces skips the closed ones a subtree at a time.
So the cost of a search does not depend on the rest of the graph.

A piece is *dirty* if it holds a changed edge, so that its matrix is out of date. The dirty pieces, opened up, form
Fakcharoenphol and Rao's *activated graph*. Only its vertices and matrices ever have prices.
"""

from typing import NamedTuple

import numpy as np

from planarjit.graph.darts import Darts
from planarjit.paths.dense.fr_dijkstra import incidences_of
from planarjit.paths.dense.monge_blocks import Blocks
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.intrinsics import highest_bit
from planarjit.runtime.jit import inline, kernel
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

MISSING = -(2**62)
"""The length of a dart of the triangulation that is no arc of the graph."""
HUB_DEGREE = 128
"""A vertex with more darts than this, or in more blocks, skips through them by binary search."""

EVERYWHERE, CLEAN, ACTIVATED = range(3)
"""Where a search runs: in the opened and the dirty pieces, if there are no prices; in the opened pieces that are
not dirty, which need no prices; or in the activated graph alone, under its prices."""
_CLOSED, _ABOVE, _OPEN = range(3)
"""The states of a piece. One that is `_ABOVE` takes no part, but pieces below it may."""


class Spokes(NamedTuple):
    """The darts of the vertices with more than `degree`, once for the lowest piece on each side."""

    degree: int
    key: Array  # ascending: the tail times the number of pieces, plus that piece
    dart: Index


class Nest(NamedTuple):
    """What a search reads: the graph, the tree of pieces, and the Monge blocks of their matrices."""

    darts: Darts  # of the triangulation
    length: Array  # per dart, or MISSING
    sides: Index  # per dart: the lowest pieces on its left and right
    spokes: Spokes
    parent: Index  # per piece, in preorder; the root is piece 0 and its own parent
    stop: Index  # per piece: the first piece after its subtree
    dirty: Array  # per piece
    blocks: Blocks
    vertex: Index  # per slot
    price: Array  # per vertex, zero or less


class Scope(NamedTuple):
    """Where one run of a search goes, and when it ends."""

    where: int  # EVERYWHERE, CLEAN or ACTIVATED
    limit: int  # the least key that is not settled
    target: int = NONE
    extra: tuple[int, int] = (NONE, NONE)  # pieces that take part by their matrices too
    barred: tuple[int, int] = (NONE, NONE)  # pieces that do not


class Workspace(NamedTuple):
    heaps: MongeHeaps
    heap: Heap  # of vertices, and after them blocks; keyed by label less price
    state: Array  # per piece
    opened: Index  # the pieces that are not closed; entry 0 counts them
    label: Array  # EMPTY until reached
    settled: Array
    before: Index  # per vertex: the one before it
    through: Index  # per vertex: the dart from there, or `-2 - piece`
    touched: Index  # the vertices and blocks to reset; entry 0 counts them
    steps: Array  # one counter, of all the work that `heaps.ranges.reads` does not count


def spokes_of(darts: Darts, sides: Index, pieces: int) -> Spokes:
    degree = np.diff(darts.first)
    dart = np.flatnonzero((degree > HUB_DEGREE).repeat(degree))
    tail = darts.head[darts.rev[dart]].astype(np.int64)
    is_listed = np.c_[np.ones(dart.size, bool), sides[dart, 0] != sides[dart, 1]]
    key = (tail[:, None] * pieces + sides[dart])[is_listed]
    order = np.argsort(key, kind="stable")
    return Spokes(degree=HUB_DEGREE, key=key[order], dart=np.c_[dart, dart][is_listed][order].astype(np.int32))


def new_workspace(nest: Nest, ranges: Ranges) -> Workspace:
    vertices = nest.price.size
    items = vertices + nest.blocks.piece.size
    return Workspace(
        heaps=new_monge_heaps(ranges._replace(reads=np.zeros(1, np.int64))),
        heap=new_heap(items, np.int64),
        state=np.full(nest.parent.size, _CLOSED, np.uint8),
        opened=indices(nest.parent.size + 1, 0),
        label=np.full(vertices, EMPTY),
        settled=np.zeros(vertices, np.bool_),
        before=indices(vertices),
        through=indices(vertices),
        touched=indices(items + 1, 0),
        steps=np.zeros(1, np.int64),
    )


@inline
def _count(space: Workspace, steps: int) -> None:
    """Count steps of work."""
    space.steps[0] += steps


@inline
def _append(listed: Index, item: int) -> None:
    """Add an item to a list whose entry 0 counts them."""
    listed[0] += 1
    listed[listed[0]] = item


@inline
def _reach(space: Workspace, vertex: int, label: int, before: int, through: int) -> None:
    """Give a vertex a new label, and record the step that led there."""
    if space.label[vertex] == EMPTY:
        _append(space.touched, vertex)
    space.label[vertex] = label
    space.before[vertex] = before
    space.through[vertex] = through


@inline
def _offer(space: Workspace, size: int, item: int, key: int) -> int:
    """Put an item on the heap, count the steps of that and of taking it off, and return the heap's new size."""
    _count(space, highest_bit(size + 1) + 1)
    return heap_lower(space.heap, size, item, key)


@inline
def _offer_top(nest: Nest, space: Workspace, block: int, size: int) -> int:
    """Put a block on the heap under the least key of its columns, if it has any; return the heap's new size."""
    key = space.heaps.key[nest.blocks.table[block, BASE] + 1]
    return size if key == EMPTY else _offer(space, size, nest.price.size + block, key)


@kernel
def _clear_heaps(nest: Nest, space: Workspace) -> None:
    """Empty all heaps and unsettle all vertices. The labels stay, and `space.touched` lists just their vertices."""
    count = space.touched[0]
    space.touched[0] = 0
    _count(space, count)
    for item in space.touched[1 : count + 1]:
        space.heap.slot[item] = 0
        if item < nest.price.size:
            space.settled[item] = False
            _append(space.touched, item)
            continue
        clear_heap(space.heaps, item - nest.price.size)


@kernel
def start_search(nest: Nest, space: Workspace, seeds: Index, labels: Array, pieces: Index, top: int) -> None:
    """Forget the last search, and label the seeds. Open the pieces and those above them, up to but without `top`."""
    _clear_heaps(nest, space)
    for vertex in space.touched[1 : space.touched[0] + 1]:
        space.label[vertex] = EMPTY
    space.touched[0] = 0
    for seed in range(seeds.size):
        _reach(space, seeds[seed], labels[seed], NONE, NONE)

    for piece in space.opened[1 : space.opened[0] + 1]:
        space.state[piece] = _CLOSED
    space.opened[0] = 0
    for lowest in pieces:
        piece = lowest
        state = _OPEN
        while space.state[piece] == _CLOSED:
            if piece == top:
                state = _ABOVE
            space.state[piece] = state
            _append(space.opened, piece)
            piece = nest.parent[piece]
    _count(space, seeds.size + pieces.size + 2 * space.opened[0])


@inline
def _state(nest: Nest, space: Workspace, where: int, piece: int) -> int:
    """Return the state of a piece for this run."""
    if nest.dirty[piece]:
        return _ABOVE if where == CLEAN else _OPEN
    return _CLOSED if where == ACTIVATED else int(space.state[piece])


@inline
def _next_of_interest(nest: Nest, space: Workspace, where: int, piece: int) -> int:
    """Return the first piece after this one that is not below a closed piece."""
    if _state(nest, space, where, piece) != _CLOSED:
        return piece + 1
    while nest.parent[piece] != piece and _state(nest, space, where, nest.parent[piece]) == _CLOSED:
        piece = nest.parent[piece]
        _count(space, 1)
    return int(nest.stop[piece])


@inline
def _first_row_from(nest: Nest, space: Workspace, low: int, high: int, piece: int) -> int:
    """Return the first of a vertex's rows `low..high-1` that is in this piece or a later one."""
    while low < high:
        middle = (low + high) >> 1
        if nest.blocks.piece[nest.blocks.rows.block[middle]] < piece:
            low = middle + 1
        else:
            high = middle
        _count(space, 1)
    return low


@inline
def _first_spoke_from(nest: Nest, space: Workspace, low: int, key: int) -> int:
    """Return the first spoke from `low` on that has this key or a greater one."""
    high = nest.spokes.key.size
    while low < high:
        middle = (low + high) >> 1
        if nest.spokes.key[middle] < key:
            low = middle + 1
        else:
            high = middle
        _count(space, 1)
    return low


@inline
def _relax_rows(nest: Nest, space: Workspace, scope: Scope, vertex: int, size: int) -> int:
    """Label a vertex's row in each block that takes part. Returns the heap's new size."""
    rows = nest.blocks.rows
    entries = incidences_of(rows.first, vertex)
    entry = entries.start
    stop = entries.stop
    is_hub = stop - entry > nest.spokes.degree

    while entry < stop:
        _count(space, 1)
        block = rows.block[entry]
        piece = nest.blocks.piece[block]
        parent_is_open = _state(nest, space, scope.where, nest.parent[piece]) == _OPEN
        inside = parent_is_open and _state(nest, space, scope.where, piece) == _CLOSED
        is_extra = piece == scope.extra[0] or piece == scope.extra[1]
        if is_extra or (inside and piece != scope.barred[0] and piece != scope.barred[1]):
            if space.heaps.owner[nest.blocks.table[block, BASE]] == NONE:
                _append(space.touched, nest.price.size + block)
            label_row(space.heaps, block, rows.place[entry], space.label[vertex])
            size = _offer_top(nest, space, block, size)
        elif is_hub:
            entry = _first_row_from(nest, space, entry + 1, stop, _next_of_interest(nest, space, scope.where, piece))
            continue
        entry += 1
    return size


@inline
def _relax_dart(nest: Nest, space: Workspace, where: int, vertex: int, dart: int, size: int) -> int:
    """Relax a dart if it is an arc. Returns the heap's new size."""
    other = nest.darts.head[dart]
    offer = space.label[vertex] + nest.length[dart]
    if nest.length[dart] == MISSING or offer >= space.label[other]:
        return size
    _reach(space, other, offer, vertex, dart)
    return _offer(space, size, other, offer - _price(nest, where, other))


@inline
def _relax_arcs(nest: Nest, space: Workspace, where: int, vertex: int, size: int) -> int:
    """Relax a vertex's arcs that lie in an open piece. Returns the heap's new size."""
    start, stop = nest.darts.first[vertex], nest.darts.first[vertex + 1]
    if stop - start <= nest.spokes.degree:
        _count(space, stop - start)
        for dart in range(start, stop):
            left = _state(nest, space, where, nest.sides[dart, 0])
            right = _state(nest, space, where, nest.sides[dart, 1])
            if left == _OPEN or right == _OPEN:
                size = _relax_dart(nest, space, where, vertex, dart, size)
        return size

    keys = nest.spokes.key
    first_key = vertex * nest.parent.size
    spoke = _first_spoke_from(nest, space, 0, first_key)
    while spoke < keys.size and keys[spoke] < first_key + nest.parent.size:
        _count(space, 1)
        piece = keys[spoke] - first_key
        if _state(nest, space, where, piece) == _OPEN:
            size = _relax_dart(nest, space, where, vertex, nest.spokes.dart[spoke], size)
            spoke += 1
        else:
            spoke = _first_spoke_from(nest, space, spoke + 1, first_key + _next_of_interest(nest, space, where, piece))
    return size


@inline
def _price(nest: Nest, where: int, vertex: int) -> int:
    """Return a vertex's price for this run."""
    return nest.price[vertex] if where == ACTIVATED else 0


@kernel
def run_search(nest: Nest, space: Workspace, scope: Scope) -> int:
    """Search from all vertices that have labels. Return the target's label once it is settled, or else EMPTY.

    Lowers the labels in `space`, and records the steps there. Another run may go on from them in another scope.
    """
    heap, heaps = space.heap, space.heaps
    count = nest.price.size  # items of the heap from here on are blocks
    _clear_heaps(nest, space)
    size = 0
    for seed in space.touched[1 : space.touched[0] + 1]:
        size = _offer(space, size, seed, space.label[seed] - _price(nest, scope.where, seed))

    # As in Dijkstra's algorithm, the least key on the heap belongs to a vertex whose label is final.
    while size and heap.key[0] < scope.limit:
        vertex = heap.item[0]
        key = heap.key[0]
        size = heap_pop(heap, size)

        # A block stands for its least column. Reach that vertex, and put the block back.
        if vertex >= count:
            block = vertex - count
            place = nest.blocks.table[block]
            column = heaps.column[place[BASE] + 1]
            vertex = nest.vertex[place[FIRST_COLUMN] - column]
            label = key + _price(nest, scope.where, vertex)
            if label < space.label[vertex]:
                row = nest.vertex[place[FIRST_ROW] + owner_of(heaps, block, column)]
                _reach(space, vertex, label, row, -2 - nest.blocks.piece[block])
            take_column(heaps, block, column, False)
            size = _offer_top(nest, space, block, size)

        if space.settled[vertex]:
            continue
        space.settled[vertex] = True
        if vertex == scope.target:
            return space.label[vertex]
        size = _relax_rows(nest, space, scope, vertex, size)
        size = _relax_arcs(nest, space, scope.where, vertex, size)
    return EMPTY


def settled_vertices(space: Workspace) -> Index:
    """The vertices that the last run settled."""
    items = space.touched[1 : space.touched[0] + 1]
    vertices = items[items < space.label.size]
    return vertices[space.settled[vertices]]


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
