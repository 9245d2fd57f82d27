"""`steiner-hull`, `full-trees`, `steiner-tree` and `steiner-network`."""

from pathlib import Path
from typing import Any

import click
import numpy as np

from planarjit.certificates.verify import verify
from planarjit.cli.options import (
    FILE,
    MORE_VERTICES,
    all_of,
    format_option,
    graph_argument,
    method_option,
    on_terminal,
    output_option,
    plot_option,
    result_options,
    text_options,
    threads_option,
    verify_options,
)
from planarjit.cli.outputs import Facts, Outputs, check_distinct, check_picture, deliver, number, weights_in_use
from planarjit.cli.placing import note, with_unit
from planarjit.cli.vertices import vertex_arguments
from planarjit.errors import InputError
from planarjit.graph.geometry.geodesy import separations
from planarjit.graph.geometry.nearest import VertexFinder
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.graph.metadata import Metadata
from planarjit.io.points import read_points
from planarjit.io.tables.table_writer import table_target
from planarjit.io.write import write
from planarjit.runtime.arrays import Array, Index
from planarjit.steiner.networks.scheme.approximation import Constants
from planarjit.steiner.networks.steiner_network import METHODS as NETWORK_METHODS
from planarjit.steiner.networks.steiner_network import SteinerNetwork, steiner_network
from planarjit.steiner.points.full_trees.generation import METHODS, full_steiner_trees
from planarjit.steiner.points.hull.steiner_hull import steiner_hull
from planarjit.steiner.points.steiner_tree import SteinerTree, steiner_tree

_PLANE = "Coordinates count as plain lengths, so project longitudes and latitudes first."
_shared_options = all_of(
    click.argument("points", type=FILE),
    plot_option,
    threads_option,
    click.option("--nodes", type=FILE, help="The coordinates of a graph: a node table, or a DIMACS .co file."),
    format_option,
    click.option("--x-column", metavar="NAME", help="The column of x."),
    click.option("--y-column", metavar="NAME", help="The column of y."),
    text_options,
    click.option("--layer", metavar="NAME", help="The layer of a GeoPackage, sheet of a workbook or member of a zip."),
)


@click.command("steiner-hull", epilog=_PLANE)
@click.option(
    "--orientations", type=click.IntRange(2), default=2, show_default=True, help="3 is hexagonal, 4 octilinear."
)
@output_option("the polygon's corners")
@_shared_options
def hull(orientations: int, output: Path | None, picture: Path | None, threads: int | None, **reading: Any) -> None:
    """Find a polygon around all Steiner minimal trees of some points."""
    points = _read_terminals(output, picture, **reading)

    found = steiner_hull(points, orientations, threads=threads, progress=on_terminal())

    facts = {
        "on_hull": np.unique(found.terminal[found.terminal >= 0]).size,
        "corners": len(found.polygon),
        "area": f"{found.area:.9g}",
    }
    _deliver(points, found, output, picture, facts)


@click.command("full-trees", epilog=_PLANE)
@click.option("--max-terminals", type=click.IntRange(2), help="Leave out the trees with more terminals.")
@method_option(METHODS)
@output_option("the trees' edges")
@_shared_options
def full_trees(
    max_terminals: int | None,
    method: Any,
    output: Path | None,
    picture: Path | None,
    threads: int | None,
    **reading: Any,
) -> None:
    """List the possible parts of a rectilinear Steiner minimal tree."""
    points = _read_terminals(output, picture, **reading)

    trees = full_steiner_trees(points, max_terminals, method=method, threads=threads, progress=on_terminal())

    facts = {"method": trees.method, "trees": len(trees), "largest": trees.sizes.max(initial=0)}
    _deliver(points, trees, output, picture, facts)


@click.command("steiner-tree", epilog=f"{_PLANE} For a tree along a graph's edges, use steiner-network.")
@click.option("--time-limit", type=click.FloatRange(0), metavar="SECONDS", help="Then settle for the best tree so far.")
@method_option(METHODS)
@verify_options
@output_option("the tree's edges")
@_shared_options
def minimal_tree(
    time_limit: float | None,
    method: Any,
    checked: bool,
    verify_full: bool,
    output: Path | None,
    picture: Path | None,
    threads: int | None,
    **reading: Any,
) -> None:
    """Find a rectilinear Steiner minimal tree of some points."""
    points = _read_terminals(output, picture, **reading)

    tree = steiner_tree(points, time_limit, method=method, threads=threads, progress=on_terminal())

    facts = {
        "method": tree.method,
        "length": number(tree.length),
        "steiner_points": len(tree.points) - len(points),
        **_proof_facts(tree),
    }
    if checked or verify_full:
        verify(points, tree, full=verify_full)
        facts["verified"] = "yes"
    _deliver(points, tree, output, picture, facts)


@click.command("steiner-network")
@graph_argument
@click.option(
    "-t", "--terminal", multiple=True, metavar="ID", help=f"A vertex to connect. {MORE_VERTICES}  [default: the file's]"
)
@click.option("--points", type=FILE, help="A table or layer of points; each one's nearest vertex is a terminal.")
@click.option(
    "--time-limit",
    type=click.FloatRange(0),
    metavar="SECONDS",
    help="Search this long for a proof; inf for no limit.  [default: a fixed amount of work]",
)
@method_option(NETWORK_METHODS)
@click.option("--epsilon", type=float, help="For borradaile-klein-mathieu: the stretch of a strip.  [default: 0.5]")
@click.option("--kappa", type=int, help="It keeps one column in this many.  [default: 3]")
@click.option("--theta", type=int, help="The portals of its bricks.  [default: 6]")
@click.option("--eta", type=int, help="The levels of its parcels.  [default: 64]")
@click.option("--width", type=int, help="The vertices of its tables.  [default: 6]")
@result_options("the tree's edges")
def network_command(
    graph: Path,
    terminal: tuple[str, ...],
    points: Path | None,
    time_limit: float | None,
    method: Any,
    threads: int | None,
    **options: Any,
) -> None:
    """Find a short tree of a graph's edges that connects some vertices."""
    constants = {name: options.pop(name) for name in Constants._fields}
    outputs, g = Outputs.begin(graph, options, points, *terminal)
    terminals = vertex_arguments(g, terminal, "--terminal")
    if points is not None:
        terminals = np.concatenate([terminals, _nearest_in_one_component(g, read_points(points), terminals)])
    elif not terminal:
        terminals = g.terminals
        if not terminals.size:
            raise InputError(f"{graph} names no terminals; give --terminal or --points")

    tree = steiner_network(
        g, terminals, time_limit, method=method, threads=threads, progress=on_terminal(), **constants
    )

    facts = {
        "length": weights_in_use(g, "length", options),
        "terminals": tree.terminals.size,
        "method": tree.method,
        "total_length": number(tree.length),
        "edges": tree.edges.size,
        **_proof_facts(tree),
    }
    outputs.finish(g, [tree], facts)


def _nearest_in_one_component(g: Graph, points: Array, others: Index) -> Index:
    """The nearest vertices, if they and the `others` can be joined. Otherwise the nearest of the largest component."""
    nearest = g.nearest(points)
    if np.unique(g.component[np.r_[others, nearest]]).size <= 1:
        return nearest

    inner = internals(g)
    is_main = g.component == np.bincount(g.component).argmax()
    strays = np.flatnonzero(~is_main[nearest])
    if strays.size:
        main = np.flatnonzero(is_main)
        finder = VertexFinder(inner.points[main], Metadata(crs=inner.metadata.crs))
        own = finder.in_own_crs(points, None)[strays]
        nearest = nearest.copy()
        nearest[strays] = main[finder.nearest(own)]
        furthest = separations(own, inner.points[nearest[strays]], inner.metadata.crs).max()
        moved = f"{strays.size:,} of {len(points):,} points moved to the largest component"
        note(f"{moved}, by at most {with_unit(g, furthest)}")
    return nearest


def _proof_facts(tree: SteinerTree | SteinerNetwork) -> Facts:
    if tree.optimal:
        return {"optimal": "yes"}
    return {"optimal": "not proved", "lower_bound": number(tree.lower_bound), "gap": f"{100 * tree.gap:.3g}%"}


def _read_terminals(output: Path | None, picture: Path | None, points: Path, **reading: Any) -> Array:
    """Check the names of the outputs, and read the points."""
    check_distinct(output and table_target(output), points, reading["nodes"])
    check_picture(picture, points, reading["nodes"], output)
    return read_points(points, **{name: value for name, value in reading.items() if value is not None})


def _deliver(points: Array, result: Any, output: Path | None, picture: Path | None, facts: Facts) -> None:
    deliver([result], picture, output, lambda target: write(result, target), {"terminals": len(points), **facts})


COMMANDS = [network_command, minimal_tree, hull, full_trees]
