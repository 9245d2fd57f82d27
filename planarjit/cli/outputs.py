"""Checking a command's outputs before it solves, and writing and reporting them afterwards."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np
import pyarrow as pa

from planarjit.certificates.verify import verify
from planarjit.cli.inputs import read_graph
from planarjit.cli.vertices import id_files, spell_ids
from planarjit.errors import InputError
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.graph.weights.choice import describe_default, describe_weights
from planarjit.io.tables.sources import PARQUET_SUFFIXES
from planarjit.io.tables.table_writer import table_target
from planarjit.io.vector import vector_writer
from planarjit.io.write import output_target, write
from planarjit.plotting.plot import plot, plot_target
from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.storage.files import printable, replacing_together, writable_file

Facts = dict[str, Any]
"""What a command prints, one `name: value` a line. An underscore in a name is printed as a space."""

Save = Callable[[Path], object]


class Outputs(NamedTuple):
    """The flags of `result_options` that say what to do with a result. Those that a command lacks are None."""

    output: Path | None
    geometry: bool | None
    picture: Path | None
    checked: bool | None
    verify_full: bool | None

    @classmethod
    def begin(cls, graph: Path, options: dict[str, Any], *other_inputs: str | Path | None) -> tuple["Outputs", Graph]:
        """Take the flags out of `options`, and read the graph with the rest.

        `other_inputs` are the command's other files, and the values of its flags that may name files of ids.
        """
        outputs = cls.take_from(options)
        outputs.check_against(graph, options["nodes"], *id_files(*other_inputs))
        g = read_graph(graph, options)
        if outputs.picture is not None and g.xy is None and g.xyz is None:  # say so before the solver runs
            raise InputError(f"{graph} has no coordinates for --plot to draw; use --nodes to add them")
        return outputs, g

    @classmethod
    def take_from(cls, options: dict[str, Any]) -> "Outputs":
        return cls(**{name: options.pop(name, None) for name in cls._fields})

    def check_against(self, *inputs: Path | None) -> None:
        """Refuse a name that cannot be written or would overwrite an input, before any time goes into solving."""
        check_distinct(self.output and output_target(self.output), *inputs)
        check_picture(self.picture, *inputs, self.output)

    def check_coordinates(self, g: Graph, graph: Path) -> None:
        """Refuse a layer of a graph that is not drawn, before the solver runs."""
        if self.output is None or g.xy is not None or g.xyz is not None:
            return
        if self.geometry or self.output.suffix.lower() in vector_writer.SUFFIXES:
            remedy = "use --nodes to add them, or write a table such as .csv"
            raise InputError(f"{graph} has no coordinates for the lines of {self.output}; {remedy}")

    def finish(self, g: Graph, results: list[Any], facts: Facts, save: Save | None = None) -> None:
        """Verify the first result, draw them all, write the last unless `save` is given, and report."""
        if self.checked or self.verify_full:
            verify(g, results[0], full=bool(self.verify_full))
            facts["verified"] = "yes"

        def save_last(target: Path) -> None:
            write(results[-1], target, graph=g, geometry=bool(self.geometry))

        deliver([g, *results], self.picture, self.output, save or save_last, facts)


def deliver(drawn: list[Any], picture: Path | None, output: Path | None, save: Save, facts: Facts) -> None:
    """Plot `drawn` and save the output, so that a failure of either leaves neither file; then report."""
    with replacing_together():
        if picture is not None:
            plot(*drawn, file=picture)
        if output is not None:
            save(output)

    report(**facts)
    if output is not None:
        report(written=output)
    if picture is not None:
        report(plotted=picture)


def is_layer(output: Path, geometry: bool) -> bool:
    """Check the name of an output that is a table or a layer, and tell which. Parquet may be either."""
    suffix = writable_file(output).suffix.lower()
    if suffix in vector_writer.SUFFIXES:
        return True
    if geometry and suffix not in PARQUET_SUFFIXES:
        raise InputError(f"{output} cannot hold geometry; end the name in .parquet, .geojson or .gpkg")
    table_target(output, "; or .geoparquet, .geojson or .gpkg for a layer")
    return geometry


def write_layer(output: Path, g: Graph, table: pa.Table, shapes: Array) -> None:
    """Write a table with one of shapely's shapes, or None, for each row. They are in the graph's coordinates."""
    columns = dict(zip(table.column_names, table.columns, strict=True))
    if len(columns) < table.num_columns:
        raise InputError(f"two columns have one name, which {output} cannot hold; rename one in the input")
    vector_writer.write_shapes(shapes, columns, internals(g).metadata.crs, output)


def check_distinct(output: Path | None, *inputs: Path | None) -> None:
    """Refuse to write a result over one of its own inputs."""
    if output is None:
        return
    for path in filter(None, inputs):
        is_hard_link = output.exists() and path.exists() and output.samefile(path)
        if is_hard_link or output.resolve() == path.resolve():
            raise InputError(f"{output} is also an input or another output, and would be lost; choose another name")


def check_picture(picture: Path | None, *others: Path | None) -> None:
    check_distinct(picture and plot_target(picture), *others)


# Reporting.


def report(**facts: Any) -> None:
    for name, value in facts.items():
        click.echo(printable(f"{name.replace('_', ' ')}: {value}"))


def weights_in_use(g: Graph, role: str, reading: dict[str, Any]) -> str:
    """Which weights serve as the "length" or the "capacity", given the reading flags."""
    chosen = reading.get(role)
    return describe_weights(g, chosen, role) if chosen else describe_default(g, role)


def greatest_on_edges(g: Graph, edges: Index, values: Array) -> str:
    """The greatest value, and the first edge that has it."""
    if not values.any():
        return "0"
    edge = edges[values.argmax()]
    return f"{values.max():.10g} at edge {edge}, {spell_ids(g, [g.tail[edge], g.head[edge]], ' to ')}"


def number(value: float) -> str:
    """All the digits of a number, without the ".0" of a whole one."""
    return str(value).removesuffix(".0")


def yes_or_no(fact: bool) -> str:
    return "yes" if fact else "no"


def share_of_vertices(mask: Array) -> str:
    return f"{np.count_nonzero(mask)} of {mask.size} vertices"
