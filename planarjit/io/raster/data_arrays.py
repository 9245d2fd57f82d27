"""What an xarray DataArray states about its cells. xarray itself is never imported."""

import warnings
from typing import Any

import numpy as np

from planarjit.io.raster.side_files import Facts
from planarjit.runtime.arrays import Array

_X_NAMES = ("x", "lon", "longitude", "easting")
_Y_NAMES = ("y", "lat", "latitude", "northing")


def is_data_array(raster: Any) -> bool:
    return all(hasattr(type(raster), name) for name in ("dims", "coords", "attrs"))


def data_array_facts(array: Any, needs_place: bool) -> tuple[int | None, Facts]:
    """The channel axis of an xarray DataArray, if its names tell, and what its coordinates and attributes state."""
    attributes = array.attrs
    facts = Facts(
        nodata=attributes.get("_FillValue", attributes.get("nodata")),
        scale=attributes.get("scale_factor", 1.0),
        offset=attributes.get("add_offset", 0.0),
        unit=str(attributes.get("units", "")),
    )
    names = [str(name).lower() for name in array.dims]
    in_plane = [axis for axis, name in enumerate(names) if name in _X_NAMES + _Y_NAMES]
    x_axes = [axis for axis in in_plane if names[axis] in _X_NAMES]
    if len(in_plane) != 2 or len(x_axes) != 1:
        return None, facts
    channel_axis = next((axis for axis in range(array.ndim) if axis not in in_plane), None)

    mappings = [coordinate.attrs for coordinate in array.coords.values() if "crs_wkt" in coordinate.attrs]
    mapping = mappings[0] if mappings else {}
    crs = mapping.get("crs_wkt", "EPSG:4326" if names[x_axes[0]].startswith("lon") else None)
    row_name, column_name = (array.dims[axis] for axis in in_plane)
    if row_name not in array.coords or column_name not in array.coords:
        # rioxarray gives a rotated raster no coordinates along its axes. Its GeoTransform is stale after any slicing.
        if needs_place and any("GeoTransform" in coordinate.attrs for coordinate in array.coords.values()):
            message = "the raster has no coordinates along its axes, so lengths are in cells; set transform and crs"
            warnings.warn(message, stacklevel=1)
        return channel_axis, facts

    # A single row or column has no spacing of its own, and rioxarray keeps the file's.
    kept = [float(word) for word in mapping.get("GeoTransform", "0 1 0 0 0 1").split()]
    row_terms = _even_spacing(array.coords[row_name].values, kept[5])
    column_terms = _even_spacing(array.coords[column_name].values, kept[1])
    if row_terms is None or column_terms is None:
        if needs_place:
            message = "the raster's coordinates are uneven, so lengths are in cells; resample it, or set cell_size"
            warnings.warn(message, stacklevel=1)
        return channel_axis, facts

    along_rows = (0.0, *row_terms)
    along_columns = (column_terms[0], 0.0, column_terms[1])
    x_is_column = x_axes[0] == in_plane[1]
    transform = along_columns + along_rows if x_is_column else along_rows + along_columns
    return channel_axis, facts._replace(transform=transform, crs=crs)


def _even_spacing(centres: Array, lone_step: float) -> tuple[float, float] | None:
    """The step between centres and the first cell's border; None if the steps differ."""
    if centres.dtype.kind not in "iuf" or centres.size == 0:
        return None
    centres = centres.astype(np.float64)
    step = float(centres[-1] - centres[0]) / (centres.size - 1) if centres.size > 1 else lone_step
    if step == 0 or not (np.abs(np.diff(centres) - step) <= 0.01 * abs(step)).all():
        return None
    return step, float(centres[0]) - step / 2
