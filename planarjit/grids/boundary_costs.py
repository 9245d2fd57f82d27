"""What `ratio_region` makes of a picture: a cost for each side of a pixel, and a weight for each pixel.

Both are integers, so that the search for the least ratio is exact. `UNIT` stands for 1.
"""

from typing import Any, NamedTuple

import numpy as np

from planarjit.core.arguments import check_choice
from planarjit.errors import InputError
from planarjit.grids.pictures import finite_numbers, numbers_within, unit_range, unmasked, visible_pixels
from planarjit.runtime.arrays import Array, frozen

UNIT = 4096


class RegionEnergy(NamedTuple):
    """The sides include those along the picture's border. A side's cost is at least 1."""

    upright: Array  # (H, W + 1): the side to the left of each pixel
    level: Array  # (H + 1, W): the side above each pixel
    weight: Array  # (H, W)
    weight_unit: float  # what a weight of 1 stands for
    # A pixel's weight is the rise into it from the left and from above, less the rise out of it.
    rise_across: Array  # per upright side
    rise_down: Array  # per level side

    def boundary_cost(self, mask: Array) -> int:
        padded = np.pad(mask, 1)
        crosses_upright = padded[1:-1, 1:] != padded[1:-1, :-1]
        crosses_level = padded[1:, 1:-1] != padded[:-1, 1:-1]
        return int(self.upright[crosses_upright].sum()) + int(self.level[crosses_level].sum())


def unit_colours(picture: Any, mask: Any = None) -> tuple[Array, Array]:
    """The picture as (H, W, channels) in a range from 0 to 1, and which pixels are masked."""
    pixels, is_clear = visible_pixels(picture, "picture", mask)
    return unit_range(pixels), is_clear


def given_weights(inside: Any, is_clear: Array) -> Array:
    """A checked copy of the user's weights. Those of masked pixels, and masked ones, are zero."""
    weight, hidden = unmasked(inside, "inside")
    if weight.shape != is_clear.shape:
        raise InputError(f"inside has shape {weight.shape}; give one weight per pixel, as {is_clear.shape}")
    counts = ~is_clear if hidden is None else ~(is_clear | hidden)
    return frozen(finite_numbers(numbers_within(weight, "inside", counts), "inside"))


def region_energy(colours: Array, is_clear: Array, inside: Any, blur: float) -> RegionEnergy:
    """`inside` is as in `ratio_region`."""
    if isinstance(inside, str):
        check_choice(inside, "inside", ("area", "contrast"))
    across, down = _steps(colours, is_clear, blur)

    if isinstance(inside, str) and inside == "contrast":
        # The steps over a region's boundary add up to the sum of these weights, since those within it cancel.
        across = np.rint(UNIT * across.mean(axis=2)).astype(np.int64)
        down = np.rint(UNIT * down.mean(axis=2)).astype(np.int64)
        weight = -np.diff(across, axis=1) - np.diff(down, axis=0)
        return RegionEnergy(
            upright=np.full_like(across, UNIT),
            level=np.full_like(down, UNIT),
            weight=weight,
            weight_unit=1 / UNIT,
            rise_across=across,
            rise_down=down,
        )

    squares = [np.einsum("yxc,yxc->yx", step, step) for step in (across, down)]
    mean = sum(square.sum(dtype=float) for square in squares) / sum(square.size for square in squares)
    upright, level = (np.ceil(UNIT / (1 + square / np.float64(mean or 1))).astype(np.int64) for square in squares)
    weight, weight_unit = (np.ones(is_clear.shape, np.int64), 1.0) if isinstance(inside, str) else _given(inside)
    if weight.shape != is_clear.shape:
        raise InputError(f"inside has shape {weight.shape}; give one weight per pixel, as {is_clear.shape}")
    weight = np.where(is_clear, 0, weight)
    return RegionEnergy(
        upright=upright,
        level=level,
        weight=weight,
        weight_unit=weight_unit,
        rise_across=np.pad(-np.cumsum(weight, axis=1), [(0, 0), (1, 0)]),
        rise_down=np.zeros_like(level),
    )


def _steps(colours: Array, is_clear: Array, blur: float) -> tuple[Array, Array]:
    """The rise of the blurred colours over the upright and the level sides; zero at the border and at masked pixels."""
    from scipy.ndimage import gaussian_filter

    def blurred(values: Array) -> Array:
        return gaussian_filter(values, (blur, blur, 0), mode="nearest")

    is_visible = ~is_clear[:, :, None]
    if is_clear.any():  # masked pixels must not bleed into the others
        colours = blurred(colours * is_visible) / np.where(is_visible, blurred(is_visible.astype(np.float32)), 1)
    else:
        colours = blurred(colours)

    across = np.diff(colours, axis=1) * (is_visible[:, 1:] & is_visible[:, :-1])
    down = np.diff(colours, axis=0) * (is_visible[1:] & is_visible[:-1])
    return np.pad(across, [(0, 0), (1, 1), (0, 0)]), np.pad(down, [(1, 1), (0, 0), (0, 0)])


def _given(inside: Any) -> tuple[Array, float]:
    """The user's weights as integers of at most `UNIT`, and what 1 then stands for."""
    weight = finite_numbers(inside, "inside")
    greatest = float(np.abs(weight, dtype=np.float64).max(initial=0))
    if weight.dtype.kind == "i" and greatest <= UNIT:
        return weight, 1.0
    return np.rint(weight / (greatest or 1) * UNIT).astype(np.int64), greatest / UNIT
