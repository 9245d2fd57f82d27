"""TNTP networks: a `_net.tntp` file of one-way links, and a `_node.tntp` file of coordinates."""

import dataclasses
import re
import warnings
from pathlib import Path

import numpy as np
import pyarrow as pa

from planarjit.errors import InputError
from planarjit.graph.build import build_graph, check_size
from planarjit.graph.geometry.geodesy import parse_crs
from planarjit.graph.graph import RESERVED_NAMES, Graph
from planarjit.graph.ids import VertexIds
from planarjit.graph.metadata import Metadata
from planarjit.graph.routes.rules import Rules
from planarjit.io.edges.node_table import Nodes, nodes_from_rows, read_nodes
from planarjit.io.options import Options
from planarjit.io.tables.names import plain_name
from planarjit.io.tables.rows import Rows, concatenate_rows
from planarjit.io.tables.sources import is_path
from planarjit.io.text.blocks import format_suffix
from planarjit.io.text.keyed_lines import limited
from planarjit.io.traffic.tntp_text import Preamble, data_lines, holds_trips, is_tntp, read_preamble
from planarjit.runtime.arrays import Array, Index, frozen
from planarjit.runtime.storage.files import existing_file

_SPELLINGS = {
    # The columns in their usual order, and patterns for their names in the published files.
    "tail": r"(init|tail|from|start|a)( ?node)?",
    "head": r"(term|head|to|end|b(?= ?node))( ?node)?",
    "capacity": r"cap(acity)?",
    "length": r"length|len|dist(ance)?",
    "time": r"free ?flow( ?travel)?( ?time)?|fftt?|ff? ?time|time|t0",
    "b": r"b|alpha",
    "power": r"power|beta",
    "speed": r"speed( ?limit)?",
    "toll": r"toll",
    "link_type": r"(link ?)?type",
}
_NAME = re.compile(
    "".join(rf"(?P<{name}>{spelling.replace(' ', '[ _-]')})(?!\S)|" for name, spelling in _SPELLINGS.items()) + r"\S+"
)
_LARGEST_ID = 2**53


def read_tntp(path: Path, options: Options) -> Graph:
    """The nodes below `<FIRST THRU NODE>` become zones, and the first `<NUMBER OF ZONES>` the centroids."""
    if holds_trips(path):
        raise InputError(f"{path} is a TNTP table of trips; give it as the demand, and the _net.tntp file as the graph")
    preamble = read_preamble(path, options.encoding)
    links = _read_links(preamble, options)
    ends = [links.integers(column, 0, _LARGEST_ID, "node") for column in (0, 1)]
    _warn_of_cost_factors(preamble)

    numbers = _node_numbers(preamble, links, ends)
    zones = preamble.number("NUMBER OF ZONES") or 0
    if zones > numbers.size:
        raise preamble.error("NUMBER OF ZONES", f"is more than the {numbers.size:,} nodes; correct it")
    xy = None
    crs = parse_crs(options.crs)
    if options.nodes is not None:
        nodes = _read_nodes(options, numbers)
        numbers, xy = _with_coordinates(nodes, numbers, needed=np.isin(numbers, ends) | (numbers <= zones))
        crs = nodes.crs

    centroids = np.flatnonzero((numbers >= 1) & (numbers <= zones))
    impassable = np.flatnonzero((numbers >= 1) & (numbers < (preamble.number("FIRST THRU NODE") or 1)))
    weights = {name: links.numbers(column) for column, name in enumerate(links.names) if name not in RESERVED_NAMES}
    metadata = Metadata(
        crs=crs,
        rules=Rules(zones=frozen(impassable)),
        attributes={"link_type": pa.array(weights.pop("link_type"))} if "link_type" in weights else {},
        centroids=frozen(centroids if centroids.size == zones else centroids[:0]),
    )
    tail, head = (np.searchsorted(numbers, end) for end in ends)
    directed = np.full(tail.size, options.directed is None or options.directed)
    return build_graph(VertexIds.of(pa.array(numbers)), tail, head, directed, xy, weights, metadata)


def _read_links(preamble: Preamble, options: Options) -> Rows:
    """The links under their columns' names, as many as the file states."""
    parts = []
    names: list[str] = []
    for lines in data_lines(preamble, options.encoding):
        if not names:
            usual_width = int(np.bincount(lines.sizes()).argmax())
            names = _column_names(preamble, max(usual_width, 2))
        parts.append(lines.rows(names, options.decimal))

    stated = preamble.number("NUMBER OF LINKS")
    found = sum(map(len, parts))
    if stated not in (None, found):
        remedy = "correct the count, or fetch the file again if it is cut short"
        raise preamble.error("NUMBER OF LINKS", f"is stated, but the file has {found:,}; {remedy}")
    if not parts:
        if stated is None:
            raise InputError(f"{preamble.path} has no links; give a _net.tntp file, with a line for each link")
        return Rows(pa.table({"tail": np.empty(0, np.int64), "head": np.empty(0, np.int64)}), str(preamble.path))
    return concatenate_rows(parts)


def _column_names(preamble: Preamble, width: int) -> list[str]:
    """By the last remark that starts with the names of a link's ends, or else by the usual order."""
    headers = [names for names in map(_names_in, preamble.remarks) if names[:2] == ["tail", "head"]]
    names = headers[-1] if headers else list(_SPELLINGS)
    place = f"{preamble.path}, line {preamble.first_line}"
    if len(set(names)) < len(names):
        raise InputError(f"{place}: the header above it names a column twice, as {' '.join(names)}; rename one")
    if headers and len(names) > width:
        message = f"{place}: links have {width} values and the header {len(names)} names"
        warnings.warn(f"{message}, so {', '.join(names[width:])} went unread; correct the header", stacklevel=1)
    return [*names, *(f"column_{column + 1}" for column in range(len(names), width))][:width]


def _names_in(remark: str) -> list[str]:
    """The names of the columns in a header. They may hold spaces and units, so known names are matched first."""
    before_comment = remark.lstrip("~ \t").partition("~")[0]
    text = re.sub(r"\([^)]*\)|\[[^\]]*\]|[#;:,]", " ", before_comment).lower().strip()
    names = []
    for cell in text.split("\t"):
        matches = list(_NAME.finditer(" ".join(cell.split())))
        is_one_unknown_name = "\t" in text and not all(match.lastgroup for match in matches)
        names += ["_".join(cell.split())] if is_one_unknown_name else [match.lastgroup or match[0] for match in matches]
    return names


def _warn_of_cost_factors(preamble: Preamble) -> None:
    for name, weight in ("DISTANCE FACTOR", "length"), ("TOLL FACTOR", "toll"):
        if name in preamble.tags and preamble.tags[name].value.strip("0.,"):
            remedy = f"add that multiple of the weight {weight!r} to the cost, as the fixed cost of an equilibrium"
            warnings.warn(f"{preamble.stated(name)} is not applied; {remedy}", stacklevel=1)


def _node_numbers(preamble: Preamble, links: Rows, ends: list[Index]) -> Index:
    """The ids of the nodes, ascending. They run from 1 to the stated count, unless the links use other numbers."""
    stated = preamble.number("NUMBER OF NODES")
    used = np.unique(ends)
    if stated is None:
        zones = preamble.number("NUMBER OF ZONES") or 0
        with limited(preamble.path):
            check_size(zones, len(links))
        return np.union1d(used, np.arange(1, zones + 1))

    is_outside = (np.minimum(*ends) < 1) | (np.maximum(*ends) > stated)
    if not is_outside.any():
        with limited(preamble.stated("NUMBER OF NODES")):
            check_size(stated, len(links))
        return np.arange(1, stated + 1)

    row = int(is_outside.argmax())
    cause = f"the link from {ends[0][row]} to {ends[1][row]} has a node outside 1 to {stated}"
    if used.size > stated:
        raise links.error(row, f"{cause}; correct the link, or <NUMBER OF NODES>")
    if used.size < stated:
        message = f"{links.source}, {links.place(row)}: {cause}, so only nodes with links are kept"
        warnings.warn(f"{message}; correct the link, or <NUMBER OF NODES>", stacklevel=1)
    return used


def _read_nodes(options: Options, numbers: Index) -> Nodes:
    """A TNTP file of `node x y` lines, or any other node table."""
    path = Path(options.nodes) if is_path(options.nodes) else None
    if path is None or not (format_suffix(path) == ".tntp" or (path.is_file() and is_tntp(path))):
        return read_nodes(options.nodes, options, [pa.array(numbers)])

    preamble = read_preamble(existing_file(path), options.encoding)
    blocks = list(data_lines(preamble, options.encoding))
    if not blocks:  # as when commas part its cells
        return read_nodes(path, options, [pa.array(numbers)])
    header = re.sub(r"\([^)]*\)|[~#;]", " ", preamble.remarks[-1]).split() if preamble.remarks else []
    has_header = (
        len(header) >= 3 and len(header) == blocks[0].sizes()[0] and plain_name(header[0]).startswith(("n", "id"))
    )
    names = ["node", *header[1:]] if has_header else ["node", "x", "y"]

    rows = concatenate_rows([lines.rows(names, options.decimal) for lines in blocks])
    return nodes_from_rows(rows, dataclasses.replace(options, id_column=None))


def _with_coordinates(nodes: Nodes, numbers: Index, needed: Array) -> tuple[Index, Array]:
    """The nodes that are listed, and their coordinates. Only a number that is not `needed` may be missing."""
    if nodes.xy is None:
        raise InputError(f"{nodes.source} has no columns of coordinates; set x_column and y_column")
    row = nodes.ids.find(pa.array(numbers))
    is_missing = needed & (row < 0)
    if is_missing.any():
        raise InputError(f"{nodes.source} lacks node {numbers[is_missing][0]}; list every zone, and every link's ends")
    return numbers[row >= 0], nodes.xy[row[row >= 0]]
