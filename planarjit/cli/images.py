"""The inputs of the commands on pictures and volumes: their files, their masks, and strokes of marks."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np

from planarjit.cli.options import FILE
from planarjit.cli.vertices import id_files
from planarjit.errors import InputError
from planarjit.io.raster.pictures import masked_pixels, read_pixels
from planarjit.io.volumes.formats import format_of
from planarjit.io.volumes.reading import holds_volume, open_array
from planarjit.runtime.arrays import Array
from planarjit.runtime.memory import require_memory
from planarjit.runtime.storage.files import existing_file

_THINNEST_BRUSH = {2: 0.75, 3: 0.87}
"""By the number of axes, in cells: wide enough to reach the centre of a cell from any point."""

mask_option = click.option("--mask", type=FILE, help="Only the cells that are not black or clear in this take part.")


class Scan(NamedTuple):
    """A picture or a volume from a file."""

    values: Array  # any channels come last; masked where the file has no data
    axes: int
    spacing: tuple[float, ...] | None = None
    nifti: Any = None  # nibabel's image

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape[: self.axes]


def parse_spacing(context: click.Context, parameter: click.Parameter, value: str | None) -> tuple[float, ...] | None:
    try:
        return None if value is None else tuple(float(word) for word in value.split(","))
    except ValueError:
        raise click.BadParameter(f"{value!r} is no list of distances such as 2.5,1,1") from None


def is_volume(path: Path, asked: bool | None, others: Sequence[Path]) -> bool:
    """A TIFF of several pages stands for its first, unless a volume is asked for or another file is one too."""
    if asked and format_of(path) is None:
        raise InputError(f"{path} holds no volume; give a .npy, .tif, .nii or .nii.gz file")
    if asked is not None:
        return asked
    if not holds_volume(existing_file(path)):
        return False
    if format_of(path) != "tiff" or any(holds_volume(existing_file(other)) for other in others):
        return True
    warnings.warn(f"only the first page of {path} is read; use --volume for all, or --no-volume", stacklevel=1)
    return False


def read_picture(path: Path, bytes_per_pixel: int) -> Scan:
    """For the commands that take no volume. A TIFF of several pages stands for its first."""
    if holds_volume(existing_file(path)):
        if format_of(path) != "tiff":
            raise InputError(f"{path} is a volume, and this command takes a picture; write one slice to a file")
        warnings.warn(f"only the first page of {path} is read; write another to a file of its own", stacklevel=1)
    return read_scan(path, 2, bytes_per_pixel)


def read_scan(path: Path, axes: int, bytes_per_cell: int) -> Scan:
    """NaN marks cells without data."""

    def check_size(shape: tuple[int, ...]) -> None:
        what = f"{path}, of {shape[1]:,} by {shape[0]:,} pixels,"
        require_memory(bytes_per_cell * shape[0] * shape[1], what, "crop it or scale it down")

    if axes == 2 and format_of(path) not in ("npy", "nifti"):
        return Scan(masked_pixels(existing_file(path), check_size), axes)
    file = open_array(existing_file(path))
    values = file.read(axes, bytes_per_cell)
    if values.dtype.kind == "f" and np.isnan(values.min()):
        values = np.ma.array(values, mask=np.isnan(values))
    return Scan(values, axes, file.spacing if axes == 3 else None, file.nifti)


def read_mask(path: Path | None, scan: Scan) -> Array | None:
    return None if path is None else _read_cells(path, "--mask", scan)


def marked_cells(marks: Sequence[str], flag: str, scan: Scan, brush: float) -> Array:
    """The mask that the values of one flag cover together. Each is a file of marks, or a stroke."""
    marked = np.zeros(scan.shape, np.bool_)
    spacing = np.ones(scan.axes) if scan.spacing is None else np.divide(scan.spacing, min(scan.spacing))
    for mark in marks:
        if id_files(mark):
            marked |= _read_cells(Path(mark), flag, scan)
        else:
            _paint_stroke(marked, _parse_stroke(mark, flag, scan.shape), brush, spacing)
    return marked


def _read_cells(path: Path, flag: str, scan: Scan) -> Array:
    """The cells of an array that are not zero; or a picture's opaque pixels if some are clear, and else its bright."""
    if scan.axes == 3 or format_of(path) in ("npy", "nifti"):
        return _read_array_cells(path, flag, scan)

    if holds_volume(existing_file(path)):
        warnings.warn(f"only the first page of {flag} {path} is read, since the picture has one", stacklevel=1)
    pixels, is_clear = read_pixels(path)
    if pixels.shape[:2] != scan.shape:
        sizes = f"{pixels.shape[1]} by {pixels.shape[0]} pixels and the picture {scan.shape[1]} by {scan.shape[0]}"
        raise InputError(f"{flag} {path} has {sizes}; draw the marks at the picture's size")
    brightness = pixels.max(axis=2)
    if flag == "--mask" and path.suffix.lower() in (".png", ".tif", ".tiff", ".bmp"):
        is_lit = (brightness != 0) & ~is_clear  # a file of labels counts with all of them
        return is_lit if is_lit.any() or not is_clear.any() else ~is_clear
    if is_clear.any():
        return ~is_clear
    return brightness > brightness.max() / 2  # compression leaves specks that are nearly black


def _read_array_cells(path: Path, flag: str, scan: Scan) -> Array:
    file = open_array(existing_file(path))
    if file.shape[: scan.axes] != scan.shape:
        raise InputError(f"{flag} {path} has shape {file.shape}; give {scan.shape}, with the axes in the same order")
    if None not in (file.nifti, scan.nifti) and not np.allclose(file.nifti.affine, scan.nifti.affine, atol=1e-3):
        message = f"{flag} {path} has another affine than the scan, and is matched voxel by voxel; resample it"
        warnings.warn(message, stacklevel=1)
    values = file.read(scan.axes)
    return ((values != 0) & (values == values)).reshape(*scan.shape, -1).any(axis=-1)


def _parse_stroke(text: str, flag: str, shape: tuple[int, ...]) -> Array:
    """The corners of a stroke, in the order of the array's axes. On a picture they are typed as X and Y."""
    point = "X,Y" if len(shape) == 2 else "I,J,K"
    try:
        corners = np.array([float(word) for word in text.split(",")]).reshape(-1, len(shape))
    except ValueError:
        remedy = f"give {point} or {point},{point} and so on"
        raise InputError(f"{flag} {text!r} is neither a file nor a stroke; {remedy}") from None

    corners = corners[:, ::-1] if len(shape) == 2 else corners
    last = np.subtract(shape, 1)
    if ((corners >= 0) & (corners <= last)).all():
        return corners
    if len(shape) == 2:
        raise InputError(f"{flag} {text} leaves the picture; X runs to {last[1]} and Y to {last[0]}")
    raise InputError(f"{flag} {text} leaves the volume; I runs to {last[0]}, J to {last[1]} and K to {last[2]}")


def _paint_stroke(marked: Array, corners: Array, brush: float, spacing: Array) -> None:
    """Mark every cell within `brush` of the line through the corners. The smallest `spacing` is 1."""
    reach = np.maximum(brush / spacing, _THINNEST_BRUSH[marked.ndim])  # in cells, along each axis
    stretch = reach.max() / reach  # makes the brush round
    ends = np.concatenate([corners[1:], corners[-1:]])  # the last segment is a point, so one corner makes a dot
    for start, end in zip(corners, ends, strict=True):
        # The box around the segment, with its cells placed relative to `start`.
        low = np.maximum(np.minimum(start, end) - reach, 0).astype(int)
        high = np.minimum(np.maximum(start, end) + reach + 1, marked.shape).astype(int)
        box = tuple(map(slice, low, high))
        places = [(cell - origin) * scale for cell, origin, scale in zip(np.ogrid[box], start, stretch, strict=True)]

        # `along` runs from 0 to 1, and places the point of the segment that is nearest to each cell.
        moves = (end - start) * stretch
        along = sum(place * move for place, move in zip(places, moves, strict=True)) / (moves @ moves or 1)
        along = np.clip(along, 0, 1)
        squared = sum((place - along * move) ** 2 for place, move in zip(places, moves, strict=True))
        marked[box] |= np.sqrt(squared) <= reach.max()
