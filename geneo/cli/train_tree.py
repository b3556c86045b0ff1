"""`geneo train-tree`."""

from typing import Any

import click

import geneo
from geneo.cli.console import run
from geneo.cli.options import count_option, file_option, input_options, training_keywords, training_options
from geneo.cli.types import NUMBER, one_of


@click.command("train-tree")
@training_options
@file_option("--features", help="A feature model whose planes join the bands, which gives the tree spatial context.")
@click.option(
    "--criterion", "--impurity", "criterion", type=one_of("gini", "entropy", "twoing"),
    help="What a split lowers. Default: entropy. Paper: gini.",
)  # fmt: skip
@click.option("--init", type=one_of("bayes", "random"), help="How each node's search starts. Default: bayes.")
@count_option("--population", help="Candidate splits per node. Default: 30. Paper: 60.")
@count_option("--generations", help="The most generations per node. Default: 4. Paper: 20.")
@count_option("--min-samples", help="A node with fewer pixels is a leaf. Default: 20. Paper: 300, or 30 on small data.")
@click.option("--min-gain", type=NUMBER, metavar="X", help="The least impurity reduction of a split. Default: 0.001.")
@count_option("--max-depth", help="Default: 40.")
@count_option("--max-leaves", help="Leaves before pruning. Default: 24 plus 4 per class. Paper: no limit.")
@input_options
def command(**options: Any) -> None:
    """Grow a decision tree with oblique splits (BTGA+).

    \b
    Example:
      geneo train-tree pre.tif post.tif --labels train.tif -o tree.txt
    """
    run(geneo.train_tree, training_keywords(options))
