"""`convert` and `info`."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
import numpy as np

from planarjit.cli.arguments import FILE, geometry_option, graph_options, plot_option
from planarjit.cli.outputs import check_distinct, check_picture, deliver, number, report, weights_in_use
from planarjit.cuts.trees.gomory_hu import GomoryHuTree
from planarjit.division.r_division import Division
from planarjit.errors import InputError
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.io.read import read
from planarjit.io.tables.table_writer import table_target
from planarjit.io.write import output_target, write
from planarjit.oracles.oracle import DistanceOracle
from planarjit.plotting.plot import plot
from planarjit.runtime.memory import byte_size
from planarjit.runtime.storage.container import stored_kind


@click.command()
@click.argument("graph", type=FILE)
@click.argument("output", type=FILE)
@click.option("--nodes-output", type=FILE, help="With an edge table as OUTPUT, write the node table here.")
@geometry_option
@plot_option
@graph_options
def convert(
    graph: Path, output: Path, nodes_output: Path | None, geometry: bool, picture: Path | None, **reading: Any
) -> None:
    """Store a graph as .arrow, which opens at once.

    An OUTPUT that ends in .parquet or .csv gets an edge table instead, and one in .geoparquet, .geojson or
    .gpkg the edges' lines.
    """
    check_distinct(output_target(output), graph, reading["nodes"])
    check_distinct(nodes_output and table_target(nodes_output), graph, reading["nodes"])
    check_picture(picture, graph, output)
    g = read(graph, **reading)
    facts = {"vertices": g.num_vertices, "edges": g.num_edges, "planar": "yes" if g.is_planar else "no"}
    deliver(g, [], picture, output, lambda target: write(g, target, nodes=nodes_output, geometry=geometry), facts)


@click.command()
@click.argument("file", type=FILE)
@plot_option
@graph_options
def info(file: Path, picture: Path | None, **reading: Any) -> None:
    """Describe a graph, or a stored oracle, cut tree or division."""
    check_picture(picture, file)
    if (kind := stored_kind(file)) in _STORED:
        if picture or any(value is not None for value in reading.values()):
            raise InputError(f"{file} holds a stored {kind}, to which no option applies; give the graph's file")
        report(kind=kind, **_STORED[kind](file))
        return
    g = read(file, **reading)
    if picture is not None:
        plot(g, file=picture)
    report(kind="graph", vertices=g.num_vertices, edges=g.num_edges, one_way_edges=np.count_nonzero(g.directed))
    report(components=g.num_components, planar=f"yes, with {g.num_faces} faces" if g.is_planar else "no")
    report(coordinates=_coordinates(g), ids=internals(g).ids.example())
    if g.raster_shape is not None:
        report(raster="{} rows, {} columns".format(*g.raster_shape))
    for name, values in g.weights.items():
        spread = f", {values.min()} to {values.max()}" if values.size else ""
        click.echo(f"column {name!r}: {values.dtype}{spread}")
    report(length=weights_in_use(g, "length", reading), capacity=weights_in_use(g, "capacity", reading))


def _coordinates(g: Graph) -> str:
    if g.xy is None:
        return "no" if g.xyz is None else "x, y, z"
    axes = "longitude, latitude" if internals(g).metadata.crs.geographic else "x, y"
    return axes if g.crs is None else f"{axes} in {g.crs if len(g.crs) < 60 else g.crs[:57] + '...'}"


def _oracle(file: Path) -> dict[str, Any]:
    oracle = DistanceOracle.load(file)
    facts = {"vertices": oracle.num_vertices, "edges": oracle.num_edges, "method": oracle.method}
    return facts | {"size": byte_size(oracle.nbytes), "ids": oracle._ids.example()}


def _cut_tree(file: Path) -> dict[str, Any]:
    tree = GomoryHuTree.load(file)
    return {"vertices": tree.parent.size, "method": tree.method, "greatest_cut": number(tree.weight.max(initial=0))}


def _division(file: Path) -> dict[str, Any]:
    division = Division.load(file)
    return {"r": division.r, "pieces": division.num_pieces}


_STORED: dict[str | None, Callable[[Path], dict[str, Any]]] = {
    "oracle": _oracle,
    "cut tree": _cut_tree,
    "division": _division,
}
