"""`maxflow`, `feasible` and `matching`."""

from pathlib import Path
from typing import Any

import click
import numpy as np

from planarjit.cli.options import (
    FILE,
    MORE_VERTICES,
    graph_argument,
    method_option,
    on_terminal,
    r_option,
    result_options,
)
from planarjit.cli.outputs import Facts, Outputs, number, share_of_vertices, weights_in_use, yes_or_no
from planarjit.cli.vertices import vertex_arguments, vertices_in_column
from planarjit.errors import InputError
from planarjit.flows.applications import feasible_flow
from planarjit.flows.applications.decomposition import decompose_flow
from planarjit.flows.applications.matching import bipartite_matching, perfect_matching
from planarjit.flows.max_flow import max_flow
from planarjit.flows.methods import METHODS
from planarjit.graph.graph import Graph
from planarjit.io.options import Options
from planarjit.io.tables import names
from planarjit.io.tables.sources import read_table
from planarjit.runtime.arrays import Array

_ID_COLUMNS = ("vertex", *names.NODE_IDS)


@click.command()
@graph_argument
@click.option("-s", "--source", "--sources", metavar="ID", multiple=True, help=f"Where flow starts. {MORE_VERTICES}")
@click.option(
    "-t", "--sink", "--sinks", metavar="ID", multiple=True, help="Where it ends. A .max file names both itself."
)
@click.option("--supply", type=click.FloatRange(0), help="The most that each source gives.")
@click.option("--demand", type=click.FloatRange(0), help="The most that each sink takes.")
@click.option("--vertex-capacity", type=click.FloatRange(0), help="The most through each vertex that is no terminal.")
@click.option("--paths", is_flag=True, help="Split the flow into paths, and write those.")
@r_option
@method_option(METHODS)
@result_options("each edge's flow, and whether it is in the cut,")
def maxflow(
    graph: Path,
    source: tuple[str, ...],
    sink: tuple[str, ...],
    supply: float | None,
    demand: float | None,
    vertex_capacity: float | None,
    paths: bool,
    method: Any,
    r: int | None,
    threads: int | None,
    **options: Any,
) -> None:
    """Find a maximum flow and a minimum cut."""
    outputs, g = Outputs.begin(graph, options, *source, *sink)
    sources = vertex_arguments(g, source, "--source") if source else g.sources
    sinks = vertex_arguments(g, sink, "--sink") if sink else g.sinks
    if sources.size == 0 or sinks.size == 0:
        raise InputError(f"{graph} names no {'sink' if sources.size else 'source'}; give --source and --sink")

    limits: dict[str, Any] = {"supply": supply, "demand": demand}
    if vertex_capacity is not None:
        through_vertex = np.full(g.num_vertices, vertex_capacity)
        through_vertex[sources] = through_vertex[sinks] = np.inf
        limits["vertex_capacity"] = through_vertex
    flow = max_flow(g, sources, sinks, **limits, method=method, r=r, threads=threads, progress=on_terminal())

    results: list[Any] = [flow]
    facts: Facts = {
        "capacity": weights_in_use(g, "capacity", options),
        "method": flow.method,
        "value": number(flow.value),
        "cut_edges": flow.cut_edges.size,
        "source_side": share_of_vertices(flow.source_side),
    }
    if vertex_capacity is not None:
        facts["cut_vertices"] = flow.cut_vertices.size
    if paths:
        flow_paths = decompose_flow(flow)
        results.append(flow_paths)
        facts["paths"] = len(flow_paths)
    outputs.finish(g, results, facts)


@click.command()
@graph_argument
@click.option("--amounts", type=FILE, help="A table with the columns id, and supply or demand or both.")
@click.option("--lower", metavar="NAME", help="The graph's column of lower bounds.")
@method_option(feasible_flow.METHODS)
@result_options("each edge's flow, or whether it is in the cut,", lines=False)
def feasible(
    graph: Path, amounts: Path | None, lower: str | None, method: Any, threads: int | None, **options: Any
) -> None:
    """Find a flow that meets supplies, demands and lower bounds exactly, or a cut that forbids one."""
    outputs, g = Outputs.begin(graph, options, amounts)
    supply_and_demand = _read_amounts(g, amounts) if amounts else ()

    found = feasible_flow.feasible_flow(
        g, *supply_and_demand, lower=lower or 0, method=method, threads=threads, progress=on_terminal()
    )

    facts = {
        "capacity": weights_in_use(g, "capacity", options),
        "method": found.method,
        "feasible": "yes" if found.feasible else f"no; a cut of {found.cut_edges.size} edges is too small",
    }
    outputs.finish(g, [found], facts)


def _read_amounts(g: Graph, path: Path) -> tuple[Array, Array]:
    """Each vertex's supply and demand. The rows of one vertex add up, and a missing column is all zero."""
    rows = read_table(path, Options(), lambda cells: names.find_column(cells, _ID_COLUMNS) is not None)
    id_column = rows.find(_ID_COLUMNS, None, "")
    supply_column = rows.find(("supply",), None, "")
    demand_column = rows.find(("demand",), None, "")
    if id_column is None or (supply_column is None and demand_column is None):
        raise rows.lacks("columns 'id' and 'supply' or 'demand'", "give it those")
    vertices = vertices_in_column(g, rows, id_column)

    def by_vertex(column: int | None) -> Array:
        amounts = np.zeros_like(vertices) if column is None else rows.numbers(column)
        total = np.zeros(g.num_vertices, amounts.dtype)
        np.add.at(total, vertices, amounts)
        return total

    return by_vertex(supply_column), by_vertex(demand_column)


@click.command()
@graph_argument
@click.option("--left", metavar="IDS", multiple=True, help="The vertices of one side.  [default: found]")
@method_option(METHODS, "miller-naor")
@result_options("the matched edges")
def matching(graph: Path, left: tuple[str, ...], method: Any, threads: int | None, **options: Any) -> None:
    """Find a maximum matching of a bipartite graph.

    The method miller-naor finds only a perfect one.
    """
    outputs, g = Outputs.begin(graph, options, *left)
    left_side = vertex_arguments(g, left, "--left") if left else None

    solve = perfect_matching if method == "miller-naor" else bipartite_matching
    found = solve(g, left_side, method=method, threads=threads)
    if found is None:
        raise InputError("the graph has no perfect matching; leave out --method for a maximum one")

    is_perfect = 2 * len(found) == g.num_vertices
    outputs.finish(g, [found], {"method": found.method, "edges": len(found), "perfect": yes_or_no(is_perfect)})


COMMANDS = [maxflow, feasible, matching]
