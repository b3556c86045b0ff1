"""`geneo update`."""

from typing import Any

import click

import geneo
from geneo.cli.commands import Command
from geneo.cli.console import run
from geneo.cli.parameters import parameters_of
from geneo.options.update import UpdateArguments


@click.command("update", cls=Command, params=parameters_of(UpdateArguments))
def command(**options: Any) -> None:
    """Map this year's scene from last year's model and scene, without new labels.

    Unchanged ground keeps its class, and teaches the model that maps the rest.

    \b
    Example:
      geneo update last-year.txt post.tif --before pre.tif --model this-year.txt -o this-year.tif
    """
    run(geneo.update, options | {"scene": list(options["scene"])})
