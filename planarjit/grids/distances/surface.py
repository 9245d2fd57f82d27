"""What a search of a raster reads: its cells, the lengths of its steps, and the rules for slopes."""

from typing import NamedTuple

import numpy as np

from planarjit.runtime.arrays import Array, frozen


class Band(NamedTuple):
    """One value a cell, row after row. One array is empty, so both precisions share a kernel and neither is copied."""

    narrow: Array  # float32
    wide: Array  # float64


NO_BAND = Band(narrow=frozen(np.empty(0, np.float32)), wide=frozen(np.empty(0)))


def band_of(cells: Array) -> Band:
    """Real numbers of any type and layout. Masked cells become NaN."""
    is_narrow = np.can_cast(cells.dtype, np.float32)
    dtype = np.float32 if is_narrow else np.float64
    if np.ma.is_masked(cells):
        values = np.array(np.ma.getdata(cells), dtype, order="C")
        values[np.ma.getmaskarray(cells)] = np.nan
    else:
        values = np.require(np.ma.getdata(cells), dtype, ["C_CONTIGUOUS", "ALIGNED", "ENSUREARRAY"])
    values = frozen(values.ravel())
    return NO_BAND._replace(narrow=values) if is_narrow else NO_BAND._replace(wide=values)


class Frame(NamedTuple):
    """The cell in row r and column c has the number `r * width + c`."""

    height: int
    width: int
    period: int  # the columns that are searched; on a globe, any further ones repeat the first
    wraps: bool  # whether column 0 follows column `period - 1`; that needs three columns


class Surface(NamedTuple):
    frame: Frame
    cost: Band  # zero or more; infinity and NaN are walls
    step_length: Array  # of shape (1, ways), or (height, ways) where the steps that leave each row have their own
    elevation: Band = NO_BAND  # NaN and infinities are walls


class Rules(NamedTuple):
    """The options of a search, beyond plain costs."""

    closes_gaps: bool = False  # whether a diagonal is barred between two walls
    slopes: Array | None = None  # rows of rising degrees and their factors, at least two; None for Tobler's function
    reverse: bool = False  # whether to measure the travel towards the sources
