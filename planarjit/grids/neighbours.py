"""The links between the cells of a picture or a volume, and the one place where the two need different calls.

A *step* leads from a cell to a neighbour, with -1, 0 or 1 for each axis. The links of a step are an array that is one
shorter along each axis on which the step moves.
"""

import itertools
from typing import Any, NamedTuple

import numpy as np

from planarjit.errors import InputError
from planarjit.graph.weights.choice import check_not_negative
from planarjit.grids.grid_cut import GridCut, grid_cut
from planarjit.grids.pictures import finite_numbers, numbers_within, unmasked
from planarjit.grids.volume_cut import volume_cut
from planarjit.runtime.arrays import Array, frozen
from planarjit.runtime.jobs import Progress

Step = tuple[int, ...]
Links = dict[Step, Array]

_NAMES: dict[Step, tuple[str, str]] = {
    (0, 1): ("right", "left"),
    (1, 0): ("down", "up"),
    (1, 1): ("down_right", "up_left"),
    (1, -1): ("down_left", "up_right"),
}
"""What `grid_cut` calls the links of each forward step, and the same links the other way."""


def forward_steps(axes: int, diagonal: bool = False) -> list[Step]:
    """One of each two opposite steps. Those along the axes come first, in the order of the axes."""
    forward = [step for step in itertools.product((1, 0, -1), repeat=axes) if step > (0,) * axes]
    return sorted((step for step in forward if diagonal or np.count_nonzero(step) == 1), key=np.count_nonzero)


def link_ends(step: Step) -> tuple[tuple[slice, ...], tuple[slice, ...]]:
    """The slices of the cells at which this step's links start, and at which they end."""
    starts = {1: slice(None, -1), 0: slice(None), -1: slice(1, None)}
    return tuple(starts[move] for move in step), tuple(starts[-move] for move in step)


def link_shape(step: Step, shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(size - abs(move) for size, move in zip(shape, step, strict=True))


def links_within(step: Step, mask: Array) -> Array:
    """Whether both ends of each link are in the mask."""
    first, second = link_ends(step)
    return mask[first] & mask[second]


def as_spacing(spacing: Any, axes: int) -> tuple[float, ...]:
    """The distance between neighbours along each axis; by default 1."""
    if spacing is None:
        return (1.0,) * axes
    sizes = finite_numbers(spacing, "spacing")
    if sizes.shape != (axes,) or not sizes.min() > 0:
        raise InputError(f"spacing is {spacing!r}; give {axes} positive distances, one for each axis of the array")
    if sizes.max() / 1e12 > sizes.min():
        raise InputError(f"spacing is {spacing!r}; give all its distances in one unit")
    return tuple(map(float, sizes))


def step_length(step: Step, spacing: tuple[float, ...]) -> float:
    """In units of the smallest spacing, so that the unit of the spacing changes nothing."""
    return float(np.linalg.norm(np.divide(spacing, min(spacing)) * step))


def as_stack(array: Array) -> Array:
    """A view with three axes, for a kernel. A picture is a volume of one slice."""
    return array[None] if array.ndim == 2 else array


def stack_step(step: Step) -> tuple[int, ...]:
    return (0, *step)[-3:]


class Smoothing(NamedTuple):
    """The weights of the links along the axes. One number for a whole axis stays one number."""

    shape: tuple[int, ...]
    weights: Links  # with the spacing applied
    mask: Array | None  # a link with an end outside it weighs nothing, whatever `weights` says

    def has_floats(self) -> bool:
        return any(weight.dtype.kind == "f" for weight in self.weights.values())

    def total(self) -> float:
        """At least the sum of all weights."""
        spread = (np.broadcast_to(weight, link_shape(step, self.shape)) for step, weight in self.weights.items())
        return sum(weights.sum(dtype=float) for weights in spread)

    def new_links(self, dtype: Any) -> Links:
        return {step: np.empty(link_shape(step, self.shape), dtype) for step in self.weights}

    def write(self, step: Step, links: Array) -> Array:
        """Fill `links` with the weights of one step, and return it."""
        links[...] = self.weights[step]
        if self.mask is not None:
            links *= links_within(step, self.mask)
        return links


def as_smoothing(smoothing: Any, shape: tuple[int, ...], spacing: tuple[float, ...], mask: Array | None) -> Smoothing:
    """From one number; or a picture's pair, to the right and downwards; or a volume's three, in the order of axes."""
    steps = forward_steps(len(shape))
    given = smoothing if isinstance(smoothing, tuple | list) else [smoothing] * len(steps)
    if len(given) != len(steps):
        several = "a pair of the weights to the right and downwards" if len(steps) == 2 else "three, one for each axis"
        raise InputError(f"smoothing must be one number, or {several}")

    weights = {}
    for step, values in zip(steps, given[::-1] if len(steps) == 2 else given, strict=True):
        weight = _checked_weights(values, step, shape, mask)
        length = step_length(step, spacing)
        weights[step] = frozen(np.array(weight if length == 1 else np.divide(weight, length, dtype=np.float64)))
    return Smoothing(shape=shape, weights=weights, mask=None if mask is None else frozen(mask))


def _checked_weights(values: Any, step: Step, shape: tuple[int, ...], mask: Array | None) -> Array:
    """A masked weight is zero."""
    weight, hidden = unmasked(values, "smoothing")
    wanted = link_shape(step, shape)
    if weight.shape not in ((), wanted):
        kind = "picture" if len(shape) == 2 else "volume"
        raise InputError(f"smoothing has shape {weight.shape}; give one number, or {wanted} for a {kind} of {shape}")

    counts = None if hidden is None else ~hidden
    if mask is not None and weight.ndim:
        counts = links_within(step, mask) & (True if counts is None else counts)
    weight = numbers_within(weight, "smoothing", counts)
    check_not_negative(weight, "smoothing")
    return weight


def cut_cells(
    source: Array, sink: Array, links: Links, back: Links | None, threads: int | None, progress: Progress = False
) -> GridCut:
    """The minimum cut of a picture or a volume. `back` has the links the other way, under the same forward steps."""
    if source.ndim == 3:
        return volume_cut(source, sink, links, back, threads=threads, progress=progress)
    named: dict[str, Any] = {_NAMES[step][0]: capacity for step, capacity in links.items()}
    named |= {_NAMES[step][1]: capacity for step, capacity in (back or {}).items()}
    return grid_cut(source, sink, **named, threads=threads, progress=progress)
