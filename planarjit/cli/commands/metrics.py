"""The measures over all pairs of vertices, and the effect of one new edge on the stretch factor."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
import numpy as np
import pyarrow as pa

from planarjit import distributed
from planarjit.cli.commands.distributed import refuse_on_cluster, report_parts
from planarjit.cli.inputs import note_if_stored
from planarjit.cli.messages import current_wording
from planarjit.cli.options import (
    all_of,
    graph_argument,
    graph_options,
    method_option,
    metric_option,
    on_terminal,
    output_option,
    plot_option,
    r_option,
    result_options,
    scheduler_option,
    threads_option,
    verify_options,
)
from planarjit.cli.outputs import Facts, Outputs, number, weights_in_use
from planarjit.cli.vertices import ids_of, spell_ids
from planarjit.distributed._measures import sum_of_shares
from planarjit.errors import InputError
from planarjit.graph.graph import Graph
from planarjit.io.read import read
from planarjit.io.write import write
from planarjit.metrics import all_distances
from planarjit.metrics.detour import maximum_detour
from planarjit.metrics.distances.distance_sums import distance_sums, wiener_index
from planarjit.metrics.distances.eccentricity import diameter, eccentricities
from planarjit.metrics.new_edge import best_and_worst
from planarjit.metrics.stretch import stretch_factor
from planarjit.paths.path import distance_column
from planarjit.runtime.arrays import Array

_SOLVER_FLAGS = ("reachable", "r", "metric", "method", "threads")

_all_pairs_options = all_of(
    graph_argument,
    click.option("--reachable", is_flag=True, help="Count only the pairs that have a path."),
    r_option,
    scheduler_option,
)
_new_edge_options = all_of(graph_argument, metric_option, plot_option, threads_option, graph_options)


def _solve(solver: Callable[..., Any], graph: Path, options: dict[str, Any]) -> tuple[Outputs, Graph, Any, Facts]:
    """Read the graph, and pass the solver those of its flags that the command has. The facts name the lengths."""
    keywords = {name: options.pop(name) for name in _SOLVER_FLAGS if name in options}
    outputs, g = Outputs.begin(graph, options)

    # A metric also measures the edges, unless a column is named. Reading has renamed that column to "length".
    if "metric" in keywords and options["length"]:
        keywords["length"] = "length"
    found = solver(g, **keywords, progress=on_terminal())
    return outputs, g, found, {"length": _lengths_in_use(g, options["length"], keywords.get("metric"))}


def _solve_on_cluster(
    scheduler: str, measure: str, graph: Path, options: dict[str, Any]
) -> tuple[distributed.Parts, Graph, Facts]:
    """Have the cluster write a table with a row for each vertex."""
    keywords = {name: options.pop(name, None) for name in ("reachable", "length", "metric", "output")}
    refuse_on_cluster(**options)
    if keywords["output"] is None:
        raise InputError("--scheduler needs a folder for the parts; give it with -o")

    note_if_stored(graph)
    wording = current_wording()
    wording.conversion_flags = {*wording.conversion_flags, "--no-turns", "--no-zones"}
    parts = distributed.measure(scheduler, measure, graph, **keywords, progress=on_terminal())
    g = read(graph)
    return parts, g, {"length": _lengths_in_use(g, keywords["length"], keywords["metric"])}


def _lengths_in_use(g: Graph, column: str | None, metric: str | None) -> str:
    return metric if metric and not column else weights_in_use(g, "length", {"length": column})


def _column(parts: distributed.Parts, name: str) -> Array:
    """One column of all the parts. A null stands for infinity."""
    return parts.to_arrow()[name].fill_null(np.inf).to_numpy()


def _pair(g: Graph, pair: tuple[int, int]) -> str:
    return spell_ids(g, pair, " to ")


# Measures over all pairs.


@click.command("diameter")
@_all_pairs_options
@method_option(all_distances.METHODS)
@result_options("the pair and its distance", lines=False)
def diameter_command(graph: Path, scheduler: str | None, **options: Any) -> None:
    """Find the greatest distance."""
    if scheduler is not None:
        parts, g, facts = _solve_on_cluster(scheduler, "eccentricities", graph, options)
        report_parts(parts, **facts, diameter=number(_column(parts, "eccentricity").max()))
        return

    outputs, g, found, facts = _solve(diameter, graph, options)
    facts |= {"method": found.method, "diameter": number(found.value), "pair": _pair(g, found.pair)}
    outputs.finish(g, [found], facts)


@click.command("eccentricities")
@_all_pairs_options
@method_option(all_distances.METHODS)
@result_options("each vertex's eccentricity", lines=False)
def eccentricities_command(graph: Path, scheduler: str | None, **options: Any) -> None:
    """Find the greatest distance from each vertex."""
    if scheduler is not None:
        parts, g, facts = _solve_on_cluster(scheduler, "eccentricities", graph, options)
        report_parts(parts, **facts, **_radius_and_diameter(_column(parts, "eccentricity")))
        return

    outputs, g, found, facts = _solve(eccentricities, graph, options)
    facts |= {"method": found.method, **_radius_and_diameter(found.eccentricity)}
    outputs.finish(g, [found], facts)


def _radius_and_diameter(eccentricity: Array) -> Facts:
    return {"radius": number(eccentricity.min(initial=np.inf)), "diameter": number(eccentricity.max(initial=0))}


@click.command("closeness")
@_all_pairs_options
@method_option(all_distances.METHODS)
@result_options("each vertex's sum and closeness", lines=False)
def closeness_command(graph: Path, scheduler: str | None, **options: Any) -> None:
    """Sum the distances from each vertex."""
    if scheduler is not None:
        parts, g, facts = _solve_on_cluster(scheduler, "distance_sums", graph, options)
        report_parts(parts, **facts, greatest_closeness=_column(parts, "closeness").max(initial=0))
        return

    outputs, g, found, facts = _solve(distance_sums, graph, options)
    facts |= {"method": found.method, "greatest_closeness": found.closeness.max(initial=0)}
    outputs.finish(g, [found], facts)


@click.command("wiener")
@_all_pairs_options
@method_option(all_distances.METHODS)
@result_options("the index", lines=False)
def wiener_command(graph: Path, scheduler: str | None, **options: Any) -> None:
    """Sum the distances of all pairs."""
    if scheduler is not None:
        parts, g, facts = _solve_on_cluster(scheduler, "wiener_index", graph, options)
        report_parts(parts, **facts, wiener_index=number(sum_of_shares(g, parts.to_arrow())))
        return

    outputs, g, found, facts = _solve(wiener_index, graph, options)
    facts |= {"method": found.method, "wiener_index": number(found.value), "pairs": found.pairs}
    outputs.finish(g, [found], facts)


@click.command("stretch")
@_all_pairs_options
@metric_option
@method_option(stretch_factor.METHODS)
@result_options("each vertex's stretch and worst partner", lines=False)
def stretch_command(graph: Path, scheduler: str | None, **options: Any) -> None:
    """Find how much longer than the straight line a shortest path can be."""
    if scheduler is not None:
        parts, g, facts = _solve_on_cluster(scheduler, "stretch_factor", graph, options)
        report_parts(parts, **facts, stretch_factor=number(_column(parts, "stretch").max()))
        return

    outputs, g, found, facts = _solve(stretch_factor.stretch_factor, graph, options)
    facts |= {"method": found.method, "stretch_factor": number(found.value), "pair": _pair(g, found.pair)}
    outputs.finish(g, [found], facts)


@click.command("max-detour")
@graph_argument
@method_option(maximum_detour.METHODS)
@result_options("the two points", lines=False)
def max_detour_command(graph: Path, method: Any, threads: int | None, **options: Any) -> None:
    """Find the worst stretch between any two points on the edges of a plane drawing."""
    outputs, g = Outputs.begin(graph, options)

    found = maximum_detour.maximum_detour(g, method=method, threads=threads, progress=on_terminal())

    points = " and ".join(f"{x:.10g},{y:.10g}" for x, y in found.pair)
    outputs.finish(g, [found], {"method": found.method, "detour": number(found.value), "between": points})


# One new edge.


@click.command("best-shortcut")
@method_option(best_and_worst.BEST_METHODS)
@output_option("the edge and its witness")
@verify_options
@_new_edge_options
def best_shortcut_command(graph: Path, **options: Any) -> None:
    """Find the new edge that lowers the stretch factor most."""
    _find_new_edge(best_and_worst.best_shortcut, graph, options)


@click.command("worst-shortcut")
@method_option(best_and_worst.WORST_METHODS)
@output_option("the edge and its witness")
@verify_options
@_new_edge_options
def worst_shortcut_command(graph: Path, **options: Any) -> None:
    """Find the new edge that lowers the stretch factor least."""
    _find_new_edge(best_and_worst.worst_shortcut, graph, options)


def _find_new_edge(solver: Callable[..., Any], graph: Path, options: dict[str, Any]) -> None:
    outputs, g, found, facts = _solve(solver, graph, options)
    facts |= {
        "method": found.method,
        "shortcut": _pair(g, found.pair),
        "stretch_before": number(found.before),
        "stretch_after": number(found.value),
        "witness": _pair(g, found.witness),
    }
    outputs.finish(g, [found], facts)


@click.command("shortcut-stretches")
@method_option(best_and_worst.TABLE_METHODS)
@output_option("a row for each pair of vertices")
@_new_edge_options
def shortcut_stretches_command(graph: Path, **options: Any) -> None:
    """Find the stretch factor after each possible new edge.

    The plot colours a vertex by the best edge that ends there.
    """
    outputs, g, stretch, facts = _solve(best_and_worst.shortcut_stretches, graph, options)

    def save_pairs(target: Path) -> None:
        tail, head = np.triu_indices(len(stretch), 1)
        ends = {"tail": ids_of(g).take(tail), "head": ids_of(g).take(head)}
        write(pa.table(ends | {"stretch": distance_column(stretch[tail, head])}), target)

    # A new loop changes nothing, so the diagonal holds the stretch factor of the graph as it is.
    facts |= {"stretch_before": number(stretch[0, 0]), "least_stretch": number(stretch.min())}
    outputs.finish(g, [stretch.min(axis=1)], facts, save_pairs)


COMMANDS = [
    diameter_command,
    eccentricities_command,
    closeness_command,
    wiener_command,
    stretch_command,
    max_detour_command,
    best_shortcut_command,
    worst_shortcut_command,
    shortcut_stretches_command,
]
