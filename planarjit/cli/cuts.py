"""`mincut`, `cut-tree` and `cycle-basis`."""

from pathlib import Path
from typing import Any

import click
import numpy as np

from planarjit.cli.arguments import (
    FILE,
    check_distinct,
    graph_options,
    method_option,
    on_terminal,
    output_option,
    report,
    threads_option,
    weights_in_use,
)
from planarjit.cli.outputs import Outputs, number, result_options
from planarjit.cuts import cycle_basis, gomory_hu, min_cut
from planarjit.io.read import read
from planarjit.io.table_writer import table_target, write_tables


@click.command()
@click.argument("graph", type=FILE)
@method_option(min_cut.METHODS)
@result_options("the cut's edges")
def mincut(graph: Path, method: str, threads: int | None, **options: Any) -> None:
    """Find the least cut of an undirected graph."""
    outputs, g = Outputs.begin(graph, options)
    cut = min_cut.min_cut(g, method=method, threads=threads, progress=on_terminal())
    facts = {"capacity": weights_in_use(g, "capacity", options), "method": cut.method, "value": number(cut.value)}
    side = f"{np.count_nonzero(cut.source_side)} of {g.num_vertices} vertices"
    outputs.finish(g, [cut], facts | {"cut_edges": cut.cut_edges.size, "source_side": side})


@click.command("cut-tree")
@click.argument("graph", type=FILE)
@method_option(gomory_hu.METHODS)
@result_options("the tree's edges, or as .arrow the stored tree,")
def cut_tree(graph: Path, method: str, threads: int | None, **options: Any) -> None:
    """Find the Gomory-Hu tree of an undirected graph: the minimum cuts of all pairs."""
    outputs, g = Outputs.begin(graph, options)
    tree = gomory_hu.gomory_hu_tree(g, method=method, threads=threads, progress=on_terminal())
    facts = {"capacity": weights_in_use(g, "capacity", options), "method": tree.method}
    outputs.finish(g, [tree], facts | {"greatest_cut": number(tree.weight.max(initial=0))})


@click.command("cycle-basis")
@click.argument("graph", type=FILE)
@click.option("--explicit", is_flag=True, help="Write a row for each edge of each cycle instead.")
@method_option(cycle_basis.METHODS)
@output_option("each cycle's length")
@threads_option
@graph_options
def basis(graph: Path, explicit: bool, method: str, output: Path | None, threads: int | None, **reading: Any) -> None:
    """Find a minimum cycle basis of an undirected planar graph."""
    check_distinct(output and table_target(output), graph, reading["nodes"])
    g = read(graph, **reading)
    found = cycle_basis.minimum_cycle_basis(g, method=method, threads=threads, progress=on_terminal())
    if output is not None:
        write_tables(output, found.explicit() if explicit else [found.to_arrow()])
    facts = {"cycles": len(found), "total_length": number(sum(found.lengths.tolist()))} | (
        {"written": output} if output else {}
    )
    report(length=weights_in_use(g, "length", reading), method=found.method, **facts)
