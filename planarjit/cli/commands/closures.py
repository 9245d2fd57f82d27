"""`closures`."""

import re
from pathlib import Path
from typing import Any

import click
import numpy as np

from planarjit.cli.demand import DemandFile, demand_facts, demand_options
from planarjit.cli.options import graph_argument, on_terminal, result_options
from planarjit.cli.outputs import Facts, Outputs, greatest_on_edges, weights_in_use
from planarjit.cli.vertices import is_file
from planarjit.core.arguments import as_position_list
from planarjit.errors import InputError
from planarjit.graph.graph import Graph
from planarjit.io.options import Options
from planarjit.io.tables.sources import read_table
from planarjit.runtime.arrays import Index
from planarjit.traffic.closures.closure_costs import closure_costs


@click.command("closures")
@graph_argument
@demand_options
@click.option(
    "--edges",
    metavar="NUMBERS",
    help="Close only these, numbered from 0: with commas between, or a table with a column 'edge'.  [default: all]",
)
@result_options("each edge's cost and stranded demand")
def closures(graph: Path, edges: str | None, threads: int | None, **options: Any) -> None:
    """Find what closing each edge adds to all trips, and the demand that it cuts off.

    DEMAND is a table or a matrix of trips. Each takes a shortest path, before and after.
    """
    demand_file = DemandFile.take_from(options)
    outputs, g = Outputs.begin(graph, options, *demand_file.inputs, edges)
    outputs.check_coordinates(g, graph)
    chosen = None if edges is None else _edges_named(g, edges)
    demand = demand_file.read(g)

    found = closure_costs(g, demand, chosen, length=options["length"], threads=threads, progress=on_terminal())

    facts: Facts = {
        "length": weights_in_use(g, "length", options),
        **demand_facts(demand),
        "stranded_before": f"{found.stranded_before:.10g}",
        "edges": found.edges.size,
        "edges_that_strand": np.count_nonzero(found.stranded),
        "greatest_cost": greatest_on_edges(g, found.edges, found.cost),
        "most_stranded": greatest_on_edges(g, found.edges, found.stranded),
    }
    outputs.finish(g, [found], facts)


def _edges_named(g: Graph, value: str) -> Index:
    if re.fullmatch(r"\s*\d{1,18}\s*(,\s*\d{1,18}\s*)*", value):
        return as_position_list([int(word) for word in value.split(",")], "--edges", g.num_edges, "edge")
    if not is_file(value):
        raise InputError(f"--edges {value!r} is neither numbers of edges nor a file; give, for example, 0,4,7")

    rows = read_table(Path(value), Options(), lambda cells: "edge" in [cell.lower() for cell in cells])
    column = 0 if rows.headerless and len(rows.names) == 1 else rows.find(("edge",), None, "")
    if column is None:
        raise rows.lacks("column 'edge'", "give it one, with edges numbered from 0")
    return as_position_list(rows.numbers(column), f"{value}: edge", g.num_edges, "edge")


COMMANDS = [closures]
