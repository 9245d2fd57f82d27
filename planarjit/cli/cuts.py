"""`mincut` and `cut-tree`."""

from pathlib import Path
from typing import Any

import click
import numpy as np

from planarjit.cli.arguments import FILE, method_option, on_terminal, weights_in_use
from planarjit.cli.outputs import Outputs, number, result_options
from planarjit.cuts import gomory_hu, min_cut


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
