"""`oracle`, `distances`, `matrix`, `update` and `to-cycle`."""

import functools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click
import numpy as np
import pyarrow as pa
from tqdm import tqdm

from planarjit import distributed
from planarjit.cli.commands.distributed import refuse_on_cluster, report_parts
from planarjit.cli.inputs import open_graph_or_oracle, read_graph
from planarjit.cli.options import (
    FILE,
    end_options,
    graph_argument,
    graph_options,
    max_bytes_option,
    method_option,
    on_terminal,
    output_option,
    plot_option,
    r_option,
    scheduler_option,
    text_options,
    threads_option,
)
from planarjit.cli.outputs import Outputs, check_distinct, check_picture, deliver, report, weights_in_use
from planarjit.cli.vertices import id_files, ids_of, vertex_arguments
from planarjit.errors import InputError
from planarjit.graph.graph import Graph
from planarjit.hierarchy.payoff import Rival
from planarjit.io.options import parse_options
from planarjit.io.tables.distance_tables import matrix_tables, pair_tables
from planarjit.io.tables.sources import read_table
from planarjit.io.tables.table_writer import is_delimited, table_target, write_tables
from planarjit.oracles import many_distances
from planarjit.oracles.cycle_distances import CycleDistances
from planarjit.oracles.methods import METHODS
from planarjit.oracles.oracle import DistanceOracle, oracle_for
from planarjit.oracles.search_engine import SearchEngine
from planarjit.paths.path import distance_column
from planarjit.runtime.memory import byte_size
from planarjit.runtime.storage.files import existing_file, writable_file

_SEVERAL = "Ids with commas between, or a file of ids."


@click.command()
@graph_argument
@output_option("the oracle, as .arrow,", required=True)
@max_bytes_option
@method_option(METHODS)
@r_option
@click.option("--groups", type=int, help="For wulff-nilsen, how many portals a query reads.")
@plot_option
@threads_option
@graph_options
def oracle(
    graph: Path,
    output: Path,
    max_bytes: int | None,
    method: Any,
    r: int | None,
    groups: int | None,
    picture: Path | None,
    threads: int | None,
    **reading: Any,
) -> None:
    """Build a distance oracle and store it.

    --plot draws the top of its division.
    """
    check_distinct(writable_file(output), graph, reading["nodes"])
    check_picture(picture, graph, output)
    g = read_graph(graph, reading)

    built = DistanceOracle(g, max_bytes, method=method, r=r, groups=groups, threads=threads, progress=on_terminal())

    _report_unusual_method(built)
    facts = {
        "length": weights_in_use(g, "length", reading),
        "vertices": g.num_vertices,
        "size": byte_size(built.nbytes),
    }
    deliver([g, built], picture, output, built.save, facts)


@click.command()
@click.argument("oracle", type=FILE)
@click.argument("pairs", type=FILE)
@output_option("the pairs with their distances", required=True)
@click.option(
    "--method",
    type=click.Choice(many_distances.METHODS.names),
    help="Given a graph: prepare only what each batch pays for.",
)
@threads_option
@scheduler_option
@end_options
@text_options
def distances(
    oracle: Path,
    pairs: Path,
    output: Path,
    method: Any,
    threads: int | None,
    scheduler: str | None,
    **pairs_reading: Any,
) -> None:
    """Add the distance to each row of a table of pairs.

    PAIRS is Parquet, Arrow or CSV of any length, with columns such as source and target. Its other columns
    are kept. The distance is null where there is no path. ORACLE may also be a graph.
    """
    if scheduler is not None:
        ends = {name: pairs_reading.pop(name) for name in ("tail_column", "head_column")}
        refuse_on_cluster(method=method, threads=threads, **pairs_reading)
        report_parts(distributed.distances(scheduler, oracle, pairs, output, **ends, progress=on_terminal()))
        return

    check_distinct(table_target(output), oracle, existing_file(pairs))
    options = parse_options(pairs_reading)
    opened = open_graph_or_oracle(oracle, threads)

    answer: Any  # a function of sources and targets
    if method is None:
        answer = _as_oracle(opened, threads).distance
    elif isinstance(opened, Graph):
        report(length=weights_in_use(opened, "length", {}))
        answer = functools.partial(many_distances.many_distances, opened, method=method, threads=threads)
    else:
        raise InputError(f"{oracle} holds an oracle, whose method is settled; leave out --method, or give the graph")

    tables = pair_tables(ids_of(opened), answer, pairs, options, typed=not is_delimited(output))
    _write_distances(output, tables, total_rows=None)


@click.command()
@click.argument("oracle", type=FILE)
@click.option("-s", "--sources", "--source", metavar="IDS", multiple=True, required=True, help=_SEVERAL)
@click.option("-t", "--targets", "--target", metavar="IDS", multiple=True, help=f"{_SEVERAL}  [default: all vertices]")
@output_option("one row for each source and target", required=True)
@threads_option
@scheduler_option
def matrix(
    oracle: Path,
    sources: tuple[str, ...],
    targets: tuple[str, ...],
    output: Path,
    threads: int | None,
    scheduler: str | None,
) -> None:
    """Find the distance from each source to each target.

    ORACLE may also be a graph.
    """
    check_distinct(table_target(output) if scheduler is None else output, oracle, *id_files(*sources, *targets))
    opened = open_graph_or_oracle(oracle, threads)
    rows = vertex_arguments(opened, sources, "--sources")
    columns = vertex_arguments(opened, targets, "--targets") if targets else None

    if scheduler is not None:
        refuse_on_cluster(threads=threads)
        report_parts(distributed.matrix(scheduler, oracle, rows, columns, output, progress=on_terminal()))
        return

    if columns is None:
        columns = np.arange(opened.num_vertices)
    answering = _as_oracle(opened, threads, Rival(searches=rows.size))
    _write_distances(output, matrix_tables(answering, rows, columns), total_rows=rows.size * columns.size)


def _as_oracle(opened: Graph | DistanceOracle, threads: int | None, rival: Rival | None = None) -> DistanceOracle:
    """A stored oracle as it is, or the default oracle of a graph."""
    if isinstance(opened, DistanceOracle):
        return opened
    report(length=weights_in_use(opened, "length", {}))
    built = oracle_for(opened, rival, threads, on_terminal())
    _report_unusual_method(built)
    return built


def _report_unusual_method(built: DistanceOracle) -> None:
    """Say so when "auto" fell back to a search for each query."""
    if built.method == SearchEngine.method:
        report(method=built.method)


def _write_distances(output: Path, tables: Iterator[pa.Table], total_rows: int | None) -> None:
    """Write the tables as they come, with a progress bar, and report how many pairs have no path."""
    unreachable = 0
    with tqdm(desc="distances", total=total_rows, unit_scale=True, leave=False, disable=not on_terminal()) as bar:

        def counted(table: pa.Table) -> pa.Table:
            nonlocal unreachable
            unreachable += table["distance"].null_count
            bar.update(table.num_rows)
            return table

        rows = write_tables(output, map(counted, tables))
    report(pairs=rows, unreachable=unreachable, written=output)


@click.command()
@click.argument("oracle", type=FILE)
@click.argument("changes", type=FILE)
@output_option("the new oracle, which may replace the old,", required=True)
@threads_option
@text_options
def update(oracle: Path, changes: Path, output: Path, threads: int | None, **reading: Any) -> None:
    """Give edges of a stored oracle new lengths.

    CHANGES is a table with the columns edge, numbered from 0, and length; inf closes an edge.
    """
    check_distinct(writable_file(output), changes)
    rows = read_table(changes, parse_options(reading), lambda cells: "edge" in [cell.lower() for cell in cells])
    edge_column = rows.find(("edge",), None, "")
    length_column = rows.find(("length",), None, "")
    if edge_column is None or length_column is None:
        raise rows.lacks("columns 'edge' and 'length'", "give it both")

    stored = DistanceOracle.load(oracle, threads=threads)
    edges = rows.numbers(edge_column)
    stored.update(edges, rows.numbers(length_column), progress=on_terminal())

    stored.save(output)
    report(changed=edges.size, written=output)


@click.command("to-cycle")
@graph_argument
@click.option(
    "--cycle", metavar="IDS", required=True, help="Its vertices in order: ids with commas between, or a file."
)
@click.option("-s", "--source", "--sources", metavar="ID", multiple=True, required=True, help="Where paths start.")
@output_option("a row for each source and vertex of the cycle", required=True)
@r_option
@threads_option
@graph_options
def to_cycle(
    graph: Path, cycle: str, source: tuple[str, ...], r: int | None, threads: int | None, **options: Any
) -> None:
    """Find the distances from some vertices to every vertex of a cycle in a planar graph."""
    outputs, g = Outputs.begin(graph, options, cycle, *source)
    sources = vertex_arguments(g, source, "--source")
    on_cycle = vertex_arguments(g, [cycle], "--cycle")

    prepared = CycleDistances(g, on_cycle, r=r, threads=threads, progress=on_terminal())
    distance = np.ravel([prepared.distances(vertex) for vertex in sources])

    table = pa.table(
        {
            "source": ids_of(g).take(sources.repeat(on_cycle.size)),
            "target": ids_of(g).take(np.tile(on_cycle, sources.size)),
            "distance": distance_column(distance),
        }
    )
    outputs.finish(g, [table], {"length": weights_in_use(g, "length", options), "pairs": table.num_rows})


COMMANDS = [oracle, distances, matrix, update, to_cycle]
