"""`geneo apply`."""

from typing import Any

import click

import geneo
from geneo.cli import options as shared
from geneo.cli.console import run
from geneo.cli.options import count_option, file_option
from geneo.cli.types import FILE

_ONE, _MANY = ("output", "answer", "planes", "preview"), ("out_dir", "scheduler")


@click.command("apply")
@click.argument("model", type=FILE)
@shared.scene_argument
@file_option("-o", "--output", help="The map to write.")
@file_option("--answer", help="Also write the answer planes: higher is more like the class.")
@file_option("--planes", help="Also write the scratch planes' final values.")
@shared.preview_option
@count_option("--smooth", metavar="RADIUS", help="Give each pixel the commonest class of the square around it.")
@shared.overlay_option
@click.option("--strict", is_flag=True, help="Exit with status 3, and write no map, if the bands look wrong.")
@click.option("--force", is_flag=True, help="Map even if the bands' roles or units differ from the training's.")
@click.option("--each", is_flag=True, help="Every SCENE is a scene of its own; join a stack's files with commas.")
@click.option("--out-dir", type=FILE, metavar="DIR", help="Where --each writes its maps.")
@click.option("--scheduler", metavar="ADDRESS", help="Run --each on this Dask cluster.")
@shared.scene_options
@shared.raster_options
@shared.common_options
def command(each: bool, scene: tuple[str, ...], **options: Any) -> None:
    """Map a scene, or many, with a model.

    \b
    Example:
      geneo apply burn.txt pre.tif post.tif -o burn.tif
      geneo apply burn.txt --each pre.tif,post.tif --out-dir maps
    """
    needed, barred = (_MANY, _ONE) if each else (_ONE, _MANY)
    if strays := [name.replace("_", "-") for name in barred if options.pop(name)]:
        raise click.UsageError(f"--{strays[0]} {'does not go with' if each else 'needs'} --each.")
    if not options[needed[0]]:
        raise click.UsageError("Missing option '--out-dir'." if each else "Missing option '-o' / '--output'.")
    run(geneo.apply_each if each else geneo.apply, options | {"scenes" if each else "scene": list(scene)})
