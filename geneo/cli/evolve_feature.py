"""`geneo evolve-feature`."""

from typing import Any

import click

import geneo
from geneo.cli.console import run
from geneo.cli.options import count_option, file_option, input_options, training_keywords, training_options


@click.command("evolve-feature")
@training_options
@file_option("--start", help="Start from a model, or from a text file of genes.")
@count_option("--generations", help="0 with --start only refits the weights. Default: 36. Paper: 30.")
@count_option("--population", help="Candidates in a generation. Default: 96. Paper: 50.")
@count_option("--genes", help="The most genes in a chromosome. Default: 80. Paper: 20.")
@count_option("--scratch-planes", help="The most scratch planes. Default: 48. Paper: 3.")
@click.option(
    "--signature", multiple=True, metavar="PLANES", help="What the paper preset weighs: scratch, data, all or S1,D4."
)
@input_options
def command(**options: Any) -> None:
    """Evolve image operators that map one feature, or every class.

    \b
    Example:
      geneo evolve-feature pre.tif post.tif --labels train.tif --class burn -o burn.txt
    """
    run(geneo.evolve_feature, training_keywords(options))
