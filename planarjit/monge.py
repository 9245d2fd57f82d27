"""Searching Monge matrices: those in which `M[i, k] + M[j, l] <= M[i, l] + M[j, k]` for i < j and k < l.

For a matrix with the opposite inequality, such as distances between two stretches of one face, reverse
the columns. Ties go to the leftmost column. With `check=True` every function first tests the inequality
exactly, in time linear in the matrix. Without it, a matrix that is not Monge gives meaningless answers.
"""

from typing import Any

import numpy as np

from planarjit.core.arguments import as_array, as_numbers, as_position, as_position_list, as_positions, one_each
from planarjit.errors import InputError, LimitError
from planarjit.runtime.arrays import Array, Index, frozen, indices
from planarjit.runtime.boundary import guard_module
from planarjit.structures.monge import heap, range_minima
from planarjit.structures.monge.smawk import interval_minima, smawk

__all__ = ["MongeHeap", "RangeMinima", "row_minima", "staircase_minima"]

_LARGEST = 2**61


def row_minima(matrix: Any, *, check: bool = True) -> Index:
    """The column of each row's minimum, by SMAWK, in O(rows + columns) comparisons.

    Examples
    --------
    >>> from planarjit import monge
    >>> monge.row_minima([[0, 1, 4], [1, 0, 1], [4, 1, 0]]).tolist()
    [0, 1, 2]
    """
    matrix = _matrix(matrix, check)
    rows, columns = matrix.shape
    best = indices(rows)
    smawk(matrix, np.arange(rows, dtype=np.int32), 0, columns, indices(columns + 2 * rows + 1), indices(64), best)
    return best.astype(np.int64)


def staircase_minima(matrix: Any, start: Any = 0, stop: Any = None, *, check: bool = True) -> Index:
    """The column of each row's minimum among `start[i]..stop[i]-1`, or -1 if there is none.

    `start` and `stop` must each only rise or only fall. Entries outside them are never read, and need not
    be Monge. This takes O((rows + columns) log columns) comparisons.
    """
    matrix = _matrix(matrix, False)
    rows, columns = matrix.shape
    ends = {"start": start, "stop": columns if stop is None else stop}
    start, stop = (
        one_each(as_positions(v, name, columns + 1, "column"), name, rows, "row") for name, v in ends.items()
    )
    if any((np.diff(end) < 0).any() and (np.diff(end) > 0).any() for end in (start, stop)):
        raise InputError("start and stop must each only rise or only fall; split the rows where they turn")
    if check:
        _check(matrix, (start[:, None] <= np.arange(columns)) & (np.arange(columns) < stop[:, None]))
    return interval_minima(matrix, start, stop)[0]


class RangeMinima:
    """The minimum of a row within a range of columns, while columns are switched off and on.

    For n rows and columns: O(n log n) comparisons to build and O(n) space beside a copy of the matrix;
    O(log^2 n) time a query, and O(log^3 n) to switch a column.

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
        self._ranges = _ranges(matrix)

    @property
    def entries_read(self) -> int:
        return int(self._ranges.reads[0])

    def minimum(self, rows: Any, start: Any = 0, stop: Any = None) -> Any:
        """The column of the least active entry of each row in `start..stop-1`, or -1. Arguments broadcast."""
        height, width = self._shape
        try:
            parts = np.broadcast_arrays(
                as_positions(rows, "rows", height, "row"),
                as_positions(start, "start", width + 1, "column"),
                as_positions(width if stop is None else stop, "stop", width + 1, "column"),
            )
        except InputError:
            raise
        except ValueError:
            raise InputError("rows, start and stop have different shapes; give one value or equally many") from None
        found = np.empty(parts[0].size, np.int64)
        range_minima.range_minima(self._ranges, 0, parts[0].flatten(), parts[1].flatten(), parts[2].flatten(), found)
        return found.reshape(parts[0].shape) if parts[0].ndim else int(found[0])

    def deactivate(self, columns: Any) -> None:
        self._switch(columns, False)

    def activate(self, columns: Any) -> None:
        self._switch(columns, True)

    def _switch(self, columns: Any, on: bool) -> None:
        for column in as_position_list(columns, "columns", self._shape[1], "column").tolist():
            range_minima.switch_column(self._ranges, 0, column, on)


class MongeHeap:
    """Fakcharoenphol and Rao's online search for the least `label[row] + matrix[row, column]`.

    Entries and labels are whole numbers below 2**61, since rounding would break the inequality. `activate`
    takes O(log^2 n) and `extract_min` O(log^3 n). Labels may come in any order.

    Examples
    --------
    >>> from planarjit import monge
    >>> heap = monge.MongeHeap([[0, 1, 4], [1, 0, 1], [4, 1, 0]])
    >>> heap.activate(0, 10); heap.activate(2, 12)
    >>> [heap.extract_min() for _ in range(4)]
    [(10, 0, 0), (11, 0, 1), (12, 2, 2), None]
    """

    def __init__(self, matrix: Any, *, check: bool = True) -> None:
        matrix = _whole(_matrix(matrix, check), "matrix")
        self._rows = len(matrix)
        self._heaps = heap.new_monge_heaps(_ranges(matrix))

    @property
    def entries_read(self) -> int:
        return int(self._heaps.ranges.reads[0])

    def activate(self, row: int, label: int) -> None:
        """Give a row a label, or lower its label. A higher one is ignored."""
        label = int(_whole(one_each(as_numbers(label, "label"), "label", 1, "call"), "label")[0])
        heap.label_row(self._heaps, 0, as_position(row, "row", self._rows, "row"), label)

    def find_min(self) -> tuple[int, int, int] | None:
        """The least sum over the columns not yet extracted, with its row and column; None if there is none."""
        key, column = int(self._heaps.key[1]), int(self._heaps.column[1])
        return None if key == heap.EMPTY else (key, heap.owner_of(self._heaps, 0, column), column)

    def extract_min(self) -> tuple[int, int, int] | None:
        """As `find_min`, and remove that column for good."""
        if (least := self.find_min()) is not None:
            heap.take_column(self._heaps, 0, least[2], True)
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
    matrix = np.where(defined, matrix, 0)
    if not (np.abs(matrix.astype(np.float64)) < (2**62 if matrix.dtype.kind == "i" else 2.0**1023)).all():
        raise InputError("matrix has an entry that is not finite, or too large to add; scale it down")

    def exact_sum(a: Array, b: Array) -> tuple[Array, Array]:
        total = a + b
        return total, (a - (total - (total - a))) + (b - (total - a))

    (along, along_rest) = exact_sum(matrix[:-1, :-1], matrix[1:, 1:])
    (across, across_rest) = exact_sum(matrix[:-1, 1:], matrix[1:, :-1])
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
    rows, columns = matrix.shape
    block = range_minima.lay_out_blocks(np.array([[0, columns, 0, 0, rows, columns]]))
    return range_minima.build_ranges(block, matrix.flatten(), np.zeros(columns, np.int64), 1)


guard_module(globals())
