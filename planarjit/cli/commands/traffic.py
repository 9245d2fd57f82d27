"""`skim` and `loads`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np
import pyarrow as pa

from planarjit.certificates.verify import verify
from planarjit.cli.commands.oracles import report_pairs, write_distances
from planarjit.cli.demand import DemandFile, demand_facts, demand_options
from planarjit.cli.options import (
    FILE,
    graph_argument,
    graph_options,
    on_terminal,
    output_option,
    parse_names,
    result_options,
    threads_option,
    verify_options,
)
from planarjit.cli.outputs import Facts, Outputs, check_distinct, greatest_on_edges, report, weights_in_use
from planarjit.cli.pairs import PairFile
from planarjit.cli.places import MORE_PLACES, Listed, Placing, listed_locations, listed_vertices, place_options
from planarjit.cli.vertices import id_files, ids_of
from planarjit.errors import InputError
from planarjit.graph.graph import Graph
from planarjit.io.options import Options
from planarjit.io.tables.sources import BATCH_ROWS
from planarjit.io.tables.table_writer import is_delimited, table_target, write_tables
from planarjit.io.traffic import omx
from planarjit.oracles.oracle import DistanceOracle
from planarjit.paths.path import distance_column
from planarjit.runtime.arrays import Array
from planarjit.runtime.storage.files import existing_file, replacing_together
from planarjit.traffic.skims.link_loads import LinkLoads, link_loads
from planarjit.traffic.skims.skim import Skim, skim


class _Question(NamedTuple):
    """A skim, less its sources and targets."""

    g: Graph
    along: list[str]
    length: str | None
    threads: int | None
    outputs: Outputs

    def answer(self, sources: Any, targets: Any, **more: Any) -> Skim:
        found = skim(self.g, sources, targets, self.along, length=self.length, threads=self.threads, **more)
        if self.outputs.checked or self.outputs.verify_full:
            verify(self.g, found, full=bool(self.outputs.verify_full))
        return found


@click.command("skim")
@graph_argument
@click.option(
    "--along", metavar="NAMES", callback=parse_names, help="Columns to sum along each path, with commas between."
)
@click.option("-s", "--sources", "--source", metavar="PLACES", multiple=True, help=f"{MORE_PLACES}  [default: zones]")
@click.option("-t", "--targets", "--target", metavar="PLACES", multiple=True, help="Likewise.  [default: the sources]")
@click.option("--pairs", type=FILE, help="In place of those, a table of pairs of ids or of points.")
@output_option("a row for each pair, or as .omx a matrix for each weight,", required=True)
@verify_options
@threads_option
@graph_options
@place_options
def skim_command(
    graph: Path,
    along: list[str] | None,
    sources: tuple[str, ...],
    targets: tuple[str, ...],
    pairs: Path | None,
    threads: int | None,
    **options: Any,
) -> None:
    """Find the distances between zones, and sum other weights along the same paths.

    The paths are the shortest by --length. For the kilometres of the fastest paths, use --length time --along length.
    """
    output, length, along = options["output"], options["length"], along or []
    _check_skim_flags(output, pairs, has_ends=bool(sources or targets))
    placing = Placing.take_from(options)
    if "length" in along:
        options["length"] = None  # or the reader would put the chosen column in the place of that one
    outputs, g = Outputs.begin(graph, options, pairs, *sources, *targets)

    question = _Question(g, along, length, threads, outputs)
    facts: Facts = {"length": weights_in_use(g, "length", {"length": length})}
    if pairs is None:
        rows = listed_locations(g, sources, "--sources", placing, vertices_first=True) if sources else _zones(g)
        columns = rows
        if targets and targets != sources:
            columns = listed_locations(g, targets, "--targets", placing, vertices_first=True)
        facts |= rows.facts("sources") | columns.facts("targets")
        counts = _write_matrix(question, rows, columns, output)
    else:
        counts = _write_pairs(question, pairs, placing, output)

    if outputs.checked or outputs.verify_full:
        facts["verified"] = "yes"
    report(**facts)
    report_pairs(*counts, output)


def _check_skim_flags(output: Path, pairs: Path | None, has_ends: bool) -> None:
    if pairs is not None and has_ends:
        raise InputError("--pairs names its own sources and targets; leave out --sources and --targets")
    if pairs is not None:
        existing_file(pairs)
        table_target(output, "; or, for the matrices of OMX, give --sources in place of --pairs")
    elif output.suffix.lower() != omx.SUFFIX:
        table_target(output, "; or .omx for matrices")


def _zones(g: Graph) -> Listed:
    """All pairs of a large graph's vertices would fill a disk, so they are no default."""
    if not g.centroids.size:
        raise InputError("the graph has no zones to skim between; list some vertices or points with --sources")
    return listed_vertices(g, g.centroids)


def _write_matrix(question: _Question, rows: Listed, columns: Listed, output: Path) -> tuple[int, int, int]:
    """Count the pairs, those with no distance, and those among them that lack an end."""
    found = question.answer(rows.locations, columns.locations, progress=on_terminal())
    width = columns.is_found.size
    size = rows.is_found.size * width

    def with_missing(values: Array) -> Array:
        if values.size == size:
            return values.reshape(rows.is_found.size, width)
        whole = np.full((rows.is_found.size, width), np.inf)
        whole[np.ix_(rows.is_found, columns.is_found)] = values
        return whole

    def tables(cells: dict[str, Array]) -> Iterator[pa.Table]:
        for start in range(0, max(size, 1), BATCH_ROWS):
            stop = min(start + BATCH_ROWS, size)
            row, column = np.divmod(np.arange(start, stop), max(width, 1))
            ends = {"source": rows.names.take(row), "target": columns.names.take(column)}
            yield pa.table(ends | {name: distance_column(own[start:stop]) for name, own in cells.items()})

    if output.suffix.lower() == omx.SUFFIX:
        matrices = {name: with_missing(values) for name, values in omx.skim_matrices(found).items()}
        omx.write_omx(output, omx.Matrices(matrices, rows.names, columns.names))
    else:
        cells = {name: with_missing(values).ravel() for name, values in _columns_of(found).items()}
        write_distances(output, tables(cells), total_rows=size)
    return size, size - int(np.count_nonzero(found.distance < np.inf)), size - found.distance.size


def _write_pairs(question: _Question, pairs: Path, placing: Placing, output: Path) -> tuple[int, int, int]:
    """Stream the table, and count as `_write_matrix` does. One hierarchy serves all its batches."""
    text = placing.reading
    reading = Options(encoding=text.encoding, delimiter=text.delimiter, decimal=text.decimal, layer=text.layer)
    pair_file = PairFile(pairs, reading, placing, point_columns=None)
    oracle = DistanceOracle(question.g, 0, length=question.length, threads=question.threads, progress=on_terminal())

    def tables() -> Iterator[pa.Table]:
        added = ["distance", *map(_heading, question.along)]
        for batch in pair_file.batches(question.g, not is_delimited(output), added):
            found = question.answer(batch.sources, batch.targets, paired=True, oracle=oracle)
            table = batch.table
            for name, values in _columns_of(found).items():
                table = table.append_column(name, batch.per_row(distance_column(values)))
            yield table

    size, nulls = write_distances(output, tables(), total_rows=None)
    return size, nulls, pair_file.num_missing


def _columns_of(found: Skim) -> dict[str, Array]:
    return {"distance": found.distance} | {_heading(name): total for name, total in found.totals.items()}


def _heading(weight: str) -> str:
    """As in `Skim.to_arrow`."""
    return f"total_{weight}" if weight in ("source", "target", "distance") else weight


@click.command()
@graph_argument
@demand_options
@click.option("--stranded", type=FILE, help="Write the pairs whose trips have no path here.")
@result_options("the load of each edge")
def loads(graph: Path, stranded: Path | None, threads: int | None, **options: Any) -> None:
    """Put every trip on a shortest path, and count the trips on each edge.

    DEMAND is a table or a matrix of trips. --plot draws each edge as wide as its load.
    """
    demand_file = DemandFile.take_from(options)
    if stranded is not None:
        others = options["nodes"], options["output"], options["picture"], *id_files(*demand_file.inputs)
        check_distinct(table_target(stranded), graph, *others)
    outputs, g = Outputs.begin(graph, options, *demand_file.inputs)
    outputs.check_coordinates(g, graph)
    demand = demand_file.read(g)

    found = link_loads(g, demand=demand, length=options["length"], threads=threads, progress=on_terminal())

    facts: Facts = {
        "length": weights_in_use(g, "length", options),
        **demand_facts(demand),
        "stranded": f"{found.stranded:.10g}",
        "total_cost": f"{found.total_cost:.10g}",
        "greatest_load": greatest_on_edges(g, np.arange(g.num_edges), found.load),
    }
    with replacing_together():
        if stranded is not None:
            write_tables(stranded, [_stranded_trips(g, found)])
        outputs.finish(g, [found], facts)
    if stranded is not None:
        report(stranded_written=stranded)


def _stranded_trips(g: Graph, found: LinkLoads) -> pa.Table:
    """A long table of demand."""
    origin, destination = (ids_of(g).take(ends) for ends in found.stranded_pairs.T)
    return pa.table({"origin": origin, "destination": destination, "trips": found.stranded_trips})


COMMANDS: list[click.Command] = [skim_command, loads]
