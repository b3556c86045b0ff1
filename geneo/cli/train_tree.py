"""`geneo train-tree`."""

from typing import Any

import click

import geneo
from geneo.cli.commands import Command
from geneo.cli.console import run
from geneo.cli.parameters import parameters_of, training_keywords
from geneo.options.train_tree import TreeArguments


@click.command("train-tree", cls=Command, params=parameters_of(TreeArguments))
def command(**options: Any) -> None:
    """Grow a decision tree with oblique splits (BTGA+).

    \b
    Example:
      geneo train-tree pre.tif post.tif --labels train.tif -o tree.txt
    """
    run(geneo.train_tree, training_keywords(options))
