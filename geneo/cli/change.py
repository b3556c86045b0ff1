"""`geneo change`."""

from typing import Any

import click

import geneo
from geneo.cli.commands import Command
from geneo.cli.console import run
from geneo.cli.parameters import parameters_of
from geneo.options.change import ChangeArguments


@click.command("change", cls=Command, params=parameters_of(ChangeArguments))
def command(**options: Any) -> None:
    """Say what changed between maps, given in order of time.

    \b
    Example:
      geneo change last-year.tif this-year.tif -o change.tif --table change.csv --report change.html
    """
    run(geneo.change, options | {"maps": list(options["maps"])})
