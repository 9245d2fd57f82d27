"""The BPR function, and a line search on Beckmann's objective.

A *link* is one way of an edge. Its *delay* is the part of its cost that grows with its flow.
"""

from typing import NamedTuple

import numpy as np

from planarjit.runtime.arrays import Array, Index, indices
from planarjit.runtime.jit import inline, kernel

MOST_COST = 1e200
"""Delays are cut off here, so that their sums stay finite while the flows are still far from equilibrium."""
_MOST_TRIALS = 100
_ROUNDING = 2.0**-51


class Links(NamedTuple):
    """The delay of a link is `scale * (flow / capacity) ** power`."""

    scale: Array  # 0 for a link that is not congestible
    capacity: Array
    power: Array


class Congestion(NamedTuple):
    """Per link."""

    flow: Array
    delay: Array
    slope: Array  # the delay's derivative; 0 stands in where that is infinite


class Move(NamedTuple):
    """A direction in which flows change: a list of distinct congestible links."""

    link: Index
    change: Array  # what the link's flow gains for each unit of the move
    delay: Array  # at the amount that was tried last
    slope: Array


def new_move(links: int) -> Move:
    return Move(link=indices(links), change=np.empty(links), delay=np.empty(links), slope=np.empty(links))


@inline
def _delay_and_slope(links: Links, link: int, flow: float) -> tuple[float, float]:
    """Return the delay of a congestible link under this flow, and its derivative."""
    power = links.power[link]
    if flow <= 0:
        return 0.0, links.scale[link] / links.capacity[link] if power == 1 else 0.0
    ratio = flow / links.capacity[link]
    growth = (ratio * ratio) * (ratio * ratio) if power == 4 else ratio**power
    delay = min(links.scale[link] * growth, MOST_COST)
    return delay, min(power * delay / flow, MOST_COST)


@kernel
def set_delays(links: Links, congestion: Congestion) -> None:
    """Write the delay and the slope of each congestible link from its flow."""
    for link in range(links.scale.size):
        if links.scale[link] > 0:
            delay, slope = _delay_and_slope(links, link, congestion.flow[link])
            congestion.delay[link] = delay
            congestion.slope[link] = slope


@kernel
def line_search(
    links: Links, congestion: Congestion, move: Move, size: int, saving: float, most: float, tolerance: float
) -> float:
    """Return how far to go along the first `size` links of `move`, and write their delays and slopes there into it.

    The first unit of the move lowers the objective at the rate `saving`, which is positive. Newton's method looks for
    the amount, up to `most`, at which no more than the share `tolerance` of that rate is left.
    """
    curvature = 0.0
    for place in range(size):
        curvature += move.change[place] * move.change[place] * congestion.slope[move.link[place]]
    proposal = saving / curvature if saving < curvature * most else most

    # The best amount lies between `low` and `high`.
    low, high = 0.0, most
    has_overshot = False
    amount = 0.0
    for _ in range(_MOST_TRIALS):
        amount = proposal
        left = saving
        curvature = 0.0
        magnitude = 0.0
        for place in range(size):
            link = move.link[place]
            change = move.change[place]
            delay, slope = _delay_and_slope(links, link, congestion.flow[link] + change * amount)
            move.delay[place] = delay
            move.slope[place] = slope
            left -= change * (delay - congestion.delay[link])
            curvature += change * change * slope
            magnitude += abs(change) * delay
        if abs(left) <= tolerance * saving + _ROUNDING * magnitude or (left > 0 and amount == most):
            break

        if left > 0:
            low = amount
        else:
            high = amount
            has_overshot = True
        proposal = amount + left / curvature if curvature > 0 else high
        is_far_beyond = left < -16 * saving  # from where Newton's method only creeps back down a high power
        if is_far_beyond or not low < proposal < high:
            proposal = low + (high - low) / (2 if low > 0 else 4) if has_overshot else most
    return amount
