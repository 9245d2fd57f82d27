"""`convert`, `info` and `nearest`."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
import numpy as np
import pyarrow as pa

from planarjit.cli.inputs import read_graph
from planarjit.cli.options import (
    FILE,
    MORE_VERTICES,
    flag_of,
    flags_given,
    geometry_option,
    graph_argument,
    graph_options,
    output_option,
    plot_option,
    points_options,
)
from planarjit.cli.outputs import (
    Facts,
    check_distinct,
    check_picture,
    deliver,
    number,
    report,
    weights_in_use,
    yes_or_no,
)
from planarjit.cli.placing import POINTS_OPTIONS, naming_points_flags
from planarjit.cli.vertices import id_files, ids_of, parse_point, vertex_arguments
from planarjit.cuts.trees.gomory_hu import GomoryHuTree
from planarjit.division.r_division import Division
from planarjit.errors import InputError
from planarjit.graph.geometry.geodesy import separations
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.graph.weights.choice import doubt_about_default
from planarjit.io.edges.turn_table import with_turn_table
from planarjit.io.options import Options
from planarjit.io.points import point_table
from planarjit.io.read import format_of
from planarjit.io.tables.sources import existing_source
from planarjit.io.tables.table_writer import table_target, write_tables
from planarjit.io.write import output_target, write
from planarjit.oracles.oracle import DistanceOracle
from planarjit.plotting.plot import plot
from planarjit.runtime.arrays import Array
from planarjit.runtime.memory import byte_size
from planarjit.runtime.storage.container import stored_kind

_LONGEST_CRS = 60  # a CRS may be a page of WKT


@click.command()
@graph_argument
@click.argument("output", type=FILE)
@click.option("--nodes-output", type=FILE, help="With an edge table as OUTPUT, write the node table here.")
@click.option("--turns", type=FILE, help="A table of turns to ban, or with their costs: from_edge, via, to_edge.")
@click.option("--zones", metavar="IDS", multiple=True, help=f"Vertices that no route passes through. {MORE_VERTICES}")
@geometry_option
@plot_option
@graph_options
def convert(
    graph: Path,
    output: Path,
    nodes_output: Path | None,
    turns: Path | None,
    zones: tuple[str, ...],
    geometry: bool,
    picture: Path | None,
    **reading: Any,
) -> None:
    """Store a graph as .arrow, which opens at once.

    An OUTPUT that ends in .parquet or .csv gets an edge table instead, and one in .geoparquet, .geojson or
    .gpkg the edges' lines.
    """
    inputs = graph, reading["nodes"], turns, *id_files(*zones)
    check_distinct(output_target(output), *inputs)
    check_distinct(nodes_output and table_target(nodes_output), *inputs)
    check_picture(picture, graph, output)
    if (turns or zones) and output.suffix.lower() != ".arrow":
        raise InputError(f"{output} cannot hold turns or zones; end the name in .arrow")

    g = read_graph(graph, reading)
    if turns is not None:
        g = with_turn_table(g, turns, reading["length"])
    if zones:
        g = g.with_zones(vertex_arguments(g, zones, "--zones"))

    # A solver would warn of this too, but by then the flags that settle it may no longer apply.
    doubt = doubt_about_default(g, "length")
    if doubt is not None:
        warnings.warn(doubt, stacklevel=1)

    facts = {"vertices": g.num_vertices, "edges": g.num_edges, "planar": yes_or_no(g.is_planar), **_rule_facts(g)}
    deliver([g], picture, output, lambda target: write(g, target, nodes=nodes_output, geometry=geometry), facts)


@click.command()
@click.argument("file", type=FILE)
@plot_option
@graph_options
def info(file: Path, picture: Path | None, **reading: Any) -> None:
    """Describe a graph, or a stored oracle, cut tree or division."""
    check_picture(picture, file)
    kind = stored_kind(file)
    if kind in _FACTS_OF_STORED:
        if picture or flags_given(reading):
            raise InputError(f"{file} holds a stored {kind}, to which no option applies; give the graph's file")
        report(kind=kind, **_FACTS_OF_STORED[kind](file))
        return

    g = read_graph(file, reading)
    if picture is not None:
        plot(g, file=picture)
    _report_graph(g, reading)


def _report_graph(g: Graph, reading: dict[str, Any]) -> None:
    report(
        kind="graph",
        vertices=g.num_vertices,
        edges=g.num_edges,
        one_way_edges=np.count_nonzero(g.directed),
        components=g.num_components,
        planar=f"yes, with {g.num_faces} faces" if g.is_planar else "no",
        coordinates=_describe_coordinates(g),
        ids=ids_of(g).example().removeprefix("ids "),
        **_rule_facts(g),
    )
    if g.raster_shape is not None:
        report(raster="{} rows, {} columns".format(*g.raster_shape))

    for name, values in g.weights.items():
        spread = f", {values.min()} to {values.max()}" if values.size else ""
        click.echo(f"column {name!r}: {values.dtype}{spread}")
    if g.attributes:
        report(attributes=", ".join(g.attributes))
    report(length=weights_in_use(g, "length", reading), capacity=weights_in_use(g, "capacity", reading))


def _rule_facts(g: Graph) -> Facts:
    """Nothing for a graph with no turns or zones."""
    rules = internals(g).metadata.rules
    banned = np.count_nonzero(rules.is_banned)
    kinds = {"banned": banned, f"with costs in {', '.join(map(repr, rules.costs))}": rules.is_banned.size - banned}
    turns = ", ".join(f"{count} {kind}" for kind, count in kinds.items() if count)
    return {name: fact for name, fact in {"turns": turns, "zones": rules.zones.size}.items() if fact}


def _describe_coordinates(g: Graph) -> str:
    if g.xy is None:
        return "no" if g.xyz is None else "x, y, z"
    axes = "longitude, latitude" if internals(g).metadata.crs.geographic else "x, y"
    if g.crs is None:
        return axes
    crs = g.crs if len(g.crs) < _LONGEST_CRS else g.crs[: _LONGEST_CRS - 3] + "..."
    return f"{axes} in {crs}"


def _oracle_facts(file: Path) -> Facts:
    oracle = DistanceOracle.load(file)
    return {
        "vertices": oracle.num_vertices,
        "edges": oracle.num_edges,
        "method": oracle.method,
        "size": byte_size(oracle.nbytes),
        "ids": ids_of(oracle).example().removeprefix("ids "),
    }


def _cut_tree_facts(file: Path) -> Facts:
    tree = GomoryHuTree.load(file)
    return {"vertices": tree.parent.size, "method": tree.method, "greatest_cut": number(tree.weight.max(initial=0))}


def _division_facts(file: Path) -> Facts:
    division = Division.load(file)
    return {"r": division.r, "pieces": division.num_pieces}


_FACTS_OF_STORED: dict[str | None, Callable[[Path], Facts]] = {
    "oracle": _oracle_facts,
    "cut tree": _cut_tree_facts,
    "division": _division_facts,
}


@click.command()
@graph_argument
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
    points_reading = {name: reading.pop(f"points_{name}") for name in POINTS_OPTIONS}
    given = [name for name, value in points_reading.items() if value is not None]
    if points is None and given:
        raise InputError(f"{flag_of(f'points_{given[0]}')} does not apply to --at; leave it out")
    check_distinct(output and table_target(output), graph, points, reading["nodes"])

    g = read_graph(graph, reading)
    if points is None:
        table = pa.table({"point": at})
        coordinates = np.array([parse_point(g, text, "--at") for text in at])
        stated_crs = None
    else:
        table, coordinates, stated_crs = _read_points(points, points_reading)

    # A CRS that the points' file states is of use only if the graph has one to convert to.
    crs = points_crs or (stated_crs if g.crs else None)
    vertices, offsets = _nearest_vertices(g, coordinates, crs, may_warn=points is not None)
    table = table.append_column("vertex", ids_of(g).take(vertices))
    table = table.append_column("offset", pa.array(offsets))

    if output is not None:
        report(points=write_tables(output, [table]), written=output)
        return
    for point, vertex, offset in zip(table[0].to_pylist(), table["vertex"].to_pylist(), offsets, strict=True):
        click.echo(f"{point}: vertex {vertex}, offset {offset:.6g}")


def _read_points(path: Path, reading: dict[str, Any]) -> tuple[pa.Table, Array, Any]:
    """The columns to keep, the coordinates, and the CRS if the file states one."""
    with naming_points_flags(*POINTS_OPTIONS):
        format = format_of(existing_source(path), reading["layer"])
        rows, coordinates, stated_crs = point_table(path, Options(**reading), format)

    replaced = [rows.names.index(name) for name in ("vertex", "offset") if name in rows.names]
    table = rows.without(replaced).table
    if table.num_columns == 0:
        table = pa.table({"point": np.arange(len(coordinates))})
    return table, coordinates, stated_crs


def _nearest_vertices(g: Graph, coordinates: Array, crs: Any, may_warn: bool) -> tuple[Array, Array]:
    """For each point, the nearest vertex and how far away it is.

    `Graph.nearest` warns of points that lie far off. Those typed with --at need no warning, as their offsets show it.
    """
    inner = internals(g)
    coordinates = coordinates[:, : inner.points.shape[1]]
    with naming_points_flags("crs"):
        coordinates = inner.finder.in_own_crs(coordinates, crs)
    vertices = g.nearest(coordinates) if may_warn else inner.finder.nearest(coordinates)
    return vertices, separations(coordinates, inner.points[vertices], inner.metadata.crs)


COMMANDS = [convert, info, nearest]
