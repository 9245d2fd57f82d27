"""Reading an array from a file, with the axes in the order in which NumPy, tifffile and nibabel give them.

A file's header is read first, so that an array too large for memory is refused before any of it is read.
"""

import contextlib
import logging
import math
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from planarjit.errors import InputError, MissingExtraError, PlanarJitError
from planarjit.grids.pictures import MOST_CHANNELS
from planarjit.io.volumes.formats import format_of, package_for
from planarjit.runtime.arrays import Array
from planarjit.runtime.extras import require
from planarjit.runtime.memory import require_memory


class ArrayFile(NamedTuple):
    """What a file's header says."""

    path: Path
    shape: tuple[int, ...]  # any channels come last
    itemsize: int
    is_volume: bool  # as far as the file tells
    load: Callable[[], Array]
    spacing: tuple[float, ...] | None = None  # of a volume's three axes
    nifti: Any = None  # nibabel's image, whose header places the volume in space

    def read(self, axes: int, bytes_per_cell: int = 0) -> Array:
        """The values, if they fit in memory beside `bytes_per_cell` for each pixel or voxel."""
        if len(self.shape) not in (axes, axes + 1) or 0 in self.shape:
            wanted = "volume" if axes == 3 else "picture"
            raise InputError(f"{self.path} has shape {self.shape}, which is no {wanted}; give one of {axes} axes")
        needed = self.itemsize * math.prod(self.shape) + bytes_per_cell * math.prod(self.shape[:axes])
        sizes = " by ".join(f"{size:,}" for size in self.shape)
        require_memory(needed, f"{self.path}, of {sizes} values,", "crop it or scale it down")

        with _reading(self.path):
            values = self.load()
        if values.dtype.names:  # NIfTI's colours
            values = np.stack([values[name] for name in values.dtype.names[:3]], axis=-1)
        if values.dtype.kind not in "biuf":
            raise InputError(f"{self.path} holds {values.dtype.name} values; give real numbers")
        return np.ascontiguousarray(values, values.dtype.newbyteorder("="))


def open_array(path: Path) -> ArrayFile:
    openers = {"npy": _open_npy, "tiff": _open_tiff, "nifti": _open_nifti}
    format = format_of(path)
    if format is None:
        raise InputError(f"{path} is in no format for volumes; give .npy, .tif, .nii or .nii.gz")
    with _reading(path):
        return openers[format](path)


def holds_volume(path: Path) -> bool:
    """Whether the header shows a volume. A TIFF that cannot be opened here is left to the reader of pictures."""
    if format_of(path) == "tiff":
        with contextlib.suppress(InputError, MissingExtraError):
            return open_array(path).is_volume
        return False
    return format_of(path) is not None and open_array(path).is_volume


@contextlib.contextmanager
def _reading(path: Path) -> Iterator[None]:
    """Turn what a damaged file causes into an `InputError`. tifffile only logs some damage, and reads on."""

    def refuse(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            raise ValueError(record.getMessage())
        return False

    logger = logging.getLogger("tifffile")
    logger.addFilter(refuse)
    try:
        yield
    except (PlanarJitError, PermissionError, MemoryError):
        raise
    except Exception as error:  # the parsers and decompressors raise errors of a dozen kinds
        raise InputError(f"{path} is truncated, corrupted or in another format ({error}); write it again") from None
    finally:
        logger.removeFilter(refuse)


def _open_npy(path: Path) -> ArrayFile:
    with path.open("rb") as file:
        is_first_version = np.lib.format.read_magic(file) == (1, 0)
        read_header = np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0
        shape, _, dtype = read_header(file)
    if dtype.kind not in "biuf":
        raise InputError(f"{path} holds {dtype.name} values; give real numbers")
    is_volume = len(shape) > 3 or (len(shape) == 3 and shape[2] > MOST_CHANNELS)
    return ArrayFile(
        path=path,
        shape=shape,
        itemsize=dtype.itemsize,
        is_volume=is_volume,
        load=lambda: np.load(path, allow_pickle=False),
    )


def _open_nifti(path: Path) -> ArrayFile:
    image = package_for("nifti", path).load(path, mmap=False)
    if math.prod(image.shape[3:]) != 1:
        raise InputError(f"{path} is a series of {math.prod(image.shape[3:])} volumes; write one of them to a file")
    shape = (*image.shape, 1, 1)[:3]
    zooms = [float(zoom) for zoom in image.header.get_zooms()]
    is_scaled = (image.dataobj.slope, image.dataobj.inter) != (1, 0)
    return ArrayFile(
        path=path,
        shape=shape,
        itemsize=2 * (8 if is_scaled else image.get_data_dtype().itemsize),  # it is copied into the order of C
        is_volume=True,
        load=lambda: np.asarray(image.dataobj).reshape(shape),
        spacing=_usable((*zooms, zooms[0], zooms[0])[:3], path),
        nifti=image,
    )


def _open_tiff(path: Path) -> ArrayFile:
    tifffile = package_for("tiff", path)
    with tifffile.TiffFile(path) as file:
        series = file.series[0]
        page = series.keyframe
        axes, shape = series.axes, series.shape
        # A program that appends one page at a time may make a series of each.
        is_split = len(file.series) == len(file.pages) > 1 and all(other.shape == shape for other in file.series)
        if is_split:
            axes = "Z" + axes
            shape = (len(file.series), *shape)
        palette = page.colormap if page.photometric == tifffile.PHOTOMETRIC.PALETTE else None
        spacing = _tiff_spacing(file, page)
        can_decode = page.compression in tifffile.TIFF.DECOMPRESSORS

    # tifffile calls samples S, and the channels of a microscope C. Three axes stay as they are, since it also
    # gives those names to a thin volume and to pages of no stated meaning.
    channels = [place for place, name in enumerate(axes) if name in "SC" and len(axes) > 3]
    cells = [place for place in range(len(axes)) if place not in channels]
    if len(cells) > 3 or len(channels) > 1:
        raise InputError(f"{path} has the axes {axes}, of sizes {shape}; write one volume to a file")

    def load() -> Array:
        pages = {"key": slice(None)} if is_split else {}
        values = tifffile.imread(path, **pages) if can_decode else _pages_by_pillow(path, series.dtype)
        values = values.reshape(shape).transpose(cells + channels)
        if palette is None or channels:
            return values
        is_grey = (palette == palette[0]).all()
        return (palette[0] if is_grey else palette.T)[values.astype(np.uint16)]

    sizes = tuple(shape[place] for place in cells + channels)
    itemsize = series.dtype.itemsize if palette is None else 8
    is_volume = len(axes.replace("S", "")) > 2
    return ArrayFile(
        path=path,
        shape=sizes,
        itemsize=itemsize,
        is_volume=is_volume,
        load=load,
        spacing=None if spacing is None else _usable(spacing, path),
    )


def _pages_by_pillow(path: Path, dtype: Any) -> Array:
    """tifffile needs a further package for LZW and JPEG, which Pillow decodes by itself."""
    with require("PIL.Image", "reading a compressed TIFF").open(path) as file:
        pages = [np.array(page) for page in require("PIL.ImageSequence", "reading a compressed TIFF").Iterator(file)]
    if pages[0].itemsize < dtype.itemsize:
        raise InputError(f"{path} would lose bits, as it is compressed; install imagecodecs, or write it uncompressed")
    return np.stack(pages).astype(dtype, copy=False)


def _tiff_spacing(file: Any, page: Any) -> tuple[float, ...] | None:
    """ImageJ and OME state the distance between pages, and plain TIFF does not."""
    if file.is_ome:
        with contextlib.suppress(ElementTree.ParseError, KeyError, StopIteration):
            pixels = next(ElementTree.fromstring(file.ome_metadata).iterfind(".//{*}Pixels")).attrib
            metres = {"nm": 1e-9, "µm": 1e-6, "mm": 1e-3, "cm": 1e-2, "m": 1.0}
            units = [metres[pixels.get(f"PhysicalSize{axis}Unit", "µm")] for axis in "ZYX"]
            sizes = [float(pixels[f"PhysicalSize{axis}"]) for axis in "ZYX"]
            return tuple(size * (unit / units[2]) for size, unit in zip(sizes, units, strict=True))
    facts = file.imagej_metadata or {}
    across, down = page.resolution
    if ("spacing" in facts or "unit" in facts) and across and down:  # ImageJ leaves out a spacing of 1
        return abs(float(facts.get("spacing", 1))), 1 / down, 1 / across
    return None


def _usable(spacing: tuple[float, ...], path: Path) -> tuple[float, ...] | None:
    if all(0 < distance < math.inf for distance in spacing):
        return spacing
    warnings.warn(f"{path} states the spacing {spacing}, which is ignored; give the true one", stacklevel=1)
    return None
