"""What `cost_distance` returns: the distances, and the paths that they lead along."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from planarjit.core.result import Shapes
from planarjit.errors import InputError
from planarjit.grids.distances.field import Field
from planarjit.grids.distances.surface import Rules
from planarjit.grids.distances.tracing import nearest_sources, path_to
from planarjit.grids.placed.bands import row_bands, value_range
from planarjit.grids.placed.patches import Patches, cells_of_sources
from planarjit.grids.placed.placement import Placement
from planarjit.grids.placed.rasters import Reading
from planarjit.grids.placed.result import CellValues, MapLayers, PlacedResult, line_shape
from planarjit.runtime.arrays import NONE, Array, Index, frozen
from planarjit.runtime.extras import require
from planarjit.runtime.jobs import Job

_MOST_PATHS_DRAWN = 200


class Question(NamedTuple):
    """What was asked, apart from the costs."""

    neighbours: int
    limit: float
    rules: Rules
    reading: Reading
    elevation: Array | None  # in the unit of the steps, which is the metre for Tobler's function
    sources: Patches
    targets: Patches | None


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class CellPath(PlacedResult):
    """A least-cost path across a raster. If there is none, it has no cells and its cost is infinite.

    `write` gives its line, its table, or the mask of its cells.

    Attributes
    ----------
    cells
        Of shape (k, 2): each cell's row and column, in the direction of travel. A knight's move lists only its ends.
    cost
        The total.
    cost_so_far
        At each cell, the cost from the path's start.
    source
        The source at which it starts, or with `reverse` ends, as in `CostDistance.source`.
    """

    cells: Index
    cost: float
    cost_so_far: Array
    source: int
    _placement: Placement

    @property
    def xy(self) -> Array:
        """The centres of the cells, in the raster's coordinates."""
        return self._placement.centres(*self.cells.T)

    @property
    def line(self) -> Any:
        """A shapely LineString through the centres; a MultiLineString if it passes the side of a map of the globe."""
        return line_shape(self._placement.line_through(self.cells))

    def to_arrow(self) -> pa.Table:
        """Give the path as a table.

        Returns
        -------
        pyarrow.Table
            One row per cell, with `row`, `column`, `x`, `y` and `cost_so_far`.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.cost_distance([[1, 3, 3]], (0, 0)).path((0, 2)).to_arrow()["cost_so_far"].to_pylist()
        [0.0, 2.0, 5.0]
        """
        (row, column), (x, y) = self.cells.T, self.xy.T
        return pa.table({"row": row, "column": column, "x": x, "y": y, "cost_so_far": self.cost_so_far})

    def _summary(self) -> str:
        return f"cost={self.cost:.6g}, {len(self.cells):,} cells"

    def _shapes(self) -> Shapes:
        return path_shapes([self], self._placement, {})

    def _rasters(self) -> dict[str, Callable[[], CellValues]]:
        return {"path": self._mask}

    def _mask(self) -> CellValues:
        mask = np.zeros(self._placement.shape, bool)
        mask[tuple(self.cells.T)] = True
        return CellValues(mask)

    def _map(self) -> MapLayers:
        numbers = self.cells @ (self._placement.shape[1], 1)
        return MapLayers(lines=self._placement.line_through(self.cells), sources=numbers[:1], targets=numbers[-1:])


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class CostDistance(PlacedResult):
    """The least cost from the nearest source to every cell of a raster.

    `write` gives the distances as a raster, or with `layer="source"` the nearest sources; the paths to the targets as
    lines; or a table of the cells.

    Attributes
    ----------
    distance
        In the raster's shape. It is infinite at walls, and wherever the search did not reach. A source has 0.
    method
        The method that ran.
    """

    distance: Array
    method: str
    _field: Field
    _placement: Placement
    _question: Question
    _work: int

    @functools.cached_property
    def source(self) -> Array:
        """Each cell's nearest source, or -1 if it was not reached. It is found on first use.

        That is the label of a patch, or else the position in the list; for a mask, in `np.argwhere(mask)`.
        """
        sources = self._question.sources
        nearest = nearest_sources(self._field, sources.cells, sources.patch, Job(self.distance.size))
        labels = np.append(sources.labels, NONE)
        if labels.max() >= 2**31:
            return frozen(labels[nearest])
        for rows in row_bands(nearest.shape):
            nearest[rows] = labels[nearest[rows]]
        return frozen(nearest)

    def path(self, target: Any) -> CellPath:
        """Give the least-cost path between a target and its nearest source.

        Parameters
        ----------
        target
            A row and a column, or one point. Or one shape or patch, or a mask, for the path to its nearest cell.

        Returns
        -------
        CellPath
            From the source to the target, or with `reverse` the other way. It is empty if the target was not reached.

        Raises
        ------
        InputError
            If the target lies off the raster, or there are several.

        Examples
        --------
        >>> import planarjit as pj
        >>> found = pj.cost_distance([[1, 1, 1], [1, 1, 1]], (0, 0), cell_size=10)
        >>> found.path({"x": [20], "y": [0]})
        CellPath(cost=20, 3 cells)
        """
        ends = cells_of_sources(target, "target", self._placement)
        if ends.labels.size > 1 and ends.form != "mask":
            raise InputError(f"target holds {ends.labels.size:,} places; give one, and call path for each")
        return self._path_to(ends.cells)

    def _path_to(self, ends: Index) -> CellPath:
        """To the nearest of these cells."""
        distance = self.distance.ravel()
        end = int(ends[distance[ends].argmin()])
        cells = path_to(self._field, end).astype(np.int64)
        cost = float(distance[end])
        source = self._source_at(cells[0]) if cells.size else NONE

        so_far = distance[cells]
        if self._question.rules.reverse:
            cells = cells[::-1]
            so_far = cost - so_far[::-1]
        pairs = np.column_stack(np.divmod(cells, self._placement.shape[1]))
        return CellPath(
            cells=frozen(pairs), cost=cost, cost_so_far=frozen(so_far), source=source, _placement=self._placement
        )

    def _source_at(self, seed: int) -> int:
        """Of two sources in one cell, the first counts."""
        sources = self._question.sources
        position = self._seed_order[np.searchsorted(sources.cells, np.int32(seed), sorter=self._seed_order)]
        return int(sources.labels[sources.patch[position]])

    @functools.cached_property
    def _seed_order(self) -> Index:
        return np.argsort(self._question.sources.cells, kind="stable")

    def _target_paths(self, targets: Patches) -> list[CellPath]:
        return [self._path_to(targets.cells_of(patch)) for patch in range(targets.labels.size)]

    def _summary(self) -> str:
        height, width = self.distance.shape
        reached = sum(np.count_nonzero(self.distance[rows] < np.inf) for rows in row_bands(self.distance.shape))
        return f"{height:,} by {width:,} cells, {reached:,} reached, farthest={value_range(self.distance)[1]:.6g}"

    def _rasters(self) -> dict[str, Callable[[], CellValues]]:
        return {"distance": lambda: CellValues(self.distance), "source": lambda: CellValues(self.source)}

    def _shapes(self) -> Shapes:
        targets = self._question.targets
        if targets is None:
            raise InputError("there are no targets to draw lines to; give targets, or write one path or a .tif")
        return path_shapes(self._target_paths(targets), self._placement, {"target": targets.labels.astype(np.int64)})

    def _map(self) -> MapLayers:
        question = self._question
        targets = question.targets
        paths = self._target_paths(targets) if targets and targets.labels.size <= _MOST_PATHS_DRAWN else []
        is_walk = question.elevation is not None and question.rules.slopes is None
        return MapLayers(
            cells=CellValues(self.distance),
            label="seconds" if is_walk else "cost distance",
            lines=[part for path in paths for part in self._placement.line_through(path.cells)],
            sources=question.sources.cells,
            targets=targets.cells if targets else None,
        )


def path_shapes(paths: list[CellPath], placement: Placement, columns: dict[str, Any]) -> Shapes:
    """A line for each path, with its source and its cost. A path that was not found has none of the three."""
    is_lost = np.array([len(path.cells) == 0 for path in paths])
    lines = np.full(len(paths), None)
    lines[~is_lost] = [path.line for path in paths if len(path.cells)]
    if any(line is not None and line.geom_type != "LineString" for line in lines):  # a layer has one type
        shapely = require("shapely", "geometry")
        lines[~is_lost] = [shapely.multilinestrings(shapely.get_parts(line)) for line in lines[~is_lost]]

    source = pa.array(np.array([path.source for path in paths], np.int64), mask=is_lost)
    cost = pa.array(np.array([path.cost for path in paths]), mask=is_lost)
    return Shapes(lines, placement.crs.text, {"source": source, **columns, "cost": cost})
