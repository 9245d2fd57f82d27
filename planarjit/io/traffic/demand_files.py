"""Reading demand: telling the format, and handing over to its reader."""

import contextlib
import dataclasses
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from planarjit.core.arguments import check_choice
from planarjit.errors import InputError
from planarjit.graph.ids import id_column
from planarjit.io.options import Options
from planarjit.io.tables.archives import choose_member, is_archive, unpacked
from planarjit.io.tables.names import Choice
from planarjit.io.tables.sources import existing_source, is_path
from planarjit.io.text.blocks import format_suffix
from planarjit.io.traffic import omx
from planarjit.io.traffic.demand_tables import LAYOUTS, Columns, read_demand_table
from planarjit.io.traffic.tntp_text import holds_flows, holds_trips, is_tntp
from planarjit.io.traffic.tntp_trips import read_tntp_trips
from planarjit.runtime.arrays import Array
from planarjit.runtime.memory import require_memory
from planarjit.traffic.demand import Demand, demand_in_matrix, is_demand_table, is_pair_series, with_ids

_TEXT = ("encoding", "decimal")
_OPTIONS = {
    "a TNTP file": _TEXT,
    "an OMX file": ("matrix", "mapping"),
    "an AequilibraE matrix": ("matrix",),
    "an array": (),
    "a table": (*_TEXT, "delimiter", "layer", "layout", "origin_column", "destination_column", "trips_column"),
}


def read_demand(
    source: Any,
    *,
    ids: Any = None,
    matrix: str | None = None,
    mapping: str | None = None,
    layout: str | None = None,
    origin_column: Choice = None,
    destination_column: Choice = None,
    trips_column: Choice = None,
    layer: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
) -> Demand:
    """Read trips between zones. docs/demand.md describes the formats.

    Parameters
    ----------
    source
        A TNTP file of trips, an OMX file, a .npy file, or a table as `read` takes them: text, Parquet, Arrow or a
        workbook. Text may be compressed, and any file zipped. In memory: a dict of columns, a frame, a matrix, or an
        `AequilibraeMatrix`.
    ids
        For a matrix without ids: the vertex id of each row. For OMX, they replace the file's mapping. Without any,
        the rows stand for a graph's `centroids`, in order.
    matrix, mapping
        For OMX: the names of the matrix and of its list of zones, where the file has several. `matrix` also chooses
        within an `AequilibraeMatrix`.
    layout
        Of a table: "long" for a row for each pair, "wide" for a row for each origin and a column for each
        destination, or "square" for bare numbers. By default the header or the shape tells.
    origin_column, destination_column, trips_column
        The columns of a long table, where their names are not the usual ones. In a file with no header, their
        numbers, counted from 1. Without a column of trips, each row is one trip.
    layer
        The sheet of a workbook, or the member of a zip file.
    encoding, delimiter, decimal
        For text, as in `read`.

    Returns
    -------
    Demand
        Its zones are checked against a graph when it is used.

    Raises
    ------
    InputError
        If the file is missing or malformed, a number of trips is negative, infinite or NaN, a matrix is not square,
        or an option does not apply to the format.
    MissingExtraError
        If the format needs an extra that is not installed.

    Examples
    --------
    >>> import planarjit as pj
    >>> pj.read_demand({"origin": [1, 2], "destination": [2, 1], "trips": [30, 12]})
    Demand(2 pairs, 42 trips)
    >>> pj.read_demand("data/city_trips.tntp").origin[:3].tolist()
    [1, 1, 1]
    """
    options = Options(layer=layer, encoding=encoding, delimiter=delimiter, decimal=decimal)
    columns = Columns(origin_column, destination_column, trips_column)
    if layout is not None:
        check_choice(layout, "layout", LAYOUTS)
    if ids is not None and mapping is not None:
        raise InputError("both ids and mapping would name the zones; leave one out")
    others = {"matrix": matrix, "mapping": mapping, "layout": layout}
    others |= {f"{name}_column": choice for name, choice in columns._asdict().items()}

    with contextlib.ExitStack() as cleanup:
        source, options = _opened(source, options, cleanup)
        kind = _kind_of(source)
        _allow_only([*options.given(), *(name for name in others if others[name] is not None)], kind)

        if kind == "a TNTP file":
            demand = read_tntp_trips(source, options)
        elif kind == "an OMX file":
            demand = demand_in_matrix(*omx.read_omx(source, matrix, mapping, wants_ids=ids is None))
        elif kind == "an AequilibraE matrix":
            matrix = omx.choose_by_name("the AequilibraE matrix", source, matrix, "matrix", "matrices")
            demand = demand_in_matrix(source[matrix], id_column(source.index, "index") if ids is None else None, matrix)
        elif kind == "an array" and isinstance(source, Path):
            demand = demand_in_matrix(_read_npy(source), None, str(source))
        elif kind == "an array":
            demand = demand_in_matrix(source, None, "the matrix")
        else:
            demand = read_demand_table(source, options, columns, layout)
    return demand if ids is None else with_ids(demand, id_column(ids, "ids"))


def _opened(source: Any, options: Options, cleanup: contextlib.ExitStack) -> tuple[Any, Options]:
    """A file as a `Path`, unpacked if it is zipped; a table or an array in memory."""
    if is_pair_series(source):
        return source.to_frame("trips"), options
    if hasattr(source, "to_records"):  # Arrow wants text for the names of a pandas frame's columns
        return source.rename(columns=str), options
    if not is_path(source):
        return source, options
    path = existing_source(source)
    if path.is_file() and format_suffix(path) in (".npz", ".aem"):
        raise InputError(f"{path} is in a format that is not read; save the matrix as OMX, or with numpy.save")
    if not (path.is_file() and is_archive(path)):
        return path, options

    member, layer = choose_member(path, options.layer)
    file = cleanup.enter_context(unpacked(path, member))
    # The reader of tables unpacks for itself, and then names the member in its messages.
    return (path, options) if _kind_of(file) == "a table" else (file, dataclasses.replace(options, layer=layer))


def _kind_of(source: Any) -> str:
    """A key of `_OPTIONS`."""
    if isinstance(source, Mapping) and hasattr(source, "index_name"):
        return "an AequilibraE matrix"
    if not isinstance(source, Path):
        return "a table" if is_demand_table(source) else "an array"
    if source.is_dir():
        return "a table"
    with source.open("rb") as file:
        start = file.read(6)
    if start == omx.MAGIC or source.suffix.lower() == omx.SUFFIX:
        return "an OMX file"
    if start == b"\x93NUMPY":
        return "an array"
    if holds_trips(source):
        return "a TNTP file"

    # These would pass for long tables: a file of flows has the columns From, To and Volume.
    name = source.name.lower()
    if is_tntp(source) or holds_flows(source) or "_net.tntp" in name or "_node.tntp" in name:
        held = "the flows on links" if holds_flows(source) else "no trips"
        raise InputError(f"{source} is a TNTP file that holds {held}; give the _trips.tntp file as the demand")
    return "a table"


def _allow_only(given: Collection[str], kind: str) -> None:
    for name in given:
        if name not in _OPTIONS[kind]:
            raise InputError(f"the option {name} does not apply to {kind}; leave it out")


def _read_npy(path: Path) -> Array:
    """Mapping the file checks its stated shape against its size before anything is allocated."""
    try:
        mapped = np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, EOFError, OverflowError) as error:
        raise InputError(f"{path} is truncated, or holds no plain numbers ({error}); save it again") from None
    require_memory(48 * mapped.size, f"the matrix of {path}", "give the demand as a table of pairs")
    return np.array(mapped)
