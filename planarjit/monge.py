"""Searching Monge matrices: those in which `M[i, k] + M[j, l] <= M[i, l] + M[j, k]` for i < j and k < l.

For a matrix with the opposite inequality, such as distances between two stretches of one face, reverse
the columns. Ties go to the leftmost column. With `check=True` every function first tests the inequality
exactly, in time linear in the matrix. Without it, a matrix that is not Monge gives meaningless answers.
"""

from collections.abc import Sequence
from typing import Any, overload

import numpy as np

from planarjit.core.arguments import as_array, as_numbers, as_position, as_position_list, as_positions, one_each
from planarjit.errors import InputError, LimitError
from planarjit.runtime.arrays import Array, Index, frozen, indices
from planarjit.runtime.boundary import guard_module
from planarjit.structures.monge import decremental_heap, dynamic_minima, heap, range_minima
from planarjit.structures.monge.decremental_minima import new_decremental_minima
from planarjit.structures.monge.sheets import find_sheets
from planarjit.structures.monge.smawk import interval_minima, smawk

__all__ = ["MongeHeap", "RangeMinima", "row_minima", "staircase_minima"]

_LARGEST = 2**61


def row_minima(matrix: Any, *, check: bool = True) -> Index:
    """Find each row's minimum, by SMAWK (Aggarwal, Klawe, Moran, Shor and Wilber).

    This takes O(rows + columns) comparisons.

    Parameters
    ----------
    matrix
        A Monge matrix.
    check
        Whether to test first that the matrix is Monge, in time linear in its size.

    Returns
    -------
    numpy.ndarray
        The column of each row's leftmost minimum.

    Raises
    ------
    InputError
        If the check finds that the matrix is not Monge.

    Examples
    --------
    >>> from planarjit import monge
    >>> monge.row_minima([[0, 1, 4], [1, 0, 1], [4, 1, 0]]).tolist()
    [0, 1, 2]
    """
    matrix = _matrix(matrix, check)
    rows, columns = matrix.shape
    best = indices(rows)
    kept = indices(columns + 2 * rows + 1)
    level_ends = indices(64)
    smawk(matrix, np.arange(rows, dtype=np.int32), 0, columns, kept, level_ends, best)
    return best.astype(np.int64)


def staircase_minima(matrix: Any, start: Any = 0, stop: Any = None, *, check: bool = True) -> Index:
    """Find each row's minimum within a staircase, in O((rows + columns) log columns) comparisons.

    Parameters
    ----------
    matrix
        Monge within the staircase. Entries outside it are never read.
    start, stop
        Row i has the columns `start[i]..stop[i]-1`; by default all. Each of the two must only rise or only fall.
    check
        Whether to test first that the matrix is Monge, in time linear in its size.

    Returns
    -------
    numpy.ndarray
        The column of each row's leftmost minimum, or -1 if the row has no column.

    Raises
    ------
    InputError
        If the check finds that the matrix is not Monge.

    Examples
    --------
    >>> from planarjit import monge
    >>> monge.staircase_minima([[0, 1, 4], [1, 0, 1], [4, 1, 0]], start=[1, 2, 3]).tolist()
    [1, 2, -1]
    """
    matrix = _matrix(matrix, False)
    rows, columns = matrix.shape
    stop = columns if stop is None else stop
    start = one_each(as_positions(start, "start", columns + 1, "column"), "start", rows, "row")
    stop = one_each(as_positions(stop, "stop", columns + 1, "column"), "stop", rows, "row")
    if any((np.diff(end) < 0).any() and (np.diff(end) > 0).any() for end in (start, stop)):
        raise InputError("start and stop must each only rise or only fall; split the rows where they turn")
    if check:
        _check(matrix, (start[:, None] <= np.arange(columns)) & (np.arange(columns) < stop[:, None]))
    return interval_minima(matrix, start, stop)[0]


class RangeMinima:
    """The minimum of a row within a range of columns, while columns are switched off and on.

    For n rows and columns: O(n log n) comparisons to build and O(n) space beside a copy of the matrix;
    O(log^2 n) time a query, and O(log^3 n) to switch a column.

    Parameters
    ----------
    matrix
        A Monge matrix. All its columns start out active.
    check
        Whether to test first that the matrix is Monge, in time linear in its size.

    Raises
    ------
    InputError
        If the check finds that the matrix is not Monge.

    Examples
    --------
    >>> from planarjit import monge
    >>> ranges = monge.RangeMinima([[0, 1, 4], [1, 0, 1], [4, 1, 0]])
    >>> ranges.deactivate(1)
    >>> ranges.minimum([0, 1], 1, 3).tolist()
    [2, 2]
    """

    def __init__(self, matrix: Any, *, check: bool = True) -> None:
        matrix = _matrix(matrix, check)
        if matrix.dtype.kind == "f":  # only comparisons are needed, so integers in the same order will do
            bits = np.abs(matrix).view(np.int64)
            matrix = np.where(matrix < 0, -bits, bits)
        self._shape = matrix.shape
        self._minima = dynamic_minima.new_dynamic_minima(matrix.copy())

    @property
    def entries_read(self) -> int:
        """How many entries of the matrix have been read so far, building included."""
        return int(self._minima.reads[0])

    @overload
    def minimum(self, rows: int, start: int = 0, stop: int | None = None) -> int: ...

    @overload
    def minimum(self, rows: Sequence[int] | Array, start: Any = 0, stop: Any = None) -> Index: ...

    @overload
    def minimum(self, rows: object, start: object = 0, stop: object = None) -> int | Index: ...

    def minimum(self, rows: Any, start: Any = 0, stop: Any = None) -> int | Index:
        """Find the minimum of a row among the active columns of a range. The arguments broadcast.

        Parameters
        ----------
        rows
            One row, or several.
        start, stop
            The range is the columns `start..stop-1`; by default all.

        Returns
        -------
        int or numpy.ndarray
            The column of each leftmost minimum, or -1 if the range has no active column.

        Examples
        --------
        >>> from planarjit import monge
        >>> ranges = monge.RangeMinima([[0, 1, 4], [1, 0, 1], [4, 1, 0]])
        >>> ranges.minimum(2, 0, 2)
        1
        """
        height, width = self._shape
        try:
            rows, start, stop = np.broadcast_arrays(
                as_positions(rows, "rows", height, "row"),
                as_positions(start, "start", width + 1, "column"),
                as_positions(width if stop is None else stop, "stop", width + 1, "column"),
            )
        except InputError:
            raise
        except ValueError:
            raise InputError("rows, start and stop have different shapes; give one value or equally many") from None

        found = np.empty(rows.size, np.int64)
        dynamic_minima.range_minima(self._minima, rows.flatten(), start.flatten(), stop.flatten(), found)
        return found.reshape(rows.shape) if rows.ndim else int(found[0])

    def deactivate(self, columns: Any) -> None:
        """Leave columns out of later queries.

        Parameters
        ----------
        columns
            One column, or several.

        Returns
        -------
        None

        Examples
        --------
        >>> from planarjit import monge
        >>> ranges = monge.RangeMinima([[0, 1, 4], [1, 0, 1], [4, 1, 0]])
        >>> ranges.deactivate([0, 1])
        >>> ranges.minimum(0)
        2
        """
        self._switch(columns, False)

    def activate(self, columns: Any) -> None:
        """Bring columns back into later queries.

        Parameters
        ----------
        columns
            One column, or several.

        Returns
        -------
        None

        Examples
        --------
        >>> from planarjit import monge
        >>> ranges = monge.RangeMinima([[0, 1, 4], [1, 0, 1], [4, 1, 0]])
        >>> ranges.deactivate([0, 1])
        >>> ranges.activate(1)
        >>> ranges.minimum(0)
        1
        """
        self._switch(columns, True)

    def _switch(self, columns: Any, on: bool) -> None:
        for column in as_position_list(columns, "columns", self._shape[1], "column").tolist():
            dynamic_minima.switch_column(self._minima, column, on)


class MongeHeap:
    """Fakcharoenphol and Rao's online search for the least `label[row] + matrix[row, column]`.

    `activate` and `find_min` take O(log n) steps and `extract_min` O(log^2 n), amortised, on Mozes, Nussbaum and
    Weimann's decremental range minima. Labels may come in any order.

    Parameters
    ----------
    matrix
        A Monge matrix of whole numbers below 2**61, since rounding would break the inequality.
    check
        Whether to test first that the matrix is Monge, in time linear in its size.

    Raises
    ------
    InputError
        If the check finds that the matrix is not Monge.
    LimitError
        If an entry is not whole, or is too large.

    Examples
    --------
    >>> from planarjit import monge
    >>> heap = monge.MongeHeap([[0, 1, 4], [1, 0, 1], [4, 1, 0]])
    >>> heap.activate(0, 10)
    >>> heap.activate(2, 12)
    >>> [heap.extract_min() for _ in range(4)]
    [(10, 0, 0), (11, 0, 1), (12, 2, 2), None]
    """

    def __init__(self, matrix: Any, *, check: bool = True) -> None:
        matrix = _whole(_matrix(matrix, check), "matrix")
        self._rows = len(matrix)
        ranges = _ranges(matrix)
        self._heaps = heap.new_monge_heaps(ranges)
        self._minima = new_decremental_minima(find_sheets(ranges), ranges)

    @property
    def entries_read(self) -> int:
        """How many entries of the matrix have been read so far, building included."""
        return int(self._heaps.ranges.reads[1])

    def activate(self, row: int, label: int) -> None:
        """Give a row a label, or lower its label.

        Parameters
        ----------
        row
            The row.
        label
            A whole number below 2**61. One that is higher than the row's present label is ignored.

        Returns
        -------
        None

        Examples
        --------
        >>> from planarjit import monge
        >>> heap = monge.MongeHeap([[0, 1, 4], [1, 0, 1], [4, 1, 0]])
        >>> heap.activate(1, 7)
        >>> heap.find_min()
        (7, 1, 1)
        """
        label = int(_whole(one_each(as_numbers(label, "label"), "label", 1, "call"), "label")[0])
        decremental_heap.activate_row(self._heaps, self._minima, 0, as_position(row, "row", self._rows, "row"), label)

    def find_min(self) -> tuple[int, int, int] | None:
        """Find the least sum over the columns that have not been extracted.

        Returns
        -------
        tuple of int, or None
            The sum, its row and its column. None if no row has a label, or no column is left.

        Examples
        --------
        >>> from planarjit import monge
        >>> heap = monge.MongeHeap([[0, 1, 4], [1, 0, 1], [4, 1, 0]])
        >>> heap.activate(2, 10)
        >>> heap.find_min()
        (10, 2, 2)
        """
        root = 1
        key, column = int(self._heaps.key[root]), int(self._heaps.column[root])
        return None if key == heap.EMPTY else (key, heap.owner_of(self._heaps, 0, column), column)

    def extract_min(self) -> tuple[int, int, int] | None:
        """Find the least sum, and remove its column for good.

        Returns
        -------
        tuple of int, or None
            The sum, its row and its column. None if no row has a label, or no column is left.

        Examples
        --------
        >>> from planarjit import monge
        >>> heap = monge.MongeHeap([[0, 1, 4], [1, 0, 1], [4, 1, 0]])
        >>> heap.activate(2, 10)
        >>> heap.extract_min(), heap.extract_min()
        ((10, 2, 2), (11, 2, 1))
        """
        if (least := self.find_min()) is not None:
            decremental_heap.close_column(self._heaps, self._minima, 0, least[2])
        return least


def _matrix(matrix: Any, check: bool) -> Array:
    """A float64 or int64 array in row order is used as it is, so that only the search reads it."""
    array = as_array(matrix, "matrix")
    array = array if array.dtype == np.float64 else as_numbers(array, "matrix")
    if array.ndim != 2 or array.size == 0:
        raise InputError(f"matrix has shape {array.shape}; give at least one row and one column")
    if check:
        _check(array, np.ones(array.shape, bool))
    return frozen(np.ascontiguousarray(array))


def _check(matrix: Array, defined: Array) -> None:
    """Refuse a matrix that is not Monge where it is `defined`. No sum is rounded."""
    matrix = np.where(defined, matrix, 0)
    if not (np.abs(matrix.astype(np.float64)) < (2**62 if matrix.dtype.kind == "i" else 2.0**1023)).all():
        raise InputError("matrix has an entry that is not finite, or too large to add; scale it down")

    def exact_sum(a: Array, b: Array) -> tuple[Array, Array]:
        total = a + b
        share = total - a
        return total, (a - (total - share)) + (b - share)

    # It is enough to test each square of four neighbouring entries.
    along, along_rest = exact_sum(matrix[:-1, :-1], matrix[1:, 1:])
    across, across_rest = exact_sum(matrix[:-1, 1:], matrix[1:, :-1])
    wrong = (along > across) | ((along == across) & (along_rest > across_rest))
    wrong &= defined[:-1, :-1] & defined[1:, 1:] & defined[:-1, 1:] & defined[1:, :-1]
    if wrong.any():
        row, column = np.argwhere(wrong)[0]
        raise InputError(
            f"matrix is not Monge in rows {row}, {row + 1} and columns {column}, {column + 1}; "
            "reverse its columns if the inequality runs the other way, or use integers if rounding broke it"
        )


def _whole(values: Array, name: str) -> Array:
    if not ((values > -_LARGEST) & (values < _LARGEST) & (values == np.floor(values))).all():
        raise LimitError(f"{name} must hold whole numbers below 2**61; scale and round it")
    return values.astype(np.int64)


def _ranges(matrix: Array) -> range_minima.Ranges:
    """One whole matrix as block 0."""
    rows, columns = matrix.shape
    block = range_minima.lay_out_blocks(np.array([[0, columns, 0, 0, rows, columns]]))
    return range_minima.bare_ranges(block, matrix.flatten(), np.zeros(columns, np.int64), 1)


guard_module(globals())
