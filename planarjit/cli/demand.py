"""The DEMAND argument of the commands about traffic, and the flags that say how to read it.

A command takes `@demand_options` below `@graph_argument`, and then:

    demand_file = DemandFile.take_from(options)
    outputs, g = Outputs.begin(graph, options, *demand_file.inputs)
    demand = demand_file.read(g)
    facts |= demand_facts(demand)
"""

import contextlib
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np

from planarjit.cli.options import FILE, all_of, flag_of, parse_delimiter
from planarjit.cli.vertices import ids_of, vertex_arguments
from planarjit.errors import InputError
from planarjit.graph.graph import Graph
from planarjit.io.traffic.demand_files import read_demand
from planarjit.io.traffic.demand_tables import LAYOUTS
from planarjit.traffic.demand import Demand

_OWN_FLAGS = ("matrix", "mapping", "layout", "origin_column", "destination_column", "trips_column")
_SHARED_FLAGS = ("layer", "encoding", "delimiter", "decimal")
"""The plain flags of these names describe the graph, so the demand's start with `--demand-`."""

demand_flags = all_of(
    click.option(
        "--zones", metavar="IDS", help="The vertex of each row of a matrix: ids with commas between, or a file."
    ),
    click.option("--factor", type=click.FloatRange(0), help="Multiply all trips by this."),
    click.option("--matrix", metavar="NAME", help="OMX: the matrix, if there are several."),
    click.option("--mapping", metavar="NAME", help="OMX: the list of zones, if there are several."),
    click.option("--layout", type=click.Choice(LAYOUTS), help="Of a table of trips, if its header does not tell."),
    click.option("--origin-column", metavar="NAME", help="The demand's column of origins."),
    click.option("--destination-column", metavar="NAME", help="Its column of destinations."),
    click.option("--trips-column", metavar="NAME", help="Its column of trips."),
    click.option("--demand-layer", metavar="NAME", help="As --layer, for the demand."),
    click.option("--demand-encoding", metavar="NAME", help="As --encoding, for the demand."),
    click.option("--demand-delimiter", callback=parse_delimiter, help="As --delimiter, for the demand."),
    click.option("--demand-decimal", type=click.Choice([".", ","]), help="As --decimal, for the demand."),
)
demand_options = all_of(click.argument("demand", type=FILE), demand_flags)


class DemandFile(NamedTuple):
    """The argument and the flags of `demand_options`."""

    path: Path
    zones: str | None
    factor: float | None
    reading: dict[str, Any]  # for `read_demand`

    @classmethod
    def take_from(cls, options: dict[str, Any]) -> "DemandFile":
        """Take them out of `options`, before the graph is read with the rest."""
        reading = {name: options.pop(name) for name in _OWN_FLAGS}
        reading |= {name: options.pop(f"demand_{name}") for name in _SHARED_FLAGS}
        return cls(options.pop("demand"), options.pop("zones"), options.pop("factor"), reading)

    @property
    def inputs(self) -> tuple[Path, str | None]:
        """What an output must not overwrite."""
        return self.path, self.zones

    def read(self, g: Graph) -> Demand:
        ids = None if self.zones is None else ids_of(g).take(vertex_arguments(g, [self.zones], "--zones"))
        with _naming_demand_flags():
            demand = read_demand(self.path, ids=ids, **self.reading)
        return demand if self.factor is None else demand * self.factor


def demand_facts(demand: Demand) -> dict[str, Any]:
    """For the report."""
    return {"pairs": np.count_nonzero(demand.trips), "trips": f"{demand.total:.10g}"}


@contextlib.contextmanager
def _naming_demand_flags() -> Iterator[None]:
    """Have the remedies of errors and warnings name the demand's flags."""
    show = warnings.showwarning
    warnings.showwarning = lambda message, *place, **more: show(_with_flags(str(message)), *place, **more)
    try:
        yield
    except InputError as error:
        raise InputError(_with_flags(str(error))) from None
    finally:
        warnings.showwarning = show


def _with_flags(message: str) -> str:
    message = re.sub(r"set layout to '(\w+)'(?: or '(\w+)')?", _layouts_as_flags, message)
    message = re.sub(r"(?<=^both )ids and mapping", "--zones and --mapping", message)
    message = re.sub(r"^ids is for", "--zones is for", message)
    in_remedy = rf"(?:(?<=set )|(?<=the option )|(?<=_column and ))(?:{'|'.join((*_OWN_FLAGS, *_SHARED_FLAGS))})\b"
    return re.sub(in_remedy, lambda name: flag_of(name[0] if name[0] in _OWN_FLAGS else f"demand_{name[0]}"), message)


def _layouts_as_flags(setting: re.Match[str]) -> str:
    return "use " + " or ".join(f"--layout {layout}" for layout in setting.groups() if layout)
