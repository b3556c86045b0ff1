"""`geneo compare`."""

from typing import Any

import click

import geneo
from geneo.cli.console import run
from geneo.cli.options import class_option, common_options, file_option, label_options, raster_options
from geneo.cli.types import FILE, SHARE, one_of


@click.command("compare")
@click.argument("map", type=FILE)
@click.argument("reference", type=FILE)
@class_option
@file_option("-o", "--output", help="Write the matrix and its figures as CSV.")
@click.option("--matrix", type=one_of("counts", "percent", "hectares"), help="The matrix's unit; percent is by row.")
@click.option("--stratified", is_flag=True, help="The reference is a sample stratified by map class: estimate areas.")
@click.option("--min-accuracy", type=SHARE, metavar="X", help="Exit with status 3 below this accuracy, from 0 to 1.")
@file_option("--errors", help="Write a raster that is 1 where the two differ.")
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
