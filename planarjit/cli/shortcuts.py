"""`best-shortcut`, `worst-shortcut` and `shortcut-stretches`."""

from pathlib import Path
from typing import Any

import click
import numpy as np
import pyarrow as pa

from planarjit.cli.arguments import (
    FILE,
    all_of,
    graph_options,
    method_option,
    metric_option,
    on_terminal,
    output_option,
    plot_option,
    threads_option,
)
from planarjit.cli.outputs import Outputs, lengths_in_use, number, verify_option
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.io.write import write
from planarjit.metrics.new_edge import best_and_worst
from planarjit.paths.path import distance_column

_options = all_of(
    click.argument("graph", type=FILE),
    metric_option,
    plot_option,
    threads_option,
    graph_options,
)


@click.command("best-shortcut")
@method_option(best_and_worst.BEST_METHODS.names)
@output_option("the edge and its witness")
@verify_option
@_options
def best_edge(graph: Path, **options: Any) -> None:
    """Find the new edge that lowers the stretch factor most."""
    _report_edge(*_solve(best_and_worst.best_shortcut, graph, options))


@click.command("worst-shortcut")
@method_option(best_and_worst.WORST_METHODS.names)
@output_option("the edge and its witness")
@verify_option
@_options
def worst_edge(graph: Path, **options: Any) -> None:
    """Find the new edge that lowers the stretch factor least."""
    _report_edge(*_solve(best_and_worst.worst_shortcut, graph, options))


@click.command("shortcut-stretches")
@method_option(best_and_worst.TABLE_METHODS.names)
@output_option("a row for each pair of vertices")
@_options
def every_edge(graph: Path, **options: Any) -> None:
    """Find the stretch factor after each possible new edge.

    The plot colours a vertex by the best edge that ends there.
    """
    outputs, g, table, facts = _solve(best_and_worst.shortcut_stretches, graph, options)

    def save(target: Path) -> None:
        tail, head = np.triu_indices(len(table), 1)
        ends = {"tail": internals(g).ids.take(tail), "head": internals(g).ids.take(head)}
        write(pa.table(ends | {"stretch": distance_column(table[tail, head])}), target)

    facts |= {"stretch_before": number(table[0, 0]), "least_stretch": number(table.min())}
    outputs.finish(g, [table.min(axis=1)], facts, save)


def _solve(solver: Any, graph: Path, options: dict[str, Any]) -> tuple[Outputs, Graph, Any, dict[str, Any]]:
    own = {name: options.pop(name) for name in ("metric", "method", "threads")}
    outputs, g = Outputs.begin(graph, options)
    length = "length" if options["length"] else None
    found = solver(g, **own, length=length, progress=on_terminal())
    return outputs, g, found, {"length": lengths_in_use(g, options, own["metric"])}


def _report_edge(outputs: Outputs, g: Graph, found: best_and_worst.Shortcut, facts: dict[str, Any]) -> None:
    ids = internals(g).ids.take(np.array([*found.pair, *found.witness])).to_pylist()
    facts |= {"method": found.method, "shortcut": "{} to {}".format(*ids[:2]), "stretch_before": number(found.before)}
    outputs.finish(g, [found], facts | {"stretch_after": number(found.value), "witness": "{} to {}".format(*ids[2:])})
