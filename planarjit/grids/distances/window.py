"""A copy of one tile that fits the cache, and a visit of the search to it.

A window holds the tile, the *halo* of cells that one step from the tile can reach, and walls around that. A *place* is
a position in the window, as a *cell* is one in the raster.
"""

from typing import NamedTuple

import numpy as np

from planarjit.grids.distances.surface import Band, Rules, Surface
from planarjit.grids.distances.tiles import AROUND, Box, cell_at
from planarjit.runtime.arrays import NONE, Array, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Signal
from planarjit.search.arcs import Tree
from planarjit.search.lattice import STRIDE, Lattice, Terrain
from planarjit.search.searches import WAITING, search_lattice
from planarjit.search.workspace import Workspace, new_workspace

MARGIN = 4
"""The places before a tile's first row and column: two for the halo of a knight's move, and two for the walls."""


class Labels(NamedTuple):
    """The state of the search over the whole raster, per cell."""

    distance: Array
    is_pending: Array  # 1 if the distance fell since the cell was last scanned


class Window(NamedTuple):
    lattice: Lattice
    elevation: Array  # per place, shared with the lattice; empty if there is none
    tree: Tree  # its distances are per place, and it has no parents
    space: Workspace
    least_pending: Array  # after a visit: the least distance that it left pending in each tile AROUND this one


def new_window(surface: Surface, rules: Rules) -> Window:
    places = STRIDE * STRIDE
    ways = surface.step_length.shape[1]
    has_elevation = surface.elevation.narrow.size + surface.elevation.wide.size > 0
    elevation = np.zeros(places if has_elevation else 0)

    terrain = None
    if has_elevation or rules.closes_gaps:
        table = np.empty((0, 2)) if rules.slopes is None else rules.slopes
        terrain = Terrain(
            closes_gaps=rules.closes_gaps,
            elevation=elevation,
            uphill=-1.0 if rules.reverse else 1.0,
            degrees=table[:, 0].astype(np.float64),
            factors=table[:, 1].astype(np.float64),
        )

    step_length = np.tile(surface.step_length[0], STRIDE)
    return Window(
        lattice=Lattice(ways=(0,) * ways, half_cost=np.full(places, np.inf), step_length=step_length, terrain=terrain),
        elevation=elevation,
        tree=Tree(distance=np.full(places, np.inf), parent=indices(0)),
        space=new_workspace(places, np.float64),
        least_pending=np.empty(AROUND),
    )


@inline
def place_of(row: int, column: int) -> int:
    """The place of a row and column that are counted from the tile's first."""
    return (row + MARGIN) * STRIDE + column + MARGIN


@inline
def visit(surface: Surface, labels: Labels, box: Box, window: Window, signal: Signal) -> int:
    """Search on from a tile's pending cells, as far as its halo. Returns the scans, and sets `least_pending`."""
    load(surface, labels.distance, box, window)
    halo = _halo_of(window.lattice)
    count = _list_pending(surface.frame.width, labels, box, halo, window.space)

    width = _usual_step(window.lattice, window.space.waiting[:count])
    scans = search_lattice(window.lattice, window.tree, window.space, count, width, signal)

    _store_tile(surface.frame.width, labels, box, window.tree)
    _store_halo(surface, labels, box, halo, window.tree, window.least_pending)
    return scans


@inline
def _halo_of(lattice: Lattice) -> int:
    """The most rows or columns that one step moves."""
    return 2 if len(lattice.ways) == 16 else 1


@inline
def load(surface: Surface, distance: Array, box: Box, window: Window) -> None:
    """Fill the window with a tile, its halo, and walls."""
    lattice = window.lattice
    halo = _halo_of(lattice)
    _load_cells(surface, distance, box, halo, lattice.half_cost, window.elevation, window.tree.distance)
    if surface.step_length.shape[0] > 1:
        _load_step_lengths(surface.step_length, box, halo, lattice.step_length)


@kernel
def _load_step_lengths(by_row: Array, box: Box, halo: int, step_length: Array) -> None:
    """Copy the lengths of the steps that leave the window's rows."""
    height, ways = by_row.shape
    for row in range(max(-halo, -box.top), min(box.height + halo, height - box.top)):
        for way in range(ways):
            step_length[(row + MARGIN) * ways + way] = by_row[box.top + row, way]


@kernel
def _load_cells(
    surface: Surface, distance: Array, box: Box, halo: int, half_cost: Array, elevation: Array, label: Array
) -> None:
    """Copy the costs, elevations and distances of a tile and its halo to the window's arrays, and wall them in."""
    frame = surface.frame
    # These columns lie side by side in the raster. Others of the halo lie beyond it, or around the globe.
    start = max(-halo, -box.left)
    stop = min(box.width + halo, frame.period - box.left)

    for row in range(-2 * halo, box.height + 2 * halo):
        holds_cells = -halo <= row < box.height + halo and 0 <= box.top + row < frame.height
        if not holds_cells:
            for column in range(-MARGIN, STRIDE - MARGIN):
                half_cost[place_of(row, column)] = np.inf
            continue

        first = (box.top + row) * frame.width + box.left + start
        _load_run(surface, distance, first, place_of(row, start), stop - start, half_cost, elevation, label)
        for side_start, side_stop in ((-2 * halo, start), (stop, box.width + 2 * halo)):
            for column in range(side_start, side_stop):
                half_cost[place_of(row, column)] = np.inf
                if frame.wraps and -halo <= column < box.width + halo:
                    cell = cell_at(frame, box.top + row, box.left + column)
                    _load_run(surface, distance, cell, place_of(row, column), 1, half_cost, elevation, label)


@kernel
def _load_run(
    surface: Surface,
    distance: Array,
    cell: int,
    place: int,
    count: int,
    half_cost: Array,
    elevation: Array,
    label: Array,
) -> None:
    """Copy `count` cells of one row. A cell with no cost or no elevation becomes a wall."""
    for step in range(count):
        label[place + step] = distance[cell + step]

    _copy_run(surface.cost, cell, half_cost, place, count)
    for step in range(count):
        cost = half_cost[place + step]
        half_cost[place + step] = cost * 0.5 if cost < np.inf else np.inf

    if elevation.size:
        _copy_run(surface.elevation, cell, elevation, place, count)
        for step in range(count):
            if not abs(elevation[place + step]) < np.inf:
                half_cost[place + step] = np.inf


@inline
def _copy_run(band: Band, cell: int, values: Array, place: int, count: int) -> None:
    """Copy `count` values from whichever array of the band holds them."""
    if band.narrow.size:
        for step in range(count):
            values[place + step] = band.narrow[cell + step]
    else:
        for step in range(count):
            values[place + step] = band.wide[cell + step]


@kernel
def _list_pending(raster_width: int, labels: Labels, box: Box, halo: int, space: Workspace) -> int:
    """Move the tile's pending cells to `space.waiting`, and return their number. The halo only seems to wait."""
    state = space.state
    for place in range(place_of(-halo, -halo), place_of(box.height + halo, -halo)):
        state[place] = WAITING

    count = 0
    for row in range(box.height):
        first_cell = (box.top + row) * raster_width + box.left
        first_place = place_of(row, 0)
        in_row = 0
        for column in range(box.width):
            is_pending = labels.is_pending[first_cell + column]
            state[first_place + column] = is_pending  # 1 is the bit WAITING
            in_row |= is_pending
        if in_row:
            for column in range(box.width):
                space.waiting[count] = first_place + column
                count += state[first_place + column]
                labels.is_pending[first_cell + column] = 0
    return count


@inline
def _usual_step(lattice: Lattice, places: Array) -> float:
    """A first width for the wavefront's rounds: the mean cost of a step at the places."""
    total = 0.0
    for place in places:
        if lattice.half_cost[place] < np.inf:
            total += lattice.half_cost[place] / places.size
    return 2 * total * lattice.step_length[MARGIN * len(lattice.ways) + 2]


@kernel
def _store_tile(raster_width: int, labels: Labels, box: Box, tree: Tree) -> None:
    """Copy the tile's distances back."""
    for row in range(box.height):
        first_cell = (box.top + row) * raster_width + box.left
        first_place = place_of(row, 0)
        for column in range(box.width):
            labels.distance[first_cell + column] = tree.distance[first_place + column]


@kernel
def _store_halo(surface: Surface, labels: Labels, box: Box, halo: int, tree: Tree, least_pending: Array) -> None:
    """Copy back the halo's distances that fell, and mark their cells as pending."""
    least_pending[:] = np.inf
    for row in range(-halo, box.height + halo):
        tile_row = _third_of(row, box.height)
        column = -halo
        while column < box.width + halo:
            cell = cell_at(surface.frame, box.top + row, box.left + column)
            label = tree.distance[place_of(row, column)]
            if cell != NONE and label < labels.distance[cell]:
                labels.distance[cell] = label
                labels.is_pending[cell] = 1
                side = 3 * tile_row + _third_of(column, box.width)
                least_pending[side] = min(least_pending[side], label)

            enters_tile = tile_row == 1 and column == -1
            column = box.width if enters_tile else column + 1


@inline
def _third_of(position: int, size: int) -> int:
    """0 before the tile, 1 within it, and 2 after it."""
    if position < 0:
        return 0
    return 1 if position < size else 2
