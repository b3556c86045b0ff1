"""`geneo compare`."""

from typing import Any

import click

import geneo
from geneo.cli.commands import Command
from geneo.cli.console import run
from geneo.cli.parameters import parameters_of
from geneo.options.compare import CompareArguments


@click.command("compare", cls=Command, params=parameters_of(CompareArguments))
def command(**options: Any) -> None:
    """Score a map against reference labels, or against another map.

    \b
    Example:
      geneo compare burn.tif test.tif --class burn -o matrix.csv
    """
    run(geneo.compare, options)
