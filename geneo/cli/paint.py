"""`geneo paint`."""

import os
import sys
from typing import Any

import click

import geneo
from geneo.cli.console import run, say
from geneo.cli.options import common_options, count_option, file_option, scene_argument, scene_options


@click.command("paint")
@scene_argument
@file_option("-o", "--output", required=True, help="The label file. One that exists is opened and painted on.")
@click.option("--classes", multiple=True, metavar="NAME,...", help="Classes to paint. Default: true and false.")
@file_option("--model", help="Where 'Save model' writes. Default: the label file's name with -model.txt.")
@count_option("--port", help="The port on 127.0.0.1. Default: any free one.")
@click.option("--browser/--no-browser", default=True, help="Open the page, when run from a terminal. Default: on.")
@scene_options
@common_options
def command(browser: bool, **options: Any) -> None:
    """Paint labels in a web page, and evolve models from them as you go.

    \b
    Example:
      geneo paint pre.tif post.tif -o labels.tif
    """
    stream = sys.stderr if options["json"] else sys.stdout

    def ready(address: str) -> None:
        say(address, stream)
        # Without a display, the only browser to be found would be one that takes over the terminal.
        desktop = sys.platform == "darwin" or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
        if browser and desktop and stream.isatty():
            click.launch(address)

    run(geneo.paint, options | {"scene": list(options["scene"]), "ready": ready})
