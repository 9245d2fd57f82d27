"""`paths`: the routes of a table of pairs."""

import dataclasses
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click
import numpy as np
import pyarrow as pa

from planarjit.cli.commands.oracles import oracle_of, report_pairs, write_distances
from planarjit.cli.inputs import network_options, open_network
from planarjit.cli.options import FILE, geometry_option, output_option, threads_option
from planarjit.cli.outputs import check_distinct, is_layer, write_layer
from planarjit.cli.pairs import PairBatch, PairFile, pair_options
from planarjit.errors import InputError
from planarjit.graph.graph import Graph
from planarjit.io.tables.table_writer import is_delimited
from planarjit.oracles.oracle import DistanceOracle
from planarjit.oracles.paths import Paths
from planarjit.paths.path import distance_column
from planarjit.runtime.arrays import Array
from planarjit.runtime.storage.files import existing_file

_PATHS_AT_ONCE = 1 << 13  # a path may have thousands of edges


@click.command()
@click.argument("oracle", type=FILE)
@click.argument("pairs", type=FILE)
@output_option("the pairs with their distances and edges, as a table or as lines,", required=True)
@geometry_option
@threads_option
@network_options
@pair_options
def paths(oracle: Path, pairs: Path, output: Path, geometry: bool, threads: int | None, **options: Any) -> None:
    """Add a shortest path to each row of a table of pairs.

    PAIRS is as for `distances`. ORACLE may also be a graph.
    """
    as_lines = is_layer(output, geometry)
    check_distinct(output, oracle, existing_file(pairs), options["graph"])
    pair_file = PairFile.take_from(pairs, options)
    network = open_network(oracle, options, threads)
    if as_lines and network.graph is None:
        raise InputError("lines need coordinates, which an oracle lacks; add its graph as --graph")

    added = ["distance", "edges", *(["geometry"] if as_lines else [])]
    answers = _answers(oracle_of(network, threads), pair_file.batches(network.holder, not is_delimited(output), added))
    if as_lines and network.graph is not None:
        rows, nulls = _write_lines(output, network.graph, answers)
    else:
        tables = (_table(batch, found, edges_as_text=is_delimited(output)) for batch, found in answers)
        rows, nulls = write_distances(output, tables, total_rows=None)
    report_pairs(rows, nulls, pair_file.num_missing, output)


def _answers(oracle: DistanceOracle, batches: Iterator[PairBatch]) -> Iterator[tuple[PairBatch, Paths]]:
    for batch in batches:
        for part in batch.parts(_PATHS_AT_ONCE):
            yield part, oracle.paths(part.sources, part.targets)


def _table(batch: PairBatch, found: Paths, edges_as_text: bool) -> pa.Table:
    """Both added columns are null where there is no path."""
    import pyarrow.compute as pc

    edges = pa.LargeListArray.from_arrays(found.offsets, found.edges, mask=pa.array(found.length == np.inf))
    if edges_as_text:
        edges = pc.binary_join(edges.cast(pa.large_list(pa.large_string())), pa.scalar(" ", pa.large_string()))
    table = batch.table.append_column("distance", batch.per_row(distance_column(found.length)))
    return table.append_column("edges", batch.per_row(edges))


def _write_lines(output: Path, g: Graph, answers: Iterator[tuple[PairBatch, Paths]]) -> tuple[int, int]:
    """A layer is written at once. Count its rows, and those with no distance."""
    edges_as_text = output.suffix.lower() not in (".parquet", ".pq", ".geoparquet")
    tables, lines = [], []
    for batch, found in answers:
        tables.append(_table(batch, found, edges_as_text))
        lines.append(_lines(g, batch, found))
    table = pa.concat_tables(tables)
    write_layer(output, g, table, np.concatenate(lines))
    return table.num_rows, table["distance"].null_count


def _lines(g: Graph, batch: PairBatch, found: Paths) -> Array:
    """Per row, a line or None."""
    shapes = dataclasses.replace(found, _graph=g)._shapes()
    assert shapes is not None
    lines = np.full(batch.is_found.size, None)
    lines[batch.is_found] = shapes.geometry
    return lines


COMMANDS = [paths]
