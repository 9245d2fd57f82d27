"""`diameter`, `eccentricities`, `closeness`, `wiener`, `stretch` and `max-detour`."""

from pathlib import Path
from typing import Any

import click
import numpy as np

from planarjit import distributed
from planarjit.cli.arguments import FILE, all_of, method_option, metric_option, on_terminal, r_option
from planarjit.cli.cluster import refuse_on_cluster, report_parts, scheduler_option
from planarjit.cli.outputs import Outputs, lengths_in_use, number, result_options
from planarjit.distributed._measures import sum_of_shares
from planarjit.errors import InputError
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.io.read import read
from planarjit.metrics import all_distances
from planarjit.metrics.detour import maximum_detour
from planarjit.metrics.distances.distance_sums import distance_sums, wiener_index
from planarjit.metrics.distances.eccentricity import diameter, eccentricities
from planarjit.metrics.stretch import stretch_factor
from planarjit.runtime.arrays import Array

_options = all_of(
    click.argument("graph", type=FILE),
    click.option("--reachable", is_flag=True, help="Count only the pairs that have a path."),
    r_option,
    scheduler_option,
)


def _solve(
    solver: Any, graph: Path, options: dict[str, Any], **more: Any
) -> tuple[Outputs, Graph, Any, dict[str, Any]]:
    own = {name: options.pop(name) for name in ("reachable", "r", "method", "threads")}
    outputs, g = Outputs.begin(graph, options)
    found = solver(g, **own, **more, progress=on_terminal())
    return outputs, g, found, {"length": lengths_in_use(g, options, more.get("metric")), "method": found.method}


def _spread(
    scheduler: str, name: str, graph: Path, options: dict[str, Any], metric: str | None = None
) -> tuple[distributed.Parts, Graph, dict[str, Any]]:
    """Have the cluster write a table of all vertices."""
    own = {option: options.pop(option) for option in ("reachable", "length", "output")}
    refuse_on_cluster(**options)
    if own["output"] is None:
        raise InputError("--scheduler needs a folder for the parts; give it with -o")
    parts = distributed.measure(scheduler, name, graph, **own, metric=metric, progress=on_terminal())
    g = read(graph)
    return parts, g, {"length": lengths_in_use(g, own, metric)}


def _column(parts: distributed.Parts, name: str) -> Array:
    return parts.to_arrow()[name].fill_null(np.inf).to_numpy()


def _extremes(eccentricity: Array) -> dict[str, str]:
    return {"radius": number(eccentricity.min(initial=np.inf)), "diameter": number(eccentricity.max(initial=0))}


def _pair(g: Graph, pair: tuple[int, int]) -> str:
    return " to ".join(map(str, internals(g).ids.take(np.array(pair)).to_pylist()))


@click.command("diameter")
@_options
@method_option(all_distances.METHODS.names)
@result_options("the pair and its distance", lines=False)
def greatest_distance(graph: Path, scheduler: str | None, **options: Any) -> None:
    """Find the greatest distance."""
    if scheduler is not None:
        parts, g, facts = _spread(scheduler, "eccentricities", graph, options)
        report_parts(parts, **facts, diameter=number(_column(parts, "eccentricity").max()))
        return
    outputs, g, found, facts = _solve(diameter, graph, options)
    outputs.finish(g, [found], facts | {"diameter": number(found.value), "pair": _pair(g, found.pair)})


@click.command("eccentricities")
@_options
@method_option(all_distances.METHODS.names)
@result_options("each vertex's eccentricity", lines=False)
def farthest(graph: Path, scheduler: str | None, **options: Any) -> None:
    """Find the greatest distance from each vertex."""
    if scheduler is not None:
        parts, g, facts = _spread(scheduler, "eccentricities", graph, options)
        report_parts(parts, **facts, **_extremes(_column(parts, "eccentricity")))
        return
    outputs, g, found, facts = _solve(eccentricities, graph, options)
    outputs.finish(g, [found], facts | _extremes(found.eccentricity))


@click.command()
@_options
@method_option(all_distances.METHODS.names)
@result_options("each vertex's sum and closeness", lines=False)
def closeness(graph: Path, scheduler: str | None, **options: Any) -> None:
    """Sum the distances from each vertex."""
    if scheduler is not None:
        parts, g, facts = _spread(scheduler, "distance_sums", graph, options)
        report_parts(parts, **facts, greatest_closeness=_column(parts, "closeness").max(initial=0))
        return
    outputs, g, found, facts = _solve(distance_sums, graph, options)
    outputs.finish(g, [found], facts | {"greatest_closeness": found.closeness.max(initial=0)})


@click.command()
@_options
@method_option(all_distances.METHODS.names)
@result_options("the index", lines=False)
def wiener(graph: Path, scheduler: str | None, **options: Any) -> None:
    """Sum the distances of all pairs."""
    if scheduler is not None:
        parts, g, facts = _spread(scheduler, "wiener_index", graph, options)
        report_parts(parts, **facts, wiener_index=number(sum_of_shares(g, parts.to_arrow())))
        return
    outputs, g, found, facts = _solve(wiener_index, graph, options)
    outputs.finish(g, [found], facts | {"wiener_index": number(found.value), "pairs": found.pairs})


@click.command("stretch")
@_options
@metric_option
@method_option(stretch_factor.METHODS.names)
@result_options("each vertex's stretch and worst partner", lines=False)
def worst_stretch(graph: Path, scheduler: str | None, metric: str | None, **options: Any) -> None:
    """Find how much longer than the straight way a shortest path can be."""
    if scheduler is not None:
        parts, g, facts = _spread(scheduler, "stretch_factor", graph, options, metric)
        report_parts(parts, **facts, stretch_factor=number(_column(parts, "stretch").max()))
        return
    length = "length" if options["length"] else None
    outputs, g, found, facts = _solve(stretch_factor.stretch_factor, graph, options, metric=metric, length=length)
    outputs.finish(g, [found], facts | {"stretch_factor": number(found.value), "pair": _pair(g, found.pair)})


@click.command("max-detour")
@click.argument("graph", type=FILE)
@method_option(maximum_detour.METHODS.names)
@result_options("the two points", lines=False)
def max_detour(graph: Path, method: str, threads: int | None, **options: Any) -> None:
    """Find the worst stretch between any two points on the edges of a plane drawing."""
    outputs, g = Outputs.begin(graph, options)
    found = maximum_detour.maximum_detour(g, method=method, threads=threads, progress=on_terminal())
    points = " and ".join(f"{x:.10g},{y:.10g}" for x, y in found.pair)
    outputs.finish(g, [found], {"method": found.method, "detour": number(found.value), "between": points})
