"""`isochrones`."""

from pathlib import Path
from typing import Any

import click
import pyarrow as pa

from planarjit.access.isochrones import reach
from planarjit.cli.limits import Limits, limit_options
from planarjit.cli.options import graph_argument, on_terminal, result_options
from planarjit.cli.outputs import Facts, Outputs, weights_in_use
from planarjit.cli.places import MORE_PLACES, Listed, Placing, listed_locations, place_options
from planarjit.io.vector.vector_writer import SUFFIXES
from planarjit.io.write import write


@click.command()
@graph_argument
@click.option("-s", "--sources", "--source", metavar="PLACES", multiple=True, required=True, help=MORE_PLACES)
@limit_options(several=True)
@click.option("--nearest", is_flag=True, help="Give each point to its nearest place, with one polygon a limit.")
@click.option("--reverse", is_flag=True, help="Measure the way to the places, and not from them.")
@click.option(
    "--buffer",
    type=click.FloatRange(0, min_open=True),
    help="How far polygons pass the streets.  [default: 50 m for longitude and latitude, else half the median edge]",
)
@click.option("--fill", type=click.FloatRange(0), help="Fill holes up to this area.  [default: (10 buffers) squared]")
@click.option(
    "--only",
    type=click.Choice(["polygons", "lines", "places"]),
    help="The layer to write.  [default: all in a GeoPackage, else polygons]",
)
@place_options
@result_options("the polygons, lines and places, or a table of the reached parts of edges,")
def isochrones(
    graph: Path,
    sources: tuple[str, ...],
    nearest: bool,
    reverse: bool,
    buffer: float | None,
    fill: float | None,
    only: str | None,
    threads: int | None,
    **options: Any,
) -> None:
    """Find the streets and the area that can be reached from some places in a given time or distance."""
    limits = Limits.take_from(options)
    output = options["output"]
    if only and not (output and (options["geometry"] or output.suffix.lower() in SUFFIXES)):
        raise click.UsageError("--only needs an -o that ends in .gpkg, .geojson or .geoparquet")

    placing = Placing.take_from(options)
    outputs, g = Outputs.begin(graph, options, *sources)
    length = limits.length_on(g, options["length"])
    listed = listed_locations(g, sources, "--sources", placing)
    found = reach.isochrones(
        g,
        listed.locations,
        None if limits.in_minutes else limits.given,
        minutes=limits.given if limits.in_minutes else None,
        nearest=nearest,
        reverse=reverse,
        length=length,
        labels=_labels(listed),
        buffer=buffer,
        fill=fill,
        threads=threads,
        progress=on_terminal(),
    )

    facts: Facts = {"length": weights_in_use(g, "length", {"length": length})}
    facts["limits"] = limits.describe()
    facts |= listed.facts("sources") | {"pieces": found.edge.size}
    outputs.finish(g, [found], facts, lambda file: write(found, file, geometry=bool(outputs.geometry), layer=only))


def _labels(listed: Listed) -> pa.Table:
    """The user's columns for the rows that were found. The one that names them comes first, so a plot shows it."""
    headings = listed.table.column_names
    table = listed.table.rename_columns([name or "index" for name in headings])  # pandas leaves its index unnamed
    names = pa.chunked_array([listed.names])
    order = sorted(range(table.num_columns), key=lambda column: not table[column].equals(names))
    return table.select(order).filter(listed.is_found)


COMMANDS: list[click.Command] = [isochrones]
