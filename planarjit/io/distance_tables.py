"""Distances from an oracle as a stream of tables, so that no answer has to fit in memory."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.io.edge_table import end_columns, has_ends, positions_in
from planarjit.io.options import Options
from planarjit.io.tables import BATCH_ROWS, table_batches
from planarjit.oracles.oracle import DistanceOracle
from planarjit.paths.path import distance_column
from planarjit.runtime.arrays import Index

_SWEPT_TOGETHER = 32  # sources: one int32 vector for each of two cores
_MOST_CELLS = 1 << 26


def pair_tables(oracle: DistanceOracle, pairs: Any, options: Options) -> Iterator[pa.Table]:
    """The table of pairs, in its own order and with all its columns, plus `distance`."""
    ids, choices = oracle._ids, (options.tail_column, options.head_column)
    for rows in table_batches(pairs, options, lambda cells: has_ends(cells, options), choices):
        table = rows.table.replace_schema_metadata()
        if "distance" in rows.names:
            raise rows.lacks("room for the column 'distance'", "rename or drop the one that it has")
        ends = []
        for column, name in zip(end_columns(rows, options, 2), ("source", "target"), strict=True):
            ends.append(positions_in(ids, rows, column, rows.ids(column), "the graph"))
            if rows.from_text:
                table = table.set_column(column, name if rows.headerless else rows.names[column], ids.take(ends[-1]))
        yield table.append_column("distance", distance_column(oracle.distance(*ends)))


def matrix_tables(oracle: DistanceOracle, sources: Index, targets: Index) -> Iterator[pa.Table]:
    """One row for each source and target, by source: `source`, `target`, `distance`."""
    width = max(targets.size, 1)
    step = max(min(max(_SWEPT_TOGETHER, 4 * BATCH_ROWS // width), _MOST_CELLS // width), 1)
    for start in range(0, max(sources.size, 1), step):
        block = sources[start : start + step]
        distance = oracle.matrix(block, targets).ravel()
        for cell in range(0, max(distance.size, 1), BATCH_ROWS):
            row, column = np.divmod(np.arange(cell, min(cell + BATCH_ROWS, distance.size)), width)
            ends = {"source": oracle._ids.take(block[row]), "target": oracle._ids.take(targets[column])}
            yield pa.table(ends | {"distance": distance_column(distance[cell : cell + BATCH_ROWS])})
