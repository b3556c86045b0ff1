"""`geneo cluster`."""

from typing import Any

import click

import geneo
from geneo.cli.commands import Command
from geneo.cli.console import run
from geneo.cli.parameters import parameters_of
from geneo.options.cluster import ClusterArguments


@click.command("cluster", cls=Command, params=parameters_of(ClusterArguments))
def command(**options: Any) -> None:
    """Map the k-means clusters of answer planes, or of any rasters.

    \b
    Example:
      geneo cluster pre.tif post.tif -k 12 --labels train.tif -o cover.tif
    """
    run(geneo.cluster, options)
