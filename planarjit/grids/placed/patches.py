"""Sources and targets on a raster, in any form that users have them, as groups of cells."""

import os
from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from planarjit.core.arguments import as_array, place_in
from planarjit.errors import InputError
from planarjit.graph.geometry.geodesy import PLANE, Crs, check_degrees, reproject
from planarjit.graph.geometry.points import PointArray
from planarjit.grids.placed.burning import cells_under_points, cells_under_shapes
from planarjit.grids.placed.placement import Placement
from planarjit.grids.placed.rasters import Reading, placed_raster, readers
from planarjit.runtime.arrays import Array, Index, frozen
from planarjit.runtime.extras import require

Form = Literal["cells", "mask", "labels", "features"]
_AS_POINTS = 'give coordinates as points, such as {"x": [...], "y": [...]} or a GeoDataFrame'


class Patches(NamedTuple):
    """A patch is one listed cell, one cell of a mask, all cells with one label, or the cells of one point or shape."""

    cells: Index  # their numbers, within the placement's period, patch after patch; two patches may share a cell
    patch: Index  # per cell, rising from 0 with none left out
    labels: Array  # per patch: its label, or else its position in the list, or in `np.argwhere(mask)`
    form: Form

    def cells_of(self, patch: int) -> Index:
        start, stop = np.searchsorted(self.patch, np.array([patch, patch + 1], self.patch.dtype))
        return self.cells[start:stop]


class Features(NamedTuple):
    """Points or shapes, as they were read."""

    geometry: Array  # rows of x and y, or shapely's shapes
    crs: Crs
    place: Callable[[int], str] | None = None  # names a row of a file, for errors


class _Listed(NamedTuple):
    """Patches, before their cells on no data are dropped."""

    cells: Index
    patch: Index
    labels: Array
    form: Form
    describe: Callable[[int], str]  # names a patch, for errors


def cells_of_sources(sources: Any, name: str, placement: Placement, rasters: Sequence[Array] = ()) -> Patches:
    """The cells of sources or targets, without those that are NaN in any of `rasters`. Each patch must keep one.

    Pairs of integers are always rows and columns, and only what says that it is a point is taken for coordinates.
    """
    cells, patch, labels, form, describe = _listed(sources, name, placement)
    if labels.size == 0:
        raise InputError(f"{name} is empty; give at least one cell, point or patch")
    if placement.period < placement.shape[1]:
        column = cells % placement.shape[1]
        cells = cells - column + column % placement.period

    has_data = np.ones(cells.size, bool)
    for raster in rasters:
        has_data &= ~np.isnan(raster.ravel()[cells])
    if not has_data.all():
        is_kept = np.bincount(patch[has_data], minlength=labels.size) > 0
        if form == "mask" and is_kept.any():
            labels = labels[is_kept]
            patch = np.cumsum(is_kept, dtype=np.int32) - 1
        elif not is_kept.all():
            lost = int(is_kept.argmin())
            where = divmod(int(cells[np.searchsorted(patch, lost)]), placement.shape[1])
            raise InputError(f"{describe(lost)} lies on no data, at the cell {where}; move it, or fill in the raster")
        cells = cells[has_data]
        patch = patch[has_data]
    cells = cells.astype(np.int32, copy=False)
    patch = patch.astype(np.int32, copy=False)
    return Patches(cells=frozen(cells), patch=frozen(patch), labels=frozen(labels), form=form)


def _listed(sources: Any, name: str, placement: Placement) -> _Listed:
    if isinstance(sources, Features):
        return _of_features(sources, name, placement)
    is_file = isinstance(sources, str | os.PathLike)
    if (is_file and readers().is_raster_file(sources)) or hasattr(sources, "dims"):
        return _of_raster(sources, name, placement)
    if is_file or _holds_features(sources):
        return _of_features(readers().read_features(sources, name), name, placement)

    is_masked = isinstance(sources, np.ma.MaskedArray)
    array = sources if is_masked else as_array(sources, name)
    could_be_cells = array.dtype != bool and (array.shape[-1:] == (2,) or array.size == 0) and array.ndim <= 2
    if could_be_cells and array.shape == placement.shape and isinstance(sources, np.ndarray):
        if not is_masked:
            raise InputError(
                f"{name} has the raster's shape {array.shape}, so it may hold cells or labels; "
                "give cells as a list, or labels as a masked array"
            )
        could_be_cells = False
    if could_be_cells:
        return _of_cells(as_array(array, name).reshape(-1, 2), name, placement)
    if array.shape[-2:] != placement.shape and array.shape[:2] != placement.shape:
        raise InputError(
            f"{name} has shape {array.shape}; give pairs of a row and a column, "
            f"or a mask or labels in the raster's shape {placement.shape}"
        )
    return _of_raster(array, name, placement)


def _holds_features(sources: Any) -> bool:
    """Whether this is a table, shapely's shapes, or points that remember their CRS."""
    if isinstance(sources, PointArray | dict) or hasattr(sources, "geom_type") or hasattr(sources, "columns"):
        return True
    is_listed = isinstance(sources, list | tuple) or (isinstance(sources, np.ndarray) and sources.ndim == 1)
    return is_listed and len(sources) > 0 and hasattr(sources[0], "geom_type")


def _of_cells(pairs: Array, name: str, placement: Placement) -> _Listed:
    def describe(position: int) -> str:
        return f"{name}[{position}]"

    if pairs.size and pairs.dtype.kind not in "iu":
        raise InputError(f"{name} holds {pairs.dtype.name} values; give cells as integers, and {_AS_POINTS}")
    is_off = ((pairs < 0) | (pairs >= placement.shape)).any(axis=1)
    if is_off.any():
        height, width = placement.shape
        wrong = int(is_off.argmax())
        raise InputError(
            f"{describe(wrong)} is {tuple(pairs[wrong].tolist())}, off the raster of {height} rows and {width} "
            f"columns; give a row and a column, or {_AS_POINTS}"
        )
    row, column = pairs.astype(np.int64).T
    position = np.arange(len(pairs), dtype=np.int32)
    return _Listed(
        cells=row * placement.shape[1] + column, patch=position, labels=position, form="cells", describe=describe
    )


def _of_raster(raster: Any, name: str, placement: Placement) -> _Listed:
    reading = Reading(crs=PLANE if placement.crs_is_given else None)  # the file may state the same wrong CRS
    values = placed_raster(raster, name, reading, meaning="label", like=placement).cells
    cells = np.flatnonzero(values).astype(np.int32)
    if values.dtype == bool:
        position = np.arange(cells.size, dtype=np.int32)
        return _Listed(cells=cells, patch=position, labels=position, form="mask", describe=lambda _: f"all of {name}")

    label = values.ravel()[cells]
    if not (is_label := (label > 0) & (label < 2**63) & (label == np.floor(label))).all():
        wrong = np.zeros(values.shape, bool)
        wrong.flat[cells[is_label.argmin()]] = True
        raise InputError(
            f"{place_in(name, wrong)} is {values[wrong][0]}, which is no label; "
            "give positive whole numbers for patches, and 0 or no data elsewhere"
        )
    order = np.argsort(label, kind="stable")
    label = label[order]
    is_first = np.diff(label, prepend=label.dtype.type(0)) != 0
    labels = label[is_first].astype(np.int64)
    patch = np.cumsum(is_first, dtype=np.int32) - 1
    return _Listed(
        cells=cells[order],
        patch=patch,
        labels=labels,
        form="labels",
        describe=lambda patch: f"patch {labels[patch]} of {name}",
    )


def _of_features(features: Features, name: str, placement: Placement) -> _Listed:
    def describe(position: int) -> str:
        return f"{name}[{position}]" + (f" ({features.place(position)})" if features.place else "")

    def in_own_crs(xy: Array) -> Array:
        if not np.isfinite(xy).all():
            raise InputError(f"{name} has a coordinate that is not finite; correct it")
        if features.crs.text is None or placement.crs.text is None:
            return xy
        check_degrees(xy, features.crs, name)
        return reproject(xy, features.crs, placement.crs)

    if features.crs.text is not None and not placement.is_placed and placement.crs.text is None:
        raise InputError(
            f"{name} has a CRS, and the raster has no place on a map; set transform and crs, or give cells"
        )
    geometry = features.geometry
    if geometry.dtype == object:
        cell, owner = cells_under_shapes(require("shapely", "geometry").transform(geometry, in_own_crs), placement)
    else:
        cell, owner = cells_under_points(in_own_crs(geometry), placement)

    is_found = np.bincount(owner, minlength=len(geometry)) > 0
    if not is_found.all():
        corners = placement.corner_centres()
        low, high = corners.min(axis=0), corners.max(axis=0)
        raise InputError(
            f"{describe(int(is_found.argmin()))} is empty or lies off the raster, whose cells run from x {low[0]:.8g} "
            f"to {high[0]:.8g} and y {low[1]:.8g} to {high[1]:.8g}; check its CRS and that x comes first, or drop it"
        )
    size = placement.shape[0] * placement.shape[1]
    pairs = np.sort(owner * size + cell)
    patch, cells = np.divmod(pairs[np.diff(pairs, prepend=-1) != 0], size)
    position = np.arange(len(geometry), dtype=np.int32)
    return _Listed(cells=cells, patch=patch, labels=position, form="features", describe=describe)
