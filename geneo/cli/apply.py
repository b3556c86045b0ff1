"""`geneo apply`."""

from typing import Any

import click

import geneo
from geneo.cli.console import run
from geneo.cli.options import common_options, count_option, file_option, raster_options, scene_argument, scene_options
from geneo.cli.types import FILE


@click.command("apply")
@click.argument("model", type=FILE)
@scene_argument
@file_option("-o", "--output", required=True, help="The map to write.")
@file_option("--answer", help="Also write the answer planes: higher is more like the class.")
@file_option("--planes", help="Also write the scratch planes' final values.")
@count_option("--smooth", metavar="RADIUS", help="Give each pixel the commonest class of the square around it.")
@click.option("--force", is_flag=True, help="Map even if the bands' roles or units differ from the training's.")
@scene_options
@raster_options
@common_options
def command(**options: Any) -> None:
    """Map a scene with a model.

    \b
    Example:
      geneo apply burn.txt pre.tif post.tif -o burn.tif
    """
    run(geneo.apply, {**options, "scene": list(options["scene"])})
