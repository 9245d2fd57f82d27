"""`mincut` and `girth`."""

from pathlib import Path
from typing import Any

import click
import numpy as np

from planarjit.cli.arguments import FILE, method_option, on_terminal, r_option
from planarjit.cli.outputs import Outputs, number, result_options, weights_in_use
from planarjit.cli.vertices import vertex_argument
from planarjit.cuts.cycles import girth
from planarjit.cuts.minimum import min_cut
from planarjit.graph.graph import Graph


@click.command()
@click.argument("graph", type=FILE)
@click.option("-s", "--source", metavar="ID", help="A vertex on the source side; needs --sink.")
@click.option("-t", "--sink", metavar="ID", help="A vertex on the other side.")
@r_option
@method_option(min_cut.METHODS.names)
@result_options("the cut's edges")
def mincut(
    graph: Path, source: str | None, sink: str | None, method: str, r: int | None, threads: int | None, **options: Any
) -> None:
    """Find the least cut of a graph, or between two vertices."""
    outputs, g = Outputs.begin(graph, options, source, sink)
    start, end = _terminal(g, source, "--source"), _terminal(g, sink, "--sink")
    cut = min_cut.min_cut(g, source=start, sink=end, method=method, r=r, threads=threads, progress=on_terminal())
    facts = {"capacity": weights_in_use(g, "capacity", options), "method": cut.method, "value": number(cut.value)}
    side = f"{np.count_nonzero(cut.source_side)} of {g.num_vertices} vertices"
    outputs.finish(g, [cut], facts | {"cut_edges": cut.cut_edges.size, "source_side": side})


@click.command("girth")
@click.argument("graph", type=FILE)
@click.option("--as-undirected", is_flag=True, help="Count opposite one-way edges of equal length as one edge.")
@r_option
@method_option(girth.METHODS.names)
@result_options("the cycle")
def shortest_cycle(
    graph: Path, as_undirected: bool, method: str, r: int | None, threads: int | None, **options: Any
) -> None:
    """Find a shortest cycle."""
    outputs, g = Outputs.begin(graph, options)
    cycle = girth.girth(g, as_undirected=as_undirected, method=method, r=r, threads=threads, progress=on_terminal())
    facts = {"length": weights_in_use(g, "length", options), "method": cycle.method, "girth": number(cycle.length)}
    outputs.finish(g, [cycle], facts | {"cycle_edges": cycle.edges.size})


def _terminal(g: Graph, text: str | None, option: str) -> int | None:
    return None if text is None else vertex_argument(g, text, option, "give one, or use maxflow for several")
