"""What a later run takes over from an earlier one, in memory and in a file."""

from typing import NamedTuple

import numpy as np

from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.storage.container import Container, open_arrays, save_arrays
from planarjit.runtime.storage.files import PathLike

_KIND, _VERSION = "equilibrium", 1


class OriginFlows(NamedTuple):
    """For each origin a row of steps and their flows, in the order of its bush. The first `size` of a row count."""

    step: Index
    flow: Array
    size: Index


class Start(NamedTuple):
    layout: Index  # as in `Problem`
    flow: Array  # per step
    origins: Index  # this and the next as in `Trips`
    first: Index
    target: Index  # per pair: the user's vertex
    loaded: Array  # per pair: its trips, or 0 if they are stranded or stay where they are
    by_origin: OriginFlows | None  # only Algorithm B has them


def save_start(start: Start, path: PathLike) -> None:
    arrays = start._asdict()
    by_origin = arrays.pop("by_origin")
    if by_origin is not None:
        is_entry = np.arange(by_origin.step.shape[1]) < by_origin.size[:, None]
        arrays["bush_first"] = np.r_[0, np.cumsum(by_origin.size, dtype=np.int64)]
        arrays["bush_step"] = by_origin.step[is_entry]
        arrays["bush_flow"] = by_origin.flow[is_entry]
    save_arrays(path, _KIND, _VERSION, {}, arrays)


def load_start(path: PathLike) -> Start:
    return open_arrays(path, _KIND, _VERSION, _start_in, mmap=False)


def _start_in(stored: Container) -> Start:
    flow = _amounts(stored, "flow")
    origins = stored.array("origins", np.int64)
    target = stored.array("target", np.int32)
    return Start(
        layout=stored.array("layout", np.int32, size=2 * flow.size),
        flow=flow,
        origins=origins,
        first=stored.offsets("first", np.int64, origins.size, target.size),
        target=target,
        loaded=_amounts(stored, "loaded", target.size),
        by_origin=_bushes_in(stored, origins.size, flow.size) if "bush_step" in stored.columns else None,
    )


def _bushes_in(stored: Container, origins: int, steps: int) -> OriginFlows:
    step = stored.array("bush_step", np.int32)
    size = np.diff(stored.offsets("bush_first", np.int64, origins, step.size))
    if (size > steps).any() or (step < 0).any() or (step >= steps).any():
        raise stored.damaged("its bushes do not fit its network")
    is_entry = np.arange(size.max(initial=0)) < size[:, None]
    rows = OriginFlows(np.zeros(is_entry.shape, np.int32), np.zeros(is_entry.shape), size.astype(np.int32))
    rows.step[is_entry] = step
    rows.flow[is_entry] = _amounts(stored, "bush_flow", step.size)
    return rows


def _amounts(stored: Container, name: str, size: int | None = None) -> Array:
    values = stored.array(name, np.float64, size=size)
    if not ((values >= 0) & (values < np.inf)).all():
        raise stored.damaged(f"its array {name!r} holds a negative or infinite amount")
    return values
