"""`isochrones`."""

from pathlib import Path
from typing import Any

import click
import pyarrow as pa

from planarjit.access.isochrones import reach
from planarjit.cli.options import graph_argument, on_terminal, result_options
from planarjit.cli.outputs import Facts, Outputs, number, weights_in_use
from planarjit.cli.places import MORE_PLACES, Listed, Placing, listed_locations, place_options
from planarjit.errors import InputError
from planarjit.graph.graph import Graph
from planarjit.graph.weights.choice import has_weight
from planarjit.io.vector.vector_writer import SUFFIXES
from planarjit.io.write import write


def _parse_numbers(context: click.Context, parameter: click.Parameter, value: str | None) -> list[float] | None:
    if value is None:
        return None
    try:
        numbers = [float(word) for word in value.split(",")]
    except ValueError:
        numbers = []
    if not numbers or not all(limit >= 0 for limit in numbers):
        raise click.BadParameter(f"{value!r} is no list of numbers of zero or more, without units, such as 5,10")
    return numbers


@click.command()
@graph_argument
@click.option("-s", "--sources", "--source", metavar="PLACES", multiple=True, required=True, help=MORE_PLACES)
@click.option(
    "--minutes",
    metavar="NUMBERS",
    callback=_parse_numbers,
    help="Travel times, such as 5,10. The column 'time', or that of --length, must hold seconds.",
)
@click.option(
    "--limits",
    "--limit",
    metavar="NUMBERS",
    callback=_parse_numbers,
    help="Or distances, in the unit of the lengths. From OpenStreetMap, 'length' is in metres and 'time' in seconds.",
)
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
    minutes: list[float] | None,
    limits: list[float] | None,
    nearest: bool,
    reverse: bool,
    buffer: float | None,
    fill: float | None,
    only: str | None,
    threads: int | None,
    **options: Any,
) -> None:
    """Find the streets and the area that can be reached from some places in a given time or distance."""
    if (minutes is None) == (limits is None):
        raise click.UsageError("give either --minutes or --limits")
    output = options["output"]
    if only and not (output and (options["geometry"] or output.suffix.lower() in SUFFIXES)):
        raise click.UsageError("--only needs an -o that ends in .gpkg, .geojson or .geoparquet")

    placing = Placing.take_from(options)
    outputs, g = Outputs.begin(graph, options, *sources)
    length = _length_for(g, options["length"], minutes is not None)
    listed = listed_locations(g, sources, "--sources", placing)
    found = reach.isochrones(
        g,
        listed.locations,
        limits,
        minutes=minutes,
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
    facts["limits"] = ", ".join(map(number, found.limits.tolist())) + " seconds" * (minutes is not None)
    facts |= listed.facts("sources") | {"pieces": found.edge.size}
    outputs.finish(g, [found], facts, lambda file: write(found, file, geometry=bool(outputs.geometry), layer=only))


def _length_for(g: Graph, chosen: str | None, in_minutes: bool) -> str | None:
    """Refuse what would take metres for seconds, or seconds for metres."""
    has_times = has_weight(g, "time")
    if in_minutes and chosen == "length" and has_times:
        raise InputError("--minutes needs times, and 'length' holds distances; leave --length out")
    if in_minutes and chosen is None and not has_times:
        raise InputError("--minutes needs times, and the graph has no weight 'time'; set length to a column of seconds")
    if not in_minutes and chosen is None and has_times and has_weight(g, "length"):
        choices = "add --length length for distances or --length time for times, or use --minutes"
        raise InputError(f"the graph has both lengths and times, so --limits could mean either; {choices}")
    return chosen or ("time" if in_minutes else None)


def _labels(listed: Listed) -> pa.Table:
    """The user's columns for the rows that were found. The one that names them comes first, so a plot shows it."""
    headings = listed.table.column_names
    table = listed.table.rename_columns([name or "index" for name in headings])  # pandas leaves its index unnamed
    names = pa.chunked_array([listed.names])
    order = sorted(range(table.num_columns), key=lambda column: not table[column].equals(names))
    return table.select(order).filter(listed.is_found)


COMMANDS: list[click.Command] = [isochrones]
