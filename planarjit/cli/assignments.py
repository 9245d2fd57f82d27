"""`feasible` and `matching`."""

from pathlib import Path
from typing import Any

import click
import numpy as np

from planarjit.cli.arguments import FILE, method_option, on_terminal
from planarjit.cli.outputs import Outputs, result_options, weights_in_use
from planarjit.cli.vertices import vertex_arguments
from planarjit.errors import InputError
from planarjit.flows.applications import feasible_flow as exact
from planarjit.flows.applications.matching import bipartite_matching, perfect_matching
from planarjit.flows.methods import METHODS
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.io.edges.edge_table import positions_in
from planarjit.io.options import Options
from planarjit.io.tables import names
from planarjit.io.tables.sources import read_table
from planarjit.runtime.arrays import Array


@click.command()
@click.argument("graph", type=FILE)
@click.option("--amounts", type=FILE, help="A table with the columns id, and supply or demand or both.")
@click.option("--lower", metavar="NAME", help="The graph's column of lower bounds.")
@method_option(exact.METHODS)
@result_options("each edge's flow, or whether it is in the cut,", lines=False)
def feasible(
    graph: Path, amounts: Path | None, lower: str | None, method: str, threads: int | None, **options: Any
) -> None:
    """Find a flow that meets supplies, demands and lower bounds exactly, or a cut that forbids one."""
    outputs, g = Outputs.begin(graph, options, str(amounts or ""))
    ends = _amounts(g, amounts) if amounts else []
    found = exact.feasible_flow(g, *ends, lower=lower or 0, method=method, threads=threads, progress=on_terminal())
    facts: dict[str, Any] = {"capacity": weights_in_use(g, "capacity", options), "method": found.method}
    facts["feasible"] = "yes" if found.feasible else f"no; a cut of {found.cut_edges.size} edges is too small"
    outputs.finish(g, [found], facts)


@click.command()
@click.argument("graph", type=FILE)
@click.option("--left", metavar="IDS", multiple=True, help="The vertices of one side.  [default: found]")
@method_option((*METHODS.names, "miller-naor"))
@result_options("the matched edges")
def matching(graph: Path, left: tuple[str, ...], method: str, threads: int | None, **options: Any) -> None:
    """Find a maximum matching of a bipartite graph. The method miller-naor finds only a perfect one."""
    outputs, g = Outputs.begin(graph, options, *left)
    solve = perfect_matching if method == "miller-naor" else bipartite_matching
    found = solve(g, vertex_arguments(g, left, "--left") if left else None, method=method, threads=threads)
    if found is None:
        raise InputError("the graph has no perfect matching; leave out --method for a maximum one")
    perfect = "yes" if 2 * len(found) == g.num_vertices else "no"
    outputs.finish(g, [found], {"method": found.method, "edges": len(found), "perfect": perfect})


def _amounts(g: Graph, path: Path) -> list[Array]:
    usual = "vertex", *names.NODE_IDS
    rows = read_table(path, Options(), lambda cells: names.find_column(cells, usual) is not None)
    ids = rows.find(usual, None, "")
    columns = [rows.find((name,), None, "") for name in ("supply", "demand")]
    if ids is None or columns == [None, None]:
        raise rows.lacks("columns 'id' and 'supply' or 'demand'", "give it those")
    vertices = positions_in(internals(g).ids, rows, ids, rows.ids(ids), "the graph")
    found = []
    for column in columns:
        values = 0 * vertices if column is None else rows.numbers(column)
        found.append(np.zeros(g.num_vertices, values.dtype))
        np.add.at(found[-1], vertices, values)
    return found
