"""`segment`, `ratio-region` and `stereo`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click
import numpy as np

from planarjit.certificates.verify import verify
from planarjit.cli.options import FILE, method_option, on_terminal, plot_option, threads_option, verify_options
from planarjit.cli.outputs import Facts, check_distinct, check_picture, deliver, number, report
from planarjit.cli.vertices import id_files
from planarjit.errors import InputError
from planarjit.grids import ratio_region, segmentation
from planarjit.grids.stereo import stereo
from planarjit.io.raster.pictures import masked_pixels, picture_target, read_pixels, save_pixels
from planarjit.io.tables.table_writer import table_target
from planarjit.io.write import write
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


@click.command("ratio-region")
@click.argument("file", metavar="PICTURE", type=FILE)
@click.option(
    "--inside",
    type=click.Choice(["area", "contrast"]),
    default="area",
    show_default=True,
    help="Look for a large region with a clear outline, or for the outline with most contrast.",
)
@click.option(
    "--blur", type=click.FloatRange(0), default=1, show_default=True, help="Smooth by this many pixels first."
)
@method_option(ratio_region.METHODS)
@click.option("-o", "--output", type=FILE, help="The mask.  [default: NAME-mask.png in this folder]")
@plot_option
@verify_options
@threads_option
def region(
    file: Path, output: Path | None, picture: Path | None, checked: bool, verify_full: bool, **options: Any
) -> None:
    """Find a picture's most salient region, with no marks."""
    output = picture_target(output or f"{existing_file(file).stem}-mask.png")
    check_distinct(output, file)
    check_picture(picture, file, output)
    pixels = masked_pixels(existing_file(file))

    found = ratio_region.ratio_region(pixels, progress=on_terminal(), **options)

    facts: Facts = {
        "method": found.method,
        "region": f"{np.count_nonzero(found.mask)} of {found.mask.size} pixels",
        "ratio": number(found.ratio),
    }
    if checked or verify_full:
        verify(pixels, found, full=verify_full)
        facts["verified"] = "yes"
    deliver([found], picture, output, lambda target: _save_picture(np.uint8(255) * found.mask, target), facts)


@click.command("stereo")
@click.argument("left", type=FILE)
@click.argument("right", type=FILE)
@click.option("--max-disparity", type=int, required=True, help="The greatest shift between the pictures, in pixels.")
@click.option("--min-disparity", type=int, default=0, show_default=True, help="The least.")
@click.option("--smoothing", type=click.IntRange(0), default=2, show_default=True, help="The cost of a step of 1.")
@click.option("--truncation", type=click.IntRange(1), default=6, show_default=True, help="Larger steps cost no more.")
@click.option("--max-rounds", type=click.IntRange(0), default=2, show_default=True, help="Tries for each disparity.")
@click.option("-o", "--output", type=FILE, help="A picture or a table.  [default: LEFT-disparity.tif in this folder]")
@plot_option
@verify_options
@threads_option
def disparities(
    left: Path, right: Path, output: Path | None, picture: Path | None, checked: bool, verify_full: bool, **options: Any
) -> None:
    """Find each pixel's disparity between two rectified pictures."""
    output = output or Path(f"{existing_file(left).stem}-disparity.tif")
    is_tiff = output.suffix.lower() in (".tif", ".tiff")
    is_png = output.suffix.lower() == ".png"
    output = picture_target(output) if is_tiff or is_png else table_target(output, "; or .tif or .png for a picture")
    if is_png and not 0 <= options["min_disparity"] <= options["max_disparity"] < 2**16:
        raise InputError("a .png file holds disparities from 0 to 65535; write a .tif file")
    check_distinct(output, left, right)
    check_picture(picture, left, right, output)
    pair = masked_pixels(existing_file(left)), masked_pixels(existing_file(right))

    found = stereo(*pair, progress=on_terminal(), **options)

    def save(target: Path) -> None:
        if is_tiff or is_png:
            _save_picture(found.disparity.astype(np.int32 if is_tiff else np.uint16), target)
        else:
            write(found, target)

    facts: Facts = {"disparity": f"{found.disparity.min()} to {found.disparity.max()}", "energy": found.energy}
    if checked or verify_full:
        verify(pair, found, full=verify_full)
        facts["verified"] = "yes"
    deliver([found], picture, output, save, facts)


COMMANDS = [segment, region, disparities]
