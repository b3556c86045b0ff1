"""`geneo cluster`."""

from typing import Any

import click

import geneo
from geneo.cli.console import run
from geneo.cli.options import count_option, file_option, input_options, overlay_option, preview_option, seed_option
from geneo.cli.types import NAMED_TEXT, SCENE


@click.command("cluster")
@click.argument("planes", nargs=-1, required=True, type=SCENE)
@count_option("-k", "--clusters", help="Default: 12.")
@file_option("-o", "--output", required=True, help="The map to write.")
@file_option("--labels", help="Name each cluster by the majority of these labels.")
@click.option("--names", multiple=True, type=NAMED_TEXT, metavar="NAME=1,2", help="Name clusters by hand.")
@overlay_option
@file_option("--model", help="Save the centres and names, for geneo apply.")
@count_option("--iterations", help="The most iterations. Default: 200.")
@click.option(
    "--standardize/--no-standardize", "--standardise/--no-standardise", "standardize", default=True,
    help="Divide each plane by its standard deviation. Default: on.",
)  # fmt: skip
@count_option("--sample", help="Pixels to fit the centres to. Default: 200000, or fewer with over 30 planes.")
@seed_option
@preview_option
@input_options
def command(**options: Any) -> None:
    """Map the k-means clusters of answer planes, or of any rasters.

    \b
    Example:
      geneo cluster pre.tif post.tif -k 12 --labels train.tif -o cover.tif
    """
    run(geneo.cluster, options)
