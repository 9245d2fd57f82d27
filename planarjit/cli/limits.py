"""`--limit` and `--minutes`, for the commands that ask what lies within reach."""

from collections.abc import Callable
from typing import Any, NamedTuple

import click

from planarjit.cli.options import all_of
from planarjit.cli.outputs import number
from planarjit.errors import InputError
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.graph.weights.choice import has_weight


def limit_options(several: bool) -> Callable[[Any], Any]:
    """The flags that `Limits.take_from` reads."""

    def parse(context: click.Context, parameter: click.Parameter, values: tuple[str, ...]) -> list[float]:
        numbers = [limit for value in values for limit in _numbers_in(value)]
        if len(numbers) > 1 and not several:
            raise click.BadParameter("this command takes one number, with a point as its decimal mark")
        return list(dict.fromkeys(numbers))

    times = "Travel times, such as 5,10." if several else "The greatest travel time."
    distances = "Or distances" if several else "Or the greatest distance"
    seconds = "The column 'time', or that of --length, must hold seconds."
    units = "in the unit of the lengths. From OpenStreetMap, 'length' is in metres and 'time' in seconds."
    flags = ["--limits", "--limit"] if several else ["--limit"]
    shared: dict[str, Any] = {"metavar": "NUMBERS" if several else "NUMBER", "multiple": True, "callback": parse}
    return all_of(
        click.option("--minutes", help=f"{times} {seconds}", **shared),
        click.option(*flags, "limits", help=f"{distances}, {units}", **shared),
    )


def _numbers_in(value: str) -> list[float]:
    try:
        numbers = [float(word) for word in value.split(",")]
    except ValueError:
        numbers = []
    if not numbers or not all(limit >= 0 for limit in numbers):
        raise click.BadParameter(f"{value!r} is no number of zero or more, or list of them; give them without units")
    return numbers


class Limits(NamedTuple):
    """The numbers of one of the two flags; none if neither was given."""

    given: list[float]
    in_minutes: bool

    @classmethod
    def take_from(cls, options: dict[str, Any], required: bool = True) -> "Limits":
        minutes = options.pop("minutes")
        limits = options.pop("limits")
        if (minutes and limits) or (required and not minutes and not limits):
            raise click.UsageError("give either --minutes or --limit")
        return cls(given=minutes or limits, in_minutes=bool(minutes))

    @property
    def unit(self) -> int:
        """What a given number is multiplied by, to be in the unit of the lengths."""
        return 60 if self.in_minutes else 1

    @property
    def values(self) -> list[float]:
        """In the unit of the lengths."""
        return [self.unit * limit for limit in self.given]

    def describe(self) -> str:
        return ", ".join(map(number, sorted(self.values))) + (" seconds" if self.in_minutes else "")

    def length_on(self, g: Graph, chosen: str | None) -> str | None:
        """The weight to measure by, given `--length`. Refuses what would take metres for seconds, or the reverse."""
        has_times = has_weight(g, "time")
        if self.in_minutes:
            if chosen == "length" and has_times:
                raise InputError("--minutes needs times, and 'length' holds distances; leave --length out")
            if chosen is None and not has_times:
                remedy = "set length to a column of seconds"
                raise InputError(f"--minutes needs times, and the graph has no weight 'time'; {remedy}")
            if chosen in (None, "time") and internals(g).metadata.centroids.size:  # only TNTP states centroids
                remedy = "use --length time and --limit, in the file's own unit"
                raise InputError(f"--minutes needs seconds, and TNTP's times are mostly minutes or hours; {remedy}")
            return chosen or "time"

        if self.given and chosen is None and has_times and has_weight(g, "length"):
            choices = "add --length length for distances or --length time for times, or use --minutes"
            raise InputError(f"the graph has both lengths and times, so --limit could mean either; {choices}")
        return chosen
