"""The program as a whole: its commands by family, its exit statuses, and its signals."""

import contextlib
import os
import signal
import sys
import warnings
from typing import Any

import click

from planarjit import __version__
from planarjit.cli.commands import (
    access,
    betweenness,
    closures,
    cost_distance,
    cuts,
    demo,
    distributed,
    division,
    equilibrium,
    flows,
    grids,
    io,
    isochrones,
    landscapes,
    locate,
    metrics,
    oracles,
    paths,
    polygons,
    routes,
    steiner,
    traffic,
    warmup,
)
from planarjit.cli.messages import Wording
from planarjit.errors import PlanarJitError
from planarjit.runtime.boundary import guarded

FAMILIES: dict[str, list[click.Command]] = {
    "Files": [*io.COMMANDS, *locate.COMMANDS],
    "Shortest paths": paths.COMMANDS,
    "Many distances": [*oracles.COMMANDS, *routes.COMMANDS],
    "Within reach": [*access.COMMANDS, *isochrones.COMMANDS],
    "Traffic": [
        *traffic.COMMANDS,
        *closures.COMMANDS,
        *equilibrium.COMMANDS,
        *betweenness.COMMANDS,
    ],
    "Flows": [*flows.COMMANDS, *polygons.COMMANDS],
    "Cuts and cycles": [*cuts.COMMANDS, *division.COMMANDS],
    "Rasters": [*cost_distance.COMMANDS, *landscapes.COMMANDS],
    "Pictures": grids.COMMANDS,
    "Measures of a network": metrics.COMMANDS,
    "Steiner trees": steiner.COMMANDS,
    "Clusters": distributed.COMMANDS,
    "Getting started": [demo.demo, warmup.warmup],
}


class _GroupByFamily(click.Group):
    """Lists the commands under headings, and wraps a long summary where Click would cut it off."""

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, self.commands))  # the same for all families, so that the summaries line up
        for title, members in FAMILIES.items():
            rows = [(str(member.name).ljust(width), member.get_short_help_str(sys.maxsize)) for member in members]
            with formatter.section(title):
                formatter.write_dl(rows)


@click.group(
    cls=_GroupByFamily,
    commands=[member for members in FAMILIES.values() for member in members],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="planarjit COMMAND --help lists the options of a command.",
)
@click.version_option(__version__, prog_name="planarjit")
def command() -> None:
    """Exact shortest paths, distances, flows and cuts on large planar and nearly planar graphs.

    Vertices are given and reported by the ids in the graph's file.
    """


def main() -> None:
    """Run the command. Every failure ends with one line on standard error."""
    _handle_signals()
    try:
        sys.exit(run(sys.argv[1:]))
    except KeyboardInterrupt as interrupt:
        with contextlib.suppress(OSError):  # after a hangup there is no terminal
            click.echo("planarjit: interrupted", err=True)
            sys.stdout.flush()
        # Drafts are gone by now. A normal exit would wait for a kernel that is still compiling.
        signal_number = interrupt.args[0] if interrupt.args else signal.SIGINT
        os._exit(128 + signal_number)


def run(arguments: list[str]) -> int:
    """Run one command line and return its exit status."""
    wording = Wording()
    try:
        with warnings.catch_warnings(), command.make_context("planarjit", list(arguments), obj=wording) as context:
            warnings.filterwarnings("default", category=UserWarning, module="planarjit")
            warnings.showwarning = lambda message, *_, **__: wording.show("warning", str(message))
            guarded(command.invoke)(context)
    except click.exceptions.Exit as done:
        return done.exit_code
    except click.exceptions.NoArgsIsHelpError as bare:
        click.echo(bare.format_message(), err=True)
        return bare.exit_code
    except click.ClickException as error:
        wording.show("error", f"{error.format_message().rstrip('.')}; see --help")
        return error.exit_code
    except PlanarJitError as error:
        wording.show("error", str(error))
        return 1
    except BrokenPipeError:
        # The reader has left, as `head` does. Python would fail again when it flushes the output at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        wording.show("error", f"{error.filename}: {error.strerror}" if error.filename else str(error))
        return 1
    return 0


def _handle_signals() -> None:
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
