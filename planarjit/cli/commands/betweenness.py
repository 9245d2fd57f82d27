"""`betweenness`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click
import numpy as np

from planarjit import distributed
from planarjit.cli.commands.distributed import refuse_on_cluster
from planarjit.cli.limits import Limits, limit_options
from planarjit.cli.options import FILE, graph_argument, method_option, on_terminal, result_options
from planarjit.cli.outputs import Facts, Outputs, check_distinct, is_layer, number, weights_in_use
from planarjit.cli.places import MORE_PLACES, Placing, listed_locations, place_options
from planarjit.cli.vertices import id_files, spell_ids
from planarjit.errors import InputError
from planarjit.graph.graph import Graph
from planarjit.graph.routes.places import Places
from planarjit.io.read import read
from planarjit.io.write import write
from planarjit.runtime.arrays import Array
from planarjit.traffic.centrality.betweenness import METHODS, betweenness
from planarjit.traffic.centrality.result import Betweenness


@click.command("betweenness")
@graph_argument
@limit_options(several=False)
@click.option("-s", "--sources", metavar="PLACES", multiple=True, help=f"{MORE_PLACES}  [default: all vertices]")
@click.option("-t", "--targets", metavar="PLACES", multiple=True, help="As --sources.")
@click.option("--source-weight", metavar="NAME", help="A column of the sources, such as residents.  [default: 1]")
@click.option("--target-weight", metavar="NAME", help="A column of the targets, such as jobs.  [default: 1]")
@click.option("--samples", type=click.IntRange(2), help="Estimate from this many random sources.  [default: use all]")
@click.option("--seed", type=click.IntRange(0), default=0, show_default=True, help="For the sample.")
@method_option(METHODS)
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster, which needs --parts.")
@click.option("--parts", type=FILE, help="The cluster's folder for partial sums; a run that was stopped resumes there.")
@click.option("--vertex-output", type=FILE, help="Write each vertex's betweenness here.")
@place_options
@result_options("each edge's betweenness")
def betweenness_command(
    graph: Path, scheduler: str | None, parts: Path | None, vertex_output: Path | None, **options: Any
) -> None:
    """Count the shortest paths that pass each vertex and each edge.

    A source or target that is a point counts at the nearer end of its edge.
    """
    if (scheduler is None) != (parts is None):
        raise InputError("--scheduler and --parts go together; give the cluster's address, and a folder that it shares")
    limits = Limits.take_from(options, required=False)
    placing = Placing.take_from(options)
    ends = {role: (options.pop(f"{role}s"), options.pop(f"{role}_weight")) for role in ("source", "target")}
    keywords = {name: options.pop(name) for name in ("samples", "seed", "method")}
    threads = options.pop("threads")

    # Check the names of the outputs, and read.
    listed = [value for values, _ in ends.values() for value in values]
    if vertex_output is not None:
        is_layer(vertex_output, options["geometry"])
        check_distinct(
            vertex_output, graph, options["nodes"], options["output"], options["picture"], *id_files(*listed)
        )
    if scheduler is None:
        outputs, g = Outputs.begin(graph, options, *listed)
    else:
        outputs = Outputs.take_from(options)
        outputs.check_against(graph, *id_files(*listed))
        refuse_on_cluster(**options | {"length": None}, threads=threads)
        g = read(graph)
    outputs.check_coordinates(g, graph)

    keywords["length"] = limits.length_on(g, options["length"])
    facts: Facts = {"length": weights_in_use(g, "length", keywords)}
    if limits.given:
        keywords["limit"] = limits.values[0]
        facts["limit"] = limits.describe()
    for role, (values, column) in ends.items():
        keywords[f"{role}_weights"] = _weights(g, role, values, column, placing, facts)

    if scheduler is None or parts is None:
        found = betweenness(g, **keywords, threads=threads, progress=on_terminal())
    else:
        found = distributed.betweenness(scheduler, graph, parts, **keywords, progress=on_terminal())
    _finish(g, found, outputs, vertex_output, facts)


def _weights(
    g: Graph, role: str, values: Sequence[str], column: str | None, placing: Placing, facts: Facts
) -> Array | None:
    """Per vertex, the sum of the weights of the rows that are listed there. Their number is added to `facts`."""
    if not values:
        if column is not None:
            raise InputError(f"--{role}-weight names a column of the {role}s; give their table with --{role}s")
        return None
    listed = listed_locations(g, values, f"--{role}s", placing)
    facts |= listed.facts(f"{role}s")

    vertices = listed.locations
    if isinstance(vertices, Places):
        vertices = np.where(vertices.fraction <= 0.5, g.tail[vertices.edge], g.head[vertices.edge])
    weight = np.ones(vertices.size) if column is None else listed.numbers(column, f"--{role}-weight")
    if (weight < 0).any():  # a sum at one vertex could hide it
        name = listed.names_at(np.flatnonzero(weight < 0))[0]
        raise InputError(f"{column!r} is {number(weight[weight < 0][0])} for the {role} {name}; give zero or more")
    return np.bincount(vertices, weight, g.num_vertices)


def _finish(g: Graph, found: Betweenness, outputs: Outputs, vertex_output: Path | None, facts: Facts) -> None:
    facts["method"] = found.method
    if found.samples is not None:
        facts |= {"samples": found.samples, "error_bound": f"{found.error_bound:.6g}"}
    if found.edge.size:
        edge = int(found.edge.argmax())
        facts["busiest_vertex"] = spell_ids(g, [int(found.vertex.argmax())], "")
        facts["paths_through_it"] = f"{found.vertex.max():.12g}"
        facts["busiest_edge"] = f"{edge}, " + spell_ids(g, [g.tail[edge], g.head[edge]], " to ")
        facts["paths_along_it"] = f"{found.edge[edge]:.12g}"

    def save(_: Path) -> None:
        geometry = bool(outputs.geometry)
        if outputs.output is not None:
            write(found, outputs.output, geometry=geometry)
        if vertex_output is not None and is_layer(vertex_output, geometry):
            write(found, vertex_output, geometry=geometry, per="vertex")
        elif vertex_output is not None:
            write(found.to_arrow(per="vertex"), vertex_output)

    if outputs.output is not None and vertex_output is not None:
        facts["vertices_written"] = vertex_output
    outputs._replace(output=outputs.output or vertex_output).finish(g, [found], facts, save)


COMMANDS = [betweenness_command]
