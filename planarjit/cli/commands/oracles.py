"""`oracle`, `distances`, `matrix`, `update` and `to-cycle`."""

import functools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import click
import numpy as np
import pyarrow as pa
from tqdm import tqdm

from planarjit import distributed
from planarjit.cli.commands.distributed import refuse_on_cluster, report_parts
from planarjit.cli.inputs import Network, network_options, open_network, read_graph
from planarjit.cli.options import (
    FILE,
    graph_argument,
    graph_options,
    max_bytes_option,
    method_option,
    on_terminal,
    output_option,
    parse_names,
    plot_option,
    r_option,
    scheduler_option,
    text_options,
    threads_option,
)
from planarjit.cli.outputs import Outputs, check_distinct, check_picture, deliver, report, weights_in_use
from planarjit.cli.pairs import PairFile, pair_options
from planarjit.cli.places import MORE_PLACES, Listed, Placing, listed_locations, listed_vertices, place_options
from planarjit.cli.vertices import id_files, ids_of, vertex_arguments
from planarjit.errors import InputError
from planarjit.hierarchy.payoff import Rival
from planarjit.io.options import parse_options
from planarjit.io.tables.distance_tables import Axis, labelled_matrix_tables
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
@network_options
@pair_options
def distances(
    oracle: Path, pairs: Path, output: Path, method: Any, threads: int | None, scheduler: str | None, **options: Any
) -> None:
    """Add the distance to each row of a table of pairs.

    PAIRS is Parquet, Arrow or CSV of any length. It has ids in columns such as source and target, or points in
    columns such as origin_lon, origin_lat, destination_lon and destination_lat. Its columns are kept. The distance
    is null where there is no path. ORACLE may also be a graph.
    """
    if scheduler is not None:
        ends = {name: options.pop(name) for name in ("tail_column", "head_column")}
        refuse_on_cluster(method=method, threads=threads, **options)
        report_parts(distributed.distances(scheduler, oracle, pairs, output, **ends, progress=on_terminal()))
        return

    check_distinct(table_target(output), oracle, existing_file(pairs), options["graph"])
    pair_file = PairFile.take_from(pairs, options)
    network = open_network(oracle, options, threads)

    answer: Any  # a function of sources and targets
    if method is None:
        answer = oracle_of(network, threads).distance
    elif network.oracle is None and network.graph is not None:
        report(length=weights_in_use(network.graph, "length", options))
        answer = functools.partial(many_distances.many_distances, network.graph, method=method, threads=threads)
    else:
        raise InputError(f"{oracle} holds an oracle, whose method is settled; leave out --method, or give the graph")

    tables = (
        batch.table.append_column("distance", batch.per_row(distance_column(answer(batch.sources, batch.targets))))
        for batch in pair_file.batches(network.holder, not is_delimited(output), ["distance"])
    )
    rows, nulls = write_distances(output, tables, total_rows=None)
    report_pairs(rows, nulls, pair_file.num_missing, output)


@click.command()
@click.argument("oracle", type=FILE)
@click.option("-s", "--sources", "--source", metavar="PLACES", multiple=True, required=True, help=MORE_PLACES)
@click.option("-t", "--targets", "--target", metavar="PLACES", multiple=True, help="Likewise.  [default: all vertices]")
@click.option(
    "--keep", metavar="NAMES", callback=parse_names, help="Columns of the places to repeat, with commas between."
)
@output_option("one row for each source and target", required=True)
@threads_option
@scheduler_option
@network_options
@place_options
def matrix(
    oracle: Path,
    sources: tuple[str, ...],
    targets: tuple[str, ...],
    keep: list[str] | None,
    output: Path,
    threads: int | None,
    scheduler: str | None,
    **options: Any,
) -> None:
    """Find the distance from each source to each target.

    Points go by their names, and vertices by their ids. ORACLE may also be a graph.
    """
    inputs = oracle, options["graph"], *id_files(*sources, *targets)
    check_distinct(table_target(output) if scheduler is None else output, *inputs)
    if scheduler is not None:
        refuse_on_cluster(threads=threads, keep=keep, **options)
        _matrix_on_cluster(scheduler, oracle, sources, targets, output, options)
        return

    placing = Placing.take_from(options)
    network = open_network(oracle, options, threads)
    rows = listed_locations(network.holder, sources, "--sources", placing, vertices_first=True)
    if not targets:
        columns = listed_vertices(network.holder, np.arange(network.holder.num_vertices))
    elif targets == sources:
        columns = rows
    else:
        columns = listed_locations(network.holder, targets, "--targets", placing, vertices_first=True)
    for name in keep or ():
        if name not in (*rows.table.column_names, *columns.table.column_names):
            raise InputError(f"neither the sources nor the targets have a column {name!r}; correct --keep")

    answering = oracle_of(network, threads, Rival(searches=len(rows.locations)))
    tables = labelled_matrix_tables(answering, _axis(rows, "source", keep), _axis(columns, "target", keep))
    pairs, nulls = write_distances(output, tables, total_rows=rows.is_found.size * columns.is_found.size)

    if rows.num_missing or columns.num_missing:
        report(missing_sources=rows.num_missing, missing_targets=columns.num_missing)
    report_pairs(pairs, nulls, pairs - len(rows.locations) * len(columns.locations), output)


def _axis(listed: Listed, heading: str, keep: list[str] | None) -> Axis:
    kept = [name for name in keep or () if name in listed.table.column_names]
    columns = {heading: listed.names}
    columns |= {f"{heading}_{name}": listed.table.column(listed.table.column_names.index(name)) for name in kept}
    return Axis(listed.locations, listed.is_found, lambda at: {name: own.take(at) for name, own in columns.items()})


def _matrix_on_cluster(
    scheduler: str, oracle: Path, sources: Sequence[str], targets: Sequence[str], output: Path, options: dict[str, Any]
) -> None:
    """A cluster takes vertices only."""
    holder = open_network(oracle, options, None).holder
    rows = vertex_arguments(holder, sources, "--sources")
    columns = vertex_arguments(holder, targets, "--targets") if targets else None
    report_parts(distributed.matrix(scheduler, oracle, rows, columns, output, progress=on_terminal()))


def oracle_of(network: Network, threads: int | None, rival: Rival | None = None) -> DistanceOracle:
    """A stored oracle as it is, or the default oracle of a graph."""
    if network.oracle is not None:
        return network.oracle
    assert network.graph is not None
    report(length=weights_in_use(network.graph, "length", {"length": network.length}))
    built = oracle_for(network.graph, rival, threads, on_terminal())
    _report_unusual_method(built)
    return built


def _report_unusual_method(built: DistanceOracle) -> None:
    """Say so when "auto" fell back to a search for each query."""
    if built.method == SearchEngine.method:
        report(method=built.method)


def write_distances(output: Path, tables: Iterator[pa.Table], total_rows: int | None) -> tuple[int, int]:
    """Write the tables as they come, with a progress bar. Count the rows, and those with no distance."""
    nulls = 0
    with tqdm(desc="distances", total=total_rows, unit_scale=True, leave=False, disable=not on_terminal()) as bar:

        def counted(table: pa.Table) -> pa.Table:
            nonlocal nulls
            nulls += table["distance"].null_count
            bar.update(table.num_rows)
            return table

        rows = write_tables(output, map(counted, tables))
    return rows, nulls


def report_pairs(pairs: int, nulls: int, missing: int, output: Path) -> None:
    """A pair has no distance if an end is missing, or else if there is no path."""
    report(pairs=pairs, **({"missing": missing} if missing else {}), unreachable=nulls - missing, written=output)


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
