"""Widening an int32 in a kernel, so that the kernels it is passed to are compiled for one type of integer only."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np

int64 = cast(Callable[[Any], int], np.int64)
"""This is `np.int64`, whose result a type checker would not accept as an `int`."""
