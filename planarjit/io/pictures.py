"""Pictures as arrays of pixels."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from planarjit.errors import InputError, LimitError
from planarjit.runtime.arrays import Array
from planarjit.runtime.extras import require
from planarjit.runtime.files import PathLike, writable_file


def read_pixels(path: Path, check: Callable[[tuple[int, ...]], None] | None = None) -> tuple[Array, Array]:
    """One or three channels, and which pixels are fully transparent. `check` sees the shape before the pixels."""
    imageio, image = require("imageio.v3", "reading a picture"), require("PIL.Image", "reading a picture")
    try:
        with warnings.catch_warnings(), imageio.imopen(path.resolve(), "r", plugin="pillow") as file:
            warnings.simplefilter("ignore", image.DecompressionBombWarning)
            if check is not None:
                check(file.properties(index=0).shape)
            facts = file.metadata(index=0)
            plain = facts["mode"] in ("1", "L", "LA", "RGB", "RGBA", "F") or facts["mode"].startswith("I")
            pixels = np.atleast_3d(file.read(index=0, rotate=True, mode=None if plain else "RGBA"))
    except (OSError, ValueError, SyntaxError, image.DecompressionBombError) as error:
        if isinstance(error.__cause__ or error, image.DecompressionBombError):
            raise LimitError(f"{path} has too many pixels ({error.__cause__ or error}); scale it down") from None
        raise InputError(f"{path} is truncated, corrupted or not a picture ({error}); write it again") from None
    clear = pixels[:, :, -1:] == 0 if pixels.shape[2] in (2, 4) else np.zeros_like(pixels[:, :, :1], bool)
    if pixels.shape[2] in (1, 3) and facts.get("transparency") is not None:
        clear = (pixels == _clear_colour(path, facts["transparency"], pixels)).all(axis=2, keepdims=True)
    return pixels[:, :, : 3 if pixels.shape[2] > 2 else 1], clear[:, :, 0]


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


def _clear_colour(path: Path, stated: Any, pixels: Array) -> Array:
    """A PNG states its transparent colour at its own bit depth, and Pillow rescales only the pixels."""
    with path.open("rb") as file:
        start = file.read(25)
    colour, depth = np.array(stated), start[24] if start.startswith(b"\x89PNG") else 8
    if pixels.dtype == bool:
        return colour != 0
    if depth == 16 and pixels.dtype == np.uint8:
        return colour >> 8
    return colour * (255 // (2**depth - 1)) if depth < 8 and (colour < 2**depth).all() else colour
