"""Pictures as arrays of pixels."""

import contextlib
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from planarjit.errors import InputError, LimitError, MissingExtraError
from planarjit.io.raster.cells import is_nodata
from planarjit.runtime.arrays import Array
from planarjit.runtime.extras import require
from planarjit.runtime.storage.files import PathLike, writable_file

_GDAL_NODATA = 42113
"""The number of a TIFF tag."""


def read_pixels(
    path: Path, check: Callable[[tuple[int, ...]], None] | None = None, upright: bool = True
) -> tuple[Array, Array]:
    """One or three channels, and which pixels are fully transparent or have no data.

    `check` sees the shape before the pixels are read. `upright` turns a photograph as its camera noted.
    """
    imageio = require("imageio.v3", "reading a picture")
    image = require("PIL.Image", "reading a picture")
    try:
        with warnings.catch_warnings(), imageio.imopen(path.resolve(), "r", plugin="pillow") as file:
            warnings.simplefilter("ignore", image.DecompressionBombWarning)
            if check is not None:
                check(file.properties(index=0).shape)
            facts = file.metadata(index=0)
            # Other modes, such as a palette or CMYK, are converted.
            plain = facts["mode"] in ("1", "L", "LA", "RGB", "RGBA", "F") or facts["mode"].startswith("I")
            pixels = np.atleast_3d(file.read(index=0, rotate=upright, mode=None if plain else "RGBA"))
            with image.open(path) as opened:
                nodata = getattr(opened, "tag_v2", {}).get(_GDAL_NODATA)
    except (OSError, ValueError, SyntaxError, image.DecompressionBombError) as error:
        if isinstance(error.__cause__ or error, image.DecompressionBombError):
            raise LimitError(f"{path} has too many pixels ({error.__cause__ or error}); scale it down") from None
        raise InputError(f"{path} is truncated, corrupted or not a picture ({error}); write it again") from None

    depth = _png_depth(path)
    if depth == 16 and pixels.dtype == np.uint8:
        pixels = _all_16_bits(path, pixels)

    # Two or four channels end in alpha.
    colours = pixels[:, :, : 3 if pixels.shape[2] > 2 else 1]
    clear = np.isnan(colours).any(axis=2)
    if pixels.shape[2] in (2, 4):
        clear |= pixels[:, :, -1] == 0
    elif facts.get("transparency") is not None:
        clear |= (pixels == _clear_colour(facts["transparency"], depth, pixels)).all(axis=2)
    if nodata is not None and plain:
        with contextlib.suppress(ValueError):
            clear |= is_nodata(colours, float(nodata))
    return colours, clear


def masked_pixels(path: Path, check: Callable[[tuple[int, ...]], None] | None = None) -> Array:
    """One or three channels, as a masked array if some pixels are transparent."""
    pixels, clear = read_pixels(path, check)
    if not clear.any():
        return pixels
    return np.ma.array(pixels, mask=np.broadcast_to(clear[:, :, None], pixels.shape))


def picture_target(path: PathLike) -> Path:
    """Check that pixels can be written under this name, without loss."""
    target = writable_file(path)
    if target.suffix.lower() not in (".png", ".tif", ".tiff", ".bmp"):
        raise InputError(f"cannot tell a lossless picture format from the name {target}; end it in .png, .tif or .bmp")
    return target


def save_pixels(pixels: Array, draft: Path, suffix: str) -> None:
    """Given a file, Pillow overlooks a write that a full disk cuts short. So it only encodes, and Python writes."""
    imageio = require("imageio.v3", "writing a picture")
    draft.write_bytes(imageio.imwrite("<bytes>", pixels, plugin="pillow", extension=suffix.lower()))


def _png_depth(path: Path) -> int:
    """The bits of a PNG's samples; 8 for any other format."""
    with path.open("rb") as file:
        start = file.read(25)
    return start[24] if start.startswith(b"\x89PNG") else 8


def _all_16_bits(path: Path, high_bytes: Array) -> Array:
    """Pillow keeps only the high byte of a PNG with several channels, and GDAL keeps both."""
    try:
        rasterio = require("rasterio", "reading all 16 bits")
    except MissingExtraError as error:
        warnings.warn(f"{path} is read with 8 bits a channel, as {error}", stacklevel=1)
        return high_bytes
    try:
        with warnings.catch_warnings(), rasterio.MemoryFile(path.read_bytes()) as memory:
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with memory.open(driver="PNG") as file:
                return np.moveaxis(file.read(), 0, 2)
    except rasterio.errors.RasterioError as error:
        warnings.warn(f"{path} is read with 8 bits a channel, as it is damaged ({error}); write it again", stacklevel=1)
        return high_bytes


def _clear_colour(stated: Any, depth: int, pixels: Array) -> Array:
    """A PNG states its transparent colour at its own bit depth, and Pillow rescales only the pixels."""
    colour = np.array(stated)
    if pixels.dtype == bool:
        return colour != 0
    if depth == 16 and pixels.dtype == np.uint8:
        return colour >> 8
    return colour * (255 // (2**depth - 1)) if depth < 8 and (colour < 2**depth).all() else colour
