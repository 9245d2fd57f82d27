"""Open Matrix (OMX) files: HDF5, with matrices of one shape under /data, and lists of zones under /lookup."""

import contextlib
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from planarjit.errors import InputError, PlanarJitError
from planarjit.graph.ids import id_column, is_text
from planarjit.runtime.arrays import Array
from planarjit.runtime.extras import require
from planarjit.runtime.memory import require_memory
from planarjit.runtime.storage.files import replacing
from planarjit.traffic.demand import Demand, matrix_of
from planarjit.traffic.skims.skim import Skim

SUFFIX = ".omx"
MAGIC = b"\x89HDF\r\n"
_CHUNK_CELLS = 1 << 15


def read_omx(path: Path, matrix: str | None, mapping: str | None, wants_ids: bool) -> tuple[Array, Any, str]:
    """The chosen or only matrix; the ids of its zones as an Arrow array, or None; and its name for messages."""
    with _opened(path) as file:
        matrices = _members(file, "data", dimensions=2)
        if not matrices:
            raise InputError(f"{path} is an HDF5 file with no matrix under /data; export the demand as OMX")
        matrix = choose_by_name(path, matrices, matrix, "matrix", "matrices")
        stored = matrices[matrix]
        require_memory(48 * stored.size, f"the matrix {matrix!r} of {path}", "give the demand as a table of pairs")
        values = stored[()]

        # The format lets a matrix name a value that stands for "missing".
        absent = np.ravel(stored.attrs.get("NA", []))
        if absent.dtype.kind in "iuf" and values.dtype.kind in "iuf" and absent.size == 1 and absent[0] != 0:
            values = np.where(values == absent[0], np.nan, values)
        ids = _zone_ids(path, _members(file, "lookup", dimensions=1), mapping, len(values)) if wants_ids else None
    return values, ids, f"{path}: {matrix}"


def _zone_ids(path: Path, lookups: dict[str, Any], mapping: str | None, size: int) -> pa.Array | None:
    """A lookup may also hold districts or the like, which repeat. Those with a distinct id for each row count."""

    def ids_in(name: str) -> pa.Array:
        stored = lookups[name]
        if stored.size != size:
            raise InputError(f"{path}: the mapping {name!r} has {stored.size:,} zones for {size:,} rows; set mapping")
        values = stored.asstr("utf-8", "replace")[()].tolist() if stored.dtype.kind in "SO" else stored[()]
        return id_column(values, f"{path}: the mapping {name!r}")

    if mapping is not None:
        return ids_in(choose_by_name(path, lookups, mapping, "mapping", "mappings"))

    fitting = {}
    for name in lookups:
        with contextlib.suppress(InputError):
            if len((ids := ids_in(name)).unique()) == size:
                fitting[name] = ids
    if not fitting:
        if lookups:
            cause = f"{path}: no mapping has an id for each row, so the rows stand for the graph's zones in order"
            warnings.warn(f"{cause}; list the zones' ids to be sure", stacklevel=1)
        return None
    first = next(iter(fitting.values()))
    are_alike = all(ids.equals(first) for ids in fitting.values())
    return first if are_alike else fitting[choose_by_name(path, fitting, None, "mapping", "mappings")]


def _members(file: Any, group: str, dimensions: int) -> dict[str, Any]:
    found = file.get(group)
    members = found.items() if hasattr(found, "items") else ()
    return {name: member for name, member in members if getattr(member, "ndim", None) == dimensions}


def choose_by_name(owner: Path | str, members: Mapping[str, Any], name: str | None, option: str, plural: str) -> str:
    """The name that `option` gave, or else the only one."""
    if name is None and len(members) == 1:
        return next(iter(members))
    if isinstance(name, str) and name in members:
        return name
    cause = f"has {len(members)} {plural}" if name is None else f"has no {option} {name!r}"
    listed = ", ".join(map(repr, list(members)[:30])) + (", ..." if len(members) > 30 else "")
    raise InputError(f"{owner} {cause}; " + (f"set {option} to one of {listed}" if members else f"leave {option} out"))


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[Any]:
    h5py = require("h5py", f"reading the OMX file {path}")
    try:
        with path.open("rb") as source, h5py.File(source, "r") as file:
            yield file
    except (PlanarJitError, PermissionError):
        raise
    except (OSError, KeyError, RuntimeError, ValueError, TypeError, OverflowError) as error:
        cause = "is truncated or corrupted, or has a compression other than zlib"
        raise InputError(f"{path} {cause} ({error}); export it again as OMX") from None


class Matrices(NamedTuple):
    """Matrices of one shape, and the ids of their rows and columns. Without ids, no mapping is written."""

    by_name: Mapping[str, Array]
    rows: pa.Array | None
    columns: pa.Array | None


def matrices_of(item: Any) -> Matrices:
    if isinstance(item, Demand):
        matrix, ids = matrix_of(item)
        return Matrices({"trips": matrix}, ids, ids)
    if not isinstance(item, Skim):
        raise InputError(f"cannot write a {type(item).__name__} as OMX, which holds a skim's matrices or a Demand")
    if item.paired:
        raise InputError("a skim of pairs has no matrices for OMX; write it as a table, such as .parquet")
    rows, columns = (item._names(sites, np.arange(len(sites))) for sites in (item.sources, item.targets))
    return Matrices(skim_matrices(item), rows, columns)


def skim_matrices(skim: Skim) -> dict[str, Array]:
    """Each matrix under its weight's name, as models expect. Lengths that were no named column are "distance"."""
    column = skim._length if isinstance(skim._length, str) else None
    matrices = {column or "distance": skim.distance}
    for name, total in skim.totals.items():
        repeats_distance = isinstance(skim._along[name], str) and skim._along[name] == name == column
        if repeats_distance:
            continue
        while name in matrices:
            name = f"total_{name}"
        matrices[name] = total
    return matrices


def write_omx(path: Path, matrices: Matrices) -> None:
    """The ids go into the mapping "zone", or into "origin" and "destination" if those differ.

    "main_index" repeats "zone", since AequilibraE looks for that name.
    """
    h5py = require("h5py", f"writing the OMX file {path}")
    shape = next(iter(matrices.by_name.values())).shape
    if 0 in shape:
        raise InputError(f"{path} cannot hold a matrix with no rows or no columns; write a table instead")
    for name in matrices.by_name:
        if "/" in name or name in ("", "."):
            raise InputError(f"{path} cannot hold a matrix called {name!r}; rename the weight")
    _, rows, columns = matrices
    lookups = {}
    if rows is not None:
        lookups = (
            {"zone": rows, "main_index": rows} if rows.equals(columns) else {"origin": rows, "destination": columns}
        )

    # The format's own libraries see only matrices that are stored in chunks, and expect zlib.
    chunks = min(max(_CHUNK_CELLS // shape[1], 1), shape[0]), shape[1]
    with replacing(path) as draft, draft.open("w+b") as target, h5py.File(target, "w") as file:
        file.attrs["OMX_VERSION"] = np.bytes_("0.2")
        file.attrs["OMX_CREATED_WITH"] = np.bytes_("planarjit")
        file.attrs["SHAPE"] = np.array(shape, np.int32)
        for name, values in matrices.by_name.items():
            file.create_dataset(f"data/{name}", data=values, chunks=chunks, shuffle=True, compression=1)
        group = file.create_group("lookup")
        for name, ids in lookups.items():
            group.create_dataset(name, data=_stored_ids(ids))


def _stored_ids(ids: pa.Array) -> Array:
    """Integers in 32 bits where they fit, as modelling programs expect; other ids as text of a fixed width."""
    if pa.types.is_integer(ids.type) and not ids.null_count:
        values = ids.to_numpy()
        return values.astype(np.int32) if np.array_equal(values, values.astype(np.int32)) else values
    text = ids if is_text(ids.type) else ids.cast(pa.string())
    return np.char.encode(np.array(text.fill_null("").to_pylist()), "utf-8")
