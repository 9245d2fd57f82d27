"""Going through a raster a few rows at a time, so that temporary arrays stay in the cache."""

import numpy as np

from planarjit.runtime.arrays import Array
from planarjit.runtime.jobs import Job

BAND_CELLS = 1 << 16


def row_bands(shape: tuple[int, ...], cells: int | None = None) -> list[slice]:
    """Ranges of rows that hold about this many cells each, and at least one row."""
    rows = max((cells or BAND_CELLS) // shape[1], 1)
    return [slice(top, min(top + rows, shape[0])) for top in range(0, shape[0], rows)]


def value_range(cells: Array, threads: int | None = 1) -> tuple[float, float]:
    """The least value and the greatest below infinity, in one pass over memory. With none, they are inf and -inf."""

    def of_band(rows: slice) -> tuple[float, float]:
        band = cells[rows]
        greatest = np.fmax.reduce(band, axis=None)
        if greatest == np.inf:
            greatest = np.where(band < np.inf, band, -np.inf).max()
        return np.fmin.reduce(band, axis=None), greatest

    least, greatest = np.array(Job(cells.size, threads).map(of_band, row_bands(cells.shape, 4 * BAND_CELLS))).T
    return float(np.fmin.reduce(least, initial=np.inf)), float(np.fmax.reduce(greatest, initial=-np.inf))
