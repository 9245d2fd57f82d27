"""GraphML, as OSMnx, networkx and igraph write it. Attributes are read as text, whatever type they declare."""

import dataclasses
import re
import warnings
from pathlib import Path
from xml.parsers import expat

import pyarrow as pa

from planarjit.errors import InputError, PlanarJitError
from planarjit.graph.geometry.geodesy import parse_crs
from planarjit.graph.graph import Graph
from planarjit.io.edges.edge_table import graph_from_rows
from planarjit.io.edges.node_table import coordinate_columns, nodes_from_rows
from planarjit.io.edges.weight_columns import length_among
from planarjit.io.options import Options
from planarjit.io.tables.rows import Rows
from planarjit.io.text.blocks import open_binary, text_blocks
from planarjit.io.text.delimited import line_places
from planarjit.io.vector.geometry_columns import find_geometry, geometry_values
from planarjit.io.vector.lines_by_ids import graph_from_lines_and_nodes

_DECLARED = re.compile(rb"""^\s*<\?xml[^>]*encoding\s*=\s*["']((?!utf)[\w.:-]+)""", re.IGNORECASE)


def read_graphml(path: Path, options: Options) -> Graph:
    """The graph's own edge directions count, not `oneway`: OSMnx lists a two-way street once each way."""
    reader = _Reader(path)
    reader.parse(options.encoding)
    nodes = reader.rows("node", ["id"], options)
    edges = reader.rows("edge", ["tail", "head", "directed"], options)

    placed = coordinate_columns(nodes.names, options) or ()
    if any(nodes.table.column(column).null_count for column in placed):
        warnings.warn(f"{path}: some nodes have no coordinates, so none are used", stacklevel=1)
        nodes = dataclasses.replace(nodes, table=nodes.table.select([0]))
        options = dataclasses.replace(options, x_column=None, y_column=None)
    options = dataclasses.replace(options, id_column="id", crs=options.crs or reader.graph.get("crs"))
    vertices = nodes_from_rows(nodes, options)

    geometry = find_geometry(edges)
    if geometry is None:
        return graph_from_rows(edges, vertices, options)

    if options.length is None and length_among(edges.names) is None:
        try:
            return graph_from_lines_and_nodes(edges, *geometry, vertices, options)
        except PlanarJitError as error:
            warnings.warn(f"{path}: the edges' geometry is not measured ({error})", stacklevel=1)
    if vertices.crs.text is None:
        vertices = vertices._replace(crs=parse_crs(options.crs or geometry[1]))
    return graph_from_rows(edges, vertices, options, geometry_values(edges, geometry[0]))


class _Reader:
    """Collects a record of attributes for each node and edge, as expat reports their elements."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.graph: dict[str, str] = {}
        self._records: dict[str, list[dict[str, str]]] = {"node": [], "edge": []}
        self._lines: dict[str, list[int]] = {"node": [], "edge": []}
        self._keys: dict[str, dict[str, str]] = {}
        self._open: list[dict[str, str] | None] = []  # per open element: the record that its data goes to
        self._text: list[str] = []
        self._name = ""  # of the attribute whose text is being read
        self._edge_default = ""  # empty until the graph element is met

        self._parser = expat.ParserCreate("utf-8", " ")
        self._parser.buffer_text = True
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.CharacterDataHandler = self._text.append
        self._parser.EntityDeclHandler = self._refuse_entity

    def parse(self, encoding: str | None) -> None:
        with open_binary(self.path) as file:
            declared = _DECLARED.match(file.read(200))
        try:
            for block in text_blocks(self.path, encoding or (declared[1].decode() if declared else None)):
                # A declaration is only allowed at the very start, and the text is UTF-8 by now.
                data = re.sub(rb"^(\s*)<\?xml [^>]*>", rb"\1", block.data) if block.line == 1 else block.data
                self._parser.Parse(data, False)
            self._parser.Parse(b"", True)
        except expat.ExpatError as error:
            cause = expat.ErrorString(error.code)
            raise InputError(f"{self.path}, line {error.lineno}: not valid XML ({cause}); correct it") from None
        if not self._edge_default:
            raise InputError(f"{self.path} has no graph element; check that it is GraphML")

    def rows(self, kind: str, first: list[str], options: Options) -> Rows:
        """The table of each "node" or "edge", with these columns first. A key's default fills the gaps."""
        records = self._records[kind]
        keys = [key for key in self._keys.values() if key.get("for", "all") in (kind, "all")]
        defaults = {key["attr.name"]: key.get("default") for key in keys}
        names = dict.fromkeys([*first, *(name for record in records for name in record)])
        names |= {name: None for name, default in defaults.items() if default is not None}
        columns = {name: pa.array([r.get(name, defaults.get(name)) for r in records], pa.string()) for name in names}
        return Rows(
            pa.table(columns), str(self.path), line_places(self._lines[kind]), from_text=True, decimal=options.decimal
        )

    def _error(self, message: str) -> InputError:
        return InputError(f"{self.path}, line {self._parser.CurrentLineNumber}: {message}")

    def _refuse_entity(self, *_: object) -> None:
        raise self._error("XML entities can expand without limit, and are not accepted; remove the DOCTYPE")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        """Open an element. A key, graph, node or edge gets a record, which the data within it will fill."""
        tag = tag.rpartition(" ")[2]  # without its namespace
        self._text.clear()

        record = None
        if tag == "key":
            record = self._keys[attributes.get("id", "")] = {"attr.name": attributes.get("id", "")} | attributes
        elif tag == "graph":
            if self._edge_default:
                raise self._error("a second or nested graph; keep one graph in a file")
            record = self.graph
            self._edge_default = attributes.get("edgedefault", "undirected").strip().lower()
            if self._edge_default not in ("directed", "undirected"):
                raise self._error(f"edgedefault is {self._edge_default!r}; write directed or undirected")
        elif tag == "node":
            record = {"id": attributes.get("id", "")}
        elif tag == "edge":
            directed = attributes.get("directed", str(self._edge_default == "directed"))
            record = {"tail": attributes.get("source", ""), "head": attributes.get("target", ""), "directed": directed}
        elif tag == "hyperedge":
            raise self._error("a hyperedge; replace it with plain edges")
        elif tag in ("data", "default"):
            key = attributes.get("key", tag)
            self._name = self._keys.get(key, {}).get("attr.name", key)

        if record is not None and tag in self._records:
            self._records[tag].append(record)
            self._lines[tag].append(self._parser.CurrentLineNumber)
        self._open.append(record)

    def _end(self, tag: str) -> None:
        self._open.pop()
        if tag.rpartition(" ")[2] in ("data", "default") and self._open and (record := self._open[-1]) is not None:
            record.setdefault(self._name, "".join(self._text))
