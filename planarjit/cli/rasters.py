"""The flags of the commands that work on a raster with no graph, and the sources and targets that they name."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np

from planarjit.cli.options import FILE, all_of, points_options
from planarjit.cli.placing import naming_points_flags
from planarjit.errors import InputError
from planarjit.graph.geometry.geodesy import parse_crs
from planarjit.grids.distances.problem import NEIGHBOURS
from planarjit.grids.placed.patches import Features
from planarjit.io.options import Options
from planarjit.io.placed import is_raster_file, read_features
from planarjit.io.tables.sources import read_table
from planarjit.runtime.arrays import Array

PATCHES_HELP = "A raster of labelled patches, or a file of points or shapes. Or ROW,COLUMN or @X,Y; repeat for more."
_NUMBER = r"\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*"
_POINT = re.compile(f"@{_NUMBER},{_NUMBER}")
_CELL = re.compile(r"\s*(-?\d{1,18})\s*,\s*(-?\d{1,18})\s*")

# Each of these flags is the argument of `cost_distance` that has the same name.
raster_options = all_of(
    click.option("--nodata", type=float, help="A value that marks cells without data."),
    click.option("--cell-size", type=float, help="In place of the file's placement."),
    click.option("--crs", help="Where the raster's CRS is missing or wrong, such as EPSG:4326; 'plane' for none."),
    click.option("--band", type=int, help="The raster's band, from 1."),
)
step_options = all_of(
    click.option("--neighbours", type=click.Choice(NEIGHBOURS), default=8, show_default=True),
    click.option("--close-gaps", is_flag=True, help="Bar a diagonal step between two walls that touch at a corner."),
)
slope_options = all_of(
    click.option("--elevation", type=FILE, help="Heights on the same grid. COST may then be one number."),
    click.option("--slopes", type=FILE, help="A table of degrees and factors.  [default: Tobler's function, seconds]"),
)

patch_options = all_of(
    click.option("--points-crs", help="Of @X,Y, or of a file's points or shapes.  [default: theirs, or the raster's]"),
    points_options,
)


class PatchReading(NamedTuple):
    """The flags of `patch_options`."""

    options: Options

    @classmethod
    def take_from(cls, options: dict[str, Any]) -> "PatchReading":
        names = [name for name in options if name.startswith("points_")]
        return cls(Options(**{name.removeprefix("points_"): options.pop(name) for name in names}))

    def patches(self, values: Sequence[str], flag: str) -> Any:
        """What a repeated flag names, in a form that `cells_of_sources` takes; None if it was not given."""
        if not values:
            return None
        if all(cells := [_CELL.fullmatch(value) for value in values]):
            return [[int(word) for word in cell.groups()] for cell in cells if cell]
        if all(points := [_POINT.fullmatch(value) for value in values]):
            xy = np.array([[float(word) for word in point.groups()] for point in points if point])
            return Features(xy, parse_crs(self.options.crs))

        if len(values) > 1:
            raise InputError(f"{flag} is given in several forms; give one file, or only ROW,COLUMN, or only @X,Y")
        if re.fullmatch(f"@.*|{_NUMBER},{_NUMBER}", values[0]) and not Path(values[0]).exists():
            raise InputError(f"{flag} is {values[0]!r}; give a cell as ROW,COLUMN in whole numbers, or a point as @X,Y")
        file = Path(values[0])
        if is_raster_file(file):
            return file
        with naming_points_flags("x_column", "y_column", "encoding", "delimiter", "decimal", "layer", "crs"):
            return read_features(file, flag, self.options)


def files_among(*values: str | Path | None) -> list[Path]:
    """The inputs that an output must not overwrite."""
    return [Path(value) for value in values if value and not _CELL.fullmatch(str(value))]


def cost_argument(cost: str) -> Path | float:
    """A file, or one number that is no file's name."""
    return float(cost) if re.fullmatch(_NUMBER, cost) and not Path(cost).exists() else Path(cost)


def read_slopes(path: Path | None) -> Array | None:
    """The two columns of a table, with or without a header: degrees, and then factors."""
    if path is None:
        return None
    rows = read_table(path, Options(), lambda cells: not re.fullmatch(_NUMBER, cells[0].replace(",", ".")))
    if len(rows.names) != 2:
        raise InputError(f"{path} has {len(rows.names)} columns; give two, the degrees and then the factors")
    return np.column_stack([rows.numbers(0), rows.numbers(1)])
