"""What every command that solves a problem on a graph does before and after."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import click

from planarjit.certificates.verify import verify
from planarjit.cli.arguments import (
    Command,
    all_of,
    check_distinct,
    check_picture,
    deliver,
    geometry_option,
    graph_options,
    id_files,
    output_option,
    plot_option,
    threads_option,
)
from planarjit.graph.graph import Graph
from planarjit.io.read import read
from planarjit.io.write import output_target, write

verify_option = click.option("--verify", "checked", is_flag=True, help="Check the result's certificate.")


def result_options(what: str) -> Callable[[Command], Command]:
    return all_of(output_option(what), geometry_option, plot_option, verify_option, threads_option, graph_options)


def number(value: float) -> str:
    return str(value).removesuffix(".0")


class Outputs(NamedTuple):
    output: Path | None
    geometry: bool
    picture: Path | None
    checked: bool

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
        if self.checked and verify(g, results[0]):
            facts["verified"] = "yes"
        deliver(
            g,
            results,
            self.picture,
            self.output,
            save or (lambda target: write(results[-1], target, graph=g, geometry=self.geometry)),
            facts,
        )
