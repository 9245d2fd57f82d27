"""The search for a least ratio, given a test for whether something has a ratio below a guess.

Dinkelbach's step asks again at the ratio of what the last test found, and the search ends when that finds nothing. A
test may find any better thing and not the best, so a bisection step after each of Dinkelbach's bounds their number.
"""

from collections.abc import Callable
from fractions import Fraction

Improve = Callable[[Fraction], Fraction | None]
"""Looks for something whose ratio is below a guess. It keeps what it finds and returns its ratio, or returns None."""


def lower_ratio(improve: Improve, ratio: Fraction, floor: Fraction | None, most_denominator: int | None) -> Fraction:
    """Return the least ratio, starting from that of something already known.

    No ratio is below `floor`, if one is given. With `most_denominator`, no ratio and no guess has a larger denominator.
    """
    first_ratio = ratio

    # Invariant: the least ratio is between `floor` and `ratio`.
    while (lower := improve(ratio)) is not None:
        ratio = lower

        # Halve the interval. While it has no floor, treble the distance from the first ratio instead.
        middle = ratio - 2 * (first_ratio - ratio) if floor is None else (floor + ratio) / 2
        guess = middle if most_denominator is None else middle.limit_denominator(most_denominator)
        is_inside = guess < ratio and (floor is None or floor < guess)
        lower = improve(guess) if is_inside else None
        if lower is None:
            floor = middle
        else:
            ratio = lower
    return ratio
