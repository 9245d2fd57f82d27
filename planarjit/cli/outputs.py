"""Checking a command's outputs before it solves, and writing and reporting them afterwards."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import click

from planarjit.certificates.verify import verify
from planarjit.cli.arguments import (
    Command,
    all_of,
    geometry_option,
    graph_options,
    output_option,
    plot_option,
    threads_option,
)
from planarjit.cli.vertices import id_files
from planarjit.errors import InputError
from planarjit.graph.graph import Graph
from planarjit.graph.weights.choice import describe_default, describe_weights
from planarjit.io.read import read
from planarjit.io.write import output_target, write
from planarjit.plotting.plot import plot, plot_target
from planarjit.runtime.storage.files import printable, replacing_together

verify_option = all_of(
    click.option("--verify", "checked", is_flag=True, help="Check all that is quick to check of the result."),
    click.option("--verify-full", is_flag=True, help="Also prove the rest, by a slow independent solve."),
)


def result_options(what: str, lines: bool = True) -> Callable[[Command], Command]:
    """`lines` tells whether the result can be written as edges."""
    shape = [geometry_option] * lines
    return all_of(output_option(what), *shape, plot_option, verify_option, threads_option, graph_options)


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
    with replacing_together():
        if picture is not None:
            plot(g, *layers, file=picture)
        if output is not None:
            save(output)
    report(**facts, **{name: path for name, path in (("written", output), ("plotted", picture)) if path})


def weights_in_use(g: Graph, role: str, reading: dict[str, Any]) -> str:
    chosen = reading.get(role)
    return describe_weights(g, chosen, role) if chosen else describe_default(g, role)


def check_distinct(output: Path | None, *inputs: Path | None) -> None:
    """Refuse to write a result over one of its own inputs."""
    for path in filter(None, inputs):
        if output and (
            output.resolve() == path.resolve() or (output.exists() and path.exists() and output.samefile(path))
        ):
            raise InputError(f"{output} is also an input or another output, and would be lost; choose another name")


def check_picture(picture: Path | None, *others: Path | None) -> None:
    check_distinct(picture and plot_target(picture), *others)


def lengths_in_use(g: Graph, reading: dict[str, Any], metric: str | None) -> str:
    """A metric also measures the edges, unless a column is named."""
    return metric if metric and not reading["length"] else weights_in_use(g, "length", reading)


def number(value: float) -> str:
    return str(value).removesuffix(".0")


class Outputs(NamedTuple):
    output: Path | None
    geometry: bool
    picture: Path | None
    checked: bool
    verify_full: bool

    @classmethod
    def begin(cls, graph: Path, options: dict[str, Any], *vertices: str | None) -> tuple["Outputs", Graph]:
        """Take these out of `options`, check their names against the inputs, and read the graph with the rest."""
        own = cls(*(options.pop(name, None) for name in cls._fields))
        inputs = graph, options["nodes"], *id_files(*vertices)
        check_distinct(own.output and output_target(own.output), *inputs)
        check_picture(own.picture, *inputs, own.output)
        return own, read(graph, **options)

    def finish(self, g: Graph, results: list[Any], facts: dict[str, Any], save: Any = None) -> None:
        """Verify the first result, write the last unless `save` does, and draw them all."""
        if self.checked or self.verify_full:
            verify(g, results[0], full=self.verify_full)
            facts["verified"] = "yes"
        deliver(
            g,
            results,
            self.picture,
            self.output,
            save or (lambda target: write(results[-1], target, graph=g, geometry=self.geometry)),
            facts,
        )
