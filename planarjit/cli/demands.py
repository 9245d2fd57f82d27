"""`sparsest-cut` and `route`."""

from pathlib import Path
from typing import Any

import click

from planarjit.cli.arguments import FILE, method_option, on_terminal
from planarjit.cli.outputs import Outputs, number, result_options, weights_in_use
from planarjit.cuts.commodities.route_demands import route_demands
from planarjit.cuts.commodities.sparsest_cut import METHODS, SparsestCut, sparsest_cut
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.io.edges.edge_table import positions_in
from planarjit.io.options import Options
from planarjit.io.tables import names
from planarjit.io.tables.sources import read_table

_ENDS = (("source", "sink"), *names.END_PAIRS)


@click.command("sparsest-cut")
@click.argument("graph", type=FILE)
@click.argument("demands", type=FILE)
@method_option(METHODS)
@result_options("the cut's edges")
def sparsest(graph: Path, demands: Path, method: str, threads: int | None, **options: Any) -> None:
    """Find the cut with the least capacity for the demand across it.

    DEMANDS is a table with the columns source, sink, and optionally demand. The sinks must share a face.
    """
    outputs, g = Outputs.begin(graph, options, str(demands))
    cut = sparsest_cut(g, *_commodities(g, demands), method=method, threads=threads, progress=on_terminal())
    outputs.finish(g, [cut], {"capacity": weights_in_use(g, "capacity", options), "method": cut.method} | _facts(cut))


@click.command()
@click.argument("graph", type=FILE)
@click.argument("demands", type=FILE)
@click.option("--half-integral", is_flag=True, help="Let paths carry halves.")
@method_option(METHODS)
@result_options("the paths, or the edges of the cut,")
def route(graph: Path, demands: Path, half_integral: bool, method: str, threads: int | None, **options: Any) -> None:
    """Route demands with low congestion, or find a cut that is too narrow for them.

    DEMANDS is a table with the columns source, sink, and optionally demand. The sinks must share a face.
    """
    outputs, g = Outputs.begin(graph, options, str(demands))
    found = route_demands(
        g,
        *_commodities(g, demands),
        half_integral=half_integral,
        method=method,
        threads=threads,
        progress=on_terminal(),
    )
    facts: dict[str, Any] = {"capacity": weights_in_use(g, "capacity", options), "method": found.method}
    if found.cut is None:
        facts |= {"feasible": "yes", "paths": found.amount.size, "congestion": number(found.congestion)}
    else:
        facts |= {"feasible": "no"} | _facts(found.cut)
    outputs.finish(g, [found], facts)


def _facts(cut: SparsestCut) -> dict[str, Any]:
    amounts = {"sparsity": cut.sparsity, "cut_capacity": cut.capacity, "cut_demand": cut.demand}
    return {name: number(value) for name, value in amounts.items()} | {"cut_edges": cut.cut_edges.size}


def _commodities(g: Graph, path: Path) -> tuple[Any, Any, Any]:
    rows = read_table(path, Options(), lambda cells: names.find_pair(cells, _ENDS) is not None)
    if (ends := names.find_pair(rows.names, _ENDS)) is None:
        raise rows.lacks("columns 'source' and 'sink'", "give it those")
    sources, sinks = (positions_in(internals(g).ids, rows, column, rows.ids(column), "the graph") for column in ends)
    if (column := rows.find(("demand",), None, "")) is None:
        return sources, sinks, 1
    demand = rows.numbers(column)
    if (demand < 0).any():
        raise rows.error(int((demand < 0).argmax()), "the demand is negative; give zero or more")
    return sources, sinks, demand
