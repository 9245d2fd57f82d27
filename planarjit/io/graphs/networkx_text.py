"""The text files of networkx: edge lists with attributes, adjacency lists, and multiline adjacency lists."""

import dataclasses
import re
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from planarjit.errors import InputError
from planarjit.graph.graph import Graph
from planarjit.io.edges.edge_table import graph_from_rows
from planarjit.io.edges.node_table import nodes_from_rows, read_nodes
from planarjit.io.options import Options
from planarjit.io.tables.rows import Rows
from planarjit.io.text.blocks import Opening, opening_of, split_lines, text_blocks
from planarjit.io.text.delimited import line_places
from planarjit.io.text.table_layout import stated_direction
from planarjit.runtime.arrays import Array

_LABEL = r"\([^(){}]*\)|[^\s,;|{}]+"  # a tuple, as the vertices of a grid are, or a word
_GAP = r"[\s,;|]+"
EDGE_LINE = rf"^(?P<tail>{_LABEL}){_GAP}(?P<head>{_LABEL}){_GAP}(?P<attributes>\{{(?:['\"].*)?\}})$"
NEIGHBOUR_LINE = rf"^(?P<head>{_LABEL}){_GAP}(?P<attributes>\{{(?:['\"].*)?\}})$"
_VERTEX_LINE = rf"^(?P<vertex>{_LABEL}){_GAP}(?P<degree>\d{{1,9}})$"
_MARK = "\x1f"  # a control character that text does not hold


class _Lines(NamedTuple):
    path: Path
    text: pa.Array
    numbers: Array

    def where(self, chosen: Array) -> "_Lines":
        return _Lines(self.path, self.text.filter(chosen), self.numbers[chosen])

    def parts(self, pattern: str, expected: str) -> list[pa.Array]:
        """The groups of a pattern that every line must match."""
        import pyarrow.compute as pc

        found = pc.extract_regex(self.text, pattern)
        if found.null_count:
            row = pc.index(found.is_null(), True).as_py()
            cause = f"{self.text[row].as_py()[:60]!r} stands where networkx writes {expected}"
            raise InputError(f"{self.path}, line {self.numbers[row]}: {cause}; correct the line")
        return found.flatten()


def is_written_by_networkx(opening: Opening) -> bool:
    """Whether the file starts as networkx starts an adjacency list: with the program's name, and then the time."""
    return any(re.match(r"#\sGMT\s\w{3}\s\w{3}\s+\d+\s[\d:]{8}\s\d{4}", line) for line in opening.lines[1:40])


def read_edgelist(path: Path, options: Options) -> Graph:
    """Lines such as `1 2 {'weight': 3}`. Each attribute is a column of an edge table."""
    lines = _lines(path, options)
    tail, head, attributes = lines.parts(EDGE_LINE, "'TAIL HEAD {ATTRIBUTES}'")
    edges = _rows(path, {"tail": tail, "head": head} | _attribute_columns(path, attributes), lines.numbers)
    return _graph(edges, None, _stated_direction(path), options)


def read_adjlist(path: Path, options: Options) -> Graph:
    """Each line is a vertex and its neighbours."""
    import pyarrow.compute as pc

    lines = _lines(path, options)
    marked = pc.replace_substring_regex(lines.text, rf"({_LABEL})[\s,;|]*", rf"\1{_MARK}")
    words = pc.split_pattern(pc.utf8_rtrim(marked, _MARK), _MARK)
    neighbours = pc.list_slice(words, 1)
    line_of_edge = np.repeat(np.arange(len(words)), neighbours.value_lengths().to_numpy())

    vertices = pc.list_element(words, 0)
    edges = _rows(
        path, {"tail": vertices.take(line_of_edge), "head": neighbours.flatten()}, lines.numbers[line_of_edge]
    )
    return _adjacency_graph(path, edges, vertices, options)


def read_multiline_adjlist(path: Path, options: Options) -> Graph:
    """A line `VERTEX DEGREE` is followed by a line `NEIGHBOUR {ATTRIBUTES}` for each of its edges."""
    import pyarrow.compute as pc

    lines = _lines(path, options)
    is_neighbour = pc.ends_with(lines.text, "}").to_numpy(zero_copy_only=False)
    vertices, degrees = lines.where(~is_neighbour).parts(_VERTEX_LINE, "'VERTEX DEGREE'")
    head, attributes = lines.where(is_neighbour).parts(NEIGHBOUR_LINE, "'NEIGHBOUR {ATTRIBUTES}'")

    starts = np.flatnonzero(~is_neighbour)
    found = np.diff(starts, append=is_neighbour.size) - 1
    wrong = np.flatnonzero(found != degrees.cast(pa.int64()).to_numpy())
    if wrong.size or is_neighbour[:1].any():
        line = lines.numbers[starts[wrong[0]] if wrong.size else 0]
        raise InputError(f"{path}, line {line}: the degree is not the number of neighbours below it; correct it")

    ends = {"tail": vertices.take(np.repeat(np.arange(starts.size), found)), "head": head}
    edges = _rows(path, ends | _attribute_columns(path, attributes), lines.numbers[is_neighbour])
    return _adjacency_graph(path, edges, vertices, options)


def _lines(path: Path, options: Options) -> _Lines:
    texts = [pa.array([], pa.large_string())]
    numbers = [np.empty(0, np.int64)]
    for block in text_blocks(path, options.encoding):
        spaced = block._replace(data=block.data.replace("\N{NO-BREAK SPACE}".encode(), b" "))
        text, line_numbers = split_lines(spaced, "#%`\x1a")
        texts.append(text.cast(pa.large_string()))
        numbers.append(line_numbers)
    return _Lines(path, pa.concat_arrays(texts), np.concatenate(numbers))


def _rows(path: Path, columns: dict[str, pa.Array], lines: Array) -> Rows:
    return Rows(pa.table(columns), str(path), line_places(lines), from_text=True, decimal=".")


def _stated_direction(path: Path) -> bool | None:
    opening = opening_of(path)
    comments = [line for line in opening.lines if line.startswith(("#", "%"))]
    return stated_direction(comments[1:] if is_written_by_networkx(opening) else comments)


def _attribute_columns(path: Path, dicts: pa.Array) -> dict[str, pa.Array]:
    """The text of each key's values, from the text of Python dicts. A list or a dict within one gives no number."""
    import pyarrow.compute as pc

    inner = pc.utf8_slice_codeunits(dicts, 1, -1)
    # Mark the start of each item. A string is matched whole, so that nothing within it is taken for a key.
    string = r"""(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
    nested = r"\{(?:[^{}]|\{[^{}]*\})*\}|\[[^\]]*\]|\([^)]*\)"
    marked = pc.replace_substring_regex(inner, rf"((?:{string}|{nested}|[^,])+)(?:, ?|$)", rf"\1{_MARK}")
    items = pc.split_pattern(marked, _MARK)
    pairs = pc.extract_regex(items.flatten(), r"""^['"](?P<key>[^'"]*)['"]: ?(?P<value>.*)$""")
    row_of_pair = pc.list_parent_indices(items).filter(pairs.is_valid()).to_numpy()
    keys, values = pairs.drop_null().flatten()
    values = pc.replace_substring_regex(values, r"^(?:np\.\w+\((.*)\)|np\.(True|False)_|None)$", r"\1\2")
    values = pc.utf8_trim(values, "'\"")

    columns = {}
    coded = keys.dictionary_encode()
    for code, key in enumerate(coded.dictionary.to_pylist()):
        held = np.flatnonzero(coded.indices.to_numpy() == code)
        pair_of_row = np.full(len(dicts), -1)
        pair_of_row[row_of_pair[held]] = held
        column = values.take(pa.array(pair_of_row, mask=pair_of_row < 0))
        if key == "weight" and column.null_count:
            message = f"{path}: {column.null_count:,} edges have no weight, and count 1 as they do in networkx"
            warnings.warn(f"{message}; give each a weight, or set length to another attribute", stacklevel=1)
        columns[key] = column.fill_null("1" if key == "weight" else "")
    return {key: column for key, column in columns.items() if key not in ("tail", "head")}


def _adjacency_graph(path: Path, edges: Rows, vertices: pa.Array, options: Options) -> Graph:
    """networkx lists a two-way edge once, under the end that comes first. Other programs list it under both."""
    import pyarrow.compute as pc

    tail, head = (column.combine_chunks() for column in edges.table.columns[:2])
    labels = pa.concat_arrays([vertices, head]).unique()
    tail_rank, head_rank = (pc.index_in(end, labels).to_numpy().astype(np.int64) for end in (tail, head))
    leads_back = head_rank < tail_rank

    directed = _stated_direction(path)
    if directed is None and is_written_by_networkx(opening_of(path)):
        directed = True if leads_back.any() else None
    elif not (directed if options.directed is None else options.directed):
        is_mirrored = np.isin(head_rank * len(labels) + tail_rank, tail_rank * len(labels) + head_rank)
        edges = edges.take(np.flatnonzero(~(leads_back & is_mirrored)))
    return _graph(edges, Rows(pa.table({"id": labels}), str(path), from_text=True), directed, options)


def _graph(edges: Rows, vertices: Rows | None, directed: bool | None, options: Options) -> Graph:
    nodes = None
    if options.nodes is not None:
        nodes = read_nodes(options.nodes, options)
    elif vertices is not None:
        nodes = nodes_from_rows(vertices, options)
    return graph_from_rows(dataclasses.replace(edges, directed=directed), nodes, options)
