"""`skim` and `loads`."""

import click

COMMANDS: list[click.Command] = []
