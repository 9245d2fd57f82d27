"""Cuts of pictures and volumes, and segmentations.

A cut's value is submodular in its source side. So it is a minimum if no cells gain by joining that side, and none by
leaving it. These two moves concern different cells, so one flow tries both.
"""

import inspect
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from planarjit.certificates.claims import MASK, TOLERANCE, require, require_array, require_number, require_same
from planarjit.certificates.images.moves import Moves, ends_of, given_numbers, require_cells, total_of
from planarjit.errors import InputError
from planarjit.grids.grid_cut import GridCut, grid_cut
from planarjit.grids.pictures import read_cells, unit_range
from planarjit.grids.segmentation import Segmentation, segment_energy
from planarjit.grids.volume_cut import VolumeCut, volume_cut
from planarjit.runtime.arrays import Array

_CEILING = 2**58
"""Larger integers are cut off here, so that a cell's terms add up within 64 bits."""

Step = tuple[int, ...]


class _Problem(NamedTuple):
    """The arguments of a cut, as they were given."""

    source: Any
    sink: Any
    links: list[tuple[Step, Any, Any]]  # the capacities along a step, and against it
    mask: Any


def check_grid_cut(given: Any, cut: GridCut, full: bool) -> None:
    named = _arguments(given, grid_cut, "(source, sink, right, down)")
    pairs = {(0, 1): ("right", "left"), (1, 0): ("down", "up"), (1, 1): ("down_right", "up_left")}
    links: list[tuple[Step, Any, Any]] = []
    for step, (onward, back) in (pairs | {(1, -1): ("down_left", "up_right")}).items():
        if named[onward] is not None or named[back] is not None:
            along = 0 if named[onward] is None else named[onward]
            links.append((step, along, along if named[back] is None else named[back]))
    _check_cut(_Problem(named["source"], named["sink"], links, named["mask"]), 2, cut.source_side, cut.value, full)


def check_volume_cut(given: Any, cut: VolumeCut, full: bool) -> None:
    named = _arguments(given, volume_cut, "(source, sink, links)")
    along = _by_step(named["links"], [(1, 0, 0), (0, 1, 0), (0, 0, 1)])
    against = {} if named["back"] is None else _by_step(named["back"], list(along))
    links = []
    for step, values in along.items():
        opposite = tuple(-move for move in step)
        if opposite not in along or step > opposite:
            links.append((step, values, against.get(step, along.get(opposite, values))))
    _check_cut(_Problem(named["source"], named["sink"], links, named["mask"]), 3, cut.source_side, cut.value, full)


def check_segmentation(given: Any, found: Segmentation, full: bool) -> None:
    if not isinstance(given, tuple | list) or len(given) != 3:
        raise InputError("a Segmentation is verified against its marks too; give (picture, foreground, background)")
    settings = found._settings
    if settings is None:
        raise InputError("this Segmentation is from a version that kept no record of its call; solve again")
    axes = len(settings.spacing)
    cells, inside = read_cells(given[0], axes, settings.mask)
    energy = segment_energy(unit_range(cells), given[1], given[2], settings._replace(mask=inside))

    links = [(step, capacity, capacity) for step, capacity in energy.links.items()]
    _check_cut(_Problem(energy.source, energy.sink, links, inside), axes, found.mask, found.energy, full)


def _arguments(given: Any, question: Callable[..., Any], usual: str) -> dict[str, Any]:
    """The call's arguments by name, from a tuple of them in order or a dict."""
    remedy = f"give them as {usual}, or as a dict by name"
    if not isinstance(given, tuple | list | Mapping):
        raise InputError(f"a cut is verified against the arguments of {question.__name__}; {remedy}")
    signature = inspect.signature(question)
    try:
        bound = signature.bind(**given) if isinstance(given, Mapping) else signature.bind(*given)
    except TypeError as error:
        raise InputError(f"these are not the arguments of {question.__name__} ({error}); {remedy}") from None
    bound.apply_defaults()
    return bound.arguments


def _by_step(links: Any, steps: list[Step]) -> dict[Step, Any]:
    """A volume's links, from a dict, a list by axis, or one number for all these steps."""
    if isinstance(links, Mapping):
        if not all(isinstance(step, tuple) and len(step) == 3 and {0} != set(step) <= {-1, 0, 1} for step in links):
            raise InputError("links has a key that leads to no neighbour; give verify what the call was given")
        return dict(links)
    if not isinstance(links, tuple | list) and np.ndim(links) == 0:
        return dict.fromkeys(steps, links)
    if len(links) != 3:
        raise InputError(f"links has length {len(links)}; give verify what the call was given")
    return dict(zip([(1, 0, 0), (0, 1, 0), (0, 0, 1)], links, strict=True))


class _Capacities:
    """A problem's capacities in 64 bits, one array at a time. Those that take no part are zero."""

    def __init__(self, problem: _Problem, axes: int) -> None:
        self._problem = problem
        self.shape = given_numbers(problem.source, "source").shape or given_numbers(problem.sink, "sink").shape
        require(len(self.shape) in (0, axes), f"it belongs to {axes} axes, and the terminals have {len(self.shape)}")
        arrays = [problem.source, problem.sink, *(values for _, *both in problem.links for values in both)]
        self.is_exact = not any(given_numbers(values, "a capacity").dtype.kind == "f" for values in arrays)

    def inside(self) -> Array:
        inside = np.ones(self.shape, bool)
        if self._problem.mask is not None:
            inside = self._plane(self._problem.mask, "mask", inside, np.float64) != 0
        return inside & ~np.ma.getmask(self._problem.source) & ~np.ma.getmask(self._problem.sink)

    def terminals(self, inside: Array, dtype: Any) -> tuple[Array, Array]:
        source = self._plane(self._problem.source, "source", inside, dtype)
        return source, self._plane(self._problem.sink, "sink", inside, dtype)

    def links(self, inside: Array, dtype: Any) -> Iterator[tuple[Step, Array, Array]]:
        for step, along, against in self._problem.links:
            first, second = ends_of(step)
            counts = inside[first] & inside[second]
            onward = self._plane(along, "a link", counts, dtype)
            back = onward if against is along else self._plane(against, "a link", counts, dtype)
            require(onward.min(initial=0) >= 0 and back.min(initial=0) >= 0, "a negative link allows no answer")
            yield step, onward, back

    @staticmethod
    def _plane(values: Any, name: str, counts: Array, dtype: Any) -> Array:
        array = given_numbers(values, name)
        require(array.shape in ((), counts.shape), f"{name} has the shape {array.shape}, and not {counts.shape}")
        plane = np.where(counts & ~np.ma.getmask(values), array, 0).astype(dtype, copy=False)
        require_cells(plane > -np.inf, f"{name} at {{}} allows no answer")
        return plane


def _check_cut(problem: _Problem, axes: int, side: Array, value: Any, full: bool) -> None:
    capacities = _Capacities(problem, axes)
    require_array(side, "source side", MASK, *(capacities.shape or [None] * axes))
    require_number(value, "value")
    capacities.shape = side.shape  # a solver may be given one number for each terminal
    inside = capacities.inside()
    require_cells(inside | ~side, "{} is outside the mask, and on the source side")

    # The value, and the magnitude of all that any move could gain.
    dtype = np.int64 if capacities.is_exact else np.float64
    source, sink = capacities.terminals(inside, dtype)
    paid = np.where(side, sink, source)
    crossing = 0
    for step, onward, back in capacities.links(inside, dtype):
        first, second = ends_of(step)
        crossing += total_of(onward[side[first] > side[second]]) + total_of(back[side[first] < side[second]])
    magnitude = total_of(np.maximum(paid, 0)) - total_of(np.minimum(np.minimum(source, sink), 0)) + crossing
    require(magnitude < np.inf, "it cuts an infinite capacity")
    room = 0 if capacities.is_exact else TOLERANCE * magnitude
    require_same(total_of(paid) + crossing, value, room, "its value")

    if capacities.is_exact and 2 * magnitude >= _CEILING:
        dtype = np.float64  # the terms of a move could pass 64 bits
        room = TOLERANCE * magnitude
    moves = _changes_of_side(capacities, inside, side, dtype, full)
    is_free = moves.require_no_gain(2 * room, "changing sides")
    if dtype is np.int64:
        require_cells(~(is_free & side), "its source side is not the smallest, since {} can leave at no cost")


def _changes_of_side(capacities: _Capacities, inside: Array, side: Array, dtype: Any, full: bool) -> Moves:
    def cut_off(values: Array) -> Array:
        return np.minimum(values, _CEILING) if dtype is np.int64 else values

    source, sink = map(cut_off, capacities.terminals(inside, dtype))
    moves = Moves(np.where(side, source - sink, sink - source), full)
    for step, *both_ways in capacities.links(inside, dtype):
        onward, back = map(cut_off, both_ways)
        first, second = ends_of(step)

        # Either end saves a link that is cut. Any other link is cut when one of its ends moves away from the other.
        is_crossed = side[first] != side[second]
        saved = np.where(is_crossed, np.where(side[first], onward, back), 0)
        moves.add_links(
            (first, second),
            first_only=np.where(is_crossed, -saved, np.where(side[first], back, onward)),
            second_only=np.where(is_crossed, -saved, np.where(side[first], onward, back)),
            both=-2 * saved,
        )
    return moves
