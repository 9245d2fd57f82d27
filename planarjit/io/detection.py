"""Telling a text format from a file's first lines, whatever its suffix."""

import re
from pathlib import Path
from typing import NamedTuple

from planarjit.io.graphs import metis
from planarjit.io.graphs.dimacs import first_statement
from planarjit.io.graphs.networkx_text import EDGE_LINE, NEIGHBOUR_LINE, is_written_by_networkx
from planarjit.io.osm.pieces import is_pbf
from planarjit.io.text.blocks import Opening, format_suffix, opening_of
from planarjit.io.traffic.tntp_text import is_tntp

_DIMACS = re.compile(r"(?i)p\s+[a-z]+\s+[0-9]+\s+[0-9]+|p\s+aux\s+sp\s+co\s+[0-9]+")
_STEINLIB = re.compile(r"(?i)33D32945\b.*|section\s+(graph|comments?)")
_XML_ROOT = re.compile(r"(?s)\s*(?:<\?.*?\?>\s*|<!--.*?-->\s*)*+<(graphml|osm)\b")
_METIS_SUFFIXES = (".graph", ".metis", ".chaco")


class Guess(NamedTuple):
    format: str
    is_likely: bool = True  # then its reader's error is the one to show if no reader succeeds
    is_also_a_table: bool = False


def declared_format(path: Path) -> str | None:
    """The format that the file's first statement declares."""
    statement = first_statement(path)
    if _DIMACS.fullmatch(statement):
        return "dimacs"
    if _STEINLIB.fullmatch(statement):
        return "steinlib"
    if statement.startswith("<") and (root := _XML_ROOT.match("\n".join(opening_of(path).lines))):
        return root[1]
    if is_tntp(path):
        return "tntp"
    return "osm" if is_pbf(path) else None


def guess_format(path: Path, could_be_table: bool) -> Guess | None:
    """The declared format, or a format of lists that text may have instead of being a table."""
    if (declared := declared_format(path)) is not None:
        return Guess(declared)
    return _guess_lists(path) if could_be_table else None


def _guess_lists(path: Path) -> Guess | None:
    opening = opening_of(path)
    statements = opening.statements("#%`")
    if not statements:
        return None
    if re.match(EDGE_LINE, statements[0]):
        return Guess("edgelist")

    if is_written_by_networkx(opening) or format_suffix(path).endswith("adjlist"):
        has_attributes = any(re.match(NEIGHBOUR_LINE, line) for line in statements)
        has_no_edges = len(statements) > 1 and all(re.fullmatch(r"\S+ 0", line) for line in statements)
        starts_bare = has_no_edges and any(line == "0 0" for line in statements)
        return Guess("multiline-adjlist" if has_attributes or starts_bare else "adjlist")
    return _guess_metis(opening, statements, format_suffix(path) in _METIS_SUFFIXES)


def _guess_metis(opening: Opening, statements: list[str], has_suffix: bool) -> Guess | None:
    header = metis.HEADER.fullmatch(statements[0])
    if header is None:
        return None
    if has_suffix:
        return Guess("metis")

    is_rectangular = len({len(line.split()) for line in statements}) == 1
    has_too_many_lines = len(statements) > int(header[1]) + 1
    if has_too_many_lines or int(header[2]) == 0 or (is_rectangular and not opening.is_whole):
        return None
    is_ragged = len({len(line.split()) for line in statements[1:]}) > 2
    return Guess("metis", is_likely=is_ragged, is_also_a_table=is_rectangular)
