"""`geneo combine`."""

from typing import Any

import click

import geneo
from geneo.cli.commands import Command
from geneo.cli.console import run
from geneo.cli.parameters import parameters_of
from geneo.options.combine import CombineArguments


@click.command("combine", cls=Command, params=parameters_of(CombineArguments))
def command(**options: Any) -> None:
    """Merge several features' answers or masks into one map.

    \b
    Example:
      geneo combine forest=forest-answer.tif burn=burn-answer.tif -o merged.tif
    """
    run(geneo.combine, options)
