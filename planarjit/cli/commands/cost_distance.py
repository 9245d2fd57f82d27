"""`cost-distance`."""

from pathlib import Path
from typing import Any

import click
import numpy as np

from planarjit.certificates.verify import verify
from planarjit.cli.options import FILE, on_terminal, plot_option, threads_option, verify_options
from planarjit.cli.outputs import Facts, check_distinct, check_picture, report
from planarjit.cli.rasters import (
    PATCHES_HELP,
    PatchReading,
    cost_argument,
    files_among,
    patch_options,
    raster_options,
    read_slopes,
    slope_options,
    step_options,
)
from planarjit.errors import InputError
from planarjit.grids.distances.cost_distance import cost_distance
from planarjit.grids.distances.results import CostDistance
from planarjit.grids.placed.bands import value_range
from planarjit.io.tables.sources import PARQUET_SUFFIXES
from planarjit.io.vector import vector_writer
from planarjit.io.write import output_target, write
from planarjit.plotting.plot import plot
from planarjit.runtime.storage.files import replacing_together


@click.command("cost-distance")
@click.argument("cost")
@click.option("-s", "--sources", "--source", metavar="PATCHES", multiple=True, required=True, help=PATCHES_HELP)
@click.option("-t", "--targets", "--target", metavar="PATCHES", multiple=True, help="Stop once each is reached.")
@click.option("--limit", type=float, help="Leave the cells that cost more unreached.")
@step_options
@slope_options
@click.option("--reverse", is_flag=True, help="Measure the way to the sources, and not from them.")
@click.option("-o", "--output", type=FILE, help="Write the distances here, as a .tif, a .png or a table.")
@click.option("--nearest", type=FILE, help="Write each cell's nearest source to this .tif.")
@click.option("--paths", type=FILE, help="Write the paths to the targets here, as .gpkg, .geojson or .geoparquet.")
@plot_option
@verify_options
@threads_option
@raster_options
@patch_options
def distances(
    cost: str,
    sources: tuple[str, ...],
    targets: tuple[str, ...],
    slopes: Path | None,
    output: Path | None,
    nearest: Path | None,
    paths: Path | None,
    picture: Path | None,
    checked: bool,
    verify_full: bool,
    **options: Any,
) -> None:
    """Find the least cost across a raster, from the nearest source to every cell."""
    _check_outputs(output, nearest, paths, has_targets=bool(targets))
    taken = files_among(cost, *sources, *targets, slopes, options["elevation"])
    for file in filter(None, (output, nearest, paths)):
        check_distinct(file, *taken)
        taken.append(file)
    check_picture(picture, *taken)

    reading = PatchReading.take_from(options)
    found = cost_distance(
        cost_argument(cost),
        reading.patches(sources, "--sources"),
        targets=reading.patches(targets, "--targets"),
        slopes=read_slopes(slopes),
        progress=on_terminal(),
        **options,
    )

    facts = _facts(found)
    if checked or verify_full:
        verify(cost_argument(cost), found, full=verify_full)
        facts["verified"] = "yes"
    with replacing_together():
        if picture is not None:
            plot(found, file=picture)
        if output is not None:
            write(found, output)
        if nearest is not None:
            write(found, nearest, layer="source")
        if paths is not None:
            write(found, paths, geometry=True)

    report(**facts)
    for file in filter(None, (output, nearest, paths)):
        report(written=file)
    if picture is not None:
        report(plotted=picture)


def _check_outputs(output: Path | None, nearest: Path | None, paths: Path | None, has_targets: bool) -> None:
    """Refuse a name that does not suit, before any time goes into the search."""
    if output is not None and output_target(output).suffix.lower() in vector_writer.SUFFIXES:
        raise InputError(f"{output} cannot hold the distances; end -o in .tif or .csv, and use --paths for lines")
    if nearest is not None and output_target(nearest).suffix.lower() not in (".tif", ".tiff"):
        raise InputError(f"{nearest} cannot hold the nearest sources; end the name in .tif")
    if paths is not None and output_target(paths).suffix.lower() not in (*vector_writer.SUFFIXES, *PARQUET_SUFFIXES):
        raise InputError(f"{paths} cannot hold lines; end the name in .gpkg, .geojson or .geoparquet")
    if paths is not None and not has_targets:
        raise click.UsageError("--paths needs --targets")


def _facts(found: CostDistance) -> Facts:
    question, distance = found._question, found.distance
    facts: Facts = {"cells": "{} by {}".format(*distance.shape), "sources": question.sources.labels.size}
    if question.elevation is not None:
        facts["slopes"] = "Tobler's function, in seconds" if question.rules.slopes is None else "the table"
    facts["reached"] = f"{np.count_nonzero(distance < np.inf)} of {distance.size} cells"
    facts["farthest"] = f"{value_range(distance)[1]:.10g}"
    if (targets := question.targets) is not None:
        reached = np.unique(targets.patch[distance.ravel()[targets.cells] < np.inf])
        facts["targets_reached"] = f"{reached.size} of {targets.labels.size}"
    return facts


COMMANDS: list[click.Command] = [distances]
