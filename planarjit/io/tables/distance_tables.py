"""Distances from an oracle as a stream of tables, so that no answer has to fit in memory."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.graph.ids import VertexIds
from planarjit.io.edges.edge_table import end_columns, has_ends, positions_in
from planarjit.io.options import Options
from planarjit.io.tables.rows import Rows
from planarjit.io.tables.sources import BATCH_ROWS, table_batches
from planarjit.io.tables.text_types import number_types, typed_column
from planarjit.oracles.oracle import DistanceOracle
from planarjit.paths.path import distance_column
from planarjit.runtime.arrays import Array, Index

_SWEPT_TOGETHER = 32  # sources: one int32 vector for each of two cores
_MOST_CELLS = 1 << 26


def pair_tables(
    ids: VertexIds, answer: Callable[..., Array], pairs: Any, options: Options, typed: bool = True
) -> Iterator[pa.Table]:
    """The table of pairs, in its own order and with all its columns, plus `distance`.

    `answer` takes arrays of sources and targets. With `typed`, a text file's other columns become numbers
    where all their cells are.
    """
    kinds = None
    for rows in _batches(pairs, options):
        if "distance" in rows.names:
            raise rows.lacks("room for the column 'distance'", "rename or drop the one that it has")
        end_positions = end_columns(rows, options, 2)
        ends = [positions_in(ids, rows, column, rows.ids(column), "the graph") for column in end_positions]
        table = rows.table.replace_schema_metadata()

        # Text has no types. The ends take that of the graph's ids, and the others one that suits every batch.
        if rows.from_text:
            columns = table.columns
            others = [column for column in range(len(columns)) if column not in end_positions]
            if kinds is None:
                kinds = number_types(_batches(pairs, options), others) if typed and others else {}
            for column in others:
                columns[column] = typed_column(rows, column, kinds)

            headings = list(rows.names)
            for column, heading, vertices in zip(end_positions, ("source", "target"), ends, strict=True):
                columns[column] = ids.take(vertices)
                if rows.headerless:
                    headings[column] = heading
            table = pa.table(columns, headings)
        yield table.append_column("distance", distance_column(answer(*ends)))


def _batches(pairs: Any, options: Options) -> Iterator[Rows]:
    choices = options.tail_column, options.head_column
    return table_batches(pairs, options, lambda cells: has_ends(cells, options), choices)


def matrix_tables(oracle: DistanceOracle, sources: Index, targets: Index) -> Iterator[pa.Table]:
    """One row for each source and target, by source: `source`, `target`, `distance`."""
    width = max(targets.size, 1)
    wanted = max(_SWEPT_TOGETHER, 4 * BATCH_ROWS // width)
    step = max(min(wanted, _MOST_CELLS // width), 1)  # sources in a block

    # With no sources or no targets, one empty table still gives the columns.
    for start in range(0, max(sources.size, 1), step):
        block = sources[start : start + step]
        distance = oracle.matrix(block, targets).ravel()
        for cell in range(0, max(distance.size, 1), BATCH_ROWS):
            row, column = np.divmod(np.arange(cell, min(cell + BATCH_ROWS, distance.size)), width)
            ends = {"source": oracle._ids.take(block[row]), "target": oracle._ids.take(targets[column])}
            yield pa.table(ends | {"distance": distance_column(distance[cell : cell + BATCH_ROWS])})
