"""What a row of the table of bounds states."""

from collections.abc import Callable
from typing import NamedTuple


class Proof(NamedTuple):
    what: str  # the call and the family of inputs, in Markdown
    prepare: Callable[[int], Callable[[], int]]  # from a size to the timed call, which returns its count of work
    sizes: tuple[int, int]
    most: float  # the second size may take this many times as long as the first
