"""The library's errors and warnings, reworded so that their remedies can be typed at a shell.

The library writes "set crs to 'plane'", and the command prints "use --crs plane". Where that flag would be refused,
because the graph is stored or the command has no flags for reading it, the remedy is to convert the graph with it.
"""

import dataclasses
import re
from collections.abc import Collection

import click

from planarjit.cli.options import flag_of
from planarjit.runtime.storage.files import printable

# Options whose names are also plain words count only where a remedy sets them. The others count anywhere.
_PLAIN_NAMES = (
    "decimal|delimiter|encoding|directed|crs|layer|band|index|nodata|values|format|snap|split|length|capacity"
)
_COMPOUND_NAMES = "(?:tail|head|id|x|y)_column|max_bytes|max_iterations|as_undirected|cell_size"
_NAME = re.compile(rf"(?<=set )(?:{_PLAIN_NAMES})\b|(?<![\w/'-])(?:{_COMPOUND_NAMES})(?![\w'])|(?<=the option )\w+")

# "set split to 'vertices'", and what may follow it: "or split to 'ends'", "or to 'ends'", "or 'ends'".
_SETTING = re.compile(
    rf"\b(?P<lead>set|or) (?:(?P<name>{_PLAIN_NAMES}) to |to )?(?P<value>'[^']*'|True\b|False\b)",
)

# Remedies that no rule covers, each with its replacement.
_PHRASES = (
    (r"pass (?:length|capacity)=1$", "use --weights '' to count edges"),
    (r", or pass length=1 to count edges$", ""),  # no flag sets a length column aside
    (r"build or read it with directed=False$", "use --undirected"),
    (r"set count_line to say", "use --count-line or --no-count-line to say"),
    (r"set count_line to", "use --count-line to"),
    (r"ask it of g\.without_turns\(\)\.without_zones\(\)", "use --no-turns --no-zones"),
    (r"ask it of g\.without_(turns|zones)\(\)", r"use --no-\1"),
    (r"give the vertex of each row as zones$", "list the vertex of each row with --zones"),
    (r"no capacities; set capacity to a column$", r"\g<0>, or use --uniform-capacity"),
    (r"(?<=goes unused; set )(?:time|b|power)\b", r"--\g<0>"),
    (r"give coordinates as points, such as .*$", "give a point as @X,Y"),
    (r"set transform and crs, or give cells$", "give cells as ROW,COLUMN"),
    (r"\band snap to", "and --snap with"),
)

_ADVICE = re.compile(r"\b(?P<verb>use|set) (?P<flag>--[\w-]+)(?P<to> to\b)?")


@dataclasses.dataclass
class Wording:
    """How one run words its messages. It is the `obj` of Click's context, and `inputs.py` keeps it up to date."""

    conversion_flags: Collection[str] = ()  # those that now reach the graph only through `convert`
    is_stored: bool = False  # whether the graph has been converted before

    def show(self, kind: str, message: str) -> None:
        """Print an "error" or a "warning" as one line."""
        click.echo(f"planarjit: {kind}: {self._through_convert(with_flags(message))}", err=True)

    def _through_convert(self, message: str) -> str:
        """Send the user to `convert` for each flag that would be refused here."""
        lead = "convert it again with" if self.is_stored else "convert it first with"

        def reword(advice: re.Match[str]) -> str:
            nonlocal lead
            if advice["flag"] not in self.conversion_flags:
                return advice[0]
            reworded = f"{lead} {advice['flag']}"
            lead = "with"  # say it only once
            if advice["to"]:
                reworded += " set to" if advice["verb"] == "set" else " to"
            return reworded

        return _ADVICE.sub(reword, message)


def current_wording() -> Wording:
    return click.get_current_context().ensure_object(Wording)


def with_flags(message: str) -> str:
    """The message on one line, with Python's options spelled as the command's flags."""
    message = " ".join(printable(message).splitlines())
    for phrase, replacement in _PHRASES:
        message = re.sub(phrase, replacement, message)
    message = _settings_as_flags(message)
    return _NAME.sub(lambda name: flag_of(name[0]), message)


def _settings_as_flags(message: str) -> str:
    """Respell each setting of an option to a literal value. A bare alternative belongs to the option named last."""
    option = None

    def respell(setting: re.Match[str]) -> str:
        nonlocal option
        option = setting["name"] or option
        if option is None:
            return setting[0]
        lead = "use" if setting["lead"] == "set" else "or"
        return f"{lead} {_as_typed(option, setting['value'])}"

    return _SETTING.sub(respell, message)


def _as_typed(option: str, literal: str) -> str:
    """An option with a Python literal for its value, as it is typed at a shell."""
    if option == "directed":
        return "--directed" if literal == "True" else "--undirected"
    needs_no_quotes = re.fullmatch(r"'\w[\w:+-]*'", literal) is not None
    return f"{flag_of(option)} {literal[1:-1] if needs_no_quotes else literal}"
