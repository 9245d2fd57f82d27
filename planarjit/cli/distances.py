"""`oracle`, `distances`, `matrix` and `update`."""

import functools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click
import numpy as np
import pyarrow as pa
from tqdm import tqdm

from planarjit import distributed
from planarjit.cli.arguments import (
    FILE,
    end_options,
    graph_options,
    max_bytes_option,
    method_option,
    on_terminal,
    output_option,
    plot_option,
    r_option,
    text_options,
    threads_option,
)
from planarjit.cli.cluster import refuse_on_cluster, report_parts, scheduler_option
from planarjit.cli.outputs import check_distinct, check_picture, deliver, report, weights_in_use
from planarjit.cli.vertices import id_files, vertex_arguments
from planarjit.errors import InputError
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.hierarchy.payoff import Rival
from planarjit.io.options import parse_options
from planarjit.io.read import read
from planarjit.io.tables.distance_tables import matrix_tables, pair_tables
from planarjit.io.tables.sources import read_table
from planarjit.io.tables.table_writer import is_delimited, table_target, write_tables
from planarjit.oracles import many_distances as many
from planarjit.oracles.oracle import METHODS, DistanceOracle, oracle_for
from planarjit.oracles.search_engine import SearchEngine
from planarjit.runtime.memory import byte_size
from planarjit.runtime.storage.container import stored_kind
from planarjit.runtime.storage.files import existing_file, writable_file

_SEVERAL = "Ids with commas between, or a file of ids."


@click.command()
@click.argument("graph", type=FILE)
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
    method: str,
    r: int | None,
    groups: int | None,
    picture: Path | None,
    threads: int | None,
    **reading: Any,
) -> None:
    """Build a distance oracle and store it. --plot draws the top of its division."""
    check_distinct(writable_file(output), graph, reading["nodes"])
    check_picture(picture, graph, output)
    g = read(graph, **reading)
    built = DistanceOracle(g, max_bytes, method=method, r=r, groups=groups, threads=threads, progress=on_terminal())
    facts = {
        "length": weights_in_use(g, "length", reading),
        "vertices": g.num_vertices,
        "size": byte_size(built.nbytes),
    }
    _report_searches(built)
    deliver(g, [built], picture, output, built.save, facts)


@click.command()
@click.argument("oracle", type=FILE)
@click.argument("pairs", type=FILE)
@output_option("the pairs with their distances", required=True)
@click.option(
    "--method", type=click.Choice(many.METHODS.names), help="Given a graph: prepare only what each batch pays for."
)
@threads_option
@scheduler_option
@end_options
@text_options
def distances(
    oracle: Path,
    pairs: Path,
    output: Path,
    method: str | None,
    threads: int | None,
    scheduler: str | None,
    **reading: Any,
) -> None:
    """Add the distance to each row of a table of pairs.

    PAIRS is Parquet, Arrow or CSV of any length, with columns such as source and target. Its other columns
    are kept. The distance is null where there is no path. ORACLE may also be a graph.
    """
    if scheduler is not None:
        ends = {name: reading.pop(name) for name in ("tail_column", "head_column")}
        refuse_on_cluster(method=method, threads=threads, **reading)
        report_parts(distributed.distances(scheduler, oracle, pairs, output, **ends, progress=on_terminal()))
        return
    check_distinct(table_target(output), oracle, existing_file(pairs))
    options = parse_options(reading)
    opened = _open(oracle, threads)
    if method is None:
        answer = _as_oracle(opened, threads).distance
    elif isinstance(opened, Graph):
        report(length=weights_in_use(opened, "length", {}))
        answer = functools.partial(many.many_distances, opened, method=method, threads=threads)
    else:
        raise InputError(f"{oracle} holds an oracle, whose method is settled; leave out --method, or give the graph")
    _stream(
        output,
        pair_tables(
            (internals(opened).ids if isinstance(opened, Graph) else opened._ids),
            answer,
            pairs,
            options,
            typed=not is_delimited(output),
        ),
        None,
    )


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
    opened = _open(oracle, threads)
    rows = vertex_arguments(opened, sources, "--sources")
    columns = vertex_arguments(opened, targets, "--targets") if targets else np.arange(opened.num_vertices)
    if scheduler is not None:
        refuse_on_cluster(threads=threads)
        report_parts(
            distributed.matrix(scheduler, oracle, rows, columns if targets else None, output, progress=on_terminal())
        )
        return
    answering = _as_oracle(opened, threads, Rival(searches=rows.size))
    _stream(output, matrix_tables(answering, rows, columns), rows.size * columns.size)


def _open(path: Path, threads: int | None) -> Graph | DistanceOracle:
    return DistanceOracle.load(path, threads=threads) if stored_kind(path) == "oracle" else read(path)


def _as_oracle(opened: Graph | DistanceOracle, threads: int | None, rival: Rival | None = None) -> DistanceOracle:
    if isinstance(opened, DistanceOracle):
        return opened
    report(length=weights_in_use(opened, "length", {}))
    built = oracle_for(opened, rival, threads, on_terminal())
    _report_searches(built)
    return built


def _report_searches(built: DistanceOracle) -> None:
    """Name the method where it is not the one that "auto" usually takes."""
    if built.method == SearchEngine.method:
        report(method=built.method)


def _stream(output: Path, tables: Iterator[pa.Table], total: int | None) -> None:
    unreachable = 0
    with tqdm(desc="distances", total=total, unit_scale=True, leave=False, disable=not on_terminal()) as bar:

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
    edge, length = (rows.find((name,), None, "") for name in ("edge", "length"))
    if edge is None or length is None:
        raise rows.lacks("columns 'edge' and 'length'", "give it both")
    stored = DistanceOracle.load(oracle, threads=threads)
    stored.update(edges := rows.numbers(edge), rows.numbers(length), progress=on_terminal())
    stored.save(output)
    report(changed=edges.size, written=output)
