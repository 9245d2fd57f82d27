"""Minimum cuts on a grid of voxels."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.errors import InputError
from planarjit.grids.cuts.capacities import Links, as_links
from planarjit.grids.cuts.cutter import METHOD, METHODS, Cut, Cutter, GridCutMethod, as_shape, as_terminals
from planarjit.grids.cuts.grid import Offset, Shape, opposite
from planarjit.grids.grid_cut import GridCut
from planarjit.runtime.boundary import guarded_class
from planarjit.runtime.jobs import Progress

_ALONG_AXES = (1, 0, 0), (0, 1, 0), (0, 0, 1)
_NEIGHBOURS = {offset for offset in itertools.product((-1, 0, 1), repeat=3) if any(offset)}


@dataclass(frozen=True, eq=False, repr=False)
class VolumeCut(GridCut):
    """A minimum cut of a volume.

    Its table has one row per voxel: `slice`, `row`, `column` and `source_side`. Its plot shows three sections.

    Attributes
    ----------
    value
        The sink capacities on the source side, the source capacities off it, and the links that leave it. It is an int
        for integer capacities.
    source_side
        A mask in the volume's shape; the smallest of all minimum cuts.
    method
        The method that ran.
    """

    def to_arrow(self) -> pa.Table:
        """Give the cut as a table.

        Returns
        -------
        pyarrow.Table
            One row per voxel: `slice`, `row`, `column` and `source_side`.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.volume_cut([[[9]], [[0]]], [[[0]], [[9]]], 1).to_arrow()["source_side"].to_pylist()
        [True, False]
        """
        return self._image().table()


@guarded_class
class VolumeSolver:
    """A volume's links, to be cut again and again with other terminal capacities.

    Each cut starts from the flow of the one before, or afresh if that would be slower. The links are copied.

    Parameters
    ----------
    shape
        The volume's depth D, height H and width W.
    links, back
        The links between neighbours, and those the other way, as `volume_cut` takes them.
    mask
        Of shape (D, H, W): True for the voxels that take part; by default all. The others and their links may hold
        anything.

    Examples
    --------
    >>> import planarjit as pj
    >>> solver = pj.VolumeSolver((1, 1, 3), links=(0, 0, [[[2, 1]]]))
    >>> solver.cut([[[9, 0, 0]]], [[[0, 0, 9]]]).value, solver.cut([[[9, 0, 0]]], [[[0, 9, 9]]]).value
    (1, 2)
    """

    def __init__(self, shape: tuple[int, int, int], links: Any, back: Any = None, *, mask: Any = None) -> None:
        sizes = as_shape(shape, 3, "the volume's depth, height and width")
        self._cutter = Cutter(sizes, volume_links(links, back, sizes), mask, lasts=True)

    def __repr__(self) -> str:
        sizes = " by ".join(f"{size:,}" for size in self._cutter.shape)
        return f"VolumeSolver({sizes} voxels, {2 * len(self._cutter.links)} neighbours)"

    def cut(self, source: Any, sink: Any, *, threads: int | None = None, progress: Progress = False) -> VolumeCut:
        """Find the minimum cut for these terminal capacities.

        Parameters
        ----------
        source, sink
            Of shape (D, H, W), or one number: the whole capacity from the source to each voxel, and from it to the
            sink. It may be negative, and infinity fixes a voxel on that side. Masked voxels take no part.
        threads
            How many to use; by default all cores.
        progress
            True for a bar, or a function of `(stage, done, total)`.

        Returns
        -------
        VolumeCut
            The cut's `value`, and its smallest `source_side`.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.VolumeSolver((1, 1, 3), links=1).cut([[[9, 2, 0]]], [[[0, 0, 9]]]).source_side.tolist()
        [[[True, True, False]]]
        """
        return _result(self._cutter.cut(source, sink, threads, progress))


def volume_links(links: Any, back: Any, shape: Shape) -> list[Links]:
    """The arguments `links` and `back` as one record for each pair of opposite offsets."""
    along = _by_offset(links, "links")
    if back is None:
        against = {}
    elif isinstance(links, Mapping) and np.isscalar(back):
        against = dict.fromkeys(along, ("back", back))
    else:
        against = _by_offset(back, "back")
    for offset, (name, _) in against.items():
        if offset not in along:
            raise InputError(f"{name} is the way back of no link; give back the same offsets as links")
        if opposite(offset) in along:
            raise InputError(f"links has both {offset} and {opposite(offset)}, so {name} is given twice; drop one")

    return [
        as_links(offset, named, against.get(offset) or along.get(opposite(offset), named), shape)
        for offset, named in along.items()
        if opposite(offset) not in along or offset > opposite(offset)
    ]


def _by_offset(links: Any, name: str) -> dict[Offset, tuple[str, Any]]:
    """For each offset, the name of its values in a message, and the values."""
    if isinstance(links, Mapping):
        for offset in links:
            if offset not in _NEIGHBOURS:
                raise InputError(f"{name} has the key {offset!r}; give three steps of -1, 0 or 1 that are not all 0")
        offsets = [tuple(int(step) for step in offset) for offset in links]
        return {offset: (f"{name}[{offset}]", links[offset]) for offset in offsets}

    is_list = isinstance(links, tuple | list)
    if not is_list and np.ndim(links) == 0:
        return dict.fromkeys(_ALONG_AXES, (name, links))
    shape = (len(links),) if is_list else np.shape(links)
    if shape != (3,):
        found = f"length {shape[0]}" if is_list else f"shape {shape}"
        raise InputError(
            f"{name} has {found}; give one number, a list of three arrays that are each one shorter along their axis, "
            "or a dict from offsets to arrays"
        )
    return {
        offset: (f"{name}[{axis}]", values)
        for axis, (offset, values) in enumerate(zip(_ALONG_AXES, links, strict=True))
    }


def _result(cut: Cut) -> VolumeCut:
    return VolumeCut(value=cut.value, source_side=cut.source_side, method=METHOD.name, _work=cut.work)


def volume_cut(
    source: Any,
    sink: Any,
    links: Any,
    back: Any = None,
    *,
    mask: Any = None,
    method: GridCutMethod = "auto",
    threads: int | None = None,
    progress: Progress = False,
) -> VolumeCut:
    """Find a minimum cut of a volume. One number may stand for any array but one of the first two.

    Parameters
    ----------
    source, sink
        Of shape (D, H, W): the capacity from the source to each voxel, and from it to the sink. It may be negative,
        and infinity fixes a voxel on that side.
    links
        For 6 neighbours, one number, or three arrays of shapes (D - 1, H, W), (D, H - 1, W) and (D, H, W - 1): from
        each voxel to the next along that axis. For up to 26, a dict from offsets such as `(1, 0, -1)` to arrays that
        are one shorter along each axis on which the offset moves. Entry z, y, x is then the link across the box whose
        lowest corner is z, y, x.
    back
        The same links the other way, in the same form. By default they equal `links`, or are those that a dict has
        for the opposite offset.
    mask
        Of shape (D, H, W): True for the voxels that take part; by default all. The others and their links may hold
        anything, and are not on the source side. Voxels that are masked in `source` or `sink` take no part either,
        and a masked link is absent.
    method
        The algorithm; see "Image cuts" in docs/algorithms.md.
    threads
        How many to use; by default all cores.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    VolumeCut
        The cut's `value`, and its smallest `source_side`.

    Raises
    ------
    InputError
        If shapes do not match, a link is negative, a capacity is NaN, or infinite capacities lead from the source to
        the sink.
    LimitError
        If the volume has more than 2**30 voxels or is too large for memory, or the cut is too large for its type.

    Examples
    --------
    >>> import numpy as np
    >>> import planarjit as pj
    >>> source, sink = np.zeros((2, 3, 4, 4), int)
    >>> source[0] = sink[2] = 9
    >>> cut = pj.volume_cut(source, sink, links=(2, 5, 5))
    >>> cut.value, cut.source_side[:, 0, 0].tolist()
    (32, [True, False, False])
    """
    METHODS.check(method)
    source, sink, shape = as_terminals(source, sink, 3, "one capacity per voxel, as (D, H, W)")
    cutter = Cutter(shape, volume_links(links, back, shape), mask, lasts=False)
    return _result(cutter.cut(source, sink, threads, progress))
