"""`geneo evolve-equation`."""

from typing import Any

import click

import geneo
from geneo.cli.commands import Command
from geneo.cli.console import run
from geneo.cli.parameters import parameters_of, training_keywords
from geneo.options.evolve_equation import EquationArguments


@click.command("evolve-equation", cls=Command, params=parameters_of(EquationArguments))
def command(**options: Any) -> None:
    """Evolve an equation over the bands, for one feature or for each class.

    \b
    Example:
      geneo evolve-equation pre.tif post.tif --labels train.tif --class burn -o burn.txt
    """
    run(geneo.evolve_equation, training_keywords(options))
