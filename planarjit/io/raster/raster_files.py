"""What the readers of raster files share."""

import warnings
from pathlib import Path

import numpy as np

from planarjit.errors import InputError
from planarjit.graph.geometry.geodesy import parse_crs
from planarjit.graph.graph import Graph
from planarjit.grids.placed.placement import centres
from planarjit.io.options import Options
from planarjit.io.raster.rasters import check_raster_size, raster_graph
from planarjit.io.raster.side_files import (
    Facts,
    prj_crs,
    usable_crs,
)
from planarjit.io.raster.stored import ShapeCheck, Stored
from planarjit.io.text.keyed_lines import limited


def graph_size_check(path: Path, options: Options) -> ShapeCheck:
    """Refuses a raster whose graph would be too large, before its cells are read."""

    def check(shape: tuple[int, ...]) -> None:
        with limited(path):
            check_raster_size(shape, options.neighbours)

    return check


def chosen_bands(path: Path, kinds: list[str], options: Options) -> list[int]:
    """The bands to read, counted from 1. `kinds` names the colour of each band of the file."""
    if options.band is not None:
        if options.band not in range(1, len(kinds) + 1):
            raise InputError(f"band is {options.band!r}; {path} has bands 1 to {len(kinds)}")
        return [options.band]
    bands = [band for band, kind in enumerate(kinds, 1) if kind != "alpha"]
    if len(bands) != 1 and kinds[:3] != ["red", "green", "blue"]:
        raise InputError(f"{path} has {len(bands)} bands; set band to one of them")
    return bands[:3]


def crs_beside(path: Path, facts: Facts, shape: tuple[int, ...], options: Options) -> str | None:
    """The CRS of a .prj file, or else the one among the facts, if it suits their transform."""
    if facts.transform is None or options.cell_size is not None:
        return None
    with warnings.catch_warnings():
        if options.crs is not None:  # it settles every doubt; the file's own may still tell the unit of heights
            warnings.simplefilter("ignore")
        crs = prj_crs(path) or usable_crs(facts.crs, path)

    corners = centres(facts.transform, *np.meshgrid([0, shape[0] - 1], [0, shape[1] - 1]))
    fits_degrees = (np.abs(corners) <= (360, 90)).all()
    if options.crs is None and parse_crs(crs).geographic and not fits_degrees:
        message = f"{path} lies outside the longitudes and latitudes of its CRS and is read as a plane; set crs"
        warnings.warn(message, stacklevel=1)
        return None
    return crs


def file_graph(path: Path, stored: Stored, options: Options) -> Graph:
    """The graph of a file's cells. An error names the file."""
    try:
        return raster_graph(stored, options, str(path))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
