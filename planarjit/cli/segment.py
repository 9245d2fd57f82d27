"""`segment`."""

from collections.abc import Sequence
from pathlib import Path

import click
import numpy as np

from planarjit.cli.arguments import FILE, on_terminal, threads_option
from planarjit.cli.outputs import check_distinct, report
from planarjit.cli.vertices import id_files
from planarjit.errors import InputError
from planarjit.grids import segmentation
from planarjit.io.raster.pictures import masked_pixels, picture_target, read_pixels, save_pixels
from planarjit.runtime.arrays import Array
from planarjit.runtime.storage.files import existing_file, replacing, replacing_together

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
    check_distinct(output, picture, *id_files(*foreground, *background))
    check_distinct(overlay, output, picture, *id_files(*foreground, *background))
    pixels = masked_pixels(existing_file(picture))
    marks = [
        _marked(values, option, pixels.shape[:2], brush)
        for values, option in ((foreground, "--foreground"), (background, "--background"))
    ]
    found = segmentation.segment(
        pixels, *marks, smoothing=smoothing, neighbours=neighbours, threads=threads, progress=on_terminal()
    )
    with replacing_together():
        for path, image in (output, np.uint8(255) * found.mask), (overlay, found.overlay()):
            with replacing(path) as draft:
                save_pixels(image, draft, path.suffix)
    report(foreground=f"{np.count_nonzero(found.mask)} of {found.mask.size} pixels", mask=output, overlay=overlay)


def _marked(values: Sequence[str], option: str, shape: tuple[int, ...], brush: float) -> Array:
    marked = np.zeros(shape, np.bool_)
    for value in values:
        if not id_files(value):
            _stroke(marked, _corners(value, option, shape), max(brush, 0.75))
            continue
        pixels, clear = read_pixels(Path(value))
        if pixels.shape[:2] != shape:
            sizes = f"{pixels.shape[1]} by {pixels.shape[0]} pixels and the picture {shape[1]} by {shape[0]}"
            raise InputError(f"{option} {value} has {sizes}; draw the marks at the picture's size")
        bright = pixels.max(axis=2)  # compression leaves specks that are nearly black
        marked |= ~clear if clear.any() else bright > bright.max() / 2
    return marked


def _corners(text: str, option: str, shape: tuple[int, ...]) -> Array:
    try:
        corners = np.array([float(word) for word in text.split(",")]).reshape(-1, 2)
    except ValueError:
        raise InputError(f"{option} {text!r} is neither a file nor a stroke; give X,Y or X,Y,X,Y and so on") from None
    if not ((corners >= 0) & (corners <= np.array(shape[::-1]) - 1)).all():
        raise InputError(f"{option} {text} leaves the picture; X runs to {shape[1] - 1} and Y to {shape[0] - 1}")
    return corners


def _stroke(marked: Array, corners: Array, radius: float) -> None:
    for start, end in zip(corners, np.r_[corners[1:], corners[-1:]], strict=True):
        left, top = np.maximum(np.minimum(start, end) - radius, 0).astype(int)
        right, bottom = np.minimum(np.maximum(start, end) + radius + 1, marked.shape[::-1]).astype(int)
        x, y, (dx, dy) = np.arange(left, right) - start[0], np.arange(top, bottom)[:, None] - start[1], end - start
        along = np.clip((x * dx + y * dy) / (dx * dx + dy * dy or 1), 0, 1)
        marked[top:bottom, left:right] |= np.hypot(x - along * dx, y - along * dy) <= radius
