"""`prices`, `detours` and `to-cycle`."""

from pathlib import Path
from typing import Any

import click
import numpy as np
import pyarrow as pa

from planarjit.cli.arguments import (
    FILE,
    graph_options,
    method_option,
    on_terminal,
    output_option,
    r_option,
    threads_option,
)
from planarjit.cli.outputs import Outputs, number, result_options, weights_in_use
from planarjit.cli.vertices import vertex_argument, vertex_arguments
from planarjit.errors import NegativeCycleError
from planarjit.graph.internals import internals
from planarjit.oracles.cycle_distances import CycleDistances
from planarjit.paths.negative import negative_lengths
from planarjit.paths.negative.prices import feasible_prices, negative_cycle
from planarjit.paths.path import distance_column
from planarjit.paths.replacement import replacement_paths


@click.command()
@click.argument("graph", type=FILE)
@r_option
@method_option(negative_lengths.METHODS)
@result_options("each vertex's price, or the cycle,")
def prices(graph: Path, method: str, r: int | None, threads: int | None, **options: Any) -> None:
    """Find prices that make every length zero or more, or else a negative cycle."""
    outputs, g = Outputs.begin(graph, options)
    facts: dict[str, Any] = {"length": weights_in_use(g, "length", options)}
    try:
        found: Any = feasible_prices(g, method=method, r=r, threads=threads, progress=on_terminal())
        facts |= {"method": found.method, "negative_cycle": "none", "lowest_price": number(found.price.min(initial=0))}
    except NegativeCycleError:
        found = negative_cycle(g, method=method, r=r, threads=threads)
        facts |= {"method": found.method, "negative_cycle": f"{found.edges.size} edges, length {number(found.length)}"}
    outputs.finish(g, [found], facts)


@click.command()
@click.argument("graph", type=FILE)
@click.option("-s", "--source", metavar="ID", required=True, help="Where the path starts.")
@click.option("-t", "--target", metavar="ID", required=True, help="Where it ends.")
@click.option("--without", metavar="EDGE", type=int, help="Report the path that avoids this edge, numbered from 0.")
@method_option(replacement_paths.METHODS)
@result_options("the distance without each edge of the path, or with --without the detour,")
def detours(
    graph: Path, source: str, target: str, without: int | None, method: str, threads: int | None, **options: Any
) -> None:
    """Find what the loss of each edge of a shortest path would cost."""
    outputs, g = Outputs.begin(graph, options, source, target)
    ends = vertex_argument(g, source, "--source"), vertex_argument(g, target, "--target")
    found = replacement_paths.replacement_paths(g, *ends, method=method, threads=threads, progress=on_terminal())
    facts: dict[str, Any] = {"length": weights_in_use(g, "length", options), "method": found.method}
    facts |= {"distance": number(found.path.length), "path_edges": found.edges.size}
    results: list[Any] = [found]
    if found.edges.size:
        facts["worst"] = f"{number(found.distance.max())} without edge {found.edges[found.distance.argmax()]}"
    if without is not None:
        results.append(found.detour(without))
        facts["detour"] = number(results[-1].length)
    outputs.finish(g, results, facts)


@click.command("to-cycle")
@click.argument("graph", type=FILE)
@click.option(
    "--cycle", metavar="IDS", required=True, help="Its vertices in order: ids with commas between, or a file."
)
@click.option("-s", "--source", "--sources", metavar="ID", multiple=True, required=True, help="Where paths start.")
@output_option("a row for each source and vertex of the cycle", required=True)
@r_option
@threads_option
@graph_options
def to_cycle(
    graph: Path, cycle: str, source: tuple[str, ...], r: int | None, threads: int | None, **options: Any
) -> None:
    """Find the distances from some vertices to all of a cycle in a planar graph."""
    outputs, g = Outputs.begin(graph, options, cycle, *source)
    sources, around = vertex_arguments(g, source, "--source"), vertex_arguments(g, [cycle], "--cycle")
    found = CycleDistances(g, around, r=r, threads=threads, progress=on_terminal())
    ends = {
        "source": internals(g).ids.take(sources.repeat(around.size)),
        "target": internals(g).ids.take(np.tile(around, sources.size)),
    }
    table = pa.table(ends | {"distance": distance_column(np.ravel([found.distances(vertex) for vertex in sources]))})
    outputs.finish(g, [table], {"length": weights_in_use(g, "length", options), "pairs": table.num_rows})
