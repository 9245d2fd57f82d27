"""The step by which each cell is reached, found from the final distances, so that ties break the same way every time.

A step is *tight* if its start's distance and its cost add up to its end's. A cell arrives by its first tight step from
a nearer cell. Where steps cost nothing, or too little to change a sum, a cell may have only *level* tight steps. Those
cells are reached by a breadth-first search along such steps, which cannot run in a circle.
"""

import numpy as np

from planarjit.grids.distances.surface import Frame, Surface
from planarjit.grids.distances.tiles import Tiling, box_of, cell_at
from planarjit.grids.distances.window import Window, load, place_of
from planarjit.runtime.arrays import NONE, Array, Index
from planarjit.runtime.intrinsics import lowest_bit
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Signal, stopped
from planarjit.search.lattice import OFFSET, WAYS, step_cost, step_length_from

NO_ARRIVAL, AT_SOURCE = 0, 255
"""Any other arrival is a way plus one."""


@kernel
def find_arrivals(
    surface: Surface,
    tiling: Tiling,
    tiles: Index,
    distance: Array,
    ceiling: float,
    arrival: Array,
    level_ways: Array,
    window: Window,
    signal: Signal,
) -> int:
    """Set the tiles' arrivals from nearer cells, and forget their distances beyond the ceiling.

    A reached cell with no such arrival gets its level tight ways as bits in `level_ways`. Returns the number of cells
    that have any.
    """
    on_plateaus = 0
    for tile in tiles:
        box = box_of(tiling, tile)
        load(surface, distance, box, window)
        for row in range(box.height):
            cell = (box.top + row) * surface.frame.width + box.left
            place = place_of(row, 0)
            _arrive_from_nearer(window, place, box.width, arrival, cell)
            if _count_unexplained(window.tree.distance, place, box.width, ceiling, arrival, cell):
                on_plateaus += _finish_row(window, place, box.width, ceiling, distance, arrival, level_ways, cell)
        if stopped(signal, box.height * box.width):
            break
    return on_plateaus


@inline
def _arrive_from_nearer(window: Window, place: int, count: int, arrival: Array, cell: int) -> None:
    """Set the arrivals of `count` cells of a row. Later ways go first, so that the first tight one stays."""
    lattice, label = window.lattice, window.tree.distance
    found = window.space.ready
    for column in range(count):
        found[column] = NO_ARRIVAL

    for way in range(len(lattice.ways) - 1, -1, -1):
        start = place - OFFSET[way]
        length = step_length_from(lattice, start, way)
        for column in range(count):
            before = label[start + column]
            after = label[place + column]
            is_tight = before + step_cost(lattice, start + column, way, length) == after
            is_nearer = (before < after) & (after < np.inf)
            found[column] = way + 1 if is_tight & is_nearer else found[column]

    for column in range(count):
        arrival[cell + column] = found[column]


@inline
def _count_unexplained(label: Array, place: int, count: int, ceiling: float, arrival: Array, cell: int) -> int:
    """How many reached cells of a row lie beyond the ceiling or have no arrival. Most rows have none."""
    unexplained = 0
    for column in range(count):
        own = label[place + column]
        unexplained += (own < np.inf) & ((own > ceiling) | (arrival[cell + column] == NO_ARRIVAL))
    return unexplained


@inline
def _finish_row(
    window: Window,
    place: int,
    count: int,
    ceiling: float,
    distance: Array,
    arrival: Array,
    level_ways: Array,
    cell: int,
) -> int:
    """Forget a row's cells beyond the ceiling, and set the level ways of those with no arrival. Counts the latter."""
    lattice, label = window.lattice, window.tree.distance
    on_plateaus = 0
    for column in range(count):
        own = label[place + column]
        if own > ceiling:
            distance[cell + column] = np.inf
            arrival[cell + column] = NO_ARRIVAL
        if own > ceiling or own == np.inf or arrival[cell + column] != NO_ARRIVAL:
            continue

        tight_ways = 0
        for way in range(len(lattice.ways)):
            start = place + column - OFFSET[way]
            if label[start] + step_cost(lattice, start, way, step_length_from(lattice, start, way)) == own:
                tight_ways |= 1 << way
        if tight_ways:
            level_ways[cell + column] = tight_ways
            on_plateaus += 1
    return on_plateaus


@inline
def cell_along(frame: Frame, cell: int, way: int) -> int:
    """The cell at the end of a step, or NONE beyond the raster."""
    row, column = divmod(cell, frame.width)
    return cell_at(frame, row + WAYS[way, 0], column + WAYS[way, 1])


@kernel
def cross_plateaus(frame: Frame, ways: int, level_ways: Array, arrival: Array, queue: Index, signal: Signal) -> None:
    """Give an arrival to each cell that has only level tight steps. `queue` is room for all of those."""
    # Queue the cells on the rim of a plateau, and leave each the one way by which it is entered.
    count = 0
    for cell in range(level_ways.size):
        if level_ways[cell] == 0 or arrival[cell] != NO_ARRIVAL:
            continue
        for way in range(ways):
            if level_ways[cell] >> way & 1 and arrival[cell_along(frame, cell, way ^ 1)] != NO_ARRIVAL:
                level_ways[cell] = 1 << way
                queue[count] = cell
                count += 1
                break
    for position in range(count):
        cell = queue[position]
        arrival[cell] = lowest_bit(np.int64(level_ways[cell])) + 1

    # Invariant: every queued cell's arrivals lead back to a source.
    position = 0
    while position < count:
        row, column = divmod(queue[position], frame.width)
        position += 1
        if position % (1 << 16) == 0 and stopped(signal, 0):
            return
        for way in range(ways):
            other = cell_at(frame, row + WAYS[way, 0], column + WAYS[way, 1])
            if other != NONE and arrival[other] == NO_ARRIVAL and level_ways[other] >> way & 1:
                arrival[other] = way + 1
                queue[count] = other
                count += 1
