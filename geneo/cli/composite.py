"""`geneo composite`."""

from typing import Any

import click

import geneo
from geneo.cli.commands import Command
from geneo.cli.console import run
from geneo.cli.parameters import parameters_of
from geneo.options.composite import CompositeArguments


@click.command("composite", cls=Command, params=parameters_of(CompositeArguments))
def command(**options: Any) -> None:
    """Make one clean scene from several cloudy, striped or adjacent ones.

    Every SCENE is a scene of its own; join a stack's files with commas.

    \b
    Example:
      geneo composite pre.tif post.tif --count looks.tif -o median.tif
    """
    run(geneo.composite, options | {"scenes": list(options["scenes"])})
