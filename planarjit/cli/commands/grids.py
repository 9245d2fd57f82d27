"""`segment`."""

from collections.abc import Sequence
from pathlib import Path

import click
import numpy as np

from planarjit.cli.options import FILE, on_terminal, threads_option
from planarjit.cli.outputs import check_distinct, report
from planarjit.cli.vertices import id_files
from planarjit.errors import InputError
from planarjit.grids import segmentation
from planarjit.io.raster.pictures import masked_pixels, picture_target, read_pixels, save_pixels
from planarjit.runtime.arrays import Array
from planarjit.runtime.storage.files import existing_file, replacing, replacing_together

_THINNEST_BRUSH = 0.75  # wide enough to reach the centre of a pixel from any point
_MARKS = "A stroke X,Y[,X,Y...] in pixels from the top left, or a picture of marks on black or clear. Repeat for more."


@click.command()
@click.argument("picture", type=FILE)
@click.option("-f", "--foreground", metavar="MARK", multiple=True, required=True, help=_MARKS)
@click.option("-b", "--background", metavar="MARK", multiple=True, required=True, help="As --foreground.")
@click.option("--brush", type=click.FloatRange(0, 1e9), default=3, show_default=True, help="The radius of a stroke.")
@click.option("--smoothing", type=click.FloatRange(0), default=50, show_default=True, help="The cost of a border.")
@click.option("--neighbours", type=click.Choice([4, 8]), default=8, show_default=True)
@click.option("-o", "--output", type=FILE, help="The mask.  [default: NAME-mask.png in this folder]")
@click.option("--overlay", type=FILE, help="The picture with the mask on it.  [default: beside the mask]")
@threads_option
def segment(
    picture: Path,
    foreground: tuple[str, ...],
    background: tuple[str, ...],
    brush: float,
    smoothing: float,
    neighbours: int,
    output: Path | None,
    overlay: Path | None,
    threads: int | None,
) -> None:
    """Cut a picture's foreground from its background, given marks on each."""
    if np.isnan(brush):
        raise InputError("--brush is not a number; give a radius in pixels")
    output = picture_target(output or f"{existing_file(picture).stem}-mask.png")
    overlay = picture_target(overlay or output.with_name(f"{output.stem.removesuffix('-mask')}-overlay.png"))
    inputs = [picture, *id_files(*foreground, *background)]
    check_distinct(output, *inputs)
    check_distinct(overlay, output, *inputs)

    pixels = masked_pixels(existing_file(picture))
    shape = pixels.shape[:2]
    inside = _marked_pixels(foreground, "--foreground", shape, brush)
    outside = _marked_pixels(background, "--background", shape, brush)

    found = segmentation.segment(
        pixels, inside, outside, smoothing=smoothing, neighbours=neighbours, threads=threads, progress=on_terminal()
    )

    with replacing_together():
        _save_picture(np.uint8(255) * found.mask, output)
        _save_picture(found.overlay(), overlay)
    report(foreground=f"{np.count_nonzero(found.mask)} of {found.mask.size} pixels", mask=output, overlay=overlay)


def _save_picture(pixels: Array, path: Path) -> None:
    with replacing(path) as draft:
        save_pixels(pixels, draft, path.suffix)


def _marked_pixels(marks: Sequence[str], flag: str, shape: tuple[int, ...], brush: float) -> Array:
    """The mask that the values of one flag cover together. Each is a picture of marks, or a stroke."""
    marked = np.zeros(shape, np.bool_)
    for mark in marks:
        if id_files(mark):
            marked |= _read_marks(mark, flag, shape)
        else:
            _paint_stroke(marked, _parse_stroke(mark, flag, shape), max(brush, _THINNEST_BRUSH))
    return marked


def _read_marks(file: str, flag: str, shape: tuple[int, ...]) -> Array:
    """The opaque pixels of a picture with a transparent ground, or else the bright ones."""
    pixels, is_clear = read_pixels(Path(file))
    if pixels.shape[:2] != shape:
        sizes = f"{pixels.shape[1]} by {pixels.shape[0]} pixels and the picture {shape[1]} by {shape[0]}"
        raise InputError(f"{flag} {file} has {sizes}; draw the marks at the picture's size")
    if is_clear.any():
        return ~is_clear
    brightness = pixels.max(axis=2)
    return brightness > brightness.max() / 2  # compression leaves specks that are nearly black


def _parse_stroke(text: str, flag: str, shape: tuple[int, ...]) -> Array:
    """The corners of a stroke, as rows of x and y."""
    try:
        corners = np.array([float(word) for word in text.split(",")]).reshape(-1, 2)
    except ValueError:
        raise InputError(f"{flag} {text!r} is neither a file nor a stroke; give X,Y or X,Y,X,Y and so on") from None
    height, width = shape
    if not ((corners >= 0) & (corners <= (width - 1, height - 1))).all():
        raise InputError(f"{flag} {text} leaves the picture; X runs to {width - 1} and Y to {height - 1}")
    return corners


def _paint_stroke(marked: Array, corners: Array, radius: float) -> None:
    """Mark every pixel within `radius` of the line through the corners."""
    ends = np.concatenate([corners[1:], corners[-1:]])  # the last segment is a point, so one corner makes a dot
    for start, end in zip(corners, ends, strict=True):
        # The box around the segment, with its pixels placed relative to `start`.
        left, top = np.maximum(np.minimum(start, end) - radius, 0).astype(int)
        right, bottom = np.minimum(np.maximum(start, end) + radius + 1, marked.shape[::-1]).astype(int)
        x = np.arange(left, right) - start[0]
        y = np.arange(top, bottom)[:, None] - start[1]

        # `along` runs from 0 to 1, and places the point of the segment that is nearest to each pixel.
        dx, dy = end - start
        along = np.clip((x * dx + y * dy) / (dx * dx + dy * dy or 1), 0, 1)
        marked[top:bottom, left:right] |= np.hypot(x - along * dx, y - along * dy) <= radius


COMMANDS = [segment]
