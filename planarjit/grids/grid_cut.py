"""Minimum cuts on a pixel grid."""

from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa

from planarjit.grids.cuts.capacities import Links, as_links
from planarjit.grids.cuts.cutter import METHOD, METHODS, Cut, Cutter, GridCutMethod, as_shape, as_terminals
from planarjit.grids.image_result import Image, ImageResult, share_of_cells
from planarjit.runtime.arrays import Array
from planarjit.runtime.boundary import guarded_class
from planarjit.runtime.jobs import Progress

WAYS = (0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, -1), (1, -1), (-1, 1)
"""The rows and columns to each neighbour. Each even way is followed by its opposite."""
LINK_NAMES = "right", "left", "down", "up", "down_right", "up_left", "down_left", "up_right"
"""The argument of `grid_cut` for each way."""


@dataclass(frozen=True, eq=False, repr=False)
class GridCut(ImageResult):
    """A minimum cut of a pixel grid.

    Its table has one row per pixel: `row`, `column` and `source_side`.

    Attributes
    ----------
    value
        The sink capacities on the source side, the source capacities off it, and the links that leave it. It is an int
        for integer capacities.
    source_side
        A mask in the picture's shape; the smallest of all minimum cuts.
    method
        The method that ran.
    """

    value: int | float
    source_side: Array
    method: str
    _work: int = field(kw_only=True)

    def to_arrow(self) -> pa.Table:
        """Give the cut as a table.

        Returns
        -------
        pyarrow.Table
            One row per pixel: `row`, `column` and `source_side`.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.grid_cut([[9, 0]], [[0, 9]], right=1, down=1).to_arrow()["source_side"].to_pylist()
        [True, False]
        """
        return self._image().table()

    def _summary(self) -> str:
        return f"value={self.value}, {share_of_cells(self.source_side)}"

    def _image(self) -> Image:
        return Image("source_side", self.source_side, self.source_side.ndim)


@guarded_class
class GridSolver:
    """A grid's links, to be cut again and again with other terminal capacities.

    Each cut starts from the flow of the one before, or afresh if that would be slower. The links are copied, and one
    number may stand for any of their arrays.

    Parameters
    ----------
    shape
        The picture's height H and width W.
    right, down
        Of shapes (H, W - 1) and (H - 1, W): from each pixel to the one on its right, and to the one below.
    left, up
        The same links the other way, in the same shapes; by default equal to `right` and `down`.
    down_right, down_left, up_left, up_right
        For 8 neighbours, of shape (H - 1, W - 1). Entry y, x is a diagonal of the square whose top left pixel is
        y, x. The last two are the first two the other way, and by default equal to them.
    mask
        Of shape (H, W): True for the pixels that take part; by default all. The others and their links may hold
        anything.

    Examples
    --------
    >>> import planarjit as pj
    >>> solver = pj.GridSolver((1, 3), right=[[2, 1]], down=0)
    >>> solver.cut([[9, 0, 0]], [[0, 0, 9]]).value, solver.cut([[9, 0, 0]], [[0, 9, 9]]).value
    (1, 2)
    """

    def __init__(
        self,
        shape: tuple[int, int],
        right: Any,
        down: Any,
        left: Any = None,
        up: Any = None,
        *,
        down_right: Any = None,
        down_left: Any = None,
        up_left: Any = None,
        up_right: Any = None,
        mask: Any = None,
    ) -> None:
        sizes = as_shape(shape, 2, "the picture's height and width")
        links = picture_links((right, left, down, up, down_right, up_left, down_left, up_right), sizes)
        self._cutter = Cutter(sizes, links, mask, lasts=True)

    def __repr__(self) -> str:
        height, width = self._cutter.shape
        return f"GridSolver({height:,} by {width:,} pixels, {2 * len(self._cutter.links)} neighbours)"

    def cut(self, source: Any, sink: Any, *, threads: int | None = None, progress: Progress = False) -> GridCut:
        """Find the minimum cut for these terminal capacities.

        Parameters
        ----------
        source, sink
            Of shape (H, W), or one number: the whole capacity from the source to each pixel, and from it to the sink.
            It may be negative, and infinity fixes a pixel on that side. Masked pixels take no part.
        threads
            How many to use; by default all cores.
        progress
            True for a bar, or a function of `(stage, done, total)`.

        Returns
        -------
        GridCut
            The cut's `value`, and its smallest `source_side`.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.GridSolver((1, 3), right=[[2, 1]], down=0).cut([[9, 0, 0]], [[0, 0, 9]]).source_side.tolist()
        [[True, True, False]]
        """
        return _result(self._cutter.cut(source, sink, threads, progress))


def picture_links(given: tuple[Any, ...], shape: tuple[int, ...]) -> list[Links]:
    """Links from the values for each of `WAYS`. Missing ones are zero, or on an odd way equal to their opposites."""
    has_diagonals = any(values is not None for values in given[4:])
    return [
        as_links(
            WAYS[way],
            (LINK_NAMES[way], 0 if given[way] is None else given[way]),
            (LINK_NAMES[way + 1], given[way + 1]),
            shape,
        )
        for way in range(0, 8 if has_diagonals else 4, 2)
    ]


def _result(cut: Cut) -> GridCut:
    return GridCut(value=cut.value, source_side=cut.source_side, method=METHOD.name, _work=cut.work)


def grid_cut(
    source: Any,
    sink: Any,
    right: Any,
    down: Any,
    left: Any = None,
    up: Any = None,
    *,
    down_right: Any = None,
    down_left: Any = None,
    up_left: Any = None,
    up_right: Any = None,
    mask: Any = None,
    method: GridCutMethod = "auto",
    threads: int | None = None,
    progress: Progress = False,
) -> GridCut:
    """Find a minimum cut of a pixel grid. One number may stand for any array but one of the first two.

    Parameters
    ----------
    source, sink
        Of shape (H, W): the capacity from the source to each pixel, and from it to the sink. It may be negative,
        and infinity fixes a pixel on that side.
    right, down
        Of shapes (H, W - 1) and (H - 1, W): from each pixel to the one on its right, and to the one below.
    left, up
        The same links the other way, in the same shapes; by default equal to `right` and `down`.
    down_right, down_left, up_left, up_right
        For 8 neighbours, of shape (H - 1, W - 1). Entry y, x is a diagonal of the square whose top left pixel is
        y, x. The last two are the first two the other way, and by default equal to them.
    mask
        Of shape (H, W): True for the pixels that take part; by default all. The others and their links may hold
        anything, and are not on the source side. Pixels that are masked in `source` or `sink` take no part either,
        and a masked link is absent.
    method
        The algorithm; see "Image cuts" in docs/algorithms.md.
    threads
        How many to use; by default all cores.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    GridCut
        The cut's `value`, and its smallest `source_side`.

    Raises
    ------
    InputError
        If shapes do not match, a link is negative, a capacity is NaN, or infinite capacities lead from the source to
        the sink.
    LimitError
        If the picture has more than 2**30 pixels, or the cut is too large for its type.

    Examples
    --------
    >>> import planarjit as pj
    >>> cut = pj.grid_cut([[9, 0, 0], [9, 0, 0]], [[0, 0, 9], [0, 0, 9]], right=[[5, 1], [1, 5]], down=2)
    >>> cut.value, cut.source_side.astype(int).tolist()
    (4, [[1, 1, 0], [1, 0, 0]])
    """
    METHODS.check(method)
    source, sink, shape = as_terminals(source, sink, 2, "one capacity per pixel, as (H, W), or call volume_cut")
    links = picture_links((right, left, down, up, down_right, up_left, down_left, up_right), shape)
    return _result(Cutter(shape, links, mask, lasts=False).cut(source, sink, threads, progress))
