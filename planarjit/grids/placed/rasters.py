"""Taking a raster as users have it: an array, a masked array, a DataArray or a file."""

from types import ModuleType
from typing import Any, Literal, NamedTuple

from planarjit.grids.placed.placement import Placement
from planarjit.runtime.arrays import Array

Meaning = Literal["cost", "height", "label"]


class PlacedRaster(NamedTuple):
    cells: Array  # of shape (height, width), and read-only, since it may be the user's own array
    placement: Placement
    greatest: float  # of the finite values; -inf if there are none


class Reading(NamedTuple):
    """The options that override what a raster states about itself, as `cost_distance` describes them."""

    nodata: float | None = None
    cell_size: Any = None
    transform: Any = None
    crs: Any = None
    band: int | None = None


def placed_raster(
    raster: Any,
    name: str,
    reading: Reading = Reading(),  # noqa: B008
    *,
    meaning: Meaning = "cost",
    like: Placement | None = None,
    bytes_per_cell: int = 0,
    threads: int | None = 1,
) -> PlacedRaster:
    """The checked cells of one band, and their placement. `name` is the argument's, for errors.

    - Costs are not negative. They are float32 if that holds the stored type, or else float64, with NaN for no data.
      An array that is already so is not copied.
    - Heights are likewise, in the unit of the steps.
    - Labels keep their type, with 0 for no data.

    `like` is the placement of an earlier raster, whose grid this one must share; the result's combines the two.
    `bytes_per_cell` is what the caller will need beside the cells, so that a file is refused from its header.
    """
    return readers().read_placed(raster, name, reading, meaning, like, bytes_per_cell, threads)


def readers() -> ModuleType:
    """An import from a higher layer: rasters and shapes are read by the same rules as for a graph."""
    from planarjit.io import placed

    return placed
