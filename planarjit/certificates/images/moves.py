"""Whether some cell, or some set of cells, lowers an energy by changing."""

import math
from typing import Any

import numpy as np

from planarjit.certificates.plain.blocking_flows import best_set
from planarjit.errors import InputError, LimitError, VerificationError
from planarjit.runtime.arrays import Array
from planarjit.runtime.memory import require_memory

Ends = tuple[tuple[slice, ...], tuple[slice, ...]]
"""The cells at which some links start, and those at which they end."""

_BYTES_PER_LINK = 160


def ends_of(step: tuple[int, ...]) -> Ends:
    """Of all links that take this step of -1, 0 or 1 along each axis."""
    first = tuple(slice(int(move < 0), -1 if move > 0 else None) for move in step)
    second = tuple(slice(int(move > 0), -1 if move < 0 else None) for move in step)
    return first, second


def require_cells(holds: Array, failure: str) -> None:
    """`{}` in `failure` stands for the first cell at which `holds` is false."""
    if not holds.all():
        cell = [int(place) for place in np.unravel_index(holds.argmin(), holds.shape)]
        raise VerificationError(f"the result is wrong: {failure.format(f'the cell {cell}')}")


def given_numbers(values: Any, name: str) -> Array:
    """An argument of the call, without any mask of its own."""
    try:
        array = np.asarray(np.ma.getdata(values))
        if array.dtype == object:  # outside a mask it may hold None
            array = np.array(np.where(np.equal(array, np.array(None)), 0, array).tolist())
    except ValueError:
        array = np.array(None)
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} is no array of numbers; give verify what the call was given")
    return array


def total_of(terms: Array) -> Any:
    """Exact for integers, whose high and low halves are summed apart."""
    if terms.dtype.kind == "f":
        return float(terms.sum())
    return (int((terms >> 32).sum()) << 32) + int((terms & 0xFFFFFFFF).sum())


class Moves:
    """The change in an energy when any set of cells moves, each in its one way.

    The quick check tries single cells, and keeps no links. With `full`, a flow tries all sets.
    """

    def __init__(self, cost: Array, full: bool) -> None:
        """`cost` is what each cell adds by moving, its links aside. Infinity holds it in place."""
        self.alone = cost.copy()  # with its links, when no other cell moves
        self._cost = cost.copy() if full else None
        self._ends: list[Array] = []
        self._capacities: list[Array] = []

    def add_links(self, ends: Ends, first_only: Array, second_only: Array, both: Array) -> None:
        """What each link adds if one end moves, or both. `both` is finite, and at most the sum of the others."""
        first, second = ends
        self.alone[first] += first_only
        self.alone[second] += second_only
        if self._cost is None:
            return
        links = both.size + sum(map(len, self._ends))
        require_memory(_BYTES_PER_LINK * links, "the full check", "use the quick one, or verify fewer cells")

        # `both` is shared between the ends, so that what is left for either end alone is no less than zero.
        share = np.minimum(np.maximum(both - second_only, 0), first_only)
        self._cost[first] += share
        self._cost[second] += both - share
        capacities = np.stack([first_only - share, second_only - (both - share)], axis=-1)
        matters = (capacities > 0).any(axis=-1)
        cell = np.arange(self._cost.size).reshape(self._cost.shape)
        self._ends.append(np.column_stack([cell[first][matters], cell[second][matters]]))
        self._capacities.append(np.maximum(capacities[matters], 0))

    def require_no_gain(self, room: float, move: str) -> Array:
        """No cell, or with `full` no set, may gain more than `room` by `move`.

        Returns cells that can move at no cost: singly, or with `full` all together. For floats, ties are lost.
        """
        require_cells(self.alone >= -room, f"{{}} gains by {move}")
        if self._cost is None:
            return self.alone <= 0
        gain, members = self.best_set()
        if gain > room:
            require_cells(~members, f"a set of {np.count_nonzero(members):,} cells gains {gain} by {move}, with {{}}")
        return members

    def best_set(self) -> tuple[Any, Array]:
        """The most that any set gains, and the largest such set. Floats are rounded against the set, in 60 bits."""
        assert self._cost is not None
        cost = self._cost.ravel()
        capacities = np.concatenate(self._capacities)
        most_gain = -total_of(np.minimum(cost, 0))
        if not most_gain < (1e307 if cost.dtype.kind == "f" else 2**62):
            raise LimitError("the costs are too large for a full check; scale them down")

        shift = 0
        if cost.dtype.kind == "f":  # whatever costs more than all gains together is as good as infinite
            shift = 60 - math.frexp(most_gain)[1]
            with np.errstate(over="ignore"):
                cost, capacities = (np.ceil(np.ldexp(terms, shift).clip(max=2.0**61)) for terms in (cost, capacities))
        gain, members = best_set(cost, np.concatenate(self._ends), capacities.clip(max=2**62 - 1))
        return math.ldexp(gain, -shift) if cost.dtype.kind == "f" else gain, members.reshape(self._cost.shape)
