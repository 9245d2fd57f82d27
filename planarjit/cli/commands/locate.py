"""`locate`."""

from pathlib import Path
from typing import Any

import click
import numpy as np
import pyarrow as pa

from planarjit.cli.options import FILE, geometry_option, graph_argument, graph_options, output_option, plot_option
from planarjit.cli.outputs import Outputs, deliver, is_layer, write_layer
from planarjit.cli.places import Listed, Placing, listed_locations, listed_points, place_options
from planarjit.cli.vertices import ids_of
from planarjit.errors import InputError
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.graph.routes.places import Places
from planarjit.io.tables.table_writer import write_tables
from planarjit.runtime.extras import require
from planarjit.runtime.storage.files import printable


@click.command()
@graph_argument
@click.option("--at", metavar="X,Y", multiple=True, help="A point: x and y, or longitude and latitude. Repeat it.")
@click.option("--points", type=FILE, help="A table or layer of points, whose columns are kept.")
@output_option("the points with their `edge`, the `fraction` along it and their `offset`")
@geometry_option
@plot_option
@place_options
@graph_options
def locate(graph: Path, at: tuple[str, ...], points: Path | None, **options: Any) -> None:
    """Find the nearest place on an edge to each of some points."""
    if bool(at) == (points is not None):
        raise InputError("the points are missing, or given twice; give either --at or --points")
    placing = Placing.take_from(options)
    if placing.move_to == "vertex":
        raise InputError("locate moves points to edges; for vertices, use the command `nearest`")
    as_layer = options["output"] is not None and is_layer(options["output"], options["geometry"])
    outputs, g = Outputs.begin(graph, options, points)

    if points is None:
        listed = listed_locations(g, ["@" + text.removeprefix("@") for text in at], "--at", placing)
    else:
        listed = listed_points(g, points, placing)
    places = listed.locations
    assert isinstance(places, Places)
    table = _located_table(g, listed, places)

    def save(output: Path) -> None:
        if as_layer:
            shapes = np.full(len(table), None)
            shapes[listed.is_found] = require("shapely", "writing geometry").points(places.points)
            write_layer(output, g, table, shapes)
        else:
            write_tables(output, [table])

    if outputs.output is None:
        _print_places(listed, table)
    deliver([g, places], outputs.picture, outputs.output, save, listed.facts("points"))


def _located_table(g: Graph, listed: Listed, places: Places) -> pa.Table:
    """A point that is too far away keeps its offset, which tells the user by how much."""
    axes = ("lon", "lat") if internals(g).metadata.crs.geographic else ("x", "y", "z")
    table = listed.with_columns(
        {
            "edge": places.edge,
            "edge_tail": ids_of(g).take(g.tail[places.edge]),
            "edge_head": ids_of(g).take(g.head[places.edge]),
            "fraction": places.fraction,
            **{f"place_{axis}": values for axis, values in zip(axes, places.points.T, strict=False)},
            "offset": places.offset,
        }
    )
    return table.set_column(table.num_columns - 1, "offset", pa.array(listed.offset, from_pandas=True))


def _print_places(listed: Listed, table: pa.Table) -> None:
    rows = table.select(["edge", "fraction", "offset"]).to_pylist()
    for name, row in zip(listed.names.to_pylist(), rows, strict=True):
        place = "missing" if row["edge"] is None else f"edge {row['edge']}, fraction {row['fraction']:.6g}"
        offset = "" if row["offset"] is None else f", offset {row['offset']:.6g}"
        click.echo(printable(f"{name}: {place}{offset}"))


COMMANDS = [locate]
