"""From the arguments that all cost distances share to a checked `Surface` and its `Rules`."""

import numbers
import warnings
from typing import Any, NamedTuple

import numpy as np

from planarjit.core.arguments import as_flag, as_numbers, place_in
from planarjit.errors import InputError, LimitError
from planarjit.graph.geometry.geodesy import pyproj_crs
from planarjit.grids.distances.surface import NO_BAND, Frame, Rules, Surface, band_of
from planarjit.grids.placed.patches import Patches, cells_of_sources
from planarjit.grids.placed.placement import Placement
from planarjit.grids.placed.rasters import PlacedRaster, Reading, placed_raster
from planarjit.runtime.arrays import Array, frozen
from planarjit.search.lattice import WAYS

NEIGHBOURS = (4, 8, 16)
SEARCH_BYTES = 11
"""What one search needs for each cell: its distance, its arrival, and two bytes on plateaus."""
_ROWS_SAMPLED = 100


class Problem(NamedTuple):
    surface: Surface
    rules: Rules
    placement: Placement
    cost: Array  # in the raster's shape, with NaN for no data; the surface shares its memory
    elevation: Array | None  # likewise, in the unit of the surface's steps

    def patches(self, sources: Any, name: str) -> Patches:
        """The cells of sources or targets that have data."""
        rasters = [self.cost] if self.elevation is None else [self.cost, self.elevation]
        return cells_of_sources(sources, name, self.placement, rasters)


def pose(
    cost: Any,
    neighbours: int,
    reading: Reading,
    *,
    close_gaps: bool = False,
    elevation: Any = None,
    slopes: Any = None,
    reverse: bool = False,
    threads: int | None = None,
    bytes_per_cell: int = SEARCH_BYTES,
) -> Problem:
    """Read and check the arguments, as `cost_distance` describes them."""
    if not isinstance(neighbours, numbers.Real) or neighbours not in NEIGHBOURS:
        raise InputError(f"neighbours is {neighbours!r}; give 4, 8 or 16")
    if slopes is not None and elevation is None:
        raise InputError("slopes needs elevation; give that too, or leave slopes out")
    rules = Rules(
        closes_gaps=as_flag(close_gaps, "close_gaps") and neighbours > 4,
        slopes=_checked_slopes(slopes),
        reverse=as_flag(reverse, "reverse"),
    )

    costs, heights = _read_rasters(cost, elevation, reading, bytes_per_cell, threads)
    placement = costs.placement
    if heights is not None and not placement.is_placed and reading.cell_size is None:
        _doubt_unit_cells(heights)

    step_length = placement.step_lengths(WAYS[: int(neighbours)])
    if heights is not None and rules.slopes is None and (metres := metres_in_unit(placement)) != 1:
        step_length = step_length * metres
        heights = frozen(heights * np.float64(metres))
    _check_totals(costs, step_length, rules)
    _doubt_repeated_columns(costs.cells, placement)

    height, width = placement.shape
    surface = Surface(
        frame=Frame(height=height, width=width, period=placement.period, wraps=placement.wraps),
        cost=band_of(costs.cells),
        step_length=frozen(step_length),
        elevation=NO_BAND if heights is None else band_of(heights),
    )
    return Problem(surface=surface, rules=rules, placement=placement, cost=costs.cells, elevation=heights)


def checked_limit(limit: Any) -> float:
    if limit is None:
        return np.inf
    value = as_numbers(limit, "limit")
    if value.ndim or value < 0:
        raise InputError(f"limit is {limit!r}; give one cost that is not negative")
    return float(value)


def metres_in_unit(placement: Placement) -> float:
    """The length of the unit in which steps are measured. With no CRS it is taken for a metre."""
    if placement.crs.text is None or placement.crs.geographic:
        return 1.0
    return float(pyproj_crs(placement.crs.text).axis_info[0].unit_conversion_factor)


def is_one_number(cost: Any) -> bool:
    return isinstance(cost, numbers.Real) or getattr(cost, "shape", None) == ()


def _read_rasters(
    cost: Any, elevation: Any, reading: Reading, bytes_per_cell: int, threads: int | None
) -> tuple[PlacedRaster, Array | None]:
    """The costs, with the placement that either raster states, and the heights."""
    if not is_one_number(cost):
        needed = bytes_per_cell if elevation is None else bytes_per_cell + 8
        costs = placed_raster(cost, "cost", reading, bytes_per_cell=needed, threads=threads)
        if elevation is None:
            return costs, None
        # The cost's no-data value, such as 0, may well be a real height.
        own = reading._replace(nodata=None, band=None)
        heights = placed_raster(elevation, "elevation", own, meaning="height", like=costs.placement, threads=threads)
        return costs._replace(placement=heights.placement), heights.cells

    if elevation is None:
        raise InputError(f"cost is the one number {cost}; give a raster of costs, or give elevation too")
    value = float(as_numbers(cost, "cost"))
    if value < 0:
        raise InputError(f"cost is {cost}; give a cost that is not negative")
    needed = bytes_per_cell + 8
    heights = placed_raster(elevation, "elevation", reading, meaning="height", bytes_per_cell=needed, threads=threads)
    is_narrow = value < 2**24 and float(np.float32(value)) == value
    cells = np.full(heights.placement.shape, value, np.float32 if is_narrow else np.float64)
    return PlacedRaster(frozen(cells), heights.placement, greatest=value if value < np.inf else 0), heights.cells


def _checked_slopes(slopes: Any) -> Array | None:
    """Rows of rising degrees and their factors; None for Tobler's function."""
    if slopes is None or (isinstance(slopes, str) and slopes == "tobler"):
        return None
    wanted = 'give "tobler", or at least two rows of degrees and a factor'
    if isinstance(slopes, str) or callable(slopes):
        raise InputError(f"slopes is {slopes!r}; {wanted}")
    table = as_numbers(list(slopes.items()) if isinstance(slopes, dict) else slopes, "slopes").astype(np.float64)
    if table.ndim != 2 or table.shape[1] != 2 or len(table) < 2:
        raise InputError(f"slopes has shape {table.shape}; {wanted}")

    wrong = np.column_stack([np.abs(table[:, 0]) > 90, table[:, 1] < 0])
    if wrong.any():
        remedy = "give degrees from -90 to 90, and factors that are not negative"
        raise InputError(f"{place_in('slopes', wrong)} is {table[wrong][0]}; {remedy}")
    table = table[np.argsort(table[:, 0])]
    if (repeats := np.diff(table[:, 0]) == 0).any():
        raise InputError(f"slopes has two rows for {table[repeats.argmax(), 0]} degrees; drop one")
    if table[0, 0] >= 0:
        message = "slopes has no negative degrees, so every step downhill is barred; add rows for those steps"
        warnings.warn(message, stacklevel=1)
    return frozen(table)


def _check_totals(costs: PlacedRaster, step_length: Array, rules: Rules) -> None:
    """No path has more steps than there are cells. A total that overflowed would pass for a cell out of reach."""
    factors = np.ones(1) if rules.slopes is None else rules.slopes[:, 1]
    factor = float(factors[factors < np.inf].max(initial=1))
    dearest_step = max(costs.greatest, 0) * max(float(step_length.max()), 1) * factor
    if not 2 * dearest_step * costs.cells.size < np.inf:
        raise LimitError(
            f"with costs up to {costs.greatest:.3g} and steps up to {step_length.max():.3g}, a total could pass the "
            "largest float; scale the costs down, and give a wall as inf or as no data"
        )


def _doubt_unit_cells(heights: Array) -> None:
    """Real ground is seldom steeper than 45 degrees, so if most steps are, the size of a cell was forgotten."""
    rows = heights[:: len(heights) // _ROWS_SAMPLED + 1]
    with np.errstate(invalid="ignore", over="ignore"):
        rise = np.abs(np.diff(rows))
    if np.count_nonzero(rise > 1) > np.count_nonzero(rise <= 1):
        warnings.warn(
            "elevation has no cell size, so cells are 1 wide and most slopes pass 45 degrees; "
            "set cell_size or transform",
            stacklevel=1,
        )


def _doubt_repeated_columns(cost: Array, placement: Placement) -> None:
    repeated = cost[:, placement.period :]
    original = cost[:, np.arange(repeated.shape[1]) % placement.period]
    if not np.array_equal(repeated, original, equal_nan=True):
        warnings.warn(
            f"from column {placement.period} on, the raster covers the globe a second time with other costs, which "
            "are ignored; cut those columns off",
            stacklevel=1,
        )
