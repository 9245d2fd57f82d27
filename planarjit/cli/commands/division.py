"""`clusters`."""

from pathlib import Path
from typing import Any

import click

from planarjit.cli.options import (
    graph_argument,
    graph_options,
    on_terminal,
    output_option,
    plot_option,
    verify_options,
)
from planarjit.cli.outputs import Outputs, number, weights_in_use
from planarjit.division.low_diameter.decomposition import low_diameter_decomposition


@click.command()
@graph_argument
@click.option("--delta", type=float, required=True, help="The scale: a larger one gives wider clusters and cuts less.")
@click.option("-r", "r", type=int, default=5, show_default=True, help="The clique that the graph has not as a minor.")
@click.option("--seed", type=click.IntRange(0), help="Cut at random.  [default: where it costs least]")
@output_option("each vertex's cluster")
@plot_option
@verify_options
@graph_options
def clusters(graph: Path, delta: float, r: int, seed: int | None, **options: Any) -> None:
    """Cut few edges so that every cluster of vertices has a low diameter."""
    outputs, g = Outputs.begin(graph, options)

    found = low_diameter_decomposition(g, delta, r=r, seed=seed, progress=on_terminal())

    facts = {
        "length": weights_in_use(g, "length", options),
        "capacity": weights_in_use(g, "capacity", options),
        "clusters": found.cluster.max(initial=-1) + 1,
        "cut_edges": found.cut_edges.size,
        "cut_capacity": number(found.cut_capacity),
        "diameter": f"at most {number(found.diameter_bound)}" if found.minor is None else f"unknown; a K{r} minor",
    }
    outputs.finish(g, [found], facts)


COMMANDS = [clusters]
