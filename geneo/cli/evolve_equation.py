"""`geneo evolve-equation`."""

from typing import Any

import click

import geneo
from geneo.cli.console import run
from geneo.cli.options import count_option, input_options, training_keywords, training_options
from geneo.cli.types import FILE_OR_TEXT, one_of


@click.command("evolve-equation")
@training_options
@click.option(
    "--start", type=FILE_OR_TEXT, metavar="FORMULA|FILE", help="Start from a formula, such as 'b4 / b3', or a model."
)
@count_option("--generations", help="0 with --start only fits the threshold. Default: 16, or 32 on a cube. Paper: 100.")
@count_option("--population", help="New candidates in a generation. Default: 40, or 80 on a cube. Paper: 100.")
@count_option("--runs", help="Independent runs. The best is kept, and their choices of bands are counted.")
@count_option("--per-class", help="Train on this many pixels of each labelled class. Paper: 10.")
@click.option(
    "--normalize", "--normalise", "normalize", type=one_of("auto", "pixel", "none"),
    help="Scale each pixel's spectrum to [-1, 1] first. Default: auto, by validation. Paper: pixel.",
)  # fmt: skip
@count_option("--max-size", help="The most nodes in an equation. Default: 30. Paper: 2000.")
@count_option("--max-bands", help="The most bands in an equation.")
@input_options
def command(**options: Any) -> None:
    """Evolve an equation over the bands, for one feature or for each class.

    \b
    Example:
      geneo evolve-equation pre.tif post.tif --labels train.tif --class burn -o burn.txt
    """
    run(geneo.evolve_equation, training_keywords(options))
