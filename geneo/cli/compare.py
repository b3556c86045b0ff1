"""`geneo compare`."""

from typing import Any

import click

import geneo
from geneo.cli.console import run
from geneo.cli.options import class_option, common_options, file_option, label_options, raster_options
from geneo.cli.types import FILE, SCENE, SHARE, one_of


class _Compare(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Click's options take a fixed number of values, so `--scene a b` becomes `--scene a --scene b`."""
        spread: list[str] = []
        for word in args:
            follows_scene = spread[-2:-1] == ["--scene"] and not word.startswith("-")
            spread += ["--scene", word] if follows_scene else [word]
        return super().parse_args(ctx, spread)


@click.command("compare", cls=_Compare)
@click.argument("map", type=FILE)
@click.argument("reference", type=FILE)
@class_option
@file_option("-o", "--output", help="Write the matrix and its figures as CSV.")
@click.option("--matrix", type=one_of("counts", "percent", "hectares"), help="The matrix's unit; percent is by row.")
@click.option("--stratified", is_flag=True, help="The reference is a sample stratified by map class: estimate areas.")
@click.option("--min-accuracy", type=SHARE, metavar="X", help="Exit with status 3 below this accuracy, from 0 to 1.")
@file_option("--errors", help="Write a raster that is 1 where the two differ.")
@file_option("--report", help="Write a self-contained HTML page with maps and tables.")
@click.option("--scene", multiple=True, type=SCENE, metavar="SCENE...", help="The scene to picture in the report.")
@click.option("--bands", multiple=True, metavar="R,G,B", help="Its bands to picture. Default: a false-colour trio.")
@label_options
@raster_options
@common_options
def command(**options: Any) -> None:
    """Score a map against reference labels, or against another map.

    \b
    Example:
      geneo compare burn.tif test.tif --class burn -o matrix.csv
    """
    run(geneo.compare, options)
