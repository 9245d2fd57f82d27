"""The flags that several commands take."""

import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from planarjit.core.methods import MethodTable
from planarjit.io.options import SPLITS
from planarjit.io.raster.rasters import MEANINGS
from planarjit.io.read import FORMATS
from planarjit.metrics.space import METRICS

Command = TypeVar("Command", bound=Callable[..., Any])

FILE = click.Path(path_type=Path, readable=False)
MORE_VERTICES = "Repeat it, or give ids with commas between, a file of ids, or @X,Y for the nearest."
_UNITS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "t": 10**12, "ki": 2**10, "mi": 2**20, "gi": 2**30, "ti": 2**40}


def all_of(*options: Callable[[Any], Any]) -> Callable[[Command], Command]:
    """Several decorators as one. `--help` lists their options in the order given."""

    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def parse_delimiter(context: click.Context, parameter: click.Parameter, value: str | None) -> str | None:
    return {"tab": "\t", "\\t": "\t", "space": " "}.get(value or "", value)


def parse_names(context: click.Context, parameter: click.Parameter, value: str | None) -> list[str] | None:
    return None if value is None else [name for name in value.split(",") if name]


def _parse_bytes(context: click.Context, parameter: click.Parameter, value: str | None) -> int | None:
    if value is None:
        return None
    match = re.fullmatch(r"(\d{1,20}(?:\.\d+)?(?:e\d\d?)?)\s*([kmgt]i?)?b?", value.strip().lower())
    if match is None:
        raise click.BadParameter(f"{value!r} is no size such as 500MB or 2GiB")
    amount, unit = match.groups(default="")
    return round(float(amount) * _UNITS[unit])


# How to read the inputs. Each of these flags is the option of `read` that has the same name.
format_option = click.option(
    "--format", type=click.Choice(list(FORMATS)), metavar="NAME", help="The format, if the file's name does not tell."
)
profile_option = click.option(
    "--profile", metavar="NAME", help="OpenStreetMap: car, bike, foot, or a .toml or .json file.  [default: car]"
)
text_options = all_of(
    click.option("--encoding", help="Of a text file that is not Unicode, such as cp1250."),
    click.option("--delimiter", callback=parse_delimiter, help="Between cells: a character, 'tab' or 'space'."),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
)
points_options = all_of(
    click.option("--points-x-column", metavar="NAME", help="The points' column of x or longitude."),
    click.option("--points-y-column", metavar="NAME", help="Their column of y or latitude."),
    click.option("--points-encoding", metavar="NAME", help="As --encoding, for the points."),
    click.option("--points-delimiter", callback=parse_delimiter, help="As --delimiter, for the points."),
    click.option("--points-decimal", type=click.Choice([".", ","]), help="As --decimal, for the points."),
    click.option("--points-layer", metavar="NAME", help="As --layer, for the points."),
)
rule_options = all_of(
    click.option("--no-turns", is_flag=True, help="Drop the graph's banned turns and the costs of turns."),
    click.option("--no-zones", is_flag=True, help="Let routes pass through the graph's zones."),
)
end_options = all_of(
    click.option("--tail-column", metavar="NAME", help="The column of first ends; a number if there is no header."),
    click.option("--head-column", metavar="NAME", help="The column of second ends."),
)
graph_options = all_of(
    click.option(
        "--nodes", type=FILE, help="A node table, a .co or _node.tntp file, or a sheet or member of the graph's file."
    ),
    click.option("--length", metavar="NAME", help="The column of lengths."),
    click.option("--capacity", metavar="NAME", help="The column of capacities."),
    click.option(
        "--weights", metavar="NAMES", callback=parse_names, help="Other columns to keep, with commas between."
    ),
    click.option("--directed/--undirected", default=None, help="Make all edges one-way, or all two-way."),
    format_option,
    end_options,
    click.option("--id-column", metavar="NAME", help="The node table's column of ids."),
    click.option("--x-column", metavar="NAME", help="Its column of x or longitude."),
    click.option("--y-column", metavar="NAME", help="Its column of y or latitude."),
    text_options,
    click.option("--count-line/--no-count-line", default=None, help="Whether the first line holds counts or an edge."),
    click.option("--crs", help="Where the file's CRS is missing or wrong, such as EPSG:4326; 'plane' for none."),
    click.option("--layer", metavar="NAME", help="The layer of a GeoPackage, sheet of a workbook or member of a zip."),
    profile_option,
    click.option("--snap", type=float, help="Lines: join ends within this distance."),
    click.option("--split", type=click.Choice(SPLITS), help="Lines: also join them where they meet."),
    click.option("--values", type=click.Choice(MEANINGS), help="Rasters: what a cell's value is."),
    click.option("--neighbours", type=click.Choice([4, 8]), help="Rasters.  [default: 4]"),
    click.option("--nodata", type=float, help="Rasters: a value that marks cells without data."),
    click.option("--cell-size", type=float, help="Rasters: in place of the file's."),
    click.option("--band", type=int, help="Rasters: the band, from 1."),
    click.option("--index", type=int, help="graph6: the graph, from 0."),
    rule_options,
)

# How to solve, and what to write.
graph_argument = click.argument("graph", type=FILE)
plot_option = click.option("--plot", "picture", type=FILE, help="Draw it into this .png, .svg or .pdf file.")
geometry_option = click.option("--geometry", is_flag=True, help="Write a .parquet output as GeoParquet lines.")
r_option = click.option("-r", "r", type=int, help="For methods that divide the graph, the size of the smallest pieces.")
metric_option = click.option(
    "--metric", type=click.Choice(METRICS), help="Also measures the edges, unless --length is given."
)
threads_option = click.option("--threads", type=click.IntRange(1), help="[default: all cores]")
scheduler_option = click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster; -o is then a folder.")
verify_options = all_of(
    click.option("--verify", "checked", is_flag=True, help="Check all that is quick to check of the result."),
    click.option("--verify-full", is_flag=True, help="Also prove the rest, by a slow independent solve."),
)
max_bytes_option = click.option(
    "--max-bytes",
    metavar="SIZE",
    callback=_parse_bytes,
    help="The most memory for the oracle, such as 500MB; 0 for the smallest.  [default: up to 1GB]",
)


def output_option(what: str, required: bool = False) -> Callable[[Command], Command]:
    return click.option("-o", "--output", type=FILE, required=required, help=f"Write {what} here.")


def method_option(methods: MethodTable[Any], *others: str) -> Callable[[Command], Command]:
    """`--method`, with the names in a question's table and any `others` as its choices."""
    choices = click.Choice([*methods.names, *others])
    return click.option("--method", type=choices, default="auto", show_default=True, help="The algorithm.")


def result_options(what: str, lines: bool = True) -> Callable[[Command], Command]:
    """The flags of a command that asks one question about a graph. `lines` tells whether the result marks edges."""
    geometry = [geometry_option] if lines else []
    return all_of(output_option(what), *geometry, plot_option, verify_options, threads_option, graph_options)


def flag_of(parameter: str) -> str:
    """The flag that sets a command's parameter."""
    irregular = {"picture": "--plot", "checked": "--verify", "r": "-r"}
    return irregular.get(parameter, "--" + parameter.replace("_", "-"))


def flags_given(options: dict[str, Any]) -> list[str]:
    """The flags by which these parameters differ from their defaults."""
    is_default = {name: value is None or value is False or value == "auto" for name, value in options.items()}
    flags = [flag_of(name) for name in options if not is_default[name]]
    if options.get("directed") is False:
        flags.append("--undirected")
    if options.get("count_line") is False:
        flags.append("--no-count-line")
    return flags


def on_terminal() -> bool:
    """Whether to show progress bars."""
    return sys.stderr.isatty()
