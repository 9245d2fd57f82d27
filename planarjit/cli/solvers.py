"""`sssp` and `maxflow`."""

from pathlib import Path
from typing import Any

import click
import numpy as np

from planarjit.certificates.verify import verify
from planarjit.cli.arguments import (
    FILE,
    check_distinct,
    check_picture,
    deliver,
    geometry_option,
    graph_options,
    id_files,
    on_terminal,
    output_option,
    plot_option,
    threads_option,
    vertex_arguments,
    weights_in_use,
)
from planarjit.errors import InputError
from planarjit.flows import max_flow as flows
from planarjit.flows.decomposition import decompose_flow
from planarjit.flows.methods import METHODS
from planarjit.graph.graph import Graph
from planarjit.io.read import read
from planarjit.io.write import output_target, write
from planarjit.paths import single_source

_SEVERAL = "Repeat it, or give ids with commas between, a file of ids, or @X,Y for the nearest."
_verify_option = click.option("--verify", "checked", is_flag=True, help="Check the result's certificate.")


@click.command()
@click.argument("graph", type=FILE)
@click.option("-s", "--source", metavar="ID", multiple=True, required=True, help=f"Where paths start. {_SEVERAL}")
@click.option("-t", "--target", metavar="ID", help="Report the path to this vertex.")
@click.option("--limit", type=click.FloatRange(0), help="Leave vertices beyond this distance unreached.")
@output_option("every vertex's distance, or with --target the path,")
@click.option("--method", type=click.Choice(single_source.METHODS), default="auto", show_default=True)
@geometry_option
@plot_option
@_verify_option
@threads_option
@graph_options
def sssp(
    graph: Path,
    source: tuple[str, ...],
    target: str | None,
    limit: float | None,
    output: Path | None,
    method: str,
    geometry: bool,
    picture: Path | None,
    checked: bool,
    threads: int | None,
    **reading: Any,
) -> None:
    """Find shortest paths from one or several sources."""
    inputs = graph, reading["nodes"], *id_files(*source, target)
    check_distinct(output and output_target(output), *inputs)
    check_picture(picture, *inputs, output)
    g = read(graph, **reading)
    sources = vertex_arguments(g, source, "--source")
    targets = vertex_arguments(g, [] if target is None else [target], "--target")
    if target is not None and targets.size != 1:
        raise InputError(f"--target names {targets.size} vertices; give one, or leave it out for all distances")
    tree = single_source.shortest_paths(g, sources, limit=limit, method=method, threads=threads, progress=on_terminal())
    reached = tree.distance[tree.distance < np.inf]
    facts: dict[str, Any] = {"length": weights_in_use(g, "length", reading), "method": tree.method}
    facts |= {"reached": f"{reached.size} of {g.num_vertices} vertices", "furthest": _number(reached.max())}
    results: list[Any] = [tree]
    if target is not None:
        results.append(path := tree.path(targets[0]))
        facts |= {"distance": _number(path.length), "path_edges": path.edges.size}
    _finish(g, results, facts, checked, output, geometry, picture)


@click.command()
@click.argument("graph", type=FILE)
@click.option("-s", "--source", metavar="ID", multiple=True, help=f"Where flow starts. {_SEVERAL}")
@click.option("-t", "--sink", metavar="ID", multiple=True, help="Where it ends. A .max file names both itself.")
@click.option("--supply", type=click.FloatRange(0), help="The most that each source gives.")
@click.option("--demand", type=click.FloatRange(0), help="The most that each sink takes.")
@click.option("--vertex-capacity", type=click.FloatRange(0), help="The most through each vertex that is no terminal.")
@click.option("--paths", is_flag=True, help="Split the flow into paths, and write those.")
@output_option("each edge's flow, and whether it is in the cut,")
@click.option("--method", type=click.Choice(METHODS), default="auto", show_default=True)
@geometry_option
@plot_option
@_verify_option
@threads_option
@graph_options
def maxflow(
    graph: Path,
    source: tuple[str, ...],
    sink: tuple[str, ...],
    supply: float | None,
    demand: float | None,
    vertex_capacity: float | None,
    paths: bool,
    output: Path | None,
    method: str,
    geometry: bool,
    picture: Path | None,
    checked: bool,
    threads: int | None,
    **reading: Any,
) -> None:
    """Find a maximum flow and a minimum cut."""
    inputs = graph, reading["nodes"], *id_files(*source, *sink)
    check_distinct(output and output_target(output), *inputs)
    check_picture(picture, *inputs, output)
    g = read(graph, **reading)
    sources = vertex_arguments(g, source, "--source") if source else g.sources
    sinks = vertex_arguments(g, sink, "--sink") if sink else g.sinks
    if sources.size == 0 or sinks.size == 0:
        raise InputError(f"{graph} names no {'sink' if sources.size else 'source'}; give --source and --sink")
    limits: dict[str, Any] = {"supply": supply, "demand": demand}
    if vertex_capacity is not None:
        limits["vertex_capacity"] = np.full(g.num_vertices, vertex_capacity)
        limits["vertex_capacity"][np.r_[sources, sinks]] = np.inf
    result = flows.max_flow(g, sources, sinks, **limits, method=method, threads=threads, progress=on_terminal())
    facts: dict[str, Any] = {
        "capacity": weights_in_use(g, "capacity", reading),
        "method": result.method,
        "value": _number(result.value),
        "cut_edges": result.cut_edges.size,
        "source_side": f"{np.count_nonzero(result.source_side)} of {g.num_vertices} vertices",
    }
    results: list[Any] = [result]
    if vertex_capacity is not None:
        facts["cut_vertices"] = result.cut_vertices.size
    if paths:
        results.append(decompose_flow(result))
        facts["paths"] = len(results[-1])
    _finish(g, results, facts, checked, output, geometry, picture)


def _number(value: float) -> str:
    return str(value).removesuffix(".0")


def _finish(
    g: Graph,
    results: list[Any],
    facts: dict[str, Any],
    checked: bool,
    output: Path | None,
    geometry: bool,
    picture: Path | None,
) -> None:
    """Verify the first result, write the last, and draw them all."""
    if checked and verify(g, results[0]):
        facts["verified"] = "yes"
    deliver(g, results, picture, output, lambda target: write(results[-1], target, geometry=geometry), facts)
