"""Options that several subcommands take, and turning their values into the library's arguments."""

import contextlib
import re
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import click
import numpy as np
import pyarrow as pa

from planarjit.errors import InputError
from planarjit.graph.geodesy import separations
from planarjit.graph.graph import Graph
from planarjit.graph.ids import VertexIds
from planarjit.graph.weights import describe_weights, weight_choice
from planarjit.io import names
from planarjit.io.edge_table import positions_in
from planarjit.io.options import SPLITS, Options
from planarjit.io.rasters import MEANINGS
from planarjit.io.read import FORMATS
from planarjit.io.tables import read_table
from planarjit.oracles.oracle import DistanceOracle
from planarjit.plotting.plot import plot, plot_target
from planarjit.runtime.arrays import Index
from planarjit.runtime.files import printable, replacing

Command = TypeVar("Command", bound=Callable[..., Any])

FILE = click.Path(path_type=Path, readable=False)
_UNITS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "t": 10**12, "ki": 2**10, "mi": 2**20, "gi": 2**30, "ti": 2**40}


def all_of(*options: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def _delimiter(context: click.Context, parameter: click.Parameter, value: str | None) -> str | None:
    return {"tab": "\t", "\\t": "\t", "space": " "}.get(value or "", value)


def _bytes(context: click.Context, parameter: click.Parameter, value: str | None) -> int | None:
    if value is None:
        return None
    match = re.fullmatch(r"(\d{1,20}(?:\.\d+)?(?:e\d\d?)?)\s*([kmgt]i?)?b?", value.strip().lower())
    if match is None:
        raise click.BadParameter(f"{value!r} is no size such as 500MB or 2GiB")
    return round(float(match[1]) * _UNITS[match[2] or ""])


text_options = all_of(
    click.option("--encoding", help="Of a text file that is not Unicode, such as cp1250."),
    click.option("--delimiter", callback=_delimiter, help="Between cells: a character, 'tab' or 'space'."),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
)
points_options = all_of(
    click.option("--points-x-column", metavar="NAME", help="The points' column of x or longitude."),
    click.option("--points-y-column", metavar="NAME", help="Their column of y or latitude."),
    click.option("--points-encoding", metavar="NAME", help="As --encoding, for the points."),
    click.option("--points-delimiter", callback=_delimiter, help="As --delimiter, for the points."),
    click.option("--points-decimal", type=click.Choice([".", ","]), help="As --decimal, for the points."),
    click.option("--points-layer", metavar="NAME", help="As --layer, for the points."),
)
end_options = all_of(
    click.option("--tail-column", metavar="NAME", help="The column of first ends; a number if there is no header."),
    click.option("--head-column", metavar="NAME", help="The column of second ends."),
)
graph_options = all_of(
    click.option("--nodes", type=FILE, help="A node table, or a DIMACS .co file."),
    click.option("--length", metavar="NAME", help="The column of lengths."),
    click.option("--capacity", metavar="NAME", help="The column of capacities."),
    click.option("--directed/--undirected", default=None, help="Make all edges one-way, or all two-way."),
    click.option(
        "--format", type=click.Choice(list(FORMATS)), metavar="NAME", help="If the file's name does not tell."
    ),
    end_options,
    click.option("--id-column", metavar="NAME", help="The node table's column of ids."),
    click.option("--x-column", metavar="NAME", help="Its column of x or longitude."),
    click.option("--y-column", metavar="NAME", help="Its column of y or latitude."),
    text_options,
    click.option("--crs", help="Where the file's CRS is missing or wrong, such as EPSG:4326; 'plane' for none."),
    click.option("--layer", metavar="NAME", help="Lines: the layer of a GeoPackage."),
    click.option("--snap", type=float, help="Lines: join ends within this distance."),
    click.option("--split", type=click.Choice(SPLITS), help="Lines: also join them where they meet."),
    click.option("--values", type=click.Choice(MEANINGS), help="Rasters: what a cell's value is."),
    click.option("--neighbours", type=click.Choice([4, 8]), help="Rasters.  [default: 4]"),
    click.option("--nodata", type=float, help="Rasters: a value that marks cells without data."),
    click.option("--cell-size", type=float, help="Rasters: in place of the file's."),
    click.option("--band", type=int, help="Rasters: the band, from 1."),
    click.option("--index", type=int, help="graph6: the graph, from 0."),
)
plot_option = click.option("--plot", "picture", type=FILE, help="Draw it into this .png, .svg or .pdf file.")
geometry_option = click.option("--geometry", is_flag=True, help="Write a .parquet output as GeoParquet lines.")
threads_option = click.option("--threads", type=click.IntRange(1), help="[default: all cores]")
max_bytes_option = click.option(
    "--max-bytes",
    metavar="SIZE",
    callback=_bytes,
    help="The most memory for the oracle, such as 500MB; 0 for the smallest.  [default: up to 1GB]",
)


def output_option(what: str, required: bool = False) -> Callable[[Command], Command]:
    return click.option("-o", "--output", type=FILE, required=required, help=f"Write {what} here.")


def method_option(methods: Sequence[str]) -> Callable[[Command], Command]:
    return click.option("--method", type=click.Choice(methods), default="auto", show_default=True)


def on_terminal() -> bool:
    """Whether to show progress bars."""
    return sys.stderr.isatty()


def report(**facts: Any) -> None:
    for name, value in facts.items():
        click.echo(printable(f"{name.replace('_', ' ')}: {value}"))


def deliver(
    g: Graph,
    layers: list[Any],
    picture: Path | None,
    output: Path | None,
    save: Callable[[Path], None],
    facts: dict[str, Any],
) -> None:
    """Write the picture and the output, so that a failure of either leaves neither; then report."""
    with contextlib.ExitStack() as drafts:
        if picture is not None:
            plot(g, *layers, file=drafts.enter_context(replacing(picture)))
        if output is not None:
            save(output)
    report(**facts, **{name: path for name, path in (("written", output), ("plotted", picture)) if path})


def weights_in_use(g: Graph, role: str, reading: dict[str, Any]) -> str:
    return describe_weights(g, reading.get(role) or weight_choice(g, None, role), role)


def check_distinct(output: Path | None, *inputs: Path | None) -> None:
    """Refuse to write a result over one of its own inputs."""
    for path in filter(None, inputs):
        if output and (
            output.resolve() == path.resolve() or (output.exists() and path.exists() and output.samefile(path))
        ):
            raise InputError(f"{output} is also an input or another output, and would be lost; choose another name")


def check_picture(picture: Path | None, *others: Path | None) -> None:
    check_distinct(picture and plot_target(picture), *others)


def parse_point(g: Graph, text: str, option: str) -> list[float]:
    width = g._points.shape[1]
    try:
        point = [float(word) for word in text.removeprefix("@").split(",")]
    except ValueError:
        point = []
    if len(point) != width:
        raise InputError(f"{option} {text!r} is no point; give {width} numbers with commas between")
    return point


def vertex_argument(g: Graph, value: str, option: str, remedy: str = "give one") -> int:
    """The one vertex that an option names."""
    if (found := vertex_arguments(g, [value], option)).size != 1:
        raise InputError(f"{option} names {found.size} vertices; {remedy}")
    return int(found[0])


def vertex_arguments(holder: Graph | DistanceOracle, values: Sequence[str], option: str) -> Index:
    """The vertices that an option names. Each value is an id, ids with commas between, a file of ids, or @x,y."""
    ids, found = holder._ids, [np.empty(0, np.int64)]
    for value in values:
        words = pa.array([printable(value)], pa.large_string())
        if ids.find(words)[0] < 0:
            if value.startswith("@"):
                if not isinstance(holder, Graph):
                    raise InputError(
                        f"{option} {value!r} needs coordinates, which an oracle lacks; use `nearest` first"
                    )
                found.append(_nearest_vertex(holder, value, option))
                continue
            if _is_file(value):
                found.append(_listed_vertices(ids, Path(value)))
                continue
            words = pa.array([word.strip() for word in printable(value).split(",")], pa.large_string())
        found.append(ids.find(words))
        if (found[-1] < 0).any():
            word = words[int(np.argmax(found[-1] < 0))].as_py()
            raise InputError(f"{option} {word!r} is neither a vertex id nor a file; {ids.example()}")
    return np.concatenate(found)


def _nearest_vertex(g: Graph, text: str, option: str) -> Index:
    """The nearest vertex may be far away, so say which it is."""
    point = np.array([parse_point(g, text, option)])
    found, crs = g.nearest(point), g._setting.crs
    offset = f"{separations(point, g._points[found], crs)[0]:.6g}{' m' if crs.geographic else ''}"
    click.echo(f"planarjit: note: {option} {text} is vertex {g._ids.take(found)[0].as_py()}, {offset} away", err=True)
    return found


def id_files(*values: str | None) -> list[Path]:
    """The files among the values of options that name vertices."""
    return [Path(value) for value in values if value and _is_file(value)]


def _is_file(value: str) -> bool:
    try:
        return Path(value).is_file()
    except OSError:  # a long list of ids is too long for a name
        return False


def _listed_vertices(ids: VertexIds, path: Path) -> Index:
    usual = ("vertex", *names.NODE_IDS, "source", "target", "sink", "origin", "destination")
    rows = read_table(path, Options(), lambda cells: names.find_column(cells, usual) is not None)
    column = 0 if len(rows.names) == 1 else rows.find(usual, None, "")
    if column is None:
        raise rows.lacks("column of vertex ids", "call it 'id', or keep only that column")
    if (
        rows.from_text
        and not rows.headerless
        and ids.find(pa.array(rows.names[column : column + 1], pa.large_string()))[0] >= 0
    ):
        rows = read_table(path, Options(), lambda cells: False, [1])  # what seemed a header is the first id
    return positions_in(ids, rows, column, rows.ids(column), "the graph")
