"""`batch`, and what the commands that take `--scheduler` share."""

import json
from pathlib import Path
from typing import Any

import click

from planarjit import distributed
from planarjit.cli.inputs import RULE_FLAGS
from planarjit.cli.options import FILE, flags_given, graph_options, on_terminal, output_option
from planarjit.cli.outputs import report
from planarjit.distributed._batches import QUESTIONS
from planarjit.errors import InputError


def refuse_on_cluster(**options: Any) -> None:
    """Refuse any of these flags that is given, since it would have no effect on a cluster."""
    flags = flags_given(options)
    if flags:
        raise InputError(f"{flags[0]} does not go with --scheduler; leave it out")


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
    """Ask one question about many graphs or pictures, on a Dask cluster."""
    keywords = dict(map(_parse_setting, settings))
    rule_flags = {name: reading.pop(name) for name in RULE_FLAGS}
    given = {name: value for name, value in reading.items() if value is not None}
    given |= {name: True for name, is_set in rule_flags.items() if is_set}
    parts = distributed.batch(
        scheduler, question, files, output, keywords=keywords, reading=given, progress=on_terminal()
    )
    report_parts(parts)


def _parse_setting(text: str) -> tuple[str, Any]:
    """Split NAME=VALUE. The value is JSON, one of Python's three constants, or else text."""
    name, _, value = text.partition("=")
    if not name or not value:
        raise InputError(f"--set {text} lacks a name or a value; write it as NAME=VALUE, such as reachable=true")
    as_json = {"True": "true", "False": "false", "None": "null"}.get(value, value)
    try:
        return name, json.loads(as_json)
    except ValueError:
        return name, value


COMMANDS = [batch]
