"""`geneo combine`."""

from typing import Any

import click

import geneo
from geneo.cli.console import run
from geneo.cli.options import common_options, file_option, preview_option, raster_options
from geneo.cli.types import NAMED_FILE, NAMED_TEXT, one_of


@click.command("combine")
@click.argument("features", nargs=-1, required=True, type=NAMED_FILE, metavar="NAME=FILE...")
@file_option("-o", "--output", required=True, help="The map to write.")
@click.option(
    "--rule", type=one_of("strongest", "rgb"), help="The strongest answer wins (default), or three masks as colours."
)
@click.option(
    "--threshold", multiple=True, type=NAMED_TEXT, metavar="NAME=X", help="In place of the one that a file records."
)
@preview_option
@raster_options
@common_options
def command(**options: Any) -> None:
    """Merge several features' answers or masks into one map.

    \b
    Example:
      geneo combine forest=forest-answer.tif burn=burn-answer.tif -o merged.tif
    """
    run(geneo.combine, options)
