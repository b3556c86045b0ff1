"""`geneo sample`."""

from typing import Any

import click

import geneo
from geneo.cli.commands import Command
from geneo.cli.console import run
from geneo.cli.parameters import parameters_of
from geneo.options.sample import SampleArguments


@click.command("sample", cls=Command, params=parameters_of(SampleArguments))
def command(**options: Any) -> None:
    """Draw random points in each class of a map, to check it by.

    Fill in their field 'reference', and then run geneo compare MAP POINTS --stratified.

    \b
    Example:
      geneo sample last-year.tif -n 300 -o points.gpkg
    """
    run(geneo.sample, options)
