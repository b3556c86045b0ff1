"""`geneo show`."""

from typing import Any

import click

import geneo
from geneo.cli.commands import Command
from geneo.cli.console import run
from geneo.cli.parameters import parameters_of
from geneo.options.show import ShowArguments


@click.command("show", cls=Command, params=parameters_of(ShowArguments, leave_out=("tile", "cog")))
def command(**options: Any) -> None:
    """Explain a model in words and formulas.

    \b
    Example:
      geneo show burn.txt
      geneo show burn.txt --report burn.html --scene pre.tif post.tif
    """
    run(geneo.show, options)
