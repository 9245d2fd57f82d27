"""The rule by which every "auto" leaves a hierarchy for plain searches.

A separator of k vertices takes about k^2 / 2 shortcuts and k^3 / 3 steps to eliminate. Ordering the vertices costs a
few dozen searches on any graph, and counting the shortcuts takes no memory, so the rule is applied between those
steps and the costly ones. A graph with small separators always gets its hierarchy.
"""

import math
from typing import NamedTuple

from planarjit.errors import LimitError

_SMALL_HEIGHT = 500  # a tree this low is cheap on any graph
_HEIGHT_PER_ROOT = 6  # grids and meshes have trees of height 3 sqrt(n), and roads far lower ones
_STEPS_PER_DART = 50  # a search spends 15 ns on a dart, and elimination 0.1 to 0.4 ns on a step
_SHORTCUTS_PER_DART = 100  # with more, a sweep is no quicker than searches


class LargeSeparatorsError(LimitError):
    """A hierarchy would not beat its rival. Whoever names a rival catches this, and runs the searches."""


class Rival(NamedTuple):
    """The plain searches that would do the work of a hierarchy."""

    searches: int
    queries: int = 0  # the pairs that the hierarchy would then answer without labels

    def spare_steps(self, darts: int, height: int) -> float:
        """How many steps elimination may take before the searches are quicker."""
        return max(_STEPS_PER_DART * float(self.searches) * darts - self.queries * float(height) ** 2, 0)


def has_large_separators(vertices: int, height: int) -> bool:
    """Judge by the height of the elimination tree, which is the total of the separators around some vertex."""
    return height > max(_HEIGHT_PER_ROOT * math.sqrt(vertices), _SMALL_HEIGHT)


def shortcuts_within(steps: float, vertices: int, darts: int) -> int:
    """The most shortcuts worth counting. Spread evenly, s of them take s^2 / n steps, and otherwise more."""
    return min(int(math.sqrt(steps * vertices)), _SHORTCUTS_PER_DART * darts)
