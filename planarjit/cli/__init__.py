"""The `planarjit` command: its subcommands, and how it ends."""

import contextlib
import os
import re
import signal
import sys
import warnings
from typing import Any

import click

from planarjit import __version__
from planarjit.cli.assignments import feasible, matching
from planarjit.cli.cluster import batch
from planarjit.cli.cuts import basis, cut_tree
from planarjit.cli.demands import route, sparsest
from planarjit.cli.demo import demo
from planarjit.cli.distances import distances, matrix, oracle, update
from planarjit.cli.files import convert, info
from planarjit.cli.least import mincut, shortest_cycle
from planarjit.cli.lengths import detours, prices, to_cycle
from planarjit.cli.measures import closeness, farthest, greatest_distance, max_detour, wiener, worst_stretch
from planarjit.cli.nearest import nearest
from planarjit.cli.segment import segment
from planarjit.cli.shortcuts import best_edge, every_edge, worst_edge
from planarjit.cli.solvers import maxflow, sssp
from planarjit.cli.steiner import full_trees, hull, minimal_tree
from planarjit.cli.warmup import warmup
from planarjit.errors import PlanarJitError
from planarjit.runtime.boundary import guarded
from planarjit.runtime.storage.files import printable


@click.group(
    commands=[
        convert,
        info,
        sssp,
        oracle,
        distances,
        matrix,
        update,
        prices,
        detours,
        to_cycle,
        maxflow,
        mincut,
        shortest_cycle,
        cut_tree,
        basis,
        best_edge,
        worst_edge,
        every_edge,
        sparsest,
        route,
        greatest_distance,
        farthest,
        closeness,
        wiener,
        worst_stretch,
        max_detour,
        feasible,
        matching,
        segment,
        hull,
        full_trees,
        minimal_tree,
        nearest,
        batch,
        warmup,
        demo,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="planarjit")
def command() -> None:
    """Exact shortest paths, distances, flows and cuts on large planar and nearly planar graphs.

    Vertices are given and reported by the ids in the graph's file.
    """


def main() -> None:
    """Run the command. Every failure ends with one line on standard error."""
    _hear_signals()
    try:
        sys.exit(run(sys.argv[1:]))
    except KeyboardInterrupt as interrupt:
        with contextlib.suppress(OSError):  # after a hangup there is no terminal
            click.echo("planarjit: interrupted", err=True)
            sys.stdout.flush()
        # Drafts are gone by now. A normal exit would wait for a kernel that is still compiling.
        os._exit(128 + (interrupt.args[0] if interrupt.args else signal.SIGINT))


def run(arguments: list[str]) -> int:
    """Run one command line and return its exit status."""
    try:
        with warnings.catch_warnings(), command.make_context("planarjit", list(arguments)) as context:
            warnings.filterwarnings("default", category=UserWarning, module="planarjit")
            warnings.showwarning = _show_warning
            guarded(command.invoke)(context)
    except click.exceptions.Exit as done:
        return done.exit_code
    except click.exceptions.NoArgsIsHelpError as bare:
        click.echo(bare.format_message(), err=True)
        return bare.exit_code
    except click.ClickException as error:
        return _fail(f"{error.format_message().rstrip('.')}; see --help", error.exit_code)
    except PlanarJitError as error:
        return _fail(str(error))
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        return _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    return 0


def _fail(message: str, status: int = 1) -> int:
    click.echo(f"planarjit: error: {_as_flags(message)}", err=True)
    return status


def _as_flags(message: str) -> str:
    """One line, in which Python's argument names are spelled as the command's flags."""
    options = "decimal|delimiter|encoding|directed|crs|layer|band|index|nodata|values|format|snap|split|length|capacity"
    after_set = rf"(?<=set )(?:{options})\b"
    message = re.sub(r"pass (length|capacity)=1$", "pass --weights '' to count edges", message)
    anywhere = r"(?<![\w/'-])(?:(?:tail|head|id|x|y)_column|max_bytes|as_undirected)(?![\w'])"
    pattern = rf"{after_set}|{anywhere}|(?<=the option )\w+"
    return re.sub(pattern, lambda name: "--" + name[0].replace("_", "-"), " ".join(printable(message).splitlines()))


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    click.echo(f"planarjit: warning: {_as_flags(str(message))}", err=True)


def _hear_signals() -> None:
    """Treat a request to end, and the loss of the terminal, as Ctrl-C, so that drafts are deleted."""
    signal.signal(signal.SIGTERM, _interrupt)
    for name in "SIGINT", "SIGHUP", "SIGBREAK":
        number = getattr(signal, name, None)
        if number is not None and signal.getsignal(number) != signal.SIG_IGN:  # nohup ignores SIGHUP
            signal.signal(number, _interrupt)


def _interrupt(number: int, frame: Any) -> None:
    """A closing terminal sends two signals, and so does systemd. The second must not cut the cleaning short."""
    handled = sys.exception()
    while handled is not None:
        if isinstance(handled, KeyboardInterrupt):
            return
        handled = handled.__context__
    raise KeyboardInterrupt(number)
