"""`geneo show`."""

from typing import Any

import click

import geneo
from geneo.cli.console import run
from geneo.cli.parameters import parameters_of
from geneo.options.show import ShowArguments


@click.command("show", params=parameters_of(ShowArguments))
def command(**options: Any) -> None:
    """Explain a model in words and formulas.

    \b
    Example:
      geneo show burn.txt
    """
    run(geneo.show, options)
