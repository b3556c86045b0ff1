"""`geneo paint`."""

import os
import sys
from typing import Any

import click

import geneo
from geneo.cli.commands import Command
from geneo.cli.console import run, say
from geneo.cli.parameters import parameters_of
from geneo.options.paint import PaintArguments


def _has_desktop() -> bool:
    """Without one, the only browser to be found would be one that takes over the terminal."""
    return sys.platform == "darwin" or bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))


@click.command("paint", cls=Command, params=parameters_of(PaintArguments, leave_out=("tile", "cog")))
@click.option("--browser/--no-browser", default=True, help="Open the page, when run from a terminal. Default: on.")
def command(browser: bool, scene: tuple[str, ...], **options: Any) -> None:
    """Paint labels in a web page, and evolve models from them as you go.

    \b
    Example:
      geneo paint pre.tif post.tif -o labels.tif
    """
    stream = sys.stderr if options["json"] else sys.stdout

    def ready(address: str) -> None:
        say(address, stream)
        if browser and _has_desktop() and stream.isatty():
            click.launch(address)

    run(geneo.paint, options | {"scene": list(scene), "ready": ready})
