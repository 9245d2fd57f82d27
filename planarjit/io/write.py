"""Writing graphs, oracles and results."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.errors import InputError
from planarjit.graph.graph import Graph
from planarjit.io.graph_file import save_graph
from planarjit.io.table_writer import table_target, write_tables
from planarjit.oracles.oracle import DistanceOracle
from planarjit.runtime.files import PathLike, writable_file


def write(item: Any, path: PathLike, *, nodes: PathLike | None = None) -> None:
    """Write a graph, an oracle, a result or an Arrow table. The file appears whole or not at all.

    The suffix picks the format. For a graph or an oracle, `.arrow` is the stored form that opens without
    a copy. Otherwise `.parquet`, `.arrow`, `.csv` and `.tsv` hold the table from `to_arrow()`. With a
    graph's edge table, `nodes` names a second file for its vertices and coordinates.
    """
    path = writable_file(path)
    stored = path.suffix.lower() == ".arrow"
    if nodes is not None and (stored or not isinstance(item, Graph)):
        raise InputError("nodes goes with a graph's edge table only; leave it out, or write .parquet or .csv")
    if isinstance(item, DistanceOracle):
        item.save(path)
    elif isinstance(item, Graph) and stored:
        save_graph(path, item)
    elif isinstance(item, Graph):
        _write_graph_tables(item, table_target(path), None if nodes is None else table_target(nodes))
    elif isinstance(item, pa.Table) or hasattr(item, "to_arrow"):
        write_tables(path, [item if isinstance(item, pa.Table) else item.to_arrow()])
    else:
        raise InputError(f"cannot write a {type(item).__name__}; give a graph, an oracle, a result or a table")


def _write_graph_tables(g: Graph, edges: Path, nodes: Path | None) -> None:
    if nodes is not None and nodes.resolve() == edges.resolve():
        raise InputError(f"the edges and the nodes would both go to {edges}; give two names")
    write_tables(edges, [g.to_arrow()])
    if nodes is not None:
        columns = {"id": g._ids.take(np.arange(g.num_vertices))}
        write_tables(nodes, [pa.table(columns if g.xy is None else columns | {"x": g.xy[:, 0], "y": g.xy[:, 1]})])
    elif g.xy is not None or (np.diff(g._darts.first) == 0).any():
        message = f"{edges} holds no coordinates or isolated vertices; write a node table too, or use .arrow"
        warnings.warn(message, stacklevel=3)
