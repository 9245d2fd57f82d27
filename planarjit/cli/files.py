"""`convert` and `info`."""

from pathlib import Path
from typing import Any

import click
import numpy as np

from planarjit.cli.arguments import FILE, check_distinct, graph_options, report, weights_in_use
from planarjit.io.options import parse_options
from planarjit.io.read import read
from planarjit.io.table_writer import table_target
from planarjit.io.write import write
from planarjit.oracles.oracle import DistanceOracle
from planarjit.runtime.container import stored_kind
from planarjit.runtime.memory import byte_size


@click.command()
@click.argument("graph", type=FILE)
@click.argument("output", type=FILE)
@click.option("--nodes-output", type=FILE, help="With an edge table as OUTPUT, write the node table here.")
@graph_options
def convert(graph: Path, output: Path, nodes_output: Path | None, **reading: Any) -> None:
    """Store a graph as .arrow, which opens at once.

    An OUTPUT that ends in .parquet or .csv gets an edge table instead.
    """
    for target in filter(None, (output, nodes_output)):
        check_distinct(table_target(target), graph, reading["nodes"])
    g = read(graph, **reading)
    write(g, output, nodes=nodes_output)
    report(vertices=g.num_vertices, edges=g.num_edges, planar="yes" if g.is_planar else "no", written=output)


@click.command()
@click.argument("file", type=FILE)
@graph_options
def info(file: Path, **reading: Any) -> None:
    """Describe a graph or a stored oracle."""
    if stored_kind(file) == "oracle":
        oracle = load_oracle(file, reading)
        report(kind="oracle", vertices=oracle.num_vertices, edges=oracle.num_edges, method=oracle.method)
        report(size=byte_size(oracle.nbytes), ids=oracle._ids.example())
        return
    g = read(file, **reading)
    report(kind="graph", vertices=g.num_vertices, edges=g.num_edges, one_way_edges=np.count_nonzero(g.directed))
    report(components=g.num_components, planar=f"yes, with {g.num_faces} faces" if g.is_planar else "no")
    report(coordinates="no" if g.xy is None else "yes", ids=g._ids.example())
    for name, values in g.weights.items():
        spread = f", {values.min()} to {values.max()}" if values.size else ""
        click.echo(f"column {name!r}: {values.dtype}{spread}")
    report(length=weights_in_use(g, "length", reading), capacity=weights_in_use(g, "capacity", reading))


def load_oracle(path: Path, reading: dict[str, Any], threads: int | None = None) -> DistanceOracle:
    parse_options({name: value for name, value in reading.items() if name != "format"}).allow_only((), "an oracle")
    return DistanceOracle.load(path, threads=threads)
