"""`--scheduler`, and `batch`."""

import json
from pathlib import Path
from typing import Any

import click

from planarjit import distributed
from planarjit.cli.arguments import FILE, graph_options, on_terminal, output_option
from planarjit.cli.outputs import report
from planarjit.distributed._batches import QUESTIONS
from planarjit.errors import InputError

scheduler_option = click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster; -o is then a folder.")


def refuse_on_cluster(**options: Any) -> None:
    """These have no effect there."""
    if options.get("directed") is False:  # the one flag that is given as False
        options["undirected"] = True
    for name, value in options.items():
        if value is not None and value is not False and value != "auto":
            flag = {"picture": "--plot", "checked": "--verify", "r": "-r"}.get(name, "--" + name.replace("_", "-"))
            raise InputError(f"{flag} does not go with --scheduler; leave it out")


def report_parts(parts: distributed.Parts, **facts: Any) -> None:
    report(**facts, rows=parts.rows, parts=len(parts.files), kept_from_before=parts.kept, written=parts.folder)


@click.command()
@click.argument("question", type=click.Choice(QUESTIONS))
@click.argument("files", nargs=-1, required=True, type=FILE)
@click.option("--scheduler", metavar="ADDRESS", required=True, help="The Dask cluster to run on.")
@click.option(
    "--set",
    "settings",
    metavar="NAME=VALUE",
    multiple=True,
    help="A keyword of the solver, such as smoothing=20. Vertices are positions from 0 here, not ids.",
)
@output_option("a folder with one part for each file", required=True)
@graph_options
def batch(
    question: str, files: tuple[Path, ...], scheduler: str, settings: tuple[str, ...], output: Path, **reading: Any
) -> None:
    """Ask one question about many graphs or pictures."""
    keywords = dict(map(_setting, settings))
    given = {name: value for name, value in reading.items() if value is not None}
    report_parts(
        distributed.batch(scheduler, question, files, output, keywords=keywords, reading=given, progress=on_terminal())
    )


def _setting(text: str) -> tuple[str, Any]:
    name, _, value = text.partition("=")
    if not name or not value:
        raise InputError(f"--set {text} lacks a name or a value; write it as NAME=VALUE, such as reachable=true")
    try:
        return name, json.loads({"True": "true", "False": "false", "None": "null"}.get(value, value))
    except ValueError:
        return name, value
