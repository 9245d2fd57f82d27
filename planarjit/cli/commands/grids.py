"""`segment`, `ratio-region` and `stereo`."""

from pathlib import Path
from typing import Any

import click
import numpy as np

from planarjit.certificates.verify import verify
from planarjit.cli.images import is_volume, marked_cells, mask_option, parse_spacing, read_mask, read_picture, read_scan
from planarjit.cli.options import FILE, method_option, on_terminal, plot_option, threads_option, verify_options
from planarjit.cli.outputs import Facts, check_distinct, check_picture, deliver, number, report
from planarjit.cli.vertices import id_files
from planarjit.errors import InputError
from planarjit.grids import ratio_region, segmentation
from planarjit.grids.image_result import Image
from planarjit.grids.neighbours import as_spacing
from planarjit.grids.stereo import stereo
from planarjit.io.raster.pictures import picture_target, save_pixels
from planarjit.io.tables.table_writer import table_target
from planarjit.io.volumes.formats import format_of, split_name
from planarjit.io.volumes.writing import volume_target, write_image
from planarjit.io.write import write
from planarjit.plotting.plot import plot
from planarjit.runtime.arrays import Array
from planarjit.runtime.storage.files import PathLike, existing_file, replacing, replacing_together

_MARKS = (
    "A stroke X,Y[,X,Y...] in pixels from the top left, or I,J,K[,I,J,K...] along a volume's axes; or a file of marks "
    "on black or clear. Repeat for more."
)
_BYTES_PER_PIXEL = 100
"""The least that a ratio region or a disparity needs."""


@click.command()
@click.argument("file", metavar="PICTURE", type=FILE)
@click.option("-f", "--foreground", metavar="MARK", multiple=True, required=True, help=_MARKS)
@click.option("-b", "--background", metavar="MARK", multiple=True, required=True, help="As --foreground.")
@click.option("--brush", type=click.FloatRange(0, 1e9), default=3, show_default=True, help="The radius of a stroke.")
@click.option("--smoothing", type=click.FloatRange(0), default=50, show_default=True, help="The cost of a border.")
@click.option("--neighbours", type=click.Choice([4, 8, 6, 26]), help="[default: 8, and 6 in a volume]")
@mask_option
@click.option("--volume/--no-volume", default=None, help="Whether a TIFF's pages, or an array, are a volume.")
@click.option("--spacing", metavar="A,B,C", callback=parse_spacing, help="Along each axis.  [default: the file's]")
@click.option("-o", "--output", type=FILE, help="The mask.  [default: NAME-mask.png, or a volume's format, here]")
@click.option("--overlay", type=FILE, help="The picture with the mask on it.  [default: beside a picture's mask]")
@plot_option
@verify_options
@threads_option
def segment(
    file: Path,
    foreground: tuple[str, ...],
    background: tuple[str, ...],
    brush: float,
    neighbours: int | None,
    mask: Path | None,
    volume: bool | None,
    spacing: tuple[float, ...] | None,
    output: Path | None,
    overlay: Path | None,
    picture: Path | None,
    checked: bool,
    verify_full: bool,
    **options: Any,
) -> None:
    """Cut the foreground of a picture or a volume from its background, given marks on each."""
    if np.isnan(brush):
        raise InputError("--brush is not a number; give a radius in pixels")
    others = [*id_files(*foreground, *background), *filter(None, [mask])]
    axes = 3 if is_volume(file, volume, others) else 2
    output, overlay = _segment_targets(existing_file(file), output, overlay, axes)
    check_distinct(output, file, *others)
    check_distinct(overlay, output, file, *others)
    check_picture(picture, output, overlay, file, *others)

    neighbours = segmentation.checked_neighbours(neighbours, axes)
    scan = read_scan(file, axes, segmentation.segment_bytes(neighbours, channels=1))
    scan = scan._replace(spacing=as_spacing(spacing or scan.spacing, axes))
    inside = marked_cells(foreground, "--foreground", scan, brush)
    outside = marked_cells(background, "--background", scan, brush)

    options |= {"neighbours": neighbours, "mask": read_mask(mask, scan), "spacing": scan.spacing, "volume": axes == 3}
    found = segmentation.segment(scan.values, inside, outside, progress=on_terminal(), **options)

    facts: Facts = {"foreground": _share(found.mask)}
    if axes == 3:
        facts["spacing"] = ",".join(f"{distance:g}" for distance in options["spacing"])
    if checked or verify_full:
        verify((scan.values, inside, outside), found, full=verify_full)
        facts["verified"] = "yes"
    with replacing_together():
        _save(found._image(), output, scan.nifti)
        if overlay is not None:
            _save(found._image()._replace(values=found.overlay()), overlay, scan.nifti)
        if picture is not None:
            plot(found, file=picture)
    files = {"mask": output, "overlay": overlay, "plotted": picture}
    report(**facts, **{name: path for name, path in files.items() if path is not None})


def _segment_targets(file: Path, output: Path | None, overlay: Path | None, axes: int) -> tuple[Path, Path | None]:
    """Where the mask and the overlay go. A volume has an overlay only on request."""
    stem, suffix = split_name(file)
    if axes == 3:
        return volume_target(output or f"{stem}-mask{suffix}"), None if overlay is None else volume_target(overlay)
    output = _mask_target(output or f"{stem}-mask.png")
    return output, _mask_target(overlay or output.with_name(f"{output.stem.removesuffix('-mask')}-overlay.png"))


def _mask_target(path: PathLike) -> Path:
    return volume_target(path) if format_of(Path(path)) == "npy" else picture_target(path)


def _share(mask: Array) -> str:
    return f"{np.count_nonzero(mask)} of {mask.size} {'pixels' if mask.ndim == 2 else 'voxels'}"


def _save(image: Image, path: Path, nifti: Any = None) -> None:
    """A mask, or RGB bytes."""
    if image.axes == 3 or format_of(path) == "npy":
        write_image(image, path, nifti)
    else:
        _save_picture(np.uint8(255) * image.values if image.values.dtype == bool else image.values, path)


def _save_picture(pixels: Array, path: Path) -> None:
    with replacing(path) as draft:
        save_pixels(pixels, draft, path.suffix)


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
@mask_option
@method_option(ratio_region.METHODS)
@click.option("-o", "--output", type=FILE, help="The mask.  [default: NAME-mask.png in this folder]")
@plot_option
@verify_options
@threads_option
def region(
    file: Path,
    mask: Path | None,
    output: Path | None,
    picture: Path | None,
    checked: bool,
    verify_full: bool,
    **options: Any,
) -> None:
    """Find a picture's most salient region, with no marks."""
    output = _mask_target(output or f"{existing_file(file).stem}-mask.png")
    check_distinct(output, file, mask)
    check_picture(picture, file, mask, output)
    scan = read_picture(file, _BYTES_PER_PIXEL)

    found = ratio_region.ratio_region(scan.values, mask=read_mask(mask, scan), progress=on_terminal(), **options)

    facts: Facts = {
        "method": found.method,
        "region": _share(found.mask),
        "ratio": number(found.ratio),
    }
    if checked or verify_full:
        verify(scan.values, found, full=verify_full)
        facts["verified"] = "yes"
    deliver([found], picture, output, lambda target: _save(found._image(), target), facts)


@click.command("stereo")
@click.argument("left", type=FILE)
@click.argument("right", type=FILE)
@click.option("--max-disparity", type=int, required=True, help="The greatest shift between the pictures, in pixels.")
@click.option("--min-disparity", type=int, default=0, show_default=True, help="The least.")
@click.option("--smoothing", type=click.IntRange(0), default=2, show_default=True, help="The cost of a step of 1.")
@click.option("--truncation", type=click.IntRange(1), default=6, show_default=True, help="Larger steps cost no more.")
@click.option("--max-rounds", type=click.IntRange(0), default=2, show_default=True, help="Tries for each disparity.")
@mask_option
@click.option("-o", "--output", type=FILE, help="A picture or a table.  [default: LEFT-disparity.tif in this folder]")
@plot_option
@verify_options
@threads_option
def disparities(
    left: Path,
    right: Path,
    mask: Path | None,
    output: Path | None,
    picture: Path | None,
    checked: bool,
    verify_full: bool,
    **options: Any,
) -> None:
    """Find each pixel's disparity between two rectified pictures."""
    output = output or Path(f"{existing_file(left).stem}-disparity.tif")
    is_tiff = output.suffix.lower() in (".tif", ".tiff")
    is_png = output.suffix.lower() == ".png"
    is_picture = is_tiff or is_png or format_of(output) == "npy"
    output = _mask_target(output) if is_picture else table_target(output, "; or .tif, .png or .npy for a picture")
    if is_png and not 0 <= options["min_disparity"] <= options["max_disparity"] < 2**16:
        raise InputError("a .png file holds disparities from 0 to 65535; write a .tif file")
    check_distinct(output, left, right, mask)
    check_picture(picture, left, right, mask, output)
    scan = read_picture(left, _BYTES_PER_PIXEL)
    pair = scan.values, read_picture(right, _BYTES_PER_PIXEL).values

    found = stereo(*pair, mask=read_mask(mask, scan), progress=on_terminal(), **options)

    def save(target: Path) -> None:
        if is_tiff or is_png:
            _save_picture(found.disparity.astype(np.int32 if is_tiff else np.uint16), target)
        else:
            write(found, target)

    known = found.disparity[found.disparity >= options["min_disparity"]]
    facts: Facts = {"disparity": f"{known.min()} to {known.max()}" if known.size else "none", "energy": found.energy}
    if checked or verify_full:
        verify(pair, found, full=verify_full)
        facts["verified"] = "yes"
    deliver([found], picture, output, save, facts)


COMMANDS = [segment, region, disparities]
