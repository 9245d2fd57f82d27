"""`sssp` and `maxflow`."""

from pathlib import Path
from typing import Any

import click
import numpy as np

from planarjit.cli.arguments import FILE, method_option, on_terminal, r_option
from planarjit.cli.outputs import Outputs, number, result_options, weights_in_use
from planarjit.cli.vertices import vertex_argument, vertex_arguments
from planarjit.errors import InputError
from planarjit.flows import max_flow as flows
from planarjit.flows.applications.decomposition import decompose_flow
from planarjit.flows.methods import METHODS
from planarjit.paths import single_source

_SEVERAL = "Repeat it, or give ids with commas between, a file of ids, or @X,Y for the nearest."


@click.command()
@click.argument("graph", type=FILE)
@click.option(
    "-s", "--source", "--sources", metavar="ID", multiple=True, required=True, help=f"Where paths start. {_SEVERAL}"
)
@click.option("-t", "--target", metavar="ID", help="Report the path to this vertex.")
@click.option("--limit", type=click.FloatRange(0), help="Leave vertices beyond this distance unreached.")
@r_option
@method_option(single_source.METHODS)
@result_options("every vertex's distance, or with --target the path,")
def sssp(
    graph: Path,
    source: tuple[str, ...],
    target: str | None,
    limit: float | None,
    method: str,
    r: int | None,
    threads: int | None,
    **reading: Any,
) -> None:
    """Find shortest paths from one or several sources."""
    outputs, g = Outputs.begin(graph, reading, *source, target)
    sources = vertex_arguments(g, source, "--source")
    remedy = "give one, or leave it out for all distances"
    end = None if target is None else vertex_argument(g, target, "--target", remedy)
    tree = single_source.shortest_paths(
        g, sources, limit=limit, method=method, r=r, threads=threads, progress=on_terminal()
    )
    reached = tree.distance[tree.distance < np.inf]
    facts: dict[str, Any] = {"length": weights_in_use(g, "length", reading), "method": tree.method}
    facts |= {"reached": f"{reached.size} of {g.num_vertices} vertices", "furthest": number(reached.max())}
    results: list[Any] = [tree]
    if end is not None:
        results.append(path := tree.path(end))
        facts |= {"distance": number(path.length), "path_edges": path.edges.size}
    outputs.finish(g, results, facts)


@click.command()
@click.argument("graph", type=FILE)
@click.option("-s", "--source", "--sources", metavar="ID", multiple=True, help=f"Where flow starts. {_SEVERAL}")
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
    method: str,
    r: int | None,
    threads: int | None,
    **reading: Any,
) -> None:
    """Find a maximum flow and a minimum cut."""
    outputs, g = Outputs.begin(graph, reading, *source, *sink)
    sources = vertex_arguments(g, source, "--source") if source else g.sources
    sinks = vertex_arguments(g, sink, "--sink") if sink else g.sinks
    if sources.size == 0 or sinks.size == 0:
        raise InputError(f"{graph} names no {'sink' if sources.size else 'source'}; give --source and --sink")
    limits: dict[str, Any] = {"supply": supply, "demand": demand}
    if vertex_capacity is not None:
        limits["vertex_capacity"] = np.full(g.num_vertices, vertex_capacity)
        limits["vertex_capacity"][np.r_[sources, sinks]] = np.inf
    result = flows.max_flow(g, sources, sinks, **limits, method=method, r=r, threads=threads, progress=on_terminal())
    facts: dict[str, Any] = {
        "capacity": weights_in_use(g, "capacity", reading),
        "method": result.method,
        "value": number(result.value),
        "cut_edges": result.cut_edges.size,
        "source_side": f"{np.count_nonzero(result.source_side)} of {g.num_vertices} vertices",
    }
    results: list[Any] = [result]
    if vertex_capacity is not None:
        facts["cut_vertices"] = result.cut_vertices.size
    if paths:
        results.append(decompose_flow(result))
        facts["paths"] = len(results[-1])
    outputs.finish(g, results, facts)
