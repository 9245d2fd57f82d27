"""Points as users pass them: arrays, frames or shapes, with the CRS that they state."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from planarjit.core.arguments import as_numbers
from planarjit.runtime.arrays import Array


class PointArray(np.ndarray):
    """Rows of coordinates that remember their CRS.

    Copies and selections of rows keep it. Whatever may have changed the numbers forgets it.
    """

    crs: str | None = None

    @classmethod
    def of(cls, points: Array, crs: str | None) -> Array:
        """A plain array stays plain if there is no CRS to remember."""
        if crs is None:
            return points
        tagged = points.view(cls)
        tagged.crs = crs
        return tagged

    def __getitem__(self, index: Any) -> Any:
        selected = self.view(np.ndarray)[index]
        picks_rows = self.ndim == 2 and not isinstance(index, tuple) and np.shape(selected)[-1:] == self.shape[-1:]
        keeps_x_and_y = (
            isinstance(index, tuple)
            and len(index) == self.ndim
            and isinstance(index[-1], slice)
            and range(self.shape[-1])[index[-1]][:2] == range(2)
        )
        return PointArray.of(selected, self.crs) if picks_rows or keeps_x_and_y else selected

    def __setitem__(self, index: Any, value: Any) -> None:
        self.crs = None
        super().__setitem__(index, value)

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        if array is self:  # as in `points *= 2`
            self.crs = None
            return self
        return array[()] if return_scalar else np.asarray(array)

    def copy(self, *order: Any, **named: Any) -> Any:
        return PointArray.of(self.view(np.ndarray).copy(*order, **named), self.crs)

    def __copy__(self) -> Any:
        return self.copy()

    def __deepcopy__(self, memo: Any) -> Any:
        return self.copy()

    def __reduce_ex__(self, protocol: Any) -> Any:
        """A pickle holds the plain array, so that it names no private class."""
        return self.view(np.ndarray).__reduce_ex__(protocol)

    def __repr__(self) -> str:
        return repr(self.view(np.ndarray))


def as_points(points: Any, name: str) -> tuple[Array, str | None]:
    """Coordinates as int64 or float64 in the shape given, and the CRS that they state, if any."""
    if isinstance(points, PointArray):
        return as_numbers(points, name), points.crs
    if _needs_reader(points):
        # An import from a higher layer: a frame is read by the same rules as a file of points.
        from planarjit.io.points import points_in_memory

        found = points_in_memory(points)
        if found is not None:
            return found
    return as_numbers(points, name), None


def _needs_reader(points: Any) -> bool:
    """Whether this is a table, or one or more shapely shapes."""
    if isinstance(points, Mapping) or hasattr(points, "__arrow_c_stream__") or hasattr(points, "geom_type"):
        return True
    is_listed = isinstance(points, list | tuple) or (isinstance(points, np.ndarray) and points.ndim == 1)
    return is_listed and len(points) > 0 and hasattr(points[0], "geom_type")
