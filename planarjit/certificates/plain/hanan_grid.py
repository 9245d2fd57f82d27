"""The length of a rectilinear Steiner minimal tree, by Dreyfus and Wagner's recurrence on Hanan's grid.

With k distinct terminals in d dimensions it takes O(3^k k^d).
"""

import math

import numpy as np

from planarjit.errors import LimitError
from planarjit.runtime.arrays import Array

_MOST_STEPS = 2e9
_MOST_ENTRIES = 2e7


def shortest_tree_length(terminals: Array) -> int | float:
    """The terminals are distinct, and there are at least two."""
    terminals = terminals - terminals.min(axis=0)
    lines = [np.unique(axis) for axis in terminals.T]
    shape = tuple(line.size for line in lines)
    others = len(terminals) - 1
    if 3**others * math.prod(shape) > _MOST_STEPS or 2**others * math.prod(shape) > _MOST_ENTRIES:
        raise LimitError(
            f"proving that no tree on {len(terminals):,} terminals is shorter would take too long, as the problem "
            "is NP-hard; the quick check has passed, so verify without full"
        )

    # `best[subset]` holds for each point of the grid the shortest tree on that point and the subset.
    grid = np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1)
    best = np.zeros((2**others, *shape), terminals.dtype)
    for terminal in range(others):
        best[2**terminal] = np.abs(grid - terminals[terminal]).sum(axis=-1)
    for subset in range(3, len(best)):
        parts = np.arange(1, subset // 2 + 1)
        parts = parts[parts & subset == parts]
        if parts.size:
            best[subset] = (best[parts] + best[subset - parts]).min(axis=0)
            _spread(best[subset], lines)
    return best[-1][(grid == terminals[-1]).all(axis=-1)].item()


def _spread(length: Array, lines: list[Array]) -> None:
    """Lower each entry to the least of another entry plus the way from there, one axis at a time."""
    for axis, line in enumerate(lines):
        view = np.moveaxis(length, axis, -1)
        view[...] = (view[..., None, :] + np.abs(line[:, None] - line)).min(axis=-1)
