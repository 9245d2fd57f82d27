"""Segmentation without marks, after Cox, Rao and Zhong and after Jermyn and Ishikawa."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pyarrow as pa

from planarjit.core.methods import Method, MethodTable
from planarjit.errors import InputError
from planarjit.grids.boundary_costs import UNIT, RegionEnergy, given_weights, region_energy, unit_colours
from planarjit.grids.image_result import Image, ImageResult, Place, outlined, share_of_cells
from planarjit.grids.pictures import finite_numbers
from planarjit.grids.region_search import FoundRegion, by_minimum_cuts, by_ratio_cycle
from planarjit.runtime.arrays import Array, frozen
from planarjit.runtime.jobs import Job, Progress

RegionMethod = Literal["auto", "ratio-cycle", "minimum-cuts"]
METHODS: MethodTable[Callable[[RegionEnergy, Job], FoundRegion]] = MethodTable(
    title="Ratio regions",
    questions=["ratio_region"],
    names=RegionMethod,
    auto='`"ratio-cycle"` for `inside="contrast"`, and otherwise `"minimum-cuts"`.',
    methods=[
        Method(
            name="ratio-cycle",
            solver=by_ratio_cycle,
            source="Cox, Rao and Zhong's and Jermyn and Ishikawa's cycle of least ratio, along the sides of pixels",
            bound="O(log n) tests for a negative cycle",
            use="Contrast, where few sides are negative",
        ),
        Method(
            name="minimum-cuts",
            solver=by_minimum_cuts,
            source="Dinkelbach's steps, each on the cut that is dual to the most negative cycles",
            bound="O(log n) image cuts",
            use="Area and given weights, where every side counts a whole row of pixels",
        ),
    ],
)


@dataclass(frozen=True, eq=False, repr=False)
class RatioRegion(ImageResult):
    """The region of a picture whose boundary costs least for what it holds.

    Its table has one row per pixel: `row`, `column` and `inside`.

    Attributes
    ----------
    mask
        Of shape (H, W); true in the region.
    ratio
        The cost of its boundary over the size of its weight. If no region has any weight, the ratio is infinite and
        the mask is empty.
    method
        The method that ran.
    """

    mask: Array
    ratio: float
    method: str
    _colours: Array = field(kw_only=True)  # from 0 to 1
    _inside: str | Array = field(kw_only=True)
    _blur: float = field(kw_only=True)
    _work: int = field(kw_only=True)
    _mask: Array | None = field(default=None, kw_only=True)  # the pixels that took part, if `mask` was given

    def overlay(self) -> Array:
        """Draw the picture with the region outlined and the rest dimmed.

        Returns
        -------
        numpy.ndarray
            RGB bytes, of shape (H, W, 3).

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.ratio_region([[0, 9, 0]]).overlay().shape
        (1, 3, 3)
        """
        return outlined(self._colours, self.mask)

    def to_arrow(self) -> pa.Table:
        """Give the mask as a table.

        Returns
        -------
        pyarrow.Table
            One row per pixel: `row`, `column` and `inside`.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.ratio_region([[0, 9, 0]], inside="contrast", blur=0).to_arrow()["inside"].to_pylist()
        [False, True, False]
        """
        return self._image().table()

    def _summary(self) -> str:
        return f"{share_of_cells(self.mask)}, ratio={self.ratio:.6g}"

    def _image(self) -> Image:
        return Image("inside", self.mask, 2)

    def _pixels(self, place: Place) -> Array:
        return self.overlay()


def ratio_region(
    picture: Any,
    *,
    inside: Any = "area",
    blur: float = 1.0,
    mask: Any = None,
    method: RegionMethod = "auto",
    threads: int | None = None,
    progress: Progress = False,
) -> RatioRegion:
    """Find the most salient region of a picture, with no marks: the one whose boundary costs least for what it holds.

    The answer is the exact optimum over all regions, for costs and weights that are rounded to 12 bits.

    Parameters
    ----------
    picture
        (H, W) grey values or (H, W, channels), in any range. Masked pixels have no weight, and no edges.
    inside
        What a region holds:

        - "area": its pixels, after Cox, Rao and Zhong. A side of a pixel costs `1 / (1 + d**2 / mean(d**2))` for the
          step d in colour across it, and 1 on the picture's border. This finds a large object with a clear outline.
        - "contrast": the steps in brightness into it, after Jermyn and Ishikawa. Every side costs 1. This finds the
          outline with the greatest mean contrast, bright or dark, whatever its size.
        - An array of shape (H, W): a weight of either sign for each pixel, with the sides of "area".
    blur
        The deviation, in pixels, of the Gaussian that first smooths the picture.
    mask
        True for the pixels that take part. The others count as masked. The region may still enclose some of them, where
        that shortens its outline.
    method
        The algorithm; see "Ratio regions" in docs/algorithms.md.
    threads
        How many to use; by default all cores.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    RatioRegion
        The region's `mask`, its `ratio`, and `overlay()` to look at.

    Raises
    ------
    InputError
        If the picture holds NaN or infinity, or the weights do not have its shape.

    Examples
    --------
    >>> import numpy as np, planarjit as pj
    >>> picture = np.zeros((40, 40))
    >>> picture[10:25, 5:25] = 200
    >>> region = pj.ratio_region(picture, blur=0)
    >>> np.array_equal(region.mask, picture > 0)
    True
    """
    METHODS.check(method)
    colours, is_clear = unit_colours(picture, mask)
    deviation = finite_numbers(blur, "blur")
    if deviation.ndim or not 0 <= deviation <= max(is_clear.shape):
        raise InputError(f"blur is {blur!r}; give one number from 0 to the picture's size")
    inside = inside if isinstance(inside, str) else given_weights(inside, is_clear)
    energy = region_energy(colours, is_clear, inside, float(deviation))

    is_contrast = isinstance(inside, str) and inside == "contrast"
    chosen = METHODS[("ratio-cycle" if is_contrast else "minimum-cuts") if method == "auto" else method]
    found = FoundRegion(np.zeros(is_clear.shape, np.bool_), work=0)
    ratio = np.inf
    with Job(is_clear.size, threads, progress) as job:
        if energy.weight.any():
            found = chosen.solver(energy, job)
            held = abs(int(energy.weight[found.mask].sum()))
            ratio = energy.boundary_cost(found.mask) / (UNIT * held) / energy.weight_unit

    return RatioRegion(
        mask=frozen(found.mask),
        ratio=ratio,
        method=chosen.name,
        _colours=frozen(colours),
        _inside=inside,
        _blur=float(deviation),
        _work=found.work,
        _mask=None if mask is None else frozen(~is_clear),
    )
