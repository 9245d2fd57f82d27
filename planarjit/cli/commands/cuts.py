"""`mincut`, `cut-tree`, `girth`, `cycle-basis`, `sparsest-cut` and `route`."""

from pathlib import Path
from typing import Any

import click

from planarjit.cli.options import (
    FILE,
    graph_argument,
    graph_options,
    method_option,
    on_terminal,
    output_option,
    plot_option,
    r_option,
    result_options,
    threads_option,
    verify_options,
)
from planarjit.cli.outputs import Facts, Outputs, number, share_of_vertices, weights_in_use
from planarjit.cli.vertices import vertex_argument, vertices_in_column
from planarjit.cuts.commodities.route_demands import route_demands
from planarjit.cuts.commodities.sparsest_cut import METHODS as COMMODITY_METHODS
from planarjit.cuts.commodities.sparsest_cut import SparsestCut, sparsest_cut
from planarjit.cuts.cycles.cycle_basis import minimum_cycle_basis
from planarjit.cuts.cycles.girth import METHODS as GIRTH_METHODS
from planarjit.cuts.cycles.girth import girth
from planarjit.cuts.minimum.min_cut import METHODS as MIN_CUT_METHODS
from planarjit.cuts.minimum.min_cut import min_cut
from planarjit.cuts.trees.cut_tree import METHODS as CUT_TREE_METHODS
from planarjit.cuts.trees.gomory_hu import gomory_hu_tree
from planarjit.graph.graph import Graph
from planarjit.io.options import Options
from planarjit.io.tables import names
from planarjit.io.tables.sources import read_table
from planarjit.io.tables.table_writer import table_target, write_tables
from planarjit.runtime.arrays import Array, Index

_END_COLUMNS = (("source", "sink"), *names.END_PAIRS)


@click.command("mincut")
@graph_argument
@click.option("-s", "--source", metavar="ID", help="A vertex on the source side; needs --sink.")
@click.option("-t", "--sink", metavar="ID", help="A vertex on the other side.")
@r_option
@method_option(MIN_CUT_METHODS)
@result_options("the cut's edges")
def mincut_command(
    graph: Path, source: str | None, sink: str | None, method: Any, r: int | None, threads: int | None, **options: Any
) -> None:
    """Find the minimum cut of a graph, or between two vertices."""
    outputs, g = Outputs.begin(graph, options, source, sink)
    start = _terminal(g, source, "--source")
    end = _terminal(g, sink, "--sink")

    cut = min_cut(g, source=start, sink=end, method=method, r=r, threads=threads, progress=on_terminal())

    facts = {
        "capacity": weights_in_use(g, "capacity", options),
        "method": cut.method,
        "value": number(cut.value),
        "cut_edges": cut.cut_edges.size,
        "source_side": share_of_vertices(cut.source_side),
    }
    outputs.finish(g, [cut], facts)


def _terminal(g: Graph, text: str | None, flag: str) -> int | None:
    return None if text is None else vertex_argument(g, text, flag, "give one, or use maxflow for several")


@click.command("cut-tree")
@graph_argument
@r_option
@method_option(CUT_TREE_METHODS)
@result_options("the tree's edges, or as .arrow the stored tree,", lines=False)
def cut_tree_command(graph: Path, method: Any, r: int | None, threads: int | None, **options: Any) -> None:
    """Find the Gomory-Hu tree of an undirected graph: the minimum cuts of all pairs."""
    outputs, g = Outputs.begin(graph, options)

    tree = gomory_hu_tree(g, method=method, r=r, threads=threads, progress=on_terminal())

    facts = {
        "capacity": weights_in_use(g, "capacity", options),
        "method": tree.method,
        "greatest_cut": number(tree.weight.max(initial=0)),
    }
    outputs.finish(g, [tree], facts)


@click.command("girth")
@graph_argument
@click.option("--as-undirected", is_flag=True, help="Count opposite one-way edges of equal length as one edge.")
@r_option
@method_option(GIRTH_METHODS)
@result_options("the cycle")
def girth_command(
    graph: Path, as_undirected: bool, method: Any, r: int | None, threads: int | None, **options: Any
) -> None:
    """Find a shortest cycle."""
    outputs, g = Outputs.begin(graph, options)

    cycle = girth(g, as_undirected=as_undirected, method=method, r=r, threads=threads, progress=on_terminal())

    facts = {
        "length": weights_in_use(g, "length", options),
        "method": cycle.method,
        "girth": number(cycle.length),
        "cycle_edges": cycle.edges.size,
    }
    outputs.finish(g, [cycle], facts)


@click.command("cycle-basis")
@graph_argument
@click.option("--explicit", is_flag=True, help="Write a row for each edge of each cycle instead.")
@r_option
@method_option(CUT_TREE_METHODS)
@output_option("each cycle's length")
@plot_option
@verify_options
@threads_option
@graph_options
def cycle_basis_command(
    graph: Path, explicit: bool, method: Any, r: int | None, threads: int | None, **options: Any
) -> None:
    """Find a minimum cycle basis of an undirected planar graph."""
    if options["output"]:
        table_target(options["output"])  # a basis cannot be written as lines or as a raster
    outputs, g = Outputs.begin(graph, options)

    basis = minimum_cycle_basis(g, method=method, r=r, threads=threads, progress=on_terminal())

    def save_every_edge(target: Path) -> None:
        write_tables(target, basis.explicit())

    facts = {
        "length": weights_in_use(g, "length", options),
        "method": basis.method,
        "cycles": len(basis),
        "total_length": number(sum(basis.lengths.tolist())),  # Python's integers do not overflow
    }
    outputs.finish(g, [basis], facts, save_every_edge if explicit else None)


@click.command("sparsest-cut")
@graph_argument
@click.argument("demands", type=FILE)
@method_option(COMMODITY_METHODS)
@result_options("the cut's edges")
def sparsest_cut_command(graph: Path, demands: Path, method: Any, threads: int | None, **options: Any) -> None:
    """Find the cut with the least capacity for the demand across it.

    DEMANDS is a table with the columns source, sink, and optionally demand. The sinks must share a face.
    """
    outputs, g = Outputs.begin(graph, options, demands)
    sources, sinks, demand = _read_commodities(g, demands)

    cut = sparsest_cut(g, sources, sinks, demand, method=method, threads=threads, progress=on_terminal())

    facts = {"capacity": weights_in_use(g, "capacity", options), "method": cut.method, **_sparsity_facts(cut)}
    outputs.finish(g, [cut], facts)


@click.command("route")
@graph_argument
@click.argument("demands", type=FILE)
@click.option("--half-integral", is_flag=True, help="Let paths carry halves.")
@click.option(
    "--check-cuts/--no-check-cuts", default=True, help="Whether to look for a narrow cut even if paths exist."
)
@method_option(COMMODITY_METHODS)
@result_options("the paths, or the edges of the cut,")
def route_command(
    graph: Path, demands: Path, half_integral: bool, check_cuts: bool, method: Any, threads: int | None, **options: Any
) -> None:
    """Route demands with low congestion, or find a cut that is too narrow for them.

    DEMANDS is a table with the columns source, sink, and optionally demand. The sinks must share a face.
    """
    outputs, g = Outputs.begin(graph, options, demands)
    sources, sinks, demand = _read_commodities(g, demands)

    routing = route_demands(
        g,
        sources,
        sinks,
        demand,
        half_integral=half_integral,
        check_cuts=check_cuts,
        method=method,
        threads=threads,
        progress=on_terminal(),
    )

    facts: Facts = {"capacity": weights_in_use(g, "capacity", options), "method": routing.method}
    if routing.cut is None:
        feasible = "yes" if routing._cuts_are_checked else "not checked"
        facts |= {"feasible": feasible, "paths": routing.amount.size, "congestion": number(routing.congestion)}
    else:
        facts |= {"feasible": "no", **_sparsity_facts(routing.cut)}
    outputs.finish(g, [routing], facts)


def _sparsity_facts(cut: SparsestCut) -> Facts:
    return {
        "sparsity": number(cut.sparsity),
        "cut_capacity": number(cut.capacity),
        "cut_demand": number(cut.demand),
        "cut_edges": cut.cut_edges.size,
    }


def _read_commodities(g: Graph, path: Path) -> tuple[Index, Index, Array | int]:
    """The source, sink and demand of each row. Without a column of demands, each is 1."""
    rows = read_table(path, Options(), lambda cells: names.find_pair(cells, _END_COLUMNS) is not None)
    end_columns = names.find_pair(rows.names, _END_COLUMNS)
    if end_columns is None:
        raise rows.lacks("columns 'source' and 'sink'", "give it those")
    sources, sinks = (vertices_in_column(g, rows, column) for column in end_columns)

    demand_column = rows.find(("demand",), None, "")
    if demand_column is None:
        return sources, sinks, 1
    demand = rows.numbers(demand_column)
    if (demand < 0).any():
        raise rows.error(int((demand < 0).argmax()), "the demand is negative; give zero or more")
    return sources, sinks, demand


COMMANDS = [mincut_command, cut_tree_command, girth_command, cycle_basis_command, sparsest_cut_command, route_command]
