"""`geneo evolve-feature`."""

from typing import Any

import click

import geneo
from geneo.cli.commands import Command
from geneo.cli.console import run
from geneo.cli.parameters import parameters_of, training_keywords
from geneo.options.evolve_feature import FeatureArguments


@click.command("evolve-feature", cls=Command, params=parameters_of(FeatureArguments))
def command(**options: Any) -> None:
    """Evolve image operators that map one feature, or every class.

    \b
    Example:
      geneo evolve-feature pre.tif post.tif --labels train.tif --class burn -o burn.txt
    """
    run(geneo.evolve_feature, training_keywords(options))
