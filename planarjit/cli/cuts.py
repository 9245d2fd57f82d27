"""`cut-tree` and `cycle-basis`."""

from pathlib import Path
from typing import Any

import click

from planarjit.cli.arguments import (
    FILE,
    graph_options,
    method_option,
    on_terminal,
    output_option,
    plot_option,
    r_option,
    threads_option,
)
from planarjit.cli.outputs import Outputs, number, result_options, verify_option, weights_in_use
from planarjit.cuts.cycles import cycle_basis
from planarjit.cuts.trees import gomory_hu
from planarjit.cuts.trees.cut_tree import METHODS
from planarjit.io.tables.table_writer import table_target, write_tables


@click.command("cut-tree")
@click.argument("graph", type=FILE)
@r_option
@method_option(METHODS.names)
@result_options("the tree's edges, or as .arrow the stored tree,", lines=False)
def cut_tree(graph: Path, method: str, r: int | None, threads: int | None, **options: Any) -> None:
    """Find the Gomory-Hu tree of an undirected graph: the minimum cuts of all pairs."""
    outputs, g = Outputs.begin(graph, options)
    tree = gomory_hu.gomory_hu_tree(g, method=method, r=r, threads=threads, progress=on_terminal())
    facts = {"capacity": weights_in_use(g, "capacity", options), "method": tree.method}
    outputs.finish(g, [tree], facts | {"greatest_cut": number(tree.weight.max(initial=0))})


@click.command("cycle-basis")
@click.argument("graph", type=FILE)
@click.option("--explicit", is_flag=True, help="Write a row for each edge of each cycle instead.")
@r_option
@method_option(METHODS.names)
@output_option("each cycle's length")
@plot_option
@verify_option
@threads_option
@graph_options
def basis(graph: Path, explicit: bool, method: str, r: int | None, threads: int | None, **options: Any) -> None:
    """Find a minimum cycle basis of an undirected planar graph."""
    if options["output"]:
        table_target(options["output"])
    outputs, g = Outputs.begin(graph, options)
    found = cycle_basis.minimum_cycle_basis(g, method=method, r=r, threads=threads, progress=on_terminal())
    facts = {"length": weights_in_use(g, "length", options), "method": found.method, "cycles": len(found)}
    facts["total_length"] = number(sum(found.lengths.tolist()))
    outputs.finish(g, [found], facts, (lambda target: write_tables(target, found.explicit())) if explicit else None)
