"""Finding the edges and the nodes within zip files and workbooks."""

import contextlib
import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from planarjit.errors import InputError
from planarjit.io.edges.edge_rows import is_edge_header
from planarjit.io.options import Options
from planarjit.io.tables import names
from planarjit.io.tables.archives import choose_member, data_members, is_archive, unpacked
from planarjit.io.tables.member_choice import node_parts, own_node_part, part_named, undecided
from planarjit.io.tables.sources import is_path
from planarjit.io.tables.workbooks import Sheet, choose_sheet, is_workbook, sheet_names, sheets_with
from planarjit.io.text.blocks import format_suffix
from planarjit.io.vector import vector_files


def open_containers(source: Any, options: Options, cleanup: contextlib.ExitStack) -> tuple[Any, Options, Any]:
    """The source of the edges; the options with the source of the nodes; and nodes that lie beside the edges.

    The last is None unless the choice of parts was left to us. `cleanup` removes what is unpacked.
    """
    may_add_nodes = not {"nodes", "layer", "snap", "split"}.intersection(options.given())
    beside: Path | Sheet | None = None
    if isinstance(source, Path) and is_archive(source):
        archive = source
        member, layer = choose_member(archive, options.layer)
        source = cleanup.enter_context(unpacked(archive, member))
        options = dataclasses.replace(options, layer=layer)

        others = [name for name in data_members(archive) if name != member]
        if (named := _part_for_nodes(others, options.nodes)) is not None:
            options = dataclasses.replace(options, nodes=cleanup.enter_context(unpacked(archive, named)))
        elif may_add_nodes and format_suffix(source) not in vector_files.SUFFIXES and (own := own_node_part(others)):
            beside = cleanup.enter_context(unpacked(archive, own))
        elif not others and is_workbook(source) and _is_same_file(options.nodes, archive):
            options = dataclasses.replace(options, nodes=source)

    if isinstance(source, Path) and is_workbook(source):
        source = choose_sheet(source, options.layer, lambda cells: is_edge_header(cells, options))
        options = dataclasses.replace(options, layer=None)

        others = [name for name in sheet_names(source.path) if name != source.name]
        if (named := _part_for_nodes(others, options.nodes)) is not None:
            options = dataclasses.replace(options, nodes=Sheet(source.path, named))
        elif may_add_nodes and (own := own_node_part(others)):
            beside = Sheet(source.path, own)

    return source, dataclasses.replace(options, nodes=_open_nodes(options.nodes, source, cleanup)), beside


def _part_for_nodes(parts: Sequence[str], nodes: Any) -> str | None:
    """The part that the option `nodes` names, unless a file has that name."""
    return part_named(parts, nodes) if is_path(nodes) and not Path(nodes).exists() else None


def _open_nodes(nodes: Any, edges: Any, cleanup: contextlib.ExitStack) -> Any:
    if is_path(nodes) and is_archive(Path(nodes)):
        member, _ = choose_member(Path(nodes), None, for_nodes=True)
        nodes = cleanup.enter_context(unpacked(Path(nodes), member))
    if not (is_path(nodes) and is_workbook(Path(nodes))):
        return nodes

    book = Path(nodes)
    taken = edges.name if isinstance(edges, Sheet) and _is_same_file(book, edges.path) else None
    sheets = [name for name in sheet_names(book) if name != taken]
    if len(sheets) > 1:
        sheets = node_parts(sheets) or [name for name in sheets_with(book, _is_node_header) if name != taken] or sheets
    if len(sheets) == 1:
        return Sheet(book, sheets[0])
    if taken is not None:
        raise undecided(book, "other sheets", sheets, "nodes")
    raise InputError(f"{book} has {len(sheets)} sheets that could hold the nodes; call just one of them 'nodes'")


def _is_node_header(cells: Sequence[str]) -> bool:
    has_ends = names.find_pair(cells, names.END_PAIRS) is not None
    has_coordinates = names.find_pair(cells, names.PLANE_PAIRS + names.DEGREE_PAIRS) is not None
    return not has_ends and (has_coordinates or names.find_column(cells, names.NODE_IDS) is not None)


def _is_same_file(source: Any, path: Path) -> bool:
    return is_path(source) and Path(source).exists() and path.samefile(source)
