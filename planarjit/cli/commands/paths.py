"""`path`, `sssp`, `detours`, `prices` and `ratio-cycle`."""

from pathlib import Path
from typing import Any

import click
import numpy as np

from planarjit.cli.inputs import check_own_graph, holds_oracle, read_graph, refuse_second_graph, refuse_settled_flags
from planarjit.cli.named_tree import with_source_names
from planarjit.cli.options import (
    FILE,
    flags_given,
    geometry_option,
    graph_argument,
    graph_options,
    method_option,
    on_terminal,
    output_option,
    plot_option,
    r_option,
    result_options,
    threads_option,
)
from planarjit.cli.outputs import Facts, Outputs, deliver, number, share_of_vertices, weights_in_use
from planarjit.cli.places import MORE_PLACES, Placing, listed_locations, one_location, place_options
from planarjit.cli.placing import moving_options
from planarjit.cli.vertices import id_files, spell_ids, vertex_argument
from planarjit.errors import InputError, NegativeCycleError
from planarjit.graph.graph import Graph
from planarjit.graph.routes.places import Places
from planarjit.io.tables.table_writer import table_target
from planarjit.io.write import write
from planarjit.oracles.oracle import DistanceOracle
from planarjit.paths import single_source
from planarjit.paths.negative import negative_lengths
from planarjit.paths.negative.prices import feasible_prices, negative_cycle
from planarjit.paths.path import Path as ShortestPath
from planarjit.paths.ratio.ratio_cycle import minimum_ratio_cycle
from planarjit.paths.replacement import replacement_paths
from planarjit.runtime.arrays import NONE

_ONE_PLACE = "An id, or @X,Y for the nearest vertex, or with --move-to edge the nearest place; longitude comes first."


@click.command()
@graph_argument
@click.option(
    "-s",
    "--source",
    "--sources",
    metavar="PLACES",
    multiple=True,
    required=True,
    help=f"Where paths start. {MORE_PLACES}",
)
@click.option("-t", "--target", metavar="PLACE", help="Report the path to this vertex or point.")
@click.option("--reverse", is_flag=True, help="Find the paths from every vertex to its nearest source.")
@click.option("--limit", type=click.FloatRange(0), help="Leave vertices beyond this distance unreached.")
@r_option
@method_option(single_source.METHODS)
@result_options("every vertex's distance, or with --target the path,")
@place_options
def sssp(
    graph: Path,
    source: tuple[str, ...],
    target: str | None,
    reverse: bool,
    limit: float | None,
    method: Any,
    r: int | None,
    threads: int | None,
    **options: Any,
) -> None:
    """Find shortest paths from one or several sources to every vertex."""
    placing = Placing.take_from(options)
    outputs, g = Outputs.begin(graph, options, *source, target)
    sources = listed_locations(g, source, "--source", placing, vertices_first=True)
    if sources.num_missing and len(sources.locations) == 0:
        raise InputError("every source is missing; check the ids, the points' CRS and --max-distance")
    end = None
    if target is not None:
        end = one_location(g, target, "--target", placing, "give one, or leave it out for all distances")

    tree = single_source.shortest_paths(
        g, sources.locations, reverse=reverse, limit=limit, method=method, r=r, threads=threads, progress=on_terminal()
    )

    is_reached = tree.distance < np.inf
    results: list[Any] = [tree]
    facts: Facts = {
        "length": weights_in_use(g, "length", options),
        "method": tree.method,
        **(sources.facts("sources") if sources.num_missing else {}),
        "reached": share_of_vertices(is_reached),
        "furthest": number(tree.distance[is_reached].max()) if is_reached.any() else "none",
    }
    if end is not None:
        found = tree.path(end)
        results.append(found)
        facts |= _path_facts(found)

    def save_with_names(output: Path) -> None:
        write(with_source_names(tree, sources), output, graph=g, geometry=bool(outputs.geometry))

    is_one_vertex = sources.is_found.size == 1 and not isinstance(sources.locations, Places)
    outputs.finish(g, results, facts, None if is_one_vertex or end is not None else save_with_names)


@click.command()
@click.argument("file", metavar="GRAPH_OR_ORACLE", type=FILE)
@click.option("-s", "--source", metavar="PLACE", required=True, help=f"Where the path starts. {_ONE_PLACE}")
@click.option("-t", "--target", metavar="PLACE", required=True, help="Where it ends.")
@click.option("--edges", "by_edges", is_flag=True, help="Print its edges, numbered from 0, in place of its vertices.")
@click.option("--graph", type=FILE, help="With an oracle: its graph, which --plot, lines and points need.")
@output_option("the path")
@geometry_option
@plot_option
@threads_option
@moving_options
@graph_options
def path(
    file: Path, source: str, target: str, by_edges: bool, graph: Path | None, threads: int | None, **options: Any
) -> None:
    """Give directions: a shortest path from a source to a target.

    A graph is searched. A stored oracle answers without a search, by the lengths that it holds.
    """
    placing = Placing.take_from(options)
    outputs = Outputs.take_from(options)
    outputs.check_against(file, graph, options["nodes"], *id_files(source, target))
    oracle = DistanceOracle.load(file, threads=threads) if holds_oracle(file) else None
    if oracle is None:
        refuse_second_graph(file, graph)
    g = read_graph(file, options) if oracle is None else _graph_of_oracle(oracle, graph, options, outputs)
    holder: Any = oracle if g is None else g
    start = one_location(holder, source, "--source", placing)
    end = one_location(holder, target, "--target", placing)

    if oracle is None:
        found = single_source.shortest_paths(holder, start, threads=threads, progress=on_terminal()).path(end)
        facts = {"length": weights_in_use(holder, "length", options), **_path_facts(found)}
    else:
        found = oracle.path(start, end)
        facts = _path_facts(found)

    if by_edges:
        facts["edges"] = ", ".join(map(str, found.edges)) or "none"
    else:
        facts["vertices"] = spell_ids(holder, found.vertices[found.vertices != NONE], ", ") or "none"

    def save(output: Path) -> None:
        write(found, output, graph=g, geometry=bool(outputs.geometry))

    deliver([g, found], outputs.picture, outputs.output, save, facts)


def _graph_of_oracle(
    oracle: DistanceOracle, graph: Path | None, reading: dict[str, Any], outputs: Outputs
) -> Graph | None:
    """Read `--graph`. Without it, refuse whatever needs a graph."""
    refuse_settled_flags(reading)
    if graph is None:
        needing_graph = flags_given(reading | {"picture": outputs.picture, "geometry": outputs.geometry})
        if needing_graph:
            raise InputError(f"{needing_graph[0]} needs the graph, which an oracle does not hold; add it as --graph")
        if outputs.output is not None:
            table_target(outputs.output, "; for lines or a raster, add the oracle's graph as --graph")
        return None

    g = read_graph(graph, reading)
    check_own_graph(oracle, g, graph)
    return g


def _path_facts(found: ShortestPath) -> Facts:
    return {"distance": number(found.length), "path_edges": found.edges.size}


@click.command()
@graph_argument
@click.option("-s", "--source", metavar="ID", required=True, help="Where the path starts.")
@click.option("-t", "--target", metavar="ID", required=True, help="Where it ends.")
@click.option("--without", metavar="EDGE", type=int, help="Report the path that avoids this edge, numbered from 0.")
@method_option(replacement_paths.METHODS)
@result_options("the distance without each edge of the path, or with --without the detour,")
def detours(
    graph: Path, source: str, target: str, without: int | None, method: Any, threads: int | None, **options: Any
) -> None:
    """Find what the loss of each edge of a shortest path would cost."""
    outputs, g = Outputs.begin(graph, options, source, target)
    start = vertex_argument(g, source, "--source")
    end = vertex_argument(g, target, "--target")

    found = replacement_paths.replacement_paths(g, start, end, method=method, threads=threads, progress=on_terminal())

    results: list[Any] = [found]
    facts: Facts = {"length": weights_in_use(g, "length", options), "method": found.method, **_path_facts(found.path)}
    if found.edges.size:
        worst = found.distance.argmax()
        facts["worst"] = f"{number(found.distance[worst])} without edge {found.edges[worst]}"
    if without is not None:
        detour = found.detour(without)
        results.append(detour)
        facts["detour"] = number(detour.length)
    outputs.finish(g, results, facts)


@click.command()
@graph_argument
@r_option
@method_option(negative_lengths.METHODS)
@result_options("each vertex's price, or the cycle,")
def prices(graph: Path, method: Any, r: int | None, threads: int | None, **options: Any) -> None:
    """Find prices that make every length zero or more, or else a negative cycle."""
    outputs, g = Outputs.begin(graph, options)

    try:
        found: Any = feasible_prices(g, method=method, r=r, threads=threads, progress=on_terminal())
        outcome = {"negative_cycle": "none", "lowest_price": number(found.price.min(initial=0))}
    except NegativeCycleError:
        found = negative_cycle(g, method=method, r=r, threads=threads)
        outcome = {"negative_cycle": f"{found.edges.size} edges, length {number(found.length)}"}

    outputs.finish(g, [found], {"length": weights_in_use(g, "length", options), "method": found.method, **outcome})


@click.command("ratio-cycle")
@graph_argument
@click.option("--cost", metavar="NAME", help="The column of costs.  [default: the lengths]")
@click.option("--time", metavar="NAME", help="The column of times.  [default: 1 for every edge]")
@r_option
@method_option(negative_lengths.METHODS)
@result_options("the cycle")
def ratio_cycle(
    graph: Path, cost: str | None, time: str | None, method: Any, r: int | None, threads: int | None, **options: Any
) -> None:
    """Find the cycle with the least ratio of cost to time."""
    outputs, g = Outputs.begin(graph, options)

    found = minimum_ratio_cycle(g, cost, time, method=method, r=r, threads=threads, progress=on_terminal())

    facts = {
        "cost": f"column {cost!r}" if cost else weights_in_use(g, "length", options),
        "time": f"column {time!r}" if time else "1 for every edge",
        "method": found.method,
        "ratio": number(found.ratio),
        "cycle": f"{found.edges.size} edges, cost {number(found.cost)}, time {number(found.time)}",
    }
    outputs.finish(g, [found], facts)


COMMANDS = [path, sssp, detours, prices, ratio_cycle]
