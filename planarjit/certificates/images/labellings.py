"""Labellings, restorations and disparities: each has its energy, and no move of the solver's kind gains."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from planarjit.certificates.claims import (
    INTEGERS,
    MASK,
    NUMBERS,
    TOLERANCE,
    require,
    require_array,
    require_number,
    require_same,
)
from planarjit.certificates.images.moves import Moves, ends_of, given_numbers, require_cells, total_of
from planarjit.errors import InputError
from planarjit.grids.labelling import ExpansionSettings, Labelling, RestorationSettings
from planarjit.grids.pictures import as_photograph
from planarjit.grids.stereo import Disparity, StereoSettings, stereo_energy
from planarjit.runtime.arrays import NONE, Array, Index

_EXPANSION_TOLERANCE = 4 * TOLERANCE
"""Among floats, the solver passes over a move that gains little more than the error of its cut."""


class _Links(NamedTuple):
    """A link pays its weight times the distance between its labels, if both its ends are inside."""

    weights: dict[tuple[int, ...], Array]  # by step
    inside: Array
    distance: Callable[[Array, Array], Array]

    def paid(self, step: tuple[int, ...], at_first: Array, at_second: Array) -> Array:
        first, second = ends_of(step)
        paid = self.weights[step] * self.distance(at_first[first], at_second[second])
        return np.where(self.inside[first] & self.inside[second], paid, 0)

    def total(self, labels: Array) -> Any:
        return sum(total_of(self.paid(step, labels, labels)) for step in self.weights)

    def moves(self, cost: Array, labels: Array, proposed: Array, full: bool) -> Moves:
        """Each cell may take its proposed label, which adds `cost`."""
        moves = Moves(np.where(self.inside, cost, 0), full)
        for step in self.weights:
            now = self.paid(step, labels, labels)
            moves.add_links(
                ends_of(step),
                first_only=self.paid(step, proposed, labels) - now,
                second_only=self.paid(step, labels, proposed) - now,
                both=self.paid(step, proposed, proposed) - now,
            )
        return moves


class _Expansion(NamedTuple):
    """The problem of `alpha_expansion`."""

    costs: Array  # the labels are its last axis
    weights: dict[tuple[int, ...], Array]
    metric: Array
    inside: Array


def check_labelling(given: Any, found: Labelling, full: bool) -> None:
    settings = found._settings
    if settings is None:
        raise InputError("this Labelling is from a version that kept no record of its call; solve again")
    inside = _inside(settings.smoothing.mask, settings.smoothing.shape)
    if found.mask is not None:
        require_array(found.mask, "mask", MASK, *inside.shape)
    require(np.array_equal(_inside(found.mask, inside.shape), inside), "its mask is not that of the call")
    require_number(found.energy, "energy")
    if isinstance(settings, ExpansionSettings):
        _check_expansion(given, found, settings, inside, full)
    else:
        _check_restoration(given, found, settings, inside, full)


def check_disparity(pictures: Any, found: Disparity, full: bool) -> None:
    if not isinstance(pictures, tuple | list) or len(pictures) != 2:
        raise InputError("a Disparity is verified against both pictures; give them as (left, right)")
    settings = StereoSettings(*found._settings)
    energy = stereo_energy(pictures[0], pictures[1], settings, found._mask)
    shape = energy.costs.shape[:2]
    require_array(found.disparity, "disparity", INTEGERS, *shape)
    require_number(found.energy, "energy")

    weights: dict[tuple[int, ...], Array] = {(0, 1): energy.smoothing[0], (1, 0): energy.smoothing[1]}
    problem = _Expansion(costs=energy.costs, weights=weights, metric=energy.metric, inside=_inside(found._mask, shape))
    names = [f"the disparity {disparity}" for disparity in settings.disparities]
    labels = found.disparity.astype(np.int64) - settings.disparities.start
    _check_labels(problem, labels, found.energy, names if found._is_finished else [], full)


def _inside(mask: Array | None, shape: tuple[int, ...]) -> Array:
    return np.ones(shape, bool) if mask is None else mask


def _values_inside(given: Any, name: str, shape: tuple[int, ...], inside: Array) -> Array:
    """The call's first argument, with an axis of labels or channels. Outside the mask it may hold anything."""
    values = given_numbers(given, name)
    require(values.shape == shape, f"it belongs to a {name} of shape {shape}, not {values.shape}")
    if np.ma.is_masked(given):
        hidden = np.ma.getmaskarray(given).reshape(*inside.shape, -1).any(axis=-1)
        require_cells(~(hidden & inside), "{} is masked, and yet took part")
    return values.reshape(*inside.shape, -1)


def _check_expansion(given: Any, found: Labelling, settings: ExpansionSettings, inside: Array, full: bool) -> None:
    count = len(settings.metric)
    costs = _values_inside(given, "cost array", (*inside.shape, count), inside)
    require_array(found.labels, "labels", INTEGERS, *inside.shape)
    problem = _Expansion(costs=costs, weights=settings.smoothing.weights, metric=settings.metric, inside=inside)
    names = [f"the label {label}" for label in range(count)]
    _check_labels(problem, found.labels, found.energy, names if settings.is_finished else [], full)


def _check_labels(problem: _Expansion, labels: Index, energy: Any, names: list[str], full: bool) -> None:
    """The labels have the energy, and no move to a label gains. Without `names`, no such claim is made."""
    costs, weights, metric, inside = problem
    is_label = (labels >= 0) & (labels < len(metric))
    require_cells(np.where(inside, is_label, labels == NONE), "{} is outside its range")
    labels = np.where(inside, labels, 0)

    is_exact = not any(array.dtype.kind == "f" for array in (costs, metric, *weights.values()))
    dtype = np.int64 if is_exact else np.float64
    metric = metric.astype(dtype)
    links = _Links(weights, inside, lambda first, second: metric[first, second])
    paid = np.where(inside, np.take_along_axis(costs, labels[..., None], -1)[..., 0], 0).astype(dtype)
    require_cells(np.isfinite(paid), "{} has a label that is not allowed")

    smoothing = links.total(labels)
    room = 0.0
    if not is_exact:
        cheapest = np.where(inside, costs.min(axis=-1), 0)
        room = _EXPANSION_TOLERANCE * (np.abs(paid).sum() - np.minimum(cheapest, 0).sum(dtype=float) + smoothing)
    require_same(total_of(paid) + smoothing, energy, room, "its energy")

    for alpha, name in enumerate(names):
        cost = np.where(inside, costs[..., alpha], 0).astype(dtype) - paid
        links.moves(cost, labels, np.broadcast_to(alpha, labels.shape), full).require_no_gain(room, name)


def _check_restoration(given: Any, found: Labelling, settings: RestorationSettings, inside: Array, full: bool) -> None:
    """With convex costs, a labelling is a minimum if no set gains by a step to the next level up, or down."""
    picture, data = _picture_and_cost(given, settings.data)
    picture = as_photograph(picture, "picture")
    require(picture.shape[: inside.ndim] == inside.shape, f"it belongs to {inside.shape} cells, not {picture.shape}")
    require_array(found.labels, "labels", NUMBERS, *picture.shape)
    values = _values_inside(picture, "picture", picture.shape, inside)
    labels = found.labels.reshape(values.shape)
    require_cells(inside | (labels == 0).all(axis=-1), "{} is outside the mask, and not 0")
    if not inside.any():
        require_same(0, found.energy, 0, "its energy")
        return

    levels = settings.levels
    if levels is None:
        require(values.dtype.kind != "f", "it belongs to a picture of integers")
        levels = np.arange(int(values[inside].min()), int(values[inside].max()) + 1)
    links = _Links(settings.smoothing.weights, inside, lambda first, second: np.abs(first - second))
    tolerance = 0 if isinstance(found.energy, int) else TOLERANCE

    energy = 0.0
    total_room = 0.0
    for channel in range(values.shape[-1]):
        seen = np.where(inside, values[..., channel], values[..., channel][inside][0]).astype(np.float64)
        place = np.searchsorted(levels, labels[..., channel]).clip(max=levels.size - 1)
        require_cells(~inside | (levels[place] == labels[..., channel]), "{} has none of the levels")
        below, now, above = (levels.take(place + step, mode="clip").astype(np.float64) for step in (-1, 0, 1))
        cost_below, paid, cost_above = (np.where(inside, data(level, seen), 0) for level in (below, now, above))
        smoothing = links.total(now)

        # A function's own rounding may bend it, by as much as the costs that are compared allow.
        room = tolerance * (np.abs(paid).sum(dtype=float) + smoothing)
        if settings.data is None and paid.dtype.kind == "f":
            compared = np.abs(cost_below).sum(dtype=float) + np.abs(cost_above).sum(dtype=float)
            room += 8 * float(np.finfo(paid.dtype).eps) * compared
        paid = paid.astype(np.float64)
        links.moves(cost_above - paid, now, above, full).require_no_gain(room, "the next level up")
        links.moves(cost_below - paid, now, below, full).require_no_gain(room, "the next level down")
        energy += float(paid.sum()) + smoothing
        total_room += room
    require_same(energy, found.energy, total_room, "its energy")


def _picture_and_cost(given: Any, data: str | None) -> tuple[Any, Callable[[Array, Array], Any]]:
    if data is not None:
        return given, lambda level, seen: np.abs(level - seen) ** {"absolute": 1, "quadratic": 2}[data]
    if not (isinstance(given, tuple | list) and len(given) == 2 and callable(given[1])):
        raise InputError("a result does not keep the function that was its data cost; give verify (picture, data)")
    return given[0], given[1]
