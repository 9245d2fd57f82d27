"""The options of `read`, which the command line shares."""

import dataclasses
import numbers
from collections.abc import Collection, Sequence
from typing import Any

from planarjit.core.arguments import check_choice
from planarjit.errors import InputError

SPLITS = ("ends", "vertices", "crossings")


@dataclasses.dataclass(frozen=True)
class Options:
    """None always means: work it out from the file."""

    nodes: Any = None
    directed: bool | None = None
    tail_column: str | int | None = None
    head_column: str | int | None = None
    id_column: str | int | None = None
    x_column: str | int | None = None
    y_column: str | int | None = None
    length: str | int | None = None
    capacity: str | int | None = None
    weights: Sequence[str] | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    crs: Any = None
    layer: str | None = None
    snap: float | None = None
    split: str | None = None
    values: str | None = None
    neighbours: int | None = None
    nodata: float | None = None
    cell_size: Any = None
    band: int | None = None
    index: int | None = None
    count_line: bool | None = None
    profile: Any = None
    mmap: bool | None = None
    progress: Any = None

    def __post_init__(self) -> None:
        for name in "directed", "count_line":
            if getattr(self, name) not in (None, True, False):
                raise InputError(f"{name} is {getattr(self, name)!r}; give True or False, or leave it to the file")

        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal is {self.decimal!r}; give '.' or ','")
        if self.delimiter is not None and not _can_part_cells(self.delimiter):
            raise InputError(f"delimiter is {self.delimiter!r}; give one character, such as ';'")

        if self.snap is not None and not (isinstance(self.snap, numbers.Real) and 0 <= self.snap < float("inf")):
            raise InputError(f"snap is {self.snap!r}; give a distance that is not negative")
        if self.split is not None:
            check_choice(self.split, "split", SPLITS)
        if self.neighbours not in (None, 4, 8):
            raise InputError(f"neighbours is {self.neighbours!r}; give 4 or 8")

        for name in "length", "capacity":
            if not isinstance(getattr(self, name), str | int | None):
                raise InputError(f"{name} must name a column here; for values, use Graph.with_weights afterwards")

    def allow_only(self, names: Collection[str], what: str) -> None:
        """An option that a format would ignore is an error. Every format can honour `mmap` and `progress`."""
        for name in self.given():
            if name not in (*names, "mmap", "progress"):
                raise InputError(f"the option {name} does not apply to {what}; leave it out")

    def given(self) -> list[str]:
        """The names of the options that are set."""
        return [name for name in OPTION_NAMES if getattr(self, name) is not None]


OPTION_NAMES = tuple(field.name for field in dataclasses.fields(Options))


def parse_options(given: dict[str, Any]) -> Options:
    for name in given:
        if name not in OPTION_NAMES:
            raise InputError(f"there is no option {name}; the options are {', '.join(OPTION_NAMES)}")
    return Options(**given)


def _can_part_cells(delimiter: Any) -> bool:
    is_one_byte = isinstance(delimiter, str) and len(delimiter.encode()) == 1
    return is_one_byte and delimiter not in '"\n\r'
