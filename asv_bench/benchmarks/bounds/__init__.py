"""The papers' bounds on the clock: each method at two sizes of the family that is hardest for it.

Each file of this folder has a dictionary `ROWS` of `Proof`s, whose keys start with "bound-".
"""

import importlib
import pkgutil
from typing import NamedTuple

from ..contests import median_time

_FILES = [importlib.import_module(f"{__name__}.{file.name}") for file in pkgutil.iter_modules(__path__)]
ROWS = {key: row for file in _FILES for key, row in getattr(file, "ROWS", {}).items()}


class Cost(NamedTuple):
    seconds: float
    work: int


def measure(proof):
    """The cost at each size. The first call at a size loads the kernels, and is not timed."""
    costs = []
    for size in proof.sizes:
        call = proof.prepare(size)
        call()
        costs.append(Cost(*median_time(call, 5)))
    return costs


class Bounds:
    params = list(ROWS)
    param_names = ["row"]

    def track_time(self, row):
        small, large = measure(ROWS[row])
        return large.seconds / small.seconds

    def track_work(self, row):
        small, large = (ROWS[row].prepare(size)() for size in ROWS[row].sizes)
        return large / small

    track_time.unit = track_work.unit = "times, from the first size to the second"
