"""Reading ESRI ASCII grids."""

import dataclasses
import itertools
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from planarjit.errors import InputError
from planarjit.graph.graph import Graph
from planarjit.io.options import Options
from planarjit.io.raster.raster_files import crs_beside, file_graph, graph_size_check
from planarjit.io.raster.side_files import (
    Transform,
    auxiliary_facts,
)
from planarjit.io.raster.stored import ShapeCheck, Stored
from planarjit.io.tables.rows import Rows
from planarjit.io.text.keyed_lines import KeyedLines, keyed_lines
from planarjit.runtime.arrays import Array

_SIZE_KEYS = ("ncols", "nrows")
_ORIGIN_KEYS = ("xllcorner", "yllcorner", "xllcenter", "yllcenter")
_HEADER_KEYS = (*_SIZE_KEYS, *_ORIGIN_KEYS, "cellsize", "dx", "dy", "nodata_value")


def read_esri_ascii(path: Path, options: Options) -> Graph:
    return file_graph(path, esri_ascii_cells(path, options, graph_size_check(path, options)), options)


def esri_ascii_cells(path: Path, options: Options, check_shape: ShapeCheck) -> Stored:
    """A .prj or .aux.xml file of the same name gives the CRS."""
    blocks = keyed_lines(path, options.encoding, "#")
    lines = next(blocks, None)
    if lines is None:
        raise InputError(f"{path} is empty; an ESRI grid starts with ncols and nrows")

    is_keyed = lines.has_key(*_HEADER_KEYS)
    header_lines = len(lines) if is_keyed.all() else int(is_keyed.argmin())
    header = _parse_header(lines.head(header_lines), options)
    shape = int(header["nrows"]), int(header["ncols"])
    check_shape(shape)
    cells = _read_cells(path, itertools.chain([lines.after(header_lines)], blocks), shape, options)

    facts = auxiliary_facts(path, 1, needs_place=False)
    facts = facts._replace(transform=_transform(header), nodata=header.get("nodata_value", -9999))
    facts = facts._replace(crs=crs_beside(path, facts, shape, options))
    return Stored(cells, np.zeros(shape, bool), facts)


def _read_cells(path: Path, blocks: Iterable[KeyedLines], shape: tuple[int, int], options: Options) -> Array:
    """The numbers after the header, as one channel. Line breaks among them have no meaning."""
    height, width = shape
    parts = []
    found = 0
    for block in blocks:
        words = block.cells(options.decimal)
        if found + len(words) > height * width:
            raise words.error(height * width - found, f"more than the header's {height} by {width} cells; correct it")
        parts.append(_numbers(words, 0))
        found += len(words)

    if found < height * width:
        raise InputError(f"{path} has {found:,} cells and its header states {height} by {width}; fetch it again")
    return np.concatenate(parts).reshape(height, width, 1)


def _transform(header: dict[str, float]) -> Transform:
    """The header places the lower left cell, by its corner or by its centre. Rows run from the top down."""
    dx, dy = header["dx"], header["dy"]
    left = header.get("xllcorner", header.get("xllcenter", dx / 2) - dx / 2)
    bottom = header.get("yllcorner", header.get("yllcenter", dy / 2) - dy / 2)
    return dx, 0, left, 0, -dy, bottom + int(header["nrows"]) * dy


def _numbers(rows: Rows, column: int) -> Array:
    """An integer too long for 64 bits, such as the least float32 in full, is read as a float."""
    import pyarrow.compute as pc

    text = rows.table.column(column)
    if (pc.max(pc.binary_length(text)).as_py() or 0) >= 19:
        text = pc.replace_substring_regex(text, r"^([+-]?\d{19,})$", r"\1e0")
        rows = dataclasses.replace(rows, table=rows.table.set_column(column, rows.names[column], text))
    return rows.numbers(column, allow_nan=True)


def _parse_header(lines: KeyedLines, options: Options) -> dict[str, float]:
    rows = lines.rows(("key", "value"), options.decimal)
    keys = [key.lower() for key in rows.table.column(0).to_pylist()]
    header = dict(zip(keys, _numbers(rows, 1).tolist(), strict=True))
    if "cellsize" in header:
        header.setdefault("dx", header["cellsize"])
        header.setdefault("dy", header["cellsize"])

    for key in *_SIZE_KEYS, "dx", "dy":
        value = header.get(key, 0)
        is_count = key in _SIZE_KEYS
        if not 0 < value < np.inf or (is_count and value % 1 != 0):
            name = key if is_count else "cellsize"
            raise InputError(f"{lines.path} has no valid {name} at its top; check that it is an ESRI ASCII grid")
    return header
