"""`corridor`, `patch-costs` and `barrier`."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np

from planarjit.certificates.verify import verify
from planarjit.cli.options import FILE, Command, all_of, on_terminal, plot_option, threads_option, verify_options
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
from planarjit.grids.landscapes.barrier import VALUES, barrier
from planarjit.grids.landscapes.corridor import corridor
from planarjit.grids.landscapes.patch_costs import patch_costs
from planarjit.io.placed import is_raster_file, read_id_column
from planarjit.io.raster import raster_writer
from planarjit.io.traffic import omx
from planarjit.io.vector import vector_writer
from planarjit.io.write import output_target, write
from planarjit.plotting.plot import plot
from planarjit.runtime.storage.files import replacing_together

_sources_option = click.option(
    "-s", "--sources", "--source", metavar="PATCHES", multiple=True, required=True, help=PATCHES_HELP
)


def _result_options(what: str) -> Callable[[Command], Command]:
    files = click.option("-o", "--output", "files", type=FILE, multiple=True, help=f"{what} Repeat for more.")
    return all_of(files, plot_option, verify_options, threads_option, raster_options, patch_options)


class _Outputs(NamedTuple):
    """The flags of `_result_options` that say what to do with the result."""

    files: list[tuple[Path, str | None]]  # each with its layer
    picture: Path | None
    checked: bool
    verify_full: bool

    @classmethod
    def begin(cls, options: dict[str, Any], inputs: Sequence[Any], **layers: Path | None) -> "_Outputs":
        """Take the flags out of `options`, and refuse a name that does not suit before any time goes into solving."""
        files = [(file, None) for file in options.pop("files")]
        outputs = cls(
            files=files + [(file, layer) for layer, file in layers.items() if file is not None],
            picture=options.pop("picture"),
            checked=options.pop("checked"),
            verify_full=options.pop("verify_full"),
        )
        taken = files_among(*inputs, options.get("elevation"))
        for file, _ in outputs.files:
            if output_target(file).suffix.lower() == omx.SUFFIX:
                raise InputError(f"{file} cannot hold this result; end the name in .tif, .gpkg or .csv")
            check_distinct(file, *taken)
            taken.append(file)
        check_picture(outputs.picture, *taken)
        return outputs

    def finish(self, cost: str, found: Any, facts: Facts) -> None:
        if self.checked or self.verify_full:
            verify(cost_argument(cost), found, full=self.verify_full)
            facts["verified"] = "yes"
        with replacing_together():
            if self.picture is not None:
                plot(found, file=self.picture)
            for file, layer in self.files:
                write(found, file, layer=layer)

        report(**facts)
        for file, _ in self.files:
            report(written=file)
        if self.picture is not None:
            report(plotted=self.picture)


def _check_suffix(file: Path | None, flag: str, suffixes: Sequence[str]) -> None:
    if file is not None and file.suffix.lower() not in suffixes:
        raise InputError(f"{file} does not suit {flag}; end the name in one of {', '.join(suffixes)}")


@click.command("corridor")
@click.argument("cost")
@_sources_option
@click.option("-t", "--targets", "--target", metavar="PATCHES", multiple=True, required=True, help="As --sources.")
@click.option("--slack", type=float, help="Keep the cells on paths that cost at most this much more than the best.")
@click.option("--percent", type=float, help="The slack as a percentage of the least cost.")
@click.option("--limit", type=float, help="Keep the cells on paths that cost at most this.")
@step_options
@slope_options
@click.option("--mask", type=FILE, help="Write the corridor's mask to this .tif or .png.")
@click.option("--path", type=FILE, help="Write the best path to this .gpkg, .geojson or .geoparquet.")
@_result_options("Write the costs as a .tif or a table, or the polygons as .gpkg, .geojson or .geoparquet.")
def find_corridor(
    cost: str,
    sources: tuple[str, ...],
    targets: tuple[str, ...],
    slopes: Path | None,
    mask: Path | None,
    path: Path | None,
    **options: Any,
) -> None:
    """Find the cells of a raster that nearly best paths between two sets of patches pass through."""
    _check_suffix(mask, "--mask", raster_writer.SUFFIXES)
    _check_suffix(path, "--path", vector_writer.SUFFIXES)
    outputs = _Outputs.begin(options, [cost, *sources, *targets, slopes], mask=mask, path=path)
    reading = PatchReading.take_from(options)
    ends = reading.patches(sources, "--sources"), reading.patches(targets, "--targets")

    found = corridor(cost_argument(cost), *ends, slopes=read_slopes(slopes), progress=on_terminal(), **options)

    facts: Facts = {"least_cost": f"{found.least_cost:.10g}"}
    facts["corridor"] = f"{np.count_nonzero(found.mask)} of {found.mask.size} cells"
    outputs.finish(cost, found, facts)


@click.command("patch-costs")
@click.argument("cost")
@click.option("-p", "--patches", "--patch", metavar="PATCHES", multiple=True, required=True, help=PATCHES_HELP)
@click.option("--ids", metavar="NAME", help="The column that names the points or shapes.  [default: from 0]")
@click.option("--limit", type=float, help="Leave out the pairs that cost more.")
@click.option("--adjacent", is_flag=True, help="Join only the patches whose zones of nearest cells touch.")
@click.option("--no-paths", is_flag=True, help="Keep only the costs, which saves memory.")
@step_options
@slope_options
@_result_options("Write the pairs as a table or as lines, or the number of paths through each cell as a .tif.")
def join_patches(
    cost: str, patches: tuple[str, ...], ids: str | None, no_paths: bool, slopes: Path | None, **options: Any
) -> None:
    """Find the least costs and the paths between the patches of a raster."""
    outputs = _Outputs.begin(options, [cost, *patches, slopes])
    needs_paths = (*vector_writer.SUFFIXES, *raster_writer.SUFFIXES)
    if no_paths and any(file.suffix.lower() in needs_paths for file, _ in outputs.files):
        raise click.UsageError("--no-paths leaves only a table to write")
    reading = PatchReading.take_from(options)
    given = reading.patches(patches, "--patches")
    if ids is not None and (not Path(patches[0]).exists() or is_raster_file(patches[0])):
        raise click.UsageError("--ids needs a file of points or shapes as --patches")

    found = patch_costs(
        cost_argument(cost),
        given,
        ids=None if ids is None else read_id_column(Path(patches[0]), ids, reading.options),
        paths=not no_paths,
        slopes=read_slopes(slopes),
        progress=on_terminal(),
        **options,
    )
    outputs.finish(cost, found, {"patches": found.ids.size, "pairs": found.cost.size})


@click.command("barrier")
@click.argument("cost")
@_sources_option
@click.option("-t", "--sinks", "--sink", metavar="PATCHES", multiple=True, required=True, help="As --sources.")
@click.option(
    "--values",
    type=click.Choice(VALUES),
    default="resistance",
    show_default=True,
    help="What a cell holds: its resistance, or the price of a unit of barrier.",
)
@click.option("--neighbours", type=click.Choice([4, 8]), default=4, show_default=True)
@click.option("--close-gaps", is_flag=True, help="Bar a diagonal step between two walls that touch at a corner.")
@_result_options("Write the source side as a .tif or a table, or the lines as .gpkg, .geojson or .geoparquet.")
def find_barrier(cost: str, sources: tuple[str, ...], sinks: tuple[str, ...], **options: Any) -> None:
    """Find the line between two sets of patches of a raster that lets least through."""
    outputs = _Outputs.begin(options, [cost, *sources, *sinks])
    reading = PatchReading.take_from(options)
    ends = reading.patches(sources, "--sources"), reading.patches(sinks, "--sinks")

    found = barrier(cost_argument(cost), *ends, progress=on_terminal(), **options)

    facts: Facts = {"value": f"{found.value:.10g}"}
    facts["source_side"] = f"{np.count_nonzero(found.source_side)} of {found.source_side.size} cells"
    outputs.finish(cost, found, facts)


COMMANDS: list[click.Command] = [find_corridor, join_patches, find_barrier]
