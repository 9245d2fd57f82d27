"""`nearest`."""

import re
from pathlib import Path
from typing import Any

import click
import numpy as np
import pyarrow as pa

from planarjit.cli.arguments import FILE, graph_options, output_option, points_options
from planarjit.cli.outputs import check_distinct, report
from planarjit.cli.vertices import parse_point
from planarjit.errors import InputError
from planarjit.graph.geometry.geodesy import separations
from planarjit.graph.internals import internals
from planarjit.io.options import Options
from planarjit.io.points import point_table
from planarjit.io.read import format_of, read
from planarjit.io.tables.rows import Rows
from planarjit.io.tables.sources import existing_source
from planarjit.io.tables.table_writer import table_target, write_tables
from planarjit.runtime.arrays import Array

_POINTS_OPTIONS = ("x_column", "y_column", "encoding", "delimiter", "decimal", "layer")


@click.command()
@click.argument("graph", type=FILE)
@click.option("--at", metavar="X,Y", multiple=True, help="A point: x and y, or longitude and latitude. Repeat it.")
@click.option("--points", type=FILE, help="A table of points, whose columns are kept.")
@click.option("--points-crs", metavar="CRS", help="The points' CRS.  [default: what their file says, or the graph's]")
@points_options
@output_option("the points with their `vertex` and its `offset` from them")
@graph_options
def nearest(
    graph: Path, at: tuple[str, ...], points: Path | None, points_crs: str | None, output: Path | None, **reading: Any
) -> None:
    """Find the vertex nearest to each of some points."""
    if bool(at) == (points is not None):
        raise InputError("the points are missing, or given twice; give either --at or --points")
    given = {name: reading.pop(f"points_{name}") for name in _POINTS_OPTIONS}
    if points is None:
        for name in (name for name, value in given.items() if value is not None):
            raise InputError(f"{_flag(name)} does not apply to --at; leave it out")
    check_distinct(output and table_target(output), graph, points, reading["nodes"])
    g = read(graph, **reading)
    if points is None:
        table = pa.table({"point": at})
        crs = None
        wanted = np.array([parse_point(g, text, "--at") for text in at])
    else:
        rows, wanted, crs = _read_points(points, given)
        table = rows.without([rows.names.index(name) for name in ("vertex", "offset") if name in rows.names]).table
        if table.num_columns == 0:
            table = pa.table({"point": np.arange(len(wanted))})

    finder = internals(g).finder
    wanted = finder.in_own_crs(wanted[:, : finder.points.shape[1]], points_crs or (crs if g.crs else None))
    found = finder.nearest(wanted) if at else g.nearest(wanted)  # the offsets of typed points speak for themselves
    table = table.append_column("vertex", internals(g).ids.take(found))
    table = table.append_column(
        "offset", pa.array(separations(wanted, finder.points[found], internals(g).metadata.crs))
    )
    if output is not None:
        report(points=write_tables(output, [table]), written=output)
        return
    for name, vertex, offset in zip(*(table[column].to_pylist() for column in (0, "vertex", "offset")), strict=True):
        click.echo(f"{name}: vertex {vertex}, offset {offset:.6g}")


def _flag(name: str) -> str:
    return "--points-" + name.replace("_", "-")


def _read_points(path: Path, given: dict[str, Any]) -> tuple[Rows, Array, Any]:
    """An error's remedy names the flags for the points, since the plain ones describe the graph."""
    try:
        return point_table(path, Options(**given), format_of(existing_source(path), given["layer"]))
    except InputError as error:
        named = rf"(?:(?<=set )|(?<=the option )|(?<=_column and ))(?:{'|'.join(_POINTS_OPTIONS)})\b"
        raise InputError(re.sub(named, lambda name: _flag(name[0]), str(error))) from None
