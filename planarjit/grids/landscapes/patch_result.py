"""What `patch_costs` returns: the pairs of patches that are joined, their costs, and their paths."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.core.result import Shapes
from planarjit.errors import InputError
from planarjit.grids.distances.results import CellPath, Question
from planarjit.grids.landscapes.path_lists import PathList
from planarjit.grids.placed.placement import Placement
from planarjit.grids.placed.result import CellValues, MapLayers, PlacedResult, line_shape
from planarjit.runtime.arrays import NONE, Array, Index, frozen
from planarjit.runtime.extras import require
from planarjit.runtime.memory import require_memory

_MOST_PATHS_DRAWN = 20_000


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class PatchCosts(PlacedResult):
    """The least costs between the patches of a raster, for each pair that a path joins within the limit.

    `write` gives the table of those pairs, their lines, or as a raster the number of paths through each cell.

    Attributes
    ----------
    ids
        Each patch's label or id.
    source, target
        The two patches of each pair, as positions in `ids`. Pairs are sorted by source and then by target.
    cost
        For each pair, from the source's best cell to the target's.
    symmetric
        Whether both directions cost the same, as they do without elevation. A pair is then listed once, with the
        lower position as its source.
    adjacent
        Whether only neighbouring patches were joined.
    """

    ids: Array
    source: Index
    target: Index
    cost: Array
    symmetric: bool
    adjacent: bool
    _paths: PathList | None  # in the order and the direction in which they were searched
    _path_of: Index  # per pair
    _is_reversed: Array  # per pair: whether its path runs from the target
    _placement: Placement
    _question: Question
    _cells: Array  # the raster's costs, for the plot
    _work: int

    @functools.cached_property
    def matrix(self) -> Array:
        """The cost from each patch to each. Pairs that are not listed are infinite, or NaN with `adjacent`."""
        count = self.ids.size
        require_memory(8 * count**2, f"a matrix of {count:,} patches", "use source, target and cost instead")
        matrix = np.full((count, count), np.nan if self.adjacent else np.inf)
        np.fill_diagonal(matrix, 0)
        matrix[self.source, self.target] = self.cost
        if self.symmetric:
            matrix[self.target, self.source] = self.cost
        return frozen(matrix)

    @property
    def length(self) -> Array:
        """The length of each pair's path on the map, in the unit of the steps."""
        return frozen(self._kept_paths().length[self._path_of])

    @functools.cached_property
    def lines(self) -> Array:
        """Each pair's path as a shapely LineString; all are MultiLineStrings if one passes the side of a globe."""
        shapely = require("shapely", "geometry")
        if self._placement.wraps:
            parts = (self._placement.line_through(self._path(pair).cells) for pair in range(self.cost.size))
            lines = np.fromiter(map(line_shape, parts), object)
            if (shapely.get_num_geometries(lines) > 1).any():
                pieces, line = shapely.get_parts(lines, return_index=True)
                return shapely.multilinestrings(pieces, indices=line)
            return lines

        paths = self._kept_paths()
        require_memory(80 * paths.cells.size, "making the lines", "set a limit, or join only adjacent patches")
        repeats = np.repeat(np.where(paths.size == 1, 2, 1), paths.size)  # a line needs two points
        xy = self._placement.centres(*np.divmod(paths.cells.repeat(repeats), self._placement.shape[1]))
        line = np.repeat(np.arange(paths.size.size), np.maximum(paths.size, 2))
        lines = shapely.linestrings(xy, indices=line)[self._path_of]
        lines[self._is_reversed] = shapely.reverse(lines[self._is_reversed])
        return lines

    def path(self, source: Any, target: Any) -> CellPath:
        """Give the least-cost path between two patches.

        Parameters
        ----------
        source, target
            Their labels or ids.

        Returns
        -------
        CellPath
            From the source to the target. It is empty if no path joins them within the limit. Its `source` is the
            label, or where ids are strings the position in `ids`.

        Raises
        ------
        InputError
            If the two are not different patches, or their path was not asked for.

        Examples
        --------
        >>> import planarjit as pj
        >>> found = pj.patch_costs([[1, 1, 1, 1]], [[7, 0, 9, 9]])
        >>> found.path(9, 7).cells.tolist()
        [[0, 2], [0, 1], [0, 0]]
        """
        start, end = self._position_of(source, "source"), self._position_of(target, "target")
        if start == end:
            raise InputError(f"source and target are both {source!r}; give two patches")
        is_backward = self.symmetric and start > end
        first, second = (end, start) if is_backward else (start, end)

        low, high = self.source.searchsorted([first, first + 1])
        pair = int(low + self.target[low:high].searchsorted(second))
        if pair < high and self.target[pair] == second:
            return self._path(pair, is_backward)
        if self.adjacent:
            raise InputError(f"the patches {source!r} and {target!r} were not joined; leave adjacent out for all pairs")
        return CellPath(
            cells=np.empty((0, 2), np.int64),
            cost=np.inf,
            cost_so_far=np.empty(0),
            source=NONE,
            _placement=self._placement,
        )

    def to_arrow(self) -> pa.Table:
        """Give the pairs as a table.

        Returns
        -------
        pyarrow.Table
            One row per pair: the ids as `source` and `target`, the `cost`, and if paths were kept their `length`.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.patch_costs([[3, 3, 3]], [[7, 0, 9]]).to_arrow().to_pylist()
        [{'source': 7, 'target': 9, 'cost': 6.0, 'length': 2.0}]
        """
        return pa.table(self._columns())

    def _columns(self) -> dict[str, Any]:
        ids = pa.array(self.ids)
        columns = {"source": ids.take(self.source), "target": ids.take(self.target), "cost": self.cost}
        return columns if self._paths is None else {**columns, "length": self.length}

    def _kept_paths(self) -> PathList:
        if self._paths is None:
            raise InputError("the paths were not kept; leave paths=False out, or use the table of costs")
        return self._paths

    @functools.cached_property
    def _first_cell(self) -> Index:
        return np.r_[0, self._kept_paths().size.cumsum(dtype=np.int64)]

    @functools.cached_property
    def _positions(self) -> dict[Any, int]:
        return {label: position for position, label in enumerate(self.ids.tolist())}

    def _position_of(self, label: Any, name: str) -> int:
        if not np.isscalar(label) or label not in self._positions:
            raise InputError(f"{name} is {label!r}, which is no patch; give one of ids, such as {self.ids.item(0)!r}")
        return self._positions[label]

    def _path(self, pair: int, is_backward: bool = False) -> CellPath:
        paths = self._kept_paths()
        listed = slice(self._first_cell[self._path_of[pair]], self._first_cell[self._path_of[pair] + 1])
        cells = paths.cells[listed].astype(np.int64)
        so_far = paths.cost_so_far[listed]
        if self._is_reversed[pair] != is_backward:
            cells = cells[::-1]
            so_far = so_far[-1] - so_far[::-1]

        start = self.target[pair] if is_backward else self.source[pair]
        return CellPath(
            cells=frozen(np.column_stack(np.divmod(cells, self._placement.shape[1]))),
            cost=float(self.cost[pair]),
            cost_so_far=frozen(so_far),
            source=int(start if self.ids.dtype == object else self.ids[start]),
            _placement=self._placement,
        )

    def _summary(self) -> str:
        return f"{self.ids.size:,} patches, {self.cost.size:,} pairs"

    def _shapes(self) -> Shapes:
        return Shapes(self.lines, self.crs, self._columns())

    def _rasters(self) -> dict[str, Callable[[], CellValues]]:
        return {"paths": self._paths_by_cell}

    def _paths_by_cell(self) -> CellValues:
        count = np.bincount(self._kept_paths().cells, minlength=self._cells.size).reshape(self._cells.shape)
        return CellValues(count.astype(np.float64), ~np.isnan(self._cells))

    def _map(self) -> MapLayers:
        drawn = np.argsort(self.cost)[: 0 if self._paths is None else _MOST_PATHS_DRAWN].tolist()
        return MapLayers(
            cells=CellValues(self._cells, ~np.isnan(self._cells)),
            label="cost",
            lines=[part for pair in drawn for part in self._placement.line_through(self._path(pair).cells)],
            sources=self._question.sources.cells,
        )
